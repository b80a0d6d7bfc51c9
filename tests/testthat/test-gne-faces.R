# The search over the faces of a quadratic, where its pivots are small.

# A quadratic that is convex in `n` variables and concave in a last one, which is best at 1 and
# second best at 0. The first variable has a tiny weight in the first row.
quadratic_with_small_pivot <- function(seed) {
  set.seed(seed)
  n <- sample(3:5, 1)
  m <- sample(1:2, 1)
  root <- matrix(stats::rnorm(n * n), n)
  hessian <- crossprod(root) / n + diag(10^-stats::runif(1, 0, 2), n)
  link <- stats::runif(n, -0.05, 0.05)
  rows <- matrix(stats::runif(m * n, 0.3, 1), m)
  rows[1, 1] <- 10^-stats::runif(1, 5, 7.9)
  if (m > 1 && seed %% 2 == 1) {
    rows[2, ] <- rows[1, ] + 10^-stats::runif(1, 3, 7.5) * stats::runif(n, -1, 1)
  }
  centre <- stats::runif(n, 0.3, 0.7)
  limits <- drop(rows %*% centre)
  slopes <- -drop(hessian %*% centre) - drop(crossprod(rows, stats::runif(m, 0.5, 1)))
  system <- rbind(cbind(hessian, t(rows)), cbind(rows, diag(0, m)))
  best_at <- function(z) c(solve(system, c(-slopes - z * link, limits - 1e-15), tol = 0)[1:n], z)
  cost <- function(x, tilt) {
    y <- x[1:n]
    z <- x[n + 1]
    sum(y * (hessian %*% y)) / 2 + sum(slopes * y) + z * sum(link * y) + 3 * z * (1 - z) + tilt * z
  }
  gain <- 10^-stats::runif(1, 1, 3)
  tilt <- cost(best_at(0), 0) - cost(best_at(1), 0) - gain
  game <- gne_game(n + 1, function(x, i) cost(x, tilt),
    constraints = function(x, i) drop(rows %*% x[1:n]) - limits, lower = 0, upper = 1
  )
  list(game = game, second_best = best_at(0), best = best_at(1), gain = gain)
}

test_that("a tiny weight in a row does not hide the best face", {
  for (seed in c(137, 206)) {
    problem <- quadratic_with_small_pivot(seed)
    found <- gne_verify(problem$game, problem$second_best)
    expect_false(found$proved)
    expect_gte(found$bound, problem$gain * (1 - 1e-6))
  }
  problem <- quadratic_with_small_pivot(206)
  expect_true(gne_verify(problem$game, problem$best)$proved)
})

test_that("a row that repeats the others does not stop the proof", {
  # A concave cost is least at a vertex, and those of this polytope are the permutations.
  price <- matrix(sin(1:16), 4)
  game <- gne_game(16, function(x, i) sum(price * x) - sum(x^2) - x[1] * x[6],
    equalities = function(x, i) c(rowSums(matrix(x, 4)), colSums(matrix(x, 4))) - 1,
    lower = 0, upper = 1
  )
  orders <- as.matrix(expand.grid(rep(list(1:4), 4)))
  orders <- orders[apply(orders, 1, anyDuplicated) == 0, ]
  costs <- apply(orders, 1, function(to) sum(price[cbind(1:4, to)]) - 4 - all(to[1:2] == 1:2))
  fit <- gne_solve(game, rep(0.25, 16), verbose = FALSE)
  expect_true(fit$proved)
  expect_equal(unname(fit$costs), min(costs))
})
