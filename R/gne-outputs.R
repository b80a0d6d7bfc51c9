# What a solution reports in the user's terms: its blocks, and the value of the game's `outputs`.

# The named list of quantities at the vector `x`, with the game's parameters.
outputs_at <- function(game, x) {
  value <- call_function(game, "outputs", x)
  if (is.numeric(value) && !is.null(names(value))) {
    value <- as.list(value)
  }
  if (!is.list(value) || (length(value) > 0 && is.null(names(value)))) {
    stop_input("`outputs` must return a named list.")
  }
  check_names(names(value), "The names of what `outputs` returns")
  check_size(sum(as.double(lengths(value))), max_variables, "`outputs` returns", "number")
  value <- lapply(value, matrix_entries)
  is_quantity <- vapply(value, function(entry) is.numeric(entry) || is.logical(entry), NA)
  if (!all(is_quantity)) {
    stop_input("`outputs` must return numbers for ", listing(names(value)[!is_quantity]), ".")
  }
  value
}

# Returns how many numbers it gives. The function may well be undefined at the point that is tried:
# then that is 0, and only misuse is an error.
check_outputs <- function(game) {
  if (is.null(game[["outputs"]])) {
    return(0)
  }
  outcome <- as_experiment(as_trial(outputs_at(game, sample_point(game, 1))))
  stop_if_misuse(outcome)
  if (has_failed(outcome)) 0 else sum(lengths(outcome))
}

# Sets `vars` and `outputs` from the solution's `x`. A fault in `outputs` must not lose the answer.
with_blocks_and_outputs <- function(solution) {
  game <- solution$game
  if (!is.null(game[["vars"]])) {
    solution$vars <- as_blocks(game$vars, as.vector(solution$x))
  }
  anticipating <- which(lengths(game[["states"]]) > 0)
  if (length(anticipating) > 0) {
    variables <- game$variables
    labels <- lapply(game$states[anticipating], function(states) variables[states])
    prices <- solution$multipliers$conditions
    prices[anticipating] <- Map(`names<-`, prices[anticipating], labels)
    solution$multipliers$conditions <- prices
  }
  if (is.null(game[["outputs"]])) {
    return(solution)
  }
  outputs <- as_trial(outputs_at(game, solution$x))
  if (has_failed(outputs)) {
    if (solution$converged) {
      warn("gne_outputs_failed", "`outputs` failed at the answer: ", conditionMessage(outputs[[1]]))
    }
    outputs <- NULL
  }
  solution$outputs <- outputs
  solution
}

# An output as a block: its `index`, `labels` and `shape`, from its names or dimnames.
output_block <- function(value) {
  # A lone number may have picked up a name from `x`.
  if (length(value) == 1) {
    value <- as.vector(value)
  }
  shape <- if (is.null(dim(value))) length(value) else dim(value)
  labels <- if (is.null(dim(value))) list(names(value)) else dimnames(value)
  labels <- if (is.null(labels)) vector("list", length(shape)) else labels
  titles <- if (length(shape) == 1) "index" else paste0("index", seq_along(shape))
  titles[nzchar(names(labels))] <- names(labels)[nzchar(names(labels))]
  index <- Map(function(text, size) if (is.null(text)) seq_len(size) else text, labels, shape)
  list(index = stats::setNames(index, make.unique(titles)), labels = unname(labels), shape = shape)
}

output_blocks <- function(outputs) lapply(outputs[lengths(outputs) > 0], output_block)
