# Price 10 - x1 - x2, in units of `u`. The second firm leaves the market at c2 = 5.5.
outer_duopoly <- function(c2, u = 1, through = identity) {
  gne_game(
    c(1, 1),
    function(x, i, p) through(x[i] * (c(p$c1, p$c2)[i] - 10 * u + sum(x))),
    lower = 0,
    params = list(c1 = u, c2 = c2 * u)
  )
}

# The same number, by a route that cannot be traced.
through_text <- function(value) as.numeric(sprintf("%.17g", value))

# Each player's variable equals its parameter, so a design is a plain minimisation.
tracking_game <- function(a) {
  gne_game(rep(1, length(a)), function(x, i, p) (x[i] - p$a[i])^2, params = list(a = a))
}

# Two groups spread 5 trips a road each over parallel roads, where road k takes k minutes plus its
# volume. Only the volumes are unique.
parallel_roads <- function(roads) {
  gne_game(
    c(roads, roads),
    costs = function(x, p) {
      volume <- road_volumes(x)
      rep(sum((seq_len(roads) + p$toll) * volume + volume^2 / 2), 2)
    },
    equalities = function(x, i, p) sum(matrix(x, roads)[, i]) - 5 * roads,
    outputs = function(x, p) list(volume = road_volumes(x)),
    lower = 0,
    params = list(toll = numeric(roads))
  )
}

road_volumes <- function(x) rowSums(matrix(x, ncol = 2))

# Runs `code`, with Ctrl-C pressed at that call of interrupt_if_due(). An option gets past the copy
# of a function.
interrupted_at <- function(call, code) {
  old <- options(gne_test_countdown = call)
  on.exit(options(old))
  code
}

interrupt_if_due <- function() {
  left <- getOption("gne_test_countdown", Inf) - 1
  if (left < Inf) options(gne_test_countdown = left)
  if (left == 0) {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(5)
  }
}

# Firms with rising unit costs pay a tax, and some of them foresee the price. `supply(params)` is
# their equilibrium, from the one equation for the price.
random_market <- function() {
  firms <- letters[seq_len(sample(2:6, 1))]
  foresees <- stats::runif(length(firms)) < 0.6
  rise <- stats::runif(length(firms), 0.5, 2)
  supply <- function(p) {
    at <- function(price) pmax(0, (price - p$unit - p$tax) / (rise + foresees))
    excess <- function(price) sum(at(price)) + price - p$demand
    at(stats::uniroot(excess, c(-99, 99), tol = 1e-13)$root)
  }
  game <- gne_game(
    vars = list(
      q = gne_var(firms, firms, lower = 0),
      price = gne_var(anticipated_by = firms[foresees])
    ),
    costs = function(x, p) x$q * (p$unit + p$tax + rise * x$q / 2 - x$price),
    conditions = function(x, p) list(price = sum(x$q) + x$price - p$demand),
    outputs = function(x, p) list(revenue = x$q * x$price),
    params = list(unit = stats::runif(length(firms), 1, 9), tax = 0, demand = 15)
  )
  list(game = game, supply = supply)
}
