# The rules of the global minimiser: what they prove, and that they prove nothing false.

# Two like firms with `size` variables each, whose payoff is `payoff(own, rival)`.
twins <- function(payoff, size, lower = 0, upper = Inf) {
  own <- function(x, i) x[(i - 1) * size + seq_len(size)]
  gne_game(c(size, size), function(x, i) payoff(own(x, i), own(x, 3 - i)),
    lower = lower, upper = upper, maximize = TRUE
  )
}

# The answer must be proved, and optim() must find no better reply from elsewhere.
expect_proved_twins <- function(payoff, size, start = 0.5, lower = 0, upper = Inf) {
  fit <- gne_solve(twins(payoff, size, lower, upper), rep(start, 2 * size), verbose = FALSE)
  expect_true(fit$proved)
  x <- unname(fit$x)
  loss <- function(own) -payoff(own, x[size + seq_len(size)])
  reply <- stats::optim(rep(start / 2, size), loss,
    method = "L-BFGS-B", lower = lower + 1e-9, upper = upper
  )
  expect_lte(loss(x[seq_len(size)]), reply$value + 1e-7)
}

decayed <- function(x, rate) {
  drop(outer(seq_along(x), seq_along(x), function(t, s) (t >= s) * rate^(t - s)) %*% x) + 0.5
}

test_that("concave production is proved, however it is written", {
  outlay <- function(x, y) sum(x * (1 + y))
  expect_proved_twins(function(x, y) 30 * prod(x^0.1) - outlay(x, y), 8)
  expect_proved_twins(function(x, y) 30 * exp(sum(log(x)) / 10) - outlay(x, y), 8, lower = 1e-6)
  expect_proved_twins(function(x, y) 30 * sum(x^-1.5)^(-0.8 / 1.5) - outlay(x, y), 7)
  nested <- function(x) sum(sqrt(x[1:4]))^0.8 * sum(x[5:8]^0.3)^1.2
  expect_proved_twins(function(x, y) 20 * nested(x) - outlay(x, y), 8)
})

test_that("measures of risk are proved", {
  prices <- outer(1:20, 1:7, function(state, market) 6 + 2 * sin(state * market + market))
  measures <- list(
    function(p) mean(p) - stats::sd(p) / 2,
    function(p) mean(p) - sqrt(mean(pmin(p - mean(p), 0)^2)),
    function(p) -log(mean(exp(-p))),
    function(p) mean(p) + mean(sort(p)[1:4]),
    function(p) mean(p) - mean(sort(-p, decreasing = TRUE)[1:4])
  )
  for (measure in measures) {
    expect_proved_twins(function(x, y) measure(drop(prices %*% x) - sum(x * (x + y))), 7)
  }
  spread <- function(x) sqrt(drop(x %*% stats::cov(prices) %*% x))
  expect_proved_twins(function(x, y) sum(x * (6 - x - y)) - spread(x), 7)
})

test_that("games over ten periods are proved", {
  for (price in list(function(q) 1 / q, function(q) q^-0.7, function(q) 1.1^-q)) {
    expect_proved_twins(function(x, y) {
      sum(10 * decayed(x, 0.9) * price(decayed(x, 0.9) + decayed(y, 0.9)) - x - x^2)
    }, 10)
  }
  expect_proved_twins(function(x, y) {
    sum(8 / (1 + decayed(sqrt(y), 0.6) / decayed(sqrt(x), 0.6)) - x)
  }, 10)
  expect_proved_twins(function(x, y) sum(x * (9 - x - y - 2 * (1 + cumsum(x) - x)^-0.4)), 10, 2)
  harvest <- function(x, y) {
    fish <- 4
    utility <- 0
    for (t in seq_along(x)) {
      utility <- utility + 0.95^t * log(x[t] * fish)
      fish <- fish * (1 - x[t] - y[t])
      fish <- fish + 0.5 * fish * (1 - fish / 8)
    }
    utility + log(fish)
  }
  expect_proved_twins(harvest, 10, 0.1, 0.001, 0.4)
})

test_that("a logit demand is proved with any base", {
  expect_proved_twins(function(x, y) {
    appeal <- 2.5^(2 - c(x, y))
    sum((x - 1) * appeal[seq_along(x)]) / (1 + sum(appeal))
  }, 10, 2)
})

test_that("mixed logit is proved with five products a firm", {
  expect_proved_twins(function(x, y) {
    appeal <- exp(1.5 + cos(1:5) / 3 - outer(c(x, y), c(0.8, 1.1, 1.5)))
    sum((x - 1) * drop(appeal %*% (1 / (1 + colSums(appeal))))[1:5])
  }, 5, 2, upper = 10)
})

test_that("a concave product is not proved best at the origin, where its slopes vanish", {
  game <- gne_game(3, function(x, i) 5 * prod(x^0.3) - sum(x), lower = 0, maximize = TRUE)
  expect_false(gne_verify(game, c(0, 0, 0))$ok)
})

test_that("a divisor that rises to 0 is seen to jump there", {
  # The cost is above 0 for every negative x, and 1 - pi / 2 at 0.
  game <- gne_game(1, function(x, i) (x + 1)^2 - atan(1 / x^3), lower = -2, upper = 0)
  local <- stats::optimize(function(x) (x + 1)^2 - atan(1 / x^3), c(-2, -0.5), tol = 1e-10)
  expect_false(gne_verify(game, local$minimum)$ok)
})

test_that("a huge limit forgives nothing while its switch is off", {
  cost <- function(x, i) 3 * x[1] - x[2] * (8 - x[2])
  for (huge in c(1e9, 1e15)) {
    game <- gne_game(2, cost,
      constraints = function(x, i) x[2] - huge * x[1],
      lower = 0, upper = c(1, 3), integer = c(TRUE, FALSE)
    )
    expect_true(gne_verify(game, c(1, 3))$proved)
    expect_true(gne_verify(game, c(1, 3))$ok)
    expect_false(gne_verify(game, c(0, 0))$ok)
  }
})

# Each form is positive where A and B are, and is near to one that a rule about curvature covers.
positive_forms <- expression(
  A + B, A * B, A / B, A^P, A^-P, sqrt(A * B), (A^P + B^P)^(1 / P), (A^-P + B^-P)^-Q, A^2 / B,
  A / (A + P), A * (A + P)^-Q, A * exp(-P * A), P^-A, exp(Q * log(A) + P * log(B)), log1p(A),
  log(exp(A / 4) + exp(B / 4)), pmin(A, B), pmax(A, B), sqrt((A - B)^2 + (A - P)^2 + 0.01),
  A + A * (A - P) / (2 * P), A * log(A) + 1, plogis(4 * (A - P)), (A - P)^2 + 0.1,
  x[[1]] * (A / (1 + B) + B / (1 + A)) + x[[2]] / (1 + A), A^2 * exp(-B) * sqrt(exp(B))
)

positive_tree <- function(depth, size) {
  if (depth == 0) {
    pair <- as.numeric(sample(size, 2))
    first <- bquote(x[[.(pair[1])]])
    return(if (stats::runif(1) < 0.5) first else bquote((.(first) + x[[.(pair[2])]] / 2)))
  }
  parts <- list(
    A = positive_tree(depth - 1, size), B = positive_tree(sample(depth, 1) - 1, size),
    P = round(stats::runif(1, 0.2, 2.5), 1), Q = round(stats::runif(1, 0.2, 1.5), 1)
  )
  do.call(substitute, list(sample(positive_forms, 1)[[1]], parts))
}

# By how much the best of many samples beats the bound, at the corners and ends of a few descents.
excess_over_bound <- function(seed) {
  set.seed(seed)
  size <- sample(3:4, 1)
  tree <- positive_tree(sample(3, 1), size)
  sign <- sample(c(-1, 1), 1)
  slopes <- -sign * stats::runif(size, -0.1, 0.6)
  cost <- function(x, i) {
    sign * eval(tree) + Reduce(`+`, lapply(seq_len(size), function(j) slopes[j] * x[[j]]))
  }
  game <- suppressMessages(gne_game(size, cost, lower = 0.05, upper = 3))
  samples <- replicate(size, pmin(3, pmax(0.05, stats::runif(4000, -0.5, 3.5))), simplify = FALSE)
  values <- cost(samples)
  least <- min(values[is.finite(values)], Inf)
  excess <- vapply(1:3, function(k) {
    start <- vapply(samples, `[`, 0, k)
    descent <- try(stats::optim(start, cost, method = "L-BFGS-B", lower = 0.05, upper = 3), TRUE)
    if (inherits(descent, "try-error")) {
      return(-Inf)
    }
    descent$value - least - gne_verify(game, descent$par, effort = 0.02)$bound
  }, 0)
  max(excess) / (1 + abs(least))
}

test_that("no bound on a gain is below a gain that sampling finds", {
  excess <- vapply(seeds(60), excess_over_bound, 0)
  expect_identical(which(excess > 1e-9), integer())
  # Most bounds are sharp, so that a false one would show.
  expect_gt(mean(excess > -0.1), 0.7)
})
