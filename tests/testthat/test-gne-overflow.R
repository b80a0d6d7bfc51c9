# A cost that falls until the numbers end.

test_that("a cubic cost is proved to have no minimum, though its best value overflows", {
  cost <- function(x, i) if (i == 1) x[1]^3 / 3 + x[1] else (x[2] - x[1])^2
  fit <- suppressWarnings(gne_solve(gne_game(c(east = 1, west = 1), cost), c(1, 3)))
  expect_identical(fit$status, "unbounded")
  expect_match(fit$message, "east has no best reply")
})

test_that("a share of two tiny numbers does not count as an overflow", {
  # The share is a half for every x[2] above 0, however small.
  cost <- function(x, i) (x[1] - 1)^2 + abs(x[2])^0.7 + abs(1e4 - x[2] / (x[2] + x[2]))
  game <- gne_game(2, cost, lower = c(-1, 0), upper = c(2, 3))
  check <- gne_verify(game, c(-1, 1))
  expect_false(check$ok)
  expect_equal(unname(check$gain), 5, tolerance = 1e-3)
  expect_gte(check$bound, 5)
})

test_that("the rounding of a subnormal choice is no gain", {
  # The share is 2/7 wherever it is defined.
  cost <- function(x, i) (x - 0.1)^2 - 0.4 * x / (0.4 * x + x)
  check <- gne_verify(gne_game(1, cost, lower = -1, upper = 1), 0.1)
  expect_true(check$ok)
})
