#' Complementarity functions
#'
#' A complementarity function has \eqn{\phi(a, b) = 0} exactly when \eqn{a \ge 0}, \eqn{b \ge 0} and
#' \eqn{ab = 0}. `phiX` is the function, `GrAphiX` its derivative in \eqn{a}, and `GrBphiX` its
#' derivative in \eqn{b}. At a kink the two derivatives form a generalised gradient.
#'
#' | `X` | Name | \eqn{\phi(a, b)} |
#' |---|---|---|
#' | `FB` | Fischer-Burmeister | \eqn{\sqrt{a^2 + b^2} - a - b} |
#' | `pFB` | penalised | `FB` less \eqn{p \max(a, 0) \max(b, 0)} |
#' | `Min` | minimum | \eqn{\min(a, b)} |
#' | `Man` | Mangasarian | \eqn{f(\mathrm{abs}(a - b)) - f(a) - f(b)}{f(abs(a - b)) - f(a) - f(b)} |
#' | `LT` | Luo-Tseng | the \eqn{q}-norm of \eqn{(a, b)}, less \eqn{a + b} |
#' | `KK` | Kanzow-Kleinmichel | \eqn{(\sqrt{(a - b)^2 + 2 \lambda a b} - a - b) / (2 - \lambda)} |
#'
#' Given to [GNE.nseq()], [funSSR()] or [jacSSR()], all but `Man` run in C++ without calling R.
#' Where `Min` has \eqn{a = b > 0}, the steps of [GNE.nseq()] follow the secant through the two
#' nearest roots, of slopes (1, 1), since the tangent leads to the degenerate \eqn{a = b = 0}.
#'
#' @param a,b Numeric vectors or matrices, recycled as in `a + b`.
#' @param p Number, at least 0: the weight of the penalty.
#' @param f,fprime Vectorised functions: a strictly increasing one with `f(0) = 0`, and its
#'   derivative. `phiMan` does not use `fprime`.
#' @param q Number above 1.
#' @param lambda Number between 0 and 2.
#' @return A numeric vector or matrix, shaped like `a + b`.
#' @seealso [compl.par()]
#' @examples
#' phiFB(c(0, 2, 3), c(5, 0, 4))
#' c(GrAphiLT(3, 4, q = 2), GrBphiLT(3, 4, q = 2))
#' phiMan(1, 2, function(t) t^3)
#' @name complementarity
NULL

# `part` is "value" for the function, and "a" or "b" for a derivative.
apply_phi <- function(family, part, a, b, parameter = 0) {
  values <- .Call(C_classic_phi, family, part, as_numbers(a, "a"),
                  as_numbers(b, "b"), as_numbers(parameter, deparse(substitute(parameter))))
  shaped <- 0 + a + b + parameter
  shaped[] <- values
  shaped
}

#' @rdname complementarity
#' @export
phiFB <- function(a, b) apply_phi("FB", "value", a, b)

#' @rdname complementarity
#' @export
GrAphiFB <- function(a, b) apply_phi("FB", "a", a, b)

#' @rdname complementarity
#' @export
GrBphiFB <- function(a, b) apply_phi("FB", "b", a, b)

#' @rdname complementarity
#' @export
phipFB <- function(a, b, p) apply_phi("pFB", "value", a, b, p)

#' @rdname complementarity
#' @export
GrAphipFB <- function(a, b, p) apply_phi("pFB", "a", a, b, p)

#' @rdname complementarity
#' @export
GrBphipFB <- function(a, b, p) apply_phi("pFB", "b", a, b, p)

#' @rdname complementarity
#' @export
phiMin <- function(a, b) apply_phi("Min", "value", a, b)

#' @rdname complementarity
#' @export
GrAphiMin <- function(a, b) apply_phi("Min", "a", a, b)

#' @rdname complementarity
#' @export
GrBphiMin <- function(a, b) apply_phi("Min", "b", a, b)

#' @rdname complementarity
#' @export
phiLT <- function(a, b, q) apply_phi("LT", "value", a, b, q)

#' @rdname complementarity
#' @export
GrAphiLT <- function(a, b, q) apply_phi("LT", "a", a, b, q)

#' @rdname complementarity
#' @export
GrBphiLT <- function(a, b, q) apply_phi("LT", "b", a, b, q)

#' @rdname complementarity
#' @export
phiKK <- function(a, b, lambda) apply_phi("KK", "value", a, b, lambda)

#' @rdname complementarity
#' @export
GrAphiKK <- function(a, b, lambda) apply_phi("KK", "a", a, b, lambda)

#' @rdname complementarity
#' @export
GrBphiKK <- function(a, b, lambda) apply_phi("KK", "b", a, b, lambda)

#' @rdname complementarity
#' @export
phiMan <- function(a, b, f, fprime) f(abs(a - b)) - f(a) - f(b)

#' @rdname complementarity
#' @export
GrAphiMan <- function(a, b, f, fprime) sign(a - b) * fprime(abs(a - b)) - fprime(a)

#' @rdname complementarity
#' @export
GrBphiMan <- function(a, b, f, fprime) sign(b - a) * fprime(abs(a - b)) - fprime(b)
