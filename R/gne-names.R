# One rule for the names of a vector that belongs to players, variables or parameters:
# * names that all match are matched, whatever their order or letter case;
# * names that mean nothing here are ignored, and the values go by position;
# * anything in between is reported, with the odd name.
#
# `labels` is a character vector with a label for each place, or a list of such vectors, any one of
# which may be used. A label may repeat, as an owner's name does over its variables.

# Also those of a one-row or one-column matrix.
entry_names <- function(values) {
  shape <- dim(values)
  if (length(shape) < 2) {
    return(names(values))
  }
  if (sum(shape > 1) > 1) {
    return(NULL)
  }
  Find(Negate(is.null), dimnames(values)[shape == max(shape)])
}

# `values` as a plain vector in the order of `labels`. `what` is how messages call it.
in_order_of <- function(values, labels, what, ...) {
  order <- name_order(entry_names(values), labels, what, ...)
  as.vector(if (is.null(order)) values else values[order])
}

# The same for each margin of an array that should have these `dimnames` and this `shape`.
in_order_of_array <- function(values, dimnames, shape, what) {
  given <- dimnames(values)
  if (length(given) != length(shape)) {
    return(values)
  }
  knows <- function(k, margin) all(length(given[[k]]) > 0, given[[k]] %in% dimnames[[margin]])
  if (length(shape) == 2 && all(knows(1, 2), knows(2, 1), !knows(1, 1))) {
    return(in_order_of_array(t(values), dimnames, shape, what))
  }
  orders <- lapply(seq_along(shape), function(k) {
    order <- name_order(given[[k]], dimnames[[k]], what)
    if (is.null(order)) TRUE else order
  })
  do.call(`[`, c(list(values), orders, drop = FALSE))
}

# For each place the position in `given` of its value, or NULL to go by position.
#
# Names in between are an error if they look deliberate and contradict the positions. Others, such
# as those that arithmetic hands on, are passed to `report` as a warning; with `strict = FALSE`, all
# are.
name_order <- function(given, labels, what, strict = TRUE, report = warning) {
  found <- if (!is.null(given)) closest_labels(given, labels)
  if (is.null(found) || identical(found$given, found$labels)) {
    return(NULL)
  }
  order <- complete_order(found$given, found$labels)
  if (!is.null(order)) {
    return(order)
  }
  problem <- paste0(what, " ", odd_names(given, found), ".")
  is_deliberate <- all(strict, !found$is_automatic, nzchar(given), !duplicated(given))
  fits <- length(given) == length(found$labels)
  if (!fits || (is_deliberate && any(found$given != found$labels, na.rm = TRUE))) {
    stop_input(problem, " Give a value for each name, or use unname().")
  }
  report(gne_condition(
    c("gne_odd_names", "gne_warning", "warning"),
    problem,
    " Its values are taken by position."
  ))
  NULL
}

# The same where `given` need not mean `labels` at all: NULL unless it is those in another order.
reordering <- function(given, labels) {
  if (length(given) == length(labels) && length(given) > 1 && !identical(given, labels)) {
    order <- complete_order(spelt_as(given, labels, with_suffix = FALSE), labels)
    if (is.unsorted(order)) order
  }
}

# The choice of `labels` that knows the most of `given`, and `given` as spelt there, with NA for
# the unknown. NULL if none is known.
closest_labels <- function(given, labels) {
  choices <- Filter(length, if (is.list(labels)) labels else list(labels))
  best <- NULL
  best_score <- 0
  for (k in seq_along(choices)) {
    is_automatic <- identical(names(choices)[k], "automatic")
    spelt <- spelt_as(given, choices[[k]], with_suffix = !is_automatic)
    # A name as it stands counts for more than one that was respelt.
    score <- sum(!is.na(spelt)) + sum(spelt == given, na.rm = TRUE) / (length(given) + 1)
    if (score > best_score) {
      best <- list(given = spelt, labels = choices[[k]], is_automatic = is_automatic)
      best_score <- score
    }
    if (identical(spelt, given)) {
      break
    }
  }
  best
}

# Each of `given` as the label that it stands for, or NA. Besides case, this undoes what R does to
# names: read.csv() turns "New York" into "New.York", c(north = x["q"]) is named "north.q", and
# tapply() writes 100000 as "1e+05".
spelt_as <- function(given, labels, with_suffix = TRUE) {
  if (identical(given, labels)) {
    return(given)
  }
  labels <- unique(labels)
  found <- match(given, labels, incomparables = c("", NA))
  open <- which(is.na(found) & !is.na(given) & nzchar(given))
  if (length(open) == 0) {
    return(labels[found])
  }
  folded <- function(text) {
    text <- tolower(trimws(readable(text)))
    is_power <- grepl("^[0-9.]+e[+][0-9]+$", text)
    replace(text, is_power, as_labels(as.double(text[is_power])))
  }
  match_one <- function(text, keys) match(text, keys, incomparables = keys[duplicated(keys)])
  keys <- folded(labels)
  syntactic_keys <- tolower(make.names(keys))
  stems <- folded(given[open])
  while (length(open) > 0) {
    places <- match_one(stems, keys)
    found[open] <- ifelse(is.na(places), match_one(stems, syntactic_keys), places)
    goes_on <- with_suffix & is.na(found[open]) & grepl(".[.]", stems)
    open <- open[goes_on]
    stems <- sub("[.][^.]*$", "", stems[goes_on])
  }
  labels[found]
}

# `given`, with each name that stands for a label replaced by it. A suffix may matter here:
# `cap.max` is not `cap`.
respelt <- function(given, labels) {
  if (all(given %in% labels)) {
    return(given)
  }
  spelt <- spelt_as(given, labels, with_suffix = FALSE)
  ifelse(is.na(spelt), given, spelt)
}

# A repeated label takes its values in turn, or one value for all its places.
complete_order <- function(given, labels) {
  if (anyNA(given) || !all(labels %in% given)) {
    return(NULL)
  }
  if (!anyDuplicated(given)) {
    return(match(labels, given))
  }
  from <- match(given, labels)
  to <- match(labels, labels)
  if (identical(sort(from), sort(to))) order(from)[order(order(to))]
}

odd_names <- function(given, found) {
  blank <- is.na(given) | !nzchar(given)
  unknown <- given[is.na(found$given) & !blank]
  lacking <- setdiff(found$labels, found$given)
  fault <- if (length(unknown) > 0) {
    paste("has the unknown", if (length(unknown) == 1) "name" else "names", listing(unknown))
  } else if (any(blank)) {
    paste("has no name for entry", which(blank)[1])
  } else if (anyDuplicated(found$given)) {
    paste("repeats", listing(unique(given[duplicated(found$given)])))
  } else {
    paste("names", listing(given))
  }
  paste0(fault, if (length(lacking) > 0) paste(" and lacks", listing(lacking)))
}

# Values without labels in the game go by position, so arguments that have the same names in
# different orders cannot both be right. `arguments` is a named list.
refuse_mixed_orders <- function(arguments) {
  given <- Filter(length, lapply(arguments, entry_names))
  for (name in names(given)[-1]) {
    first <- match(TRUE, vapply(given, is_reordering, NA, given[[name]]))
    if (!is.na(first) && !any(given[[name]] %in% arguments$owner)) {
      stop_input(
        listing(c(names(given)[first], name)),
        " have the same names in different orders, and the variables have no labels to match ",
        "them to. Label the variables, or put the values in one order."
      )
    }
  }
}

player_ids <- function(game) {
  if (is.null(names(game$dims))) seq_along(game$dims) else names(game$dims)
}

# NA for a variable with no owner.
variable_owners <- function(game) {
  if (is.null(game[["owners"]])) rep.int(seq_along(game$dims), game$dims) else game$owners
}

owner_ids <- function(game) player_ids(game)[variable_owners(game)]

variable_names <- function(game) {
  if (is.null(game$variables)) paste0("x", seq_along(game$lower)) else game$variables
}

# `game` needs only `dims` and `variables`.
player_labels <- function(game) {
  list(names(game$dims), if (all(game$dims == 1) && is.null(game[["vars"]])) game$variables)
}

# Variables go by their own names, their owners', or those that unlist() gives a list by player.
variable_labels <- function(game) {
  if (!is.null(game[["vars"]])) {
    only_block <- if (length(game$vars) == 1) game$vars[[1]]
    labels <- if (length(only_block$shape) == 1) only_block$labels[[1]]
    owners <- if (!anyNA(game$owners)) names(game$dims)[game$owners]
    # Those that unlist() gives a list of blocks.
    blank <- as_blocks(game$vars, numeric(length(game$lower)))
    return(list(game$variables, labels, owners, names(unlist(blank))))
  }
  owners <- names(game$dims)[variable_owners(game)]
  numbered <- if (!is.null(owners) && any(game$dims > 1) && is.null(game[["owners"]])) {
    paste0(owners, ifelse(rep(game$dims, game$dims) > 1, sequence(game$dims), ""))
  }
  automatic <- if (is.null(game$variables)) paste0("x", seq_len(sum(game$dims)))
  list(game$variables, owners, numbered, automatic = automatic)
}

# As in_order_of(). A matrix may also have a column, or a row, for each player.
in_variable_order <- function(values, game, what, ...) {
  given <- entry_names(values)
  if (is.null(given) && is.matrix(values) && !is.null(names(game$dims))) {
    is_players <- function(margin) setequal(spelt_as(margin, names(game$dims)), names(game$dims))
    if (is_players(colnames(values))) {
      given <- colnames(values)[col(values)]
    } else if (is_players(rownames(values))) {
      given <- rownames(values)[row(values)]
    }
  }
  if (is.null(given) || identical(given, game$variables)) {
    return(as.vector(values))
  }
  in_order_of(stats::setNames(as.vector(values), given), variable_labels(game), what, ...)
}

# The order of the players in a value of `costs`, or NULL. This runs wherever `costs` does, so a
# doubt is only signalled, for prepare_game() to report once.
cost_order <- function(game, costs) {
  given <- entry_names(costs)
  if (length(given) != length(game$dims) || identical(given, names(game$dims))) {
    return(NULL)
  }
  # Arithmetic hands on the names of `x`, as in x[2:1] * x. Those of a table are deliberate.
  sources <- c(list(game$variables), unlist(lapply(game[["vars"]], `[[`, "labels"), FALSE))
  has_all <- function(names) given[1] %in% names && all(given %in% names)
  sources <- if (is.null(dim(costs))) Filter(has_all, sources)
  may_be_inherited <- length(sources) > 0
  labels <- if (may_be_inherited) names(game$dims) else player_labels(game)
  order <- name_order(given, labels, "The value of `costs`", !may_be_inherited, signal_doubt)
  is_source <- function(is_same) any(vapply(sources, is_same, NA, given))
  if (!is_source(identical) && is_source(setequal)) {
    signal_doubt(gne_condition(
      c("gne_odd_names", "message"),
      "`costs` returns values named ",
      listing(given),
      if (is.null(order)) {
        ", which are taken by position. To match them by name, name the players in `dims`.\n"
      } else {
        ", which are matched to the players. If the names only came along with `x`, use unname().\n"
      }
    ))
  }
  order
}
