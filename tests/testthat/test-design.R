revenue_lost <- function(x, p) -p$tax * sum(x)

# Each firm sells (9 - tax) / 3, so revenue peaks at a tax of 4.5.
taxed_market <- function(tax, u = 1, through = identity) {
  cost <- function(x, i, p) through(x[i] * (p$tax + sum(x) - 9 * u))
  gne_game(c(1, 1), cost, lower = 0, params = list(tax = tax * u))
}

test_that("the best tax is found from any start, in any units", {
  for (u in c(1e-6, 1, 1e6)) {
    for (tax in c(0, -50, 100)) {
      best <- gne_design(taxed_market(tax, u), revenue_lost, "tax")
      expect_equal(c(best$params$tax, unname(best$solution$x)) / u, c(4.5, 1.5, 1.5))
    }
  }
  numerical <- suppressMessages(taxed_market(1, through = through_text))
  expect_equal(gne_design(numerical, revenue_lost, "tax")$params$tax, 4.5, tolerance = 1e-6)
})

test_that("a design keeps to its bounds, says that it is proved, and plots", {
  inside <- function(x, p) {
    seen <<- range(seen, p$tax)
    revenue_lost(x, p)
  }
  seen <- 1
  best <- gne_design(taxed_market(1), inside, "tax", lower = 0.5, upper = 3)
  expect_identical(c(coef(best), seen), c(tax = 3, 0.5, 3))
  expect_output(print(best), "Proved: no other choice.*upper bound")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  curve <- plot(best)
  expect_equal(curve$objective, -curve$parameter * (9 - curve$parameter) * 2 / 3)
})

test_that("valleys, kinks and saddles of the objective are handled", {
  minimum <- function(objective, a = c(-1.2, 1), ...) {
    unname(coef(gne_design(tracking_game(a), objective, "a", ...)))
  }
  valley <- function(x, p) 100 * (x[2] - x[1]^2)^2 + (1 - x[1])^2
  expect_equal(minimum(valley), c(1, 1), tolerance = 1e-6)
  expect_equal(minimum(function(x, p) 8 * abs(x[2] - x[1]) + abs(sum(x) - 4)), c(2, 2))
  expect_equal(prod(minimum(function(x, p) prod(x), c(0, 0), -1, 1)), -1)
})

test_that("a failed solve is never used", {
  # There is no feasible point once the floor passes 2.
  game <- gne_game(
    1,
    function(x, i, p) x^2,
    constraints = function(x, i, p) p$floor - x,
    upper = 2,
    params = list(floor = 5)
  )
  best <- gne_design(game, function(x, p) -p$floor, "floor")
  expect_true(best$converged && best$solution$converged)
  expect_equal(best$params$floor, 2, tolerance = 1e-7)
})

test_that("hard designs get a status, and bad ones an error", {
  status <- function(objective, ...) {
    expect_warning(
      best <- gne_design(tracking_game(1), objective, "a", ...),
      class = "gne_not_solved"
    )
    best$status
  }
  expect_identical(status(function(x, p) x), "unbounded")
  expect_identical(status(function(x, p) NaN), "undefined")
  expect_identical(status(function(x, p) x^2, max_iter = 0), "iteration_limit")
  expect_identical(status(function(x, p) x^2, time_limit = 0), "time_limit")
  game <- tracking_game(c(1, 2))
  expect_error(gne_design(game, function(x, p) stop("mine"), "a"), "mine")
  expect_error(gne_design(game, function(x, p) x, "a"), "one number", class = "gne_input_error")
  expect_error(gne_design(game, function(x) 1, "a"), "`objective`", class = "gne_input_error")
  expect_error(gne_design(game, function(x, p) 1), "`free`", class = "gne_input_error")
})

test_that("tolls reach the system optimum, although flows by group are not unique", {
  # Road k takes k + v minutes for a volume v. At the optimum, k + 2 v is the same on all.
  game <- parallel_roads(12)
  total_time <- function(x, p) sum(road_volumes(x) * (1:12 + road_volumes(x)))
  expect_no_warning(best <- gne_design(game, total_time, "toll", lower = 0))
  expect_equal(road_volumes(best$solution$x), 10 + (6.5 - 1:12) / 2, tolerance = 1e-6)
  expect_equal(best$value, total_time(best$solution$x))
  first_group <- function(x, p) x[1] + (p$toll[1] - 1)^2
  for (effort in 0:1) {
    search <- function() {
      gne_design(game, first_group, "toll1", 0, 2, max_iter = 20, effort = effort)
    }
    expect_warning(suppressWarnings(search(), classes = "gne_not_solved"), class = "gne_not_unique")
  }
})

test_that("adjoints give the optimum of many taxes, in a game with an aggregate", {
  set.seed(61)
  n <- 60
  margin <- runif(n, 9, 10)
  game <- gne_game(
    rep(1, n),
    costs = function(x, p) x * (p$tax + x + sum(x) / n - margin),
    params = list(tax = numeric(n))
  )
  # Sales are linear in the margins less the taxes, so revenue peaks at half the margins.
  revenue <- function(x, p) -sum(p$tax * x)
  for (objective in list(revenue, function(x, p) through_text(revenue(x, p)))) {
    best <- gne_design(game, objective, "tax", effort = 0)
    expect_equal(unname(coef(best)), margin / 2, tolerance = 1e-6)
  }
})

test_that("after Ctrl-C a design returns its best point", {
  skip_on_os("windows")
  valley <- function(x, p) 100 * (x[2] - x[1]^2)^2 + (1 - x[1])^2
  objective <- function(x, p) {
    interrupt_if_due()
    valley(x, p)
  }
  expect_warning(
    best <- interrupted_at(15, gne_design(tracking_game(c(-1.2, 1)), objective, "a")),
    "interrupted",
    class = "gne_not_solved"
  )
  expect_identical(best$status, "interrupted")
  expect_equal(best$value, unname(valley(best$solution$x)))
  expect_equal(unname(best$solution$x), best$params$a)
  expect_lt(best$value, valley(c(-1.2, 1)))
})

test_that("a search reports its progress", {
  heard <- 0
  count <- function(update) heard <<- heard + any(grepl("^step", update$message))
  progressr::with_progress(
    withCallingHandlers(gne_design(taxed_market(1), revenue_lost, "tax"), progression = count),
    handlers = progressr::handler_void(),
    enable = TRUE
  )
  expect_gt(heard, 0)
})

test_that("tolls that close roads are lowered, although no derivative shows it", {
  # A toll of 60 leaves a road unused, and with little effort no probe goes that far.
  game <- parallel_roads(12)
  total_time <- function(x, p) sum(road_volumes(x) * (1:12 + road_volumes(x)))
  tolls <- list(toll = rep(c(60, 0), 6))
  best <- gne_design(game, total_time, "toll", lower = 0, params = tolls, effort = 1e-3)
  expect_equal(road_volumes(best$solution$x), 10 + (6.5 - 1:12) / 2, tolerance = 1e-6)
})

test_that("no tax on a grid raises more, in random markets that firms leave", {
  for (seed in seeds(6)) {
    set.seed(seed)
    market <- random_market()
    raised <- function(tax) tax * sum(market$supply(replace(market$game$params, "tax", tax)))
    best <- gne_design(market$game, function(x, p) -p$tax * sum(x$q), "tax", 0, 15)
    expect_true(best$converged, label = seed)
    expect_equal(-best$value, raised(best$params$tax), label = seed)
    expect_gte(-best$value + 1e-8, max(vapply(seq(0, 15, by = 0.1), raised, 0)), label = seed)
  }
})
