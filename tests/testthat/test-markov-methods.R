race <- gne_solve(race_game())

test_that("the table has a row for each state", {
  table <- as.data.frame(race)
  expect_named(table, c(
    "lead", "effort[1]", "effort[2]", "value[north]", "value[south]", "total", "bill[1]", "bill[2]"
  ))
  expect_close(table[2:5], race_by_hand())
  expect_named(as.data.frame(race, block = "total"), c("lead", "total"))
  expect_output(print(race), "2 players in 7 states")
})

test_that("predict() reads rows, and refuses a state that has none", {
  expect_close(
    predict(race, data.frame(LEAD = c(3, -1), other = "a"))$value, race_by_hand()$value[c(7, 3), ]
  )
  expect_error(predict(race, list(lead = 0.5)), "lead = 0.5", class = "gne_input_error")
  expect_error(predict(race, list(leed = 0)), "lacks `lead`", class = "gne_input_error")
})

test_that("simulated paths follow the policy, and their discounted payoffs average to the value", {
  set.seed(5)
  before <- .Random.seed
  paths <- simulate(race, 2000, seed = 1, start = list(lead = 1), periods = 90)
  expect_identical(.Random.seed, before)
  expect_identical(paths, simulate(race, 2000, seed = 1, start = list(lead = 1), periods = 90))
  known <- race_by_hand()
  expect_close(paths[["effort[2]"]], known$effort[paths$lead + 4, 2])
  totals <- rowsum(0.9^(paths$period - 1) * paths[["payoff[north]"]], paths$sim)
  expect_lt(abs(mean(totals) - known$value[5, 1]), 4 * sd(totals) / sqrt(2000))
  expect_false(identical(simulate(race)$lead, simulate(race)$lead))
})

test_that("a finite horizon ends a path", {
  fit <- gne_solve(race_game(horizon = 3))
  expect_identical(simulate(fit, seed = 1, periods = 10)$period, 1:3)
  expect_identical(simulate(fit, seed = 1, start = list(lead = 0, period = 2))$period, 2:3)
})

test_that("plots cover one or two columns, and leave the device as it was", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(race), as.data.frame(race, block = c("effort", "value")))
  fit <- gne_solve(race_game(horizon = 3))
  expect_identical(nrow(plot(fit, "effort")), 21L)
  expect_identical(plot(fit, at = list(lead = 0))$period, 1:3)
  expect_identical(graphics::par("mfrow"), c(1L, 1L))
  expect_error(plot(fit, at = list(lead = 9)), "at\\$lead", class = "gne_input_error")
})
