# The table of states of a game over time: its checks, and how a state is found in it.

# `states` as a data frame whose columns hold numbers of `params`, or labels.
check_states <- function(states, params) {
  states <- as_input(states, is_table = TRUE)
  if (is.matrix(states)) {
    states <- as.data.frame(states)
  }
  if (!is.list(states) || is.null(names(states)) || length(unique(lengths(states))) != 1) {
    stop_input("`states` must be a data frame with a row for each state; see expand.grid().")
  }
  known <- c(names(params), parameter_names(params))
  states <- stats::setNames(as.list(states), respelt(names(states), known))
  check_names(names(states), "The column names of `states`")
  is_label <- vapply(states, is_label_column, NA) & !names(states) %in% known
  for (column in names(states)[!is_label]) {
    states[[column]] <- check_state_column(states[[column]], column, "states")
  }
  if (all(is_label) || length(states[[1]]) == 0) {
    stop_input("`states` must have a row, and a column named after a number in `params`.")
  }
  list2DF(states)
}

check_state_column <- function(values, column, name) {
  if (!(is.numeric(values) || is.logical(values)) || NCOL(values) != 1) {
    stop_input("In `", name, "`, `", column, "` must hold one number per row.")
  }
  odd <- match(FALSE, is.finite(values))
  if (!is.na(odd)) {
    stop_input("In `", name, "`, `", column, "` must be finite, but is not in row ", odd, ".")
  }
  if (is.integer(values)) as.vector(values) else as.double(values)
}

# The columns that hold numbers.
state_matrix <- function(states) {
  columns <- Filter(is.numeric, as.list(states))
  values <- as.double(unlist(columns, use.names = FALSE))
  matrix(values, ncol = length(columns), dimnames = list(NULL, names(columns)))
}

# Such as "a = 1, b = 2", for a row of a matrix of states.
state_text <- function(states, row) {
  toString(paste(colnames(states), "=", format_each(states[row, ], 7)))
}

# An index of the `states`. `levels` has the distinct values of each column, and `keys` the
# combinations that occur in the first column, the first two, and so on. The last are the rows'.
index_states <- function(states) {
  levels <- lapply(stats::setNames(nm = colnames(states)), function(column) {
    values <- sort(unique(states[, column]))
    values[c(TRUE, diff(values) > 1e-12 * abs(values[-1]))]
  })
  keys <- list()
  key <- 1
  for (column in names(levels)) {
    key <- (key - 1) * length(levels[[column]]) + findInterval(states[, column], levels[[column]])
    keys[[column]] <- unique(key)
    key <- match(key, keys[[column]])
  }
  again <- anyDuplicated(key)
  if (again > 0) {
    stop_input(
      "`states` repeats the state (", state_text(states, again), "), in rows ",
      match(key[again], key), " and ", again, "."
    )
  }
  list(levels = levels, keys = keys, is_full = prod(lengths(levels)) == nrow(states))
}

# The level that each of `values` is, but for rounding; or NA.
match_level <- function(values, levels) {
  count <- length(levels)
  gaps <- diff(levels)
  nearest <- findInterval(values, levels[-count] + gaps / 2) + 1L
  room <- if (count > 1) pmin.int(c(gaps, Inf), c(Inf, gaps)) else 1
  allowed <- 1e-9 * room + 1e-12 * abs(levels)
  replace(nearest, abs(values - levels[nearest]) > allowed[nearest], NA)
}

is_beyond <- function(values, levels) {
  beyond <- which(values < levels[1] | values > levels[length(levels)])
  replace(logical(length(values)), beyond, is.na(match_level(values[beyond], levels)))
}

# The rows of the states that have these `places`, a list of levels for each column; or NA.
rows_at <- function(index, places) {
  key <- 1
  for (column in names(index$levels)) {
    key <- (key - 1) * length(index$levels[[column]]) + places[[column]]
    key <- match(key, index$keys[[column]])
  }
  key
}

# The places of all the states of a full grid, the first column varying fastest.
grid_places <- function(index) {
  expand.grid(lapply(index$levels, seq_along), KEEP.OUT.ATTRS = FALSE)
}
