# Decisions made on traced values. A comparison gives a plain TRUE or FALSE and leaves a guard,
# so that the game is recorded again where the answer changes.

# The bits of ValueClasses in src/graph/tape.h.
value_classes <- c(
  minus_infinity = 1L,
  negative = 2L,
  zero = 4L,
  positive = 8L,
  infinity = 16L,
  nan = 32L
)

classes_of <- function(...) sum(value_classes[c(...)])

classes_when_true <- local({
  below <- classes_of("minus_infinity", "negative")
  above <- classes_of("positive", "infinity")
  zero <- classes_of("zero")
  c(
    "<" = below,
    "<=" = below + zero,
    "==" = zero,
    "!=" = below + above,
    ">=" = above + zero,
    ">" = above
  )
})

compare_traced <- function(relation, a, b) {
  gap <- record("-", a, b)
  result <- if (is_traced(gap)) .Call(C_trace_compare, gap, classes_when_true[[relation]])
  if (!is.null(result) && !anyNA(result)) {
    return(result)
  }
  # The gap says nothing if it is NaN, as for Inf == Inf, or has cancelled, as for a != a.
  for (side in Filter(is_traced, list(a, b))) {
    if (may_be_undefined(side)) {
      .Call(C_trace_compare, side, classes_of("infinity"))
      .Call(C_trace_compare, side, classes_of("minus_infinity"))
    }
  }
  .Primitive(relation)(current_values(a), current_values(b))
}

testing <- function(...) {
  classes <- classes_of(...)
  function(x) .Call(C_trace_classify, x, classes)
}

# Makes the recording hold only where whatever has been computed so far stays finite, or stays
# undefined. Returns whether anything is NaN.
guard_domains <- function(always = TRUE) .Call(C_tape_guard_domains, tracing$tape, always)

# Comparing is what leaves the guards; the answer is known.
hold <- function(comparison) invisible(force(comparison))

# Holds `test()` on those entries of a list of values that no variable moves. Such a guard costs
# nothing in a solve or a proof.
hold_parameters <- function(values, test) {
  for (value in Filter(is_traced, values)) {
    hold(test(value[!c(.Call(C_trace_depends_on_variables, value))]))
  }
}

# For a function whose formula here treats NaN or Inf otherwise than R does.
require_finite <- function(name, x) {
  if (!all(is.finite(current_values(x)))) {
    stop("`", name, "()` has no recorded form for NA, NaN or Inf", call. = FALSE)
  }
  hold_parameters(list(x), function(value) abs(value) < Inf)
}

guarded_floor <- function(x) {
  whole <- floor(current_values(x))
  hold(x >= whole & x < whole + 1)
  whole
}

# Holds each entry strictly between its ends, or else where it is. How R rounds at an end, or
# within rounding of one, is then R's own affair.
hold_within <- function(x, low, high) {
  now <- current_values(x)
  margin <- 1e-12 * pmax(abs(low), abs(high))
  inside <- (now > low + margin & now < high - margin) %in% TRUE
  hold(x[inside] > (low + margin)[inside] & x[inside] < (high - margin)[inside])
  hold(x[!inside] == now[!inside])
}

guarded_round <- function(x, digits = 0) {
  if (is_traced(digits) || length(digits) != 1 || digits != round(digits)) {
    untraceable("round", "digits")
  }
  rounded <- round(current_values(x), digits)
  hold_within(x, rounded - 0.5 / 10^digits, rounded + 0.5 / 10^digits)
  rounded
}

guarded_quotient <- function(a, b) {
  if (any(is.infinite(current_values(b)))) {
    stop("`%%` and `%/%` have no recorded form for an infinite divisor", call. = FALSE)
  }
  whole <- current_values(a) %/% current_values(b)
  hold_within(a / b, whole, whole + 1)
  whole
}

# Ranks, from which order(), sort() and rank() follow.
guarded_ranks <- function(x) {
  values <- current_values(x)
  sorted <- as.double(x)[order(values, na.last = NA)]
  if (length(sorted) < max(2, length(x))) {
    hold(is.na(x))
  }
  hold(sorted[-1] > sorted[-length(sorted)] | sorted[-1] == sorted[-length(sorted)])
  rank(values, na.last = "keep", ties.method = "min")
}

guarded_which_max <- function(x) {
  best <- which.max(current_values(x))
  hold(if (length(best) == 0) is.na(x) else x > x[[best]] | x == x[[best]])
  best
}

guarded_identical <- function(x, y) {
  if (is.numeric(x) && is.numeric(y) && length(x) == length(y)) {
    hold(as.double(x) == as.double(y))
  }
  identical(current_values(x), current_values(y))
}

guarded_all_equal <- function(target, current, tolerance = sqrt(.Machine$double.eps)) {
  if (is.numeric(target) && is.numeric(current) && length(target) == length(current)) {
    differing <- which(as.double(target) != as.double(current))
    size <- mean(abs(target[differing]))
    error <- mean(abs(target[differing] - current[differing]))
    hold(error / (if (is.finite(size) && size > tolerance) size else 1) > tolerance)
  }
  all.equal(current_values(target), current_values(current), tolerance = tolerance)
}

guarded_median <- function(x, na.rm = FALSE, ...) {
  sorted <- sort(as.double(x))
  if (length(sorted) == 0 || (!na.rm && length(sorted) < length(x))) {
    return(NA_real_)
  }
  middle <- unique(c((length(sorted) + 1) %/% 2, length(sorted) %/% 2 + 1))
  mean(sorted[middle])
}

comparison_methods <- function() {
  is_missing <- testing("nan")
  list(
    is.na = is_missing,
    is.nan = function(x) is_missing(x) & is.nan(current_values(x)),
    anyNA = function(x, recursive = FALSE) any(is_missing(x)),
    is.finite = testing("negative", "zero", "positive"),
    is.infinite = testing("minus_infinity", "infinity"),
    as.logical = function(x, ...) as.vector(x != 0),
    as.integer = function(x, ...) as.integer(trunc(x)),
    xtfrm = guarded_ranks,
    sort = traced_sort,
    median = guarded_median
  )
}
