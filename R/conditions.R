# Classed conditions, so that programs can tell misuse from a hard problem.

gne_condition <- function(class, ...) {
  structure(list(message = paste0(...), call = NULL), class = c(class, "condition"))
}

# Misuse. The message names the argument, or the function and player.
stop_input <- function(..., class = NULL) {
  stop(gne_condition(c(class, "gne_input_error", "gne_error", "error"), ...))
}

warn <- function(class, ...) {
  warning(gne_condition(c(class, "gne_warning", "warning"), ...))
}
