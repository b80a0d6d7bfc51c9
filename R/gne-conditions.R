# The value of a game's `conditions`, checked against the blocks that have no owner.

# A list with the entries, plain or traced, of each of the unowned `blocks` in their order.
condition_entries <- function(value, blocks) {
  if (is_undefined(value)) {
    value <- lapply(blocks, function(block) NaN)
  }
  if (!is.list(value) || !identical(names(value), names(blocks))) {
    check_condition_names(value, names(blocks))
  }
  lapply(names(blocks), function(name) one_condition(value[[name]], blocks[[name]], name))
}

# The same as one plain vector.
condition_values <- function(value, blocks) {
  as.double(unlist(condition_entries(value, blocks), use.names = FALSE))
}

is_undefined <- function(value) {
  typeof(value) %in% c("double", "logical") && length(value) == 1 && is.na(value)
}

check_condition_names <- function(value, wanted) {
  usage <- paste("`conditions` must return a list with one entry for each of", listing(wanted))
  if (!is.list(value) || is.null(names(value)) || anyDuplicated(names(value))) {
    stop_input(usage, ", named after it.")
  }
  extra <- setdiff(names(value), wanted)
  if (length(extra) > 0) {
    stop_input(usage, ", but it has ", listing(extra), ", which is no block without an owner.")
  }
  if (length(value) < length(wanted)) {
    stop_input(usage, ", but it lacks ", listing(setdiff(wanted, names(value))), ".")
  }
}

one_condition <- function(value, block, name) {
  size <- length(block$lower)
  if (is.double(value) && is.null(attributes(value)) && length(value) == size) {
    return(value)
  }
  delayedAssign("what", paste0("The condition of `", name, "`"))
  value <- matrix_entries(value)
  if (is_undefined(value)) {
    return(rep(NaN, size))
  }
  check_condition_type(value, what)
  if (length(value) != size) {
    stop_input(what, " has ", counted(length(value), "value"), ", but the block has ", size, ".")
  }
  match_condition_labels(value, block, what)
}

check_condition_type <- function(value, what) {
  if (!is_traced(value) && !is.numeric(value)) {
    stop_input(
      what,
      " must be numbers, not a value of type ",
      if (is.factor(value)) "factor" else typeof(value),
      ".",
      if (is.logical(value)) " Write `a - b` for `a >= b` or `a == b`."
    )
  }
}

match_condition_labels <- function(value, block, what) {
  # Without bounds every condition is an equation, whichever entry it is paired with.
  delayedAssign("is_bounded", any(is.finite(block$lower), is.finite(block$upper)))
  # Arithmetic hands on some of the labels, as in c(0, x$stock[-12]), which is no cause for doubt.
  order <- block_order(value, block, what, strict = is_bounded, report = identity)
  if (is.null(order)) {
    return(value)
  }
  is_table <- sum(dim(value) > 1) == 1
  if (is_bounded && !is_table) {
    signal_doubt(gne_condition(
      c("gne_odd_names", "message"),
      what,
      " has the block's labels in another order, and is matched to them. If they only came along ",
      "with `x`, use unname().\n"
    ))
  }
  value[order]
}

# What is not finite at a solution whose costs are, in words. `condition` describes the one that is
# furthest off, whose `value` may be finite all the same.
undefined_part <- function(solution, condition, value) {
  game <- solution$game
  if (!is.finite(value)) {
    return(condition)
  }
  values <- if (!is.null(game[["conditions"]])) {
    blocks <- unowned_blocks(game$vars)
    as_trial(condition_values(call_function(game, "conditions", unname(solution$x)), blocks))
  }
  if (is.double(values) && !all(is.finite(values))) {
    paste("the condition for", listing(block_labels(blocks)[match(FALSE, is.finite(values))]))
  } else {
    "a derivative of the functions"
  }
}
