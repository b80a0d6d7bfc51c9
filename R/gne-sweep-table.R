# The data frame that a sweep returns.

# `rows` holds the results for each row of `grid`. The attribute `sweep` tells the methods which
# column is which.
sweep_table <- function(game, grid, rows) {
  parameters <- Filter(Negate(is_label_column), grid)
  outputs <- sweep_outputs(game, parameters, rows)
  prices <- function(kind) {
    matrix_columns(rows[[kind]], sprintf("%s%d", kind, seq_len(ncol(rows[[kind]]))))
  }
  cost_format <- if (is.null(names(game$dims))) "cost%d" else "cost_%s"
  groups <- list(
    outcome = list(converged = rows$status == "solved", status = rows$status),
    grid = grid,
    variables = matrix_columns(rows$variables, variable_names(game)),
    costs = matrix_columns(rows$costs, sprintf(cost_format, player_ids(game))),
    prices = c(prices("shared"), prices("shared_equalities")),
    outputs = outputs$columns,
    marks = rows[intersect(c("proved", "stable", "branch", "complete"), names(rows))]
  )
  marks <- groups$marks
  labels <- make.unique(unlist(lapply(groups, names), use.names = FALSE))
  labels <- split(labels, factor(rep(names(groups), lengths(groups)), names(groups)))
  groups <- Map(stats::setNames, lapply(groups, as.list), labels)
  structure(
    do.call(c, unname(groups[union("grid", names(groups))])),
    row.names = .set_row_names(length(rows$status)),
    sweep = c(
      list(grid = Filter(Negate(is_label_column), groups$grid)),
      labels[c("variables", "costs", "prices", "outputs")],
      list(
        blocks = c(
          blocks_of_columns(game[["vars"]], labels$variables),
          blocks_of_columns(outputs$blocks, labels$outputs)
        ),
        owners = owner_ids(game),
        lower = game$lower,
        upper = game$upper,
        active_set = match(rows$active_set, unique(rows$active_set), incomparables = NA),
        marks = stats::setNames(labels$marks, names(marks)),
        ends = rows$ends,
        format = saved_format
      )
    ),
    class = c("gne_sweep", "data.frame")
  )
}

# The `index` and `owner` of each block, and its share of `columns`.
blocks_of_columns <- function(blocks, columns) {
  share <- function(block, places) {
    list(index = block$index, owner = block$owner, columns = columns[places])
  }
  Map(share, blocks, block_positions(blocks))
}

# The `columns` of the game's outputs, and the `blocks` that they form at the first solved row.
sweep_outputs <- function(game, parameters, rows) {
  if (is.null(game[["outputs"]])) {
    return(NULL)
  }
  found <- keeping_seed(outputs_by_row(game, parameters, rows))
  first <- Find(is.list, found)
  labels_of <- function(value) lapply(value, function(entry) output_block(entry)$labels)
  is_alike <- function(value) {
    identical(lengths(value), lengths(first)) &&
      (identical(lapply(value, attributes), lapply(first, attributes)) ||
        identical(labels_of(value), labels_of(first)))
  }
  is_odd <- vapply(found, function(value) is.list(value) && !is_alike(value), NA)
  found[is_odd] <- "it returned other names or sizes than in an earlier row"
  failed <- which(vapply(found, is.character, NA))
  if (length(failed) > 0) {
    warn(
      "gne_outputs_failed",
      "The outputs are NA in ",
      counted(length(failed), "solved row"),
      ". In row ",
      failed[1],
      ", `outputs` failed: ",
      found[[failed[1]]]
    )
  }
  blocks <- lapply(first, output_block)
  is_known <- vapply(found, is.list, NA)
  columns <- lapply(names(first), function(name) {
    values <- unlist(lapply(found[is_known], `[[`, name), use.names = FALSE)
    size <- length(first[[name]])
    offsets <- ifelse(is_known, (cumsum(is_known) - 1) * size, NA_real_)
    entries <- lapply(seq_len(size), function(k) values[offsets + k])
    stats::setNames(entries, entry_labels(blocks[[name]], name)[seq_len(size)])
  })
  list(columns = do.call(c, columns), blocks = blocks)
}

# For each row the list of outputs, or why there is none; NULL if the row is not solved.
outputs_by_row <- function(game, parameters, rows) {
  params <- game$params
  positions <- match_parameters(game$params, names(parameters), "grid")
  grid <- do.call(cbind, parameters)
  solved <- which(rows$status == "solved")
  found <- vector("list", length(rows$status))
  found[solved] <- interrupted_cause
  tryCatch(
    for (row in solved) {
      game$params <- with_numbers(params, positions, grid[row, ])
      value <- as_trial(outputs_at(game, rows$variables[row, ]))
      found[[row]] <- if (has_failed(value)) conditionMessage(value[[1]]) else value
    },
    interrupt = function(condition) NULL
  )
  found
}
