# Calls the functions of a period's game in many states, on plain or on traced numbers.
#
# What they return is kept in long form: a list of the `values`, which are the terms of traced ones,
# and the `state` of each. `like` is a value on the recording, or NULL for plain numbers.

as_like <- function(like, terms) {
  if (is.complex(terms) && is_traced(like)) from_terms(like, terms) else terms
}

# As rowsum(), for the groups from 1 to `count`, and for traced values too.
row_sums <- function(values, groups, count = max(0, groups)) {
  width <- NCOL(values)
  if (!is_traced(values)) {
    sums <- matrix(0, count, width)
    sums[unique(groups), ] <- rowsum(values, groups, reorder = FALSE)
    return(sums)
  }
  offsets <- rep((seq_len(width) - 1L) * count, each = length(groups))
  `dim<-`(group_sums(values, groups + offsets, count * width), c(count, width))
}

# A list of `values` with one entry for each of the `count` numbers of `groups`.
split_by_number <- function(values, groups, count) {
  levels <- as.character(seq_len(count))
  unname(split.default(values, structure(groups, levels = levels, class = "factor")))
}

# A copy of `template`, a vector or a list of them, for each row of the matrix of `numbers`.
in_shape_by_state <- function(template, numbers, like) {
  if (is_parameter_list(template)) {
    entries <- parameter_entries(template)
    parts <- lapply(seq_along(template), function(k) {
      if (!k %in% entries) {
        return(list(template[[k]]))
      }
      in_shape_by_state(template[[k]], numbers[, entries == k, drop = FALSE], like)
    })
    copies <- .mapply(list, parts, NULL)
  } else {
    copies <- split_by_number(c(numbers), c(row(numbers)), nrow(numbers))
  }
  if (!is.null(attributes(template))) {
    copies <- lapply(copies, `attributes<-`, attributes(template))
  }
  if (is.complex(numbers) && !is.list(template)) lapply(copies, from_terms, like = like) else copies
}

# The period's parameters in each of the `states`, from those of the game over time.
params_by_state <- function(model, states, p, like) {
  parts <- lapply(stats::setNames(nm = model$param_names), function(name) {
    entry <- model$state_entries[[name]]
    if (is.null(entry)) {
      return(list(p[[name]]))
    }
    columns <- lapply(entry$numbers, function(number) {
      is_state <- number %in% colnames(states)
      if (is_state) states[, number] else rep(terms_of(p[[number]]), nrow(states))
    })
    numbers <- matrix(unlist(columns, use.names = FALSE), nrow(states))
    in_shape_by_state(entry$template, numbers, like)
  })
  .mapply(list, parts, NULL)
}

# What the functions need in some `rows` of the states. `choices` has a row for each, and so has
# `states`, which may hold their terms on a recording.
new_round <- function(model, rows, choices, p, like, states = model$states[rows, , drop = FALSE]) {
  list(
    model = model,
    rows = rows,
    like = like,
    x = in_shape_by_state(model$point, choices, like),
    p = params_by_state(model, states, p, like)
  )
}

# Stops with an error about a state. gne_markov() hears of it even where errors are only noted.
refuse_state <- function(model, row, ...) {
  problem <- paste0("In the state (", state_text(model$states, row), "), ", ...)
  tell_builder(problem = problem)
  stop_input(problem)
}

tell_builder <- function(..., class = "gne_markov_finding") {
  signalCondition(structure(list(...), class = c(class, "condition")))
}

# A list of what the function `role` returns in each state of the `round`.
call_in_states <- function(round, role, player = NULL, played = seq_along(round$rows)) {
  f <- round$model$functions[[role]]
  x <- round$x
  p <- round$p
  current <- NA
  call_one <- function(k) {
    current <<- k
    if (is.null(player)) f(x[[k]], p[[k]]) else f(x[[k]], player, p[[k]])
  }
  name_state <- function(error) {
    if (is.null(round$like) && !is_time_limit(error)) {
      state <- state_text(round$model$states, round$rows[current])
      error$message <- paste0("In the state (", state, "), `", role, "` fails: ", error$message)
      error$call <- NULL
      stop(error)
    }
  }
  withCallingHandlers(lapply(played, call_one), error = name_state)
}

# The list `values` as terms or plain numbers. They come from `what`, in these `rows`.
numbers_returned <- function(round, values, what, rows = round$rows) {
  if (!is.null(round$like)) {
    values <- lapply(values, terms_of)
  }
  for (k in which(!vapply(values, is.numeric, NA))) {
    value <- matrix_entries(values[[k]])
    is_terms <- is.complex(value) && !is.null(round$like)
    if (!is_terms && !is.null(value) && !holds_numbers(value)) {
      refuse_state(round$model, rows[k], what, " must be numbers, not ", class(value)[1], ".")
    }
    values[k] <- list(value)
  }
  values
}

long_form <- function(values, rows) {
  list(
    values = c(numeric(), unlist(values, use.names = FALSE)), state = rep.int(rows, lengths(values))
  )
}

# The players' costs, in their order.
play_costs <- function(round, role, player = NULL) {
  period <- round$model$period
  what <- paste0("`", role, "`")
  values <- numbers_returned(round, call_in_states(round, role, player), what)
  wanted <- if (is.null(player)) length(period$dims) else 1
  for (k in which(lengths(values) != wanted)) {
    if (!is_undefined(values[[k]])) {
      refuse_state(
        round$model, round$rows[k], what, " must return ", counted(wanted, "number"), "."
      )
    }
    values[[k]] <- rep(NaN, wanted)
  }
  shapes <- if (wanted > 1) lapply(values, attributes)
  shape <- order <- NULL
  for (k in which(lengths(shapes) > 0)) {
    if (!identical(shapes[[k]], shape)) {
      shape <- shapes[[k]]
      order <- cost_order(period, values[[k]])
    }
    if (!is.null(order)) values[[k]] <- values[[k]][order]
  }
  long_form(values, round$rows)
}

play_rows <- function(round, role, player = NULL) {
  values <- call_in_states(round, role, player)
  if (role == "conditions") {
    blocks <- unowned_blocks(round$model$period$vars)
    in_order <- function(value) unlist(lapply(condition_entries(value, blocks), terms_of))
    values <- lapply(values, in_order)
  }
  long_form(numbers_returned(round, values, paste0("`", role, "`")), round$rows)
}

# A long form for each column of the next states, and one for their probabilities.
play_transition <- function(round) {
  model <- round$model
  played <- which(!is_last_period(model, round$rows))
  rows <- round$rows[played]
  values <- call_in_states(round, "transition", played = played)
  is_vector <- !vapply(values, is.list, NA)
  values[is_vector] <- lapply(values[is_vector], as.list)
  slots <- transition_slots(model, values, rows)
  entries <- c(unlist(values, recursive = FALSE, use.names = FALSE), list(1))
  columns <- lapply(stats::setNames(nm = colnames(slots)), function(name) {
    found <- entries[slots[, name]]
    is_flag <- vapply(found, is.logical, NA)
    found[is_flag] <- lapply(found[is_flag], as.double)
    numbers_returned(round, found, paste0("`", name, "` from `transition`"), rows)
  })
  sizes <- lapply(columns, lengths)
  count <- do.call(pmax.int, unname(sizes))
  check_transition_sizes(model, rows, sizes, count, slots[, "probability"] == length(entries))
  state <- rep.int(rows, count)
  Map(
    function(column, size) {
      at <- sequence(count, cumsum(size) - size + 1L, as.integer(size > 1))
      list(values = c(numeric(), unlist(column, use.names = FALSE))[at], state = state)
    },
    columns,
    sizes
  )
}

is_last_period <- function(model, rows) {
  if (is.infinite(model$horizon)) {
    return(logical(length(rows)))
  }
  model$states[rows, "period"] == model$horizon
}

# For each state and name, where its entry stands among those of all `values`. A probability that is
# left out is the entry after the last.
transition_slots <- function(model, values, rows) {
  wanted <- c(model$moving, "probability")
  sizes <- lengths(values)
  names <- lapply(values, names)
  given <- as.character(unlist(names))
  spelt <- unique(given)
  places <- match(respelt(spelt, wanted), wanted)[match(given, spelt)]
  cells <- cbind(rep.int(seq_along(values), lengths(names)), places)
  slots <- matrix(NA_integer_, length(values), length(wanted), dimnames = list(NULL, wanted))
  known <- which(!is.na(cells[, 2]))
  slots[cells[known, , drop = FALSE]] <- known
  is_lacking <- rowSums(is.na(slots[, model$moving, drop = FALSE])) > 0
  is_odd <- is_lacking | rowSums(!is.na(slots)) != sizes
  if (any(is_odd)) {
    odd <- which(is_odd)[1]
    refuse_state(
      model, rows[odd], "`transition` must return a list of ", listing(wanted, 20), ", but it has ",
      if (length(names[[odd]]) > 0) listing(names[[odd]], 20) else "no names", "."
    )
  }
  replace(slots, is.na(slots), sum(sizes) + 1L)
}

# One value may stand for all the next states, but one probability may not.
check_transition_sizes <- function(model, rows, sizes, count, lacks_probability) {
  for (name in names(sizes)) {
    size <- sizes[[name]]
    odd <- match(TRUE, size == 0 | (size != count & (size != 1 | name == "probability")))
    if (is.na(odd)) {
      next
    }
    has <- if (name == "probability" && lacks_probability[odd]) 0 else size[odd]
    refuse_state(
      model, rows[odd], "`transition` gives ", counted(count[odd], "next state"), ", but ",
      counted(has, "value"), " of `", name, "`."
    )
  }
}

# A flat list of long forms, each named after its role; those of one player also have its number.
play_round <- function(round) {
  functions <- round$model$functions
  players <- seq_along(round$model$period$dims)
  parts <- list()
  for (role in intersect(game_roles, names(functions))) {
    play <- if (role %in% c("cost", "costs")) play_costs else play_rows
    if (role %in% player_roles) {
      for_player <- function(k) play(round, role, user_players(round$model$period, k))
      parts[paste(role, players)] <- lapply(players, for_player)
    } else {
      parts[[role]] <- play(round, role)
    }
  }
  moves <- play_transition(round)
  c(parts, stats::setNames(moves, paste("next", names(moves))))
}

# The parts of several rounds as those of one, in the order of the states.
joined_rounds <- function(rounds) {
  if (length(rounds) == 1) {
    return(rounds[[1]])
  }
  lapply(stats::setNames(nm = names(rounds[[1]])), function(name) {
    joined <- function(field) unlist(lapply(rounds, function(parts) parts[[name]][[field]]))
    state <- joined("state")
    list(values = joined("values")[order(state)], state = sort(state))
  })
}

states_at_once <- 2000

# A list of rounds, which cover the `rows`. `choices` has a row for every state.
play_each_state <- function(model, rows, choices, p, like) {
  lapply(consecutive_chunks(length(rows), states_at_once), function(chunk) {
    some <- rows[chunk]
    tell_builder(state = some[1], class = "gne_markov_progress")
    play_round(new_round(model, some, choices[some, , drop = FALSE], p, like))
  })
}

# The period's outputs in every state, each with the states as a new first index.
play_outputs <- function(model, choices, p, like) {
  rows <- seq_len(nrow(choices))
  round <- new_round(model, rows, choices, p, like)
  values <- lapply(call_in_states(round, "outputs"), as.list)
  lapply(stats::setNames(nm = names(values[[1]])), function(name) {
    each <- lapply(values, function(value) terms_of(matrix_entries(value[[name]])))
    odd <- match(TRUE, lengths(each) != length(each[[1]]))
    if (!is.na(odd)) {
      refuse_state(
        model, odd, "the output `", name, "` has another length than in the first state."
      )
    }
    numbers <- matrix(unlist(each, use.names = FALSE), length(rows), byrow = TRUE)
    if (ncol(numbers) == 1) {
      return(as_like(like, c(numbers)))
    }
    block <- output_block(each[[1]])
    labels <- if (any(lengths(block$labels) > 0)) c(list(NULL), block$labels)
    as_like(like, array(numbers, c(length(rows), block$shape), labels))
  })
}
