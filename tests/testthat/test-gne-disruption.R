# Whatever a user's function does, at whichever call, R and the game stay usable.

# A game whose cost calls options()$gne_test_hook. An option gets past the game's snapshot.
hooked_game <- function(disguise) {
  suppressMessages(two_player_game(function(x, i) {
    getOption("gne_test_hook", function() NULL)()
    disguise(x[i]) * (sum(x) - 11) + switch(1 + (x[i] > 2), 0, (x[i] - 2)^2)
  }))
}

from_call <- function(number, action, code) {
  calls <- 0
  old <- options(gne_test_hook = function() if ((calls <<- calls + 1) >= number) action())
  on.exit(options(old))
  code
}

test_that("errors keep their class, and jumps pass through, at any point of a solve", {
  for (game in list(hooked_game(identity), hooked_game(opaque))) {
    expected <- gne_solve(game, c(1, 1))
    for (number in c(1, 3, 8, 40)) {
      failure <- function() stop(errorCondition("out of stock", class = "stock_error"))
      expect_error(
        from_call(number, failure, suppressMessages(gne_solve(game, c(1, 1)))),
        "out of stock",
        class = "stock_error"
      )
      escape <- function() invokeRestart("escape")
      expect_identical(
        withRestarts(from_call(number, escape, gne_solve(game, c(1, 1))), escape = function() {
          "left"
        }),
        "left"
      )
    }
    expect_identical(gne_solve(game, c(1, 1)), expected)
  }
})

test_that("a warning at the answer reaches the user, once for each player", {
  warnings <- capture_warnings(from_call(
    1,
    function() warning("mind"),
    gne_solve(hooked_game(opaque), c(1, 1))
  ))
  expect_true(length(warnings) %in% 2:6 && all(warnings == "mind"))
})

test_that("the same game can be solved inside its own cost", {
  game <- hooked_game(opaque)
  expected <- gne_solve(game, c(1, 1))
  inner <- list()
  nest <- function() {
    old <- options(gne_test_hook = NULL)
    on.exit(options(old))
    if (length(inner) < 3) inner[[length(inner) + 1]] <<- gne_solve(game, c(7, 0))
  }
  expect_identical(from_call(20, nest, gne_solve(game, c(1, 1))), expected)
  expect_equilibrium(inner[[3]], c(3, 3))
})

test_that("an interrupt stops a solve", {
  skip_on_os("windows")
  game <- hooked_game(opaque)
  interrupt <- function() {
    options(gne_test_hook = NULL)
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(5)
  }
  expect_identical(
    tryCatch(from_call(30, interrupt, gne_solve(game)), interrupt = function(e) "stopped"),
    "stopped"
  )
  expect_equilibrium(gne_solve(game), c(3, 3))
})

test_that("R's own time limit stops a solve that never calls R", {
  n <- 20000
  endless <- gne_game(rep(1, n), costs = function(x) (x - c(x[-1], x[1]) - 1)^2)
  limited <- function() {
    setTimeLimit(elapsed = 0.1, transient = TRUE)
    on.exit(setTimeLimit())
    gne_solve(endless)
  }
  expect_error(limited(), "time limit")
})

test_that("results survive garbage collection at every allocation", {
  skip_on_cran()
  build <- function() {
    gne_game(
      c(a = 1, b = 1),
      function(x, i, p) x[i] * (sum(x) - p$size),
      lower = 0,
      shared = function(x, p) sum(x) - 4,
      params = list(size = 9)
    )
  }
  expected <- gne_solve(build(), params = list(size = 10))
  gctorture2(as.integer(Sys.getenv("GNE_TORTURE_STEP", "500")))
  on.exit(gctorture(FALSE))
  game <- build()
  fit <- gne_solve(game, params = list(size = 10))
  check <- gne_verify(game, fit)
  slopes <- gne_derivatives(game, c(1, 1))
  gctorture(FALSE)
  expect_identical(
    fit[c("x", "multipliers", "history")],
    expected[c("x", "multipliers", "history")]
  )
  expect_true(check$ok)
  expect_equal(unname(slopes$jacobian), rbind(2:1, 1:2))
})

test_that("blocks, integers and searches survive garbage collection too", {
  skip_on_cran()
  results <- function() {
    set.seed(1)
    market <- random_market()$game
    whole <- solo_game(function(x) (x - 2.4)^2, lower = 0, upper = 5, integer = TRUE)
    list(
      gne_sensitivity(gne_solve(market), of = c("revenue", "costs")),
      coef(gne_calibrate(market, list(price = 9), "tax", effort = 0)),
      gne_stackelberg(market, 1, effort = 0)$x,
      gne_enumerate(whole)$x
    )
  }
  expected <- results()
  gctorture2(as.integer(Sys.getenv("GNE_TORTURE_STEP", "500")))
  on.exit(gctorture(FALSE))
  found <- results()
  gctorture(FALSE)
  expect_identical(found, expected)
})
