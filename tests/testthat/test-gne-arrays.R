# Games whose graphs run as arrays, each judged by derivatives written by hand or by complex steps.

expect_close <- function(ours, theirs, tolerance = 1e-12) {
  expect_lte(max(abs(ours - theirs)), tolerance * max(abs(theirs)))
}

complex_columns <- function(f, x) {
  vapply(seq_along(x), function(j) Im(f(replace(x + 0i, j, x[j] + 1e-30i))) / 1e-30, Re(f(x)))
}

expect_conditions <- function(game, x, gradient) {
  found <- gne_derivatives(game, x)
  expect_identical(found$method, "exact")
  expect_close(found$gradient, gradient(x))
  expect_close(found$jacobian, complex_columns(gradient, x))
}

test_that("exp and log of arrays are within two units in the last place, at any size", {
  set.seed(1)
  mapped <- function(f, values) {
    costs <- function(x, p) x * f(p$values)
    game <- gne_game(rep(1, length(values)), costs = costs, params = list(values = values))
    unname(gne_derivatives(game, numeric(length(values)))$gradient)
  }
  powers <- c(runif(900, -708, 708), rnorm(900), 10^-(1:50), 0, 708, -708, 709.7, -720, -800)
  expect_true(all(abs(mapped(exp, powers) - exp(powers)) <= 2^-51 * exp(powers)))
  numbers <- c(exp(powers[-length(powers)]), 1 + (-20:20) * 2^-52, sqrt(2), sqrt(0.5), 5e-324)
  expect_true(all(abs(mapped(log, numbers) - log(numbers)) <= 2^-51 * abs(log(numbers))))
  undefined <- is.nan(suppressWarnings(mapped(log, c(2, -1, 3, -1e-310, 1))))
  expect_identical(undefined, c(FALSE, TRUE, FALSE, TRUE, FALSE))
})

test_that("mixed logit has its textbook derivatives for any numbers of goods, firms and buyers", {
  set.seed(1)
  shapes <- list(c(3, 3, 5), c(12, 4, 3), c(30, 5, 131), c(24, 24, 40), c(50, 2, 70), c(45, 9, 20))
  for (shape in shapes) {
    firm <- rep(seq_len(shape[2]), each = shape[1] / shape[2])
    taste <- matrix(rnorm(shape[1] * shape[3]), shape[1])
    minds <- exp(rnorm(shape[3], sd = 0.3))
    choice <- function(price) {
      appeal <- exp(taste - outer(price, minds))
      t(t(appeal) / (1 + colSums(appeal)))
    }
    game <- gne_game(tabulate(firm), costs = function(x) c(rowsum(x * rowMeans(choice(x)), firm)))
    expect_conditions(game, runif(shape[1], 1, 2), function(x) {
      s <- choice(x)
      drop((s * (outer(firm, firm, "==") %*% (x * s) - x)) %*% minds + rowSums(s)) / shape[3]
    })
  }
})

test_that("neighbours may share what they compute, in a network of uneven degrees", {
  set.seed(1)
  n <- 300
  links <- (matrix(runif(n^2), n) < 0.02) * (1 - diag(n))
  game <- gne_game(rep(1, n), costs = function(x) x * log(2 + exp(x) + drop(links %*% exp(x))))
  expect_conditions(game, rnorm(n), function(x) {
    pool <- 2 + exp(x) + drop(links %*% exp(x))
    log(pool) + x * exp(x) / pool
  })
})

test_that("a branch that is not taken may hold a long sum that is undefined", {
  n <- 40
  costs <- function(x) x^2 + x * ifelse(x > 0, sum(sqrt(x - 5)), sum(x^2))
  expect_conditions(gne_game(rep(1, n), costs = costs), -seq_len(n) / n, function(x) {
    2 * x + sum(x^2) + 2 * x^2
  })
})

test_that("elements of one array may differ in exponents and in shapes of special functions", {
  power <- rep(c(1.5, 2.5, -0.3), 20)
  df <- rep(c(3, 7), 30)
  x <- seq(0.5, 2, length.out = 60)
  found <- gne_derivatives(gne_game(rep(1, 60), costs = function(x) x^power + x * pt(x, df)), x)
  expect_close(found$gradient, power * x^(power - 1) + pt(x, df) + x * dt(x, df))
  bend <- power * (power - 1) * x^(power - 2) + dt(x, df) * (2 - x^2 * (df + 1) / (df + x^2))
  expect_close(found$jacobian, diag(bend))
})

# Two players add to a stock that decays, and each pays for its square.
stock_game <- function(periods) {
  wish <- matrix(2 + sin(seq_len(2 * periods)), periods)
  advance <- function(stock, added) 0.8 * stock + sin(stock) / 10 + added
  list(
    game = gne_game(c(periods, periods), costs = function(x) {
      plan <- matrix(x, periods)
      stock <- 0
      total <- 0
      for (t in seq_len(periods)) {
        stock <- advance(stock, sum(plan[t, ]))
        total <- total + (plan[t, ] - wish[t, ])^2 + c(0.1, 0.2) * stock^2
      }
      total
    }),
    gradient = function(x) {
      plan <- matrix(x, periods)
      stock <- Reduce(advance, rowSums(plan), 0, accumulate = TRUE)[-1]
      worth <- 2 * stock
      for (t in rev(seq_len(periods - 1))) {
        worth[t] <- worth[t] + (0.8 + cos(stock[t]) / 10) * worth[t + 1]
      }
      c(2 * (plan - wish) + outer(worth, c(0.1, 0.2)))
    }
  )
}

test_that("a recursion over time has the derivatives of its adjoint equation", {
  for (periods in c(3, 80)) {
    model <- stock_game(periods)
    expect_conditions(model$game, cos(seq_len(2 * periods)), model$gradient)
  }
})

test_that("a long recursion is solved", {
  model <- stock_game(400)
  fit <- gne_solve(model$game, numeric(800), effort = 0)
  expect_true(fit$converged)
  expect_lt(max(abs(model$gradient(unname(fit$x)))), 1e-7)
})

test_that("sums over many buyers are right, with the same digits on any number of threads", {
  set.seed(1)
  taste <- matrix(rnorm(24 * 1500), 24)
  choice <- function(price) t(t(exp(taste - price)) / (1 + colSums(exp(taste - price))))
  game <- gne_game(rep(1, 24), costs = function(x) -x * rowMeans(choice(x)), lower = 0)
  fit <- gne_solve(game, rep(1, 24), effort = 0, threads = 1)
  s <- choice(unname(fit$x))
  expect_close(unname(fit$x), rowSums(s) / rowSums(s * (1 - s)), 1e-8)
  expect_identical(gne_solve(game, rep(1, 24), effort = 0, threads = 2)$x, fit$x)
})
