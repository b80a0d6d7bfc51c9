# Standard errors, intervals and predictions of a calibration.

# Up to this many parameters, each can afford a few more fits.
max_profiled <- 50
# Beyond this many, J'J is kept sparse.
max_dense_information <- 500
max_jacobian_entries <- 2e7
# The variance of a parameter may exceed what it would be, were all the others known, this much.
max_variance_inflation <- 1e4

#' Standard errors, intervals and predictions of a calibration
#'
#' These treat a result of [gne_calibrate()] as [stats::nls()] treats its own: the observations are
#' the equilibrium plus independent errors, whose variances are \eqn{\sigma^2} over their weights.
#'
#' The covariance is \eqn{\sigma^2 (J'WJ)^{-1}}, where \eqn{J} holds the derivatives of the fitted
#' values in the free parameters, from [gne_sensitivity()]. With more than 500 parameters it needs
#' the package \pkg{Matrix}, and \eqn{J} may have 20 million entries that are not zero.
#'
#' @section When the figures do not hold:
#' `summary()` prints a note, and `vcov()` and `confint()` give a warning of class
#' `gne_invalid_inference`, if
#' * the search did not converge, or there are no more observations than parameters;
#' * a parameter is on a bound, or within two standard errors of one;
#' * a parameter is not identified. Its figures are `NA`;
#' * a parameter is weakly identified: the others inflate its variance over 10,000 times, or two
#'   standard errors away the fit is much better than they imply. The second is tested for up to 50
#'   parameters;
#' * an equilibrium is at a kink, as where a firm just leaves the market;
#' * the fit had `given` and was saved by GNE 1.0.0, which did not keep it. The figures are `NA`.
#'
#' @param object A result of [gne_calibrate()].
#' @param ... Unused.
#' @return
#' * `summary()`: a list of class `summary.gne_calibration`, with the matrix `coefficients`,
#'   `sigma`, `df` (of the parameters and of the residuals) and the character vector `notes`.
#' * `vcov()`: a matrix. A parameter that its bounds fix has zeros.
#' * `confint()`: a matrix with a row for each parameter.
#' * `predict()`: what [fitted()] gives, or for `newdata` a matrix with the same columns and a row
#'   for each of its own. A row without an equilibrium is `NA`, with a warning.
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand),
#'                     lower = 0, params = list(unit = c(1, 1), demand = 10))
#' sales <- data.frame(x1 = c(3.3, 4.1, 4.6), x2 = c(2.4, NA, 3.7))
#' fit <- gne_calibrate(duopoly, sales, free = "unit", given = data.frame(demand = c(10, 12, 14)))
#' summary(fit)
#' confint(fit)
#' predict(fit, data.frame(demand = 20))
#' @name gne_calibration
NULL

#' @rdname gne_calibration
#' @export
summary.gne_calibration <- function(object, ...) {
  model <- linear_model(object)
  errors <- standard_errors(model)
  t_values <- ifelse(model$is_fixed, NA, object$coefficients / errors)
  coefficients <- cbind(
    Estimate = object$coefficients,
    `Std. Error` = errors,
    `t value` = t_values,
    `Pr(>|t|)` = if (model$df > 0) 2 * stats::pt(-abs(t_values), model$df) else NaN
  )
  structure(
    c(
      list(coefficients = coefficients, sigma = model$sigma),
      list(df = c(sum(!model$is_fixed), model$df)),
      list(notes = c(model$notes, linearity_notes(model, errors))),
      object[c("converged", "status", "message", "iterations")]
    ),
    class = "summary.gne_calibration"
  )
}

#' @rdname gne_calibration
#' @param x A result of `summary()`.
#' @param digits,rows Whole numbers: the significant digits, and the most rows of the table.
#' @export
print.summary.gne_calibration <- function(x, digits = 4, rows = 30, ...) {
  check_digits(digits)
  say <- function(text) writeLines(strwrap(text, width = getOption("width")))
  say(c(paste0("Calibration after ", counted(x$iterations, "iteration"), "."), x$message, ""))
  shown <- shown_rows(nrow(x$coefficients), rows)
  stats::printCoefmat(x$coefficients[shown, , drop = FALSE], digits = digits)
  if (length(shown) < nrow(x$coefficients)) {
    say(paste("... and", counted(nrow(x$coefficients) - length(shown), "more parameter")))
  }
  degrees <- paste(counted(x$df[2], "degree"), "of freedom")
  say(c("", paste("Residual standard error:", format(x$sigma, digits = digits), "on", degrees)))
  if (length(x$notes) > 0) {
    say(c("", paste("The standard errors may not hold.", paste(x$notes, collapse = " "))))
  }
  invisible(x)
}

#' @rdname gne_calibration
#' @importFrom stats vcov
#' @export
vcov.gne_calibration <- function(object, ...) {
  model <- linear_model(object)
  if (length(object$coefficients)^2 > max_sensitivities) {
    stop_input("`object` has too many parameters for their whole covariance; use summary().")
  }
  covariance <- model$covariance(seq_along(object$coefficients))
  warn_of_invalid(c(model$notes, linearity_notes(model, sqrt(diag(covariance)))))
  covariance
}

#' @rdname gne_calibration
#' @param parm Character or whole numbers: the free numbers, or whole entries of `params`, to give
#'   intervals for. All, if it is missing.
#' @param level Number: the confidence level.
#' @param method String. `"profile"`, as for `nls`, moves a parameter and fits the others again,
#'   until the sum of squares has risen as far as the t distribution allows. Such an interval ends
#'   at a bound if it reaches one, and has an `NA` where no end is found. `"wald"` is the estimate
#'   plus or minus a t quantile times its standard error. `NULL` is the first for a fit of up to 50
#'   parameters, and otherwise the second.
#' @importFrom stats confint
#' @export
confint.gne_calibration <- function(object, parm, level = 0.95, ..., method = NULL) {
  level <- check_number(level, "level", 1e-6, 1 - 1e-12)
  model <- linear_model(object)
  wanted <- if (missing(parm)) seq_along(object$coefficients) else wanted_parameters(model, parm)
  if (is.null(method)) {
    method <- if (length(object$coefficients) <= max_profiled) "profile" else "wald"
  }
  if (!identical(method, "profile") && !identical(method, "wald")) {
    stop_input("`method` must be \"profile\", \"wald\" or NULL.")
  }
  errors <- standard_errors(model, wanted)
  quantile <- if (model$df > 0) stats::qt((1 + level) / 2, model$df) else NaN
  limits <- object$coefficients[wanted] + outer(errors[wanted], c(-quantile, quantile))
  notes <- model$notes
  if (method == "profile") {
    for (row in which(is_uncertain(model, errors)[wanted])) {
      limits[row, ] <- vapply(c(-1, 1), profile_limit, 0, model, wanted[row], quantile)
    }
    is_open <- is.finite(errors[wanted]) & is.na(rowSums(limits))
    notes <- c(notes, note_on("An interval has no end for", rownames(limits)[is_open]))
  } else {
    notes <- c(notes, linearity_notes(model, errors))
  }
  warn_of_invalid(notes)
  percents <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  colnames(limits) <- paste(percents, "%")
  limits
}

#' @rdname gne_calibration
#' @param newdata Data frame or matrix, or `NULL`: numbers of `params` for each prediction, as in
#'   `given`. It needs the columns of `given`, and those that name no parameter are ignored.
#' @importFrom stats predict
#' @export
predict.gne_calibration <- function(object, newdata = NULL, ...) {
  check_format(object, "object", "gne_calibrate()")
  if (is.null(newdata)) {
    return(object$fitted)
  }
  game <- object$game
  check_game(game)
  cases <- new_cases(game, newdata, colnames(object[["given"]]))
  fitted <- rbind(object$fitted)
  start <- fitted[1, seq_along(game$lower)]
  outputs <- observed_outputs(object)
  predictions <- fitted[rep(1, ncol(cases$values)), , drop = FALSE] * NA
  rownames(predictions) <- NULL
  for (k in seq_len(nrow(predictions))) {
    params <- with_numbers(game$params, cases$positions, cases$values[, k])
    fit <- solve_quietly(game, if (!anyNA(start)) start, params)
    if (fit$converged) predictions[k, ] <- c(fit$x, unlist(fit$outputs[names(outputs)]))
  }
  failed <- which(is.na(predictions[, 1]))
  if (length(failed) > 0) {
    warn("gne_not_solved", "No equilibrium was found for `newdata` row ", toString(failed, 40), ".")
  }
  predictions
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

# The blocks of the outputs that have columns in the fit.
observed_outputs <- function(fit) {
  columns <- colnames(rbind(fit$observed))[-seq_along(fit$game$lower)]
  outputs <- if (length(columns) > 0) game_outputs(fit$game, NULL)
  is_observed <- function(name) entry_labels(outputs[[name]], name)[1] %in% columns
  outputs[Filter(is_observed, names(outputs))]
}

# The fit as a linear regression on its Jacobian, with what is needed to fit it again.
linear_model <- function(fit) {
  check_format(fit, "object", "gne_calibrate()")
  if (anyNA(rbind(fit$fitted)[!is.na(rbind(fit$observed))])) {
    stop_input("`object` has no fitted values: its status is \"", fit$status, "\".")
  }
  game <- fit$game
  check_game(game)
  positions <- select_parameters(game$params, names(fit$coefficients), "object")
  seen <- list(data = rbind(fit$observed), weights = rbind(fit[["weights"]]))
  seen$outputs <- observed_outputs(fit)
  model <- list(
    fit = fit,
    free = c(list(positions = positions, from = fit$coefficients), fit[c("lower", "upper")]),
    seen = seen,
    cases = given_cases(game, fit[["given"]]),
    starts = t(rbind(fit$fitted)[, seq_along(game$lower), drop = FALSE]),
    is_fixed = fit$lower == fit$upper
  )
  model[c("deviance", "df")] <- fit_totals(seen, rbind(fit$fitted), model$free)[1:2]
  model$sigma <- if (model$df > 0) sqrt(model$deviance / model$df) else NaN
  if (!"given" %in% names(fit) && is.null(fit$solution)) {
    return(c(model, unknown_covariance(fit$coefficients)))
  }
  jacobian <- fit_jacobian(model)
  is_unknown <- !model$is_fixed & (fit$identified %in% FALSE | jacobian$is_missing)
  model <- c(model, covariance_of(jacobian, model, is_unknown))
  labels <- names(fit$coefficients)
  is_on_bound <- !model$is_fixed & (fit$coefficients == fit$lower | fit$coefficients == fit$upper)
  model$notes <- c(
    if (!fit$converged) paste0("The search did not converge (", fit$status, ")."),
    if (model$df <= 0) "There are no more observations than parameters.",
    note_on("A bound holds", labels[is_on_bound]),
    note_on("The data do not identify", labels[is_unknown]),
    note_on("The fit has a kink in", labels[jacobian$is_one_sided & !model$is_fixed])
  )
  model
}

# Version 1.0.0 did not keep `given`, without which the equilibria cannot be differentiated.
unknown_covariance <- function(coefficients) {
  errors <- coefficients * NA
  list(
    covariance = function(which) outer(errors, errors[which]),
    least_errors = errors,
    notes = "The fit was saved without its `given`; run gne_calibrate() again."
  )
}

note_on <- function(opening, labels) {
  if (length(labels) > 0) paste0(opening, " ", listing(labels), ".")
}

warn_of_invalid <- function(notes) {
  if (length(notes) > 0) {
    warn("gne_invalid_inference", "These figures may not hold. ", paste(notes, collapse = " "))
  }
}

# The entries that are not zero of the Jacobian of the weighted fitted values, in `rows`, `columns`
# and `values`; and for each parameter whether some derivative `is_missing` or `is_one_sided`.
fit_jacobian <- function(model) {
  game <- model$fit$game
  positions <- model$free$positions
  weights <- pooled(model$seen, model$cases)$weights
  quantities <- fit_quantities(game, model$seen, c(positions, model$cases$positions))
  chunks <- consecutive_chunks(length(positions), max(1, 4e6 %/% nrow(weights)))
  is_missing <- is_one_sided <- logical(length(positions))
  parts <- list()
  entries <- 0
  for (case in seq_len(ncol(weights))) {
    solution <- model$fit$solution
    if (is.null(solution)) {
      params <- with_numbers(game$params, model$cases$positions, model$cases$values[, case])
      solution <- solve_quietly(game, model$starts[, case], params, effort = 0)
    }
    rows <- which(weights[, case] > 0)
    for (chunk in chunks) {
      found <- sensitivities(solution, positions[chunk], quantities, effort = 0)
      block <- found$derivatives[rows, , drop = FALSE] * sqrt(weights[rows, case])
      is_missing[chunk] <- is_missing[chunk] | is.na(colSums(block))
      is_one_sided[chunk] <- is_one_sided[chunk] | found$one_sided
      at <- which(block != 0, arr.ind = TRUE)
      entries <- entries + nrow(at)
      if (entries > max_jacobian_entries) {
        stop_input("The fit's Jacobian is past the limit of 20 million entries that are not zero.")
      }
      row <- rows[at[, 1]] + (case - 1) * nrow(weights)
      parts[[length(parts) + 1]] <- cbind(row, chunk[at[, 2]], block[at])
    }
  }
  all <- do.call(rbind, parts)
  rows <- match(all[, 1], unique(all[, 1]))
  list(
    rows = rows,
    columns = all[, 2],
    values = all[, 3],
    is_missing = is_missing,
    is_one_sided = is_one_sided
  )
}

# The function `covariance()` gives some columns of it. `least_errors` are the standard errors that
# each parameter would have if all the others were known.
covariance_of <- function(jacobian, model, is_unknown) {
  size <- length(is_unknown)
  norms <- sqrt(as.vector(rowsum(c(jacobian$values^2, numeric(size)), c(jacobian$columns, 1:size))))
  scale <- ifelse(model$is_fixed | norms == 0, 0, 1 / norms)
  is_unknown <- is_unknown | (!model$is_fixed & norms == 0)
  values <- jacobian$values * scale[jacobian$columns]
  # A ridge gets past what is not identified, and leaves the variance of the rest as it is.
  ridge <- ifelse(scale == 0, 1, if (any(is_unknown) || !model$fit$converged) 1e-11 else 1e-15)
  shape <- c(max(1, jacobian$rows), size)
  if (size <= max_dense_information) {
    scaled <- matrix(0, shape[1], size)
    scaled[cbind(jacobian$rows, jacobian$columns)] <- values
    inverse <- chol2inv(qr.R(qr(rbind(scaled, diag(sqrt(ridge), size)), tol = 0)))
    columns_of_inverse <- function(which) inverse[, which, drop = FALSE]
  } else {
    if (!requireNamespace("Matrix", quietly = TRUE)) {
      stop_input("Standard errors of over 500 parameters need the package Matrix.")
    }
    scaled <- Matrix::sparseMatrix(jacobian$rows, jacobian$columns, x = values, dims = shape)
    information <- Matrix::crossprod(scaled) + Matrix::Diagonal(x = ridge)
    factor <- Matrix::Cholesky(Matrix::forceSymmetric(information))
    columns_of_inverse <- function(which) {
      units <- Matrix::sparseMatrix(which, seq_along(which), x = 1, dims = c(size, length(which)))
      Matrix::as.matrix(Matrix::solve(factor, units))
    }
  }
  scale <- stats::setNames(replace(model$sigma * scale, is_unknown, NA), names(model$free$from))
  list(
    covariance = function(which) outer(scale, scale[which]) * columns_of_inverse(which),
    least_errors = scale
  )
}

# NA for those not `wanted`.
standard_errors <- function(model, wanted = seq_along(model$least_errors)) {
  errors <- model$least_errors * NA
  for (chunk in consecutive_chunks(length(wanted), max_dense_information)) {
    which <- wanted[chunk]
    errors[which] <- sqrt(model$covariance(which)[cbind(which, seq_along(which))])
  }
  errors
}

wanted_parameters <- function(model, parm) {
  positions <- model$free$positions
  wanted <- if (is.numeric(parm)) {
    match(parm, seq_along(positions))
  } else {
    match(select_parameters(model$fit$game$params, parm, "parm"), positions)
  }
  if (length(wanted) == 0 || anyNA(wanted)) {
    stop_input("`parm` must name or number some of ", listing(names(positions)), ".")
  }
  wanted
}

# Whether a parameter's error is more than the rounding of an exact fit.
is_uncertain <- function(model, errors) {
  is_exact <- model$deviance <= 1e-14 * fit_totals(model$seen, 0, model$free)$deviance
  !is_exact & is.finite(errors) & errors > 0
}

# The square root of the rise of the sum of squares, over sigma, when parameter k moves by `change`.
# The others follow as the linear model predicts, and with `refit` are fitted from there.
profile_height <- function(model, k, change, refit) {
  free <- model$free
  column <- model$covariance(k)[, 1]
  moved <- free$from + change * replace(column, is.na(column), 0) / column[k]
  free$from <- clamp(moved, free$lower, free$upper)
  held <- if (refit) k else seq_along(moved)
  free$lower[held] <- free$upper[held] <- free$from[held]
  limits <- search_limits(500, Inf, effort = 0)
  found <- fit_over(model$fit$game, free, model$seen, model$cases, model$starts, limits, TRUE)
  if (found$is_empty) {
    return(NA_real_)
  }
  deviance <- fit_totals(model$seen, found$fitted, free)$deviance
  sqrt(max(0, deviance - model$deviance)) / model$sigma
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
    heights <- vapply(c(-2, 2) * errors[k], profile_height, 0, model = model, k = k, refit = FALSE)
    is_weak[k] <- any(heights < 1.4, na.rm = TRUE)
  }
  c(
    note_on("A bound is within two standard errors of", names(errors)[is_near_bound & room > 0]),
    note_on("The data identify only weakly", names(errors)[is_weak])
  )
}
