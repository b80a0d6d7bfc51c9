# Checks a game's copy of its functions against the originals: when the game is made, and again
# in each other process that opens it.

# The `game` with the copy in place and with `origin`, which holds what open_game() needs; and the
# `state` of its snapshot.
with_copied_functions <- function(game) {
  state <- take_snapshot(game[copied_fields])
  if (is_self_contained_game(game, state)) {
    game[copied_fields] <- state$copy
    game$origin <- list(process = process_token())
    return(list(game = game, state = state))
  }
  sample <- sample_of_calls(game, state)
  expected <- outcomes(game, sample)
  is_steady <- function() is.null(first_difference(outcomes(game, sample), expected))
  restore_originals(state)
  tried <- complete_snapshot(game, state, sample, expected)
  # Functions that disagree with themselves get their own error later.
  if (!is.null(tried$cause) && is_steady()) {
    announce_uncopied("its functions, since in a copy ", tried$cause)
  } else {
    game[copied_fields] <- tried$state$copy
    if (length(tried$state$shared) > 0) {
      announce_uncopied(toString(paste0("`", tried$state$shared, "`")), ", which R cannot copy")
    }
  }
  restore_originals(state)
  game$origin <- origin_of(game, tried$state, sample, expected)
  list(game = game, state = tried$state)
}

copied_fields <- c(game_functions, "params")

# While the copy does not give the `expected` outcomes, adds the variables that it is seen to read.
# Returns the last `state`, and the `cause` if it still differs.
complete_snapshot <- function(game, state, sample, expected) {
  run <- function() outcomes(replace(game, copied_fields, state$copy), sample)
  also <- NULL
  repeat {
    cause <- first_difference(run(), expected)
    if (is.null(cause)) {
      return(list(state = state))
    }
    read <- setdiff(missing_variables(state, run), also)
    also <- c(also, read)
    state <- take_snapshot(game[copied_fields], also = also)
    if (length(read) == 0) {
      return(list(state = state, cause = cause))
    }
  }
}

origin_of <- function(game, state, sample, outcomes) {
  needed <- methods_needed(state)
  list(
    process = process_token(),
    packages = setdiff(c(state$packages, needed$packages), c("base", "GNE")),
    methods = if (length(needed$methods) > 0) snapshot(needed$methods),
    classes = needed$classes,
    s4 = s4_definitions(state$classes),
    sample = sample,
    inputs = inputs_of(game),
    outcomes = outcomes
  )
}

announce_uncopied <- function(...) {
  message(gne_condition(
    c("gne_not_copied", "message"),
    "The game uses the original of ",
    ...,
    ". Later changes to what they hold will change the game, and it may not work once saved or ",
    "on a worker.\n"
  ))
}

# Calling the originals must not change the user's variables, as a counter or a cache would.
restore_originals <- function(state) {
  original <- if (length(state$shared) == 0) state$originals
  while (!is.null(original)) {
    if (!identical(value_of(original$name, original$env), original$found)) {
      try(assign(original$name, original$found$value, original$env), silent = TRUE)
    }
    original <- original$rest
  }
  object <- if (length(state$shared) == 0) state$objects
  while (!is.null(object)) {
    rm(list = setdiff(names(object$env), object$names), envir = object$env)
    object <- object$rest
  }
}

process_token <- function() basename(tempdir())

# Which players are called, and how far from 0 the points lie.
sample_of_calls <- function(game, state) {
  # Where a name can be computed or a method chosen, each player may read something else.
  is_intricate <- length(c(state$classes, state$quoted, state$shared)) > 0 ||
    any(c(name_lookups, "do.call", "match.fun") %in% state$called)
  most <- if (is_intricate) max(8, 1e6 %/% length(game$lower)) else 8
  list(players = spread_indices(length(game$dims), most), spans = if (is_intricate) c(1, 30) else 1)
}

# A point inside the bounds, without ties or round numbers.
sample_point <- function(game, span, stride = 0.618034) {
  width <- pmin.int(game$upper - game$lower, span)
  corner <- pmax.int(game$lower, pmin.int(0, game$upper - width))
  share <- 0.2 + 0.6 * fractional_part(seq_along(width) * stride)
  x <- pmin.int(corner + share * width, game$upper)
  if (has_integers(game)) ifelse(game$integer, round(x), x) else x
}

# Evaluates calls of the user's functions that are no part of a solve. They draw the same random
# numbers each time, and leave no message and no change of the random state.
as_experiment <- function(code) {
  # Each function runs too few times here to repay compiling it.
  jit_level <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(jit_level))
  keeping_seed({
    set.seed(1)
    suppressMessages(code)
  })
}

# For each function, a digest of each call of the sample, or the message of its error.
outcomes <- function(game, sample) {
  frame <- call_frame(game)
  frame$p <- game$params
  points <- lapply(sample$spans, function(span) user_point(game, sample_point(game, span)))
  outcome <- function(x, i, call) {
    value <- as_trial(digest(eval(call, list(x = x, i = user_players(game, i)), frame)))
    if (has_failed(value)) conditionMessage(value[[1]]) else value
  }
  as_experiment(Map(
    function(role, call) {
      players <- if (role %in% player_roles) sample$players else 1L
      Map(outcome, rep(points, each = length(players)), players, list(call))
    },
    names(frame$calls),
    frame$calls
  ))
}

# A few numbers that change when any entry does. The last, the size, scales a comparison.
digest <- function(value) {
  # The recording refuses so many constraints, and reading them would take gigabytes first.
  if (length(value) > 3e7) {
    return(length(value))
  }
  value <- as.double(unlist(matrix_entries(value), use.names = FALSE))
  finite <- is.finite(value)
  shown <- seq_len(min(length(value), 100))
  weights <- 1 + fractional_part(which(finite) * 0.618034)
  c(length(value), sum(finite), value[shown], sum(weights * value[finite]), sum(abs(value[finite])))
}

# NULL if there is none.
first_difference <- function(found, expected) {
  if (identical(found, expected)) {
    return(NULL)
  }
  for (role in names(expected)) {
    odd <- match(FALSE, mapply(outcomes_agree, found[[role]], expected[[role]]))
    if (!is.na(odd)) {
      outcome <- found[[role]][[odd]]
      how <- if (is.character(outcome)) paste0("fails (", outcome, ")") else "gives other values"
      return(paste0("`", role, "` ", how))
    }
  }
}

# The tolerance leaves room for another machine's rounding.
outcomes_agree <- function(a, b) {
  if (is.character(a) || is.character(b) || length(a) != length(b)) {
    return(is.character(a) && is.character(b))
  }
  allowed <- 1e-6 * pmin(abs(a), abs(b)) + 1e-10 * (1 + b[length(b)])
  identical(is.na(a), is.na(b)) && all(a == b | abs(a - b) <= allowed, na.rm = TRUE)
}

# The fields that the outcomes depend on, since a game may be edited. Large ones are not worth
# saving twice: that gives NULL, and no comparison.
inputs_of <- function(game) {
  inputs <- unclass(game)[c("dims", "lower", "upper", "variables", "params", game_functions)]
  if (utils::object.size(inputs[1:5]) <= 1e6) inputs
}

# Gives a game from another process the packages and methods that it had there.
open_game <- function(game) {
  origin <- game[["origin"]]
  if (!is.null(origin) && !(is.list(origin) && is.character(origin$process))) {
    stop_damaged("game", "its `origin` is not as it was.")
  }
  if (identical(origin$process, process_token())) {
    return(invisible())
  }
  # This walk mends stale references. Games saved by 1.0.0 have no `origin`, and need it too.
  snapshot(game[copied_fields])
  lacking <- Filter(function(package) !requireNamespace(package, quietly = TRUE), origin$packages)
  register_methods(origin$methods, origin$classes)
  register_s4(origin$s4)
  advice <- if (length(lacking) > 0) paste0(" Install ", toString(lacking), ".")
  cause <- if (!is.null(origin$inputs) && identical(origin$inputs, inputs_of(game))) {
    first_difference(outcomes(game, origin$sample), origin$outcomes)
  }
  if (!is.null(cause)) {
    stop_input(
      "`game` is not here what it was in the process that made it: ",
      cause,
      ". It needs something that it could not take along, such as an option, a file or a package.",
      advice,
      class = "gne_not_portable_error"
    )
  }
  if (length(lacking) > 0) {
    warn("gne_package_warning", "`game` may need a package that is missing here.", advice)
  }
}
