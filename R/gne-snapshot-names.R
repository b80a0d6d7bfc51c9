# Finds the variables that a snapshot must hold: those that code names, and those that it may
# reach by a string, by quoted code or by S3 dispatch.

# With one of these, code can read a variable that it does not name.
parsers <- c("parse", "str2lang", "str2expression", "as.formula", "formula", "reformulate")
name_lookups <- c("get", "get0", "mget", "exists", "eval", "match.fun", "do.call", parsers)

capture_references <- function(f, state) {
  used <- names_in_code(c(as.list(formals(f)), list(body(f))))
  symbols <- setdiff(used$symbols, names(formals(f)))
  note(state, "called", symbols)
  note(state, "written", used$strings)
  # A closure that R made, as Vectorize() does, looks up only its own names.
  top <- topenv(environment(f))
  if (!isNamespace(top) || !environmentName(top) %in% c("base", "stats")) {
    note(state, "lookups", intersect(name_lookups, c(symbols, used$qualified)))
  }
  for (name in unique(c(symbols, used$strings))) {
    capture(name, environment(f), state, is_called = name %in% c(used$heads, used$strings))
  }
}

# A variable may hide a function of the same name that R would still find in a call, so the search
# for a name that is called goes on until it meets a function.
capture <- function(name, env, state, is_called) {
  target <- env
  is_wanted <- function(value) TRUE
  while (!identical(env, emptyenv()) && !identical(env, baseenv())) {
    if (exists(name, env, inherits = FALSE)) {
      if (identical(env, .BaseNamespaceEnv)) {
        break
      }
      if (copy_binding(name, env, mirror(target, state), state, is_wanted) || !is_called) {
        break
      }
      is_wanted <- is.function
    }
    env <- parent.env(env)
    if (!identical(target, globalenv())) target <- env
  }
}

# The names and short strings in a list of code. The names after `$` are no variables, and those
# after `::` are kept apart.
names_in_code <- function(pending) {
  symbols <- strings <- qualified <- heads <- list()
  is_qualified <- function(code) is.call(code) && identical(code[[1]], quote(`::`))
  while (length(pending) > 0) {
    symbols <- c(symbols, pending[vapply(pending, is.name, NA)])
    strings <- c(strings, pending[vapply(pending, is.character, NA)])
    nested <- pending[vapply(pending, typeof, "") %in% c("language", "pairlist", "expression")]
    qualified <- c(qualified, lapply(nested[vapply(nested, is_qualified, NA)], `[[`, 3))
    heads <- c(heads, lapply(nested[vapply(nested, is.call, NA)], `[[`, 1))
    pending <- unlist(lapply(nested, parts_of_code), recursive = FALSE, use.names = FALSE)
  }
  list(
    symbols = possible_names(vapply(symbols, as.character, "")),
    strings = possible_names(as.character(unlist(strings))),
    heads = as.character(heads[vapply(heads, is.name, NA)]),
    qualified = as.character(qualified)
  )
}

possible_names <- function(words) {
  words <- unique(words)
  words <- words[!is.na(words) & nzchar(words) & nchar(words, "bytes") < 1000]
  words[validEnc(words) & !grepl("^[.][.]([.]|[0-9]+)$", words, useBytes = TRUE)]
}

parts_of_code <- function(code) {
  parts <- as.list(unclass(code))
  head <- if (is.call(code) && is.name(parts[[1]])) as.character(parts[[1]]) else ""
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
  is_users <- utils::gethash(state$scopes, env, FALSE)
  copy <- mirror(if (is_users) env else globalenv(), state)
  known <- names(env)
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
  dotted <- grep(".[.].", names, value = TRUE)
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
