# Long vectors are recorded as runs, and like elements are matched in runs. These games break such
# runs in various ways. Each is judged by complex steps through the function itself.

expect_own_slopes <- function(costs, x) {
  found <- gne_derivatives(gne_game(rep(1, length(x)), costs = costs), x)
  slope <- function(j) Im(costs(replace(x + 0i, j, x[j] + 1e-30i))[j]) / 1e-30
  expect_identical(found$method, "exact")
  expect_equal(unname(found$gradient), vapply(seq_along(x), slope, 0), tolerance = 1e-11)
}

test_that("a long traced vector can be rearranged like any other", {
  set.seed(1)
  n <- 6000
  owner <- sample(3, n, replace = TRUE)
  shift <- runif(n)
  weight <- rnorm(n)
  rearrangements <- list(
    identity,
    rev,
    function(v) c(t(matrix(v, 60))),
    function(v) v[c(2:n, 1)],
    function(v) v[seq(1.5, n + 0.5)],
    function(v) c(v[-(1:10)], v[1:10]),
    function(v) rep(v[seq(1, n, 2)], 2),
    function(v) stats::setNames(v, seq_len(n))[as.character(n:1)],
    function(v) v * (seq_len(n) != 4500),
    function(v) v * rep(c(2, 3), c(n - 1, 1)),
    function(v) {
      before <- v
      for (k in c(1, 300, n)) v[k] <- v[k]^2
      v * before
    },
    function(v) {
      shaped <- v
      dim(shaped) <- c(100, 60)
      shaped[, 7] <- 1
      c(shaped) * v
    }
  )
  for (rearranged in rearrangements) {
    costs <- function(x) x * sum(weight * rearranged(exp(x[owner] * x[1] + shift)))
    expect_own_slopes(costs, c(0.3, -0.5, 0.8))
  }
})

test_that("elements that differ in one place are kept apart, in any order", {
  set.seed(1)
  n <- 400
  orders <- list(
    rep(1:5, n / 5), rep(1:5, each = n / 5), sample(5, n, TRUE), replace(rep(1, n), 130:133, 2:5)
  )
  for (kind in orders) {
    # A rival may be the player itself, so that two operands of one formula coincide.
    rival <- replace(sample(n), seq(7, n, 7), seq(7, n, 7))
    forms <- list(
      function(own, other) exp(own * other) / (1 + own),
      function(own, other) exp(own * other) / (1 + other),
      function(own, other) sin(own * other) / (1 + own),
      function(own, other) (1 + own) / exp(own * other),
      function(own, other) exp(own * other) / (2 + 3 * own)
    )
    costs <- function(x) {
      do.call(c, lapply(seq_len(n), function(i) forms[[kind[i]]](x[i], x[rival[i]])))
    }
    expect_own_slopes(costs, runif(n))
  }
})
