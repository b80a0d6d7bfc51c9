# The version of the fields of saved games and solutions. src/bindings/game/solution.cpp has it too.
saved_format <- 1L

#' Describe a game
#'
#' Player \eqn{i} chooses its own variables \eqn{x_i} to minimise \eqn{\theta_i(x)} subject to
#' bounds, its own constraints \eqn{g_i(x) \le 0} and \eqn{e_i(x) = 0}, and the shared ones
#' \eqn{h(x) \le 0} and \eqn{k(x) = 0}. Write these in plain R; no derivatives are needed.
#'
#' Every function gets the whole vector `x`, player by player, and is only called inside the
#' bounds. It may return `NaN`, or signal an error, where it is undefined.
#'
#' @section Names:
#' One rule holds for the value of `costs`, bounds, weights, starts, points, observations and
#' replacements of `params`, also as a one-row or one-column matrix. Names that all match are
#' matched, whatever their order or letter case; variables also go by their owners' names. Names
#' that mean nothing in the game are ignored. If only some match, the odd one is named: in an error
#' if the others contradict their positions, and otherwise in a warning of class `gne_odd_names`.
#' The functions get `params` in the order in which the game was given them.
#'
#' @section A game is a value:
#' It keeps a copy of the data and helper functions that its functions refer to, so later changes
#' to those variables do nothing. Use `params` for what should vary. A game, or a solution, can be
#' saved with [saveRDS()] and opened in another process or a later version of the package.
#' Functions from packages are looked up when they are used.
#'
#' The copy is compared with the original functions when the game is made. If they differ, or an
#' object keeps its state outside R, the original is used, and a message of class `gne_not_copied`
#' says so. Another process loads the packages that the game needs and registers the S3 methods
#' that it lacks for the game's data. If the functions then give other values than they did at
#' first, the game is refused with an error of class `gne_not_portable_error`.
#'
#' @section Derivatives:
#' The functions are run once on traced values, which records them as a graph that C++
#' differentiates exactly. Arithmetic, indexing, matrices, loops, `apply()` and its kin, `if`,
#' `ifelse()`, `pmax()`, `solve()`, data frames, sparse matrices and the common distribution
#' functions can all be traced. The graph is compared with the plain functions at several points
#' and at every answer. If it cannot be made or does not agree, as with `integrate()` or
#' `uniroot()`, a message of class `gne_numerical_derivatives` names the cause and extrapolated
#' differences are used.
#'
#' An `if` on `x` is recorded again whenever its outcome changes, whereas `ifelse()`, `pmax()`,
#' `pmin()` and `abs()` are recorded once. In a game with thousands of players prefer those, and
#' prefer `costs` to `cost`.
#'
#' @section Limits:
#' A game may have 10 million variables, 30 million constraints and 300 million elementary
#' operations. With numerical derivatives it may have 5,000 variables and constraints together.
#'
#' @param dims Numeric vector of whole numbers: the variables of each player. Its names, if any,
#'   name the players.
#' @param cost Function `cost(x, i)` that returns the cost of player number `i`.
#' @param costs Function `costs(x)` that returns the costs of all players. Give this or `cost`.
#' @param constraints,equalities Functions of `(x, i)`, or `NULL`: the values that player `i` must
#'   keep `<= 0` and `= 0`. They may involve rivals, and may be empty or `NULL` for some players.
#' @param shared,shared_equalities Functions of `x`, or `NULL`: values that all players must keep
#'   `<= 0` and `= 0`, each at one common price. This selects a variational equilibrium.
#' @param lower,upper Numeric: one bound for all variables or one for each; `NULL` for none. Equal
#'   bounds fix a variable.
#' @param params Named list, or `NULL`. If it is given, every function gets it as its last argument.
#' @param weights Numeric vector of Rosen's weights, one per player, or `NULL` for equal ones.
#'   Player `i` pays the common price of a shared constraint divided by `weights[i]`.
#' @param maximize Logical: `TRUE` if the costs are payoffs, to be maximised.
#' @param variables Character vector of names for `x`, which the functions see too. With `NULL`
#'   they see none, and results say `x1`, `x2` and so on.
#' @return An object of class `gne_game`: a list of the checked arguments.
#' @seealso [gne_solve()], [gne_verify()], [gne_derivatives()]
#' @examples
#' game <- gne_game(
#'   dims = c(north = 1, south = 1), lower = 0, params = list(unit = c(1, 2), cap = 5),
#'   cost = function(x, i, p) x[i] * (p$unit[i] + sum(x) - 12),
#'   shared = function(x, p) sum(x) - p$cap
#' )
#' gne_solve(game)
#' @export
gne_game <- function(
  dims,
  cost = NULL,
  costs = NULL,
  constraints = NULL,
  equalities = NULL,
  shared = NULL,
  shared_equalities = NULL,
  lower = NULL,
  upper = NULL,
  params = NULL,
  weights = NULL,
  maximize = FALSE,
  variables = NULL
) {
  if (missing(dims)) {
    stop_input("`dims` is missing: give the number of variables of each player.")
  }
  fields <- checked_fields(list(
    dims = dims,
    cost = cost,
    costs = costs,
    constraints = constraints,
    equalities = equalities,
    shared = shared,
    shared_equalities = shared_equalities,
    lower = lower,
    upper = upper,
    params = params,
    weights = weights,
    maximize = maximize,
    variables = variables
  ))
  fields <- with_copied_functions(fields)
  game <- c(fields, list(format = saved_format, cache = .Call(C_game_new_cache)))
  class(game) <- "gne_game"
  prepare_game(game)
  game
}

checked_fields <- function(fields) {
  dims <- check_dims(fields[["dims"]])
  size <- sum(dims)
  variables <- check_variables(fields[["variables"]], size)
  params <- check_params(fields[["params"]])
  if (is.null(fields[["cost"]]) == is.null(fields[["costs"]])) {
    stop_input("Give either `cost`, a function(x, i), or `costs`, a function(x), but not both.")
  }
  functions <- lapply(stats::setNames(nm = game_roles), function(role) {
    check_function(fields[[role]], role, !is.null(params))
  })
  labelled <- list(dims = dims, variables = variables)
  lower <- check_bound(fields[["lower"]], "lower", -Inf, labelled)
  upper <- check_bound(fields[["upper"]], "upper", Inf, labelled)
  if (any(lower > upper)) {
    stop_input("`lower` is above `upper` for variable ", which(lower > upper)[1], ".")
  }
  c(
    list(dims = dims),
    functions,
    list(
      lower = lower,
      upper = upper,
      params = params,
      weights = check_weights(fields[["weights"]], labelled),
      maximize = check_flag(fields[["maximize"]], "maximize"),
      variables = variables
    )
  )
}

# The user's functions may be undefined at the point that is tried here. Then a start is needed,
# and any error is left for the call that has one.
prepare_game <- function(game) {
  .Call(C_game_attach, game)
  finished <- FALSE
  on.exit(if (!finished) .Call(C_game_detach, game))
  outcome <- reporting_odd_names(as_trial(.Call(C_game_prepare, game)))
  if (inherits(outcome, "gne_failed_trial") && inherits(outcome[[1]], "gne_input_error")) {
    stop(outcome[[1]])
  }
  finished <- TRUE
}

# Makes sure that `game` is whole and that its cache fits it, as it does not after readRDS().
check_game <- function(game) {
  if (.Call(C_game_is_current, game)) {
    return(invisible())
  }
  if (!inherits(game, "gne_game")) {
    stop_input("`game` must be a game made by gne_game().")
  }
  check_format(game, "game", "gne_game()")
  damaged <- function(reason) stop_input("`game` is damaged: ", reason, class = "gne_damaged_error")
  fields <- tryCatch(checked_fields(game), gne_input_error = function(e) {
    damaged(conditionMessage(e))
  })
  for (name in names(fields)) {
    if (!name %in% names(game) || !identical(game[[name]], fields[[name]])) {
      damaged(paste0("its `", name, "` is not as gne_game() left it."))
    }
  }
  open_game(game)
  prepare_game(game)
}
