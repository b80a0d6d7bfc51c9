# Games with integer variables: their arguments, and what does not apply to them.

check_integer <- function(integer, game) {
  if (is.null(integer)) {
    return(NULL)
  }
  size <- sum(game$dims)
  if (is.logical(integer)) {
    integer <- in_variable_order(integer, game, "`integer`")
  }
  if (!is.logical(integer) || anyNA(integer) || !length(integer) %in% c(1, size)) {
    stop_input(
      "`integer` must be TRUE, FALSE, or one of those for each of the ",
      counted(size, "variable"),
      "."
    )
  }
  if (any(integer)) rep_len(integer, size)
}

# Further from 0 than this, a bound leaves too few digits to count by.
largest_whole <- 1e15

# The fields of a game, with the bounds of its integer variables moved in to whole numbers.
with_whole_bounds <- function(shape) {
  whole <- which(as.logical(shape[["integer"]]))
  if (length(whole) == 0) {
    return(shape)
  }
  refuse <- function(is_bad, ...) {
    if (any(is_bad)) {
      stop_input("The integer variable ", listing(variable_names(shape)[whole[is_bad][1]]), ...)
    }
  }
  refuse(is.na(shape[["owners"]][whole]), " has no `owner`; a condition cannot set a whole number.")
  # A bound such as 0.3 / 0.1 stands for the whole number that it just misses.
  round_up <- function(bound) {
    is_near <- abs(bound - round(bound)) <= 4 * .Machine$double.eps * abs(bound)
    ifelse(is.infinite(bound) | is_near, round(bound), ceiling(bound)) + 0
  }
  shape$lower[whole] <- lower <- round_up(shape$lower[whole])
  shape$upper[whole] <- upper <- 0 - round_up(-shape$upper[whole])
  refuse(lower > upper, " has no whole number between `lower` and `upper`.")
  refuse(pmax(lower, -upper) > largest_whole, " must be able to lie within 1e15 of 0.")
  shape
}

has_integers <- function(game) !is.null(game[["integer"]])

# `what` needs choices that respond smoothly.
refuse_integers <- function(game, what) {
  if (has_integers(game)) {
    stop_input(
      what,
      " does not apply to a game with `integer` variables. Make them continuous, or fix them by ",
      "equal bounds; gne_solve(), gne_enumerate() and gne_sweep() take the game as it is."
    )
  }
}

# The same solution, of the game in which the integer variables are held where they are.
with_integers_held <- function(solution) {
  game <- solution$game
  fields <- unclass(game)
  held <- function(bound, x, integer) replace(bound, integer, x[integer])
  if (is.null(game[["vars"]])) {
    fields$lower <- held(game$lower, solution$x, game$integer)
    fields$upper <- held(game$upper, solution$x, game$integer)
  } else {
    hold_block <- function(block, positions) {
      block$lower <- held(block$lower, solution$x[positions], block$integer)
      block$upper <- held(block$upper, solution$x[positions], block$integer)
      block$integer[] <- FALSE
      block
    }
    fields$vars <- Map(hold_block, game$vars, block_positions(game$vars))
  }
  fields$integer <- NULL
  solution$game <- suppressMessages(new_game(fields), classes = "gne_numerical_derivatives")
  message(gne_condition(
    c("gne_integers_held", "message"),
    "The integer variables are held fixed. A larger change in a parameter may make them jump.\n"
  ))
  solution
}
