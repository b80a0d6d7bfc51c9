# What a solution of a game over time adds to any other: how good it is between the rows of a grid,
# or which state leaves that grid.

# C++ passes every solution of a game over time.
finish_over_time <- function(solution) {
  on.exit(forget_outcome())
  class(solution) <- c("gne_markov_solution", class(solution))
  tell_builder(solution = solution, class = "gne_markov_solved")
  if (length(solution$game$markov$splined) == 0) {
    return(solution)
  }
  if (!solution$converged) {
    return(with_escape_named(solution))
  }
  between <- between_rows(solution)
  solution$gain_between <- largest_gain(solution, between)
  solution$error_between <- max(value_errors(solution, between))
  solution$message <- paste0(
    "Not proved: the values between the rows of `states` are interpolated. Halfway between them, ",
    "the largest gain found is ", format(solution$gain_between, digits = 2),
    ", and the largest error in a value's equation ",
    format(solution$error_between, digits = 2), "."
  )
  solution
}

with_escape_named <- function(solution) {
  model <- model_of(solution$game)
  played <- as_trial(play_at(solution$game, model$states, matrix(solution$x, nrow(model$states))))
  move <- if (!has_failed(played)) leaves_grid(model, played$moves)[1]
  if (isFALSE(is.na(move))) {
    escape <- paste0(
      "from the state (", state_text(model$states, played$moves$from[move]), "), the next state (",
      state_text(do.call(cbind, played$moves$to[model$moving]), move),
      ") is outside the range of `states`, where the values are not known. Widen the grid."
    )
    opening <- if (solution$status == "undefined") {
      "Not solved (undefined):"
    } else {
      paste(solution$message, "At the best point,")
    }
    solution$message <- paste(opening, escape)
  }
  solution
}

# The `model` of one period, played halfway between the rows with the values as they are, and the
# interpolated `choices` there.
between_rows <- function(solution) {
  model <- model_of(solution$game)
  levels <- model$index$levels
  halfway <- function(values) values[-1] - diff(values) / 2
  levels[names(model$splines)] <- lapply(levels[names(model$splines)], halfway)
  model$states <- state_matrix(expand.grid(levels))
  model$values <- unname(solution$vars$value)
  policy <- policy_of(solution)(model$states)
  list(model = model, choices = policy[, seq_along(model$period$lower), drop = FALSE])
}

largest_gain <- function(solution, between) {
  gains <- as_trial(suppressMessages({
    states <- as.data.frame(between$model$states)
    game <- new_game(fields_over_time(between$model, solution$params, states))
    gne_verify(game, c(between$choices), effort = 0.1)$gain
  }))
  if (has_failed(gains) || all(is.na(gains))) NA_real_ else max(0, gains, na.rm = TRUE)
}

# For each player, the largest difference between the two sides of its Bellman equation.
value_errors <- function(solution, between) {
  model <- between$model
  coefficients <- spline_coefficients(model$index, model$splines, model$values)
  terms <- interpolation(model$index, model$splines, matrix_columns(model$states))
  rows <- seq_len(nrow(model$states))
  played <- as_trial(
    outcome_in_states(model, rows, between$choices, coefficients, solution$params, NULL)
  )
  if (has_failed(played)) {
    return(NA_real_)
  }
  errors <- abs(played$totals - interpolated(terms, coefficients))
  apply(errors, 2, function(each) if (all(is.na(each))) NA_real_ else max(each, na.rm = TRUE))
}
