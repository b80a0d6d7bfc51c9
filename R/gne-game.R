#' Describe a game
#'
#' Player \eqn{i} chooses its own variables \eqn{x_i} to minimise \eqn{\theta_i(x)} subject to
#' bounds, its own constraints \eqn{g_i(x) \le 0} and \eqn{e_i(x) = 0}, and the shared ones
#' \eqn{h(x) \le 0} and \eqn{k(x) = 0}. Write these in plain R; no derivatives are needed.
#'
#' Every function gets the whole of `x`: with `dims` one vector, player by player, and with `vars` a
#' list of named blocks, in which prices and states may stand beside the players' choices. It is
#' only called inside the bounds. It may return `NaN`, or signal an error, where it is undefined.
#' An inequality of `-Inf`, as with an infinite cap, is met.
#'
#' @section Names:
#' One rule holds for the value of `costs`, bounds, weights, starts, points, observations and
#' replacements of `params`, also as a one-row or one-column matrix. Names that all match are
#' matched, whatever their order or letter case; variables also go by their owners' names. Names
#' that mean nothing in the game are ignored. If only some match, the odd one is named: in an error
#' if the others contradict their positions, and otherwise in a warning of class `gne_odd_names`.
#' The functions get `params` in the order in which the game was given them. Tables and lists inside
#' `params` are matched too, by their names and row names.
#'
#' @section Slips that are refused:
#' Inside a function R pairs values by position, and lets some slips pass in silence. So the
#' functions are run once, at one point, and an error of class `gne_ambiguous_error` names the cause
#' and the cure if they
#' * read an entry that a list lacks, such as `p$capacty`, and do not test it with `is.null()`;
#' * compare `i` with a name where it is a number, or with a number where it is a name;
#' * pick labelled values by a factor's codes, or combine values whose labels are in different
#'   orders;
#' * return costs or conditions that were sorted and have lost their labels, as those of
#'   `as.numeric(tapply(...))` have, or whose labels only came along with `rev(x)` or the like.
#'
#' `vignette("stating-a-model")` has examples.
#'
#' @section A game is a value:
#' It keeps a copy of the data and helper functions that its functions read, and of nothing else, so
#' later changes to those variables do nothing. Use `params` for what should vary.
#' A game, or a solution, can be saved with [saveRDS()] and opened in another process or a later
#' version of the package. Functions from packages are looked up when they are used.
#'
#' Unless it is plain arithmetic, the copy is compared with the original functions. If they differ,
#' or an object keeps its state outside R, the original is used, and a message of class
#' `gne_not_copied` says so.
#' Another process loads the packages that the game needs and registers the classes and
#' methods that it lacks for the game's data. If the functions then give other values than they did
#' at first, the game is refused with an error of class `gne_not_portable_error`. What belongs to
#' the process is not copied: options, files, the methods that R dispatches to from inside a
#' package, S4 methods, and variables read through `globalenv()`.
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
#' `ifelse()`, `pmax()`, `abs()`, `fixed * (x > 0)` and an `if` whose branches only compute are
#' recorded once for all points. Other decisions on `x`, such as `sort()` or `x[x > 0]`, are
#' recorded again whenever their outcome changes. In a game with thousands of players avoid
#' those, and prefer `costs` to `cost`.
#'
#' @section Integer variables:
#' With `integer`, a player may enter or stay out, start a plant, or sell whole units, and may have
#' continuous variables too. The functions are called only at whole values of those variables, whose
#' bounds move in to whole numbers. Give finite bounds where you can: a proof may need them. A
#' variable must be able to lie within 1e15 of 0.
#'
#' [gne_solve()] then finds a point from which no player gains, or proves that there is none;
#' [gne_enumerate()], [gne_verify()] and [gne_sweep()] work too, and [gne_sensitivity()] holds the
#' integers fixed. Multipliers are those with the integers fixed, and `shared` constraints need not
#' get one price. Functions that need choices to respond smoothly, such as [gne_calibrate()], refuse
#' the game.
#'
#' @section Limits:
#' A game may have 10 million variables, 30 million constraints and 300 million elementary
#' operations. With numerical derivatives it may have 5,000 variables and constraints together.
#' Players may anticipate 30 million variables in all, and `outputs` may return 10 million numbers.
#' A game past these limits is refused quickly. One within them may still need more memory than
#' there is, which is an error too.
#'
#' Proofs and integer variables have no limit of size, but one of work: see `effort` in
#' [gne_solve()].
#'
#' @param dims Numeric vector of whole numbers: the variables of each player. Its names, if any,
#'   name the players.
#' @param cost Function `cost(x, i)` that returns the cost of player `i`. With `dims`, `i` is the
#'   player's number, even if it has a name; with `vars`, it is its name.
#' @param costs Function `costs(x)` that returns the costs of all players. Give this or `cost`.
#' @param constraints,equalities Functions of `(x, i)`, or `NULL`: the values that player `i` must
#'   keep `<= 0` and `= 0`. They may involve rivals, and may be empty or `NULL` for some players.
#' @param shared,shared_equalities Functions of `x`, or `NULL`: values that all players must keep
#'   `<= 0` and `= 0`, each at one common price. This selects a variational equilibrium.
#'   An equation that defines a state, such as a stock or a price, is not one that players share:
#'   make the state a block with `anticipated_by` in [gne_var()], and give it a condition.
#' @param lower,upper Numeric: one bound for all variables or one for each; `NULL` for none. Equal
#'   bounds fix a variable.
#' @param params Named list, or `NULL`. If it is given, every function gets it as its last argument.
#' @param weights Numeric vector of Rosen's weights, one per player, or `NULL` for equal ones.
#'   Player `i` pays the common price of a shared constraint divided by `weights[i]`.
#' @param maximize Logical: `TRUE` if the costs are payoffs, to be maximised.
#' @param variables Character vector of names for `x`, which the functions see too. With `NULL`
#'   they see none, and results say `x1`, `x2` and so on.
#' @param vars Named list of blocks made by [gne_var()], in place of `dims`, `lower`, `upper` and
#'   `variables`; or `NULL`. Every function then gets `x` as a list of those blocks, and `i` as the
#'   player's name. The players are the owners, in order of first appearance. The value of `costs`
#'   is in that order, unless it is named after them.
#' @param conditions Function of `x`, or `NULL`: a named list with an entry for each block of `vars`
#'   that has no owner, in the block's shape. The entry is 0 where the variable is between its
#'   bounds, at least 0 at the lower and at most 0 at the upper: for a price, it is excess supply.
#'   A game may have conditions and no players.
#' @param outputs Function of `x`, or `NULL`: a named list of numbers, vectors or arrays to report
#'   with each solution. It plays no part in solving.
#' @param integer Logical, or `NULL`: whether the variables take whole values only; one value for
#'   all or one for each. With `vars`, give it to [gne_var()].
#' @return An object of class `gne_game`: a list of the checked arguments.
#' @seealso [gne_var()], [gne_solve()], [gne_verify()], [gne_derivatives()], [gne_merge()]
#' @examples
#' game <- gne_game(
#'   dims = c(north = 1, south = 1), lower = 0, params = list(unit = c(1, 2), cap = 5),
#'   cost = function(x, i, p) x[i] * (p$unit[i] + sum(x) - 12),
#'   shared = function(x, p) sum(x) - p$cap
#' )
#' gne_solve(game)
#'
#' # Two airlines fly whole aircraft.
#' fleets <- gne_game(c(1, 1), function(x, i) x[i] * (10 - sum(x)), lower = 0, upper = 9,
#'                    maximize = TRUE, integer = TRUE)
#' gne_enumerate(fleets)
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
  variables = NULL,
  vars = NULL,
  conditions = NULL,
  outputs = NULL,
  integer = NULL
) {
  if (missing(dims)) {
    dims <- NULL
  }
  if (is.null(dims) && is.null(vars)) {
    stop_input("`dims` is missing: give the number of variables of each player, or give `vars`.")
  }
  replaced <- if (!is.null(vars)) {
    lengths(mget(c("dims", "lower", "upper", "variables", "integer"))) > 0
  }
  if (any(replaced)) {
    stop_input("`vars` takes the place of ", listing(names(which(replaced))), "; give only one.")
  }
  new_game(audit = TRUE, list(
    dims = dims,
    cost = cost,
    costs = costs,
    constraints = constraints,
    equalities = equalities,
    shared = shared,
    shared_equalities = shared_equalities,
    lower = lower,
    upper = upper,
    params = as_input(params, is_table = TRUE),
    weights = weights,
    maximize = maximize,
    variables = variables,
    vars = vars,
    conditions = conditions,
    outputs = outputs,
    integer = integer
  ))
}

# The functions of a game that is derived from another need no second audit.
new_game <- function(fields, audit = FALSE) {
  made <- with_copied_functions(checked_fields(fields))
  game <- c(made$game, list(format = saved_format, cache = .Call(C_game_new_cache)))
  class(game) <- "gne_game"
  if (audit) {
    audit_functions(game, made$state)
  }
  prepare_game(game)
  check_outputs(game)
  game
}

checked_fields <- function(fields) {
  shape <- if (is.null(fields[["vars"]])) vector_fields(fields) else block_fields(fields$vars)
  shape <- with_players_by_state(with_whole_bounds(shape), fields[["markov"]])
  params <- check_params(fields[["params"]])
  functions <- .subset(fields, game_functions)
  names(functions) <- game_functions
  for (role in game_functions) {
    if (!is.null(functions[[role]])) check_function(functions[[role]], role, !is.null(params))
  }
  check_roles(functions, shape)
  c(
    shape["dims"],
    functions,
    shape[c("lower", "upper")],
    list(
      params = params,
      weights = check_weights(fields[["weights"]], shape),
      maximize = check_flag(fields[["maximize"]], "maximize")
    ),
    shape[!names(shape) %in% c("dims", "lower", "upper")]
  )
}

# What block_fields() gives, for a game whose `x` is one vector. Only a merger gives it `owners`.
vector_fields <- function(fields) {
  dims <- check_dims(fields[["dims"]])
  shape <- list(dims = dims, variables = check_variables(fields[["variables"]], sum(dims)))
  owners <- fields[["owners"]]
  fits <- is.integer(owners) && length(owners) == sum(dims)
  shape$owners <- if (fits && identical(tabulate(owners, length(dims)), unname(dims))) owners
  if (!identical(shape[["owners"]], owners)) {
    stop_input("`owners` does not fit `dims`.")
  }
  if (!is.null(names(fields[["lower"]])) && is.null(c(names(dims), shape$variables))) {
    refuse_mixed_orders(fields[c("lower", "upper")])
  }
  shape$lower <- check_bound(fields[["lower"]], "lower", -Inf, shape)
  shape$upper <- check_bound(fields[["upper"]], "upper", Inf, shape)
  if (any(shape$lower > shape$upper)) {
    stop_input("`lower` is above `upper` for variable ", which(shape$lower > shape$upper)[1], ".")
  }
  shape$integer <- check_integer(fields[["integer"]], shape)
  shape
}

# Which functions a game must have, and may not.
check_roles <- function(functions, shape) {
  given <- names(functions)[lengths(functions) > 0]
  unowned <- if (!is.null(shape[["vars"]])) names(unowned_blocks(shape$vars))
  if (length(unowned) > 0 && !"conditions" %in% given) {
    stop_input("The block ", listing(unowned), " has no `owner`, so it needs `conditions`.")
  }
  if (length(unowned) == 0 && "conditions" %in% given) {
    stop_input("`conditions` sets the blocks of `vars` that have no owner, but there is none.")
  }
  of_players <- given[given != "conditions" & given != "outputs"]
  if (length(shape$dims) == 0 && length(of_players) > 0) {
    stop_input("No block has an `owner`, so there is no player for ", listing(of_players), ".")
  }
  if (length(shape$dims) > 0 && sum(c("cost", "costs") %in% given) != 1) {
    stop_input("Give either `cost`, a function(x, i), or `costs`, a function(x), but not both.")
  }
}

# The user's functions may be undefined at the point that is tried here. Then a start is needed,
# and any error is left for the call that has one.
prepare_game <- function(game) {
  .Call(C_game_attach, game)
  finished <- FALSE
  on.exit(if (!finished) .Call(C_game_detach, game))
  stop_if_misuse(reporting_doubts(as_trial(.Call(C_game_prepare, game))))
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
  upgrade(game, "game")
  fields <- tryCatch(checked_fields(game), gne_input_error = function(e) {
    stop_damaged("game", conditionMessage(e))
  })
  # A game saved by 1.0.0 lacks the later fields, which is as good as NULL.
  later <- c("conditions", "outputs", "vars", "owners", "states", "start", "integer")
  for (name in union(names(fields), later)) {
    if (!name %in% c(names(game), later) || !identical(game[[name]], fields[[name]])) {
      stop_damaged("game", "its `", name, "` is not as gne_game() left it.")
    }
  }
  open_game(game)
  prepare_game(game)
}
