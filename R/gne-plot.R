#' Plot a solution or a game
#'
#' Draws the residual at each iteration of a solve or, for two players with one variable each, their
#' best replies over the feasible set.
#'
#' The shaded region, which an equality narrows to a band, meets all constraints. Each curve is a
#' player's best feasible reply to its rival's choice, found as by [gne_verify()], so the curves
#' meet at the generalized equilibria. A curve is broken where the reply jumps or does not exist.
#' Where a player has several best replies, one of them is drawn.
#'
#' In the convergence plot, a residual of exactly 0 is drawn at the bottom of the axis.
#'
#' @param x A `gne_solution`, or a `gne_game` of two players with one variable each.
#' @param which String: `"replies"` or `"convergence"`. With `NULL`, the first if the game allows.
#' @param xlim,ylim Numeric vectors of two limits, or `NULL` to choose them.
#' @param ... Graphical arguments for [plot.default()], such as `main` and `xlab`.
#' @return Invisibly, what was drawn. For replies it is a list with a two-column matrix of points
#'   for each player, in which rows of `NA` mark the breaks. For convergence it is a data frame of
#'   `iteration`, `method` and `residual`.
#' @examples
#' game <- gne_game(c(north = 1, south = 1), function(x, i) x[i] * (i + sum(x) - 12),
#'                  lower = 0, shared = function(x) sum(x) - 5)
#' fit <- gne_solve(game)
#' plot(fit)
#' plot(fit, which = "convergence")
#' plot(game, xlim = c(0, 8), ylim = c(0, 8))
#' @export
plot.gne_solution <- function(x, which = NULL, xlim = NULL, ylim = NULL, ...) {
  game <- check_solution(x, "x")$game
  if (is.null(which)) {
    which <- if (has_reply_map(game) && !has_integers(game)) "replies" else "convergence"
  }
  if (check_choice(which, "which", c("replies", "convergence")) == "convergence") {
    return(draw_convergence(x$history, check_limits(xlim, "xlim"), check_limits(ylim, "ylim"), ...))
  }
  label <- if (x$converged) "solution" else "best point seen"
  draw_reply_map(game, rbind(x$x), xlim, ylim, ..., point_label = label)
}

#' @rdname plot.gne_solution
#' @export
plot.gne_game <- function(x, xlim = NULL, ylim = NULL, ...) {
  draw_reply_map(x, matrix(0, 0, 2), xlim, ylim, ...)
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
plot_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

check_limits <- function(limits, name) {
  is_pair <- is.numeric(limits) && length(limits) == 2 && all(is.finite(limits))
  if (!is.null(limits) && (!is_pair || limits[1] == limits[2])) {
    stop_input("`", name, "` must be NULL or two different finite numbers.")
  }
  limits
}

# An empty plot, in which the user's graphical arguments replace the `defaults`.
open_plot <- function(defaults, ...) {
  given <- Filter(Negate(is.null), list(...))
  defaults <- c(defaults, list(type = "n"))
  arguments <- c(defaults[setdiff(names(defaults), names(given))], given)
  do.call(graphics::plot.default, arguments, quote = TRUE)
}

# One row just above the plot, where it hides nothing.
legend_above <- function(labels, ...) {
  widths <- graphics::strwidth(paste0(labels, "mm"), "figure", cex = 0.85)
  room <- diff(graphics::par("plt")[1:2]) + 0.1
  size <- 0.85 * min(1, room / sum(widths + graphics::strwidth("mmm", "figure")))
  graphics::legend(
    graphics::grconvertX(0.5, "npc"),
    graphics::grconvertY(1, "npc"),
    labels,
    ...,
    text.width = graphics::strwidth(paste0(labels, "m"), cex = size),
    xjust = 0.5,
    yjust = 0,
    horiz = TRUE,
    bty = "n",
    xpd = NA,
    cex = size
  )
}

draw_convergence <- function(history, xlim, ylim, ...) {
  residual <- as.double(history$residual)
  if (!any(is.finite(residual))) {
    stop_input("`x` has no finite residual in its `history`, so there is no convergence to plot.")
  }
  iteration <- seq_along(residual) - 1L
  positive <- residual[is.finite(residual) & residual > 0]
  height <- pmax(residual, min(positive, .Machine$double.eps))
  frame <- list(
    x = iteration,
    y = height,
    log = "y",
    xaxt = "n",
    xlab = "Iteration",
    ylab = "Scaled residual"
  )
  open_plot(frame, xlim = xlim, ylim = ylim, ...)
  ticks <- graphics::axTicks(1)
  graphics::axis(1, ticks[ticks == round(ticks)])
  methods <- unique(history$method)
  style <- match(history$method, methods)
  symbols <- rep_len(c(1, 16, 17, 15), length(methods))
  colours <- rep_len(c("grey30", plot_colours), length(methods))
  graphics::lines(iteration, height, col = "grey60")
  graphics::points(iteration, height, pch = symbols[style], col = colours[style])
  legend_above(chartr("_", " ", methods), pch = symbols, col = colours)
  invisible(data.frame(iteration, method = history$method, residual))
}
