# A cost that falls until the numbers end.

test_that("a cubic cost is proved to have no minimum, though its best value overflows", {
  cost <- function(x, i) if (i == 1) x[1]^3 / 3 + x[1] else (x[2] - x[1])^2
  fit <- suppressWarnings(gne_solve(gne_game(c(east = 1, west = 1), cost), c(1, 3)))
  expect_identical(fit$status, "unbounded")
  expect_match(fit$message, "east has no best reply")
})
