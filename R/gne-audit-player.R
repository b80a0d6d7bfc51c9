# The audit of what a function does with its player `i`, which is a number in a game with `dims` and
# a name in one with `vars`. R compares either with the other, and finds them unequal.

watched_comparison <- function(compare, watch) {
  force(compare)
  is_player <- function(value) !is.null(value) && identical(value, watch$player)
  function(x, y, ...) {
    if (identical(compare, identical) && (is.null(x) || is.null(y))) {
      note_test(watch)
    } else if (is.null(x) && head_of(substitute(x)) == "names") {
      check_missing_names(watch, y)
    } else if (is_player(x)) {
      check_comparison(watch, y, function(player) compare(player, y, ...))
    } else if (is_player(y)) {
      check_comparison(watch, x, function(player) compare(x, player, ...))
    }
    compare(x, y, ...)
  }
}

check_missing_names <- function(watch, words) {
  if (is.character(words) && any(words %in% watch$players)) {
    note_slip(
      watch,
      "looks for the player ", listing(intersect(words, watch$players)), " among the names of ",
      "values that have none. `x` gets its names from `variables`, or from the `index` of a block."
    )
  }
}

# The player is compared with `other`, which `outcome(player)` does.
check_comparison <- function(watch, other, outcome) {
  player <- watch$player
  number <- suppressWarnings(as.double(player))
  if (is.numeric(other) && is.character(player)) {
    if (is.na(number) || !identical(outcome(player), outcome(number))) {
      note_slip(
        watch,
        "compares the player with a number, but with `vars` the player is its name, here \"",
        player, "\". Compare it with names", if (!is.na(number)) ", or use as.numeric()", "."
      )
    }
  } else if ((is.character(other) || is.factor(other)) && !identical(other, watch$compared)) {
    watch$compared <- other
    check_player_names(watch, unique(as.character(other)))
  }
}

check_player_names <- function(watch, words) {
  if (is.numeric(watch$player)) {
    if (length(words) > 0 && all(is.na(suppressWarnings(as.double(words))))) {
      note_slip(
        watch,
        "compares the player with ", listing(words), ", but with `dims` the player is its number. ",
        "Compare it with numbers, or pick its name by that number."
      )
    }
    return(invisible())
  }
  strangers <- words[!words %in% watch$players]
  misspelt <- strangers[!is.na(spelt_as(strangers, watch$players, with_suffix = FALSE))]
  if (length(misspelt) > 0) {
    note_slip(
      watch,
      "compares the player with ", listing(misspelt), ", but the players are spelt ",
      listing(watch$players), "."
    )
  }
  if (length(strangers) > 0) watch$stranger <- strangers
}

# With a number, switch() goes by position and ignores the names.
check_switch <- function(watch, choices) {
  choices <- as.character(choices[nzchar(choices)])
  is_in_order <- identical(choices, utils::head(watch$players, length(choices)))
  if (is.character(watch$player) || (!is_in_order && any(choices %in% watch$players))) {
    check_player_names(watch, choices)
  }
}

# The subscript `index` comes from `code` that reads the player.
check_player_subscript <- function(watch, labels, index, code) {
  player <- watch$player
  if (all(is.character(index), identical(index, player), is.null(labels))) {
    note_slip(
      watch,
      "uses the player's name as a subscript of values without labels, which gives NA. Label ",
      "them, as with the `index` of gne_var(), or pick them by a comparison with their owners."
    )
  }
  place <- if (is.character(player)) match(player, watch$players) else player
  by_place <- is.numeric(index) && isTRUE(index == place) && !"names" %in% all.names(code)
  spelt <- if (by_place && !identical(labels, watch$variables)) game_labels(watch, labels)
  if (is_reordering(spelt, watch$players) && spelt[place] != watch$players[place]) {
    note_slip(
      watch,
      "uses the player's number `", deparse1(code), "` as a subscript of values in the order ",
      listing(labels), ", but the players are ", listing(watch$players), ". Put them in that order."
    )
  }
}
