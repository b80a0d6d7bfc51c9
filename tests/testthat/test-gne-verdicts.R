# What may, and what may not, excuse a gain.

test_that("a pole within reach excuses no gain", {
  # At (0.2, 0.2) a sender earns 0.36, and 4.4 by sending 3.
  link <- two_player_game(function(x, i) x[i] * (1 / (5 - sum(x)) - 2), lower = 0, upper = 20)
  expect_identical(unname(gne_verify(link, c(0.2, 0.2))$improves), c(TRUE, TRUE))
  # The reply lies on the pole, where the last digit of x decides the cost.
  expect_false(gne_verify(solo_game(function(x) tan(x)^3, lower = 0, upper = 2), 0)$ok)
})

test_that("a reply at which R's cost is undefined refutes no equilibrium", {
  # While the second player stays at 0, the first one's cost is NaN at 0, and least at 1.
  cost <- function(x, i) if (i == 1) x[1] + x[2] * sqrt(x[1] - 0.5) else x[2]
  game <- two_player_game(cost, lower = 0, upper = 3, integer = TRUE)
  expect_false(suppressWarnings(gne_solve(game))$status == "no_equilibrium")
})

test_that("a steep penalty on one variable excuses no gain by another", {
  kiln <- solo_game(
    function(x) cosh(x[1] - 900) - 0.01 * x[2],
    2,
    lower = c(800, 0),
    upper = c(1000, 1),
    integer = c(FALSE, TRUE)
  )
  expect_false(gne_verify(kiln, c(900, 0))$ok)
  expect_true(expect_equilibrium(gne_solve(kiln), c(900, 1))$proved)
})

test_that("a constant, a rival's size and a large entry excuse no gain", {
  expect_false(gne_verify(solo_game(function(x) 1e9 + (x - 1)^2), 2)$ok)
  # The margin of the second player is 0.5, on a price of a hundred million.
  entry <- two_player_game(
    function(x, i) if (i == 1) (x[1] - 1e8)^2 else x[2] * (1e8 - 0.5 - x[1]),
    lower = 0,
    upper = c(Inf, 1)
  )
  expect_equal(unname(gne_verify(entry, c(1e8, 0))$gain), c(0, 0.5))
  expect_false(gne_verify(entry, c(1e8, 0))$ok)
  expect_false(gne_verify(entry, c(1e8, 1 - 1e-3))$ok)
  expect_false(gne_verify(entry, c(1e8, -5))$feasible)
  expect_true(gne_verify(entry, c(1e8, 1))$proved)
})

test_that("the rounding of a root at zero excuses no gain", {
  hours <- solo_game(
    function(x) x^0.9 * (10 - x)^0.1, lower = 0, upper = 10, integer = TRUE, maximize = TRUE
  )
  check <- gne_verify(hours, 10)
  expect_false(check$ok)
  expect_equal(unname(check$gain), 9^0.9)
})

test_that("a player with nothing at stake may be off in the last digits, but not at a jump", {
  target <- solo_game(function(x) (3 * x - 1)^2)
  expect_true(gne_verify(target, 0.3333333)$proved)
  expect_false(gne_verify(target, 0.333)$ok)
  bonus <- solo_game(function(x) (x - 1)^2 - (x > 1), lower = 0, upper = 2)
  expect_false(gne_verify(bonus, 1)$ok)
  # In R, 0.1 * 3 exceeds 0.3 by 6e-17, which is no margin.
  tie <- two_player_game(
    function(x, i) if (i == 1) (x[1] - 3)^2 else x[2] * (0.3 - 0.1 * x[1]),
    lower = 0,
    upper = 9,
    integer = TRUE
  )
  expect_true(gne_verify(tie, c(3, 0))$proved)
})

test_that("a capacity that the rivals use up leaves no room, whatever its rounding", {
  game <- two_player_game(
    function(x, i) sin(x[i]) / 2 - 2 * x[i],
    shared = function(x) log(0.3 + sum(x)) - log(0.4),
    lower = 0
  )
  expect_true(gne_verify(game, c(0.1, 0))$ok)
  expect_false(gne_verify(game, c(0.1 - 1e-5, 0))$ok)
})

test_that("a point that passes only with its tiny entries read as 0 is not called proved", {
  corner <- two_player_game(function(x, i) x[i] * (c(1, 8)[i] - 10 + sum(x)), lower = 0)
  check <- gne_verify(corner, c(4.5, 1e-10))
  expect_false(check$proved)
  expect_match(check$message, "read as 0")
  expect_false(gne_verify(solo_game(function(x) 1e12 * x, lower = 0), 1e-10)$ok)
})

test_that("equal costs on both sides of a valley do not make it endless", {
  game <- solo_game(function(x) (x[1] - 5.5)^2 + cosh(x[2] - 1), 2, constraints = function(x, i) {
    x[1] - 5
  })
  expect_true(expect_equilibrium(gne_solve(game), c(5, 1))$proved)
  # At its minimum, this cost has a term that is about to overflow.
  far <- solo_game(function(x) (x - 650)^2 + 1 / (1 + exp(x)), lower = 0)
  expect_equal(unname(gne_verify(far, 1)$gain), 649^2 + 1 / (1 + exp(1)), tolerance = 1e-4)
})

test_that("a profit that rises until demand overflows has no best reply", {
  # Half of the buyers like a high price.
  game <- two_player_game(lower = 0, maximize = TRUE, function(x, i) {
    appeal <- exp(1 + outer(x, c(0.2, -1)))
    (x[i] - 1) * sum(appeal[i, ] / (1 + colSums(appeal)))
  })
  expect_identical(unname(gne_verify(game, c(2, 2))$gain), c(Inf, Inf))
  expect_status(game, c(2, 2), "unbounded")
})

test_that("missing data prove no infeasibility", {
  limit <- function(x, i) x - NA_real_
  game <- solo_game(function(x) x, lower = 0, upper = 3, integer = TRUE, constraints = limit)
  expect_false(suppressWarnings(gne_solve(game))$status %in% c("infeasible", "no_equilibrium"))
})

test_that("a cost on a bound is the cost there", {
  fit <- gne_solve(solo_game(function(x) 7 + 50 * (x - 2)^0.1, lower = 2, upper = 3))
  expect_identical(unname(c(fit$x, fit$costs)), c(2, 7))
})

test_that("every player of a large game is compared with its plain function", {
  size <- 6000
  weights <- seq_len(size) / size^2
  load <- function(x) sum(weights * x)
  odd <- 781
  cost <- function(x, i) {
    # The recording of this one player is wrong, since it depends on how `x` is stored.
    wish <- if (i == odd && .Primitive("is.object")(x)) 5 else 1
    (x[i] + load(x) - wish)^2
  }
  game <- gne_game(rep(1, size), cost)
  outcome <- tryCatch(gne_solve(game), gne_numerical_derivatives = function(message) "refused")
  expect_identical(outcome, "refused")
})

test_that("remembering changes no result of a player's function", {
  weights <- stats::runif(600)
  share <- function(x, i) exp(x)[i] / sum(exp(x))
  cost <- function(x, i) share(x, i) - sum(weights * x) / sum(x) + mean(x - i) - (-x)[i]^2
  remembering <- with_memory(cost)
  for (x in list(stats::runif(600), stats::runif(600))) {
    expect_identical(lapply(1:20, remembering, x = x), lapply(1:20, cost, x = x))
  }
})

test_that("anticipated prices keep the proof that they have when written in", {
  for (markets in c(3, 120)) {
    demand <- 10 + cos(seq_len(markets))
    prices_of <- list(
      linear = function(total) demand - total,
      curved = function(total) demand - total - total^2 / 20
    )
    for (price_of in prices_of) {
      profits <- function(q, price) rowSums(q * rep(price, each = 2) - c(1, 2) * q - q^2 / 2)
      q <- gne_var(list(firm = 2, market = markets), 1:2, lower = 0)
      anticipated <- gne_solve(gne_game(
        vars = list(q = q, price = gne_var(markets, anticipated_by = TRUE)),
        costs = function(x) profits(x$q, x$price),
        conditions = function(x) list(price = x$price - price_of(colSums(x$q))),
        maximize = TRUE
      ))
      written_in <- gne_solve(gne_game(
        vars = list(q = q),
        costs = function(x) profits(x$q, price_of(colSums(x$q))),
        maximize = TRUE
      ))
      expect_equal(anticipated$vars$q, written_in$vars$q)
      expect_true(anticipated$proved)
    }
  }
})

test_that("simultaneous conditions are written in, and a concave cost is seen through them", {
  # The states are s = (2x + 1, x + 2) / 3, so that the cost is curve * x^2 + x / 9 + 2 / 9.
  game_with <- function(curve) {
    gne_game(
      vars = list(x = gne_var(1, "only", -1, 2), s = gne_var(2, anticipated_by = TRUE)),
      costs = function(x) (curve - 2 / 9) * x$x^2 + x$s[1] * x$s[2] - 4 * x$x / 9,
      conditions = function(x) list(s = c(2 * x$s[1] - x$s[2] - x$x, 2 * x$s[2] - x$s[1] - 1))
    )
  }
  convex <- gne_solve(game_with(0.1))
  expect_true(convex$proved)
  expect_equal(unname(convex$vars$x), -5 / 9)
  check <- gne_verify(game_with(-0.5), list(x = -1, s = c(-1, 1) / 3))
  expect_equal(unname(c(check$gain, check$bound)), rep(1.5 - 1 / 3, 2), tolerance = 1e-3)
})

test_that("convexity in each variable alone is not taken for convexity", {
  # The origin is least along both axes, and yet the cost falls along the diagonal.
  game <- solo_game(function(x) sum(cosh(x)) - 2 * x[1] * x[2], 2, lower = -1, upper = 1)
  expect_equal(unname(gne_verify(game, c(0, 0))$gain), 4 - 2 * cosh(1), tolerance = 1e-4)
})

test_that("endless effort is never blamed", {
  set.seed(1)
  taste <- matrix(stats::rnorm(10 * 40), 10)
  profit <- function(x) {
    appeal <- exp(taste - outer(x, seq(0.5, 2, length.out = 40)))
    sum(x * rowMeans(t(t(appeal) / (1 + colSums(appeal)))))
  }
  game <- gne_game(10, costs = profit, lower = 0, maximize = TRUE)
  check <- gne_verify(game, gne_solve(game, effort = 0), effort = Inf, time_limit = 0)
  expect_true(check$ok)
  expect_no_match(check$message, "`effort`")
})

# In R, -2e-5 / 1e-5 / 2 is exactly -1. One digit short of that, the arcsine is off by 1e-8.
test_that("a bound holds where a reply lies on the edge of a domain that does not end at 0", {
  cost <- function(x, i) x[1] + pmin(x[1], 1) + asin(x[2] / 1e-5 / 2)
  game <- gne_game(2, cost, lower = c(0, -2e-5), upper = c(2, 0))
  expect_gte(unname(gne_verify(game, c(0, 0))$bound), pi / 2 - 1e-14)
})

test_that("an overflow next to 0 is no better reply", {
  # The profit is 10 * sqrt(x) - x, which is greatest at 25. R makes it infinite at 1e-320.
  monopoly <- solo_game(function(x) x - x * (100 / x)^0.5, 1, lower = 0, upper = 50)
  expect_equal(unname(gne_solve(monopoly)$x), 25)
  expect_equal(unname(gne_verify(monopoly, 16)$gain), 1, tolerance = 1e-3)
  # A true pole still is one.
  expect_false(gne_verify(solo_game(function(x) log(x), 1, lower = 0, upper = 1), 1e-300)$ok)
})

test_that("a bound holds where a root of an absolute value touches 0", {
  game <- solo_game(function(x) abs(x / 1e5 - 1.5)^0.05, 1, lower = 0, upper = 2e5)
  expect_gte(unname(gne_verify(game, 5e4)$bound), 1 - 1e-14)
})

test_that("a reply lies in the domain of a function around a kink", {
  cost <- function(x) x[2]^2 + sqrt(1 + log(abs(x[1] + 0.4)) - x[2])
  game <- solo_game(cost, 2, lower = c(-1, 0), upper = c(3, 2))
  check <- gne_verify(game, c(2, 1))
  expect_equal(unname(check$gain), cost(c(2, 1)) - cost(unname(check$reply)))
})

test_that("an infinite slope in a constraint does not rule out a whole choice", {
  # The root is exactly 0 at the best choice, (0, 1).
  row <- function(x, i) log(x[1] + 0.9) / (1 - sqrt(1 - x[2] - x[1])^2) - 0.6
  game <- gne_game(
    2, function(x, i) (x[2] - 0.8)^2 + x[1],
    constraints = row, lower = c(0, -2), upper = c(4, 2), integer = TRUE
  )
  expect_equal(unname(suppressWarnings(gne_solve(game))$x), c(0, 1))
})

test_that("a reply at which a rival's 0 hides an undefined constraint denies no equilibrium", {
  # The first player would choose 1, but its constraint is NA there. So (0, 0) is an equilibrium.
  game <- gne_game(
    c(1, 1), function(x, i) if (i == 1) -x[1] else x[2]^2,
    constraints = function(x, i) if (i == 1) x[2] * (0.4 - x[1])^0.2 - 0.6 else -1,
    lower = -1, upper = 1, integer = TRUE
  )
  expect_false(suppressWarnings(gne_solve(game, c(0, 0)))$status == "no_equilibrium")
})

test_that("a missing number on a branch not taken leaves a constraint feasible", {
  row <- function(x, i) ifelse(x < 1.1, NA, x - 2)
  game <- gne_game(1, function(x, i) (x - 1.5)^2, constraints = row, lower = 0, upper = 3)
  check <- gne_verify(game, 3)
  expect_equal(unname(check$reply), 1.5, tolerance = 1e-3)
  expect_true(gne_verify(game, 1.5)$proved)
})

test_that("a constant factor under a root is judged in a cost that falls into parts", {
  wave <- function(y) asin((1.8 + y^2)^-0.8 * (0.7 / (1.8 + y^2)^-0.8)^0.5 / 2)
  cost <- function(x, i) 0.1 * (x[1] - 0.8)^2 + wave(x[2])
  row <- function(x, i) abs(x[2] + 0.1)^0.05 - 0.6
  game <- gne_game(2, cost, constraints = row, lower = c(-1, -2), upper = c(2, 0))
  # The constraint leaves the second variable less than 4e-5 on either side of -0.1.
  best <- c(0.8, -0.1 - 0.6^20)
  expect_equal(unname(gne_verify(game, c(0, -0.1))$gain), cost(c(0, -0.1)) - cost(best),
               tolerance = 1e-3)
})

test_that("a search that ends at a pole has not found a best reply", {
  # Near -8334 the divisor passes through 0, and the cost falls without end.
  share <- function(y) lgamma(y + 0.4) / (lgamma(y + 0.4) + y * (y <= -0.5))
  of_unit <- function(y) 0.9 * (y - 1)^2 + 1 / (2 - share(y) - y) - 1.25 * (0.1 * (y + 2) > 0.3)
  row <- function(x, i) atanh(ifelse(x / 1e4 > 0 & x / 1e4 < 0.5, 0.6, 0) / 2) - 0.6
  game <- gne_game(1, function(x, i) of_unit(x / 1e4), constraints = row, lower = -2e4, upper = 0)
  expect_false(suppressWarnings(gne_solve(game, -11990, effort = 0.02))$converged)
})

test_that("an undefined number to the power 0 is a choice, as in R", {
  cost <- function(x, i) sqrt(x[1])^x[2] + x[1]
  game <- gne_game(2, cost, lower = c(-3, 0), upper = c(1, 2))
  expect_gte(unname(gne_verify(game, c(0, 1))$bound), 2)
})

test_that("rounding that a tiny divisor magnifies excuses no gain", {
  cost <- function(x, i) (x[1] - 1)^2 + (1 - exp(-x[2])) / x[2]
  game <- gne_game(c(1, 1), cost, lower = c(0, 1e-30), upper = c(2, 1e-30))
  expect_false(gne_verify(game, c(0, 1e-30))$ok)
  game <- gne_game(2, cost, lower = 0, upper = 2)
  expect_false(gne_verify(game, c(0, 1e-30))$ok)
})

test_that("prices from a descent that ended at 0 / 0 bound nothing", {
  # The share has a pole along x[1] = -x[2], so no gain is the largest.
  cost <- function(x, i) 0.6 * (x[2] - 0.5)^2 + exp(-1.1 / abs(x[2])) - 0.75 * x[2] / (x[2] + x[1])
  game <- gne_game(2, cost, lower = c(-1, -2), upper = c(3, 1))
  at <- c(-0.7, -5 / 3)
  expect_gte(unname(gne_verify(game, at)$bound), cost(at) - cost(c(2 - 1e-6, -2)))
})

test_that("the last number before a pole is no best reply", {
  for (cost in list(\(x, i) 1 / (1 - x), \(x, i) 1 / (2 - x - x) - abs(x - 1) / 4)) {
    game <- gne_game(1, cost, lower = 0, upper = 4)
    expect_false(gne_verify(game, 1 + .Machine$double.eps)$ok)
    expect_false(suppressWarnings(gne_solve(game))$converged)
  }
})

test_that("the rounding at one reply excuses no gain at another", {
  # Very far out the terms in x[1] cancel, and what is left of them is noise.
  cost <- function(x, i) {
    0.2 * (x[2] / 10 - 0.7)^2 + abs(atan(pmax(x[1] / 0.001, 0)^2 * (x[1] / 0.001)) - 0.7) -
      0.25 * (x[1] / 0.001 - abs(x[2] / 10 - x[1] / 0.001))
  }
  game <- gne_game(2, cost, lower = c(-0.001, -10), upper = c(Inf, 10))
  expect_gt(cost(c(6e-4, -8.3)) - cost(c(9e-4, 9)), 1)
  expect_false(gne_verify(game, c(6e-4, -8.3), effort = 0.02)$ok)

  # Beside its pole, the phase of the wave is noise.
  wave <- function(x, i) 0.2 * (x - 1.5)^2 - sin(3 * (asinh(x) + 1 / (2 - x - x)))
  expect_gt(wave(0.628) - wave(0.992), 1)
  expect_false(gne_verify(gne_game(1, wave, lower = -1, upper = 1), 0.628, effort = 0.02)$ok)
})
