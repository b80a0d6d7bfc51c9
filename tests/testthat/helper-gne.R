# Games and oracles for the tests of gne_game(), gne_solve() and gne_verify().

# Property tests run this many times more cases when GNE_FUZZ is set to a number.
seeds <- function(count) seq_len(count * as.integer(Sys.getenv("GNE_FUZZ", "1")))

solo_game <- function(f, size = 1, ...) gne_game(size, function(x, i) f(x), ...)

two_player_game <- function(cost, ...) gne_game(c(1, 1), cost, ...)

# The same numbers, by a route that no tracer can follow.
opaque <- function(x) as.numeric(sprintf("%.17g", x))

expect_equilibrium <- function(fit, x, tolerance = 1e-7) {
  expect_identical(fit$status, "solved")
  expect_equal(unname(fit$x), x, tolerance = tolerance)
  invisible(fit)
}

expect_status <- function(game, start, status, ...) {
  expect_warning(fit <- gne_solve(game, start, ...), class = "gne_not_solved")
  expect_identical(fit$status, status)
  expect_false(fit$converged)
  expect_true(all(is.finite(fit$x)))
  invisible(fit)
}

# Fourth-order central differences, one column for each variable.
difference_columns <- function(f, x, step = 1e-3) {
  vapply(
    seq_along(x),
    function(j) {
      at <- function(k) f(replace(x, j, x[j] + k * step))
      (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step)
    },
    f(x)
  )
}

expect_derivatives <- function(f, x, method = "exact", label = deparse1(body(f))) {
  found <- gne_derivatives(suppressMessages(solo_game(f, length(x))), x)
  gradient <- function(at) as.vector(difference_columns(function(y) as.vector(f(y)), at, 1e-4))
  gap <- function(ours, theirs) max(abs(ours - theirs)) / max(1, abs(theirs), abs(f(x)))
  expect_identical(found$method, method, label = label)
  expect_lt(gap(found$gradient, gradient(x)), 1e-7, label = label)
  expect_lt(gap(found$jacobian, difference_columns(gradient, x)), 1e-4, label = label)
}

# A strongly monotone game built around a chosen equilibrium, in which some bounds, own
# constraints and shared ones bind, some of them at a price of zero.
planted_game <- function(dims = sample(3, sample(2:4, 1), replace = TRUE)) {
  n <- sum(dims)
  owner <- rep(seq_along(dims), dims)
  answer <- stats::rnorm(n)
  same <- outer(owner, owner, "==")
  twist <- matrix(stats::rnorm(n^2), n)
  slopes <- crossprod(matrix(stats::rnorm(n^2), n)) / n + diag(n) + (twist - t(twist)) * !same
  price <- function(count) stats::runif(count) * (stats::runif(count) < 0.8)
  side <- sample(-1:1, n, replace = TRUE, prob = c(1, 3, 1))
  normals <- matrix(stats::rnorm(2 * n), 2)
  level <- stats::rnorm(n)
  radial <- stats::rnorm(n)
  own_price <- price(length(dims))
  shared_price <- c(price(1), 0)
  push <- side * price(n) + own_price[owner] * radial + drop(shared_price %*% normals) + 0.5 * level
  list(
    answer = answer,
    owner = owner,
    model = list(
      dims = dims,
      cost = function(x, i) {
        d <- x - answer
        mine <- owner == i
        sum((d * ((slopes * (1 - same / 2)) %*% d - push) + d^4 / 4)[mine])
      },
      constraints = function(x, i) sum((radial * (x - answer) + (x - answer)^2 / 10)[owner == i]),
      shared = function(x) drop(normals %*% (x - answer)) - c(0, 1),
      shared_equalities = function(x) sum(level * (x - answer)),
      lower = ifelse(side < 0, answer, answer - 5),
      upper = ifelse(side > 0, answer, Inf)
    )
  )
}

# The game with x measured in `units`, and its costs and constraints scaled.
in_other_units <- function(model, units, cost_scale, row_scale) {
  rescaled <- function(f, scale) function(x, ...) scale * f(x * units, ...)
  list(
    dims = model$dims,
    cost = rescaled(model$cost, cost_scale),
    constraints = rescaled(model$constraints, row_scale[1]),
    shared = rescaled(model$shared, row_scale[2]),
    shared_equalities = rescaled(model$shared_equalities, row_scale[3]),
    lower = model$lower / units,
    upper = model$upper / units
  )
}

expression_forms <- alist(
  .(a) + .(b),
  .(a) - .(b),
  .(a) * .(b),
  .(a) / (2 + .(b)^2),
  sin(.(a)),
  cos(.(a)) * .(b),
  exp(-(.(a))^2),
  log(1 + (.(a))^2),
  sqrt(1 + (.(a))^2),
  tanh(.(a)),
  atan(.(a)),
  asinh(.(a)),
  (2 + sin(.(a)))^cos(.(b)),
  tanh(.(a))^3,
  plogis(.(a)),
  pnorm(.(a), .(b)),
  dnorm(.(a)),
  lgamma(2 + (.(a))^2),
  expm1(sin(.(a))),
  log1p((.(a))^2),
  sum(c(.(a), .(b), 1) * x),
  prod(cos(c(.(a), x))),
  mean(cumsum(rev(x) * .(a))),
  drop(x %*% c(.(a), 2, .(b))) / 3,
  sum(outer(x, c(.(a), .(b)))) / 6,
  sum(sapply(x, function(v) sin(v * .(a)))),
  ifelse(.(a) > 99, NaN, .(b)),
  max(.(a), -99),
  if (.(a) < 99) .(b) else 0,
  abs(3 + cos(.(a))),
  rowSums(cbind(x, .(a)))[[2]],
  qnorm(0.5 + sin(.(a)) / 4)
)

# A random smooth expression in x[1], x[2] and x[3], defined everywhere.
random_expression <- function(depth) {
  if (depth == 0) {
    return(
      if (stats::runif(1) < 0.8) {
        call("[", as.name("x"), sample(3, 1))
      } else {
        round(stats::rnorm(1), 2)
      }
    )
  }
  a <- random_expression(depth - 1)
  b <- random_expression(sample(depth, 1) - 1)
  do.call(bquote, list(sample(expression_forms, 1)[[1]], list(a = call("(", a), b = call("(", b))))
}
