# A recording equals R's own functions wherever its guards hold, or there is none.

test_that("generated calls give what R gives, at the recorded point and away from it", {
  for (template in all_templates()) {
    outcomes <- vapply(seeds(12), function(seed) {
      set.seed(seed + 1000 * nchar(deparse1(template)))
      try_template(template)
    }, "")
    expect_identical(setdiff(outcomes, c("declined", "undefined")), "agrees", deparse1(template))
  }
})

test_that("the generated calls cover the whole overlay", {
  plumbing <- c("::", ".each", ".set_in_place", "gne_game", "gne_solve")
  silenced <- c("cat", "print", "str", "message", "warning")
  called <- take_snapshot(lapply(all_templates(), function(code) as.function(list(code))))$called
  expect_setequal(setdiff(names(tracing_overlay()), called), c(plumbing, silenced))
})

expect_one_recording <- function(f) {
  points <- asplit(as.matrix(expand.grid(-1:2, -1:2)) + 0, 1)
  recorded <- recording_of(f, c(0.5, 1.5))
  for (at in lapply(points, as.vector)) {
    expect_equal(recorded(at), list(f(at)), label = deparse1(body(f)))
  }
}

test_that("tests on the variables are recorded once for all points", {
  costs <- list(
    function(x) if (x[1] > 1) x[1]^2 else if (x[2] <= 0 || x[1] == 0) 7 else log(x[2]),
    function(x) sum(c(3, 5) * (x > 0)) + sum(x != 1) - mean(x[1] < x[2] & x[1] >= 0),
    function(x) {
      if (any(x <= 0)) {
        return(1e10)
      }
      sum(log(x))
    },
    function(x) {
      open <- x > 0
      sum(ifelse(open, x^2, 1)) + 4 * open[1] + sum(!open)
    },
    function(x) {
      total <- 0
      for (q in x) {
        if (q > 1) {
          total <- total + sqrt(q - 1)
        }
      }
      total
    }
  )
  for (f in costs) expect_one_recording(f)
})

test_that("a branch that does more than compute is not run where R skips it", {
  tally <- function(x) {
    state <- new.env()
    state[["total"]] <- 0
    add <- function(amount) state[["total"]] <- state[["total"]] + amount
    if (x > 1) add(x^2) else add(x^3)
    state[["total"]]
  }
  recorded <- recording_of(tally, 2)
  expect_identical(recorded(3), list(9))
  expect_null(recorded(0.5))

  halve <- function(x) if (x > 1) halve(x / 2) else x^2
  expect_derivatives(halve, 5)
  expect_derivatives(function(x) c(2, 3, 4)[1 + sum(x > 1)] * sum(x^2), c(0.5, 2))
  expect_derivatives(function(x) x^2 + length((function() if (x > 1) return(NULL) else 1)()), 2)
})

test_that("a NaN that the graph cancels is still seen by a function that asks for it", {
  recorded <- recording_of(function(x) if (is.na(0 * sqrt(x))) 1 else x, 2)
  expect_identical(recorded(3), list(3))
  expect_null(recorded(-1))
})

test_that("a table in `params` is read as constants until a call varies its numbers", {
  table <- matrix(0, 1000, 1000)
  table[2, 3] <- 9
  cost <- function(x, i, p) x[i] * (sum(x) + p$unit - p$table[2, 3])
  game <- two_player_game(cost, params = list(table = table, unit = 0))
  expect_equilibrium(gne_solve(game), c(3, 3))
  expect_equilibrium(gne_solve(game, params = list(unit = 3)), c(2, 2))
  expect_equilibrium(gne_solve(game, params = list(table = 2 * table)), c(6, 6))
  expect_equal(gne_sweep(game, data.frame(unit = c(3, 6)))$x1, c(2, 1))
  expect_equilibrium(gne_solve(game), c(3, 3))
})

test_that("a game far past the limit on operations is refused for that cause", {
  place <- seq_len(2e4)
  cost <- function(x, i) x[i] * sum(exp(-(x - place[i])^2))
  expect_error(gne_game(rep(1, 2e4), cost), "300 million elementary operations")
})

test_that("R's functions are traced under other names", {
  links <- list(inverse = stats::plogis, largest = pmax, total = sum)
  product <- `%*%`
  f <- function(x) links$total(1, links$inverse(x), links$largest(1, x)^2, product(x, x))
  expect_derivatives(f, c(0.5, 2))
})

test_that("a term with a weight of 0 keeps its domain", {
  w <- 0
  solved <- function(...) suppressWarnings(suppressMessages(gne_solve(gne_game(1, ...))))
  # In R, 0 * log(0) is NaN.
  fit <- solved(function(x, i) w * log(x) + x^2, lower = 0, upper = 5, integer = TRUE)
  expect_true(fit$converged)
  expect_equal(unname(fit$x), 1)

  # The deeper valley, at 0, is outside the domain.
  valleys <- function(x, i) w * sqrt(x - 1) + pmin(x^2, 1 + (x - 3)^2)
  expect_equal(unname(solved(valleys, lower = -2, upper = 5)$x), 3, tolerance = 1e-6)
  game <- gne_game(1, valleys, lower = -2, upper = 5)
  expect_true(suppressWarnings(suppressMessages(gne_verify(game, 3)))$ok)
})

test_that("the reported costs are those of the user's function, to the last digit", {
  cost <- function(x, i) x[i] * (0.1 * i - (10 - sum(x)) / 3) + 1e9 - 1e9
  fit <- gne_solve(gne_game(c(1, 1, 1), cost, lower = 0))
  expect_identical(unname(fit$costs), vapply(1:3, function(i) cost(unname(fit$x), i), 0))
})

test_that("a pole does not count where a rival's 0 hides that the cost is undefined", {
  # With x[2] at 0, R has 0 * NaN for every x[1] below 1, and so at the pole.
  first <- function(x) log(x[1]) + x[2] * sqrt(x[1] - 1)
  cost <- function(x, i) if (i == 1) first(x) else x[2]
  game <- gne_game(c(1, 1), cost, lower = 0, upper = 4, integer = TRUE)
  check <- suppressWarnings(suppressMessages(gne_verify(game, c(1, 0))))
  expect_true(check$ok)
})
