#' Project a point onto a set
#'
#' Finds the point nearest to `z` among the `y` with `g(y, ...) <= 0`, by the method of [fpNIR()].
#' For a set that is not convex the answer may be only locally nearest.
#'
#' @param z Numeric vector.
#' @param g Function of such a vector: the constraints.
#' @param jacg Function: their Jacobian, one row per constraint; differenced when missing. For a
#'   single constraint a column will do.
#' @param bounds Two numbers. If the search from `z` fails, it starts again from the middle of the
#'   cube with these bounds.
#' @param echo Logical: print the answer too.
#' @param ... Passed to `g` and `jacg`.
#' @return A numeric vector as long as `z`.
#' @examples
#' disc <- function(y, radius) sum((y - 2)^2) - radius^2
#' projector(c(5, 2), disc, function(y, radius) 2 * (y - 2), radius = 1)
#' @export
projector <- function(z, g, jacg, bounds = c(0, 10), echo = FALSE, ...) {
  if (missing(jacg)) jacg <- NULL
  require_functions(list(g = g, jacg = jacg), "g", "jacg")
  point <- as_numbers(z, "z")
  if (length(point) == 0 || !all(is.finite(point))) stop_input("argument z must be finite.")
  if (!is.numeric(bounds) || length(bounds) != 2) stop_input("argument bounds must be two numbers.")
  # A projection is the regularised reply of a player without a cost.
  given <- list(z = z, dimx = length(z), grobj = function(y, i, j) 0, joint = function(y) g(y, ...),
                jacjoint = if (!is.null(jacg)) function(y) jacg(y, ...))
  run <- new_gap_run(given, "z", "grobj", labels = c(joint = "g", jacjoint = "jacg"))
  settings <- inner_settings(run, "VIR", 1, list(), "control", NULL)
  raw <- tryCatch(solve_inner(run, point, settings), gne_no_reply_error = function(e) NULL)
  if (!identical(raw$code, 1L)) {
    raw <- solve_inner(run, point, c(settings, list(yinit = rep(mean(bounds), length(z)))))
  }
  if (raw$code != 1) warn("gne_projection_warning", "the search did not converge; is jacg right?")
  if (as_switch(echo, "echo")) print(raw$par)
  raw$par
}
