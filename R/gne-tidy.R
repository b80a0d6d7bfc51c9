#' Results as data frames
#'
#' `as.data.frame()` turns each result below into a plain data frame. `tidy()` and `glance()` are
#' methods for the generics of the package \pkg{generics}, which \pkg{broom} exports too: the first
#' has a row for each estimate, and the second one row for the whole result.
#'
#' | Result | `as.data.frame()` has a row for each | `tidy()` has a row for each |
#' | --- | --- | --- |
#' | a solution | variable; see [gne_solution] | variable |
#' | a sweep | row of the grid | row of the grid and variable |
#' | a list of equilibria | `equilibrium`, with whether it is `stable` | equilibrium and variable |
#' | a verification | `player`, with its `gain` | player |
#' | a calibration | observed number, with its fit | free parameter |
#' | a design | free `parameter` | free parameter |
#' | a benchmark | run | solver, as in [summary.gne_benchmark()] |
#' | a game | variable, with its bounds | variable |
#'
#' For a game with `vars`, a table with a row for each variable also has its `block` and a column
#' for each index, which is `NA` in the blocks that lack it. For parameters, `tidy()` has the usual
#' `term` and `estimate`, and for a calibration `std.error`, `statistic` and `p.value`.
#'
#' A sensitivity is a plain matrix, whose long form is `as.data.frame(as.table(x))`.
#'
#' @param x A result of a `gne_*` function.
#' @param block String, or `NULL`: the name of a block or an output. The table then has a row for
#'   each of its entries, with its indexes, `player` and `value`; for a sweep or a list of
#'   equilibria, that in each of their rows. A column named like a later one gets a suffix.
#' @param conf.int,conf.level Logical and number: whether to add `conf.low` and `conf.high` from
#'   [confint()], and at which level.
#' @param row.names Character vector of row names, or `NULL`.
#' @param optional,... Not used.
#' @return A data frame.
#' @examples
#' market <- gne_game(
#'   vars = list(q = gne_var(list(firm = c("a", "b"), hour = 2), owner = c("a", "b"), lower = 0)),
#'   costs = function(x, p) rowSums(outer(1:2, colSums(x$q) - p$demand * 1:2, "+") * x$q),
#'   params = list(demand = 10)
#' )
#' as.data.frame(gne_solve(market), block = "q")
#' as.data.frame(gne_sweep(market, data.frame(demand = c(10, 13))), block = "q")
#' if (requireNamespace("generics")) generics::glance(gne_solve(market))
#' @name gne_tables
NULL

with_row_names <- function(table, labels) {
  if (!is.null(labels)) {
    row.names(table) <- labels
  }
  table
}

# The fields that `x` has, of those wanted, as columns.
fields_table <- function(x, wanted, ...) {
  list2DF(lapply(c(unclass(x)[intersect(wanted, names(x))], list(...)), unname))
}

game_entries <- function(game) {
  variable_entries(variable_names(game), owner_ids(game), game[["vars"]])
}

equilibrium_cases <- function(found) {
  marks <- unclass(found)[c("component", "isolated", "stable")]
  c(list(equilibrium = seq_len(nrow(found$x))), marks)
}

parameter_table <- function(x, titles) {
  columns <- stats::setNames(list(names(x$coefficients), unname(x$coefficients)), titles)
  list2DF(c(columns, fields_table(x, c("lower", "upper", "identified"))))
}

# The columns of a sweep that say which row it is.
sweep_cases <- function(x) {
  about <- attr(x, "sweep")
  unclass(x)[setdiff(names(x), unlist(about[c("variables", "costs", "prices", "outputs")]))]
}

check_whole_sweep <- function(x) {
  if (!is_whole_sweep(x)) {
    stop_input("`x` has lost some of the columns that gne_sweep() gave it.")
  }
  attr(upgrade(x, "x"), "sweep")
}

# nolint start: object_name_linter. The generics fix these names.
#' @rdname gne_tables
#' @export
as.data.frame.gne_sweep <- function(x, row.names = NULL, optional = FALSE, ..., block = NULL) {
  if (is.null(block)) {
    return(with_row_names(structure(x, sweep = NULL, class = "data.frame"), row.names))
  }
  blocks <- check_whole_sweep(x)$blocks
  block <- blocks[[check_block(block, names(blocks))]]
  table <- long_table(sweep_cases(x), block_entries(block), sweep_matrix(x, block$columns))
  with_row_names(table, row.names)
}

#' @rdname gne_tables
#' @export
as.data.frame.gne_equilibria <- function(x, row.names = NULL, optional = FALSE, ..., block = NULL) {
  x <- upgrade(x, "x")
  cases <- equilibrium_cases(x)
  if (!is.null(block)) {
    return(with_row_names(solutions_table(x$game, x$solutions, cases, block), row.names))
  }
  columns <- c(cases, as.data.frame(x$x, optional = TRUE))
  names(columns) <- make.unique(c(names(cases), colnames(x$x)))
  with_row_names(list2DF(columns), row.names)
}

#' @rdname gne_tables
#' @export
as.data.frame.gne_verification <- function(x, row.names = NULL, optional = FALSE, ...) {
  x <- upgrade(x, "x")
  players <- if (is.null(names(x$gain))) seq_along(x$gain) else names(x$gain)
  columns <- fields_table(x, c("gain", "bound", "improves"))
  with_row_names(list2DF(c(list(player = players), columns)), row.names)
}

#' @rdname gne_tables
#' @export
as.data.frame.gne_calibration <- function(x, row.names = NULL, optional = FALSE, ...) {
  x <- check_calibration(x, "x")
  table <- fitted_pairs(x)
  table$residual <- table$observed - table$fitted
  with_row_names(table, row.names)
}

#' @rdname gne_tables
#' @export
as.data.frame.gne_design <- function(x, row.names = NULL, optional = FALSE, ..., block = NULL) {
  x <- upgrade(x, "x")
  if (!is.null(block)) {
    return(as.data.frame(x$solution, row.names, block = block))
  }
  with_row_names(parameter_table(x, c("parameter", "value")), row.names)
}

#' @rdname gne_tables
#' @export
as.data.frame.gne_game <- function(x, row.names = NULL, optional = FALSE, ...) {
  check_game(x)
  with_row_names(unique_table(c(game_entries(x), unclass(x)[c("lower", "upper")])), row.names)
}

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_solution <- function(x, ..., block = NULL) as.data.frame(x, block = block)

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_sweep <- function(x, ..., block = NULL) {
  if (!is.null(block)) {
    return(as.data.frame(x, block = block))
  }
  about <- check_whole_sweep(x)
  blocks <- Filter(function(block) any(block$columns %in% about$variables), about$blocks)
  entries <- variable_entries(about$variables, about$owners, blocks)
  long_table(sweep_cases(x), entries, sweep_matrix(x, about$variables))
}

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_equilibria <- function(x, ..., block = NULL) {
  x <- upgrade(x, "x")
  if (!is.null(block)) {
    return(as.data.frame(x, block = block))
  }
  long_table(equilibrium_cases(x), game_entries(x$game), x$x)
}

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_verification <- function(x, ...) as.data.frame(x)

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_calibration <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  x <- check_calibration(x, "x")
  table <- parameter_table(x, c("term", "estimate"))
  tests <- if (x$converged) summary(x)$coefficients[, -1] else NA_real_
  tests <- matrix(tests, nrow(table), 3)
  colnames(tests) <- c("std.error", "statistic", "p.value")
  if (check_flag(conf.int, "conf.int")) {
    limits <- unname(stats::confint(x, level = conf.level))
    tests <- cbind(tests, conf.low = limits[, 1], conf.high = limits[, 2])
  }
  cbind(table[1:2], tests, table[-(1:2)])
}

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_design <- function(x, ...) {
  x <- upgrade(x, "x")
  parameter_table(x, c("term", "estimate"))
}

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_benchmark <- function(x, ...) as.data.frame(summary(x))

#' @rdname gne_tables
#' @exportS3Method generics::tidy
tidy.gne_game <- function(x, ...) as.data.frame(x)

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_solution <- function(x, ...) {
  fields_table(
    check_solution(x, "x"),
    c("converged", "proved", "status", "iterations", "residual", "derivatives"),
    players = length(x$game$dims),
    variables = length(x$x)
  )
}

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_sweep <- function(x, ...) {
  check_whole_sweep(x)
  data.frame(converged = all(x$converged), rows = nrow(x), solved = sum(x$converged))
}

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_equilibria <- function(x, ...) {
  x <- upgrade(x, "x")
  on_continuum <- x$isolated %in% FALSE
  continua <- length(unique(x$component[on_continuum]))
  data.frame(points = sum(!on_continuum), continua, complete = x$complete)
}

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_verification <- function(x, ...) {
  x <- upgrade(x, "x")
  gain <- if (length(x$gain) > 0) max(x$gain) else NA_real_
  fields_table(x, c("ok", "proved", "feasible", "violation"), gain = gain)
}

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_calibration <- function(x, ...) {
  fields_table(check_calibration(x, "x"), c("converged", "status", "iterations", "rmse", "nobs"))
}

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_design <- function(x, ...) {
  x <- upgrade(x, "x")
  fields_table(x, c("converged", "status", "iterations", "value"))
}

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_benchmark <- function(x, ...) {
  solvers <- nrow(summary(x))
  data.frame(solvers, runs = nrow(x), verified = sum(x$verified), seconds = sum(x$seconds))
}

#' @rdname gne_tables
#' @exportS3Method generics::glance
glance.gne_game <- function(x, ...) {
  outline <- summary(x)
  fields_table(
    outline,
    c("shared", "shared_equalities", "maximize", "derivatives"),
    players = length(x$dims),
    variables = length(x$lower)
  )
}
# nolint end
