#' Solve a game as a fixed point
#'
#' Solves \eqn{x = y_\alpha(x)}, where \eqn{y_\alpha} is the regularised best reply of [fpNIR()] or
#' [fpVIR()]. The game has shared constraints only, and the answer is a variational equilibrium.
#'
#' | `method` | Next iterate |
#' |---|---|
#' | `"pure"` | \eqn{y(x)} |
#' | `"UR"` | a step towards \eqn{y(x)} of length `stepfunc(k)` (Uryasev and Rubinstein) |
#' | `"vH"` | such a step, by a line search on the gap (von Heusinger and Kanzow) |
#' | `"RRE"`, `"MPE"` | reduced rank or minimal polynomial extrapolation |
#' | `"SqRRE"`, `"SqMPE"` | the same extrapolation applied twice |
#'
#' With a gap merit the run ends when the gap is within `tol`. The gap is quadratic near a solution,
#' so the default leaves an error of about 1e-3 in `x`. The extrapolating methods then sharpen `x`
#' by one extrapolation of order up to 5, which shows in the inner counts only.
#'
#' With `merit = "FP"` the run ends when
#' \eqn{y(x) - x} is within `tol`, and the extrapolations are squared and safeguarded.
#'
#' With `"VIR"`, \eqn{y(x)} is a projected gradient step of length \eqn{1 / \alpha}, so `alpha`
#' should be about as large as the second derivatives of the costs.
#'
#' @inheritSection GNE.nseq Checks of the answer
#' @param init Numeric vector of length `sum(dimx)`: the start.
#' @param dimx Whole numbers: the count of variables of each player.
#' @param obj Function `(x, i)`: the cost of player `i`. `"VIR"` does not need it.
#' @param grobj Function `(x, i, j)`: its derivative in `x[j]`, for any position `j` in `x`. The
#'   fixed-point functions difference it for `"NIR"` when it is missing.
#' @param heobj Function `(x, i, j, k)`: its second derivative in `x[j]` and `x[k]`. Only the
#'   gradient in `x` of the `"VIR"` gap uses it.
#' @param joint Function `(x)`: the shared constraints, `<= 0`. Without it there are none.
#' @param jacjoint Function `(x)`: their Jacobian, one row per constraint; differenced when missing.
#' @param argobj,arggrobj,argheobj,argjoint,argjacjoint Any object. Unless missing or `NULL`, it is
#'   passed whole as the last argument of its function.
#' @param method String: see Details. The default is `"MPE"`.
#' @param problem String: `"NIR"`, the Nikaido-Isoda gap, or `"VIR"`, that of the variational
#'   inequality.
#' @param merit String: the gap (`"NI"` with `"NIR"`, `"VI"` with `"VIR"`), or the residual, `"FP"`.
#' @param order.method Number from 1 to 3: the order of the extrapolation. It is lowered to
#'   `sum(dimx)` if that is less.
#' @param control.outer Named list: `tol` (1e-6); `maxit` (100), which with `"FP"` counts
#'   evaluations of \eqn{y} and may be called `maxiter`; `echo` or `trace` (0; 1 to 3 print the
#'   iterations); and for `"vH"` the sufficient decrease `sigma` (0.9) and the reduction factor
#'   `beta` (0.5).
#' @param control.inner Named list: the `control` of [fpNIR()].
#' @param silent Logical: `FALSE` reports progress and caught errors.
#' @param param Named list. The weight \eqn{\alpha} is its `alpha`, else its `beta`, else 0.1.
#' @param stepfunc Function `(k)`: the step of `"UR"`, such as [decrstep5()].
#' @param argstep Any object: if given, the second argument of `stepfunc`.
#' @param ... `yinit` and `optim.method`, as in [fpNIR()].
#' @return A list of class `"GNE"`: `par`; `value`, the merit there; `outer.counts`, of \eqn{y} and
#'   of the gap; `outer.iter`, the first of these; `code`; `inner.iter` and `inner.counts`, totals
#'   over the inner problems; and `message`. The code is 1 on success, 2 when the iterates stall, 4
#'   at the limit, 6 when they diverge, with the last point at which \eqn{y} was found, and 8 or
#'   100 as in [GNE.nseq()].
#' @references von Heusinger and Kanzow (2009), Relaxation methods for generalized Nash equilibrium
#'   problems with inexact line search, *Journal of Optimization Theory and Applications* 143.
#'   Varadhan and Roland (2008), Simple and globally convergent methods for accelerating the
#'   convergence of any EM algorithm, *Scandinavian Journal of Statistics* 35.
#' @examples
#' # A duopoly under a shared cap: the equilibrium is (4, 4).
#' obj <- function(x, i) x[i] * (sum(x) - 16)
#' cap <- function(x) sum(x) - 8
#' GNE.fpeq(c(1, 2), c(1, 1), obj, joint = cap)
#' GNE.fpeq(c(1, 2), c(1, 1), obj, joint = cap, method = "pure", merit = "FP")$par
#' @export
GNE.fpeq <- function(init, dimx, obj, argobj, grobj, arggrobj, heobj, argheobj, joint, argjoint,
                     jacjoint, argjacjoint, method = "default", problem = c("NIR", "VIR"),
                     merit = c("NI", "VI", "FP"), order.method = 1, control.outer = list(),
                     control.inner = list(), silent = TRUE, param = list(), stepfunc, argstep,
                     ...) {
  given <- eval(fpeq_arguments)
  problem <- match_choice(problem, gap_problems, "problem")
  outer <- fixed_point_settings(method, problem, merit, order.method, control.outer)
  if (outer$method == "UR") {
    if (missing(stepfunc)) stop_input("missing parameters for UR method: stepfunc is needed.")
    require_functions(list(stepfunc = stepfunc), "stepfunc")
    given$stepfunc <- if (missing(argstep)) stepfunc else function(k) stepfunc(k, argstep)
  }
  run <- new_gap_run(given, "init", if (problem == "NIR") "obj" else "grobj")
  dots <- read_inner_dots(list(...))
  settings <- c(outer, inner_settings(run, problem, read_weights(param)[1], control.inner,
                                      "control.inner", dots$yinit))
  init <- as.double(init)
  failure <- attempt_outer(run, init, settings,
                           .Call(C_classic_solve_fixed_point, run, init, settings),
                           as_switch(silent, "silent"))
  result <- if (is.null(failure)) {
    fixed_point_result(run$result)
  } else {
    failed_result(fixed_point_fields, later_error_message(failure$cause, "fixed-point"),
                  failure, run)
  }
  add_findings(result, run, result$par)
}
fpeq_arguments <- argument_reader(GNE.fpeq, heobj = FALSE, stepfunc = FALSE, argstep = FALSE)

fixed_point_methods <- c("pure", "UR", "vH", "RRE", "MPE", "SqRRE", "SqMPE")
fixed_point_fields <- c("par", "value", "outer.counts", "outer.iter", "code", "inner.iter",
                        "inner.counts", "message")

fixed_point_settings <- function(method, problem, merit, order, control) {
  method <- match_method(method, union("MPE", fixed_point_methods))
  merit <- match_choice(merit, c("NI", "VI", "FP"), "merit")
  if (merit != "FP" && !startsWith(problem, merit)) {
    stop_input("wrong merit function: \"", merit, "\" does not go with problem \"", problem, "\".")
  }
  if (method == "vH" && merit == "FP") stop_input("incompatible method and merit arguments.")
  if (!is_number(order) || order < 1 || order > 3) {
    stop_input("wrong order argument. order.method must be 1, 2 or 3.")
  }
  rules <- c(method_controls$fixed_point, if (merit == "FP") c(maxiter = "tolerance"))
  settings <- read_control(control, rules, "control.outer")
  if (!is.null(settings[["maxiter"]])) settings[["maxit"]] <- settings[["maxiter"]]
  settings$trace <- trace_level(settings$trace, settings[["echo"]])
  c(settings, method = method, use_gap = merit != "FP", order = order)
}

fixed_point_result <- function(raw) {
  if (raw$counts[3] > 0) {
    warn("gne_extrapolation_warning", "an extrapolation was not finite; plain steps replaced it.")
  }
  message <- switch(as.character(raw$code),
    "1" = "Merit function near zero",
    "2" = "The iterates have stalled, but not at a verified fixed point",
    "9" = "The iterates diverge; a larger alpha or a shorter step may hold them",
    "Iteration limit exceeded"
  )
  code <- if (raw$code == 9) 6L else raw$code
  values <- list(raw$par, raw$value, c(fn = raw$counts[1], merit = raw$counts[2]), raw$counts[1],
                 code, raw$inner_counts[3],
                 c("function" = raw$inner_counts[1], gradient = raw$inner_counts[2]), message)
  structure(values, names = fixed_point_fields, class = "GNE")
}
