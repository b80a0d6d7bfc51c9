cubic <- list(f = function(t) t^3, fprime = function(t) 3 * t^2)
families <- list(compl.par("FB"), compl.par("pFB", p = 0.4), compl.par("Min"),
                 compl.par("Man", f = cubic$f, fprime = cubic$fprime), compl.par("LT", q = 3),
                 compl.par("LT", q = 1.5), compl.par("KK", lambda = 0.7))

test_that("complementarity functions vanish exactly on the two half axes", {
  for (family in families) {
    phi <- function(a, b) do.call(family$fun, c(list(a, b), family[-(1:4)]))
    expect_within(phi(c(0, 0, 2), c(0, 3, 0)), c(0, 0, 0), 1e-14)
    expect_true(all(abs(phi(c(1, -1, 0, -2, 2), c(1, 0, -1, -1, -3))) > 0.1))
  }
})

test_that("their derivatives agree with differences", {
  set.seed(1)
  for (family in families) {
    for (pair in replicate(8, rnorm(2), simplify = FALSE)) {
      part <- function(f, at) do.call(f, c(as.list(at), family[-(1:4)]))
      expect_within(c(part(family$grA, pair), part(family$grB, pair)),
                    central_differences(function(at) part(family$fun, at), pair), 1e-6)
    }
  }
})

test_that("kinks have generalised gradients, and a huge partner hides no violation", {
  expect_equal(GrAphiMin(c(0, 1), c(0, 1)) + GrBphiMin(c(0, 1), c(0, 1)), c(1, 1))
  expect_equal(GrAphiKK(0, 0, 1.5), GrAphiKK(1e-9, 1e-9, 1.5))
  expect_equal(GrBphiLT(0, 0, 4), GrBphiLT(1e-9, 1e-9, 4))
  expect_equal(c(phiFB(-1, 1e20), phiLT(-1, 1e20, 4), phiKK(-1, 1e20, 1)), c(1, 1, 1))
  expect_equal(phiMin(matrix(1:4, 2), 2.5), matrix(c(1, 2, 2.5, 2.5), 2))
  expect_error(phiKK(1, 1, "a"), "lambda")
})

test_that("the KKT Jacobians agree with differences on random games", {
  shapes <- list(list(1, 2, 0), list(c(2, 1), c(1, 0), 1), list(c(1, 0, 3), c(2, 1, 1), 2))
  for (seed in seq_along(shapes)) {
    game <- do.call(random_game, c(seed, shapes[[seed]]))
    m <- sum(game$dimlam, game$dimmu)
    z <- rnorm(sum(game$dimx) + m)
    expect_within(
      call_with(jacSSR, z, game, gcompla = GrAphiKK, gcomplb = GrBphiKK, argcompl = 1.2),
      central_differences(function(z) call_with(funSSR, z, game, compl = phiKK, argcompl = 1.2), z),
      1e-7
    )
    z <- c(z, runif(m))
    expect_within(call_with(jacCER, z, game),
                  central_differences(function(z) call_with(funCER, z, game), z), 1e-7)
  }
})

test_that("the residuals vanish at a known equilibrium", {
  expect_equal(call_with(funSSR, limited_solution, limited_market, compl = phiMan,
                         argcompl = cubic),
               numeric(4))
  expect_equal(call_with(funCER, c(capped_solution, 0), capped_market), numeric(4))
})

test_that("the gradients of the gaps agree with differences", {
  game <- random_game(4, c(2, 1, 2))
  x <- rnorm(5)
  y <- rnorm(5)
  at <- function(f, x, y) call_with(f, x, game, y = y, param = list(beta = 0.7))
  for (set in list(c(gapNIR, gradxgapNIR, gradygapNIR), c(gapVIR, gradxgapVIR, gradygapVIR))) {
    expect_equal(at(set[[1]], x, x), 0)
    expect_within(at(set[[2]], x, y), central_differences(function(x) at(set[[1]], x, y), x), 1e-7)
    expect_within(at(set[[3]], x, y), central_differences(function(y) at(set[[1]], x, y), y), 1e-7)
  }
})

test_that("the potential has its gradient", {
  z <- c(1, 1, 2, 3)
  equations <- function(z, argfun) call_with(funCER, z, argfun)
  jacobian <- function(z, argjac) call_with(jacCER, z, argjac)
  psi <- function(z) psi.ce(z, c(1, 1), 1, equations, capped_market, 3)
  expect_within(gradpsi.ce(z, c(1, 1), 1, equations, jacobian, capped_market, capped_market, 3),
                central_differences(psi, z), 1e-7)
  expect_equal(potential.ce(c(-3, 4), 1, 2), 2 * log(25) - log(4))
  expect_error(potential.ce(c(3, -4), 1, 2), "^u has negative components:")
})

test_that("steps shrink after their plateau", {
  expect_equal(c(purestep(9), decrstep5(7), decrstep10(10), decrstep20(24)), c(1, 0.25, 0.5, 0.125))
})

test_that("rejection uses one draw per attempt, and gives up in the end", {
  set.seed(2)
  draws <- matrix(runif(200), 2)
  set.seed(2)
  expect_equal(rejection(function(x, top) sum(x) - top, 2, top = 0.4),
               draws[, which(colSums(draws) < 0.4)[1]])
  expect_error(rejection(function(x) 1, 2, method = "norm", control = list(maxit = 50)),
               "no feasible point in 50 attempts")
})

test_that("projector finds the nearest point", {
  ball <- function(y, radius) sum(y^2) - radius^2
  expect_within(projector(c(3, 0, 4), ball, function(y, radius) cbind(2 * y), radius = 2),
                c(1.2, 0, 1.6), 1e-8)
  # The simplex, whose equality is two inequalities.
  simplex <- function(y) c(-y, sum(y) - 1, 1 - sum(y))
  expect_within(projector(c(0.9, 0.5, -2), simplex, function(y) rbind(-diag(3), 1, -1)),
                c(0.7, 0.3, 0), 1e-9)
  expect_equal(projector(c(0.1, 0.2), ball, radius = 1), c(0.1, 0.2))
  expect_error(projector(0, function(y) c(y + 1, 1 - y)), "infeasible.*g\\(z\\)\\[1\\]")
})
