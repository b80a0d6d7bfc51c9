# Checks of the arguments of the gne_* functions. Each error names its argument.

max_variables <- 1e7

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

# NA alone is logical.
holds_numbers <- function(part) is.numeric(part) || (is.logical(part) && all(is.na(part)))

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    stop_input("`", name, "` must be TRUE or FALSE.")
  }
  isTRUE(value)
}

check_number <- function(value, name, lowest, highest, whole = FALSE) {
  value <- as_input(value)
  if (!is_number(value) || value < lowest || value > highest || (whole && value != round(value))) {
    stop_input(
      "`",
      name,
      "` must be one ",
      if (whole) "whole ",
      "number from ",
      lowest,
      " to ",
      highest,
      "."
    )
  }
  as.double(value)
}

# `chosen` as text. `hint` is how the message lists the `known` choices.
check_choices <- function(chosen, name, known, hint = listing(known, 12), several = TRUE) {
  if (is.factor(chosen)) {
    chosen <- as.character(chosen)
  }
  is_counted_right <- length(chosen) == 1 || (several && length(chosen) > 1)
  if (!is.character(chosen) || !is_counted_right || !all(chosen %in% known)) {
    unknown <- if (is.character(chosen)) setdiff(chosen, known)
    stop_input(
      paste0("`", name, "` must ", if (several) "name some of " else "be one of "),
      hint,
      if (length(unknown) > 0) paste("; it has", listing(unknown)),
      "."
    )
  }
  chosen
}

check_choice <- function(chosen, name, known) check_choices(chosen, name, known, several = FALSE)

# `asked` says which argument asks for the `count` things called `noun`.
check_size <- function(count, limit, asked, noun) {
  if (count > limit) {
    stop_input(asked, " more than the limit of ", counted(limit, noun), ".")
  }
}

refuse_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  named <- setdiff(...names(), c("", NA))
  if (length(named) > 0) {
    stop_input("There is no argument ", listing(named), ".")
  }
  stop_input("Too many arguments were given by position; options need their names.")
}

check_names <- function(labels, what) {
  if (anyNA(labels) || !all(nzchar(labels)) || anyDuplicated(labels)) {
    stop_input(what, " must be distinct and not empty.")
  }
}

check_dims <- function(dims) {
  dims <- as_input(dims)
  if (!is.numeric(dims) || length(dims) == 0) {
    stop_input("`dims` must be a numeric vector with the number of variables of each player.")
  }
  size <- if (length(dims) > max_variables) Inf else sum(as.double(dims), na.rm = TRUE)
  check_size(max(0, size, na.rm = TRUE), max_variables, "`dims` asks for", "variable")
  if (anyNA(dims) || min(dims) < 1 || any(dims != as.integer(dims))) {
    stop_input("`dims` must hold whole numbers of at least 1.")
  }
  players <- if (length(dims) > 1) entry_names(dims) else names(dims)
  if (!is.null(players)) {
    check_names(players, "The names of `dims`")
  }
  stats::setNames(as.integer(dims), players)
}

# `game` needs only `dims` and `variables`.
check_bound <- function(bound, name, none, game) {
  size <- sum(game$dims)
  if (is.null(bound)) {
    return(rep(none, size))
  }
  bound <- as_input(bound)
  if (is.numeric(bound)) {
    bound <- in_variable_order(bound, game, paste0("`", name, "`"))
  }
  if (!is.numeric(bound) || !length(bound) %in% c(1, size)) {
    stop_input(
      "`",
      name,
      "` must be NULL, one number, or one for each of the ",
      counted(size, "variable"),
      "."
    )
  }
  if (anyNA(bound) || any(bound == -none)) {
    stop_input("`", name, "` must not hold NA or ", -none, ".")
  }
  rep_len(as.double(bound), size)
}

check_weights <- function(weights, game) {
  dims <- game$dims
  weights <- as_input(weights)
  if (is.null(weights)) {
    return(rep(1, length(dims)))
  }
  if (
    !is.numeric(weights) ||
      length(weights) != length(dims) ||
      !all(is.finite(weights) & weights > 0)
  ) {
    stop_input(
      "`weights` must be ",
      counted(length(dims), "positive number"),
      ", one for each player."
    )
  }
  as.double(in_order_of(weights, player_labels(game), "`weights`"))
}

check_variables <- function(variables, size) {
  if (is.null(variables)) {
    return(NULL)
  }
  if (is.factor(variables)) {
    variables <- as.character(variables)
  }
  if (!is.character(variables) || length(variables) != size) {
    stop_input("`variables` must be ", counted(size, "name"), ", one for each variable.")
  }
  check_names(variables, "`variables`")
  as.vector(variables)
}

check_function <- function(f, role, has_params) {
  passed <- role_arguments(role, has_params)
  delayedAssign("usage", paste0("`", role, "` must be a function(", toString(passed), ")"))
  if (!is.function(f)) {
    stop_input(usage, ".")
  }
  if (!is.primitive(f)) {
    check_arity(f, role, passed, usage)
  }
}

check_arity <- function(f, role, passed, usage) {
  has_params <- "p" %in% passed
  accepted <- formals(f)
  if (length(accepted) < length(passed) && !"..." %in% names(accepted)) {
    hint <- if (has_params) "; with `params`, every function gets them as its last argument"
    if (role == "cost" && !has_params) {
      hint <- "; for all the costs at once, use `costs`"
    }
    stop_input(usage, hint, ".")
  }
  extra <- accepted[-seq_along(passed)]
  if (length(extra) == 0) {
    return(invisible())
  }
  needed <- names(extra)[vapply(
    extra,
    function(default) identical(default, formals(identity)$x),
    NA
  )]
  needed <- intersect(setdiff(needed, "..."), all.names(body(f)))
  if (length(needed) > 0 && !"missing" %in% all.names(body(f))) {
    stop_input(
      usage,
      ", but it also needs ",
      listing(needed),
      if (!has_params) "; are `params` missing?" else "."
    )
  }
}

# A value for every variable of the game, from a vector or a solution.
check_point <- function(game, x, name) {
  if (is_bare_point(game, x)) {
    return(x)
  }
  if (inherits(x, "gne_solution")) {
    is_alike <- identical(check_solution(x, name)$game$variables, game$variables)
    x <- if (is_alike && is.null(game$variables)) as.vector(x$x) else x$x
  }
  x <- as_input(x, is_table = TRUE)
  if (is.data.frame(x) && nrow(x) == 1) {
    x <- unlist(x)
  }
  is_blocks <- is.list(x) && !is.null(game[["vars"]])
  if (is_blocks) point_of_blocks(game, x, name) else point_of_vector(game, x, name)
}

# The usual start. Checking it for names and blocks would take as long as solving a small game.
is_bare_point <- function(game, x) {
  size <- length(.subset2(game, "lower"))
  is.double(x) && is.null(attributes(x)) && length(x) == size && all(is.finite(x))
}

# A list of points from the matrix or data frame `starts`, which has one in each row.
check_start_rows <- function(game, starts) {
  starts <- as.matrix(as_input(starts, is_table = TRUE))
  size <- length(game$lower)
  if (!is.numeric(starts) || ncol(starts) != size) {
    stop_input("`starts` must have ", counted(size, "numeric column"), ", one for each variable.")
  }
  lapply(seq_len(nrow(starts)), function(row) check_point(game, starts[row, ], "starts"))
}

point_of_vector <- function(game, x, name) {
  size <- length(game$lower)
  x <- as_input(x)
  if (!is.numeric(x) || length(x) != size) {
    stop_input(
      "`",
      name,
      "` must be a solution or a numeric vector of length ",
      size,
      if (is.numeric(x)) paste0(", not ", length(x)),
      "."
    )
  }
  if (!all(is.finite(x))) {
    stop_input("`", name, "` must be finite, but entry ", which(!is.finite(x))[1], " is not.")
  }
  # A start may well come from a game with some other variables.
  as.double(in_variable_order(x, game, paste0("`", name, "`"), strict = name != "start"))
}
