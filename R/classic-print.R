#' Print the result of a classic solver
#'
#' `print` shows the point, the merit, the exit code, the message and the counts. The summary shows
#' the first three.
#'
#' @param x,object A list of class `"GNE"`, from [GNE.nseq()], [GNE.ceq()], [GNE.fpeq()] or
#'   [GNE.minpb()].
#' @param ... Ignored.
#' @return `summary` returns its object with the class `"summary.GNE"` added. `print` returns `NULL`
#'   invisibly.
#' @examples
#' result <- GNE.nseq(0, 1, grobj = function(z, i, j) z - 2)
#' print(result)
#' summary(result)
#' @export
print.GNE <- function(x, ...) {
  print.summary.GNE(x)
  cat("Output message:", x[["message"]], "\n")
  captions <- c(counts = "Function/grad/hessian calls:",
                outer.counts = "Outer Function/grad/hessian calls:",
                inner.counts = "Inner Function/grad/hessian calls:",
                fvec = "Optimal (vector) value:", cause = "Cause:")
  for (field in names(captions)) {
    if (!is.null(x[[field]])) cat(captions[[field]], x[[field]], "\n")
  }
  invisible(NULL)
}

#' @rdname print.GNE
#' @export
summary.GNE <- function(object, ...) structure(object, class = c("summary.GNE", class(object)))

#' @rdname print.GNE
#' @export
print.summary.GNE <- function(x, ...) {
  iterations <- if (is.null(x[["iter"]])) x[["outer.iter"]] else x[["iter"]]
  cat("GNE:", x[["par"]], "\n")
  cat("with optimal norm", x[["value"]], "\n")
  cat("after ", iterations, "iterations with exit code", x[["code"]], ".\n")
  invisible(NULL)
}

print_phi_parts <- function(x, view) {
  cat("Complementarity function:", x$type, "\n")
  print(view(x$fun))
  cat("with derivatives:\n")
  print(view(x$grA))
  print(view(x$grB))
}

#' @rdname compl.par
#' @export
print.compl.par <- function(x, ...) {
  print_phi_parts(x, identity)
  if (length(x) > 4) {
    cat("with additional arguments:\n")
    print(unclass(x)[-(1:4)])
  }
  invisible(NULL)
}

#' @rdname compl.par
#' @export
summary.compl.par <- function(object, ...) {
  structure(object, class = c("summary.compl.par", class(object)))
}

#' @rdname compl.par
#' @export
print.summary.compl.par <- function(x, ...) {
  print_phi_parts(x, args)
  invisible(NULL)
}
