#' Choose parameters for the best equilibrium
#'
#' Minimises `objective(x, p)` over some of the game's parameters, such as a tax or a cap, where
#' `x` is the equilibrium that those parameters bring about.
#'
#' @section The search:
#' Quasi-Newton steps lead to a local optimum, which may lie on a bound, at a kink or along a tie.
#' They use exact derivatives, so a step costs about one equilibrium however many numbers are free.
#' Branch and bound then covers all other choices with all their equilibria. It finds any that does
#' better, and bounds what is left to gain. The result is `proved` when that `bound` is at most a
#' millionth of the objective, and no player can gain at the equilibrium.
#'
#' A proof is to be expected where the players' costs are linear or quadratic, with some tens of
#' bounds and constraints, and for other games with a few variables and free numbers. Finite bounds
#' help. Its work has a budget, which `effort` scales. Beyond that, or where the functions cannot be
#' recorded, a few more descents start from other points. The result is then **the best choice
#' found**: a local optimum that is solved but not `proved`, as its message says.
#'
#' Where a choice has several equilibria, or players are indifferent, **the equilibrium that is best
#' for the objective counts**. If players might settle on another, [gne_enumerate()] at the optimum
#' shows what else they could do. A choice with no equilibrium is never used.
#'
#' A long search sends a message every five seconds. It also reports through \pkg{progressr}: wrap
#' the call in [progressr::with_progress()].
#'
#' | `status` | Meaning |
#' | --- | --- |
#' | `"solved"` | No choice nearby does better, nor any other that was found. |
#' | `"unbounded"` | The objective keeps improving without end. |
#' | `"stalled"` | It may improve further, but the search cannot go on. |
#' | `"infeasible"` | No choice was found that meets the constraints. |
#' | `"undefined"` | No point tried has an equilibrium and a finite objective. |
#' | `"iteration_limit"`, `"time_limit"` | `max_iter` or `time_limit` was reached. |
#' | `"interrupted"` | Ctrl-C was pressed. The equilibrium is checked with `effort = 0`. |
#'
#' Any status but the first gives a warning of class `gne_not_solved` and the best point seen. If
#' equilibria nearby give the objective other values, there is one of class `gne_not_unique`.
#'
#' @param game A `gne_game`.
#' @param objective Function `objective(x, p)` of the variables and the whole `params` list that
#'   returns one number. It is minimised, even if the players maximise. With `vars`, `x` is a list
#'   of blocks.
#' @param free Character vector: the numbers to choose, at most 1,000, by their names in
#'   `unlist(params)`. The name of a whole entry stands for all its numbers.
#' @param lower,upper Numeric: one bound for all free numbers, one for each, or bounds named after
#'   some of them; `NULL` for none.
#' @param ... Must be empty: the arguments below need their full names. The methods pass it on.
#' @param params Named list, or `NULL`: entries that replace those of the game's `params`. The free
#'   numbers start from these values.
#' @param start Numeric vector, `gne_solution` or `NULL`: where the first solve starts.
#' @param max_iter Whole number: the most steps of the search.
#' @param time_limit Number: the most seconds, or `Inf`.
#' @param effort Number, at least 0: scales the work spent on distant choices, and on the players'
#'   distant replies as in [gne_solve()].
#' @return A list of class `gne_design`:
#' \describe{
#'   \item{`params`}{The game's whole `params`, with the free numbers replaced.}
#'   \item{`coefficients`, `lower`, `upper`}{The free numbers, as [coef()] returns them, and their
#'     bounds.}
#'   \item{`solution`, `value`}{The `gne_solution` at those parameters, and the objective there.}
#'   \item{`converged`, `status`, `message`, `iterations`}{How the search ended.}
#'   \item{`proved`, `bound`}{Whether it is proved that no choice does better; and the most that
#'     one could lower the objective, or `Inf`.}
#'   \item{`objective`, `format`}{A copy of the function, and the version of these fields.}
#' }
#' @seealso [gne_calibrate()], [gne_stackelberg()]
#' @examples
#' market <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$tax + sum(x) - 9),
#'                    lower = 0, params = list(tax = 1))
#' best <- gne_design(market, function(x, p) -p$tax * sum(x), free = "tax", lower = 0, upper = 10)
#' best
#' plot(best)
#' @export
gne_design <- function(
  game,
  objective,
  free,
  lower = NULL,
  upper = NULL,
  ...,
  params = NULL,
  start = NULL,
  max_iter = 5000,
  time_limit = Inf,
  effort = 1
) {
  check_game(game)
  if (!has_stages(game)) refuse_integers(game, "gne_design()")
  refuse_dots(...)
  limits <- search_limits(max_iter, time_limit, effort)
  if (missing(objective) || !is.function(objective) || !takes_two(objective)) {
    stop_input("`objective` must be a function(x, p) of the variables and the parameters.")
  }
  game <- with_params(game, params)
  free <- free_parameters(game, if (!missing(free)) free, lower, upper)
  refuse_unread(game, free$positions, "free", free$lower, free$upper, objective)
  quantities <- function_quantities(game, objective, 1, free$positions, list, check_objective)
  quantities$unknowns <- integer()
  found <- optimise_over(game, free, quantities, starts_from(game, start), limits)
  solution <- solution_found(game, with_numbers(game$params, free$positions, found$at), found)
  structure(
    c(
      list(params = solution$params, coefficients = found$at),
      free[c("lower", "upper")],
      list(solution = solution, value = found$value),
      search_verdict(found, "the objective"),
      list(objective = snapshot(objective), format = saved_format)
    ),
    class = "gne_design"
  )
}

takes_two <- function(f) length(formals(args(f))) >= 2 || "..." %in% names(formals(args(f)))

check_objective <- function(value) {
  value <- matrix_entries(value)
  if (length(value) != 1 || !(is.numeric(value) || identical(value, NA))) {
    stop_input(
      "`objective` must return one number, not ",
      counted(length(value), "value"),
      " of type ",
      typeof(value),
      "."
    )
  }
  as.double(value)
}

#' @rdname gne_design
#' @param x A result of `gne_design()`.
#' @param digits,rows Whole numbers: the significant digits, and the most rows of a table.
#' @export
print.gne_design <- function(x, digits = 5, rows = 10, ...) {
  x <- upgrade(x, "x")
  check_digits(digits)
  title <- paste("Design with an objective of", format(x$value, digits = digits))
  print_search(x, title, list(` ` = bound_notes(x)), digits, rows)
  writeLines("")
  print(x$solution, digits = digits, rows = rows)
  invisible(x)
}

#' @rdname gne_design
#' @param which String: the free number along which `plot()` draws the objective, with the others
#'   at their optimum. `NULL` is the first. It returns the curve invisibly, as a data frame.
#' @param xlim Numeric vector of two limits, or `NULL` to choose them.
#' @export
plot.gne_design <- function(x, which = NULL, xlim = NULL, ...) {
  x <- upgrade(x, "x")
  labels <- names(x$coefficients)
  k <- if (is.null(which)) 1 else match(check_choice(which, "which", labels), labels)
  if (!is.finite(x$value)) {
    stop_input("`x` has no point with an equilibrium, so there is nothing to plot.")
  }
  best <- x$coefficients[[k]]
  if (is.null(check_limits(xlim, "xlim"))) {
    xlim <- c(x$lower[k], x$upper[k])
    reach <- if (best == 0) 1 else abs(best)
    xlim <- ifelse(is.finite(xlim) & xlim[1] < xlim[2], xlim, best + c(-reach, reach))
  }
  ends <- clamp(range(xlim), x$lower[k], x$upper[k])
  at <- unique(seq(ends[1], ends[2], length.out = 81))
  # Outwards from the optimum, so that the curve follows its equilibrium.
  curve <- rbind(
    objective_path(x, labels[k], rev(at[at < best])),
    objective_path(x, labels[k], c(best, at[at > best]))
  )
  curve <- curve[order(curve$parameter), ]
  row.names(curve) <- NULL
  frame <- list(x = curve$parameter, y = curve$objective, xlab = labels[k], ylab = "Objective")
  open_plot(frame, xlim = xlim, ...)
  graphics::lines(curve, col = plot_colours[1], lwd = 2)
  graphics::points(best, x$value, pch = 19, col = plot_colours[2])
  legend_above(
    c("objective at the equilibrium", if (isTRUE(x$proved)) "optimum" else "best point seen"),
    lty = c(1, NA),
    lwd = 2,
    pch = c(NA, 19),
    col = plot_colours[1:2]
  )
  invisible(curve)
}

objective_path <- function(design, name, values) {
  last <- design$solution
  position <- match(name, parameter_names(design$params))
  height <- function(value) {
    params <- with_numbers(design$params, position, value)
    fit <- solve_quietly(last$game, last, params, max_iter = 300)
    if (!fit$converged) {
      return(NA_real_)
    }
    last <<- fit
    check_objective(design$objective(user_point(fit$game, unname(fit$x)), params))
  }
  heights <- lapply(values, function(value) as_trial(height(value)))
  heights[!vapply(heights, is.numeric, NA)] <- NA_real_
  data.frame(parameter = values, objective = as.double(unlist(heights)))
}
