# What happens to a callback's value that is not simply the expected count of numbers.

# Called from C++, with the value in `run$returned`. Returns `expected` doubles, or stops.
conform_value <- function(run, expected) {
  value <- numeric_value(run, run$returned)
  name <- read_record(run$record)$call$name
  if (name == "jacjoint") check_jacobian_shape(run, value)
  if (length(value) == expected) return(as.double(value))

  facts <- sprintf("a value of length %.0f, where length %.0f is expected", length(value), expected)
  # A solver that read only the first entry of a whole gradient would solve another game.
  is_scalar <- name %in% c("obj", "grobj", "heobj", "stepfunc")
  if (length(value) < expected || name %in% c("jacjoint", "Phi", "jacPhi") ||
        (is_scalar && is.null(run$evaluates_only))) {
    reject_value(run, "length", facts)
  }
  if (!name %in% run$surplus) {
    run$surplus <- c(run$surplus, name)
    warn("gne_surplus_warning", describe_call(run), " returned ", facts,
         "; the surplus is ignored.")
  }
  as.double(value)[seq_len(expected)]
}

numeric_value <- function(run, value) {
  if (isS4(value) || is.data.frame(value)) {
    value <- tryCatch(as.matrix(value), error = function(condition) value)
  }
  if (is.numeric(value) || is.logical(value)) return(value)
  kind <- if (is.null(value)) "NULL" else paste("an object of class", class(value)[1])
  reject_value(run, "type", kind, ", not numbers")
}

check_jacobian_shape <- function(run, value) {
  shape <- c(run$dimmu, sum(run$dimx))
  if (is.matrix(value) && min(shape) > 1 && any(dim(value) != shape)) {
    reject_value(run, "length", "a ", nrow(value), " by ", ncol(value), " matrix, where ",
                 shape[1], " by ", shape[2], " (a row per constraint) is expected")
  }
}

reject_value <- function(run, reason, ...) {
  run$rejected <- reason
  stop_input(describe_call(run), " returned ", ..., ".",
             class = "gne_callback_error")
}
