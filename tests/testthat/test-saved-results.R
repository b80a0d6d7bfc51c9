# Results saved by 1.0.0. Two firms with unit costs of 1 and 2 sell at `demand` less their total, so
# a firm sells a third of `demand`, less twice its own cost, plus its rival's.
saved <- readRDS(test_path("fixtures", "format-1-results.rds"))

test_that("every kind of saved result prints and plots", {
  expect_output(print(saved$sweep), "3 rows: 3 solved")
  expect_output(print(saved$equilibria), "there are no others")
  expect_output(print(saved$design), "demand +9")
  expect_output(print(saved$calibration), "unit1 +0.95")
  expect_output(print(saved$stackelberg), "x1 = 6")
  expect_output(print(saved$verification), "Not an equilibrium")
  expect_output(print(summary(saved$benchmark)), "Newton none")

  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (result in saved[names(saved) != "verification"]) {
    expect_no_error(plot(result))
  }
})

test_that("every kind of saved result gives its tables", {
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(saved$sweep)$value, c(3, 2, 4, 3, 5, 4))
  expect_equal(generics::tidy(saved$equilibria)$value, c(4, 3))
  expect_equal(generics::tidy(saved$design)$estimate, 9)
  expect_equal(generics::tidy(saved$calibration)$estimate, c(0.95, 1.9))
  expect_equal(generics::tidy(saved$stackelberg)$value, c(6, 2))
  expect_equal(generics::tidy(saved$verification)$gain, c(1, 0.25))
  expect_equal(generics::tidy(saved$benchmark)$verified, 1)
  for (result in saved) {
    expect_identical(nrow(generics::glance(result)), 1L)
    expect_gt(nrow(as.data.frame(result)), 0)
  }
})

test_that("the solutions in saved results are starts", {
  game <- saved$equilibria$game
  starts <- list(
    saved$equilibria$solutions[[1]],
    saved$design$solution,
    saved$repeated$solution,
    saved$stackelberg
  )
  for (start in starts) {
    expect_equilibrium(gne_solve(game, start), c(4, 3))
  }
})

test_that("a saved calibration has standard errors, unless they need the `given` that it lacks", {
  # Two observations, each 0.1 off in both variables.
  jacobian <- rbind(c(-2, 1), c(1, -2)) / 3
  expect_equal(unname(vcov(saved$repeated)), 0.04 / 2 * solve(2 * crossprod(jacobian)))

  outline <- summary(saved$calibration)
  expect_equal(unname(outline$coefficients[, 1:2]), cbind(c(0.95, 1.9), NA))
  expect_equal(outline$sigma, sqrt(sum(residuals(saved$calibration)^2, na.rm = TRUE) / 3))
  expect_output(print(outline), "saved without")
  expect_warning(limits <- confint(saved$calibration), class = "gne_invalid_inference")
  expect_warning(covariance <- vcov(saved$calibration), class = "gne_invalid_inference")
  expect_true(all(is.na(c(limits, covariance))))
  expect_equal(c(predict(saved$calibration, data.frame(demand = 9))), c(3, 2.05))
})

test_that("a saved calibration has its totals", {
  # Two observations, each 0.1 off in both variables, for two parameters.
  fit <- saved$repeated
  expect_equal(c(nobs(fit), df.residual(fit), deviance(fit), sigma(fit)), c(4, 2, 0.04, sqrt(0.02)))
  expect_equal(nobs(saved$calibration), 5)
})
