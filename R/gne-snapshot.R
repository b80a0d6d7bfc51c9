# Copies functions together with the data and helpers that they refer to, so that later changes
# to those variables do nothing and the copy works in another process.

# With `overlay`, the copy is one for tracing: it finds the overlay before R's own functions.
snapshot <- function(value, overlay = NULL) {
  state <- new.env(parent = emptyenv())
  state$overlay <- overlay
  state$mirrors <- utils::hashtab("address")
  state$copied_whole <- utils::hashtab("address")
  state$dotted <- utils::hashtab("address")
  state$package_functions <- 0
  # A queue, since a long chain of helpers would overflow the stack.
  state$queue <- NULL
  copy <- copy_value(value, state)
  while (!is.null(state$queue)) {
    task <- state$queue$task
    state$queue <- state$queue$rest
    if (is.function(task)) capture_references(task, state) else capture_all(task, state)
  }
  copy
}

enqueue <- function(task, state) state$queue <- list(task = task, rest = state$queue)

map_keeping_attributes <- function(entries, f, ...) {
  mapped <- lapply(unclass(entries), f, ...)
  attributes(mapped) <- attributes(entries)
  mapped
}

copy_value <- function(value, state) {
  if (isS4(value) || inherits(value, c("gne_game", "gne_solution"))) {
    return(value)
  }
  switch(
    typeof(value),
    closure = copy_function(value, state),
    environment = copy_environment(value, state),
    list = {
      has_more <- any(vapply(unclass(value), is.recursive, NA))
      if (has_more) map_keeping_attributes(value, copy_value, state) else value
    },
    value
  )
}

# Functions of other packages are traced through, within reason; R's own are left alone.
is_traced_through <- function(namespace, state) {
  core <- c("base", "stats", "utils", "methods", "graphics", "grDevices", "Matrix", "GNE")
  if (is.null(state$overlay) || environmentName(namespace) %in% core) {
    return(FALSE)
  }
  state$package_functions <- state$package_functions + 1
  state$package_functions <= 100
}

is_loaded_namespace <- function(env) {
  isNamespace(env) && identical(env, .getNamespace(environmentName(env)))
}

copy_function <- function(f, state) {
  home <- environment(f)
  if (is_loaded_namespace(home) && !is_traced_through(home, state)) {
    return(f)
  }
  interpolator <- if (!is.null(state$overlay)) traced_interpolator(f)
  if (!is.null(interpolator)) {
    return(interpolator)
  }
  enqueue(f, state)
  if (!is.null(state$overlay) && "for" %in% all.names(body(f))) {
    body(f) <- rewrite_loops(body(f))
  }
  environment(f) <- mirror(home, state)
  f
}

copy_environment <- function(env, state) {
  if (identical(env, topenv(env)) || identical(env, emptyenv())) {
    return(env)
  }
  if (is.null(utils::gethash(state$copied_whole, env))) {
    utils::sethash(state$copied_whole, env, TRUE)
    enqueue(env, state)
  }
  copy <- mirror(env, state)
  attributes(copy) <- attributes(env)
  copy
}

# The stand-in for an environment, empty at first. That of the global one stands for the attached
# packages too.
mirror <- function(env, state) {
  if (identical(env, baseenv()) || identical(env, emptyenv())) {
    return(if (is.null(state$overlay) || identical(env, emptyenv())) env else state$overlay)
  }
  copy <- utils::gethash(state$mirrors, env)
  if (is.null(copy)) {
    copy <- if (exists("...", env, inherits = FALSE)) {
      frame_with_dots(env)
    } else {
      new.env(hash = FALSE)
    }
    utils::sethash(state$mirrors, env, copy)
    parent.env(copy) <- mirror(
      if (identical(env, globalenv())) baseenv() else parent.env(env),
      state
    )
  }
  copy
}

frame_with_dots <- function(env) {
  dots <- tryCatch(eval(quote(list(...)), env), error = function(e) list())
  hold_dots <- function(...) {
    list(...)
    environment()
  }
  do.call(hold_dots, dots, quote = TRUE, envir = baseenv())
}

# Every name and short string in a function, since either may name a variable. Arguments and the
# names after `$` do not.
names_used_by <- function(f) {
  symbols <- strings <- list()
  pending <- c(as.list(formals(f)), list(body(f)))
  while (length(pending) > 0) {
    symbols <- c(symbols, pending[vapply(pending, is.name, NA)])
    strings <- c(strings, pending[vapply(pending, is.character, NA)])
    nested <- pending[vapply(pending, function(code) is.call(code) || is.pairlist(code), NA)]
    pending <- unlist(lapply(nested, parts_of_code), recursive = FALSE, use.names = FALSE)
  }
  strings <- unlist(strings)
  strings <- strings[!is.na(strings) & nzchar(strings) & nchar(strings, "bytes") < 200]
  symbols <- setdiff(vapply(symbols, as.character, ""), c("", "...", names(formals(f))))
  list(symbols = symbols[!grepl("^[.][.][0-9]+$", symbols)], strings = unique(strings))
}

parts_of_code <- function(code) {
  parts <- as.list(code)
  head <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
  switch(
    head,
    "$" = ,
    "@" = parts[1:2],
    "::" = ,
    ":::" = list(),
    "<-" = ,
    "=" = ,
    "<<-" = {
      target <- code[[2]]
      is_replacement <- is.call(target) && is.name(target[[1]])
      c(parts, if (is_replacement) list(as.name(paste0(target[[1]], "<-"))))
    },
    parts
  )
}

# The user's own S3 methods for generics that are called, and variables that get() may ask for.
indirect_names <- function(used, env, state) {
  generics <- paste0(c(used$symbols, used$strings, "Ops", "Math"), ".")
  lookups <- c("get", "get0", "mget", "exists", "match.fun", "do.call", "parse")
  stems <- if (any(lookups %in% used$symbols)) setdiff(sub("%.*", "", used$strings), "")
  unlist(lapply(users_environments(env), function(home) {
    c(
      starting_with(dotted_names(home, state), generics),
      if (length(stems) > 0) starting_with(names(home), stems)
    )
  }))
}

# `env` and its parents up to the global environment, less those of packages.
users_environments <- function(env) {
  found <- list()
  while (!identical(env, emptyenv()) && !identical(env, baseenv())) {
    if (!is_loaded_namespace(env) && !startsWith(environmentName(env), "imports:")) {
      found <- c(found, env)
    }
    env <- if (identical(env, globalenv())) emptyenv() else parent.env(env)
  }
  found
}

dotted_names <- function(env, state) {
  known <- utils::gethash(state$dotted, env)
  if (is.null(known)) {
    utils::sethash(state$dotted, env, grep(".[.].", names(env), value = TRUE))
  } else {
    known
  }
}

starting_with <- function(names, prefixes) {
  if (length(names) > 0) unlist(lapply(prefixes, function(prefix) names[startsWith(names, prefix)]))
}

capture_references <- function(f, state) {
  used <- names_used_by(f)
  for (name in unique(c(used$symbols, used$strings, indirect_names(used, environment(f), state)))) {
    capture(name, environment(f), state)
  }
}

# A variable may hide a function of the same name that R would still find in a call, so the search
# goes on until it meets a function.
capture <- function(name, env, state) {
  target <- env
  only_functions <- FALSE
  while (!identical(env, emptyenv()) && !identical(env, baseenv())) {
    if (exists(name, env, inherits = FALSE)) {
      if (identical(env, .BaseNamespaceEnv)) {
        break
      }
      is_function <- copy_binding(name, env, mirror(target, state), only_functions, state)
      if (is_function) {
        break
      }
      only_functions <- TRUE
    }
    env <- parent.env(env)
    if (!identical(target, globalenv())) target <- env
  }
}

capture_all <- function(env, state) {
  for (name in setdiff(names(env), "...")) {
    copy_binding(name, env, mirror(env, state), FALSE, state)
  }
}

# Returns whether the value is a function.
copy_binding <- function(name, env, copy, only_functions, state) {
  if (exists(name, copy, inherits = FALSE)) {
    return(is.function(copy[[name]]))
  }
  # An argument that was never given has no value to keep.
  found <- tryCatch(list(get(name, env, inherits = FALSE)), error = function(e) NULL)
  if (is.null(found) || (only_functions && !is.function(found[[1]]))) {
    return(FALSE)
  }
  value <- found[[1]]
  package <- package_holding(name, value, env)
  if (is.null(package) || (!is.null(state$overlay) && !is_overlaid(package, name, state$overlay))) {
    assign(name, copy_value(value, state), copy)
  } else if (is.null(state$overlay)) {
    # A reference, so that a saved game uses the package that is installed when it is opened.
    lookup <- as.function(list(call(":::", as.name(package), as.name(name))), baseenv())
    makeActiveBinding(name, lookup, copy)
  }
  is.function(value)
}

package_holding <- function(name, value, env) {
  home <- if (is_loaded_namespace(env)) {
    env
  } else if (is.function(value) && isS4(value)) {
    # An S4 generic that masks one of R's functions has an environment of its own.
    holds <- function(package) {
      identical(get0(name, .getNamespace(package), inherits = FALSE), value)
    }
    package <- Find(holds, intersect(c("methods", "Matrix"), loadedNamespaces()))
    if (!is.null(package)) .getNamespace(package)
  } else if (is.function(value)) {
    environment(value)
  }
  if (is.null(home) || !is_loaded_namespace(home)) {
    return(NULL)
  }
  if (identical(get0(name, home, inherits = FALSE), value)) environmentName(home)
}
