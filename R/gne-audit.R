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
  if (!may_have_slips(game, words)) {
    return(invisible())
  }
  count <- length(game$dims)
  most <- most_audited_players[[1 + any(c("if", "switch", "[[") %in% words$called)]]
  slip <- as_experiment(find_slip(game, words, spread_indices(count, most)))
  # That something never happens shows only over all the players.
  if (count > most && isTRUE(slip$is_absence)) {
    slip <- as_experiment(find_slip(game, words, seq_len(count)))
  }
  if (!is.null(slip)) {
    stop_input("`", slip$role, "` ", slip$text, class = "gne_ambiguous_error")
  }
}

# Every slip involves a name, and arithmetic on unlabelled numbers has none.
may_have_slips <- function(game, words) {
  names <- list(names(game$dims), game$variables, words$members, words$written, words$texts)
  any(lengths(names) > 0) || words$has_labels || !is_self_contained(words)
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
  if (role == "costs" && length(watch$label_sets) > 0) {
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
  is_by_position <- is.numeric(plain) && is.null(as_trial(order_of(plain))) &&
    !setequal(game_labels(watch, entry_names(plain)), watch$players)
  if (is.null(slip) && is_by_position) sorted_costs(watch, game) else slip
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
  dropped <- if (is.numeric(watched)) game_labels(watch, margin_labels(watched)[[1]])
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

# Costs may be sorted by name in a way that leaves no label to follow. It shows where every player's
# choice acts more on the cost at its sorted place than on that at its own: on the one and not on
# the other or, in code that may sort, with curvature on the one and without on the other.
sorted_costs <- function(watch, game) {
  players <- watch$players
  if (length(players) < 2 || is_sorted(players)) {
    return(NULL)
  }
  numbers <- suppressWarnings(as.double(players))
  keys <- if (anyNA(numbers)) players else numbers
  sampled <- spread_indices(length(players), most_audited_players[["alike"]])
  places <- vapply(keys[sampled], function(key) sum(keys <= key), 0L, USE.NAMES = FALSE)
  displaced <- which(places != sampled)
  acts_there <- function(k) {
    degrees <- as_trial(pmin(degrees_of_costs(game, sampled[k]), 1 + watch$may_sort))
    is.numeric(degrees) && isTRUE(degrees[places[k]] > degrees[sampled[k]])
  }
  if (length(displaced) > 0 && is.null(Find(Negate(acts_there), displaced))) {
    list(text = paste0(
      "seems to be in alphabetical order, since each player's choice acts on the value at that ",
      "place more than on its own. The players are in the order ", listing(players),
      "; name the values after them."
    ))
  }
}

# How each cost changes along a line through one player's choices: 0 for not at all, 1 for linearly,
# and otherwise 2.
degrees_of_costs <- function(game, player) {
  x <- sample_point(game, 1)
  own <- which(variable_owners(game) == player)
  other <- sample_point(game, 3, 0.414214)[own]
  costs <- lapply(c(0, if (has_integers(game)) 0 else 0.5, 1), function(share) {
    as.double(call_function(game, "costs", replace(x, own, x[own] + share * (other - x[own]))))
  })
  bend <- costs[[1]] - 2 * costs[[2]] + costs[[3]]
  noise <- 1e-10 * (abs(costs[[1]]) + abs(costs[[3]]))
  (abs(costs[[3]] - costs[[1]]) > noise) * (1 + (abs(bend) > noise))
}
