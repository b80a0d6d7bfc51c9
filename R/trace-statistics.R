# Moments, filters and interpolation of traced values.

centred_columns <- function(x) {
  x <- as.matrix(x)
  x - rep(group_sums(x, col(x), ncol(x)) / nrow(x), each = nrow(x))
}

traced_covariance <- function(x, y = x) {
  result <- matrix_product(t(centred_columns(x)), centred_columns(y)) / (NROW(x) - 1)
  if (is.matrix(x) || is.matrix(y)) result else as.double(result)
}

traced_sd <- function(x) sqrt(traced_covariance(as.double(x)))

# The recursive filter, which is how a stock with losses is often written.
traced_filter <- function(x, filter, method = "convolution", init = numeric(length(filter))) {
  if (!identical(pmatch(method, "recursive"), 1L) || is.matrix(x)) {
    untraceable("filter")
  }
  past <- init
  do.call(
    combine_any,
    lapply(as.list(x), function(value) {
      past <<- combine_any(value + sum(filter * past), past[-length(past)])
      past[1]
    })
  )
}

guarded_interval <- function(x, breaks) {
  interval <- findInterval(current_values(x), breaks)
  hold(x >= c(-Inf, breaks)[interval + 1] & x < c(breaks, Inf)[interval + 1])
  interval
}

# Linear interpolation as a sum of ramps, so that one recording holds for every piece.
interpolate <- function(knots, heights, at, below, above) {
  last <- length(knots)
  slopes <- diff(heights) / diff(knots)
  value <- heights[1]
  for (k in seq_len(last - 1)) {
    value <- value +
      slopes[k] *
        (gate(TRUE, at - knots[k], at - knots[k]) -
          gate(TRUE, at - knots[k + 1], at - knots[k + 1]))
  }
  value +
    gate(TRUE, knots[1] - at, below - heights[1]) +
    gate(TRUE, at - knots[last], above - heights[last])
}

statistics_functions <- function() {
  list(
    var = traced_covariance,
    cov = traced_covariance,
    sd = traced_sd,
    cor = function(x, y) {
      traced_covariance(as.double(x), as.double(y)) / traced_sd(x) / traced_sd(y)
    },
    filter = traced_filter,
    findInterval = guarded_interval,
    atan2 = function(y, x) 2 * atan(y / (sqrt(x^2 + y^2) + x)),
    approx = function(x, y, xout, rule = 1) {
      if (is_traced(x) || is.unsorted(x, strictly = TRUE)) {
        untraceable("approx")
      }
      ends <- lapply(1:2, function(k) if (rep_len(rule, 2)[k] == 2) y[c(1, length(y))[k]] else NA)
      list(x = xout, y = interpolate(x, y, xout, ends[[1]], ends[[2]]))
    }
  )
}

# What a function made by approxfun() does, for traced values too.
traced_interpolator <- function(f) {
  kept <- environment(f)
  function(v) if (is_traced(v)) interpolate(kept$x, kept$y, v, kept$yleft, kept$yright) else f(v)
}

is_linear_interpolator <- function(f) {
  template <- stats::approxfun(0:1, 0:1)
  identical(body(f), body(template)) &&
    identical(environment(f)$method, environment(template)$method)
}
