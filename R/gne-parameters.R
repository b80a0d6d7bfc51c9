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

# `values` holds all the numbers.
replace_parameter_values <- function(params, values) {
  .Call(C_game_replace_parameters, params, as.double(values))
}

check_params <- function(params) {
  if (is.null(params)) {
    return(NULL)
  }
  if (is.numeric(params) && !is.null(names(params))) {
    params <- as.list(params)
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
  params <- check_params(params)
  merged <- game$params
  entries <- names(params) %in% names(merged)
  for (name in names(params)[entries]) {
    merged[name] <- list(replacement_entry(merged[[name]], params[[name]], name))
  }
  if (!all(entries)) {
    positions <- match_parameters(merged, names(params)[!entries], "params")
    values <- Map(replacement_entry, 0, params[!entries], names(params)[!entries])
    merged <- replace_parameter_values(
      merged,
      replace(parameter_values(merged), positions, unlist(values))
    )
  }
  game["params"] <- list(merged)
  if (!.Call(C_game_is_current, game)) {
    game$params <- snapshot(merged)
    game$cache <- .Call(C_game_new_cache)
    check_game(game)
  }
  game
}

replacement_entry <- function(old, new, name) {
  if (!is_parameter_vector(old)) {
    return(new)
  }
  if (!is_parameter_vector(new) || length(new) != length(old) || (anyNA(new) && !anyNA(old))) {
    stop_input("`params$", name, "` must be ", counted(length(old), "number"), ", as in the game.")
  }
  old[] <- in_order_of(new, names(old))
  old
}

# Positions among the numbers of `params`, for names given in the argument `argument`.
match_parameters <- function(params, wanted, argument) {
  known <- parameter_names(params)
  unknown <- setdiff(wanted, known)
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
  ambiguous <- intersect(wanted, known[duplicated(known)])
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
