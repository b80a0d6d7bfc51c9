# At x = (3, 2) each firm's marginal profit is 3, which is the cap's price.
capped_duopoly <- function(...) {
  gne_game(
    c(north = 1, south = 1),
    function(x, i) x[i] * (i + sum(x) - 12),
    lower = 0,
    shared = function(x) sum(x) - 5,
    ...
  )
}

drawn <- function(plotting) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plotting
}

test_that("a solution prints strategies, costs and prices by player", {
  fit <- gne_solve(capped_duopoly())
  text <- capture.output(shown <- withVisible(print(fit)))
  expect_false(shown$visible)
  expect_match(text, "north +-18 +x1 = 3$", all = FALSE)
  expect_match(text, "south +-10 +x2 = 2$", all = FALSE)
  expect_match(text, "shared\\[1\\] +\\(all\\) +3$", all = FALSE)
  expect_equal(coef(fit), c(x1 = 3, x2 = 2))
  expect_output(print(summary(fit)), "south +x2 +2")
})

test_that("the tables hold every kind of binding constraint", {
  # Each variable wants to be 5, so a limit at v has the price 2 |5 - v|.
  game <- gne_game(
    c(a = 3, b = 3),
    function(x, i) -sum((x[3 * i - 2:0] - 5)^2),
    constraints = function(x, i) if (i == 2) c(x[4] - 9, x[4] - 1),
    equalities = function(x, i) if (i == 1) x[3] - 6,
    shared_equalities = function(x) x[5] - 2.5,
    lower = c(7, 0, 0, 0, 0, 3),
    upper = c(9, 2, 9, 9, 9, 3),
    maximize = TRUE,
    variables = letters[21:26]
  )
  fit <- gne_solve(game)
  expect_equal(
    summary(fit)$binding,
    data.frame(
      kind = c("shared_equalities", "constraints", "equalities", "lower", "upper", "upper"),
      player = c(NA, "b", "a", "a", "a", "b"),
      index = c(1, 2, 1, 1, 2, 6),
      price = c(5, 8, -2, 4, 6, 4)
    )
  )
  expect_equal(
    as.data.frame(fit),
    data.frame(
      player = rep(c("a", "b"), each = 3),
      variable = letters[21:26],
      value = c(7, 2, 6, 1, 2.5, 3),
      bound = c("lower", "upper", NA, NA, NA, "fixed"),
      price = c(4, 6, 0, 0, 0, 4),
      cost = rep(c(-14, -26.25), each = 3)
    )
  )
  expect_output(print(fit), "payoff.*upper bound of v +a +6")
  expect_equal(summary(game)$players$constraints, c(0, 2))
  expect_output(print(game), "12 bounds, 2 own constraints, 1 own equation,\\s+1 shared")
})

test_that("printouts stay short for many players or variables", {
  many <- gne_game(rep(1, 5000), costs = function(x) (x + 1)^2, lower = 0)
  long <- gne_game(
    5000,
    function(x, i, p) sum((x - p$aim)^2),
    upper = 0,
    params = list(aim = 1:5000)
  )
  for (game in list(many, long)) {
    fit <- gne_solve(game)
    for (object in list(game, summary(game), fit, summary(fit), gne_verify(game, fit))) {
      text <- capture.output(print(object))
      expect_lt(length(text), 55)
      expect_lt(max(nchar(text)), 100)
    }
    expect_equal(nrow(as.data.frame(fit)), 5000)
  }
  expect_output(print(gne_solve(many), rows = 1), "4,999 more players")
})

test_that("failures are printed as failures", {
  game <- gne_game(c(1, 1), function(x, i) x[i]^2, lower = 0, shared = function(x) sum(x) + 1)
  text <- capture.output(print(suppressWarnings(gne_solve(game))))
  expect_match(text[1], "Not solved (infeasible)", fixed = TRUE)
  expect_false(any(grepl("Equilibrium|Binding", text)))
  # Against 3 the south's best reply is 2, which gains 10 - 6.
  expect_output(
    print(gne_verify(capped_duopoly(), c(3, 1))),
    "Not an equilibrium.*south +4 +yes +2"
  )
  expect_output(print(gne_verify(capped_duopoly(), c(3, 2))), "^An equilibrium")
  expect_output(print(gne_verify(capped_duopoly(), c(3, 4))), "violated by 2")
})

test_that("a game that fails at the default start can still be printed", {
  game <- gne_game(
    1,
    function(x, i) if (x < 50) stop("too low") else (x - 60)^2,
    shared = function(x) x - 70
  )
  expect_output(print(game), "1 player and 1 variable")
})

test_that("names are shown as text", {
  labels <- c("100%s {", "stop('x')")
  game <- gne_game(
    stats::setNames(c(1, 1), labels),
    function(x, i) (x[i] - i)^2,
    variables = rev(labels)
  )
  expect_output(print(gne_solve(game)), "100%s { = 2", fixed = TRUE)
  expect_named(drawn(plot(game)), labels)
})

test_that("the curves are the best replies, in any units", {
  for (unit in c(1e-6, 1, 1e6)) {
    game <- gne_game(
      c(1, 1),
      function(x, i) x[i] * (i * unit + sum(x) - 12 * unit),
      lower = 0,
      shared = function(x) sum(x) - 8 * unit
    )
    curves <- drawn(plot(gne_solve(game), xlim = c(0, 10) * unit, ylim = c(0, 10) * unit))
    for (i in 1:2) {
      curve <- stats::na.omit(curves[[i]]) / unit
      rival <- curve[, 3 - i]
      expect_equal(curve[, i], pmin((12 - i - rival) / 2, 8 - rival), tolerance = 1e-6)
      expect_equal(range(rival), c(0, 8), tolerance = 1e-4)
    }
  }
})

test_that("a curve is broken at a jump, and not where it is merely steep", {
  game <- gne_game(c(1, 1), lower = -1, upper = 1, function(x, i) {
    if (i == 1) x[1] * (x[2] - 1 / pi) else (x[2] - tanh(200 * x[1]))^2
  })
  curves <- drawn(plot(game, xlim = c(-1, 1), ylim = c(-1, 1)))
  gap <- which(is.na(curves[[1]][, 1]))
  expect_length(gap, 1)
  expect_equal(unname(curves[[1]][gap + c(-1, 1), ]), cbind(c(1, -1), 1 / pi), tolerance = 1e-4)
  expect_false(anyNA(curves[[2]]))
})

test_that("the default limits cover the points, whatever the bounds and constraints", {
  games <- list(
    capped_duopoly(),
    capped_duopoly(upper = c(0, 1e9)),
    gne_example("four_equilibria"),
    gne_game(c(1, 1), function(x, i) x[i]^2),
    gne_game(c(1, 1), function(x, i) x[i] - log(x[i]), shared_equalities = function(x) sum(x) - 3)
  )
  for (game in games) {
    fit <- gne_solve(game)
    edges <- drawn({
      plot(fit, main = "A title", xlab = quote(x[1]))
      matrix(graphics::par("usr"), 2)
    })
    expect_true(all(edges[1, ] < fit$x & fit$x < edges[2, ] & diff(edges) > 0.1 & diff(edges) < 50))
  }
})

test_that("convergence is plotted from the history", {
  fit <- gne_solve(gne_example("cournot"))
  expect_equal(drawn(plot(fit))$residual, fit$history$residual)
  at_once <- gne_solve(gne_game(c(1, 1), function(x, i) (x[i] - 1)^2), c(1, 1))
  expect_equal(drawn(expect_silent(plot(at_once, "convergence")))$residual[1], 0)
})

test_that("bad arguments of the methods are named", {
  fit <- gne_solve(capped_duopoly())
  expect_error(plot(fit, which = "all"), "`which`", class = "gne_input_error")
  expect_error(plot(fit, xlim = c(1, 1)), "`xlim`", class = "gne_input_error")
  expect_error(plot(gne_example("cournot")), "5 players", class = "gne_input_error")
  expect_error(print(fit, rows = -1), "`rows`", class = "gne_input_error")
  expect_error(print(fit, digits = NA), "`digits`", class = "gne_input_error")
  fit$x <- NULL
  expect_error(print(fit), class = "gne_damaged_error")
})

test_that("the outline of a region is closed, also where it runs through points of the grid", {
  axis <- seq(-1, 1, length.out = 121)
  for (slope in c(0, 1, 2, -3)) {
    rings <- drawn({
      graphics::plot.new()
      shade_region(list(axis, axis), outer(axis, slope * axis, `+`) / 4 - 1e-12)
    })
    expect_length(rings, 1)
    ends <- c(1, length(rings[[1]]$x))
    expect_equal(c(diff(rings[[1]]$x[ends]), diff(rings[[1]]$y[ends])), c(0, 0))
  }
})

test_that("a price that is a rounding error prints as 0, and a small one does not", {
  line_of <- function(scale, price = NULL) {
    cost <- function(x, i) scale * x[i] * (sum(x) - 9)
    fit <- gne_solve(two_player_game(cost, shared = function(x) sum(x) - 4))
    if (!is.null(price)) fit$multipliers$shared <- price
    sub(".* ", "", grep("shared", capture.output(print(fit), summary(fit)), value = TRUE))
  }
  expect_identical(line_of(1, price = 1.4e-14), c("0", "0"))
  expect_identical(line_of(1e-14), c("3e-14", "3e-14"))
})
