test_that("splines reproduce a polynomial of their degree on uneven levels", {
  for (count in c(2:6, 30)) {
    levels <- cumsum(1 + sin(seq_len(count))^2)
    weights <- utils::head(c(1, -2, 0.5, 0.1), count)
    curve <- function(at) c(outer(at, seq_along(weights) - 1, "^") %*% weights)
    index <- index_states(cbind(s = rev(levels)))
    splines <- list(s = new_spline(levels))
    at <- seq(min(levels), max(levels), length.out = 23)
    coefficients <- spline_coefficients(index, splines, cbind(curve(rev(levels))))
    expect_close(
      interpolated(interpolation(index, splines, list(s = at)), coefficients), curve(at), 1e-11
    )
  }
})

test_that("a linear-quadratic game has the feedback rules of the Riccati equations", {
  motion <- rbind(c(0.7, 0.2), c(-0.1, 0.6))
  push <- rbind(c(1, 0.2), c(0, 0.8))
  weights <- list(diag(c(1, 0.2)), rbind(c(0.5, 0.1), c(0.1, 1)))
  states <- expand.grid(s1 = seq(-1, 1, 0.5), s2 = c(-1, -0.6, 0, 0.3, 0.7, 1))
  game <- quadratic_game(motion, push, weights, states)
  fit <- gne_solve(game)
  known <- quadratic_by_hand(motion, push, weights)
  expect_true(fit$converged)
  expect_false(fit$proved || gne_verify(game, fit)$proved)
  expect_lt(fit$gain_between, 1e-9)
  expect_match(fit$message, "largest gain")
  at <- cbind(s1 = c(0.13, -0.9), s2 = c(0.5, 0.21))
  found <- predict(fit, at)
  expect_close(found$u, -at %*% t(known$rule))
  expect_close(found$value, lapply(known$values, function(v) rowSums((at %*% v) * at)))
  path <- simulate(fit, start = at[1, ], periods = 2)
  expect_close(path[2, c("s1", "s2")], (motion - push %*% known$rule) %*% at[1, ])
})

test_that("bounds narrow what is recorded, and not the answer", {
  push <- rbind(c(1, 0.5))
  weights <- list(matrix(0.02), matrix(0.03))
  states <- data.frame(s = seq(-1, 1, length.out = 41))
  fit <- gne_solve(quadratic_game(matrix(0.8), push, weights, states, limit = 0.1, horizon = 3))
  known <- quadratic_by_hand(matrix(0.8), push, weights, periods = 3)
  expect_close(predict(fit, list(s = 0.77, period = 1))$u, -0.77 * known$rule)
})

# Each fleet takes a share of the stock, and the rest grows by a power, times a lasting shock.
fishery <- function(rows, least = 0.02) {
  season <- gne_game(
    vars = list(share = two_firms(0.05, 0.45)), params = list(stock = 1, warm = 0, power = 0.5),
    costs = function(x, p) log(x$share * p$stock), maximize = TRUE
  )
  states <- expand.grid(stock = exp(seq(log(least), 0, length.out = rows)), warm = 0:1)
  gne_markov(season, states, discount = 0.9, transition = function(x, p) {
    grown <- (1 - 0.1 * p$warm) * (p$stock * (1 - sum(x$share)))^p$power
    list(stock = grown, warm = c(p$warm, 1 - p$warm), probability = c(0.8, 0.2))
  })
}
fishery_share <- function(power) (1 - 0.9 * power) / (2 - 0.9 * power)

test_that("a continuous state may stand beside one with chance, and move with a parameter", {
  game <- fishery(20)
  fit <- gne_solve(game)
  expect_close(fit$vars$share, rep(fishery_share(0.5), 80), 1e-3)
  moved <- gne_solve(game, fit, list(power = 0.7))
  expect_close(moved$vars$share, rep(fishery_share(0.7), 80), 1e-3)
  expect_gt(gne_solve(fishery(8))$gain_between, 10 * fit$gain_between)
})

test_that("an answer that leaves the grid is not solved", {
  game <- fishery(6, least = 0.5)
  expect_warning(fit <- gne_solve(game), "stock = 0.5.*outside the range", class = "gne_not_solved")
  expect_false(fit$converged)
  expect_false(gne_verify(game, fit)$ok)
})

test_that("a fine grid does not magnify the errors of interpolation, and a limit is kept", {
  season <- gne_game(
    vars = list(catch = two_firms(1e-6)), params = list(stock = 1), maximize = TRUE,
    costs = function(x, p) log(x$catch), shared = function(x, p) sum(x$catch) - 0.98 * p$stock
  )
  stock <- seq(0.05, 1, length.out = 150)
  regrow <- function(x, p) list(stock = sqrt(p$stock - sum(x$catch)))
  fit <- gne_solve(gne_markov(season, data.frame(stock), regrow, 0.9))
  expect_close(fit$vars$catch / stock, rep(fishery_share(0.5), 300), 1e-6)
})

test_that("a player alone keeps splines, and their error falls as the grid is refined", {
  period <- gne_game(
    1, costs = function(x, p) log(x * p$cake), params = list(cake = 1),
    lower = 0.3, upper = 0.8, maximize = TRUE
  )
  regrow <- function(x, p) list(cake = sqrt((1 - x) * p$cake))
  fits <- lapply(c(12, 48), function(rows) {
    gne_solve(gne_markov(period, data.frame(cake = seq(0.2, 1, length.out = rows)), regrow, 0.9))
  })
  expect_close(fits[[2]]$vars$x, rep(1 - 0.45, 48), 1e-5)
  expect_lt(fits[[2]]$error_between, fits[[1]]$error_between / 50)
})
