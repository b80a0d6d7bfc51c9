# Each of two firms makes a third of the demand less the tax, which costs it `rate * tax^power`.
taxed_duopoly <- function() {
  gne_game(
    c(1, 1),
    function(x, i, p) x[i] * (p$rate * p$tax^p$power + sum(x) - p$demand),
    outputs = function(x, p) list(total = sum(x)),
    params = list(demand = 20, rate = 1, power = 1, tax = 1)
  )
}

test_that("summary, vcov, confint and predict agree with nls", {
  set.seed(81)
  data <- data.frame(tax = 1:12 / 2)
  data$total <- 2 * (24 - 2 * data$tax^0.8) / 3 + rnorm(12, sd = 0.1)
  weights <- c(0, runif(11, 0.5, 2))
  free <- c("demand", "rate", "power")
  fit <- gne_calibrate(taxed_duopoly(), data, free, data["tax"], weights = weights)
  refit <- function(formula, start) {
    environment(formula) <- environment()
    stats::nls(formula, data, start, list(tol = 1e-7), weights = weights)
  }
  peer <- refit(total ~ 2 * (demand - rate * tax^power) / 3, c(demand = 24, rate = 2, power = 1))
  expect_equal(coef(summary(fit)), coef(summary(peer)), tolerance = 1e-5)
  expect_no_warning(expect_equal(vcov(fit), vcov(peer), tolerance = 1e-5))
  for (figure in list(stats::deviance, stats::df.residual, stats::nobs, stats::sigma)) {
    expect_equal(figure(fit), figure(peer))
  }
  new <- data.frame(tax = c(0.2, 9), note = "ignored")
  expect_equal(predict(fit, new)[, "total"], predict(peer, new), tolerance = 1e-6)
  expect_identical(predict(fit), fitted(fit))
  expect_output(print(summary(fit)), "Std. Error.*on 8 degrees")

  # With the power held at either end of its interval, the model is linear.
  for (power in confint(fit, "power", 0.9)) {
    held <- stats::lm(total ~ I(tax^power), data, weights = weights)
    rise <- (deviance(held) - deviance(peer)) / sigma(peer)^2
    expect_equal(rise, qt(0.95, 8)^2, tolerance = 1e-5)
  }
  wald <- coef(peer) + outer(sqrt(diag(vcov(peer))), qt(c(0.025, 0.975), 8))
  expect_equal(unname(confint(fit, method = "wald")), unname(wald), tolerance = 1e-5)
  expect_error(predict(fit, data.frame(rate = 1)), "lacks `tax`", class = "gne_input_error")
  expect_error(confint(fit, "tax"), "`parm`", class = "gne_input_error")
})

test_that("intervals cover the truth as often as they say", {
  set.seed(82)
  game <- gne_game(c(1, 1), function(x, i, p) x[i] * (exp(p$a) + sum(x) - 12), params = list(a = 1))
  trials <- 150
  covers <- replicate(trials, {
    seen <- matrix((12 - exp(1)) / 3 + rnorm(6, sd = 0.15), 3)
    limits <- confint(gne_calibrate(game, seen, "a", effort = 0), level = 0.8)
    limits[1] < 1 && 1 < limits[2]
  })
  expect_lt(abs(mean(covers) - 0.8), 3 * sqrt(0.8 * 0.2 / trials))
})

test_that("bounds and weak identification are reported", {
  doubts <- function(fit, naming) {
    expect_warning(vcov(fit), naming, class = "gne_invalid_inference")
    expect_match(summary(fit)$notes, naming, all = FALSE)
  }
  seen <- cbind(c(1, 1.2, 0.9), c(2, 2.1, 2.3))
  game <- tracking_game(c(0, 0))
  doubts(gne_calibrate(game, seen, "a", upper = c(a1 = 0.5)), "bound holds `a1`")
  doubts(gne_calibrate(game, seen, "a", upper = c(a1 = 1.05)), "bound is within.*`a1`")
  doubts(gne_calibrate(game, seen[1, ], "a"), "no more observations")
  half <- suppressWarnings(gne_calibrate(game, cbind(seen[, 1], NA), "a"))
  doubts(half, "not identify `a2`")
  expect_identical(is.na(coef(summary(half))[, 2]), c(a1 = FALSE, a2 = TRUE))
  # The data cannot tell 1 / a from 0, so no `a` is too large.
  inverse <- gne_game(1, function(x, i, p) (x - 1 / p$a)^2, params = list(a = 1))
  weak <- gne_calibrate(inverse, c(0.9, -0.3, 0.4, 0.2), "a", lower = -50)
  doubts(weak, "weakly `a`")
  expect_warning(limits <- confint(weak), "no end", class = "gne_invalid_inference")
  expect_identical(is.na(c(limits)), c(FALSE, TRUE))
})

test_that("many parameters get their errors through sparsity", {
  skip_if_not_installed("Matrix")
  set.seed(83)
  seen <- matrix(rnorm(1200, 5), 2)
  fit <- gne_calibrate(tracking_game(rep(1, 600)), seen, "a")
  error <- sqrt(mean(apply(seen, 2, var)) / 2)
  expect_equal(unname(coef(summary(fit))[, 1:2]), cbind(colMeans(seen), error, deparse.level = 0))
  expect_equal(c(confint(fit, 7)), mean(seen[, 7]) + error * qt(c(0.025, 0.975), 600))
})
