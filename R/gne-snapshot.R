# Copies functions together with the data and helpers that they refer to, so that later changes
# to those variables do nothing and the copy works in another process.

# With `overlay`, the copy is one for tracing: it finds the overlay before R's own functions.
snapshot <- function(value, overlay = NULL) take_snapshot(value, overlay)$copy

# Returns the state of the work, in which `copy` is the result.
take_snapshot <- function(value, overlay = NULL) {
  state <- new.env(parent = emptyenv())
  state$overlay <- overlay
  # Each of these is keyed by an original environment.
  for (table in c("mirrors", "copied_whole", "scopes", "free_of_pointers")) {
    state[[table]] <- utils::hashtab("address")
  }
  state$package_functions <- state$text_count <- 0L
  state$texts <- new.env(parent = emptyenv())
  state$copy <- copy_value(value, state)
  repeat {
    while (!is.null(state$queue)) {
      task <- state$queue$task
      state$queue <- state$queue$rest
      task()
    }
    capture_indirect(state)
    if (is.null(state$queue)) {
      break
    }
  }
  # To dispatch `+` on an S4 object, R calls getGeneric() from the caller's scope. If it is not
  # found there, that operator's methods stay switched off for the whole process.
  global <- utils::gethash(state$mirrors, globalenv())
  if (is.null(overlay) && !is.null(global) && !exists("getGeneric", global, inherits = FALSE)) {
    makeActiveBinding("getGeneric", new_reference("methods", "getGeneric"), global)
  }
  state
}

# A queue, since a long chain of helpers would overflow the stack.
enqueue <- function(state, task) state$queue <- list(task = task, rest = state$queue)

note <- function(state, field, values) {
  if (length(values) > 0) state[[field]] <- unique(c(state[[field]], values))
}

# The stack is our own, since lists may be nested deeper than R can recurse.
copy_value <- function(value, state) {
  if (is_bare_constant(value, state)) {
    return(value)
  }
  top <- start_copy(value, state, NULL)
  repeat {
    if (top$done < length(top$pending)) {
      top$done <- top$done + 1
      top <- start_copy(top$parts[[top$pending[top$done]]], state, top)
      next
    }
    copy <- finish_copy(top)
    top <- top$above
    if (is.null(top)) {
      return(copy)
    }
    # Taken out while it is changed, or R would copy the whole list for each entry.
    parts <- top$parts
    top$parts <- NULL
    parts[top$pending[top$done]] <- list(copy)
    top$parts <- parts
    parts <- NULL
  }
}

is_bare_constant <- function(value, state) {
  is.numeric(value) && is.null(attributes(value)) && !may_change_in_place(state)
}

structural_attributes <- c("names", "dimnames", "row.names", "class", "srcref", ".Environment")

# The `parts` of a value are its entries and then its attributes; `pending` ones need a copy too.
start_copy <- function(value, state, above) {
  item <- new.env(hash = FALSE, parent = emptyenv())
  item$above <- above
  item$done <- 0
  value <- without_memory(value)
  stand_in <- if (!is.null(state$overlay) && is.function(value)) traced_version(value)
  if (!is.null(stand_in) || is_kept_as_it_is(value, state)) {
    item$shell <- if (is.null(stand_in)) value else stand_in
    return(item)
  }
  note_words(value, state)
  item$shell <- copy_shell(value, state)
  extras <- if (typeof(value) != "environment") attributes(item$shell)
  extras <- extras[!names(extras) %in% structural_attributes]
  extras <- if (length(extras) > 0) extras[vapply(extras, typeof, "") != "externalptr"]
  entries <- if (typeof(value) == "list") unname(as.list(unclass(item$shell)))
  if (length(entries) + length(extras) == 0) {
    return(item)
  }
  item$parts <- c(entries, extras)
  item$entries <- length(entries)
  item$pending <- unfinished_parts(item$parts, state)
  item
}

# Names and bare vectors are dealt with all at once.
unfinished_parts <- function(parts, state) {
  types <- vapply(parts, typeof, "")
  is_bare <- lengths(lapply(parts, attributes)) == 0
  note_texts(unlist(parts[is_bare & types == "character"]), state)
  note(state, "quoted", possible_names(parts[types == "symbol"]))
  simple <- c("NULL", "symbol", "character", "logical")
  which(!is_bare | !types %in% c(simple, if (!may_change_in_place(state)) c("double", "integer")))
}

finish_copy <- function(item) {
  copy <- item$shell
  if (length(item$pending) == 0 || inherits(copy, "data.table")) {
    return(copy)
  }
  entries <- item$pending[item$pending <= item$entries]
  if (length(entries) > 0) {
    copy <- unclass(copy)
    copy[entries] <- item$parts[entries]
    oldClass(copy) <- oldClass(item$shell)
  }
  for (k in item$pending[item$pending > item$entries]) {
    if (!is.atomic(item$parts[[k]])) {
      attr(copy, names(item$parts)[k]) <- item$parts[[k]]
    }
  }
  if (isS4(item$shell)) asS4(copy) else copy
}

# Definitions of S4 classes and generics hold tables that belong to the methods package.
is_kept_as_it_is <- function(value, state) {
  if (inherits(value, c("gne_game", "gne_solution", "srcref", "srcfile"))) {
    return(TRUE)
  }
  if (isS4(value) && inherits(value, c("classRepresentation", "genericFunction"))) {
    return(TRUE)
  }
  is_shared <- has_outside_state(value, state)
  if (is_shared) {
    note(state, "shared", if (is.null(state$variable)) "params" else state$variable)
  }
  is_shared
}

# data.table changes vectors in place, even those that other variables hold.
may_change_in_place <- function(state) is.null(state$overlay) && isNamespaceLoaded("data.table")

has_plain_numbers <- function(value) is.numeric(value) && !isS4(value) && length(value) > 0

# A copy whose parts are still the original's.
copy_shell <- function(value, state) {
  if (inherits(value, "data.table") && isNamespaceLoaded("data.table")) {
    return(getExportedValue("data.table", "copy")(value))
  }
  home <- attr(value, ".Environment", exact = TRUE)
  if (is.language(value) && is.environment(home)) {
    attr(value, ".Environment") <- mirror(home, state) # nolint: object_name_linter.
  }
  if (has_plain_numbers(value) && may_change_in_place(state)) {
    return(`attributes<-`(.subset(value, seq_along(unclass(value))), attributes(value)))
  }
  switch(
    typeof(value),
    closure = copy_function(value, state),
    environment = copy_environment(value, state),
    value
  )
}

# The function that memoise::memoise() wrapped gives the same values, and it can be traced.
without_memory <- function(f) {
  wrapped <- if (inherits(f, "memoised")) environment(f)[["_f"]]
  if (typeof(wrapped) == "closure") wrapped else f
}

copy_function <- function(f, state) {
  home <- environment(f)
  if (is_loaded_namespace(home) && !is_traced_through(home, state)) {
    return(f)
  }
  enqueue(state, function() capture_references(f, state))
  copy <- f
  if (!is.null(state$overlay) && !isS4(f) && needs_rewriting(body(f))) {
    body(copy) <- rewrite_for_tracing(body(f))
    mostattributes(copy) <- attributes(f)
  }
  environment(copy) <- mirror(home, state)
  copy
}

copy_environment <- function(env, state) {
  if (is_top_level(env)) {
    return(env)
  }
  copy <- mirror(env, state)
  if (is.null(utils::gethash(state$copied_whole, env))) {
    utils::sethash(state$copied_whole, env, names(env))
    attributes(copy) <- attributes(env)
    enqueue(state, function() {
      for (name in setdiff(names(env), "...")) copy_binding(name, env, copy, state)
    })
  }
  copy
}

is_last_scope <- function(env) identical(env, baseenv()) || identical(env, emptyenv())

is_top_level <- function(env) identical(env, emptyenv()) || identical(env, topenv(env))

# The stand-in for an environment, empty at first. That of the global one stands for the attached
# packages too.
mirror <- function(env, state) {
  if (is_last_scope(env)) {
    return(if (is.null(state$overlay) || identical(env, emptyenv())) env else state$overlay)
  }
  copy <- utils::gethash(state$mirrors, env)
  if (is.null(copy)) {
    copy <- new.env(hash = FALSE, parent = emptyenv())
    utils::sethash(state$mirrors, env, copy)
    note_scope(env, state)
    enqueue(state, function() {
      above <- if (identical(env, globalenv())) baseenv() else parent.env(env)
      parent.env(copy) <- mirror(above, state)
      if (exists("...", env, inherits = FALSE)) copy_dots(env, copy, state)
    })
  }
  copy
}

copy_dots <- function(env, copy, state) {
  dots <- tryCatch(eval(as.call(list(list, quote(...))), env), error = function(e) list())
  hold_dots <- function(...) {
    list(...)
    environment()
  }
  holder <- do.call(hold_dots, copy_value(dots, state), quote = TRUE, envir = baseenv())
  list2env(as.list(holder, all.names = TRUE), copy)
}

# A list of the variable's value, or NULL for an argument that was never given.
value_of <- function(name, env) {
  tryCatch(list(get(name, env, inherits = FALSE)), error = function(e) NULL)
}

# Copies the variable if `is_wanted(value)`. Returns whether the copy has a function of that name.
copy_binding <- function(name, env, copy, state, is_wanted = function(value) TRUE) {
  if (exists(name, copy, inherits = FALSE)) {
    return(!bindingIsActive(name, copy) && is.function(copy[[name]]))
  }
  state$variable <- name
  if (bindingIsActive(name, env)) {
    compute <- activeBindingFunction(name, env)
    if (is_reference(compute)) {
      return(bind_reference(name, renewed_reference(name, env), copy, state))
    }
    makeActiveBinding(name, copy_value(compute, state), copy)
    return(FALSE)
  }
  found <- value_of(name, env)
  if (is.null(found) || !is_wanted(found[[1]])) {
    return(FALSE)
  }
  reference <- reference_to(name, found[[1]], env)
  if (!is.null(reference)) {
    return(bind_reference(name, reference, copy, state))
  }
  state$originals <- list(name = name, env = env, value = found[[1]], rest = state$originals)
  assign(name, copy_value(found[[1]], state), copy)
  is.function(found[[1]])
}
