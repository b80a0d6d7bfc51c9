#' Merge players
#'
#' Makes the game in which each group of players acts as one: a merger, a cartel or a coalition.
#' With all players in one group, its solution is the cooperative optimum.
#'
#' A group chooses all its members' variables, minimises the sum of their costs and meets all their
#' constraints. It anticipates every block that one of them does, has the mean of their `weights`,
#' and stands where the first of them stood among the players. The variables keep their order and
#' names, and the functions are called just as before, so a solution of either game is a start for
#' the other.
#'
#' Each member's own cost or payoff is reported with the `outputs` of a solution, as `member_costs`.
#'
#' @param game A `gne_game`.
#' @param groups Named list: for each new player, a vector of its members' names or numbers. A
#'   player can be in one group only. The others stay as they are.
#' @return A `gne_game`. If the players had no names, those who stay are named by their numbers.
#' @seealso [gne_game()], [gne_var()]
#' @examples
#' firms <- gne_game(c(north = 1, south = 1, east = 1), lower = 0, maximize = TRUE,
#'                   costs = function(x) x * (20 - sum(x)) - x^2,
#'                   outputs = function(x) list(price = 20 - sum(x)))
#' gne_solve(firms)$outputs$price
#' gne_solve(gne_merge(firms, list(big = c("north", "east"))))$outputs$price
#' gne_solve(gne_merge(firms, list(cartel = 1:3)))$outputs
#' @export
gne_merge <- function(game, groups) {
  check_game(game)
  if (!is.null(game[["markov"]])) {
    stop_input("`game` is a game over time. Merge the players of its period, before gne_markov().")
  }
  members <- merged_players(game, if (!missing(groups)) groups)
  new_player <- rep(seq_along(members), lengths(members))[order(unlist(members))]
  fields <- unclass(game)
  if (is.null(game[["vars"]])) {
    fields$owners <- new_player[variable_owners(game)]
    fields$dims <- stats::setNames(tabulate(fields$owners), names(members))
  } else {
    fields$vars <- lapply(game$vars, merged_block, names(game$dims), names(members)[new_player])
  }
  fields$weights <- vapply(members, function(group) mean(game$weights[group]), 0, USE.NAMES = FALSE)
  places <- if (!is.null(game[["costs"]])) order_of_costs(game)
  for (role in intersect(c("costs", player_roles), names(Filter(is.function, fields)))) {
    fields[[role]] <- merged_function(game, role, members, places)
  }
  fields$outputs <- merged_outputs(game, unlist(members[names(groups)], use.names = FALSE), places)
  # The game has said so already, if it needs numerical derivatives.
  suppressMessages(new_game(fields), classes = "gne_numerical_derivatives")
}

# For each player after the merger, by its name, the numbers of those that it is made of.
merged_players <- function(game, groups) {
  if (!is.list(groups) || length(groups) == 0 || is.null(names(groups))) {
    stop_input("`groups` must be a named list, such as list(both = c(\"north\", \"south\")).")
  }
  check_names(names(groups), "The names of `groups`")
  players <- as.character(player_ids(game))
  groups <- Map(group_members, groups, names(groups), list(players))
  merging <- unlist(groups, use.names = FALSE)
  if (anyDuplicated(merging)) {
    stop_input("`groups` names ", listing(players[merging[duplicated(merging)]]), " twice.")
  }
  staying <- setdiff(seq_along(players), merging)
  taken <- intersect(names(groups), players[staying])
  if (length(taken) > 0) {
    stop_input("In `groups`, ", listing(taken), " is the name of a player who is in no group.")
  }
  members <- c(groups, stats::setNames(as.list(staying), players[staying]))
  members[order(vapply(members, min, 0L))]
}

group_members <- function(group, name, players) {
  if (!is.atomic(group) || is.logical(group) || length(group) == 0) {
    stop_input("`groups$", name, "` must be the names or numbers of one or more players.")
  }
  by_name <- match(as_labels(group), players)
  numbers <- if (is.numeric(group)) match(group, seq_along(players)) else by_name
  # Players may be named by numbers, as owners from a numeric column are.
  if (!anyNA(by_name) && !identical(by_name, numbers)) {
    stop_input("`groups$", name, "` could be names or positions; give the names as text.")
  }
  if (anyNA(numbers)) {
    stop_input(
      "`groups$",
      name,
      "` names ",
      listing(group[is.na(numbers)]),
      ", but the players are ",
      if (length(players) > 0) listing(players) else "none",
      "."
    )
  }
  numbers
}

# `renamed` has the new name of each of the `players`.
merged_block <- function(block, players, renamed) {
  if (!is.null(block$owner)) {
    levels(block$owner) <- renamed[match(levels(block$owner), players)]
  }
  if (is.character(block$anticipated_by)) {
    block$anticipated_by <- unique(renamed[match(block$anticipated_by, players)])
  }
  block
}

# It is built as a user would write it, apart from this package, so that it is traced and saved as
# any other. `places` says where each old player stands in the value of `costs`.
merged_function <- function(game, role, members, places) {
  inner <- call_for_member(game, role)
  data <- game[role]
  if (role == "costs") {
    data$places <- places[unlist(members, use.names = FALSE)]
    data$group <- rep(seq_along(members), lengths(members))
    work <- bquote({
      each <- .(inner)
      if (isS4(each)) each <- Matrix::as.matrix(each)
      # Anything else is misuse, or says that the costs are undefined, and is judged as it stands.
      if (length(each) != length(places)) each else c(rowsum(as.vector(each)[places], group))
    })
  } else {
    data$members <- lapply(members, user_players, game = game)
    joined <- if (role == "cost") quote(Reduce(`+`, each)) else quote(do.call(c, each))
    work <- bquote({
      each <- lapply(members[[i]], function(member) .(inner))
      each <- lapply(each, function(value) if (isS4(value)) Matrix::as.matrix(value) else value)
      .(joined)
    })
  }
  written_function(game, role, work, data)
}

# The game's outputs and the costs of the players `merging`, after those of any earlier merger.
merged_outputs <- function(game, merging, places) {
  data <- c(game[c("cost", "costs", "outputs")], list(labels = player_ids(game)[merging]))
  if (is.null(places)) {
    data$members <- user_players(game, merging)
    each <- bquote(lapply(members, function(member) .(call_for_member(game, "cost"))[1]))
  } else {
    data$places <- places[merging]
    each <- bquote(.(call_for_member(game, "costs"))[places])
  }
  work <- bquote({
    reported <- as.list(.(if (!is.null(game[["outputs"]])) call_for_member(game, "outputs")))
    each <- as.vector(unlist(.(each)))
    names(each) <- labels
    reported[["member_costs"]] <- c(reported[["member_costs"]], each)
    reported
  })
  written_function(game, "outputs", work, data)
}

# The call of one of the game's functions, for the player `member`.
call_for_member <- function(game, role) {
  passed <- role_arguments(role, !is.null(game$params))
  as.call(lapply(c(role, replace(passed, passed == "i", "member")), as.name))
}

written_function <- function(game, role, work, data) {
  passed <- role_arguments(role, !is.null(game$params))
  arguments <- stats::setNames(rep(as.list(formals(identity)), length(passed)), passed)
  as.function(c(arguments, work), list2env(data, parent = baseenv()))
}

# Where each player stands in the value of `costs`.
order_of_costs <- function(game) {
  order_at <- function(x) cost_order(game, matrix_entries(call_function(game, "costs", x)))
  # Without iterations this still finds a point where the functions are defined.
  order <- order_at(solve_quietly(game, NULL, max_iter = 0)$x)
  if (is.null(order)) seq_along(game$dims) else order
}
