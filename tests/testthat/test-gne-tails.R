# Far in a tail a probability underflows, while R's logarithm of it does not.

test_that("a valley where Student's probability underflows is found", {
  cost <- function(x, i) pmin(x^2 + 5000, (x + 250)^2) - stats::pt(x, 700, log.p = TRUE)
  deepest <- stats::optimize(function(x) cost(x, 1), c(-300, -100), tol = 1e-10)$minimum
  fit <- gne_solve(gne_game(1, cost, lower = -400, upper = 400), start = 5)
  expect_equal(unname(fit$x), deepest, tolerance = 1e-6)
})

test_that("Student's law with very many degrees of freedom is the normal one", {
  fit <- gne_solve(gne_game(1, function(x, i) x / 10 - stats::pt(x, 1e16), lower = 0, upper = 6))
  expect_equal(stats::dnorm(unname(fit$x)), 0.1)
  game <- gne_game(1, function(x, i) stats::dt(x, 1e16))
  expect_equal(unname(gne_derivatives(game, 1)$gradient), -stats::dnorm(1))
})

test_that("logarithms of tails keep their digits in the recording", {
  slope <- function(f, at) {
    found <- gne_derivatives(gne_game(1, function(x, i) f(x)), at)
    expect_identical(found$method, "exact")
    unname(found$gradient)
  }
  expect_equal(slope(function(x) stats::pexp(x, log.p = TRUE), 50) * expm1(50), 1)
  expect_equal(slope(function(x) stats::qexp(x, log.p = TRUE), -60) * expm1(60), 1)
  hazard <- exp(stats::dt(-900, 400, log = TRUE) - stats::pt(-900, 400, log.p = TRUE))
  expect_equal(slope(function(x) stats::pt(x, 400, log.p = TRUE), -900), hazard)
})
