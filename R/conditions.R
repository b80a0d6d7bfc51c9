# Classed conditions, so that programs can tell misuse from a hard problem.

gne_condition <- function(class, ...) {
  structure(list(message = readable(paste0(...)), call = NULL), class = c(class, "condition"))
}

# Misuse. The message names the argument, or the function and player.
stop_input <- function(..., class = NULL) {
  stop(gne_condition(c(class, "gne_input_error", "gne_error", "error"), ...))
}

warn <- function(class, ...) {
  warning(gne_condition(c(class, "gne_warning", "warning"), ...))
}

# A doubt about a game's functions arises wherever they are called, but is reported only once.
signal_doubt <- function(doubt) {
  signalCondition(structure(list(doubt = doubt), class = c("gne_doubt", "condition")))
}

# Evaluates `value`, and then reports the first doubt of each class that it signalled.
reporting_doubts <- function(value) {
  doubts <- list()
  withCallingHandlers(value, gne_doubt = function(found) {
    kind <- class(found$doubt)[1]
    if (is.null(doubts[[kind]])) doubts[[kind]] <<- found$doubt
  })
  for (doubt in doubts) {
    if (inherits(doubt, "warning")) warning(doubt) else message(doubt)
  }
  value
}

# What every row would say is said once.
without_repeats <- function(value) {
  seen <- new.env(parent = emptyenv())
  muffle_with <- function(restart) {
    function(condition) {
      key <- paste(restart, strtrim(encodeString(conditionMessage(condition)[1]), 1000))
      if (exists(key, seen)) tryInvokeRestart(restart) else assign(key, TRUE, seen)
    }
  }
  withCallingHandlers(
    value,
    warning = muffle_with("muffleWarning"),
    gne_numerical_derivatives = muffle_with("muffleMessage")
  )
}
