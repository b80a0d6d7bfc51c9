# Rewrites the conditionals of a function that is to be traced, and finds out which code can run
# where R would have skipped it.

# The body of a function, in the form in which it is traced.
rewrite_for_tracing <- function(body) rewrite_loops(rewrite_tests(rewrite_named_tests(body)))

needs_rewriting <- function(body) any(all.names(body) %in% c("for", relations))

head_of <- function(code) if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""

relations <- c("<", "<=", "==", "!=", ">=", ">")
quoting <- c("quote", "bquote", "substitute", "expression", "alist", "~")
# These take TRUE and FALSE for 1 and 0.
counting <- c(
  c("+", "-", "*", "/", "^", "%*%"),
  c("sum", "prod", "mean", "cumsum", "rowSums", "colSums", "as.numeric", "as.double")
)

is_connective <- function(test) {
  head <- head_of(test)
  head %in% c("(", "!", "&", "|", "&&", "||") ||
    (head %in% c("any", "all") && length(test) == 2 && is.null(names(test)))
}

is_comparison <- function(test) head_of(test) %in% relations && length(test) == 3

has_comparison <- function(test) {
  is_comparison(test) || (is_connective(test) && any(vapply(test[-1], has_comparison, NA)))
}

# Code for the same test, in which a comparison of traced values is left open.
rewrite_test <- function(test) {
  head <- head_of(test)
  if (is_comparison(test)) {
    return(as.call(list(open_comparison, head, test[[2]], test[[3]])))
  }
  if (!has_comparison(test)) {
    return(test)
  }
  sides <- lapply(as.list(test)[-1], rewrite_test)
  switch(
    head,
    "(" = sides[[1]],
    "!" = as.call(c(open_negation, sides)),
    "any" = ,
    "all" = as.call(c(open_quantifier, head, sides)),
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
rewrite_tests <- function(code, role = "returned") {
  head <- head_of(code)
  if (!may_need_rewriting(code, head)) {
    return(code)
  }
  if (head == "return" && role == "returned" && length(code) == 2) {
    return(rewrite_tests(code[[2]], role))
  }
  code <- with_body_prepared(code, head, role)
  roles <- roles_of_parts(head, length(code), role)
  for (k in which(vapply(code, is.call, NA))) {
    part <- rewrite_tests(code[[k]], roles[k])
    code[k] <- list(as_argument_of(head, part, names(code)[k]))
  }
  if (head == "if" && has_comparison(code[[2]])) as_traced_if(code, role) else code
}

may_need_rewriting <- function(code, head) {
  is.call(code) && !head %in% quoting && any(all.names(code) %in% c("return", relations))
}

with_body_prepared <- function(code, head, role) {
  if (head == "{" && role == "returned" && "return" %in% all.names(code)) {
    code <- with_else_for_return(code)
  }
  if (head == "function") {
    code[3] <- list(rewrite_named_tests(code[[3]]))
  }
  code
}

as_argument_of <- function(head, part, name) {
  is_counted <- head %in% counting && !nzchar(c(name, "")[1]) && has_comparison(part)
  if (is_counted) as_counted_test(part) else part
}

as_counted_test <- function(test) as.call(list(test_as_number, rewrite_test(test)))

# After `on <- x > 0`, the variable can hold numbers if later code only counts or tests it.
rewrite_named_tests <- function(body) {
  if (head_of(body) != "{") {
    return(body)
  }
  for (k in which(vapply(body, names_a_test, NA))) {
    name <- body[[k]][[2]]
    rest <- lapply(as.list(body)[-seq_len(k)], with_counted_uses, name)
    # A function defined earlier might read it too.
    is_new <- sum(all.names(body[seq_len(k)]) == as.character(name)) == 1
    if (is_new && length(rest) > 0 && !any(vapply(rest, is.null, NA))) {
      body[[k]][[3]] <- as_counted_test(body[[k]][[3]])
      body <- as.call(c(as.list(body)[seq_len(k)], lapply(rest, `[[`, 1)))
    }
  }
  body
}

names_a_test <- function(code) {
  head_of(code) %in% c("<-", "=") && is.name(code[[2]]) && has_comparison(code[[3]])
}

# The code, in a list, for a variable `name` that holds 1 and 0 in place of TRUE and FALSE; or NULL
# if that could change its meaning.
with_counted_uses <- function(code, name) {
  if (!as.character(name) %in% all.names(code)) {
    return(list(code))
  }
  head <- head_of(code)
  if (!is.call(code) || head %in% c("function", quoting)) {
    return(NULL)
  }
  mentions <- function(part) sum(all.names(part) == as.character(name))
  is_use <- function(part) {
    identical(if (head_of(part) == "[") part[[2]] else part, name) && mentions(part) == 1
  }
  for (k in which(vapply(code, mentions, 0) > 0)) {
    part <- if (is_use(code[[k]])) counted_use(code, k) else with_counted_uses(code[[k]], name)
    if (is.null(part)) {
      return(NULL)
    }
    code[k] <- part
  }
  list(code)
}

# The same for part `k` of a call, where that part is the variable or some of its entries.
counted_use <- function(code, k) {
  head <- head_of(code)
  if (head %in% counting) {
    list(code[[k]])
  } else if (head %in% c("if", "ifelse", "!") && k == 2 && is.null(names(code))) {
    list(call(">", code[[k]], 0))
  }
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
    "{ ( <- = if for return + - * / ^ %% %/% : < <= == != >= > ! & | && || [ [[ $ [<- c",
    "abs sign sqrt exp expm1 log log1p log2 log10 sin cos tan sinh cosh tanh asin acos atan",
    "gamma lgamma sum prod max min mean cumsum cumprod pmax pmin ifelse diff rev rep t drop list",
    "length nrow ncol seq_len seq_along numeric matrix cbind rbind as.numeric unname quote",
    "any all isTRUE is.null names dim NROW NCOL diag as.vector range .each .set_in_place"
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
