leader_and_follower <- function(top, low, ...) {
  gne_game(c(1, 1), costs = function(x) c(top(x[1], x[2]), low(x[1], x[2])), ...)
}

test_that("a leader wins a tie, and the result is proved", {
  # A grant of 2 just covers the cost of a project that is worth 7 to the giver.
  game <- leader_and_follower(function(x, y) x - 7 * y, function(x, y) (2 - x) * y,
                              lower = 0, upper = c(2, 1))
  fit <- suppressWarnings(gne_stackelberg(game, 1), classes = "gne_not_unique")
  expect_equal(unname(fit$x), c(2, 1))
  expect_true(fit$proved)
  expect_lt(fit$bound, 1e-5)
})

test_that("a leader who mixes gets what the best follower's action allows", {
  set.seed(81)
  for (trial in seeds(5)) {
    mine <- matrix(runif(6, 0, 9), 2)
    theirs <- matrix(runif(6, 0, 9), 2)
    game <- gne_game(
      c(2, 3),
      function(x, i) sum(x[1:2] * list(mine, theirs)[[i]] %*% x[3:5]),
      equalities = function(x, i) sum(x[list(1:2, 3:5)[[i]]]) - 1,
      lower = 0,
      maximize = TRUE
    )
    # The optimum is a pure strategy, or one at which two of the follower's actions tie.
    gaps <- apply(utils::combn(3, 2), 2, function(pair) theirs[, pair[1]] - theirs[, pair[2]])
    shares <- c(0, 1, gaps[2, ] / (gaps[2, ] - gaps[1, ]))
    best <- max(vapply(shares[shares >= 0 & shares <= 1], function(share) {
      gains <- c(share, 1 - share) %*% theirs
      max((c(share, 1 - share) %*% mine)[gains >= max(gains) - 1e-12])
    }, 0))
    fit <- suppressWarnings(gne_stackelberg(game, 1), classes = "gne_not_unique")
    expect_equal(fit$costs[[1]], best, tolerance = 1e-6, label = trial)
    expect_true(fit$proved, label = trial)
  }
})

test_that("an incumbent deters an entrant who has a fixed cost", {
  # The entrant earns ((30 - x) / 2)^2 - 16, which is 0 at x = 22. Then the leader earns 176, where
  # sharing the market would give it 112.5.
  game <- gne_game(c(1, 1), function(x, i) x[i] * (30 - sum(x)) - (i == 2) * 16 * (x[i] > 0),
                   lower = 0, upper = 30, maximize = TRUE)
  expect_equal(unname(gne_stackelberg(game, 1)$x), c(22, 0), tolerance = 1e-6)
})

test_that("a follower's lesser valley does not count, however much the leader would like it", {
  # The follower's wells are near -1 and 1, and the lower one has the sign of x.
  low <- function(x, y) (y^2 - 1)^2 - x * y
  top <- function(x, y) (x - 0.8)^2 + y
  fit <- gne_stackelberg(leader_and_follower(top, low, lower = -2, upper = 2), 1)
  expect_equal(unname(fit$x), c(0, -1), tolerance = 1e-6)
  expect_true(fit$proved)
})

test_that("a leader does not profit from the tolerance of a follower who is nearly indifferent", {
  # For x < 0 the follower prefers y = -1 to y = 1, but only by 2 |x|^3.
  game <- leader_and_follower(function(x, y) x / 2 - y, function(x, y) x * y^2 - y * x^3,
                              lower = c(-0.5, -1), upper = c(0.5, 1))
  fit <- suppressWarnings(gne_stackelberg(game, 1), classes = "gne_not_unique")
  expect_equal(fit$costs[[1]], -1, tolerance = 1e-5)
})

test_that("a descent toward a kink at 0 ends", {
  game <- leader_and_follower(function(x, y) 6 * y^2 - x, function(x, y) y^4 - 2 * x * y^2,
                              lower = -1, upper = 1)
  fit <- suppressWarnings(gne_stackelberg(game, 1, effort = 0.1), classes = "gne_not_unique")
  expect_true(fit$converged)
  expect_equal(fit$costs[[1]], 0)
})

test_that("a leader's whole choices are searched, and a follower's are refused", {
  # The leader earns x (10.6 - x) / 2.
  market <- function(integer) {
    gne_game(c(1, 1), costs = function(x) x * (sum(x) - 10.6), lower = 0, upper = 20,
             integer = integer)
  }
  fit <- gne_stackelberg(market(c(TRUE, FALSE)), 1)
  expect_equal(unname(fit$x), c(5, 2.8))
  expect_true(fit$proved)
  expect_error(gne_stackelberg(market(TRUE), 1), "`integer`", class = "gne_input_error")
})

test_that("a design finds a narrow well, and its bound covers it when effort is too small", {
  loss <- function(x, p) (x - 2)^2 / 20 - 3 * exp(-((x - 6.3) / 0.02)^2)
  least <- stats::optimize(loss, c(6.28, 6.32), tol = 1e-12)$objective
  best <- gne_design(tracking_game(1), loss, "a", 0, 10)
  expect_equal(best$value, least, tolerance = 1e-6)
  expect_true(best$proved)
  for (effort in c(0, 1e-5, 1e-4)) {
    rough <- gne_design(tracking_game(1), loss, "a", 0, 10, effort = effort)
    expect_lte(rough$value - rough$bound, least + 1e-9)
    expect_true(!rough$proved || rough$value < least + 1e-5)
  }
})

test_that("what cannot be recorded, or branches, is never called proved", {
  hidden <- function(x, p) through_text((x - 3)^2 + 1)
  best <- gne_design(tracking_game(1), hidden, "a", 0, 10)
  expect_equal(c(best$converged, best$proved), c(TRUE, FALSE))
  expect_match(best$message, "best choice found.*could not be recorded")
  stepped <- function(x, p) {
    for (edge in 7.01) if (x > edge && x < edge + 1e-3) return(-5)
    (x - 3)^2 + 1
  }
  best <- gne_design(tracking_game(1), stepped, "a", 0, 10)
  expect_true(!best$proved || best$value == -5)
})

test_that("the bounds of random designs hold on a grid", {
  shapes <- list(
    function(x, k) sin(k[1] * x[1]) * x[2] + k[2] * x[2]^2 / 5,
    function(x, k) abs(x[1] - k[1]) * log(1 + x[2]) - sqrt(x[1] + k[2]),
    function(x, k) exp(-x[1] * x[2]) * k[1] - min(x[1], k[2]) / (1 + x[2]),
    function(x, k) (x[1] > k[1]) * (x[2] - k[2]) + x[1]^1.5 / 4 - tanh(x[2] - x[1])
  )
  grid <- as.matrix(expand.grid(seq(0, 4, by = 0.1), seq(0, 4, by = 0.1)))
  set.seed(82)
  for (trial in seeds(8)) {
    k <- runif(2, 1, 3)
    shape <- shapes[[1 + trial %% length(shapes)]]
    best <- gne_design(tracking_game(c(1, 1)), function(x, p) shape(x, k), "a", 0, 4, effort = 0.2)
    least <- min(apply(grid, 1, shape, k))
    expect_lte(best$value - best$bound, least + 1e-9, label = trial)
    expect_lte(best$value, least + 1e-5, label = trial)
  }
})

test_that("a fit finds data that lie on another branch", {
  # Beyond a strength of 1, m = tanh(strength * m) has two more roots.
  game <- gne_game(vars = list(m = gne_var(lower = -1, upper = 1)), params = list(strength = 0.4),
                   conditions = function(x, p) list(m = x$m - tanh(p$strength * x$m)))
  fit <- gne_calibrate(game, 0.8, "strength", lower = 0, upper = 5)
  expect_equal(coef(fit), c(strength = atanh(0.8) / 0.8), tolerance = 1e-6)
  expect_true(fit$proved)
})

test_that("a guard of ten sites is proved best, by the level to which it can hold the thief", {
  # The game is zero-sum, so the guard evens out the thief's gains at the sites that it covers.
  worth <- seq(2, 11)
  game <- gne_game(
    c(10, 10),
    function(x, i) c(1, -1)[i] * sum(x[11:20] * worth * (1 - x[1:10])),
    constraints = function(x, i) if (i == 1) sum(x[1:10]) - 3,
    equalities = function(x, i) if (i == 2) sum(x[11:20]) - 1,
    lower = 0,
    upper = 1
  )
  level <- stats::uniroot(function(v) sum(pmax(0, 1 - v / worth)) - 3, c(0, 11), tol = 1e-12)$root
  fit <- suppressWarnings(gne_stackelberg(game, 1), classes = "gne_not_unique")
  expect_equal(fit$costs[[1]], level, tolerance = 1e-6)
  expect_true(fit$proved)
})

test_that("a leader who likes a follower to mix gets that mixture", {
  game <- leader_and_follower(function(x, y) (y - 0.3)^2 + x, function(x, y) (x - 0.01) * y,
                              lower = 0, upper = 1)
  fit <- suppressWarnings(gne_stackelberg(game, 1), classes = "gne_not_unique")
  expect_equal(unname(fit$x), c(0.01, 0.3), tolerance = 1e-6)
})
