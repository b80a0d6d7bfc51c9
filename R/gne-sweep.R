#' Solve a game along a grid of parameters
#'
#' Solves the game once for each row of `grid`. The functions are traced once, each row starts from
#' the rows before it, and each is checked just as by [gne_solve()].
#'
#' Where a game has several equilibria, the sweep follows the one that it reaches first for as long
#' as that lasts, so the order of the rows and `start` choose the branch. A row that cannot be
#' solved from the row before is tried from `start` too. The column `branch` changes where the
#' answer jumps. To tell a jump from a steep stretch, the game may also be solved between two rows.
#'
#' @section Every equilibrium:
#' With `all = TRUE`, each row of `grid` is listed by [gne_enumerate()], and gets a row for each
#' equilibrium, or one row with its status if it has none. Each equilibrium is then followed to the
#' next value of the parameter that has most values, which numbers the branches. [summary()] tells
#' where each begins and ends, and why, and [plot()] draws the bifurcation diagram. The samples of a
#' continuum have no branch. A branch that lies wholly between two rows of the grid is not seen.
#'
#' @section Rows that fail:
#' A row that is not solved has `NA` for its variables and costs, and the others are kept. One
#' warning of class `gne_not_solved` counts them. Their `status` is one of those of [gne_solve()],
#' with `"undefined"` also for `NA` in the grid and for an error in one of the game's functions. A
#' row that was never finished is `"interrupted"` or `"worker_failed"`.
#'
#' @section Several processes, and progress:
#' The work runs on the current [future::plan()], and every plan gives the same result. After
#' Ctrl-C or the death of a worker, what was finished is returned with a warning. The plan is never
#' changed: call [future::plan()] again to replace a dead worker. Progress is reported through
#' \pkg{progressr}: wrap the call in [progressr::with_progress()] to see it.
#'
#' @inheritParams gne_solve
#' @param grid Data frame, numeric matrix or named list, with one row for each solve. Each column
#'   is named after one number in `unlist(params)`, such as `cap` or `unit2`. Columns of text,
#'   factors or dates that are no parameters are kept as labels. The result may hold up to 500
#'   million numbers.
#' @param start Numeric vector, `gne_solution` or `NULL`: where the first row starts.
#' @param params Named list, or `NULL`: entries that replace those of the game's `params` in every
#'   row, before the grid's do.
#' @param ... Options of [gne_solve()], such as `tol` and `time_limit`. They apply to each row.
#' @param all Logical: whether to list every equilibrium of each row. `start` is then tried as well
#'   as the usual starts.
#' @return A data frame of class `gne_sweep`, with the columns of `grid`, `converged`, `status`, the
#'   variables, the costs or payoffs as `cost1`, `cost2` or, for named players, `cost_north`, and
#'   the prices of any shared constraints as `shared1`, `shared_equalities1` and so on, and each
#'   number of the game's `outputs`, such as `price` or `margin[coal]`. The last columns are
#'   `proved` and `stable`, as in [gne_solve()], `branch`, and with `all = TRUE` also `complete`,
#'   which tells whether that row of the grid is proved to have no other equilibria. If a name is
#'   taken, the later column gets a suffix as by [make.unique()]; `converged` and `status` always
#'   keep theirs.
#' @seealso [plot.gne_sweep()], [summary.gne_sweep()], `vignette("several-equilibria")`
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - 10),
#'                     lower = 0, params = list(unit = c(1, 2)))
#' path <- gne_sweep(duopoly, data.frame(unit2 = seq(1, 8, by = 0.25)))
#' path
#' plot(path) # the second firm leaves the market at 5.5
#'
#' # Each region adopts a standard as far as the other does. A subsidy removes the tipping point.
#' adoption <- gne_game(c(1, 1), function(x, i, p) (x[i] - plogis(8 * x[3 - i] - 4 + p$subsidy))^2,
#'                      params = list(subsidy = 0))
#' branches <- gne_sweep(adoption, list(subsidy = seq(-2, 2, by = 0.1)), all = TRUE)
#' summary(branches)
#' plot(branches, "x1")
#' @export
gne_sweep <- function(game, grid, start = NULL, params = NULL, ..., all = FALSE) {
  check_game(game)
  options <- solve_options(...)
  check_flag(all, "all")
  game <- with_params(game, params)
  if (missing(grid)) {
    stop_input("`grid` is missing: give a data frame with a column for each parameter to vary.")
  }
  given <- check_grid(grid, game)
  grid <- Filter(Negate(is_label_column), given)
  positions <- match_parameters(game$params, names(grid), "grid")
  if (anyDuplicated(positions)) {
    stop_input("`grid` names ", listing(names(grid)[duplicated(positions)]), " more than once.")
  }
  refuse_unread_columns(game, positions, grid)
  task <- list(
    positions = positions,
    start = starting_unknowns(game, start),
    options = options
  )
  values <- matrix(as.double(unlist(grid, use.names = FALSE)), ncol = length(grid))
  found <- (if (all) sweep_all else sweep_one_path)(game, values, task)
  result <- sweep_table(game, lapply(given, `[`, found$rows$origin), found$rows)
  warn_of_failed_rows(result, found$run, if (all) "no_equilibrium")
  result
}

# The `rows` of the result, and the `run` that solved them.
sweep_one_path <- function(game, values, task) {
  usable <- which(stats::complete.cases(values))
  stretches <- lapply(sweep_chunks(length(usable)), function(rows) usable[rows])
  # Each stretch also solves the first row of the next, to show whether the two are on one branch.
  chunks <- lapply(seq_along(stretches), function(k) {
    values[c(stretches[[k]], if (k < length(stretches)) stretches[[k + 1]][1]), , drop = FALSE]
  })
  run <- run_chunks(chunks, sweep_chunk, game, task, sizes = lengths(stretches))
  if (!identical(run$status, "interrupted")) {
    run <- without_repeats(join_branches(run, chunks, game, task))
  }
  rows <- gathered_rows(game, nrow(values), stretches, run)
  rows$origin <- seq_len(nrow(values))
  rows$branch <- path_branches(rows)
  rows$ends <- lapply(which(lengths(rows$ends) > 0), function(row) {
    before <- usable[match(row, usable) - 1]
    placed_end(rows$ends[[row]], rows$branch[before], "to", values[before, ], values[row, ])
  })
  list(rows = rows, run = run)
}

path_branches <- function(rows) {
  solved <- which(rows$status == "solved")
  replace(rep(NA_integer_, length(rows$status)), solved, cumsum(!rows$continues[solved]))
}

max_sweep_numbers <- 5e8

# A column of NA alone is logical, as read.csv() gives it.
grid_columns <- function(grid) {
  grid <- as_input(grid, is_table = TRUE)
  if (is.matrix(grid) && is.atomic(grid)) {
    grid <- matrix_columns(grid)
  }
  if (!is_parameter_list(grid) || length(grid) == 0 || is.null(names(grid))) {
    stop_input("`grid` must be a data frame or a matrix, with a named column for each parameter.")
  }
  check_names(names(grid), "The column names of `grid`")
  lapply(grid, function(column) {
    if (is.logical(column) && all(is.na(column))) column + 0 else column
  })
}

is_label_column <- function(column) {
  is.character(column) || inherits(column, c("factor", "Date", "POSIXct"))
}

# The grid as a named list of columns, which hold numbers or labels.
check_grid <- function(grid, game) {
  grid <- grid_columns(grid)
  is_label <- vapply(grid, is_label_column, NA)
  if (any(is_label)) {
    known <- c(names(game$params), parameter_names(game$params))
    is_label <- is_label & !respelt(names(grid), known) %in% known
  }
  is_column <- (is_label | vapply(grid, is.numeric, NA)) & vapply(grid, NCOL, 0) == 1
  if (!all(is_column)) {
    stop_input("In `grid`, ", listing(names(grid)[!is_column]), " must hold one number per row.")
  }
  if (all(is_label)) {
    stop_input("`grid` has only the labels ", listing(names(grid)), ", and no parameter to vary.")
  }
  width <- length(game$lower) + length(game$dims) + check_outputs(game)
  if (any(lengths(grid) != length(grid[[1]]))) {
    stop_input("The columns of `grid` must be equally long; expand.grid() makes all combinations.")
  }
  count <- as.double(length(grid[[1]])) * (length(grid) + width)
  check_size(count, max_sweep_numbers, "`grid` asks for", "number")
  lapply(grid, function(column) if (is.numeric(column)) as.vector(column) else unname(c(column)))
}

# Each chunk costs a cold start and a row solved twice, so they are few; and a power of two, so that
# the usual numbers of workers share them equally.
sweep_chunks <- function(rows) {
  count <- if (rows < 4) 1 else min(2^round(log2(rows) / 2), 32 * ceiling(rows / 64000))
  consecutive_chunks(rows, count = min(count, rows))
}

# The vectors and the matrices among the results for some rows.
row_vectors <- c("status", "active_set", "proved", "stable", "continues", "ends")
row_tables <- c("variables", "costs", "shared", "shared_equalities")

unsolved_rows <- function(game, status, reached = NULL, error = NULL) {
  widths <- c(length(game$lower), length(game$dims), 0, 0)
  marks <- list(active_set = NA_real_, proved = FALSE, stable = NA, continues = FALSE)
  c(
    list(status = status),
    lapply(marks, rep, length(status)),
    list(ends = vector("list", length(status))),
    stats::setNames(lapply(widths, matrix, data = NA_real_, nrow = length(status)), row_tables),
    list(reached = reached, error = error)
  )
}

# C++ stops at an error in the user's functions, and is sent on from the next row.
sweep_chunk <- function(chunk, game, task, reached = NULL) {
  ledger <- new.env(parent = emptyenv())
  result <- unsolved_rows(game, character(), reached)
  take_rows <- function() {
    rows <- ledger$rows
    ledger$rows <- NULL
    if (!is.null(rows)) result <<- bind_rows(list(result, rows))
  }
  solve_rest <- function() {
    rest <- chunk[seq.int(length(result$status) + 1, nrow(chunk)), , drop = FALSE]
    # A game that could not be traced with its own parameters is traced with these.
    game <- with_row(game, task, rest[1, ])
    .Call(
      C_game_sweep, game, task$positions, rest, task$start, result$reached, task$options, ledger
    )
    take_rows()
  }
  flag_row <- function(error) {
    if (is_time_limit(error)) {
      stop(error)
    }
    take_rows()
    failed <- unsolved_rows(game, "undefined", result$reached, conditionMessage(error))
    result <<- bind_rows(list(result, failed))
  }
  tryCatch(
    {
      while (length(result$status) < nrow(chunk)) {
        tryCatch(solve_rest(), error = flag_row)
      }
      result
    },
    interrupt = function(condition) {
      take_rows()
      cut_short(result)
    }
  )
}

# The number of shared constraints may differ from part to part; the prices of missing ones are NA.
bind_rows <- function(parts) {
  each <- function(name) lapply(parts, `[[`, name)
  stacked <- function(name) {
    width <- max(vapply(each(name), ncol, 0L))
    widened <- function(table) cbind(table, matrix(NA_real_, nrow(table), width - ncol(table)))
    do.call(rbind, lapply(each(name), widened))
  }
  c(
    lapply(stats::setNames(nm = row_vectors), function(name) do.call(c, each(name))),
    lapply(stats::setNames(nm = row_tables), stacked),
    list(reached = parts[[length(parts)]]$reached, error = unlist(each("error"))[1])
  )
}

# Every chunk began at `start`. One that landed on another branch than the rows before it is solved
# again from those, so that the sweep is one path wherever it was cut.
join_branches <- function(run, chunks, game, task) {
  parts <- run$values
  reached <- NULL
  interrupted <- FALSE
  tryCatch(
    for (k in seq_along(parts)[-1]) {
      if (length(parts[[k - 1]]$reached) > 0) {
        reached <- parts[[k - 1]]$reached
      }
      has_nothing_to_join <- is.null(parts[[k]]) || is.null(reached)
      if (has_nothing_to_join || continues(parts[[k - 1]], parts[[k]])) {
        next
      }
      again <- sweep_chunk(chunks[[k]], game, task, reached)
      interrupted <- inherits(again, "gne_cut_short")
      if (interrupted) {
        break
      }
      parts[[k]] <- again
    },
    interrupt = function(condition) interrupted <<- TRUE
  )
  if (interrupted) chunk_results(parts, TRUE) else replace(run, "values", list(parts))
}

continues <- function(before, after) {
  expected <- before$variables[length(before$status), ]
  if (is.null(before) || anyNA(expected)) {
    return(!any(after$status == "solved"))
  }
  size <- pmax(abs(expected), abs(before$variables[1, ]), na.rm = TRUE)
  isTRUE(all(abs(after$variables[1, ] - expected) <= 1e-6 * size))
}

# The results for each of the `count` rows of the grid, in its order.
gathered_rows <- function(game, count, stretches, run) {
  lost <- unsolved_rows(game, c("undefined", run$status))
  parts <- c(list(lost), run$values)
  sizes <- vapply(parts, function(part) length(part$status), 0L)
  sources <- rep(1L, count)
  for (k in seq_along(stretches)) {
    places <- seq_along(stretches[[k]])
    sources[stretches[[k]]] <- ifelse(places <= sizes[k + 1], sum(sizes[1:k]) + places, 2L)
  }
  rows <- bind_rows(parts[sizes > 0])
  # Whether a stretch goes on from the one before is known to that one, which solved its first row.
  for (k in seq_along(stretches)[-1]) {
    if (sizes[k] > length(stretches[[k - 1]]) && sizes[k + 1] > 0) {
      rows$continues[sum(sizes[1:k]) + 1] <- rows$continues[sum(sizes[1:k])]
      rows$ends[sum(sizes[1:k]) + 1] <- rows$ends[sum(sizes[1:k])]
    }
  }
  sweep_rows_at(rows, sources)
}

sweep_rows_at <- function(rows, positions) {
  c(
    lapply(rows[row_vectors], `[`, positions),
    lapply(rows[row_tables], function(table) table[positions, , drop = FALSE])
  )
}

# A row with the status `answer` is no failure.
warn_of_failed_rows <- function(result, run, answer) {
  failed <- which(!result$converged & !result$status %in% answer)
  if (length(failed) == 0 && is.null(run$status)) {
    return(invisible())
  }
  error <- unlist(lapply(run$values, `[[`, "error"))
  warn(
    "gne_not_solved",
    if (length(failed) > 0) {
      paste0(
        "Not solved: ",
        length(failed),
        " of ",
        counted(nrow(result), "row"),
        " (",
        status_counts(result$status[failed]),
        "), first row ",
        failed[1],
        "."
      )
    } else {
      "Every row is solved, but they may lie on different branches."
    },
    if (anyNA(attr(result, "sweep")$grid, recursive = TRUE)) " `grid` has missing values.",
    if (!is.null(run$cause)) paste0(" The sweep is incomplete, since ", run$cause, "."),
    if (length(error) > 0) paste(" The first error in the game's functions was:", error[1])
  )
}

status_counts <- function(status) {
  counts <- table(status)
  toString(paste(counts, names(counts)))
}
