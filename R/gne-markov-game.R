# The functions of a game over time. Each of its players is a player of the period in one state, who
# has the period's cost plus the discounted value of what follows. The values have no owner, and
# their conditions equate them to those totals.

# Every function of such a game is a call of this one, so saved games need it by this name.
over_states <- function(model, role, x, p, i = NULL) {
  like <- first_traced(c(x, list(p)), deep = TRUE)
  if (role == "outputs") {
    return(play_outputs(model, choice_matrix(model, x), p, like))
  }
  outcome <- remembered_outcome(model, x, p, like, is_first = role == "costs")
  switch(
    role,
    costs = as_like(like, c(t(outcome$totals))),
    conditions = conditions_over_states(model, outcome, x, like),
    shared = as_like(like, padded_rows(outcome$shared, -1)),
    shared_equalities = as_like(like, padded_rows(outcome$shared_equalities, 0)),
    {
      state <- as.integer(sub(".* ", "", i))
      player <- match(i, agent_names(player_ids(model$period), state))
      as_like(like, outcome[[paste(role, player)]][[state]])
    }
  )
}

agent_names <- function(players, states) {
  paste(players, "in state", rep(states, each = length(players)))
}

# The period's variables, as terms or plain numbers, with a row for each state.
choice_matrix <- function(model, x) {
  matrix(unlist(lapply(x[names(x) != "value"], terms_of), use.names = FALSE), nrow(model$states))
}

conditions_over_states <- function(model, outcome, x, like) {
  blocks <- unowned_blocks(model$period[["vars"]])
  conditions <- lapply(block_positions(blocks), function(columns) {
    as_like(like, c(outcome$conditions[, columns]))
  })
  if (!is.null(x[["value"]])) {
    conditions$value <- as.double(x$value) - as_like(like, c(outcome$totals))
  }
  conditions
}

# A list of rows by state as one vector, the states varying fastest. `filler` is a row that holds.
padded_rows <- function(rows, filler) {
  sizes <- lengths(rows)
  table <- matrix(filler, length(rows), max(sizes))
  table[cbind(rep.int(seq_along(rows), sizes), sequence(sizes))] <- unlist(rows)
  c(table)
}

# The functions of a game are called one after the other, and some once for each player, but one
# pass over the states serves them all.
last_outcome <- new.env(parent = emptyenv())

# Between two solves, a function that could not be copied may have changed.
forget_outcome <- function() last_outcome$kept <- NULL

remembered_outcome <- function(model, x, p, like, is_first) {
  last <- last_outcome$kept
  is_same_game <- identical(list(model, p), list(last$model, last$p))
  if (is_same_game && !is_first && identical(x, last$x)) {
    return(last$outcome)
  }
  choices <- choice_matrix(model, x)
  values <- if (is.null(x[["value"]])) model$values else unname(x$value)
  # A player who tries other choices changes one state only. The first is always played again, which
  # shows up a function that gives other values each time.
  is_update <- is_same_game && is.null(like) && identical(values, last$values)
  if (is_update) {
    rows <- union(1L, which(rowSums(choices != last$choices) > 0))
    coefficients <- last$coefficients
  } else {
    rows <- seq_len(nrow(choices))
    coefficients <- spline_coefficients(model$index, model$splines, values)
  }
  outcome <- outcome_in_states(model, rows, choices, coefficients, p, like)
  if (is_update) {
    outcome <- Map(with_states_replaced, last$outcome, outcome, list(rows))
  }
  last_outcome$kept <- mget(c("model", "x", "p", "choices", "values", "coefficients", "outcome"))
  outcome
}

with_states_replaced <- function(whole, part, rows) {
  if (is.list(whole)) whole[rows] <- part else whole[rows, ] <- part
  whole
}

# For each of `rows`, the players' `totals` and the `conditions` as rows of matrices, and each kind
# of constraint as an entry of a list.
outcome_in_states <- function(model, rows, choices, coefficients, p, like) {
  check_discount_range(p$discount, model$horizon)
  parts <- joined_rounds(if (is.null(like)) {
    play_each_state(model, rows, choices, p, like)
  } else {
    record_states(model, choices, p, like)
  })
  outcome <- lapply(parts[roles_of(parts) %in% constraint_roles], function(part) {
    split_by_number(part$values, match(part$state, rows), length(rows))
  })
  if (!is.null(parts[["conditions"]])) {
    outcome$conditions <- matrix(parts$conditions$values, length(rows), byrow = TRUE)
  }
  moves <- possible_moves(model, parts, like)
  if (!is.null(like)) {
    refuse_missing_moves(model, moves)
  }
  check_probabilities(model, moves, parts, choices)
  check_moves(model, moves, is_recorded = !is.null(like))
  ahead <- interpolated(interpolation(model$index, model$splines, moves$to), coefficients)
  # The recording goes on past the range of the grid, but no answer may rest on that.
  if (is.null(like)) {
    ahead[leaves_grid(model, moves), ] <- NaN
  }
  expected <- row_sums(moves$probability * ahead, match(moves$from, rows), length(rows))
  discounts <- rep(rep(p$discount, length.out = ncol(expected)), each = length(rows))
  totals <- as_like(like, period_costs(parts, length(rows))) + discounts * expected
  c(list(totals = terms_of(totals)), outcome)
}

roles_of <- function(parts) sub(" .*", "", names(parts))

period_costs <- function(parts, count) {
  parts <- parts[roles_of(parts) %in% c("cost", "costs")]
  do.call(cbind, lapply(unname(parts), function(part) matrix(part$values, count, byrow = TRUE)))
}

# On a recording, the comparisons leave guards, so that a later discount is checked too.
check_discount_range <- function(discount, horizon) {
  if (!isTRUE(all(discount >= 0))) {
    stop_input("`discount` must be numbers of at least 0.")
  }
  if (is.infinite(horizon) && any(discount >= 1)) {
    stop_input(
      "`discount` must be below 1, or the values have no limit; or give a finite `horizon`."
    )
  }
}

# The moves that may happen: the state that each is `from`, its `probability`, and in `to` a vector
# for each column of the states.
possible_moves <- function(model, parts, like) {
  probability <- parts[["next probability"]]
  kept <- which(probability$values != 0 | is.na(probability$values))
  entries <- function(name) as_like(like, parts[[paste("next", name)]]$values[kept])
  from <- probability$state[kept]
  to <- lapply(stats::setNames(nm = model$moving), entries)
  if (is.finite(model$horizon)) {
    to$period <- model$states[from, "period"] + 1
  }
  list(
    from = from,
    to = to,
    probability = entries("probability"),
    states = unique(probability$state)
  )
}

moved_by_choices <- function(values) {
  if (is_traced(values)) .Call(C_trace_depends_on_variables, values) else logical(length(values))
}

# A move may be undefined at some choices, but a recording shows one that is at all.
refuse_missing_moves <- function(model, moves) {
  entries <- c(moves$to[model$moving], list(probability = moves$probability))
  for (name in names(entries)) {
    move <- match(TRUE, is.na(current_values(entries[[name]])) & !moved_by_choices(entries[[name]]))
    if (!is.na(move)) {
      refuse_state(model, moves$from[move], "`transition` gives NA or NaN for `", name, "`.")
    }
  }
}

# Choices that break the period's constraints need not give probabilities, as when those of a
# player's actions do not yet sum to 1. A recording shows which probabilities no choice moves.
check_probabilities <- function(model, moves, parts, choices) {
  chances <- current_values(moves$probability)
  sums <- row_sums(chances, moves$from, nrow(model$states))
  negative <- moves$from[which(chances < -1e-7)]
  odd <- c(negative, moves$states[which(abs(sums[moves$states] - 1) > 1e-6)])
  if (length(odd) == 0) {
    return(invisible())
  }
  excused <- if (is.complex(choices)) {
    moves$from[moved_by_choices(moves$probability)]
  } else {
    infeasible_states(model, parts, choices)
  }
  state <- setdiff(odd, excused)[1]
  if (!is.na(state)) {
    fault <- if (state %in% negative) {
      paste("a negative probability,", format(min(chances[moves$from == state]), digits = 7))
    } else {
      paste("probabilities that sum to", format(sums[state], digits = 7), "and not to 1")
    }
    at <- if (is.double(choices)) paste0(", at ", choice_text(model$period, choices[state, ]))
    refuse_state(model, state, "`transition` gives ", fault, at, ".")
  }
}

choice_text <- function(period, choices) {
  entries_line(seq_along(choices), stats::setNames(choices, variable_names(period)), 4)
}

infeasible_states <- function(model, parts, choices) {
  period <- model$period
  broken_by <- function(part, kind) {
    excess <- if (kind %in% c("constraints", "shared")) part$values else abs(part$values)
    if (kind == "conditions") {
      free <- which(is.na(variable_owners(period)))
      at <- t(choices[unique(part$state), free, drop = FALSE])
      excess <- abs(at - clamp(at - part$values, period$lower[free], period$upper[free]))
    }
    part$state[!(excess <= 1e-8) %in% TRUE]
  }
  limits <- parts[roles_of(parts) %in% c(constraint_roles, "conditions")]
  unlist(Map(broken_by, limits, roles_of(limits)), use.names = FALSE)
}

# Every next state must be a row, except along the columns that have splines.
check_moves <- function(model, moves, is_recorded) {
  index <- model$index
  now <- lapply(moves$to, current_values)
  places <- Map(match_level, now, index$levels[names(now)])
  for (column in names(now)) {
    is_chosen <- moved_by_choices(moves$to[[column]])
    if (column %in% names(model$splines)) {
      places[[column]] <- 1L
      # Only a recording shows that no choice brings such a state back.
      is_lost <- is_recorded & !is_chosen & is_beyond(now[[column]], index$levels[[column]])
    } else {
      is_lost <- is_chosen | (is.na(places[[column]]) & !is.na(now[[column]]))
      if (any(is_lost) && index$is_full && length(index$levels[[column]]) > 1) {
        tell_builder(column = column)
      }
      hold_at_levels(moves$to[[column]], now[[column]])
    }
    refuse_move(model, moves, now, is_lost, is_chosen)
  }
  is_defined <- Reduce(`&`, lapply(now, Negate(is.na)))
  refuse_move(model, moves, now, is.na(rows_at(index, places)) & is_defined)
}

# A next state that parameters move is recorded as the row that it is now.
hold_at_levels <- function(values, now) if (is_traced(values)) hold(values == now)

refuse_move <- function(model, moves, now, is_lost, is_chosen = FALSE) {
  move <- match(TRUE, is_lost)
  if (is.na(move)) {
    return(invisible())
  }
  to <- state_text(do.call(cbind, now[model$moving]), move)
  refuse_state(
    model, moves$from[move], "the next state (", to, ") ",
    if (isTRUE(is_chosen[move])) "depends on the choices" else "is not in `states`", ".",
    if (!model$index$is_full) {
      " To interpolate between the rows, `states` must be a full grid, as from expand.grid()."
    }
  )
}

leaves_grid <- function(model, moves) {
  beyond <- Map(is_beyond, moves$to[names(model$splines)], model$index$levels[names(model$splines)])
  which(Reduce(`|`, beyond, FALSE))
}
