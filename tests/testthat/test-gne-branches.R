# Branches of a sweep, against closed forms.

replying_game <- function(reply, ...) {
  two_player_game(function(x, i, p) (x[i] - reply(x[3 - i], p$t))^2, params = list(t = 0), ...)
}

# x = plogis(8 x - 4 + t) folds where 8 x (1 - x) = 1.
tipping_game <- function() replying_game(function(rival, t) plogis(8 * rival - 4 + t))
tipping_fold <- local({
  low <- (1 - sqrt(0.5)) / 2
  qlogis(low) - 8 * low + 4
})

test_that("an S-curve has three branches that meet in two folds, in any order of the grid", {
  for (grid in list(seq(-2, 2, by = 0.5), c(1, -2, 0, 2, -0.7))) {
    path <- gne_sweep(tipping_game(), list(t = grid), all = TRUE)
    expect_true(all(path$complete, path$proved))
    expect_equal(path$t, rep(grid, ifelse(abs(grid) < tipping_fold, 3, 1)))
    ends <- summary(path)
    ends <- ends[order(ends$from + ends$to), ]
    expect_equal(ends$from, c(-2, -tipping_fold, -tipping_fold), tolerance = 1e-5)
    expect_equal(ends$to, c(tipping_fold, tipping_fold, 2), tolerance = 1e-5)
    expect_equal(paste(ends$begins, ends$ends), c("grid fold", "fold fold", "fold grid"))
    expect_equal(ends$stable, c("yes", "no", "yes"))
  }
})

test_that("one path changes its branch where it jumps, and only there", {
  for (rows in c(5, 200)) {
    path <- gne_sweep(tipping_game(), list(t = seq(-3, 3, length.out = rows)), start = c(0, 0))
    expect_equal(path$branch, 1 + (path$t > tipping_fold))
    expect_equal(summary(path)$to, c(tipping_fold, 3), tolerance = 1e-5)
  }
  steep <- replying_game(function(rival, t) tanh(200 * t) + rival / 10, upper = 1)
  expect_equal(gne_sweep(steep, list(t = c(-1, -0.3, 0.4, 2)))$branch, rep(1, 4))
})

test_that("a branch may end in a fork, or because a distant reply pays", {
  # x = tanh(t x) has two more roots from t = 1.
  game <- replying_game(function(rival, t) tanh(t * rival))
  ends <- summary(gne_sweep(game, list(t = c(0.3, 0.8, 1.3, 2)), all = TRUE))
  expect_equal(ends$begins, c("grid", "fork", "fork"))
  expect_equal(ends$from, c(0.3, 1, 1), tolerance = 1e-4)
  expect_equal(ends$stable, c("partly", "yes", "yes"))

  # The deeper of two valleys changes at t = 0.
  valleys <- gne_game(1, function(x, i, p) (x^2 - 1)^2 + p$t * x, params = list(t = 1))
  ends <- summary(gne_sweep(valleys, list(t = c(-0.5, -0.2, 0.3)), all = TRUE))
  expect_equal(c(ends$ends[1], ends$begins[2]), rep("distant reply", 2))
  expect_lt(max(abs(c(ends$to[1], ends$from[2]))), 1e-4)
})

test_that("rows with no equilibrium, missing values or a second parameter keep their places", {
  game <- two_player_game(
    function(x, i, p) c(1, p$t)[i] * (x[1] - x[2])^2 + (i == 2) * (x[2] - p$aim)^2,
    lower = 0,
    upper = 1,
    params = list(t = 1, aim = 0.5)
  )
  grid <- expand.grid(t = c(-3, NA, 0, 1), aim = c(0.4, 0.5))
  expect_warning(path <- gne_sweep(game, grid, all = TRUE), "2 of 8 rows .2 undefined")
  expect_equal(path$status, rep(c("no_equilibrium", "undefined", "solved", "solved"), 2))
  expect_equal(path$branch, c(NA, NA, 1, 1, NA, NA, 2, 2))
  expect_equal(path$complete, !is.na(grid$t))
  expect_equal(nrow(gne_sweep(game, grid[0, ], all = TRUE)), 0)
  expect_error(gne_sweep(game, grid, all = NA), "`all`", class = "gne_input_error")
})

test_that("whole choices change their branch with their values", {
  game <- gne_game(1, function(x, i, p) (x - p$t)^2, lower = 0, upper = 9, integer = TRUE,
                   params = list(t = 0))
  for (all in c(FALSE, TRUE)) {
    path <- gne_sweep(game, list(t = c(0.8, 1.2, 1.9, 2.1)), all = all)
    expect_equal(path$branch, c(1, 1, 2, 2))
    expect_equal(summary(path)$to, c(1.5, 2.1), tolerance = 1e-4)
  }
})

test_that("the diagram reaches the folds, and results have ggplots", {
  path <- gne_sweep(tipping_game(), list(t = seq(-2, 2, by = 0.5)), all = TRUE)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(path), path)
  skip_if_not_installed("ggplot2")
  drawn <- function(result, ...) {
    plot <- ggplot2::autoplot(result, ...)
    expect_silent(print(plot))
    plot$data
  }
  diagram <- drawn(path, "x1")
  expect_equal(diagram$value, plogis(8 * diagram$value - 4 + diagram$at), tolerance = 1e-6)
  unstable <- diagram$at[diagram$stability == "unstable"]
  expect_equal(range(unstable), c(-1, 1) * tipping_fold, tolerance = 1e-5)

  found <- gne_enumerate(tipping_game())
  expect_equal(as.character(drawn(found)$stability), c("stable", "unstable", "stable"))
  expect_equal(drawn(found$solutions[[2]])$value, c(0.5, 0.5))
  three <- gne_enumerate(gne_game(rep(1, 3), function(x, i) (x[i] - i)^2))
  expect_equal(drawn(three)$value, 1:3)
  runs <- gne_benchmark(gne_example("river_basin"), rbind(c(5, 5, 5)))
  expect_equal(nlevels(drawn(runs, top = 3)$solver), 3)
})
