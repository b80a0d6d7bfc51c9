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

# Returns a function of a list of `arguments`, which evaluates `result` only if they are new.
new_memory <- function() {
  calls <- list()
  function(arguments, result) {
    for (call in calls) {
      # This is instant for the very same vector, and stops at the first difference of others.
      if (identical(call$arguments, arguments)) {
        return(call$result)
      }
    }
    force(result)
    calls <<- c(list(list(arguments = arguments, result = result)), calls)
    length(calls) <<- min(length(calls), remembered_calls)
    result
  }
}

remembering_function <- function(f) {
  force(f)
  recall <- new_memory()
  function(...) {
    is_long <- ...length() > 0L && length(..1) >= shortest_remembered
    if (is_long) recall(list(...), f(...)) else f(...)
  }
}

remembering_operator <- function(f) {
  force(f)
  recall <- new_memory()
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
# calls. `copies` holds the copies made so far.
with_memory <- function(f, copies = utils::hashtab("address")) {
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
    version <- remembering_version(name, called, copies)
    if (!identical(version, called)) scope[[name]] <- version
  }
  copy
}

# What stands for `called`, the function that a user's function finds as `name`, if there is one.
remembering_version <- function(name, called, copies) {
  is_base <- identical(called, baseenv()[[name]])
  if (is_base && name %in% remembered_operators) {
    remembering_operator(called)
  } else if (is_base && name %in% remembered_functions) {
    remembering_function(called)
  } else if (!is.null(called)) {
    with_memory(called, copies)
  }
}

# A frame like `frame`, from call_frame(), in which the functions of one player remember.
remembering_frame <- function(frame) {
  functions <- mget(intersect(player_roles, names(frame)), frame)
  list2env(lapply(functions, with_memory), parent = frame)
}
