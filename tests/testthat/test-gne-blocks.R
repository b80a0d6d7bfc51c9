# Games in blocks, held against the same games written by hand with `dims`.

# Plants of scattered owners sell in each period, under a cap on each firm and one on emissions.
# `hide` is applied to the quantities before they are used.
plant_games <- function(hide = identity, count = sample(4:6, 1), periods = sample(1:3, 1)) {
  plants <- paste0("plant", seq_len(count))
  firm <- sample(c("west", "east", "north", sample(c("west", "east"), count - 3, TRUE)))
  firms <- unique(firm)
  unit <- stats::runif(count, 5, 30)
  capacity <- stats::runif(count, 5, 25)
  season <- stats::runif(periods, 0.8, 1.2)
  profits <- function(q, p) rowSums(outer(-unit, p$demand * season - colSums(q), "+") * q - q^2 / 2)
  common <- list(
    params = list(demand = 100, cap = stats::runif(1, 10, 40) * periods),
    weights = stats::runif(3, 0.5, 2),
    maximize = TRUE
  )
  quantities <- function(x) matrix(hide(x$q), count)
  # The place in the blocks' `x` of each variable of the game by hand.
  places <- order(rep(match(firm, firms), periods))
  by_hand <- function(x) matrix(x[order(places)], count)
  blocks <- list(
    vars = list(q = gne_var(list(plant = plants, period = periods), firm, 0, capacity)),
    costs = function(x, p) tapply(profits(quantities(x), p), firm, sum),
    constraints = function(x, i, p) c(size = sum(quantities(x)[firm == i, ]) - 20 * periods),
    shared = function(x, p) c(co2 = sum(unit * quantities(x)) / 20 - p$cap),
    outputs = function(x, p) list(price = p$demand * season - colSums(x$q))
  )
  flat <- list(
    dims = c(table(firm)[firms]) * periods,
    cost = function(x, i, p) sum(profits(by_hand(x), p)[firm == firms[i]]),
    constraints = function(x, i, p) sum(by_hand(x)[firm == firms[i], ]) - 20 * periods,
    shared = function(x, p) sum(unit * by_hand(x)) / 20 - p$cap,
    lower = 0,
    upper = rep(capacity, periods)[places]
  )
  list(
    blocks = suppressMessages(do.call(gne_game, c(blocks, common))),
    flat = do.call(gne_game, c(flat, common)),
    places = places,
    price = function(x) 100 * season - colSums(by_hand(x))
  )
}

expect_same <- function(ours, theirs, tolerance = 1e-6) {
  expect_equal(as.vector(unlist(ours)), as.vector(unlist(theirs)), tolerance = tolerance)
}

test_that("blocks with scattered owners give the game that is sorted by hand", {
  for (seed in seeds(4)) {
    set.seed(seed)
    is_traced <- seed %% 3 > 0
    games <- if (is_traced) plant_games() else plant_games(opaque, 4, 1)
    fit <- gne_solve(games$blocks, effort = 0)
    expected <- gne_solve(games$flat)
    expect_identical(fit$derivatives, if (is_traced) "exact" else "numerical")
    expect_equilibrium(expected, unname(fit$x[games$places]), 1e-6)
    expect_equal(fit$costs, expected$costs, tolerance = 1e-6)
    expect_same(fit$vars$q, fit$x, 0)
    expect_same(fit$outputs$price, games$price(expected$x))
    expect_same(fit$multipliers[1:4], expected$multipliers[1:4], 1e-5)
    expect_same(fit$multipliers$upper[games$places], expected$multipliers$upper, 1e-5)
    expect_named(fit$multipliers$shared, "co2")
    expect_named(fit$multipliers$constraints$east, "size")
    expect_lte(gne_solve(games$blocks, fit, effort = 0)$iterations, 1)
  }
})

test_that("every function sees the variables block by block", {
  set.seed(4)
  games <- plant_games(count = 5, periods = 2)
  places <- games$places
  expect_true(is.unsorted(places))
  fit <- gne_solve(games$blocks)
  expected <- gne_solve(games$flat)
  off <- unname(fit$x) * stats::runif(10, 0.5, 1)

  found <- gne_derivatives(games$blocks, off)
  wanted <- gne_derivatives(games$flat, off[places])
  expect_same(found$gradient[places], wanted$gradient)
  expect_same(found$jacobian[places, places], wanted$jacobian)
  found <- gne_verify(games$blocks, list(q = matrix(off, 5)))
  wanted <- gne_verify(games$flat, off[places])
  expect_same(found$gain, wanted$gain)
  expect_same(found$reply[places], wanted$reply, 1e-4)
  expect_same(gne_sensitivity(fit)[places, ], gne_sensitivity(expected))
  expect_same(gne_enumerate(games$blocks)$x[, places], expected$x)
  grid <- data.frame(demand = seq(60, 120, length.out = 9))
  expect_same(
    gne_sweep(games$blocks, grid)[names(fit$x)[places]],
    gne_sweep(games$flat, grid)[names(expected$x)]
  )
  runs <- gne_benchmark(games$blocks, list(q = off), methods = c("default", "PR"))
  expect_same(runs[names(fit$x)[places]], rep(expected$x, each = 2), 1e-4)
  expect_same(
    gne_stackelberg(games$blocks, "north")$vars$q[places],
    gne_stackelberg(games$flat, "north")$x,
    1e-5
  )
  fitted <- gne_calibrate(games$blocks, fit$vars, "demand", params = list(demand = 90))
  expect_same(coef(fitted), 100, 1e-5)
  aim <- function(x, p) sum((x$q - fit$vars$q)^2)
  designed <- gne_design(games$blocks, aim, "demand", params = list(demand = 90))
  expect_same(designed$coefficients, 100, 1e-4)
})

test_that("values go to a block's entries by their labels", {
  index <- list(plant = c("gas", "coal"), year = c(2030, 1e5, 2040))
  limits <- matrix(1:6 + 0, 2, dimnames = list(index$plant, c("2030", "100000", "2040")))
  upper_of <- function(upper) gne_var(index, "a", upper = upper)$upper
  expect_identical(upper_of(c(coal = 2, gas = 1)), rep(c(1, 2), 3))
  expect_identical(upper_of(limits[2:1, c(3, 1, 2)]), c(limits))
  expect_identical(upper_of(t(limits)), c(limits))
  expect_error(upper_of(unname(t(limits))), "`upper` is 3 by 2, but the block is 2 by 3")
  expect_error(upper_of(c(gas = 1)), "names one entry")

  game <- gne_game(
    vars = list(
      q = gne_var(index, factor(c("b", "a")), upper = limits, start = c(NA, 0.5)),
      tax = gne_var(owner = "a")
    ),
    cost = function(x, i) if (i == "a") (x$tax - 7)^2 - sum(x$q["coal", ]) else -sum(x$q["gas", ])
  )
  fit <- gne_solve(game)
  names(dimnames(limits)) <- names(index)
  expect_equal(fit$vars, list(q = limits, tax = 7))
  expect_named(fit$costs, c("b", "a"))
  expect_identical(names(fit$x)[c(1, 4, 7)], c("q[gas, 2030]", "q[coal, 100000]", "tax"))
  unmoved <- suppressWarnings(gne_solve(game, list(tax = 3), max_iter = 0))
  expect_same(list(unmoved$vars$q["coal", ], unmoved$vars$tax), c(0.5, 0.5, 0.5, 3))
  expect_error(gne_verify(game, list(tax = 3)), "lacks the block `q`")
  expect_error(gne_verify(game, list(q = 1, toll = 3)), "`toll`")
})

test_that("a merger is the game with its members' costs added by hand", {
  for (seed in seeds(2)) {
    set.seed(seed)
    dims <- c(a = 1, b = 2, c = 2, d = 1)
    owner <- rep(1:4, dims)
    unit <- stats::runif(6, 1, 6)
    cost <- function(x, i) sum((x * (unit + sum(x) - 30) + x^2)[owner == i])
    limit <- function(x, i) if (i != 2) sum(x[owner == i]) - i
    shared <- function(x) sum(unit * x) - 25
    costs <- function(x) tapply(x * (unit + sum(x) - 30) + x^2, names(dims)[owner], sum)[4:1]
    forms <- list(
      gne_game(dims, cost, constraints = limit, shared = shared, lower = 0),
      gne_game(dims, costs = costs, constraints = limit, shared = shared, lower = 0),
      gne_game(
        vars = list(q = gne_var(6, names(dims)[owner], lower = 0)),
        cost = function(x, i) cost(x$q, match(i, names(dims))),
        constraints = function(x, i) limit(x$q, match(i, names(dims))),
        shared = function(x) shared(x$q)
      )
    )
    places <- c(1, 4, 5, 2, 3, 6)
    members <- list(c(1, 3), 2, 4)
    expected <- gne_solve(gne_game(
      c(big = 3, b = 2, d = 1),
      function(x, i) sum(sapply(members[[i]], cost, x = x[order(places)])),
      constraints = function(x, i) unlist(lapply(members[[i]], limit, x = x[order(places)])),
      shared = function(x) shared(x[order(places)]),
      lower = 0
    ))
    for (game in forms) {
      fit <- gne_solve(gne_merge(game, list(big = c("a", "c"))))
      expect_identical(fit$derivatives, "exact")
      expect_equilibrium(expected, unname(fit$x[places]))
      expect_equal(fit$costs, expected$costs)
      expect_equal(fit$multipliers[1:4], expected$multipliers[1:4])
      in_steps <- gne_merge(fit$game, list(all = c("d", "big", "b")))
      expect_equal(gne_solve(in_steps)$x, gne_solve(gne_merge(game, list(all = 1:4)))$x)
    }
  }
})

test_that("results and messages use the user's names", {
  firm <- c("west", "east", "west")
  game <- gne_game(
    vars = list(q = gne_var(c("coal", "gas", "oil"), firm, upper = c(1, 9, 9))),
    costs = function(x, p) tapply((x$q - 5)^2, firm, sum),
    shared = function(x, p) c(co2 = sum(x$q) - p$cap, floor = 2 - sum(x$q)),
    outputs = function(x, p) list(total = if (p$cap == 8) stop("no total") else sum(x$q)),
    params = list(cap = 7)
  )
  fit <- gne_solve(game)
  expect_output(print(fit), "west +20 +q\\[coal\\] = 1, q\\[oil\\] = 3")
  expect_output(print(fit), "total +7.*shared\\[co2\\].*upper bound of q\\[coal\\] +west")
  expect_identical(summary(fit)$binding_names, c("co2", NA))
  expect_identical(summary(game)$players$bounds, c(2L, 1L))
  expect_output(print(game), "q: 3 variables of west, east")
  expect_warning(gne_solve(game, params = list(cap = 1)), "`(co2|floor)`")
  expect_warning(fit <- gne_solve(game, params = list(cap = 8)), "no total")
  expect_equilibrium(fit, c(1, 3.5, 3.5))
})

test_that("a game in blocks opens in another process", {
  skip_on_cran()
  set.seed(1)
  game <- gne_merge(plant_games()$blocks, list(both = c("west", "north")))
  file <- tempfile()
  saveRDS(gne_solve(game), file)
  grid <- data.frame(demand = 90:105)
  here <- gne_sweep(game, grid)
  before <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(before))
  expect_identical(gne_sweep(game, grid), here)
  there <- future::value(future::future(GNE::gne_solve(readRDS(file)$game)[c("vars", "outputs")]))
  expect_identical(there, readRDS(file)[c("vars", "outputs")])
})

test_that("bad blocks, outputs and groups are refused by name", {
  refused <- function(call, cause) expect_error(call, cause, class = "gne_input_error")
  refused(gne_var(0), "`index`")
  refused(gne_var(c("a", "a")), "labels")
  refused(gne_var(list(2, 3)), "named list")
  refused(gne_var(list(a = 1e4, b = 1e4)), "limit")
  refused(gne_var(3, c("a", "b")), "`owner` has 2 values")
  refused(gne_var(2, c("a", NA)), "`owner`")
  refused(gne_var(c("gas", "oil"), lower = 1:2, upper = 1), "oil")
  refused(gne_var(start = Inf), "`start`")
  refused(gne_var(owner = "a", anticipated_by = "b"), "`anticipated_by`")

  one <- list(q = gne_var(2, c("a", "b")))
  costs <- function(x) x$q^2
  refused(gne_game(c(1, 1), costs = costs, vars = one), "`dims`")
  refused(gne_game(costs = costs, vars = one$q), "named list")
  refused(gne_game(costs = costs, vars = c(one, price = 1)), "`price`")
  refused(gne_game(costs = costs, vars = one, outputs = function(x) 1), "named list")
  refused(gne_game(costs = costs, vars = one, outputs = function(x) list(a = "b")), "`a`")

  game <- gne_game(costs = costs, vars = one)
  refused(gne_merge(game, c("a", "b")), "named list")
  refused(gne_merge(game, list(big = c("a", "c"))), "`c`")
  refused(gne_merge(game, list(one = "a", two = 1:2)), "`a` twice")
  refused(gne_merge(game, list(b = "a")), "`b`")
  for (edit in list(list(owners = c(1L, 9L)), list(states = list(5L, 7L)), list(start = 1))) {
    expect_error(gne_solve(utils::modifyList(game, edit)), class = "gne_damaged_error")
  }
})

test_that("a merger reports each member's own payoff", {
  firms <- c(west = 1, east = 1, north = 1)
  profits <- function(x) x * (20 - sum(x)) - c(1, 2, 3) * x^2
  sorted <- function(x) tapply(profits(x), names(firms), sum)
  for (game in list(
    gne_game(firms, function(x, i) profits(x)[i], maximize = TRUE),
    gne_game(firms, costs = sorted, outputs = function(x) c(total = sum(x)), maximize = TRUE)
  )) {
    merged <- gne_merge(game, list(big = c("north", "west")))
    fit <- gne_solve(merged)
    each <- stats::setNames(profits(unname(fit$x)), names(firms))
    expect_equal(fit$outputs$member_costs, each[c("north", "west")])
    expect_identical(is.null(fit$outputs$total), is.null(game$outputs))
    all <- gne_solve(gne_merge(merged, list(all = 1:2)))
    expect_named(all$outputs$member_costs, c("north", "west", "big", "east"))
    expect_equal(all$outputs$member_costs[["east"]], profits(unname(all$x))[2])
  }
})
