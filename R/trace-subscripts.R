# R's `[` and `[[` dispatch on what is indexed, and so cannot take a traced index. The overlay has
# versions that do only while they are needed, since they slow all indexing.

# Evaluates `code` while `pick(subscript, x, indexes)` serves each call that has an index for which
# `is_taken(index)`. `subscript` is the version that served before, so these calls may be nested.
with_subscripts <- function(is_taken, pick, code) {
  tables <- tracing_tables()
  operators <- c("[", "[[")
  before <- mget(operators, tables$overlay, inherits = TRUE)
  added <- setdiff(operators, names(tables$overlay))
  use <- function(versions) {
    list2env(versions, tables$overlay)
    list2env(versions, tables$pure)
  }
  on.exit({
    use(before)
    rm(list = added, envir = tables$overlay)
  })
  use(lapply(before, subscripting, is_taken, pick))
  code
}

subscripting <- function(subscript, is_taken, pick) {
  force(subscript)
  function(x, ...) {
    frame <- environment()
    indexes <- lapply(seq_len(...length()), function(k) {
      dot <- as.name(paste0("..", k))
      if (eval(call("missing", dot), frame)) TRUE else eval(dot, frame)
    })
    names(indexes) <- ...names()
    if (any(vapply(indexes, is_taken, NA))) pick(subscript, x, indexes) else subscript(x, ...)
  }
}
