#' Show and extract a solution
#'
#' `print()` shows each player's strategy and cost, any blocks with no owner, any outputs, and the
#' binding constraints with their prices.
#' `summary()` has a row for each variable. Both print only the first rows of a large game.
#' Rounding errors print as 0: a variable or cost below 1e-14 times the largest, and a price below
#' 1e-12 times the largest price, or the largest cost over the largest variable.
#'
#' A price is the rate at which a player's cost would fall, or its payoff rise, if the constraint
#' were loosened and its rivals stayed put. With `weights`, player `i` pays the price of a shared
#' constraint divided by `weights[i]`. The constraints listed as binding are all equalities, the
#' inequalities with a positive price, and the bounds that a variable is on.
#'
#' @param x,object A `gne_solution`; for the last `print()` method, its summary.
#' @param digits Whole number: the significant digits to print.
#' @param rows Whole number, or `Inf`: the most rows to print of each table.
#' @param row.names Character vector of row names, or `NULL`.
#' @param optional,... Not used.
#' @inheritParams gne_tables
#' @return `print()` returns its argument invisibly, and `coef()` the named vector of variables.
#'
#' `as.data.frame()` returns a row for each variable, with its `player` (a name, or else a number),
#' its name `variable`, its `value`, the `bound` it is on (`"lower"`, `"upper"`, `"fixed"` or `NA`),
#' that bound's `price`, and the player's `cost`, which is a payoff if the game maximises. A game
#' with `vars` adds the `block` and its indexes. [gne_tables] has the tables of other results.
#'
#' `summary()` returns a list of class `summary.gne_solution` with the solution's `converged`,
#' `status`, `message`, `stable`, `iterations`, `residual` and `derivatives`, any `outputs`, the
#' game's `maximize`, and three data frames:
#' \describe{
#'   \item{`players`}{Each `player`, its number of `variables` and its `cost`.}
#'   \item{`strategies`}{The result of `as.data.frame()`.}
#'   \item{`binding`}{A row for each binding constraint: its `kind`, named as in `multipliers`; its
#'     `player`, or `NA` if it is shared; its `index` in what that function returns or, for a bound,
#'     in `x`; and its `price`. The summary's `binding_names` has the name of each, or `NA`.}
#' }
#' @seealso [gne_solve()], [plot.gne_solution()]
#' @examples
#' game <- gne_game(c(north = 1, south = 1), function(x, i) x[i] * (i + sum(x) - 12),
#'                  lower = 0, shared = function(x) sum(x) - 5)
#' fit <- gne_solve(game)
#' fit
#' summary(fit)$binding
#' coef(fit)
#' as.data.frame(fit)
#' @name gne_solution
NULL

#' @rdname gne_solution
#' @export
print.gne_solution <- function(x, digits = 5, rows = 10, ...) {
  x <- check_solution(x, "x")
  game <- x$game
  check_digits(digits)
  shown <- shown_rows(length(game$dims), rows)
  print_verdict(x, player_ids(game), length(x$x))
  if (is_table(game)) {
    print_actions(x, digits, rows)
    return(invisible(x))
  }
  columns <- list(player = player_ids(game)[shown])
  columns[[cost_word(game)]] <- without_rounding(x$costs)[shown]
  columns$strategy <- strategy_lines(without_rounding(x$x), game, shown, digits)
  if (length(game$dims) > 0) {
    writeLines("")
    print_columns(columns, length(game$dims), "player", digits)
  }
  unowned <- lapply(x[["vars"]][names(unowned_blocks(game[["vars"]]))], without_rounding)
  print_quantities(unowned, "Set by their conditions", "block", digits, rows)
  print_quantities(x[["outputs"]], "Outputs", "output", digits, rows)
  if (x$converged) {
    print_binding(binding_table(x), x$x, x$costs, digits, rows, has_integers(game))
  }
  invisible(x)
}

#' @rdname gne_solution
#' @export
summary.gne_solution <- function(object, ...) {
  object <- check_solution(object, "object")
  game <- object$game
  players <- list(player = player_ids(game), variables = game$dims, cost = object$costs)
  binding <- binding_table(object)
  structure(
    c(
      object[c("converged", "status", "message", "iterations", "residual", "derivatives")],
      list(
        stable = object$stable,
        maximize = game$maximize,
        leader = object$leader,
        integer = game[["integer"]],
        players = list2DF(lapply(players, unname)),
        strategies = strategy_table(object),
        binding = binding[names(binding) != "name"],
        binding_names = binding$name
      ),
      object[intersect("outputs", names(object))]
    ),
    class = "summary.gne_solution"
  )
}

#' @rdname gne_solution
#' @export
print.summary.gne_solution <- function(x, digits = 5, rows = 12, ...) {
  check_digits(digits)
  first_rows <- function(table) lapply(table, `[`, shown_rows(nrow(table), rows))
  cleaned <- function(table, name) replace(table, name, list(without_rounding(table[[name]])))
  players <- first_rows(cleaned(x$players, "cost"))
  names(players) <- c("player", "variables", cost_word(x))
  print_verdict(x, x$players$player, nrow(x$strategies))
  writeLines(paste0(
    "Largest relative residual: ",
    format(x$residual, digits = 2),
    ", with ",
    x$derivatives,
    " derivatives."
  ))
  if (nrow(x$players) > 0) {
    writeLines("\nPlayers:")
    print_columns(players, nrow(x$players), "player", digits)
    print_spread(x$players$cost, rows, digits)
  }
  writeLines(if (anyNA(x$strategies$player)) "\nVariables:" else "\nStrategies:")
  strategies <- first_rows(cleaned(x$strategies[c("player", "variable", "value")], "value"))
  print_columns(strategies, nrow(x$strategies), "variable", digits)
  print_spread(x$strategies$value, rows, digits)
  print_quantities(x[["outputs"]], "Outputs", "output", digits, rows)
  if (x$converged) {
    binding <- x$binding
    binding$name <- x[["binding_names"]]
    point <- stats::setNames(x$strategies$value, x$strategies$variable)
    print_binding(binding, point, x$players$cost, digits, rows, has_integers(x))
  }
  invisible(x)
}

#' @rdname gne_solution
#' @importFrom stats coef
#' @export
coef.gne_solution <- function(object, ...) check_solution(object, "object")$x

# nolint start: object_name_linter. The generic names `row.names`.
#' @rdname gne_solution
#' @export
as.data.frame.gne_solution <- function(x, row.names = NULL, optional = FALSE, ..., block = NULL) {
  game <- check_solution(x, "x")$game
  table <- if (is.null(block)) strategy_table(x) else solutions_table(game, list(x), list(), block)
  with_row_names(table, row.names)
}
# nolint end

print_verdict <- function(solution, players, variables) {
  title <- game_title(length(players), variables)
  steps <- counted(solution$iterations, "iteration")
  if (solution$converged) {
    answer <- paste(if (length(players) > 0) "Equilibrium" else "Solution", "of", title)
    leader <- players[solution$leader]
    leading <- if (length(leader) == 1) {
      paste0(", in which player ", toString(leader, 60), " moves first")
    } else if (length(leader) > 1) {
      paste0(", in which players ", toString(leader, 60), " move first")
    }
    lines <- c(paste0(answer, leading, ", solved in ", steps, "."), solution$message)
    print_wrapped(if (is.null(leading)) lines else paste(lines, collapse = " "))
  } else {
    size <- if (length(players) > 0) game_size(length(players), variables) else title
    print_wrapped(c(solution$message, paste0("Best point seen for ", size, ", after ", steps, ".")))
  }
  if (isFALSE(solution[["stable"]])) {
    print_wrapped(
      "It is unstable: after a small change, the players' best replies lead away from it."
    )
  }
}

# What the rows that were left out look like.
print_spread <- function(values, rows, digits) {
  if (length(values) > rows && !anyNA(values)) {
    figures <- format_each(c(min(values), mean(values), max(values)), digits)
    writeLines(paste0("  Over all: ", toString(paste(c("least", "mean", "greatest"), figures))))
  }
}

print_binding <- function(binding, x, costs, digits, rows, is_lumpy) {
  if (nrow(binding) == 0) {
    return(writeLines(if (is_lumpy) "\nNo constraint has a price." else "\nNo constraint binds."))
  }
  usual_price <- max(0, abs(costs)) / max(abs(x))
  binding$price <- without_rounding(binding$price, 1e-12, usual_price)
  first <- lapply(binding, `[`, shown_rows(nrow(binding), rows))
  is_bound <- first$kind %in% c("lower", "upper")
  entry <- first$index
  if (!is.null(first[["name"]])) {
    entry <- ifelse(is.na(first$name), entry, first$name)
  }
  label <- ifelse(
    is_bound,
    paste(first$kind, "bound of", names(x)[first$index]),
    paste0(first$kind, "[", entry, "]")
  )
  player <- replace(first$player, is.na(first$player) & !is_bound, "(all)")
  writeLines("\nBinding constraints:")
  print_columns(
    list(constraint = label, player = player, price = first$price),
    nrow(binding),
    "constraint",
    digits
  )
}
