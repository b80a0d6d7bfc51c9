#' Let one player move first
#'
#' The leader chooses its variables knowing that the others, the followers, will then play their
#' equilibrium among themselves.
#'
#' The leader keeps to its bounds, its own constraints and equalities, and the shared ones, all
#' judged after the followers have replied. It may use up a shared constraint before they do, but
#' must leave them a feasible choice. The search is that of [gne_design()], and **the leader's
#' optimum is local**. Where the followers have several equilibria, it follows one of them. If the
#' followers have more equalities than they can meet, so that these restrict the leader too, state
#' that restriction among the leader's own `equalities`; otherwise the search cannot move.
#'
#' The result is in general no Nash equilibrium, so [gne_verify()] shows that the leader would gain
#' by moving again, and [gne_sensitivity()] refuses it.
#'
#' @inheritParams gne_design
#' @inheritSection gne_design The search
#' @param leader Whole number or string: the player who moves first. It may have 1,000 variables.
#' @param start Numeric vector with a value for each variable, a `gne_solution`, or `NULL` for the
#'   equilibrium in which all move at once.
#' @param params Named list, or `NULL`: entries that replace those of the game's `params`.
#' @param ... Must be empty: the arguments below need their full names.
#' @return A list of class `c("gne_stackelberg", "gne_solution")`, with the fields of a result of
#'   [gne_solve()] and `leader`, the leader's number. The leader's multipliers allow for the
#'   followers' replies; they are rough at a kink, and 0 for a fixed variable. A shared constraint
#'   has the followers' price, unless it involves the leader alone. `residual` is the followers'.
#'   `iterations` counts the leader's steps, and `history` holds the relative
#'   length of the step from each point.
#' @examples
#' market <- gne_game(c(incumbent = 1, entrant = 1), lower = 0,
#'                    cost = function(x, i) x[i] * (c(1, 4)[i] + sum(x) - 9))
#' gne_solve(market)$x
#'
#' # Moving first, the incumbent makes just enough to keep the entrant out.
#' gne_stackelberg(market, leader = "incumbent")
#' @export
gne_stackelberg <- function(
  game,
  leader,
  start = NULL,
  ...,
  params = NULL,
  max_iter = 5000,
  time_limit = Inf
) {
  check_game(game)
  refuse_dots(...)
  limits <- search_limits(max_iter, time_limit)
  leader <- check_leader(game, if (!missing(leader)) leader)
  game <- with_params(game, params)
  if (length(game$dims) == 1) {
    return(with_leader(gne_solve(game, start, max_iter = max_iter, time_limit = time_limit), 1L))
  }
  began <- proc.time()[["elapsed"]]
  # Without iterations this still finds a point where the functions are defined.
  first <- solve_quietly(
    game,
    start,
    max_iter = if (is.null(start)) 500 else 0,
    time_limit = time_limit / 2
  )
  split <- split_game(game, leader, first)
  own <- split$is_leaders
  free <- list(
    positions = stats::setNames(seq_len(sum(own)), names(first$x)[own]),
    from = unname(first$x[own]),
    lower = game$lower[own],
    upper = game$upper[own]
  )
  followers <- followers_game(split, free$from)
  limits$time_limit <- max(0, time_limit - (proc.time()[["elapsed"]] - began))
  found <- optimise_over(
    followers,
    free,
    function(x, at) leader_values(split, c(x, at)[split$order]),
    matrix(first$x[!own]),
    limits,
    inequalities = sum(split$rows[1:2]),
    rows = sum(split$rows)
  )
  replies <- solution_found(followers, list(leader = unname(found$at)), found)
  solution <- joined_solution(first, split, found, replies)
  verdict <- search_verdict(found, paste("the leader's", cost_word(game)), replies)
  solution[names(verdict)] <- verdict
  with_leader(solution, leader)
}

with_leader <- function(solution, leader) {
  solution$leader <- leader
  structure(solution, class = c("gne_stackelberg", "gne_solution"))
}

check_leader <- function(game, leader) {
  if (is.factor(leader)) {
    leader <- as.character(leader)
  }
  players <- if (is.character(leader)) names(game$dims) else seq_along(game$dims)
  number <- if (is.character(leader) || is.numeric(leader)) match(leader, players)
  if (length(number) != 1 || is.na(number)) {
    stop_input(
      "`leader` must be one player: a number from 1 to ",
      length(game$dims),
      if (!is.null(names(game$dims))) paste(" or one of", listing(names(game$dims))),
      "."
    )
  }
  if (game$dims[[number]] > max_free_parameters) {
    stop_input(
      "`leader` has more than the limit of ",
      counted(max_free_parameters, "variable"),
      "."
    )
  }
  number
}

# The whole game's solution, in the shape of `template`, from the leader's search and the
# followers' `replies`.
joined_solution <- function(template, split, found, replies) {
  game <- split$game
  own <- split$is_leaders
  leader <- split$leader
  solution <- template
  solution$x[] <- c(replies$x, found$at)[split$order]
  solution$costs[-leader] <- replies$costs
  solution$costs[leader] <- if (game$maximize) -found$value else found$value

  kinds <- names(split$rows)
  row_prices <- if (found$is_empty) rep(NA_real_, sum(split$rows)) else found$prices
  leaders <- base::split(row_prices, factor(rep(kinds, split$rows), kinds))
  prices <- template$multipliers
  for (kind in c("constraints", "equalities")) {
    prices[[kind]][-leader] <- replies$multipliers[[kind]]
    prices[[kind]][[leader]] <- leaders[[kind]]
  }
  for (kind in c("shared", "shared_equalities")) {
    prices[[kind]][split$binds_followers[[kind]]] <- replies$multipliers[[kind]]
    prices[[kind]][!split$binds_followers[[kind]]] <- game$weights[leader] * leaders[[kind]]
  }
  push <- if (found$is_empty) NA else found$bound_prices
  prices$lower[own] <- pmax(push, 0) * (found$at == game$lower[own])
  prices$upper[own] <- pmax(-push, 0) * (found$at == game$upper[own])
  prices$lower[!own] <- replies$multipliers$lower
  prices$upper[!own] <- replies$multipliers$upper
  solution$multipliers <- prices
  solution[c("residual", "derivatives")] <- replies[c("residual", "derivatives")]
  solution$history <- list(
    method = c("start", rep("leader", length(found$steps))),
    residual = c(found$steps, if (found$status == "solved") 0 else NA)
  )
  solution
}
