# Prices, states and plain complementarity problems, held against the same games written by hand.

test_that("a price clears its market as an auctioneer would", {
  for (seed in seeds(4)) {
    set.seed(seed)
    unit <- stats::runif(3, 5, 20)
    dirt <- matrix(stats::runif(6), 2, dimnames = list(c("sox", "co2"), NULL))
    cap <- stats::runif(2, 10, 40)
    hide <- if (seed %% 3 == 0) opaque else identity
    profits <- function(q, permit) (100 - sum(q) - unit - colSums(permit * dirt)) * q
    spare <- function(q) cap - drop(dirt %*% q)
    fit <- gne_solve(suppressMessages(gne_game(
      vars = list(permit = gne_var(rownames(dirt), lower = 0), q = gne_var(3, letters[1:3], 0)),
      costs = function(x) profits(hide(x$q), x$permit),
      conditions = function(x) list(permit = tapply(spare(hide(x$q)), rownames(dirt), sum)),
      maximize = TRUE
    )))
    auction <- gne_game(
      c(2, 1, 1, 1),
      costs = function(x) c(-sum(x[1:2] * spare(x[3:5])), profits(x[3:5], x[1:2])),
      lower = 0,
      maximize = TRUE
    )
    expect_equilibrium(fit, unname(gne_solve(auction)$x), 1e-6)
    expect_true(gne_verify(fit$game, fit)$ok)
  }
})

test_that("players who anticipate a state act as if it were written into their functions", {
  for (seed in seeds(4)) {
    set.seed(seed)
    count <- if (seed == 1) 30 else 3
    worth <- stats::runif(count, 2, 4)
    weights <- stats::runif(count, 0.5, 2)
    ceiling <- stats::runif(1, 1, 2.5)
    hide <- if (seed %% 3 == 0) opaque else identity
    welfare <- function(e, stock) worth * rowSums(e) - rowSums(e^2) - sum(stock^2) / 4
    # Each stock is defined only implicitly: exp(stock) is 1 more than the emissions so far.
    game <- suppressMessages(gne_game(
      vars = list(
        stock = gne_var(2, lower = -1, anticipated_by = TRUE),
        e = gne_var(list(country = count, period = 2), seq_len(count), lower = 0)
      ),
      costs = function(x) welfare(x$e, hide(x$stock)),
      conditions = function(x) list(stock = exp(x$stock) - c(1, exp(x$stock[1])) - colSums(x$e)),
      shared = function(x) x$stock[2] - ceiling,
      weights = weights,
      maximize = TRUE
    ))
    fit <- gne_solve(game, effort = 0)
    emissions <- function(x) t(matrix(x, 2))
    stocks <- function(x) log(1 + cumsum(colSums(emissions(x))))
    expected <- gne_solve(gne_game(
      rep(2, count),
      costs = function(x) welfare(emissions(x), stocks(x)),
      shared = function(x) stocks(x)[2] - ceiling,
      lower = 0,
      weights = weights,
      maximize = TRUE
    ))
    expect_equilibrium(fit, c(stocks(unname(expected$x)), emissions(expected$x)), 1e-6)
    expect_equal(fit$multipliers$shared, expected$multipliers$shared, tolerance = 1e-5)
    expect_lte(gne_solve(game, fit, effort = 0)$iterations, 1)
  }
})

# Each firm makes q = (price - unit) / (1 + k), where k is 1 if it knows that it lowers the price.
fringe_market <- function(unit, is_strategic) {
  firms <- paste0("firm", seq_along(unit))
  gne_game(
    vars = list(q = gne_var(firms, firms), price = gne_var(anticipated_by = firms[is_strategic])),
    costs = function(x, p) (x$price - unit) * x$q - x$q^2 / 2,
    conditions = function(x, p) list(price = sum(x$q) - (p$demand - x$price)),
    params = list(demand = 100),
    maximize = TRUE
  )
}

fringe_answer <- function(unit, is_strategic, demand = 100) {
  slope <- 1 / (1 + is_strategic)
  price <- (demand + sum(slope * unit)) / (1 + sum(slope))
  c(slope * (price - unit), price)
}

test_that("price takers stand beside strategic players", {
  for (seed in seeds(4)) {
    set.seed(seed)
    unit <- stats::runif(if (seed == 1) 500 else 5, 5, 15)
    is_strategic <- stats::runif(length(unit)) < 0.5
    fit <- gne_solve(fringe_market(unit, is_strategic))
    expect_equilibrium(fit, fringe_answer(unit, is_strategic))
  }
  is_strategic <- c(TRUE, FALSE, FALSE, TRUE, FALSE)
  game <- fringe_market(unit, is_strategic)
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_equal(
    unname(gne_sensitivity(fit)[, 1]),
    fringe_answer(unit, is_strategic, 101) - fringe_answer(unit, is_strategic)
  )
  expect_equal(gne_enumerate(game)$x[1, ], fit$x)
  expect_equal(gne_sweep(game, list(demand = 80))$price, fringe_answer(unit, is_strategic, 80)[6])
  expect_identical(gne_benchmark(game)$verified, TRUE)
  expect_output(print(fit), "Set by their conditions")

  # Together, firms 1 and 2 make q = price - unit - their total, each.
  merged <- gne_solve(gne_merge(game, list(both = c("firm1", "firm2"))))$vars
  expect_equal(unname(merged$q[1:2]), merged$price - unit[1:2] - sum(merged$q[1:2]))

  # A leader faces the demand that the others leave, whose price falls by `fall` for each unit.
  led <- gne_stackelberg(game, "firm2")$vars
  fall <- 1 / (1 + sum(1 / (1 + is_strategic[-2])))
  expect_equal(led$q[["firm2"]], (led$price - unit[2]) / (1 + fall), tolerance = 1e-6)
})

test_that("a verified point meets its conditions, and replies move the states", {
  unit <- c(10, 20)
  takers <- fringe_market(unit, c(FALSE, FALSE))
  # Both do their best at this price, but it does not clear the market.
  wrong <- gne_verify(takers, list(q = 30 - unit, price = 30))
  expect_false(wrong$ok)
  expect_equal(wrong$violation, 40)

  # At the competitive point, a firm that knows better cuts q by a third and gains q^2 / 6.
  competitive <- fringe_answer(unit, c(FALSE, FALSE))
  expect_true(gne_verify(takers, competitive)$ok)
  found <- gne_verify(fringe_market(unit, c(TRUE, FALSE)), competitive)
  expect_equal(unname(found$gain), c(competitive[1]^2 / 6, 0), tolerance = 1e-6)
  expect_gte(found$bound[[1]], competitive[1]^2 / 6 * (1 - 1e-6))
})

test_that("a distant reply through a state is found", {
  # In terms of a, the cost is a double well whose valley at a = 1 is only local.
  game <- gne_game(
    vars = list(a = gne_var(1, "one", -3, 3), s = gne_var(anticipated_by = TRUE)),
    costs = function(x) (x$s - 1)^2 + x$a / 2,
    conditions = function(x) list(s = x$s - x$a^2)
  )
  best <- stats::optimize(function(a) (a^2 - 1)^2 + a / 2, c(-3, 0), tol = 1e-10)$minimum
  expect_equilibrium(gne_solve(game, c(1, 1)), c(best, best^2), 1e-6)
})

test_that("an answer with a state on its bound is not called solved", {
  game <- gne_game(
    vars = list(e = gne_var(owner = "a"), stock = gne_var(upper = 1, anticipated_by = "a")),
    costs = function(x) (x$e - 3)^2,
    conditions = function(x) list(stock = x$stock - x$e)
  )
  expect_warning(fit <- gne_solve(game), "`stock` is on a bound", class = "gne_not_solved")
  expect_false(fit$converged)
  expect_false(gne_verify(game, c(1, 1))$ok)
})

test_that("a complementarity problem needs no players", {
  for (seed in seeds(4)) {
    set.seed(seed)
    size <- 6
    twist <- matrix(stats::rnorm(size^2), size)
    slopes <- diag(size) + twist - t(twist)
    side <- sample(-1:1, size, replace = TRUE)
    answer <- ifelse(side == 0, stats::runif(size, -1, 1), side)
    push <- -side * stats::runif(size)
    hide <- if (seed %% 3 == 0) opaque else identity
    game <- suppressMessages(gne_game(
      vars = list(u = gne_var(2, lower = -1, upper = 1), v = gne_var(4, lower = -1, upper = 1)),
      conditions = function(x) {
        gap <- hide(c(x$u, x$v)) - answer
        f <- drop(slopes %*% gap) + gap^3 + push
        list(v = f[3:6], u = f[1:2])
      }
    ))
    fit <- expect_equilibrium(gne_solve(game), answer)
    expect_true(gne_verify(game, fit)$ok)
    expect_false(gne_verify(game, 0.9 * answer)$ok)
  }
  expect_output(print(fit), "complementarity problem with 6 variables")

  roots <- gne_game(
    vars = list(z = gne_var(lower = 0)),
    conditions = function(x, p) list(z = (x$z - 1) * (x$z - p$far)),
    params = list(far = 3)
  )
  expect_equal(c(gne_enumerate(roots)$x), c(0, 1, 3))
  path <- gne_sweep(roots, list(far = 3:5), start = 3)
  expect_equal(path$z, c(3, 4, 5))
  expect_false(any(startsWith(names(path), "cost")))
  hopeless <- gne_game(vars = list(z = gne_var()), conditions = function(x) list(z = 1 + x$z^2))
  expect_warning(gne_solve(hopeless), "the condition for `z`", class = "gne_not_solved")
})

test_that("a long chain of conditions stays sparse", {
  size <- 6000
  game <- gne_game(
    vars = list(z = gne_var(size, lower = 0)),
    conditions = function(x) list(z = 3 * x$z - c(1, x$z[-size]) - c(x$z[-1], 1) - 1)
  )
  expect_equilibrium(gne_solve(game), rep(1, size))
  expect_length(gne_derivatives(game, rep(1, size))$jacobian@x, 3 * size - 2)
})

test_that("bad conditions are refused with the name of the block", {
  vars <- list(q = gne_var(owner = "a"), price = gne_var(list(node = 2, hour = 3)))
  refused <- function(conditions, cause, blocks = vars) {
    expect_error(
      gne_game(vars = blocks, costs = function(x) x$q^2, conditions = conditions),
      cause,
      class = "gne_input_error"
    )
  }
  refused(NULL, "`price` has no `owner`")
  refused(function(x) x$price, "list with one entry for each of `price`")
  refused(function(x) list(prize = x$price), "`prize`")
  refused(function(x) list(price = x$price, q = x$q), "`q`")
  refused(function(x) list(price = x$price[1, ]), "`price` has 3 values")
  refused(function(x) list(price = matrix(x$price, 3)), "`price` is 3 by 2")
  refused(function(x) list(price = x$price > 1), "`price` must be numbers")
  refused(function(x) list(q = x$q), "there is none", vars[1])
  refused(function(x) x, "no player for `costs`", vars[2])
  vars$price <- gne_var(anticipated_by = "b")
  refused(function(x) x[2], "`price` names `b`")
})
