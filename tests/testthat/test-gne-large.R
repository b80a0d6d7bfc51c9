# Games large enough for the sparse, Krylov and threaded paths, each with an answer in closed form.

ring <- function(x, shift) x[(seq_along(x) + shift - 1) %% length(x) + 1]

test_that("every way of writing an aggregate gives the same equilibrium", {
  # 2 x_i + (S - x_i) / n = pull_i, for the firms that produce at all.
  n <- 3000
  pull <- seq(-1, 5, length.out = n)
  supply <- function(total) pmax(0, (pull - total / n) / (2 - 1 / n))
  answer <- supply(stats::uniroot(function(s) sum(supply(s)) - s, c(0, 5 * n), tol = 1e-12)$root)
  games <- list(
    gne_game(rep(1, n), costs = function(x) x * (x + (sum(x) - x) / n - pull), lower = 0),
    gne_game(rep(1, n), function(x, i) x[i] * (x[i] + sum(x[-i]) / n - pull[i]), lower = 0),
    gne_game(rep(1, n), lower = 0, costs = function(x) {
      total <- 0
      for (value in x) {
        total <- total + value
      }
      x * (x + (total - x) / n - pull)
    })
  )
  for (game in games) {
    expect_equilibrium(gne_solve(game), answer)
  }
  expect_true(gne_verify(game, answer)$ok)
  expect_identical(which(gne_verify(game, replace(answer, 2000, 1.5))$gain > 1e-3), 2000L)
  expect_warning(expect_null(gne_derivatives(game, answer)$jacobian), class = "gne_dense_jacobian")
})

test_that("the answer does not depend on the number of threads", {
  n <- 1e5
  answer <- 1 + sin(seq_len(n)) / 2
  spill <- function(x) (ring(x, 1) + ring(x, -300)) / 4
  pull <- exp(answer) + spill(answer)
  game <- gne_game(rep(1, n), costs = function(x) exp(x) + x * (spill(x) - pull), lower = 0)
  fit <- expect_equilibrium(gne_solve(game, threads = 1), answer)
  expect_identical(gne_solve(game, threads = 2)$x, fit$x)
  expect_identical(names(fit$x)[c(1, n)], c("x1", "x100000"))
  expect_identical(unserialize(serialize(fit$x, NULL)), fit$x)
  expect_s4_class(gne_derivatives(game, fit)$jacobian, "sparseMatrix")
})

test_that("a direct method takes over when Krylov stalls", {
  n <- 2500
  answer <- cos(seq_len(n))
  swirl <- function(x) 30 * (ring(x, 1) - ring(x, -1) + ring(x, 50) - ring(x, -50))
  pull <- answer + swirl(answer)
  game <- gne_game(rep(1, n), costs = function(x) x * (x / 2 + swirl(x) - pull))
  expect_lte(expect_equilibrium(gne_solve(game), answer)$iterations, 3)
})

test_that("a long horizon repeats the answer of one cycle", {
  market <- function(cycles) {
    size <- 12 * cycles
    demand <- rep(60 + 30 * sin(pi * (1:12) / 6), cycles)
    output <- function(x) matrix(x, size)
    gne_game(
      c(size, size),
      lower = 0,
      upper = 25,
      cost = function(x, i) sum((rowSums(output(x)) + 5 * i - demand) * output(x)[, i]),
      constraints = function(x, i) {
        outer(output(x)[, i] - ring(output(x)[, i], 1), c(1, -1)) - 2 * i
      },
      equalities = function(x, i) if (i == 2) mean(output(x)[, 2]) - 14,
      shared = function(x) mean(output(x)[, 1]) - 15
    )
  }
  one <- matrix(gne_solve(market(1))$x, 12)
  long <- market(100)
  fit <- expect_equilibrium(gne_solve(long), c(one[rep(1:12, 100), ]))
  expect_true(gne_verify(long, fit)$ok)
  expect_false(gne_verify(long, replace(fit$x, 1:1200, 14))$ok)
})

test_that("one player at a maximum among thousands is found", {
  n <- 5000
  bend <- replace(rep(1, n), 3456, -1)
  fit <- gne_solve(
    gne_game(rep(1, n), costs = function(x) bend * x^2, lower = -1, upper = 2),
    numeric(n)
  )
  expect_equilibrium(fit, replace(numeric(n), 3456, 2))
})
