# How a calibration's sum of squares really rises when one parameter moves.

# Up to this many parameters, each can afford a few more fits.
max_profiled <- 50

# The variance of a parameter may exceed what it would be, were all the others known, this much.
max_variance_inflation <- 1e4

# Whether a parameter's error is more than the rounding of an exact fit.
is_uncertain <- function(model, errors) {
  is_exact <- model$deviance <= 1e-14 * fit_totals(model$seen, 0, model$free)$deviance
  !is_exact & is.finite(errors) & errors > 0
}

# The square root of the rise of the sum of squares, over sigma, when parameter k moves by `change`.
# The others follow as the linear model predicts, and with `fits_others` are fitted from there.
profile_height <- function(model, k, change, fits_others) {
  free <- model$free
  column <- model$covariance(k)[, 1]
  moved <- free$from + change * replace(column, is.na(column), 0) / column[k]
  free$from <- clamp(moved, free$lower, free$upper)
  held <- if (fits_others) k else seq_along(moved)
  free$lower[held] <- free$upper[held] <- free$from[held]
  sqrt(max(0, refit(model, free)$deviance - model$deviance)) / model$sigma
}

# The model's data fitted again from `free`, with a `deviance` that is NA if nothing was solved.
refit <- function(model, free) {
  limits <- search_limits(500, Inf, effort = 0)
  found <- fit_over(model$fit$game, free, model$seen, model$cases, model$starts, limits, TRUE)
  found$deviance <- if (found$is_empty) NA else fit_totals(model$seen, found$fitted, free)$deviance
  found
}

profile_limit <- function(side, model, k, quantile) {
  estimate <- model$free$from[[k]]
  error <- sqrt(model$covariance(k)[k])
  room <- abs((if (side < 0) model$free$lower[k] else model$free$upper[k]) - estimate)
  # Where the game has no equilibrium, the data rule the parameter out.
  excess <- function(distance) {
    min(profile_height(model, k, side * distance, TRUE) - quantile, quantile, na.rm = TRUE)
  }
  ends <- c(0, min(quantile * error, room))
  heights <- c(-quantile, excess(ends[2]))
  while (heights[2] < -1e-8 * quantile && ends[2] < min(room, 1e3 * quantile * error)) {
    ends <- c(ends[2], min(2 * ends[2], room))
    heights <- c(heights[2], excess(ends[2]))
  }
  if (heights[2] > 1e-8 * quantile) {
    tol <- 1e-7 * error
    root <- stats::uniroot(excess, ends, f.lower = heights[1], f.upper = heights[2], tol = tol)
    return(estimate + side * root$root)
  }
  if (heights[2] < -1e-8 * quantile && ends[2] < room) NA_real_ else estimate + side * ends[2]
}

# Notes on where the fit is not, as standard errors take it to be, linear over twice their length.
linearity_notes <- function(model, errors) {
  free <- model$free
  is_tested <- is_uncertain(model, errors)
  room <- pmin(free$from - free$lower, free$upper - free$from)
  is_near_bound <- is_tested & room < 2 * errors
  is_weak <- is_tested & (errors / model$least_errors)^2 > max_variance_inflation
  for (k in if (length(errors) <= max_profiled) which(is_tested & !is_weak & !is_near_bound)) {
    heights <- vapply(c(-2, 2) * errors[k], \(change) profile_height(model, k, change, FALSE), 0)
    is_weak[k] <- any(heights < 1.4, na.rm = TRUE)
  }
  c(
    note_on("A bound is within two standard errors of", names(errors)[is_near_bound & room > 0]),
    note_on("The data identify only weakly", names(errors)[is_weak])
  )
}
