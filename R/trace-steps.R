# Step functions of traced values: findInterval(), cut(), and the entry of a table that they pick.
# Tariffs and rebates are written with them. They are recorded as gates, so that one recording
# holds on every step, and a proof is possible.

# Beyond this many steps, gates cost more than recording the game again where a guard fails.
most_gated_steps <- 500

# 1 where the relation holds and 0 elsewhere: traced if it can be, and else guarded.
counted_test <- function(relation, a, b) test_as_number(open_comparison(relation, a, b)) + 0

# nolint start: object_name_linter. R's own arguments have these names.
traced_interval <- function(x, vec, rightmost.closed = FALSE, all.inside = FALSE,
                            left.open = FALSE) {
  count <- length(vec)
  if (count > most_gated_steps || count < 2 * all.inside) {
    return(guarded_interval(x, vec, rightmost.closed, all.inside, left.open))
  }
  x <- as.double(x)
  hold(vec[-1] >= vec[-count])
  is_strict <- rep(left.open, count)
  if (rightmost.closed) {
    is_strict[if (left.open) 1 else count] <- !left.open
  }
  passes <- function(k) counted_test(if (is_strict[k]) ">" else ">=", x, vec[[k]])
  counted <- if (all.inside) seq_len(count)[-c(1, count)] else seq_len(count)
  Reduce(`+`, lapply(counted, passes), rep(as.double(all.inside), length(x)))
}

traced_cut <- function(x, breaks, labels = NULL, include.lowest = FALSE, right = TRUE, ...) {
  if (length(breaks) < 2) {
    untraceable("cut", "breaks")
  }
  breaks <- breaks[order(breaks)]
  passed <- traced_interval(x, breaks, include.lowest, FALSE, right)
  cut_plain <- function(x) cut(x, current_values(breaks), labels, include.lowest, right, ...)
  if (!is_traced(passed)) {
    return(cut_plain(current_values(x)))
  }
  last <- length(breaks) - 1
  outside <- gate(FALSE, passed, NA) + gate(TRUE, passed - last, NA)
  interval <- traced_interval(x, breaks, FALSE, TRUE, right) + outside
  if (isFALSE(labels)) {
    return(interval)
  }
  # The end of an interval that it includes gives its label.
  open_factor(interval, cut_plain(current_values(breaks)[seq_len(last) + right]))
}
# nolint end

# The factor or text `values[interval]`, for a traced `interval`. It is an environment, so that
# whatever has no method here fails, and the game is then recorded with a real factor and guards.
open_factor <- function(interval, values) {
  parts <- list2env(list(interval = interval, values = values), parent = emptyenv())
  structure(parts, levels = levels(values), class = "gne_open_factor")
}

open_factor_methods <- function() {
  as_number <- function(convert) {
    function(x, ...) {
      numbers <- convert(x$values)
      if (isTRUE(all(numbers == seq_along(numbers)))) {
        return(x$interval)
      }
      by_index(x$interval, length(numbers), function(k) numbers[k])
    }
  }
  list(
    as.double = as_number(as.double),
    as.integer = as_number(as.integer),
    as.character = function(x, ...) open_factor(x$interval, as.character(x$values)),
    length = function(x) length(x$interval),
    is.na = function(x) is.na(x$interval)
  )
}

# `entry(k)` for the whole part k of `index`, from 1 to `count`; and NA beyond.
by_index <- function(index, count, entry) {
  if (count > most_gated_steps || may_break_tie(index)) {
    untraceable("[", "index")
  }
  # An index below 1 would drop entries, which no gate can do. One that is not finite gives NA.
  picks_one <- classes_of("positive", "infinity", "minus_infinity", "nan")
  if (!all(.Call(C_trace_compare, index - 0.5, picks_one), na.rm = TRUE)) {
    untraceable("[", "index")
  }
  from <- function(k, value) gate(FALSE, k - index, value)
  step <- function(k) from(k, gate(TRUE, k + 1 - index, entry(k)))
  Reduce(`+`, lapply(seq_len(count), step), from(count + 1, NA) + gate(TRUE, 1 - index, NA))
}

is_open_index <- function(index) is_traced(index) || inherits(index, "gne_open_factor")

# `subscript(x, ...)` for a list of `indexes`, of which some may be traced.
pick_entries <- function(subscript, x, indexes) {
  place <- Position(is_open_index, indexes)
  if (is.na(place)) {
    return(do.call(subscript, c(list(x), indexes)))
  }
  index <- indexes[[place]]
  choices <- seq_len(if (length(indexes) == 1) length(x) else dim(x)[place])
  if (!is_traced(index)) {
    choices <- index$values
    index <- index$interval
  }
  by_index(as.double(index), length(choices), function(k) {
    entry <- pick_entries(subscript, x, replace(indexes, place, list(choices[k])))
    is_one_shape <- is.null(dim(x)) || (length(index) == 1 && length(indexes) > 1)
    if (!is.numeric(entry) || !is_one_shape) untraceable("[", "index")
    entry
  })
}

# Evaluates `code` while the overlay lets a traced value be an index. That slows all indexing, so it
# is tried only for a game that could not be recorded without.
with_traced_indexes <- function(code) with_subscripts(is_open_index, pick_entries, code)

# The smallest k of n numbers are those of n - 1 with the last inserted. In that form the minimiser
# knows their sum to be concave. Names would tell the order, so with them it is guarded.
traced_sort <- function(x, decreasing = FALSE, ...) {
  is_plain <- all(length(x) %in% 2:100, is.null(names(x)), ...length() == 0)
  if (!all(is_plain, tracing$merges_branches, depends_on_variables(x)) || anyNA(x)) {
    return(sort.default(x, decreasing, ...))
  }
  tracing$has_merged <- TRUE
  earlier <- if (decreasing) "max" else "min"
  later <- if (decreasing) "min" else "max"
  x <- as.double(x)
  sorted <- x[1]
  for (n in seq_along(x)[-1]) {
    pushed <- c(x[n], record(later, sorted, x[n]))
    sorted <- c(record(earlier, sorted, pushed[-n]), pushed[n])
  }
  sorted
}
