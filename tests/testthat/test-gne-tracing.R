test_that("random expressions have the derivatives that differences give", {
  for (seed in seeds(60)) {
    set.seed(seed)
    f <- as.function(list(x = NULL, random_expression(4)), environment())
    expect_derivatives(f, stats::runif(3, -1, 1), label = paste("seed", seed))
  }
})

test_that("everyday R is traced exactly", {
  weights <- c(a = 1, b = 2, c = 3)
  form <- diag(3) + 0.2
  sparse <- Matrix::Matrix(form * upper.tri(form, TRUE), sparse = TRUE)
  table <- data.frame(group = c("u", "v", "u"), size = 1:3)
  curve <- stats::approxfun(0:4, c(0, 1, 4, 5, 9))
  smooth <- stats::splinefun(c(1, 1.5, 2, 4), c(0, 1, 4, 5), "natural")
  worth <- function(object, x) UseMethod("worth")
  worth.asset <- function(object, x) object$rate * sum(x^3) # nolint: object_name_linter.
  asset <- structure(list(rate = 2), class = "asset")
  idioms <- list(
    function(x) det(form * x) + sum(solve(form + diag(x))) + sum(solve(form, x)^2),
    function(x) sum(tcrossprod(x) * form) + norm(as.matrix(x), "F") + sum(kronecker(x, 1:2)^2),
    function(x) sum((sparse %*% x)^2) + as.numeric(t(x) %*% sparse %*% x),
    function(x) stats::weighted.mean(x^2, weights) + median(x)^2 + sum(rank(x) * x^2),
    function(x) x[which.max(x)]^3 + sum(sort(x)^2 * 1:3) + sum(cummax(x)^2),
    function(x) {
      sum(append(x, 1, 1)^3 * 1:4) + sum(replace(x, 2, 5)^2) + sum(tail(x, 2) * head(x, 2))
    },
    function(x) sum(unlist(lapply(split(x, table$group), prod))) + sum(ave(x, table$group)^2),
    function(x) sum(tapply(x, table$group, sum)^2) + sum(rowsum(x, table$group)^3),
    function(x) with(transform(table, price = x), sum(size * price^2)),
    function(x) sum(stats::setNames(x, names(weights))[c("c", "a")]^3) + sum(cbind(x, 1)[, "x"]^2),
    function(x) sum(apply(outer(x, weights), 2, cumsum)^2) + sum(sweep(form, 1, x, "/")),
    function(x) Reduce(`*`, x, accumulate = TRUE)[[3]] + sum(mapply(max, x, 1)^2),
    function(x) worth(asset, x) + sum(curve(x) * x) + sum(stats::filter(x, 0.5, "recursive")^2),
    function(x) sum(unsplit(lapply(split(x, table$group), cumsum), table$group)^2),
    function(x) sum(smooth(x) * smooth(x, deriv = 1)) + sum(scale(cbind(x, x^2))^3),
    function(x) sum(stats::filter(x, 1:2, sides = 1)[-1]^2) + sum(toeplitz(x)^2 * form),
    function(x) sum(stats::filter(x, 1:3, circular = TRUE)^3) + sum(x %x% x) + sum(0^x),
    function(x) sum(backsolve(chol(form + diag(x)), x)) + sum(forwardsolve(form, x)^2),
    function(x) determinant(form * x)$modulus + norm(form * x) * norm(form * x, "I"),
    function(x) sum(qnorm(0.9, x, x^2) * cor(cbind(x, x^2, 3:1))[1, ]) + sd(x, na.rm = TRUE),
    function(x) sd(x) + cor(x, weights) + stats::mahalanobis(x, weights, form),
    function(x) sum(plnorm(x, 0.1) + pexp(x, 2) + pweibull(x, 2) + pgamma(x, 2) + qlogis(x / 4)),
    function(x) sum(gamma(x) + digamma(x) + beta(x, 2) + acos(x / 4) + log(5, x) + tan(x / 3)),
    function(x) sum(ifelse(x > 1 & x < 2, (x - 1)^1.5, log(x))) + sum(pmax(x - 1, 0)^1.5),
    function(x) sum(x %% 1 * x) + sum((x > 1) * x^2) + sum(findInterval(x, 1:2) * x^2),
    function(x) if (is.double(x) && !identical(x, 1:3) && !anyNA(x)) sum(x^2) else 0,
    function(x) tryCatch(sum(log(x)), error = function(e) 0),
    function(x) {
      stock <- before <- c(1, 0, 0, 0)
      for (k in 1:3) {
        stock[k + 1] <- stock[k] * x[k]
        if (k == 2) {
          halfway <- stock
        }
        stock[1] <- k
      }
      sum(stock * halfway + before * x[1])
    },
    function(x) {
      copy <- kept <- x
      copy[1] <- copy[2]^2
      copy[3] <- 7
      grid <- matrix(0, 2, 3)
      grid[1, ] <- copy
      for (value in x) {
        grid[2, 2] <- grid[2, 2] + value^2
      }
      sum(colSums(grid) * kept)
    }
  )
  for (f in idioms) {
    expect_derivatives(f, c(0.7, 2.2, 1.3))
  }
})

test_that("the generics that mask R's functions once Matrix is attached are traced", {
  masks <- c("crossprod", "rowSums", "solve", "diag", "t", "kronecker")
  attached <- list2env(mget(masks, asNamespace("Matrix"), inherits = TRUE), parent = globalenv())
  attached$sparse <- Matrix::Diagonal(2, 2:3)
  f <- function(x) {
    sum(rowSums(solve(diag(x) + 1)) * diag(sparse)) + sum(kronecker(t(x), crossprod(x))) +
      sum(x * rowSums(crossprod(diag(2), sparse)))
  }
  environment(f) <- attached
  expect_derivatives(f, c(2, 3))
})

test_that("distribution functions are exact, and so are their logarithms far in a tail", {
  laws <- alist(
    pnorm(z, 1, 2),
    plogis(30 * z, 1, 2),
    pt(z, 3.5),
    pcauchy(z, 1, 2),
    plnorm(z^9, 1, 0.5),
    pexp(z^2, 2),
    pweibull(z, 2, 1.5),
    pgamma(z^2, 2.5, 2),
    pchisq(z^2, 3),
    ppois(4, z^2)
  )
  densities <- alist(
    dlogis(30 * z),
    dt(z, z),
    dcauchy(z, 1, 2),
    dlnorm(z^9, 1, 0.5),
    dexp(z^2, 2),
    dweibull(z, 2.5, 1.5),
    dunif(z, 0, 2 * z),
    dbeta(z / 100, 2, z),
    dgamma(z^2, z, 2),
    dchisq(z^2, 3),
    dpois(c(0, 200), z^2),
    dbinom(c(0, 3), 2000, z / 100)
  )
  quantiles <- alist(qnorm(1 / z), qcauchy(1 / z), qexp(1 / z), qweibull(1 / z, 2), qunif(1 / z))
  with_arguments <- function(calls, ...) lapply(calls, function(e) as.call(c(as.list(e), ...)))
  calls <- c(
    laws,
    with_arguments(laws, log.p = TRUE),
    with_arguments(laws, lower.tail = FALSE, log.p = TRUE),
    densities,
    with_arguments(densities, log = TRUE),
    quantiles,
    with_arguments(quantiles, lower.tail = FALSE)
  )
  for (call in calls) {
    expect_derivatives(as.function(list(z = NULL, call("sum", call)), environment()), c(1.3, 80))
  }
})

test_that("interpolation has the slope of its end pieces at the end knots", {
  game <- solo_game(function(x) sum(stats::approx(0:2, c(1, 3, 8), x)$y), 2, lower = 0, upper = 2)
  expect_equal(unname(gne_derivatives(game, c(0, 2))$gradient), c(2, 5))
})

test_that("what cannot be traced is differenced accurately, and the cause is named", {
  area <- function(x) stats::integrate(function(t) exp(-x[1] * t), 0, x[2], rel.tol = 1e-13)$value
  expect_message(solo_game(area, 2), "integrate", class = "gne_numerical_derivatives")
  expect_derivatives(area, c(0.5, 2), "numerical")
  expect_message(solo_game(function(x) sum(Re(x)^2)), "`Re()`", fixed = TRUE)
  expect_message(solo_game(function(x) sum(pt(x, 3, ncp = 1))), "`pt()`", fixed = TRUE)
  for (unit in c(1e-7, 1, 1e7)) {
    game <- suppressMessages(solo_game(function(x) exp(opaque(x) / unit)))
    expect_equal(gne_derivatives(game, unit)$gradient[[1]] * unit, exp(1), tolerance = 1e-10)
  }
})

test_that("R's own code that stores a traced value in a plain vector does not hang", {
  store <- function(x) replace(numeric(2), 1:2, x)
  environment(store) <- asNamespace("stats")
  expect_message(solo_game(function(x) sum(store(x)^2), 2), "plain vector")
  expect_derivatives(function(x) sum(store(x)^2), c(2, 3), "numerical")
})

test_that("a trace that goes astray is noticed", {
  # oldClass() sees through the disguise of a traced value.
  two_faced <- function(x) if (is.null(oldClass(x))) sum(x^3) else sum(x^2)
  expect_message(solo_game(two_faced), "other values")
  expect_derivatives(two_faced, c(2, 3), "numerical")

  only_far_away <- function(x) (x - 9)^2 + if (is.null(oldClass(x))) max(x - 5, 0)^2 else 0
  game <- expect_silent(solo_game(only_far_away))
  expect_message(fit <- gne_solve(game), class = "gne_numerical_derivatives")
  expect_equilibrium(fit, 7)
  expect_identical(gne_derivatives(game, 1)$method, "exact")
})

test_that("a branch is recorded again where it flips, on variables or on parameters", {
  game <- gne_game(1, function(x, i, p) if (x > p$edge) x^3 else x^2, params = list(edge = 2))
  slope <- function(...) gne_derivatives(game, ...)$gradient[[1]]
  expect_identical(c(slope(1), slope(3), slope(1), slope(3, list(edge = 4))), c(2, 27, 2, 6))
})

test_that("parameters that are counts or labels leave the others exact", {
  game <- gne_game(
    1,
    function(x, i, p) sum(rep(x, p$count)^2) / 2 - p$pull * x * nchar(p$word),
    params = list(count = 2, pull = 6, word = "a")
  )
  expect_identical(expect_equilibrium(gne_solve(game), 3)$derivatives, "exact")
  expect_equilibrium(gne_solve(game, params = list(count = 3, pull = 12)), 4)
  expect_equilibrium(gne_solve(game, params = list(word = "ab")), 6)
})

test_that("derivatives through aggregates are those of the dense game", {
  set.seed(1)
  n <- 40
  pull <- stats::runif(n)
  forms <- list(
    function(x, i) x[i] * log(sum(x[-i])) + mean(x^1.5) * x[i]^2,
    function(x, i) x[i] * sum(pull[-i] * x[-i]^2) / sum(exp(x)),
    function(x, i) cumsum(x)[i]^2 + sum(pull * exp(x) / sum(exp(x))) * x[i]
  )
  x <- stats::runif(n, 0.5, 1)
  for (cost in forms) {
    own <- function(at) {
      vapply(seq_len(n), function(i) Im(cost(at + 1e-20i * (seq_len(n) == i), i)) * 1e20, 0)
    }
    found <- gne_derivatives(gne_game(rep(1, n), cost), x)
    expect_equal(unname(found$gradient), own(x), tolerance = 1e-12)
    expect_equal(unname(found$jacobian), difference_columns(own, x), tolerance = 1e-8)
  }
})

test_that("payoffs keep their sign, and a slope on a bound is the limit from inside", {
  game <- solo_game(function(x) 3 * x - x * sqrt(x), lower = 0, maximize = TRUE)
  expect_equal(gne_derivatives(game, 0)$gradient[[1]], 3)
  expect_equal(gne_derivatives(game, 4)$jacobian[[1]], -3 / 8)
  expect_error(gne_derivatives(game, -1), "`x`", class = "gne_input_error")
})

test_that("a chain of a million operations does not overflow the stack", {
  game <- solo_game(function(x) {
    y <- x
    for (step in seq_len(5e5)) {
      y <- sin(y) + 1e-6
    }
    (x - 2)^2 + y
  })
  expect_identical(expect_equilibrium(gne_solve(game), 2)$derivatives, "exact")
})
