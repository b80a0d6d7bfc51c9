# Finds the objects that a snapshot cannot copy.

# Whether part of an object lives outside R, behind an external pointer, as a cache's may. A copy
# of the other part would fall out of step with it.
has_outside_state <- function(value, state) {
  if (!typeof(value) %in% c("closure", "environment", "externalptr")) {
    return(inherits(value, "hashtab"))
  }
  pending <- if (is.function(value)) owned_parts(value) else list(value)
  if (length(pending) == 0) {
    return(FALSE)
  }
  seen <- utils::hashtab("address")
  if (is.null(state$free_of_pointers)) {
    state$free_of_pointers <- utils::hashtab("address")
  }
  while (length(pending) > 0) {
    if (any(vapply(pending, is_state_pointer, NA))) {
      return(TRUE)
    }
    pending <- unlist(lapply(pending, owned_parts, seen, state), FALSE, FALSE)
  }
  utils::maphash(seen, function(env, value) utils::sethash(state$free_of_pointers, env, TRUE))
  FALSE
}

is_state_pointer <- function(value) {
  typeof(value) == "externalptr" && !inherits(value, c("NativeSymbol", "RegisteredNativeSymbol"))
}

# A closure that a package made owns its frame. A user's function does not own its surroundings.
owned_parts <- function(value, seen, state) {
  if (typeof(value) == "list") {
    is_inert <- inherits(value, c("gne_game", "gne_solution", "NativeSymbolInfo", "data.frame"))
    return(if (!is_inert) Filter(Negate(is.atomic), unclass(value)))
  }
  if (typeof(value) == "closure") {
    home <- environment(without_memory(value))
    return(if (!isS4(value) && is_from_other_package(home)) list(home))
  }
  if (typeof(value) == "environment" && !is_top_level(value)) unseen_variables(value, seen, state)
}

unseen_variables <- function(env, seen, state) {
  if (utils::gethash(seen, env, FALSE) || utils::gethash(state$free_of_pointers, env, FALSE)) {
    return(NULL)
  }
  utils::sethash(seen, env, TRUE)
  plain <- Filter(function(name) !bindingIsActive(name, env), setdiff(names(env), "..."))
  unlist(lapply(plain, value_of, env), FALSE, FALSE)
}
