# Copies functions together with the data and helpers that they read, and nothing else, so that
# later changes to those variables do nothing and the copy works in another process. Each scope of
# a function gets a mirror that holds only those variables. src/bindings/game/snapshot.cpp does the
# walk, and asks the functions here about whatever is more than plain data.

# With `overlay`, the copy is one for tracing: it finds the overlay before R's own functions.
snapshot <- function(value, overlay = NULL) take_snapshot(value, overlay)$copy

# Returns the state of the work, in which `copy` is the result. `also` names variables that the
# code reads by a name that it computes. Beside the names of code_names.h, the state has:
# * `scopes` and their `mirrors`;
# * the character vectors (`texts`), the names of each list (`entries`), the names in `quoted` code
#   and the `classes` that the data hold;
# * `is_plain`: whether the copy holds nothing but plain data, the user's functions and
#   `references` to packages, such as "stats::pnorm";
# * `uncopied`: the names that are left to R to find, other than its primitives and constants;
# * `has_labels`: whether some vector has an attribute beside its dimensions.
take_snapshot <- function(value, overlay = NULL, also = NULL, is_tracing = !is.null(overlay)) {
  state <- new.env(hash = FALSE, parent = emptyenv())
  state$overlay <- overlay
  state$is_tracing <- is_tracing
  state$also <- also
  state$package_functions <- 0L
  state$has_labels <- FALSE
  # data.table changes vectors in place, even those that other variables hold.
  duplicates <- is.null(overlay) && isNamespaceLoaded("data.table")
  .Call(C_snapshot, value, state, overlay, is_tracing, duplicates)
  if (is.null(overlay) && !is_self_contained(state)) {
    refer_to_get_generic(state)
  }
  state
}

# To dispatch `+` on an S4 object, R calls getGeneric() from the caller's scope. If it is not found
# there, that operator's methods stay switched off for the whole process.
refer_to_get_generic <- function(state) {
  for (global in state$mirrors[vapply(state$scopes, identical, NA, globalenv())]) {
    if (!exists("getGeneric", global, inherits = FALSE)) {
      makeActiveBinding("getGeneric", new_reference("methods", "getGeneric"), global)
    }
  }
}

note <- function(state, field, values) {
  if (length(values) > 0) state[[field]] <- unique(c(state[[field]], values))
}

# What stands in the copy for the object, function or environment in the list `holder`: a `value`
# that `is_final`, or one whose parts are still to be copied.
inspect_value <- function(holder, state) {
  value <- without_memory(holder[[1]])
  stand_in <- if (state$is_tracing && is.function(value)) traced_version(value)
  if (!is.null(stand_in)) {
    return(list(value = stand_in, is_final = TRUE))
  }
  if (is_kept_as_it_is(value, state)) {
    return(list(value = value, is_final = TRUE))
  }
  if (is.object(value)) {
    note(state, "classes", class(value))
    note(state, "packages", setdiff(attr(class(value), "package"), ".GlobalEnv"))
  }
  if (inherits(value, "data.table") && isNamespaceLoaded("data.table")) {
    return(list(value = getExportedValue("data.table", "copy")(value), is_final = TRUE))
  }
  if (typeof(value) == "environment") {
    state$objects <- list(env = value, names = names(value), rest = state$objects)
  }
  list(value = value, is_final = FALSE)
}

is_users_function <- function(f) typeof(f) == "closure" && !isNamespace(topenv(environment(f)))

is_kept_as_it_is <- function(value, state) {
  if (is.object(value) && is_never_copied(value)) {
    return(TRUE)
  }
  if (is_users_function(value)) {
    return(FALSE)
  }
  if (has_outside_state(value, state)) {
    note(state, "shared", if (is.null(state$variable)) "params" else state$variable)
    return(TRUE)
  }
  switch(
    typeof(value),
    environment = is_top_level(value),
    closure = is_loaded_namespace(environment(value)) &&
      !is_traced_through(environment(value), state),
    FALSE
  )
}

# Definitions of S4 classes and generics hold tables that belong to the methods package.
is_never_copied <- function(object) {
  inherits(object, c("gne_game", "gne_solution", "srcref", "srcfile")) ||
    (isS4(object) && inherits(object, c("classRepresentation", "genericFunction")))
}

# The function that memoise::memoise() wrapped gives the same values, and it can be traced.
without_memory <- function(f) {
  wrapped <- if (inherits(f, "memoised")) environment(f)[["_f"]]
  if (typeof(wrapped) == "closure") wrapped else f
}

is_top_level <- function(env) identical(env, emptyenv()) || identical(env, topenv(env))

structural_attributes <- c("names", "dim", "dimnames", "row.names", "class", "srcref")

attributes_to_copy <- function(holder, state) {
  extras <- attributes(holder[[1]])
  if (is.atomic(holder[[1]]) && any(names(extras) != "dim")) state$has_labels <- TRUE
  extras <- extras[!names(extras) %in% structural_attributes]
  if (length(extras) > 0) extras[vapply(extras, typeof, "") != "externalptr"]
}

body_for_tracing <- function(f) {
  code <- body(f)
  if (!isS4(f) && needs_rewriting(code)) rewrite_for_tracing(code) else code
}

# How a mirror gets the variable `name` of `env`. It is NULL if there is none to get, and otherwise
# a list of one of these: a `value` to copy, the function of an `active` binding, the `dots`, or
# what from_package() gives.
read_variable <- function(name, env, only_functions, state) {
  state$variable <- name
  if (bindingIsActive(name, env)) {
    compute <- activeBindingFunction(name, env)
    if (is_reference(compute)) {
      return(from_package(renewed_reference(name, env), state))
    }
    return(list(active = compute))
  }
  if (name == "...") {
    return(list(dots = tryCatch(eval(as.call(list(list, quote(...))), env), error = \(e) list())))
  }
  found <- value_of(name, env)
  if (is.null(found) || (only_functions && !is.function(found$value))) {
    return(NULL)
  }
  reference <- reference_to(name, found$value, env)
  if (!is.null(reference)) {
    return(from_package(reference, state))
  }
  state$originals <- list(name = name, env = env, found = found, rest = state$originals)
  found
}

# A list of the variable's `value`, or NULL for an argument that was never given.
value_of <- function(name, env) {
  # Forcing `leave` returns from value_of(), at a fraction of the cost of tryCatch().
  read <- function(leave) withCallingHandlers(env[[name]], error = function(e) leave)
  found <- list(value = read(return(NULL)))
  if (!identical(found$value, quote(expr = ))) found # nolint: spaces_inside_linter.
}

bind_dots <- function(dots, mirror) {
  hold_dots <- function(...) {
    list(...)
    environment()
  }
  holder <- do.call(hold_dots, dots, quote = TRUE, envir = baseenv())
  list2env(as.list(holder, all.names = TRUE), mirror)
}
