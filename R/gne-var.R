#' Describe a block of variables
#'
#' A block is a number, a vector or an array of variables, for the `vars` of [gne_game()]. Each of
#' its entries has an owner, so the variables can keep the order of your tables. A block with no
#' owner is set by its entry of `conditions`: it is a price, a state, or an unknown of a plain
#' complementarity problem.
#'
#' @section Prices and states:
#' A player takes a block with no owner as given, unless it is named in `anticipated_by`. Then it
#' knows how the block responds to its own choice: it moves the block too, and meets the block's
#' conditions as equalities, with its rivals' choices and the other blocks held. So a Cournot firm
#' anticipates the price, and a competitive one does not.
#'
#' Bounds on an anticipated block only keep the functions defined. An answer on one is not called
#' solved; a limit that players must respect belongs in `shared` or `constraints`.
#'
#' @param index A count or a vector of distinct labels, for a vector; or a named list of those, for
#'   an array with these `dimnames`. One number is a count, so give a lone label as text. A data
#'   frame of one column holds labels, even if it has one row. All blocks together may have 10
#'   million variables.
#' @param owner Character vector or factor of players' names, or `NULL` for no owner. Like `lower`,
#'   `upper`, `start` and `integer`, it has one value, one for each entry of the first index, or one
#'   for each variable. Values that are named after the labels, or after the owners, are matched to
#'   them. Numbers as owners become names.
#' @param lower,upper Numeric bounds. Equal bounds fix a variable.
#' @param start Numeric, or `NULL`: where to start when no other start is given. `NA` leaves a
#'   variable's start to the solver.
#' @param integer Logical: whether a variable takes whole values only.
#' @param anticipated_by For a block with no owner: a character vector of players' names, `TRUE` for
#'   all, or `NULL` for none.
#' @param stage 1, 2 or `NULL`: the variables of stage 1 are chosen first, by players who foresee
#'   the equilibrium of the rest. See [gne_stages].
#' @return An object of class `gne_var`.
#' @seealso [gne_game()], [gne_merge()]
#' @examples
#' plants <- data.frame(
#'   name = c("coal", "gas", "hydro", "solar"), firm = c("north", "south", "north", "fringe"),
#'   unit = c(30, 20, 5, 10), capacity = c(50, 50, 10, 15)
#' )
#' market <- gne_game(
#'   vars = list(
#'     q = gne_var(list(plant = plants$name, time = c("night", "day")), owner = plants$firm,
#'                 lower = 0, upper = plants$capacity),
#'     price = gne_var(list(time = c("night", "day")), anticipated_by = c("north", "south"))
#'   ),
#'   costs = function(x) tapply(rowSums(outer(-plants$unit, x$price, "+") * x$q), plants$firm, sum),
#'   conditions = function(x) list(price = colSums(x$q) - (c(70, 130) - x$price)),
#'   outputs = function(x) list(sales = sum(x$q)),
#'   maximize = TRUE
#' )
#' fit <- gne_solve(market)
#' fit$vars
#' fit$outputs
#'
#' # A complementarity problem: z >= 0, F(z) >= 0 and z * F(z) = 0.
#' problem <- gne_game(vars = list(z = gne_var(2, lower = 0)),
#'                     conditions = function(x) list(z = c(x$z[1]^3 - 8, sum(x$z))))
#' gne_solve(problem)$vars
#' @export
gne_var <- function(
  index = 1,
  owner = NULL,
  lower = -Inf,
  upper = Inf,
  start = NULL,
  integer = FALSE,
  anticipated_by = NULL,
  stage = NULL
) {
  block <- check_index(index)
  block$owner <- check_owner(owner, block)
  if (is.null(block$labels[[1]])) {
    refuse_mixed_orders(list(owner = owner, lower = lower, upper = upper, start = start))
  }
  block$lower <- block_bound(lower, block, "lower", -Inf)
  block$upper <- block_bound(upper, block, "upper", Inf)
  crossed <- match(TRUE, block$lower > block$upper)
  if (!is.na(crossed)) {
    stop_input("`lower` is above `upper` for entry `", entry_labels(block, "")[crossed], "`.")
  }
  block$start <- block_start(start, block)
  if (!is.logical(integer) || anyNA(integer)) {
    stop_input("`integer` must be TRUE or FALSE.")
  }
  block$integer <- for_each_variable(integer, block, "`integer`")
  block$anticipated_by <- check_anticipated_by(anticipated_by, block)
  block$stage <- check_stage(stage, block)
  structure(block, class = "gne_var")
}

# A block's `index` holds the values of each index as the user gave them, `labels` their text or
# NULL for a count, and `shape` their numbers.
check_index <- function(index) {
  if (!is.list(index)) {
    index <- list(index = index)
  }
  if (is.data.frame(index) && length(index) > 1) {
    stop_input(
      "`index` is a data frame with several columns. Give the one that labels its rows, or for an ",
      "array a list with the distinct labels of each index."
    )
  }
  is_table <- is.data.frame(index)
  index <- as.list(with_plain_integers(index))
  if (length(index) == 0 || is.null(names(index))) {
    stop_input("`index` must be a count, a vector of labels, or a named list of those.")
  }
  check_names(names(index), "The names of `index`")
  is_count <- vapply(index, function(entry) is.numeric(entry) && length(entry) == 1, NA)
  is_count <- is_count & !is_table
  index[is_count] <- lapply(index[is_count], function(count) {
    seq_len(check_number(count, "index", 1, max_variables, whole = TRUE))
  })
  check_size(prod(lengths(index)), max_variables, "`index` asks for", "variable")
  index[!is_count] <- lapply(index[!is_count], index_values)
  labels <- Map(function(entry, counts) if (!counts) as_labels(entry), index, is_count)
  for (text in labels) {
    check_names(text, "The labels of `index`")
  }
  list(index = index, labels = labels, shape = lengths(index, use.names = FALSE))
}

index_values <- function(values) {
  if (!is.atomic(values) || length(values) == 0 || length(dim(values)) > 1) {
    stop_input("Each index in `index` must be a count or a vector of labels.")
  }
  dim(values) <- NULL
  unname(values)
}

# as.character() would write 100000 as "1e+05".
as_labels <- function(values) {
  is_whole <- is.numeric(values) && !is.object(values) &&
    isTRUE(all(values == round(values) & abs(values) < 1e15))
  if (is_whole) sprintf("%.0f", values) else as.character(values)
}

# `values` spread over the block, as a plain vector. `what` is how messages call them.
for_each_variable <- function(values, block, what) {
  size <- prod(block$shape)
  if (length(values) == 1) {
    # A lone name may have come along with the value, but a label means that entry alone.
    is_named <- size > 1 && !is.null(names(values)) && what != "`owner`"
    if (is_named && names(values) %in% unlist(index_labels(block, 1))) {
      stop_input(what, " names one entry, but one value goes to them all; give one for each.")
    }
    return(rep_len(as.vector(values), size))
  }
  if (length(values) == size) {
    return(in_block_order(values, block, what))
  }
  if (length(values) != block$shape[1]) {
    stop_input(
      what,
      " has ",
      counted(length(values), "value"),
      ", but needs 1, or ",
      if (size > block$shape[1]) paste0(block$shape[1], " for `", names(block$index)[1], "`, or "),
      size,
      " for the variables."
    )
  }
  rep_len(in_order_of(values, index_labels(block, 1), what), size)
}

check_owner <- function(owner, block) {
  if (is.null(owner)) {
    return(NULL)
  }
  if (!is.character(owner) && !is.factor(owner) && !is.numeric(owner)) {
    stop_input("`owner` must be players' names, or NULL.")
  }
  text <- as_labels(owner)
  if (anyNA(text) || !all(nzchar(text))) {
    stop_input("`owner` must not be NA or empty. What has no owner needs a block of its own.")
  }
  players <- unique(text)
  numbers <- structure(match(text, players), dim = dim(owner), dimnames = dimnames(owner))
  if (is.null(dim(owner))) {
    names(numbers) <- names(owner)
  }
  numbers <- for_each_variable(numbers, block, "`owner`")
  first_seen <- unique(numbers)
  structure(match(numbers, first_seen), levels = players[first_seen], class = "factor")
}

block_bound <- function(bound, block, name, none) {
  if (is.null(bound)) {
    bound <- none
  }
  bound <- as_input(bound)
  if (!is.numeric(bound) || anyNA(bound) || any(bound == -none)) {
    stop_input("`", name, "` must be numbers, and not NA or ", -none, ".")
  }
  as.double(for_each_variable(bound, block, paste0("`", name, "`")))
}

block_start <- function(start, block) {
  if (is.null(start)) {
    return(NULL)
  }
  start <- as_input(start)
  if (!holds_numbers(start) || any(is.infinite(start))) {
    stop_input("`start` must be finite numbers or NA.")
  }
  clamp(as.double(for_each_variable(start, block, "`start`")), block$lower, block$upper)
}

check_anticipated_by <- function(players, block) {
  if (length(players) == 0 || isFALSE(players)) {
    return(NULL)
  }
  if (!is.null(block$owner)) {
    stop_input("`anticipated_by` is for a block with no `owner`, which its condition sets.")
  }
  if (any(block$lower == block$upper)) {
    stop_input(
      "A block with `anticipated_by` cannot be fixed by equal bounds, as an answer must lie ",
      "between them. Fix the entry by its condition."
    )
  }
  if (isTRUE(players)) {
    return(TRUE)
  }
  if (!is.atomic(players) || is.logical(players) || anyNA(players)) {
    stop_input("`anticipated_by` must be players' names, TRUE or NULL.")
  }
  unique(as_labels(players))
}

#' @rdname gne_var
#' @param x A `gne_var`.
#' @param ... Not used.
#' @export
print.gne_var <- function(x, ...) {
  print_wrapped(paste0("A block of ", block_text(x), "."))
  invisible(x)
}

print_blocks <- function(vars) {
  if (length(vars) > 0) {
    describe <- function(shown) {
      paste0(encodeString(names(shown)), ": ", vapply(shown, block_text, ""))
    }
    writeLines("  Blocks:")
    print_wrapped(first_few(vars, describe, most = 12), indent = 4, exdent = 6)
  }
}

block_text <- function(block) {
  players <- function(names) toString(encodeString(first_few(names, most = 4)))
  paste0(
    counted(length(block$lower), "variable"),
    if (length(block$shape) > 1) paste0(" (", paste(names(block$index), collapse = " by "), ")"),
    if (is.null(block$owner)) " with no owner" else paste(" of", players(levels(block$owner))),
    if (!is.null(block[["stage"]])) paste(", in stage", block$stage),
    if (isTRUE(block$anticipated_by)) ", anticipated by all",
    if (is.character(block$anticipated_by)) paste(", anticipated by", players(block$anticipated_by))
  )
}
