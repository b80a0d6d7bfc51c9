# The tables that gne_calibrate() reads: what was observed, its weights, and what was given.

# A double matrix from a data frame, a matrix or a list of columns. read.csv() makes an empty column
# logical.
numeric_table <- function(table, name) {
  if (is.list(table) && !is.matrix(table)) {
    wrong <- !vapply(table, holds_numbers, NA) | lengths(table) != max(0, lengths(table))
    if (any(wrong)) {
      labels <- if (is.null(names(table))) which(wrong) else names(table)[wrong]
      stop_input("`", name, "` must have one number in each row of ", listing(labels), ".")
    }
    values <- as.double(unlist(table, use.names = FALSE))
    table <- matrix(values, ncol = length(table), dimnames = list(NULL, names(table)))
  }
  if (!is.matrix(table) || !holds_numbers(table) || length(table) == 0) {
    stop_input("`", name, "` must be a data frame or a matrix of numbers, and not be empty.")
  }
  if (anyDuplicated(colnames(table))) {
    repeated <- colnames(table)[duplicated(colnames(table))]
    stop_input("`", name, "` names ", listing(repeated), " more than once.")
  }
  matrix(as.double(table), nrow(table), dimnames = list(NULL, colnames(table)))
}

# The `positions` of the given parameters, and their `values` with a column for each case.
given_cases <- function(game, given, free = NULL, name = "given") {
  if (is.null(given)) {
    return(NULL)
  }
  given <- as_input(given, is_table = TRUE)
  values <- numeric_table(if (is.vector(given, "numeric")) as.list(given) else given, name)
  if (is.null(colnames(values))) {
    stop_input("The columns of `", name, "` need the names of parameters.")
  }
  positions <- match_parameters(game$params, colnames(values), name)
  both <- positions %in% free$positions
  if (any(both)) {
    stop_input("`given` and `free` both name ", listing(colnames(values)[both]), ".")
  }
  if (anyNA(values)) {
    stop_input("`", name, "` must not hold NA, but row ", min(row(values)[is.na(values)]), " does.")
  }
  list(positions = positions, values = t(values))
}

# `table`, the argument `name`, with its rows in the order of `observed`, the argument `other`.
in_rows_of <- function(table, observed, name, other = "observed") {
  table <- as_input(table, is_table = TRUE)
  if (length(dim(table)) != 2 || !identical(nrow(table), nrow(observed))) {
    return(table)
  }
  own <- row_names(table)
  wanted <- row_names(observed)
  if (is.character(own) && is.character(wanted)) {
    order <- name_order(own, wanted, paste0("The rows of `", name, "`: it"))
    if (!is.null(order)) table <- table[order, , drop = FALSE]
  }
  # Two tables that were each sorted have numbers that tell nothing, so those are not matched.
  if (all(is.integer(own), is.integer(wanted)) && is_shuffled(own, wanted)) {
    stop_input(
      "The rows of `", name, "` have the numbers of those of `", other, "` in another order. ",
      "Put them in one order or, if they are, set their row names to NULL."
    )
  }
  if (name == "given") refuse_shuffled_columns(table, observed)
  table
}

is_shuffled <- function(a, b) {
  is.numeric(a) && is.numeric(b) && isTRUE(any(a != b)) && identical(sort(a + 0), sort(b + 0))
}

refuse_shuffled_columns <- function(given, observed) {
  column <- function(table, label) as.vector(unlist(table[, label]))
  for (label in intersect(colnames(given), colnames(observed))) {
    if (is_shuffled(column(given, label), column(observed, label))) {
      stop_input(
        paste0("`given` and `observed` both have `", label, "`, but in different orders. "),
        "Put their rows in one order."
      )
    }
  }
}

# The game's outputs as blocks. Their shapes show at any point where they are defined.
game_outputs <- function(game, start) {
  if (is.null(game[["outputs"]])) {
    return(list())
  }
  outputs <- as_trial(outputs_at(game, .Call(C_game_default_start, game)))
  if (has_failed(outputs)) {
    outputs <- outputs_at(game, solve_quietly(game, start, effort = 0)$x)
  }
  output_blocks(outputs[!names(outputs) %in% c(names(game$vars), variable_names(game))])
}

# The `data`, with a row for each case and a column for each variable and then for each entry of the
# observed `outputs`; and the `weights`, likewise or NULL.
observations <- function(game, observed, weights, cases, start) {
  if (inherits(observed, "gne_solution")) {
    observed <- check_solution(observed, "observed")$x
  }
  outputs <- game_outputs(game, start)
  read <- function(table, name) {
    table <- observed_table(table, name, game, outputs, rownames(cases$values))
    check_fit_size(nrow(table), length(game$lower) + sum(block_sizes(outputs)), name)
    table[, observed_columns(game, table, name, outputs, rownames(cases$values)), drop = FALSE]
  }
  data <- read(observed, "observed")
  check_observed(data, cases)
  sizes <- block_sizes(outputs)
  output_of <- c(rep(0, length(game$lower)), rep(seq_along(outputs), sizes))
  is_used <- seq_along(outputs) %in% output_of[colSums(!is.na(data)) > 0]
  kept <- c(TRUE, is_used)[output_of + 1]
  colnames(data) <- c(variable_names(game), block_labels(outputs))
  if (!is.null(weights)) {
    weights <- weight_matrix(weights, observed, data, read)[, kept, drop = FALSE]
  }
  list(data = data[, kept, drop = FALSE], weights = weights, outputs = outputs[is_used])
}

max_fitted_values <- 1e8

# A fit's tables have a column for every variable, observed or not.
check_fit_size <- function(rows, columns, name) {
  asked <- paste0("With ", counted(rows, "row"), ", `", name, "` asks for")
  check_size(as.double(rows) * columns, max_fitted_values, asked, "fitted value")
}

check_observed <- function(data, cases) {
  if (!is.null(cases) && nrow(data) != ncol(cases$values)) {
    stop_input(
      "`observed` has ",
      counted(nrow(data), "row"),
      " and `given` has ",
      ncol(cases$values),
      "; they must have the same number."
    )
  }
  if (all(is.na(data)) || any(is.infinite(data))) {
    stop_input("`observed` must hold finite numbers or NA, and at least one number.")
  }
}

observed_table <- function(table, name, game, outputs, ignored) {
  blocks <- c(game[["vars"]], outputs)
  if (is.list(table) && !is.matrix(table) && !is.null(names(table))) {
    is_kept <- !names(table) %in% setdiff(ignored, c(variable_names(game), names(blocks)))
    table <- spread_blocks(as.list(table)[is_kept], name, blocks, is.data.frame(table))
  } else if (is.atomic(table) && length(table) > 0) {
    table <- by_rows(table, game, names(blocks))
  }
  if (!mode(table) %in% c("list", "numeric", "logical")) {
    stop_input("`", name, "` must be a vector, a list, a data frame or a matrix of numbers.")
  }
  numeric_table(table, name)
}

# A vector is one row, and so is a column that names variables. But if the game has one variable, a
# longer vector repeats it.
by_rows <- function(values, game, blocks) {
  if (length(dim(values)) < 2) {
    is_column <- all(length(game$lower) == 1, length(values) > 1, !names(values) %in% blocks)
    return(if (is_column) matrix(values) else t(c(values)))
  }
  is_column <- identical(dim(values)[-1], 1L)
  is_named <- is_column && !is.null(closest_labels(rownames(values), variable_labels(game)))
  if (is_named) t(values) else values
}

# Replaces each entry that is named after a block by a column for each of its variables.
spread_blocks <- function(entries, name, blocks, is_table) {
  named <- respelt(names(entries), as.character(names(blocks)))
  columns <- lapply(seq_along(entries), function(k) {
    block <- blocks[[named[k]]]
    if (is.null(block)) {
      return(entries[k])
    }
    what <- paste0("`", name, "$", named[k], "`")
    rows <- block_rows(entries[[k]], block, what, is_table)
    rows <- block_columns(rows, block, what, is_spread = name == "weights")
    stats::setNames(split(rows, col(rows)), entry_labels(block, named[k]))
  })
  do.call(c, c(list(list()), columns))
}

# An array with a first index for the cases, from the values of one case or of each.
block_rows <- function(values, block, what, is_table) {
  values <- if (is.data.frame(values)) as.matrix(values) else matrix_entries(values)
  size <- prod(block$shape)
  if (!holds_numbers(values)) {
    stop_input(what, " must be numeric.")
  }
  if (size == 1) {
    matrix(values)
  } else if (length(dim(values)) < 2) {
    if (is_table) matrix(values) else t(c(values))
  } else if (!is_table && length(values) == size) {
    t(in_block_order(values, block, what))
  } else {
    values
  }
}

# That array as a matrix with a column for each variable of the block. Some of them may be given by
# name, or one column for all if it `is_spread`.
block_columns <- function(values, block, what, is_spread) {
  rows <- matrix(values, nrow(values))
  size <- prod(block$shape)
  labels <- as.character(if (length(block$shape) == 1) block$labels[[1]])
  named <- spelt_as(as.character(colnames(values)), labels)
  if (all(length(named) == ncol(rows), !is.na(named), !duplicated(named))) {
    return(rows[, match(labels, named), drop = FALSE])
  }
  if (is_spread && ncol(rows) == 1) {
    return(rows[, rep(1, size), drop = FALSE])
  }
  if (ncol(rows) != size) {
    stop_input(what, " must have ", size, " values for each observation, not ", ncol(rows), ".")
  }
  places <- array(seq_len(size), dim(values)[-1], dimnames(values)[-1])
  rows[, in_block_order(places, block, what), drop = FALSE]
}

# For each variable, and each entry of the outputs, its column of `table`; or NA.
observed_columns <- function(game, table, name, outputs, ignored) {
  labels <- variable_names(game)
  reported <- block_labels(outputs)
  named <- colnames(table)
  players <- if (length(game$dims) == length(labels)) names(game$dims)[variable_owners(game)]
  choices <- list(c(labels, reported), if (!is.null(players)) c(players, reported))
  kept <- which(!named %in% setdiff(ignored, unlist(choices)))
  found <- closest_labels(named[kept], choices)
  if (all(!is.null(found), !is.na(found$given), !duplicated(found$given))) {
    return(kept[match(found$labels, found$given)])
  }
  may_go_by_position <- ncol(table) == length(labels) &&
    all(is.null(game$variables), is.null(found), length(outputs) == 0)
  if (!may_go_by_position && !all(grepl("^[VX]?[0-9]*$", named))) {
    is_known <- seq_along(kept) %in% which(!is.na(found$given) & !duplicated(found$given))
    stop_input(
      paste0("`", name, "` names "),
      listing(named[kept][!is_known]),
      ", but the variables are ",
      listing(labels),
      if (length(outputs) > 0) paste(" and the outputs are", listing(names(outputs))),
      "."
    )
  }
  if (ncol(table) != length(labels)) {
    stop_input(
      paste0("`", name, "` must have a value or a column for each of the "),
      counted(length(labels), "variable"),
      ", not ",
      ncol(table),
      "; use NA for those not observed."
    )
  }
  c(seq_along(labels), rep(NA, length(reported)))
}

# Weights in the shape of `data`, with NA where nothing was observed. `read` reads a table.
weight_matrix <- function(weights, observed, data, read) {
  weights <- weights_by_row(weights, observed)
  is_bare <- all(is.numeric(weights), is.null(names(weights)), is.null(colnames(weights)))
  if (is_bare && is.null(dim(weights)) && length(weights) %in% c(1, nrow(data))) {
    weights <- matrix(weights, nrow(data), ncol(data))
  } else {
    weights <- read(if (is_bare) named_like(weights, observed) else weights, "weights")
  }
  if (!nrow(weights) %in% c(1, nrow(data))) {
    stop_input("`weights` must have one row, or one for each row of `observed`.")
  }
  weights <- weights[rep_len(seq_len(nrow(weights)), nrow(data)), , drop = FALSE]
  weights[is.na(weights)] <- 1
  weights[is.na(data)] <- NA
  if (any(weights < 0 | weights == Inf, na.rm = TRUE) || !any(weights > 0, na.rm = TRUE)) {
    stop_input(
      "`weights` must be finite and not negative, and not all be 0. An observed value cannot have ",
      "a weight of NA: give it 0 to leave it out."
    )
  }
  dimnames(weights) <- dimnames(data)
  weights
}

# In the order of the rows of `observed`. NA becomes Inf, to be refused, since from here on it
# stands for a weight that was left out.
weights_by_row <- function(weights, observed) {
  weights <- in_rows_of(weights, observed, "weights")
  rows <- row_names(observed)
  if (is.numeric(weights) && is.character(rows) && any(names(weights) %in% rows)) {
    weights <- in_order_of(weights, rows, "`weights`")
  }
  mark_unknown <- function(part) if (holds_numbers(part)) replace(part, is.na(part), Inf) else part
  rapply(list(weights), mark_unknown, how = "replace")[[1]]
}

# Numbers without names go with those of `observed` in turn, or with its columns.
named_like <- function(values, observed) {
  is_table <- length(dim(observed)) == 2
  if (is_table && length(values) %in% (ncol(observed) * c(1, nrow(observed)))) {
    return(matrix(values, ncol = ncol(observed), dimnames = list(NULL, colnames(observed))))
  }
  if (!is_table && length(values) == length(unlist(observed))) {
    return(utils::relist(values, observed))
  }
  values
}
