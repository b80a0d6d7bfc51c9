# Two players with one number each, who maximise payoff(own, rival's, player).
duel <- function(payoff, lower, upper, ...) {
  gne_game(c(ann = 1, bob = 1), function(x, i) payoff(x[i], x[3 - i], i), lower = lower,
           upper = upper, maximize = TRUE, ...)
}

# What each player could gain by any point of `grid`, in plain R.
gains_on_grid <- function(fit, payoff, grid) {
  vapply(1:2, function(i) {
    own <- fit$strategies[[i]]
    rival <- fit$strategies[[3 - i]]
    worth <- function(at) c(outer(at, rival[[1]], payoff, i) %*% rival$probability)
    expect_equal(sum(worth(own[[1]]) * own$probability), fit$costs[[i]])
    max(worth(grid), na.rm = TRUE) - fit$costs[[i]]
  }, 0)
}

# The hider is at 0 or 1 with equal chances, and the seeker waits halfway.
test_that("a game of hiding has its known value, with a proof", {
  payoff <- function(a, b, i) c(1, -1)[i] * (a - b)^2
  game <- duel(payoff, 0, 1)
  expect_warning(gne_solve(game), "gne_mixed", class = "gne_not_solved")
  fit <- gne_mixed(game)
  expect_true(fit$proved)
  expect_equal(fit$costs, c(ann = 0.25, bob = -0.25), tolerance = 1e-5)
  expect_equal(fit$strategies$ann, data.frame(x1 = 0:1, probability = 0.5), tolerance = 1e-2)
  expect_true(all(gains_on_grid(fit, payoff, 0:1000 / 1000) <= fit$bound + 1e-15))
})

test_that("neither a constant in the payoffs nor a start at the answer hinders the proof", {
  fit <- gne_mixed(duel(function(a, b, i) 1e6 + c(1, -1)[i] * sin(a - b)^2, 0, 1))
  expect_true(fit$proved)
  expect_equal(fit$costs[["ann"]] - 1e6, sin(0.5)^2, tolerance = 1e-5)
  expect_true(gne_mixed(duel(function(a, b, i) 2 + cos(3 * a) + a * b, -1, 1))$proved)
})

# With values of 2 and 1, the strong bidder is uniform on [0, 1] and earns 1. The weak one bids 0
# half of the time, and earns nothing.
test_that("an all-pay auction has its known distributions", {
  payoff <- function(a, b, i) c(2, 1)[i] * ((a > b) + (a == b) / 2) - a
  fit <- gne_mixed(duel(payoff, 0, 2), tol = 0.01)
  expect_true(fit$proved)
  expect_true(all(gains_on_grid(fit, payoff, 0:4001 / 2000.5) <= fit$bound + 1e-15))
  expect_lt(max(abs(fit$costs - c(1, 0))), 0.08)
  below_half <- vapply(fit$strategies, function(own) sum(own$probability[own[[1]] < 0.5]), 0)
  expect_lt(max(abs(below_half - c(0.5, 0.75))), 0.08)
})

# With an exponent above 2 the contestants bid away the whole prize.
test_that("a contest is mixed although it is undefined when nobody takes part", {
  payoff <- function(a, b, i) a^4 / (a^4 + b^4) - a
  fit <- gne_mixed(duel(payoff, 0, 1), tol = 1e-3)
  expect_true(fit$converged)
  expect_lt(max(gains_on_grid(fit, payoff, 0:5000 / 5000), abs(fit$costs)), 5e-3)
})

test_that("whole choices under a budget are mixed, by three players too", {
  # Each puts two units on three fronts, and wins a front with more than the next player.
  game <- gne_game(
    vars = list(units = gne_var(list(who = c("a", "b", "c"), front = 3), c("a", "b", "c"), 0, 2,
                                integer = TRUE)),
    cost = function(x, i) {
      sum(c(3, 2, 2) * (x$units[i, ] > x$units[c(a = "b", b = "c", c = "a")[[i]], ]))
    },
    constraints = function(x, i) sum(x$units[i, ]) - 2, maximize = TRUE
  )
  fit <- gne_mixed(game)
  expect_true(fit$proved)
  feasible <- as.matrix(expand.grid(0:2, 0:2, 0:2))
  feasible <- feasible[rowSums(feasible) <= 2, ]
  for (i in 1:3) {
    rival <- fit$strategies[[i %% 3 + 1]]
    worth <- function(own) sum(colSums(c(3, 2, 2) * (own > t(rival[1:3]))) * rival$probability)
    expect_equal(max(apply(feasible, 1, worth)), fit$costs[[i]], tolerance = 1e-5)
    expect_true(all(rowSums(fit$strategies[[i]][1:3]) <= 2))
  }
})

test_that("what cannot be mixed is refused, and what is not reached is not solved", {
  quadratic <- function(a, b, i) -(a - b)^2
  refused <- function(game) expect_error(gne_mixed(game), "constraint", class = "gne_input_error")
  refused(duel(quadratic, 0, 1, shared = function(x) sum(x) - 1))
  refused(duel(quadratic, 0, 1, constraints = function(x, i) sum(x) - 5))
  status <- function(game, ...) {
    expect_warning(fit <- gne_mixed(game, ...), class = "gne_not_solved")
    expect_output(print(fit), "Not solved")
    fit$status
  }
  expect_identical(status(duel(function(a, b, i) a, 0, Inf)), "unbounded")
  out_of_reach <- duel(quadratic, 0, 1, constraints = function(x, i) 2 - x[i])
  expect_identical(status(out_of_reach), "infeasible")
  expect_identical(status(duel(quadratic, 0, 1), time_limit = 0), "time_limit")
})

test_that("a cost that cannot be recorded is mixed, but not proved", {
  payoff <- function(a, b, i) c(1, -1)[i] * stats::integrate(function(t) 2 * t, 0, a - b)$value
  fit <- gne_mixed(suppressMessages(duel(payoff, 0, 1)), tol = 1e-3)
  expect_true(fit$converged)
  expect_false(fit$proved)
  expect_equal(fit$costs[["ann"]], 0.25, tolerance = 1e-2)
})

test_that("a mixed equilibrium prints, plots and gives its table", {
  fit <- gne_mixed(duel(function(a, b, i) c(1, -1)[i] * (a == b), 1, 3, integer = TRUE))
  expect_output(print(fit), "payoff of player ann is 0.33333")
  table <- as.data.frame(fit)
  expect_equal(table$value, c(1:3, 1:3))
  expect_equal(table$probability, rep(1 / 3, 6))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(fit), table)
})
