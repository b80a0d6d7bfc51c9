# Compares supplied derivatives with differences.

# Each derivative, and the function that it differentiates.
derivative_sources <- c(grobj = "obj", heobj = "grobj", grconstr = "constr", heconstr = "grconstr",
                        grjoint = "joint", hejoint = "grjoint", jacjoint = "joint")

# Whether `slope` is clearly not that of `f` at `at`, where `f` is `center`. A slope between the
# two one-sided differences passes, so a kink does.
is_wrong_slope <- function(f, at, center, slope) {
  step <- 1e-6 * max(1, abs(at))
  center <- as.numeric(center)
  ahead <- (as.numeric(f(at + step)) - center) / step
  if (length(slope) != 1) slope <- slope[seq_along(center)]
  noise <- 1e-3 * abs(ahead) + (1e-13 * abs(center) + 1e-12) / step
  excess <- abs(as.numeric(slope) - ahead) - noise
  if (!any(excess > 0, na.rm = TRUE)) return(FALSE)
  behind <- (center - as.numeric(f(at - step))) / step
  any(excess > 2 * abs(ahead - behind), na.rm = TRUE)
}

# A large game is only sampled.
most_tried_indices <- 25

# The leading indices with which to try the derivative `name`: (i), (i, j), (j) or none.
leading_indices <- function(name, owners) {
  unique(lapply(spread_indices(length(owners), most_tried_indices), function(j) {
    c(if (!endsWith(name, "joint")) owners[j], if (startsWith(name, "he")) j)
  }))
}

# The callback `name` as a function of z and any last index, with its `leading` indices fixed.
fix_indices <- function(run, name, leading) {
  f <- with_companion(run, name)
  switch(length(leading) + 1,
    f,
    function(z, ...) f(z, leading, ...),
    function(z, ...) f(z, leading[1], leading[2], ...)
  )
}

# The indices of the first wrong entry of the derivative `name` at `z`, or NULL.
find_wrong_entry <- function(run, name, z) {
  owners <- rep(seq_along(run$dimx), run$dimx)
  for (leading in leading_indices(name, owners)) {
    value <- fix_indices(run, derivative_sources[[name]], leading)
    slope <- supplied <- fix_indices(run, name, leading)
    if (name == "jacjoint") slope <- function(z, k) matrix(supplied(z), run$dimmu)[, k]
    # A script may define grobj for a player's own variables only.
    variables <- if (name == "grobj") which(owners == leading) else seq_along(owners)
    center <- value(z)
    for (k in variables[spread_indices(length(variables), most_tried_indices)]) {
      if (is_wrong_slope(function(t) value(replace(z, k, t)), z[[k]], center, slope(z, k))) {
        return(c(leading, k))
      }
    }
  }
}

find_wrong_phi_slope <- function(run) {
  for (pair in list(c(2, 1), c(1, 2), c(-1, 0.5))) {
    a <- pair[1]
    b <- pair[2]
    value <- run$compl(a, b)
    if (is_wrong_slope(function(t) run$compl(t, b), a, value, run$gcompla(a, b))) return("gcompla")
    if (is_wrong_slope(function(t) run$compl(a, t), b, value, run$gcomplb(a, b))) return("gcomplb")
  }
}

describe_wrong_derivative <- function(run, z) {
  for (name in names(derivative_sources)) {
    source <- derivative_sources[[name]]
    if (is.null(run[[name]]) || is.null(run[[source]])) next
    entry <- find_wrong_entry(run, name, stats::setNames(z, run$point_names))
    if (is.null(entry)) next
    shown <- if (name == "jacjoint") "z" else c("z", entry)
    return(paste0(name, "(", toString(shown), ") is not the derivative of ", source, "."))
  }
  name <- if (!is.null(run$compl)) find_wrong_phi_slope(run)
  if (!is.null(name)) paste(name, "is not the derivative of compl.")
}

# A sentence that names a wrong derivative, or NULL. The functions may fail at the probes.
find_wrong_derivative <- function(run, z) {
  tryCatch(suppressWarnings(describe_wrong_derivative(run, z)), error = function(e) NULL)
}

# The control chkjac: prints the entries of the Jacobian that forward differences contradict,
# within the band of `control`, and returns whether there are any.
has_wrong_jacobian <- function(system, z, control) {
  residual <- system$residual(z)
  jacobian <- matrix(system$jacobian(z), length(z))
  band <- vapply(c("dsub", "dsuper"), function(side) {
    if (isTRUE(control[[side]] >= 0)) control[[side]] else Inf
  }, 0)
  wrong <- 0
  for (j in seq_along(z)) {
    step <- sqrt(.Machine$double.eps) * (1 + abs(z[j]))
    column <- (system$residual(replace(z, j, z[j] + step)) - residual) / step
    is_off <- abs(jacobian[, j] - column) > .Machine$double.eps^0.25 * max(abs(column))
    for (i in which(is_off & seq_along(z) - j <= band[1] & j - seq_along(z) <= band[2])) {
      cat(sprintf("Jacobian[%d, %d] is %g, but differences give %g\n",
                  i, j, jacobian[i, j], column[i]))
      if ((wrong <- wrong + 1) == 10) return(TRUE)
    }
  }
  wrong > 0
}
