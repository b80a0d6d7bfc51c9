# Firm i sells (demand - 2 * unit[i] + unit[-i]) / 3.
two_sellers <- function(...) {
  gne_game(c(north = 1, south = 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand),
           lower = 0, params = list(unit = c(1, 2), demand = 10, ...))
}
sold <- function(...) unname(suppressMessages(gne_solve(...))$x)

test_that("64-bit integers are read as their numbers", {
  skip_if_not_installed("bit64")
  long <- bit64::as.integer64
  cost <- function(x, i, p) x[i] * (p$firms$unit[i] + sum(x) - p$demand)
  params <- list(firms = data.frame(unit = long(1:2)), demand = long(10))
  game <- gne_game(long(c(1, 1)), cost, upper = long(c(9, 1)), params = params, weights = long(1:2))
  expect_equal(sold(game, long(c(1, 1))), c(4, 1))
  expect_equal(sold(game, params = list(demand = long(12))), c(5, 1))
  expect_equal(gne_sweep(game, data.frame(demand = long(c(12, 14))))$x1, c(5, 6))
  fit <- gne_calibrate(game, data.frame(x1 = long(6)), "demand", lower = long(11))
  expect_equal(coef(fit), c(demand = 14))
  block <- gne_var(long(c(2030, 2040)), long(7), upper = long(3:4), start = long(1))
  expect_identical(
    list(block$labels[[1]], levels(block$owner), block$upper, block$start),
    list(c("2030", "2040"), "7", c(3, 4), c(1, 1))
  )
  demand <- long(9)
  expect_error(gne_game(1, function(x, i) x * (x - demand)), "64-bit", class = "gne_input_error")
})

test_that("values follow the names of the owners of a block", {
  firms <- c("north", "south")
  cap <- c(south = 1, north = 9)
  expect_identical(gne_var(2, firms, upper = cap)$upper, c(9, 1))
  expect_identical(gne_var(c("coal", "gas"), firms, upper = cbind(cap))$upper, c(9, 1))
  expect_identical(gne_var(list(firm = 2, time = 2), firms, upper = cap)$upper, c(9, 1, 9, 1))
  table <- cbind(cap, 2 * cap)
  expect_identical(gne_var(list(firm = 2, time = 2), firms, upper = table)$upper, c(9, 1, 18, 2))
  expect_error(gne_var(2, firms, upper = cap[1]), "names one entry", class = "gne_input_error")
  expect_error(gne_var(2, lower = -rev(cap), upper = cap), "different orders")
  mirrored <- gne_game(vars = list(e = gne_var(2, firms, 0, 1)),
                       costs = function(x) x$e * (x$e / 2 + 3 * rev(x$e) - 2))
  point <- c(South = 1, North = 0)
  for (start in list(point, list(e = point), c(e2 = 1, e1 = 0))) {
    expect_equal(sold(mirrored, start), c(0, 1))
  }
})

test_that("a table of one row is one label", {
  expect_identical(gne_var(data.frame(year = 2030))$labels, list(year = "2030"))
  expect_identical(gne_var(list(year = 3))$shape, 3L)
})

test_that("nested parameters follow their labels", {
  with_firms <- function(firms, read = function(firms, i) firms$unit[i]) {
    gne_game(c(1, 1), function(x, i, p) x[i] * (read(p$firms, i) + sum(x) - 10),
             params = list(firms = firms))
  }
  replaced <- function(old, new, ...) sold(with_firms(old, ...), params = list(firms = new))
  named <- data.frame(unit = c(1, 2), row.names = c("a", "b"))
  keyed <- data.frame(name = c("a", "b"), unit = c(1, 2))
  expect_equal(replaced(0 * named, named[2:1, , drop = FALSE]), c(10, 7) / 3)
  expect_equal(replaced(list(unit = c(a = 0, b = 0)), list(unit = c(b = 2, a = 1))), c(10, 7) / 3)
  by_place <- function(firms, i) firms[[i]]$unit
  listed <- list(a = list(unit = 1), b = list(unit = 2))
  expect_equal(replaced(listed, rev(listed), by_place), c(10, 7) / 3)
  expect_error(replaced(keyed, keyed[2:1, ]), "another order", class = "gne_ambiguous_error")
  by_key <- function(firms, i) firms$unit[firms$name == letters[i]]
  expect_equal(replaced(keyed, keyed[2:1, ], by_key), c(10, 7) / 3)
  expect_equal(replaced(keyed, transform(keyed, unit = 2:1)), c(7, 10) / 3)
})

test_that("the rows of a fit's tables are matched, and an unknown weight is refused", {
  sales <- data.frame(x1 = c(14, 12, 10) / 3, row.names = c("mar", "feb", "jan"))
  given <- data.frame(demand = c(10, 12, 14), row.names = c("jan", "feb", "mar"))
  fit <- function(...) gne_calibrate(two_sellers(), free = "unit1", params = list(unit1 = 0), ...)
  expect_equal(fit(sales, given = given)$rmse, 0)
  odd <- replace(sales, "x1", c(9, 4, 10 / 3))
  expect_equal(coef(fit(odd, given = given, weights = c(jan = 1, feb = 1, mar = 0))), c(unit1 = 1))
  expect_error(fit(odd, given = given, weights = c(NA, 1, 1)), "weight of NA")
  expect_error(fit(odd, given = given, weights = data.frame(x1 = c(NA, 1, 1))), "weight of NA")
  both <- data.frame(x1 = sales$x1, demand = c(14, 12, 10))
  expect_error(fit(both, given = data.frame(demand = c(10, 12, 14))), "different orders")
})

test_that("a parameter that nothing reads is not varied", {
  unread <- function(code, name) expect_error(code, name, class = "gne_input_error")
  tax <- 0
  shadowed <- gne_game(1, function(x, i, p) if (x > 0) x * (x + tax - 4) else 0, lower = 1,
                       params = list(tax = 0))
  unread(gne_sweep(shadowed, data.frame(tax = 0:1)), "`tax`, which no function reads")
  unread(gne_sweep(two_sellers(tax = 0), data.frame(demand = 9:10, tax = 0:1)), "names `tax`,")
  unread(gne_design(two_sellers(tax = 1), function(x, p) sum(x), c("demand", "tax"), 0, 9), "`tax`")
  spare <- gne_game(1, function(x, i, p) (x - p$goal[i])^2, params = list(goal = 1:2))
  unread(gne_sweep(spare, data.frame(goal2 = 0:1)), "`goal2`")

  best <- gne_design(two_sellers(tax = 1), function(x, p) (p$tax - x[1])^2, "tax")
  expect_equal(coef(best), c(tax = 10 / 3), tolerance = 1e-6)
  late <- gne_game(1, function(x, i, p) (x - 90)^2 + if (x > 80) p$fee * (x - 80) else 0,
                   params = list(fee = 0))
  expect_equal(gne_sweep(late, data.frame(fee = c(0, 2)))$x1, c(90, 89))
  product <- gne_game(1, function(x, i, p) (x - p$a * p$b)^2, params = list(a = 0, b = 0))
  expect_equal(gne_sweep(product, data.frame(a = 0:2, b = 0:2))$x1, c(0, 1, 4))
})

test_that("a label that is not valid text is reported like any other", {
  label <- "caf\xe9"
  Encoding(label) <- "UTF-8"
  upper <- stats::setNames(c(9, 1), c("north", label))
  expect_warning(
    gne_game(c(north = 1, south = 1), costs = function(x) x^2, upper = upper),
    "caf<e9>",
    class = "gne_odd_names"
  )
})

test_that("a list of variational equilibria says that it is one", {
  split <- gne_game(c(1, 1), function(x, i) (x[i] - 1 / i)^2, shared = function(x) sum(x) - 1)
  expect_output(print(gne_enumerate(split)), "no others with a common price")
})

test_that("a condition that is not finite is named, and not the one furthest off", {
  game <- gne_game(vars = list(w = gne_var(2, lower = 0)),
                   conditions = function(x) list(w = c(x$w[1] - 1, 0 * log(x$w[2]))))
  part <- function(x) undefined_part(list(game = game, x = x), "the condition for `w[1]`", 1e-11)
  expect_identical(part(c(1, 0)), "the condition for `w[2]`")
  expect_identical(part(c(1, 1)), "a derivative of the functions")
})
