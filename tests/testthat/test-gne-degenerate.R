# Convex games whose Newton matrices are singular, or dense with many constraints.

# Towns on a ring with chords. Each routes its trips to all the others over congested roads, so
# only the total on each road is unique, and one balance of each town follows from the rest.
ring_roads <- function(towns, vehicle = 1, minute = 1) {
  ahead <- function(by) (seq_len(towns) + by - 1) %% towns + 1
  from <- rep(seq_len(towns), 4)
  to <- c(ahead(1), ahead(-1), ahead(3), ahead(-3))
  empty <- minute * rep(c(2, 2, 5, 5), each = towns) * (1.5 + sin(seq_along(from)))
  capacity <- vehicle * 2000 * (2 + cos(seq_along(from)))
  trips <- vehicle * 300 * (2 + sin(outer(seq_len(towns), 2 * seq_len(towns), "+")))
  diag(trips) <- 0
  arrivals <- outer(seq_len(towns), to, "==") - outer(seq_len(towns), from, "==")
  flows <- function(x) matrix(x, length(from))
  list(
    game = gne_game(rep(length(from), towns), lower = 0, costs = function(x) {
      load <- rowSums(flows(x)) / capacity
      rep(sum(empty * capacity * (load + load^5 / 5)), towns)
    }, equalities = function(x, i) {
      drop(arrivals %*% flows(x)[, i]) - trips[i, ] + (seq_len(towns) == i) * sum(trips[i, ])
    }),
    # Wardrop: the time spent is that of the quickest routes, found here by relaxing each road.
    excess_time = function(x) {
      volume <- rowSums(flows(x))
      time <- empty * (1 + (volume / capacity)^4)
      quickest <- ifelse(diag(towns) == 1, 0, Inf)
      for (road in rep(seq_along(from), towns)) {
        quickest[, to[road]] <- pmin(quickest[, to[road]], quickest[, from[road]] + time[road])
      }
      sum(volume * time) / sum(trips * quickest) - 1
    }
  )
}

test_that("flows that are not unique, with redundant balances, are found in any units", {
  for (units in list(c(1, 1), c(1e-3, 60), c(1e-7, 1), c(1e6, 1e-6))) {
    roads <- ring_roads(12, units[1], units[2])
    fit <- gne_solve(roads$game, max_iter = 100)
    expect_true(fit$converged)
    expect_lt(abs(roads$excess_time(fit$x)), 1e-8)
  }
})

test_that("a dense linear-quadratic game has its planted answer, from far and from near", {
  set.seed(1)
  size <- 400
  owner <- rep(1:4, each = size / 4)
  noise <- matrix(rnorm(size^2), size) / sqrt(size)
  slopes <- diag(size) + crossprod(noise) + (noise - t(noise)) * outer(owner, owner, "!=")
  use <- matrix(rnorm(60 * size), 60)
  answer <- c(-1, 1, 0.5, -0.2, 0.1, 0.7, -0.6, 0.3)[sample(8, size, replace = TRUE)]
  price <- rep(c(0, 0.3), 30)
  limit <- drop(use %*% answer) + (price == 0)
  linear <- -drop(slopes %*% answer + crossprod(use, price)) - trunc(answer)
  game <- gne_game(rep(size / 4, 4), function(x, i) {
    own <- owner == i
    sum(x[own] * (slopes[own, ] %*% (x / (1 + own)) + linear[own]))
  }, lower = -1, upper = 1, shared = function(x) use %*% x - limit)
  fit <- gne_solve(game)
  expect_equilibrium(fit, answer)
  expect_equilibrium(gne_solve(game, replace(answer, 1:3, 0)), answer)
})
