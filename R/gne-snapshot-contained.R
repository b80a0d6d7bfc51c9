# Tells from a snapshot whether its code is self-contained: arithmetic on plain data, which reads
# only the variables that it names. The copy of such code is right by construction, and in any
# process, so it need not be run to compare it with the original.

# Through these primitives a function may reach what no copy holds.
reaching_primitives <- c(
  c("<<-", "::", ":::", "~", "globalenv", "baseenv", "as.environment", "pos.to.env", "UseMethod"),
  c("class<-", "oldClass<-", "attr<-", "attributes<-", "environment<-", "standardGeneric"),
  c(".Internal", ".Primitive", ".Call", ".External", ".C", ".Fortran", "proc.time", "interactive"),
  c(".GlobalEnv", ".BaseNamespaceEnv", ".Options")
)

# R's functions that compute from their arguments alone, and make no object with a class. Some are
# generic, so the user's methods for them are copied too.
self_contained_functions <- c(
  c("array", "matrix", "numeric", "diag", "cbind", "rbind", "rep_len", "rep.int", "seq", "append"),
  c("nrow", "ncol", "NROW", "NCOL", "drop", "t", "rev", "replace", "unname", "unlist", "as.vector"),
  c("pmax", "pmin", "pmax.int", "pmin.int", "ifelse", "isTRUE", "isFALSE", "mean", "diff", "atan2"),
  c("rowSums", "colSums", "rowMeans", "colMeans", "crossprod", "tcrossprod", "%o%", "solve"),
  c("which", "which.max", "which.min", "match", "%in%"),
  outer(c("stats::d", "stats::p", "stats::q"), c("norm", "logis", "lnorm", "exp", "unif"), paste0)
)

# These are self-contained unless they get a text. Those that apply a function would take it for the
# name of one, and those that sort would do so by the rules of the process.
contained_without_text <- c(
  c("outer", "sweep", "apply", "lapply", "sapply", "vapply", "Map", "Reduce"),
  c("sort", "order", "rowsum")
)
text_sources <- c(
  c("names", "...names", "dimnames", "attr", "attributes", "class", "as.character", "substitute"),
  c("letters", "LETTERS", "month.name", "month.abb")
)

# `gets_text` tells that the code will be given a text as an argument.
is_self_contained <- function(state, gets_text = FALSE) {
  if (!state$is_plain || any(state$called %in% reaching_primitives)) {
    return(FALSE)
  }
  others <- c(state$uncopied, state$references)
  others <- others[!others %in% self_contained_functions]
  length(others) == 0 || (all(others %in% contained_without_text) && !gets_text && !has_text(state))
}

has_text <- function(state) {
  length(state$written) > 0 || length(state$texts) > 0 || any(state$called %in% text_sources)
}

# The same for a game, whose snapshot is `state`. In a game over time only the user's part matters,
# since the rest is this package's own code.
is_self_contained_game <- function(game, state) {
  functions <- game
  if (!is.null(game[["markov"]])) {
    functions <- model_of(game)$functions
    templates <- lapply(model_of(game)$state_entries, `[[`, "template")
    state <- take_snapshot(list(functions, templates, game$params))
  }
  gets_name <- !is.null(game[["vars"]]) && any(lengths(functions[player_roles]) > 0)
  is_self_contained(state, gets_text = gets_name || lacks_base_name(state))
}

# If a number hides the user's function `beta`, sapply(x, beta) takes the argument's text for a name
# and finds it. The copy would lack it, and find R's own in silence.
lacks_base_name <- function(state) {
  read <- c(state$called, state$locals)
  lacking <- function(scope, mirror) read[read %in% names(scope) & !read %in% names(mirror)]
  is_users <- vapply(state$scopes, is_users_scope, NA)
  names <- as.character(unlist(Map(lacking, state$scopes[is_users], state$mirrors[is_users])))
  any(vapply(mget(names, baseenv(), ifnotfound = list(NULL)), is.function, NA))
}
