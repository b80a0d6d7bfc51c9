#' Print and plot a sweep
#'
#' `plot()` draws the paths of the equilibrium against a parameter. A circle and a dotted line mark
#' each kink, where the set of binding bounds and constraints changes between two rows; it is drawn
#' halfway between them. A cross on the axis marks a row that was not solved. If other parameters
#' vary independently, each of their combinations has its own paths.
#'
#' @param x A result of [gne_sweep()], or some of its rows.
#' @param y Character vector: the columns to draw. By default, the first seven variables.
#' @param along String: the parameter on the horizontal axis. By default, the one with most values.
#' @param rows Whole number: a longer sweep prints only this many rows, from its two ends.
#' @param ... Passed to [plot.default()], or to [print.data.frame()].
#' @return `x`, invisibly.
#' @examples
#' game <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - 12), lower = 0,
#'                  shared = function(x, p) sum(x) - p$cap, params = list(unit = c(1, 2), cap = 5))
#' path <- gne_sweep(game, data.frame(cap = seq(0.1, 9, by = 0.2)))
#' print(path, rows = 6)
#' plot(path, c("cost1", "cost2"))
#' @export
plot.gne_sweep <- function(x, y = NULL, along = NULL, ...) {
  if (!is_whole_sweep(x)) {
    plot(as.data.frame(x), ...)
    return(invisible(x))
  }
  about <- attr(x, "sweep")
  y <- if (is.null(y)) utils::head(about$variables, length(plot_colours)) else y
  check_columns(y, names(x)[vapply(x, is.numeric, NA)], "y")
  along <- sweep_axis(x, along)
  at <- x[[along]]
  values <- as.matrix(as.data.frame(x)[y])
  if (!any(is.finite(at) & is.finite(values))) {
    stop_input("`x` has no solved row to plot.")
  }
  colours <- rep_len(plot_colours, length(y))
  open_plot(
    list(
      x = range(at, finite = TRUE),
      y = range(values, finite = TRUE),
      xlab = along,
      ylab = if (length(y) == 1) y else "at the equilibrium"
    ),
    ...
  )
  lines <- sweep_lines(x, along)
  active_set <- sweep_active_sets(x)
  for (rows in lines) {
    draw_path(at[rows], values[rows, , drop = FALSE], active_set[rows], colours, length(lines) == 1)
  }
  if (length(lines) %in% 2:12) {
    label_paths(lines, at, values[, 1])
  }
  failed <- at[!x$converged]
  bottom <- graphics::grconvertY(0, "npc")
  graphics::points(failed, rep(bottom, length(failed)), pch = 4, col = "red3", xpd = TRUE)
  if (length(y) > 1) {
    legend_above(y, col = colours, lwd = 2, seg.len = 1.2)
  }
  invisible(x)
}

#' @rdname plot.gne_sweep
#' @export
print.gne_sweep <- function(x, rows = 20, ...) {
  rows <- check_number(rows, "rows", 2, Inf, whole = TRUE)
  table <- as.data.frame(x)
  if (!is_whole_sweep(x)) {
    print(table, ...)
    return(invisible(x))
  }
  about <- attr(x, "sweep")
  cat(
    "A sweep of ",
    listing(names(about$grid)),
    " over ",
    counted(nrow(x), "row"),
    if (nrow(x) > 0) paste0(": ", status_counts(x$status)),
    ".\n",
    sep = ""
  )
  shown <- seq_len(nrow(x))
  shown <- shown[shown <= ceiling(rows / 2) | shown > nrow(x) - floor(rows / 2)]
  hidden <- c(about$variables[-(1:10)], about$costs[-(1:10)], about$prices[-(1:10)])
  print(table[shown, !names(table) %in% hidden, drop = FALSE], ...)
  left_out <- c(
    if (length(shown) < nrow(x)) counted(nrow(x) - length(shown), "row"),
    if (length(hidden) > 0) counted(length(hidden), "column")
  )
  if (length(left_out) > 0) {
    cat(
      "Not shown: ",
      paste(left_out, collapse = " and "),
      "; as.data.frame() has all.\n",
      sep = ""
    )
  }
  invisible(x)
}

# Taking columns of a data frame keeps its class, although it is then no sweep.
is_whole_sweep <- function(x) {
  about <- attr(x, "sweep")
  needed <- c(names(about$grid), "converged", "status", about$variables, about$costs)
  !is.null(about) && all(needed %in% names(x))
}

check_columns <- function(wanted, known, name) {
  if (!is.character(wanted) || length(wanted) == 0 || !all(wanted %in% known)) {
    stop_input("`", name, "` must be among ", listing(known), ".")
  }
}

sweep_axis <- function(x, along) {
  parameters <- names(attr(x, "sweep")$grid)
  if (is.null(along)) {
    return(parameters[which.max(vapply(parameters, function(name) length(unique(x[[name]])), 0L))])
  }
  check_columns(if (length(along) == 1) along, parameters, "along")
  along
}

# The rows of each path. A grid that never repeats a combination of the other parameters is one.
sweep_lines <- function(x, along) {
  rows <- which(is.finite(x[[along]]))
  varying <- setdiff(names(attr(x, "sweep")$grid), along)
  varying <- Filter(function(name) length(unique(x[[name]])) > 1, varying)
  others <- lapply(varying, function(name) x[[name]][rows])
  key <- do.call(paste, c(unname(Map(paste, varying, "=", others)), sep = ", "))
  lines <- if (anyDuplicated(key)) split(rows, key) else list(rows)
  lapply(lines, function(line) {
    # A sweep that goes up and comes back may show two branches; any other order is arbitrary.
    steps <- sign(diff(x[[along]][line]))
    if (sum(diff(steps[steps != 0]) != 0) > 1) line[order(x[[along]][line])] else line
  })
}

# Found by row name, so that they outlast subsetting; NA if the rows are no longer those solved.
sweep_active_sets <- function(x) {
  about <- attr(x, "sweep")
  rows <- match(attr(x, "row.names"), seq_along(about$active_set))
  is_same <- vapply(
    names(about$grid),
    function(name) {
      identical(x[[name]], about$grid[[name]][rows])
    },
    NA
  )
  if (all(is_same)) about$active_set[rows] else rep(NA_integer_, nrow(x))
}

label_paths <- function(lines, at, series) {
  for (label in names(lines)) {
    solved <- lines[[label]][!is.na(series[lines[[label]]])]
    for (last in solved[which.max(at[solved])]) {
      graphics::text(at[last], series[last], label, adj = c(1, -0.4), cex = 0.75)
    }
  }
}

draw_path <- function(at, values, active_set, colours, is_alone) {
  kinks <- which(diff(active_set) != 0)
  halfway <- function(series) (series[kinks] + series[kinks + 1]) / 2
  if (is_alone) {
    graphics::abline(v = halfway(at), lty = 3, col = "grey50")
  }
  for (k in seq_along(colours)) {
    series <- values[, k]
    lone <- is.na(c(NA, series[-length(series)])) & is.na(c(series[-1], NA))
    graphics::lines(at, series, col = colours[k], lwd = if (is_alone) 2 else 1)
    graphics::points(at[lone], series[lone], col = colours[k], pch = 16)
    graphics::points(halfway(at), halfway(series), col = colours[k], pch = 21, bg = "white")
  }
}
