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
    labels <- vapply(
      as.list(substitute(list(...)))[-1],
      function(e) if (is.name(e)) as.character(e) else "",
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
    return(do.call(combine_traced, x))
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
  c(
    lapply(stats::setNames(nm = tests), function(name) on_stand_in(core_function(name))),
    list(
      identical = when_traced("identical", function(x, y, ...) {
        is.numeric(x) && is.numeric(y) && length(x) == length(y) && isTRUE(all(x == y))
      }),
      all.equal = when_traced("all.equal", function(target, current, tolerance = 1.5e-8, ...) {
        size <- mean(abs(target))
        mean(abs(target - current)) <= tolerance * (if (size > tolerance) size else 1)
      })
    )
  )
}

control_functions <- function(overlay) {
  quiet <- function(...) invisible()
  qualified <- function(pkg, name) {
    package <- as.character(substitute(pkg))
    name <- as.character(substitute(name))
    if (is_overlaid(package, name, overlay)) overlay[[name]] else getExportedValue(package, name)
  }
  list(
    "::" = qualified,
    # A handler would take a failure to trace for an error of the model.
    tryCatch = function(expr, ..., finally) {
      if (!missing(finally)) {
        on.exit(finally)
      }
      expr
    },
    try = function(expr, ...) expr,
    cat = quiet,
    message = quiet,
    warning = quiet,
    str = quiet,
    print = function(x, ...) invisible(x),
    gne_game = function(...) untraceable("gne_game"),
    gne_solve = function(...) untraceable("gne_solve"),
    .each = loop_values,
    .set_in_place = set_in_place
  )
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
    matrix_functions(),
    distribution_functions(),
    statistics_functions(),
    list(
      c = combine_traced,
      which.max = guarded_which_max,
      which.min = function(x) guarded_which_max(-x),
      rank = function(x, ...) rank(guarded_ranks(x), ...),
      seq = traced_seq,
      split = traced_split
    )
  )
  summaries <- c("sum", "prod", "max", "min", "range")
  list2env(
    envir = overlay,
    c(
      Map(when_traced, names(replaced), replaced),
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
        pmax.int = elementwise_extreme("max", pmax),
        pmin.int = elementwise_extreme("min", pmin),
        log = function(x, base) if (missing(base)) log(x) else log(x) / log(base),
        vapply = function(X, FUN, FUN.VALUE, ...) {
          if (length(X) == 0) vapply(X, FUN, FUN.VALUE, ...) else overlay$sapply(X, FUN, ...)
        }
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

traced_seq <- function(from, to, length.out) {
  if (missing(to)) seq_along(from) else from + (to - from) * seq(0, 1, length.out = length.out)
}

traced_split <- function(x, f, ...) lapply(split(terms_of(x), f, ...), from_terms, like = x)

# Built on first use, from the R that is running.
overlay_cache <- new.env(parent = emptyenv())

tracing_overlay <- function() {
  if (is.null(overlay_cache$overlay)) {
    overlay_cache$overlay <- build_overlay()
  }
  overlay_cache$overlay
}
