#' Solve a game
#'
#' Finds a generalized Nash equilibrium of a [gne_game()], or says why it could not.
#'
#' Give it the game, and read `converged` before you use `x`. There is no method to choose: Newton's
#' method runs first, and an interior point method, rounds of best replies and restarts follow if
#' they are needed. Kinks, fixed costs and prices that undercut each other may be written as they
#' are. No random numbers are used, so the same call gives the same answer.
#'
#' @section Solved, and proved:
#' An answer is solved (`converged`) when all of this holds:
#' * No player was found to have a better reply, by the test of [gne_verify()] with a tolerance of
#'   1e-7, or `100 * tol` if that is more.
#' * Every constraint and first-order condition holds to `tol`, relative to the size of its own
#'   terms. So units do not matter, and a flat region far from the answer does not pass. There is no
#'   such condition where a cost jumps, or at the tip of a norm.
#' * Your plain functions give the same values there as the recording that the solver uses.
#'
#' It is also `proved` when no player can have a better reply, however distant. Otherwise some
#' players' choices were only searched, and `message` says whose, and why.
#'
#' A cost such as `x * log(x)` has no value on its bound. If the answer is too near that bound for
#' any number to tell, as for a route that nobody takes, it is put just inside: at 1e-100 for 0.
#'
#' @section Stability:
#' If each of two regions adopts a standard when the other does, there are three equilibria: few
#' adopt, most adopt, and a tipping point between. After a small push, players who move gradually
#' toward their best replies return to the first two, and run away from the third. `stable` tells
#' them apart. It is `TRUE` when each eigenvalue of the Jacobian of the best replies has a real part
#' below 1. Blocks with no owner are taken to follow their conditions at once.
#'
#' With no `start`, an unstable answer is left for a stable one if such moves lead to one. With a
#' `start`, the answer is kept, so you can study a tipping point by starting near it.
#'
#' `stable` is `NA` where the replies have no Jacobian or an eigenvalue of 1: with integer
#' variables, on a jump, in mixed strategies, or where a shared constraint binds several players. It
#' is also `NA` for games in stages or over time. Beyond 200 variables and constraints only quick
#' tests are made, which give `TRUE` or `NA`.
#'
#' @section Integer variables:
#' "Solved" means that no player gains by any other choice, whole or continuous. Whole values are
#' exact, so `tol` excuses no gain by them. If rounds of best replies cycle, a search of all whole
#' choices finds an equilibrium or proves that there is none; [gne_mixed()] then looks for one in
#' mixed strategies. The status is `"stalled"` if `effort` runs out first, or if your functions fail
#' or give `NA` at a choice that might be an equilibrium. Finite bounds help the search.
#'
#' The multipliers are those with the integers fixed, or `NaN` if no common prices support the
#' answer. In `history`, the residual is the largest gain.
#'
#' @section Status:
#' | `status` | Meaning |
#' | --- | --- |
#' | `"solved"` | The checks above hold. |
#' | `"not_equilibrium"` | The first-order conditions hold, but a player has a better reply. |
#' | `"no_equilibrium"` | It is proved that there is none. `x` is the nearest miss seen. |
#' | `"infeasible"` | It is proved that no point meets all the constraints. |
#' | `"unbounded"` | It is proved that a player has no best reply to `x`: its cost keeps falling. |
#' | `"undefined"` | The functions are not finite at any start tried, or at the answer. |
#' | `"stalled"` | No method made progress. The message names the likely cause. |
#' | `"iteration_limit"`, `"time_limit"` | `max_iter` or `time_limit` was reached. |
#'
#' Any status but the first gives a warning of class `gne_not_solved` and the best point seen. Bad
#' arguments give an error of class `gne_input_error`. If a user's function signals an error at a
#' trial point, the solver keeps away from there; if it then fails, that error is signalled.
#'
#' @param game A `gne_game`.
#' @param start Numeric vector with a value for each variable, an earlier `gne_solution`, or `NULL`
#'   for a point inside the bounds. It need not be feasible. For a game with `vars`, it may be a
#'   named list of some or all of the blocks.
#' @param params Named list, or `NULL`: entries that replace those of the game's `params`. A name
#'   may also be that of one number in `unlist(params)`, such as `unit2`.
#' @param ... Must be empty: the options below need their full names.
#' @param tol Number from 1e-14 to 1e-4: the relative tolerance.
#' @param max_iter Whole number: the most iterations of all methods together.
#' @param time_limit Number: the most seconds, or `Inf`.
#' @param verbose Logical: `TRUE` prints every iteration and `FALSE` nothing. With `NA`, a solve
#'   that takes long sends a progress message every five seconds, also during a proof.
#' @param threads Whole number: the most threads to use on a large game. The result does not
#'   depend on it.
#' @param effort Number, 0 or more: scales the work spent on distant replies and on proofs. With 0
#'   there is none, and the answer is a local equilibrium. `Inf` goes on until a proof, a better
#'   reply or `time_limit`. Work is counted in operations, and 1 is up to about a second's worth.
#' @return A list of class `gne_solution`:
#' \describe{
#'   \item{`x`}{The named vector of all variables. One on a bound is exactly on it.}
#'   \item{`vars`, `outputs`}{For a game with those: the blocks in their shapes, of which `x` holds
#'     one after the other, and the value of `outputs`.}
#'   \item{`converged`, `status`, `message`}{Whether it is solved, the status, and a sentence that
#'     names the player and the condition furthest off.}
#'   \item{`proved`}{Whether it is proved that no player can gain.}
#'   \item{`stable`}{Whether players who move gradually toward their best replies return to
#'     it, or `NA`.}
#'   \item{`costs`}{Each player's cost or payoff, as the user stated it.}
#'   \item{`multipliers`}{A list of prices: `constraints` and `equalities`, each with one vector
#'     per player; `shared`, `shared_equalities`, `lower` and `upper`. Those of inequalities and
#'     bounds are not negative. They keep the names that the constraints gave their values. Where
#'     blocks are anticipated, `conditions` has each player's multipliers of their conditions.}
#'   \item{`residual`}{The largest relative error in a first-order condition, or `NA` if the answer
#'     lies on a kink or a tip that has none, and was judged by best replies alone.}
#'   \item{`iterations`, `history`}{Their number, and a list of the `method` and the scaled
#'     `residual` at the start and after each.}
#'   \item{`derivatives`}{`"exact"` or `"numerical"`.}
#'   \item{`params`, `game`, `format`}{The parameters used, the game with those parameters, and the
#'     version of these fields.}
#' }
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - 10),
#'                     lower = 0, params = list(unit = c(1, 2)))
#' fit <- gne_solve(duopoly)
#' fit$x
#'
#' # With a higher cost, the second firm leaves the market.
#' gne_solve(duopoly, start = fit, params = list(unit2 = 8))$x
#'
#' # Two regions adopt a standard. Half of each is a tipping point.
#' adoption <- gne_game(c(1, 1), function(x, i) (x[i] - plogis(8 * (x[3 - i] - 0.5)))^2,
#'                      lower = 0, upper = 1)
#' gne_solve(adoption)[c("x", "stable")]
#' gne_solve(adoption, start = c(0.5, 0.5))[c("x", "stable")]
#' @export
gne_solve <- function(
  game,
  start = NULL,
  params = NULL,
  ...,
  tol = 1e-9,
  max_iter = 10000,
  time_limit = Inf,
  verbose = NA,
  threads = 2,
  effort = 1
) {
  check_game(game)
  # Checking defaults would take longer than solving a small game.
  has_options <- nargs() > 3 - missing(start) - missing(params)
  options <- if (has_options) {
    solve_options(
      ...,
      tol = tol,
      max_iter = max_iter,
      time_limit = time_limit,
      verbose = verbose,
      threads = threads,
      effort = effort
    )
  } else {
    c(tol = tol, max_iter = max_iter, time_limit = time_limit, verbose = verbose, threads = threads,
      effort = effort)
  }
  if (!is.null(params)) {
    game <- with_params(game, params)
    check_lambda(game)
  }
  if (has_stages(game)) {
    return(solve_in_stages(game, first_stage(game), start, options))
  }
  solution <- .Call(C_game_solve, game, starting_unknowns(game, start), options)
  if (!solution$converged) {
    solution$message <- paste0(solution$message, advice_on_mixing(solution))
    warn("gne_not_solved", solution$message)
  }
  solution
}

# The options of gne_solve(), as C++ reads them.
solve_options <- function(
  ...,
  tol = 1e-9,
  max_iter = 10000,
  time_limit = Inf,
  verbose = NA,
  threads = 2,
  effort = 1
) {
  refuse_dots(...)
  if (!is.logical(verbose) || length(verbose) != 1) {
    stop_input("`verbose` must be TRUE, FALSE or NA.")
  }
  c(
    tol = check_number(tol, "tol", 1e-14, 1e-4),
    max_iter = min(check_number(max_iter, "max_iter", 0, Inf, whole = TRUE), .Machine$integer.max),
    time_limit = check_number(time_limit, "time_limit", 0, Inf),
    verbose = as.double(verbose),
    threads = check_number(threads, "threads", 1, 256, whole = TRUE),
    effort = check_number(effort, "effort", 0, Inf)
  )
}

# NULL, the variables, or the variables and the multipliers in the order of the rows.
starting_unknowns <- function(game, start, name = "start") {
  if (is.null(start)) {
    return(NULL)
  }
  x <- check_point(game, start, name)
  if (!is.list(start) || !isTRUE(start[["converged"]])) {
    return(x)
  }
  prices <- unlist(start$multipliers[c(constraint_roles, "conditions")], use.names = FALSE)
  if (is.double(prices) && all(is.finite(prices))) c(x, prices) else x
}

report_iteration <- function(state, method) {
  line <- sprintf(
    "iteration %4d  %-10s  residual %9.2e  %6.1f s",
    state[1],
    method,
    state[2],
    state[3]
  )
  if (state[4] == 1) cat(line, "\n", sep = "") else message("Still solving: ", line)
}

solve_quietly <- function(game, start, ...) {
  suppressWarnings(gne_solve(game, start, ...), classes = "gne_not_solved")
}
