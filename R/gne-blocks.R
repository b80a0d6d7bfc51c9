# A game's `vars`: the fields that they imply, and the way between the vector `x` and the blocks.

max_costates <- 3e7

# The fields of a game that say what its variables are. `owners` has each variable's player, or NA;
# `states` has for each player the positions in `x` that it anticipates.
block_fields <- function(vars) {
  vars <- check_vars(vars)
  joined <- function(part) unlist(lapply(vars, part), use.names = FALSE)
  or_na <- function(values, block) if (is.null(values)) rep(NA, length(block$lower)) else values
  players <- as.character(unique(joined(function(block) levels(block$owner))))
  states <- anticipated_states(vars, players)
  owners <- joined(function(block) {
    match(levels(block$owner), players)[as.integer(or_na(block$owner, block))]
  })
  start <- joined(function(block) or_na(block$start, block))
  integer <- joined(function(block) block$integer)
  list(
    dims = stats::setNames(tabulate(owners, length(players)), players),
    lower = joined(function(block) block$lower),
    upper = joined(function(block) block$upper),
    variables = unlist(Map(entry_labels, vars, names(vars)), use.names = FALSE),
    vars = vars,
    owners = owners,
    states = states,
    start = if (!all(is.na(start))) start,
    integer = if (any(integer)) integer
  )
}

check_vars <- function(vars) {
  if (!is.list(vars) || is.object(vars) || length(vars) == 0 || is.null(names(vars))) {
    stop_input("`vars` must be a named list of blocks, each made by gne_var().")
  }
  check_names(names(vars), "The names of `vars`")
  is_block <- vapply(vars, is_whole_block, NA)
  if (!all(is_block)) {
    stop_input("In `vars`, ", listing(names(vars)[!is_block]), " must be made by gne_var().")
  }
  check_size(sum(as.double(block_sizes(vars))), max_variables, "`vars` asks for", "variable")
  check_stages(vars)
  vars
}

# C++ trusts what is derived from a block, which may have been edited since gne_var() made it.
is_whole_block <- function(block) {
  if (!inherits(block, "gne_var") || !is.list(block) || !is.integer(block$shape)) {
    return(FALSE)
  }
  fits <- function(part, type) is.null(part) || (type(part) && length(part) == prod(block$shape))
  all(
    identical(lengths(block$index, use.names = FALSE), block$shape),
    lengths(block[c("lower", "upper", "integer")]) > 0,
    vapply(block[c("lower", "upper", "start")], fits, NA, is.double),
    fits(block$integer, is.logical),
    fits(block$owner, is.factor),
    !anyNA(block$owner)
  ) &&
    isTRUE(all(block$lower <= block$upper, levels(block$owner) %in% block$owner))
}

# Of blocks of variables or of outputs.
block_sizes <- function(blocks) vapply(blocks, function(block) as.integer(prod(block$shape)), 0L)

# For each block, its positions in `x`.
block_positions <- function(vars) {
  sizes <- block_sizes(vars)
  Map(function(end, size) end - size + seq_len(size), cumsum(sizes), sizes)
}

unowned_blocks <- function(vars) vars[vapply(vars, function(block) is.null(block$owner), NA)]

# Such as `q[coal, 17]`, or just the name for a lone number.
entry_labels <- function(block, name) {
  if (identical(block$shape, 1L) && is.null(block$labels[[1]])) {
    return(name)
  }
  crossed_labels(block$labels, block$shape, paste0(name, "["), "]")
}

block_labels <- function(blocks) {
  as.character(unlist(Map(entry_labels, blocks, names(blocks)), use.names = FALSE))
}

# Names for the entries of an array of constraints, such as "north, 17".
cell_names <- function(values) {
  if (sum(dim(values) > 1) <= 1) {
    return(entry_names(values))
  }
  if (any(lengths(dimnames(values)) > 0)) crossed_labels(dimnames(values), dim(values), "", "")
}

# Every combination of `labels`, the first varying fastest. An index without any is counted.
crossed_labels <- function(labels, shape, opening, closing) {
  crossed <- opening
  for (k in seq_along(shape)) {
    text <- if (is.null(labels[[k]])) seq_len(shape[k]) else labels[[k]]
    ends <- paste0(text, if (k == length(shape)) closing else ", ")
    crossed <- paste0(crossed, rep(ends, each = length(crossed)))
  }
  crossed
}

anticipated_states <- function(vars, players) {
  anticipating <- lapply(names(vars), function(name) {
    wanted <- vars[[name]]$anticipated_by
    if (isTRUE(wanted)) {
      return(seq_along(players))
    }
    if (!all(wanted %in% players)) {
      stop_input(
        "`anticipated_by` of the block `",
        name,
        "` names ",
        listing(setdiff(wanted, players)),
        ", who owns nothing.",
        if (length(players) > 0) paste0(" The players are ", listing(players), ".")
      )
    }
    match(wanted, players)
  })
  count <- sum(as.double(lengths(anticipating)) * block_sizes(vars))
  if (count > max_costates) {
    stop_input(
      "`anticipated_by` asks for more than the limit of ",
      counted(max_costates, "pair"),
      " of a player and a variable."
    )
  }
  if (count == 0) {
    return(NULL)
  }
  states <- rep(list(integer()), length(players))
  positions <- block_positions(vars)
  for (k in seq_along(vars)) {
    states[anticipating[[k]]] <- lapply(states[anticipating[[k]]], c, positions[[k]])
  }
  states
}

# The vector `x`, plain or traced, as a named list of blocks.
as_blocks <- function(vars, x) {
  end <- 0L
  lapply(vars, function(block) {
    values <- x[end + seq_along(block$lower)]
    end <<- end + length(block$lower)
    if (length(block$shape) == 1) {
      names(values) <- block$labels[[1]]
    } else {
      dim(values) <- block$shape
      dimnames(values) <- block$labels
    }
    values
  })
}

# The reverse, for a point that the user gave as the argument `name`. A block that is left out is
# NA.
from_blocks <- function(vars, blocks, name) {
  if (is.null(names(blocks)) || anyDuplicated(names(blocks))) {
    stop_input("`", name, "` must name each of its blocks once.")
  }
  if (!all(names(blocks) %in% names(vars))) {
    stop_input(
      "`",
      name,
      "` names ",
      listing(setdiff(names(blocks), names(vars))),
      ", but the blocks are ",
      listing(names(vars)),
      "."
    )
  }
  values <- lapply(names(vars), function(label) {
    given <- if (label %in% names(blocks)) as_input(blocks[[label]]) else NA
    what <- paste0("`", name, "$", label, "`")
    if (!holds_numbers(given)) {
      stop_input(what, " must be numeric.")
    }
    for_each_variable(given, vars[[label]], what)
  })
  as.double(unlist(values))
}

# A whole point from a list of blocks. A start may leave some to the solver.
point_of_blocks <- function(game, blocks, name) {
  x <- from_blocks(game$vars, blocks, name)
  if (name == "start") {
    x <- ifelse(is.na(x), .Call(C_game_default_start, game), x)
  }
  lacking <- setdiff(names(game$vars), names(blocks))
  if (name != "start" && length(lacking) > 0) {
    stop_input("`", name, "` lacks the block ", listing(lacking), ".")
  }
  if (!all(is.finite(x))) {
    first <- game$variables[match(FALSE, is.finite(x))]
    stop_input("`", name, "` must be finite, but `", first, "` is not.")
  }
  x
}

# `values`, of which there is one for each variable of `block`, as a plain vector in its order.
in_block_order <- function(values, block, what, ...) {
  order <- block_order(values, block, what, ...)
  as.vector(if (is.null(order)) values else values[order])
}

# What the entries of one index of `block` go by: their labels, and their owners if that index
# alone tells who owns a variable.
index_labels <- function(block, margin) {
  owners <- if (nlevels(block$owner) > 1) {
    stride <- prod(block$shape[seq_len(margin - 1)])
    along <- as.character(block$owner[1 + stride * (seq_len(block$shape[margin]) - 1)])
    if (all(rep(along, each = stride) == block$owner)) along
  }
  list(block$labels[[margin]], owners)
}

# For each variable of `block` the position in `values` of its value, or NULL to go by position.
block_order <- function(values, block, what, ...) {
  margins <- which(block$shape > 1)
  given <- which(dim(values) > 1)
  if (length(given) < 2) {
    delayedAssign("labels", {
      if (length(margins) == 1) index_labels(block, margins) else as.character(block$owner)
    })
    return(name_order(entry_names(values), labels, what, ...))
  }
  turn <- margin_order(values, given, block, margins)
  if (!identical(as.integer(dim(values)[given[turn]]), block$shape[margins])) {
    stop_input(
      what,
      " is ",
      paste(dim(values), collapse = " by "),
      ", but the block is ",
      paste(block$shape, collapse = " by "),
      "."
    )
  }
  orders <- Map(
    function(from, to) {
      order <- name_order(dimnames(values)[[from]], index_labels(block, to), what, ...)
      if (is.null(order)) TRUE else order
    },
    given[turn],
    margins
  )
  if (is.unsorted(turn) || !all(vapply(orders, isTRUE, NA))) {
    places <- aperm(array(seq_along(values), dim(values)[given]), turn)
    as.vector(do.call(`[`, c(list(places), orders)))
  }
}

# Which of the `given` margins of `values` stands for each of the block's `margins`: by the names
# of the indexes, else by their labels, else in turn.
margin_order <- function(values, given, block, margins) {
  is_order <- function(turn) length(turn) == length(given) && setequal(turn, seq_along(given))
  by_name <- match(names(block$index)[margins], names(dimnames(values))[given])
  if (is_order(by_name)) {
    return(by_name)
  }
  by_label <- vapply(margins, function(margin) {
    choices <- index_labels(block, margin)
    is_it <- function(text) length(text) > 0 && any(vapply(choices, setequal, NA, text))
    match(TRUE, vapply(dimnames(values)[given], is_it, NA))
  }, 0L)
  # A margin without labels is the one that is left.
  if (sum(is.na(by_label)) == 1) {
    by_label[is.na(by_label)] <- setdiff(seq_along(given), by_label)[1]
  }
  if (is_order(by_label)) unname(by_label) else seq_along(given)
}
