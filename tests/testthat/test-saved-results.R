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

# The same firms, saved by 1.1.0 and by 1.2.0, at a demand of 12. They sell 4 and 3, a total of 5
# takes a demand of 9, and sales of 5 and 4 one of 15. Merged, the cheaper firm sells 5.5.
test_that("every kind of result of formats 2 and 3 opens whole", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (file in c("format-2-results.rds", "format-3.rds")) {
    results <- readRDS(test_path("fixtures", file))
    for (result in results) {
      expect_output(print(result))
      expect_gt(nrow(as.data.frame(result)), 0)
    }
    for (kind in c("equilibria", "sweep", "design", "calibration", "benchmark")) {
      expect_no_error(plot(results[[kind]]))
    }
    expect_equal(unname(results$verification$gain), c(2.25, 2.25))
    expect_equal(results$sweep$x1, c(3, 4))
    expect_equal(unname(c(coef(results$design), coef(results$calibration))), c(9, 15))
    expect_equal(c(predict(results$calibration)), c(x1 = 5, x2 = 4))
    expect_equilibrium(gne_solve(results$equilibria$game), c(4, 3))
    expect_equilibrium(gne_solve(results$merged$game), c(5.5, 0))
  }
})

test_that("the optima of format 2 are not called proved", {
  results <- readRDS(test_path("fixtures", "format-2-results.rds"))
  for (kind in c("design", "calibration", "stackelberg")) {
    expect_identical(upgrade(results[[kind]], "x")[c("proved", "bound")],
                     list(proved = FALSE, bound = Inf))
  }
  expect_identical(upgrade(results$equilibria, "x")$stable, NA)
})

# North leads. Over time, each firm matches a state that alternates between 1 and 2, and pays it.
test_that("the kinds of game that format 3 added are solved again", {
  results <- readRDS(test_path("fixtures", "format-3.rds"))
  again <- function(kind) gne_solve(results[[kind]]$game)
  expect_equilibrium(again("staged"), c(6, 2))
  expect_equal(unname(again("markov")$vars$value[, 1]), c(8, 10) / 3)
  expect_equilibrium(again("table"), c(1 / 2, 1 / 2, 1 / 3, 2 / 3))
  expect_equilibrium(again("logit"), c(1, 3) / 4)
  expect_equal(gne_mixed(results$mixed$game)$costs, c(0.5, -0.5))
})
