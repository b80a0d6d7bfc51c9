#' Show a game
#'
#' `print()` gives the size of a game, its constraints, its parameters and how it is differentiated.
#' `summary()` adds a row for each player.
#'
#' @param x,object A `gne_game`; for the last `print()` method, its summary.
#' @inheritParams gne_solution
#' @param ... Not used.
#' @return `print()` returns its argument invisibly. `summary()` returns a list of class
#'   `summary.gne_game`:
#' \describe{
#'   \item{`players`}{A data frame with each `player`, its numbers of `variables`, finite `bounds`,
#'     `constraints` and `equalities`, and its `weight`.}
#'   \item{`shared`, `shared_equalities`}{Their numbers.}
#'   \item{`params`, `maximize`, `vars`}{As in the game.}
#'   \item{`derivatives`}{`"exact"` or `"numerical"`.}
#' }
#' If the functions fail at the default start, the numbers of constraints and `derivatives` are not
#' known until a solve gives another, and are `NA`.
#' @seealso [gne_game()], [plot.gne_game()]
#' @examples
#' game <- gne_game(c(north = 1, south = 1), function(x, i, p) x[i] * (i + sum(x) - 12),
#'                  lower = 0, shared = function(x, p) sum(x) - p$cap, params = list(cap = 5))
#' game
#' summary(game)
#' @export
print.gne_game <- function(x, digits = 5, ...) {
  print_game_outline(summary(x), check_digits(digits))
  invisible(x)
}

#' @rdname print.gne_game
#' @export
summary.gne_game <- function(object, ...) {
  check_game(object)
  shape <- game_shape(object)
  owners <- variable_owners(object)
  bounded <- c(owners[is.finite(object$lower)], owners[is.finite(object$upper)])
  structure(
    list(
      players = list2DF(list(
        player = player_ids(object),
        variables = unname(object$dims),
        bounds = tabulate(bounded, length(object$dims)),
        constraints = shape$constraints,
        equalities = shape$equalities,
        weight = object$weights
      )),
      shared = shape$shared,
      shared_equalities = shape$shared_equalities,
      params = object$params,
      maximize = object$maximize,
      derivatives = shape$derivatives,
      vars = object[["vars"]],
      integer = object[["integer"]]
    ),
    class = "summary.gne_game"
  )
}

#' @rdname print.gne_game
#' @export
print.summary.gne_game <- function(x, digits = 5, rows = 12, ...) {
  shown <- shown_rows(nrow(x$players), rows)
  print_game_outline(x, check_digits(digits))
  writeLines("")
  print_columns(lapply(x$players, `[`, shown), nrow(x$players), "player", digits)
  invisible(x)
}

# The numbers of constraints of each kind, and the kind of derivatives.
game_shape <- function(game) {
  shape <- as_trial(.Call(C_game_shape, game))
  if (!has_failed(shape)) {
    return(shape)
  }
  unknown <- function(role, size) rep(if (is.null(game[[role]])) 0L else NA_integer_, size)
  sizes <- c(rep(length(game$dims), 2), 1, 1)
  c(Map(unknown, constraint_roles, sizes), derivatives = NA_character_)
}

print_game_outline <- function(outline, digits) {
  players <- outline$players
  counts <- c(
    bound = sum(players$bounds),
    "own constraint" = sum(players$constraints),
    "own equation" = sum(players$equalities),
    "shared constraint" = outline$shared,
    "shared equation" = outline$shared_equalities
  )
  counts <- counts[!counts %in% 0]
  limits <- Map(
    function(count, noun) if (is.na(count)) paste0(noun, "s") else counted(count, noun),
    counts,
    names(counts)
  )
  lines <- list(
    Players = if (is.character(players$player)) first_few(players$player),
    Goal = if (outline$maximize) "each maximises its payoff" else "each minimises its cost",
    "Subject to" = if (length(limits) > 0) unlist(limits) else "nothing",
    Integers = if (has_integers(outline)) counted(sum(outline$integer), "variable"),
    Weights = if (any(players$weight != 1)) first_few(players$weight, format_each, digits),
    Parameters = if (length(outline$params) > 0) first_few(outline$params, parameter_text, digits),
    Derivatives = if (!is.na(outline$derivatives)) outline$derivatives
  )
  vars <- outline[["vars"]]
  size <- if (is.null(vars)) sum(players$variables) else sum(block_sizes(vars))
  writeLines(paste0(sub("^a", "A", game_title(nrow(players), size)), "."))
  if (nrow(players) == 0) {
    lines[c("Goal", "Subject to")] <- NULL
  }
  lines <- lines[lengths(lines) > 0]
  headings <- format(paste0("  ", names(lines), ":"))
  for (k in seq_along(lines)) {
    items <- encodeString(lines[[k]])
    commas <- rep(c(",", ""), c(length(items) - 1, 1))
    blanks <- rep(strrep(" ", nchar(headings[k])), length(items))
    cat(paste0(items, commas), fill = TRUE, labels = c(headings[k], blanks))
  }
  print_blocks(vars)
}

parameter_text <- function(params, digits) {
  describe <- function(entry) {
    if (!is_parameter_vector(entry)) {
      return(paste0("<", class(entry)[1], ">"))
    }
    if (!length(entry) %in% 1:5 || is.array(entry)) {
      return(paste0("<", counted(length(entry), "number"), ">"))
    }
    text <- toString(format_each(entry, digits))
    if (length(entry) > 1) paste0("(", text, ")") else text
  }
  paste(names(params), "=", vapply(params, describe, ""))
}
