# The complementarity functions by family, and the choice of one for a run.

phi_catalogue <- list(
  FB = list(parts = list(phiFB, GrAphiFB, GrBphiFB)),
  pFB = list(parts = list(phipFB, GrAphipFB, GrBphipFB), parameters = "p", range = c(0, Inf)),
  rFB = list(parts = list(function(a, b) apply_phi("rFB", "value", a, b), GrAphiFB, GrBphiFB)),
  Min = list(parts = list(phiMin, GrAphiMin, GrBphiMin)),
  Man = list(parts = list(phiMan, GrAphiMan, GrBphiMan), parameters = c("f", "fprime")),
  LT = list(parts = list(phiLT, GrAphiLT, GrBphiLT), parameters = "q", range = c(1 + 1e-9, Inf)),
  KK = list(parts = list(phiKK, GrAphiKK, GrBphiKK), parameters = "lambda", range = c(0, 2 - 1e-9))
)
phi_part_names <- c("compl", "gcompla", "gcomplb")

#' A complementarity function with its derivatives
#'
#' Collects one family of [complementarity] functions and its parameters. The type `"rFB"` is
#' Fischer-Burmeister less the fourth root of the machine precision.
#'
#' @param type String: the family.
#' @inheritParams complementarity
#' @param x,object A `"compl.par"` object.
#' @param ... Ignored.
#' @return A list of class `"compl.par"`: `type`, the functions `fun`, `grA` and `grB`, and then the
#'   family's parameters, which are not bound into the functions.
#' @examples
#' family <- compl.par("KK", lambda = 1.5)
#' family$fun(1, 2, family$lambda)
#' summary(family)
#' @export
compl.par <- function(type = c("FB", "pFB", "rFB", "Min", "Man", "LT", "KK"), p, f, fprime, q,
                      lambda) {
  type <- match_choice(type, names(phi_catalogue), "type")
  family <- phi_catalogue[[type]]
  parameters <- eval(compl_par_arguments)[family$parameters]
  for (name in family$parameters) {
    if (type == "Man") require_functions(parameters, name) else as_numbers(parameters[[name]], name)
  }
  structure(c(list(type = type), stats::setNames(family$parts, c("fun", "grA", "grB")), parameters),
            class = "compl.par")
}
compl_par_arguments <- argument_reader(compl.par)

# The family of the package that has all the given `parts`; NULL if there is none.
recognize_phi <- function(parts) {
  for (type in names(phi_catalogue)) {
    own <- phi_catalogue[[type]]$parts
    matches <- TRUE
    for (k in 1:3) matches <- matches && (is.null(parts[[k]]) || identical(parts[[k]], own[[k]]))
    if (matches) return(type)
  }
}

# The family and its parameter if C++ can run it with these arguments, else NULL.
native_phi <- function(type, arguments) {
  family <- phi_catalogue[[type]]
  if (type == "Man" || length(arguments) != length(family$parameters)) return(NULL)
  if (length(arguments) == 0) return(list(family = type))
  parameter <- arguments[[1]]
  is_well_named <- all(names(arguments) %in% c("", family$parameters))
  if (!is_number(parameter) || !is_well_named) return(NULL)
  if (parameter < family$range[1] || parameter > family$range[2]) {
    warn("gne_complementarity_warning", "argcompl: ", family$parameters, " = ", parameter,
         " is outside the range of the family ", type, ", so a root may be no equilibrium.")
  }
  list(family = type, parameter = parameter)
}

# Fills in missing derivatives of the function parts[[1]] by central differences.
difference_phi <- function(parts) {
  phi <- parts[[1]]
  if (is.null(phi)) stop_input("missing compl argument.")
  slope <- function(f, at) {
    step <- 6e-6 * max(1e-3, abs(at))
    (f(at + step) - f(at - step)) / (2 * step)
  }
  if (is.null(parts[[2]])) parts[[2]] <- function(a, b) slope(function(t) phi(t, b), a)
  if (is.null(parts[[3]])) parts[[3]] <- function(a, b) slope(function(t) phi(a, t), b)
  parts
}

bind_phi_arguments <- function(part, arguments) {
  if (is.null(part) || length(arguments) == 0) return(part)
  do.call(function(...) function(a, b) part(a, b, ...), arguments, quote = TRUE)
}

# Leaves in `run` either a native family or functions of (a, b). With `complete`, a part that is
# missing is supplied.
choose_phi <- function(run, complete) {
  parts <- list(run$compl, run$gcompla, run$gcomplb)
  require_functions(run, NULL, phi_part_names)
  arguments <- run$argcompl
  if (!is.list(arguments)) arguments <- if (is.null(arguments)) list() else list(arguments)
  type <- recognize_phi(parts)
  native <- if (!is.null(type)) native_phi(type, arguments)
  run$native_phi <- native
  run$compl <- run$gcompla <- run$gcomplb <- run$argcompl <- NULL
  if (!is.null(native)) return(invisible())
  if (complete && !is.null(type)) parts <- phi_catalogue[[type]]$parts
  parts <- lapply(parts, bind_phi_arguments, arguments)
  if (complete) parts <- difference_phi(parts)
  for (k in 1:3) run[[phi_part_names[k]]] <- parts[[k]]
}
