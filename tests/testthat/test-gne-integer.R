matching_pennies <- function(...) {
  two_player_game(function(x, i) c(1, -1)[i] * (x[1] - x[2])^2, integer = TRUE, ...)
}

test_that("lists and verdicts agree with exhaustion on random games", {
  shapes <- list(
    quadratic = identity,
    smooth = function(s) exp(s / 4),
    kinked = function(s) abs(s - 1) + ifelse(s > 2, 3, 0),
    partial = function(s) suppressWarnings(sqrt(s + 4.5)),
    untraced = opaque
  )
  for (seed in seeds(8)) {
    for (name in names(shapes)) {
      set.seed(seed)
      expect_exhaustive(random_integer_model(shapes[[name]]), paste(name, seed))
    }
    # Tenths tie only up to rounding.
    expect_exhaustive(random_integer_model(scale = 0.1), paste("tenths", seed))
  }
})

test_that("a best reply is the least cost over all whole choices", {
  for (seed in seeds(30)) {
    set.seed(seed)
    size <- sample(4:6, 1)
    root <- matrix(stats::rnorm(size^2), size)
    curvature <- list(0 * root, crossprod(root), root, diag(diag(root)))[[seed %% 4 + 1]]
    slope <- round(5 * stats::rnorm(size), seed %% 3)
    rows <- matrix(sample(-5:5, 3 * size, TRUE), 3)
    total <- function(x) sum(rows[3, ] * x)
    game <- solo_game(
      function(x) sum(x * (curvature %*% x + slope)),
      size,
      constraints = function(x, i) c(rows[1:2, ] %*% x) - 4,
      equalities = if (seed %% 5 == 0) function(x, i) total(x),
      lower = -2,
      upper = 3,
      integer = TRUE
    )
    choices <- as.matrix(expand.grid(rep(list(-2:3), size)))
    levels <- choices %*% t(rows)
    fits <- levels[, 1] <= 4 & levels[, 2] <= 4 & (seed %% 5 != 0 | levels[, 3] == 0)
    least <- min((rowSums(choices * (choices %*% curvature)) + choices %*% slope)[fits])
    verdict <- gne_verify(game, numeric(size))
    expect_equal(unname(c(verdict$gain, verdict$bound)), -c(least, least), label = seed)
    expect_identical(verdict$reply, round(verdict$reply))
  }
})

test_that("a large knapsack is packed as dynamic programming packs it", {
  set.seed(1)
  weight <- sample(200, 150, TRUE)
  worth <- weight + sample(40, 150, TRUE)
  best <- numeric(5001)
  for (k in 1:150) {
    best <- pmax(best, c(rep(-Inf, weight[k]), best + worth[k])[seq_along(best)])
  }
  game <- solo_game(
    function(x) sum(worth * x),
    150,
    constraints = function(x, i) sum(weight * x) - 5000,
    lower = 0,
    upper = 1,
    integer = TRUE,
    maximize = TRUE
  )
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_identical(unname(fit$costs), best[5001])
})

test_that("a plant is started in the hours that pay for it", {
  set.seed(2)
  margin <- stats::runif(12, 5, 40)
  game <- gne_game(
    vars = list(
      on = gne_var(12, "plant", 0, 1, integer = TRUE),
      q = gne_var(12, "plant", 0),
      start = gne_var(12, "plant", 0)
    ),
    cost = function(x, i) sum(x$q * (x$q - margin) + 120 * x$on + 90 * x$start),
    constraints = function(x, i) c(x$q - 15 * x$on, 6 * x$on - x$q, diff(c(0, x$on)) - x$start)
  )
  q <- pmin(pmax(margin / 2, 6), 15)
  plans <- as.matrix(expand.grid(rep(list(0:1), 12)))
  costs <- plans %*% (q * (q - margin) + 120) + 90 * rowSums(plans > cbind(0, plans[, -12]))
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_equal(unname(fit$costs), min(costs))
  expect_identical(unname(fit$vars$on), unname(plans[which.min(costs), ]) + 0)
})

test_that("as many firms enter as can cover their fixed cost", {
  # With n firms each sells 12 / (n + 1) and earns its square. An entrant earns 9 against one
  # and 4 against two.
  found <- gne_enumerate(entry_game())
  expect_true(found$complete)
  expect_true(all(found$isolated))
  expect_equal(
    unname(found$x),
    rbind(
      c(0, 0, 0, 0, 1, 6),
      c(0, 0, 1, 4, 1, 4),
      c(0, 0, 1, 6, 0, 0),
      c(1, 4, 0, 0, 1, 4),
      c(1, 4, 1, 4, 0, 0),
      c(1, 6, 0, 0, 0, 0)
    )
  )
  fit <- gne_solve(entry_game(c(8, 5, 40)))
  expect_equilibrium(fit, c(1, 4, 1, 4, 0, 0))
  expect_true(fit$proved)
  expect_true(gne_verify(entry_game(), fit)$proved)
  crowded <- gne_verify(entry_game(), rep(c(1, 3), 3))
  expect_equal(unname(crowded$gain), c(1, 1, 1))
  expect_equal(unname(crowded$reply), numeric(6))
})

test_that("the output of a firm that stays out may be anything", {
  game <- gne_game(
    c(2, 2),
    function(x, i) {
      x[2 * i - 1] * (c(5, 50)[i] - x[2 * i] * (12 - x[1] * x[2] - x[3] * x[4]))
    },
    lower = 0,
    upper = c(1, 10, 1, 10),
    integer = c(TRUE, FALSE, TRUE, FALSE)
  )
  found <- gne_enumerate(game)
  expect_true(found$complete)
  expect_equal(unname(found$x), rbind(c(1, 6, 0, 0)))
  expect_false(found$isolated)
})

test_that("a game with no equilibrium says so, with the point of least regret", {
  fit <- expect_status(matching_pennies(lower = 0, upper = 1), NULL, "no_equilibrium")
  expect_match(fit$message, "proved.*gains 1")
  expect_false(fit$proved)
  expect_identical(max(gne_verify(fit$game, fit)$gain), 1)
  # The first matches the second's choice, who takes the opposite of the first's output.
  mixed <- gne_game(
    c(2, 1),
    function(x, i) if (i == 1) (x[1] - x[3])^2 + (x[2] - x[1])^2 else x[3] * (x[2] - 0.5),
    lower = 0,
    upper = 1,
    integer = c(TRUE, FALSE, TRUE)
  )
  expect_status(mixed, NULL, "no_equilibrium")
  odd <- solo_game(
    sum,
    2,
    equalities = function(x, i) 2 * sum(x) - 3,
    lower = 0,
    upper = 5,
    integer = TRUE
  )
  expect_status(odd, NULL, "infeasible")
})

test_that("the complete search finds an equilibrium that best replies circle around", {
  payoffs <- matrix(c(1, -1, -2, -1, 1, -2, -2, -2, -1.5), 3)
  rival <- replace(payoffs, c(1, 2, 4, 5), c(-1, 1, 1, -1))
  table_game <- suppressMessages(two_player_game(
    function(x, i) {
      stopifnot(x == round(x))
      list(payoffs, rival)[[i]][x[1], x[2]]
    },
    lower = 1,
    upper = 3,
    integer = TRUE,
    maximize = TRUE
  ))
  fit <- gne_solve(table_game, c(1, 1))
  expect_identical(unname(fit$x), c(3, 3))
  expect_true(fit$proved)
  expect_true(gne_verify(table_game, c(3, 3))$proved)
})

test_that("endless ranges and large games end with a clear status", {
  cournot <- two_player_game(function(x, i) x[i] * (sum(x) - 10), lower = 0, integer = TRUE)
  found <- gne_enumerate(cournot)
  expect_true(found$complete)
  expect_identical(profile_labels(found$x), c("3 3", "3 4", "4 3"))
  expect_status(solo_game(function(x) -x, lower = 0, integer = TRUE), NULL, "unbounded")
  chase <- two_player_game(function(x, i) (x[i] - x[3 - i] - 1)^2, integer = TRUE)
  fit <- expect_status(chase, NULL, "stalled", effort = 1e-3)
  expect_match(fit$message, "finite bounds")
  expect_status(chase, NULL, "time_limit", time_limit = 0)
  indifferent <- gne_game(rep(1, 40), function(x, i) 0, lower = 0, upper = 1, integer = TRUE)
  expect_warning(found <- gne_enumerate(indifferent, effort = 1e-4), class = "gne_search_ended")
  expect_false(found$complete)
})

test_that("whole numbers are exact, however large", {
  game <- solo_game(
    function(x) -x,
    constraints = function(x, i) x - 1e9,
    lower = 0,
    upper = 2e9,
    integer = TRUE
  )
  expect_identical(unname(gne_solve(game)$x), 1e9)
  expect_false(gne_verify(game, 1e9 + 1)$feasible)
  expect_equal(gne_verify(game, 1e9 - 0.25)$violation, 0.25)
  expect_false(gne_verify(game, 1e9 - 0.25)$feasible)
  far <- solo_game(function(x) (x - 123456789.4)^2, integer = TRUE)
  expect_identical(unname(gne_solve(far)$x), 123456789)
  expect_equal(unname(gne_verify(far, 123456790)$improves), TRUE)
  chase <- two_player_game(function(x, i) (x[i] - x[3 - i] - 1)^2, integer = TRUE)
  expect_false(gne_verify(chase, c(1e9, 1e9))$ok)
  tenths <- solo_game(function(x) -x, lower = 0.5, upper = 0.3 / 0.1, integer = TRUE)
  expect_identical(c(tenths$lower, tenths$upper), c(1, 3))
})

test_that("sweeps follow the jumps, and sensitivities hold the integers", {
  game <- entry_game(c(10, 30))
  swept <- gne_sweep(game, list(demand = c(4, 12, 30)))
  expect_equal(swept$x2, c(0, 6, 10))
  expect_identical(swept$x3, c(0, 0, 1))
  fit <- gne_solve(game, params = list(demand = 30))
  expect_message(slopes <- gne_sensitivity(fit, "demand"), class = "gne_integers_held")
  expect_equal(as.vector(slopes), c(0, 1, 0, 1) / 3)
})

test_that("price takers with lumpy plants clear a market", {
  market <- gne_game(
    vars = list(
      plants = gne_var(2, c("a", "b"), 0, 5, integer = TRUE),
      price = gne_var(lower = 0)
    ),
    costs = function(x) c(1, 2) * x$plants^2 - x$price * x$plants,
    conditions = function(x) list(price = sum(x$plants) - (12 - x$price))
  )
  fit <- gne_solve(market)
  expect_equal(unname(fit$vars$price), 12 - sum(fit$vars$plants))
  expect_lte(max(abs(fit$vars$plants - fit$vars$price / c(2, 4))), 0.5 + 1e-9)
})

test_that("what does not apply is refused", {
  game <- entry_game()
  refused <- function(call, pattern) expect_error(call, pattern, class = "gne_input_error")
  refused(solo_game(sum, 2, integer = c(TRUE, NA)), "`integer`")
  refused(solo_game(sum, 2, integer = 1), "`integer`")
  refused(solo_game(sum, 2, integer = rep(TRUE, 3)), "`integer`")
  refused(solo_game(sum, lower = 0.2, upper = 0.8, integer = TRUE), "no whole number")
  refused(gne_game(vars = list(z = gne_var(integer = TRUE)), conditions = identity), "`owner`")
  refused(gne_game(vars = list(z = gne_var(owner = "a")), cost = sum, integer = TRUE), "`vars`")
  refused(gne_stackelberg(game, 1), "`integer`")
  refused(gne_design(game, function(x, p) sum(x), "demand"), "`integer`")
  refused(gne_calibrate(game, numeric(6), "demand"), "`integer`")
  refused(gne_benchmark(game), "`integer`")
})

test_that("messages name the integer variable at fault", {
  expect_error(
    two_player_game(function(x, i) x[i], lower = c(0, 0.2), upper = c(1, 0.8), integer = TRUE),
    "variable `x2` has no whole number",
    class = "gne_input_error"
  )
  expect_error(
    gne_game(vars = list(p = gne_var(2, integer = c(FALSE, TRUE))), conditions = function(x) x),
    "variable `p[2]` has no `owner`",
    fixed = TRUE
  )
  endless <- matching_pennies(lower = 0, upper = c(Inf, 1), variables = c("hider", "seeker"))
  expect_warning(gne_solve(endless, max_iter = 0), "finite bounds to `hider`.", fixed = TRUE)
})

test_that("a long chain of hours with a curved cost of switching is proved", {
  hours <- 100
  price <- 20 + 10 * sin(1:hours) + 3 * cos(7 * (1:hours))
  plant <- gne_game(
    2 * hours,
    function(x, i) {
      on <- x[1:hours]
      output <- x[-(1:hours)]
      sum(output^2 - price * output + 90 * on) + 40 * sum(diff(on)^2)
    },
    constraints = function(x, i) x[-(1:hours)] - 40 * x[1:hours],
    lower = 0,
    upper = rep(c(1, 40), each = hours),
    integer = rep(c(TRUE, FALSE), each = hours)
  )
  # The least costs so far of ending off, and on.
  least <- c(0, 0)
  for (running in 90 - price^2 / 4) {
    least <- pmin(least, rev(least) + 40) + c(0, running)
  }
  fit <- gne_solve(plant)
  expect_true(fit$proved)
  expect_equal(fit$costs[[1]], min(least))
})

test_that("many firms with large whole outputs are solved from the continuous answer", {
  unit <- 1000 * abs(sin(1:150))
  game <- gne_game(
    rep(1, 150),
    function(x, i) x[i] * (unit[i] + sum(x) - 1e6),
    lower = 0,
    integer = TRUE
  )
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_lte(max(abs(fit$x - (1e6 - unit - sum(fit$x) + fit$x) / 2)), 0.5 + 1e-9)
})

test_that("many firms that are exactly alike settle in a few rounds", {
  # Each firm makes about 3.5 units in the continuous game, so half make 3 and half make 4.
  n <- 2000
  cost <- function(own, total) own * (total - 3.5 * n)
  costs <- function(x) cost(x, sum(x))
  game <- gne_game(rep(1, n), costs = costs, lower = 0, upper = 50, integer = TRUE)
  for (start in list(NULL, rep(0, n))) {
    fit <- gne_solve(game, start = start)
    expect_true(fit$proved)
    expect_lt(fit$iterations, 20)
    for (own in unique(fit$x)) {
      expect_equal(cost(own, sum(fit$x)), min(cost(0:50, sum(fit$x) - own + 0:50)))
    }
  }
})

test_that("many firms that move at once do not overshoot a shared cap", {
  # Each would make 4 or 5 units, so a profile is an equilibrium if it fills the cap with less.
  n <- 1000
  for (cap in c(2400, 2700)) {
    game <- gne_game(
      rep(1, n), costs = function(x) x * (x - 9), shared = function(x) sum(x) - cap,
      lower = 0, upper = 20, integer = TRUE
    )
    fit <- gne_solve(game)
    expect_true(fit$proved)
    expect_lt(fit$iterations, 20)
    expect_equal(sum(fit$x), cap)
    expect_lte(max(fit$x), 5)
  }
})
