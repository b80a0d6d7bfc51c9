# The quantities of an equilibrium that a search or a sensitivity is about, as C++ reads them: the
# `unknowns` at some positions among the variables and the multipliers, and then either the players'
# `costs` or the values of a function, which it can `evaluate` and `record`.

# `f(x, p)` is the user's, and `pick` makes a list of vectors of what it returns, plain or traced.
# `check` does the same for plain values, which must be `size` numbers in all. `moving` are the
# positions of the parameters that will change. After the call, `first_error()` gives any error of
# `f` itself.
function_quantities <- function(game, f, size, moving, pick, check = pick) {
  first_error <- NULL
  evaluate <- function(x, params) {
    values <- as_trial(as.double(unlist(check(f(user_point(game, x), params)), use.names = FALSE)))
    if (has_failed(values)) {
      stop_if_misuse(values)
      if (is.null(first_error)) first_error <<- values[[1]]
    }
    if (is.double(values) && length(values) == size) values else rep(NaN, size)
  }
  # The tracer runs it as the only function of a game with the same variables.
  record <- function(x, params) {
    game[game_roles] <- list(NULL)
    game$shared <- f
    frozen <- !seq_along(params) %in% parameter_entries(params)[moving]
    inputs <- list(x = x, parameters = parameter_values(params), too_long = Inf)
    traced <- trace_game(game, inputs, params, frozen)
    values <- if (is.list(traced)) as_trial(pick(traced$shared[[1]]))
    is_usable <- function(value) is.numeric(value) || is.logical(value) || is_traced(value)
    if (is.list(values) && all(vapply(values, is_usable, NA))) {
      list(tape = traced$tape, values = values)
    }
  }
  list(evaluate = evaluate, record = record, first_error = function() first_error)
}

# `blocks` are those of output_blocks() that are wanted.
output_quantities <- function(game, blocks, moving) {
  if (length(blocks) == 0) {
    return(list())
  }
  function_quantities(
    game,
    game$outputs,
    sum(block_sizes(blocks)),
    moving,
    pick = function(value) lapply(names(blocks), function(name) matrix_entries(value[[name]]))
  )
}
