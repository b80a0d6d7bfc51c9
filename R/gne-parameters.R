# The numbers in a game's `params`. src/bindings/game/parameters.cpp follows the same rules.

is_parameter_vector <- function(entry) is.numeric(entry) && !is.object(entry)

is_parameter_list <- function(entry) is.list(entry) && (!is.object(entry) || is.data.frame(entry))

parameter_values <- function(params) .Call(C_game_parameters, params)

# Their names in unlist(params).
parameter_names <- function(params) {
  flags <- function(entry, inside) {
    if (is.list(entry)) {
      return(lapply(entry, flags, inside && is_parameter_list(entry)))
    }
    size <- if (is.atomic(entry)) length(entry) else 1
    stats::setNames(
      rep(inside && is_parameter_vector(entry), size),
      if (is.atomic(entry)) names(entry)
    )
  }
  is_number <- unlist(flags(params, TRUE))
  as.character(names(is_number)[is_number])
}

check_params <- function(params) {
  if (is.null(params)) {
    return(NULL)
  }
  if (is.numeric(params) && !is.null(entry_names(params))) {
    params <- stats::setNames(as.list(params), entry_names(params))
  }
  labels <- names(params)
  if (!is.list(params) || sum(nzchar(labels) & !is.na(labels)) != length(params)) {
    stop_input("`params` must be a list in which every entry has a name.")
  }
  if (anyDuplicated(labels)) {
    stop_input("`params` has more than one entry named ", listing(labels[duplicated(labels)]), ".")
  }
  if (is.object(params)) {
    stats::setNames(lapply(seq_along(params), function(k) params[[k]]), labels)
  } else {
    params
  }
}

# The game with the named entries of its parameters replaced. A name may also be that of one
# number, such as `unit2`.
with_params <- function(game, params) {
  if (is.null(params)) {
    return(game)
  }
  params <- check_params(as_input(params, is_table = TRUE))
  merged <- game$params
  if (!all(names(params) %in% names(merged))) {
    known <- parameter_names(merged)
    names(params) <- respelt(names(params), c(names(merged), known))
    check_params(params)
  }
  entries <- names(params) %in% names(merged)
  for (name in names(params)[entries]) {
    merged[name] <- list(replacement_entry(merged[[name]], params[[name]], name, game))
  }
  if (!all(entries)) {
    positions <- match_parameters(merged, names(params)[!entries], "params", known)
    values <- Map(replacement_entry, 0, params[!entries], names(params)[!entries], list(game))
    merged <- with_numbers(merged, positions, unlist(values))
  }
  game["params"] <- list(merged)
  if (!.Call(C_game_is_current, game)) {
    game$params <- snapshot(merged)
    game$cache <- .Call(C_game_new_cache)
    check_game(game)
    # Other text or other entries may lead the functions down another branch.
    audit_functions(game, take_snapshot(game[copied_fields]))
  }
  game
}

replacement_entry <- function(old, new, name, game) {
  if (!is_parameter_vector(old)) {
    return(in_order_of_old(new, old, name, game))
  }
  new <- as_input(new)
  if (!is_parameter_vector(new) || length(new) != length(old) || (anyNA(new) && !anyNA(old))) {
    stop_input("`params$", name, "` must be ", counted(length(old), "number"), ", as in the game.")
  }
  old[] <- if (is.null(attributes(new))) new else in_order_of_entry(new, old, name, game)
  old
}

# What is not a vector of numbers may be replaced by anything. As far as that has the old labels, it
# is put in their old order.
in_order_of_old <- function(new, old, name, game) {
  if (is_parameter_list(old) && is_parameter_list(new)) {
    return(list_in_old_order(new, old, name, game))
  }
  is_alike <- all(is.atomic(new), is.atomic(old), length(new) == length(old))
  if (!is_alike || is.null(c(names(new), dimnames(new)))) {
    return(new)
  }
  places <- structure(seq_along(new), dim = dim(new), dimnames = dimnames(new), names = names(new))
  places <- as.vector(in_order_of_entry(places, old, name, game))
  if (is.unsorted(places)) `mostattributes<-`(new[places], attributes(old)) else new
}

list_in_old_order <- function(new, old, name, game) {
  order <- reordering(names(new), names(old))
  if (!is.null(order)) {
    new <- stats::setNames(new[order], names(old))
  }
  if (is.data.frame(new)) {
    return(if (is.data.frame(old)) rows_in_old_order(new, old, name, game) else new)
  }
  places <- if (is.null(names(old))) seq_along(new) else match(names(new), names(old))
  for (k in which(places <= length(old))) {
    part <- paste0(name, "$", names(new)[k])
    new[k] <- list(in_order_of_old(new[[k]], old[[places[k]]], part, game))
  }
  new
}

# Row names are labels. A column that has the old one's values in another order may be one too, or
# may be what the user has changed; that is refused unless it makes no difference.
rows_in_old_order <- function(new, old, name, game) {
  labels <- if (is.character(row_names(old))) row_names(old) else names(game$dims)
  if (is.character(row_names(new)) && setequal(spelt_as(row_names(new), labels), labels)) {
    order <- reordering(row_names(new), labels)
    return(if (is.null(order)) new else new[order, , drop = FALSE])
  }
  is_key <- function(column) is_label_column(column) & !anyDuplicated(column)
  keys <- intersect(names(Filter(is_key, as.list(old))), names(new))
  orders <- lapply(keys, function(key) reordering(paste(new[[key]]), paste(old[[key]])))
  if (length(keys) == 0) {
    orders <- list(shuffled_rows(new, old))
  }
  if (all(lengths(orders) > 0)) {
    refuse_if_order_matters(game, name, old, new, new[orders[[1]], , drop = FALSE])
  }
  new
}

# The order that the numbers of the rows tell, or else those in the first of several columns.
shuffled_rows <- function(new, old) {
  if (!is.null(row_names(new))) {
    reordering(row.names(new), row.names(old))
  } else if (min(length(new), length(old)) > 1 && !anyDuplicated(old[[1]])) {
    reordering(paste(new[[1]]), paste(old[[1]]))
  }
}

refuse_if_order_matters <- function(game, name, old, given, sorted) {
  outcomes_with <- function(table) {
    swap <- function(entry) {
      is_nested <- is.list(entry) && !is.object(entry)
      if (identical(entry, old)) table else if (is_nested) lapply(entry, swap) else entry
    }
    game$params <- swap(game$params)
    outcomes(game, list(players = spread_indices(length(game$dims), 200), spans = 1))
  }
  if (!is.null(first_difference(outcomes_with(given), outcomes_with(sorted)))) {
    stop_input(
      paste0("`params$", name, "` has the rows of the game's table in another order, and the "),
      "functions read them by position. Put them in the game's order, or give both tables row ",
      "names.",
      class = "gne_ambiguous_error"
    )
  }
}

# An entry without names of its own may still have a number for each player or variable.
in_order_of_entry <- function(new, old, name, game) {
  what <- paste0("`params$", name, "`")
  if (length(old) == 1) {
    return(new)
  }
  if (sum(dim(old) > 1) > 1) {
    return(in_order_of_array(new, dimnames(old), dim(old), what))
  }
  labels <- entry_names(old)
  if (is.null(labels)) {
    labels <- c(player_labels(game), list(game$variables, paste0(name, seq_along(old))))
    labels <- labels[lengths(labels) == length(old)]
  }
  in_order_of(new, labels, what)
}

# Positions among the numbers of `params`, for names given in the argument `argument`.
match_parameters <- function(params, wanted, argument, known = parameter_names(params)) {
  wanted <- respelt(wanted, known)
  unknown <- wanted[!wanted %in% known]
  if (length(unknown) > 0) {
    stop_input(
      "`",
      argument,
      "` names ",
      listing(unknown),
      ", which the game does not have. ",
      if (length(known) > 0) {
        paste0("Its parameters are ", listing(known), ".")
      } else {
        "It has no numeric `params`."
      }
    )
  }
  ambiguous <- wanted[wanted %in% known[duplicated(known)]]
  if (length(ambiguous) > 0) {
    stop_input(
      "`",
      argument,
      "` names ",
      listing(ambiguous),
      ", which stands for more than one number in `params`."
    )
  }
  match(wanted, known)
}

# Named positions among the numbers of `params`. The name of an entry stands for all its numbers.
select_parameters <- function(params, wanted, argument) {
  if (is.factor(wanted)) {
    wanted <- as.character(wanted)
  }
  if (!is.character(wanted) || length(wanted) == 0 || anyNA(wanted)) {
    stop_input("`", argument, "` must be a character vector that names numbers in `params`.")
  }
  known <- parameter_names(params)
  entry <- names(params)[parameter_entries(params)]
  wanted <- respelt(wanted, c(known, entry))
  is_entry <- !wanted %in% known & wanted %in% entry
  positions <- vector("list", length(wanted))
  positions[is_entry] <- lapply(wanted[is_entry], function(name) which(entry == name))
  positions[!is_entry] <- match_parameters(params, wanted[!is_entry], argument, known)
  positions <- unlist(positions)
  stats::setNames(positions, known[positions])
}

with_numbers <- function(params, positions, values) {
  numbers <- replace(parameter_values(params), positions, values)
  .Call(C_game_replace_parameters, params, as.double(numbers))
}

# For each number of `params`, the entry that holds it.
parameter_entries <- function(params) {
  rep(seq_along(params), vapply(params, function(entry) length(parameter_values(list(entry))), 0L))
}
