# Rewrites the conditionals of a function that is to be traced, and finds out which code can run
# where R would have skipped it.

# The body of a function, in the form in which it is traced.
rewrite_for_tracing <- function(body) rewrite_loops(rewrite_ifs(body))

needs_rewriting <- function(body) any(all.names(body) %in% c("for", relations))

head_of <- function(code) if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""

relations <- c("<", "<=", "==", "!=", ">=", ">")
connectives <- c("(", "!", "&", "|", "&&", "||")

has_comparison <- function(test) {
  head <- head_of(test)
  head %in% relations || (head %in% connectives && any(vapply(test[-1], has_comparison, NA)))
}

# Code for the same test, in which a comparison of traced values is left open.
rewrite_test <- function(test) {
  head <- head_of(test)
  if (head %in% relations) {
    return(as.call(list(open_comparison, head, test[[2]], test[[3]])))
  }
  if (!head %in% connectives) {
    return(test)
  }
  sides <- lapply(as.list(test)[-1], rewrite_test)
  switch(
    head,
    "(" = sides[[1]],
    "!" = as.call(c(open_negation, sides)),
    "&" = ,
    "|" = as.call(c(open_connective, head, sides)),
    {
      effects <- effects_of(list(test[[3]]))
      effects$calls <- c(effects$calls, if (length(effects$assigned) > 0) "assign")
      as.call(c(open_shortcut, head, sides, list(effects)))
    }
  )
}

# `role` says what becomes of the code's value: it is "returned", "used" or "dropped".
rewrite_ifs <- function(code, role = "returned") {
  head <- head_of(code)
  quoting <- c("quote", "bquote", "substitute", "expression", "alist", "~")
  if (!is.call(code) || head %in% quoting || !any(c("if", "return") %in% all.names(code))) {
    return(code)
  }
  if (head == "return" && role == "returned" && length(code) == 2) {
    return(rewrite_ifs(code[[2]], role))
  }
  if (head == "{" && role == "returned") {
    code <- with_else_for_return(code)
  }
  roles <- roles_of_parts(head, length(code), role)
  for (k in which(vapply(code, is.call, NA))) {
    code[k] <- list(rewrite_ifs(code[[k]], roles[k]))
  }
  if (head == "if" && has_comparison(code[[2]])) as_traced_if(code, role) else code
}

roles_of_parts <- function(head, count, role) {
  is_last <- seq_len(count) == count
  switch(
    head,
    "{" = ifelse(is_last, role, "dropped"),
    "if" = c("used", "used", role, role),
    "for" = ,
    "while" = ,
    "repeat" = ifelse(is_last, "dropped", "used"),
    "function" = c("used", "used", "returned", "used"),
    rep("used", count)
  )
}

# { if (test) return(a); b } becomes { if (test) return(a) else { b } }.
with_else_for_return <- function(block) {
  returns <- function(code) {
    head_of(code) == "return" || (head_of(code) == "{" && returns(code[[length(code)]]))
  }
  is_exit <- function(code) head_of(code) == "if" && length(code) == 3 && returns(code[[3]])
  parts <- as.list(block)
  exit <- Position(is_exit, parts[-length(parts)])
  if (is.na(exit)) {
    return(block)
  }
  parts[[exit]][[4]] <- as.call(c(parts[1], parts[-seq_len(exit)]))
  as.call(parts[seq_len(exit)])
}

as_traced_if <- function(code, role) {
  branches <- c(as.list(code)[-(1:2)], list(NULL))[1:2]
  effects <- effects_of(branches)
  if (any(effects$calls %in% c("return", "break", "next", "stop", "while", "repeat", "<<-"))) {
    return(code)
  }
  as.call(c(traced_if, list(rewrite_test(code[[2]])), branches, list(effects, role)))
}

# The names of the functions that a list of code calls, and of the variables that it assigns.
effects_of <- function(pending) {
  calls <- assigned <- character()
  while (length(pending <- pending[vapply(pending, is.call, NA)]) > 0) {
    for (code in pending) {
      # A function that stands in the code itself was put there by the rewriting.
      head <- if (is.function(code[[1]])) "(" else head_of(code)
      calls <- c(calls, if (nzchar(head)) head else called_by_package(code[[1]]))
      if (head %in% c("<-", "=", "for")) {
        target <- code[[2]]
        while (is.call(target)) {
          calls <- c(calls, paste0(head_of(target), "<-"))
          target <- target[[2]]
        }
        assigned <- c(assigned, as.character(target))
      }
    }
    pending <- unlist(lapply(pending, function(code) as.list(code)[-1]), FALSE, FALSE)
  }
  list(calls = unique(calls), assigned = unique(assigned))
}

called_by_package <- function(head) {
  is_core <- head_of(head) == "::" && as.character(head[[2]]) %in% c("base", "stats")
  if (is_core) as.character(head[[3]]) else "<unknown>"
}

# R's functions that end, change nothing, and call no function that they are given.
pure_function_names <- function() {
  words <- c(
    "{ ( <- = if for return + - * / ^ %% %/% : < <= == != >= > ! & | && || [ [[ $ [<- [[<- c",
    "abs sign sqrt exp expm1 log log1p log2 log10 sin cos tan sinh cosh tanh asin acos atan",
    "gamma lgamma sum prod max min mean cumsum cumprod pmax pmin ifelse diff rev rep t drop list",
    "length nrow ncol seq_len seq_along numeric matrix cbind rbind as.numeric unname quote",
    ".each .set_in_place"
  )
  c(
    unlist(strsplit(words, " ", fixed = TRUE)),
    setdiff(names(c(matrix_functions(), statistics_functions())), "tapply"),
    names(distribution_functions())
  )
}

# Whether code with these effects only computes. It may call the user's own functions if those
# do, but none that is running already: a recursion ends only by skipping a branch.
is_harmless <- function(effects, frame, callers = list()) {
  is_pure <- function(name) {
    f <- get0(name, frame, mode = "function")
    known <- tracing_tables()$pure[[name]]
    if (!is.null(known) && identical(f, known)) {
      return(TRUE)
    }
    if (typeof(f) != "closure" || isNamespace(environment(f))) {
      return(FALSE)
    }
    inner <- effects_of_function(f)
    !any(vapply(callers, identical, NA, f)) &&
      !any(inner$calls %in% names(formals(f))) &&
      is_harmless(inner, environment(f), c(callers, f))
  }
  # Looking for a function may force an argument of that name.
  tracing$merges_branches && isTRUE(speculate(all(vapply(effects$calls, is_pure, NA)))[[1]])
}

effects_of_function <- function(f) {
  code <- list(body(f), formals(f))
  if (is.null(utils::gethash(tracing$effects, code))) {
    utils::sethash(tracing$effects, code, effects_of(c(code[1], as.list(code[[2]]))))
  }
  utils::gethash(tracing$effects, code)
}
