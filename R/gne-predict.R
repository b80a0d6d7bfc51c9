# Predictions of a calibration: on the equilibrium that was fitted, and only where the data settle
# them.

#' @rdname gne_calibration
#' @param newdata Data frame or matrix, or `NULL`: numbers of `params` for each prediction, as in
#'   `given`. It needs the columns of `given`, and those that name no parameter are ignored.
#' @importFrom stats predict
#' @export
predict.gne_calibration <- function(object, newdata = NULL, ...) {
  object <- check_calibration(object, "object")
  if (is.null(newdata)) {
    return(object$fitted)
  }
  check_game(object$game)
  cases <- new_cases(object$game, newdata, colnames(object[["given"]]))
  check_fit_size(ncol(cases$values), ncol(rbind(object$fitted)), "newdata")
  predictions <- predictions_of(object, cases)
  failed <- which(is.na(predictions[, 1]))
  if (length(failed) > 0) {
    warn("gne_not_solved", "No equilibrium was found for `newdata` row ", toString(failed, 40), ".")
  }
  is_identified <- !any(object$identified %in% FALSE)
  if (is_identified) predictions else only_identified(predictions, object, cases)
}

#' @rdname gne_calibration
#' @exportS3Method generics::augment
augment.gne_calibration <- function(x, newdata = NULL, ...) { # nolint: object_name_linter.
  x <- check_calibration(x, "x")
  if (is.null(newdata)) {
    pairs <- fitted_pairs(x)
    given <- x[["given"]]
    values <- list(observed = pairs$observed, .fitted = pairs$fitted)
    values$.resid <- pairs$observed - pairs$fitted
  } else {
    fitted <- t(predict(x, newdata))
    pairs <- list(row = c(col(fitted)), variable = rownames(fitted)[row(fitted)])
    given <- t(new_cases(x$game, newdata, NULL)$values)
    values <- list(.fitted = c(fitted))
  }
  given <- if (!is.null(given)) as.data.frame(given[pairs$row, , drop = FALSE])
  unique_table(c(pairs["row"], given, pairs["variable"], values))
}

new_cases <- function(game, newdata, needed) {
  known <- parameter_names(game$params)
  if (is.list(newdata) && !is.null(names(newdata))) {
    is_known <- respelt(names(newdata), known) %in% known
    if (any(is_known)) newdata <- as.list(newdata)[is_known]
  }
  cases <- given_cases(game, newdata, name = "newdata")
  positions <- match_parameters(game$params, as.character(needed), "given")
  lacking <- needed[!positions %in% cases$positions]
  if (length(lacking) > 0) {
    stop_input("`newdata` lacks ", listing(lacking), ", which the fit was given.")
  }
  cases
}

# A matrix with a row for each of the `cases`, from the `game` and the `fitted` values of `fit`.
predictions_of <- function(fit, cases) {
  game <- fit$game
  fitted <- rbind(fit$fitted)
  outputs <- names(observed_outputs(fit))
  known <- given_cases(game, fit[["given"]])
  # The values that the parameters of the cases had in each fitted equilibrium.
  before <- matrix(parameter_values(game$params)[cases$positions], nrow(cases$values), nrow(fitted))
  before[match(known$positions, cases$positions), ] <- as.double(known$values)
  spread <- apply(before, 1, function(values) max(diff(range(values)), .Machine$double.xmin))
  solve_at <- function(values, start, ...) {
    params <- with_numbers(game$params, cases$positions, values)
    solve_quietly(game, if (!anyNA(start)) start, params, ...)
  }
  predictions <- matrix(NA_real_, ncol(cases$values), ncol(fitted))
  colnames(predictions) <- colnames(fitted)
  for (k in seq_len(nrow(predictions))) {
    gaps <- (before - cases$values[, k]) / spread
    nearest <- which.min(colSums(gaps[spread > .Machine$double.xmin, , drop = FALSE]^2))
    start <- unname(fitted[nearest, seq_along(game$lower)])
    found <- continued(solve_at, before[, nearest], start, cases$values[, k])
    if (found$converged) predictions[k, ] <- c(found$x, unlist(found$outputs[outputs]))
  }
  predictions
}

# The solution at the parameters `to` that continues the equilibrium `x` at `from`. A step that
# cannot be retraced may have changed the equilibrium, and is halved.
continued <- function(solve_at, from, x, to, halvings = 5) {
  found <- solve_at(to, x)
  if (any(halvings == 0, anyNA(x), !found$converged, all(from == to))) {
    return(found)
  }
  back <- solve_at(from, unname(found$x), effort = 0)
  if (back$converged && all(is_same_number(back$x, x, max(abs(x))))) {
    return(found)
  }
  middle <- (from + to) / 2
  half <- continued(solve_at, from, x, middle, halvings - 1)
  if (half$converged) continued(solve_at, middle, unname(half$x), to, halvings - 1) else found
}

is_same_number <- function(a, b, size) abs(a - b) <= 1e-5 * (abs(a) + abs(b)) + 1e-8 * size

# The `predictions`, with NA where parameters that fit just as well give others.
only_identified <- function(predictions, fit, cases) {
  open <- which(fit$identified %in% FALSE)
  labels <- listing(names(fit$coefficients)[open])
  if (length(open) > max_profiled) {
    stop_input("The data do not identify ", labels, ", so `object` cannot predict. Free fewer.")
  }
  model <- linear_model(fit)
  is_open <- array(FALSE, dim(predictions))
  size <- max(0, abs(predictions), na.rm = TRUE)
  for (k in open) {
    for (other in c(equally_good_fits(model, k, -1), equally_good_fits(model, k, 1))) {
      is_same <- is_same_number(predictions_of(other, cases), predictions, size)
      is_open <- is_open | (!is.na(predictions) & !is_same %in% TRUE)
    }
  }
  if (any(is_open)) {
    warn("gne_not_identified", "Some predictions are NA: the data do not identify ", labels, ".")
  }
  replace(predictions, is_open, NA)
}

# The first and the furthest fit that are as good as the model's, with parameter k moved to one
# `side`. Steps grow until one is worse, and bisection then finds the edge.
equally_good_fits <- function(model, k, side) {
  free <- model$free
  estimate <- free$from[[k]]
  unit <- max(abs(estimate), 1e-3)
  room <- min(100 * max(unit, 1), abs(c(free$lower[k], free$upper[k])[(3 + side) / 2] - estimate))
  allowed <- model$deviance * (1 + 1e-9) + 1e-14 * fit_totals(model$seen, 0, free)$deviance
  fits <- list()
  reached <- 0
  beyond <- Inf
  while (reached < room && beyond - reached > 1e-3 * unit) {
    distance <- if (beyond < Inf) (reached + beyond) / 2 else min(max(unit / 8, 4 * reached), room)
    trial <- free
    trial$from[k] <- trial$lower[k] <- trial$upper[k] <- estimate + side * distance
    found <- refit(model, trial)
    if (!isTRUE(found$deviance <= allowed)) {
      beyond <- distance
      next
    }
    reached <- distance
    free$from[] <- found$at
    fit <- model$fit
    fit$game$params <- with_numbers(fit$game$params, free$positions, found$at)
    fit$fitted <- found$fitted
    fits[[min(length(fits) + 1, 2)]] <- fit
  }
  fits
}
