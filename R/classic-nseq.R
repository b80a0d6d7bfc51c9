#' Solve a game as a semismooth system
#'
#' Finds a root of \eqn{\Phi}, the players' KKT conditions written with a complementarity function
#' (see [funSSR()]).
#'
#' @section The game:
#' Player `i` minimises a cost over its own `dimx[i]` consecutive entries of `x`, subject to its own
#' constraints `constr(z, i) <= 0` and the shared `joint(z) <= 0`. The shared constraints have one
#' vector of multipliers for all players, so a solution is a variational equilibrium in them.
#'
#' Callbacks are called by position. Their first argument `z` is `x` **followed by the
#' multipliers**, and `j` and `k` are positions in the whole of `x`. A callback returns numbers
#' (integer, logical and `Matrix` values are converted), and `NaN` where it is not defined, which
#' makes the solver shorten its step. A derivative of constraints may return one 0 for all zeros.
#'
#' Matrices are dense. A game whose matrices would need more than `getOption("GNE.max.bytes")`,
#' 8 GiB by default, is refused.
#'
#' @section Controls of Newton and Broyden:
#' An unknown name gives a warning and code 100.
#'
#' | Name | Default | Meaning |
#' |---|---|---|
#' | `ftol` | 1e-6 | success when no entry of \eqn{\Phi} is larger |
#' | `xtol` | 1e-8 | relative step that ends the run |
#' | `btol` | 1e-3 | shortest relative step while back-tracking |
#' | `maxit` | 100 | iterations |
#' | `sigma` | 0.5 | reduction factor of `"gline"` |
#' | `delta` | `"newton"` | first trust radius: `"newton"` (-2), `"cauchy"` (-1) or a length |
#' | `stepmax` | -1 | longest step, if positive |
#' | `cndtol` | 1e-12 | least reciprocal condition number |
#' | `allowSingular` | `FALSE` | regularise the Jacobian below that, instead of stopping |
#' | `scalex` | 1 | weights of the entries of `z` |
#' | `chkjac` | `FALSE` | first compare the Jacobian with differences |
#' | `dsub`, `dsuper` | -1 | the band that `chkjac` compares, if not negative |
#' | `trace` | 0 | 1 prints each iteration; 2 and 3 add the iterate |
#'
#' @section Controls of Levenberg-Marquardt:
#' Each step solves \eqn{(J'J + \nu I) d = -J' \Phi}. An unknown name gives a warning.
#'
#' | Name | Default | Meaning |
#' |---|---|---|
#' | `ftol`, `maxit`, `sigma`, `trace` | | as above |
#' | `xtol` | 1e-5 | relative step that ends a run whose residual has stopped falling |
#' | `btol` | 0.01 | Armijo's constant |
#' | `LM.param` | `"merit"` | the rule for \eqn{\nu} |
#' | `delta` | 1 | the power of the norm in that rule |
#'
#' The rule `"merit"` takes the norm of \eqn{\Phi}, `"jacmerit"` that of \eqn{J' \Phi}, and `"min"`
#' the smaller.
#' With `LM.param = "adaptive"` there is no line search, and \eqn{\nu} is a multiple of the norm of
#' \eqn{\Phi} that starts at `muinit` (0.01). A step is taken when its ratio of actual to predicted
#' decrease exceeds `p0` (1e-4). The multiple doubles below `p1` (0.25), and halves above `p2`
#' (0.75), down to `mumin` (1e-8).
#'
#' @section Checks of the answer:
#' A small residual is not enough for code 1. The solver also checks that no player is at a maximum
#' or a saddle, and that none gains by going on downhill, as it may where its cost is small or flat.
#' A point that fails has code 8. After a failure it looks for infeasible constraints, an unbounded
#' cost and a wrong derivative. Each finding gives a warning and joins `message`. The checks follow
#' slopes, so they do not see a better reply in another valley of a cost; [gne_solve()] does.
#'
#' @param init Numeric vector: the start `x`, then the multipliers of each player's own
#'   constraints, then those of the shared ones.
#' @param dimx Whole numbers: the count of variables of each player.
#' @param dimlam Whole numbers: the count of own constraints of each player.
#' @param dimmu Whole number: the count of shared constraints.
#' @param grobj Function `(z, i, j)`: the derivative of player `i`'s cost in `x[j]`.
#' @param heobj Function `(z, i, j, k)`: its second derivative in `x[j]` and `x[k]`. The solvers
#'   difference it when it is missing, as they do the derivatives of the constraints.
#' @param constr,grconstr,heconstr Functions `(z, i)`, `(z, i, j)` and `(z, i, j, k)`: the
#'   `dimlam[i]` own constraints of player `i`, and their derivatives. Without `constr` there are
#'   none.
#' @param joint,grjoint,hejoint Functions `(z)`, `(z, j)` and `(z, j, k)`: the `dimmu` shared
#'   constraints, and their derivatives. Without `joint` there are none.
#' @param arggrobj,argheobj,argconstr,arggrconstr,argheconstr,argjoint,arggrjoint,arghejoint Any
#'   object. Unless missing or `NULL`, it is passed whole as the last argument of its function.
#' @param compl,gcompla,gcomplb Functions `(a, b)`: a [complementarity] function and its two
#'   derivatives. In `GNE.nseq` the default is Fischer-Burmeister, and the derivatives are optional.
#' @param argcompl A further argument of these three, or a list of such arguments.
#' @param method String: `"Newton"` (the default), `"Broyden"` or `"Levenberg-Marquardt"`.
#' @param control Named list: see the sections on controls.
#' @param silent Logical: `FALSE` reports progress and caught errors.
#' @param ... The strings `global` and `xscalm`. `global` is a geometric or quadratic line search
#'   (`"gline"`, the default, or `"qline"`), `"none"`, or, for Newton and Broyden, Powell's or the
#'   double dogleg (`"pwldog"`, `"dbldog"`). `xscalm = "auto"` scales `z` by the Jacobian's columns.
#' @return A list of class `"GNE"`: `par` (all of `z`), `value` (the norm of \eqn{\Phi}), `counts`
#'   (of trial points and Jacobians), `iter`, `code`, `message` and `fvec` (\eqn{\Phi}).
#'
#' | `code` | Meaning |
#' |---|---|
#' | 1 | the residual is within `ftol` |
#' | 2 | the step is within `xtol`, but the residual is not within `ftol` |
#' | 3 | no better point was found |
#' | 4 | the iteration limit was reached |
#' | 5, 6, 7 | the Jacobian is ill-conditioned, singular, or unusable |
#' | 8 | the residual is small, but the point is no equilibrium |
#' | -10 | `chkjac` found a wrong entry |
#' | 100 | a callback failed or was not finite, or the options do not go together |
#'
#' With code 100 the numeric fields are `NA`. Then `cause` names the callback and player, `error`
#' holds the R condition, if any, and `last.par` the last iterate, if any.
#' @references Dennis and Schnabel (1996), *Numerical Methods for Unconstrained Optimization and
#'   Nonlinear Equations*. Facchinei, Fischer and Piccialli (2009), Generalized Nash equilibrium
#'   problems and Newton methods, *Mathematical Programming* 117.
#' @seealso [GNE()] for the other approaches, and `vignette("benchmark", package = "GNE")`.
#' @examples
#' # A duopoly with price 16 - x[1] - x[2] and x >= 0. The equilibrium is (16/3, 16/3).
#' grobj <- function(z, i, j) z[i] + (i == j) * (z[1] + z[2] - 16)
#' constr <- function(z, i) -z[i]
#' GNE.nseq(c(1, 1, 1, 1), dimx = c(1, 1), dimlam = c(1, 1), grobj = grobj, constr = constr)
#'
#' GNE.nseq(c(1, 1, 1, 1), c(1, 1), c(1, 1), grobj = grobj, constr = constr,
#'          compl = phiKK, argcompl = 1.5, method = "Broyden", global = "dbldog")$par
#' @export
GNE.nseq <- function(init, dimx, dimlam, grobj, arggrobj, heobj, argheobj, constr, argconstr,
                     grconstr, arggrconstr, heconstr, argheconstr, compl, gcompla, gcomplb,
                     argcompl, dimmu, joint, argjoint, grjoint, arggrjoint, hejoint, arghejoint,
                     method = "default", control = list(), silent = TRUE, ...) {
  run <- new_kkt_run(eval(nseq_arguments), "init", "SSR", order = 0)
  choose_phi(run, complete = TRUE)
  init <- as.double(init)
  settings <- semismooth_settings(method, control, list(...), length(init))
  evaluator <- function(wants_jacobian) {
    function(z) insist(run, .Call(C_classic_evaluate_semismooth, run, z, wants_jacobian))
  }
  solve_system(run, init, settings, .Call(C_classic_solve_semismooth, run, init, settings),
               list(residual = evaluator(FALSE), jacobian = evaluator(TRUE)),
               as_switch(silent, "silent"))
}
nseq_arguments <- argument_reader(GNE.nseq)

global_names <- c("none", "gline", "qline", "pwldog", "dbldog")

# `system` holds the residual and the Jacobian as R functions, for the control chkjac.
solve_system <- function(run, init, settings, expr, system, silent = TRUE) {
  if (!is.null(settings$refusal)) {
    return(failed_root(list(stage = "iterating", cause = settings$refusal), "Phi"))
  }
  copies <- if (settings$marquardt || isTRUE(settings$allowSingular != 0)) 4 else 2
  reserve_memory(run, copies * length(init)^2)
  if (isTRUE(settings$chkjac != 0)) {
    # A callback that fails here fails again in the solve, which reports it.
    is_wrong <- tryCatch(has_wrong_jacobian(system, init, settings), error = function(e) FALSE)
    if (is_wrong) {
      result <- root_result(stats::setNames(init, run$point_names), system$residual(init),
                            c(0, 1, 1), -10L, "User supplied Jacobian most likely incorrect")
      culprit <- find_wrong_derivative(run, init)
      if (!is.null(culprit)) warn("gne_derivative_warning", culprit)
      return(result)
    }
  }
  find_root(run, init, expr, "Phi", !settings$marquardt, silent)
}

# The options for C++. `refusal` is a reason to return code 100 at once.
semismooth_settings <- function(method, control, dots, size) {
  method <- match_method(method, c("Newton", "Broyden", "Levenberg-Marquardt"))
  marquardt <- method == "Levenberg-Marquardt"
  dots <- read_dots(dots, c("global", "xscalm", "jacobian"), tolerant = marquardt)
  global <- if (!is.null(dots$global)) match_choice(dots$global, global_names, "global")
  settings <- if (marquardt) marquardt_settings(control, global) else newton_settings(control, size)
  settings$global <- global
  c(settings, marquardt = marquardt, broyden = method == "Broyden",
    auto_scale = match_choice(dots$xscalm, c("fixed", "auto"), "xscalm") == "auto")
}

newton_settings <- function(control, size) {
  if (length(control) == 0) return(list())
  settings <- read_control(control, method_controls$newton)
  settings$refusal <- attr(settings, "unknown")
  settings$trace <- trace_level(settings$trace)
  # These values stand for the defaults.
  if (isTRUE(settings$maxit == 0)) settings$maxit <- NULL
  if (isTRUE(settings$stepmax <= 0)) settings$stepmax <- NULL
  if (isTRUE(settings$sigma <= 0 | settings$sigma >= 1)) settings$sigma <- NULL
  if (!is.null(settings$scalex)) settings$scalex <- read_scalex(settings$scalex, size)
  c(settings, read_first_radius(settings$delta))
}

read_scalex <- function(scalex, size) {
  if (!is.numeric(scalex) || !length(scalex) %in% c(1, size) || !all(is.finite(scalex))) {
    stop_input("control$scalex must hold one finite number for each entry of init.")
  }
  rep_len(as.double(ifelse(scalex == 0, 1, abs(scalex))), size)
}

read_first_radius <- function(delta) {
  if (!is.numeric(delta)) {
    if (is.character(delta)) delta <- tolower(delta)
    return(list(cauchy = match_choice(delta, c("newton", "cauchy"), "control$delta") == "cauchy"))
  }
  if (!is_number(delta) || !(delta > 0 || delta %in% c(-1, -2))) {
    stop_input("control$delta must be \"newton\", \"cauchy\", -2, -1 or a positive number.")
  }
  list(radius = max(delta, 0), cauchy = delta == -1)
}

marquardt_settings <- function(control, global) {
  settings <- read_control(control, method_controls$marquardt)
  rules <- c("merit", "jacmerit", "min", "adaptive")
  rule <- match_choice(settings$LM.param, rules, "control$LM.param")
  settings$LM.param <- rule
  settings$trace <- trace_level(settings$trace)
  if (!all(global %in% global_names[if (rule == "adaptive") 1 else 1:3])) {
    settings$refusal <- paste0("global = \"", global, "\" does not go with Levenberg-Marquardt ",
                               "and LM.param = \"", rule, "\"")
  }
  settings
}
