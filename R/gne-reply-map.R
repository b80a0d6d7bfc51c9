# The best replies of two players with one variable each, over the feasible set.

has_reply_map <- function(game) length(game$dims) == 2 && length(game$lower) == 2

# `points` is a matrix with a point to mark in each row, perhaps none. Returns the curves.
draw_reply_map <- function(
  game,
  points,
  xlim = NULL,
  ylim = NULL,
  ...,
  point_label = "equilibrium"
) {
  check_game(game)
  refuse_integers(game, "A map of best replies")
  if (!has_reply_map(game)) {
    stop_input(
      "Best replies can be drawn for two players with one variable each, but `x` has ",
      game_size(length(game$dims), length(game$lower)),
      "."
    )
  }
  limits <- list(check_limits(xlim, "xlim"), check_limits(ylim, "ylim"))
  is_free <- lengths(limits) == 0
  if (any(is_free)) {
    limits[is_free] <- default_limits(game, points)[is_free]
  }
  # The part of the plot, with its margin, in which the functions may be called.
  window <- lapply(1:2, function(j) {
    clamp(grDevices::extendrange(limits[[j]], f = 0.04), game$lower[j], game$upper[j])
  })
  curves <- lapply(1:2, function(player) reply_curve(game, player, window, limits[[player]]))
  names(curves) <- names(game$dims)

  players <- if (is.null(names(game$dims))) player_label(game, 1:2) else names(game$dims)
  axes <- variable_names(game)
  axes <- ifelse(axes == players, axes, paste0(axes, " (", players, ")"))
  frame <- list(x = NA, y = NA, xlab = axes[1], ylab = axes[2])
  open_plot(frame, xlim = limits[[1]], ylim = limits[[2]], ...)
  draw_feasible_set(game, window)
  # The first curve is wider, so that it shows where the two run together.
  widths <- c(6, 2)
  colours <- plot_colours[c(6, 2)]
  for (player in 1:2) {
    graphics::lines(curves[[player]], col = colours[player], lwd = widths[player])
  }
  graphics::points(points[, 1], points[, 2], pch = 21, bg = "black", col = "white", cex = 1.5)
  graphics::box()
  keys <- seq_len(3 + (nrow(points) > 0))
  legend_above(
    c(paste("reply of", players), "feasible", point_label)[keys],
    col = c(colours, "grey80", "black")[keys],
    lwd = c(widths, NA, NA)[keys],
    pch = c(NA, NA, 15, 16)[keys],
    pt.cex = c(1, 1, 2, 1.2)[keys],
    seg.len = 1.2
  )
  invisible(curves)
}

# Around the points, or around a solution if there are none; out to a bound if that is near.
default_limits <- function(game, points) {
  if (nrow(points) == 0) {
    fit <- as_trial(gne_solve(game, max_iter = 200, verbose = FALSE))
    is_solved <- !has_failed(fit) && fit$converged
    points <- rbind(if (is_solved) fit$x else clamp(c(0, 0), game$lower, game$upper))
  }
  points <- without_rounding(points)
  largest <- max(abs(points))
  lapply(1:2, function(j) {
    bounds <- c(game$lower[j], game$upper[j])
    ends <- range(points[, j])
    # The axes share a scale, unless their units seem to differ.
    own <- max(abs(ends))
    sizes <- c(if (own > largest / 5) largest, own, diff(bounds), largest, 1)
    reach <- sizes[is.finite(sizes) & sizes > 0][1]
    reach <- max(reach - diff(ends) / 2, reach / 3)
    is_near <- abs(bounds - ends) <= 10 * reach & bounds[1] < bounds[2]
    ifelse(is_near, bounds, ends + c(-reach, reach))
  })
}

# Points are added wherever neighbours lie far apart. A gap that survives is a jump.
reply_curve <- function(game, player, window, own_limits) {
  reply_to <- function(rivals) {
    .Call(C_game_replies, game, player, rivals, sum(window[[player]] * c(0.45, 0.55)))
  }
  visible <- grDevices::extendrange(own_limits, f = 0.05)
  gaps <- function(replies) {
    abs(diff(clamp(replies, visible[1], visible[2]))) > diff(visible) / 300
  }
  rivals <- unique(spaced_over(window[[3 - player]], 151))
  replies <- reply_to(rivals)
  for (halving in 1:12) {
    open <- which(gaps(replies) | diff(is.na(replies)) != 0)
    if (length(open) == 0 || length(rivals) > 5000) {
      break
    }
    middles <- (rivals[open] + rivals[open + 1]) / 2
    sorted <- order(c(rivals, middles))
    replies <- c(replies, reply_to(middles))[sorted]
    rivals <- c(rivals, middles)[sorted]
  }
  rows <- order(c(seq_along(rivals), which(gaps(replies)) + 0.5))
  rows[rows > length(rivals)] <- NA
  curve <- cbind(replies[rows], rivals[rows])[, c(player, 3 - player), drop = FALSE]
  curve[is.na(replies[rows]), ] <- NA
  colnames(curve) <- variable_names(game)
  curve
}

spaced_over <- function(ends, count) {
  clamp(seq(ends[1], ends[2], length.out = count), ends[1], ends[2])
}

draw_feasible_set <- function(game, window) {
  count <- 121
  axes <- lapply(window, spaced_over, count)
  # Contours need a grid with some width, and the bounds may leave none.
  if (any(vapply(axes, anyDuplicated, 0) > 0)) {
    return(invisible())
  }
  grid <- .Call(C_game_rows, game, rbind(axes[[1]], rep(axes[[2]], each = count)))
  worst <- rep(-1, count^2)
  for (row in which(!grid$is_equality)) {
    values <- grid$values[row, ]
    size <- max(abs(values[is.finite(values)]), .Machine$double.xmin)
    worst <- pmax(worst, clamp(values / size, -1, 1) - 1e-9)
  }
  worst <- matrix(replace(worst, is.na(worst), 1), count)
  if (!any(grid$is_equality)) {
    return(shade_region(axes, worst))
  }
  for (row in which(grid$is_equality)) {
    for (line in zero_contours(axes, replace(matrix(grid$values[row, ], count), worst > 0, NA))) {
      graphics::lines(line$x, line$y, col = "grey80", lwd = 12)
    }
  }
}

zero_contours <- function(axes, values) {
  if (any(values < 0, na.rm = TRUE) && any(values > 0, na.rm = TRUE)) {
    grDevices::contourLines(axes[[1]], axes[[2]], values, levels = 0)
  }
}

# Shades where the matrix `values`, which is at most 1, is negative.
shade_region <- function(axes, values) {
  # An outline that grazes a point of the grid would come back in pieces.
  values <- ifelse(values < 0, pmin(values, -1e-4), pmax(values, 1e-4))
  # A steep positive rim closes every outline at the edge of the grid.
  rimmed <- rbind(1e3, cbind(1e3, values, 1e3), 1e3)
  rings <- zero_contours(lapply(dim(rimmed), seq_len), rimmed)
  path <- function(j) {
    cells <- utils::head(unlist(lapply(rings, function(ring) c(ring[[j + 1]], NA))), -1)
    stats::approx(seq_along(axes[[j]]) + 1, axes[[j]], cells, rule = 2)$y
  }
  if (length(rings) > 0) {
    graphics::polypath(path(1), path(2), col = "grey90", border = "grey70", rule = "evenodd")
  }
  invisible(rings)
}
