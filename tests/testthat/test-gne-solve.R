test_that("a shared cap has one price, split by the weights", {
  # Margins 11 - S - x1 and 10 - S - x2 equal the price over each weight, with S = 5.
  cost <- function(x, i) x[i] * (i + sum(x) - 12)
  cap <- function(x) sum(x) - 5
  fit <- expect_equilibrium(gne_solve(two_player_game(cost, shared = cap, lower = 0)), c(3, 2))
  expect_equal(fit$multipliers$shared, 3)
  expect_equal(fit$costs, c(-18, -10))
  fit <- gne_solve(two_player_game(cost, shared = cap, weights = c(1, 2)))
  expect_equal(expect_equilibrium(fit, c(2, 3))$multipliers$shared, 4)
})

test_that("own constraints, equalities and bounds get their prices", {
  game <- gne_game(
    c(a = 2, b = 2),
    maximize = TRUE,
    lower = c(-9, -9, 0, 0),
    upper = c(9, 9, 1, 9),
    cost = function(x, i) -if (i == 1) sum((x[1:2] - 3)^2) else (x[3] - 2)^2 + (x[4] + 1)^2,
    constraints = function(x, i) if (i == 1) c(x[1] - x[3], x[1] - 8),
    equalities = function(x, i) if (i == 1) x[2] - 4 else numeric(0)
  )
  fit <- gne_solve(game)
  expect_identical(unname(fit$x[3:4]), c(1, 0))
  expect_equal(fit$costs, c(a = -5, b = -2))
  expect_equal(fit$multipliers$constraints, list(a = c(4, 0), b = numeric(0)))
  expect_equal(fit$multipliers$equalities, list(a = -2, b = numeric(0)))
  expect_equal(unname(c(fit$multipliers$lower, fit$multipliers$upper)), c(0, 0, 0, 2, 0, 0, 2, 0))
})

test_that("random games give their planted equilibrium, in any units and from any start", {
  for (seed in seeds(40)) {
    set.seed(seed)
    planted <- planted_game()
    n <- length(planted$answer)
    units <- if (seed %% 3 == 0) rep(1, n) else 10^stats::runif(n, -5, 5)
    model <- in_other_units(
      planted$model,
      units,
      10^stats::runif(1, -8, 8),
      10^stats::runif(3, -6, 6)
    )
    game <- do.call(gne_game, model)
    fit <- gne_solve(game, stats::rnorm(n, sd = 10^stats::runif(1, -1, 2)) / units)
    expect_identical(fit$status, "solved", label = paste("seed", seed))
    expect_equal(
      unname(fit$x) * units,
      planted$answer,
      tolerance = 1e-6,
      label = paste("seed", seed)
    )
    expect_true(gne_verify(game, fit)$ok, label = paste("seed", seed))
  }
})

test_that("the order of the players does not matter", {
  for (seed in seeds(8)) {
    set.seed(seed)
    planted <- planted_game()
    old <- planted$model
    turn <- sample(length(old$dims))
    moved <- order(match(planted$owner, turn))
    back <- order(moved)
    game <- gne_game(
      old$dims[turn],
      function(x, i) old$cost(x[back], turn[i]),
      constraints = function(x, i) old$constraints(x[back], turn[i]),
      shared = function(x) old$shared(x[back]),
      shared_equalities = function(x) old$shared_equalities(x[back]),
      lower = old$lower[moved],
      upper = old$upper[moved]
    )
    expect_equilibrium(gne_solve(game), planted$answer[moved], 1e-6)
  }
})

test_that("numerical derivatives reach the same equilibrium, inside the bounds", {
  set.seed(3)
  planted <- planted_game(c(2, 2))
  model <- planted$model
  model$cost <- function(x, i) {
    if (any(opaque(x) < planted$model$lower | x > planted$model$upper)) {
      Sys.setenv(GNE_OUTSIDE = "1")
    }
    planted$model$cost(x, i)
  }
  fit <- gne_solve(suppressMessages(do.call(gne_game, model)))
  expect_identical(expect_equilibrium(fit, planted$answer, 1e-6)$derivatives, "numerical")
  expect_identical(Sys.getenv("GNE_OUTSIDE"), "")
})

test_that("degenerate, redundant and linear games are solved", {
  expect_equilibrium(gne_solve(two_player_game(function(x, i) (x[i] - i + 1)^4), c(5, 5)), c(0, 1))
  repeated <- two_player_game(
    function(x, i) (x[i] - 3)^2,
    shared = function(x) c(1, 1, 2) * (sum(x) - 1),
    shared_equalities = function(x) c(1, 3) * (x[1] - x[2])
  )
  expect_equilibrium(gne_solve(repeated, c(9, 1)), c(0.5, 0.5))
  # Rock, paper, scissors.
  beats <- rbind(c(0, 1, -1), c(-1, 0, 1), c(1, -1, 0))
  mixed <- gne_game(
    c(3, 3),
    function(x, i) c(1, -1)[i] * sum(x[1:3] * (beats %*% x[4:6])),
    equalities = function(x, i) sum(x[3 * i - 0:2]) - 1,
    lower = 0
  )
  expect_true(
    gne_verify(mixed, expect_equilibrium(gne_solve(mixed, c(1, 0, 0, 0, 1, 0)), rep(1 / 3, 6)))$ok
  )
})

test_that("an answer may lie on a kink, however it is written", {
  kinks <- list(
    function(q) 6 * pmax(q - 2, 0),
    function(q) 3 * abs(q - 2) + 3 * q,
    function(q) if (q > 2) 6 * (q - 2) else 0,
    function(q) 6 * max(opaque(q) - 2, 0)
  )
  for (kink in kinks) {
    game <- suppressMessages(two_player_game(function(x, i) x[i] * (sum(x) - 11) + kink(x[i])))
    expect_equilibrium(gne_solve(game, c(1, 5)), c(2, 2))
  }
})

test_that("the solver keeps away from where the functions are undefined", {
  answer <- rep(sqrt(1 / 3), 2)
  cost <- function(x, i) x[i] * sum(x) - log(x[i])
  expect_equilibrium(gne_solve(two_player_game(cost), c(-1, -2)), answer)
  strict <- two_player_game(
    function(x, i) {
      stopifnot(all(x > 0))
      cost(x, i)
    },
    lower = 0
  )
  expect_equilibrium(gne_solve(strict, c(90, 0)), answer)
  contest <- two_player_game(function(x, i) x[i] - x[i] / sum(x), lower = 0)
  expect_equilibrium(gne_solve(contest, c(0, 0)), c(0.25, 0.25))
})

test_that("maxima, inflections and merely local minima are left behind", {
  expect_equal(abs(gne_solve(solo_game(function(x) x^2 - abs(x)), 0)$x[[1]]), 0.5)
  expect_equilibrium(gne_solve(solo_game(function(x) (x - 1)^3, lower = -1, upper = 3), 2), -1)
  expect_lt(gne_solve(solo_game(function(x) (x^2 - 1)^2 + 0.3 * x), 1)$x[[1]], -1)
  on_circle <- solo_game(sum, 2, equalities = function(x, i) sum(x^2) - 2)
  expect_equilibrium(gne_solve(on_circle, c(1, 1)), c(-1, -1))
})

test_that("a contest with increasing returns never ends with a player who should enter", {
  for (seed in seeds(30)) {
    set.seed(seed)
    prize <- if (seed == 1) c(10, 9, 8.5) else stats::runif(3, 7, 10)
    cost <- function(x, i) x[i] - prize[i] * x[i]^1.4 / sum(x^1.4)
    contest <- gne_game(rep(1, 3), cost, lower = 0)
    start <- if (seed == 1) rep(50, 3) else 10^stats::runif(3, -3, 3)
    fit <- gne_solve(contest, start)
    expect_true(gne_verify(contest, fit$x)$ok, label = paste("seed", seed))
  }
})

test_that("nested-logit pricing solves from prices at which nobody buys", {
  # The last two seeds lead to a point where one product's share has underflowed to 0.
  for (seed in c(seeds(60), 994, 2879)) {
    set.seed(seed)
    quality <- stats::runif(6, 1, 3)
    spread <- stats::runif(1, 0.2, 0.8)
    nest <- rep(1:2, 3)
    profits <- function(x) {
      appeal <- exp((quality - x) / spread)
      total <- c(sum(appeal[nest == 1]), sum(appeal[nest == 2]))
      share <- appeal * total[nest]^(spread - 1) / (1 + sum(total^spread))
      colSums(matrix((x - 1.5) * share, 2))
    }
    market <- gne_game(rep(2, 3), costs = profits, maximize = TRUE)
    start <- stats::runif(6, -1, 1) * 10^stats::runif(6, 0, 2)
    expect_equilibrium(gne_solve(market, start), unname(gne_solve(market)$x))
  }
})

test_that("a valley that lies between the distant probes is found", {
  well <- function(x) (x - 1)^2 / 10 - 2 * exp(-30 * (x - 2.9)^2)
  expect_gt(gne_solve(solo_game(well, lower = -4, upper = 4), 0)$x[[1]], 2.8)
  for (seed in seeds(40)) {
    set.seed(seed)
    depth <- stats::runif(2, 0.2, 2)
    pace <- stats::runif(2, 2, 7)
    cost <- function(x, i) 0.3 * (x[i] - 0.4 * x[3 - i] - 1)^2 + depth[i] * sin(pace[i] * x[i])
    waves <- gne_game(c(1, 1), cost, lower = -4, upper = 4)
    fit <- suppressWarnings(gne_solve(waves, stats::runif(2, -4, 4)))
    expect_identical(fit$converged, gne_verify(waves, fit$x)$ok, label = paste("seed", seed))
  }
})

test_that("a bound that is only locally best is left, though no far point is better", {
  dip <- function(x) x / 10 - exp(-50 * (x - 1)^2) + atan(x) / 10
  expect_gt(gne_solve(solo_game(dip, lower = 0, upper = 100), 0)$x[[1]], 0.9)
})

test_that("a game without an equilibrium is never called solved", {
  for (f in list(
    function(x) -x,
    function(x) exp(-x),
    function(x) 1 / x,
    function(x) -log(x),
    function(x) -exp(x) / (1 + exp(x))
  )) {
    expect_status(solo_game(f, lower = 0), 1, "unbounded")
  }
  # Each wants to be one ahead of the other, which far out looks like a small relative error.
  race <- two_player_game(function(x, i) (x[i] - x[3 - i] - 1)^2)
  for (start in c(0, 1e10)) {
    expect_status(race, c(start, start), "stalled")
  }
  chase <- gne_game(
    c(cat = 1, mouse = 1),
    function(x, i) c(1, -1)[i] * (x[1] - x[2])^2,
    lower = 0,
    upper = 1
  )
  expect_match(expect_status(chase, c(0.9, 0.1), "no_equilibrium")$message, "proved")
  unproved <- expect_status(chase, c(0.9, 0.1), "not_equilibrium", effort = 0)
  expect_match(unproved$message, "mouse gains")
  expect_status(two_player_game(function(x, i) NaN * x[i]), c(1, 1), "undefined")
})

test_that("infeasible constraints are named", {
  cost <- function(x, i) x[i]^2
  fit <- expect_status(
    two_player_game(cost, shared = function(x) c(-1, sum(x^2) + 1)),
    NULL,
    "infeasible"
  )
  expect_match(fit$message, "entry 2 of `shared`")
  expect_status(
    two_player_game(cost, constraints = function(x, i) x[i] - x[3 - i] + 1),
    NULL,
    "infeasible"
  )
  expect_status(
    two_player_game(cost, shared = function(x) c(sum(x) - 1, 1 + 1e-6 - sum(x))),
    NULL,
    "infeasible"
  )
})

test_that("limits stop a solve, and progress is shown when asked for", {
  game <- solo_game(function(x) exp(x) - 2 * x)
  expect_identical(expect_status(game, 9, "iteration_limit", max_iter = 2)$iterations, 2L)
  expect_status(game, 9, "time_limit", time_limit = 0)
  lines <- capture.output(fit <- gne_solve(game, 9, verbose = TRUE))
  expect_length(lines, fit$iterations + 1)
  expect_length(fit$history$residual, fit$iterations + 1)
})

test_that("a solve depends on its arguments alone", {
  game <- two_player_game(
    function(x, i, p) {
      set.seed(1)
      x[i] * (sum(x) - p$size - stats::runif(1)) + if (x[i] > 2) (x[i] - 2)^3 else 0
    },
    params = list(size = 9)
  )
  set.seed(7)
  before <- .Random.seed
  first <- gne_solve(game, c(1, 1))
  expect_lte(gne_solve(game, first)$iterations, 1)
  gne_solve(game, c(50, -3), list(size = 2))
  expect_identical(gne_solve(game, c(1, 1)), first)
  expect_identical(.Random.seed, before)
})
