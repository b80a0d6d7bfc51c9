# Checks of the classic interface's arguments, made once before any work.

# An argument is needed only with the one that it belongs to.
argument_owners <- c(dimlam = "constr", grconstr = "constr", heconstr = "constr", dimmu = "joint",
                     grjoint = "joint", hejoint = "joint", jacjoint = "joint")

# A call that, evaluated in the frame of `f`, lists the arguments that have no default. One that is
# missing or not needed is NULL, and stays unevaluated, as scripts for 0.99-6 rely on. `...` holds
# further conditions of need. The call is built once, because a small solve takes only microseconds.
argument_reader <- function(f, ...) {
  conditions <- eval(substitute(alist(...)))
  defaults <- formals(f)
  names <- setdiff(names(defaults)[as.character(defaults) == ""], "...")
  reader <- function(name) {
    value <- bquote(if (!missing(.(as.name(name)))) .(as.name(name)))
    owner <- if (name != "argcompl") sub("^arg", "", name)
    owner <- setdiff(intersect(c(owner, argument_owners[name]), names), name)
    if (length(owner) > 0) value <- bquote(if (!is.null(.(reader(owner)))) .(value))
    if (name %in% names(conditions)) bquote(if (.(conditions[[name]])) .(value)) else value
  }
  as.call(c(quote(list), lapply(stats::setNames(nm = names), reader)))
}

# The choice that `value` abbreviates. The whole vector of choices, or NULL, means the first.
match_choice <- function(value, choices, name) {
  if (is.null(value) || identical(value, choices)) return(choices[1])
  if (is.factor(value)) value <- as.character(value)
  position <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(position)) {
    stop_input("argument ", name, " should be one of ", toString(dQuote(choices, FALSE)), ".")
  }
  choices[position]
}

match_method <- function(method, choices) {
  if (identical(method, "default")) choices[1] else match_choice(method, choices, "method")
}

are_sizes <- function(value) {
  is.numeric(value) && all(is.finite(value) & value >= 0 & value == round(value))
}

as_switch <- function(value, name) {
  if (!(is.logical(value) || is.numeric(value)) || length(value) != 1 || is.na(value)) {
    stop_input("argument ", name, " must be TRUE or FALSE.")
  }
  value != 0
}

as_numbers <- function(value, name) {
  if (!is.numeric(value) && !is.logical(value)) {
    stop_input("argument ", name, " must be a numeric vector, not ", class(value)[1], ".")
  }
  as.double(value)
}

as_dimx <- function(dimx) {
  if (length(dimx) == 0) stop_input("argument dimx must describe at least one player.")
  if (!are_sizes(dimx) || sum(dimx) == 0) {
    stop_input("argument dimx must hold non-negative whole numbers, not all zero.")
  }
  as.double(dimx)
}

require_functions <- function(given, required, optional = NULL) {
  for (name in c(required, optional)) {
    if (!is.function(given[[name]]) && (!is.null(given[[name]]) || name %in% required)) {
      stop_input("argument ", name, " must be a function.")
    }
  }
}

# Splits the arguments in `...` into those named, or abbreviated, in `known`, and the rest.
split_dots <- function(dots, known) {
  if (length(dots) == 0) return(list(known = list()))
  labels <- if (is.null(names(dots))) character(length(dots)) else names(dots)
  position <- pmatch(labels, known)
  list(known = stats::setNames(dots[!is.na(position)], known[position[!is.na(position)]]),
       unused = labels[is.na(position)])
}

# The arguments in `...` that are `known`. Any other is an error or, if `tolerant`, a warning.
read_dots <- function(dots, known, tolerant = FALSE) {
  parts <- split_dots(dots, known)
  if (length(parts$unused) > 0) {
    text <- paste0("unused argument ", describe_unknown(parts$unused, known))
    if (tolerant) warn("gne_ignored_warning", text) else stop_input(text)
  }
  parts$known
}

# "maxiter (did you mean maxit?)."
describe_unknown <- function(unknown, known) {
  hints <- vapply(unknown, function(name) {
    if (is.na(name) || name == "") return("without a name")
    distance <- utils::adist(name, known, ignore.case = TRUE)
    if (min(distance) > nchar(name) / 2) return(name)
    paste0(name, " (did you mean ", known[which.min(distance)], "?)")
  }, "")
  paste0(toString(hints), ".")
}
