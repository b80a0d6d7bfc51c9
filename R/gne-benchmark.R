#' Compare solvers on a game
#'
#' Runs the default solver and every classic method that applies, from each start, and checks each
#' answer by the players' best replies. The classic methods get the game's own derivatives, so with
#' a traced game they run wholly in C++.
#'
#' @section The methods:
#' | `approach` | Algorithm | Variants | Applies |
#' | --- | --- | --- | --- |
#' | `"default"` | `"gne_solve"` | | always |
#' | `"nseq"` | `"Newton"`, `"Broyden"` | none, gline, qline, pwldog, dbldog | within the limit |
#' | | `"Levenberg-Marquardt"` | none, gline, qline | |
#' | `"ceq"` | `"PR"`, `"AS"` | | within the limit |
#' | `"fpeq"` | `"pure"`, `"UR"`, `"vH"`, `"RRE"`, `"MPE"` | NIR, VIR | with one feasible set |
#' | | `"SqRRE"`, `"SqMPE"` | NIR, VIR | |
#' | `"minpb"` | `"BFGS"`, `"CG"`, `"BB"` | NIR, VIR | with one feasible set |
#'
#' A method's name is its algorithm and its variant, such as `"Newton gline"`. Each has the default
#' options of [GNE.nseq()], [GNE.ceq()], [GNE.fpeq()] or [GNE.minpb()], which are absolute and so
#' depend on the game's units. `"UR"` takes the steps of [decrstep5()].
#'
#' The methods of `"nseq"` run with five complementarity functions: `"Min"`, `"FB"`, `"Man"` (with
#' \eqn{f(t) = t^3}, and 200 iterations instead of 100), `"LT"` (\eqn{q = 4}) and `"KK"`
#' (\eqn{\lambda = 3/2}). Multipliers and slacks start at 1. These are the settings of Christophe
#' Dutang's published benchmark.
#'
#' The classic methods use dense matrices, and are limited to 1,000 variables, constraints and
#' finite bounds together. `"fpeq"` and `"minpb"` need one feasible set for all: an own constraint
#' may involve only rivals who have the same constraint. None of them takes a game with
#' `conditions`. Approaches that do not apply are left out, and the result says why.
#'
#' For the classic methods bounds become constraints, and the multipliers of equalities are free
#' unknowns. These methods step outside the bounds. The user's functions are not called there: a
#' smooth traced game is evaluated from its graph, and any other is continued along its tangent.
#'
#' @section Converged and verified:
#' The two can differ. A classic method stops on an absolute residual, which may be small at a
#' saddle or in a flat region, or leave a little more error than `tol` allows: `tol = 1e-4` forgives
#' the last. A method may also run out of iterations at an equilibrium. A last point within `tol`
#' times the start's size of an equilibrium at the origin is reported as that equilibrium.
#'
#' @section Long benchmarks:
#' The runs use the current [future::plan()] and report progress through \pkg{progressr}. The rows
#' are the same on any plan, apart from `seconds` and runs that reach `time_limit`. After Ctrl-C or
#' the loss of a worker the finished rows are returned, with a warning.
#'
#' @inheritParams gne_solve
#' @param starts Numeric matrix or data frame with a start in each row, a list of starts, or one
#'   start. With `NULL`, the default start of [gne_solve()].
#' @param methods Character vector of approaches, algorithms or names of methods, or `NULL` for all.
#' @param complementarity Character vector of complementarity functions, or `NULL` for all five.
#' @param tol Number: the tolerance of the check, as in [gne_verify()].
#' @param time_limit Number: the most seconds for each run, or `Inf`.
#' @param repeats Whole number: how often to time each run. The best time is kept.
#' @return A data frame of class `gne_benchmark`, with a row for each start, method and
#'   complementarity function:
#' \describe{
#'   \item{`start`}{The number of the start.}
#'   \item{`approach`, `method`, `complementarity`}{What ran. The last is `NA` outside `"nseq"`.}
#'   \item{`converged`, `status`}{The method's own verdict. A classic one ends as `"converged"`,
#'     `"stalled"`, `"singular"`, `"diverged"`, `"undefined"`, `"iteration_limit"` or
#'     `"time_limit"`. A run that was lost is `"interrupted"` or `"worker_failed"`.}
#'   \item{`verified`}{Whether the last point passes the test of [gne_verify()], as any generalized
#'     equilibrium does, variational or not.}
#'   \item{`iterations`, `evaluations`, `jacobians`}{The counts of steps, and of the evaluations of
#'     the game's conditions and of their Jacobian that really took place, the start's included.
#'     They differ from the `counts` of the classic functions, which follow version 0.99-6. For the
#'     default solver they leave out searches for best replies.}
#'   \item{`seconds`}{The time of the run, without the verification.}
#' }
#' A column for each variable follows, with the last point. The attribute `skipped` gives the reason
#' for each approach that was left out.
#' @seealso [plot.gne_benchmark()] for the summary and the performance profile.
#' @examples
#' game <- gne_example("four_equilibria")
#' starts <- rbind(c(4, -4), c(-4, 4), c(3, 0), c(0, 3), c(-1, -1), c(0, 0))
#' runs <- gne_benchmark(game, starts)
#' summary(runs)
#' plot(runs)
#'
#' gne_benchmark(game, c(4, -4), methods = c("default", "Newton gline"))
#' @export
gne_benchmark <- function(
  game,
  starts = NULL,
  ...,
  methods = NULL,
  complementarity = NULL,
  params = NULL,
  tol = 1e-6,
  time_limit = 10,
  repeats = 1
) {
  check_game(game)
  refuse_integers(game, "gne_benchmark(), which runs the classic methods,")
  options <- solve_options(..., time_limit = time_limit, verbose = FALSE, threads = 1)
  settings <- list(
    tol = check_number(tol, "tol", 1e-14, 0.1),
    repeats = check_number(repeats, "repeats", 1, 1e6, whole = TRUE)
  )
  contenders <- choose_contenders(methods, complementarity)
  game <- with_params(game, params)
  starts <- benchmark_starts(game, starts)
  survey <- .Call(C_benchmark_survey, game, if (!is.null(starts)) starts[, 1], max_dense_unknowns)
  if (is.null(starts)) {
    starts <- cbind(survey$start)
  }
  skipped <- skipped_approaches(game, survey, unique(contenders$approach), !is.null(methods))
  contenders <- contenders[!contenders$approach %in% names(skipped), ]

  count <- as.double(ncol(starts)) * nrow(contenders)
  if (count * (nrow(starts) + 20) > 1e8) {
    stop_input("`starts` asks for ", counted(count, "run"), ", too many for a game of this size.")
  }
  # Runs of a small traced game take microseconds; any other may take seconds.
  longest <- if (survey$is_analytic) ceiling(min(60, 3000 / survey$unknowns^2)) else 1
  chunks <- consecutive_chunks(count, longest)
  done <- run_chunks(chunks, benchmark_chunk, game, starts, contenders, options, settings)
  structure(
    benchmark_table(game, contenders, chunks, done),
    skipped = skipped,
    format = saved_format,
    class = c("gne_benchmark", "data.frame")
  )
}

max_dense_unknowns <- 1000

# A matrix with a start in each column, or NULL.
benchmark_starts <- function(game, starts) {
  if (is.null(starts)) {
    return(NULL)
  }
  size <- length(game$lower)
  if (is.matrix(starts) || is.data.frame(starts)) {
    starts <- check_start_rows(game, starts)
  } else if (size == 1 && is.numeric(starts)) {
    starts <- as.list(starts)
  } else if (is_one_point(game, starts)) {
    starts <- list(starts)
  }
  if (length(starts) == 0) {
    stop_input("`starts` must hold at least one start.")
  }
  matrix(vapply(starts, check_point, double(size), game = game, name = "starts"), size)
}

is_one_point <- function(game, starts) {
  is_blocks <- any(names(starts) %in% names(game[["vars"]]))
  !is.list(starts) || inherits(starts, "gne_solution") || is_blocks
}

# `runs` are numbers of rows of the result, in which the contenders vary fastest.
benchmark_chunk <- function(runs, game, starts, contenders, options, settings) {
  check_game(game)
  plan <- lapply(contenders, `[`, (runs - 1) %% nrow(contenders) + 1)
  plan$start <- (runs - 1) %/% nrow(contenders) + 1
  .Call(C_benchmark_runs, game, starts, plan, options, settings)
}

benchmark_table <- function(game, contenders, chunks, done) {
  count <- sum(lengths(chunks))
  finished <- unlist(chunks[lengths(done$values) > 0])
  gathered <- function(name, empty) {
    if (length(finished) > 0) {
      empty[, finished] <- unlist(lapply(done$values, `[[`, name), use.names = FALSE)
    }
    empty
  }
  status <- gathered("status", matrix(c(done$status, "")[1], 1, count))[1, ]
  figures <- gathered("figures", matrix(NA_real_, 5, count))
  x <- gathered("x", matrix(NA_real_, length(game$lower), count))
  if (length(finished) < count) {
    lost <- counted(count - length(finished), "run")
    warn("gne_incomplete", "The benchmark lacks ", lost, ", because ", done$cause, ".")
  }
  columns <- c(
    list(start = rep(seq_len(count / nrow(contenders)), each = nrow(contenders))),
    lapply(contenders[c("approach", "method", "complementarity")], rep_len, count),
    list(
      converged = status %in% c("solved", "converged"),
      status = status,
      verified = figures[1, ] == 1,
      iterations = figures[2, ],
      evaluations = figures[3, ],
      jacobians = figures[4, ],
      seconds = figures[5, ]
    ),
    matrix_columns(t(x), variable_names(game))
  )
  list2DF(stats::setNames(columns, make.unique(names(columns))))
}
