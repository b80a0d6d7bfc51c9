test_that("a race has the equilibrium that backward induction reaches", {
  fit <- gne_solve(race_game(discount = c(south = 0.8, north = 0.9)))
  expect_true(fit$proved)
  expect_close(fit$vars, race_by_hand(discount = c(0.9, 0.8)))
  expect_close(fit$outputs$total, rowSums(fit$vars$effort))
  expect_close(fit$outputs$bill, fit$vars$effort^2)
  expect_identical(colnames(fit$vars$value), c("north", "south"))
})

test_that("states may come in any order, letter case and type, and with labels", {
  order <- c(4, 7, 1, 3, 6, 2, 5)
  states <- data.frame(Lead = as.double(-3:3), name = letters[1:7])[order, ]
  fit <- gne_solve(race_game(states))
  expect_close(fit$vars$effort, race_by_hand()$effort[order, ])
  expect_identical(as.data.frame(fit)$name, letters[order])
})

test_that("a finite horizon is solved from its end, at any discount", {
  fit <- gne_solve(race_game(discount = 1, horizon = 4))
  expect_true(fit$proved)
  for (period in 1:4) {
    found <- predict(fit, data.frame(lead = -3:3, period = period))
    expect_close(found, race_by_hand(5 - period, c(1, 1)), 1e-6)
  }
  expect_close(gne_solve(race_game(horizon = 1))$vars, race_by_hand(1))
})

test_that("the period is a parameter of a game that has one of that name", {
  period <- gne_game(
    1, costs = function(x, p) (x - p$period)^2 + p$s, params = list(s = 0, period = 0)
  )
  game <- gne_markov(period, data.frame(s = 2), function(x, p) list(s = 2), 0.5, horizon = 3)
  expect_close(gne_solve(game)$vars, c(1:3, 3.5, 3, 2))
  expect_named(game$params, "discount")
})

test_that("learning by doing ends at the limit of ever longer games", {
  fit <- gne_solve(learning_game(10, 0.7, 0.1))
  expect_true(fit$converged)
  found <- list(fit$vars$price[, 1], fit$vars$value[, 1])
  expect_close(found, learning_by_hand(10, 0.7, 0.1, 2000), 1e-6)
})

test_that("a zero-sum game with three actions has Shapley's mixed equilibrium", {
  payoffs <- list(
    rbind(c(1, -1, 2), c(2, 1, -1), c(-2, 3, 0)),
    rbind(c(0, -3, 1), c(1, -1, -2), c(-3, 1, -1))
  )
  stays <- diag(0.5, 3) + 0.3
  period <- gne_game(
    c(3, 3), lower = 0, upper = 1, params = list(s = 1), maximize = TRUE,
    cost = function(x, i, p) (3 - 2 * i) * sum(x[1:3] * (payoffs[[p$s]] %*% x[4:6])),
    equalities = function(x, i, p) sum(x[3 * i - 2:0]) - 1
  )
  fit <- gne_solve(gne_markov(period, data.frame(s = 1:2), discount = 0.8, function(x, p) {
    both <- outer(x[1:3], x[4:6])
    list(s = c(p$s, 3 - p$s), probability = c(sum(both * stays), sum(both * (1 - stays))))
  }))
  value <- c(0, 0)
  for (round in 1:150) {
    tables <- lapply(
      1:2, function(s) payoffs[[s]] + 0.8 * (stays * value[s] + (1 - stays) * value[3 - s])
    )
    value <- vapply(tables, function(table) 1 / sum(solve(table + 10)) - 10, 0)
  }
  mixtures <- sapply(tables, function(table) proportions(colSums(solve(table + 10))))
  expect_true(fit$proved && all(mixtures > 0))
  expect_close(fit$vars$value, c(value, -value))
  expect_close(fit$vars$x[, 1:3], t(mixtures))
})

test_that("a period may have anticipated prices, constraints of both kinds, and weights", {
  period <- gne_game(
    vars = list(
      q = gne_var(1, "north", 0), r = gne_var(1, "south", 0),
      price = gne_var(anticipated_by = "north")
    ),
    params = list(demand = 10), maximize = TRUE, weights = c(1, 2),
    costs = function(x, p) c(x$q, x$r) * x$price - c(x$q, x$r)^2 / 2,
    conditions = function(x, p) list(price = x$q + x$r - (p$demand - x$price)),
    constraints = function(x, i, p) if (i == "south" && p$demand > 5) x$r - 4.5,
    shared = function(x, p) if (p$demand > 12) x$q + x$r - 8
  )
  demand <- c(5, 10, 12, 20)
  chances <- proportions(outer(1:4, 1:4, function(a, b) 1 / (1 + abs(a - b))), 1)
  fit <- gne_solve(gne_markov(period, data.frame(demand), discount = 0.9, function(x, p) {
    list(demand = demand, probability = chances[match(p$demand, demand), ])
  }))
  # North sells half the price and south all of it, until its own limit and then the shared one
  # bind.
  q <- c(1, 2, 2.5, 3.5)
  r <- c(2, 4, 4.5, 4.5)
  price <- demand - q - r
  expect_true(fit$proved)
  expect_close(fit$vars[c("q", "r", "price")], c(q, r, price))
  profit <- cbind(q, r) * price - cbind(q, r)^2 / 2
  expect_close(fit$vars$value, solve(diag(4) - 0.9 * chances, profit))
  expect_close(fit$multipliers$shared, c(0, 0, 0, 5))
})

test_that("the functions may index and branch by the state in any way", {
  table <- matrix(sin(1:12), 3)
  ways <- list(
    function(p) table[p$a, p$b],
    function(p) table[cbind(p$a, p$b)] + sum(table[p$a, ]) + sum(table[-1, p$b]),
    function(p) p$own[p$a] * exp(p$own)[[4 - p$a]] + (p$own * p$b)[p$a],
    function(p) if (p$a == 2) 1 else if (p$b / 10 >= 0.3) 2 else sum(seq_len(p$a)),
    function(p) switch(p$a, 1, p$b, 3) + list(1, 2, 3, 5)[[p$b]],
    function(p) sum(table[p$a - 1, p$b]) + as.data.frame(table)[p$a, 2],
    function(p) table[(p$a * 0.7) / 0.7 + 3 * (p$b - 1)]
  )
  states <- expand.grid(a = 1:3, b = 1:4)
  for (way in ways) {
    period <- gne_game(
      1, costs = function(x, p) (x - way(p))^2, params = list(a = 1, b = 1, own = 1:3)
    )
    game <- gne_markov(period, states, function(x, p) list(a = p$a, b = p$b %% 4 + 1), 0.5)
    fit <- gne_solve(game, params = list(own = c(0.5, -1, 2)))
    wanted <- Map(function(a, b) way(list(a = a, b = b, own = c(0.5, -1, 2))), states$a, states$b)
    expect_identical(fit$derivatives, "exact")
    expect_close(fit$vars$x, wanted)
  }
})

test_that("the rest of an entry that holds the state stays a parameter", {
  period <- gne_game(1, costs = function(x, p) (x - sum(p$v))^2, params = list(v = c(0, 5)))
  game <- gne_markov(period, data.frame(v1 = 1:3), function(x, p) c(v1 = 1), 0.5)
  expect_close(gne_solve(game, params = list(v2 = 10))$vars$x, 11:13)
  expect_error(gne_solve(game, params = list(v1 = 10)), class = "gne_input_error")
})

test_that("a period that cannot be recorded is solved by differences", {
  opaque <- function(x) stats::integrate(function(t) 2 * t, 0, x)$value
  period <- suppressMessages(gne_game(
    1, costs = function(x, p) opaque(x) - p$s * x, params = list(s = 1), lower = 0, upper = 3
  ))
  expect_message(
    game <- gne_markov(period, data.frame(s = 1:2), function(x, p) list(s = 3 - p$s), 0.5),
    class = "gne_numerical_derivatives"
  )
  expect_close(gne_solve(game)$vars, c(0.5, 1, -1, -1.5), 1e-5)
})

test_that("every verb works on a game over time", {
  game <- race_game()
  fit <- gne_solve(game)
  expect_true(gne_verify(game, fit)$proved)
  expect_false(gne_verify(game, list(effort = 1.1 * fit$vars$effort, value = fit$vars$value))$ok)
  expect_close(gne_solve(game, list(effort = 1.1 * fit$vars$effort))$x, fit$x)

  swept <- gne_sweep(game, data.frame(discount = c(0.9, 0.85)))
  expect_close(swept[["effort[4, 1]"]][2], race_by_hand(discount = c(0.85, 0.85))$effort[4, 1])
  slope <- (race_by_hand(wage = 1.0001)$effort - race_by_hand(wage = 0.9999)$effort) / 2e-4
  expect_close(gne_sensitivity(fit, "wage")[1:14], slope, 1e-5)
  seen <- list(effort = race_by_hand(discount = c(0.8, 0.8), wage = 0.7)$effort)
  expect_close(coef(gne_calibrate(game, seen, c("wage", "discount"))), c(0.7, 0.8), 1e-5)
  target <- race_by_hand(wage = 2)$effort[4, 1]
  miss <- function(x, p) (x$effort[4, 1] - target)^2
  expect_close(coef(gne_design(game, miss, "wage", lower = 0.5, upper = 4, effort = 0)), 2, 1e-4)

  file <- tempfile()
  saveRDS(fit, file)
  opened <- readRDS(file)
  expect_identical(gne_solve(opened$game)$x, fit$x)
  expect_identical(simulate(opened, seed = 1), simulate(fit, seed = 1))
})

test_that("a fault in the states or their moves is refused, and the state is named", {
  period <- gne_game(vars = list(a = two_firms(0, 1)), costs = function(x, p) (x$a - p$s)^2,
                     params = list(s = 0, t = 0))
  refused <- function(pattern, move, states = data.frame(s = 0:3), discount = 0.9, ...) {
    expect_error(
      gne_markov(period, states, move, discount, ...), pattern, class = "gne_input_error"
    )
  }
  stay <- function(x, p) list(s = p$s)
  refused(
    "s = 2.*sum to 1.1", function(x, p) list(s = 0:1, probability = c(0.5, 0.5 + 0.1 * (p$s == 2)))
  )
  refused("s = 3.*negative", function(x, p) list(s = 0:1, probability = c(p$s / 2, 1 - p$s / 2)))
  refused("s = 0.*sum to", function(x, p) list(s = 0:1, probability = x$a))
  refused("s = 3.*s = 4.*not in `states`", function(x, p) list(s = p$s + 1))
  refused(
    "s = 1, t = 1.*full grid", function(x, p) list(s = 1, t = 1), data.frame(s = 0:1, t = 1:0)
  )
  refused(
    "repeats the state \\(s = 0.3\\), in rows 1 and 3", stay, data.frame(s = c(0.3, 1, 0.1 + 0.2))
  )
  refused("s = 3.*NA or NaN for `s`", function(x, p) list(s = (1:3)[p$s + 1]))
  refused("below 1", stay, discount = 1)
  refused("at least 0", stay, discount = -0.1)
  refused("one for each of the players", stay, discount = c(0.1, 0.2, 0.3))
  refused("2 next states, but 0 values of `probability`", function(x, p) list(s = 0:1))
  refused("but it has `s`, `prob`", function(x, p) list(s = 0, prob = 1))
  refused("`u`", stay, data.frame(u = 1:2))
  refused("row 2", stay, data.frame(s = c(1, NA)))
  refused("`horizon`", stay, horizon = 0)
  refused("limit", stay, horizon = 1e9)
  anywhere <- function(x, p) list(s = 1:1e4, probability = rep(1e-4, 1e4))
  refused("limit of 50,000,000 transitions", anywhere, data.frame(s = 1:1e4))
  refused("function\\(x, p\\)", function(x) x)

  game <- gne_markov(period, data.frame(s = 0:1), stay, 0.9)
  expect_error(gne_solve(game, params = list(discount = 1)), "below 1", class = "gne_input_error")
  expect_error(gne_merge(game, list(all = 1:2)), "over time", class = "gne_input_error")
  expect_error(gne_markov(game, data.frame(t = 1), stay, 0.9), "already", class = "gne_input_error")
})

test_that("a next state that cannot happen need not be listed", {
  period <- gne_game(1, costs = function(x, p) x^2 + p$s, params = list(s = 0))
  game <- gne_markov(period, data.frame(s = 0:1), discount = 0.5, function(x, p) {
    list(s = p$s + 0:1, probability = c(p$s, 1 - p$s))
  })
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_close(fit$vars$value, c(1, 2))
})

test_that("where values cycle for ever, a mixed equilibrium is found", {
  # Each in turn keeps the move or passes it on. One wants to do as the other does, who wants not
  # to.
  stays <- rbind(c(1, 0), c(4, 1))
  passes <- rbind(c(0, 4), c(0, 0))
  period <- gne_game(
    vars = list(pass = two_firms(0, 1)), params = list(turn = 1), maximize = TRUE,
    costs = function(x, p) stays[p$turn, ] + x$pass[p$turn] * (passes - stays)[p$turn, ]
  )
  fit <- gne_solve(gne_markov(period, data.frame(turn = 1:2), discount = 0.8, function(x, p) {
    list(turn = c(p$turn, 3 - p$turn), probability = c(1 - x$pass[p$turn], x$pass[p$turn]))
  }))
  pass <- diag(fit$vars$pass)
  chances <- rbind(c(1 - pass[1], pass[1]), c(pass[2], 1 - pass[2]))
  value <- solve(diag(2) - 0.8 * chances, stays + pass * (passes - stays))
  expect_true(fit$proved && all(pass > 0 & pass < 1))
  expect_close(fit$vars$value, value)
  expect_close(diag(stays + 0.8 * value), diag(passes + 0.8 * value[2:1, ]))
})
