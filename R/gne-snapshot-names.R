# Finds the variables that code reads without naming them as variables: by a string, by quoted
# code, by S3 dispatch or by a name that it computes. Nothing is copied just in case, since a game
# may be saved and shared.

parsers <- c("parse", "str2lang", "str2expression", "as.formula", "formula", "reformulate")
# With one of these, text or quoted code can stand for a variable.
name_lookups <- c("get", "get0", "mget", "exists", "eval", "dynGet", parsers)

# Beyond this many, texts are labels of data, and only those that the user's scopes know are tried.
most_tried_texts <- 1000

# The names of the `variables` and of the `functions` to look for in each of the `scopes`.
indirect_names <- function(state) {
  needs_only_methods <- is.null(state$also) && is_self_contained(state)
  if (needs_only_methods && length(state$uncopied) == 0) {
    return(NULL)
  }
  scopes <- state$scopes[vapply(state$scopes, is_users_scope, NA)]
  known <- unlist(lapply(scopes, names))
  if (needs_only_methods) {
    return(list(scopes = scopes, functions = possible_methods(known, state)))
  }
  texts <- unlist(lapply(state$texts, unclass), use.names = FALSE)
  words <- c(state$written, state$quoted, usable_names(texts, known))
  columns <- if (is.null(state$overlay)) unlist(state$entries)
  list(
    scopes = scopes,
    variables = as.character(c(
      state$also,
      state$masked[!state$masked %in% columns],
      looked_up_names(state, words, known, texts)
    )),
    functions = c(words, state$masked, possible_methods(known, state), implied_functions(state))
  )
}

# In recent versions of R, xtabs() has its caller look these up.
implied_functions <- function(state) if ("xtabs" %in% state$called) c("na.pass", "na.omit")

is_users_scope <- function(env) {
  !is_loaded_namespace(env) && !startsWith(environmentName(env), "imports:")
}

usable_names <- function(texts, known) {
  if (length(texts) > most_tried_texts) {
    return(known[known %in% texts])
  }
  texts <- unique(as.character(texts))
  texts[!is.na(texts) & nzchar(texts) & nchar(texts, "bytes") < 1000]
}

looked_up_names <- function(state, words, known, texts) {
  used <- c(state$called, state$quoted)
  # A copy with an overlay is never saved, and is made from one that holds just what is needed.
  if (!is.null(state$overlay)) {
    is_open <- length(state$quoted) > 0 || any(c(name_lookups, "do.call", "environment") %in% used)
    return(if (is_open) setdiff(known, "..."))
  }
  if (!any(name_lookups %in% used)) {
    return(NULL)
  }
  if (any(parsers %in% used)) {
    pieces <- unlist(strsplit(words[validEnc(words)], "[^[:alnum:]._]+"))
    words <- c(words, usable_names(pieces, known))
  }
  # As in get(paste0("cost_", i)), where a number or a label completes the name.
  is_completed <- function(stem) {
    ending <- sub("^[._]", "", substring(known, nchar(stem) + 1))
    startsWith(known, stem) & (grepl("^[0-9][0-9._]*$", ending) | ending %in% texts)
  }
  stems <- setdiff(sub("%.*", "", state$written[validEnc(state$written)]), "")
  c(words, unlist(lapply(stems, function(stem) known[is_completed(stem)])))
}

# The names that begin with a generic that is called, or end in a class that is used.
possible_methods <- function(names, state) {
  dotted <- names[grepl(".", names, fixed = TRUE, useBytes = TRUE)]
  if (length(dotted) > 0) {
    generics <- c(state$called, state$written, state$quoted, "Ops", "Math", "Summary")
    c(
      matching(dotted, startsWith, paste0(generics, ".")),
      matching(dotted, endsWith, paste0(".", c(state$classes, state$written)))
    )
  }
}

matching <- function(names, test, patterns) {
  if (length(patterns) > 0) Filter(function(name) any(test(name, patterns)), names)
}

# The variables that are missing from a snapshot and that `run()`, which calls the copy, reads.
# Each is lent to its mirror for this, so the snapshot must not be used afterwards.
missing_variables <- function(state, run) {
  read <- character()
  lend <- function(name, scope, mirror) {
    force(scope)
    delayedAssign(name, assign.env = mirror, {
      read <<- c(read, name)
      scope[[name]]
    })
  }
  for (k in which(vapply(state$scopes, is_users_scope, NA))) {
    lacking <- setdiff(names(state$scopes[[k]]), c("...", names(state$mirrors[[k]])))
    lapply(lacking, lend, state$scopes[[k]], state$mirrors[[k]])
  }
  run()
  read
}
