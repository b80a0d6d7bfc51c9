# The control lists of the classic solvers. Defaults live with the C++ options.

control_rules <- list(
  number = list(test = function(value) TRUE, text = "a number"),
  tolerance = list(test = function(value) value >= 0, text = "a non-negative number"),
  positive = list(test = function(value) value > 0 && value < Inf, text = "a positive number"),
  fraction = list(test = function(value) value > 0 && value < 1, text = "between 0 and 1"),
  share = list(test = function(value) value >= 0 && value <= 1, text = "from 0 to 1")
)

# Each method's controls, with their rules. "own" ones are checked by the method, or have no effect.
stopping_controls <- c(ftol = "tolerance", xtol = "tolerance", maxit = "tolerance",
                       trace = "number", echo = "own", echofile = "own")
method_controls <- list(
  newton = c(ftol = "tolerance", xtol = "tolerance", btol = "tolerance", maxit = "tolerance",
             sigma = "number", delta = "own", stepmax = "number", cndtol = "tolerance",
             allowSingular = "number", scalex = "own", chkjac = "number", trace = "number",
             dsub = "number", dsuper = "number"),
  marquardt = c(stopping_controls, LM.param = "own", delta = "tolerance", btol = "share",
                sigma = "fraction", muinit = "positive", mumin = "tolerance", p0 = "tolerance",
                p1 = "tolerance", p2 = "tolerance"),
  PR = c(stopping_controls, forcingpar = "share", zeta = "positive", btol = "share",
         sigma = "fraction", delta = "own"),
  AS = c(stopping_controls, theta = "fraction", radiusmin = "tolerance", radiusmax = "positive",
         reducmin = "share", reducred = "share", reducexp = "tolerance", radiusred = "fraction",
         radiusexp = "positive"),
  fixed_point = c(tol = "tolerance", maxit = "tolerance", echo = "number", trace = "number",
                  sigma = "tolerance", beta = "fraction", echofile = "own"),
  minimization = c(tol = "tolerance", maxit = "tolerance", trace = "number", REPORT = "own",
                   checkGrad = "own", stepinit = "own", echo = "own", echofile = "own"),
  inner = c(maxit = "tolerance", itmax = "tolerance", vapply(
    c("reltol", "abstol", "eps", "mu0", "sig0", "NMinit", "method", "trace", "REPORT", "ndeps",
      "parscale", "fnscale", "type", "lmm", "factr", "pgtol", "tol", "echo", "echofile"),
    function(name) "own", ""
  ))
)

check_control <- function(value, rule, name) {
  if (is.null(rule)) return(invisible())
  if (is.logical(value)) value <- as.double(value)
  if (!is_number(value) || !rule$test(value)) stop_input(name, " must be ", rule$text, ".")
}

# The entries of `control` that `rules` knows, checked. The others are named in a warning, and in
# the attribute "unknown".
read_control <- function(control, rules, name = "control") {
  if (length(control) == 0) return(list())
  if (!is.vector(control)) stop_input("argument ", name, " must be a list.")
  control <- as.list(control)
  control <- control[!vapply(control, is.null, NA)]
  labels <- if (is.null(names(control))) character(length(control)) else names(control)
  is_known <- labels %in% names(rules)
  for (label in labels[is_known]) {
    check_control(control[[label]], control_rules[[rules[[label]]]], paste0(name, "$", label))
  }
  if (all(is_known)) return(control)
  unknown <- paste0("unknown name in ", name, ": ",
                    describe_unknown(labels[!is_known], names(rules)))
  warn("gne_ignored_warning", unknown)
  structure(control[is_known], unknown = unknown)
}

# 0 to 3: how much each iteration prints.
trace_level <- function(...) min(max(0, ...), 3)
