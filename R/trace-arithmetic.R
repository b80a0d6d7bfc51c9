# Arithmetic, mathematical functions and summaries of traced values.

utils::globalVariables(".Generic")

traced_ops <- function(e1, e2) {
  if (nargs() == 1) {
    return(switch(.Generic, "-" = record("*", e1, -1), "+" = e1, e1 == 0))
  }
  switch(
    .Generic,
    "+" = ,
    "-" = ,
    "*" = ,
    "/" = ,
    "^" = .Call(C_trace_apply, .Generic, e1, e2),
    "%%" = e1 - e2 * floor(e1 / e2),
    "%/%" = floor(e1 / e2),
    "&" = (e1 != 0) & (e2 != 0),
    "|" = (e1 != 0) | (e2 != 0),
    compare_traced(.Generic, e1, e2)
  )
}

traced_math <- function(x, ...) {
  switch(
    .Generic,
    log = if (...length() == 0) record("log", x) else record("log", x) / log(..1),
    log2 = log(x) / log(2),
    log10 = log(x) / log(10),
    sign = record("if_positive", x) - record("if_positive", -x),
    acos = pi / 2 - asin(x),
    acosh = log(x + sqrt(x^2 - 1)),
    atanh = (log1p(x) - log1p(-x)) / 2,
    sinpi = sin(pi * x),
    cospi = cos(pi * x),
    tanpi = tan(pi * x),
    digamma = record("psigamma", x, 0),
    trigamma = record("psigamma", x, 1),
    cumsum = .Call(C_trace_scan, "+", x),
    cumprod = .Call(C_trace_scan, "*", x),
    cummax = .Call(C_trace_scan, "max", x),
    cummin = .Call(C_trace_scan, "min", x),
    floor = guarded_floor(x),
    ceiling = -guarded_floor(-x),
    trunc = ifelse(x < 0, -1, 1) * guarded_floor(abs(x)),
    round = guarded_floor(x * 10^c(..., 0)[[1]] + 0.5) / 10^c(..., 0)[[1]],
    record(.Generic, x)
  )
}

combine_any <- function(...) if (is.null(first_traced(list(...)))) c(...) else combine_traced(...)

summarise_traced <- function(generic, values, drop_missing) {
  x <- if (length(values) == 1) values[[1]] else rearrange(c, values)
  if (drop_missing) {
    x <- x[!is.na(x)]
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
      plain(..., na.rm = na.rm)
    } else {
      summarise_traced(generic, values, na.rm)
    }
  }
}

# pmax() and pmin().
elementwise_extreme <- function(operation, plain) {
  function(..., na.rm = FALSE) {
    Reduce(
      function(a, b) {
        if (is_traced(a) || is_traced(b)) record(operation, a, b) else plain(a, b, na.rm = na.rm)
      },
      list(...)
    )
  }
}

traced_diff <- function(x, lag = 1L, differences = 1L, ...) {
  for (round in seq_len(differences)) {
    earlier <- seq_len(max(0, NROW(x) - lag))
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
    Ops = traced_ops,
    Math = traced_math,
    Summary = function(..., na.rm = FALSE) summarise_traced(.Generic, list(...), na.rm),
    diff = traced_diff,
    mean = function(x, trim = 0, na.rm = FALSE, ...) {
      if (trim != 0) {
        untraceable("mean", "trim")
      }
      if (na.rm) {
        x <- x[!is.na(x)]
      }
      sum(x) / length(x)
    }
  )
}
