# Rewrites the loops of a function that is to be traced.

# `for` takes only R's own vectors, so a traced one becomes a list first. Inside a loop, an entry
# is set in place where possible, so that filling a vector takes linear time.
rewrite_loops <- function(code, in_loop = FALSE) {
  if (!is.call(code) || !(in_loop || "for" %in% all.names(code))) {
    return(code)
  }
  is_loop <- identical(code[[1]], as.name("for"))
  for (k in which(vapply(code, is.call, NA))) {
    code[[k]] <- rewrite_loops(code[[k]], in_loop || is_loop)
  }
  if (is_loop) {
    code[[3]] <- call(".each", code[[3]])
  }
  if (in_loop && sets_entries(code)) in_place_first(code) else code
}

# Whether `code` is name[i] <- value or name[i, j] <- value.
sets_entries <- function(code) {
  if (!deparse(code[[1]], nlines = 1) %in% c("<-", "=") || !is.call(code[[2]])) {
    return(FALSE)
  }
  target <- code[[2]]
  identical(target[[1]], as.name("[")) &&
    is.name(target[[2]]) &&
    length(target) %in% 3:4 &&
    is.null(names(target)) &&
    all(nzchar(as.character(target)))
}

in_place_first <- function(code) {
  target <- code[[2]]
  indices <- as.call(c(as.name("list"), as.list(target)[-(1:2)]))
  for (k in seq_len(length(target) - 2)) {
    target[[k + 2]] <- call("[[", as.name(".indices"), k)
  }
  substitute(
    {
      .value <- value
      .indices <- indices
      if (.set_in_place(quote(name), .indices, .value)) .value else target <- .value
    },
    list(value = code[[3]], indices = indices, name = target[[2]], target = target)
  )
}

loop_values <- function(x) if (is_traced(x)) unname(as.list(x)) else x

set_in_place <- function(name, indices, value) {
  .Call(C_trace_assign, name, parent.frame(), indices, value)
}
