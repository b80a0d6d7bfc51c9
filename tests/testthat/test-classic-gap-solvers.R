test_that("the inner problem is solved accurately, without random numbers", {
  set.seed(1)
  state <- .Random.seed
  # From 0, player i minimises y^2 + (i - 10) y + y^2 / 2; the cap takes the same from both.
  for (game in list(capped_market, capped_market[c("dimx", "obj", "joint")])) {
    reply <- call_with(fpNIR, c(0, 0), game, param = list(alpha = 1))
    expect_within(reply$par, c(13, 11) / 6, 1e-8)
    expect_equal(-reply$value,
                 gapNIR(c(0, 0), reply$par, c(1, 1), market$obj, param = list(alpha = 1)))
  }
  expect_equal(call_with(fpVIR, c(0, 0), market[-2], param = list(beta = 2))$par, c(4.5, 4))
  expect_identical(.Random.seed, state)
  expect_error(call_with(fpNIR, c(0, 0), capped_market, yinit = c(2, 2)),
               "initial value not feasible")
})

test_that("a cost that is undefined on the boundary does not stop the inner problem", {
  entropy <- function(x, i) if (x[i] <= 0) NaN else x[i] * log(x[i]) + 3 * x[i]
  result <- GNE.fpeq(c(1, 2), c(1, 1), entropy, joint = function(x) -x, merit = "FP")
  expect_solved(result, rep(exp(-4), 2))
})

test_that("every fixed-point method finds the variational equilibrium", {
  table <- bench.GNE.fpeq(c(0, 0), c(1, 1), market$obj, grobj = market$grobj,
                          joint = capped_market$joint, param = list(alpha = 2),
                          stepfunc = function(k) 0.8)
  expect_equal(table$codes, rep(1, 26))
  expect_within(c(table$X1, table$X2), rep(capped_solution[1:2], each = 26), 5e-3)
  expect_identical(table$method[3], "pure-VIR-VI")
})

test_that("fixed points and gap minima agree with Newton's method under curved constraints", {
  for (seed in 1:3) {
    game <- random_game(seed, c(2, 1), dimmu = 2)
    solution <- call_with(GNE.nseq, c(0, 0, 0, 1, 1), game)$par[1:3]
    for (order in 1:3) {
      expect_solved(call_with(GNE.fpeq, c(2, 2, 2), game, merit = "FP", order.method = order),
                    solution)
    }
    expect_solved(call_with(GNE.fpeq, c(2, 2, 2), game, method = "SqRRE"), solution, 1e-4)
    for (method in c("BFGS", "CG", "BB")) {
      expect_solved(call_with(GNE.minpb, c(2, 2, 2), game, method = method,
                              param = list(alpha = 0.5, beta = 5)), solution, 1e-3)
    }
  }
})

test_that("each form of the gap is minimised", {
  solution <- capped_solution[1:2]
  for (problem in c("NIR", "VIR")) {
    solve <- function(...) call_with(GNE.minpb, c(0, 0), capped_market, problem = problem, ...)
    expect_solved(solve(), solution, 2e-3)
    expect_solved(solve(optim.type = "constr"), solution, 2e-3)
    expect_solved(solve(optim.type = "constr", method = "CG"), solution, 2e-3)
    expect_solved(solve(param = list(alpha = 1, beta = 4), yinit = c(1, 1)), solution, 2e-3)
    expect_error(solve(param = list(alpha = 1, beta = 1)), "must differ")
  }
})

test_that("code 1 is given only at a fixed point", {
  crawl <- call_with(GNE.fpeq, c(0, 0), market, method = "UR", merit = "FP",
                     stepfunc = function(k, size) size, argstep = 1e-8)
  expect_equal(crawl$code, 4)
  expect_gt(crawl$value, 1)
  boxed <- call_with(GNE.minpb, c(5, 5), market, method = "BB", lower = 4)
  expect_equal(boxed[c("par", "code")], list(par = c(4, 4), code = 2))
})

test_that("the counts follow the iterations", {
  counts <- function(method) {
    unname(call_with(GNE.fpeq, c(0, 0), market, method = method,
                     control.outer = list(maxit = 2))$outer.counts)
  }
  expect_equal(counts("pure"), c(3, 3))
  expect_equal(counts("RRE"), c(3, 2))
})

test_that("options that do not go together are errors", {
  expect_error(call_with(GNE.fpeq, c(0, 0), market, problem = "VIR"), "wrong merit function")
  expect_error(call_with(GNE.fpeq, c(0, 0), market, method = "UR"), "missing parameters for UR")
  expect_error(call_with(GNE.minpb, c(0, 0), capped_market, method = "BB", optim.type = "constr"),
               "BB does not allow constraints.")
})

test_that("an iteration that runs off is reported as that, with its last point", {
  # The gradient is x^3, so y(x) = x - 10 x^3, which throws every |x| > 0.45 further out.
  expect_no_warning(fit <- GNE.fpeq(2, 1, grobj = function(z, i, j) z^3, method = "pure",
                                    problem = "VIR", merit = "VI"))
  orbit <- Reduce(function(x, k) x - 10 * x^3, 1:4, 2, accumulate = TRUE)
  expect_equal(fit$code, 6)
  expect_match(fit$message, "diverge")
  expect_lt(min(abs(fit$par / orbit[-1] - 1)), 1e-6)
})

test_that("an argument that is not needed is not evaluated", {
  never <- function() stop("evaluated")
  fixed <- GNE.fpeq(c(0, 0), c(1, 1), market$obj, grobj = market$grobj, heobj = never(),
                    argheobj = never(), argjoint = never(), jacjoint = never(), stepfunc = never())
  expect_solved(fixed, free_solution, 1e-3)
  least <- GNE.minpb(c(0, 0), c(1, 1), market$obj, grobj = market$grobj, heobj = never())
  expect_solved(least, free_solution, 1e-3)
  root <- GNE.nseq(c(0, 0), c(1, 1), never(), market$grobj, argconstr = never(),
                   grconstr = never(), heconstr = never(), dimmu = never(), grjoint = never())
  expect_solved(root, free_solution, 1e-5)
})
