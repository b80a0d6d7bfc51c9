# The checks that building leaves out where they can find nothing, and the overlay's brackets.

# Code in a test sees the package's namespace, as a user's does not.
as_user <- function(code) eval(substitute(code), new.env(parent = globalenv()))

test_that("only code that reads nothing but what it names is taken as self-contained", {
  scope <- list2env(list(table = matrix(1:6, 2)), parent = globalenv())
  is_contained <- function(f, ...) is_self_contained(take_snapshot(`environment<-`(f, scope)), ...)
  expect_true(is_contained(function(x) colSums(pmax(table %*% x, 0))))
  expect_true(is_contained(function(x) rowMeans(outer(x, table))))
  expect_true(is_contained(function(x) plogis(x)))
  expect_false(is_contained(function(x) x + rnorm(1)))
  expect_false(is_contained(function(x) sapply(x, "helper")))
  expect_false(is_contained(function(x, p) sapply(x, names(p))))
  expect_true(is_contained(function(x, i) sapply(x, i)))
  expect_false(is_contained(function(x, i) sapply(x, i), gets_text = TRUE))
  expect_false(is_contained(function(x) sapply(x, get)))
  expect_false(is_contained(function(x) x * getOption("digits")))
  expect_false(is_contained(function(x) x * unknown_variable))
})

test_that("self-contained code keeps the user's method for plain numbers", {
  scope <- new.env(parent = globalenv())
  scope$mean.numeric <- function(x, ...) 3
  game <- gne_game(1, costs = eval(quote(function(x) (x - mean(c(0, 2)))^2), scope))
  scope$mean.numeric <- function(x, ...) 5
  expect_equal(unname(gne_solve(game)$x), 3)
})

test_that("a function that goes by its player's name is copied", {
  cost <- as_user({
    north <- function(q) (q[[1]] - 1)^2
    south <- function(q) (q[[2]] - 2)^2
    function(x, i) sapply(list(x$q), i)
  })
  vars <- list(q = gne_var(2, c("north", "south")))
  game <- suppressMessages(gne_game(vars = vars, cost = cost))
  environment(cost)$north <- function(q) sum(q^2)
  expect_equal(unname(gne_solve(game)$x), c(1, 2), tolerance = 1e-6)
})

test_that("a function that a number hides is copied, although R has one of its name", {
  costs <- as_user({
    gamma <- function(x) (x - 3)^2
    function(x) {
      gamma <- 2
      gamma * sapply(x, gamma)
    }
  })
  game <- suppressMessages(gne_game(1, costs = costs, lower = 1, upper = 5))
  expect_equal(unname(gne_solve(game)$x), 3, tolerance = 1e-6)
})

test_that("a transition that reads a variable by a computed name is copied", {
  period <- gne_game(1, costs = as_user(function(x, p) (x - 1)^2 + p$s), params = list(s = 1))
  transition <- as_user({
    after_1 <- 2
    function(x, p) list(s = get(paste0("after", "_", 1)))
  })
  game <- gne_markov(period, data.frame(s = 1:2), transition, discount = 0.5)
  environment(transition)$after_1 <- 1
  expect_equal(c(gne_solve(game)$vars$value), c(3, 4))
})

test_that("only the functions that get long vectors remember", {
  weights <- seq_len(600) / 600
  cost <- function(x, i) x[i]^2 + if (i %% 2 == 0) sum(x) else max(weights * x)
  game <- list(dims = rep(1L, 600), cost = cost)
  frame <- call_frame(game)
  frame$x <- rev(weights)
  remembering <- remembering_frame(frame, game)$cost
  expect_setequal(names(environment(remembering)), c("sum", "max", "*"))
  expect_identical(lapply(1:9, remembering, x = weights), lapply(1:9, cost, x = weights))
})

test_that("versions of the brackets nest, and each leaves the overlay as it found it", {
  pick <- eval(quote(function(index) c(10, 20)[index] + list(1, 2)[[index]]), tracing_overlay())
  by_letter <- function(subscript, x, indexes) subscript(x, match(indexes[[1]], letters))
  by_number <- function(subscript, x, indexes) subscript(x, 3 - indexes[[1]])
  with_subscripts(is.numeric, by_number, {
    expect_equal(with_subscripts(is.character, by_letter, c(pick("a"), pick(2))), c(22, 11))
    expect_error(with_subscripts(is.character, by_letter, stop("on the way")), "on the way")
    expect_equal(pick(1), 22)
  })
  expect_equal(pick(1), 11)
  expect_false(any(c("[", "[[") %in% names(tracing_overlay())))
  expect_identical(tracing_tables()$pure[["["]], `[`)
})

test_that("a table is indexed by a choice and by the state of a game over time", {
  fees <- rbind(c(0, 0.5), c(0, 0.5), c(0, 2), c(0, 3))
  period <- gne_game(1, lower = 0, upper = 3, params = list(s = 1), costs = function(x, p) {
    (x - 2)^2 + fees[p$s, ][findInterval(x, 1, left.open = TRUE) + 1]
  })
  game <- gne_markov(period, data.frame(s = 1:4), function(x, p) list(s = p$s), discount = 0.5)
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_equal(c(fit$vars$x), c(2, 2, 1, 1))
  expect_equal(c(fit$vars$value), 2 * c(0.5, 0.5, 1, 1))
})

test_that("a comparison that reaches ifelse() through dots is read in its own frame", {
  choose <- function(x, ...) ifelse(...)
  game <- gne_game(1, costs = function(x) (x - choose(-5, x > -1, 2, 3))^2, lower = 0)
  expect_equal(unname(gne_solve(game)$x), 2)
})

test_that("the table of a list of equilibria tells which are stable", {
  reply <- function(x, i) (x[i] - plogis(8 * (x[3 - i] - 0.5)))^2
  table <- as.data.frame(gne_enumerate(gne_game(c(1, 1), reply, lower = 0, upper = 1)))
  expect_equal(table$stable[order(table$x1)], c(TRUE, FALSE, TRUE))
})
