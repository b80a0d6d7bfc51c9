# Polynomials that stand in for the splines of a game over time, where those would be unstable.
#
# A player's value depends on its rivals' choices, and those on the slopes of their values. So each
# period differentiates the errors of the one after it, and on a fine grid the ripples of a spline
# grow without end. A polynomial of low degree, fitted by least squares, has no such ripples.

# A Chebyshev series in the state or its logarithm, with the matrix that fits it to the `levels`.
new_polynomial <- function(levels, degree, is_logarithmic) {
  # A higher degree would swing between evenly spaced levels.
  degree <- min(degree, ceiling(2 * sqrt(length(levels))) + 1)
  polynomial <- list(levels = levels, degree = degree, is_logarithmic = is_logarithmic)
  basis <- matrix(polynomial_weights(polynomial, levels)$weights, ncol = degree + 1, byrow = TRUE)
  parts <- svd(basis)
  c(polynomial, list(fit = parts$v %*% (t(parts$u) / parts$d)))
}

is_polynomial <- function(spline) !is.null(spline$degree)

# As solve_band(), from `values` sorted by level. The levels past the degree get no coefficient.
fit_polynomial <- function(polynomial, values) {
  count <- length(polynomial$levels)
  size <- nrow(values) / count
  lines <- lapply(seq_len(polynomial$degree + 1), function(k) {
    row_sums(rep(polynomial$fit[k, ], each = size) * values, rep(seq_len(size), count))
  })
  c(lines, rep(list(matrix(0, size, ncol(values))), count - length(lines)))
}

# As spline_weights(), and likewise a straight line outside the levels.
polynomial_weights <- function(polynomial, values) {
  ends <- range(polynomial$levels)
  scale <- if (polynomial$is_logarithmic) log else identity
  half <- diff(scale(ends)) / 2
  slopes <- 1 / (half * if (polynomial$is_logarithmic) ends else c(1, 1))
  lesser <- function(a, b) if (is_traced(a)) record("min", a, b) else pmin.int(a, b)
  capped <- lesser(values, ends[2])
  inside <- -lesser(-capped, -ends[1])
  below <- (capped - inside) * slopes[1]
  above <- (values - capped) * slopes[2]
  at <- (scale(inside) - mean(scale(ends))) / half
  series <- list(rep(1, length(values)), at)
  for (k in seq(2, polynomial$degree)) {
    series[[k + 1]] <- 2 * at * series[[k]] - series[[k - 1]]
  }
  degrees <- seq_along(series) - 1
  extended <- Map(
    function(term, k) terms_of(term + k^2 * (above - (-1)^k * below)), series, degrees
  )
  list(
    first = rep(1L, length(values)),
    count = rep(length(series), length(values)),
    weights = as_like(values, c(do.call(rbind, extended)))
  )
}

# The ways to approximate values along a column, as functions of its levels, in the order in which
# they are tried. A few levels always get a spline, and so does a player alone, who has no rival.
approximations <- function(players) {
  polynomial <- function(degree, takes_logarithm) {
    function(levels) {
      is_wide <- levels[1] > 0 && levels[length(levels)] > 3 * levels[1]
      if (length(levels) <= 10) {
        return(new_spline(levels))
      }
      new_polynomial(levels, degree, takes_logarithm && is_wide)
    }
  }
  c(if (players > 1) Map(polynomial, c(8, 8, 14, 14), c(TRUE, FALSE)), new_spline)
}

# An error of the values that is this part of their spread ends the search.
negligible_value_error <- 1e-6
# The most states times levels at which a spline is still tried, once a polynomial has served.
most_tried_transitions <- 3e5

# Builds the game with each approximation, solves it roughly, and keeps the one that errs least.
best_approximated <- function(model, params, states) {
  ways <- approximations(length(model$period$dims))
  best <- build_over_time(model, params, states, ways[[1]])
  model$repeats <- model_of(best)$repeats
  levels <- model$index$levels[best$markov$splined]
  candidates <- unique(lapply(ways, function(way) lapply(levels, way)))
  least <- if (length(candidates) > 1) trial_error(best) else 0
  for (splines in candidates[-1]) {
    reach <- prod(lengths(levels[!vapply(splines, is_polynomial, NA)]))
    is_dear <- reach * nrow(states) > most_tried_transitions
    if (least <= negligible_value_error || (is_dear && is.finite(least))) {
      break
    }
    model$splines <- splines
    game <- without_notices(build_over_time(model, params, states, new_spline))
    error <- trial_error(game)
    if (error < least) {
      best <- game
      least <- error
    }
  }
  best
}

# The first build has said all that there is to say of the functions.
without_notices <- function(value) {
  notices <- c("gne_numerical_derivatives", "gne_not_copied", "gne_odd_names")
  suppressWarnings(suppressMessages(value, classes = notices), classes = notices)
}

# How far the values of a quick answer are off between the rows, beside their spread; or Inf.
trial_error <- function(game) {
  periods <- if (is.finite(game$markov$horizon)) game$markov$horizon else 0
  solution <- tryCatch(
    as_trial(gne_solve(game, effort = 0, max_iter = 50 + periods %/% 8)),
    gne_markov_solved = function(found) found$solution
  )
  if (has_failed(solution) || !solution$converged) {
    return(Inf)
  }
  errors <- value_errors(solution, between_rows(solution))
  spreads <- apply(solution$vars$value, 2, function(values) diff(range(values)))
  min(max(errors / (spreads + 1e-6 * max(abs(solution$vars$value)) + 1e-300)), Inf, na.rm = TRUE)
}
