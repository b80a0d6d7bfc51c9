#' Solve a game as a constrained equation
#'
#' Finds a root of \eqn{H}, the players' KKT conditions written with slacks \eqn{w} (see
#' [funCER()]), while keeping the multipliers \eqn{u} and the slacks positive.
#'
#' A start on or beyond the boundary is moved inside: an entry of \eqn{u} or \eqn{w} that is not
#' positive becomes 1, and for potential reduction a slack is raised until it exceeds minus its
#' constraint. Affine scaling returns code 100 for a negative entry.
#'
#' @inheritSection GNE.nseq The game
#' @section Controls:
#' An unknown name gives a warning.
#'
#' | Name | Method | Default | Meaning |
#' |---|---|---|---|
#' | `ftol` | both | 1e-6 | success when no entry of \eqn{H} is larger |
#' | `xtol` | both | 1e-5 | relative step that ends a run whose residual has stopped falling |
#' | `maxit`, `trace` | both | 100, 0 | iterations; 1 to 3 print them |
#' | `forcingpar` | PR | 0.1 | pull towards the central path |
#' | `zeta` | PR | `length(init) / 2` | see [potential.ce()] |
#' | `btol`, `sigma` | PR | 0.01, 0.5 | Armijo's constant, and the reduction factor |
#' | `theta` | AS | 0.99995 | least fraction of the way to a bound that a cut step goes |
#' | `radiusmin`, `radiusmax` | AS | 1, 1e10 | limits of the radius after a step |
#' | `reducmin` | AS | 0.1 | ratio of actual to predicted decrease that accepts a step |
#' | `reducred`, `radiusred` | AS | 0.25, 0.5 | below that ratio the radius shrinks by this factor |
#' | `reducexp`, `radiusexp` | AS | 0.75, 2 | above that ratio it grows by this factor |
#'
#' @inheritSection GNE.nseq Checks of the answer
#' @inheritParams GNE.nseq
#' @param init Numeric vector: the start `x`, the multipliers, and then one slack for each.
#' @param method String: `"PR"`, potential reduction, or `"AS"`, an affine-scaling trust region.
#' @param ... The strings `global` (for PR `"gline"`, the default, `"qline"` or `"none"`; for AS
#'   `"pwldog"`) and `xscalm` (for AS `"fixed"`, the default, or `"auto"`).
#' @return As for [GNE.nseq()], with \eqn{H} for \eqn{\Phi}, and a last field `xscalm`.
#' @references Dreves, Facchinei, Kanzow and Sagratella (2011), On the solution of the KKT
#'   conditions of generalized Nash equilibrium problems, *SIAM Journal on Optimization* 21.
#'   Bellavia, Macconi and Morini (2003), An affine scaling trust-region approach to
#'   bound-constrained nonlinear systems, *Applied Numerical Mathematics* 44.
#' @examples
#' # A duopoly under a shared cap, x[1] + x[2] <= 8: x = (4, 4), and the cap's price is 4.
#' GNE.ceq(c(1, 1, 1, 10), dimx = c(1, 1),
#'         grobj = function(z, i, j) z[i] + (i == j) * (z[1] + z[2] - 16),
#'         dimmu = 1, joint = function(z) z[1] + z[2] - 8)
#' @export
GNE.ceq <- function(init, dimx, dimlam, grobj, arggrobj, heobj, argheobj, constr, argconstr,
                    grconstr, arggrconstr, heconstr, argheconstr, dimmu, joint, argjoint, grjoint,
                    arggrjoint, hejoint, arghejoint, method = "PR", control = list(),
                    silent = TRUE, ...) {
  run <- new_kkt_run(eval(ceq_arguments), "init", "CER", order = 0)
  init <- as.double(init)
  settings <- constrained_settings(match_method(method, c("PR", "AS")), control, list(...))
  n <- sum(run$dimx)
  reserve_memory(run, if (settings$affine) 3 * length(init)^2 else 2 * n * length(init))
  bounded <- -seq_len(n)
  result <- if (settings$affine && any(init[bounded] < 0, na.rm = TRUE)) {
    failed_root(list(stage = "iterating", cause = "init has a negative multiplier or slack"), "H")
  } else {
    find_root(run, init, .Call(C_classic_solve_constrained, run, init, settings), "H", FALSE,
              as_switch(silent, "silent"))
  }
  # Without a line search the iterates may leave the interior, and H has roots there too.
  if (result$code == 1 && any(result$par[bounded] < -sqrt(max(result$value, 1e-12)))) {
    result$code <- 8L
    result$message <- "The root has a negative multiplier or slack, so it is no equilibrium"
    warn("gne_sign_warning", result$message, ".")
  }
  result <- append(result, list(xscalm = if (settings$auto_scale) "auto" else "fixed"), 7)
  class(result) <- "GNE"
  result
}
ceq_arguments <- argument_reader(GNE.ceq)

constrained_settings <- function(method, control, dots) {
  affine <- method == "AS"
  dots <- read_dots(dots, c("global", "xscalm"), tolerant = TRUE)
  globals <- if (affine) "pwldog" else c("gline", "qline", "none")
  global <- match_choice(dots$global, globals, "global")
  scaling <- match_choice(dots$xscalm, c("fixed", "auto"), "xscalm")
  settings <- read_control(control, method_controls[[method]])
  settings$trace <- trace_level(settings$trace)
  c(settings, affine = affine, global = global, auto_scale = affine && scaling == "auto")
}
