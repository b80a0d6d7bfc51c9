#' Regularised gap functions
#'
#' `gapNIR` is the Nikaido-Isoda function: the sum of what each player gains by moving alone from
#' `x` to `y`, less \eqn{\alpha \|x - y\|^2 / 2}. `gapVIR` puts \eqn{F(x)'(x - y)} in place of the
#' gains, where \eqn{F} stacks each player's own gradient. The others are their gradients in `x`
#' and in `y`.
#'
#' @param x,y Numeric vectors of length `sum(dimx)`.
#' @param argobj,arggrobj,argheobj Any object. Unless missing or `NULL`, it is
#'   passed whole as the last argument of its function.
#' @inheritParams GNE.fpeq
#' @param echo Logical: print the gradient too. `gapNIR()` and `gapVIR()` ignore it.
#' @return A number, or a gradient of length `sum(dimx)`.
#' @seealso [fpNIR()] maximises them over `y`.
#' @examples
#' obj <- function(x, i) x[i] * (sum(x) - 16)
#' grobj <- function(x, i, j) x[i] + (i == j) * (sum(x) - 16)
#' heobj <- function(x, i, j, k) (i == j) + (i == k)
#' x <- c(1, 2)
#' y <- c(5, 6)
#' c(gapNIR(x, y, c(1, 1), obj), gapVIR(x, y, c(1, 1), grobj))
#' rbind(gradxgapNIR(x, y, c(1, 1), grobj), gradygapNIR(x, y, c(1, 1), grobj))
#' rbind(gradxgapVIR(x, y, c(1, 1), grobj, heobj = heobj), gradygapVIR(x, y, c(1, 1), grobj))
#' @export
gapNIR <- function(x, y, dimx, obj, argobj, param = list(), echo = FALSE) {
  evaluate_gap(eval(gap_arguments$cost), "obj", "NIR", "value", param, FALSE)
}

#' @rdname gapNIR
#' @export
gradxgapNIR <- function(x, y, dimx, grobj, arggrobj, param = list(), echo = FALSE) {
  evaluate_gap(eval(gap_arguments$first), "grobj", "NIR", "x", param, echo)
}

#' @rdname gapNIR
#' @export
gradygapNIR <- function(x, y, dimx, grobj, arggrobj, param = list(), echo = FALSE) {
  evaluate_gap(eval(gap_arguments$first), "grobj", "NIR", "y", param, echo)
}

#' @rdname gapNIR
#' @export
gapVIR <- function(x, y, dimx, grobj, arggrobj, param = list(), echo = FALSE) {
  evaluate_gap(eval(gap_arguments$first), "grobj", "VIR", "value", param, FALSE)
}

#' @rdname gapNIR
#' @export
gradxgapVIR <- function(x, y, dimx, grobj, arggrobj, heobj, argheobj, param = list(),
                        echo = FALSE) {
  evaluate_gap(eval(gap_arguments$second), c("grobj", "heobj"), "VIR", "x", param, echo)
}

#' @rdname gapNIR
#' @export
gradygapVIR <- function(x, y, dimx, grobj, arggrobj, param = list(), echo = FALSE) {
  evaluate_gap(eval(gap_arguments$first), "grobj", "VIR", "y", param, echo)
}

gap_arguments <- lapply(list(cost = gapNIR, first = gapVIR, second = gradxgapVIR), argument_reader)

gap_problems <- c("NIR", "VIR")

evaluate_gap <- function(given, required, problem, part, param, echo) {
  run <- new_gap_run(given, "x", required)
  y <- as_numbers(given$y, "y")
  if (length(y) != run$size) stop_input("wrong argument y: its length must be ", run$size, ".")
  reserve_memory(run, if ("heobj" %in% required) run$size^2 else 0)
  settings <- list(problem = problem, alpha = read_weights(param)[1])
  value <- insist(run, .Call(C_classic_gap, run, as.double(given$x), y, part, settings))
  if (as_switch(echo, "echo")) print(value)
  value
}

# The regularisation weights in `param`: alpha, then beta, as far as they are given; else 0.1.
read_weights <- function(param) {
  if (length(param) > 0 && (!is.vector(param) || is.null(names(param)))) {
    stop_input("argument param must be a named list.")
  }
  weights <- Filter(Negate(is.null), as.list(param)[c("alpha", "beta")])
  for (name in names(weights)) {
    if (!is_number(weights[[name]]) || !is.finite(weights[[name]])) {
      stop_input("param$", name, " must be a finite number.")
    }
  }
  if (length(weights) == 0) 0.1 else as.double(unlist(weights))
}

# A run whose callbacks see x alone. The shared constraints are counted by calling `joint`.
new_gap_run <- function(given, point_name, required, labels = NULL) {
  point <- given[[point_name]]
  values <- as_numbers(point, point_name)
  run <- new_run(given, point)
  run$labels <- labels
  run$dimx <- as_dimx(run$dimx)
  if (length(point) != sum(run$dimx)) {
    stop_input("incompatible dimension for dimx. ", point_name, sprintf(
      " has length %.0f, but dimx gives %.0f variables.", length(point), sum(run$dimx)
    ))
  }
  require_functions(run, required, c("obj", "grobj", "joint", "jacjoint"))
  run$dimlam <- 0 * run$dimx
  run$dimmu <- 0
  if (!is.null(run$joint) && all(is.finite(values))) {
    run$dimmu <- as.double(length(shared_values(run, values)))
  }
  run
}

shared_values <- function(run, x) {
  tryCatch(
    suppressWarnings(with_companion(run, "joint")(stats::setNames(x, run$point_names))),
    error = function(e) stop_trial(run, list(name = "joint", indices = 0), e)
  )
}

is_strictly_feasible <- function(run, x) {
  is.null(run$joint) || isTRUE(all(as.vector(shared_values(run, x)) < 0))
}
