market <- function() {
  gne_game(
    c(north = 1, south = 1),
    function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand),
    lower = 0,
    variables = c("north sales", "south sales"),
    params = list(unit = c(1, 1), demand = 10, label = "kept")
  )
}

test_that("a fit never ends on an equilibrium that is merely local", {
  # Output is 2.5 at a unit cost of 5, but there the firm does better by closing.
  cost <- function(x, i, p) 12 * (1 - exp(-8 * x)) + x * (x + p$unit - 10)
  game <- gne_game(1, cost, lower = 0, upper = 12, params = list(unit = 1))
  fit <- suppressWarnings(gne_calibrate(game, 2.5, "unit", lower = 0, upper = 9))
  expect_true(gne_verify(fit$game, fitted(fit))$ok)
  expect_equal(fitted(fit)[[1]], sqrt(12), tolerance = 1e-3)
})

test_that("logit demand is recovered from poor starts", {
  profits <- function(x, p) {
    weight <- exp(p$quality - p$slope * x)
    (x - 1) * weight / (1 + sum(weight))
  }
  truth <- list(slope = 2.4, quality = c(4, 3.5, 3))
  game <- gne_game(rep(1, 3), costs = profits, maximize = TRUE, lower = 1, params = truth)
  prices <- gne_solve(game)$x
  for (slope in c(0.05, 30)) {
    fit <- gne_calibrate(game, replace(prices, 2, NA), "slope", params = list(slope = slope))
    expect_equal(fit$params, truth, tolerance = 1e-8)
    expect_equal(fitted(fit), prices, tolerance = 1e-8)
  }
  fit <- gne_calibrate(game, prices, "quality", params = list(quality = c(1, 1, 1)))
  expect_equal(fit$params, truth, tolerance = 1e-7)
})

test_that("a table is fitted as by linear least squares, matched by name", {
  csv <- "demand,south sales,north sales\n10,2,3\n13,,5\n16,4,5\n22,7,8"
  data <- utils::read.csv(text = csv)
  fit <- gne_calibrate(market(), data, "unit", given = data["demand"])
  # 3 x1 = demand - 2 unit1 + unit2, and likewise for x2.
  left <- c(data$north.sales, data$south.sales) - data$demand / 3
  reference <- stats::lm(left ~ 0 + I(rep(c(-2, 1), each = 4) / 3) + I(rep(c(1, -2), each = 4) / 3))
  expect_equal(unname(coef(fit)), unname(coef(reference)), tolerance = 1e-8)
  expect_equal(fit$rmse, sqrt(mean(residuals(reference)^2)))
  expect_identical(fit$params[-1], list(demand = 10, label = "kept"))
  expect_identical(is.na(residuals(fit)[2, ]), c(`north sales` = FALSE, `south sales` = TRUE))
  unnamed <- gne_calibrate(market(), unname(as.matrix(data[3:2])), "unit", as.matrix(data[1]))
  expect_equal(coef(unnamed), coef(fit))
  expect_output(print(fit), "Proved.*Root mean square")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(fit)$observed, c(3, 2, 5, 5, 4, 8, 7))
})

test_that("calibration leaves a flat stretch, in any units, and keeps to bounds", {
  for (u in c(1e-6, 1e6)) {
    fit <- gne_calibrate(outer_duopoly(30, u), c(10, 7) / 3 * u, c("c1", "c2"))
    expect_equal(coef(fit) / u, c(c1 = 1, c2 = 2), tolerance = 1e-8)
  }
  fit <- gne_calibrate(outer_duopoly(4), c(10, 7) / 3, c("c1", "c2"), lower = c(c2 = 3))
  expect_equal(coef(fit), c(c1 = 1.8, c2 = 3), tolerance = 1e-8)
})

test_that("parameters that the data do not identify are named", {
  unidentified <- function(observed, free) {
    expect_warning(fit <- gne_calibrate(market(), observed, free), class = "gne_not_identified")
    names(which(!fit$identified))
  }
  expect_identical(unidentified(c(north = 3), "unit"), c("unit1", "unit2"))
  expect_length(unidentified(c(3, 2), c("unit", "demand")), 3)
  # Any high cost explains a firm that sells nothing.
  expect_identical(unidentified(c(4, 0), "unit"), "unit2")
})

test_that("bad input to gne_calibrate() is named", {
  refuses <- function(naming, ...) {
    expect_error(gne_calibrate(market(), ...), naming, class = "gne_input_error")
  }
  refuses("`observed`", c(1, 2, 3), "unit")
  refuses("`observed`", c(NA, NA), "unit")
  refuses("`observed`", free = "unit")
  refuses("`east`", c(east = 1, north = 2), "unit")
  refuses("`free` names `cost`", c(1, 2), "cost")
  refuses("`unit1` more than once", c(1, 2), c("unit", "unit1"))
  refuses("`given` has 2", c(1, 2), "unit", data.frame(demand = 1:2))
  refuses("`given` names `price`", c(1, 2), "unit", data.frame(price = 1))
  refuses("`given`.*`demand`", c(1, 2), "unit", data.frame(demand = "high"))
  refuses("both name `demand`", c(1, 2), "demand", data.frame(demand = 1))
  refuses("`lower` is above `upper`", c(1, 2), "unit", lower = 2, upper = 1)
  refuses("not in `free`", c(1, 2), "unit", upper = c(demand = 1))
})

test_that("blocks and outputs are observed by name, with weights", {
  game <- gne_game(
    vars = list(q = gne_var(c("n", "s"), owner = c("north", "south"), lower = 0)),
    costs = function(x, p) unname(x$q * (p$unit + sum(x$q) - p$demand)),
    outputs = function(x, p) list(price = p$demand - sum(x$q), share = x$q / sum(x$q)),
    params = list(unit = c(0, 0), demand = 10)
  )
  unit <- function(...) unname(coef(gne_calibrate(game, ..., free = "unit")))
  expect_equal(unit(list(q = c(s = 7, n = 10) / 3)), c(1, 2))
  expect_equal(unit(list(price = 13 / 3, share = c(s = 7 / 17))), c(1, 2))
  demand <- data.frame(demand = c(10, 13))
  expect_equal(unit(list(q = rbind(c(10, 7), c(13, 10)) / 3), given = demand), c(1, 2))
  table <- cbind(demand, price = c(13, 16) / 3, "q[n]" = c(10 / 3, NA))
  expect_equal(unit(table, given = demand), c(1, 2))
  # Each firm makes a third of the demand, and the price is a third too.
  seen <- list(price = 5, q = c(3, 4))
  for (weights in list(list(price = 4), c(4, 1, 1), list(q = 0.25))) {
    fit <- gne_calibrate(game, seen, "demand", weights = weights)
    expect_equal(coef(fit), c(demand = 3 * 27 / 6))
  }
  expect_equal(fitted(fit), c("q[n]" = 4.5, "q[s]" = 4.5, price = 4.5))
  expect_error(unit(list(q = 1:3)), "`observed\\$q`", class = "gne_input_error")
  expect_error(unit(list(cost = 1)), "`cost`.*outputs", class = "gne_input_error")
  expect_error(unit(seen, weights = c(1, -1, 1)), "`weights`", class = "gne_input_error")
})

test_that("a thousand costs are fitted without their Jacobian, as by linear least squares", {
  set.seed(41)
  n <- 1100
  game <- gne_game(
    rep(1, n),
    costs = function(x, p) x * (p$unit + x + sum(x) / n - 10),
    params = list(unit = rep(1, n))
  )
  unit <- runif(n, 1, 3)
  sales <- unname(gne_solve(game, params = list(unit = unit))$x)
  expect_no_warning(fit <- gne_calibrate(game, sales, "unit"))
  expect_equal(unname(coef(fit)), unit, tolerance = 1e-8)
  expect_warning(
    fit <- gne_calibrate(tracking_game(rep(1, 300)), c(NA, 2:300), "a", upper = 299),
    "identify `a1`:",
    class = "gne_not_identified"
  )
  expect_equal(unname(coef(fit))[-1], c(2:299, 299))
})

test_that("after Ctrl-C a calibration returns its best point", {
  skip_on_os("windows")
  game <- gne_game(
    1,
    function(x, i, p) (x - exp(p$a))^2,
    outputs = function(x, p) {
      interrupt_if_due()
      list(twice = 2 * x)
    },
    params = list(a = 5)
  )
  expect_warning(
    fit <- interrupted_at(7, gne_calibrate(game, list(twice = 2), "a")),
    class = "gne_not_solved"
  )
  expect_identical(fit$status, "interrupted")
  expect_lt(coef(fit), 5)
  expect_equal(unname(fitted(fit)), c(1, 2) * exp(fit$params$a))
})

test_that("the costs of random markets are recovered from revenues, where firms come and go", {
  given <- data.frame(demand = c(8, 15, 60))
  for (seed in seeds(6)) {
    set.seed(seed)
    market <- random_market()
    truth <- market$game$params
    sales_at <- function(demand) market$supply(replace(truth, "demand", demand))
    sales <- t(sapply(given$demand, sales_at))
    observed <- list(revenue = sales * (given$demand - rowSums(sales)))
    guess <- list(unit = 0 * truth$unit + 2)
    fit <- gne_calibrate(market$game, observed, "unit", given, params = guess)
    expect_true(fit$converged, label = seed)
    expect_equal(fit$params$unit, truth$unit, tolerance = 1e-6, label = seed)
  }
})

test_that("a fit leaves a shallow valley for that where another constraint binds", {
  policies <- function(x, p) {
    appeal <- exp(p$brand - p$sensitivity * x)
    1e4 * appeal / (1 + sum(appeal))
  }
  profits <- function(x, p) policies(x, p) * (x - p$claim - c(40, 20, 30))
  capital <- c(45e4, 29e4, 40e4)
  game <- gne_game(
    c(1, 1, 1), costs = profits, lower = 200, upper = 900, maximize = TRUE,
    constraints = function(x, i, p) 12e3 * sqrt(policies(x, p)[i]) - capital[i] - profits(x, p)[i],
    params = list(sensitivity = 0.01, brand = c(5, 5, 5), claim = 300)
  )
  years <- data.frame(claim = c(280, 295, 310, 340, 365, 400))
  seen <- cbind(
    c(444, 455, 469, 492, 511, 540), c(420, 433, 445, NA, 490, 519), c(408, 423, 436, 462, 485, 515)
  )
  good <- list(sensitivity = 0.01366, brand = c(6.845, 5.609, 5.916))
  premiums <- function(claim) gne_solve(game, params = c(good, claim = claim))$x
  error_of_good <- sqrt(mean((t(vapply(years$claim, premiums, numeric(3))) - seen)^2, na.rm = TRUE))
  fit <- function(effort) gne_calibrate(game, seen, names(good), years, lower = 0, effort = effort)
  expect_gt(fit(0)$rmse, 2 * error_of_good)
  expect_lte(fit(1)$rmse, error_of_good)
})
