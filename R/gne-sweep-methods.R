#' Print and plot a sweep
#'
#' `plot()` draws the paths of the equilibrium against a parameter. A path is broken where it jumps,
#' and dashed where it is unstable. With `all = TRUE` in [gne_sweep()] this is the bifurcation
#' diagram, in which each branch is drawn up to its end. A cross on the axis marks a row that has no
#' equilibrium or was not solved. If other parameters vary independently, each of their combinations
#' has its own paths.
#'
#' A circle and a dotted line mark each kink, where the set of binding bounds and constraints
#' changes. It is placed where the paths of its two sides meet when they are extended, or else
#' halfway between two rows. More than 12 kinks get ticks at the top instead.
#'
#' Up to seven columns get a colour each. More are drawn as thin lines, coloured by player or else
#' by block if there are at most seven of those; of over 2,000, an even sample is drawn.
#'
#' @param x A result of [gne_sweep()], or some of its rows.
#' @param y Character vector: the columns, blocks or outputs to draw. By default, the variables.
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
  x <- upgrade(x, "x")
  if (!is_whole_sweep(x)) {
    plot(as.data.frame(x), ...)
    return(invisible(x))
  }
  about <- attr(x, "sweep")
  y <- drawn_columns(x, y)
  along <- sweep_axis(x, along)
  at <- x[[along]]
  values <- sweep_matrix(x, y$columns)
  if (!any(is.finite(at) & is.finite(values))) {
    stop_input("`x` has no solved row to plot.")
  }
  limits <- list(x = range(at, finite = TRUE), y = range(values, finite = TRUE))
  open_plot(c(limits, xlab = along, ylab = y$title), ...)
  paths <- sweep_lines(x, along)
  style <- series_style(about, y$columns, length(paths) == 1)
  lines <- branch_lines(x, paths)
  kinks <- sweep_kinks(x, along, lines, y$columns)
  if (length(paths) == 1) {
    mark_kinks(unlist(lapply(kinks, `[[`, "at")))
  }
  for (k in seq_along(lines)) {
    draw_path(branch_curve(x, lines[[k]], along, y$columns, kinks[[k]]), kinks[[k]], style)
  }
  if (length(paths) %in% 2:12) {
    label_paths(paths, at, values[, 1])
  }
  failed <- at[!x$converged]
  bottom <- graphics::grconvertY(0, "npc")
  graphics::points(failed, rep(bottom, length(failed)), pch = 4, col = "red3", xpd = TRUE)
  keys <- if (length(style$legend) > 1) style$legend
  dashed <- if (any(sweep_mark(x, "stable") %in% FALSE)) c("stable", "unstable")
  if (length(c(keys, dashed)) > 0) {
    legend_above(
      c(keys, dashed),
      col = c(plot_colours[seq_along(keys)], "grey30", "grey30"),
      lty = c(rep("solid", length(keys) + 1), unstable_dashes),
      lwd = 2,
      seg.len = 1.5
    )
  }
  invisible(x)
}

#' @rdname plot.gne_sweep
#' @export
print.gne_sweep <- function(x, rows = 20, ...) {
  x <- upgrade(x, "x")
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
  hidden <- unlist(lapply(about[c("variables", "costs", "prices", "outputs")], `[`, -(1:10)))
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

sweep_matrix <- function(x, columns) {
  matrix(as.double(unlist(unclass(x)[columns], use.names = FALSE)), nrow(x), length(columns))
}

most_paths_drawn <- 2000

# The `columns` that the argument `y` stands for, and a `title` for their axis.
drawn_columns <- function(x, y) {
  about <- attr(x, "sweep")
  columns <- about$variables
  if (!is.null(y)) {
    numbers <- names(x)[vapply(x, is.numeric, NA)]
    y <- check_choices(y, "y", union(names(about$blocks), numbers))
    in_block <- function(name) intersect(about$blocks[[name]]$columns, names(x))
    columns <- unlist(lapply(y, function(name) if (name %in% numbers) name else in_block(name)))
  }
  title <- Find(function(names) length(names) == 1, list(y, columns, "at the equilibrium"))
  list(columns = columns[spread_indices(length(columns), most_paths_drawn)], title = title)
}

# The `colours` and `width` of the paths, the `legend` of plot_colours, and whether they are `few`.
series_style <- function(about, columns, is_alone) {
  if (length(columns) <= length(plot_colours)) {
    colours <- plot_colours[seq_along(columns)]
    return(list(colours = colours, width = 1 + is_alone, legend = columns, few = TRUE))
  }
  in_blocks <- lapply(about$blocks, `[[`, "columns")
  block <- rep(names(in_blocks), lengths(in_blocks))[match(columns, unlist(in_blocks))]
  owner <- about$owners[match(columns, about$variables)]
  if (is.numeric(owner)) {
    owner <- ifelse(is.na(owner), NA, paste("player", owner))
  }
  if (length(block) > 0 && length(owner) > 0) {
    owner <- ifelse(is.na(owner), block, owner)
  }
  is_telling <- function(group) !anyNA(group) && length(unique(group)) %in% 2:length(plot_colours)
  group <- Find(is_telling, list(owner, block), nomatch = rep("", length(columns)))
  opacity <- min(0.8, max(0.15, 4 / sqrt(length(columns))))
  colours <- grDevices::adjustcolor(plot_colours, opacity)[match(group, unique(group))]
  list(colours = colours, width = 1, legend = unique(group), few = FALSE)
}

# The result of find_kinks() for each of `lines`, with the values of `columns`.
sweep_kinks <- function(x, along, lines, columns) {
  about <- attr(x, "sweep")
  deciding <- intersect(c(about$variables, about$prices), names(x))
  used <- union(columns, deciding)
  values <- sweep_matrix(x, used)
  is_on <- function(bound) {
    bounds <- ifelse(used %in% about$prices, 0, bound[match(used, about$variables)])
    is_equal <- values == rep(bounds, each = nrow(x))
    !is.na(is_equal) & is_equal
  }
  pinned <- is_on(about$lower) | is_on(about$upper)
  active_set <- sweep_active_sets(x)
  drawn <- match(columns, used)
  lapply(lines, function(rows) {
    kinks <- find_kinks(
      x[[along]][rows],
      values[rows, , drop = FALSE],
      pinned[rows, , drop = FALSE],
      used %in% deciding,
      active_set[rows]
    )
    kinks$values <- kinks$values[, drawn, drop = FALSE]
    kinks$bends <- kinks$bends[, drawn, drop = FALSE]
    kinks
  })
}

sweep_axis <- function(x, along) {
  parameters <- names(attr(x, "sweep")$grid)
  if (is.null(along)) {
    return(parameters[which.max(vapply(parameters, function(name) length(unique(x[[name]])), 0L))])
  }
  check_choice(along, "along", parameters)
}

# The rows of each path. A grid that never repeats a combination of the other parameters is one.
sweep_lines <- function(x, along) {
  rows <- which(is.finite(x[[along]]))
  varying <- setdiff(names(attr(x, "sweep")$grid), along)
  varying <- Filter(function(name) length(unique(x[[name]])) > 1, varying)
  others <- lapply(varying, function(name) x[[name]][rows])
  key <- do.call(paste, c(unname(Map(paste, varying, "=", others)), sep = ", "))
  # A list of every equilibrium repeats each row of the grid, which is no repeat of a combination.
  is_first <- !duplicated(paste(key, x[[along]][rows])) | !lists_all(x)
  lines <- if (length(key) > 0 && anyDuplicated(key[is_first])) split(rows, key) else list(rows)
  lapply(lines, function(line) {
    # A sweep that goes up and comes back may show two branches; any other order is arbitrary.
    steps <- sign(diff(x[[along]][line]))
    is_arbitrary <- lists_all(x) || sum(diff(steps[steps != 0]) != 0) > 1
    if (is_arbitrary) line[order(x[[along]][line])] else line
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

most_kinks_marked <- 12

mark_kinks <- function(at) {
  if (length(at) <= most_kinks_marked) {
    graphics::abline(v = at, lty = 3, col = "grey50")
  } else {
    graphics::rug(at, 0.02, side = 3, col = "grey40", quiet = TRUE)
  }
}

unstable_dashes <- "22"

draw_path <- function(curve, kinks, style) {
  circled <- kinks$bends & style$few & length(kinks$at) <= most_kinks_marked
  for (k in seq_len(ncol(curve$values))) {
    series <- curve$values[, k]
    colour <- style$colours[k]
    for (piece in curve$pieces) {
      type <- if (piece$is_unstable) unstable_dashes else "solid"
      at <- piece$points
      graphics::lines(curve$at[at], series[at], col = colour, lwd = style$width, lty = type)
    }
    lone <- is.na(c(NA, series[-length(series)])) & is.na(c(series[-1], NA))
    graphics::points(curve$at[lone], series[lone], col = colour, pch = 16)
    bends <- which(circled[, k])
    graphics::points(kinks$at[bends], kinks$values[bends, k], col = colour, pch = 21, bg = "white")
  }
}
