# Reads the arguments of gne_table(). Either form gives each player's `actions` as text, whether
# those are `labelled` or only counted, and its `payoffs`, with the first player's action changing
# fastest.

check_table_size <- function(counts) {
  check_size(max(counts), 2000, "`payoffs` gives a player", "action")
  check_size(length(counts) * prod(counts), 4e6, "`payoffs` has", "payoff")
}

# Such as "her = opera, him = match", for the profile at `position`.
profile_text <- function(actions, position) {
  sizes <- lengths(actions)
  places <- (position - 1) %/% cumprod(c(1, sizes[-length(sizes)])) %% sizes + 1
  toString(paste(names(actions), "=", mapply(`[`, actions, places)))
}

check_payoffs <- function(table) {
  for (i in seq_along(table$payoffs)) {
    first <- match(FALSE, abs(table$payoffs[[i]]) <= 1e150 & !is.na(table$payoffs[[i]]))
    if (!is.na(first)) {
      stop_input(
        "The payoff of `", names(table$actions)[i], "` at ", profile_text(table$actions, first),
        " is ", table$payoffs[[i]][first], ", but must be a number of a size below 1e150."
      )
    }
  }
}

payoff_numbers <- function(values, player) {
  if (!holds_numbers(values) && !is.logical(values)) {
    stop_input("The payoffs of `", player, "` must be numbers.")
  }
  as.double(values)
}

table_players <- function(players, count) {
  if (!any(nzchar(players))) {
    return(paste0("player", seq_len(count)))
  }
  check_names(players, "The names of the players")
  players
}

table_of_arrays <- function(payoffs, actions) {
  if (!is.list(payoffs) || length(payoffs) == 0) {
    stop_input("`payoffs` must be a list with an array for each player, or a data frame.")
  }
  arrays <- lapply(payoffs, function(own) if (is.data.frame(own)) as.matrix(own) else as_input(own))
  count <- length(arrays)
  for (i in seq_len(count)) {
    if (!is.atomic(arrays[[i]]) || length(arrays[[i]]) == 0) {
      stop_input("Entry ", i, " of `payoffs` must be an array of numbers.")
    }
    arrays[[i]] <- as.array(arrays[[i]])
    if (length(dim(arrays[[i]])) != count) {
      stop_input(
        "Entry ", i, " of `payoffs` has ", counted(length(dim(arrays[[i]])), "dimension"),
        ", but needs one for each of the ", counted(count, "player"), "."
      )
    }
  }
  # The first array with labels gives the order of the actions.
  model <- arrays[[Position(function(own) !is.null(dimnames(own)), arrays, nomatch = 1)]]
  check_table_size(dim(model))
  named <- if (is.null(names(arrays))) dimnames(model) else arrays
  players <- table_players(names(named), count)
  turn <- order_of_players(names(dimnames(model)), players, "The dimensions of `payoffs`")
  labels <- array_labels(dimnames(model)[turn], dim(model)[turn], actions, players)
  index <- Map(function(text, size) if (is.null(text)) size else text, labels, dim(model)[turn])
  profiles <- check_index(index)
  list(
    actions = lapply(profiles$index, as.character),
    labelled = lengths(labels) > 0,
    payoffs = Map(array_payoffs, arrays, players, MoreArgs = list(profiles))
  )
}

array_labels <- function(labels, shape, actions, players) {
  if (!is.null(actions)) {
    if (!is.list(actions) || length(actions) != length(players)) {
      stop_input("`actions` must be a list with the labels of each player.")
    }
    labels <- actions[order_of_players(names(actions), players, "The entries of `actions`")]
    if (any(lengths(labels) != shape)) {
      stop_input("`actions` must have ", toString(shape), " labels, as `payoffs` has actions.")
    }
  }
  lapply(stats::setNames(seq_along(players), players), function(i) {
    if (!is.null(labels[[i]])) as_labels(labels[[i]])
  })
}

array_payoffs <- function(values, player, profiles) {
  what <- paste0("The array of `", player, "`")
  if (!identical(sort(dim(values)), sort(profiles$shape))) {
    stop_input(
      what, " is ", paste(dim(values), collapse = " by "), ", but the table is ",
      paste(profiles$shape, collapse = " by "), "."
    )
  }
  values <- array(payoff_numbers(values, player), dim(values), dimnames(values))
  in_block_order(values, profiles, what)
}

# For each player, which of the things called `names` is its own: the one whose name has the
# player's as a word, in any letter case. If no name mentions a player, they go by position.
order_of_players <- function(names, players, what) {
  words <- function(text) paste0(" ", gsub("[^[:alnum:]]+", " ", tolower(text)), " ")
  mentions <- lapply(players, function(player) {
    exact <- which(names == player)
    if (length(exact) > 0) exact else grep(words(player), words(names), fixed = TRUE)
  })
  order <- vapply(mentions, function(found) if (length(found) == 1) found else NA_integer_, 0L)
  if (!anyNA(order) && !anyDuplicated(order)) {
    return(order)
  }
  if (any(order != seq_along(players), na.rm = TRUE)) {
    stop_input(
      what, " are called ", listing(names), ", which matches the players ", listing(players),
      " only in part. Name each after its player."
    )
  }
  seq_along(players)
}

table_of_rows <- function(payoffs, actions) {
  if (!is.data.frame(actions) || length(actions) == 0 || nrow(actions) == 0) {
    stop_input(
      "With a row of `payoffs` for each profile, `actions` must be a data frame that says what ",
      "each player plays in it."
    )
  }
  if (is.matrix(payoffs)) {
    payoffs <- as.data.frame(payoffs)
  }
  if (!is.data.frame(payoffs) || !identical(dim(payoffs), dim(actions))) {
    stop_input("`payoffs` must be a data frame with as many rows and columns as `actions`.")
  }
  actions <- as_input(actions, is_table = TRUE)
  players <- table_players(names(actions), length(actions))
  choices <- stats::setNames(Map(action_factor, actions, players), players)
  labels <- lapply(choices, levels)
  rows <- rows_of_profiles(choices)
  check_table_size(lengths(labels))
  payoffs <- in_rows_of(payoffs, actions, "payoffs", "actions")
  columns <- as.list(payoffs)[order_of_players(names(payoffs), players, "The columns of `payoffs`")]
  list(
    actions = labels,
    labelled = TRUE,
    payoffs = Map(function(own, player) payoff_numbers(own, player)[rows], columns, players)
  )
}

action_factor <- function(values, player) {
  if (!is.atomic(values) || !is.null(dim(values))) {
    stop_input("The actions of `", player, "` must be a column of labels or numbers.")
  }
  text <- as_labels(values)
  blank <- match(TRUE, is.na(values) | !nzchar(text))
  if (!is.na(blank)) {
    stop_input("Row ", blank, " of `actions` does not say what `", player, "` plays.")
  }
  factor(text, unique(text[order(values, method = "radix")]))
}

# For each profile in turn, its row.
rows_of_profiles <- function(choices) {
  labels <- lapply(choices, levels)
  strides <- cumprod(c(1, lengths(labels)))
  offset <- function(i) (as.integer(choices[[i]]) - 1) * strides[i]
  positions <- 1 + Reduce(`+`, lapply(seq_along(choices), offset))
  rows <- order(positions)
  repeated <- anyDuplicated(positions)
  if (repeated > 0) {
    stop_input("The profile ", profile_text(labels, positions[repeated]), " has several rows.")
  }
  if (length(rows) < strides[length(strides)]) {
    missing <- match(FALSE, positions[rows] == seq_along(rows), length(rows) + 1)
    stop_input("The profile ", profile_text(labels, missing), " has no row.")
  }
  rows
}
