max_sensitivities <- 2e8

#' How an equilibrium moves with the parameters
#'
#' The derivatives of the variables with respect to numbers in the game's `params`, with every
#' player reacting.
#'
#' The first-order conditions \eqn{F(z, p) = 0} of the free variables and the binding constraints
#' give \eqn{dz/dp = -F_z^{-1} F_p}, by the implicit function theorem. One factorisation, sparse
#' for a large game, serves all parameters. The result is exact to rounding if the game's
#' derivatives are, and otherwise good to about five digits. Constraints may be repeated or
#' redundant.
#'
#' @section Where there is no derivative:
#' * If a bound or a constraint is just about to bind, or a function is at a kink, a rise and a
#'   fall of a parameter may have different effects. Its column then holds the derivative for a
#'   rise, found by solving again, with a warning of class `gne_one_sided`. If a rise leaves no
#'   equilibrium nearby the column is for a fall, and if neither does it is `NA`. Only as many
#'   columns are solved again as keep the work below 200,000 variables and constraints; the others
#'   get the warning, and the derivative with the present binding constraints held.
#' * If the equilibrium is not locally unique, or is degenerate, the rows of the variables that are
#'   not pinned down are `NA`, with a warning of class `gne_not_unique`.
#'
#' @param solution A solved `gne_solution` from [gne_solve()]. One from [gne_stackelberg()] is
#'   refused, since its leader does not meet these conditions.
#' @param wrt Character vector: names of numbers in `unlist(params)`, such as `unit2`, or of whole
#'   entries, such as `unit`. `NULL` is all numbers.
#' @return A numeric matrix with a row for each variable and a column for each parameter. It may
#'   have 200 million entries.
#' @seealso [gne_calibrate()], [gne_design()]
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand),
#'                     lower = 0, params = list(unit = c(1, 2), demand = 10))
#' gne_sensitivity(gne_solve(duopoly))
#' gne_sensitivity(gne_solve(duopoly), "unit2")
#' @export
gne_sensitivity <- function(solution, wrt = NULL) {
  check_nash_solution(if (!missing(solution)) solution)
  game <- solution$game
  check_game(game)
  positions <- if (is.null(wrt)) {
    stats::setNames(nm = parameter_names(game$params), seq_along(parameter_values(game$params)))
  } else {
    select_parameters(game$params, wrt, "wrt")
  }
  if (length(positions) == 0) {
    stop_input("The game of `solution` has no numeric `params` to differentiate by.")
  }
  if (as.double(length(positions)) * length(solution$x) > max_sensitivities) {
    stop_input(
      "`wrt` asks for more than the limit of ",
      counted(max_sensitivities, "derivative"),
      "; name fewer parameters."
    )
  }
  # With a loose `tol` it may not yet be clear which constraints bind.
  if (isTRUE(solution$residual > 1e-9)) {
    sharper <- solve_quietly(game, solution)
    if (sharper$converged) solution <- sharper
  }
  found <- .Call(C_game_sensitivity, game, starting_unknowns(game, solution), positions)
  slopes <- found$slopes
  dimnames(slopes) <- list(variable_names(game), names(positions))
  slopes[, found$none] <- NA
  slopes[found$undetermined, ] <- NA
  warn_of_missing_slopes(found, dimnames(slopes))
  slopes
}

check_nash_solution <- function(solution) {
  check_solution(solution, "solution")
  if (inherits(solution, "gne_stackelberg")) {
    stop_input(
      "`solution` has a leader, but sensitivities are those of a result of gne_solve(). ",
      "Call gne_stackelberg() at other `params` instead."
    )
  }
  if (!isTRUE(solution$converged)) {
    stop_input("`solution` is not an equilibrium: its status is \"", solution$status, "\".")
  }
}

warn_of_missing_slopes <- function(found, labels) {
  if (any(found$undetermined)) {
    return(warn(
      "gne_not_unique",
      "The equilibrium is not locally unique, or is degenerate: its conditions do not pin down ",
      listing(labels[[1]][found$undetermined]),
      ", whose derivatives are NA."
    ))
  }
  sentences <- c(
    if (any(found$one_sided)) {
      paste0(
        "Only one-sided derivatives exist for ",
        listing(labels[[2]][found$one_sided]),
        ": the equilibrium is at a kink, or where a constraint just begins to bind."
      )
    },
    if (any(found$none)) {
      paste0(
        "The equilibrium jumps or vanishes with any change of ",
        listing(labels[[2]][found$none]),
        ", so those derivatives are NA."
      )
    }
  )
  if (length(sentences) > 0) warn("gne_one_sided", paste(sentences, collapse = " "))
}
