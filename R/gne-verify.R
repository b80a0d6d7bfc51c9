#' Check a point by each player's best reply
#'
#' Bounds what each player could gain over its whole feasible set, with its rivals held at `x`: from
#' below by its best known reply, and from above by a proof. The verdict does not rest on the
#' solver's stopping test, so any point can be checked: one from [gne_solve()], from a paper, or
#' from another program.
#'
#' The proof reads the recorded functions. It uses convexity, kinks included, and otherwise branch
#' and bound, with ranges rounded outward. `proved` says that it succeeded for every player. A
#' player whose functions could not be recorded, or whose proof needs more work than `effort`
#' allows, is searched from many starts instead, and `ok` may then miss a narrow valley.
#' `ok = FALSE` comes with the violation or the better reply that shows it.
#' `vignette("proofs", package = "GNE")` has examples, and says how to get a proof.
#'
#' Shared constraints limit each player's replies, but their prices play no part. So every
#' generalized equilibrium passes, and not only the variational one.
#'
#' The time grows linearly with the players, unless the derivatives are numerical or the functions
#' use `if` on `x`: then each trial calls the plain functions on the whole of `x`.
#'
#' @section Which gains count as none:
#' A gain counts as none if it is at most `tol` times the player's stake, or if it comes only from
#' rounding or from correcting the player's continuous variables by less than `tol` of their size.
#' The stake is the size of the player's cost at `x`, but no more than the part of it that its
#' continuous variables influence, and less for a move that leaves its larger variables alone.
#'
#' Variables that together influence at most 1% of the stake must also pass by themselves, against
#' that 1%, and likewise at 0.01%. A move in whole numbers alone is forgiven nothing but rounding,
#' and nor is a player whose cost is zero: give the other choices with all their digits.
#' Another program's 1e-10 may stand for 0. A point that passes with its entries below `tol` set to
#' 0, and whose own gains and violations are below `tol` in their own units, is `ok` but not
#' `proved`.
#'
#' @inheritParams gne_solve
#' @param x Numeric vector with a value for each variable, a named list of the blocks of `vars`, or
#'   a `gne_solution`. For a solution of this very game, its own parameters are used unless
#'   `params` replaces them.
#' @param tol Number: the relative gain that counts as none; see below. A constraint may be violated
#'   by `tol` times its change when the continuous variables change by their own size.
#' @param time_limit Number: the seconds after which `effort = Inf` gives up its proofs.
#' @return A list of class `gne_verification`:
#' \describe{
#'   \item{`ok`}{`TRUE` if `x` is feasible and no player gains.}
#'   \item{`gain`}{What each player wins by the best reply found: `Inf` if it has no best one,
#'     `NA` if no feasible reply was found, and perhaps negative if its choice is infeasible.}
#'   \item{`bound`}{For each player, a number that its gain cannot exceed, or `Inf`.}
#'   \item{`proved`}{`TRUE` if `ok`, and every bound is within the tolerance.}
#'   \item{`message`}{A sentence that says so, or who was only searched and why.}
#'   \item{`reply`}{Those replies, as one vector like `x`.}
#'   \item{`violation`}{The largest violation of a bound or a constraint.}
#'   \item{`feasible`, `improves`}{Whether the violations are within `tol`, and for each player
#'     whether its gain is beyond it.}
#' }
#' @examples
#' saddle <- gne_game(c(1, 1), function(x, i) x[1] * x[2] - x[i]^2, lower = -1, upper = 1)
#' gne_verify(saddle, c(0, 0)) # stationary, yet each player gains 1
#' gne_verify(saddle, gne_solve(saddle))$ok
#' @export
gne_verify <- function(game, x, params = NULL, ..., tol = 1e-6, effort = 1, time_limit = Inf) {
  refuse_dots(...)
  game <- game_at(game, x, params)
  result <- .Call(
    C_game_verify,
    game,
    if (is.null(x)) check_point(game, x, "x") else starting_unknowns(game, x, "x"),
    c(
      tol = check_number(tol, "tol", 1e-14, 0.1),
      effort = check_number(effort, "effort", 0, Inf),
      time_limit = check_number(time_limit, "time_limit", 0, Inf)
    )
  )
  result$gain[is.nan(result$gain)] <- NA
  result$message <- verdict_sentence(game, result)
  result$doubts <- NULL
  names(result$gain) <- names(result$bound) <- names(result$improves) <- names(game$dims)
  names(result$reply) <- .Call(C_game_variable_names, game)
  structure(c(result, format = saved_format), class = "gne_verification")
}

# The game with the parameters of `x`, if that is one of its solutions, and then with `params`.
game_at <- function(game, x, params) {
  check_game(game)
  if (missing(x)) {
    stop_input("`x` is missing: give a solution or a value for each variable.")
  }
  if (
    inherits(x, "gne_solution") &&
      identical(check_solution(x, "x")$game[game_roles], game[game_roles])
  ) {
    game <- with_params(game, x$params)
  }
  if (is.null(params)) game else with_params(game, params)
}

#' Show a verification
#'
#' Prints the verdict of [gne_verify()] and the gains of the players, those who can improve first.
#'
#' @param x A `gne_verification`.
#' @inheritParams gne_solution
#' @param ... Not used.
#' @return `x`, invisibly.
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i) x[i] * (sum(x) - 9), lower = 0)
#' gne_verify(duopoly, c(3, 3))
#' gne_verify(duopoly, c(3, 1))
#' @export
print.gne_verification <- function(x, digits = 5, rows = 10, ...) {
  x <- upgrade(x, "x")
  check_digits(digits)
  shown <- shown_rows(length(x$gain), rows)
  shown <- order(!x$improves, -x$gain)[shown]
  is_stuck <- is.na(x$gain)
  gainers <- sum(x$improves & !is_stuck)
  faults <- c(
    if (!x$feasible) violation_text(x$violation, digits),
    if (gainers > 0) paste(counted(gainers, "player"), "can do better"),
    if (any(is_stuck)) paste("no gain is defined for", counted(sum(is_stuck), "player"))
  )
  if (x$ok) {
    verdict <- c("An equilibrium: the point is feasible, and no better reply was found.", x$message)
    writeLines(strwrap(verdict, width = getOption("width")))
  } else {
    reason <- if (length(faults) > 0) paste(faults, collapse = "; ") else "a function is undefined"
    writeLines(paste0("Not an equilibrium: ", reason, "."))
  }
  columns <- list(
    player = if (is.null(names(x$gain))) shown else names(x$gain)[shown],
    gain = x$gain[shown],
    improves = ifelse(is_stuck[shown], NA, ifelse(x$improves[shown], "yes", "no"))
  )
  # The result does not say which variables are whose, unless each player has one.
  if (length(x$reply) == length(x$gain)) {
    columns$reply <- x$reply[shown]
  }
  print_columns(columns, length(x$gain), "player", digits)
  invisible(x)
}

violation_text <- function(violation, digits) {
  if (violation == 0) {
    return("an anticipated block is on one of its bounds")
  }
  paste("a constraint is violated by", format(violation, digits = digits))
}
