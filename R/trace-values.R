# Traced values: what the user's functions get in place of numbers while they are recorded.
# src/bindings/game/traced_value.h describes their form.

is_traced <- function(x) inherits(x, "gne_traced")

# The first traced value in a list, or NULL.
first_traced <- function(values, deep = FALSE) .Call(C_trace_find, values, deep)

terms_of <- function(x) .Call(C_trace_terms, x)

# A value on the same recording as `like`.
from_terms <- function(like, terms) .Call(C_trace_wrap, like, terms)

record <- function(operation, a, b = 1) .Call(C_trace_apply, operation, a, b)

# Marks a result whose last digits may differ from R's, because R computes it in another way.
approximate <- function(x) .Call(C_trace_approximate, x)

# Whatever is decided from these numbers must be guarded by a comparison of the traced values.
current_values <- function(x) .Call(C_trace_values, x)

depends_on_variables <- function(x) is_traced(x) && any(.Call(C_trace_depends_on_variables, x))

# Whether a whole-number choice may put `x` at exactly 0 in R, and not in the recording.
may_break_tie <- function(x) any(.Call(C_trace_may_break_tie, x))

may_be_undefined <- function(x) {
  if (is_traced(x)) any(.Call(C_trace_may_be_undefined, x)) else !all(is.finite(x))
}

untraceable <- function(name, argument = NULL) {
  detail <- if (!is.null(argument)) paste0(" for this `", argument, "`")
  stop("`", name, "()` has no recorded form", detail, call. = FALSE)
}

# Applies a function that only moves entries about, such as cbind(), to traced values.
rearrange <- function(move, values) {
  from_terms(first_traced(values), do.call(move, lapply(values, terms_of)))
}

rearranging <- function(move) {
  force(move)
  function(...) {
    values <- list(...)
    # R warns when it reads a term as a plain number. Any other warning comes with the numbers too.
    refuse_count <- function(warning) {
      plain <- lapply(values, \(value) if (is_traced(value)) current_values(value) else value)
      if (!inherits(tryCatch(do.call(move, plain), warning = identity), "warning")) {
        stop("a traced value was used as a count or a size", call. = FALSE)
      }
    }
    withCallingHandlers(rearrange(move, values), warning = refuse_count)
  }
}

subscript_traced <- function(x, i, ...) {
  if (missing(i)) {
    return(if (nargs() <= 2) x else from_terms(x, terms_of(x)[, ...]))
  }
  if (nargs() > 2) {
    return(from_terms(x, terms_of(x)[i, ...]))
  }
  quick <- .Call(C_trace_subscript, x, i)
  if (is.null(quick)) from_terms(x, terms_of(x)[i]) else quick
}

# `x` or `value` is traced.
assign_traced <- function(x, ..., value) {
  terms <- terms_of(x)
  terms[...] <- terms_of(value)
  from_terms(if (is_traced(x)) x else value, terms)
}

replace_entries <- function(x, ..., value) {
  if (is_traced(x) || (is_traced(value) && !is.list(x))) {
    return(assign_traced(x, ..., value = value))
  }
  x[...] <- if (is_traced(value) && !is.data.frame(x)) as.list(value) else value
  x
}

replace_entry <- function(x, ..., value) {
  if (is.list(x) || is.environment(x) || (!is_traced(x) && !is_traced(value))) {
    x[[...]] <- value
    return(x)
  }
  if (is.null(x)) {
    replace_entry(list(), ..., value = value)
  } else {
    assign_traced(x, ..., value = value)
  }
}

combine_traced <- function(..., recursive = FALSE, use.names = TRUE) {
  values <- list(...)
  if (recursive) {
    return(traced_unlist(values, use.names = use.names))
  }
  result <- if (any(vapply(values, is.list, NA))) {
    do.call(c, lapply(values, function(value) if (is_traced(value)) as.list(value) else value))
  } else {
    rearrange(c, values)
  }
  if (use.names) result else unname(result)
}

reading <- function(accessor) {
  force(accessor)
  function(x) accessor(terms_of(x))
}

setting <- function(setter) {
  force(setter)
  function(x, value) from_terms(x, setter(terms_of(x), value))
}

as_plain_vector <- function(x, ...) {
  if (is.null(dim(x)) && is.null(names(x))) x else from_terms(x, as.vector(terms_of(x)))
}

as_traced_list <- function(x, ...) lapply(as.list(terms_of(x)), from_terms, like = x)

# This is no method, since R's own `[<-` would call one again and again to get a plain vector.
as_traced_vector <- function(x, mode = "any") {
  switch(
    mode,
    any = from_terms(x, as.vector(terms_of(x))),
    list = as_traced_list(x),
    numeric = ,
    double = as_plain_vector(x),
    untraceable("as.vector", "mode")
  )
}

structure_methods <- function() {
  list(
    "[" = subscript_traced,
    "[[" = function(x, ...) from_terms(x, terms_of(x)[[...]]),
    "[<-" = replace_entries,
    "[[<-" = replace_entry,
    length = function(x) .Call(C_trace_length, x),
    names = reading(names),
    dim = reading(dim),
    dimnames = reading(dimnames),
    is.matrix = reading(is.matrix),
    is.array = reading(is.array),
    "length<-" = setting(`length<-`),
    "names<-" = setting(`names<-`),
    "dim<-" = setting(`dim<-`),
    "dimnames<-" = setting(`dimnames<-`),
    c = combine_traced,
    rep = rearranging(rep),
    t = rearranging(t),
    aperm = rearranging(aperm),
    as.matrix = rearranging(as.matrix),
    as.array = rearranging(as.array),
    head = rearranging(utils::head),
    tail = rearranging(utils::tail),
    as.double = as_plain_vector,
    as.list = as_traced_list,
    as.character = function(x, ...) untraceable("as.character"),
    as.data.frame = function(x, ..., nm = deparse1(substitute(x))) {
      columns <- as.data.frame(terms_of(x), ..., nm = nm)
      structure(
        lapply(columns, from_terms, like = x),
        class = "data.frame",
        row.names = attr(columns, "row.names")
      )
    },
    is.numeric = function(x) TRUE,
    print = function(x, ...) cat("<", length(x), " traced numbers>\n", sep = "")
  )
}

# Registered here, and not in NAMESPACE, because the class is no part of the interface.
.onLoad <- function(libname, pkgname) {
  methods <- c(structure_methods(), arithmetic_methods(), comparison_methods())
  for (generic in names(methods)) {
    home <- switch(generic, head = , tail = "utils", median = "stats", "base")
    registerS3method(generic, "gne_traced", methods[[generic]], envir = asNamespace(home))
  }
  Map(registerS3method, names(open_factor_methods()), "gne_open_factor", open_factor_methods())
}
