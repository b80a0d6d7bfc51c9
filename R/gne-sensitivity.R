max_sensitivities <- 2e8

#' How an equilibrium moves with the parameters
#'
#' The derivatives of the variables, or of outputs, costs or prices, with respect to numbers in the
#' game's `params`, with every player reacting.
#'
#' The first-order conditions \eqn{F(z, p) = 0} of the free variables and the binding constraints
#' give \eqn{dz/dp = -F_z^{-1} F_p}, by the implicit function theorem. One factorisation, sparse
#' for a large game, serves all parameters. The result is exact to rounding if the game's
#' derivatives are, and otherwise good to about five digits. Constraints may be repeated or
#' redundant.
#'
#' A game in stages (see [gne_stages]) is solved again on both sides of each parameter, which is
#' good to about five digits. Integer variables are held where they are, with a message of class
#' `gne_integers_held`.
#'
#' @section Where there is no derivative:
#' * If a bound or a constraint is just about to bind, or a function is at a kink, a rise and a
#'   fall of a parameter may have different effects. Its column then holds the derivative for a
#'   rise, found by solving again, with a warning of class `gne_one_sided`. If a rise leaves no
#'   equilibrium nearby the column is for a fall, and if neither does it is `NA`. Only as many
#'   columns are solved again as keep the work below 200,000 variables and constraints; the others
#'   get the warning, and the derivative with the present binding constraints held.
#' * If the equilibrium is not locally unique, or is degenerate, the rows of what is not pinned
#'   down are `NA`, with a warning of class `gne_not_unique`. What is unique gets its derivative all
#'   the same, as the total of some flows does although the flows themselves are not.
#'
#' @param solution A solved `gne_solution` from [gne_solve()]. One from [gne_stackelberg()] is
#'   refused, since its leader does not meet these conditions.
#' @param wrt Character vector: names of numbers in `unlist(params)`, such as `unit2`, or of whole
#'   entries, such as `unit`. `NULL` is all numbers.
#' @param of Character vector: names of blocks, variables or outputs, `"costs"` for the players'
#'   costs or payoffs, or `"shared"` for the prices of the shared constraints and equalities. `NULL`
#'   is all variables.
#' @param effort Number, at least 0: that of [gne_solve()], wherever the game is solved again.
#' @return A numeric matrix with a row for each entry of `of`, in turn, and a column for each
#'   parameter. It may have 200 million entries.
#' @seealso [gne_calibrate()], [gne_design()]
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand),
#'                     lower = 0, params = list(unit = c(1, 2), demand = 10))
#' gne_sensitivity(gne_solve(duopoly))
#' gne_sensitivity(gne_solve(duopoly), "unit2", of = "costs")
#' @export
gne_sensitivity <- function(solution, wrt = NULL, of = NULL, effort = 1) {
  check_nash_solution(if (!missing(solution)) solution)
  check_game(solution$game)
  if (has_integers(solution$game)) {
    solution <- with_integers_held(solution)
  }
  game <- solution$game
  effort <- check_number(effort, "effort", 0, Inf)
  positions <- if (is.null(wrt)) {
    stats::setNames(nm = parameter_names(game$params), seq_along(parameter_values(game$params)))
  } else {
    select_parameters(game$params, wrt, "wrt")
  }
  if (length(positions) == 0) {
    stop_input("The game of `solution` has no numeric `params` to differentiate by.")
  }
  wanted <- wanted_quantities(solution, of)
  if (as.double(length(positions)) * length(wanted$labels) > max_sensitivities) {
    stop_input(
      "`wrt` asks for more than the limit of ",
      counted(max_sensitivities, "derivative"),
      "; name fewer parameters."
    )
  }
  # With a loose `tol` it may not yet be clear which constraints bind.
  if (isTRUE(solution$residual > 1e-9)) {
    sharper <- solve_quietly(game, solution, effort = effort)
    if (sharper$converged) solution <- sharper
  }
  distinct <- unique(positions)
  parts <- lapply(quantity_groups(game, wanted, distinct), function(quantities) {
    sensitivities(solution, distinct, quantities, effort)
  })
  found <- Reduce(joined_sensitivities, parts)
  columns <- match(positions, distinct)
  derivatives <- found$derivatives
  if (!is.null(of) || length(distinct) < length(positions)) {
    derivatives <- derivatives[wanted$rows, columns, drop = FALSE] * wanted$signs
  }
  dimnames(derivatives) <- list(wanted$labels, names(positions))
  warn_of_missing_derivatives(
    wanted$labels[found$undetermined[wanted$rows]],
    names(positions)[found$one_sided[columns]],
    names(positions)[found$none[columns]]
  )
  derivatives
}

# The `derivatives` of the `quantities`, NA where there are none. For each row, whether it is
# `undetermined`; and for each column, whether it is `one_sided` or has `none`.
sensitivities <- function(solution, positions, quantities, effort) {
  no_bound <- rep(Inf, length(positions))
  task <- list(
    unknowns = starting_unknowns(solution$game, solution),
    free = list(positions = positions, lower = -no_bound, upper = no_bound),
    quantities = quantities,
    effort = effort
  )
  found <- .Call(C_game_sensitivity, solution$game, task)
  found$derivatives[, found$none] <- NA
  found$derivatives[found$undetermined, ] <- NA
  found
}

joined_sensitivities <- function(first, second) {
  list(
    derivatives = rbind(first$derivatives, second$derivatives),
    undetermined = c(first$undetermined, second$undetermined),
    one_sided = first$one_sided | second$one_sided,
    none = first$none | second$none
  )
}

# What `of` asks for: some `unknowns`, some `outputs` as blocks, and whether the `costs`. The result
# has the `rows` among those in turn, with their `labels` and `signs`.
wanted_quantities <- function(solution, of) {
  game <- solution$game
  variables <- variable_names(game)
  if (is.null(of)) {
    every <- seq_along(variables)
    return(list(unknowns = every, rows = every, labels = variables, signs = 1))
  }
  outputs <- output_blocks(as.list(solution[["outputs"]]))
  prices <- solution$multipliers
  shared <- lengths(prices[c("shared", "shared_equalities")])
  before <- length(variables) + length(unlist(prices[c("constraints", "equalities")]))
  priced <- before + seq_len(sum(shared))
  unknowns <- c(
    if (!is.null(game[["vars"]])) block_positions(game$vars),
    if (sum(shared) > 0 && !"shared" %in% names(outputs)) list(shared = priced)
  )
  groups <- c(names(unknowns), names(outputs), if (length(game$dims) > 0) "costs")
  known <- c(groups, variables)
  of <- if (is.character(of) || is.factor(of)) respelt(as.character(of), known) else of
  of <- unique(check_choices(of, "of", known))
  singles <- setdiff(of, groups)
  unknowns[singles] <- match(singles, variables)
  unknowns <- unknowns[intersect(of, names(unknowns))]
  outputs <- outputs[setdiff(intersect(of, names(outputs)), names(unknowns))]
  has_costs <- "costs" %in% setdiff(of, c(names(unknowns), names(outputs)))
  unknown_labels <- variables
  unknown_labels[priced] <- paste0(rep(names(shared), shared), sequence(shared))
  labels <- c(
    lapply(unknowns, function(positions) unknown_labels[positions]),
    Map(entry_labels, outputs, names(outputs)),
    if (has_costs) list(costs = paste0(cost_word(game), "[", player_ids(game), "]"))
  )
  group_of_row <- rep(names(labels), lengths(labels))
  rows <- order(match(group_of_row, of))
  list(
    unknowns = unlist(unknowns, use.names = FALSE),
    outputs = outputs,
    costs = has_costs,
    rows = rows,
    labels = unlist(labels, use.names = FALSE)[rows],
    signs = ifelse(has_costs & game$maximize & group_of_row[rows] == "costs", -1, 1)
  )
}

# C++ takes unknowns and one function at a time, so outputs and costs together need two calls.
quantity_groups <- function(game, wanted, positions) {
  first <- c(
    list(unknowns = as.integer(wanted$unknowns)),
    output_quantities(game, wanted[["outputs"]], positions)
  )
  if (length(wanted[["outputs"]]) == 0) {
    return(list(c(first, costs = isTRUE(wanted[["costs"]]))))
  }
  c(list(first), if (wanted$costs) list(list(unknowns = integer(), costs = TRUE)))
}

check_nash_solution <- function(solution) {
  check_solution(solution, "solution")
  if (inherits(solution, "gne_stackelberg")) {
    stop_input(
      "`solution` has a leader, but sensitivities are those of a result of gne_solve(). ",
      "Give the leader's blocks `stage = 1` in gne_var(), and call that."
    )
  }
  if (!isTRUE(solution$converged)) {
    stop_input("`solution` is not an equilibrium: its status is \"", solution$status, "\".")
  }
}

# Each argument holds the labels of such rows or columns.
warn_of_missing_derivatives <- function(undetermined, one_sided, none) {
  if (length(undetermined) > 0) {
    return(warn(
      "gne_not_unique",
      "The equilibrium is not locally unique, or is degenerate: its conditions do not pin down ",
      listing(undetermined),
      ", whose derivatives are NA."
    ))
  }
  sentences <- c(
    if (length(one_sided) > 0) {
      paste0(
        "Only one-sided derivatives exist for ",
        listing(one_sided),
        ": the equilibrium is at a kink, or where a constraint just begins to bind."
      )
    },
    if (length(none) > 0) {
      paste0(
        "The equilibrium jumps or vanishes with any change of ",
        listing(none),
        ", so those derivatives are NA."
      )
    }
  )
  if (length(sentences) > 0) warn("gne_one_sided", paste(sentences, collapse = " "))
}
