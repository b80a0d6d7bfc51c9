# Runs a game's functions once on traced values. C++ calls trace_game() and compiles the result.

# The recording in progress, for the overlay's functions, which may get no traced value.
tracing <- new.env(parent = emptyenv())

# Evaluates `code` while `tape` is being recorded.
with_tape <- function(tape, merges_branches, code, lower = NULL, upper = NULL) {
  outer <- if (!is.null(tracing$tape)) as.list(tracing)
  on.exit({
    tracing$tape <- NULL
    if (!is.null(outer)) list2env(outer[names(outer) != "has_merged"], tracing)
  })
  list2env(envir = tracing, list(
    tape = tape, merges_branches = merges_branches, lower = lower, upper = upper,
    speculations = 0, handled = NULL, refusal = NULL, has_merged = FALSE
  ))
  delayedAssign("effects", utils::hashtab(), assign.env = tracing)
  force(code)
  if (!is.null(tracing$refusal)) {
    stop(tracing$refusal, call. = FALSE)
  }
  code
}

# Returns the recording, or a sentence that says why there is none. `frozen_entries` tells which
# entries of `params` to pass as plain numbers; with NULL, as few as possible are. `inputs` has
# the point `x`, the numbers of the `parameters`, and the length that is `too_long` for one.
trace_game <- function(game, inputs, params, frozen_entries) {
  # Each function runs too few times here to repay compiling it.
  jit_level <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(jit_level))
  try_with <- function(frozen) {
    tracing$has_merged <- FALSE
    traced <- catch_cause(run_traced(game, inputs, params, frozen, merges_branches = TRUE))
    if (is.list(traced) || !tracing$has_merged || inherits(traced, "gne_too_large")) {
      return(traced)
    }
    # What a branch chose may have been an index, which more gates can follow, or else a count.
    traced <- catch_cause(with_traced_indexes(run_traced(game, inputs, params, frozen, TRUE)))
    if (is.list(traced)) traced else catch_cause(run_traced(game, inputs, params, frozen, FALSE))
  }
  if (!is.null(frozen_entries)) {
    return(try_with(frozen_entries))
  }
  traced <- try_with(logical(length(params)))
  if (is.list(traced) || length(params) == 0) {
    return(traced)
  }
  trace_by_thawing(try_with, length(params))
}

# Some entry is a count, an index or the like. Thaws the others one by one.
trace_by_thawing <- function(try_with, entries) {
  traced <- try_with(rep(TRUE, entries))
  for (k in seq_len(entries)) {
    if (!is.list(traced)) {
      break
    }
    thawed <- try_with(replace(traced$frozen_entries, k, FALSE))
    if (is.list(thawed)) {
      .Call(C_tape_release, traced$tape)
      traced <- thawed
    }
  }
  traced
}

run_traced <- function(game, inputs, params, frozen_entries, merges_branches) {
  # R would look for a method at each reading of a field.
  game <- unclass(game)
  x <- inputs$x
  players <- user_players(game, seq_along(game$dims))
  by_player <- any(lengths(game[player_roles]) > 0)
  repeats_work <- by_player && length(players) > 4
  in_input_order <- function(each) if (is.null(game[["owners"]])) each else each[order(game$owners)]
  integer <- in_input_order(game[["integer"]])
  tape <- .Call(C_tape_new, c(x, inputs$parameters), length(x), integer, repeats_work)
  if (repeats_work) {
    attr(tape, "last_calls") <- new.env(parent = emptyenv())
  }
  finished <- FALSE
  on.exit(if (!finished) .Call(C_tape_release, tape))
  copy <- snapshot(c(game[game_roles], list(params = params)), tracing_overlay())
  traced_x <- user_point(game, from_player_order(game, .Call(C_trace_inputs, tape, 0, x)))
  p <- traced_params(copy$params, tape, length(x), frozen_entries, inputs$too_long)

  run_role <- function(role) {
    f <- copy[[role]]
    if (is.null(f)) {
      NULL
    } else if (role %in% player_roles) {
      for_player <- if (is.null(p)) function(i) f(traced_x, i) else function(i) f(traced_x, i, p)
      for_each_player(players, for_player, tape)
    } else {
      list(if (is.null(p)) f(traced_x) else f(traced_x, p))
    }
  }
  values <- with_tape(
    tape,
    merges_branches,
    lapply(stats::setNames(nm = game_roles), run_role),
    in_input_order(game$lower),
    in_input_order(game$upper)
  )
  order <- cost_order(game, terms_of(values$costs[[1]]))
  if (!is.null(order)) {
    values$costs[[1]] <- values$costs[[1]][order]
  }
  if (!is.null(values$conditions)) {
    values$conditions <- condition_entries(values$conditions[[1]], unowned_blocks(game$vars))
  }
  if (any(lengths(values$cost) != 1)) {
    stop("a cost is not one number", call. = FALSE)
  }
  finished <- TRUE
  c(values, list(tape = tape, frozen_entries = frozen_entries))
}

# Once a hundredth of the limit on operations is used, players from all over the game show whether
# the rest can fit. So a game far past the limit is refused without being recorded up to it.
for_each_player <- function(players, run, tape) {
  fullness <- function() .Call(C_tape_fullness, tape)
  growth <- function(i) {
    before <- fullness()
    run(players[[i]])
    fullness() - before
  }
  is_sampled <- length(players) < 200
  lapply(seq_along(players), function(i) {
    if (!is_sampled && i %% 8 == 0 && fullness() > 0.01) {
      is_sampled <<- TRUE
      growths <- vapply(as.integer(seq(i, length(players), length.out = 9)), growth, 0)
      if (fullness() + stats::median(growths) * (length(players) - i) > 1) {
        stop_too_large("the functions need more than 300 million elementary operations")
      }
    }
    run(players[[i]])
  })
}

traced_params <- function(params, tape, skipped, frozen_entries, too_long) {
  trace_entry <- function(entry, frozen) {
    if (is_parameter_list(entry)) {
      return(map_keeping_attributes(entry, trace_entry, frozen))
    }
    if (!is_parameter_vector(entry) || length(entry) >= too_long) {
      return(entry)
    }
    skipped <<- skipped + length(entry)
    if (frozen) entry else .Call(C_trace_inputs, tape, skipped - length(entry), entry)
  }
  for (k in seq_along(params)) {
    params[k] <- list(trace_entry(params[[k]], frozen_entries[k]))
  }
  params
}

catch_cause <- function(recording) {
  depth <- sys.nframe()
  culprit <- NULL
  muffle <- function(condition) {
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  tryCatch(
    withCallingHandlers(recording, warning = muffle, message = muffle, error = function(e) {
      culprit <<- failing_function(depth, e)
    }),
    error = function(e) {
      if (is_time_limit(e)) {
        stop(e)
      }
      if (inherits(e, "gne_too_large_error")) {
        return(structure(e$reason, class = "gne_too_large"))
      }
      reason <- sub("[.]$", "", conditionMessage(e))
      cause_of_decline(reason, culprit, if (!inherits(e, "C++Error")) conditionCall(e))
    }
  )
}

# The tracer's own errors have no `call`. R's tell how a traced value is built, which means nothing
# to the user.
cause_of_decline <- function(reason, culprit, call) {
  if (head_of(call) == "<-") {
    reason <- "a traced value was put into a plain vector"
  } else if (!is.null(call)) {
    reason <- if (is.null(culprit)) "a traced value was used where R needs a plain number"
  }
  if (is.null(culprit) || isTRUE(startsWith(paste0(reason, ""), "`"))) {
    return(reason)
  }
  paste0("`", culprit, "()` cannot be traced", if (!is.null(reason)) paste0(" (", reason, ")"))
}

# The function of R or of a package that the user's own code had called when tracing failed.
failing_function <- function(depth, error) {
  home_of <- function(frame) if (frame > 0) environment(sys.function(frame))
  is_users <- function(home) !is.null(home) && !is.null(get0(".each", home))
  is_foreign <- function(home) isNamespace(home) && environmentName(home) != "GNE"
  callers <- sys.parents()
  frames <- Filter(function(frame) is_users(home_of(callers[frame])), seq(depth, sys.nframe()))
  name_of <- function(call) if (is.function(call[[1]])) "" else deparse(call[[1]], nlines = 1)
  called <- vapply(frames, function(frame) name_of(sys.call(frame)), "")
  innermost <- if (is.call(conditionCall(error))) name_of(conditionCall(error)) else "."
  suspects <- c(
    called[vapply(frames, function(frame) is_foreign(home_of(frame)), NA)],
    # A primitive has no frame.
    if (nzchar(innermost) && is.primitive(get0(innermost, baseenv()))) innermost,
    # The overlay's version of a function runs as `traced()`.
    rev(called[frames %in% callers[vapply(sys.calls(), name_of, "") == "traced"]])
  )
  plumbing <- "^([^[:alpha:]]|$|stop|lapply|do[.]call|with|eval|local|try|if$)"
  Find(function(name) !grepl(plumbing, name), suspects)
}

announce_numerical <- function(cause) {
  message(gne_condition(
    c("gne_numerical_derivatives", "message"),
    "Using numerical derivatives, which are slower: ",
    cause,
    ".\n"
  ))
}
