two_players <- function(cost, ...) gne_game(c(1, 1), cost, ...)

expect_rows <- function(found, expected, tolerance = 1e-6) {
  testthat::expect_equal(nrow(found), nrow(expected))
  gaps <- apply(expected, 1, function(row) min(Inf, colSums(abs(t(found) - row))))
  testthat::expect_lt(max(0, gaps), tolerance)
}

# Scalar players in [0, 1] with gradients m x + q. Tries every active set, and keeps the points
# where no player is better off at a bound or at the vertex of its parabola.
brute_force <- function(m, q) {
  own <- diag(m)
  sets <- as.matrix(expand.grid(rep(list(c(0, 1, NA)), length(q))))
  for (k in seq_len(nrow(sets))) {
    free <- is.na(sets[k, ])
    rest <- q + m %*% replace(sets[k, ], free, 0)
    if (any(free)) sets[k, free] <- solve(m[free, free], -rest[free])
  }
  is_equilibrium <- function(x) {
    slope <- drop(m %*% x + q) - own * x
    cost <- function(y) own * y^2 / 2 + slope * y
    best <- pmin(cost(0), cost(1), cost(pmin(pmax(-slope / own, 0), 1)))
    all(x >= 0 & x <= 1 & cost(x) <= best + 1e-12)
  }
  sets[apply(sets, 1, is_equilibrium), , drop = FALSE]
}

test_that("all methods agree with brute force on random games, in any units", {
  set.seed(5)
  several <- 0
  for (trial in seeds(24)) {
    n <- 2 + trial %% 3
    m <- -matrix(rnorm(n^2, 0.7), n)
    diag(m) <- runif(n, if (trial %% 2 == 0) -0.5 else 0.1, 1)
    q <- rnorm(n, sd = 0.2) - rowSums(m) / 2
    unit <- 10^runif(n, -5, 5)
    costs <- function(x) {
      y <- x / unit
      y * (drop(m %*% y) - diag(m) * y / 2 + q)
    }
    expected <- brute_force(m, q)
    several <- several + (nrow(expected) > 1)
    listed <- function(f) {
      game <- gne_game(rep(1, n), costs = f, lower = 0, upper = unit)
      found <- suppressWarnings(gne_enumerate(game, starts = 128), "gne_not_solved")
      expect_rows(t(t(found$x) / unit), expected)
      expect_true(all(found$isolated))
      found
    }
    expect_true(listed(costs)$complete)
    # A positive factor that depends on a rival leaves the equilibria as they are.
    curved <- function(x) costs(x) * exp((x / unit)[c(2:n, 1)])
    expect_true(listed(curved)$complete)
    # switch() hides the graph from the search over boxes, which leaves the one from starts.
    if (trial %% 3 == 0) {
      hidden <- function(x) switch(1 + (x[1] > unit[1] / 3), curved(x), curved(x))
      expect_false(listed(hidden)$complete)
    }
  }
  expect_gt(several, 10)
})

test_that("the four equilibria of the benchmark game are found", {
  for (unit in c(1, 1e-6, 1e6)) {
    game <- two_players(
      function(x, i) (x[i] / unit - c(2, 3)[i])^2 * (x[3 - i] / unit - c(4, 0)[i])^4,
      constraints = function(x, i) sum(c(i, 1) * x) / unit - i
    )
    found <- gne_enumerate(game)
    expect_rows(found$x / unit, rbind(c(2, -2), c(-2, 3), c(0, 1), c(1, 0)))
    expect_true(all(found$isolated))
    expect_equal(found$solutions[[2]]$x, found$x[2, ])
  }
})

test_that("close roots are told apart, and a multiple root is listed once", {
  with_gap <- function(gap) {
    gne_enumerate(two_players(function(x, i) (x[i] - x[3 - i] - (i == 2) * gap(x[1]))^2))
  }
  expect_rows(with_gap(function(t) (t - 1) * (t - 1.001))$x, rbind(c(1, 1), 1.001))
  for (order in c(2, 3, 5)) {
    found <- with_gap(function(t) (t - 1)^order)
    expect_rows(found$x, rbind(c(1, 1)), 2e-3)
    expect_true(found$isolated)
  }
})

test_that("a short continuum is not taken for a multiple root", {
  game <- two_players(function(x, i) cosh(x[i] - 1001), constraints = function(x, i) sum(x) - 2000)
  found <- gne_enumerate(game)
  expect_equal(range(found$x[, 1]) - 1000, c(-1, 1), tolerance = 1e-3)
  expect_equal(max(found$component), 1)
})

test_that("mixed strategies, with their equalities, are listed completely", {
  payoff <- function(x, i) sum(x[1:2] * x[3:4] * c(3 - i, i))
  game <- gne_game(
    c(2, 2),
    payoff,
    equalities = function(x, i) sum(x[2 * i - 1:0]) - 1,
    lower = 0,
    maximize = TRUE
  )
  found <- gne_enumerate(game)
  expect_rows(found$x, rbind(c(1, 0, 1, 0), c(0, 1, 0, 1), c(2, 1, 1, 2) / 3))
  expect_true(found$complete)
})

test_that("a continuum beside an isolated equilibrium is one component, from end to end", {
  # Replies are 4 - 2 x2 and 4.2 - 2 x1 up to the quota; they meet at (4.4, 3.8) / 3.
  cost <- function(x, i) (x[i] - c(4, 4.2)[i] + 2 * x[3 - i])^2
  for (is_linear in c(TRUE, FALSE)) {
    game <- two_players(
      if (is_linear) cost else function(x, i) cost(x, i) * (1 + x[3 - i]^2),
      constraints = function(x, i) sum(x) - 3,
      lower = c(1.3, 0),
      upper = c(2.6, Inf)
    )
    found <- gne_enumerate(game)
    expect_true(found$complete)
    expect_rows(found$x, rbind(c(1.3, 1.6), c(4.4, 3.8) / 3, c(2.6, 0)))

    # With the quota at 2.7, both want more on it for x1 in [1.4, 1.5].
    game <- two_players(game$cost, constraints = function(x, i) sum(x) - 2.7, lower = 0)
    found <- gne_enumerate(game)
    expect_equal(found$complete, is_linear)
    expect_rows(found$x[found$isolated, , drop = FALSE], rbind(c(0, 2.7), c(2.7, 0)))
    expect_equal(range(found$x[!found$isolated, 1]), c(1.4, 1.5), tolerance = 1e-6)
    expect_equal(max(found$component), 3)
  }
})

test_that("curves, surfaces and continua on a kink are sampled", {
  for (players in 2:3) {
    quota <- function(x, i) sum(x^2) - 1
    game <- gne_game(rep(1, players), function(x, i) (x[i] - 1)^2, constraints = quota)
    found <- gne_enumerate(game, starts = 32)
    expect_equal(found$component, rep(1, 17))
    expect_equal(rowSums(found$x^2), rep(1, 17))
    expect_equal(c(apply(found$x, 2, range)), rep(0:1, players), tolerance = 1e-6)
  }
  effort <- gne_enumerate(two_players(function(x, i) x[i] / 2 - min(x), lower = 1, upper = 7))
  expect_equal(c(apply(effort$x, 2, range)), c(1, 7, 1, 7), tolerance = 1e-6)
  expect_false(any(effort$isolated))
})

test_that("multipliers that are not unique leave an equilibrium isolated", {
  game <- two_players(
    function(x, i) (x[i] - 2)^2,
    shared = function(x) c(1, 1, 3) * (sum(x) - 2),
    weights = c(1, 3)
  )
  found <- gne_enumerate(game)
  expect_rows(found$x, rbind(c(0.5, 1.5)))
  expect_true(found$isolated && found$complete)
})

test_that("a game without an equilibrium is proven so, or warned of", {
  chase <- function(x, i) c(1, -1)[i] * (x[1] - x[2])^2 + x[2] / 10
  proven <- gne_enumerate(two_players(chase, lower = 0, upper = 1))
  expect_true(proven$complete)
  expect_output(print(proven), "has no equilibrium")
  curved <- two_players(function(x, i) exp(chase(x, i)), lower = 0, upper = 1)
  expect_true(gne_enumerate(curved)$complete)
  hidden <- suppressMessages(two_players(function(x, i) chase(opaque(x), i), lower = 0, upper = 1))
  expect_warning(found <- gne_enumerate(hidden, starts = 4), class = "gne_not_solved")
  expect_false(found$complete)
  expect_equal(dim(found$x), c(0, 2))
})

test_that("options are checked and honoured", {
  game <- two_players(function(x, i, p) (x[i] - tanh(p$k * x[3 - i]))^2, params = list(k = 2))
  expect_equal(nrow(gne_enumerate(game, starts = data.frame(1:2, 1:2))$x), 3)
  expect_equal(nrow(gne_enumerate(game, list(k = 0.5))$x), 1)
  expect_warning(gne_enumerate(game, time_limit = 0), class = "gne_search_ended")
  expect_error(gne_enumerate(game, starts = 0), "`starts`", class = "gne_input_error")
  expect_error(gne_enumerate(game, starts = diag(3)), "`starts`", class = "gne_input_error")
  expect_error(gne_enumerate(game, samples = 1), "`samples`", class = "gne_input_error")
  expect_error(gne_enumerate(game, list(b = 1)), "`b`", class = "gne_input_error")
})

test_that("lists print and plot", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (players in 2:3) {
    quota <- function(x, i) sum(x) - 1
    game <- gne_game(rep(1, players), function(x, i) -x[i], constraints = quota, lower = 0)
    found <- gne_enumerate(game)
    expect_output(print(found), "1 continuum; there are no others.*x1 +0 +1")
    expect_identical(plot(found), found)
  }
})

test_that("an interrupt in the exact method keeps the equilibria found", {
  skip_on_os("windows")
  # Four pairs, each at 0, 1/2 or 1. The plain function is called for each point that is listed.
  costs <- function(x) {
    getOption("gne_test_hook", function() NULL)()
    x * (1 - 2 * rev(x))
  }
  game <- gne_game(rep(1, 8), costs = costs, lower = 0, upper = 1)
  calls <- 0
  before <- options(gne_test_hook = function() {
    if ((calls <<- calls + 1) == 40) {
      tools::pskill(Sys.getpid(), tools::SIGINT)
      Sys.sleep(5)
    }
  })
  on.exit(options(before))
  expect_warning(found <- gne_enumerate(game), "interrupted", class = "gne_search_ended")
  expect_false(found$complete)
  expect_true(nrow(found$x) %in% 1:80)
  expect_equal(found$x, round(2 * found$x[, 8:1, drop = FALSE]) / 2, ignore_attr = TRUE)
})

test_that("a search may start from a point that has unknowns for kinks", {
  # Such a point is longer than the solver's own, which the run with sanitizers would show.
  first <- function(x) (x[1] - 1)^2 + log(abs(atanh(x[2] / 2) - 1.2))
  game <- gne_game(
    c(2, 2), function(x, i) if (i == 1) first(x) else (x[3] - 0.5)^2 + sin(3 * x[4]),
    constraints = function(x, i) if (i == 2) (x[2] == x[4]) - 0.6 else -1,
    lower = c(-1, 0, 0, 0), upper = c(1, 2, 4, 2)
  )
  found <- suppressWarnings(gne_enumerate(game, starts = 1, effort = 0.02))
  # The first player's cost falls without end toward a pole.
  expect_identical(nrow(found$x), 0L)
})
