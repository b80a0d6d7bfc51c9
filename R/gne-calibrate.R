#' Fit parameters to observed choices
#'
#' Finds the parameters that bring the equilibrium nearest to `observed`, by least squares.
#'
#' Every observed value counts alike, so state the variables in comparable units. The game is
#' solved once for each row of `given`, starting from that row's observations, so that of several
#' equilibria a nearby one is fitted. The search is that of [gne_design()], with Gauss-Newton steps,
#' and **its optimum is local**.
#'
#' A parameter is not identified if it can move, alone or with others, and leave the fitted values
#' as they are. Then its value is one of many, with a warning of class `gne_not_identified`.
#'
#' @inheritParams gne_design
#' @param observed Numeric vector with a value for each variable, or a data frame or matrix with
#'   one row for each row of `given`. `NA` is unobserved. Names, if any, must be those of variables,
#'   and then unobserved ones may be left out; columns that are also in `given` are ignored.
#'   Without `given`, the rows are repeated observations of one equilibrium.
#' @param given Data frame or matrix, or `NULL`: the known numbers of `params` for each observation,
#'   in columns named as in `unlist(params)`.
#' @param start Numeric vector, `gne_solution` or `NULL`: where the first solves start, in place of
#'   the observations.
#' @return A list of class `gne_calibration`, for which [coef()], [fitted()] and [residuals()] work:
#' \describe{
#'   \item{`params`}{The game's whole `params`, with the free numbers replaced.}
#'   \item{`coefficients`, `lower`, `upper`, `identified`}{The free numbers, their bounds, and
#'     whether the data identify each.}
#'   \item{`observed`, `fitted`, `residuals`}{The data, the equilibria, and the first less the
#'     second: vectors if `observed` was one, and otherwise matrices with a column per variable.}
#'   \item{`rmse`}{The root mean square of the residuals.}
#'   \item{`game`, `solution`}{The game with the fitted parameters; and its `gne_solution`, or
#'     `NULL` if there is `given`.}
#'   \item{`converged`, `status`, `message`, `iterations`, `format`}{As for [gne_design()].}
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
  time_limit = Inf
) {
  check_game(game)
  refuse_dots(...)
  limits <- search_limits(max_iter, time_limit)
  game <- with_params(game, params)
  free <- free_parameters(game, if (!missing(free)) free, lower, upper)
  cases <- given_cases(game, given, free)
  data <- observation_matrix(game, if (!missing(observed)) observed, cases)
  starts <- if (is.null(start)) t(data) else starts_from(game, start, nrow(data))
  if (is.null(cases)) {
    starts[] <- rowMeans(starts, na.rm = TRUE)
  }
  found <- optimise_over(game, free, t(data), starts, limits, cases)
  found$cases <- NROW(given)

  game <- with_params(game, with_numbers(game$params, free$positions, found$at))
  solution <- if (is.null(cases)) solution_found(game, game$params, found)
  fitted <- data
  fitted[] <- if (found$is_empty) NA else t(found$unknowns[seq_len(ncol(data)), , drop = FALSE])
  tables <- list(observed = data, fitted = fitted, residuals = data - fitted)
  if (length(dim(observed)) < 2 && nrow(data) == 1) {
    tables <- lapply(tables, function(table) stats::setNames(table[1, ], colnames(table)))
  }
  structure(
    c(
      list(params = game$params, coefficients = found$at),
      free[c("lower", "upper")],
      list(identified = check_identified(found, free, fitted[!is.na(data)])),
      tables,
      list(
        rmse = sqrt(mean((data - fitted)[!is.na(data)]^2)),
        game = game,
        solution = solution
      ),
      search_verdict(found, "the fit", solution),
      list(format = saved_format)
    ),
    class = "gne_calibration"
  )
}

# A double matrix from a data frame, a matrix or a list of columns. read.csv() makes an empty column
# logical.
numeric_table <- function(table, name) {
  holds_numbers <- function(part) is.numeric(part) || (is.logical(part) && all(is.na(part)))
  if (is.list(table) && !is.matrix(table)) {
    wrong <- !vapply(table, holds_numbers, NA) | lengths(table) != max(0, lengths(table))
    if (any(wrong)) {
      labels <- if (is.null(names(table))) which(wrong) else names(table)[wrong]
      stop_input("`", name, "` must have one number in each row of ", listing(labels), ".")
    }
    values <- as.double(unlist(table, use.names = FALSE))
    table <- matrix(values, ncol = length(table), dimnames = list(NULL, names(table)))
  }
  if (!is.matrix(table) || !holds_numbers(table) || length(table) == 0) {
    stop_input("`", name, "` must be a data frame or a matrix of numbers, and not be empty.")
  }
  if (anyDuplicated(colnames(table))) {
    repeated <- colnames(table)[duplicated(colnames(table))]
    stop_input("`", name, "` names ", listing(repeated), " more than once.")
  }
  matrix(as.double(table), nrow(table), dimnames = list(NULL, colnames(table)))
}

given_cases <- function(game, given, free) {
  if (is.null(given)) {
    return(NULL)
  }
  values <- numeric_table(if (is.vector(given, "numeric")) as.list(given) else given, "given")
  if (is.null(colnames(values))) {
    stop_input("The columns of `given` need the names of parameters.")
  }
  positions <- match_parameters(game$params, colnames(values), "given")
  both <- positions %in% free$positions
  if (any(both)) {
    stop_input("`given` and `free` both name ", listing(colnames(values)[both]), ".")
  }
  if (anyNA(values)) {
    stop_input("`given` must not hold NA, but row ", min(row(values)[is.na(values)]), " does.")
  }
  list(positions = positions, values = t(values))
}

observed_table <- function(observed, game, ignored) {
  labels <- variable_names(game)
  if (inherits(observed, "gne_solution")) {
    observed <- check_solution(observed, "observed")$x
  }
  if (is.matrix(observed) && ncol(observed) == 1) {
    if (!is.null(closest_labels(rownames(observed), variable_labels(game)))) observed <- t(observed)
  }
  if (is.data.frame(observed)) {
    observed <- observed[!names(observed) %in% setdiff(ignored, labels)]
  } else if (all(is.atomic(observed), length(observed) > 0, length(dim(observed)) < 2)) {
    is_column <- length(labels) == 1 && length(observed) > 1
    observed <- if (is_column) matrix(observed) else t(c(observed))
  }
  if (!mode(observed) %in% c("list", "numeric", "logical")) {
    stop_input("`observed` must be a vector, a data frame or a matrix of numbers.")
  }
  numeric_table(observed, "observed")
}

# One row for each case and one column for each variable.
observation_matrix <- function(game, observed, cases) {
  labels <- variable_names(game)
  data <- observed_table(observed, game, rownames(cases$values))
  data <- data[, observed_columns(game, data, rownames(cases$values)), drop = FALSE]
  colnames(data) <- labels
  if (!is.null(cases) && nrow(data) != ncol(cases$values)) {
    stop_input(
      "`observed` has ",
      counted(nrow(data), "row"),
      " and `given` has ",
      ncol(cases$values),
      "; they must have the same number."
    )
  }
  if (all(is.na(data)) || any(is.infinite(data))) {
    stop_input("`observed` must hold finite numbers or NA, and at least one number.")
  }
  data
}

# For each variable its column of `data`, or NA.
observed_columns <- function(game, data, ignored) {
  labels <- variable_names(game)
  named <- colnames(data)
  choices <- list(labels, if (all(game$dims == 1)) names(game$dims))
  kept <- which(!named %in% setdiff(ignored, unlist(choices)))
  found <- closest_labels(named[kept], choices)
  if (all(!is.null(found), !is.na(found$given), !duplicated(found$given))) {
    return(kept[match(found$labels, found$given)])
  }
  has_names_to_match <- !is.null(game$variables) || !is.null(found)
  is_automatic <- all(grepl("^[VX]?[0-9]*$", named))
  if (!is_automatic && (has_names_to_match || ncol(data) != length(labels))) {
    stop_input(
      "`observed` names ",
      listing(setdiff(named[kept], found$given)),
      ", but the variables are ",
      listing(labels),
      "."
    )
  }
  if (ncol(data) != length(labels)) {
    stop_input(
      "`observed` must have a value or a column for each of the ",
      counted(length(labels), "variable"),
      ", not ",
      ncol(data),
      "; use NA for those not observed."
    )
  }
  seq_along(labels)
}

# `found$curvature` is J'J, with J the slopes of the `fitted` values.
check_identified <- function(found, free, fitted) {
  identified <- stats::setNames(rep(NA, length(found$at)), names(found$at))
  if (found$status != "solved") {
    return(identified)
  }
  effect <- sqrt(diag(found$curvature))
  is_fixed <- free$lower == free$upper
  matters <- !is_fixed & effect * found$unit > 1e-8 * sqrt(sum(fitted^2))
  identified[] <- is_fixed | (matters & !found$flat)
  if (sum(matters) > 1) {
    parts <- eigen(stats::cov2cor(found$curvature[matters, matters]), symmetric = TRUE)
    idle <- parts$vectors[, parts$values < 1e-10, drop = FALSE]
    identified[matters] <- identified[matters] & rowSums(idle^2) < 1e-7
  }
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
  check_format(x, "x", "gne_calibrate()")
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
  check_format(x, "x", "gne_calibrate()")
  pairs <- fitted_pairs(x)
  if (anyNA(pairs$fitted)) {
    stop_input("`x` has no fitted values, so there is nothing to plot.")
  }
  limits <- range(pairs$observed, pairs$fitted)
  open_plot(list(x = limits, y = limits, xlab = "Observed", ylab = "Fitted"), ...)
  graphics::abline(0, 1, col = "grey60")
  variables <- intersect(variable_names(x$game), pairs$variable)
  is_few <- length(variables) <= length(plot_colours)
  style <- if (is_few) match(pairs$variable, variables) else 1
  symbols <- c(16, 17, 15, 18, 1, 2, 0)
  graphics::points(pairs$observed, pairs$fitted, pch = symbols[style], col = plot_colours[style])
  if (is_few) {
    legend_above(variables, pch = symbols[seq_along(variables)], col = plot_colours)
  }
  invisible(pairs)
}
