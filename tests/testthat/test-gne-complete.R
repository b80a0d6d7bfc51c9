# Lists that the search over boxes calls complete, against oracles that use plain R alone.

expect_listed <- function(game, expected, tolerance = 1e-6) {
  found <- gne_enumerate(game)
  testthat::expect_true(found$complete)
  testthat::expect_equal(dim(found$x), dim(expected))
  gaps <- apply(expected, 1, function(row) min(Inf, colSums(abs(t(found$x) - row))))
  testthat::expect_lt(max(0, gaps), tolerance)
  invisible(found)
}

# A random cost of a player's own choice and its rival's, vectorised in the first.
random_curved_cost <- function() {
  w <- rnorm(8)
  at <- sample(2:8, 1) / 10
  extras <- list(
    function(own, rival) 0,
    function(own, rival) w[7] * abs(own - at) / 3,
    function(own, rival) w[7] * pmax(own - 0.6 * rival - at / 2, 0),
    function(own, rival) abs(w[7]) * (own > 0) / 10,
    function(own, rival) abs(w[7]) * (own > at) / 10,
    function(own, rival) w[7] * sqrt(own) / 3,
    function(own, rival) w[7] * pmax(own - at, 0)^1.5,
    function(own, rival) ifelse(own > 0, own * log(own), 0) / 8
  )
  extra <- extras[[sample(length(extras), 1)]]
  function(own, rival) {
    reply <- 0.5 + 0.7 * sin((4 + w[1]) * rival + 2 * w[2])
    (own - reply)^2 + w[3] * cos(7 * own + w[4] * rival) / 15 + extra(own, rival)
  }
}

# The fixed points of the two best replies, each by a fine grid and then a line search.
grid_equilibria <- function(costs, caps) {
  reply <- function(player, rival) {
    grid <- unique(pmin(0:400 / 400, caps[[player]](rival)))
    best <- which.min(costs[[player]](grid, rival))
    around <- grid[c(max(best - 1, 1), min(best + 1, length(grid)))]
    tried <- c(grid[best], optimize(costs[[player]], around, rival, tol = 1e-10)$minimum)
    tried[which.min(costs[[player]](tried, rival))]
  }
  miss <- function(first) reply(1, reply(2, first)) - first
  grid <- 0:150 / 150
  misses <- vapply(grid, miss, 0)
  crossings <- which(misses[-1] * misses[-length(grid)] < 0)
  roots <- vapply(crossings, function(k) uniroot(miss, grid[k + 0:1], tol = 1e-11)$root, 0)
  roots <- Filter(function(first) abs(miss(first)) < 1e-6, c(grid[misses == 0], roots))
  lapply(roots, function(first) c(first, reply(2, first)))
}

test_that("neither a fine grid nor many starts add to a complete list", {
  set.seed(11)
  counts <- c(complete = 0, points = 0)
  for (trial in seeds(40)) {
    costs <- list(random_curved_cost(), random_curved_cost())
    has_cap <- trial %% 3 == 0
    caps <- list(function(rival) if (has_cap) sqrt(1 - 0.8 * rival^2) else 1, function(rival) 1)
    game <- two_player_game(
      function(x, i) costs[[i]](x[i], x[3 - i]),
      constraints = if (has_cap) function(x, i) if (i == 1) x[1]^2 + 0.8 * x[2]^2 - 1,
      lower = 0,
      upper = 1
    )
    found <- suppressWarnings(gne_enumerate(game))
    fits <- lapply(1:6, function(k) solve_quietly(game, runif(2), max_iter = 50, verbose = FALSE))
    proved <- Filter(function(fit) fit$proved, fits)
    points <- c(grid_equilibria(costs, caps), lapply(proved, `[[`, "x"))
    left <- lapply(found$unresolved, t)
    is_covered <- function(point) {
      is_inside <- left$lower - 1e-4 <= point & point <= left$upper + 1e-4
      any(colSums(abs(t(found$x) - point)) < 1e-4, colSums(is_inside) == 2)
    }
    expect_true(all(vapply(points, is_covered, NA)), label = paste("trial", trial))
    expect_equal(found$complete, nrow(found$unresolved$lower) == 0)
    counts <- counts + c(found$complete, length(points))
  }
  expect_gt(counts[["complete"]], 0.85 * length(seeds(40)))
  expect_gt(counts[["points"]], 100)
})

test_that("a ring of quadratic replies has all its 2^6 equilibria listed, with no bounds", {
  # With x = 2 cos(angle), the reply y^2 - 2 doubles the angle.
  game <- gne_game(rep(1, 6), costs = function(x) (x - x[c(6, 1:5)]^2 + 2)^2)
  angles <- 2 * pi * c(0:31 / 63, 1:32 / 65)
  expect_listed(game, 2 * cos(outer(angles, 2^(0:5))))
})

test_that("equilibria without multipliers are listed", {
  follower <- function(first) function(x, i) if (i == 1) first(x) else (x[2] - x[1]^2)^2
  # Only 1 is feasible, where the constraint has no slope.
  pinned <- two_player_game(follower(function(x) exp(x[1])), constraints = function(x, i) {
    if (i == 1) (x[1] - 1)^2
  })
  expect_listed(pinned, cbind(1, 1))
  # The edge of the root's domain is no bound.
  expect_listed(two_player_game(follower(function(x) sqrt(x[1] - 2) + x[1] * x[2]^2)), cbind(2, 4))
  # A fee above 2 holds the first player there.
  fee <- follower(function(x) cosh(x[1] - 3) + 5 * (x[1] > 2))
  expect_listed(two_player_game(fee, lower = 0, upper = 9), cbind(2, 4))
  # If the fee is due at 2 already, the player stays at the last number below it.
  fee <- follower(function(x) cosh(x[1] - 3) + 5 * (x[1] >= 2))
  expect_lt(expect_listed(two_player_game(fee, lower = 0, upper = 9), cbind(2, 4))$x[1], 2)
  # The first player's branch is undefined wherever it is not taken.
  gated <- follower(function(x) ifelse(x[1] > 5, sqrt(x[2] - 20), 0) + (x[1] - 1)^2)
  expect_listed(two_player_game(gated, lower = 0, upper = c(9, 10)), cbind(1, 1))
})

test_that("a double root leaves a small region, and the list is not complete", {
  game <- two_player_game(function(x, i) (x[i] - x[3 - i]^2 - 0.25)^2, lower = 0, upper = 1)
  found <- gne_enumerate(game)
  expect_false(found$complete)
  expect_equal(unname(found$x[, 1]), c(0.5, 1), tolerance = 1e-4)
  expect_equal(unlist(found$unresolved, use.names = FALSE), rep(0.5, 4), tolerance = 1e-4)
  expect_output(print(found), "Any other lies in 1 region.*x1 near 0.5")
})

test_that("a missing number proves nothing", {
  slopes <- c(2, NA)
  cost <- function(x, i) ifelse(x[i] > 1, slopes[2] * x[i], exp(x[i]) - 9 * x[i] * x[3 - i]^2)
  game <- suppressMessages(two_player_game(cost, lower = 0, upper = 2))
  found <- suppressWarnings(gne_enumerate(game, starts = 1))
  expect_false(found$complete)
})

test_that("markets of many firms are proved to have one equilibrium", {
  quality <- 1:12 / 4
  shares <- function(price) exp(quality - price) / (1 + sum(exp(quality - price)))
  logit <- gne_game(rep(1, 12), costs = function(x) (1 - x) * shares(x), lower = 1)
  price <- rep(2, 12)
  for (round in 1:200) price <- (price + 1 + 1 / (1 - shares(price))) / 2
  expect_listed(logit, rbind(price))

  cournot <- gne_game(rep(1, 80), costs = function(x) x^3 / 3 + x * (sum(x) - 166), lower = 0)
  expect_listed(cournot, matrix(2, 1, 80))
})

test_that("mixed strategies of three players are listed completely", {
  # Each gains by matching both others: all pure on one action, or all mixing equally.
  game <- gne_game(
    c(2, 2, 2),
    function(x, i) sum(x[1:2] * x[3:4] * x[5:6]),
    equalities = function(x, i) sum(x[2 * i - 1:0]) - 1,
    lower = 0,
    upper = 1,
    maximize = TRUE
  )
  expect_listed(game, rbind(rep(1:0, 3), rep(0:1, 3), 0.5))
})

test_that("gne_solve() proves that there is no equilibrium, unless prices could differ", {
  chase <- function(x, i) c(1, -1)[i] * cosh(x[1] - x[2])
  fit <- expect_status(two_player_game(chase, lower = 0, upper = 1), NULL, "no_equilibrium")
  expect_match(fit$message, "proved")
  shared <- two_player_game(chase, lower = 0, upper = 1, shared = function(x) sum(x) - 5)
  expect_status(shared, NULL, "not_equilibrium")
})
