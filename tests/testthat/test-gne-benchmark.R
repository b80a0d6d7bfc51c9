table_starts <- rbind(c(4, -4), c(-4, 4), c(3, 0), c(0, 3), c(-1, -1), c(0, 0))

last_points <- function(runs) unname(as.matrix(runs[-seq_len(match("seconds", names(runs)))]))

# Each approach must reach `solution`, and no run may converge to another point.
expect_all_approaches <- function(game, start, solution, ...) {
  runs <- gne_benchmark(game, start, ..., complementarity = "FB", time_limit = Inf)
  errors <- apply(abs(t(last_points(runs)) - solution), 2, max)
  testthat::expect_lt(max(errors[runs$converged]), 0.01)
  testthat::expect_setequal(
    runs$approach[runs$converged],
    c("default", "nseq", "ceq", "fpeq", "minpb")
  )
}

test_that("the published tables are reproduced", {
  runs <- gne_benchmark(
    gne_example("four_equilibria"),
    table_starts,
    methods = c("Newton", "Broyden"),
    complementarity = c("Min", "FB", "Man", "KK")
  )
  expect_equal(nrow(runs), 240)
  published <- utils::read.csv(system.file("extdata", "published-tables.csv", package = "GNE"))
  published <- published[published$stable, ]
  ours <- runs[
    match(
      do.call(paste, published[c("start_x1", "start_x2", "method", "global", "phi")]),
      paste(
        table_starts[runs$start, 1],
        table_starts[runs$start, 2],
        runs$method,
        runs$complementarity
      )
    ),
  ]
  same_point <- rowSums(round(last_points(ours)) != published[c("x1", "x2")], na.rm = TRUE) == 0
  expect_gte(sum(same_point & ours$jacobians == published$jaccall), 165)
  # The published count leaves out the start. Newton's line searches never come back to a point.
  is_plain <- published$method == "Newton" & published$global %in% c("none", "gline", "qline")
  expect_gte(mean((ours$evaluations == published$fctcall + 1)[is_plain]), 0.95)
})

test_that("the counts are of real evaluations", {
  # The conditions are linear, so Newton needs the start, its Jacobian, and the solution.
  game <- gne_game(c(1, 1), function(x, i) x[i] * (sum(x) - 9))
  runs <- gne_benchmark(game, rbind(c(0, 1)), methods = c("Newton", "pure VIR"))
  is_newton <- runs$approach == "nseq"
  expect_equal(unique(runs$evaluations[is_newton]), 2)
  expect_equal(unique(runs$jacobians[is_newton]), 1)
  # A projected gradient step needs no Jacobian.
  expect_equal(runs$jacobians[runs$approach == "fpeq"], 0)
})

test_that("verified is the verdict of gne_verify, and the default row that of gne_solve", {
  game <- gne_example("four_equilibria")
  runs <- gne_benchmark(game, table_starts[3:4, ])
  expect_equal(runs$verified, apply(last_points(runs), 1, function(x) gne_verify(game, x)$ok))
  expect_false(anyDuplicated(runs[c("start", "method", "complementarity")]) > 0)
  fit <- gne_solve(game, table_starts[3, ])
  expect_equal(unlist(runs[1, c("iterations", "x1", "x2")]), c(iterations = fit$iterations, fit$x))
  expect_gte(runs$evaluations[1], runs$jacobians[1])
  expect_gt(runs$jacobians[1], 0)
})

test_that("a point where each player does worst converges but is not verified", {
  game <- gne_game(c(1, 1), function(x, i) -(x[i] - 1)^2)
  runs <- gne_benchmark(game, c(2, 3), methods = "Newton gline")
  expect_true(all(runs$converged & !runs$verified))
})

test_that("an equilibrium at the origin is recognised", {
  game <- gne_game(c(1, 1), function(x, i) x[i] * (1 + sum(x)), lower = 0)
  runs <- gne_benchmark(game, c(2, 3), methods = "Newton gline", complementarity = c("FB", "LT"))
  expect_true(all(runs$verified))
})

test_that("weights, payoffs, equalities, fixed variables and parameters reach every approach", {
  # With x2 = x1 and x4 = 1: 4 (4 - x1) = 2 m, 2 (4 - x3) = m / 3 and 2 x1 + x3 = 5, so m = 6.
  game <- gne_game(
    c(2, 2),
    function(x, i, p) -sum((x[2 * i - 1:0] - p$aim)^2),
    equalities = function(x, i, p) if (i == 1) x[1] - x[2],
    shared = function(x, p) sum(x) - 6,
    lower = c(0, 0, 0, 1),
    upper = c(Inf, Inf, 9, 1),
    weights = c(1, 3),
    maximize = TRUE,
    params = list(aim = 0)
  )
  expect_all_approaches(game, rep(2, 4), c(1, 1, 3, 1), params = list(aim = 4))
  expect_all_approaches(gne_example("duopoly"), c(1, 2), c(16, 16) / 3)
})

test_that("functions that cannot be traced are not called outside their bounds", {
  seen <- tempfile()
  on.exit(unlink(seen))
  game <- suppressMessages(gne_game(c(1, 1), lower = 0, function(x, i) {
    if (any(x < 0)) {
      file.create(seen)
    }
    opaque(x[i]) * (i^3 + sum(x) - 7)
  }))
  runs <- gne_benchmark(
    game,
    c(1, -1),
    methods = c("default", "Newton gline", "PR", "MPE NIR"),
    complementarity = "FB",
    time_limit = Inf
  )
  expect_equal(last_points(runs), matrix(c(3, 0), 4, 2, byrow = TRUE), tolerance = 1e-3)
  expect_false(file.exists(seen))
})

test_that("approaches that do not apply are left out, with the reason", {
  four <- gne_example("four_equilibria")
  expect_named(attr(gne_benchmark(four), "skipped"), c("fpeq", "minpb"))
  expect_output(print(gne_benchmark(four)[1, ]), "involves a rival")
  expect_warning(
    gne_benchmark(four, methods = c("PR", "BB")),
    "minpb",
    class = "gne_skipped_methods"
  )
  expect_error(gne_benchmark(four, methods = "fpeq"), "rival", class = "gne_input_error")

  repeated <- gne_game(c(1, 1), function(x, i) (x[i] - 1 / i)^2, constraints = function(x, i) {
    sum(x) - 1
  })
  expect_equal(
    last_points(gne_benchmark(repeated, methods = "MPE NIR")),
    cbind(0.75, 0.25),
    tolerance = 1e-3
  )

  large <- gne_benchmark(gne_game(rep(1, 600), costs = function(x) (x - 2)^2, lower = 0))
  expect_identical(large$method, "gne_solve")
  expect_match(attr(large, "skipped"), "1,200")
})

test_that("starts may come in any usual form", {
  game <- gne_game(c(1, 1), function(x, i) (x[i]^2 - 1)^2, variables = c("start", "v"))
  ends <- function(starts) last_points(gne_benchmark(game, starts, methods = "default"))
  expected <- rbind(c(1, -1), c(-1, 1))
  expect_equal(ends(data.frame(v = c(-2L, 2L), start = c(2L, -2L))), expected)
  expect_equal(ends(list(c(2, -2), gne_solve(game, c(-2, 2)))), expected)
  expect_equal(ends(c(2, -2)), expected[1, , drop = FALSE])
  for (starts in list(1:3, matrix(1, 2, 3), matrix(0, 0, 2), c(1, NA), "a", data.frame(1, "a"))) {
    expect_error(ends(starts), "`starts`", class = "gne_input_error")
  }
})

test_that("bad options are named, and limits give a status", {
  game <- gne_example("duopoly")
  expect_error(gne_benchmark(game, methods = "Newt"), "`methods`.*Newt`", class = "gne_input_error")
  expect_error(
    gne_benchmark(game, complementarity = 1),
    "`complementarity`",
    class = "gne_input_error"
  )
  expect_error(gne_benchmark(game, method = "PR"), "`method`", class = "gne_input_error")
  expect_error(gne_benchmark(game, repeats = 0), "`repeats`", class = "gne_input_error")
  expect_error(gne_benchmark(list()), "`game`", class = "gne_input_error")
  runs <- gne_benchmark(game, c(1, 2), methods = c("PR", "BB"), time_limit = 0)
  expect_identical(unique(runs$status), "time_limit")
  expect_equal(last_points(runs)[1, ], c(1, 2))
})

test_that("the profile holds the ratios to the best verified run", {
  runs <- gne_benchmark(gne_example("duopoly"), table_starts[1:3, ], methods = "ceq")
  runs$evaluations <- c(10, 30, 1, 8, 5, 5)
  runs$verified <- c(TRUE, TRUE, FALSE, TRUE, FALSE, FALSE)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(
    unname(plot(runs, "evaluations")[, c("PR", "AS")]),
    cbind(c(1, Inf, Inf), c(3, 1, Inf))
  )
  expect_equal(
    summary(runs)[c("method", "verified", "evaluations")],
    data.frame(method = c("AS", "PR"), verified = 2:1, evaluations = c(19, 10))
  )
  expect_error(plot(runs, "time"), "`measure`", class = "gne_input_error")
  expect_error(plot(runs[1:4]), "lost", class = "gne_input_error")
})

test_that("the runs that a benchmark loses are flagged, and the others kept", {
  game <- gne_example("duopoly")
  contenders <- choose_contenders("ceq", NULL)
  settings <- list(tol = 1e-6, repeats = 1)
  first <- benchmark_chunk(1, game, cbind(c(1, 2)), contenders, solve_options(), settings)
  done <- chunk_results(list(first, NULL), interrupted = TRUE)
  expect_warning(runs <- benchmark_table(game, contenders, list(1, 2), done), "1 run")
  expect_identical(runs$status, c("converged", "interrupted"))
  expect_equal(runs$x1, c(16 / 3, NA), tolerance = 1e-5)
})

test_that("workers give the same rows", {
  skip_on_cran()
  skip_if_not_installed("future")
  game <- gne_example("river_basin")
  rows <- function() {
    runs <- gne_benchmark(game, rbind(c(5, 5, 5), c(0, 40, 0)), time_limit = Inf)
    runs[names(runs) != "seconds"]
  }
  here <- rows()
  old <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(old))
  expect_identical(rows(), here)
})
