# Refuses functions that run without an error but do not say what their author meant: a misspelt
# entry of a list, a label that R ignores or hands on by position, a player compared with what it
# can never be. The functions are run once with the operations of gne-audit-operations.R, which
# give R's own numbers and note such slips. Labels are followed through that run, and so it shows
# whether those of the result can be trusted.

# Players are sampled, unless the code may treat each in its own way.
most_audited_players <- c(alike = 4, different = 200)

# `words` is the state of the snapshot that made the game.
audit_functions <- function(game, words) {
  game <- unclass(game)
  has_labels <- !is.null(names(game$dims)) || !is.null(game$variables) ||
    isTRUE(words$has_attributes)
  if (!has_labels && length(c(words$members, words$written, words$texts)) == 0) {
    return(invisible())
  }
  count <- length(game$dims)
  most <- most_audited_players[[1 + any(c("if", "switch", "[[") %in% words$called)]]
  slip <- as_experiment(find_slip(game, words, spread_players(count, most)))
  # That something never happens shows only over all the players.
  if (count > most && isTRUE(slip$is_absence)) {
    slip <- as_experiment(find_slip(game, words, seq_len(count)))
  }
  if (!is.null(slip)) {
    stop_input("`", slip$role, "` ", slip$text, class = "gne_ambiguous_error")
  }
}

# NULL, or the `role` of a function and the `text` that says what is wrong with it.
find_slip <- function(game, words, players) {
  watch <- new_watch(game, words)
  watched <- game
  operations <- watching_operations(watch)
  watched[copied_fields] <- take_snapshot(game[copied_fields], operations, is_tracing = FALSE)$copy
  x <- sample_point(game, 1)
  slips <- list()
  for (role in game_functions[lengths(game[game_functions]) > 0]) {
    callers <- if (role %in% player_roles) players else list(NULL)
    begin_role(watch, game[[role]])
    values <- lapply(callers, function(player) {
      watch$player <- if (!is.null(player)) user_players(game, player)
      watch$unanswered <- NULL
      as_trial(call_function(watched, role, x, player))
    })
    plain <- function(k) as_trial(call_function(game, role, x, callers[[k]]))
    slip <- slip_of_role(watch, game, role, values, plain)
    if (!is.null(slip)) slips[[role]] <- c(slip, role = role)
  }
  # Another function may have found the entry that one lacked.
  Find(function(slip) !isTRUE(slip$entry %in% watch$answered), slips)
}

# `values` are those of the watched calls, and `plain(k)` makes call k as it is.
slip_of_role <- function(watch, game, role, values, plain) {
  # Code that the watching disturbs, as when it quotes its own operators, tells nothing.
  is_faithful <- function(k) {
    numbers <- function(value) if (!has_failed(value)) as_trial(digest(value))
    identical(numbers(values[[k]]), numbers(plain(k)))
  }
  slip <- first_slip(watch, is_empty = all(lengths(values) == 0))
  if (!is.null(slip) && all(vapply(seq_along(values), is_faithful, NA))) {
    return(slip)
  }
  if (role == "costs") {
    misplaced_costs(watch, game, values[[1]], plain(1))
  } else if (role == "conditions") {
    misplaced_conditions(watch, game, values[[1]], plain(1))
  }
}

first_slip <- function(watch, is_empty) {
  lacking <- watch$lacking[!names(watch$lacking) %in% watch$answered]
  if (!is.null(watch$slip)) {
    list(text = watch$slip)
  } else if (length(lacking) > 0) {
    list(text = lacking[[1]], entry = names(lacking)[1], is_absence = TRUE)
  } else if (is_empty && !is.null(watch$stranger)) {
    text <- paste0(
      "gives no player a constraint, and asks for the player ",
      listing(watch$stranger),
      ". The players are ",
      listing(watch$players),
      "."
    )
    list(text = text, is_absence = TRUE)
  }
}

misplaced_costs <- function(watch, game, watched, plain) {
  order_of <- function(value) cost_order(game, matrix_entries(value))
  slip <- misplaced_values(watch, watched, plain, watch$players, order_of, "the players")
  if (is.null(slip) && is.numeric(plain) && is.null(order_of(plain))) sorted_costs(game) else slip
}

# Without bounds every condition is an equation, whichever entry it is paired with.
misplaced_conditions <- function(watch, game, watched, plain) {
  blocks <- if (is.list(plain) && !has_failed(plain)) unowned_blocks(game$vars)
  for (name in intersect(names(blocks), names(plain))) {
    block <- blocks[[name]]
    order_of <- function(value) block_order(value, block, "", strict = FALSE, report = identity)
    if (any(is.finite(block$lower), is.finite(block$upper))) {
      labels <- if (length(block$shape) == 1) block$labels[[1]]
      whose <- paste0("the entries of `", name, "`")
      slip <- misplaced_values(watch, watched[[name]], plain[[name]], labels, order_of, whose)
      if (!is.null(slip)) {
        return(slip)
      }
    }
  }
}

# Whether a function's `plain` value would be matched to `labels` in another way than its labels
# tell in the `watched` run. `order_of(value)` is that way, or NULL for by position.
misplaced_values <- function(watch, watched, plain, labels, order_of, whose) {
  used <- as_trial(order_of(plain))
  if (!is.numeric(plain) || has_failed(used)) {
    return(NULL)
  }
  dropped <- attr(watched, "gne_labels")
  if (is_reordering(dropped, labels) && !identical(match(labels, dropped), used)) {
    return(list(text = paste0(
      "returns values in the order ", listing(dropped), " without those labels, but ", whose,
      " are in the order ", listing(labels), ". Keep the labels, as tapply() gives them, or pick ",
      "the values by label."
    )))
  }
  is_inherited <- !is.null(used) && !identical(as_trial(order_of(watched)), used) &&
    !is_moved_whole(watch, plain)
  if (is_inherited) {
    list(text = paste0(
      "returns values with the labels of ", whose, " in another order, and arithmetic has only ",
      "handed those on, as from rev(). If the values are in order, drop the labels with unname(); ",
      "if not, put them in order."
    ))
  }
}

# Costs may be sorted by name in a way that leaves no label to follow. It shows where each player's
# choice moves only the cost at its sorted place.
sorted_costs <- function(game) {
  players <- names(game$dims)
  if (!isTRUE(is.unsorted(players))) {
    return(NULL)
  }
  place <- rank(players)
  displaced <- utils::head(which(place != seq_along(place)), most_audited_players[["alike"]])
  x <- sample_point(game, 1)
  costs_at <- function(x) as_trial(as.double(call_function(game, "costs", x)))
  moves_only_there <- function(player) {
    own <- which(variable_owners(game) == player)
    moved <- costs_at(replace(x, own, sample_point(game, 3, 0.414214)[own]))
    isTRUE(as_trial(identical(which(moved != costs_at(x)), as.integer(place[[player]]))))
  }
  if (is.null(Find(Negate(moves_only_there), displaced))) {
    list(text = paste0(
      "seems to be in alphabetical order, since the value for ", player_label(game, displaced[1]),
      " does not depend on its own choice. The players are in the order ", listing(players),
      "; name the values after them."
    ))
  }
}
