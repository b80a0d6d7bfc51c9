#' Let some players move first
#'
#' The leaders choose their variables knowing that the others, the followers, will then play their
#' equilibrium among themselves. They foresee the variables that have no owner, such as prices, too.
#'
#' This is a game in two stages in which each player has all its variables in one, and [gne_stages]
#' gives the rules. A leader's choice is the best that it has, and is `proved` where the search
#' of [gne_design()] can show that. Where the followers are indifferent or have several equilibria,
#' **they favour a single leader**. Only leaders may have `integer` variables.
#'
#' The result is in general no Nash equilibrium, so [gne_verify()] shows that the leader would gain
#' by moving again, and [gne_sensitivity()] refuses it. Both apply once the leader's blocks have
#' `stage = 1` in [gne_var()].
#'
#' @inheritParams gne_design
#' @inheritSection gne_design The search
#' @param leader Whole numbers or strings: the players who move first. Each may have 1,000
#'   variables.
#' @param start Numeric vector with a value for each variable, a `gne_solution`, or `NULL` for the
#'   equilibrium in which all move at once.
#' @param params Named list, or `NULL`: entries that replace those of the game's `params`.
#' @param ... Must be empty: the arguments below need their full names.
#' @return A list of class `c("gne_stackelberg", "gne_solution")`, with the fields of a result of
#'   [gne_solve()] for a game in stages, and `leader`, the leaders' numbers.
#' @examples
#' market <- gne_game(c(incumbent = 1, entrant = 1), lower = 0,
#'                    cost = function(x, i) x[i] * (c(1, 4)[i] + sum(x) - 9))
#' gne_solve(market)$x
#'
#' # Moving first, the incumbent makes just enough to keep the entrant out.
#' gne_stackelberg(market, leader = "incumbent")
#'
#' # Two leaders and two followers.
#' gne_stackelberg(gne_game(rep(1, 4), costs = function(x) x * (sum(x) - 90), lower = 0), 1:2)$x
#' @export
gne_stackelberg <- function(
  game,
  leader,
  start = NULL,
  ...,
  params = NULL,
  max_iter = 5000,
  time_limit = Inf,
  effort = 1
) {
  check_game(game)
  refuse_dots(...)
  options <- solve_options(max_iter = max_iter, time_limit = time_limit, effort = effort)
  leader <- check_leader(game, if (!missing(leader)) leader)
  if (has_stages(game)) {
    stop_input("`game` has stages of its own, so it takes no `leader`. Call gne_solve().")
  }
  game <- with_params(game, params)
  first <- variable_owners(game) %in% leader
  solution <- if (all(first)) {
    gne_solve(game, start, max_iter = max_iter, time_limit = time_limit, effort = effort)
  } else {
    solve_in_stages(game, first, start, options)
  }
  solution$leader <- leader
  structure(solution, class = c("gne_stackelberg", "gne_solution"))
}

check_leader <- function(game, leader) {
  if (is.factor(leader)) {
    leader <- as.character(leader)
  }
  players <- if (is.character(leader)) names(game$dims) else seq_along(game$dims)
  if (is.character(leader)) {
    leader <- respelt(leader, as.character(players))
  }
  numbers <- if (is.character(leader) || is.numeric(leader)) match(leader, players)
  if (length(numbers) == 0 || anyNA(numbers) || anyDuplicated(numbers)) {
    stop_input(
      "`leader` must be one or more different players: numbers from 1 to ",
      length(game$dims),
      if (!is.null(names(game$dims))) paste(" or names among", listing(names(game$dims))),
      "."
    )
  }
  sort(numbers)
}
