#' Solve a game by minimising a gap
#'
#' Drives the gap \eqn{V_\alpha} of [fpNIR()] or [fpVIR()] to zero or, when `param` has both `alpha`
#' and `beta`, the D-gap \eqn{V_\alpha - V_\beta}. The game has shared constraints only, and the
#' answer is a variational equilibrium.
#'
#' The D-gap is nowhere negative, and zero exactly at the equilibria. The plain gap is so only on
#' the feasible set: if a free minimisation leaves that set, it goes on with a D-gap. Neither need
#' be convex, so a run can end at a local minimum above zero, which has code 2.
#'
#' @inheritSection GNE.nseq Checks of the answer
#' @inheritParams GNE.fpeq
#' @param grobj Function `(x, i, j)`: the derivative of player `i`'s cost in `x[j]`. `"NIR"` asks
#'   for every `j`, not only the player's own.
#' @param method String: `"BFGS"` (the default), `"CG"` (conjugate gradients) or `"BB"` (the
#'   spectral gradient method).
#' @param control.outer Named list: `tol` (1e-8), the gap or D-gap that counts as zero; `maxit`
#'   (100); `trace` (0; 1 to 3 print the iterations). `REPORT`, `checkGrad`, `stepinit` and `echo`
#'   have no effect.
#' @param param Named list of the weights `alpha` and `beta`, which must differ. The default is one
#'   weight, 0.1.
#' @param optim.type String: `"free"`, or `"constr"` to stay strictly inside `joint(x) < 0` by a
#'   barrier. That needs a start there, and `"BFGS"` or `"CG"`.
#' @param ... `yinit` and `optim.method`, as in [fpNIR()]; and for `"BB"` the numeric vectors
#'   `lower` and `upper`, a box in which to search.
#' @return A list of class `"GNE"`: `par`; `value`, the gap or the **square** of the D-gap;
#'   `outer.counts`, of the objective and its gradient; `outer.iter` (evaluations of the objective,
#'   iterations of `"BB"`, or rounds of the barrier); `inner.counts` and `inner.iter`, totals over
#'   the inner problems; `code`; and `message`, which may be `NULL`. The code is 1 near an
#'   equilibrium, 2 at rest anywhere else, 4 at the limit, and 8 or 100 as in [GNE.nseq()].
#' @references von Heusinger and Kanzow (2009), Optimization reformulations of the generalized Nash
#'   equilibrium problem using Nikaido-Isoda-type functions, *Computational Optimization and
#'   Applications* 43.
#' @examples
#' # A duopoly under a shared cap: the equilibrium is (4, 4).
#' GNE.minpb(c(1, 2), c(1, 1), obj = function(x, i) x[i] * (sum(x) - 16),
#'           grobj = function(x, i, j) x[i] + (i == j) * (sum(x) - 16),
#'           joint = function(x) sum(x) - 8, param = list(alpha = 0.1, beta = 1))
#' @export
GNE.minpb <- function(init, dimx, obj, argobj, grobj, arggrobj, heobj, argheobj, joint, argjoint,
                      jacjoint, argjacjoint, method = "default", problem = c("NIR", "VIR"),
                      control.outer = list(), control.inner = list(), silent = TRUE,
                      param = list(), optim.type = c("free", "constr"), ...) {
  problem <- match_choice(problem, gap_problems, "problem")
  given <- eval(minpb_arguments)
  method <- match_method(method, descent_methods)
  stay_feasible <- match_choice(optim.type, c("free", "constr"), "optim.type") == "constr"
  if (stay_feasible && method == "BB") stop_input("BB does not allow constraints.")
  required <- c("grobj", c(NIR = "obj", VIR = "heobj")[[problem]], if (stay_feasible) "joint")
  run <- new_gap_run(given, "init", required)
  init <- as.double(init)
  weights <- read_gap_weights(param)
  spectral_only <- if (method == "BB") c("lower", "upper", "quiet", "alertConvergence")
  dots <- read_inner_dots(list(...), spectral_only)
  settings <- read_control(control.outer, method_controls$minimization, "control.outer")
  settings$trace <- trace_level(settings$trace)
  settings <- c(
    settings, method = method, stay_feasible = stay_feasible,
    second_alpha = max(weights), read_box(dots, length(init)),
    inner_settings(run, problem, weights[1], control.inner, "control.inner", dots$yinit)
  )
  reserve_memory(run, 2.5 * run$bytes / 8)
  if (stay_feasible && all(is.finite(init)) && !is_strictly_feasible(run, init)) {
    settings$refusal <- "initial value not feasible: joint(init) must be negative."
  }
  failure <- attempt_outer(run, init, settings, .Call(C_classic_minimize_gap, run, init, settings),
                           as_switch(silent, "silent"))
  result <- if (is.null(failure)) {
    minimization_result(run, length(weights), method == "BB", stay_feasible)
  } else {
    failed_result(root_fields[1:6], later_error_message(failure$cause), failure, run)
  }
  add_findings(result, run, result$par)
}
minpb_arguments <- argument_reader(GNE.minpb, heobj = problem == "VIR")

descent_methods <- c("BFGS", "CG", "BB")

read_gap_weights <- function(param) {
  weights <- sort(read_weights(param))
  unknown <- setdiff(names(param), c("alpha", "beta"))
  if (length(unknown) > 0) {
    stop_input("unknown name in param: ", describe_unknown(unknown, c("alpha", "beta")))
  }
  if (anyDuplicated(weights)) stop_input("param$alpha and param$beta must differ.")
  weights
}

read_box <- function(dots, size) {
  if (is.null(dots$lower) && is.null(dots$upper)) return(list())
  box <- utils::modifyList(list(lower = -Inf, upper = Inf), dots)[c("lower", "upper")]
  for (side in c("lower", "upper")) {
    if (!length(box[[side]]) %in% c(1, size) || anyNA(box[[side]])) {
      stop_input("argument ", side, " must hold one number, or one for each variable.")
    }
    box[[side]] <- rep_len(as_numbers(box[[side]], side), size)
  }
  if (any(box$lower > box$upper)) stop_input("argument lower must not exceed upper.")
  box
}

minimization_result <- function(run, power, is_spectral, stay_feasible) {
  raw <- run$result
  message <- switch(as.character(raw$code),
    "1" = if (is_spectral) "Successful convergence",
    "2" = "The minimisation came to rest at a point that is not an equilibrium",
    if (is_spectral) "Maximum number of iterations exceeded"
  )
  structure(list(
    par = stats::setNames(raw$par, run$point_names), value = raw$value^power,
    outer.counts = c("function" = raw$counts[1], gradient = raw$counts[2]),
    outer.iter = raw$counts[if (is_spectral || stay_feasible) 3 else 1],
    inner.counts = c("function" = raw$inner_counts[1], gradient = raw$inner_counts[2]),
    inner.iter = raw$inner_counts[3], code = raw$code, message = message
  ), class = "GNE")
}
