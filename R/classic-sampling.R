#' Draw a strictly feasible point
#'
#' Draws vectors until every entry of `constr(x, ...)` is negative. Each attempt is one call of R's
#' generator, so [set.seed()] makes the result reproducible.
#'
#' @param constr Function of a numeric vector: the constraints.
#' @param nvars Whole number: the length of that vector.
#' @param LB,UB Numeric vectors, recycled: the bounds of uniform draws, and the range that sets the
#'   default mean and spread of normal ones.
#' @param ... Passed to `constr`.
#' @param echo Logical: print the rejected vectors.
#' @param method String: `"unif"`, `"norm"`, or `"normcap"`, which is `"norm"` less the draws within
#'   distance 1 of `UB`.
#' @param control Named list: `mean` and `sd` of the normal draws, and `maxit` (1e6), the number of
#'   attempts after which the function stops with an error.
#' @return A numeric vector of length `nvars`.
#' @examples
#' set.seed(1)
#' rejection(function(x) sum(x^2) - 1, 2, LB = -1, UB = 1)
#' @export
rejection <- function(constr, nvars, LB = 0, UB = 1, ..., echo = FALSE,
                      method = c("unif", "norm", "normcap"), control = list()) {
  require_functions(list(constr = constr), "constr")
  check_control(nvars, list(test = function(n) are_sizes(n) && n >= 1 && n <= 1e8,
                            text = "a whole number from 1 to 1e8"), "argument nvars")
  method <- match_choice(method, c("unif", "norm", "normcap"), "method")
  echo <- as_switch(echo, "echo")
  control <- read_control(control, c(mean = "own", sd = "own", maxit = "positive"))
  draw <- new_sampler(nvars, as_numbers(LB, "LB"), as_numbers(UB, "UB"), method, control)
  attempts <- if (is.null(control$maxit)) 1e6 else control$maxit
  for (k in seq_len(attempts)) {
    x <- draw()
    is_capped <- method == "normcap" && sum((UB - x)^2) <= 1
    if (!is_capped && isTRUE(all(constr(x, ...) < 0))) return(x)
    if (echo) print(x)
  }
  stop_input("no feasible point in ", format(attempts, scientific = FALSE),
             " attempts: change LB and UB, or raise control$maxit.")
}

new_sampler <- function(size, lower, upper, method, control) {
  if (method == "unif") {
    if (length(upper - lower) == 0 || !all(is.finite(upper - lower) & lower <= upper)) {
      stop_input("arguments LB and UB must be finite, with LB <= UB.")
    }
    return(function() stats::runif(size, lower, upper))
  }
  center <- (lower + upper) / 2
  if (!is.null(control$mean)) center <- as_numbers(control$mean, "control$mean")
  spread <- (upper - lower) / (4 * stats::qnorm(0.975))
  if (!is.null(control$sd)) spread <- as_numbers(control$sd, "control$sd")
  if (length(center + spread) == 0 || !all(is.finite(center + spread) & spread >= 0)) {
    stop_input("LB and UB, or control$mean and control$sd, must give a finite mean and spread.")
  }
  function() stats::rnorm(size, center, spread)
}
