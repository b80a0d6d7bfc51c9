# Follows the state of a solved game over time from period to period.

max_simulated_rows <- 1e7

#' @rdname gne_markov_solution
#' @importFrom stats simulate
#' @export
simulate.gne_markov_solution <- function(
  object,
  nsim = 1,
  seed = NULL,
  ...,
  start = NULL,
  periods = 50
) {
  refuse_dots(...)
  if (!check_solution(object, "object")$converged) {
    warn("gne_not_solved", "`object` is not solved, so the paths follow no equilibrium.")
  }
  model <- model_of(object$game)
  start <- first_states(model, start)
  nsim <- if (missing(nsim)) nrow(start) else check_number(nsim, "nsim", 1, Inf, whole = TRUE)
  if (!nrow(start) %in% c(1, nsim)) {
    stop_input("`start` must have one state, or one for each of the ", counted(nsim, "path"), ".")
  }
  if (is.finite(model$horizon)) {
    left <- model$horizon - start[1, "period"] + 1
    periods <- if (missing(periods)) left else min(check_periods(periods), left)
  }
  rows <- nsim * check_periods(periods)
  check_size(rows, max_simulated_rows, "`nsim` and `periods` ask for", "row")
  follow <- if (length(model$splines) == 0) paths_over_rows else paths_between_rows
  start <- start[rep_len(seq_len(nrow(start)), nsim), , drop = FALSE]
  with_seed(seed, path_table(object, follow(object, start, periods), nsim, periods))
}

check_periods <- function(periods) check_number(periods, "periods", 1, Inf, whole = TRUE)

first_states <- function(model, start) {
  if (is.null(start)) {
    return(model$states[1, , drop = FALSE])
  }
  start <- as.list(if (is.matrix(start)) as.data.frame(start) else start)
  is_finite <- is.finite(model$horizon)
  if (is_finite && !"period" %in% respelt(names2(start), "period")) {
    start$period <- 1
  }
  start <- check_new_states(model, start, "start")
  if (is_finite && any(start[, "period"] != start[1, "period"])) {
    stop_input("All the rows of `start` must have the same `period`.")
  }
  start
}

# `value` with the attribute `seed` that stats::simulate() describes.
with_seed <- function(seed, value) {
  before <- globalenv()$.Random.seed
  if (is.null(seed)) {
    if (is.null(before)) set.seed(NULL)
    used <- globalenv()$.Random.seed
  } else {
    most <- .Machine$integer.max
    on.exit(restore_seed(before))
    set.seed(check_number(seed, "seed", -most, most, whole = TRUE))
    used <- structure(seed, kind = as.list(RNGkind()))
  }
  structure(value, seed = used)
}

# A function that draws one of the `moves` from each of some states.
move_sampler <- function(moves, states) {
  counts <- tabulate(moves$from, states)
  last <- cumsum(counts)
  total <- c(0, cumsum(pmax(moves$probability, 0)))
  function(from) {
    first <- last[from] - counts[from] + 1
    drawn <- stats::runif(length(from), total[first], total[last[from] + 1])
    pmin.int(pmax.int(findInterval(drawn, total), first), last[from])
  }
}

# Both return matrices of the `states`, the `policy` and the `costs`, with the paths varying
# fastest.
paths_over_rows <- function(solution, start, periods) {
  model <- model_of(solution$game)
  row_of <- function(points) interpolation(model$index, list(), points)$row
  policy <- matrix(solution$x, nrow(model$states))
  played <- play_at(solution$game, model$states, policy)
  draw <- move_sampler(played$moves, nrow(policy))
  leads_to <- row_of(played$moves$to)
  rows <- matrix(row_of(matrix_columns(start)), nrow(start), periods)
  for (period in seq_len(periods - 1)) {
    rows[, period + 1] <- leads_to[draw(rows[, period])]
  }
  tables <- list(states = model$states, policy = policy, costs = played$costs)
  c(lapply(tables, function(table) table[c(rows), , drop = FALSE]), list(rows = c(rows)))
}

paths_between_rows <- function(solution, start, periods) {
  model <- model_of(solution$game)
  policy_at <- policy_of(solution)
  states <- start
  steps <- vector("list", periods)
  for (period in seq_len(periods)) {
    odd <- match(FALSE, has_values(model, states))
    if (!is.na(odd)) {
      stop_input(
        "A path reaches the state (",
        state_text(states, odd),
        "), outside `states`. Widen the grid."
      )
    }
    policy <- policy_at(states)
    played <- play_at(solution$game, states, policy)
    steps[[period]] <- list(states = states, policy = policy, costs = played$costs)
    if (period < periods) {
      drawn <- move_sampler(played$moves, nrow(states))(seq_len(nrow(states)))
      states <- do.call(cbind, played$moves$to)[drawn, , drop = FALSE]
    }
  }
  do.call(Map, c(list(rbind), steps))
}

path_table <- function(solution, paths, nsim, periods) {
  game <- solution$game
  states <- if (is.null(paths$rows)) {
    matrix_columns(paths$states)
  } else {
    lapply(game$markov$states, `[`, paths$rows)
  }
  time <- list(sim = rep(seq_len(nsim), periods), period = rep(seq_len(periods), each = nsim))
  if (is.finite(game$markov$horizon)) {
    time$period <- as.integer(states$period)
    states$period <- NULL
  }
  costs <- list(array(paths$costs, dim(paths$costs), list(NULL, game$markov$players)))
  blocks <- c(blocks_by_row(solution, paths$policy), stats::setNames(costs, cost_word(game)))
  unique_table(lapply(c(time, states, block_columns_by_state(blocks)), `[`, order(time$sim)))
}
