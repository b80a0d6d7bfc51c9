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
#' Newton's method runs from space-filling starts, and again with deflation whenever it returns to a
#' known point; some starts get all the methods of [gne_solve()]. Rounds of starts go on while they
#' find new isolated equilibria, up to eight times. This is a search: it may miss an equilibrium,
#' and bounds help it. It uses no random numbers.
#'
#' The starts run on the current [future::plan()], with the same result on every plan, and report
#' their progress through \pkg{progressr}. After Ctrl-C, the death of a worker or `time_limit`, the
#' equilibria found so far are returned with a warning of class `gne_search_ended`.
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
#' @param effort Number, 0 or more: scales the work of each proof, as in [gne_solve()], up to 100.
#'   With integer variables it has no such limit, and also scales the work after which the search
#'   ends: with `Inf` that goes on until the list is complete or `time_limit` is reached.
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
#' }
#' A search that finds nothing gives a warning of class `gne_not_solved`.
#' @seealso [plot.gne_equilibria()]
#' @examples
#' # Each firm adopts a standard as far as its rival does.
#' adoption <- gne_game(c(1, 1), function(x, i) x[i] * (1 - 2 * x[3 - i]), lower = 0, upper = 1)
#' gne_enumerate(adoption)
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
    # An endless proof of one point would keep the search from all others.
    effort = min(check_number(effort, "effort", 0, Inf), 100)
  )
  samples <- check_number(samples, "samples", 2, 1000, whole = TRUE)
  deadline <- seconds_now() + check_number(time_limit, "time_limit", 0, Inf)
  starts <- check_search_starts(game, starts)
  if (!is.null(params)) {
    game <- with_params(game, params)
  }
  if (has_stages(game)) {
    return(list_in_stages(game, starts, settings, deadline))
  }
  if (has_polytopes(game)) {
    return(list_table_equilibria(game, tol, time_limit, effort))
  }
  if (has_integers(game)) {
    options <- solve_options(tol = tol, time_limit = time_limit, verbose = FALSE, effort = effort)
    return(without_repeats(list_integer_equilibria(game, options, samples)))
  }
  without_repeats({
    ledger <- new.env(parent = emptyenv())
    exact <- tryCatch(
      .Call(C_game_list_linear, game, timed(settings, deadline, 0.5), samples, ledger),
      interrupt = function(condition) NULL
    )
    if (is.null(exact)) {
      report_interrupted_list(game, ledger, settings, samples)
    } else if (!is.null(exact$list)) {
      equilibria_result(game, exact$list, complete = TRUE)
    } else {
      count <- if (is.null(starts$count)) default_start_count(exact) else starts$count
      found <- search_in_rounds(game, c(starts$points, exact$candidates), count, settings, deadline)
      report_search(game, found, settings, samples)
    }
  })
}

warn_of_early_end <- function(cause) {
  warn("gne_search_ended", "The search ended early, since ", cause, ".")
}

# Checking every candidate could take as long as the work that the user has just stopped.
seconds_after_interrupt <- 1

report_interrupted_list <- function(game, ledger, settings, samples) {
  cause <- "the run was interrupted"
  if (length(ledger$list$solutions) > 0) {
    warn_of_early_end(cause)
    return(equilibria_result(game, ledger$list, complete = FALSE))
  }
  points <- list()
  deadline <- seconds_now() + seconds_after_interrupt
  for (some in consecutive_chunks(length(ledger$candidates), 4)) {
    new <- .Call(C_game_sift, game, timed(settings), ledger$candidates[some], points, FALSE)
    points <- c(points, new$points)
    if (seconds_now() > deadline) break
  }
  found <- list(points = points, isolated = rep(NA, length(points)), cause = cause)
  report_search(game, found, settings, samples)
}

# The settings for a phase that may take this share of the time that is left.
timed <- function(settings, deadline = Inf, share = 1) {
  c(settings, time_limit = share * (deadline - seconds_now()))
}

check_search_starts <- function(game, starts) {
  if (is.null(starts)) {
    return(list())
  }
  if (is.matrix(starts) || is.data.frame(starts)) {
    return(list(points = check_start_rows(game, starts)))
  }
  list(count = check_number(starts, "starts", 1, 1e6, whole = TRUE))
}

default_start_count <- function(model) {
  affordable <- if (model$is_exact) 1e4 else 200
  min(512, max(8, ceiling(affordable / model$unknowns)))
}

most_search_rounds <- 8

# A round knows what the earlier ones found, and nothing of its own other chunks, so the plan does
# not matter. The first is small: it only finds the scale of the game.
search_in_rounds <- function(game, points, count, settings, deadline) {
  found <- list(points = list(), isolated = logical(), cause = NULL)
  split_up <- function(starts) {
    chunks <- consecutive_chunks(length(starts), max(4, length(starts) / 16))
    lapply(chunks, function(positions) starts[positions])
  }
  numbers <- 0:min(count, 11)
  for (round in 0:most_search_rounds) {
    chunks <- c(if (round == 0) split_up(points), split_up(numbers))
    run <- run_chunks(chunks, search_chunk, game, found$points, settings, deadline)
    fresh <- unlist(run$values, recursive = FALSE)
    sift <- function(probing) {
      .Call(C_game_sift, game, timed(settings), fresh, found$points, probing)
    }
    found$cause <- run$cause
    if (is.null(found$cause) && seconds_now() >= deadline) {
      found$cause <- "`time_limit` was reached"
    }
    new <- tryCatch(sift(is.null(found$cause)), interrupt = function(condition) {
      found$cause <<- "the run was interrupted"
      sift(FALSE)
    })
    found$points <- c(found$points, new$points)
    found$isolated <- c(found$isolated, new$isolated)
    if (!is.null(found$cause) || (round > 0 && !any(new$isolated, na.rm = TRUE))) {
      break
    }
    numbers <- max(numbers) + seq_len(count)
  }
  found
}

search_chunk <- function(starts, game, known, settings, deadline) {
  ledger <- new.env(parent = emptyenv())
  ledger$found <- list()
  tryCatch(
    {
      .Call(C_game_search, game, timed(settings, deadline), starts, known, ledger)
      ledger$found
    },
    interrupt = function(condition) cut_short(ledger$found)
  )
}

report_search <- function(game, found, settings, samples) {
  # The points share the work of a few proofs, but each gets enough for a search from all starts.
  share <- if (is.null(found$cause)) min(1, max(0.2, 2 / length(found$points))) else 0.05
  settings[["effort"]] <- share * settings[["effort"]]
  listed <- function(isolated) {
    .Call(C_game_list_found, game, timed(settings), found$points, isolated, samples)
  }
  untraced <- function() listed(found$isolated | NA)
  equilibria <- if (is.null(found$cause)) {
    tryCatch(listed(found$isolated), interrupt = function(condition) {
      found$cause <<- "the run was interrupted"
      untraced()
    })
  } else {
    untraced()
  }
  if (!is.null(found$cause)) {
    warn_of_early_end(found$cause)
  } else if (length(equilibria$solutions) == 0) {
    # This also raises an error in the user's functions, if that is the cause.
    attempt <- solve_quietly(game, NULL, tol = settings[["tol"]], verbose = FALSE)
    warn(
      "gne_not_solved",
      "No equilibrium was found. From the default start: ",
      if (attempt$converged) "the solution fails gne_verify()." else attempt$message
    )
  }
  equilibria_result(game, equilibria, complete = FALSE)
}

list_integer_equilibria <- function(game, options, samples) {
  ledger <- new.env(parent = emptyenv())
  cause <- tryCatch(
    {
      .Call(C_game_list_integer, game, options, samples, ledger)
      switch(
        ledger$found$limit,
        time = "`time_limit` was reached",
        work = "the game is too large for the `effort` allowed",
        length = "the list reached its limit of 10,000 rows"
      )
    },
    interrupt = function(condition) "the run was interrupted"
  )
  found <- ledger$found
  if (!is.null(cause)) {
    warn_of_early_end(cause)
  } else if (length(found$solutions) == 0 && !found$complete) {
    warn("gne_not_solved", "No equilibrium was found, but none was ruled out either.")
  }
  if (is.null(found)) {
    found <- list(solutions = list(), component = integer(), isolated = logical())
  }
  equilibria_result(game, found, complete = isTRUE(found$complete))
}

equilibria_result <- function(game, equilibria, complete) {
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
      game = game
    ),
    class = "gne_equilibria"
  )
}
