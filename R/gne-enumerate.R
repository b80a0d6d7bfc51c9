#' List the equilibria of a game
#'
#' Finds distinct equilibria, stable or not, and tells isolated ones from continua. Each is solved
#' as by [gne_solve()] and passes [gne_verify()]. With `shared` constraints, only the equilibria in
#' which the players pay the common price are listed, as in [gne_solve()].
#'
#' @section Linear-quadratic games:
#' If the costs are quadratic, the constraints linear and the derivatives exact, every active set is
#' examined or ruled out by a linear program, which proves the list complete up to rounding error.
#' This is tried with up to 100 variables and constraints together, and given up after a few
#' seconds' work; a strictly monotone game, which has at most one equilibrium, may have 1,000. There
#' is no proof if a player who is not convex meets a continuum, or if rounding leaves a doubt.
#'
#' @section Games with integer variables:
#' All whole choices are examined or ruled out, which proves the list complete. If there are
#' continuous variables too, the proof needs each choice to leave a linear-quadratic game with
#' isolated equilibria, in which no `shared` constraint holds the continuous variables of two
#' players. The search ends early at `time_limit`, at 10,000 rows, or when the work that `effort`
#' scales runs out. `starts` is not used.
#'
#' @section Other games:
#' The bounds, which may be infinite, are cut into ever smaller boxes. A box is dropped if interval
#' arithmetic shows that some player's first-order conditions fail all over it, or that one move
#' always pays. A box that can hold only one point has that point judged by the players' global best
#' replies. If no box remains, the list is proved complete, up to rounding error. Constraints,
#' kinks such as `pmax()` and jumps such as `x > 0` are allowed.
#'
#' The default `effort` allows a few seconds' work. That usually suffices for six variables, and for
#' many more if each player has few rivals, if rivals matter only through a total, or if the game is
#' monotone. Bounds help. There is no proof with numerical derivatives, or at a continuum, a double
#' root or a point such as 0 / 0. `unresolved` then tells where other equilibria may lie.
#'
#' If any region is left, Newton's method also runs from space-filling starts, and again with
#' deflation whenever it returns to a known point; some starts get all the methods of [gne_solve()].
#' Rounds of starts go on while they find new isolated equilibria, up to eight times. No step uses
#' random numbers. After Ctrl-C or `time_limit`, the equilibria found so far are returned with a
#' warning of class `gne_search_ended`.
#'
#' @section Continua:
#' A continuum is one component, of which several rows are a sample. They include the points where
#' each variable is lowest and highest; one without end is sampled over a finite stretch. In a
#' search these points are found by walking along it. With more than 150 variables and constraints
#' together there is no walk: the equilibria found that are not isolated count as one component.
#'
#' @inheritParams gne_solve
#' @param starts Whole number up to a million: the starts in each round of a search. With `NULL` it
#'   is 512, or fewer for a large game or numerical derivatives. Or a numeric matrix or data frame
#'   with a start of your own in each row, to be tried as well.
#' @param samples Whole number from 2 to 1,000: the rows wanted of each continuum.
#' @param time_limit Number: the seconds after which the search ends, or `Inf`. What it has found
#'   is then confirmed and listed.
#' @param effort Number, 0 or more: scales the work of the search over boxes and of each proof, up
#'   to 100. With integer variables it has no such limit: with `Inf` the search goes on until the
#'   list is complete or `time_limit` is reached.
#' @return A list of class `gne_equilibria`:
#' \describe{
#'   \item{`x`}{A matrix with one equilibrium in each row, ordered by component and then by the
#'     variables.}
#'   \item{`solutions`}{A list with the `gne_solution` of each row.}
#'   \item{`isolated`}{For each row, `FALSE` if it lies on a continuum; multipliers that are not
#'     unique do not count. `NA` if a search ended before that was known, or for a point on a
#'     kink that comes from an `if` or has numerical derivatives.}
#'   \item{`component`}{For each row, the number of its isolated point or continuum.}
#'   \item{`complete`}{`TRUE` if it is proven that every equilibrium is an isolated row or lies on
#'     one of these continua.}
#'   \item{`game`}{The game, with the parameters used.}
#'   \item{`stable`}{For each row, whether players who move gradually toward their best replies
#'     return to it, as in [gne_solve()]; or `NA`.}
#'   \item{`unresolved`}{The matrices `lower` and `upper`, with a row for each box that was not
#'     ruled out. Any equilibrium that is not listed lies in one of them.}
#'   \item{`format`}{The version of these fields.}
#' }
#' A search that finds nothing gives a warning of class `gne_not_solved`.
#' @seealso [plot.gne_equilibria()], and [gne_sweep()] with `all = TRUE`.
#'   `vignette("several-equilibria")` has worked examples.
#' @examples
#' # Each firm adopts a standard as far as its rival does.
#' adoption <- gne_game(c(1, 1), function(x, i) x[i] * (1 - 2 * x[3 - i]), lower = 0, upper = 1)
#' gne_enumerate(adoption)
#'
#' # With an S-shaped reply there is a tipping point between two stable equilibria.
#' smooth <- gne_game(c(1, 1), function(x, i) (x[i] - plogis(8 * x[3 - i] - 4))^2)
#' gne_enumerate(smooth)
#'
#' # Two players who must share a quota can split it in many ways.
#' quota <- gne_game(c(1, 1), function(x, i) (x[i] - 1)^2,
#'                   constraints = function(x, i) sum(x^2) - 1)
#' found <- gne_enumerate(quota, samples = 9)
#' found
#' plot(found)
#' @export
gne_enumerate <- function(
  game,
  params = NULL,
  ...,
  starts = NULL,
  samples = 17,
  tol = 1e-9,
  time_limit = Inf,
  effort = 1
) {
  check_game(game)
  refuse_dots(...)
  settings <- c(
    tol = check_number(tol, "tol", 1e-14, 1e-4),
    effort = check_number(effort, "effort", 0, Inf),
    samples = check_number(samples, "samples", 2, 1000, whole = TRUE),
    time_limit = check_number(time_limit, "time_limit", 0, Inf)
  )
  starts <- check_search_starts(game, starts)
  game <- with_params(game, params)
  if (has_stages(game)) {
    return(list_in_stages(game, starts, settings, seconds_now() + time_limit))
  }
  if (has_polytopes(game)) {
    return(list_table_equilibria(game, tol, time_limit, effort))
  }
  without_repeats({
    found <- list_equilibria(game, settings, starts)
    warn_of_short_list(game, found, tol)
    equilibria_result(game, found)
  })
}

check_search_starts <- function(game, starts) {
  if (is.matrix(starts) || is.data.frame(starts)) {
    return(list(points = check_start_rows(game, starts)))
  }
  if (!is.null(starts)) list(count = check_number(starts, "starts", 1, 1e6, whole = TRUE))
}

# An endless proof of one point would keep a search from all the others.
most_listing_effort <- 100

# Checking every candidate could take as long as the work that the user has just stopped.
seconds_after_interrupt <- 1

# The `solutions` with their `component` and `isolated`; whether they are `complete`; the
# `unresolved` regions if they are known; and the `limit` that ended the work, or "none".
list_equilibria <- function(game, settings, starts) {
  ledger <- new.env(parent = emptyenv())
  ledger$found <- list(solutions = list(), component = integer(), isolated = logical())
  if (!has_integers(game)) {
    settings[["effort"]] <- min(settings[["effort"]], most_listing_effort)
  }
  tryCatch(
    {
      if (has_integers(game)) {
        given <- as.list(settings[c("tol", "time_limit", "effort")])
        options <- do.call(solve_options, c(given, verbose = FALSE))
        .Call(C_game_list_integer, game, options, settings[["samples"]], ledger)
      } else {
        settings[["starts"]] <- max(0, starts$count)
        .Call(C_game_enumerate, game, settings, starts$points, ledger)
      }
      ledger$found
    },
    interrupt = function(condition) {
      found <- replace(ledger$found, c("complete", "limit"), list(FALSE, "interrupt"))
      found$unresolved <- NULL
      if (length(found$candidates) > 0) {
        settings[["time_limit"]] <- seconds_after_interrupt
        confirmed <- .Call(C_game_confirm, game, settings, found$candidates)
        found[names(confirmed)] <- confirmed
      }
      found
    }
  )
}

warn_of_early_end <- function(cause) {
  class <- c(if (cause == interrupted_cause) "gne_interrupted", "gne_search_ended")
  warn(class, "The search ended early, since ", cause, ".")
}

warn_of_short_list <- function(game, found, tol) {
  cause <- switch(
    found$limit,
    time = "`time_limit` was reached",
    work = "the game is too large for the `effort` allowed",
    length = "the list reached its limit of 10,000 rows",
    interrupt = interrupted_cause
  )
  if (!is.null(cause)) {
    warn_of_early_end(cause)
  } else if (length(found$solutions) > 0 || found$complete) {
    return(invisible())
  } else if (has_integers(game)) {
    warn("gne_not_solved", "No equilibrium was found, but none was ruled out either.")
  } else {
    # This also raises an error in the user's functions, if that is the cause.
    attempt <- solve_quietly(game, NULL, tol = tol, verbose = FALSE)
    warn(
      "gne_not_solved",
      "No equilibrium was found. From the default start: ",
      if (attempt$converged) "the solution fails gne_verify()." else attempt$message
    )
  }
}

# Where nothing narrower is known, an incomplete list leaves all of the bounds.
unresolved_regions <- function(game, regions, complete, variables) {
  if (is.null(regions)) {
    regions <- lapply(list(lower = game$lower, upper = game$upper), function(bound) {
      matrix(bound, 1)[!complete, , drop = FALSE]
    })
  }
  lapply(regions, `dimnames<-`, list(NULL, variables))
}

equilibria_result <- function(game, equilibria, complete = equilibria$complete) {
  x <- matrix(
    as.double(unlist(lapply(equilibria$solutions, `[[`, "x"))),
    ncol = length(game$lower),
    byrow = TRUE,
    dimnames = list(NULL, variable_names(game))
  )
  # Rounded, so that rounding errors do not decide the order.
  keys <- lapply(seq_len(min(ncol(x), 100)), function(j) {
    zapsmall(x[, j] / max(abs(x[, j]), 1e-300), 8)
  })
  rows <- do.call(order, keys)
  component <- match(equilibria$component, unique(equilibria$component[rows]))
  rows <- rows[order(component[rows])]
  structure(
    list(
      x = x[rows, , drop = FALSE],
      solutions = equilibria$solutions[rows],
      isolated = equilibria$isolated[rows],
      component = component[rows],
      complete = complete,
      game = game,
      stable = vapply(equilibria$solutions[rows], function(fit) as.logical(fit$stable), NA),
      unresolved = unresolved_regions(game, equilibria$unresolved, complete, colnames(x)),
      format = saved_format
    ),
    class = "gne_equilibria"
  )
}
