# What gne_calibrate(), gne_design() and gne_stackelberg() share: a search over parameters, with an
# equilibrium solved at each step.

max_free_parameters <- 1000

solve_quietly <- function(game, start, ...) {
  suppressWarnings(gne_solve(game, start, ...), classes = "gne_not_solved")
}

# Named positions among the numbers of `params`. The name of an entry stands for all its numbers.
select_parameters <- function(params, wanted, argument) {
  if (is.factor(wanted)) {
    wanted <- as.character(wanted)
  }
  if (!is.character(wanted) || length(wanted) == 0 || anyNA(wanted)) {
    stop_input("`", argument, "` must be a character vector that names numbers in `params`.")
  }
  known <- parameter_names(params)
  sizes <- vapply(params, function(entry) length(parameter_values(list(entry))), 0L)
  entry <- rep(names(params), sizes)
  wanted <- respelt(wanted, c(known, entry))
  is_entry <- !wanted %in% known & wanted %in% entry
  positions <- vector("list", length(wanted))
  positions[is_entry] <- lapply(wanted[is_entry], function(name) which(entry == name))
  positions[!is_entry] <- match_parameters(params, wanted[!is_entry], argument)
  positions <- unlist(positions)
  stats::setNames(positions, known[positions])
}

# The free parameters' `positions`, first values (`from`) and bounds.
free_parameters <- function(game, free, lower, upper) {
  positions <- select_parameters(game$params, free, "free")
  labels <- names(positions)
  if (anyDuplicated(positions)) {
    stop_input("`free` names ", listing(labels[duplicated(positions)]), " more than once.")
  }
  if (length(positions) > max_free_parameters) {
    stop_input("`free` names more than the limit of ", counted(max_free_parameters, "number"), ".")
  }
  from <- parameter_values(game$params)[positions]
  if (!all(is.finite(from))) {
    stop_input(
      "`free` names ",
      listing(labels[!is.finite(from)]),
      ", which needs a finite value in `params` to start from."
    )
  }
  lower <- parameter_bound(lower, "lower", -Inf, game$params, positions)
  upper <- parameter_bound(upper, "upper", Inf, game$params, positions)
  if (any(lower > upper)) {
    stop_input("`lower` is above `upper` for ", listing(labels[lower > upper]), ".")
  }
  list(positions = positions, from = pmin(pmax(from, lower), upper), lower = lower, upper = upper)
}

is_usable_bound <- function(bound, none, size) {
  fits <- !is.null(names(bound)) || length(bound) %in% c(1, size)
  is.numeric(bound) && fits && !anyNA(bound) && all(bound != -none)
}

parameter_bound <- function(bound, name, none, params, positions) {
  result <- rep(none, length(positions))
  if (is.null(bound)) {
    return(result)
  }
  if (is.list(bound)) {
    bound <- unlist(bound)
  }
  if (!is.null(closest_labels(entry_names(bound), c(names(params), names(positions))))) {
    bound <- stats::setNames(c(bound), entry_names(bound))
  }
  if (!is_usable_bound(bound, none, length(positions))) {
    stop_input(
      "`",
      name,
      "` must be NULL, one number, one for each of the ",
      counted(length(positions), "free parameter"),
      ", or numbers named after some of them; and not NA or ",
      -none,
      "."
    )
  }
  if (is.null(names(bound))) {
    return(rep_len(as.double(bound), length(positions)))
  }
  for (k in seq_along(bound)) {
    bounded <- positions %in% select_parameters(params, names(bound)[k], name)
    if (!any(bounded)) {
      stop_input("`", name, "` names ", listing(names(bound)[k]), ", which is not in `free`.")
    }
    result[bounded] <- bound[[k]]
  }
  result
}

search_limits <- function(max_iter, time_limit) {
  options <- solve_options(max_iter = max_iter, time_limit = time_limit)
  as.list(options[c("max_iter", "time_limit")])
}

with_numbers <- function(params, positions, values) {
  replace_parameter_values(params, replace(parameter_values(params), positions, values))
}

# Runs the search of src/outer. `goal` is a matrix of observations, or a function of x and the free
# numbers that returns the value to minimise, then `inequalities`, then the rest of `rows`.
# `starts` and `given$values` have a column for each case; NA in a start is left to the solver.
optimise_over <- function(game, free, goal, starts, limits, given = NULL, ...) {
  first_error <- NULL
  tolerant_goal <- function(x, at) {
    value <- as_trial(goal(x, at))
    if (!inherits(value, "gne_failed_trial")) {
      return(as.double(value))
    }
    if (inherits(value[[1]], "gne_input_error")) {
      stop(value[[1]])
    }
    if (is.null(first_error)) {
      first_error <<- value[[1]]
    }
    NaN
  }
  task <- c(
    list(
      goal = if (is.function(goal)) tolerant_goal else goal,
      free = free$positions,
      given = as.integer(given$positions),
      values = matrix(as.double(given$values), length(given$positions), ncol(starts)),
      starts = starts,
      point = if (!anyNA(starts[, 1])) starts[, 1]
    ),
    free[c("from", "lower", "upper")],
    limits,
    utils::modifyList(list(inequalities = 0, rows = 0), list(...))
  )
  found <- .Call(C_game_optimise, game, task)
  found$is_empty <- length(found$at) == 0
  if (found$is_empty && !is.null(first_error)) {
    stop(first_error)
  }
  if (found$is_empty) {
    found$at <- free$from
  }
  found$at <- stats::setNames(found$at, names(free$positions))
  found
}

# C++ calls R through functions of the package.
call_goal <- function(goal, x, at) goal(x, at)

starts_from <- function(game, start, cases = 1) {
  x <- if (is.null(start)) NA_real_ else check_point(game, start, "start")
  matrix(x, length(game$lower), cases)
}

# The solution of one case where the search ended, in the game at `params`.
solution_found <- function(game, params, found, case = 1) {
  game <- with_params(game, params)
  start <- if (!found$is_empty) found$unknowns[, case]
  time_limit <- if (found$is_empty && found$status == "time_limit") 0 else Inf
  .Call(C_game_solve, game, start, solve_options(time_limit = time_limit, verbose = FALSE))
}

# The fields that say how a search ended, and its warnings. `aim` names what was minimised.
# `solution` is the game solved once more where it ended, if that was done.
search_verdict <- function(found, aim, solution = NULL) {
  if (found$status == "solved" && isFALSE(solution$converged)) {
    found$status <- "stalled"
  }
  converged <- found$status == "solved"
  reason <- switch(
    found$status,
    solved = paste0(
      "no nearby choice does better, but a distant one might",
      if (any(found$flat)) {
        paste(". It is one of many, as", aim, "is flat in", listing(names(found$at)[found$flat]))
      }
    ),
    unbounded = paste(aim, "keeps improving without end; give bounds"),
    infeasible = "no choice was found that meets the leader's constraints",
    stalled = paste(
      aim,
      "may improve further, but the search could not go on, as where the game has no equilibrium"
    ),
    iteration_limit = "`max_iter` was reached",
    time_limit = "`time_limit` was reached",
    undefined = if (found$failed_case == 0) {
      paste(aim, "or its slope is not finite at the start, nor at any other point tried")
    } else {
      paste0(
        "no equilibrium was found at the start (status \"",
        found$failure,
        "\"",
        if (isTRUE(found$cases > 1)) paste(", in row", found$failed_case, "of `given`"),
        "), nor at any other point tried"
      )
    }
  )
  is_infeasible <- found$status == "undefined" && found$failure == "infeasible"
  status <- if (is_infeasible) "infeasible" else found$status
  opening <- if (converged) "The optimum is local" else paste0("Not solved (", status, ")")
  message <- paste0(opening, ": ", reason, ".")
  if (!converged) {
    warn("gne_not_solved", message)
  }
  if (!found$isolated) {
    warn(
      "gne_not_unique",
      "The equilibrium at this optimum is not locally unique, or is degenerate; ",
      "with another one, the result may differ."
    )
  }
  list(
    converged = converged,
    status = status,
    message = message,
    iterations = length(found$steps)
  )
}

print_search <- function(x, title, columns, digits, rows) {
  shown <- shown_rows(length(x$coefficients), rows)
  heading <- paste0(title, ", after ", counted(x$iterations, "iteration"), ".")
  writeLines(c(strwrap(c(heading, x$message), width = getOption("width")), ""))
  columns <- c(list(parameter = names(x$coefficients), value = unname(x$coefficients)), columns)
  print_columns(lapply(columns, `[`, shown), length(x$coefficients), "parameter", digits)
}

bound_notes <- function(x) {
  c("", "at its lower bound", "at its upper bound", "fixed")[
    1 + (x$coefficients == x$lower) + 2 * (x$coefficients == x$upper)
  ]
}
