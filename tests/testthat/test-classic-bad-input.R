solve_limited <- function(..., init = c(0, 0, 1, 1)) call_with(GNE.nseq, init, limited_market, ...)

# The market's gradient, except that it gives `odd()` once x1 has passed 1.
turning <- function(odd) function(z, i, j) if (z[1] > 1) odd() else market$grobj(z, i, j)

test_that("a value of the wrong length is named", {
  expect_error(solve_limited(grobj = function(z, i, j) z[1:2]),
               "grobj\\(z, 1, 1\\) for player 1 .*length 2, where length 1")
  expect_error(solve_limited(heobj = function(z, i, j, k) numeric(0)), "heobj.*length 0")
  expect_error(solve_limited(init = numeric(6), dimlam = c(2, 2), grconstr = NULL),
               "constr.*length 1")
  expect_warning(result <- solve_limited(constr = function(z, i) c(z[i] - 3, 1)), "surplus")
  expect_solved(result, limited_solution)
  expect_error(fpNIR(numeric(3), 3, function(x, i) sum(x^2), joint = function(x) x[1:2] - 1,
                     jacjoint = function(x) diag(3)[, 1:2]), "3 by 2 matrix")
})

test_that("integers, logicals and a lone zero are numbers", {
  expect_solved(solve_limited(init = c(0L, 0L, 1L, 1L), grconstr = function(z, i, j) i == j,
                              heobj = function(z, i, j, k) matrix(1L + (i == k))), limited_solution)
  expect_solved(solve_limited(init = rep(1, 6), dimlam = c(2, 2), grconstr = NULL,
                              constr = function(z, i) c(z[i] - 3, -z[i])), limited_solution[1:2])
})

test_that("a value that is no number gives code 100 and its cause", {
  expect_warning(result <- solve_limited(grobj = function(z, i, j) "a"), "player 1.*character")
  expect_s3_class(result, "GNE")
  expect_match(result$message, "^Can't evalate Phi\\(init\\)\\. grobj.*character")
  expect_warning(result <- solve_limited(heobj = function(z, i, j, k) c(1, NaN)[i]),
                 "heobj.*player 2")
  expect_identical(result$message, "Jac Phi(init) has infinite or NaN values.")
  expect_match(solve_limited(grobj = turning(function() NULL))$message, "grobj.*returned NULL")
})

test_that("an undefined value shortens the step, and is named if the run gets stuck", {
  logarithm <- lone_player(function(x) if (x > 0) log(x) else NaN)
  for (method in c("Newton", "Lev")) {
    expect_solved(call_with(GNE.nseq, 9, logarithm, method = method, global = "none"), 1)
    expect_warning(result <- solve_limited(grobj = turning(function() NaN), method = method), "NaN")
    expect_true(result$code != 1 && all(is.finite(c(result$par, result$value))))
  }
})

test_that("an error in a callback keeps its text and its class", {
  expect_error(solve_limited(grobj = function(z, i, j) stop("boom")),
               "^the call to grobj\\(z, 1, 1, arggrobj\\) does not work\\..*boom")
  failing <- turning(function() stop(errorCondition("boom", class = "mine")))
  result <- solve_limited(grobj = failing)
  expect_match(result$message, "^Error in the non smooth problem: grobj.*player 1 failed: boom")
  expect_equal(result[c("code", "last.par")], list(code = 100, last.par = c(0, 0, 1, 1)))
  expect_identical(tryCatch(solve_limited(grobj = failing), mine = conditionMessage), "boom")
  expect_match(call_with(GNE.fpeq, c(0, 0), market, grobj = failing)$message, "fixed-point.*boom")
  expect_solved(solve_limited(), limited_solution)
})

test_that("warnings pass once, and an interrupt passes through", {
  noisy <- function(z, i, j) {
    warning("again")
    market$grobj(z, i, j)
  }
  expect_identical(capture_warnings(solve_limited(grobj = noisy)), "again")
  interrupt <- function() signalCondition(structure(list(), class = c("interrupt", "condition")))
  expect_true(tryCatch(solve_limited(grobj = turning(interrupt)), interrupt = function(e) TRUE))
})

test_that("what a callback keeps never changes, and it may solve another game", {
  kept <- copies <- list()
  keeper <- function(z, i, j) {
    kept[[length(kept) + 1]] <<- list(z, i, sys.call())
    copies[[length(copies) + 1]] <<- unserialize(serialize(list(z, i, sys.call()), NULL))
    z[1] <- z[1] + call_with(GNE.nseq, c(5, 5), market)$par[1] - free_solution[1]
    market$grobj(z, i, j)
  }
  expect_solved(solve_limited(grobj = keeper), limited_solution)
  expect_identical(kept, copies)
})

test_that("a busy callback gives the same answers once compiled, and is not kept alive", {
  is_freed <- FALSE
  local({
    reg.finalizer(environment(), function(e) is_freed <<- TRUE)
    level <- 1
    grobj <- function(z, i, j) z[j] - level
    expect_equal(funCER(numeric(6000), 6000, grobj = grobj), rep(-1, 6000))
    level <- 2
    expect_equal(funCER(0, 1, grobj = grobj), -2)
  })
  gc()
  expect_true(is_freed)
})

test_that("a solve survives frequent garbage collection", {
  gctorture2(100)
  on.exit(gctorture(FALSE))
  result <- solve_limited(heobj = NULL, compl = function(a, b) phiFB(a, b))
  gctorture(FALSE)
  expect_solved(result, limited_solution)
})

test_that("bad arguments are named", {
  for (dimx in list(c(9, -7), c(0.5, 1.5), c(1, NA), numeric(0), "2", c(2e9, 2e9))) {
    expect_error(solve_limited(dimx = dimx), "dimx", class = "gne_input_error")
  }
  expect_error(solve_limited(init = list(0, 0, 1, 1)), "argument init")
  expect_error(solve_limited(init = c(0, 0)), "init has length 2, but .* make 4")
  expect_warning(solve_limited(init = c(0, NA, 1, 1)), "init\\[2\\] is NA")
  expect_error(solve_limited(dimlam = 1), "argument dimlam must be a vector of length 2 .")
  expect_error(solve_limited(control = list(maxit = -1)), "control\\$maxit")
  expect_error(solve_limited(globl = "none"), "globl \\(did you mean global")
  expect_error(solve_limited(method = "newton"), "argument method")
  hint <- "maxiter \\(did you mean maxit"
  expect_warning(solve_limited(control = list(maxiter = 1)), hint)
  expect_warning(call_with(GNE.ceq, c(0, 0), market, control = list(maxiter = 1)), hint)
  expect_warning(call_with(GNE.fpeq, c(0, 0), market, control.outer = list(maxiter = 1)), hint)
})

test_that("a game too large for dense matrices is refused, with the memory it needs", {
  for (solver in list(GNE.nseq, GNE.ceq, GNE.fpeq, GNE.minpb)) {
    expect_error(call_with(solver, numeric(1e5), market, dimx = 1e5), "dimx.*GiB",
                 class = "gne_memory_error")
  }
})

test_that("likely mistakes in the callbacks are named", {
  expect_warning(solve_limited(heobj = function(z, i, j, k) -1 - (i == k)), "heobj.* not the deriv")
  expect_warning(solve_limited(compl = phiMin, gcompla = GrAphiFB, gcomplb = GrBphiFB), "gcompla")
  expect_match(capture_warnings(solve_limited(constr = function(z, i) sum(z) - 3)),
               "constr.* depends on the multipliers", all = FALSE)
  expect_output(expect_warning(
    result <- solve_limited(grconstr = function(z, i, j) 2 * (i == j),
                            control = list(chkjac = TRUE)),
    "grconstr"
  ), "differences give")
  expect_equal(result$code, -10)
})

test_that("a game without an equilibrium is diagnosed", {
  apart <- function(z) c(z[1] - 1, z[2] - 9, 2 - z[1])
  rows <- "infeasible.*joint\\(z\\)\\[1\\], joint\\(z\\)\\[3\\]"
  expect_warning(call_with(GNE.nseq, rep(1, 5), market, dimmu = 3, joint = apart), rows)
  expect_warning(call_with(GNE.ceq, rep(1, 8), market, dimmu = 3, joint = apart), rows)
  expect_warning(call_with(GNE.fpeq, c(0, 0), market, joint = apart), rows)
  expect_warning(call_with(GNE.minpb, c(0, 0), market, joint = apart), rows)
  expect_warning(call_with(GNE.nseq, 1, lone_player(function(x) -1)), "player 1 appears unbounded")
  expect_warning(result <- call_with(GNE.nseq, 1, lone_player(function(x) -1 / x)), "unbounded")
  expect_equal(result$code, 8)
  expect_warning(result <- GNE.fpeq(0, 1, function(x, i) -x, grobj = function(x, i, j) -1),
                 "unbounded")
  expect_false(result$code == 1)
})

test_that("a small residual at a wrong point is flagged", {
  expect_warning(call_with(GNE.nseq, 0, lone_player(function(x) 1 - x)), "not a best reply")
  faint <- c(lone_player(function(x) 1e-7 * (x - 1)), obj = function(x, i) 5e-8 * (x - 1)^2)
  for (solver in list(GNE.nseq, GNE.ceq, GNE.minpb)) {
    expect_warning(call_with(solver, 0, faint), class = "gne_scale_warning")
  }
  expect_warning(call_with(GNE.fpeq, 0, faint, method = "pure"), class = "gne_scale_warning")
  # A concave cost is rightly least at a bound.
  expect_silent(call_with(GNE.nseq, c(1, 1), lone_player(function(x) -x), dimlam = 1,
                          constr = function(z, i) z[1] - 2))
})

test_that("a point from which a player gains does not get code 1", {
  code <- function(run) suppressWarnings(run)$code
  # Logit demand vanishes at high prices, and the slope with it.
  logit <- function(z, i, j) {
    share <- exp(6 - 3 * z[1:2]) / (1 + sum(exp(6 - 3 * z[1:2])))
    3 * (z[i] - 1) * share[i] * ((i == j) - share[j]) - (i == j) * share[i]
  }
  for (start in c(3, 20, 400)) {
    expect_identical(code(GNE.nseq(c(start, start), c(1, 1), grobj = logit)), 8L)
  }
  bounded <- GNE.nseq(c(20, 20, 0, 0), c(1, 1), c(1, 1), logit, constr = \(z, i) -z[i]) |> code()
  expect_identical(bounded, 8L)
  expect_identical(code(GNE.nseq(c(1.5, 1.5), c(1, 1), grobj = logit)), 1L)

  # A maximum, a flat maximum, and a point of inflection.
  for (slope in list(\(x) x^3 - x, \(x) x^5 - x^3, \(x) x^2 * (x + 1))) {
    expect_identical(code(call_with(GNE.nseq, 0.1, lone_player(slope))), 8L)
  }
  for (unit in c(1e-9, 1e-6, 1e-4, 1)) {
    for (start in list(c(1, 2), c(5, 5.6))) {
      found <- suppressWarnings(GNE.fpeq(start, c(1, 1), \(x, i) unit * x[i] * (sum(x) - 16)))
      expect_true(found$code != 1 || max(abs(found$par / (16 / 3) - 1)) < 5e-3)
    }
  }
})
