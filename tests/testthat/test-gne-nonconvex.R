# Players with several variables and many local minima, judged by moves tried in plain R.

markets <- list(
  scale_economies = function(size) {
    setup <- stats::runif(2 * size, 1, 8)
    function(q) setup * sqrt(q + 0.01) + q * (rowSums(q) - 10)
  },
  advertising = function(size) {
    worth <- stats::runif(2 * size, 3, 9)
    threshold <- stats::runif(2 * size, 1, 4)
    function(q) q / 5 - worth * stats::plogis(3 * (q - threshold - 0.15 * q[, 2:1]))
  },
  double_wells = function(size) {
    tilt <- stats::runif(2 * size, -0.5, 0.5)
    function(q) ((q - 3)^2 - 1)^2 + tilt * q + 0.02 * q * q[, 2:1]
  }
)

# The most that a player gains by moving one variable or, under a budget, by swapping it with a 0.
largest_gain <- function(costs, x, size, has_budget) {
  gain_at <- function(j) {
    player <- (j - 1) %/% size + 1
    moves <- if (has_budget) {
      lapply((player - 1) * size + seq_len(size), function(k) {
        replace(x, c(j, k), if (x[j] == 0 || x[k] == 0) x[c(k, j)] else x[c(j, k)])
      })
    } else {
      lapply(seq(0, 6, 0.25), function(value) replace(x, j, value))
    }
    costs(x)[player] - min(vapply(moves, function(moved) costs(moved)[player], 0))
  }
  max(vapply(seq_along(x), gain_at, 0))
}

for (name in names(markets)) {
  test_that(paste("no simple move gains at a solution of", name), {
    cases <- expand.grid(size = c(3, 14), has_budget = c(FALSE, TRUE), seed = seeds(3))
    solved <- 0
    for (case in split(cases, seq_len(nrow(cases)))) {
      set.seed(case$seed)
      size <- case$size
      by_market <- markets[[name]](size)
      costs <- function(x) colSums(by_market(matrix(x, size)))
      budget <- if (case$has_budget) function(x, i) sum(matrix(x, size)[, i]) - 1.7 * size
      game <- gne_game(c(size, size), costs = costs, equalities = budget, lower = 0, upper = 6)
      fit <- suppressWarnings(gne_solve(game, stats::runif(2 * size, 0, 6), max_iter = 500))
      if (fit$converged) {
        solved <- solved + 1
        expect_lt(largest_gain(costs, unname(fit$x), size, case$has_budget), 1e-6)
        expect_true(gne_verify(game, fit)$ok)
      }
    }
    expect_gte(solved, 0.75 * nrow(cases))
  })
}

test_that("a corner that is only locally best is left in a game too large to search blindly", {
  # Each player's cost is convex in either variable, and lowest at (1, 1).
  costs <- function(x) {
    q <- matrix(x, 3)
    q[1, ] + q[2, ] - 2.1 * q[1, ] * q[2, ] + 50 * (q[3, ] - 0.5)^2
  }
  game <- gne_game(rep(3, 80), costs = costs, lower = 0, upper = 1)
  expect_equilibrium(gne_solve(game, numeric(240)), rep(c(1, 1, 0.5), 80))
})

# Nie, Yang and Zhou, The saddle point problem of polynomials, example 6.3(ii).
test_that("restarts find a saddle point at a corner, around which best replies circle", {
  payoff <- function(x, y) {
    sum(y^2 - x^2) + sum(x[c(1, 1, 2)] * y[c(2, 3, 3)] - y[c(1, 1, 2)] * x[c(2, 3, 3)])
  }
  cost <- function(x, i) c(1, -1)[i] * payoff(x[1:3], x[4:6])
  fit <- gne_solve(gne_game(c(3, 3), cost, lower = -1, upper = 1))
  expect_true(fit$proved)
  expect_equal(abs(unname(fit$x)), rep(1, 6))
})

# Logit demand from thrifty and from lavish buyers, so that each price has a low and a high valley.
two_kinds_of_buyers <- function(seed, firms, goods, buyers) {
  set.seed(seed)
  owner <- rep(seq_len(firms), each = goods)
  is_lavish <- seq_len(buyers) <= buyers * stats::runif(1, 0.05, 0.3)
  minds <- ifelse(is_lavish, 0.3, 3.5) * stats::rlnorm(buyers, sdlog = 0.15)
  taste <- outer(stats::rnorm(length(owner), 1), 2 * !is_lavish, "+") +
    stats::rnorm(length(owner) * buyers, sd = 0.5)
  profits <- function(x) {
    appeal <- exp(taste - outer(x, minds))
    c(rowsum(x * rowMeans(t(t(appeal) / (1 + colSums(appeal)))), owner))
  }
  best_profit <- function(x, firm) {
    starts <- rbind(0.5, 4, 10, matrix(sample(c(0.6, 5), 4 * goods, TRUE), 4))
    loss <- function(own) -profits(replace(x, owner == firm, own))[firm]
    climb <- function(start) stats::optim(start, loss, method = "L-BFGS-B", lower = 0)$value
    -min(apply(starts, 1, climb))
  }
  game <- gne_game(rep(goods, firms), costs = profits, lower = 0, maximize = TRUE)
  list(game = game, profits = profits, best_profit = best_profit)
}

test_that("a firm too large for a proof is not left in a poor valley", {
  solved <- 0
  for (seed in 1:6) {
    market <- two_kinds_of_buyers(seed, firms = 1 + seed %% 2, goods = 8, buyers = 150)
    fit <- suppressWarnings(gne_solve(market$game, rep(0.5, sum(market$game$dims))))
    if (!fit$converged) next
    solved <- solved + 1
    x <- unname(fit$x)
    best <- vapply(seq_along(market$game$dims), market$best_profit, 0, x = x)
    expect_lte(max(best / market$profits(x)), 1 + 1e-5, label = paste("seed", seed))
  }
  expect_gte(solved, 4)
})

test_that("prices at which demand has underflowed are no equilibrium", {
  market <- two_kinds_of_buyers(1, firms = 2, goods = 12, buyers = 400)
  for (price in c(1e7, 1e30)) {
    fit <- suppressWarnings(gne_solve(market$game, rep(price, 24), max_iter = 200))
    expect_true(!fit$converged || min(market$profits(unname(fit$x))) > 0.01)
  }
})
