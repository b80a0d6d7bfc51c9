# Players who are convex whatever their rivals do. With next to no effort, nothing else can prove.

solve_without_work <- function(game, start) gne_solve(game, start, effort = 1e-9, verbose = FALSE)

test_that("a revenue is seen to be concave in each of many markets", {
  size <- 20 + 1:12
  game <- gne_game(rep(12, 3), costs = function(x) {
    sales <- matrix(x, 12)
    colSums(sales * (1 + sales / 2 - size / rowSums(sales)))
  }, lower = 0.01)
  fit <- solve_without_work(game, rep(1, 36))
  expect_true(fit$proved)
  # Each firm's condition is 1 + q = 2 * size / (9 * q).
  expect_equal(unname(fit$x), rep((sqrt(1 + 8 * size / 9) - 1) / 2, 3))
})

test_that("a term that mixes variables is weighed against the curvature of each", {
  mixing <- function(strength) {
    gne_game(2, function(x, i) sum(cosh(x) * c(9, 1)) + strength * x[1] * x[2] - 10,
      lower = -1, upper = 1
    )
  }
  expect_true(solve_without_work(mixing(0.4), c(0.1, 0.1))$proved)
  # The origin is a saddle, and the corner (1, -1) gains 6 - 10 * (cosh(1) - 1).
  found <- gne_verify(mixing(6), c(0, 0))
  expect_gte(found$bound, 6 - 10 * (cosh(1) - 1))
})

test_that("what is proved of random sums of terms is true", {
  terms <- list(
    function(u, v, r) u^2,
    function(u, v, r) u * v / 2,
    function(u, v, r) exp(u - v),
    function(u, v, r) -log(u + v + r),
    function(u, v, r) -u / (u + r),
    function(u, v, r) -u / (u + v + r),
    function(u, v, r) -u * (u + r)^-0.7,
    function(u, v, r) -v * (u + r)^-0.7,
    function(u, v, r) r * (u^2 + v^2),
    function(u, v, r) sin(4 * u) / 4
  )
  grid <- as.matrix(expand.grid(rep(list(seq(0.1, 2, length.out = 20)), 3)))
  set.seed(1)
  proved <- 0
  for (draw in 1:80) {
    chosen <- sample(terms, 4, replace = TRUE)
    pairs <- replicate(4, sample(3, 2))
    weights <- stats::runif(4, -0.3, 2)
    curvature <- stats::runif(3, 0, 4)
    cost <- function(own, r) {
      total <- 0
      for (k in 1:3) total <- total + curvature[k] * (own[[k]] - 1)^2
      for (k in 1:4) {
        total <- total + weights[k] * chosen[[k]](own[[pairs[1, k]]], own[[pairs[2, k]]], r)
      }
      total
    }
    game <- gne_game(c(3, 1), function(x, i) if (i == 1) cost(x[1:3], x[4]) else (x[4] - 1)^2,
      lower = 0.1, upper = 2
    )
    fit <- solve_without_work(game, stats::runif(4, 0.1, 2))
    if (!fit$proved) next
    proved <- proved + 1
    expect_lte(cost(fit$x[1:3], 1), min(cost(asplit(grid, 2), 1)) + 1e-9)
  }
  expect_gt(proved, 10)
})

test_that("a player who differs from those before only in a weight or a bound is read anew", {
  # A cost is convex if its wave is slight, or if its bounds keep it in one trough.
  convex <- list(list(wave = 0.1, upper = 9), list(wave = 3, upper = 2))
  for (odd in c(convex, list(list(wave = 3, upper = 9)))) {
    for (rest in convex) {
      wave <- replace(rep(rest$wave, 20), 12, odd$wave)
      game <- gne_game(rep(1, 20),
        costs = function(x) (x - 6)^2 / 10 - wave * sin(x) + x * sum(x) / 1000,
        lower = 1, upper = replace(rep(rest$upper, 20), 12, odd$upper)
      )
      expect_identical(solve_without_work(game, rep(1.5, 20))$proved, odd$wave < 1 || odd$upper < 3)
    }
  }
})
