#' Read the solution of a game over time
#'
#' The solution of a game from [gne_markov()] is a policy: what each player does in each state, and
#' what the state is worth to it. These methods tabulate it, read it off at other states, draw it,
#' and follow the state from period to period.
#'
#' @param x,object A solution of a game made by [gne_markov()].
#' @param block Character vector of names of blocks and outputs, or `NULL`: for `as.data.frame()`
#'   all of them, and for `plot()` the blocks.
#' @param row.names Character vector of row names, or `NULL`.
#' @param optional Not used.
#' @param newdata Data frame with the columns of `states`, and `period` if the horizon is finite; or
#'   `NULL` for `states` itself. Columns that have splines may lie anywhere in their range.
#' @param nsim Whole number: how many paths to draw.
#' @param seed Whole number for [set.seed()], which leaves R's random numbers as they were; or
#'   `NULL` to go on from those.
#' @param start Named list: the first state, or a data frame with one for each path. With `NULL`, it
#'   is the first row of `states`.
#' @param periods Whole number: the length of each path. A finite horizon ends it earlier.
#' @param at Named list, or `NULL`: values at which to hold some columns of `states`, so that one or
#'   two are left to draw.
#' @param ... For `plot()`, graphical arguments such as `xlab` or `log`. Otherwise it must be empty.
#' @inheritParams gne_solution
#' @return `as.data.frame()` has a row for each state: its columns, then one for each variable,
#'   value and output, such as `effort[north]`.
#'
#'   `predict()` returns a list of the blocks, with the rows of `newdata` as their first index.
#'
#'   `simulate()` returns a data frame with a row for each path (`sim`) and `period`: the state, the
#'   variables, the values, and each player's `cost` or `payoff` in that period. Its attribute
#'   `seed` is as in [stats::simulate()].
#'
#'   `plot()` draws lines over one column, or a map of each variable over two. It returns the table
#'   that it drew, and `print()` its argument, invisibly.
#' @examples
#' # Two fleets each take a share of a stock, and what is left grows.
#' season <- gne_game(
#'   vars = list(share = gne_var(2, c("north", "south"), 0.01, 0.49)), params = list(stock = 1),
#'   costs = function(x, p) log(x$share * p$stock), maximize = TRUE
#' )
#' regrow <- function(x, p) list(stock = sqrt(p$stock * (1 - sum(x$share))))
#' fit <- gne_solve(gne_markov(season, data.frame(stock = seq(0.1, 1, 0.05)), regrow, c(0.9, 0.7)))
#' fit
#' predict(fit, data.frame(stock = 0.33))
#' simulate(fit, start = list(stock = 1), periods = 4)
#' plot(fit)
#' @name gne_markov_solution
NULL

#' @rdname gne_markov_solution
#' @export
print.gne_markov_solution <- function(x, digits = 5, rows = 10, ...) {
  markov <- check_solution(x, "x")$game$markov
  check_digits(digits)
  shown <- shown_rows(markov$count, rows)
  size <- paste(counted(length(markov$players), "player"), "in", counted(markov$count, "state"))
  steps <- counted(x$iterations, "iteration")
  heading <- if (x$converged) {
    c(paste0("Markov-perfect equilibrium of ", size, ", solved in ", steps, "."), x$message)
  } else {
    c(x$message, paste0("Best point seen for ", size, ", after ", steps, "."))
  }
  print_wrapped(c(heading, ""))
  columns <- lapply(as.data.frame(x), `[`, shown)
  most <- ncol(markov$states) + 8
  print_columns(utils::head(columns, most), markov$count, "state", digits)
  if (length(columns) > most) {
    writeLines(paste0("  ... and ", counted(length(columns) - most, "more column"), "."))
  }
  invisible(x)
}

# nolint start: object_name_linter, object_length_linter. The generic gives these names.
#' @rdname gne_markov_solution
#' @export
as.data.frame.gne_markov_solution <- function(
  x,
  row.names = NULL,
  optional = FALSE,
  ...,
  block = NULL
) {
  blocks <- c(check_solution(x, "x")$vars, x[["outputs"]])
  if (!is.null(block)) {
    blocks <- blocks[names(blocks) %in% check_choices(block, "block", names(blocks))]
  }
  with_row_names(unique_table(c(x$game$markov$states, block_columns_by_state(blocks))), row.names)
}
# nolint end

# A column for each entry of some blocks whose first index is the state.
block_columns_by_state <- function(blocks) {
  columns <- Map(
    function(values, name) {
      shape <- if (is.array(values)) dim(values)[-1] else 1L
      labels <- c(dimnames(values)[-1], vector("list", length(shape)))[seq_along(shape)]
      names <- entry_labels(list(shape = shape, labels = labels), name)
      matrix_columns(matrix(values, ncol = prod(shape)), names)
    },
    blocks,
    names(blocks)
  )
  do.call(c, unname(columns))
}

#' @rdname gne_markov_solution
#' @importFrom stats predict
#' @export
predict.gne_markov_solution <- function(object, newdata = NULL, ...) {
  refuse_dots(...)
  check_solution(object, "object")
  if (is.null(newdata)) {
    return(object$vars)
  }
  points <- check_new_states(model_of(object$game), newdata, "newdata")
  blocks_by_row(object, policy_of(object)(points))
}

# `states` as a matrix with the model's columns, each row of which has values.
check_new_states <- function(model, states, name) {
  columns <- colnames(model$states)
  states <- as.list(if (is.matrix(states)) as.data.frame(states) else states)
  names(states) <- respelt(names2(states), columns)
  if (!all(columns %in% names(states))) {
    stop_input("`", name, "` lacks ", listing(setdiff(columns, names(states))), ".")
  }
  states <- Map(check_state_column, states[columns], columns, name)
  count <- max(lengths(states))
  if (!all(lengths(states) %in% c(1, count))) {
    stop_input("The columns of `", name, "` must be equally long.")
  }
  points <- state_matrix(lapply(states, rep_len, count))
  odd <- match(FALSE, has_values(model, points))
  if (!is.na(odd)) {
    stop_input(
      "`", name, "` has the state (", state_text(points, odd), "), which is outside `states`."
    )
  }
  points
}

has_values <- function(model, points) {
  to <- matrix_columns(points)
  places <- Map(match_level, to, model$index$levels)
  places[names(model$splines)] <- list(rep(1L, nrow(points)))
  replace(!is.na(rows_at(model$index, places)), leaves_grid(model, list(to = to)), FALSE)
}

# A function from a matrix of states to a matrix of the variables and values there. A spline may
# overshoot where a bound begins to hold, and is then cut off at it.
policy_of <- function(solution) {
  game <- solution$game
  model <- model_of(game)
  count <- game$markov$count
  splines <- lapply(model$index$levels[names(model$splines)], new_spline)
  coefficients <- spline_coefficients(model$index, splines, matrix(solution$x, count))
  firsts <- seq(1, length(solution$x), by = count)
  function(points) {
    terms <- interpolation(model$index, splines, matrix_columns(points))
    t(clamp(t(interpolated(terms, coefficients)), game$lower[firsts], game$upper[firsts]))
  }
}

# Such a matrix as a list of blocks.
blocks_by_row <- function(solution, table) {
  end <- 0
  lapply(solution$vars, function(block) {
    size <- prod(dim(block)[-1])
    end <<- end + size
    array(table[, end - size + seq_len(size)], c(nrow(table), dim(block)[-1]), dimnames(block))
  })
}

# What the period brings at a matrix of `states` and of `choices`: its `costs`, and the `moves`.
play_at <- function(game, states, choices) {
  model <- model_of(game)
  model$states <- states
  choices <- choices[, seq_along(model$period$lower), drop = FALSE]
  parts <- joined_rounds(play_each_state(model, seq_len(nrow(states)), choices, game$params, NULL))
  list(costs = period_costs(parts, nrow(states)), moves = possible_moves(model, parts, NULL))
}
