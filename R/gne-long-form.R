# Blocks and outputs in long form: a row for each entry, and a column for each index.

# The value of each index at each entry. A lone number has no index.
index_columns <- function(block) {
  if (identical(block$index, list(index = 1L))) {
    return(list())
  }
  shape <- lengths(block$index)
  Map(
    function(values, each) rep(rep(values, each = each), length.out = prod(shape)),
    block$index,
    cumprod(c(1, shape))[seq_along(shape)]
  )
}

# The same for all the variables of several blocks, with NA where a block lacks an index.
all_index_columns <- function(blocks) {
  columns <- lapply(blocks, index_columns)
  sizes <- vapply(blocks, function(block) prod(lengths(block$index)), 0)
  joined <- function(name) {
    parts <- lapply(columns, `[[`, name)
    present <- Filter(Negate(is.null), parts)
    kinds <- unique(lapply(present, function(part) if (is.numeric(part)) "number" else class(part)))
    if (length(kinds) > 1) {
      present <- lapply(present, as_labels)
    }
    has_it <- rep(lengths(parts) > 0, sizes)
    do.call(c, unname(present))[ifelse(has_it, cumsum(has_it), NA_integer_)]
  }
  titles <- unique(unlist(lapply(columns, names)))
  c(list(block = rep(names(blocks), sizes)), lapply(stats::setNames(nm = titles), joined))
}

block_entries <- function(block) {
  size <- prod(lengths(block$index))
  owners <- if (is.null(block$owner)) rep(NA_character_, size) else as.character(block$owner)
  c(index_columns(block), list(player = owners))
}

variable_entries <- function(variables, owners, blocks) {
  c(if (length(blocks) > 0) all_index_columns(blocks), list(player = owners, variable = variables))
}

# A data frame with a row for each entry of the matrix `values`, row by row. `cases` and `entries`
# are lists of columns that describe its rows and its columns.
long_table <- function(cases, entries, values) {
  unique_table(c(
    lapply(cases, rep, each = ncol(values)),
    lapply(entries, rep, times = nrow(values)),
    list(value = as.vector(t(values)))
  ))
}

# Where names clash, the last column keeps its own, so that `player` and `value` always do.
unique_table <- function(columns) {
  list2DF(stats::setNames(columns, rev(make.unique(rev(names(columns))))))
}

check_block <- function(block, known) {
  if (length(known) == 0) {
    stop_input("`block` needs a game with `vars` or `outputs`.")
  }
  check_choice(block, "block", unique(known))
}

# The long form of one block or output over some `solutions`, which `cases` describes.
solutions_table <- function(game, solutions, cases, block) {
  outputs <- if (length(solutions) > 0) solutions[[1]][["outputs"]]
  block <- check_block(block, c(names(game[["vars"]]), names(outputs)))
  field <- if (block %in% names(game[["vars"]])) "vars" else "outputs"
  shape <- if (field == "vars") game$vars[[block]] else output_block(outputs[[block]])
  entries <- block_entries(shape)
  size <- length(entries$player)
  values <- lapply(solutions, function(solution) {
    value <- as.vector(solution[[field]][[block]])
    if (length(value) == size) value else rep(NA, size)
  })
  long_table(cases, entries, matrix(c(logical(), unlist(values)), ncol = size, byrow = TRUE))
}
