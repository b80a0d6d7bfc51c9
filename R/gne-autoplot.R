#' Plot results with ggplot2
#'
#' These methods of `ggplot2::autoplot()` draw much what `plot()` does, as a ggplot to which themes,
#' labels and layers can be added.
#'
#' | Result | Plot |
#' | --- | --- |
#' | [gne_solve()] | The value of each variable, coloured by player if there are at most seven. |
#' | [gne_enumerate()] | With two variables, a point for each equilibrium. Otherwise a line. |
#' | [gne_sweep()] | Each branch against a parameter, dashed where it is unstable. |
#' | [gne_benchmark()] | The performance profiles of the default solver and the best others. |
#'
#' @param object One of the results above.
#' @inheritParams plot.gne_sweep
#' @inheritParams plot.gne_benchmark
#' @param ... Ignored.
#' @return A ggplot. Its `data` hold what is drawn.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' game <- gne_game(c(1, 1), function(x, i, p) (x[i] - plogis(8 * x[3 - i] - 4 + p$subsidy))^2,
#'                  params = list(subsidy = 0))
#' ggplot2::autoplot(gne_enumerate(game))
#' branches <- gne_sweep(game, list(subsidy = seq(-2, 2, by = 0.1)), all = TRUE)
#' ggplot2::autoplot(branches, "x1") + ggplot2::theme_minimal()
#' @name gne_autoplot
NULL

# nolint start: object_name_linter. The generic fixes these names.
#' @rdname gne_autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.gne_solution <- function(object, ...) {
  game <- check_solution(object, "object")$game
  owners <- as.character(owner_ids(game))
  data <- data.frame(
    variable = variable_axis(variable_names(game)),
    value = unname(object$x),
    player = in_given_order(ifelse(is.na(owners), "nobody", owners))
  )
  is_telling <- nlevels(data$player) %in% 2:length(plot_colours)
  ggplot2::ggplot(data, mapping(x = "variable", y = "value", colour = if (is_telling) "player")) +
    ggplot2::geom_point(size = if (is.factor(data$variable)) 3 else 0.7) +
    ggplot2::scale_colour_manual(values = plot_colours) +
    ggplot2::labs(y = if (object$converged) "at the equilibrium" else "at the best point seen")
}

#' @rdname gne_autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.gne_equilibria <- function(object, ...) {
  object <- upgrade(object, "object")
  if (nrow(object$x) == 0) {
    stop_input("`object` has no equilibrium to plot.")
  }
  rows <- data.frame(
    equilibrium = seq_len(nrow(object$x)),
    stability = stability_factor(object$stable)
  )
  if (ncol(object$x) == 2) {
    data <- cbind(rows, first = object$x[, 1], second = object$x[, 2])
    return(
      ggplot2::ggplot(data, mapping(x = "first", y = "second", shape = "stability")) +
        ggplot2::geom_point(size = 3) +
        ggplot2::scale_shape_manual(values = c(stable = 16, unstable = 1, unknown = 4)) +
        ggplot2::labs(x = colnames(object$x)[1], y = colnames(object$x)[2])
    )
  }
  variable <- rep(variable_axis(colnames(object$x)), each = nrow(rows))
  data <- data.frame(rows, variable, value = c(object$x), component = factor(object$component))
  colour <- if (nlevels(data$component) %in% 2:length(plot_colours)) "component"
  ggplot2::ggplot(data, mapping(x = "variable", y = "value", colour = colour)) +
    list(
      if (ncol(object$x) > 1) {
        ggplot2::geom_line(mapping(group = "equilibrium", linetype = "stability"))
      },
      if (is.factor(variable)) ggplot2::geom_point(),
      path_scales(),
      ggplot2::labs(y = "at the equilibrium")
    )
}

#' @rdname gne_autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.gne_sweep <- function(object, y = NULL, along = NULL, ...) {
  object <- upgrade(object, "object")
  check_whole_sweep(object)
  y <- drawn_columns(object, y)
  along <- sweep_axis(object, along)
  data <- sweep_pieces(object, along, y$columns)
  if (!any(is.finite(data$value))) {
    stop_input("`object` has no solved row to plot.")
  }
  colour <- if (length(y$columns) %in% 2:length(plot_colours)) "column"
  linetype <- if (any(data$stability == "unstable")) "stability"
  is_lone <- stats::ave(is.finite(data$value), data$piece, FUN = sum) == 1
  failed <- data.frame(at = object[[along]][!object$converged & is.finite(object[[along]])])
  ggplot2::ggplot(data, mapping(x = "at", y = "value", colour = colour)) +
    list(
      ggplot2::geom_path(mapping(group = "piece", linetype = linetype), na.rm = TRUE),
      ggplot2::geom_point(data = data[is_lone, ], na.rm = TRUE),
      ggplot2::geom_rug(mapping(x = "at"), failed, colour = "red3", inherit.aes = FALSE),
      path_scales(),
      ggplot2::labs(x = along, y = y$title, colour = NULL, linetype = NULL)
    )
}

#' @rdname gne_autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.gne_benchmark <- function(object, measure = "seconds", top = 7, ...) {
  profiles <- performance_profiles(object, "object", measure, top)
  data <- do.call(rbind, unname(utils::head(profiles$curves, top)))
  data$solver <- in_given_order(data$solver)
  ggplot2::ggplot(data, mapping(x = "ratio", y = "share", colour = "solver")) +
    ggplot2::geom_step() +
    ggplot2::scale_x_log10() +
    ggplot2::ylim(0, 1) +
    ggplot2::labs(x = profiles$titles$x, y = profiles$titles$y)
}
# nolint end

# ggplot2::aes() for the names of columns. An entry of NULL is left out.
mapping <- function(...) do.call(ggplot2::aes, lapply(c(...), as.name))

in_given_order <- function(labels) factor(labels, unique(labels))

variable_axis <- function(labels) {
  if (length(labels) <= most_labelled_variables) in_given_order(labels) else seq_along(labels)
}

stability_factor <- function(stable) {
  kinds <- c("stable", "unstable", "unknown")
  factor(kinds[match(stable, c(TRUE, FALSE, NA))], kinds)
}

path_scales <- function() {
  types <- c(stable = "solid", unstable = unstable_dashes, unknown = "solid")
  list(
    ggplot2::scale_colour_manual(values = plot_colours),
    ggplot2::scale_linetype_manual(values = types)
  )
}

# A row for each point of each `piece` of a line, in which one column keeps its stability.
sweep_pieces <- function(x, along, columns) {
  lines <- branch_lines(x, sweep_lines(x, along))
  curves <- Map(
    function(rows, kinks) branch_curve(x, rows, along, columns, kinks),
    lines,
    sweep_kinks(x, along, lines, columns)
  )
  tables <- lapply(curves, function(curve) {
    lapply(curve$pieces, function(piece) {
      data.frame(
        at = curve$at[piece$points],
        value = c(curve$values[piece$points, ]),
        column = rep(in_given_order(columns), each = length(piece$points)),
        stability = stability_factor(!piece$is_unstable)
      )
    })
  })
  tables <- unlist(tables, recursive = FALSE)
  data <- do.call(rbind, tables)
  data$piece <- paste(rep(seq_along(tables), vapply(tables, nrow, 0L)), data$column)
  data
}
