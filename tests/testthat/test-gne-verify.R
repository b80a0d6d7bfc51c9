test_that("gains and replies are those of the mathematics, in any units", {
  # Against 1, the best reply is 4, which lowers the cost from -7 to -16.
  for (unit in c(1e-7, 1, 1e7)) {
    game <- two_player_game(function(x, i) 1e-9 * x[i] / unit * (sum(x) / unit - 9), lower = 0)
    check <- gne_verify(game, c(1, 1) * unit)
    expect_false(check$ok)
    expect_equal(check$gain * 1e9, c(9, 9))
    expect_equal(unname(check$reply) / unit, c(4, 4), tolerance = 1e-6)
    expect_true(gne_verify(game, c(3, 3) * unit)$ok)
    expect_false(gne_verify(game, c(3.01, 3) * unit)$ok)
  }
})

test_that("replies respect the constraints of a player with several variables", {
  game <- solo_game(function(x) sum((x - 2)^2), 2, constraints = function(x, i) sum(x^2) - 2)
  check <- gne_verify(game, c(0, 0))
  expect_equal(unname(c(check$gain, check$reply)), c(6, 1, 1), tolerance = 1e-7)
  outside <- gne_verify(game, c(2, 2))
  expect_false(outside$ok || outside$feasible)
  expect_equal(outside$violation, 6)
})

test_that("distant valleys, endless gains and empty feasible sets are found", {
  wells <- solo_game(function(x) sum((x^2 - 1)^2 + 0.3 * x), 2, lower = -2, upper = 2)
  local_minimum <- stats::optimize(function(x) (x^2 - 1)^2 + 0.3 * x, c(0, 2), tol = 1e-12)$minimum
  expect_true(all(gne_verify(wells, rep(local_minimum, 2))$reply < -1))
  expect_identical(gne_verify(solo_game(function(x) -x), 1)$gain, Inf)
  boxed_in <- two_player_game(function(x, i) x[i]^2, lower = 0, shared = function(x) sum(x) - 1)
  expect_identical(is.na(gne_verify(boxed_in, c(0.5, 2))$gain), c(TRUE, FALSE))
})

test_that("undercutting is seen, though it is a jump", {
  bertrand <- two_player_game(
    function(x, i) {
      -(x[i] - 1) *
        if (x[i] < x[3 - i]) {
          1
        } else if (x[i] == x[3 - i]) {
          0.5
        } else {
          0
        }
    },
    lower = 0,
    upper = 5
  )
  expect_equal(gne_verify(bertrand, c(2, 2))$gain, c(0.5, 0.5), tolerance = 1e-6)
  expect_false(gne_verify(bertrand, c(2, 2))$ok)
})

test_that("dust stands for zero, but a variable in small units does not", {
  corner <- two_player_game(function(x, i) x[i] * (c(1, 8)[i] - 10 + sum(x)), lower = 0)
  expect_true(gne_verify(corner, c(4.5, 1e-10))$ok)
  small <- two_player_game(
    function(x, i) if (i == 1) (x[1] - 1)^2 else (1e9 * x[2] + 1)^2,
    lower = 0
  )
  expect_false(gne_verify(small, c(1, 1e-9))$ok)
})

test_that("points near a planted equilibrium are refused", {
  for (seed in seeds(10)) {
    set.seed(seed)
    planted <- planted_game()
    game <- do.call(gne_game, planted$model)
    expect_true(gne_verify(game, planted$answer)$ok)
    expect_false(
      gne_verify(game, planted$answer + stats::rnorm(length(planted$answer), sd = 0.05))$ok
    )
  }
})

test_that("a solution is checked with its own parameters", {
  game <- two_player_game(function(x, i, p) x[i] * (sum(x) - p$size), params = list(size = 9))
  fit <- gne_solve(game, params = list(size = 30))
  expect_true(gne_verify(game, fit)$ok)
  expect_false(gne_verify(game, fit$x)$ok)
  expect_false(gne_verify(game, fit, list(size = 9))$ok)
})
