# Records a period's functions once, with the state as traced numbers, and repeats that recording in
# every state where its guards hold. That is far quicker than to record each state in R.
#
# The inputs of such a recording are the choices, the state, what was looked up by the state, and
# the parameters. A `pattern` holds what they stand for on the game's own recording: `varying` has a
# row for each state, and `fixed` is for the parameters.

most_patterns <- 24
most_lookups <- 256

# A list of rounds that cover all the states. Those that no pattern fits are recorded one by one.
record_states <- function(model, choices, p, like) {
  left <- seq_len(nrow(choices))
  rounds <- list()
  while (model$repeats && length(left) > 2 && length(rounds) < most_patterns) {
    is_last <- is_last_period(model, left)
    found <- catch_cause(repeat_pattern(model, left[is_last == is_last[1]], choices, p, like))
    if (!is.list(found) || length(found$rows) == 0) {
      break
    }
    rounds <- c(rounds, list(found$parts))
    left <- left[!left %in% found$rows]
  }
  c(rounds, if (length(left) > 0) play_each_state(model, left, choices, p, like))
}

# Records the first of `rows`. Returns those `rows` where that holds, and their `parts`.
repeat_pattern <- function(model, rows, choices, p, like) {
  pattern <- new.env(parent = emptyenv())
  pattern$like <- like
  pattern$varying <- cbind(choices[rows, , drop = FALSE], model$states[rows, , drop = FALSE])
  pattern$fixed <- as_like(like, c(numeric(), unlist(traced_leaves(p), use.names = FALSE)))
  pattern$fits <- rep(TRUE, length(rows))
  first <- current_values(as_like(like, unname(pattern$varying[1, ])))
  pattern$room <- length(first) + most_lookups
  pattern$inputs <- c(first, numeric(most_lookups), current_values(pattern$fixed))
  pattern$variables <- ncol(choices)
  tape <- pattern$tape <- .Call(C_tape_new, pattern$inputs, ncol(choices), NULL, FALSE)
  on.exit(.Call(C_tape_release, tape))

  own <- .Call(C_trace_inputs, tape, 0, first)
  terms <- matrix(terms_of(own), 1, dimnames = list(NULL, colnames(pattern$varying)))
  is_choice <- seq_along(first) <= ncol(choices)
  round <- new_round(
    model, rows[1], terms[, is_choice, drop = FALSE], on_other_tape(p, tape, pattern$room), own,
    terms[, !is_choice, drop = FALSE]
  )
  parts <- with_tape(
    tape, tracing$merges_branches, with_lookups(pattern, play_round(round)),
    model$period$lower, model$period$upper
  )

  pattern$varying <- pattern$varying[pattern$fits, , drop = FALSE]
  holds <- .Call(C_trace_repeat_guards, to_repeat(pattern))
  pattern$varying <- pattern$varying[holds, , drop = FALSE]
  rows <- rows[pattern$fits][holds]
  # All at once, since the parts have much in common.
  values <- lapply(parts, `[[`, "values")
  repeated <- terms_of(repeated_values(pattern, as_like(own, unlist(values, use.names = FALSE))))
  part <- rep.int(seq_along(values), lengths(values))
  parts[] <- lapply(seq_along(parts), function(k) {
    list(values = c(repeated[part == k, ]), state = rep(rows, each = length(values[[k]])))
  })
  list(rows = rows, parts = parts)
}

traced_leaves <- function(value) {
  if (is_parameter_list(value)) {
    return(lapply(value, traced_leaves))
  }
  if (is_traced(value)) terms_of(value)
}

# `params` with the inputs of `tape` after the first `skipped` in place of its traced numbers.
on_other_tape <- function(params, tape, skipped) {
  move <- function(value) {
    if (!is_traced(value)) {
      return(if (is_parameter_list(value)) map_keeping_attributes(value, move) else value)
    }
    skipped <<- skipped + length(value)
    .Call(C_trace_inputs, tape, skipped - length(value), terms_of(value))
  }
  move(params)
}

# A pattern as the routines that repeat it take it.
to_repeat <- function(pattern) {
  list(pattern$tape, pattern$like, as_like(pattern$like, pattern$varying), pattern$fixed)
}

# What a value of the pattern is on the game's recording: a matrix with a column for each state.
repeated_values <- function(pattern, value) .Call(C_trace_repeat, to_repeat(pattern), value)

# Evaluates `code` with a `[` and a `[[` that take a traced state as an index.
with_lookups <- function(pattern, code) {
  with_subscripts(is_traced, function(...) look_up(pattern, ...), code)
}

# Each number that is read from a table becomes an input of the pattern. Anything else is read in
# the first state, and the pattern then holds only where the indices are the same.
look_up <- function(pattern, subscript, table, indices) {
  if (any(vapply(indices, depends_on_variables, NA))) {
    return(do.call(subscript, c(list(table), indices)))
  }
  found <- do.call(subscript, c(list(table), lapply(indices, current_values)))
  entries <- entries_by_state(pattern, table, indices[!nzchar(names2(indices))], length(found))
  if (is.null(entries)) {
    for (index in Filter(is_traced, indices)) hold(index == current_values(index))
    return(found)
  }
  used <- ncol(pattern$varying)
  pattern$varying <- cbind(pattern$varying, t(entries))
  pattern$inputs[used + seq_along(found)] <- current_values(found)
  .Call(C_tape_set_inputs, pattern$tape, pattern$inputs, pattern$variables)
  .Call(C_trace_inputs, pattern$tape, used, terms_of(found))
}

names2 <- function(values) if (is.null(names(values))) character(length(values)) else names(values)

is_lookup_table <- function(table) {
  is.numeric(table) && !is.object(terms_of(table)) && !depends_on_variables(table)
}

# The terms of the `count` entries that the `indices` pick, with a column for each state; or NULL.
entries_by_state <- function(pattern, table, indices, count) {
  if (!is_lookup_table(table) || !count %in% seq_len(pattern$room - ncol(pattern$varying))) {
    return(NULL)
  }
  positions <- positions_by_state(pattern, terms_of(table), indices)
  # A table of plain numbers, or of parameters, is the same in all states.
  terms <- terms_of(
    if (is_traced(table)) .Call(C_trace_repeat_table, to_repeat(pattern), table) else table
  )
  if (length(terms) > length(table)) {
    positions <- positions + length(table) * (col(positions) - 1)
  }
  entries <- matrix(terms[c(positions)], ncol = ncol(positions))
  fits <- colSums(!is.finite(entries)) == 0
  if (!fits[1] || nrow(entries) != count) {
    return(NULL)
  }
  pattern$fits <- pattern$fits & fits
  entries[, !fits] <- entries[, 1]
  entries
}

# The positions in `table` of those entries, or NA where an index is out of its range.
positions_by_state <- function(pattern, table, indices) {
  is_paired <- length(indices) == 1 && identical(dim(indices[[1]])[-1], length(dim(table)))
  if (is_paired) {
    indices <- lapply(seq_along(dim(table)), function(k) indices[[1]][, k])
  }
  extents <- if (length(indices) == 1) length(table) else dim(table)
  positions <- matrix(1, 1, nrow(pattern$varying))
  for (k in seq_along(indices)) {
    places <- places_by_state(pattern, indices[[k]], extents[k], dimnames(table)[[k]])
    own <- rep(seq_len(nrow(places)), each = if (is_paired) 1 else nrow(positions))
    earlier <- rep_len(seq_len(nrow(positions)), length(own))
    offsets <- (places[own, , drop = FALSE] - 1) * prod(extents[seq_len(k - 1)])
    positions <- positions[earlier, , drop = FALSE] + offsets
  }
  positions
}

places_by_state <- function(pattern, index, extent, labels) {
  if (!is_traced(index)) {
    places <- stats::setNames(seq_len(extent), labels)[index]
    return(matrix(places, length(places), nrow(pattern$varying)))
  }
  repeated <- repeated_values(pattern, index)
  places <- current_values(repeated)
  hold(repeated == places)
  replace(trunc(places), which(places < 1 | places >= extent + 1), NA)
}
