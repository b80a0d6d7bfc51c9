# Finds the variables that a snapshot must hold: those that code names, and those that it may
# reach by a string, by quoted code or by S3 dispatch.

# With one of these, code can read a variable that it does not name.
parsers <- c("parse", "str2lang", "str2expression", "as.formula", "formula", "reformulate")
name_lookups <- c("get", "get0", "mget", "exists", "eval", "match.fun", "do.call", parsers)

capture_references <- function(f, state) {
  arguments <- formals(f)
  used <- names_in_code(c(arguments, list(body(f))))
  symbols <- used$symbols[!used$symbols %in% names(arguments)]
  note(state, "called", symbols)
  note(state, "written", used$strings)
  note(state, "members", used$members)
  lookups <- name_lookups[name_lookups %in% c(symbols, used$qualified)]
  # A closure that R made, as Vectorize() does, looks up only its own names.
  if (length(lookups) > 0 && !is_from(environment(f), c("base", "stats"))) {
    note(state, "lookups", lookups)
  }
  capture(c(symbols, used$strings), c(used$heads, used$strings), environment(f), state)
}

is_from <- function(env, packages) {
  top <- topenv(env)
  isNamespace(top) && environmentName(top) %in% packages
}

# A variable may hide a function of the same name that R would still find in a call, so the search
# for a name that is `called` goes on until it meets a function.
capture <- function(names, called, env, state) {
  target <- env
  hidden <- NULL
  while (length(names) > 0 && !is_last_scope(env)) {
    found <- names_bound_in(env, names)
    if (length(found) > 0) {
      is_function <- copy_found(found, hidden, env, target, state)
      hidden <- c(hidden, found[!is_function & found %in% called])
      names <- names[!names %in% found[is_function | !found %in% called]]
    }
    if (identical(env, globalenv())) {
      names <- names[!is_primitive_name(names, parent.env(env))]
    }
    env <- parent.env(env)
    if (!identical(target, globalenv())) target <- env
  }
}

# Of the names that were `hidden`, only functions are wanted. Returns which are functions.
copy_found <- function(names, hidden, env, target, state) {
  copy_one <- function(name) {
    is_wanted <- if (name %in% hidden) is.function else function(value) TRUE
    copy_binding(name, env, mirror(target, state), state, is_wanted)
  }
  if (identical(env, .BaseNamespaceEnv)) TRUE else vapply(names, copy_one, NA, USE.NAMES = FALSE)
}

# Most names are such as `+`, and need no search of each attached package.
is_primitive_name <- function(names, env) {
  is_same <- logical(length(names))
  for (k in seq_along(names)) {
    own <- baseenv()[[names[k]]]
    is_same[k] <- is.primitive(own) && identical(get0(names[k], env), own)
  }
  is_same
}

names_bound_in <- function(env, names) {
  is_bound <- logical(length(names))
  for (k in seq_along(names)) is_bound[k] <- exists(names[k], envir = env, inherits = FALSE)
  names[is_bound]
}

# The names and short strings in a list of code. The names after `$` are no variables, and those
# after `::` are kept apart. `pending` grows as it is read, since code may be nested deeply.
names_in_code <- function(pending) {
  symbols <- heads <- qualified <- members <- character()
  strings <- list()
  k <- 0L
  while (k < length(pending)) {
    k <- k + 1L
    type <- typeof(pending[[k]])
    if (type == "symbol") {
      symbols[length(symbols) + 1L] <- as.character(pending[[k]])
    } else if (type == "character") {
      strings[length(strings) + 1L] <- pending[k]
    } else if (any(type == c("language", "pairlist", "expression"))) {
      parts <- as.vector(unclass(pending[[k]]), "list")
      if (type == "language" && is.name(parts[[1]])) {
        heads[length(heads) + 1L] <- head <- as.character(parts[[1]])
        if (head == "::") qualified <- c(qualified, as.character(parts[3]))
        if (head == "$") members <- c(members, as.character(parts[3]))
        parts <- parts_of_call(head, parts)
      }
      pending[length(pending) + seq_along(parts)] <- parts
    }
  }
  list(
    symbols = possible_names(symbols),
    strings = possible_names(unlist(strings)),
    heads = heads,
    members = members,
    qualified = qualified
  )
}

possible_names <- function(words) {
  if (length(words) == 0) {
    return(character())
  }
  words <- unique(as.character(words))
  words <- words[!is.na(words) & nzchar(words) & nchar(words, "bytes") < 1000]
  words <- words[validEnc(words)]
  dotted <- words[startsWith(words, "..")]
  if (length(dotted) > 0) setdiff(words, grep("^..([.]|[0-9]+)$", dotted, value = TRUE)) else words
}

parts_of_call <- function(head, parts) {
  switch(
    head,
    "$" = ,
    "@" = parts[1:2],
    "::" = ,
    ":::" = list(),
    "<-" = ,
    "=" = ,
    "<<-" = c(parts, replacement_functions(parts[[2]])),
    parts
  )
}

# names(x)[1] <- "a" calls `[<-` and `names<-`.
replacement_functions <- function(target) {
  if (is.call(target) && length(target) > 1 && is.name(target[[1]])) {
    c(as.name(paste0(target[[1]], "<-")), replacement_functions(target[[2]]))
  }
}

# Data may hold code, the name of a function or a variable, or a class that has methods.
note_words <- function(value, state) {
  if (is.object(value)) {
    note(state, "classes", class(value))
    note(state, "packages", setdiff(attr(class(value), "package"), ".GlobalEnv"))
  }
  if (is.character(value)) {
    note_texts(value, state)
  } else if (is.language(value)) {
    used <- names_in_code(list(value))
    note(state, "quoted", c(used$symbols, used$strings))
    note(state, "lookups", intersect(name_lookups, used$symbols))
  }
}

note_texts <- function(texts, state) {
  if (length(texts) > 0) {
    state$text_count <- state$text_count + 1L
    assign(as.character(state$text_count), unclass(texts), state$texts)
  }
}

note_scope <- function(env, state) {
  if (!is_loaded_namespace(env) && !startsWith(environmentName(env), "imports:")) {
    utils::sethash(state$scopes, env, TRUE)
  }
}

# Such a name may be looked up from any function, so every scope gives up what it has by that name.
capture_indirect <- function(state) {
  scopes <- list()
  utils::maphash(state$scopes, function(env, value) scopes[[length(scopes) + 1]] <<- env)
  texts <- unlist(as.list(state$texts), use.names = FALSE)
  named <- c(state$quoted, if (length(state$lookups) > 0) texts)
  if (any(parsers %in% state$lookups)) {
    named <- c(named, unlist(strsplit(possible_names(c(state$written, texts)), "[^[:alnum:]._]+")))
  }
  has_words <- length(named) + length(texts) > 0
  attached <- if (has_words && utils::gethash(state$scopes, globalenv(), FALSE)) {
    lapply(seq_along(search())[-c(1, length(search()))], as.environment)
  }
  if (has_words) {
    # There may be millions of labels, and few of them name anything.
    known <- unlist(lapply(c(scopes, attached), names))
    named <- named[named %in% known]
    texts <- texts[texts %in% known]
  }
  for (env in c(scopes, attached)) {
    capture_from_scope(env, named, texts, state)
  }
}

capture_from_scope <- function(env, named, texts, state) {
  known <- names(env)
  if (length(named) + length(texts) + length(state$lookups) == 0) {
    known <- possible_methods(known, state)
  }
  if (length(known) == 0) {
    return(invisible())
  }
  is_users <- utils::gethash(state$scopes, env, FALSE)
  copy <- mirror(if (is_users) env else globalenv(), state)
  known <- known[!known %in% c("...", names(copy))]
  take <- function(names, ...) for (name in names) copy_binding(name, env, copy, state, ...)
  take(known[known %in% named])
  take(known[known %in% texts], is.function)
  if (is_users) {
    take(possible_methods(known, state), is.function)
  }
  if (is_users && length(state$lookups) > 0) {
    take(matching(known, startsWith, setdiff(sub("%.*", "", state$written), "")))
    # A name may be computed, as in get(LETTERS[i]). Where base R has it too, its loss is silent.
    take(known[known %in% names(baseenv())])
    take(known, function(value) is.numeric(value) && length(value) <= 1e4)
  }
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
