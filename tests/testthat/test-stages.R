rivals <- c("east", "west")

# Effort e lowers a firm's unit cost, so it sells q = (margin + 2 e - e') / 3 and earns q^2 less its
# outlay. Its condition 4 q / 3 = 2 outlay e gives the answer below.
effort_game <- function(through = identity) {
  gne_game(
    vars = list(
      q = gne_var(rivals, rivals, lower = 0, upper = 90),
      effort = gne_var(rivals, rivals, lower = 0, upper = 25, stage = 1)
    ),
    costs = function(x, p) through((p$margin + x$effort - sum(x$q)) * x$q - p$outlay * x$effort^2),
    outputs = function(x, p) list(total = sum(x$q)),
    params = list(margin = 32, outlay = 2),
    maximize = TRUE
  )
}

effort_answer <- function(margin = 32, outlay = 2) {
  effort <- 2 * margin / (9 * outlay - 2)
  rep(c((margin + effort) / 3, effort), each = 2)
}

test_that("firms that move in both stages reach the subgame-perfect equilibrium", {
  fit <- gne_solve(effort_game())
  expect_equal(unname(fit$x), effort_answer(), tolerance = 1e-7)
  expect_equal(unname(fit$costs), rep(12^2 - 2 * 4^2, 2), tolerance = 1e-7)
  expect_true(fit$proved)
  expect_output(print(fit$game), "in stage 1")
  numerical <- gne_solve(suppressMessages(effort_game(through_text)), effort = 0.1)
  expect_equal(unname(numerical$x), effort_answer(), tolerance = 1e-4)
  expect_false(numerical$proved)
})

test_that("a verification solves the second stage again for a deviation in the first", {
  game <- effort_game()
  expect_true(gne_verify(game, effort_answer())$proved)
  # With no effort each earns (32 / 3)^2, and the best reply is 64 / 14.
  idle <- gne_verify(game, c(32, 32, 0, 0) / 3)
  gain <- ((32 + 2 * 64 / 14) / 3)^2 - 2 * (64 / 14)^2 - (32 / 3)^2
  expect_false(idle$ok)
  expect_equal(unname(idle$gain), c(gain, gain), tolerance = 1e-6)
  expect_false(gne_verify(game, effort_answer() + c(1, 0, 0, 0))$ok)
})

test_that("a game in stages is swept, differentiated, listed, saved and merged", {
  game <- effort_game()
  path <- gne_sweep(game, data.frame(margin = c(20, 21, 22, 40)))
  expect_equal(path[["effort[west]"]], path$margin / 8, tolerance = 1e-6)
  slopes <- gne_sensitivity(gne_solve(game), "margin", of = c("effort", "total"))
  expect_equal(c(slopes), c(1, 1, 6) / 8, tolerance = 1e-5)
  expect_equal(c(gne_enumerate(game, starts = 3)$x), effort_answer(), tolerance = 1e-6)
  every <- gne_sweep(game, data.frame(margin = 40), all = TRUE)
  expect_equal(every[["effort[west]"]], 5, tolerance = 1e-6)
  copy <- unserialize(serialize(game, NULL))
  expect_equal(unname(gne_solve(copy)$x), effort_answer(), tolerance = 1e-7)
  # A monopoly does research in one plant only: e = 32 / 7, and it earns 32^2 * 2 / 7.
  merged <- gne_solve(gne_merge(game, list(both = rivals)))
  expect_equal(unname(merged$costs), 32^2 * 2 / 7, tolerance = 1e-6)
})

test_that("a game in stages is fitted and designed", {
  game <- effort_game()
  fit <- gne_calibrate(game, effort_answer(40, 3), c("margin", "outlay"), lower = 1, effort = 0.1)
  expect_equal(coef(fit), c(margin = 40, outlay = 3), tolerance = 1e-5)
  # Each firm sells 3 / 8 of the margin.
  best <- gne_design(game, function(x, p) (p$margin - 50) * sum(x$q), "margin", 1, 50, effort = 0.1)
  expect_equal(coef(best), c(margin = 25), tolerance = 1e-5)
  expect_false(best$proved)
})

test_that("firms enter for as long as that pays, and every such equilibrium is listed", {
  # Each of n firms earns (24 / (n + 1))^2: 64 for two, and 36 for three.
  firms <- c("a", "b", "c")
  game <- gne_game(
    vars = list(
      enters = gne_var(firms, firms, lower = 0, upper = 1, integer = TRUE, stage = 1),
      q = gne_var(firms, firms, lower = 0, upper = 24, stage = 2)
    ),
    costs = function(x, p) (24 - sum(x$q)) * x$q - p$fee * x$enters,
    constraints = function(x, i, p) x$q[i] - 24 * x$enters[i],
    params = list(fee = 50),
    maximize = TRUE
  )
  fit <- gne_solve(game)
  expect_equal(sort(unname(fit$vars$q)), c(0, 8, 8))
  expect_true(fit$proved)
  found <- gne_enumerate(game)
  expect_equal(unname(found$x[, 1:3]), rbind(c(0, 1, 1), c(1, 0, 1), c(1, 1, 0)))
  path <- gne_sweep(game, data.frame(fee = c(10, 50, 100, 200)))
  expect_equal(unname(rowSums(path[paste0("enters[", firms, "]")])), 3:0)
  expect_false(gne_verify(game, c(1, 1, 1, 6, 6, 6))$ok)
})

test_that("a player's constraint on its first choice alone belongs to the first stage", {
  game <- gne_game(
    vars = list(
      effort = gne_var(rivals, rivals, lower = 0, upper = 25, stage = 1),
      q = gne_var(rivals, rivals, lower = 0)
    ),
    costs = function(x) (32 + x$effort - sum(x$q)) * x$q - 2 * x$effort^2,
    constraints = function(x, i) c(x$effort[[i]] - 1, x$q[[i]] - 50),
    maximize = TRUE
  )
  fit <- gne_solve(game)
  expect_equal(unname(fit$x), c(1, 1, 11, 11))
  expect_equal(unname(fit$multipliers$constraints$east), c(44 / 3 - 4, 0), tolerance = 1e-6)
})

test_that("stages that make no sense are refused, and a single one changes nothing", {
  for (stage in list(0, 3, 1.5, NA, "first", 1:2)) {
    expect_error(gne_var(owner = "a", stage = stage), "`stage`", class = "gne_input_error")
  }
  expect_error(gne_var(stage = 1), "`owner`", class = "gne_input_error")
  pair <- function(first, second, integer = FALSE) {
    gne_game(
      vars = list(a = gne_var(1, "a", 0, 9, stage = first),
                  b = gne_var(1, "b", 0, 9, integer = integer, stage = second)),
      costs = function(x) c(x$a, x$b) * (x$a + x$b - 9)
    )
  }
  expect_error(pair(1, 2, TRUE), "`integer`", class = "gne_input_error")
  expect_error(gne_stackelberg(pair(1, 2), "b"), "stages", class = "gne_input_error")
  expect_equal(unname(gne_solve(pair(1, 1))$x), c(3, 3))
  expect_equal(unname(gne_solve(pair(NULL, 1))$x), c(2.25, 4.5))
})

test_that("two leaders keep out an entrant who has a fixed cost, and neither gains on a grid", {
  entrant <- function(led) ifelse(led >= 22 - 1e-7, 0, (30 - led) / 2)
  game <- gne_game(rep(1, 3), function(x, i) x[i] * (30 - sum(x)) - (i == 3) * 16 * (x[i] > 0),
                   lower = 0, upper = 30, maximize = TRUE)
  fit <- suppressWarnings(gne_stackelberg(game, 1:2, effort = 0.3), classes = "gne_not_unique")
  expect_true(fit$converged)
  expect_equal(fit$x[[3]], entrant(sum(fit$x[1:2])), tolerance = 1e-6)
  own <- seq(0, 30, by = 0.01)
  for (i in 1:2) {
    led <- own + fit$x[[3 - i]]
    expect_lte(max(own * (30 - led - entrant(led))), fit$costs[[i]] + 1e-4)
  }
})

test_that("an endless effort ends with the proof", {
  expect_true(gne_solve(effort_game(), effort = Inf)$proved)
})
