# Unconstrained, each makes 3; with a binding cap on the total, half of that.
capped_game <- function(shared, params, disguise = identity) {
  cost <- function(x, i, p) disguise(x[i]) * (sum(x) - 9)
  suppressMessages(gne_game(c(1, 1), cost, shared = shared, params = params))
}

test_that("an infinite cap is no limit, and may come and go", {
  total <- function(x, p) c(sum(x) - 2 * p$cap, x[1] - Inf)
  for (disguise in list(identity, opaque)) {
    for (first in c(Inf, 1)) {
      game <- capped_game(total, list(cap = first), disguise)
      method <- gne_solve(game)$derivatives
      expect_identical(method == "exact", identical(disguise, identity))
      for (cap in c(Inf, 2, Inf)) {
        fit <- suppressMessages(gne_solve(game, params = list(cap = cap)))
        expect_equal(unname(fit$x), rep(min(cap, 3), 2), tolerance = 1e-6)
        expect_identical(fit$derivatives, method)
        expect_true(gne_verify(game, fit)$ok)
      }
      expect_false(gne_verify(game, c(3, 3), list(cap = 2))$ok)
      path <- suppressMessages(gne_sweep(game, list(cap = c(1, Inf, 2, Inf, 1))))
      expect_equal(path$x1, c(1, 3, 2, 3, 1), tolerance = 1e-6)
      expect_equal(path$shared1, c(6, 0, 3, 0, 6), tolerance = 1e-6)
    }
  }
  expect_warning(gne_solve(capped_game(total, list(cap = -Inf))), "finite value for `cap`")
})

test_that("a parameter may change the number of constraints", {
  for (disguise in list(identity, opaque)) {
    game <- capped_game(function(x, p) sum(x) - 7 + 2 * seq_len(p$n), list(n = 0), disguise)
    suppressMessages({
      expect_equal(unname(gne_solve(game, params = list(n = 2))$x), c(1.5, 1.5), tolerance = 1e-6)
      expect_equal(c(gne_enumerate(game, list(n = 1), starts = 2)$x), c(2.5, 2.5), tolerance = 1e-6)
      path <- gne_sweep(game, list(n = c(0, 1, 2, 0, 1)))
    })
    expect_equal(path$x1, c(3, 2.5, 1.5, 3, 2.5), tolerance = 1e-6)
    expect_equal(path$shared2, c(NA, NA, 4.5, NA, NA), tolerance = 1e-6)
  }
})

test_that("missing data and random draws are named", {
  cost <- function(x, i, p) x[i] * (p$unit[i] + sum(x) - 10)
  game <- gne_game(c(1, 1), cost, params = list(unit = c(1, NA)))
  expect_warning(gne_solve(game), "NA for `unit2`")
  expect_warning(gne_solve(gne_game(c(1, 1), cost, params = list(unit = 1))), "index past the end")
  rare <- function(x, i) x[i] * (sum(x) - 9 + stats::rbinom(1, 1, 1e-6))
  expect_warning(gne_game(c(1, 1), rare), class = "gne_random_draws")
  seeded <- function(x, i) {
    set.seed(i)
    x[i] * (sum(x) - 9 + stats::runif(1))
  }
  expect_silent(gne_game(c(1, 1), seeded))
})

test_that("no condition is blamed for a rounding error", {
  game <- gne_game(c(1, 1), function(x, i) x[i]^2)
  stopped <- list(game = game, x = c(0, 0), costs = 0, status = "iteration_limit", residual = 1e-15)
  trouble <- list(player = 0, kind = "variable", owner = 1, position = 1, value = 7.85e-16)
  expect_match(explain_failure(stopped, trouble)$message, "nearly hold[^0-9]*$")
})

test_that("whole numbers serve as the limits of a plot", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  game <- capped_game(function(x, p) sum(x) - 200, list(unused = 0))
  curve <- plot(game, xlim = c(0L, 120L), ylim = c(0L, 120L))[[1]]
  expect_equal(curve[, 1], (9 - curve[, 2]) / 2, tolerance = 1e-5)
})
