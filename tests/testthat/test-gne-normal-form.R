# Rewriting a cost must not lose what the user wrote.

test_that("huge weights that cancel do not take a small one with them", {
  for (huge in c(1e15, 1e16 / 3)) {
    cost <- function(x, i) {
      lead <- x[1] - x[2]
      lag <- x[2] - x[1]
      huge * lead + huge * lag - x[1] + lead^2 + lag^4
    }
    found <- gne_verify(gne_game(2, cost, lower = 0, upper = 1), c(0, 0))
    expect_equal(unname(found$reply), c(1, 1), tolerance = 1e-3)
    expect_gte(found$bound, cost(c(0, 0)) - cost(c(1, 1)))
  }
})

test_that("sums whose weights differ in their fifteenth digit are told apart", {
  cost <- function(x, i) {
    total <- x[1] + x[2]
    nearly <- x[1] + (1 + 2^-48) * x[2]
    tanh(total - nearly) + (total^2 + nearly^2) / 1e40
  }
  found <- gne_verify(gne_game(2, cost, lower = 0, upper = 1e15), c(0, 0))
  expect_false(found$proved)
  expect_gt(found$bound, 0.99)
})

test_that("a gain at a bound far from the origin is not lost in rounding", {
  origin <- 1e11
  cost <- function(x, i) -exp(1.35 * (x - origin - 1)) - (1 - 1e-5) * exp(1.35 * (origin - x))
  found <- gne_verify(gne_game(1, cost, lower = origin, upper = origin + 1), origin)
  expect_false(found$proved)
  expect_gte(found$bound, cost(origin) - cost(origin + 1))
})

test_that("a power of a reciprocal is proved down to 0", {
  for (price in list(function(q) (100 / q)^0.5, function(q) sqrt(100 / q))) {
    fit <- gne_solve(gne_game(1, function(x, i) x - x * price(x), lower = 0, upper = 50), 3)
    expect_true(fit$proved)
    expect_equal(unname(fit$x), 25)
  }
})
