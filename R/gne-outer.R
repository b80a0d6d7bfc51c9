# What gne_calibrate(), gne_design() and games in stages share: a search over parameters, with an
# equilibrium solved at each step.

# For a design or a leader, whose search keeps a dense Hessian.
max_free_parameters <- 1000

# The free parameters' `positions`, first values (`from`) and bounds.
free_parameters <- function(game, free, lower, upper, limit = max_free_parameters) {
  positions <- select_parameters(game$params, free, "free")
  labels <- names(positions)
  if (anyDuplicated(positions)) {
    stop_input("`free` names ", listing(labels[duplicated(positions)]), " more than once.")
  }
  check_size(length(positions), limit, "`free` names", "number")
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
  list(positions = positions, from = clamp(from, lower, upper), lower = lower, upper = upper)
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
  bound <- as_input(bound)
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

seconds_between_messages <- 5

search_limits <- function(max_iter, time_limit, effort) {
  options <- solve_options(max_iter = max_iter, time_limit = time_limit, effort = effort)
  as.list(options[c("max_iter", "time_limit", "effort")])
}

# Calls `search(task)`, a routine of src/bindings/game/outer.cpp. A task has the fields of
# search_limits(), and `starts`, with a column for each case, in which NA is left to the solver.
# After Ctrl-C the result is that of the best point so far, unless the search `is_nested` in other
# work, which should then stop.
run_search <- function(search, task, is_nested = FALSE) {
  if (is_nested) {
    return(search(task))
  }
  best <- NULL
  steps <- -1
  value <- NA
  # Nobody can be listening unless progressr is loaded.
  total <- clamp(task$max_iter, 1, 1e4)
  progress <- if (isNamespaceLoaded("progressr")) progressr::progressor(total, on_exit = TRUE)
  show <- progress_shower(progress, total, task[["verbose"]])
  pulse <- function(phase) show(max(0, steps), value, phase)
  report <- function(reached, point) {
    if (!is.null(point)) best <<- point
    steps <<- steps + 1
    value <<- reached
    pulse("descending")
  }
  tryCatch(search(c(task, report = report, pulse = pulse)), interrupt = function(condition) {
    task[c("max_iter", "effort", "time_limit")] <- list(0, 0, if (is.null(best)) 0 else Inf)
    if (!is.null(best)) {
      task$free$from <- best$at
      task$starts <- best$starts
    }
    found <- search(task)
    found$status <- "interrupted"
    found$steps <- rep(NA_real_, max(0, steps))
    found
  })
}

# A function that tells of a search, as often as suits each listener. `progress` is a progressor of
# `total` steps, or NULL. `verbose` is that of solve_options(), or NULL for NA.
progress_shower <- function(progress, total, verbose) {
  began <- told <- seconds_now()
  shown <- c(steps = 0, at = -Inf)
  function(steps, value, phase) {
    now <- seconds_now()
    text <- sprintf("step %d: %.6g, %s", steps, value, phase)
    if (!is.null(progress) && steps < total && now > shown[["at"]] + 0.1) {
      progress(text, amount = steps - shown[["steps"]])
      shown <<- c(steps = steps, at = now)
    }
    if (identical(verbose, 1)) {
      writeLines(text)
    } else if (!identical(verbose, 0) && now > told + seconds_between_messages) {
      message(sprintf("Still searching after %.0f s: %s", now - began, text))
      told <<- now
    }
  }
}

# Minimises over the `free` parameters the first of the `quantities`, or with `...` (`observed` and
# `weights`) the errors of all. `cases` are those of given_cases().
optimise_over <- function(
  game,
  free,
  quantities,
  starts,
  limits,
  cases = NULL,
  is_nested = FALSE,
  ...
) {
  task <- list(
    free = free,
    quantities = quantities,
    given = as.integer(cases$positions),
    values = matrix(as.double(cases$values), length(cases$positions), ncol(starts)),
    starts = starts,
    point = if (!anyNA(starts[, 1])) starts[, 1],
    ...
  )
  search <- function(task) .Call(C_game_optimise, game, task)
  found <- run_search(search, c(task, limits), is_nested)
  found$is_empty <- is.null(found$solution)
  if (found$is_empty) {
    error <- if (!is.null(quantities$first_error)) quantities$first_error()
    if (!is.null(error) && !is_nested) stop(error)
    found$at <- free$from
    found$flat <- logical(length(free$from))
  }
  names(found$at) <- names(found$flat) <- names(free$positions)
  found
}

starts_from <- function(game, start, cases = 1) {
  x <- if (is.null(start)) NA_real_ else check_point(game, start, "start")
  matrix(x, length(game$lower), cases)
}

# The solution where the search ended. If it found none, the game's own at `params`.
solution_found <- function(game, params, found) {
  if (!found$is_empty) {
    return(found$solution)
  }
  is_cut_short <- found$status %in% c("time_limit", "interrupted")
  solve_quietly(game, NULL, params, time_limit = if (is_cut_short) 0 else Inf, verbose = FALSE)
}

# The fields that say how a search ended, and its warnings. `aim` names what was minimised, and
# `success` is the message of a solved one.
search_verdict <- function(found, aim, success = optimum_sentence(found, aim)) {
  converged <- found$status == "solved"
  is_infeasible <- found$status == "undefined" && found$failure == "infeasible"
  status <- if (is_infeasible) "infeasible" else found$status
  message <- if (converged) {
    paste(c(success, flat_sentence(found, aim)), collapse = " ")
  } else {
    paste0("Not solved (", status, "): ", search_reason(found, aim), ".")
  }
  if (!converged) {
    warn("gne_not_solved", message)
  }
  if (!found$is_unique) {
    warn(
      "gne_not_unique",
      "The equilibrium at this optimum is not locally unique, or is degenerate; with another one, ",
      aim,
      " may differ."
    )
  }
  list(
    converged = converged,
    status = status,
    message = message,
    iterations = length(found$steps),
    proved = converged && found$doubt == "" && found$equilibria_proved,
    bound = found$bound
  )
}

optimum_sentence <- function(found, aim) {
  if (found$doubt != "") {
    return(paste("The best choice found, and a local optimum.", distant_sentence(found, aim)))
  }
  if (found$equilibria_proved) {
    return("Proved: no other choice does better.")
  }
  "No other choice does better, but it is not proved that no player can gain at this one."
}

# Why a distant choice has not been ruled out, and what would help.
distant_sentence <- function(found, aim) {
  if (found$doubt == "no_effort") {
    return("Not proved: with `effort = 0`, no distant choice was tried.")
  }
  gain <- if (is.finite(found$bound)) {
    paste("improve", aim, "by at most", signif(found$bound, 3))
  } else {
    "do better"
  }
  paste0("Not proved: a distant choice might ", gain, ", as ", doubt_reasons[[found$doubt]], ".")
}

flat_sentence <- function(found, aim) {
  if (any(found$flat)) {
    paste0("It is one of many, as ", aim, " is flat in ", listing(names(which(found$flat))), ".")
  }
}

search_reason <- function(found, aim) {
  switch(
    found$status,
    not_equilibrium = paste0(
      "no equilibrium among the leaders was found, and there may be none: from every start, their ",
      "best replies kept moving. Here ",
      player_label(found$solution$game, found$gainer),
      " gains",
      if (is.finite(found$gain)) paste0(" ", signif(found$gain, 3)),
      " by another choice"
    ),
    unbounded = paste(aim, "keeps improving without end; give bounds"),
    infeasible = "no choice was found that has an equilibrium and meets the constraints",
    stalled = paste(
      aim,
      "may improve further, but the search could not go on, as where the game has no equilibrium"
    ),
    iteration_limit = "`max_iter` was reached",
    time_limit = "`time_limit` was reached",
    interrupted = "the search was interrupted",
    undefined = if (found$failed_case == 0) {
      paste(aim, "or its derivative is not finite at the start, nor at any other point tried")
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
}

print_search <- function(x, title, columns, digits, rows) {
  shown <- shown_rows(length(x$coefficients), rows)
  heading <- paste0(title, ", after ", counted(x$iterations, "iteration"), ".")
  print_wrapped(c(heading, x$message, ""))
  columns <- c(list(parameter = names(x$coefficients), value = unname(x$coefficients)), columns)
  print_columns(lapply(columns, `[`, shown), length(x$coefficients), "parameter", digits)
}

bound_notes <- function(x) {
  c("", "at its lower bound", "at its upper bound", "fixed")[
    1 + (x$coefficients == x$lower) + 2 * (x$coefficients == x$upper)
  ]
}
