# How C++ calls the user's plain functions.

player_roles <- c("cost", "constraints", "equalities")
constraint_roles <- c("constraints", "equalities", "shared", "shared_equalities")
# The functions that define a game, and with `outputs` all that it has.
game_roles <- c("cost", "costs", constraint_roles, "conditions")
game_functions <- c(game_roles, "outputs")

role_arguments <- function(role, has_params) {
  c("x", if (role %in% player_roles) "i", if (has_params) "p")
}

# The call of each function, without and with `params`.
role_calls <- lapply(c(FALSE, TRUE), function(has_params) {
  lapply(stats::setNames(nm = game_functions), function(role) {
    as.call(lapply(c(role, role_arguments(role, has_params)), as.name))
  })
})

calls_of <- function(game) role_calls[[1 + !is.null(game$params)]]

# An environment in which each function is called by its own name, so that errors show that name.
call_frame <- function(game) {
  game <- unclass(game)
  functions <- game[game_functions]
  functions <- functions[lengths(functions) > 0]
  frame <- list2env(functions, parent = baseenv())
  frame$calls <- calls_of(game)[names(functions)]
  if (!is.null(functions[["conditions"]])) {
    blocks <- unowned_blocks(game$vars)
    frame$in_order <- function(value) condition_values(value, blocks)
    frame$calls$conditions <- call("in_order", frame$calls$conditions)
  }
  frame$as_trial <- as_trial
  frame
}

# The vector `x`, plain or traced, as the user's functions get it.
user_point <- function(game, x) {
  if (!is.null(game[["vars"]])) {
    return(as_blocks(game$vars, x))
  }
  # A traced `x` has no names to drop, and setting them would copy it.
  if (!is_traced(x) || !is.null(game$variables)) names(x) <- game$variables
  x
}

# The same for the numbers of players.
user_players <- function(game, players) {
  if (is.null(game[["vars"]])) players else names(game$dims)[players]
}

# C++ keeps the variables by player, and the unowned ones last.
from_player_order <- function(game, x) {
  owners <- game[["owners"]]
  if (is.null(owners)) x else x[order(order(owners))]
}

# What one of the user's functions returns at the vector `x`, for the player of that number.
call_function <- function(game, role, x, player = NULL) {
  arguments <- list(x = user_point(game, x), i = user_players(game, player), p = game$params)
  eval(calls_of(game)[[role]], list2env(c(arguments, game[role]), parent = baseenv()))
}

# At a point that the solver only tries, an error means that the function is undefined there.
as_trial <- function(value) {
  failure <- NULL
  # Forcing `leave` returns from as_trial(). This runs at every trial, and tryCatch() is slower.
  watch <- function(leave) {
    withCallingHandlers(value, warning = muffle_warning, error = function(e) {
      failure <<- e
      if (!is_time_limit(e)) leave
    })
  }
  watch(return(structure(list(failure), class = "gne_failed_trial")))
}

has_failed <- function(trial) inherits(trial, "gne_failed_trial")

stop_if_misuse <- function(trial) {
  if (has_failed(trial) && inherits(trial[[1]], "gne_input_error")) stop(trial[[1]])
}

muffle_warning <- function(warning) tryInvokeRestart("muffleWarning")

# setTimeLimit() signals a plain error, which must not be taken for one of the user's.
is_time_limit <- function(error) {
  limits <- paste("reached", c("elapsed", "CPU", "session elapsed", "session CPU"), "time limit")
  any(conditionMessage(error) %in% c(limits, gettext(limits, domain = "R")))
}

matrix_entries <- function(value) {
  if (inherits(value, "Matrix")) Matrix::as.matrix(value) else value
}

# C++ calls R through functions of the package.
call_closure <- function(f, ...) f(...)
