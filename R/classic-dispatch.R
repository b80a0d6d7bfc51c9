#' Solve a game by one of four approaches
#'
#' Calls [GNE.nseq()], [GNE.fpeq()], [GNE.minpb()] or [GNE.ceq()].
#'
#' @param approach String: `"non smooth"`, `"fixed point"`, `"minimization"` or
#'   `"constrained equation"`.
#' @param method String: a method of that solver.
#' @param xinit Numeric vector: its `init`.
#' @param control Named list: its `control`, or its `control.outer`.
#' @param ... Its other arguments. Unnamed ones go on from `dimx`.
#' @return The solver's fields and then `approach`, as a list without a class.
#' @examples
#' GNE("non smooth", xinit = c(1, 1), dimx = c(1, 1),
#'     grobj = function(z, i, j) z[i] + (i == j) * (z[1] + z[2] - 16))$par
#' @export
GNE <- function(approach = c("non smooth", "fixed point", "minimization", "constrained equation"),
                method = "default", xinit, control = list(), ...) {
  approach <- match_choice(approach, eval(formals(GNE)$approach), "approach")
  if (missing(xinit)) stop_input("argument xinit is missing.")
  result <- switch(approach,
    "non smooth" = GNE.nseq(xinit, ..., method = method, control = control),
    "fixed point" = GNE.fpeq(xinit, ..., method = method, control.outer = control),
    "minimization" = GNE.minpb(xinit, ..., method = method, control.outer = control),
    "constrained equation" = GNE.ceq(xinit, ..., method = method, control = control)
  )
  c(unclass(result), approach = approach)
}
