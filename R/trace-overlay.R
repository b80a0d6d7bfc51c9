# R dispatches only on a first argument, and some functions not at all. While a game is recorded,
# its functions find the versions in this overlay before R's own.

core_function <- function(name) get(name, asNamespace("stats"), mode = "function")

# Uses `traced` if an argument is traced, and R's own function otherwise.
when_traced <- function(name, traced) {
  plain <- core_function(name)
  force(traced)
  function(...) {
    values <- list(...)
    like <- first_traced(values)
    if (!is.null(like)) {
      return(
        if (length(like) < 64) traced(...) else unless_repeated(name, values, like, traced(...))
      )
    }
    # Functions of the Matrix package mask some of R's own.
    if (any(vapply(values, isS4, NA)) && isNamespaceLoaded("Matrix")) {
      return(get0(name, asNamespace("Matrix"), "function", ifnotfound = plain)(...))
    }
    plain(...)
  }
}

# The same, for a function that is written again here. R's own is run on the current numbers too:
# it gives the result its names and dimensions, and shows where a formula here does not apply.
checked_against_r <- function(name, traced) {
  plain <- core_function(name)
  known <- names(formals(traced))
  when_traced(name, function(...) {
    values <- list(...)
    given <- names(values)[nzchar(names(values))]
    if (!"..." %in% known && (anyNA(pmatch(given, known)) || length(values) > length(known))) {
      untraceable(name, Find(function(argument) is.na(pmatch(argument, known)), given))
    }
    result <- traced(...)
    if (!is.numeric(result) || name == "tapply" || any(vapply(values, isS4, NA))) {
      return(result)
    }
    if (!name %in% recorded_as_in_r) {
      result <- approximate(result)
    }
    conforming(result, do.call(plain, lapply(values, current_values), quote = TRUE), name)
  })
}

# These follow R to the last digit, or mark for themselves the entries where they do not.
recorded_as_in_r <- c(
  "%*%", "crossprod", "tcrossprod", "rowSums", "colSums", "rowMeans", "colMeans",
  "kronecker", "%x%", "findInterval", "cut"
)

conforming <- function(result, expected, name) {
  found <- current_values(result)
  if (length(found) != length(expected) || !is_defined_alike(found, expected)) {
    stop("`", name, "()` has no recorded form for these values", call. = FALSE)
  }
  in_shape_of(result, expected)
}

is_defined_alike <- function(found, expected) {
  # One pass that takes no memory settles the usual case.
  if (is.double(found) && is.double(expected) && is.finite(sum(found, expected))) {
    return(TRUE)
  }
  found <- as.vector(found)
  expected <- as.vector(expected)
  !any(!is.na(expected) & (is.na(found) | is.finite(found) != is.finite(expected)))
}

in_shape_of <- function(result, expected) {
  terms <- terms_of(result)
  shape <- attributes(expected)
  shape <- shape[names(shape) %in% c("dim", "dimnames", "names")]
  if (length(shape) == 0 && is.null(attributes(terms))) {
    return(result)
  }
  attributes(terms) <- shape
  if (is_traced(result)) from_terms(result, terms) else terms
}

# Player after player, a function often does the same to the whole of x. Then `result`, which is
# lazy, need not be recorded again.
unless_repeated <- function(name, values, like, result) {
  last_calls <- attr(attr(like, "tape"), "last_calls")
  if (is.null(last_calls)) {
    return(result)
  }
  if (!identical(last_calls[[name]]$values, values)) {
    last_calls[[name]] <- list(values = values, result = result)
  }
  last_calls[[name]]$result
}

# cbind() and rbind() label a vector with its variable's name.
binding <- function(bind) {
  function(..., deparse.level = 1) {
    values <- list(...)
    if (is.null(first_traced(values))) {
      return(bind(..., deparse.level = deparse.level))
    }
    if (deparse.level > 1) {
      untraceable("cbind", "deparse.level")
    }
    labels <- vapply(
      as.list(substitute(list(...)))[-1],
      function(e) if (is.name(e) && deparse.level == 1) as.character(e) else "",
      ""
    )
    if (!is.null(names(values))) {
      labels <- ifelse(nzchar(names(values)), names(values), labels)
    }
    rearrange(bind, stats::setNames(values, labels))
  }
}

traced_unlist <- function(x, recursive = TRUE, use.names = TRUE) {
  like <- first_traced(x, deep = TRUE)
  if (is.null(like) || is_traced(x)) {
    return(if (is.null(like)) unlist(x, recursive, use.names) else x)
  }
  if (!recursive && any(vapply(x, is.list, NA))) {
    return(do.call(combine_traced, c(x, use.names = use.names)))
  }
  with_terms <- function(value) if (is.list(value)) lapply(value, with_terms) else terms_of(value)
  from_terms(like, unlist(with_terms(x), use.names = use.names))
}

# What a test of type says of the numbers that a traced value stands for.
on_stand_in <- function(test) {
  force(test)
  function(x, ...) test(if (is_traced(x)) Re(terms_of(x)) else x, ...)
}

type_functions <- function() {
  tests <- c(
    "is.double",
    "is.atomic",
    "is.vector",
    "is.object",
    "class",
    "typeof",
    "mode",
    "storage.mode",
    "inherits",
    "attributes"
  )
  nan_tests <- c("is.na", "is.nan", "is.finite", "is.infinite", "anyNA")
  c(
    lapply(stats::setNames(nm = tests), function(name) on_stand_in(core_function(name))),
    lapply(stats::setNames(nm = nan_tests), function(name) seeing_hidden_nan(core_function(name)))
  )
}

# Plain numbers may stand for 0 * sqrt(x), which is NaN elsewhere.
seeing_hidden_nan <- function(test) {
  force(test)
  function(x, ...) {
    force(x)
    guard_domains(always = FALSE)
    test(x, ...)
  }
}

# No handler runs while a function is recorded, since it would take a failure to trace for an
# error of the model. The recording holds only where none would have been called.
without_handlers <- function(expr, classes) {
  if (length(classes) == 0) {
    return(expr)
  }
  outer <- tracing$handled
  tracing$handled <- c(outer, classes)
  on.exit({
    tracing$handled <- outer
    # This runs after a return() inside `expr` too.
    if (guard_domains() && any(c("warning", "simpleWarning", "condition") %in% classes)) {
      tracing$refusal <- "a warning about NaN goes to a handler, which has no recorded form"
    }
  })
  withCallingHandlers(expr, condition = function(condition) {
    if (inherits(condition, classes) && !inherits(condition, "error")) {
      tracing$refusal <- "a condition goes to a handler, which has no recorded form"
    }
  })
}

# warning() and message() do nothing, unless a handler may be waiting for them.
signalling <- function(name) {
  function(...) if (any(tracing$handled != "error")) untraceable(name) else invisible()
}

control_functions <- function(overlay) {
  quiet <- function(...) invisible()
  list(
    "::" = qualifying(overlay),
    tryCatch = function(expr, ..., finally) {
      if (!missing(finally)) {
        on.exit(finally)
      }
      without_handlers(expr, ...names())
    },
    withCallingHandlers = function(expr, ...) without_handlers(expr, ...names()),
    try = function(expr, ...) without_handlers(expr, "error"),
    cat = quiet,
    message = signalling("message"),
    warning = signalling("warning"),
    str = quiet,
    print = function(x, ...) invisible(x),
    gne_game = function(...) untraceable("gne_game"),
    gne_solve = function(...) untraceable("gne_solve"),
    .each = loop_values,
    .set_in_place = set_in_place
  )
}

# A version of `::` that finds the versions in `overlay` too.
qualifying <- function(overlay) {
  force(overlay)
  function(pkg, name) {
    package <- as.character(substitute(pkg))
    name <- as.character(substitute(name))
    if (is_overlaid(package, name, overlay)) overlay[[name]] else getExportedValue(package, name)
  }
}

is_overlaid <- function(package, name, overlay) {
  package %in%
    c("base", "stats", "utils", "methods", "Matrix", "GNE") &&
    exists(name, overlay, inherits = FALSE)
}

build_overlay <- function() {
  overlay <- new.env(parent = .BaseNamespaceEnv)
  moving <- c(
    "matrix",
    "array",
    "diag",
    "rep_len",
    "rep.int",
    "drop",
    "unname",
    "embed",
    "toeplitz",
    "structure"
  )
  replaced <- c(
    lapply(stats::setNames(nm = moving), function(name) rearranging(core_function(name))),
    list(
      identical = guarded_identical,
      all.equal = guarded_all_equal,
      c = combine_traced,
      as.vector = as_traced_vector,
      which.max = guarded_which_max,
      which.min = function(x) guarded_which_max(-x),
      rank = function(x, ...) rank(guarded_ranks(x), ...),
      split = traced_split
    )
  )
  rewritten <- c(matrix_functions(), distribution_functions(), statistics_functions())
  rewritten$seq <- traced_seq
  summaries <- c("sum", "prod", "max", "min", "range")
  list2env(
    envir = overlay,
    c(
      Map(when_traced, names(replaced), replaced),
      Map(checked_against_r, names(rewritten), rewritten),
      lapply(stats::setNames(nm = summaries), summarising),
      type_functions(),
      control_functions(overlay),
      list(
        "[<-" = replace_entries,
        "[[<-" = replace_entry,
        ifelse = traced_ifelse,
        cbind = binding(cbind),
        rbind = binding(rbind),
        unlist = traced_unlist,
        pmax = elementwise_extreme("max", pmax),
        pmin = elementwise_extreme("min", pmin),
        pmax.int = elementwise_extreme("max", pmax.int),
        pmin.int = elementwise_extreme("min", pmin.int),
        log = traced_log,
        vapply = traced_vapply
      )
    )
  )
  # These are written in R from the pieces above, so they only need to find the overlay first.
  for (name in c(
    "sapply",
    "mapply",
    "Map",
    "simplify2array",
    "replicate",
    "Reduce",
    "Filter",
    "apply",
    "sweep",
    "outer",
    "%o%",
    "append",
    "replace",
    "diag<-",
    "proportions",
    "prop.table",
    "marginSums",
    "mahalanobis",
    "ave",
    "unsplit",
    "Vectorize"
  )) {
    overlay[[name]] <- `environment<-`(core_function(name), overlay)
  }
  overlay$`split<-` <- `environment<-`(`split<-.default`, overlay)
  overlay
}

traced_seq <- function(from = 1, to, by, length.out, along.with) {
  if (nargs() == 1 && length(from) > 1) {
    return(seq_along(from))
  }
  if (!missing(along.with)) {
    if (nargs() == 1) {
      return(seq_along(along.with))
    }
    length.out <- length(along.with)
  }
  steps <- seq_steps(length.out)
  if (missing(by)) {
    by <- seq_spacing(from, to, steps, has_both_ends = !missing(from) && !missing(to))
  }
  if (missing(from) && !missing(to)) {
    return(as.double(to) - rev(steps) * as.double(by))
  }
  as.double(from) + steps * as.double(by)
}

seq_steps <- function(count) {
  if (missing(count) || is_traced(count)) {
    untraceable("seq")
  }
  seq_len(ceiling(count)) - 1
}

seq_spacing <- function(from, to, steps, has_both_ends) {
  if (has_both_ends) (to - from) / max(1, steps) else 1
}

traced_vapply <- function(X, FUN, FUN.VALUE, ..., USE.NAMES = TRUE) {
  FUN <- match.fun(FUN)
  values <- sapply(X, FUN, ..., simplify = FALSE, USE.NAMES = USE.NAMES)
  like <- first_traced(values)
  if (is.null(like)) {
    return(vapply(values, identity, FUN.VALUE, USE.NAMES = USE.NAMES))
  }
  from_terms(like, vapply(values, terms_of, FUN.VALUE + 0i, USE.NAMES = USE.NAMES))
}

traced_split <- function(x, f, ...) lapply(split(terms_of(x), f, ...), from_terms, like = x)

# Built on first use, from the R that is running.
overlay_cache <- new.env(parent = emptyenv())

tracing_tables <- function() {
  if (is.null(overlay_cache$pure)) {
    overlay <- overlay_cache$overlay <- build_overlay()
    overlay_cache$versions <- utils::hashtab()
    for (name in names(overlay)) {
      own <- get0(name, asNamespace("stats"), "function")
      if (!is.null(own) && !startsWith(name, "gne_")) {
        utils::sethash(overlay_cache$versions, own, overlay[[name]])
      }
    }
    pure <- stats::setNames(nm = pure_function_names())
    overlay_cache$pure <- list2env(lapply(pure, get, overlay))
  }
  overlay_cache
}

tracing_overlay <- function() tracing_tables()$overlay

# What stands for the function `f` in a recording, under whatever name the user keeps it; or NULL.
traced_version <- function(f) {
  if (isS4(f)) {
    is_mask <- inherits(f, "standardGeneric") && f@package %in% c("base", "stats", "Matrix")
    return(if (is_mask) tracing_overlay()[[f@generic]])
  }
  if (is.primitive(f) || isNamespace(environment(f))) {
    utils::gethash(tracing_tables()$versions, f)
  } else {
    traced_interpolator(f)
  }
}
