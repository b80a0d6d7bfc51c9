#' The KKT conditions as a system of equations
#'
#' `funSSR` is the semismooth system that [GNE.nseq()] solves, and `funCER` the constrained one that
#' [GNE.ceq()] solves. `jacSSR` and `jacCER` are their Jacobians.
#'
#' Stack the constraints as \eqn{c = (g^1, \ldots, g^N, h)} and their multipliers as \eqn{u}, and
#' let \eqn{L} stack the derivatives of each player's Lagrangian in its own variables. Then
#' `funSSR` is \eqn{(L, \phi(-c, u))} at \eqn{z = (x, u)}, and `funCER` is \eqn{(L, c + w, u w)} at
#' \eqn{z = (x, u, w)}. Unlike the solvers, these functions need every derivative that they use.
#'
#' @param z Numeric vector: \eqn{(x, u)} for `SSR`, \eqn{(x, u, w)} for `CER`.
#' @inheritParams GNE.nseq
#' @param echo Logical: print the result too. `jacSSR()` ignores it.
#' @return A numeric vector as long as `z`, or a square matrix of that order.
#' @examples
#' # Two players; each pays x[i]^2 + x[1] x[2] - (3 + i) x[i], with x[i] <= 1.5.
#' first <- list(dimx = c(1, 1), dimlam = c(1, 1),
#'               constr = function(z, i) z[i] - 1.5,
#'               grconstr = function(z, i, j) i == j)
#' grobj <- function(z, i, j) 2 * z[i] + z[3 - i] - (3 + i)
#' second <- c(first, heobj = function(z, i, j, k) 1 + (k == i),
#'             heconstr = function(z, i, j, k) 0)
#' z <- c(1.25, 1.5, 0, 0.75)
#' do.call(funSSR, c(list(z), first, grobj = grobj, compl = phiFB))
#' do.call(jacSSR, c(list(z), second, gcompla = GrAphiFB, gcomplb = GrBphiFB))
#' do.call(funCER, c(list(c(z, 0.25, 0)), first, grobj = grobj))
#' do.call(jacCER, c(list(c(z, 0.25, 0)), second))
#' @export
funSSR <- function(z, dimx, dimlam, grobj, arggrobj, constr, argconstr, grconstr, arggrconstr,
                   compl, argcompl, dimmu, joint, argjoint, grjoint, arggrjoint, echo = FALSE) {
  evaluate_kkt(eval(kkt_arguments$funSSR), "SSR", FALSE, echo)
}

#' @rdname funSSR
#' @export
jacSSR <- function(z, dimx, dimlam, heobj, argheobj, constr, argconstr, grconstr, arggrconstr,
                   heconstr, argheconstr, gcompla, gcomplb, argcompl, dimmu, joint, argjoint,
                   grjoint, arggrjoint, hejoint, arghejoint, echo = FALSE) {
  evaluate_kkt(eval(kkt_arguments$jacSSR), "SSR", TRUE, FALSE)
}

#' @rdname funSSR
#' @export
funCER <- function(z, dimx, dimlam, grobj, arggrobj, constr, argconstr, grconstr, arggrconstr,
                   dimmu, joint, argjoint, grjoint, arggrjoint, echo = FALSE) {
  evaluate_kkt(eval(kkt_arguments$funCER), "CER", FALSE, echo)
}

#' @rdname funSSR
#' @export
jacCER <- function(z, dimx, dimlam, heobj, argheobj, constr, argconstr, grconstr, arggrconstr,
                   heconstr, argheconstr, dimmu, joint, argjoint, grjoint, arggrjoint, hejoint,
                   arghejoint, echo = FALSE) {
  evaluate_kkt(eval(kkt_arguments$jacCER), "CER", TRUE, echo)
}

kkt_arguments <- lapply(list(funSSR = funSSR, jacSSR = jacSSR, funCER = funCER, jacCER = jacCER),
                        argument_reader)

evaluate_kkt <- function(given, form, wants_jacobian, echo) {
  run <- new_kkt_run(given, "z", form, order = 1 + wants_jacobian)
  run$evaluates_only <- TRUE
  z <- as.double(given$z)
  if (wants_jacobian) reserve_memory(run, 3 * length(z)^2)
  if (form == "SSR") {
    if (!wants_jacobian && is.null(given[["compl"]])) stop_input("missing compl argument.")
    if (wants_jacobian && (is.null(given$gcompla) || is.null(given$gcomplb))) {
      stop_input("missing gcompla or gcomplb.")
    }
    choose_phi(run, complete = FALSE)
    values <- insist(run, .Call(C_classic_evaluate_semismooth, run, z, wants_jacobian))
  } else {
    values <- insist(run, .Call(C_classic_evaluate_constrained, run, z, wants_jacobian))
  }
  if (wants_jacobian) dim(values) <- c(length(z), length(z))
  if (as_switch(echo, "echo")) print(values)
  values
}

# Checks one kind of constraint, and returns its sizes. Derivatives up to `order` are required.
read_constraint_block <- function(run, name, size_name, count, order) {
  derivatives <- paste0(c("gr", "he"), name)
  if (is.null(run[[name]])) return(numeric(count))
  require_functions(run, name, derivatives)
  for (derivative in derivatives[seq_len(order)]) {
    if (is.null(run[[derivative]])) {
      stop_input("argument ", derivative, " incompatible with ", name, ".")
    }
  }
  sizes <- run[[size_name]]
  if (length(sizes) != count) {
    stop_input("argument ", size_name, " must be a vector of length ", count,
               if (name == "constr") " ", ".")
  }
  if (!are_sizes(sizes)) {
    stop_input("argument ", size_name, " must hold non-negative whole numbers.")
  }
  as.double(sizes)
}

# `order` is 1 for a residual, 2 for a Jacobian, and 0 for a solver, which can difference.
new_kkt_run <- function(given, point_name, form, order) {
  point <- given[[point_name]]
  as_numbers(point, point_name)
  run <- new_run(given, point)
  run$dimx <- as_dimx(run$dimx)
  require_functions(run, if (order == 2) "heobj" else "grobj", "heobj")
  run$dimlam <- read_constraint_block(run, "constr", "dimlam", length(run$dimx), order)
  run$dimmu <- read_constraint_block(run, "joint", "dimmu", 1, order)
  n <- sum(run$dimx)
  m <- sum(run$dimlam, run$dimmu)
  needed <- n + m * if (form == "CER") 2 else 1
  if (length(point) != needed) {
    stop_input(form, ": incompatible dimension for dimlam, dimx, dimmu. ", point_name, sprintf(
      " has length %.0f, but %.0f variables and %.0f multipliers%s make %.0f.",
      length(point), n, m, if (form == "CER") ", each with a slack," else "", needed
    ))
  }
  run$point_names <- run$point_names[seq_len(n + m)]
  run
}
