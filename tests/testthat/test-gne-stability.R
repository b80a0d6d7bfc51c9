# Two players whose best replies are reply(the other's choice), held within the bounds.
replying <- function(reply, lower = -Inf, upper = Inf, ...) {
  gne_game(c(1, 1), function(x, i) (x[i] - reply(x[3 - i]))^2, lower = lower, upper = upper, ...)
}

test_that("with no start, a tipping point is left for a stable equilibrium", {
  game <- replying(function(y) tanh(2 * y), -2, 2)
  tipping <- gne_solve(game, c(0, 0))
  expect_equal(unname(tipping$x), c(0, 0))
  expect_false(tipping$stable)
  expect_output(print(tipping), "unstable")
  expect_output(print(summary(tipping)), "unstable")
  fit <- gne_solve(game)
  root <- uniroot(function(y) tanh(2 * y) - y, c(0.5, 2), tol = 1e-12)$root
  expect_equal(abs(unname(fit$x)), c(root, root))
  expect_true(fit$stable)
  expect_true(fit$proved)
  expect_false(any(grepl("unstable", capture.output(print(fit)))))
})

test_that("an unstable equilibrium stands if there is no other, or no iterations are left", {
  game <- replying(function(y) 3 * y - 4)
  fit <- gne_solve(game)
  expect_equal(unname(fit$x), c(2, 2))
  expect_false(fit$stable)
  expect_equal(fit$history, gne_solve(game, c(1, 1))$history)
  expect_true(gne_solve(replying(function(y) tanh(2 * y), -2, 2), max_iter = 1)$converged)
})

test_that("stability agrees with the eigenvalues of linear replies, in any units", {
  set.seed(11)
  seen <- logical()
  for (case in 1:40) {
    dims <- sample(1:3, sample(2:4, 1), replace = TRUE)
    owner <- rep(seq_along(dims), dims)
    is_own <- outer(owner, owner, "==")
    n <- length(owner)
    own <- crossprod(matrix(rnorm(n^2), n)) * is_own + diag(n)
    cross <- matrix(rnorm(n^2, sd = runif(1, 0.5, 6)), n) * !is_own
    unit <- 10^runif(n, -4, 4)
    game <- gne_game(dims, function(x, i) {
      y <- x / unit
      sum((y * (own %*% y / 2 + cross %*% y - 1))[owner == i])
    })
    seen[case] <- max(Re(eigen(-solve(own, cross))$values)) < 1
    expect_identical(gne_solve(game, unit)$stable, seen[case])
  }
  expect_gt(min(sum(seen), sum(!seen)), 5)
})

test_that("bounds and constraints change the replies that count", {
  expect_true(gne_solve(replying(function(y) 3 * y, -1, 1), c(1, 1))$stable)
  # At 0 the bounds have no price, and the replies lead away inside them.
  expect_false(gne_solve(replying(function(y) 3 * y, 0, 1), c(0, 0))$stable)
  # Here the only way out is barred by a bound.
  expect_false(isFALSE(gne_solve(replying(function(y) -3 * y, 0, 1), c(0, 0))$stable))
  follows <- function(slope) {
    limit <- function(x, i) x[i] - slope * x[3 - i] - (1 - slope)
    gne_solve(replying(function(y) 10, equalities = limit), c(1, 1))
  }
  expect_true(follows(0.5)$stable)
  expect_false(follows(2)$stable)
})

test_that("a price follows its condition, and a player may foresee that", {
  # At a cost of q^2 / 2, a price taker replies with the price, 1 + slope * sum(q). One who
  # anticipates the price replies with (1 + slope * rival) / (1 - 2 * slope).
  is_stable <- function(slope, anticipated_by = NULL) {
    gne_solve(gne_game(
      vars = list(q = gne_var(2, c("a", "b")), price = gne_var(anticipated_by = anticipated_by)),
      costs = function(x) x$q^2 / 2 - x$price * x$q,
      conditions = function(x) list(price = x$price - 1 - slope * sum(x$q))
    ))$stable
  }
  expect_true(is_stable(0.49))
  expect_false(is_stable(0.51))
  expect_true(is_stable(0.33, TRUE))
  expect_false(is_stable(0.34, TRUE))
})

test_that("stability is unknown where it has no meaning", {
  expect_identical(gne_solve(replying(function(y) 5, shared = function(x) sum(x) - 1))$stable, NA)
  expect_identical(gne_solve(replying(function(y) y))$stable, NA)
  expect_identical(gne_solve(replying(function(y) y / 2, 0, 5, integer = TRUE))$stable, NA)
})

test_that("large games are found stable by tests that need no eigenvalues", {
  n <- 1000
  cournot <- gne_game(rep(1, n), costs = function(x) x * (seq_len(n) / n + sum(x) - 10), lower = 0)
  expect_true(gne_solve(cournot)$stable)
  ring <- function(pull) gne_game(rep(1, n), costs = function(x) (x - pull * x[n:1] - 1)^2)
  expect_true(gne_solve(ring(0.9))$stable)
  expect_identical(gne_solve(ring(1.1))$stable, NA)
})
