#' Fit parameters to observed choices
#'
#' Finds the parameters that bring the equilibrium nearest to `observed`, by least squares.
#'
#' Variables and `outputs` may both be observed. Every value counts alike unless it has `weights`,
#' so state them in comparable units. The game is solved once for each row of `given`, starting from
#' that row's observations, so that of several equilibria a nearby one is fitted. The search is that
#' of [gne_design()], with Gauss-Newton steps. It goes on to other equilibria if they fit better.
#'
#' With more than 200 free numbers the steps are found by conjugate gradients, from forward and
#' adjoint solves with the game's own sparse Jacobian. So there may be a million, but past 1,000 any
#' observed `outputs` need exact derivatives. The rows of `observed` times the game's variables and
#' outputs may be at most 100 million.
#'
#' A parameter is not identified if it can move, alone or with others, and leave the fitted values
#' as they are. Then its value is one of many, with a warning of class `gne_not_identified`.
#'
#' @inheritParams gne_design
#' @param observed Numeric vector with a value for each variable, or a data frame or matrix with
#'   one row for each row of `given`. `NA` is unobserved. Names, if any, must be those of variables
#'   or outputs, and then unobserved ones may be left out; columns that are also in `given` are
#'   ignored. Or a named list of blocks and outputs, each in its own shape, or with a further first
#'   index for the rows. Without `given`, the rows are repeated observations of one equilibrium.
#' @param free Character vector: the numbers to fit, by their names in `unlist(params)`. The name of
#'   a whole entry stands for all its numbers.
#' @param weights Numeric, list or `NULL`: what each squared error is multiplied by, as in
#'   [stats::nls()]. One for each row of `observed`; or in any form that `observed` may have, in
#'   which one row serves for all, one number for a whole block, and 1 for what is left out. A
#'   weight of 0 drops a value, and `NA` is an error.
#' @param given Data frame or matrix, or `NULL`: the known numbers of `params` for each observation,
#'   in columns named as in `unlist(params)`. Rows that have the names of those of `observed` are
#'   matched to them.
#' @param start Numeric vector, `gne_solution` or `NULL`: where the first solves start, in place of
#'   the observations.
#' @return A list of class `gne_calibration`, for which [coef()], [fitted()], [residuals()]
#' and the methods of [gne_calibration] work:
#' \describe{
#'   \item{`params`}{The game's whole `params`, with the free numbers replaced.}
#'   \item{`coefficients`, `lower`, `upper`, `identified`}{The free numbers, their bounds, and
#'     whether the data identify each.}
#'   \item{`observed`, `fitted`, `residuals`}{The data, the equilibria, and the first less the
#'     second: vectors if `observed` was one, and otherwise matrices. They have an entry for
#'     each variable, and then for each entry of the observed outputs.}
#'   \item{`rmse`}{The root mean square of the residuals.}
#'   \item{`weights`, `given`}{Those arguments, as matrices, or `NULL`.}
#'   \item{`information`}{\eqn{J'WJ} of [gne_calibration], or `NULL` at a kink or for a large fit.}
#'   \item{`deviance`, `df.residual`, `nobs`}{The weighted sum of squares, its degrees of freedom,
#'     and the number of observed values with a positive weight.}
#'   \item{`game`, `solution`}{The game with the fitted parameters; and its `gne_solution`, or
#'     `NULL` if there is `given`.}
#'   \item{`converged`, `status`, `message`, `iterations`, `format`}{As for [gne_design()].}
#'   \item{`proved`, `bound`}{Whether it is proved that no other parameters fit better; and the
#'     most that they could lower the `deviance`.}
#' }
#' `plot()` draws fitted against observed values, and returns them invisibly as a data frame.
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand),
#'                     lower = 0, params = list(unit = c(1, 1), demand = 10))
#' sales <- data.frame(x1 = c(3.3, 4.1, 4.6), x2 = c(2.4, NA, 3.7))
#' fit <- gne_calibrate(duopoly, sales, free = "unit", given = data.frame(demand = c(10, 12, 14)))
#' fit
#' plot(fit)
#' @export
gne_calibrate <- function(
  game,
  observed,
  free,
  given = NULL,
  lower = NULL,
  upper = NULL,
  ...,
  params = NULL,
  start = NULL,
  max_iter = 5000,
  time_limit = Inf,
  weights = NULL,
  effort = 1
) {
  check_game(game)
  if (!has_stages(game)) refuse_integers(game, "gne_calibrate()")
  refuse_dots(...)
  limits <- search_limits(max_iter, time_limit, effort)
  game <- with_params(game, params)
  free <- free_parameters(game, if (!missing(free)) free, lower, upper, max_fitted_parameters)
  observed <- if (!missing(observed)) as_input(observed, is_table = TRUE)
  cases <- given_cases(game, in_rows_of(given, observed, "given"), free)
  seen <- observations(game, observed, weights, cases, start)
  starts <- if (is.null(start)) {
    t(seen$data[, seq_along(game$lower), drop = FALSE])
  } else {
    starts_from(game, start, nrow(seen$data))
  }
  found <- fit_over(game, free, seen, cases, starts, limits)
  # The search minimises half the sum of squares.
  found$bound <- 2 * found$bound
  found$cases <- NCOL(cases$values)

  game <- with_params(game, with_numbers(game$params, free$positions, found$at))
  tables <- list(observed = seen$data, fitted = found$fitted, residuals = seen$data - found$fitted)
  rmse <- sqrt(mean(tables$residuals[!is.na(seen$data)]^2))
  if (length(dim(observed)) < 2 && nrow(seen$data) == 1) {
    tables <- lapply(tables, function(table) stats::setNames(table[1, ], colnames(table)))
  }
  fit <- structure(
    c(
      list(params = game$params, coefficients = found$at),
      free[c("lower", "upper")],
      list(identified = check_identified(found, free)),
      tables,
      list(rmse = rmse, game = game),
      list(solution = if (is.null(cases)) solution_found(game, NULL, found)),
      search_verdict(found, "the fit"),
      list(format = saved_format, weights = seen$weights),
      list(given = if (!is.null(cases)) t(cases$values)),
      fit_totals(seen, found$fitted, free),
      list(information = if (length(found$information) > 0) found$information)
    ),
    class = "gne_calibration"
  )
  with_degrees_by_rank(fit)
}

max_fitted_parameters <- 1e6

# The search for the best fit to the observations(), with its `fitted` values in their shape.
fit_over <- function(game, free, seen, cases, starts, limits, is_nested = FALSE) {
  if (is.null(cases)) {
    starts <- matrix(rowMeans(starts, na.rm = TRUE))
  }
  data <- pooled(seen, cases)
  quantities <- fit_quantities(game, seen, c(free$positions, cases$positions))
  found <- optimise_over(
    game,
    free,
    quantities,
    starts,
    limits,
    cases,
    is_nested,
    observed = data$observed,
    weights = data$weights
  )
  found$fitted <- seen$data
  rows <- rep_len(seq_len(ncol(starts)), nrow(seen$data))
  found$fitted[] <- if (found$is_empty) NA else t(found$quantities)[rows, ]
  found
}

fit_quantities <- function(game, seen, moving) {
  c(list(unknowns = seq_along(game$lower)), output_quantities(game, seen$outputs, moving))
}

# With 0 for what was not observed.
observation_weights <- function(seen) {
  weights <- if (is.null(seen$weights)) 1 * !is.na(seen$data) else seen$weights
  replace(weights, is.na(weights), 0)
}

# The `observed` values and their `weights`, with a column for each equilibrium. Repeated
# observations of one have the same best fit as their weighted mean.
pooled <- function(seen, cases) {
  weights <- t(observation_weights(seen))
  observed <- t(seen$data)
  if (is.null(cases) && ncol(observed) > 1) {
    observed <- matrix(rowSums(observed * weights, na.rm = TRUE) / rowSums(weights))
    weights <- matrix(rowSums(weights))
  }
  list(observed = observed, weights = weights)
}

fit_totals <- function(seen, fitted, free) {
  weights <- observation_weights(seen)
  list(
    deviance = sum((weights * (seen$data - fitted)^2)[weights > 0]),
    df.residual = sum(weights > 0) - sum(free$lower < free$upper),
    nobs = sum(weights > 0)
  )
}

check_identified <- function(found, free) {
  identified <- stats::setNames(rep(NA, length(found$at)), names(found$at))
  if (found$status != "solved") {
    return(identified)
  }
  identified[] <- free$lower == free$upper | !(found$unidentified | found$flat)
  if (!all(identified)) {
    warn(
      "gne_not_identified",
      "The data do not identify ",
      listing(names(identified)[!identified]),
      ": other values fit just as well. Observe more, vary `given`, or free fewer parameters."
    )
  }
  identified
}

#' @rdname gne_calibrate
#' @param x A result of `gne_calibrate()`.
#' @param digits,rows Whole numbers: the significant digits, and the most rows of a table.
#' @export
print.gne_calibration <- function(x, digits = 5, rows = 10, ...) {
  x <- check_calibration(x, "x")
  check_digits(digits)
  pairs <- fitted_pairs(x)
  notes <- replace(bound_notes(x), x$identified %in% FALSE, "not identified")
  title <- paste("Calibration to", counted(nrow(pairs), "observed value"))
  print_search(x, title, list(` ` = notes), digits, rows)
  writeLines(c("", paste("Root mean square error:", format(x$rmse, digits = digits))))
  shown <- shown_rows(nrow(pairs), rows)
  columns <- if (is.matrix(x$observed)) pairs else pairs[-1]
  print_columns(lapply(columns, `[`, shown), nrow(pairs), "value", digits)
  invisible(x)
}

fitted_pairs <- function(calibration) {
  observed <- t(rbind(calibration$observed))
  seen <- !is.na(observed)
  data.frame(
    row = col(observed)[seen],
    variable = rownames(observed)[row(observed)[seen]],
    observed = observed[seen],
    fitted = t(rbind(calibration$fitted))[seen]
  )
}

#' @rdname gne_calibrate
#' @export
plot.gne_calibration <- function(x, ...) {
  x <- check_calibration(x, "x")
  pairs <- fitted_pairs(x)
  if (anyNA(pairs$fitted)) {
    stop_input("`x` has no fitted values, so there is nothing to plot.")
  }
  limits <- range(pairs$observed, pairs$fitted)
  open_plot(list(x = limits, y = limits, xlab = "Observed", ylab = "Fitted"), ...)
  graphics::abline(0, 1, col = "grey60")
  variables <- intersect(colnames(rbind(x$observed)), pairs$variable)
  is_few <- length(variables) <= length(plot_colours)
  style <- if (is_few) match(pairs$variable, variables) else 1
  symbols <- c(16, 17, 15, 18, 1, 2, 0)
  graphics::points(pairs$observed, pairs$fitted, pch = symbols[style], col = plot_colours[style])
  if (is_few) {
    legend_above(variables, pch = symbols[seq_along(variables)], col = plot_colours)
  }
  invisible(pairs)
}
