test_that("a leader among three makes half the market, and the result is a solution", {
  game <- gne_game(
    c(a = 1, b = 1, c = 1),
    costs = function(x) x * (9 - x[["qa"]] - x[["qb"]] - x[["qc"]]),
    lower = 0,
    maximize = TRUE,
    variables = c("qa", "qb", "qc")
  )
  fit <- gne_stackelberg(game, "b")
  expect_s3_class(fit, c("gne_stackelberg", "gne_solution"), exact = TRUE)
  expect_identical(names(fit), c(names(gne_solve(game)), "leader"))
  expect_equal(fit$x, c(qa = 1.5, qb = 4.5, qc = 1.5))
  expect_equal(fit$costs, c(a = 2.25, b = 6.75, c = 2.25))
  expect_identical(gne_verify(game, fit)$improves, c(a = FALSE, b = TRUE, c = FALSE))
  expect_output(print(summary(fit)), "player b\\s+moves\\s+first.*local")
})

test_that("limit pricing is found at its kink, in any units", {
  # The entrant's cost of 5 keeps it out once the leader makes 5.
  for (u in c(1e-6, 1, 1e6)) {
    expect_equal(unname(gne_stackelberg(outer_duopoly(5, u), 1)$x) / u, c(5, 0), tolerance = 1e-8)
  }
})

test_that("a leader with several variables keeps to its constraints, at their prices", {
  two_markets <- function(...) {
    cost <- function(x, i) {
      sales <- matrix(x, 2)
      sum(sales[, i] * (rowSums(sales) - c(9, 7) + (i == 2) * c(4, 0)))
    }
    gne_stackelberg(gne_game(c(2, 2), cost, lower = 0, ...), 1)
  }
  expect_equal(unname(two_markets()$x), c(5, 3.5, 0, 1.75), tolerance = 1e-6)
  # The leader's marginal profits are 6.5 - x1 and 3.5 - x2, while the follower sells in both.
  own <- two_markets(equalities = function(x, i) if (i == 1) x[1] + x[2] - 5)
  expect_equal(unname(own$x), c(4, 1, 0.5, 3))
  expect_equal(own$multipliers$equalities[[1]], 2.5, tolerance = 1e-6)
  shared <- two_markets(shared = function(x) c(sum(x) - 99, x[1] + x[2] - 5))
  expect_equal(shared$x, own$x)
  expect_equal(shared$multipliers$shared, c(0, 2.5), tolerance = 1e-6)
})

test_that("a leader may use up a shared constraint, and follows its curved edge", {
  game <- gne_game(
    c(2, 1),
    function(x, i) if (i == 1) -3 * x[1] - 4 * x[2] else (x[3] - 2)^2,
    shared = function(x) x[1]^2 + x[2]^2 + x[3] - 25,
    lower = 0
  )
  expect_no_warning(fit <- gne_stackelberg(game, 1, start = c(1, 0.2, 1)))
  # Along the edge the cost is flat, so x is known only to the square root of the cost's error.
  expect_equal(fit$costs[[1]], -25, tolerance = 1e-9)
  expect_equal(unname(fit$x), c(3, 4, 0), tolerance = 1e-4)
})

test_that("a leader's constraint is judged after the reply", {
  cost <- function(x, i) x[i] * (sum(x) - 9)
  leaving <- function(least) {
    gne_game(c(1, 1), cost, constraints = function(x, i) if (i == 1) least - x[2], lower = 0)
  }
  expect_equal(unname(gne_stackelberg(leaving(2.5), 1)$x), c(4, 2.5))
  expect_warning(fit <- gne_stackelberg(leaving(20), 1), class = "gne_not_solved")
  expect_identical(fit$status, "infeasible")
  for (leader in list(3, "north", 1:2, NA, 1.5)) {
    expect_error(gne_stackelberg(leaving(1), leader), "`leader`", class = "gne_input_error")
  }
})
