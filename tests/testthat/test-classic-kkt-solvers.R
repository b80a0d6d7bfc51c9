start <- c(0, 0, 1, 1)

test_that("all twenty semismooth methods find the equilibrium and its multipliers", {
  table <- do.call(bench.GNE.nseq, c(list(start), limited_market[names(limited_market) != "obj"]))
  expect_equal(table$codes, rep(1, 20))
  expect_within(t(table[paste0("X", 1:4)]), rep(limited_solution, 20), 1e-5)
})

test_that("both reformulations solve random games, with or without derivatives", {
  for (seed in 1:4) {
    game <- random_game(seed, c(2, 1, 2), c(1, 0, 2), seed %% 3)
    z <- c(numeric(5), rep(1, 3 + game$dimmu))
    exact <- call_with(GNE.nseq, z, game, control = list(ftol = 1e-12))
    expect_within(call_with(funSSR, exact$par, game, compl = phiMin), 0 * z, 1e-10)
    bare <- game[c("dimx", "dimlam", "dimmu", "grobj", "constr", "joint")]
    expect_solved(call_with(GNE.nseq, z, bare), exact$par)
    expect_solved(call_with(GNE.nseq, z, game, method = "Broyden", global = "dbl", xscalm = "auto"),
                  exact$par)
    z <- c(z, z[-(1:5)])
    expect_solved(call_with(GNE.ceq, z, bare), exact$par, 1e-4)
    expect_solved(call_with(GNE.ceq, z, game, global = "qline"), exact$par, 1e-4)
    expect_solved(call_with(GNE.ceq, z, game, method = "AS", xscalm = "auto"), exact$par, 1e-4)
  }
})

test_that("the last digits of its start do not decide whether affine scaling converges", {
  # A multiplier falls to 1e-16 on the way, where its step is only rounding.
  game <- random_game(3, c(2, 1, 2), c(1, 0, 2))
  code_from <- function(size) {
    call_with(GNE.ceq, c(numeric(5), rep(size, 6)), game, method = "AS", xscalm = "auto")$code
  }
  expect_equal(vapply(1 + 1:12 * 1e-13, code_from, 0), rep(1, 12))
})

test_that("a system wider than one sweep of the QR factorisation is solved", {
  game <- list(dimx = 60, grobj = function(z, i, j) z[j] + sum(z) / 10 + z[j]^3 / 50 - j / 30)
  for (method in c("Newton", "Broyden", "Lev")) {
    result <- call_with(GNE.nseq, numeric(60), game, method = method)
    expect_within(game$grobj(result$par, 1, 1:60), numeric(60), 1e-6)
  }
})

test_that("our own complementarity functions give the same run as a user's copy", {
  for (family in list(compl.par("FB"), compl.par("Min"), compl.par("LT", q = 4))) {
    solve <- function(wrap) {
      call_with(GNE.nseq, c(2, 0, 1, 1), limited_market, compl = wrap(family$fun),
                gcompla = wrap(family$grA), gcomplb = wrap(family$grB), argcompl = family$q)
    }
    expect_identical(solve(identity), solve(function(f) function(...) f(...)))
    expect_solved(solve(identity), limited_solution)
  }
  expect_solved(call_with(GNE.nseq, start, limited_market, compl = function(a, b) min(a, b)),
                limited_solution)
})

test_that("the stable published rows come out with their counts", {
  rows <- read.csv(system.file("extdata", "published-tables.csv", package = "GNE"))
  rows <- rows[rows$stable & rows$phi != "Man", ]
  game <- list(
    dimx = c(1, 1), dimlam = c(1, 1),
    grobj = function(z, i, j) 2 * c((z[1] - 2) * (z[2] - 4)^4, (z[2] - 3) * z[1]^4)[i],
    heobj = function(z, i, j, k) {
      rbind(c(2 * (z[2] - 4)^4, 8 * (z[1] - 2) * (z[2] - 4)^3),
            c(8 * (z[2] - 3) * z[1]^3, 2 * z[1]^4))[i, k]
    },
    constr = function(z, i) i * z[1] + z[2] - i,
    grconstr = function(z, i, j) c(i, 1)[j], heconstr = function(z, i, j, k) 0
  )
  agrees <- vapply(split(rows, seq_len(nrow(rows))), function(row) {
    result <- call_with(GNE.nseq, c(row$start_x1, row$start_x2, 1, 1), game, method = row$method,
                        global = row$global, compl = get(paste0("phi", row$phi)),
                        argcompl = if (row$phi == "KK") 1.5)
    all(result$counts == c(row$fctcall, row$jaccall))
  }, NA)
  # A few long runs may go another way under another compiler's rounding.
  expect_lte(sum(!agrees), 8)
})

test_that("globalisation tames a step that overshoots", {
  steep <- lone_player(function(x) tanh(3 * (x - 2)))
  for (global in c("gline", "qline", "pwldog", "dbldog")) {
    expect_solved(call_with(GNE.nseq, 3, steep, global = global), 2)
  }
  expect_solved(call_with(GNE.ceq, 2.5, steep, method = "AS"), 2)
  expect_false(call_with(GNE.nseq, 3, steep, global = "none")$code == 1)
  expect_equal(call_with(GNE.nseq, 3, steep, control = list(stepmax = 0.1, maxit = 1))$par, 2.9)
})

test_that("the residual is tested first, and at the start", {
  solve <- function(...) call_with(GNE.nseq, ..., method = "Levenberg-Marquardt")
  expect_equal(solve(limited_solution, limited_market)$counts, c(phicnt = 0, jaccnt = 0))
  needed <- solve(start, limited_market)$iter
  expect_equal(solve(start, limited_market, control = list(maxit = needed))$code, 1)
  expect_equal(solve(start, limited_market, control = list(maxit = needed - 1))$code, 4)
  expect_solved(solve(c(1e6, 1e6), market, global = "none"), free_solution)
})

test_that("a singular Jacobian is reported or regularised, and does not spoil a solution", {
  ridge <- list(dimx = c(1, 1), grobj = function(z, i, j) sum(z) - 4, heobj = function(...) 1)
  expect_match(call_with(GNE.nseq, c(0, 0), ridge)$message, "^Jacobian is (singular|too ill)")
  expect_solved(call_with(GNE.nseq, c(0, 0), ridge, control = list(allowSingular = TRUE)), c(2, 2))
  repeated <- list(dimx = c(1, 1), dimlam = c(1, 1), grobj = function(z, i, j) 2 * (z[i] - 1 / i),
                   constr = function(z, i) z[1] + z[2] - 1)
  expect_solved(call_with(GNE.nseq, numeric(4), repeated), c(0.75, 0.25), 1e-4)
})

test_that("the interior methods repair a start and keep their bounds", {
  solution <- c(limited_solution, 0, 0.5)
  for (method in c("PR", "AS")) {
    expect_solved(call_with(GNE.ceq, c(4, 4, 0, 2, 1, 0), limited_market, method = method),
                  solution)
    expect_solved(call_with(GNE.ceq, c(0, 0), market, method = method), free_solution)
    expect_equal(call_with(GNE.ceq, solution, limited_market, method = method)$iter, 0)
  }
  expect_match(call_with(GNE.ceq, c(0, 0, -1, 1, 1, 1), limited_market, method = "AS")$message,
               "negative multiplier")
})

test_that("companions are passed whole, by position, and may be forwarded missing", {
  grobj <- function(z, i, j, shift, unused = 0) z[[j]] - eval(shift)
  expect_equal(GNE.nseq(c(a = 0), 1, NULL, grobj = grobj, quote(1 + 2))$par, c(a = 3))
  forward <- function(absent) GNE.nseq(0, 1, grobj = function(z, i, j) z - 1, arggrobj = absent)
  expect_solved(forward(), 1)
})

test_that("a system written whole is solved ten ways", {
  table <- bench.GNE.nseq(c(1, 1), function(z, level) z^3 - level, function(z, k) diag(k * z^2),
                          argPhi = list(level = c(8, 1)), argjac = list(k = 3))$compres
  expect_named(table, c("method", "fctcall", "jaccall", "comptime", "X1", "X2", "normFx"))
  expect_within(table$X1, rep(2, 10), 1e-6)
})

test_that("GNE dispatches, and results print", {
  result <- GNE("constr", xinit = c(0, 0), dimx = c(1, 1), grobj = market$grobj)
  expect_solved(result, free_solution)
  expect_identical(result$approach, "constrained equation")
  expect_output(print(call_with(GNE.nseq, 0, lone_player(function(x) x - 2))),
                "^GNE: 2 \nwith optimal norm .*after  1 iterations with exit code 1 \\.\n")
  expect_output(print(summary(call_with(GNE.fpeq, c(0, 0), market))), "after  \\d+ iterations")
  expect_output(print(compl.par("LT", q = 4)), "with additional arguments:\n\\$q")
})
