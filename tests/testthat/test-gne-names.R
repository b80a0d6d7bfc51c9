# Unbounded, the equilibrium is north = 10/3 and south = 7/3. With south held to 1, north takes 4.
north_south <- function(...) {
  gne_game(c(north = 1, south = 1), function(x, i) x[i] * (i + sum(x) - 10), ...)
}
solved_x <- function(...) unname(gne_solve(...)$x)

test_that("costs are matched to the players, traced or not", {
  firms <- c("west", "east", "north")
  shapes <- list(
    function(profit) tapply(profit, firms, sum),
    function(profit) rowsum(profit, toupper(firms)),
    function(profit) t(rowsum(profit, firms)),
    function(profit) c(north = profit[3], west = profit[1], east = profit[2]),
    function(profit) c(east = c(q = profit[2]), north = c(q = profit[3]), west = c(q = profit[1]))
  )
  for (shape in shapes) {
    for (method in c("exact", "numerical")) {
      one <- if (method == "exact") function(x) 1 else function(x) besselJ(1e-30 * x[1], 0)
      game <- suppressMessages(gne_game(
        c(west = 1, east = 1, north = 1),
        costs = function(x) shape((100 * one(x) - sum(x) - c(10, 20, 30)) * x),
        lower = 0,
        upper = 50,
        maximize = TRUE
      ))
      fit <- gne_solve(game)
      expect_identical(fit$derivatives, method)
      expect_equal(fit$costs, c(west = 900, east = 400, north = 100), tolerance = 1e-6)
    }
  }
})

test_that("names that costs inherit from x do not move them", {
  costs <- function(x) x[2:1] * x + x^2 - c(9, 8) * x
  expect_message(game <- gne_game(c(1, 1), costs = costs, variables = c("a", "b")), "by position")
  expect_equal(solved_x(game), c(10, 7) / 3)
  twice <- function(x) c(x[1] * (sum(x) - 9), x[1] * x[2] + x[2]^2 - 8 * x[2])
  expect_warning(
    game <- gne_game(c(a = 1, b = 1), costs = twice, variables = c("a", "b")),
    "repeats `a` and lacks `b`"
  )
  expect_equal(expect_silent(solved_x(game)), c(10, 7) / 3)
  expect_error(
    gne_game(c(a = 1, b = 1), costs = function(x) c(bb = x[2]^2, a = x[1]^2)),
    "unknown name `bb`"
  )
})

test_that("bounds, weights and points follow their names", {
  for (upper in list(
    c(south = 1, north = 9),
    c(SOUTH = 1, North = 9),
    c(x2 = 1, x1 = 9),
    cbind(cap = c(south = 1, north = 9)),
    rbind(cap = c(south = 1, north = 9)),
    c(high = 9, low = 1)
  )) {
    expect_identical(expect_silent(north_south(upper = upper))$upper, c(9, 1))
  }
  expect_identical(north_south(weights = cbind(c(South = 2, North = 1)))$weights, c(1, 2))
  expect_true(gne_verify(north_south(), sort(gne_solve(north_south())$x))$ok)
  expect_true(gne_verify(north_south(), data.frame(south = 7 / 3, north = 10 / 3))$ok)

  upper_of <- function(cap) gne_game(c(a = 2, b = 2), function(x, i) sum(x^2), upper = cap)$upper
  expect_identical(upper_of(c(b = 2, a = 1)), c(1, 1, 2, 2))
  expect_identical(upper_of(c(b = 3, a = 1, b = 4, a = 2)), c(1, 2, 3, 4))
  expect_identical(upper_of(unlist(list(b = 3:4, a = 1:2))), c(1, 2, 3, 4))
  expect_identical(upper_of(cbind(b = 3:4, a = 1:2)), c(1, 2, 3, 4))
  expect_identical(upper_of(rbind(b = 3:4, a = 1:2)), c(1, 2, 3, 4))
})

test_that("names that match in part are reported", {
  expect_error(north_south(upper = c(south = 1)), "names `south` and lacks `north`")
  expect_error(north_south(upper = c(sth = 1, north = 9)), "unknown name `sth` and lacks `south`")
  expect_warning(game <- north_south(upper = c(north = 9, sth = 1)), class = "gne_odd_names")
  expect_identical(game$upper, c(9, 1))
  expect_warning(north_south(upper = c(north = 9, 1)), "no name for entry 2")
  expect_warning(gne_solve(north_south(), c(x2 = 1, x3 = 1)), "`x3`")
})

test_that("names that differ only in case stay apart", {
  game <- gne_game(c(1, 1), function(x, i) x[i]^2, variables = c("q", "Q"), upper = c(Q = 2, q = 1))
  expect_identical(game$upper, c(1, 2))
})

test_that("parameters and observations follow their names", {
  cost <- function(x, i, p) x[i] * (p$unit[i] + sum(x) - 10)
  for (unit in list(c(0, 0), c(north = 0, south = 0))) {
    game <- gne_game(c(north = 1, south = 1), cost, params = list(unit = unit))
    expect_equal(solved_x(game, params = list(Unit = c(South = 2, North = 1))), c(10, 7) / 3)
    expect_error(gne_solve(game, params = list(unit = c(sth = 2, north = 1))), "`sth`")
    for (observed in list(c(South = 7, North = 10) / 3, cbind(c(south = 7, north = 10) / 3))) {
      expect_equal(unname(coef(gne_calibrate(game, observed, "unit"))), c(1, 2), tolerance = 1e-6)
    }
  }
  unit <- matrix(1:6, 2, dimnames = list(c("a", "b"), c("u", "v", "w")))
  game <- gne_game(c(1, 1), cost, params = list(unit = 0 * unit))
  for (given in list(unit[2:1, c(3, 1, 2)], t(unit))) {
    expect_equal(gne_solve(game, params = list(unit = given))$params$unit, unit)
  }
})
