# How C++ calls the user's plain functions.

player_roles <- c("cost", "constraints", "equalities")
game_roles <- c("cost", "costs", "constraints", "equalities", "shared", "shared_equalities")

role_arguments <- function(role, has_params) {
  c("x", if (role %in% player_roles) "i", if (has_params) "p")
}

# An environment in which each function is called by its own name, so that errors show that name.
call_frame <- function(game) {
  functions <- Filter(Negate(is.null), game[game_roles])
  frame <- list2env(functions, parent = baseenv())
  frame$calls <- lapply(stats::setNames(nm = names(functions)), function(role) {
    as.call(lapply(c(role, role_arguments(role, !is.null(game$params))), as.name))
  })
  frame$as_trial <- as_trial
  frame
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

muffle_warning <- function(warning) tryInvokeRestart("muffleWarning")

# setTimeLimit() signals a plain error, which must not be taken for one of the user's.
is_time_limit <- function(error) {
  limits <- paste("reached", c("elapsed", "CPU", "session elapsed", "session CPU"), "time limit")
  any(conditionMessage(error) %in% c(limits, gettext(limits, domain = "R")))
}

matrix_entries <- function(value) {
  if (inherits(value, "Matrix")) Matrix::as.matrix(value) else value
}
