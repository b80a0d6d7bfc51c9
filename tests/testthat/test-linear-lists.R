# The solutions of 0 <= x, 0 <= m x + q, x'(m x + q) = 0, by trying every set of active firms.
by_every_active_set <- function(m, q) {
  sets <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), length(q))))
  points <- apply(sets, 1, function(active) {
    x <- numeric(length(q))
    if (any(active)) x[active] <- solve(m[active, active, drop = FALSE], -q[active])
    x
  })
  t(points[, colSums(points < 0 | m %*% points + q < -1e-9) == 0, drop = FALSE])
}

test_that("lists of linear games with a dozen firms are complete in any units", {
  by_total <- function(x) unname(x[order(rowSums(x)), , drop = FALSE])
  for (seed in 1:4) {
    set.seed(seed)
    m <- matrix(runif(144, 0, 3), 12)
    diag(m) <- 1
    q <- -runif(12, 1, 2)
    unit <- 10^runif(12, -4, 4)
    costs <- function(x) x / unit * (drop(m %*% (x / unit)) - x / unit / 2 + q)
    found <- gne_enumerate(gne_game(rep(1, 12), costs = costs, lower = 0))
    expect_true(found$complete)
    expect_equal(by_total(t(t(found$x) / unit)), by_total(by_every_active_set(m, q)))
  }
})

test_that("a continuum is followed to a corner far beyond the usual size of its variables", {
  # Both want the same number, and a shared limit ends that at 1e5.
  game <- gne_game(
    c(1, 1),
    costs = function(x) rep((x[1] - x[2])^2, 2),
    shared = function(x) sum(x) - 2e5,
    lower = 0
  )
  found <- gne_enumerate(game)
  expect_true(found$complete)
  expect_equal(range(found$x[, 1]), c(0, 1e5))
})

test_that("an equilibrium stays a single point beside others of a far larger size", {
  # The replies are x2 (1 + 1e-6) - 1 and x1, which meet at 0 and at a million.
  costs <- function(x) x^2 / 2 - c((1 + 1e-6) * x[2] - 1, x[1]) * x
  found <- gne_enumerate(gne_game(c(1, 1), costs = costs, lower = 0))
  expect_true(found$complete)
  expect_equal(sort(unname(found$x[, 1])), c(0, 1e6))

  costs <- function(x) x^2 / 2 - (2 * rev(x) - 1) * x
  found <- gne_enumerate(gne_game(c(1, 1), costs = costs, lower = -1e20, upper = 1e20))
  expect_identical(sort(unname(found$x[, 1])), c(-1e20, 1, 1e20))
})
