# The operations that a game's functions find before R's own during the audit. Each gives R's own
# numbers, and notes in the `watch` what looks like a slip.

# What the operations know and note. Only labels of the players or of a block are followed.
new_watch <- function(game, words) {
  watch <- new.env(parent = emptyenv())
  watch$players <- names(game$dims)
  watch$variables <- game$variables
  of_blocks <- unlist(lapply(game[["vars"]], `[[`, "labels"), recursive = FALSE, use.names = FALSE)
  watch$label_sets <- unique(Filter(length, c(list(watch$players, game$variables), of_blocks)))
  watch$answered <- words$assigned
  sorting <- c("sort", "order", "factor", "as.factor", "tapply", "rowsum", "split", "model.matrix")
  watch$may_sort <- "factor" %in% words$classes || any(sorting %in% words$called)
  # Such an operator may come from any package, and tests for NULL out of sight.
  watch$tests_unseen <- any(c("%||%", "is_null", "is_empty") %in% words$called)
  watch
}

begin_role <- function(watch, f) {
  watch$player_name <- c("i", names(formals(f))[2])
  watch$subscripts <- 0
  watch$slip <- watch$lacking <- watch$stranger <- watch$compared <- watch$sources <- NULL
}

note_slip <- function(watch, ...) if (is.null(watch$slip)) watch$slip <- paste0(...)

watching_operations <- function(watch) {
  watched <- function(names, maker) {
    lapply(mget(names, baseenv()), maker, watch)
  }
  operations <- list2env(parent = baseenv(), c(
    watched(c("+", "-", "*", "/", "^"), watched_arithmetic),
    watched(c("==", "!=", "<", "<=", ">", ">="), watched_comparison),
    watched(c("%in%", "match", "is.element", "identical"), watched_comparison),
    watched(c("is.null", "length", "isTRUE", "isFALSE", "is.numeric", "NROW"), watched_test),
    watched(c("as.numeric", "as.double", "as.vector", "unname", "unlist"), watched_unlabelling),
    watched(c("sapply", "vapply"), watched_map),
    watched(c("[", "[[", "getElement"), watched_subscript),
    watched(c("[<-", "[[<-"), watched_assignment),
    watched(c("rev", "sort", "t"), watched_move),
    watched("%*%", watched_product),
    watched_syntax(watch)
  ))
  operations[["::"]] <- qualifying(operations)
  watch$operations <- operations
  operations
}

watched_arithmetic <- function(operation, watch) {
  force(operation)
  function(e1, e2) {
    if (missing(e2)) {
      return(operation(e1))
    }
    value <- operation(e1, e2)
    if (is.null(attributes(value))) {
      return(value)
    }
    if (inherits(value, "integer64")) {
      check_rounding(watch, e1, e2)
    }
    if (is.null(attributes(e1)) || is.null(attributes(e2)) || !is.numeric(value)) {
      return(value)
    }
    a <- margin_labels(e1)
    b <- margin_labels(e2)
    for (k in seq_len(min(length(a), length(b)))) check_pairing(watch, a[[k]], b[[k]])
    value
  }
}

check_rounding <- function(watch, ...) {
  is_fraction <- function(value) !is.object(value) && isTRUE(any(value != round(value)))
  if (any(vapply(list(...), is_fraction, NA))) {
    note_slip(
      watch,
      "computes with 64-bit integers, and so R rounds the result. Convert them with as.numeric()."
    )
  }
}

watched_product <- function(product, watch) {
  force(product)
  function(x, y) {
    of_x <- margin_labels(x)
    if (length(of_x) > 0) check_pairing(watch, of_x[[length(of_x)]], margin_labels(y)[[1]])
    product(x, y)
  }
}

# To drop the labels of stored data is to ask for their positions.
watched_unlabelling <- function(unlabel, watch) {
  force(unlabel)
  function(x, ...) {
    labels <- if (is.list(x)) names(x) else if (sum(dim(x) > 1) < 2) margin_labels(x)[[1]]
    code <- substitute(x)
    is_stored <- head_of(code) == "$" ||
      (is.name(code) && !exists(as.character(code), parent.frame(), inherits = FALSE))
    value <- unlabel(x, ...)
    if (has_imposed_order(x, if (!is_stored) labels)) remembering(watch, value, labels) else value
  }
}

# The order of a table, or a sorted one, is none of the author's choosing.
has_imposed_order <- function(value, labels) {
  !is.null(c(attr(value, "dim"), attr(value, "gne_labels"))) || is_sorted(labels)
}

is_sorted <- function(labels) {
  numbers <- suppressWarnings(as.double(labels))
  length(labels) > 1 && isFALSE(is.unsorted(if (anyNA(numbers)) labels else numbers))
}

watched_map <- function(map, watch) {
  force(map)
  function(X, FUN, ...) { # nolint: object_name_linter.
    f <- if (is.character(FUN)) get(FUN, parent.frame(), mode = "function") else FUN
    value <- map(X, f, ...)
    labels <- if (is.list(X)) names(X) else if (!is.integer(X) || is.factor(X)) as_labels(X)
    if (is_sorted(labels) || is.factor(X)) remembering(watch, value, labels) else value
  }
}

# The transpose of a table between the same labels, such as flows, moves its entries too.
watched_move <- function(move, watch) {
  force(move)
  function(x, ...) {
    value <- move(x, ...)
    if (!identical(move, t)) {
      return(without_moved_labels(watch, value, x))
    }
    if (is.matrix(x) && identical(rownames(x), colnames(x))) unname(value) else value
  }
}

watched_subscript <- function(pick, watch) {
  force(pick)
  function(x, ...) {
    if (is_unwatched(watch, x)) {
      return(pick(x, ...))
    }
    codes <- as.list(substitute(list(...)))[-1]
    if (is.object(x) && !is.table(x)) {
      # Its method may be the user's, or may read the subscripts as code.
      value <- eval(as.call(c(pick, call("quote", x), codes)), parent.frame())
    } else {
      value <- pick(x, ...)
    }
    check_subscripts(watch, x, codes, ...)
    if (!is.recursive(x)) {
      return(without_moved_labels(watch, value, x))
    }
    if (picks_entry(x, ...)) {
      return(read_entry(watch, x, ..1, value, codes[[1]]))
    }
    column(watch, x, value)
  }
}

# A data.table reads its subscripts as code.
picks_entry <- function(x, ...) {
  ...length() == 1 && !inherits(x, "data.table") && is.character(..1) && length(..1) == 1
}

watched_assignment <- function(assign_to, watch) {
  force(assign_to)
  function(x, ..., value) {
    # This copies `x`, so a long loop goes on with R's own, which changes it in place.
    if (watch$subscripts > most_watched_subscripts) {
      list2env(mget(c("[<-", "[[<-"), baseenv()), watch$operations)
    }
    if (!is_unwatched(watch, x)) check_subscripts(watch, x, as.list(substitute(list(...)))[-1], ...)
    assign_to(x, ..., value = value)
  }
}

# A long loop only repeats itself, and following its labels would take longer than the solve.
most_watched_subscripts <- 2000

is_unwatched <- function(watch, x) {
  watch$subscripts <- watch$subscripts + 1
  if (is.object(x) || is.recursive(x)) {
    return(FALSE)
  }
  watch$subscripts > most_watched_subscripts ||
    (is.null(attributes(x)) && !is.character(watch$player))
}

check_subscripts <- function(watch, x, codes, ...) {
  if (!is.object(x) || identical(class(x), "data.frame") || is.table(x)) {
    labels <- if (is.list(x)) list(names(x)) else margin_labels(x)
    if (length(codes) > 1) labels <- dimnames(x)
    given <- which(nzchar(as.character(codes)))
    for (k in given[given <= max(1, length(dim(x)))]) {
      check_subscript(watch, labels[[k]], ...elt(k), codes[[k]], is.numeric(x))
    }
  }
}

check_subscript <- function(watch, labels, index, code, holds_numbers) {
  if (is.factor(index) && all(index %in% labels) && !identical(labels[index], paste(index))) {
    note_slip(
      watch,
      "uses the factor `", deparse1(code), "` as a subscript, where R takes its codes and not its ",
      "labels. Write as.character() around it."
    )
  }
  is_single <- all(!is.null(watch$player), length(index) == 1, holds_numbers || is.numeric(index))
  if (is_single && any(all.vars(code) %in% watch$player_name)) {
    check_player_subscript(watch, labels, index, code)
  }
}

# The column `value` of a data frame whose rows are labelled, by their names or by other columns.
column <- function(watch, table, value) {
  is_column <- is.data.frame(table) && is.vector(value, "numeric") && is.null(names(value))
  if (!is_column || length(value) != nrow(table)) {
    return(value)
  }
  if (!identical(table, watch$table)) {
    keys <- c(list(row_names(table)), Filter(is_label_column, unclass(table)))
    watch$keys <- Filter(length, lapply(keys, function(key) game_labels(watch, as.character(key))))
    watch$table <- table
  }
  if (length(watch$keys) == 1 && watch$subscripts <= most_watched_subscripts) {
    attr(value, "gne_labels") <- watch$keys[[1]]
  }
  value
}

# `value` is the entry `name` of a list, and `code` gave that name. An entry may be missing if the
# functions test for it, or if it is there another time, as for another player.
read_entry <- function(watch, entries, name, value, code = name) {
  key <- if (is.character(code)) code else paste0("[[", deparse1(code), "]]")
  # Single brackets give a list with the name NA.
  if (name %in% names(entries) || !(is.null(value) || anyNA(names(value)))) {
    if (!key %in% watch$answered) watch$answered <- c(watch$answered, key)
  } else if (length(names(entries)) > 0 && !watch$tests_unseen) {
    watch$unanswered <- c(key, watch$unanswered)
    watch$lacking[key] <- paste0(
      "reads the entry ", listing(name), " of a list that has only ", listing(names(entries)),
      ", which gives NULL. Correct the name or, if the entry is optional, test it with is.null()."
    )
  }
  column(watch, entries, value)
}

# A test of nothing is taken for one of the entry that was missed last.
watched_test <- function(test, watch) {
  force(test)
  function(x) {
    if (length(x) == 0) note_test(watch)
    test(x)
  }
}

note_test <- function(watch) {
  watch$answered <- c(watch$answered, utils::head(watch$unanswered, 1))
  watch$unanswered <- watch$unanswered[-1]
}

# New names do not move the values of a table.
relabelled <- function(watch, x, names) {
  labels <- if (is.numeric(x)) margin_labels(x)[[1]]
  is_imposed <- length(labels) == length(x) && has_imposed_order(x, labels)
  names(x) <- names
  if (is_imposed) attr(x, "gne_labels") <- game_labels(watch, labels)
  x
}

# The operations that read their arguments as code, or take them by other names.
watched_syntax <- function(watch) {
  list(
    "$" = function(x, name) {
      name <- as.character(substitute(name))
      value <- eval(as.call(list(`$`, call("quote", x), name)), parent.frame())
      if (is.list(x) || is.environment(x)) read_entry(watch, x, name, value) else value
    },
    "switch" = function(EXPR, ...) { # nolint: object_name_linter.
      if (identical(EXPR, watch$player)) check_switch(watch, ...names())
      switch(EXPR, ...)
    },
    "c" = function(...) {
      labels <- if (...length() == 1 && is.numeric(..1)) margin_labels(..1)
      if (length(labels) == 1) remembering(watch, c(...), labels[[1]]) else c(...)
    },
    "names<-" = function(x, value) relabelled(watch, x, value),
    setNames = function(object = nm, nm) relabelled(watch, object, nm)
  )
}
