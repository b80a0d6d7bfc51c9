# How the audit follows labels through a function:
# * values that are picked or moved lose their labels, since those of `rev(x)` say where a value
#   came from, and not whose the result is;
# * a table whose labels are dropped, as by as.numeric(), keeps them in the attribute `gne_labels`,
#   which arithmetic hands on.

is_reordering <- function(a, b) {
  length(a) == length(b) && length(a) > 1 && !identical(a, b) && setequal(a, b)
}

# `labels` as the game spells them, if they are all the labels of the players or of a block.
game_labels <- function(watch, labels) {
  sets <- watch$label_sets[lengths(watch$label_sets) == length(labels)]
  for (set in sets) {
    if (identical(set, labels)) {
      return(labels)
    }
  }
  for (set in sets) {
    spelt <- spelt_as(labels, set, with_suffix = FALSE)
    if (anyNA(spelt)) {
      spelt <- without_stem(labels, set)
    }
    if (setequal(spelt, set)) {
      return(spelt)
    }
  }
}

# model.matrix() writes "firmeast", and people write "profit_east".
without_stem <- function(labels, set) {
  labels <- readable(labels)
  ending <- set[which(endsWith(labels[1], set))]
  stem <- substr(labels[1], 1, nchar(labels[1]) - max(0, nchar(readable(ending))))
  is_shared <- length(ending) > 0 && isTRUE(all(startsWith(labels, stem)))
  if (is_shared) substring(labels, nchar(stem) + 1)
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
  is_followed <- function(labels) !is.null(game_labels(watch, labels))
  if (!any(vapply(margins, is_followed, NA))) {
    return(value)
  }
  watch$sources <- c(list(source), watch$sources[seq_len(min(length(watch$sources), 20))])
  is_moved <- function(labels) !is.null(labels) && !any(vapply(margins, identical, NA, labels))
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
