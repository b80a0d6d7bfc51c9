# Price 10 - x1 - x2. The second firm leaves the market at a unit cost of 5.5.
swept_duopoly <- function(...) {
  cost <- function(x, i, p) x[i] * (p$unit[i] + sum(x) - 10)
  gne_game(c(1, 1), cost, lower = 0, params = list(unit = c(1, 2)), ...)
}

# Equilibria have x1 = x2 = t with t = tanh(2 t + push): three of them for |push| < 0.53.
two_branch_game <- function() {
  cost <- function(x, i, p) (x[i] - tanh(2 * x[3 - i] + p$push))^2
  gne_game(c(1, 1), cost, params = list(push = 0))
}

# Calls `action` whenever the plain function is run with `a` equal to `at`.
game_that_acts <- function(at, action) {
  cost <- function(x, i, p) {
    if (identical(unclass(p$a), at)) {
      action()
    }
    (x[i] - p$a)^2
  }
  suppressMessages(gne_game(c(1, 1), cost, params = list(a = 0)))
}

test_that("a sweep follows the closed form through a kink", {
  unit <- seq(1, 8, length.out = 500)
  path <- gne_sweep(swept_duopoly(), data.frame(unit2 = unit))
  columns <- c("unit2", "converged", "status", "x1", "x2", "cost1", "cost2")
  expect_named(path, c(columns, "proved", "stable", "branch"))
  expect_true(all(path$converged))
  expect_equal(path$x1, pmin((8 + unit) / 3, 4.5))
  expect_equal(path$cost2, -pmax((11 - 2 * unit) / 3, 0)^2)
  expect_equal(which(diff(sweep_active_sets(path)) != 0), sum(unit < 5.5))
  expect_equal(which(diff(sweep_active_sets(path[-(1:100), ])) != 0), sum(unit < 5.5) - 100)
})

test_that("a sweep stays on its branch across chunks", {
  push <- seq(1, -1, length.out = 201)
  down <- gne_sweep(two_branch_game(), data.frame(push = push), start = c(-1, -1))
  expect_equal(down$x1, tanh(2 * down$x1 + push))
  expect_true(all(down$x1[push > -0.5] > 0.7))
  expect_true(all(down$x1[push < -0.55] < -0.7))
})

test_that("grids may be matrices or lists, with integer columns or no rows", {
  game <- swept_duopoly()
  grid <- expand.grid(unit1 = 1:3, unit2 = 1:2)
  path <- gne_sweep(game, grid)
  expect_identical(path$unit1, grid$unit1)
  expect_equal(path$x1, (10 - 2 * grid$unit1 + grid$unit2) / 3)
  expect_identical(gne_sweep(game, as.matrix(grid)), path)
  expect_identical(gne_sweep(game, as.list(grid)), path)
  expect_equal(dim(gne_sweep(game, grid[0, ])), c(0, 11))
  expect_equal(gne_sweep(game, list(unit1 = 1), params = list(unit2 = 4))$x1, 4)
})

test_that("payoffs keep their sign, and clashing names get a suffix", {
  game <- gne_game(
    c(a = 1, b = 1),
    function(x, i, p) p$status - (x[i] - p$q)^2,
    maximize = TRUE,
    params = list(q = 1, status = 0),
    variables = c("q", "converged")
  )
  path <- gne_sweep(game, data.frame(q = 2, status = 3))
  expect_equal(
    unlist(path[-c(3:4, 9:11)]),
    c(q = 2, status.1 = 3, q.1 = 2, converged.1 = 2, cost_a = 3, cost_b = 3)
  )
})

test_that("failed rows are flagged with one warning, and the others kept", {
  capped <- gne_game(
    c(1, 1),
    function(x, i, p) (x[i] - 5)^2,
    lower = 1,
    shared = function(x, p) sum(x) - p$cap,
    params = list(cap = 4)
  )
  said <- capture_warnings(path <- gne_sweep(capped, data.frame(cap = c(4, 1, NA, 6))))
  expect_match(said, "2 of 4 rows")
  expect_length(said, 1)
  expect_equal(path$status, c("solved", "infeasible", "undefined", "solved"))
  expect_equal(path$x1, c(2, NA, NA, 3))

  failing <- game_that_acts(3, function() stop("no data for 3"))
  expect_warning(path <- suppressMessages(gne_sweep(failing, list(a = 1:9))), "no data for 3")
  expect_equal(path$x1, replace(1:9, 3, NA))
})

test_that("an interrupt keeps the finished rows, also those of its own chunk", {
  skip_on_os("windows")
  game <- game_that_acts(15, function() {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(2)
  })
  expect_warning(path <- suppressMessages(gne_sweep(game, list(a = 1:100))), "interrupted")
  expect_equal(path$x1[1:14], 1:14)
  expect_equal(unique(path$status[15:100]), "interrupted")
})

test_that("bad grids are refused by name", {
  game <- swept_duopoly()
  refused <- function(call, text) expect_error(call, text, class = "gne_input_error")
  refused(gne_sweep(game), "`grid` is missing")
  refused(gne_sweep(game, 1:3), "`grid` must be")
  refused(gne_sweep(game, matrix(1:4, 2)), "named column")
  refused(gne_sweep(game, data.frame(tax = 1)), "`tax`")
  refused(gne_sweep(game, data.frame(unit1 = factor(2))), "`unit1`")
  refused(gne_sweep(game, cbind(unit1 = 1, unit1 = 2)), "distinct")
  refused(gne_sweep(game, list(unit1 = 1:2, unit2 = 1:3)), "equally long")
  refused(gne_sweep(game, list(unit1 = 1:2e8)), "limit")
  refused(gne_sweep(game, list(unit1 = 1), tolerance = 1), "`tolerance`")
})

test_that("progress adds up to the rows", {
  total <- 0
  loadNamespace("progressr")
  before <- options(progressr.enable = TRUE)
  on.exit(options(before))
  count <- function(update) if (update$type == "update") total <<- total + update$amount
  withCallingHandlers(gne_sweep(swept_duopoly(), list(unit1 = 1:90 / 30)), progression = count)
  expect_equal(total, 90)
})

test_that("workers give the same results, and finished rows outlast the death of one", {
  skip_on_cran()
  game <- two_branch_game()
  grid <- data.frame(push = seq(1, -1, length.out = 15))
  run <- function() list(gne_sweep(game, grid, c(-1, -1)), gne_enumerate(game, starts = 8)$x)
  here <- run()
  before <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(before))
  set.seed(1)
  seed <- .Random.seed
  expect_identical(run(), here)
  expect_identical(.Random.seed, seed)

  fatal <- game_that_acts(15, function() quit("no"))
  expect_warning(path <- suppressMessages(gne_sweep(fatal, list(a = 1:16))), "worker failed")
  expect_equal(path$x1[1:8], 1:8)
  expect_equal(path$status[15], "worker_failed")
})

test_that("the death of a worker leaves the user's other futures alone", {
  skip_on_cran()
  before <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(before))
  signal <- tempfile()
  other <- future::future({
    while (!file.exists(signal)) Sys.sleep(0.05)
    "done"
  })
  fatal <- game_that_acts(1, function() quit("no"))
  expect_warning(suppressMessages(gne_sweep(fatal, list(a = 1))), "worker failed")
  file.create(signal)
  expect_equal(future::value(other), "done")
})

test_that("a sweep prints briefly and plots", {
  path <- gne_sweep(swept_duopoly(), expand.grid(unit2 = 1:40 / 5, unit1 = 1:2))
  expect_output(print(path), "80 rows: 80 solved.*Not shown: 60 rows")
  expect_output(print(path[1:2, c("x1", "x2")]), "^ +x1")
  expect_equal(unname(sweep_lines(path, "unit2")), list(1:40, 41:80))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(path, c("x1", "cost1"), main = "Entry"), path)
  expect_error(plot(path, along = "x1"), "`along`", class = "gne_input_error")
})

test_that("shared constraints have their prices in the last columns", {
  # With x1 = x2 and a total of `cap`, the price is 9 - 1.5 cap.
  game <- gne_game(
    c(1, 1),
    function(x, i, p) {
      stopifnot(p$cap > 0)
      x[i] * (sum(x) - 9)
    },
    shared = function(x, p) sum(x) - p$cap,
    shared_equalities = function(x, p) x[1] - x[2],
    params = list(cap = -1)
  )
  expect_warning(
    path <- gne_sweep(game, data.frame(cap = c(-1, 2, -1, 4, 8))),
    class = "gne_not_solved"
  )
  expect_equal(path$shared1, c(NA, 6, NA, 3, 0))
  expect_equal(path$shared_equalities1, c(NA, 0, NA, 0, 0))
})

test_that("a kink is placed where it is, also on a coarse grid", {
  kinks <- function(path, columns) {
    along <- sweep_axis(path, NULL)
    sweep_kinks(path, along, sweep_lines(path, along), columns)[[1]]
  }
  # The second firm leaves at 5.5, where the first makes 4.5 and earns its square.
  for (unit in list(c(1, 3, 5, 7), c(8, 6, 4, 2, 1), seq(1, 8, by = 0.5))) {
    found <- kinks(gne_sweep(swept_duopoly(), list(unit2 = unit)), c("x1", "x2", "cost1"))
    expect_equal(found$at, 5.5)
    expect_equal(found$values, cbind(4.5, 0, -4.5^2))
  }
  # sqrt(a) reaches its bound at 4, and halfway between the rows is 4.2.
  root <- gne_game(1, function(x, i, p) (x - sqrt(p$a))^2, upper = 2, params = list(a = 1))
  expect_equal(kinks(gne_sweep(root, list(a = 0.7 + 1:6)), "x1")$at, 4, tolerance = 0.005)
})

test_that("columns of text are kept as labels", {
  grid <- data.frame(case = c("low", NA), unit2 = c(1, 4), day = as.Date("2020-01-01") + 0:1)
  grid$kind <- factor(c("b", "a"))
  path <- gne_sweep(swept_duopoly(), grid)
  expect_identical(as.list(path)[1:4], as.list(grid))
  expect_equal(path$x1, c(3, 4))
  expect_error(gne_sweep(swept_duopoly(), grid["case"]), "no parameter", class = "gne_input_error")
})

test_that("hundreds of variables and many equilibria are all drawn", {
  drawn <- function(code) {
    grDevices::pdf(NULL)
    on.exit(grDevices::dev.off())
    grDevices::dev.control("enable")
    force(code)
    lapply(grDevices::recordPlot()[[1]], function(step) as.list(step[[2]]))
  }
  steps_of <- function(steps, name) Filter(function(step) identical(step[[1]]$name, name), steps)
  unit <- 1:200 / 20
  costs <- function(x, p) x * (unit + x - p$a)
  game <- gne_game(rep(1, 200), costs = costs, lower = 0, params = list(a = 1))
  steps <- steps_of(drawn(plot(gne_sweep(game, list(a = 0:20)))), "C_plotXY")
  expect_equal(sum(vapply(steps, function(step) identical(step[[3]], "l"), NA)), 200)

  pairs <- gne_game(rep(1, 4), function(x, i) x[i] * (1 - 2 * x[5 - i]), lower = 0, upper = 1)
  expect_equal(dim(steps_of(drawn(plot(gne_enumerate(pairs))), "C_raster")[[1]][[2]]), c(9, 4))
})
