# Refuses to vary a parameter that nothing reads: every value of it would look as good as any other.

# With one of these, what a function reads may depend on the point or on another parameter.
deciding_functions <- c(
  c("if", "ifelse", "switch", "while", "&&", "||", "<", "<=", ">", ">=", "==", "!=", "%in%"),
  c("which.max", "which.min", "order", "sort", "rank", "findInterval", "cut", "match"),
  c("floor", "ceiling", "round", "trunc", "%/%", "as.integer", "seq", "seq_len", ":", "tryCatch")
)

# The argument `argument` names the numbers of `params` at `positions`, which are to move between
# `lower` and `upper`. A design's `objective` may read them too, and then it is enough that one
# number of each entry is read.
refuse_unread <- function(game, positions, argument, lower, upper, objective = NULL) {
  first <- parameter_values(game$params)[positions]
  first <- clamp(ifelse(is.finite(first), first, 1), lower, upper)
  step <- pmin(0.618 * (1 + abs(first)), pmax(upper - first, first - lower))
  second <- first + ifelse(upper - first >= first - lower, step, -step)
  game$params <- with_numbers(game$params, positions, first)
  games <- list(game)
  groups <- seq_along(positions)
  if (!is.null(objective)) {
    games[[2]] <- replace(game, game_functions, list(NULL))
    games[[2]]$outputs <- objective
    groups <- parameter_entries(game$params)[positions]
  }
  is_read <- function(group) {
    !is.null(Find(function(game) may_read(game, positions[group], second[group]), games))
  }
  moving <- which(lower < upper)
  unread <- positions[unlist(Filter(Negate(is_read), split(moving, groups[moving])))]
  if (length(unread) > 0) {
    stop_input(
      paste0("`", argument, "` names "),
      listing(parameter_names(game$params)[unread]),
      ", which no function reads from `p`, so every value gives the same result. Is it misspelt ",
      "there, or does a function read a variable of that name in its place?"
    )
  }
}

# The same for a `grid`, a list with a column for each of the `positions`.
refuse_unread_columns <- function(game, positions, grid) {
  ends <- vapply(grid, function(column) suppressWarnings(range(column, na.rm = TRUE)), c(0, 0))
  refuse_unread(game, positions, "grid", ends[1, ], ends[2, ])
}

# Numbers are read if other `values` of them change what the functions return at a sample point. If
# they do not, they may still be read elsewhere, but only by code that names them and that decides.
may_read <- function(game, positions, values) {
  changes <- function(values, players, spans) {
    sample <- list(players = players, spans = spans)
    before <- outcomes(game, sample)
    game$params <- with_numbers(game$params, positions, values)
    # A value that is undefined already cannot show a change.
    !is_all_defined(before) || !identical(outcomes(game, sample), before)
  }
  may_be_read_elsewhere <- function() {
    words <- take_snapshot(game[copied_fields])
    any(deciding_functions %in% words$called) && is_mentioned(game$params, positions, words)
  }
  everyone <- seq_along(game$dims)
  # The first player usually settles it. NaN shows even through a product with 0.
  changes(values, 1L, 1) ||
    may_be_read_elsewhere() ||
    changes(values, everyone, c(1, 30)) ||
    changes(NaN, everyone, c(1, 30))
}

# Whether the code may name the entry of `params` that holds one of these numbers. R completes the
# name after `$`, and a string may be the start of one.
is_mentioned <- function(params, positions, words) {
  entries <- names(params)[unique(parameter_entries(params)[positions])]
  named <- c(words$members, sub("%.*", "", words$written), unlist(words$texts))
  named <- named[!is.na(named) & nzchar(named)]
  opens_lists <- any(c("with", "list2env", "do.call", "eval", "unlist") %in% words$called)
  opens_lists || any(vapply(entries, function(entry) any(startsWith(entry, named)), NA))
}

is_all_defined <- function(outcomes) {
  is_defined <- function(digest) is.numeric(digest) && digest[1] == digest[2]
  all(vapply(unlist(outcomes, recursive = FALSE), is_defined, NA))
}
