# Lets every player of a large game be checked against its plain function in linear time. Player
# after player, such a function does the same to the whole of `x`, as in `sum(w * x)`. So R's own
# functions of long vectors remember their last results. The results are still R's own.

remembered_functions <- c(
  "sum", "mean", "prod", "max", "min", "exp", "log", "sqrt", "cumsum", "matrix", "rowSums",
  "colSums", "crossprod", "%*%"
)
remembered_operators <- c("+", "-", "*", "/", "^")
shortest_remembered <- 500L
remembered_calls <- 8L

# What the copies of a game's functions share: the `names` of R's functions that are to remember,
# those of them that were `needed` so far, and the `copies` themselves.
new_memory_plan <- function(names = c(remembered_operators, remembered_functions)) {
  list2env(list(names = names, copies = utils::hashtab("address")), parent = emptyenv())
}

# Returns a function of a list of `arguments`, which evaluates `result` only if they are new.
new_memory <- function(name, plan) {
  force(name)
  force(plan)
  calls <- list()
  function(arguments, result) {
    for (call in calls) {
      # This is instant for the very same vector, and stops at the first difference of others.
      if (identical(call$arguments, arguments)) {
        return(call$result)
      }
    }
    force(result)
    if (length(calls) == 0) plan$needed <- c(plan$needed, name)
    calls <<- c(list(list(arguments = arguments, result = result)), calls)
    length(calls) <<- min(length(calls), remembered_calls)
    result
  }
}

remembering_function <- function(f, recall) {
  force(f)
  force(recall)
  function(...) {
    is_long <- ...length() > 0L && length(..1) >= shortest_remembered
    if (is_long) recall(list(...), f(...)) else f(...)
  }
}

remembering_operator <- function(f, recall) {
  force(f)
  force(recall)
  function(e1, e2) {
    if (missing(e2)) {
      f(e1)
    } else if (length(e1) < shortest_remembered && length(e2) < shortest_remembered) {
      f(e1, e2)
    } else {
      recall(list(e1, e2), f(e1, e2))
    }
  }
}

# A copy of the user's function `f` that finds the remembering versions, as do the helpers that it
# calls.
with_memory <- function(f, plan = new_memory_plan()) {
  copies <- plan$copies
  home <- environment(f)
  if (is.null(home) || isNamespace(home) || isS4(f)) {
    return(f)
  }
  if (!is.null(copies[[f]])) {
    return(copies[[f]])
  }
  scope <- new.env(parent = home)
  copy <- f
  environment(copy) <- scope
  copies[[f]] <- copy
  for (name in setdiff(all.names(body(f)), all.vars(body(f)))) {
    called <- get0(name, home, mode = "function")
    version <- remembering_version(name, called, plan)
    if (!identical(version, called)) scope[[name]] <- version
  }
  copy
}

# What stands for `called`, the function that a user's function finds as `name`, if there is one.
remembering_version <- function(name, called, plan) {
  if (name %in% plan$names && identical(called, baseenv()[[name]])) {
    maker <- if (name %in% remembered_operators) remembering_operator else remembering_function
    maker(called, new_memory(name, plan))
  } else if (!is.null(called)) {
    with_memory(called, plan)
  }
}

# A frame like `frame`, from call_frame(), in which the functions of one player remember. A version
# that remembers is much slower on single numbers. So players from all over the game are called
# first, to see which of R's functions get long vectors at all.
remembering_frame <- function(frame, game) {
  roles <- intersect(player_roles, names(frame))
  functions <- mget(roles, frame)
  frame_for <- function(plan) list2env(lapply(functions, with_memory, plan), parent = frame)
  plan <- new_memory_plan()
  trial <- frame_for(plan)
  count <- length(game$dims)
  sampled <- c(1L, count, 1L + as.integer(count * fractional_part(seq_len(60) * 0.618034)))
  as_experiment(for (player in user_players(game, sampled)) {
    trial$i <- player
    for (call in frame$calls[roles]) as_trial(eval(call, trial))
  })
  frame_for(new_memory_plan(plan$needed))
}
