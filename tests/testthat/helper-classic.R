# Games for the tests of the classic interface, as lists of its arguments.

call_with <- function(f, point, game, ...) {
  changes <- list(...)
  game[names(changes)] <- changes
  do.call(f, c(list(point), game[names(game) %in% c(names(formals(f)), names(changes))]))
}

# A market with margin 10 - x1 - x2 and unit costs 1 and 2. Without limits x = (10, 7) / 3.
market <- list(
  dimx = c(1, 1),
  obj = function(z, i) z[i] * (i - 10 + z[1] + z[2]),
  grobj = function(z, i, j) z[i] + (i == j) * (i - 10 + z[1] + z[2]),
  heobj = function(z, i, j, k) (i == j) + (i == k)
)
free_solution <- c(10, 7) / 3

# With x_i <= 3: x = (3, 2.5), multipliers (0.5, 0), slacks (0, 0.5).
limited_market <- c(market, list(
  dimlam = c(1, 1), constr = function(z, i) z[i] - 3, grconstr = function(z, i, j) 1 * (i == j),
  heconstr = function(z, i, j, k) 0
))
limited_solution <- c(3, 2.5, 0.5, 0)

# With the shared x1 + x2 <= 4: x = (2.5, 1.5), and the multiplier is 2.5.
capped_market <- c(market, list(
  dimmu = 1, joint = function(z) z[1] + z[2] - 4, grjoint = function(z, j) 1,
  hejoint = function(z, j, k) 0, jacjoint = function(z) matrix(1, 1, 2)
))
capped_solution <- c(2.5, 1.5, 2.5)

# One player, whose cost has this derivative.
lone_player <- function(slope) list(dimx = 1, grobj = function(z, i, j) slope(z[[1]]))

# Strongly convex quadratic costs plus exponentials, under convex quadratic constraints that hold
# strictly at 0.
random_game <- function(seed, dimx, dimlam = 0 * dimx, dimmu = 0) {
  set.seed(seed)
  n <- sum(dimx)
  x <- function(z) unname(z[seq_len(n)])
  forms <- function(count, diagonal, tilt, weights = rep(1, n)) {
    lapply(seq_len(count), function(r) {
      noise <- matrix(rnorm(n^2, sd = diagonal / (4 * n)), n)
      list(curve = (diag(diagonal, n) + noise + t(noise)) * outer(weights, weights),
           tilt = rnorm(n, sd = tilt) * weights)
    })
  }
  value <- function(set, z) {
    vapply(set, function(f) sum(x(z) * (f$curve %*% x(z) / 2 + f$tilt)) - 1, 0)
  }
  slope <- function(set, z, j) vapply(set, function(f) sum(f$curve[j, ] * x(z)) + f$tilt[j], 0)
  bend <- function(set, j, k) vapply(set, function(f) f$curve[j, k], 0)
  costs <- forms(length(dimx), 3, 4)
  # Rivals matter little, so that they cannot leave a player without a choice.
  own <- lapply(seq_along(dimx), function(i) {
    forms(dimlam[i], 1, 1, ifelse(rep(seq_along(dimx), dimx) == i, 1, 0.1))
  })
  common <- forms(dimmu, 0.5, 0.5)
  list(
    dimx = dimx, dimlam = dimlam, dimmu = dimmu,
    obj = function(z, i) value(costs[i], z) + sum(exp(x(z) / 3)),
    grobj = function(z, i, j) slope(costs[i], z, j) + exp(z[[j]] / 3) / 3,
    heobj = function(z, i, j, k) bend(costs[i], j, k) + (j == k) * exp(z[[j]] / 3) / 9,
    constr = function(z, i) value(own[[i]], z),
    grconstr = function(z, i, j) slope(own[[i]], z, j),
    heconstr = function(z, i, j, k) bend(own[[i]], j, k),
    joint = function(z) value(common, z),
    grjoint = function(z, j) slope(common, z, j),
    hejoint = function(z, j, k) bend(common, j, k),
    jacjoint = function(z) vapply(seq_len(n), function(j) slope(common, z, j), numeric(dimmu))
  )
}

central_differences <- function(f, at) {
  columns <- lapply(seq_along(at), function(j) {
    step <- replace(0 * at, j, 1e-5)
    (f(at + step) - f(at - step)) / 2e-5
  })
  unname(do.call(cbind, columns))
}

expect_within <- function(actual, expected, distance) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(max(abs(actual - expected)), distance)
}

expect_solved <- function(result, solution, distance = 1e-5) {
  testthat::expect_equal(result$code, 1)
  expect_within(result$par[seq_along(solution)], solution, distance)
}
