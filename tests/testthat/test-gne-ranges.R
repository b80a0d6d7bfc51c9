# Each operation's ranges against dense samples of base R's function. By the mean value theorem, a
# divided difference lies in the range of the derivative, and twice a second one in the second's.

unary_operations <- list(
  square = function(a) a^2, sqrt = sqrt, exp = exp, expm1 = expm1, log = log, log1p = log1p,
  log_derivative = function(a) ifelse(a >= 0, 1 / abs(a), NaN), sin = sin, cos = cos, tan = tan,
  sinh = sinh, cosh = cosh, tanh = tanh, asin = asin, atan = atan, asinh = asinh, abs = abs,
  plogis = stats::plogis, log_plogis = function(a) stats::plogis(a, log.p = TRUE),
  pnorm = stats::pnorm, log_pnorm = function(a) stats::pnorm(a, log.p = TRUE),
  qnorm = stats::qnorm, gamma = gamma, lgamma = lgamma, log2 = log2, log10 = log10, acos = acos,
  acosh = acosh, atanh = atanh, sinpi = sinpi, cospi = cospi,
  log1mexp = function(a) ifelse(a >= 0, stats::pexp(a, log.p = TRUE), NaN)
)

# The second operand of these is a constant.
gamma_law <- function(...) list(function(a, b) stats::pgamma(a, b, ...), c(0.4, 1, 3.5))
shaped_operations <- list(
  "^" = list(`^`, c(-3, -2, -1, -0.5, 0, 0.3, 1, 1.5, 2, 9, 10)),
  pt = list(stats::pt, c(0.7, 1, 6, 1e15)),
  log_pt = list(function(a, b) stats::pt(a, b, log.p = TRUE), c(0.7, 1, 500)),
  psigamma = list(psigamma, 0:2),
  pgamma = gamma_law(),
  pgamma_tail = gamma_law(lower.tail = FALSE),
  log_pgamma = gamma_law(log.p = TRUE),
  log_pgamma_tail = gamma_law(lower.tail = FALSE, log.p = TRUE)
)

binary_operations <- list(
  max = pmax, min = pmin, "*" = `*`, gated_product = `*`, "/" = `/`, "^" = `^`,
  if_positive = function(a, b) ifelse(a > 0, b, 0),
  unless_positive = function(a, b) ifelse(a > 0, 0, b)
)

enclosure_of <- function(name, a, b) {
  found <- .Call(C_operation_enclosure, name, as.double(c(a, b)))
  colnames(found) <- c("value", "a", "aa", "b", "ab", "bb", "kink", "regularity")
  found
}

random_range <- function() {
  end <- function() {
    size <- 10^stats::runif(1, -2, 1.5)
    sample(c(-Inf, Inf, 0, 1, -1, size, -size), 1, prob = c(1, 1, 2, 1, 1, 8, 4))
  }
  repeat {
    ends <- sort(c(end(), end()))
    if (any(is.finite(ends)) || ends[1] < ends[2]) break
  }
  if (stats::runif(1) < 0.3 && is.finite(ends[1])) ends[1] + c(0, 0.05) else ends
}

# Evenly spread, and over some tens where the range has no end.
samples_of <- function(range, count) {
  lower <- if (is.finite(range[1])) range[1] else min(0, range[2]) - 30
  upper <- if (is.finite(range[2])) range[2] else max(0, range[1]) + 30
  unique(c(seq(lower, upper, length.out = count)[-count], upper))
}

# How many values lie outside a range by more than their rounding `error`.
count_outside <- function(values, range, error = 0) {
  known <- is.finite(values + error)
  sum((values + error < range[1] | values - error > range[2])[known])
}

# Of a function sampled at `at`, given the ranges of its value and two derivatives.
faults_along <- function(at, values, ranges, is_regular) {
  error <- 1e-13 * abs(values) + 1e-15
  faults <- count_outside(values, ranges[, 1], 1e-14 * abs(values))
  for (order in if (is_regular) 1:2) {
    if (length(values) < 2) break
    span <- diff(at, lag = order) / order
    values <- diff(values) / span
    error <- (error[-1] + error[-length(error)]) / span
    faults <- faults + count_outside(values, ranges[, order + 1], error + 1e-11 * abs(values))
  }
  faults
}

faults_in_first <- function(name, f, a, b) {
  found <- enclosure_of(name, a, c(b, b))
  at <- samples_of(a, 301)
  faults_along(at, suppressWarnings(f(at)), found, found[1, "regularity"] < 2)
}

test_that("ranges and curvatures of one operand hold every sample", {
  set.seed(1)
  unbounded <- list(c(-Inf, Inf), c(0, Inf), c(-Inf, 0))
  ranges <- c(unbounded, lapply(seeds(80), function(k) random_range()))
  for (name in names(unary_operations)) {
    faults <- vapply(ranges, faults_in_first, 0, name = name, f = unary_operations[[name]], b = 1)
    expect_identical(ranges[faults > 0], list(), label = name)
  }
  for (name in names(shaped_operations)) {
    for (b in shaped_operations[[name]][[2]]) {
      f <- function(a) shaped_operations[[name]][[1]](a, b)
      faults <- vapply(ranges, faults_in_first, 0, name = name, f = f, b = b)
      expect_identical(ranges[faults > 0], list(), label = paste(name, b))
    }
  }
})

test_that("ranges and curvatures of two operands hold along lines in every direction", {
  set.seed(2)
  times <- function(factor, range) if (factor == 0) c(0, 0) else sort(factor * range)
  for (name in names(binary_operations)) {
    faults <- vapply(seeds(200), function(k) {
      a <- random_range()
      b <- random_range()
      found <- enclosure_of(name, a, b)
      ends <- function(range) {
        choices <- samples_of(range, 4)
        choices[sample.int(length(choices), 2, replace = TRUE)]
      }
      from_a <- ends(a)
      from_b <- ends(b)
      u <- diff(from_a)
      v <- diff(from_b)
      at <- 0:64 / 64
      along <- function(ends, range) pmin(pmax(ends[1] + at * diff(ends), range[1]), range[2])
      values <- binary_operations[[name]](along(from_a, a), along(from_b, b))
      first <- times(u, found[, "a"]) + times(v, found[, "b"])
      second <- times(u^2, found[, "aa"]) + times(v^2, found[, "bb"]) +
        times(2 * u * v, found[, "ab"]) + times((u - v)^2, found[, "kink"])
      ranges <- cbind(found[, "value"], first, second)
      ranges[is.nan(ranges)] <- c(-Inf, Inf)[row(ranges)[is.nan(ranges)]]
      faults_along(at, values, ranges, found[1, "regularity"] < 2)
    }, 0)
    expect_identical(which(faults > 0), integer(), label = name)
  }
})

test_that("a range is empty just where the operation is nowhere defined", {
  is_empty <- function(name, a, b = c(1, 1)) diff(enclosure_of(name, a, b)[, "value"]) < 0
  for (name in c(names(unary_operations), names(shaped_operations), names(binary_operations))) {
    expect_true(is_empty(name, c(Inf, -Inf)), label = name)
  }
  for (name in c("sqrt", "log", "log1p", "asin", "qnorm")) {
    expect_true(is_empty(name, c(-3, -2)), label = name)
    expect_false(is_empty(name, c(-3, 0.5)), label = name)
  }
  expect_true(is_empty("^", c(-3, -2), c(0.5, 0.5)))
  # A branch that is not taken may be undefined.
  expect_identical(enclosure_of("if_positive", c(-2, -1), c(Inf, -Inf))[, "value"], c(0, 0))
})

test_that("the rules see the usual functions as convex or concave", {
  curvature <- function(name, a, b = 1) enclosure_of(name, a, c(b, b))[, "aa"]
  for (name in c("square", "exp", "cosh", "abs")) expect_gte(curvature(name, c(-Inf, Inf))[1], 0)
  for (name in c("sqrt", "log", "log1p")) expect_lte(curvature(name, c(0, Inf))[2], 0)
  for (name in c("log_plogis", "log_pnorm")) expect_lte(curvature(name, c(-Inf, Inf))[2], 0)
  expect_gte(curvature("^", c(0, Inf), -0.5)[1], 0)
})
