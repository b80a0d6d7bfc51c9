#' The potential of the constrained equation
#'
#' `potential.ce` is \eqn{p(u) = \zeta \log \|u\|^2 - \sum_{r > n} \log u_r}, which potential
#' reduction (see [GNE.ceq()]) lowers at each step. `psi.ce` is \eqn{p(H(z))}. The other two are
#' their gradients.
#'
#' @param u Numeric vector, not negative after its first `n` entries.
#' @param n Whole number: the count of entries that are free in sign.
#' @param zeta Number: the weight of the norm.
#' @param z Numeric vector: \eqn{(x, u, w)}, as for [funCER()].
#' @inheritParams GNE.nseq
#' @param Hfinal,jacHfinal Functions, called as `Hfinal(z, argfun = argfun)` and
#'   `jacHfinal(z, argjac = argjac)`: \eqn{H} and its Jacobian.
#' @param argfun,argjac Any objects.
#' @return A number, or a gradient as long as the first argument.
#' @examples
#' potential.ce(c(-1, 2, 3), n = 1, zeta = 2)
#' gradpotential.ce(c(-1, 2, 3), n = 1, zeta = 2)
#'
#' # Minimise x^2 / 2 subject to x <= 0.
#' H <- function(z, argfun) c(z[1] + z[2], z[1] + z[3], z[2] * z[3])
#' jacobian <- function(z, argjac) rbind(c(1, 1, 0), c(1, 0, 1), c(0, z[3], z[2]))
#' psi.ce(c(1, 2, 3), 1, 1, H, NULL, zeta = 2)
#' gradpsi.ce(c(1, 2, 3), 1, 1, H, jacobian, NULL, NULL, zeta = 2)
#' @export
potential.ce <- function(u, n, zeta) potential_and_gradient(u, n, zeta)[1]

#' @rdname potential.ce
#' @export
gradpotential.ce <- function(u, n, zeta) potential_and_gradient(u, n, zeta)[-1]

#' @rdname potential.ce
#' @export
psi.ce <- function(z, dimx, dimlam, Hfinal, argfun, zeta) {
  require_functions(list(Hfinal = Hfinal), "Hfinal")
  potential.ce(Hfinal(z, argfun = argfun), sum(as_dimx(dimx)), zeta)
}

#' @rdname potential.ce
#' @export
gradpsi.ce <- function(z, dimx, dimlam, Hfinal, jacHfinal, argfun, argjac, zeta) {
  require_functions(list(Hfinal = Hfinal, jacHfinal = jacHfinal), c("Hfinal", "jacHfinal"))
  gradient <- gradpotential.ce(Hfinal(z, argfun = argfun), sum(as_dimx(dimx)), zeta)
  jacobian <- as.matrix(jacHfinal(z, argjac = argjac))
  if (!is.numeric(jacobian) || nrow(jacobian) != length(gradient)) {
    stop_input("jacHfinal must return a matrix with a row for each entry of Hfinal.")
  }
  as.vector(crossprod(jacobian, gradient))
}

potential_and_gradient <- function(u, n, zeta) {
  u <- as_numbers(u, "u")
  if (!is_number(n) || !are_sizes(n) || n > length(u)) {
    stop_input("argument n must be a whole number from 0 to length(u).")
  }
  if (!is_number(zeta)) stop_input("argument zeta must be a number.")
  negative <- which(u < 0 & seq_along(u) > n)
  if (length(negative) > 0) stop_input("u has negative components: ", abridge(negative), ".")
  .Call(C_classic_potential, u, n, zeta)
}
