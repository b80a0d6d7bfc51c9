plain_cost <- function(x, i) x[i] * (sum(x) - 9)

test_that("bad arguments are refused by name", {
  refused <- function(call, naming) expect_error(call, naming, class = "gne_input_error")
  for (dims in list(
    c(3, -1),
    c(1, 0),
    1.5,
    NA_real_,
    "2",
    NULL,
    Inf,
    c(a = 1, a = 1),
    c(2e9, 2e9)
  )) {
    refused(gne_game(dims, plain_cost), "dims")
  }
  refused(gne_game(c(1, 1)), "`cost`")
  refused(two_player_game(plain_cost, costs = identity), "`costs`")
  refused(two_player_game(function(x) x), "use `costs`")
  refused(two_player_game(plain_cost, params = list(a = 1)), "last argument")
  refused(two_player_game(function(x, i, p) p$a * x[i]), "`params` missing")
  refused(two_player_game(plain_cost, shared = 3), "`shared`")
  refused(two_player_game(plain_cost, lower = 1:3), "`lower`")
  refused(two_player_game(plain_cost, upper = NA_real_), "`upper`")
  refused(two_player_game(plain_cost, lower = 2, upper = 1), "`lower` is above")
  refused(two_player_game(plain_cost, params = list(1)), "`params`")
  refused(two_player_game(plain_cost, weights = c(1, 0)), "`weights`")
  refused(two_player_game(plain_cost, maximize = NA), "`maximize`")
  refused(two_player_game(plain_cost, variables = c("a", "a")), "`variables`")

  game <- two_player_game(function(x, i, p) x[i]^2 * p$a[i], params = list(a = 1:2))
  refused(gne_solve(list()), "`game`")
  refused(gne_solve(game, 1), "`start`")
  refused(gne_solve(game, c(1, Inf)), "`start`")
  refused(gne_solve(game, params = list(b = 1)), "`b`")
  refused(gne_solve(game, params = list(a = 1)), "params\\$a")
  refused(gne_solve(game, tol = 0), "`tol`")
  refused(gne_solve(game, maxit = 3), "`maxit`")
  refused(gne_verify(game), "`x`")
})

test_that("a function's bad value is blamed on that function and player", {
  refused <- function(naming, ...) {
    expect_error(
      gne_solve(gne_game(c(ann = 1, bob = 1), ...), c(5, 5)),
      naming,
      class = "gne_input_error"
    )
  }
  refused("`cost` for player bob returned 2", function(x, i) if (i == 1) x[1]^2 else x^2)
  refused("`costs` returned 1", costs = function(x) sum(x^2))
  refused("`cost` for player ann must return numbers", function(x, i) "1")
  refused("`a - b`", plain_cost, shared = function(x) sum(x) <= 1)
  fickle <- function(x) if (x[1] > 2) x - 9 else x[1] - 9
  refused("`shared` returned.*as it did at another point", plain_cost, shared = fickle)
  refused("random", function(x, i) (x[i] - stats::runif(1))^2)
  expect_error(
    suppressMessages(gne_game(6000, function(x, i) sum(opaque(x)))),
    "5,000",
    class = "gne_input_error"
  )
})

test_that("a game keeps its own copy of data, helpers, environments and dots", {
  size <- 9
  settings <- new.env()
  settings$slope <- 1
  price <- function(x) size - settings$slope * sum(x)
  make <- function(...) function(x, i) -x[i] * do.call("price", list(x)) * prod(...)
  game <- two_player_game(make(2, 3))
  size <- 30
  settings$slope <- 5
  price <- NULL
  expect_equal(expect_equilibrium(gne_solve(game), c(3, 3))$costs, c(-54, -54))
})

test_that("a game does not carry off data that it never uses", {
  unused <- stats::runif(1e6)
  expect_lt(
    length(serialize(two_player_game(utils::removeSource(function(x, i) x[i]^2)), NULL)),
    1e5
  )
})

test_that("names order a start, and single parameters can be replaced", {
  game <- two_player_game(
    function(x, i, p) (x[c("u", "v")[i]] - p$goal$at[i])^2,
    variables = c("u", "v"),
    params = list(goal = list(label = "g", at = c(1, 2)))
  )
  expect_true(gne_verify(game, c(v = 2, u = 1))$ok)
  expect_equilibrium(gne_solve(game, params = list(goal.at2 = 7)), c(1, 7))
})

test_that("an edited game is solved as edited, and a damaged one is refused", {
  game <- two_player_game(plain_cost)
  edited <- game
  edited$upper <- c(1, 9)
  expect_equilibrium(gne_solve(edited), c(1, 4))
  expect_equilibrium(gne_solve(game), c(3, 3))
  for (name in setdiff(
    names(game),
    c("costs", "constraints", "equalities", "shared", "shared_equalities")
  )) {
    damaged <- game
    damaged[[name]] <- "?"
    expect_error(gne_solve(damaged), "damaged", class = "gne_input_error")
  }
  game$format <- saved_format + 1L
  expect_error(gne_solve(game), "newer version", class = "gne_format_error")
})

test_that("a block is indexed by one column of a data frame, and not by several", {
  plants <- data.frame(plant = c("coal", "gas"), firm = c("north", "south"))
  expect_identical(
    gne_var(plants["plant"], plants$firm),
    gne_var(list(plant = c("coal", "gas")), plants$firm)
  )
  expect_error(gne_var(plants), "several columns", class = "gne_input_error")
})
