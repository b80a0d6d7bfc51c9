# In each game the first variable is best at 1e5, where it makes the cost -1e10.
beside_a_giant <- function(small, ...) {
  gne_game(2, function(x, i) x[1] * (x[1] - 2e5) + small(x[2]), ...)
}

test_that("a large continuous variable does not excuse a whole choice", {
  game <- beside_a_giant(function(z) -3 * z, lower = 0, upper = c(1e6, 1), integer = c(FALSE, TRUE))
  check <- gne_verify(game, c(1e5, 0))
  expect_false(check$ok)
  expect_equal(unname(check$gain), 3)
  fit <- gne_solve(game, c(1e5, 0))
  expect_equal(unname(fit$x), c(1e5, 1))
  expect_true(fit$proved)
})

test_that("it does not excuse a small one, whether convex, at 0 or in the wrong valley", {
  convex <- beside_a_giant(function(y) (y - 3)^2)
  expect_equal(unname(gne_verify(convex, c(1e5, 8))$gain), 25, tolerance = 1e-3)
  expect_false(gne_verify(convex, c(1e5, 8))$ok)
  expect_false(gne_verify(convex, c(1e5, 0))$ok)
  expect_true(gne_verify(convex, c(1e5 + 1, 3.01))$proved)

  rebate <- beside_a_giant(function(y) y^2 - 3 * (y >= 1), lower = -5, upper = c(1e6, 5))
  expect_equal(unname(gne_solve(rebate, c(1e5, 0))$x[2]), 1)

  valleys <- beside_a_giant(function(y) (y^2 - 1)^2 - y / 2, lower = -5, upper = c(1e6, 5))
  fit <- gne_solve(valleys, c(1e5, -1))
  expect_equal(unname(fit$x[2]), max(Re(polyroot(c(-0.5, -4, 0, 4)))))
  expect_true(fit$proved)
})

test_that("a variable of middle size does not excuse a smaller one either", {
  cost <- function(x, i) x[1] * (x[1] - 2e5) + x[2] * (x[2] - 4e3) - 0.1 * x[3]
  game <- gne_game(3, cost, lower = 0, upper = c(1e6, 1e6, 1), integer = c(FALSE, FALSE, TRUE))
  expect_equal(unname(gne_solve(game, c(1e5, 2e3, 0))$x[3]), 1)
})

test_that("the last digits of a large variable are no room for a small one", {
  # The first good earns more, and so takes all of the capacity.
  capacity <- function(x, i) sum(x) - 100
  profit <- function(x, i) 3 * x[1] + x[2]
  game <- gne_game(2, profit, constraints = capacity, lower = 0, maximize = TRUE)
  expect_true(gne_verify(game, c(100 - 1e-7, 0))$proved)
  expect_false(gne_verify(game, c(99, 0))$ok)
})
