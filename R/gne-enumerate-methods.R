#' Print and plot a list of equilibria
#'
#' `print()` shows the isolated equilibria, the range of each continuum, and whether the list is
#' proven complete or where others may lie. For two players with one variable each, `plot()`
#' marks the equilibria on the map of best replies. For any other game it draws each equilibrium as
#' a line across the variables, with one colour for each component. With more than 7 components or
#' 30 variables it draws a heat map, with a row for each equilibrium and a column for each variable
#' in which they differ.
#'
#' @param x A result of [gne_enumerate()].
#' @param digits Whole number: the significant digits.
#' @param rows Whole number: the most isolated equilibria, and the most continua, to print.
#' @param xlim,ylim Numeric: the two ends of an axis, or `NULL` to choose them.
#' @param ... Passed to [plot.default()]; `print()` ignores it.
#' @return `x`, invisibly.
#' @examples
#' # Three neighbours each put in effort as far as the other two do.
#' team <- gne_game(rep(1, 3), function(x, i) x[i] * (x[i] + 1 - 2 * sum(x[-i])),
#'                  lower = 0, upper = 1)
#' found <- gne_enumerate(team)
#' found
#' plot(found)
#' @export
plot.gne_equilibria <- function(x, xlim = NULL, ylim = NULL, ...) {
  x <- upgrade(x, "x")
  if (has_reply_map(x$game) && !has_integers(x$game)) {
    draw_reply_map(x$game, x$x, xlim, ylim, ...)
  } else if (nrow(x$x) == 0) {
    stop_input("`x` has no equilibrium to plot.")
  } else {
    is_small <- ncol(x$x) <= most_labelled_variables && max(x$component) <= length(plot_colours)
    draw <- if (is_small || nrow(x$x) == 1) draw_profiles else draw_heat_map
    draw(x, check_limits(xlim, "xlim"), check_limits(ylim, "ylim"), ...)
  }
  invisible(x)
}

#' @rdname plot.gne_equilibria
#' @export
print.gne_equilibria <- function(x, digits = 5, rows = 10, ...) {
  x <- upgrade(x, "x")
  digits <- check_digits(digits)
  on_continuum <- x$isolated %in% FALSE
  singles <- which(!on_continuum)
  continua <- split(which(on_continuum), x$component[on_continuum])
  writeLines(equilibria_headline(x, length(singles), length(continua)))
  variables <- seq_len(min(ncol(x$x), 8))
  values <- without_rounding(x$x[, variables, drop = FALSE])
  shown <- singles[shown_rows(length(singles), rows)]
  columns <- lapply(stats::setNames(variables, colnames(values)), function(j) values[shown, j])
  if (!all(is.na(x$stable[shown]))) {
    columns <- c(columns, list(stable = x$stable[shown]))
  }
  print_columns(c(list(row = shown), columns), length(singles), "row", digits)
  for (members in continua[shown_rows(length(continua), rows)]) {
    writeLines(paste0("A continuum, sampled in rows ", min(members), " to ", max(members), ":"))
    ends <- unname(apply(values[members, , drop = FALSE], 2, range))
    ends[abs(ends) < 1e-7 * rep(ends[2, ] - ends[1, ], each = 2)] <- 0
    ranges <- list(variable = colnames(values), from = ends[1, ], to = ends[2, ])
    print_columns(ranges, length(variables), "variable", digits)
  }
  if (nrow(x$x) > 0 && ncol(x$x) > length(variables)) {
    writeLines(paste("Only the first", length(variables), "variables are shown."))
  }
  print_unresolved(x, variables, digits)
  invisible(x)
}

most_regions_printed <- 3

# Nothing is said if the regions are just the bounds.
print_unresolved <- function(found, variables, digits) {
  lower <- found$unresolved$lower
  upper <- found$unresolved$upper
  if (NROW(lower) == 0 || all(lower[1, ] <= found$game$lower & upper[1, ] >= found$game$upper)) {
    return(invisible())
  }
  regions <- counted(nrow(lower), "region")
  writeLines(paste0("Any other lies in ", regions, ", kept in `unresolved`:"))
  for (k in seq_len(min(nrow(lower), most_regions_printed))) {
    ends <- lapply(list(lower, upper), function(end) paste(signif(end[k, variables], digits)))
    ranges <- ifelse(
      ends[[1]] == ends[[2]],
      paste("near", ends[[1]]),
      paste("from", ends[[1]], "to", ends[[2]])
    )
    writeLines(strwrap(toString(paste(colnames(lower)[variables], ranges)), indent = 2, exdent = 4))
  }
}

has_common_prices <- function(game) {
  !has_integers(game) && !is.null(c(game[["shared"]], game$shared_equalities))
}

equilibria_headline <- function(found, singles, continua) {
  priced <- if (has_common_prices(found$game)) " with a common price for the shared constraints"
  scope <- paste0(priced, ".")
  if (nrow(found$x) == 0) {
    none <- if (found$complete) "The game has no equilibrium" else "No equilibrium was found"
    return(paste0(none, scope))
  }
  parts <- c(
    if (singles > 0) {
      kind <- if (!anyNA(found$isolated)) "isolated"
      paste(c(singles, kind, if (singles == 1) "equilibrium" else "equilibria"), collapse = " ")
    },
    if (continua > 0) paste(continua, if (continua == 1) "continuum" else "continua")
  )
  paste0(
    paste(parts, collapse = " and "),
    if (found$complete) "; there are no others" else " found by a search; there may be others",
    scope
  )
}

most_labelled_variables <- 30

draw_profiles <- function(found, xlim, ylim, ...) {
  positions <- seq_len(ncol(found$x))
  is_small <- length(positions) <= most_labelled_variables
  frame <- list(
    x = range(positions) + c(-0.2, 0.2),
    y = range(found$x),
    xlab = "variable",
    ylab = "at the equilibrium",
    xaxt = if (is_small) "n" else "s"
  )
  open_plot(frame, xlim = xlim, ylim = ylim, ...)
  if (is_small) {
    label_variables(colnames(found$x))
  }
  colours <- rep_len(plot_colours, max(found$component))
  on_continuum <- found$isolated %in% FALSE
  for (row in order(!on_continuum)) {
    graphics::lines(
      positions,
      found$x[row, ],
      type = if (is_small) "o" else "l",
      col = colours[found$component[row]],
      lwd = if (on_continuum[row]) 0.7 else 2,
      pch = if (on_continuum[row]) 20 else 19
    )
  }
  first <- match(seq_along(colours), found$component)
  labels <- ifelse(on_continuum[first], "continuum", paste("row", first))
  legend_above(labels, col = colours, lwd = 2, seg.len = 1.2)
}

# axis() leaves out the labels that would overlap.
label_variables <- function(labels) {
  ticks <- spread_indices(length(labels), most_labelled_variables)
  graphics::axis(1, ticks, labels[ticks], gap.axis = 0.5)
}

draw_heat_map <- function(found, xlim, ylim, ...) {
  ends <- apply(found$x, 2, range)
  spans <- ends[2, ] - ends[1, ]
  differs <- spans > 1e-6 * pmax(abs(ends[1, ]), abs(ends[2, ]), 1e-8 * max(abs(ends)))
  differs <- differs | !any(differs)
  values <- t(found$x[, differs, drop = FALSE])
  key <- signif(seq(min(values), max(values), length.out = 5), 3)
  # On one scale for all, variables in small units would look constant.
  if (any(spans[differs] < diff(range(values)) / 10) && all(spans[differs] > 0)) {
    values <- (values - ends[1, differs]) / spans[differs]
    key <- c("its lowest", "its middle", "its highest")
  }
  left_out <- if (!all(differs)) paste0(" (without ", sum(!differs), " that are the same in all)")
  frame <- list(
    x = c(0.5, nrow(values) + 0.5),
    y = c(0.5, ncol(values) + 0.5),
    xlab = paste0("variable", left_out),
    ylab = "equilibrium",
    xaxs = "i",
    yaxs = "i",
    xaxt = "n",
    yaxt = "n"
  )
  open_plot(frame, xlim = xlim, ylim = ylim, ...)
  shades <- function(count) grDevices::hcl.colors(count, "viridis")
  can_raster <- identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
  cells <- list(x = 0:nrow(values) + 0.5, y = 0:ncol(values) + 0.5, z = values)
  graphics::image(cells, col = shades(65), add = TRUE, useRaster = can_raster)
  label_variables(rownames(values))
  ticks <- graphics::axTicks(2)
  graphics::axis(2, ticks[ticks == round(ticks)])
  graphics::box()
  legend_above(key, pch = 15, pt.cex = 1.8, col = shades(length(key)))
}
