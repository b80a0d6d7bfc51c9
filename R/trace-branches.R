# Decisions made on traced values. A comparison gives a plain TRUE or FALSE and leaves a guard,
# so that the game is recorded again where the answer changes. ifelse() keeps both sides instead.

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
  if (!is_traced(gap)) {
    return(get(relation, baseenv())(gap, 0))
  }
  .Call(C_trace_test, gap, classes_when_true[[relation]], TRUE)
}

testing <- function(...) {
  classes <- classes_of(...)
  function(x) .Call(C_trace_test, x, classes, FALSE)
}

# Comparing is what leaves the guards; the answer is known.
hold <- function(comparison) invisible(force(comparison))

guarded_floor <- function(x) {
  whole <- floor(current_values(x))
  hold(x >= whole & x < whole + 1)
  whole
}

# Ranks, from which order(), sort() and rank() follow.
guarded_ranks <- function(x) {
  values <- as.vector(current_values(x))
  rise <- diff(x[order(values)])
  hold(rise > 0 | rise == 0)
  rank(values, na.last = "keep", ties.method = "min")
}

guarded_which_max <- function(x) {
  best <- which.max(current_values(x))
  hold(x > x[[best]] | (x == x[[best]]))
  best
}

# Evaluates a test so that comparisons of traced values give traced indicators, 0 or 1.
indicator_of <- function(test, frame) {
  operator <- if (is.call(test) && is.name(test[[1]])) as.character(test[[1]]) else ""
  if (!operator %in% c("(", "!", "&", "|", "<", "<=", ">", ">=")) {
    return(eval(test, frame))
  }
  sides <- lapply(as.list(test)[-1], indicator_of, frame)
  if (operator == "(" || is.null(first_traced(sides))) {
    return(do.call(operator, sides))
  }
  a <- sides[[1]]
  b <- sides[[length(sides)]]
  switch(
    operator,
    "!" = 1 - a,
    "&" = a * b,
    "|" = a + b - a * b,
    ">" = gate(TRUE, a - b, 1),
    "<" = gate(TRUE, b - a, 1),
    ">=" = gate(FALSE, b - a, 1),
    "<=" = gate(FALSE, a - b, 1)
  )
}

# `value` where `condition > 0` is `when`, and 0 elsewhere, even where `value` is undefined.
gate <- function(when, condition, value) {
  if (!is_traced(condition) && !is_traced(value)) {
    return(ifelse((condition > 0) == when, value, 0))
  }
  record(if (when) "if_positive" else "unless_positive", condition, value)
}

traced_ifelse <- function(test, yes, no) {
  # Through `...`, the test's text belongs to another frame.
  if (!"..." %in% all.names(sys.call())) {
    test <- indicator_of(substitute(test), parent.frame())
  }
  if (is_traced(test)) {
    recycled <- function(side) rep(as.double(side), length.out = length(test))
    return(gate(TRUE, test, recycled(yes)) + gate(FALSE, test, recycled(no)))
  }
  values <- list(test, if (any(test != 0, na.rm = TRUE)) yes, if (any(test == 0, na.rm = TRUE)) no)
  if (is.null(first_traced(values))) ifelse(test, yes, no) else rearrange(ifelse, values)
}

comparison_methods <- function() {
  is_missing <- testing("nan")
  list(
    is.na = is_missing,
    is.nan = is_missing,
    anyNA = function(x, recursive = FALSE) any(is_missing(x)),
    is.finite = testing("negative", "zero", "positive"),
    is.infinite = testing("minus_infinity", "infinity"),
    as.logical = function(x, ...) as.vector(x != 0),
    as.integer = function(x, ...) as.integer(trunc(x)),
    xtfrm = guarded_ranks,
    median = function(x, ...) {
      mean(sort(x)[unique(c(floor((length(x) + 1) / 2), length(x) %/% 2 + 1))])
    }
  )
}
