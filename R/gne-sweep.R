#' Solve a game along a grid of parameters
#'
#' Solves the game once for each row of `grid`. The functions are traced once, each row starts from
#' the rows before it, and each is checked just as by [gne_solve()].
#'
#' Where a game has several equilibria, the sweep follows the one that it reaches first for as long
#' as that lasts, so the order of the rows and `start` choose the branch. A row that cannot be
#' solved from the row before is tried from `start` too.
#'
#' @section Rows that fail:
#' A row that is not solved has `NA` for its variables and costs, and the others are kept. One
#' warning of class `gne_not_solved` counts them. Their `status` is one of those of [gne_solve()],
#' with `"undefined"` also for `NA` in the grid and for an error in one of the game's functions. A
#' row that was never finished is `"interrupted"` or `"worker_failed"`.
#'
#' @section Several processes, and progress:
#' The work runs on the current [future::plan()], and every plan gives the same result. After
#' Ctrl-C what was finished is returned with a warning. If a worker dies, the plan's workers are
#' started anew, which ends any other futures on them, and its rows are tried again; only rows that
#' keep killing their worker are lost. Progress is reported
#' through \pkg{progressr}: wrap the call in [progressr::with_progress()] to see it.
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
#' @return A data frame of class `gne_sweep`, with the columns of `grid`, `converged`, `status`, the
#'   variables, the costs or payoffs as `cost1`, `cost2` or, for named players, `cost_north`, and
#'   the prices of any shared constraints as `shared1`, `shared_equalities1` and so on, and each
#'   number of the game's `outputs`, such as `price` or `margin[coal]`. If a name is
#'   taken, the later column gets a suffix as by [make.unique()]; `converged` and `status` always
#'   keep theirs.
#' @seealso [plot.gne_sweep()]
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - 10),
#'                     lower = 0, params = list(unit = c(1, 2)))
#' path <- gne_sweep(duopoly, data.frame(unit2 = seq(1, 8, by = 0.25)))
#' path
#' plot(path) # the second firm leaves the market at 5.5
#' @export
gne_sweep <- function(game, grid, start = NULL, params = NULL, ...) {
  check_game(game)
  options <- solve_options(...)
  if (!is.null(params)) {
    game <- with_params(game, params)
  }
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
  if (identical(run$status, "worker_failed")) {
    run <- rescue_rows(run, stretches, values, game, task)
    stretches <- run$stretches
  }
  result <- sweep_table(game, given, gathered_rows(game, nrow(values), stretches, run))
  warn_of_failed_rows(result, run)
  result
}

max_sweep_numbers <- 5e8

# A column of NA alone is logical, as read.csv() gives it.
grid_columns <- function(grid) {
  grid <- as_input(grid, is_table = TRUE)
  if (is.matrix(grid) && is.atomic(grid)) {
    grid <- stats::setNames(lapply(seq_len(ncol(grid)), function(k) grid[, k]), colnames(grid))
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

# The matrices among the results for some rows.
row_tables <- c("variables", "costs", "shared", "shared_equalities")

unsolved_rows <- function(game, status, reached = NULL, error = NULL) {
  widths <- c(length(game$lower), length(game$dims), 0, 0)
  c(
    list(status = status, active_set = rep(NA_real_, length(status))),
    stats::setNames(lapply(widths, matrix, data = NA_real_, nrow = length(status)), row_tables),
    list(reached = reached, error = error)
  )
}

# C++ stops at an error in the user's functions, and is sent on from the next row.
sweep_chunk <- function(chunk, game, task, reached = NULL) {
  ledger <- new.env(parent = emptyenv())
  result <- unsolved_rows(game, character(), reached)
  parameters <- parameter_values(game$params)
  take_rows <- function() {
    rows <- ledger$rows
    ledger$rows <- NULL
    if (!is.null(rows)) result <<- bind_rows(list(result, rows))
  }
  solve_rest <- function() {
    rest <- chunk[seq.int(length(result$status) + 1, nrow(chunk)), , drop = FALSE]
    # A game that could not be traced with its own parameters is traced with these.
    first <- replace(parameters, task$positions, rest[1, ])
    game$params <- replace_parameter_values(game$params, first)
    .Call(
      C_game_sweep,
      game,
      task$positions,
      rest,
      task$start,
      result$reached,
      task$options,
      ledger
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
    list(status = unlist(each("status")), active_set = unlist(each("active_set"))),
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

most_rescued_stretches <- 4

# A stretch that twice killed its worker is tried row by row, from the solution before it, so that
# only the rows at fault are lost. Adds the new `stretches` to `run`.
rescue_rows <- function(run, stretches, values, game, task) {
  lost <- which(vapply(run$values, is.null, NA))
  if (length(lost) > most_rescued_stretches) {
    return(c(run, list(stretches = stretches)))
  }
  singles <- unlist(recursive = FALSE, lapply(lost, function(k) {
    before <- Find(function(part) length(part$reached) > 0, run$values[seq_len(k)], right = TRUE)
    lapply(stretches[[k]], function(row) {
      list(values = values[row, , drop = FALSE], reached = before$reached)
    })
  }))
  again <- run_chunks(singles, sweep_single_row, game, task, sizes = numeric(length(singles)))
  again$values <- c(run$values[-lost], again$values)
  c(again, list(stretches = c(stretches[-lost], as.list(unlist(stretches[lost])))))
}

sweep_single_row <- function(row, game, task) sweep_chunk(row$values, game, task, row$reached)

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
  c(
    lapply(rows[c("status", "active_set")], `[`, sources),
    lapply(rows[row_tables], function(table) table[sources, , drop = FALSE])
  )
}

warn_of_failed_rows <- function(result, run) {
  failed <- which(!result$converged)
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
