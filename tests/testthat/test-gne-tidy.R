# Two firms with unit costs 1 and 2 sell in two hours, at demands `demand` and twice that.
hourly_market <- function(outputs = NULL) {
  firms <- factor(c("west", "east"))
  gne_game(
    vars = list(
      q = gne_var(list(firm = firms, hour = 2), owner = firms, lower = 0),
      price = gne_var(list(hour = 2), anticipated_by = TRUE)
    ),
    costs = function(x, p) rowSums(outer(1:2, x$price, "-") * x$q),
    conditions = function(x, p) list(price = colSums(x$q) + x$price - p$demand * 1:2),
    outputs = outputs,
    params = list(demand = 9)
  )
}
hourly_q <- function(firm, hour, demand) (demand * hour + ifelse(firm == "west", 0, -3)) / 3
hourly_outputs <- function(x, p) {
  list(share = sum(x$q) / p$demand, sales = rowSums(x$q), large = x$q > 4)
}

test_that("a solution's blocks and outputs come in long form", {
  fit <- gne_solve(hourly_market(hourly_outputs))
  q <- as.data.frame(fit, block = factor("q"))
  expect_named(q, c("firm", "hour", "player", "value"))
  expect_identical(q$firm, factor(rep(c("west", "east"), 2)))
  expect_equal(q$value, hourly_q(q$player, q$hour, 9))
  expect_identical(as.data.frame(fit, block = "price")$player, rep(NA_character_, 2))
  sales <- data.frame(index = c("west", "east"), value = c(9, 7))
  expect_equal(as.data.frame(fit, block = "sales")[-2], sales)
  expect_identical(as.data.frame(fit, block = "large")$value, q$hour == 2)
  expect_named(as.data.frame(fit, block = "share"), c("player", "value"))
  expect_error(as.data.frame(fit, block = "p"), "`price`", class = "gne_input_error")

  all <- as.data.frame(fit)
  expect_equal(all[1:4, names(q)], q)
  prices <- data.frame(block = "price", hour = 1:2, value = c(4, 7), row.names = 5:6)
  expect_equal(all[5:6, names(prices)], prices)
  expect_true(all(is.na(all$firm[5:6])))
})

test_that("an index named like a fixed column gets a suffix", {
  vars <- list(q = gne_var(list(value = 3:4), owner = "a"))
  fit <- gne_solve(gne_game(vars = vars, costs = function(x) sum((x$q - 1)^2)))
  table <- as.data.frame(fit, block = "q")
  expect_equal(table, data.frame(value.1 = 3:4, player = "a", value = 1))
})

test_that("a sweep has a column for each output, and a long form", {
  grid <- data.frame(case = c("low", "none", "high"), demand = c(9, NA, 12))
  expect_warning(path <- gne_sweep(hourly_market(hourly_outputs), grid), class = "gne_not_solved")
  expect_equal(path$share, c(16 / 9, NA, 22 / 12))
  expect_equal(path$`sales[east]`, c(7, NA, 10))
  expect_identical(path$`large[west, 2]`, c(TRUE, NA, TRUE))
  q <- as.data.frame(path[-2, ], block = "q")
  expect_identical(q$case, rep(c("low", "high"), each = 4))
  expect_equal(q$value, hourly_q(q$firm, q$hour, q$demand))
  expect_equal(as.data.frame(path, block = "sales")$value, c(9, 7, NA, NA, 12, 10))
  expect_setequal(names(attributes(as.data.frame(path))), c("names", "class", "row.names"))
  expect_identical(drawn_columns(path, "price")$columns, c("price[1]", "price[2]"))

  fickle <- hourly_market(function(x, p) {
    list(some = if (p$demand == 12) stop("too high") else seq_len(p$demand - 8))
  })
  expect_warning(path <- gne_sweep(fickle, list(demand = c(9, 12, 10, 9))), "2 solved.*too high")
  expect_equal(path$some, c(1, NA, NA, 1))
  expect_true(all(path$converged))
})

test_that("every result has a table, and a row that sums it up", {
  skip_if_not_installed("generics")
  cost <- function(x, i, p) x[i] * (p$tax + sum(x) - 9)
  game <- gne_game(c(a = 1, b = 1), cost, lower = 0, params = list(tax = 3))
  adoption <- gne_game(c(1, 1), function(x, i) x[i] * (1 - 2 * x[3 - i]), lower = 0, upper = 1)
  results <- list(
    game = game,
    solution = gne_solve(game),
    leader = gne_stackelberg(game, factor("a")),
    sweep = gne_sweep(game, list(tax = c(0, 3, 6))),
    equilibria = gne_enumerate(adoption),
    verification = gne_verify(game, c(2, 0)),
    calibration = gne_calibrate(game, c(1, 1), "tax"),
    design = gne_design(game, function(x, p) -p$tax * sum(x), "tax"),
    benchmark = gne_benchmark(game, starts = diag(2), methods = "default")
  )
  tidied <- lapply(results, generics::tidy)
  glanced <- lapply(results, generics::glance)
  for (table in c(lapply(results, as.data.frame), tidied, glanced)) {
    expect_identical(class(table), "data.frame")
  }
  expect_true(all(vapply(glanced, nrow, 0L) == 1))
  expect_equal(tidied$leader$value, c(3, 1.5), tolerance = 1e-6)
  expect_equal(tidied$sweep$value, (9 - tidied$sweep$tax) / 3)
  expect_identical(tidied$sweep$player, rep(c("a", "b"), 3))
  expect_equal(tidied$equilibria$value, rep(c(0, 0.5, 1), each = 2))
  expect_equal(as.data.frame(results$equilibria)$x2, c(0, 0.5, 1))
  expect_equal(tidied$verification$gain, c(1, 4))
  expect_equal(c(tidied$calibration$estimate, tidied$design$estimate), c(6, 4.5), tolerance = 1e-6)
  # Each observation is 3 - tax / 3 and an error, so this is a linear regression.
  line <- stats::lm(c(1.05, 0.97) - 3 ~ 0 + rep(-1 / 3, 2))
  table <- generics::tidy(gne_calibrate(game, c(1.05, 0.97), "tax"), conf.int = TRUE)
  expected <- c(summary(line)$coefficients, stats::confint(line))
  expect_equal(unlist(table[2:7], use.names = FALSE), expected, tolerance = 1e-4)
  expect_equal(glanced$design$value, -13.5)
  expect_equal(glanced$equilibria, data.frame(points = 3, continua = 0, complete = TRUE))
  expect_equal(glanced$benchmark$verified, 2)

  long <- generics::tidy(gne_sweep(hourly_market(hourly_outputs), list(demand = c(9, 12))))
  q <- long[long$block == "q", ]
  expect_equal(q$value, hourly_q(q$firm, q$hour, q$demand))
  q <- as.data.frame(gne_enumerate(hourly_market(), starts = 2), block = "q")
  expect_equal(q$value, hourly_q(q$firm, q$hour, 9))
})

test_that("tibbles and factors are taken as input", {
  skip_if_not_installed("tibble")
  firms <- tibble::tibble(name = factor(c("west", "east")), unit = c(1, 2), cap = c(9, 1))
  game <- gne_game(
    c(1, 1),
    function(x, i, p) x[i] * (p$unit[i] + sum(x) - 10),
    upper = firms[, "cap"],
    params = firms,
    variables = firms$name
  )
  expect_equal(gne_solve(game, tibble::tibble(east = 0, west = 1))$x, c(west = 4, east = 1))
  expect_equal(gne_solve(game, params = list(unit = firms[2:1, "unit"]))$x[["west"]], 3.5)
  expect_equal(gne_sweep(game, tibble::tibble(case = factor(1:2), unit1 = c(1, 3)))$west, c(4, 3))
  starts <- tibble::tibble(east = 0:1, west = 1:2)
  expect_equal(gne_enumerate(game, starts = starts)$x, cbind(west = 4, east = 1))
  fit <- gne_calibrate(game, tibble::tibble(east = 1, west = 3), factor("unit1"))
  expect_equal(coef(fit), c(unit1 = 3), tolerance = 1e-6)
})

test_that("a lone output has one name everywhere, whatever it picks up from `x`", {
  game <- two_player_game(
    function(x, i, p) x[i] * (sum(x) - p$demand),
    outputs = function(x, p) list(first = x[1]),
    params = list(demand = 9),
    variables = c("a", "b")
  )
  expect_equal(gne_sweep(game, list(demand = c(9, 12)))$first, c(3, 4))
  expect_true("first" %in% names(gne_sweep(game, list(demand = 9))))
  expect_identical(rownames(gne_sensitivity(gne_solve(game), of = "first")), "first")
})
