#' The regularised best reply
#'
#' Maximises [gapNIR()] or [gapVIR()] over the `y` with `joint(y) <= 0`. The maximum is the gap
#' \eqn{V_\alpha(x)}, and a variational equilibrium is a fixed point of the maximiser
#' \eqn{y_\alpha(x)}.
#'
#' The method is sequential quadratic programming with BFGS updates. It starts from `x`, which need
#' not be feasible, uses no random numbers, and always works to full accuracy. It may try points on
#' the boundary, or just beyond a curved one: a cost that is not defined there should return `NaN`.
#' A problem without a solution is an error.
#'
#' @param x Numeric vector of length `sum(dimx)`.
#' @param argobj,argjoint,arggrobj,argjacjoint Any object. Unless missing or `NULL`, it is
#'   passed whole as the last argument of its function.
#' @inheritParams GNE.fpeq
#' @param echo Logical: print the maximiser too.
#' @param control Named list. `maxit` limits the iterations; with `joint` it is multiplied by
#'   `itmax`. The tolerances and other settings of [stats::optim()] and of barrier methods are
#'   accepted, and have no effect.
#' @param yinit `NULL`, or a numeric vector that begins with a strictly feasible start.
#' @param optim.method String: `"default"` or a method of [stats::optim()]. It has no effect.
#' @return A list: `par`, the maximiser; `value`, **minus** the gap; `counts` of evaluations;
#'   `convergence` (0 on success, 1 or, with `joint`, 7 at the iteration limit, 11 when no progress
#'   is possible); `message`; with `joint`, `outer.iterations` and `barrier.value` (always 0). The
#'   labels `optim.function` and `optim.method` are those that scripts for version 0.99-6 expect.
#' @examples
#' obj <- function(x, i) x[i] * (sum(x) - 16)
#' grobj <- function(x, i, j) x[i] + (i == j) * (sum(x) - 16)
#' cap <- function(x) sum(x) - 8
#' fpNIR(c(1, 2), c(1, 1), obj, joint = cap)$par
#' fpVIR(c(1, 2), c(1, 1), grobj = grobj, joint = cap, param = list(alpha = 3))$par
#' @export
fpNIR <- function(x, dimx, obj, argobj, joint, argjoint, grobj, arggrobj, jacjoint, argjacjoint,
                  param = list(), echo = FALSE, control = list(), yinit = NULL,
                  optim.method = "default") {
  best_reply(eval(inner_arguments), "NIR", param, echo, control, yinit, optim.method)
}

#' @rdname fpNIR
#' @export
fpVIR <- function(x, dimx, obj, argobj, joint, argjoint, grobj, arggrobj, jacjoint, argjacjoint,
                  param = list(), echo = FALSE, control = list(), yinit = NULL,
                  optim.method = "default") {
  best_reply(eval(inner_arguments), "VIR", param, echo, control, yinit, optim.method)
}

inner_arguments <- argument_reader(fpNIR)

match_optim_method <- function(method) {
  methods <- c("BFGS", "Nelder-Mead", "CG", "L-BFGS-B", "SANN", "Brent")
  if (identical(method, "default")) "BFGS" else match_choice(method, methods, "optim.method")
}

# The `...` of an outer solver: the inner problem's arguments, and `others`.
read_inner_dots <- function(dots, others = NULL) {
  dots <- read_dots(dots, c("yinit", "optim.method", others))
  match_optim_method(dots$optim.method)
  dots
}

# The options of the inner problem, for C++. `refusal` is a reason not to start.
inner_settings <- function(run, problem, alpha, control, control_name, yinit) {
  if (alpha < 0 || (alpha == 0 && problem == "VIR")) {
    stop_input("the weights in param must be positive.")
  }
  control <- read_control(control, method_controls$inner, control_name)
  settings <- list(problem = problem, alpha = alpha)
  rounds <- if (!is.null(run$joint)) control$itmax
  if (!is.null(control$maxit) || !is.null(rounds)) {
    settings$inner_maxit <- max(1, prod(if (is.null(control$maxit)) 100 else control$maxit, rounds))
  }
  if (!is.null(yinit)) {
    settings$yinit <- as_numbers(yinit, "yinit")[seq_len(run$size)]
    if (!all(is.finite(settings$yinit))) {
      stop_input("argument yinit must begin with ", run$size, " finite numbers.")
    }
    if (!is_strictly_feasible(run, settings$yinit)) {
      settings$refusal <- "initial value not feasible: joint(yinit) must be negative."
    }
  }
  reserve_memory(run, run$size * (4 * run$size + 4 * run$dimmu))
  settings
}

# Why the last inner problem of a run has no answer.
describe_inner_failure <- function(run) {
  switch(run$result$inner_status,
    infeasible = "no reply is feasible.",
    unbounded = "the best reply is unbounded.",
    undefined_failure(run)$cause
  )
}

solve_inner <- function(run, x, settings) {
  if (!is.null(settings$refusal)) stop_input(settings$refusal)
  if (!all(is.finite(x))) stop_input("the point must be finite.")
  raw <- insist(run, .Call(C_classic_solve_inner, run, x, settings))
  if (!is.finite(raw$value)) {
    cause <- if (is.null(run$finding)) describe_inner_failure(run) else describe_finding(run)
    stop_input(cause, class = "gne_no_reply_error")
  }
  raw
}

best_reply <- function(given, problem, param, echo, control, yinit, optim_method) {
  run <- new_gap_run(given, "x", if (problem == "NIR") "obj" else "grobj")
  optim_method <- match_optim_method(optim_method)
  settings <- inner_settings(run, problem, read_weights(param)[1], control, "control", yinit)
  raw <- solve_inner(run, as.double(given$x), settings)
  has_joint <- !is.null(run$joint)
  status <- if (raw$code == 1) "converged" else raw$inner_status
  if (as_switch(echo, "echo")) print(raw$par)
  c(
    list(par = raw$par, value = -raw$value,
         counts = c("function" = raw$inner_counts[1], gradient = raw$inner_counts[2]),
         convergence = switch(status, converged = 0L, limit = if (has_joint) 7L else 1L, 11L),
         message = switch(status, limit = "Iteration limit exceeded",
                          stalled = "No better point found; are the derivatives right?")),
    if (has_joint) list(outer.iterations = as.integer(raw$inner_counts[3]), barrier.value = 0),
    list(optim.function = if (has_joint) "constrOptim.nl" else "optim", optim.method = optim_method)
  )
}

# Runs `expr`, a call of an outer C++ solver. Returns its failure, or NULL.
attempt_outer <- function(run, init, settings, expr, silent) {
  if (!silent) print("init completed.")
  failure <- undefined_start(init)
  if (!is.null(settings$refusal)) failure <- list(cause = settings$refusal)
  if (is.null(failure)) failure <- attempt(run, expr)
  if (is.null(failure) && run$result$code == 100) {
    failure <- list(cause = describe_inner_failure(run))
  }
  if (!silent) if (is.null(failure)) print("computation completed.") else message(failure$cause)
  failure
}
