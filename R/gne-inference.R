# Standard errors and intervals of a calibration.

#' Standard errors, intervals and predictions of a calibration
#'
#' These treat a result of [gne_calibrate()] as [stats::nls()] treats its own: the observations are
#' the equilibrium plus independent errors, whose variances are \eqn{\sigma^2} over their weights.
#'
#' The covariance is \eqn{\sigma^2 (J'WJ)^{-1}}, where \eqn{J} holds the derivatives of the fitted
#' values in the free parameters, from [gne_sensitivity()]. With more than 500 parameters it needs
#' the package \pkg{Matrix}, and \eqn{J} may have 20 million entries that are not zero. `vcov()`
#' takes up to 14,142 parameters, whose covariance has 200 million entries.
#'
#' @section When the figures do not hold:
#' `summary()` prints a note, and `vcov()` and `confint()` give a warning of class
#' `gne_invalid_inference`, if
#' * the search did not converge, or there are no more observations than parameters;
#' * a parameter is within two standard errors of a bound. One that is on it has no t or p value;
#' * a parameter is not identified. Its figures are `NA`, and the degrees of freedom count only
#'   what the data can tell apart;
#' * a parameter is weakly identified: the others inflate its variance over 10,000 times, or two
#'   standard errors away the fit is much better than they imply. The second is tested for up to 50
#'   parameters;
#' * an equilibrium is at a kink, as where a firm just leaves the market;
#' * the fit had `given` and was saved by GNE 1.0.0, which did not keep it. The figures are `NA`.
#'
#' @section Predictions:
#' Each row of `newdata` continues the equilibrium of the nearest row of `given`, so in a game with
#' several equilibria a prediction stays with the one that was fitted. Where parameters are not
#' identified, each is moved both ways as far as the fit stays as good. A prediction that changes
#' with that is `NA`, with a warning of class `gne_not_identified`.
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
#' * `augment()`: a data frame with a row for each observed number: its `row`, the columns of
#'   `given`, the `variable`, and `observed`, `.fitted` and `.resid`. With `newdata`, it has a row
#'   for each prediction, and only `.fitted`.
#' * `nobs()`, `deviance()`, `df.residual()` and `sigma()`: one number each, as for `nls`.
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
  t_values <- ifelse(model$is_on_bound, NA, object$coefficients / errors)
  coefficients <- cbind(
    Estimate = object$coefficients,
    `Std. Error` = errors,
    `t value` = t_values,
    `Pr(>|t|)` = if (model$df > 0) 2 * stats::pt(-abs(t_values), model$df) else NaN
  )
  structure(
    c(
      list(coefficients = coefficients, sigma = model$sigma),
      list(df = c(model$fit$nobs - model$df, model$df)),
      list(notes = c(model$notes, linearity_notes(model, errors))),
      object[c("converged", "status", "message", "iterations")]
    ),
    class = "summary.gne_calibration"
  )
}

#' @rdname gne_calibration
#' @param x A result of `summary()`; for `augment()`, one of [gne_calibrate()].
#' @param digits,rows Whole numbers: the significant digits, and the most rows of the table.
#' @export
print.summary.gne_calibration <- function(x, digits = 4, rows = 30, ...) {
  check_digits(digits)
  heading <- paste0("Calibration after ", counted(x$iterations, "iteration"), ".")
  print_wrapped(c(heading, x$message, ""))
  shown <- shown_rows(nrow(x$coefficients), rows)
  stats::printCoefmat(x$coefficients[shown, , drop = FALSE], digits = digits)
  if (length(shown) < nrow(x$coefficients)) {
    writeLines(paste("... and", counted(nrow(x$coefficients) - length(shown), "more parameter")))
  }
  degrees <- paste(counted(x$df[2], "degree"), "of freedom")
  error <- format(x$sigma, digits = digits)
  print_wrapped(c("", paste("Residual standard error:", error, "on", degrees)))
  if (length(x$notes) > 0) {
    print_wrapped(c("", paste("The standard errors may not hold.", paste(x$notes, collapse = " "))))
  }
  invisible(x)
}

#' @rdname gne_calibration
#' @importFrom stats vcov
#' @export
vcov.gne_calibration <- function(object, ...) {
  if (length(object$coefficients)^2 > max_sensitivities) {
    stop_input("`object` has too many parameters for their whole covariance; use summary().")
  }
  model <- linear_model(object)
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
  method <- check_choice(method, "method", c("profile", "wald"))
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
#' @importFrom stats nobs
#' @export
nobs.gne_calibration <- function(object, ...) check_calibration(object, "object")$nobs

#' @rdname gne_calibration
#' @importFrom stats deviance
#' @export
deviance.gne_calibration <- function(object, ...) check_calibration(object, "object")$deviance

#' @rdname gne_calibration
#' @importFrom stats df.residual
#' @export
df.residual.gne_calibration <- function(object, ...) {
  object <- check_calibration(object, "object")
  if (any(object$identified %in% FALSE)) linear_model(object)$df else object$df.residual
}

#' @rdname gne_calibration
#' @importFrom stats sigma
#' @export
sigma.gne_calibration <- function(object, ...) residual_error(deviance(object), df.residual(object))

# The blocks of the outputs that have columns in the fit.
observed_outputs <- function(fit) {
  columns <- colnames(rbind(fit$observed))[-seq_along(fit$game$lower)]
  outputs <- if (length(columns) > 0) game_outputs(fit$game, NULL)
  is_observed <- function(name) entry_labels(outputs[[name]], name)[1] %in% columns
  outputs[Filter(is_observed, names(outputs))]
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

warn_of_invalid <- function(notes) {
  if (length(notes) > 0) {
    warn("gne_invalid_inference", "These figures may not hold. ", paste(notes, collapse = " "))
  }
}
