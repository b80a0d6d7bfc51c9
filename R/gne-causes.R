# Causes of failure that lie in the user's input, in the user's words.

# What to do about a function that is not finite, whose `value` is given.
undefined_advice <- function(game, value) {
  numbers <- parameter_values(game$params)
  named <- function(is_odd) listing(parameter_names(game$params)[is_odd])
  if (anyNA(numbers)) {
    paste0("`params` has NA for ", named(is.na(numbers)))
  } else if (is.na(value) && !is.nan(value)) {
    "it is NA, as from missing data or an index past the end of a vector"
  } else {
    paste0(
      "give bounds or a `start` that keep the functions defined",
      if (!all(is.finite(numbers))) paste0(", or a finite value for ", named(!is.finite(numbers)))
    )
  }
}

# Below this relative residual, no one condition is worth blaming.
negligible_residual <- 1e-6

# The clause that says what is wrong at the best point of a solve that stopped.
remaining_fault <- function(solution, condition) {
  if (!isTRUE(solution$residual < negligible_residual)) {
    return(paste("furthest off is", condition))
  }
  paste0(
    "the first-order conditions nearly hold at the best point seen, but it ",
    if (solution$status == "stalled") {
      paste(
        "could not be confirmed, as where a cost is flat, a slope is infinite,",
        "or the constraints leave no room and their prices have no limit"
      )
    } else {
      "was not confirmed as an equilibrium"
    }
  )
}

doubt_random_draws <- function() {
  signal_doubt(gne_condition(
    c("gne_random_draws", "gne_warning", "warning"),
    "The game's functions draw new random numbers at each call, so an answer holds only for the ",
    "draws that it met. Draw them once, outside the functions."
  ))
}
