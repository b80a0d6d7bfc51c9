#' Let some players move first
#'
#' The leaders choose their variables knowing that the others, the followers, will then play their
#' equilibrium among themselves. They foresee the variables that have no owner, such as prices, too.
#'
#' A leader keeps to its bounds, its own constraints and equalities, and the shared ones, all
#' judged after the followers have replied. It may use up a shared constraint before they do, but
#' must leave them a feasible choice. The search is that of [gne_design()], and **a leader's choice
#' is a local optimum**, so the result is never `proved`. Where the followers have several
#' equilibria, it follows one of them, and where a leader drives them to a tie, **they break it in
#' its favour**. If the followers have more equalities than they can meet, so that these restrict
#' the leader too, state that restriction among the leader's own `equalities`; otherwise the search
#' cannot move.
#'
#' Several leaders play an equilibrium among themselves. Newton's method on their first-order
#' conditions alternates with rounds of best replies, and a point is accepted when no leader's own
#' search gains from it. They pay one price for a constraint that only they share, unless the
#' equilibrium is at a kink. Such games often have many equilibria, or none. If the replies keep
#' moving from every start, the status is `"not_equilibrium"`, and the message names a leader who
#' gains.
#'
#' The result is in general no Nash equilibrium, so [gne_verify()] shows that the leader would gain
#' by moving again, and [gne_sensitivity()] refuses it.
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
#'   [gne_solve()] and `leader`, the leaders' numbers. A leader's multipliers allow for the
#'   followers' replies; they are rough at a kink, and 0 for a fixed variable. A shared constraint
#'   has the followers' price, unless it involves the leaders alone. `residual` is the followers'.
#'   `iterations` counts the leaders' steps, and `history` holds the relative
#'   length of the step from each point.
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
