# In each game here firm i pays x[i] * (1 + sum(x) - 10), so both sell 3.
expect_three_each <- function(cost, ...) {
  expect_silent(game <- suppressMessages(
    two_player_game(cost, lower = 0, upper = 5, ...),
    classes = "gne_numerical_derivatives"
  ))
  expect_equilibrium(suppressMessages(gne_solve(game)), c(3, 3), 1e-6)
  invisible(game)
}

# Runs code at the top level of a new R process, with `file` bound, and returns what it prints.
in_new_process <- function(code, file) {
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  start <- bquote({
    .libPaths(.(.libPaths()))
    library(GNE)
    file <- .(file)
  })
  writeLines(c(deparse(start), deparse(code)), script)
  rscript <- file.path(R.home("bin"), "Rscript")
  # R CMD check names a start-up file there, which the new process would not find.
  startup <- Sys.getenv("R_TESTS")
  Sys.setenv(R_TESTS = "")
  on.exit(Sys.setenv(R_TESTS = startup), add = TRUE)
  suppressWarnings(system2(rscript, shQuote(script), stdout = TRUE, stderr = TRUE))
}

test_that("an active binding stays active, and the user's object is left as it was", {
  market <- new.env()
  market$sold <- c(0, 0)
  makeActiveBinding("price", function() 10 - sum(market$sold), market)
  calls <- 0
  game <- expect_three_each(function(x, i) {
    calls <<- calls + 1
    market$sold <- x
    market$last <- i
    x[i] * (1 - market$price)
  })
  expect_identical(gne_solve(game)$derivatives, "exact")
  expect_identical(list(calls, market$sold, market$last), list(0, c(0, 0), NULL))
})

test_that("names in quoted code, in strings and in computed names are copied", {
  pi <- 10
  term <- quote(pi - sum(x))
  text <- "intercept - sum(x)"
  intercept <- 10
  linear <- function(q) intercept - q
  a <- b <- 1
  zz <- function(q) intercept - q
  games <- list(
    expect_three_each(function(x, i) x[i] * (1 - get(strrep(letters[26], 2))(sum(x)))),
    expect_three_each(function(x, i) x[i] * (1 - eval(term))),
    expect_three_each(function(x, i) x[i] * (1 - eval(parse(text = text)))),
    expect_three_each(function(x, i) x[i] * (get(letters[i]) + sum(x) - 10)),
    expect_three_each(
      function(x, i, p) x[i] * (1 - sapply(sum(x), p$demand)),
      params = list(demand = "linear")
    )
  )
  pi <- intercept <- a <- linear <- zz <- 0
  for (game in games) {
    expect_equilibrium(suppressMessages(gne_solve(unserialize(serialize(game, NULL)))), c(3, 3))
  }
})

test_that("methods, formulas, dots, attributes and reference objects are copied", {
  size <- 10
  as.double.cents <- function(x, ...) unclass(x) * size / 1000
  unit <- structure(100, class = "cents")
  demand <- ~ size - q
  tagged <- structure(1, price = function(q) size - q)
  from_dots <- function(...) function(x, i) x[i] * (1 - list(...)[[1]](sum(x)))
  market <- methods::setRefClass(
    "Market",
    fields = list(top = "numeric"),
    methods = list(price = function(q) top - q),
    where = new.env(parent = globalenv())
  )$new(top = 10)
  games <- list(
    expect_three_each(function(x, i) x[i] * (as.numeric(unit) + sum(x) - 10)),
    expect_three_each(function(x, i) {
      x[i] * (1 - eval(demand[[2]], list(q = sum(x)), environment(demand)))
    }),
    expect_three_each(function(x, i) x[i] * (1 - attr(tagged, "price")(sum(x)))),
    expect_three_each(from_dots(function(q) size - q)),
    expect_three_each(function(x, i) x[i] * (1 - market$price(sum(x))))
  )
  size <- market$top <- 4
  for (game in games) {
    expect_equilibrium(suppressMessages(gne_solve(game)), c(3, 3), 1e-6)
  }
})

test_that("a list may be nested deeper than R can recurse", {
  size <- 10
  chain <- list(price = function(q) size - q)
  for (k in 1:6000) {
    chain <- list(rest = chain)
  }
  last <- function(node) {
    while (is.null(node$price)) node <- node$rest
    node
  }
  copy <- snapshot(chain)
  size <- 0
  expect_identical(last(copy)$price(1), 9)
})

test_that("where no faithful copy can be made, the original is used and that is said", {
  # A top-level environment is never copied, and the copy's is not the original's.
  cost <- function(x, i) x[i] * (1 + sum(x) - if (identical(topenv(), baseenv())) stop() else 10)
  quietly <- function(value) suppressMessages(value, classes = "gne_numerical_derivatives")
  expect_message(game <- quietly(two_player_game(cost)), "`cost` fails", class = "gne_not_copied")
  expect_equilibrium(gne_solve(game), c(3, 3), 1e-6)

  table <- utils::hashtab()
  table[["size"]] <- 10
  cost <- function(x, i) x[i] * (1 + sum(x) - table[["size"]])
  expect_message(game <- two_player_game(cost), "`table`", class = "gne_not_copied")
  expect_equilibrium(gne_solve(game), c(3, 3))
})

test_that("another process finds the packages and methods, or refuses the game", {
  file <- tempfile()
  on.exit(unlink(file))
  made <- in_new_process(
    quote({
      library(splines)
      pair <- function(cost) suppressMessages(gne_game(c(1, 1), cost, lower = 0, upper = 5))
      fit <- lm(p ~ ns(q, 3), data.frame(q = 0:10, p = 10:0))
      # sort() dispatches to this from inside base R.
      xtfrm.downward <- function(x) -unclass(x)
      sizes <- structure(c(4, 10), class = "downward")
      mean.fixed <- function(x, ...) 10
      setClass("Market", representation(size = "numeric"))
      # The first use of this method is in the game's copy.
      invisible(setMethod("-", c("numeric", "Market"), function(e1, e2) e1 - e2@size))
      market <- new("Market", size = 10)
      options(market.size = 10)
      games <- list(
        pair(function(x, i) x[i] * (1 - predict(fit, data.frame(q = sum(x))))),
        pair(function(x, i) x[i] * (1 + sum(x) - sort(sizes)[[1]])),
        pair(function(x, i) x[i] * (1 + sum(x) - mean(structure(4, class = "fixed")))),
        pair(function(x, i) x[i] * (1 + sum(x) + (0 - market))),
        pair(function(x, i) x[i] * (1 + sum(x) - getOption("market.size", 4)))
      )
      stopifnot(0 - market == -10)
      saveRDS(games, file)
    }),
    file
  )
  expect_length(made, 0)
  said <- in_new_process(
    quote(
      for (game in readRDS(file)) {
        x <- tryCatch(round(suppressMessages(gne_solve(game))$x, 5), error = class)
        writeLines(if (is.character(x)) x[1] else toString(x))
      }
    ),
    file
  )
  expect_identical(said, c(rep("3, 3", 4), "gne_not_portable_error"))
})

# Saved on R 4.2, where Matrix had a crossprod() of its own.
test_that("a game of 1.0.0 that uses Matrix's crossprod opens", {
  skip_if_not_installed("Matrix")
  game <- readRDS(test_path("fixtures", "format-1-crossprod.rds"))
  expect_equilibrium(gne_solve(game), c(3, 3))
})

test_that("a reference to a name that its package has given up falls back on base R", {
  home <- new.env(parent = baseenv())
  makeActiveBinding("rev", new_reference("stats", "rev", ":::"), home)
  snapshot(local(function(x) rev(x), home))
  expect_identical(home$rev, rev)
})

test_that("a game holds nothing that its functions do not read", {
  holds <- function(game, bytes) length(grepRaw(bytes, serialize(game, NULL), fixed = TRUE)) > 0
  secret <- 81234.56
  script <- "
    salary <- price <- k <- t <- demand <- wage <- 81234.56
    staff <- data.frame(q = 0:3, p = 10:7, salary = salary)
    fit <- lm(p ~ q, staff)
    market <- list(demand = 10, wage = 1)
    unit_1 <- unit_2 <- 1
    unit_of_pay <- salary
    from_dots <- function(...) function(x, i) x[i] * (sum(x) - 9)
    list(
      function(x, i) x[i] * (do.call(sum, as.list(x)) - 9),
      function(x, i) x[i] * (get(paste0('unit_', i)) + sum(x) - 10),
      function(x, i) x[i] * (eval(quote(sum(x))) - 9),
      function(x, i) {
        price <- 10 - sum(sapply(1:2, function(k) t(x)[k]))
        x[i] * (1 - price)
      },
      function(x, i) x[i] * (market[['wage']] + sum(x) - with(market, demand)),
      function(x, i) x[i] * (1 - coef(fit)[[1]] + sum(x)),
      from_dots(salary)
    )"
  for (cost in eval(parse(text = script, keep.source = TRUE), new.env(parent = globalenv()))) {
    game <- expect_three_each(cost)
    expect_false(holds(game, writeBin(secret, raw(), endian = "big")))
    expect_false(holds(game, charToRaw(format(secret))))
  }
})

test_that("a variable is copied where the code may read it before setting its own", {
  size <- 10
  costs <- list(
    function(x, i) {
      if (i > 2) size <- 0
      x[i] * (1 + sum(x) - size)
    },
    function(x, i) {
      size <- size - 1
      x[i] * (sum(x) - size)
    },
    function(x, i) with(list(unit = 1), x[i] * (unit + sum(x) - size))
  )
  games <- lapply(costs, expect_three_each)
  size <- 0
  for (game in games) expect_equilibrium(gne_solve(game), c(3, 3))
})

test_that("an argument that was never given, or that fails, is left out of a copy", {
  make <- function(size, unused, broken = stop("not needed")) {
    function(x, i) if (i > 2) unused + broken else x[i] * (1 + sum(x) - size)
  }
  expect_three_each(make(10))
})
