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
  expect_setequal(names(fit), c(names(gne_solve(game)), "bound", "leader"))
  expect_equal(fit$x, c(qa = 1.5, qb = 4.5, qc = 1.5))
  expect_equal(fit$costs, c(a = 2.25, b = 6.75, c = 2.25))
  expect_identical(gne_verify(game, fit)$improves, c(a = FALSE, b = TRUE, c = FALSE))
  expect_output(print(summary(fit)), "player b\\s+moves\\s+first.*Proved")
})

test_that("without effort a leader's choice is found, and no follower's reply is called proved", {
  # The follower replies (9 - q) / 2, so the leader earns q (9 - q) / 2.
  game <- gne_game(c(1, 1), costs = function(x) x * (sum(x) - 9), lower = 0)
  for (leader in 1:2) {
    fit <- gne_stackelberg(game, leader, effort = 0)
    expect_equal(unname(fit$x[c(leader, 3 - leader)]), c(4.5, 2.25))
    expect_match(fit$message, "Not proved: with `effort = 0`", fixed = TRUE)
  }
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
  for (leader in list(3, "north", c(1, 1), NA, 1.5, integer())) {
    expect_error(gne_stackelberg(leaving(1), leader), "`leader`", class = "gne_input_error")
  }
})

test_that("at a tie the followers favour the leader, and the fields describe one point", {
  # Shippers send 100 and 60 tonnes by one of two ports or by rail. With fees of 10 and 7 the first
  # port is as cheap as rail for the 100, and so is the second.
  freight <- rbind(c(2, 5, 12), c(6, 3, 9))
  income <- function(x) sum(colSums(matrix(x[3:8], 2))[1:2] * x[1:2])
  game <- gne_game(
    c(operator = 2, shippers = 6),
    function(x, i) if (i == 1) -income(x) else income(x) + sum(freight * x[3:8]),
    equalities = function(x, i) if (i == 2) rowSums(matrix(x[3:8], 2)) - c(100, 60),
    lower = 0,
    upper = c(20, 20, rep(Inf, 6))
  )
  fit <- suppressWarnings(gne_stackelberg(game, "operator"))
  expect_true(fit$converged)
  expect_gt(income(fit$x), 999)
  expect_equal(unname(fit$costs), c(-1, 1) * income(fit$x) + c(0, sum(freight * fit$x[3:8])))
})

test_that("a follower who is out is exactly on its bound", {
  for (u in c(1e-5, 1, 1e5)) {
    cost <- function(x) x * (sum(x) + (10 * 1:3 - 100) * u)
    fit <- gne_stackelberg(gne_game(rep(1, 3), costs = cost, lower = 0), 1)
    expect_equal(unname(fit$x[1:2]) / u, c(60, 10))
    expect_identical(fit$x[[3]], 0)
  }
})

test_that("several leaders in a linear market agree with the closed form", {
  set.seed(71)
  for (trial in seeds(6)) {
    leaders <- sort(sample(6, sample(2:4, 1)))
    margin <- 100 - runif(6, 0, 3)
    through <- if (trial == 1) through_text else identity
    cost <- function(x, i) through(x[i] * (sum(x) - margin[i]))
    fit <- gne_stackelberg(suppressMessages(gne_game(rep(1, 6), cost, lower = 0)), leaders)
    # A leader expects the total to rise by 1 / (1 + followers) of its own output.
    own <- replace(rep(1, 6), leaders, 1 / (7 - length(leaders)))
    expect_true(fit$converged)
    expect_equal(unname(fit$x), solve(1 + diag(own), margin), tolerance = 1e-6)
  }
  expect_output(print(fit), "players.*move\\s+first.*Proved")
})

test_that("no leader gains on a grid, where the follower may be driven out", {
  set.seed(72)
  for (trial in 1:8) {
    unit <- c(runif(2, 0, 2), runif(1, 1, 5))
    bend <- runif(2, 0, 0.3)
    loss <- function(i, own, total) own * (total + unit[i] - 10) + c(bend, 0)[i] * exp(own / 2)
    game <- gne_game(rep(1, 3), function(x, i) loss(i, x[i], sum(x)), lower = 0, upper = 10)
    fit <- gne_stackelberg(game, 1:2)
    expect_true(fit$converged)
    reply <- function(led) pmax(0, (10 - unit[3] - led) / 2)
    expect_equal(fit$x[[3]], reply(sum(fit$x[1:2])))
    for (i in 1:2) {
      own <- seq(0, 10, by = 1e-3)
      led <- own + fit$x[[3 - i]]
      expect_gte(min(loss(i, own, led + reply(led))), fit$costs[[i]] - 1e-8)
    }
  }
})

test_that("leaders reach an equilibrium that repels best replies, and share one price", {
  # With the reply x3 = x1 + x2, the leaders' best replies are x1 = 3 x2 - 5 and x2 = 7 - 2 x1.
  spiral <- function(x) c(4 * x[1] - 3 * x[3] + 5, x[3] + x[1] - 7, x[3] - x[1] - x[2])^2
  fit <- gne_stackelberg(gne_game(rep(1, 3), costs = spiral), 1:2)
  expect_equal(unname(fit$x), c(16, 17, 33) / 7)
  capped <- gne_game(
    rep(1, 3),
    costs = function(x) x * (sum(x) - c(12, 11, 12)),
    shared = function(x) x[1] + x[2] - 4
  )
  # The leaders' marginal profits are 4 - x1 / 2 and 3 - x2 / 2 along the cap.
  fit <- gne_stackelberg(capped, 1:2)
  expect_equal(c(unname(fit$x), fit$multipliers$shared), c(3, 1, 4, 2.5), tolerance = 1e-6)
})

test_that("leaders without an equilibrium are told so", {
  # Pang and Fukushima (2005).
  costs <- function(x) c(x[1] / 2 + x[3], -x[2] / 2 - x[3], x[3] * (x[1] + x[2] - 1) + x[3]^2 / 2)
  game <- gne_game(c(1, 1, 1), costs = costs, lower = 0, upper = c(1, 1, Inf))
  expect_warning(fit <- gne_stackelberg(game, 1:2), "none.*. gains", class = "gne_not_solved")
  expect_identical(fit$status, "not_equilibrium")
  expect_equal(unname(fit$costs), unname(costs(fit$x)))
})

test_that("a leader foresees a price that the others take as given", {
  # The fringe supplies the price, so the leader faces a price of (12 - q) / 2.
  game <- gne_game(
    vars = list(price = gne_var(), q = gne_var(2, owner = c("fringe", "giant"), lower = 0)),
    costs = function(x) c(x$q[1]^2 / 2, x$q[2]) - x$price * x$q,
    conditions = function(x) list(price = sum(x$q) - (12 - x$price))
  )
  fit <- gne_stackelberg(game, "giant")
  expect_equal(lapply(fit$vars, unname), list(price = 3.5, q = c(3.5, 5)))
  expect_equal(fit$costs[["giant"]], -12.5)
})

# The entrant makes (5 - x1) / 2, and the incumbent's profit rises all the way to x1 = 5.
test_that("a follower who is just kept out is exactly on its bound", {
  market <- two_player_game(function(x, i) x[i] * (c(1, 4)[i] + sum(x) - 9), lower = 0)
  fit <- gne_stackelberg(market, leader = 1)
  expect_equal(fit$x[[1]], 5)
  expect_identical(fit$x[[2]], 0)
})

test_that("a leader stays off a bound at which its cost jumps", {
  # The leader would go as far as it may, but pays a fine of 1 on the bound itself.
  costs <- function(x) c((x[1] - 2)^2 + (x[1] >= 1), (x[2] - x[1])^2)
  fit <- gne_stackelberg(gne_game(c(1, 1), costs = costs, lower = 0, upper = 1), 1)
  expect_lt(fit$x[[1]], 1)
  expect_equal(unname(fit$costs), costs(unname(fit$x)))
  expect_equal(fit$costs[[1]], 1, tolerance = 1e-6)
})
