#' Describe a game by a table of payoffs
#'
#' Each player has finitely many actions, and may choose among them at random. The game's variables
#' are the probabilities of the actions, in one block for each player, and its payoffs are the
#' expected ones. It is an ordinary [gne_game()], so every other function takes it.
#'
#' Every table has an equilibrium, and [gne_solve()] finds one by following a path that ends at one:
#' that of Lemke and Howson for two players, and otherwise that of logit equilibria.
#'
#' For two players, [gne_enumerate()] lists every extreme equilibrium, and its list is complete up
#' to about 16 actions each; more need more `effort`. Ties can make a continuum of equilibria, which
#' is one `component`: its rows are its corners. Payoffs that differ by less than 1e-10 of their
#' range may be taken for a tie. With more players a list is complete only for small tables.
#'
#' @section Logit equilibria:
#' With `lambda`, players make mistakes: each action is played with a probability in proportion to
#' `exp(lambda * payoff)`, where the payoff is expected against the rivals' probabilities (McKelvey
#' and Palfrey 1995). At 0 all actions are equally likely, and as `lambda` grows play nears a Nash
#' equilibrium. `lambda` is a parameter of the game, for [gne_sweep()] to trace and
#' [gne_calibrate()] to fit. With no start, [gne_solve()] gives the equilibrium on the branch that
#' begins at equal chances (Turocy 2005). A player's "gain" in such a game is the squared distance
#' of its probabilities from its logit response, times the range of its payoffs.
#'
#' @section Limits:
#' A table may have 4 million payoffs in all, and a player 2,000 actions.
#'
#' @param payoffs A list with a numeric array for each player, whose names are the players'. Each
#'   array has a dimension for each player, in that order, and `dimnames` name the actions. Labelled
#'   dimensions may come in any order. Or a data frame with a column for each player and a row for
#'   each profile of actions, in any order. Its columns are matched to those of `actions` by the
#'   players' names, such as `her` or `pay_her`, and otherwise by position.
#' @param actions For a data frame of `payoffs`, a data frame with the same rows and a column for
#'   each player, named after it, that says what it plays. Actions are in the order of a factor's
#'   levels, or else sorted. For arrays, `NULL` or a list of each player's labels.
#' @param lambda Number, 0 or more: the precision of logit choice. Or `NULL`, for Nash equilibria.
#' @param maximize Logical: `FALSE` if the table holds costs.
#' @return A `gne_game` of class `gne_table`.
#' @references
#' Lemke, C. E. and Howson, J. T. (1964). Equilibrium points of bimatrix games. *Journal of the
#' Society for Industrial and Applied Mathematics*, 12, 413-423.
#'
#' McKelvey, R. D. and Palfrey, T. R. (1995). Quantal response equilibria for normal form games.
#' *Games and Economic Behavior*, 10, 6-38.
#'
#' Turocy, T. L. (2005). A dynamic homotopy interpretation of the logistic quantal response
#' equilibrium correspondence. *Games and Economic Behavior*, 51, 243-263.
#' @seealso [gne_mixed()], for mixed strategies over continuous choices.
#' @examples
#' moves <- list(firm = c("comply", "cheat"), agency = c("trust", "inspect"))
#' payoffs <- list(firm = array(c(0, 4, 0, -6), c(2, 2), moves),
#'                 agency = array(c(0, -4, -1, 1), c(2, 2), moves))
#' gne_solve(gne_table(payoffs))
#'
#' # The same from a row for each profile, and with mistakes.
#' rows <- expand.grid(moves)
#' noisy <- gne_table(data.frame(lapply(payoffs, c)), rows, lambda = 0.5)
#' gne_solve(noisy)$vars
#' @export
gne_table <- function(payoffs, actions = NULL, lambda = NULL, maximize = TRUE) {
  if (missing(payoffs)) {
    stop_input("`payoffs` is missing: give an array or a column of payoffs for each player.")
  }
  sign <- if (check_flag(maximize, "maximize")) 1 else -1
  if (!is.null(lambda)) {
    lambda <- check_number(lambda, "lambda", 0, 1e12)
  }
  by_profile <- is.data.frame(payoffs) || is.data.frame(actions)
  table <- if (by_profile) table_of_rows(payoffs, actions) else table_of_arrays(payoffs, actions)
  check_payoffs(table)
  players <- names(table$actions)
  functions <- table_functions(own_action_first(table, sign), sign)
  game <- gne_game(
    vars = Map(probability_block, table$actions, table$labelled, players, !is.null(lambda)),
    costs = if (is.null(lambda)) functions$expected else functions$logit,
    equalities = if (is.null(lambda)) functions$total,
    params = if (!is.null(lambda)) list(lambda = lambda),
    maximize = maximize
  )
  class(game) <- c("gne_table", class(game))
  game
}

# Where probabilities must sum to 1, an upper bound would only make their prices ambiguous.
probability_block <- function(actions, is_labelled, player, is_logit) {
  index <- list(action = if (is_labelled) actions else length(actions))
  gne_var(index, player, 0, if (is_logit) 1 else Inf, start = 1 / length(actions))
}

# For each player, a matrix of what it maximises, with its own actions in the rows.
own_action_first <- function(table, sign) {
  shape <- lengths(table$actions, use.names = FALSE)
  lapply(seq_along(shape), function(i) {
    matrix(sign * aperm(array(table$payoffs[[i]], shape), c(i, seq_along(shape)[-i])), shape[i])
  })
}

# The functions of the game. They are saved with it, so they call nothing of this package.
table_functions <- function(payoffs, sign) {
  by_player <- function(x, value) {
    worth <- function(i) {
      joint <- Reduce(function(a, b) c(outer(a, b)), x[-i], 1)
      c(payoffs[[i]] %*% joint)
    }
    values <- unlist(lapply(seq_along(x), function(i) value(unname(x[[i]]), worth(i), i)))
    names(values) <- names(x)
    sign * values
  }
  # This form is smooth, and does not overflow.
  log_sum_exp <- function(values) {
    while (length(values) > 1) {
      half <- seq_len(length(values) %/% 2)
      a <- values[half]
      b <- values[length(half) + half]
      values <- c(a - stats::plogis(a - b, log.p = TRUE), values[-seq_len(2 * length(half))])
    }
    values
  }
  stakes <- vapply(payoffs, function(own) diff(range(own)), 0)
  stakes[stakes == 0] <- 1
  list(
    expected = function(x) by_player(x, function(own, worth, i) sum(own * worth)),
    total = function(x, i) sum(x[[i]]) - 1,
    # A player's best choice is its logit response, and there this is its expected payoff.
    logit = function(x, p) {
      by_player(x, function(own, worth, i) {
        appeal <- p$lambda * (worth - worth[1])
        response <- exp(appeal - log_sum_exp(appeal))
        sum(response * worth) - stakes[i] * sum((own - response)^2)
      })
    }
  )
}

is_table <- function(game) inherits(game, "gne_table")

table_payoffs <- function(game) get("payoffs", environment(game$costs))

check_lambda <- function(game) {
  if (is_table(game) && !is.null(game$params)) check_number(game$params$lambda, "lambda", 0, 1e12)
}

# The price of a player's probabilities summing to 1 is its expected payoff.
with_table_values <- function(game, x) {
  c(x, (if (game$maximize) 1 else -1) * unname(game$costs(as_blocks(game$vars, x))))
}

has_polytopes <- function(game) is_table(game) && length(game$dims) == 2 && is.null(game$params)

# Each extreme equilibrium is judged as any other answer is.
list_table_equilibria <- function(game, tol, time_limit, effort) {
  most_rows <- 10000L
  found <- .Call(C_table_extreme_equilibria, table_payoffs(game), most_rows, effort, time_limit)
  options <- solve_options(tol = tol, verbose = FALSE)
  points <- if (is.null(found)) list() else found$points
  solutions <- lapply(points, function(x) {
    .Call(C_game_solve, game, with_table_values(game, x), options)
  })
  holds <- vapply(seq_along(points), function(k) {
    solutions[[k]]$converged && max(abs(solutions[[k]]$x - points[[k]])) < 1e-6
  }, NA)
  complete <- isTRUE(found$complete) && all(holds)
  if (!complete) {
    warn_of_early_end(if (is.null(found)) {
      "`time_limit` was reached"
    } else if (length(points) == most_rows) {
      "the list reached its limit of 10,000 rows"
    } else {
      "the table is too large for the `effort` allowed, or too close to ties for its digits"
    })
  }
  component <- as.integer(found$component)
  is_alone <- !component %in% component[duplicated(component)]
  isolated <- ifelse(is_alone & !complete, NA, is_alone)
  rows <- list(solutions = solutions, component = component, isolated = isolated)
  equilibria_result(game, lapply(rows, `[`, holds), complete)
}

#' @rdname gne_table
#' @param x A `gne_table`.
#' @param ... Not used.
#' @export
print.gne_table <- function(x, ...) {
  check_game(x)
  kind <- paste0("A table of ", cost_word(x), "s for ", counted(length(x$dims), "player"))
  writeLines(paste0(kind, if (!is.null(x$params)) {
    paste(", who choose by logit with lambda =", format(x$params$lambda))
  }, "."))
  shown <- x$vars[shown_rows(length(x$vars), 10)]
  actions <- vapply(shown, function(block) toString(first_few(action_labels(block))), "")
  print_columns(list(player = names(shown), actions = actions), length(x$vars), "player", 5)
  invisible(x)
}

action_labels <- function(block) as.character(block$index[[1]])

# The part of a printed solution that says what each player plays.
print_actions <- function(solution, digits, rows) {
  game <- solution$game
  owner <- variable_owners(game)
  played <- which(without_rounding(solution$x) > 0)
  shown <- played[shown_rows(length(played), 2 * rows)]
  is_first <- !duplicated(owner[shown])
  columns <- list(player = ifelse(is_first, names(game$dims)[owner[shown]], NA))
  costs <- format_each(without_rounding(solution$costs)[owner[shown]], digits)
  columns[[cost_word(game)]] <- ifelse(is_first, costs, NA)
  columns$action <- unlist(lapply(game$vars, action_labels), use.names = FALSE)[shown]
  columns$probability <- unname(solution$x[shown])
  writeLines("")
  print_columns(columns, length(played), "action", digits)
}
