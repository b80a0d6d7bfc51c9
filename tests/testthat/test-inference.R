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
  # At a given power the model is linear, so the best fit is a root of one slope. nls() only
  # describes that point: whether its own steps converge depends on the last digits.
  linear_at <- function(power) stats::lm(total ~ I(tax^power), data, weights = weights)
  slope <- function(power) {
    sum(weights * residuals(linear_at(power)) * data$tax^power * log(data$tax))
  }
  power <- stats::uniroot(slope, c(0.5, 1.2), tol = 1e-12)$root
  best <- stats::setNames(c(c(1.5, -1.5) * coef(linear_at(power)), power), free)
  peer <- stats::nls(total ~ 2 * (demand - rate * tax^power) / 3, data, best, list(tol = 1e-3),
                     weights = weights)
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
    rise <- (deviance(linear_at(power)) - deviance(peer)) / sigma(peer)^2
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

# Firm i sells (demand - 2 * unit[i] + unit[-i]) / 3, or nothing.
unit_duopoly <- function() {
  gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand), lower = 0,
           params = list(unit = c(1, 2), demand = 10))
}

test_that("an estimate on a bound has no p-value, and degrees of freedom go by the rank", {
  sales <- data.frame(x1 = c(3.4, 3.1, 3.5), x2 = c(2.4, 2.2, 2.5))
  held <- summary(gne_calibrate(unit_duopoly(), sales, "unit", lower = c(1.5, 0)))
  expect_identical(is.na(coef(held)[, "Pr(>|t|)"]), c(unit1 = TRUE, unit2 = FALSE))
  fit <- suppressWarnings(gne_calibrate(unit_duopoly(), sales, c("unit", "demand")))
  means <- stats::lm(values ~ ind, utils::stack(sales))
  expect_equal(c(fit$df.residual, df.residual(fit), summary(fit)$df[2]), rep(4, 3))
  expect_equal(c(sigma(fit), summary(fit)$sigma), rep(sigma(means), 2))
})

test_that("a prediction stays with the equilibrium that was fitted", {
  cost <- function(x, i, p) x[i]^4 / 4 - p$a * x[i]^2 / 2 - p$b * x[i] - x[1] * x[2] / 2
  game <- gne_game(c(1, 1), cost, lower = -5, upper = 5, params = list(a = 2, b = 0))
  root <- function(b, side) uniroot(\(x) x^3 - 4 * x - b, side * c(1.5, 3), tol = 1e-12)$root
  seen <- c(root(0.1, -1), root(-0.1, 1))
  fit <- gne_calibrate(game, matrix(seen, 2, 2), "a", data.frame(b = c(0.1, -0.1)))
  predicted <- predict(fit, data.frame(b = c(-0.1, 0.1, -0.3, 0.3)))
  expect_equal(predicted[, 1], c(rev(seen), root(-0.3, 1), root(0.3, -1)), tolerance = 1e-6)
})

test_that("only what the data settle is predicted", {
  # The second firm never sold, so any unit cost from 6.5 up fits.
  sales <- data.frame(x1 = c(4.5, 5.5), x2 = 0)
  fit <- suppressWarnings(gne_calibrate(unit_duopoly(), sales, "unit", list(demand = c(10, 12)),
                                        params = list(unit2 = 9)))
  expect_warning(predicted <- predict(fit, list(demand = c(11, 13, 40))), "identify `unit2`")
  expect_equal(predicted[, "x1"], c(5, NA, NA))

  # Only the sum of two costs matters, and that is identified.
  game <- gne_game(1, function(x, i, p) x * (x + p$a + p$b - p$demand),
                   params = list(a = 0, b = 0, demand = 0))
  fit <- suppressWarnings(gne_calibrate(game, c(4, 5), c("a", "b"), list(demand = c(10, 12))))
  expect_equal(c(expect_silent(predict(fit, list(demand = 20)))), 9, tolerance = 1e-6)
})

test_that("augment() lists the data with their fit, and an edited fit is refused", {
  skip_if_not_installed("generics")
  sales <- data.frame(x1 = c(3.3, 4.1, 4.6), x2 = c(2.4, NA, 3.7))
  fit <- gne_calibrate(unit_duopoly(), sales, "unit", data.frame(demand = c(10, 12, 14)))
  table <- generics::augment(fit)
  expect_named(table, c("row", "demand", "variable", "observed", ".fitted", ".resid"))
  peer <- stats::lm(observed ~ variable + offset(demand / 3), table)
  expect_equal(table$.resid, unname(residuals(peer)), tolerance = 1e-6)
  new <- generics::augment(fit, newdata = data.frame(demand = 20))
  expect_equal(new$.fitted, unname(predict(peer, new)), tolerance = 1e-6)

  for (field in c("coefficients", "lower", "identified", "observed", "fitted", "given", "game")) {
    for (value in list("text", 1:7)) {
      edited <- replace(fit, field, list(value))
      expect_error(summary(edited), class = "gne_damaged_error")
      expect_error(print(edited), class = "gne_damaged_error")
    }
  }
})
