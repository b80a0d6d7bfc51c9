# Whatever feeds a decision must have R's own last digit. The oracle is R itself, on plain numbers.

test_that("a recording has R's own digits", {
  formulas <- list(
    function(x) x / 10,
    function(x) 0.1 * (x + 2) - 0.3 * x,
    function(x) 0.7 * (0.3 * x) / 49 * x[1],
    function(x) (x[1] / 3) * (x[2] / 7) / (0.1 * x[3]),
    function(x) c(sum(x / 3), sum(c(0.1, x[-1])), mean(x), mean(c(0.1, x / 7))),
    function(x) c(x^2, (x / 3)^3, x^0.5, x^-2, 1.1^x),
    function(x) c(log10(x), log2(x), log(x, 10), log(x, base = 3), exp(x / 3)),
    function(x) c(pmax(0.3 * x, 0.7), abs(0.1 - x / 9), 0.3 * ifelse(x > 1, x / 7, 0.1 * x)),
    function(x) c(rowSums(matrix(x / 3, 2)), colSums(matrix(x / 3, 3)))
  )
  set.seed(1)
  for (f in formulas) {
    replay <- recording_of(f, rep(1.5, 6))
    points <- replicate(30, exp(rnorm(6)), simplify = FALSE)
    expect_identical(lapply(points, function(x) replay(x)[[1]]), lapply(points, f))
  }
})

test_that("thresholds that are met exactly fall on R's side", {
  shares <- list(
    function(x, rival) x / 10,
    function(x, rival) 0.1 * (x + rival),
    function(x, rival) (x + rival) / 49 * 7,
    function(x, rival) mean(c(x, rival, 1) / 10),
    function(x, rival) sum(c(0.1, 0.2, 0.3) * c(x, rival, 1)),
    function(x, rival) c(c(0.1, 0.7) %*% c(x, rival)),
    function(x, rival) cumsum(c(0.1, x / 10, rival / 10))[3],
    function(x, rival) (x / 10)^3 * rival,
    function(x, rival) log10(x * 5 * rival),
    function(x, rival) exp(x / 7) * rival
  )
  for (share in shares) {
    for (best in c(3, 7, 10)) {
      limit <- share(best, 2)
      fine <- function(x, i) if (i == 1) 100 * (share(x[1], x[2]) > limit) - x[1] else (x[2] - 2)^2
      prize <- function(x, i) if (i == 1) x[1] - 99 * (share(x[1], x[2]) >= limit) else -x[2]
      for (cost in list(fine, prize)) {
        upper <- c(12, if (identical(cost, fine)) 4 else 2)
        game <- gne_game(c(1, 1), cost, lower = 1, upper = upper, integer = TRUE)
        fit <- suppressMessages(gne_solve(game))
        expect_equal(unname(fit$x), c(best, 2))
      }
    }
  }
})

test_that("a parameter in a threshold rounds as a constant does", {
  cost <- function(x, i, p) 100 * (x / p$size > p$share) - x
  params <- list(size = 1, share = 1)
  game <- gne_game(1, cost, lower = 0, upper = 60, integer = TRUE, params = params)
  for (size in c(10, 49, 55)) {
    fit <- gne_solve(game, params = list(size = size, share = 3 / size))
    expect_equal(unname(fit$x), 3)
    expect_true(fit$proved)
  }
})

test_that("many like thresholds, which run as an array, keep their digits", {
  size <- c(10, 49, 55, 7, 77, 91, 33, 98)
  costs <- function(x) x - 10 * (0.7 * (x / size) + 0.1 >= 0.7 * (3 / size) + 0.1)
  game <- gne_game(rep(1, 8), costs = costs, lower = 0, upper = 5, integer = TRUE)
  fit <- gne_solve(game)
  expect_equal(unname(fit$x), rep(3, 8))
  expect_equal(unname(fit$costs), rep(-7, 8))
})

test_that("a root of exactly nothing is defined", {
  payoff <- function(x, i) x + sqrt(0.3 - x / 10)
  fit <- gne_solve(gne_game(1, payoff, lower = 0, upper = 9, integer = TRUE, maximize = TRUE))
  expect_equal(unname(fit$x), 3)
  expect_true(fit$proved)
})

test_that("R decides at the edge of a domain where its digits cannot be followed", {
  for (price in list(c(0.1, 0.7), c(0.7, 0.1), c(0.3, 0.6), c(1.1, 0.2))) {
    budget <- c(price %*% c(3, 1))
    payoff <- function(x, i) c(9 * price %*% x + (budget - price %*% x)^0.9)
    game <- gne_game(2, payoff, lower = 0, upper = 4, integer = TRUE, maximize = TRUE)
    fit <- suppressMessages(gne_solve(game))
    best <- max(apply(expand.grid(0:4, 0:4), 1, payoff), na.rm = TRUE)
    # Which of two tied choices is defined depends on the BLAS, so an answer may be refused.
    expect_true(!fit$converged || isTRUE(all.equal(payoff(unname(fit$x)), best)))
  }
})

test_that("R decides where a matrix product is exactly on target", {
  for (price in list(c(0.1, 0.7), c(0.7, 0.1), c(0.3, 0.6))) {
    target <- c(price %*% c(1, 2)) - 2
    cost <- function(x, i) 5 * abs(target - (c(price %*% x) - x[2]))^0.01 - x[1] / 9
    fit <- suppressMessages(gne_solve(gne_game(2, cost, lower = 0, upper = 3, integer = TRUE)))
    expect_equal(cost(unname(fit$x)), min(apply(expand.grid(0:3, 0:3), 1, cost)))
  }
})

test_that("long vectors that repeat or overlap are recorded rightly", {
  weight <- seq(0.1, 2, length.out = 600)
  f <- function(x) {
    rivals <- vapply(c(1, 2, 300, 600), function(i) sum(weight[-i] * exp(x[-i])), 0)
    c(rivals, exp(x) - exp(x), (x - weight) / rev(x), x * c(1, 0, -2))
  }
  replay <- recording_of(f, weight)
  expect_equal(replay(sqrt(weight))[[1]], f(sqrt(weight)), tolerance = 1e-13)
})

test_that("too many constraints are refused before they are recorded", {
  is_recorded <- function(x) !is.double(unclass(x))
  rows <- function(x, i) if (is_recorded(x)) stop("recorded") else seq_len(1e6)
  expect_error(gne_game(rep(1, 31), function(x, i) x[i]^2, constraints = rows), "30 million")
})

test_that("multiplying by 0 does not hide a missing number", {
  hidden <- list(
    function(x) 0 * (NA * x[1]),
    function(x) (x[1] + NA) * 0,
    function(x) 0 / exp(x[1] - x[2]),
    function(x) x[1] * x[2] - x[1] * x[2]
  )
  for (f in hidden) {
    replay <- recording_of(f, c(1, NA), variables = 1)
    expect_true(is.na(replay(c(2, NA))[[1]]))
  }
  expect_null(recording_of(hidden[[3]], c(1, NA), variables = 1)(c(1, 2)))
})

test_that("a pole of tan() lies where R has it", {
  # x / 0.01 and 100 * x fall on different sides of pi / 2 here.
  at <- 0.015707963267948967
  game <- gne_game(1, function(x, i) tan(x / 0.01), lower = 0.01, upper = at)
  expect_equal(unname(gne_verify(game, at)$gain), tan(at / 0.01) - tan(1))
})

test_that("a difference that is exactly 0 has R's sign as a divisor", {
  # At (2, 0) R divides by +0, so the first term is 0, and not 5.
  second <- function(x) 5 * stats::plogis(-1 / (2 - x[1] - x[2])) + (x[2] - 1)^2
  cost <- function(x, i) if (i == 1) (x[1] - 2)^2 else second(x)
  game <- gne_game(c(1, 1), cost, lower = 0, upper = 3, integer = TRUE)
  expect_equal(unname(gne_verify(game, c(2, 1))$gain[2]), second(c(2, 1)) - second(c(2, 0)))
  expect_true(gne_verify(game, c(2, 0))$proved)

  # The same where the terms cannot cancel, since the second variable is never positive.
  game <- gne_game(c(1, 1), cost, lower = c(0, -2), upper = c(2, 0), integer = TRUE)
  expect_equal(unname(gne_verify(game, c(2, -1))$gain[2]), second(c(2, -1)) - second(c(2, 0)))

  # A continuous choice of 0 is +0 too, also at the end of a negative range.
  game <- gne_game(1, function(x, i) exp(-1 / x), lower = -2, upper = 0)
  expect_equal(unname(gne_verify(game, -1)$gain), exp(1))
})

test_that("the sine of a huge number has R's phase", {
  # One unit in the last place of the operand is several periods.
  wave <- function(x, i) sin((x + 0.1) / 3e-17)
  game <- gne_game(1, wave, lower = 0, upper = 9, integer = TRUE)
  values <- wave(0:9)
  expect_equal(vapply(0:9, function(x) unname(gne_verify(game, x)$gain), 0), values - min(values))
})
