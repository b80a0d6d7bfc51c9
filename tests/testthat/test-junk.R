# Any argument may be given anything: the outcome is a result, or an error that says what is wrong.

junk <- list(
  NULL, NA, NA_character_, NaN, Inf, -1, 0, 0.5, 2, 1e300, TRUE, c(TRUE, FALSE), "", "a", "q",
  c("a", "a"), c("b", "a"), factor("a"), 1i, as.raw(1), numeric(), character(), c(a = 1), 1:2, 1:3,
  c(1, NA), diag(2), array(1, c(1, 1, 1)), matrix("a"), list(), list(NULL), list(1, 2),
  list(a = "b"), list(q = 1), list(q = "a"), list(q = list(1)), list(tax = NA), data.frame(),
  data.frame(tax = 1), data.frame(q = 1:2), as.Date("2020-01-01"), quote(a), y ~ x,
  globalenv(), identity, function(...) NULL, function(...) list(1),
  function(...) list(price = "a", q = 1:2),
  -Inf, c(1, 1), c(a = 1, b = 2), list(a = 1), function(x, i) 1
)

spoil <- function(arguments, choices) replace(arguments, sample(choices, 1), sample(junk, 1))

test_that("random arguments give a result or a classed error", {
  for (seed in seeds(300)) {
    set.seed(seed)
    model <- list(dims = c(1, 1), cost = function(x, i) x[i] * (sum(x) - 9))
    if (seed %% 2 == 0) {
      model <- spoil(model, names(formals(gne_game)))
    }
    outcome <- tryCatch(
      suppressMessages(suppressWarnings({
        asked <- list(game = do.call(gne_game, model, quote = TRUE), max_iter = 50)
        if (seed %% 2 == 1) {
          asked <- spoil(asked, setdiff(names(formals(gne_solve)), "..."))
        }
        capture.output(fit <- do.call(gne_solve, asked, quote = TRUE))
        !fit$converged || gne_verify(fit$game, fit)$ok
      })),
      gne_input_error = function(e) TRUE
    )
    expect_true(outcome, label = paste("seed", seed))
  }
})

test_that("junk in any argument of blocks, mergers, fits and searches is refused or understood", {
  model <- list(
    vars = list(q = gne_var(c("a", "b"), c("a", "b"), 0, 9), price = gne_var(anticipated_by = "a")),
    costs = function(x, p) x$q * (p$tax + x$q - x$price),
    conditions = function(x, p) list(price = sum(x$q) + x$price - 9),
    outputs = function(x, p) list(total = sum(x$q)),
    params = list(tax = 1)
  )
  game <- do.call(gne_game, model)
  solution <- gne_solve(game)
  data <- list(game = game, observed = list(q = c(1, 2), total = 3), free = "tax")
  fit <- do.call(gne_calibrate, data)
  calls <- list(
    gne_var = list(index = 2, owner = c("a", "b")),
    gne_game = model,
    gne_merge = list(game = game, groups = list(both = 1:2)),
    gne_solve = list(game = game),
    gne_verify = list(game = game, x = solution),
    gne_sensitivity = list(solution = solution),
    gne_sweep = list(game = game, grid = list(tax = 1:2)),
    gne_enumerate = list(game = game, starts = 2),
    gne_calibrate = data,
    gne_design = list(game = game, objective = function(x, p) (p$tax - x$price)^2, free = "tax"),
    gne_stackelberg = list(game = game, leader = "a"),
    confint.gne_calibration = list(object = fit),
    predict.gne_calibration = list(object = fit)
  )
  for (seed in seeds(20)) {
    set.seed(seed)
    for (name in names(calls)) {
      f <- get(name, asNamespace("GNE"))
      arguments <- spoil(calls[[name]], setdiff(names(formals(f)), "..."))
      outcome <- tryCatch(
        utils::capture.output(suppressMessages(suppressWarnings(do.call(f, arguments, TRUE)))),
        error = identity
      )
      is_fine <- !inherits(outcome, "error") || inherits(outcome, "gne_input_error")
      expect(is_fine, paste(name, "with seed", seed, "gave:", outcome[[1]]))
    }
  }
})

test_that("a list is no start of a block", {
  expect_error(gne_var(start = list(NA)), "`start` must be", class = "gne_input_error")
})
