# Moments, filters and interpolation of traced values.

centred_columns <- function(x) {
  x <- as.matrix(x)
  x - rep(group_sums(x, col(x), ncol(x)) / nrow(x), each = nrow(x))
}

traced_covariance <- function(x, y = x) {
  result <- matrix_product(t(centred_columns(x)), centred_columns(y)) / (NROW(x) - 1)
  if (is.matrix(x) || is.matrix(y)) result else as.double(result)
}

# var(), cov() and cor() have this in common: `use` says which rows count.
moment <- function(name, of, x, y, use, method = "pearson") {
  y <- if (is.null(y)) x else y
  if (is.na(pmatch(method[1], "pearson"))) {
    untraceable(name, "method")
  }
  if (!is.na(pmatch(use, "everything"))) {
    return(of(x, y))
  }
  complete <- rowSums(cbind(is.na(x), is.na(y))) == 0
  if (!all(complete) && startsWith(use, "p") && NCOL(x) * NCOL(y) > 1) {
    untraceable(name, "use")
  }
  of(as.matrix(x)[complete, , drop = FALSE], as.matrix(y)[complete, , drop = FALSE])
}

traced_correlation <- function(x, y) {
  standardised <- function(x) by_spread(centred_columns(x))
  traced_covariance(standardised(x), standardised(y))
}

by_spread <- function(x) {
  x / rep(sqrt(group_sums(x^2, col(x), ncol(x)) / max(1, nrow(x) - 1)), each = nrow(x))
}

traced_sd <- function(x, na.rm = FALSE) {
  sqrt(traced_covariance(as.double(if (na.rm) x[!is.na(x)] else x)))
}

traced_scale <- function(x, center = TRUE, scale = TRUE) {
  x <- as.matrix(x)
  # R leaves missing values out of the centre and the scale.
  if (anyNA(x)) {
    untraceable("scale", "x")
  }
  if (!isFALSE(center)) {
    x <- if (isTRUE(center)) centred_columns(x) else x - rep(center, each = nrow(x))
  }
  if (isTRUE(scale)) {
    return(by_spread(x))
  }
  if (isFALSE(scale)) x else x / rep(scale, each = nrow(x))
}

traced_filter <- function(
  x,
  filter,
  method = c("convolution", "recursive"),
  sides = 2L,
  circular = FALSE,
  init = numeric(length(filter))
) {
  if (is.matrix(x)) {
    untraceable("filter", "x")
  }
  if (match.arg(method) == "recursive") {
    return(recursive_filter(x, filter, init))
  }
  ahead <- if (sides == 2) length(filter) %/% 2 else 0
  lagged <- function(k) {
    from <- seq_along(x) + ahead - k + 1
    filter[k] * x[if (circular) (from - 1) %% length(x) + 1 else replace(from, from < 1, NA)]
  }
  Reduce(`+`, lapply(seq_along(filter), lagged))
}

recursive_filter <- function(x, filter, past) {
  do.call(
    combine_any,
    lapply(as.list(x), function(value) {
      past <<- combine_any(value + sum(filter * past), past[-length(past)])
      past[1]
    })
  )
}

guarded_interval <- function(x, vec, ...) {
  now <- current_values(x)
  breaks <- as_constant(vec, "findInterval")
  interval <- findInterval(now, breaks)
  start <- c(-Inf, breaks)[interval + 1]
  hold(x >= start & x < c(breaks, Inf)[interval + 1])
  if (...length() == 0) {
    return(interval)
  }
  # The options say where a break itself belongs.
  hold(x == start)
  findInterval(now, breaks, ...)
}

traced_approx <- function(x, y = NULL, xout, method = "linear", n, yleft, yright, rule = 1, f = 0,
                          ties = mean, na.rm = TRUE) {
  if (is.null(y) || (!is_traced(x) && !is_traced(y))) {
    given <- setdiff(names(match.call())[-1], c("xout", "n"))
    through <- do.call(stats::approxfun, mget(given, environment()))
    return(list(x = xout, y = traced_interpolator(through)(xout)))
  }
  if (!all(is.finite(x), is.finite(y)) || any(diff(x[order(x)]) == 0)) {
    untraceable("approx")
  }
  y <- as.double(y)[order(x)]
  ends <- lapply(1:2, function(k) if (rep_len(rule, 2)[k] == 2) y[[c(1, length(y))[k]]] else NA)
  below <- if (missing(yleft)) ends[[1]] else yleft
  above <- if (missing(yright)) ends[[2]] else yright
  share <- if (is.na(pmatch(method, "linear"))) f
  list(x = xout, y = interpolate(x[order(x)], y, xout, below, above, share))
}

# The second form serves on the left, where the first would be off by pi.
traced_atan2 <- function(y, x) {
  require_finite("atan2", x)
  require_finite("atan2", y)
  radius <- sqrt(x^2 + y^2)
  either(x, atan(y / x), gate(TRUE, x^2 + y^2, 2 * atan((radius - x) / y)))
}

# Interpolation by gates, so that one recording holds for every piece. With `share`, the pieces are
# level, at that share of the way to the next height.
interpolate <- function(knots, heights, at, below, above, share = NULL) {
  if (any(is.infinite(current_values(at)))) {
    untraceable("approx", "xout")
  }
  hold_parameters(list(at), function(value) abs(value) < Inf)
  at <- as.double(at)
  last <- length(knots)
  rise <- if (is.null(share)) {
    rise_by_ramps(knots, heights, at)
  } else {
    rise_by_steps(knots, heights, at, share)
  }
  heights[1] +
    rise +
    gate(TRUE, knots[1] - at, as.double(below) - heights[1]) +
    gate(TRUE, at - knots[last], as.double(above) - heights[last])
}

rise_by_ramps <- function(knots, heights, at) {
  slopes <- diff(heights) / diff(knots)
  rise <- 0
  # Unlike the others, the first ramp includes its knot, so both ends take their piece's slope.
  ramp <- gate(FALSE, knots[1] - at, at - knots[1])
  for (k in seq_along(slopes)) {
    beyond <- at - knots[k + 1]
    next_ramp <- gate(TRUE, beyond, beyond)
    # A repeated knot makes a jump, and takes the later height.
    rise <- rise + if (is_traced(knots) || knots[k] < knots[k + 1]) {
      slopes[k] * (ramp - next_ramp)
    } else {
      gate(FALSE, -beyond, heights[k + 1] - heights[k])
    }
    ramp <- next_ramp
  }
  rise
}

rise_by_steps <- function(knots, heights, at, share) {
  jumps <- diff(heights)
  step <- function(k) {
    gate(TRUE, at - knots[k], share * jumps[k]) +
      gate(FALSE, knots[k + 1] - at, (1 - share) * jumps[k])
  }
  Reduce(`+`, lapply(seq_along(jumps), step), 0)
}

statistics_functions <- function() {
  list(
    var = function(x, y = NULL, na.rm = FALSE, use = if (na.rm) "complete" else "everything") {
      moment("var", traced_covariance, x, y, use)
    },
    cov = function(x, y = NULL, use = "everything", method = "pearson") {
      moment("cov", traced_covariance, x, y, use, method)
    },
    cor = function(x, y = NULL, use = "everything", method = "pearson") {
      moment("cor", traced_correlation, x, y, use, method)
    },
    sd = traced_sd,
    scale = traced_scale,
    filter = traced_filter,
    findInterval = traced_interval,
    cut = traced_cut,
    atan2 = traced_atan2,
    approx = traced_approx
  )
}

made_like <- function(f, template) identical(body(f), body(template))

# A version for traced values of a function made by approxfun() or splinefun(), or else NULL.
traced_interpolator <- function(f) {
  kept <- environment(f)
  arguments <- names(formals(f))
  if (identical(arguments, "v") && made_like(f, stats::approxfun(0:1, 0:1))) {
    function(v) {
      if (!is_traced(v)) {
        return(f(v))
      }
      if (!all(is.finite(c(kept$x, kept$y)))) {
        untraceable("approxfun", "y")
      }
      # Method 2 is the constant one.
      interpolate(kept$x, kept$y, v, kept$yleft, kept$yright, if (kept$method == 2) kept$f)
    }
  } else if (identical(arguments, c("x", "deriv")) && made_like(f, stats::splinefun(0:1, 0:1))) {
    function(x, deriv = 0L) if (is_traced(x)) spline_pieces(f, kept$z, x, deriv) else f(x, deriv)
  }
}

# A cubic spline is its Taylor polynomial about any point of the piece.
spline_pieces <- function(f, spline, x, deriv) {
  # Method 1 is the periodic one.
  if (spline$method == 1) {
    untraceable("splinefun", "method")
  }
  x <- as.double(x)
  knots <- spline$x
  width <- diff(range(knots))
  middles <- (c(knots[1] - width, knots) + c(knots, knots[length(knots)] + width)) / 2
  centre <- middles[guarded_interval(x, knots) + 1]
  term <- function(power) f(centre, deriv + power) / factorial(power) * (x - centre)^power
  Reduce(`+`, lapply(0:(3 - deriv), term))
}
