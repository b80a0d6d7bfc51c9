solved_x <- function(game, ...) {
  fit <- gne_solve(game, ...)
  expect_true(fit$converged)
  unname(fit$x)
}
undercutting_share <- function(x, i) (x[i] == min(x)) / sum(x == min(x))

test_that("prices that undercut each other fall to the unit cost", {
  bertrand <- function(unit) {
    profit <- function(x, i) (x[i] - unit[i]) * (30 - x[i]) * undercutting_share(x, i)
    gne_game(rep(1, length(unit)), profit, lower = 0, upper = 30, maximize = TRUE)
  }
  expect_identical(solved_x(bertrand(c(4.7, 4.7))), c(4.7, 4.7))
  expect_identical(solved_x(bertrand(c(4.7, 4.7)), c(1, 2)), c(4.7, 4.7))
  three <- solved_x(bertrand(c(4, 9, 4)))
  expect_equal(three[-2], c(4, 4))
  expect_gt(three[2], 4)
})

test_that("firms with small capacities charge the price that just sells them", {
  capacity <- c(3, 4.5)
  profit <- function(x, i) {
    demand <- 20 - x[i]
    left <- max(0, demand - capacity[3 - i])
    sales <- if (x[i] < x[3 - i]) demand else if (x[i] > x[3 - i]) left else max(left, demand / 2)
    (x[i] - 2) * min(capacity[i], sales)
  }
  game <- gne_game(c(1, 1), profit, lower = 0, upper = 20, maximize = TRUE)
  expect_equal(solved_x(game), c(12.5, 12.5))
})

test_that("two parties meet at the median voter", {
  votes <- function(x, i) 0.5 + sign(x[3 - i] - x[i]) * (plogis(mean(x) - 1.5) - 0.5)
  game <- gne_game(c(1, 1), votes, lower = -5, upper = 5, maximize = TRUE)
  expect_equal(solved_x(game, c(-2, 4)), c(1.5, 1.5))
})

test_that("a narrow domain is found from the constraints, or from the logarithms themselves", {
  least <- c(310, -45)
  most <- least + c(0.5, 2)
  product <- function(x, i) 0.25 * log(x[i] - least[i]) + 0.75 * log(most[i] - x[i])
  want <- least + 0.25 * (most - least)
  expect_equal(solved_x(gne_game(c(1, 1), product, maximize = TRUE)), want)
  unrecorded <- function(x, i) product(as.numeric(sprintf("%a", x)), i)
  limits <- function(x, i) c(least[i] - x[i], x[i] - most[i])
  game <- suppressMessages(gne_game(c(1, 1), unrecorded, constraints = limits, maximize = TRUE))
  expect_equal(solved_x(game), want)
})

test_that("a risk-averse firm may stay out", {
  # The two worst of five prices get 0.35 each and the others 0.1, so the price that counts is
  # 31.5 less the capacity. The cheap firm builds until that is its unit cost.
  intercept <- c(20, 30, 40, 45, 55)
  unit <- c(cheap = 11, dear = 17)
  firms <- names(unit)
  game <- gne_game(
    vars = list(k = gne_var(firms, firms, 0), level = gne_var(firms, firms), price = gne_var(5)),
    cost = function(x, i) {
      profit <- (x$price - unit[i]) * x$k[i]
      mean(profit) + x$level[i] - mean(pmax(x$level[i] - profit, 0)) / 0.4
    },
    conditions = function(x) list(price = x$price - intercept + sum(x$k)),
    maximize = TRUE
  )
  expect_equal(solved_x(game)[1:2], c(20.5, 0))
})

test_that("an answer may lie on the tip of a norm, and still price a shared constraint", {
  norm <- function(v) sqrt(sum(v^2))
  site <- c(0.7, -2)
  cost <- function(x, i) if (i == 1) 6 * norm(x[1:2] - site) + norm(x[1:2] - 5) else (x[3] - 4)^2
  fit <- gne_solve(gne_game(c(2, 1), cost, shared = function(x) sum(x) - 2))
  expect_equal(unname(fit$x), c(site, 3.3))
  expect_equal(fit$multipliers$shared, 1.4)
  # Each group is shrunk by 2 toward 0, which the first reaches.
  lasso <- function(x, i) sum((x - c(1, -1, 6, 8))^2) / 2 + 2 * (norm(x[1:2]) + norm(x[3:4]))
  expect_equal(solved_x(gne_game(4, lasso)), c(0, 0, 4.8, 6.4))
})

test_that("a logit flow may be too small for any number", {
  free <- c(5, 6, 90)
  cost <- function(x, i) sum(free * x + x^2 / 10 + x * log(x) / 25)
  flow <- solved_x(gne_game(3, cost, equalities = function(x, i) sum(x) - 40, lower = 0))
  weight <- exp(-25 * (free + flow / 5 - 9))
  expect_equal(flow, 40 * weight / sum(weight))
  expect_gt(flow[3], 0)
})

test_that("costs are those at the point that is reported", {
  fit <- gne_solve(gne_game(1, function(x, i) 50 * (x - 2)^0.25 + x, lower = 2, upper = 3))
  expect_identical(unname(c(fit$x, fit$costs)), c(2, 2))
})

test_that("a tiny answer of a power is reached in few steps", {
  tiny <- c(1e-2, 1e-9, 1e-16)
  fit <- gne_solve(gne_game(rep(1, 3), costs = function(x) x^2.5 / 2.5 - tiny * x, lower = 0))
  expect_equal(unname(fit$x) / tiny^(2 / 3), rep(1, 3))
  # Plain steps shrink the last variable by 3 each, and need 23 to get there.
  expect_lt(fit$iterations, 18)
})

test_that("a profile that cannot be evaluated leaves the question open", {
  pennies <- function(corner) {
    payoff <- matrix(c(corner, -1, -1, 1), 2)
    cost <- function(x, i) c(1, -1)[i] * payoff[x[1], x[2]]
    suppressMessages(gne_game(c(1, 1), cost, lower = 1, upper = 2, integer = TRUE))
  }
  expect_identical(suppressWarnings(gne_solve(pennies(1)))$status, "no_equilibrium")
  expect_false(suppressWarnings(gne_enumerate(pennies(NA)))$complete)
  # Beyond 3 the root does not exist, which is no lack of knowledge.
  rest <- function(x, i) 3 * x[i] + sqrt(3 - sum(x))
  game <- gne_game(c(1, 1), rest, lower = 0, upper = 4, integer = TRUE, maximize = TRUE)
  found <- gne_enumerate(game)
  expect_setequal(found$x[, 1], 0:3)
  expect_true(found$complete)
})

test_that("payoffs that cannot be recorded are computed about once for each profile", {
  old <- options(gne_test_calls = 0)
  on.exit(options(old))
  payoffs <- function(x) {
    options(gne_test_calls = getOption("gne_test_calls") + 1)
    x * (2.5 - nchar(strrep("a", sum(x))))
  }
  game <- suppressMessages(
    gne_game(rep(1, 6), costs = payoffs, lower = 0, upper = 1, integer = TRUE, maximize = TRUE)
  )
  options(gne_test_calls = 0)
  expect_identical(nrow(gne_enumerate(game)$x), 15L)
  expect_lt(getOption("gne_test_calls"), 1.5 * 2^6)
})

test_that("many firms that move in batches end where none wants to enter or leave", {
  n <- 400
  fixed <- 1 + (seq_len(n) * 37) %% 101 / 25
  profit <- function(x, rivals) x * (6 - 7 * (rivals + x) / n - fixed)
  game <- gne_game(rep(1, n), costs = function(x) profit(x, sum(x) - x), lower = 0, upper = 1,
                   integer = TRUE, maximize = TRUE)
  x <- solved_x(game)
  expect_true(all(profit(x, sum(x) - x) >= profit(1 - x, sum(x) - x) - 1e-12))
})
