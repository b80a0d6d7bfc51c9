# Run by tools/sanitize. Thousands of solves, many of them failing, must leave the heap as it was.

library(GNE)

# AddressSanitizer counts every byte that is allocated and not yet freed.
Rcpp::cppFunction(
  "double heap_bytes() { return __sanitizer_get_current_allocated_bytes(); }",
  includes = 'extern "C" size_t __sanitizer_get_current_allocated_bytes();',
  env = globalenv()
)

cost <- function(x, i, p) {
  if (x[i] > p$edge) {
    stop("over the edge")
  }
  x[i] * (sum(x) - p$size)
}
make <- function() {
  gne_game(
    c(1, 1),
    cost,
    lower = 0,
    shared = function(x, p) sum(x) - p$cap,
    params = list(size = 9, cap = 5, edge = 50)
  )
}
kept <- make()
entry <- function(x, i) sum(x * (sum(x) - 9) + 1:5 * (x > 0))
applied <- list(
  gne_game(5, entry, lower = 0, upper = 2),
  gne_game(5, entry, lower = 0, upper = 2, integer = TRUE),
  gne_game(c(1, 1), function(x, i) (-1)^i * diff(x)^2, lower = 0, upper = 1, integer = TRUE),
  gne_game(2, function(x, i) sum(sin(3 * x)) + prod(x), lower = -2, upper = 2),
  gne_game(vars = list(p = gne_var(lower = 0)), conditions = function(x) list(p = x$p - 1))
)
market <- gne_game(
  vars = list(q = gne_var(3, 1:3, lower = 0), price = gne_var(anticipated_by = TRUE)),
  costs = function(x, p) x$q * (p$tax + 1:3 - x$price),
  conditions = function(x, p) list(price = sum(x$q) + x$price - 12),
  outputs = function(x, p) list(total = sum(x$q)),
  params = list(tax = 1)
)
slope <- function(z, i, j) z[i] + (i == j) * (z[1] + z[2] - 9)

round_of_solves <- function() {
  quietly <- function(code) try(suppressWarnings(suppressMessages(code)), silent = TRUE)
  for (k in 1:100) {
    quietly(gne_solve(kept, params = list(size = k)))
    quietly(gne_solve(kept, params = list(cap = -1), max_iter = 20))
    quietly(gne_solve(kept, c(0.5, 0.5), list(edge = 1), max_iter = 1))
    quietly(gne_verify(make(), "not a point"))
    quietly(GNE.nseq(c(1, k), c(1, 1), grobj = slope))
    quietly(GNE.nseq(c(1, k), c(1, 1), grobj = function(z, i, j) {
      if (z[1] > 2) stop("no") else slope(z, i, j)
    }))
  }
  quietly(gne_verify(kept, c(1, 1)))
  for (game in applied) {
    quietly(gne_verify(game, gne_solve(game)))
    quietly(gne_solve(game, time_limit = 0))
    quietly(gne_enumerate(game, starts = 4))
  }
  # These must run to their end, so an error in them is not hidden.
  gne_sensitivity(gne_solve(gne_merge(market, list(both = 1:2))), of = c("total", "costs"))
  confint(gne_calibrate(market, list(total = c(6, 6.1, 5.8)), "tax"))
  gne_design(market, function(x, p) -p$tax * sum(x$q), "tax", 0, 9)
  gne_stackelberg(market, 1:2)
  quietly(gne_design(market, function(x, p) stop("no"), "tax"))
  quietly(gne_stackelberg(market, 1, time_limit = 0))
  quietly(gne_sweep(kept, data.frame(cap = c(-1, 1:5)), max_iter = 20))
  # Finalizers free memory in one collection, and what they held in the next.
  for (pass in 1:3) {
    gc()
  }
  get("heap_bytes")()
}

# The first rounds also fill R's caches and compile its code. R's own pages come and go, so a leak
# shows as growth of the smallest size.
sizes <- replicate(10, round_of_solves())
growth <- (min(sizes[8:10]) - min(sizes[3:5])) / 5 / 600
cat("Heap growth over 6,000 calls:", round(growth, 1), "bytes a call\n")
quit(status = as.integer(growth > 32))
