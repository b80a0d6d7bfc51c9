# Arithmetic, mathematical functions and summaries of traced values.

utils::globalVariables(".Generic")

traced_ops <- function(e1, e2) {
  if (nargs() == 1) {
    return(e1 == 0)
  }
  switch(
    .Generic,
    "%%" = approximate(e1 - e2 * guarded_quotient(e1, e2)),
    "%/%" = guarded_quotient(e1, e2),
    "&" = (e1 != 0) & (e2 != 0),
    "|" = (e1 != 0) | (e2 != 0),
    compare_traced(.Generic, e1, e2)
  )
}

traced_math <- function(x, ...) {
  # A handler may be waiting for R's own warning.
  if (!is.null(tracing$handled)) {
    do.call(.Generic, lapply(list(x, ...), current_values))
  }
  switch(
    .Generic,
    log = if (...length() == 0) record("log", x) else traced_log(x, ..1),
    sign = traced_sign(x),
    tanpi = approximate(tan(pi * x)),
    digamma = record("psigamma", x, 0),
    trigamma = record("psigamma", x, 1),
    cumsum = .Call(C_trace_scan, "+", x),
    cumprod = .Call(C_trace_scan, "*", x),
    cummax = .Call(C_trace_scan, "max", x),
    cummin = .Call(C_trace_scan, "min", x),
    floor = guarded_floor(x),
    ceiling = -guarded_floor(-x),
    trunc = ifelse(x < 0, -1, 1) * guarded_floor(abs(x)),
    round = guarded_round(x, ...),
    record(.Generic, x)
  )
}

traced_log <- function(x, base) {
  if (missing(base)) {
    return(log(x))
  }
  if (!is_traced(x) && !is_traced(base)) {
    return(log(x, base))
  }
  if (is_traced(base)) approximate(log(x) / log(base)) else log_to_plain_base(x, base)
}

# R has functions of their own for the bases 2 and 10.
log_to_plain_base <- function(x, base) {
  if (!any(base %in% c(2, 10))) {
    return(log(x) / log(base))
  }
  if (length(base) > 1 || !is.null(attributes(base))) {
    return(approximate(log(x) / log(base)))
  }
  if (base == 2) log2(x) else log10(x)
}

traced_sign <- function(x) {
  if (may_break_tie(x)) {
    return((x > 0) - (x < 0) + 0)
  }
  record("if_positive", x) - record("if_positive", -x)
}

combine_any <- function(...) if (is.null(first_traced(list(...)))) c(...) else combine_traced(...)

summarise_traced <- function(generic, values, drop_missing) {
  only_finite <- generic == "range" && isTRUE(values[["finite"]])
  if (generic == "range") {
    values$finite <- NULL
  }
  # R adds up each argument first.
  if (generic == "sum" && length(values) > 1) {
    return(approximate(Reduce(`+`, lapply(values, sum, na.rm = drop_missing))))
  }
  x <- if (length(values) == 1) values[[1]] else rearrange(c, values)
  if (drop_missing || only_finite) {
    x <- x[if (only_finite) is.finite(x) else !is.na(x)]
  }
  if (!is_traced(x)) {
    return(get(generic, baseenv())(x))
  }
  switch(
    generic,
    sum = .Call(C_trace_total, x),
    prod = .Call(C_trace_fold, "*", x),
    max = ,
    min = .Call(C_trace_fold, generic, x),
    range = combine_any(min(x), max(x)),
    get(generic, baseenv())(x != 0)
  )
}

# A version of sum(), max() or the like that finds a traced value in any position.
summarising <- function(generic) {
  plain <- get(generic, baseenv())
  function(..., na.rm = FALSE) {
    values <- list(...)
    if (is.null(first_traced(values))) {
      if (isTRUE(na.rm)) {
        guard_domains(always = FALSE)
      }
      plain(..., na.rm = na.rm)
    } else {
      summarise_traced(generic, values, na.rm)
    }
  }
}

# pmax() and pmin().
elementwise_extreme <- function(operation, plain) {
  function(..., na.rm = FALSE) {
    values <- list(...)
    if (na.rm) {
      guard_domains(always = FALSE)
    }
    if (is.null(first_traced(values))) {
      return(plain(..., na.rm = na.rm))
    }
    extreme <- function(a, b) {
      if (na.rm) {
        a <- replace_entries(a, is.na(a), value = b[is.na(a)])
        b <- replace_entries(b, is.na(b), value = a[is.na(b)])
      }
      record(operation, a, b)
    }
    result <- Reduce(extreme, if (na.rm || length(values) > 2) recycled_alike(values) else values)
    is_bare <- function(value) is.null(attributes(terms_of(value)))
    if (is_bare(result) && is_bare(values[[1]])) {
      return(result)
    }
    in_shape_of(result, do.call(plain, lapply(values, current_values)))
  }
}

# Vectors without attributes, each as long as the longest; or all empty, if one is.
recycled_alike <- function(values) {
  sizes <- vapply(values, length, 0)
  size <- if (min(sizes) == 0) 0 else max(sizes)
  lapply(values, function(value) {
    if (length(value) == size) as.double(value) else rep(as.double(value), length.out = size)
  })
}

traced_mean <- function(x, trim = 0, na.rm = FALSE, ...) {
  if (na.rm) {
    x <- x[!is.na(x)]
  }
  if (trim > 0 && length(x) > 0) {
    if (trim >= 0.5 || anyNA(x)) {
      return(stats::median(x))
    }
    dropped <- floor(length(x) * trim)
    x <- sort(x)[(dropped + 1):(length(x) - dropped)]
  }
  as_in_r <- if (is_traced(x)) .Call(C_trace_mean, x) else mean(x)
  if (is.null(as_in_r)) approximate(sum(x)) / length(x) else as_in_r
}

traced_diff <- function(x, lag = 1L, differences = 1L, ...) {
  if (lag * differences >= (if (is.matrix(x)) nrow(x) else length(x))) {
    return(x[0])
  }
  for (round in seq_len(differences)) {
    earlier <- seq_len((if (is.matrix(x)) nrow(x) else length(x)) - lag)
    x <- if (is.matrix(x)) {
      x[earlier + lag, , drop = FALSE] - x[earlier, , drop = FALSE]
    } else {
      x[earlier + lag] - x[earlier]
    }
  }
  x
}

arithmetic_methods <- function() {
  list(
    # R finds a method of one operator sooner than that of its group.
    "+" = function(e1, e2) if (nargs() == 1) e1 else .Call(C_trace_apply, "+", e1, e2),
    "-" = function(e1, e2) {
      if (nargs() == 1) record("*", e1, -1) else .Call(C_trace_apply, "-", e1, e2)
    },
    "*" = function(e1, e2) .Call(C_trace_apply, "*", e1, e2),
    "/" = function(e1, e2) .Call(C_trace_apply, "/", e1, e2),
    "^" = function(e1, e2) .Call(C_trace_apply, "^", e1, e2),
    Ops = traced_ops,
    Math = traced_math,
    Summary = function(..., na.rm = FALSE) summarise_traced(.Generic, list(...), na.rm),
    diff = traced_diff,
    mean = traced_mean
  )
}
