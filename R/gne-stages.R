#' Games in two stages
#'
#' Firms often commit before they compete: they do research and then set quantities, or enter and
#' then set prices. Give the blocks of the early choices `stage = 1` in [gne_var()]. Their owners,
#' the leaders, foresee the equilibrium that all other variables then reach, and [gne_solve()]
#' returns a subgame-perfect equilibrium. `vignette("stages")` has worked examples.
#'
#' @section Rules:
#' * A player may own variables in both stages. A block with no `stage` is in the second, and so is
#'   every block with no owner. Only the first may have `integer` variables, and a player may have
#'   1,000 variables in it.
#' * A constraint that involves no variable of the second stage is for the leaders to meet. So is
#'   any constraint of a player who moves only in the first, and it is judged after the second has
#'   been played. A leader may use up a shared constraint, but must leave the second stage an
#'   equilibrium.
#' * Where the second stage has several equilibria, a single leader gets the one that suits it best.
#'   Several leaders get the one that a solve reaches from the equilibrium in hand.
#' * Several leaders play an equilibrium among themselves, and pay one price for a constraint that
#'   only they share. There may be many such equilibria, or none. If their best replies keep moving
#'   from every start, the status is `"not_equilibrium"`, and the message names a leader who gains.
#'
#' @section What each function does:
#' | Function | In a game with stages |
#' | --- | --- |
#' | [gne_solve()] | Finds each leader's best choice by the search of [gne_design()]. |
#' | [gne_verify()] | Solves the second stage again for each deviation in the first. |
#' | [gne_sweep()], [gne_merge()] | As for any game. |
#' | [gne_sensitivity()] | Differences, good to about five digits. |
#' | [gne_enumerate()] | Solves from many starts. The list is never called `complete`. |
#' | [gne_design()], [gne_calibrate()] | Search without a bound, so only an exact fit is `proved`. |
#'
#' A solution is `proved` if no player can gain in the second stage, and no leader by any choice in
#' the first, whichever equilibrium follows. Its `bound` is the most that a leader could gain, and
#' `stable` is `NA`. The leaders' multipliers allow for the second stage; they are rough at a kink.
#' `residual` is that of the second stage. `iterations` counts the leaders' steps, and `history`
#' holds the relative length of each. The options `tol` and `threads` are not used.
#'
#' @examples
#' # Research lowers a firm's unit cost, and then both choose quantities.
#' firms <- c("north", "south")
#' research <- gne_game(
#'   vars = list(effort = gne_var(firms, firms, lower = 0, upper = 20, stage = 1),
#'               q = gne_var(firms, firms, lower = 0, upper = 60)),
#'   costs = function(x) (30 + x$effort - sum(x$q)) * x$q - 2 * x$effort^2,
#'   maximize = TRUE
#' )
#' gne_solve(research)
#' @seealso [gne_stackelberg()]
#' @name gne_stages
NULL

check_stage <- function(stage, block) {
  if (is.null(stage)) {
    return(NULL)
  }
  if (!is.numeric(stage) || length(stage) != 1 || !stage %in% 1:2) {
    stop_input("`stage` must be 1, 2 or NULL: a game has at most two stages.")
  }
  if (stage == 1 && is.null(block$owner)) {
    stop_input(
      "A block with `stage = 1` needs an `owner`. What a condition sets is settled in the last ",
      "stage, where those who move first foresee it."
    )
  }
  as.integer(stage)
}

# A block may have been edited since gne_var() made it.
check_stages <- function(vars) {
  for (block in vars) check_stage(block[["stage"]], block)
  is_first <- vapply(vars, is_first_block, NA)
  is_whole <- vapply(vars, function(block) any(block$integer), NA)
  if (any(is_first) && any(is_whole & !is_first)) {
    stop_input(
      "Only the variables of `stage` 1 may be `integer`, but ",
      listing(names(vars)[is_whole & !is_first]),
      " is in stage 2."
    )
  }
}

is_first_block <- function(block) isTRUE(block[["stage"]] == 1)

# A game whose blocks are all in one stage is a game like any other.
has_stages <- function(game) {
  !is.null(game[["vars"]]) && length(unique(vapply(game$vars, is_first_block, NA))) == 2
}

# For each variable, whether it is chosen in the first stage.
first_stage <- function(game) {
  rep(unname(vapply(game$vars, is_first_block, NA)), block_sizes(game$vars))
}

# The subgame-perfect equilibrium in which the variables `first` are chosen before the others.
# `options` are those of solve_options().
solve_in_stages <- function(game, first, start, options, is_nested = FALSE) {
  owners <- variable_owners(game)
  largest <- max(tabulate(owners[first]))
  check_size(largest, max_free_parameters, "A `leader`, who moves first, has", "variable")
  if (any(game[["integer"]] & !first)) {
    stop_input("Only those who move first may have `integer` variables.")
  }
  began <- seconds_now()
  at_once <- start_of_stages(game, start, options)
  task <- c(list(first = first, starts = matrix(at_once$x)), as.list(options))
  task$time_limit <- max(0, task$time_limit - (seconds_now() - began))
  found <- run_search(function(task) .Call(C_game_solve_stages, game, task), task, is_nested)
  names(found$flat) <- names(at_once$x)[order(owners)]
  solution <- if (is.null(found$solution)) at_once else found$solution
  found$equilibria_proved <- solution$proved
  is_alone <- length(unique(owners[first])) == 1
  aim <- paste(if (is_alone) "the leader's" else "a leader's", cost_word(game))
  success <- if (found$doubt == "") {
    solution$message
  } else {
    paste("Each choice of the first stage is a local optimum.", distant_sentence(found, aim))
  }
  verdict <- search_verdict(found, aim, success)
  solution[names(verdict)] <- verdict
  solution$history <- list(
    method = c("start", rep("leader", length(found$steps))),
    residual = c(found$steps, if (verdict$converged) 0 else NA)
  )
  solution
}

# With no start, the equilibrium in which all move at once. Without iterations, a solve finds a
# point where the functions are defined.
start_of_stages <- function(game, start, options) {
  options[["max_iter"]] <- if (is.null(start) && !has_integers(game)) 500 else 0
  options[["time_limit"]] <- options[["time_limit"]] / 2
  options[c("effort", "verbose")] <- 0
  .Call(C_game_solve_at_once, game, starting_unknowns(game, start), options)
}

# Solves from many starts. Whole choices that are few enough are all tried.
list_in_stages <- function(game, starts, settings, deadline) {
  points <- c(starts$points, list(NULL), staged_starts(game, starts$count))
  solutions <- list()
  reached <- list()
  cause <- tryCatch(
    for (start in points) {
      if (seconds_now() >= deadline) break
      # Most starts lead to a point that is known, and need no proof.
      near <- solve_stages_quietly(game, start, 0, deadline)$x
      if (is_among(near, reached)) next
      reached <- c(reached, list(near))
      fit <- solve_stages_quietly(game, near, min(settings[["effort"]], 100), deadline)
      is_new <- fit$converged && !is_among(fit$x, lapply(solutions, `[[`, "x"))
      solutions <- c(solutions, list(fit)[is_new])
    },
    interrupt = function(condition) "the run was interrupted"
  )
  if (is.null(cause) && seconds_now() >= deadline) cause <- "`time_limit` was reached"
  if (!is.null(cause)) {
    warn_of_early_end(cause)
  } else if (length(solutions) == 0) {
    warn("gne_not_solved", "No equilibrium was found, but none was ruled out either.")
  }
  found <- list(
    solutions = solutions,
    component = seq_along(solutions),
    isolated = rep(NA, length(solutions))
  )
  equilibria_result(game, found, complete = FALSE)
}

is_among <- function(x, points) {
  any(vapply(points, function(point) isTRUE(all.equal(point, x, tolerance = 1e-6)), NA))
}

solve_stages_quietly <- function(game, start, effort, deadline) {
  left <- max(0, deadline - seconds_now())
  options <- solve_options(time_limit = left, effort = effort, verbose = FALSE)
  suppressWarnings(
    solve_in_stages(game, first_stage(game), start, options, is_nested = TRUE),
    classes = c("gne_not_solved", "gne_not_unique")
  )
}

most_staged_profiles <- 256

# Points that differ in the variables of the first stage.
staged_starts <- function(game, count) {
  first <- which(first_stage(game))
  centre <- .Call(C_game_default_start, game)
  reach <- 10 * pmax(1, abs(centre[first]))
  lower <- ifelse(is.finite(game$lower[first]), game$lower[first], centre[first] - reach)
  upper <- ifelse(is.finite(game$upper[first]), game$upper[first], centre[first] + reach)
  is_whole <- has_integers(game) && all(game$integer[first])
  choices <- if (is_whole && prod(upper - lower + 1) <= max(count, most_staged_profiles)) {
    t(expand.grid(Map(seq, ceiling(lower), floor(upper))))
  } else {
    # An additive recurrence with these steps fills a cube evenly.
    steps <- sqrt(4 * seq_along(first)^2 + 4 * seq_along(first) - 1)
    lower + (upper - lower) * outer(steps, seq_len(if (is.null(count)) 32 else count)) %% 1
  }
  lapply(seq_len(ncol(choices)), function(k) replace(centre, first, choices[, k]))
}
