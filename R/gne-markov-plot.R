# Draws the policies and values of a game over time.

most_panels <- 12

#' @rdname gne_markov_solution
#' @export
plot.gne_markov_solution <- function(x, block = NULL, at = NULL, ...) {
  blocks <- c(check_solution(x, "x")$vars, x[["outputs"]])
  block <- if (is.null(block)) names(x$vars) else check_choices(block, "block", names(blocks))
  states <- model_of(x$game)$states
  rows <- rows_held_at(x$game, at)
  is_drawn <- apply(states[rows, , drop = FALSE], 2, function(column) any(column != column[1]))
  if (sum(is_drawn) > 2) {
    stop_input(
      "A plot has room for two of the columns ", listing(colnames(states)[is_drawn]),
      ". Hold the others with `at`."
    )
  }
  axes <- matrix_columns(states[rows, if (any(is_drawn)) is_drawn else 1, drop = FALSE])
  columns <- lapply(stats::setNames(nm = block), function(name) {
    lapply(block_columns_by_state(blocks[name]), function(column) without_ripples(column[rows]))
  })
  panels <- if (length(axes) == 1) columns else do.call(c, unname(columns))
  if (length(panels) > most_panels) {
    stop_input("There would be ", length(panels), " panels. Choose fewer with `block`.")
  }
  if (length(panels) > 1) {
    before <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4, 4, 2.5, 1))
    on.exit(graphics::par(before))
  }
  draw <- if (length(axes) == 1) draw_policy_lines else draw_policy_map
  for (k in seq_along(panels)) {
    draw(axes, panels[[k]], names(panels)[k], ...)
  }
  invisible(as.data.frame(x, block = block)[rows, , drop = FALSE])
}

# Without `at`, a finite horizon over two columns is drawn in its first period.
rows_held_at <- function(game, at) {
  model <- model_of(game)
  at <- as.list(at)
  if (length(at) == 0 && is.finite(model$horizon) && length(model$moving) > 1) {
    at <- list(period = 1)
  }
  names(at) <- respelt(names2(at), colnames(model$states))
  is_kept <- rep(TRUE, nrow(model$states))
  for (k in seq_along(at)) {
    column <- check_choice(names(at)[k], "names(at)", colnames(model$states))
    levels <- model$index$levels[[column]]
    level <- if (is_number(at[[k]])) match_level(at[[k]], levels) else NA
    is_kept <- is_kept & match_level(model$states[, column], levels) %in% level
    if (!any(is_kept)) {
      stop_input("`at$", column, "` must be one value that `", column, "` has in `states`.")
    }
  }
  which(is_kept)
}

finite_range <- function(values) {
  if (any(is.finite(values))) range(values, finite = TRUE) else c(0, 0)
}

# A policy that is the same in all states must not be drawn as its rounding errors.
without_ripples <- function(values) {
  ends <- finite_range(values)
  if (diff(ends) < 1e-6 * max(abs(ends))) 0 * values + signif(ends[1], 5) else values
}

draw_policy_lines <- function(axes, columns, name, ...) {
  along <- order(axes[[1]])
  heights <- finite_range(unlist(columns))
  open_plot(list(x = range(axes[[1]]), y = heights, xlab = names(axes), ylab = name), ...)
  colours <- rep_len(plot_colours, length(columns))
  dashes <- rep_len(1:4, length(columns))
  type <- if (length(along) <= 12) "o" else "l"
  for (k in seq_along(columns)) {
    graphics::lines(
      axes[[1]][along], columns[[k]][along], type,
      col = colours[k], lty = dashes[k], lwd = 2, pch = 16
    )
  }
  if (length(columns) > 1 && length(columns) <= length(plot_colours)) {
    legend_above(names(columns), col = colours, lty = dashes, lwd = 2)
  }
}

draw_policy_map <- function(axes, values, name, ...) {
  levels <- lapply(axes, function(column) sort(unique(column)))
  heights <- matrix(NA_real_, length(levels[[1]]), length(levels[[2]]))
  heights[do.call(cbind, unname(Map(match, axes, levels)))] <- values
  edges <- lapply(levels, function(at) {
    gaps <- diff(at)
    c(at[1] - gaps[1] / 2, at + c(gaps, gaps[length(gaps)]) / 2)
  })
  ends <- finite_range(heights)
  frame <- list(
    x = range(edges[[1]]), y = range(edges[[2]]), xlab = names(axes)[1], ylab = names(axes)[2],
    xaxs = "i", yaxs = "i", font.main = 1, cex.main = 1,
    main = paste0(name, ": ", paste(unique(format_each(ends, 3)), collapse = " to "))
  )
  open_plot(frame, ...)
  shades <- grDevices::hcl.colors(80, "Blues", rev = TRUE)[1:60]
  graphics::image(edges[[1]], edges[[2]], heights, zlim = ends, col = shades, add = TRUE)
  if (ends[1] < ends[2]) {
    graphics::contour(levels[[1]], levels[[2]], heights, nlevels = 6, labcex = 0.7, add = TRUE)
  }
  graphics::box()
}
