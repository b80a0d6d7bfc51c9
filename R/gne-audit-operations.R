# The operations that a game's functions find before R's own during the audit. Each gives R's own
# numbers, and keeps labels true:
# * values that are picked or moved lose their labels, since those of `rev(x)` say where a value
#   came from, and not whose the result is;
# * a table whose labels are dropped, as by as.numeric(), keeps them in the attribute `gne_labels`,
#   which arithmetic hands on.

# What the operations know and note. Only labels of the players or of a block are followed.
new_watch <- function(game, words) {
  watch <- new.env(parent = emptyenv())
  watch$players <- names(game$dims)
  watch$variables <- game$variables
  of_blocks <- unlist(lapply(game[["vars"]], `[[`, "labels"), recursive = FALSE, use.names = FALSE)
  watch$label_sets <- unique(Filter(length, c(list(watch$players, game$variables), of_blocks)))
  watch$answered <- words$assigned
  # Such an operator may come from any package, and tests for NULL out of sight.
  watch$tests_unseen <- any(c("%||%", "is_null", "is_empty") %in% words$called)
  watch
}

begin_role <- function(watch, f) {
  watch$player_name <- c("i", names(formals(f))[2])
  watch$slip <- watch$lacking <- watch$stranger <- watch$sources <- NULL
}

note_slip <- function(watch, ...) if (is.null(watch$slip)) watch$slip <- paste0(...)

watching_operations <- function(watch) {
  watched <- function(names, maker) {
    lapply(stats::setNames(nm = names), function(name) maker(baseenv()[[name]], watch))
  }
  list2env(parent = baseenv(), c(
    watched(c("+", "-", "*", "/", "^"), watched_arithmetic),
    watched(c("==", "!=", "<", "<=", ">", ">=", "%in%", "match", "identical"), watched_comparison),
    watched(c("is.null", "length", "isTRUE", "isFALSE", "is.numeric", "NROW"), watched_test),
    watched(c("as.numeric", "as.double", "as.vector", "unname", "unlist"), watched_unlabelling),
    watched(c("sapply", "vapply"), watched_map),
    watched(c("[", "[["), watched_subscript),
    watched(c("rev", "sort", "t"), watched_move),
    watched("%*%", watched_product),
    watched_syntax(watch)
  ))
}

# Labels ------------------------------------------------------------------------------------------

is_reordering <- function(a, b) {
  length(a) == length(b) && length(a) > 1 && !identical(a, b) && setequal(a, b)
}

# `labels` as the game spells them, if they are all the labels of the players or of a block.
game_labels <- function(watch, labels) {
  for (set in watch$label_sets[lengths(watch$label_sets) == length(labels)]) {
    spelt <- spelt_as(labels, set, with_suffix = FALSE)
    if (identical(spelt, set) || setequal(spelt, set)) {
      return(spelt)
    }
  }
}

# For each margin of a numeric value its labels, seen or dropped.
margin_labels <- function(value) {
  dropped <- attr(value, "gne_labels")
  if (!is.null(dropped)) {
    list(dropped)
  } else if (sum(dim(value) > 1) > 1) {
    dimnames(value)
  } else {
    list(entry_names(value))
  }
}

# `value` was made entry by entry from something with these `labels`.
remembering <- function(watch, value, labels) {
  is_bare <- is.numeric(value) && !isS4(value) && is.null(entry_names(value))
  if (is_bare && length(value) == length(labels)) {
    attr(value, "gne_labels") <- game_labels(watch, labels)
  }
  value
}

# `value` has entries of `source`, and keeps only the margins that it has whole and in order.
without_moved_labels <- function(watch, value, source) {
  margins <- if (is.numeric(source) && !isS4(source)) margin_labels(source)
  followed <- Filter(function(labels) !is.null(game_labels(watch, labels)), margins)
  if (length(followed) == 0) {
    return(value)
  }
  watch$sources <- c(utils::tail(watch$sources, 20), list(source))
  is_moved <- function(labels) {
    !any(vapply(margins, identical, NA, labels)) && any(labels %in% unlist(followed))
  }
  if (length(dim(value)) > 0) {
    dimnames(value)[vapply(dimnames(value), is_moved, NA)] <- list(NULL)
  } else if (is_moved(names(value))) {
    names(value) <- NULL
  }
  value
}

# Whether each entry of `value` still has the label that it had before it was moved.
is_moved_whole <- function(watch, value) {
  is_source <- function(source) {
    places <- match(entry_names(value), entry_names(source))
    length(places) > 0 && identical(as.double(source)[places], as.double(value))
  }
  any(vapply(watch$sources, is_source, NA))
}

check_pairing <- function(watch, a, b) {
  if (length(a) == length(b) && length(a) > 1 && !identical(a, b)) {
    a <- game_labels(watch, a)
    b <- game_labels(watch, b)
    if (is_reordering(a, b)) {
      note_slip(
        watch,
        "combines values in the order ", listing(a), " with values in the order ", listing(b),
        ", which R pairs by position. Pick one by the labels of the other, as in `b[names(a)]`."
      )
    }
  }
}

# Arithmetic --------------------------------------------------------------------------------------

watched_arithmetic <- function(operation, watch) {
  force(operation)
  function(e1, e2) {
    if (missing(e2)) {
      return(operation(e1))
    }
    value <- operation(e1, e2)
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

# Only the order of a table, or a sorted one, is none of the author's choosing. And to drop the
# labels of stored data is to ask for their positions.
watched_unlabelling <- function(unlabel, watch) {
  force(unlabel)
  function(x, ...) {
    labels <- if (is.list(x)) names(x) else if (sum(dim(x) > 1) < 2) margin_labels(x)[[1]]
    code <- substitute(x)
    is_stored <- is.call(code) && identical(code[[1]], as.name("$")) ||
      is.name(code) && !exists(as.character(code), parent.frame(), inherits = FALSE)
    is_imposed <- !is.null(attr(x, "dim")) || !is.null(attr(x, "gne_labels")) ||
      (!is_stored && is_sorted(labels))
    value <- unlabel(x, ...)
    if (is_imposed) remembering(watch, value, labels) else value
  }
}

is_sorted <- function(labels) {
  isFALSE(is.unsorted(labels)) || isFALSE(is.unsorted(suppressWarnings(as.double(labels))))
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

# Subscripts --------------------------------------------------------------------------------------

watched_subscript <- function(pick, watch) {
  force(pick)
  function(x, ...) {
    codes <- as.list(substitute(list(...)))[-1]
    if (is.object(x) && !is.table(x)) {
      # Its method may be the user's, or may read the subscripts as code.
      value <- eval(as.call(c(pick, call("quote", x), codes)), parent.frame())
    } else {
      value <- pick(x, ...)
    }
    if (is.list(x)) {
      is_entry <- identical(pick, `[[`) && length(codes) == 1 && is.character(..1)
      return(if (is_entry) read_entry(watch, x, ..1, value, codes[[1]]) else column(watch, x, value))
    }
    if (is.numeric(x) && !is.object(x) || is.table(x)) {
      labels <- if (length(codes) == 1) margin_labels(x) else dimnames(x)
      for (k in which(nzchar(as.character(codes)))[seq_len(max(1, length(dim(x))))]) {
        if (!is.na(k) && k <= max(1, length(dim(x)))) {
          check_subscript(watch, labels[[k]], ...elt(k), codes[[k]])
        }
      }
    }
    without_moved_labels(watch, value, x)
  }
}

check_subscript <- function(watch, labels, index, code) {
  if (is.factor(index) && all(index %in% labels) && !identical(labels[index], paste(index))) {
    note_slip(
      watch,
      "uses the factor `", deparse1(code), "` as a subscript, where R takes its codes and not its ",
      "labels. Write as.character() around it."
    )
  }
  if (is.name(code) && identical(index, watch$player) && paste(code) %in% watch$player_name) {
    check_player_subscript(watch, labels, code)
  }
}

check_player_subscript <- function(watch, labels, code) {
  if (is.character(watch$player) && is.null(labels)) {
    note_slip(
      watch,
      "uses the player's name `", code, "` as a subscript of values without labels, which gives ",
      "NA. Label them, as with the `index` of gne_var(), or use `owner == ", code, "`."
    )
  }
  is_data <- is.numeric(watch$player) && !identical(labels, watch$variables)
  if (is_data && is_reordering(game_labels(watch, labels), watch$players)) {
    note_slip(
      watch,
      "uses the player's number `", code, "` as a subscript of values in the order ",
      listing(labels), ", but the players are ", listing(watch$players), ". Put them in that order."
    )
  }
}

# The column `value` of a data frame whose rows are labelled, by their names or by other columns.
column <- function(watch, table, value) {
  if (!is.data.frame(table) || !is.numeric(value) || length(value) != nrow(table)) {
    return(value)
  }
  keys <- c(list(row_names(table)), Filter(is_label_column, unclass(table)))
  keys <- Filter(length, lapply(keys, function(key) game_labels(watch, as.character(key))))
  if (length(keys) == 1) remembering(watch, value, keys[[1]]) else value
}

# `value` is the entry `name` of a list, and `code` gave that name. An entry may be missing if the
# functions test for it, or if it is there another time, as for another player.
read_entry <- function(watch, entries, name, value, code = name) {
  key <- if (is.character(code)) code else paste0("[[", deparse1(code), "]]")
  if (!is.null(value) || any(name %in% names(entries))) {
    watch$answered <- union(watch$answered, key)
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

# The player --------------------------------------------------------------------------------------

watched_comparison <- function(compare, watch) {
  force(compare)
  function(x, y, ...) {
    if (identical(compare, identical) && (is.null(x) || is.null(y))) {
      note_test(watch)
    } else if (!is.null(watch$player) && identical(x, watch$player)) {
      check_comparison(watch, y, function(player) compare(player, y, ...))
    } else if (!is.null(watch$player) && identical(y, watch$player)) {
      check_comparison(watch, x, function(player) compare(x, player, ...))
    }
    compare(x, y, ...)
  }
}

# The player is compared with `other`, which `outcome(player)` does.
check_comparison <- function(watch, other, outcome) {
  player <- watch$player
  number <- suppressWarnings(as.double(player))
  if (is.numeric(other) && is.character(player)) {
    if (is.na(number) || !identical(outcome(player), outcome(number))) {
      note_slip(
        watch,
        "compares the player with a number, but with `vars` the player is its name, here \"",
        player, "\". Compare it with names", if (!is.na(number)) ", or use as.numeric()", "."
      )
    }
  } else if (is.character(other) || is.factor(other)) {
    check_player_names(watch, unique(as.character(other)))
  }
}

check_player_names <- function(watch, words) {
  if (is.numeric(watch$player)) {
    if (length(words) > 0 && all(is.na(suppressWarnings(as.double(words))))) {
      note_slip(
        watch,
        "compares the player with ", listing(words), ", but with `dims` the player is its number. ",
        "Compare it with numbers, or pick its name by that number."
      )
    }
    return(invisible())
  }
  strangers <- words[!words %in% watch$players]
  misspelt <- strangers[!is.na(spelt_as(strangers, watch$players, with_suffix = FALSE))]
  if (length(misspelt) > 0) {
    note_slip(
      watch,
      "compares the player with ", listing(misspelt), ", but the players are spelt ",
      listing(watch$players), "."
    )
  }
  if (length(strangers) > 0) watch$stranger <- strangers
}

# With a number, switch() goes by position and ignores the names.
check_switch <- function(watch, choices) {
  choices <- choices[nzchar(choices)]
  if (is.character(watch$player) || !identical(choices, utils::head(watch$players, length(choices)))) {
    if (is.character(watch$player) || any(choices %in% watch$players)) {
      check_player_names(watch, choices)
    }
  }
}

# The operations that read their arguments as code, or that give new labels.
watched_syntax <- function(watch) {
  relabel <- function(x, value) {
    labels <- margin_labels(x)[[1]]
    is_table <- !is.null(attr(x, "dim")) || !is.null(attr(x, "gne_labels")) || is_sorted(labels)
    names(x) <- value
    if (is.numeric(x) && is_table && length(labels) == length(x)) {
      attr(x, "gne_labels") <- game_labels(watch, labels)
    }
    x
  }
  list(
    "$" = function(x, name) {
      name <- as.character(substitute(name))
      value <- eval(as.call(list(`$`, call("quote", x), name)), parent.frame())
      if (is.list(x)) read_entry(watch, x, name, value) else value
    },
    "switch" = function(EXPR, ...) { # nolint: object_name_linter.
      if (identical(EXPR, watch$player)) check_switch(watch, ...names())
      switch(EXPR, ...)
    },
    "c" = function(...) {
      is_table <- ...length() == 1 && is.matrix(..1) && min(dim(..1)) == 1
      is_kept <- ...length() == 1 && !is.null(attr(..1, "gne_labels"))
      if (is_table || is_kept) remembering(watch, c(...), margin_labels(..1)[[1]]) else c(...)
    },
    "names<-" = relabel,
    setNames = function(object = nm, nm) relabel(object, nm)
  )
}
