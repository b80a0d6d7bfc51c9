#' Play a game over time
#'
#' Makes the game whose equilibria are the Markov-perfect ones of `game`, when that is played period
#' after period and the choices of each period move a state. A strategy says what to do in each
#' state, so players foresee how their rivals will respond to where the state goes. The result is an
#' ordinary game: solve it with [gne_solve()], and sweep, list, design or calibrate it like any
#' other.
#'
#' Player \eqn{i}'s value in state \eqn{s} is
#' \deqn{V_i(s) = \pi_i(x(s), s) + \delta_i \sum_t P(t \mid x(s), s) V_i(t),}{
#'   V_i(s) = payoff_i(x(s), s) + discount_i * sum_t P(t | x(s), s) V_i(t),}
#' and in an equilibrium no player can improve the right side by another choice in any one state.
#' Then no other strategy, however elaborate, does better either. That is what `proved` means.
#'
#' @section The state:
#' The state is some of the numbers in the period's `params`, so every function of `game` sees it in
#' `p`, and may index and branch by it. The other parameters stay parameters, and `discount` joins
#' them. `transition(x, p)` returns a list with the possible next values of each column of `states`,
#' and their `probability`:
#'
#' ```
#' function(x, p) list(lead = p$lead + c(-1, 1), probability = c(1 - x$win, x$win))
#' ```
#'
#' A single next state needs no probability, and one value of a column stands for all next states. A
#' next state may be listed twice, and one whose probability is always 0 need not be in `states`. It
#' is an error, which names the state, if probabilities are negative or do not sum to 1 at feasible
#' choices, or if a next state lies outside the table.
#'
#' Choices are continuous. For finite actions let the variables be their probabilities, with
#' `equalities` that make them sum to 1, and return the expected payoffs.
#'
#' @section Continuous states:
#' Where next states depend on the choices or lie between the rows, `states` must be a full grid, as
#' from [expand.grid()]. Values are then interpolated by cubic splines along those columns. Such an
#' answer is an approximation and never `proved`. Its `gain_between` is the most that a player gains
#' halfway between the rows by leaving the interpolated policy, and its `error_between` is the most
#' by which the two sides of the equation above differ there. Change the grid until both are small.
#'
#' On a fine grid, players' responses to each other can magnify the ripples of a spline without end.
#' So with several players and more than ten rows along a column, `gne_markov()` also tries
#' polynomials fitted to the values. It solves the game roughly with each, and keeps the one with
#' the least error.
#'
#' Nothing is known of the values outside the grid. If the answer moves the state there, it is not
#' solved, and the message names the state. Widen the grid, or stop the state at its edge in
#' `transition`.
#'
#' @section The game that results:
#' Its blocks are those of `game`, or `x` if that has `dims`, with the row of `states` as a new
#' first index; and `value`, states by players. Its outputs get that index too. Its players are
#' those of `game` in each state, such as `north in state 3`. The prices of shared constraints are a
#' table of states by constraints, column after column. To merge players, merge them in `game`.
#'
#' With no `start`, [gne_solve()] solves the last period, then the one before, and so on, and
#' returns the limit of these ever longer games. Where they have none, it returns another
#' equilibrium. Give a `start`, or use [gne_enumerate()], to reach others. A start needs no `value`.
#'
#' Time and memory grow with the number of possible transitions. With splines, that counts
#' every row that choices within their bounds can reach, so give bounds where the grid is large. The
#' limit is 50 million. A build that takes long sends a progress message every five seconds.
#'
#' @param game A `gne_game` with `params`: what is played in one period.
#' @param states Data frame with a row for each state. Each column is named after a number in
#'   `unlist(params)`; others that hold text are kept as labels.
#' @param transition Function `transition(x, p)` that returns the next states, as above.
#' @param discount Numeric: the weight of the next period, one for all players or one for each. It
#'   must be below 1 unless the horizon is finite.
#' @param horizon Whole number, or `Inf`: the number of periods. With a finite one, the states are
#'   repeated for each `period`, and nothing follows the last. If `game` has a parameter `period`,
#'   it is set to the current one, so a cost can add a scrap value in the last.
#' @return A `gne_game`. Its solutions have the methods of [gne_markov_solution].
#' @seealso `vignette("games-over-time", package = "GNE")`
#' @examples
#' # A race: effort raises the chance of moving the lead one step one's way.
#' period <- gne_game(
#'   vars = list(effort = gne_var(2, c("north", "south"), 0, 5)), params = list(lead = 0),
#'   costs = function(x, p) plogis(c(p$lead, -p$lead)) - x$effort^2, maximize = TRUE
#' )
#' race <- gne_markov(period, data.frame(lead = -3:3), discount = 0.9, transition = function(x, p) {
#'   up <- (1 + x$effort[1]) / (2 + sum(x$effort))
#'   list(lead = pmin(pmax(p$lead + c(1, -1), -3), 3), probability = c(up, 1 - up))
#' })
#' fit <- gne_solve(race)
#' as.data.frame(fit)
#' simulate(fit, start = list(lead = 0), periods = 5, seed = 1)
#' @export
gne_markov <- function(game, states, transition, discount, horizon = Inf) {
  check_period(game)
  absent <- c(
    states = missing(states), transition = missing(transition), discount = missing(discount)
  )
  if (any(absent)) {
    stop_input(listing(names(which(absent))), " must be given.")
  }
  horizon <- check_number(horizon, "horizon", 1, Inf, whole = TRUE)
  check_function(transition, "transition", TRUE)
  if (is.null(transition)) {
    stop_input("`transition` must be a function(x, p).")
  }
  discount <- check_discount(discount, game, horizon)
  states <- check_states(states, game$params)
  model <- markov_model(game, states, transition, horizon)
  params <- params_over_time(game$params, model, discount)
  if (is.finite(horizon)) {
    period <- rep(seq_len(horizon), each = nrow(states))
    states <- list2DF(c(lapply(states, rep, horizon), list(period = period)))
  }
  on.exit(forget_outcome())
  check_move_count(model, sample_point(game, 1), params)
  with_build_progress(nrow(states), best_approximated(model, params, states))
}

check_period <- function(game) {
  check_game(game)
  fault <- if (!is.null(game[["markov"]])) {
    "is already a game over time"
  } else if (length(game$dims) == 0) {
    "has no players"
  } else if (has_integers(game)) {
    "has integer variables; let the variables be the probabilities of the actions"
  } else if (has_stages(game)) {
    "has stages; let the first move set a state, in which the second is then made"
  } else if (inherits(game, "gne_table")) {
    "is a table, which cannot depend on a state; write its expected payoffs with gne_game()"
  } else if ("value" %in% names(game[["vars"]])) {
    "has a block `value`, a name that is needed for the players' values"
  } else if (length(game$params) == 0) {
    "has no `params`, some of which must be the state"
  }
  if (!is.null(fault)) {
    stop_input("`game` ", fault, ".")
  }
}

check_discount <- function(discount, game, horizon) {
  players <- length(game$dims)
  discount <- as_input(discount)
  if (!is.numeric(discount) || !length(discount) %in% c(1, players) || !all(is.finite(discount))) {
    stop_input("`discount` must be one finite number, or one for each of the players.")
  }
  check_discount_range(discount, horizon)
  if (length(discount) == 1) {
    return(as.double(discount))
  }
  discount <- as.double(in_order_of(discount, player_labels(game), "`discount`"))
  stats::setNames(discount, names(game$dims))
}

# All that over_states() needs. Its `states` are where the period is played, and `index` finds those
# that have values; they differ only when the gain between the rows is measured.
markov_model <- function(game, states, transition, horizon) {
  table <- state_matrix(states)
  moving <- colnames(table)
  reserved <- intersect(
    names(states), c("probability", "discount", if (is.finite(horizon)) "period")
  )
  if (length(reserved) > 0) {
    stop_input("`states` cannot have a column ", listing(reserved), ": that name has another use.")
  }
  known <- parameter_names(game$params)
  match_parameters(game$params, moving, "states", known)
  size <- as.double(length(game$lower) + length(game$dims)) * nrow(table)
  check_size(
    size * (if (is.finite(horizon)) horizon else 1), max_variables, "`states` asks for", "variable"
  )
  index <- index_states(table)
  if (is.finite(horizon)) {
    period <- rep(seq_len(horizon), each = nrow(table))
    table <- cbind(table[rep(seq_len(nrow(table)), horizon), , drop = FALSE], period = period)
    index <- index_states(table)
  }
  numbers <- split(known, factor(parameter_entries(game$params), seq_along(game$params)))
  entries <- Map(function(entry, own) list(template = entry, numbers = own), game$params, numbers)
  # What is left is the period's shape. As a game, it is passed over when functions are copied.
  shape <- game
  shape[c(game_functions, "params", "origin", "cache")] <- NULL
  list(
    period = shape,
    functions = c(Filter(is.function, unclass(game)[game_functions]), transition = transition),
    point = user_point(game, game$lower),
    param_names = names(game$params),
    state_entries = Filter(function(entry) any(entry$numbers %in% colnames(table)), entries),
    states = table,
    moving = moving,
    index = index,
    horizon = horizon,
    splines = list(),
    repeats = TRUE
  )
}

# Where only part of an entry is the state, each of its other numbers becomes a parameter.
params_over_time <- function(params, model, discount) {
  own <- params[["discount"]]
  if (!is.null(own) && !isTRUE(all.equal(as.vector(own), as.vector(discount), tolerance = 0))) {
    stop_input(
      "`game` has a parameter `discount` that differs from `discount`; rename one of them."
    )
  }
  numbers <- stats::setNames(parameter_values(params), parameter_names(params))
  rest <- setdiff(unlist(lapply(model$state_entries, `[[`, "numbers")), colnames(model$states))
  kept <- params[!names(params) %in% c(names(model$state_entries), "discount")]
  c(kept, as.list(numbers[rest]), list(discount = discount))
}

# A few states show whether the transitions of all can fit, before any memory is spent on them.
check_move_count <- function(model, x, params) {
  rows <- spread_indices(nrow(model$states), 5)
  round <- new_round(model, rows, matrix(x, length(rows), length(x), byrow = TRUE), params, NULL)
  moves <- as_trial(play_transition(round))
  each <- if (has_failed(moves)) 0 else length(moves$probability$state) / length(rows)
  check_size(each * nrow(model$states), max_moves, "`transition` lists", "transition")
}

# Building calls the functions in every state. That shows which columns need splines, and whether
# one recording serves many states; the game is then built again with what was found.
build_over_time <- function(model, params, states, approximation) {
  repeat {
    doubt_repeats <- function(message) if (model$repeats) tell_builder(repeats = FALSE)
    found <- tryCatch(
      withCallingHandlers(
        new_game(fields_over_time(model, params, states)),
        gne_numerical_derivatives = doubt_repeats
      ),
      gne_markov_finding = identity
    )
    if (inherits(found, "gne_game")) {
      return(found)
    }
    if (!is.null(found$problem)) {
      stop_input(found$problem)
    }
    if (is.null(found$column)) {
      model$repeats <- FALSE
    } else {
      model$splines[[found$column]] <- approximation(model$index$levels[[found$column]])
    }
  }
}

with_build_progress <- function(count, value) {
  began <- seconds_now()
  due <- began + 5
  passes <- 0
  withCallingHandlers(value, gne_markov_progress = function(progress) {
    passes <<- passes + (progress$state == 1)
    if (seconds_now() >= due) {
      due <<- seconds_now() + 5
      line <- "Still building: pass %d, state %d of %d  %6.1f s"
      message(sprintf(line, passes, progress$state, count, seconds_now() - began))
    }
  })
}

# The arguments of gne_game(). A model with `values` of its own needs no block for them.
fields_over_time <- function(model, params, states) {
  period <- model$period
  count <- nrow(model$states)
  players <- as.character(player_ids(period))
  vars <- lapply(period_blocks(period), block_over_states, count)
  if (is.null(model$values)) {
    values <- gne_var(list(player = players), start = 0)
    vars$value <- block_over_states(values, count)
  }
  roles <- c("costs", intersect(c(constraint_roles, "outputs"), names(model$functions)))
  roles <- c(roles, if (length(unowned_blocks(vars)) > 0) "conditions")
  home <- list2env(list(model = model), parent = topenv())
  functions <- lapply(stats::setNames(nm = roles), function(role) {
    if (role %in% player_roles) {
      eval(bquote(function(x, i, p) over_states(model, .(role), x, p, i)), home)
    } else {
      eval(bquote(function(x, p) over_states(model, .(role), x, p)), home)
    }
  })
  markov <- list(
    states = states,
    count = count,
    players = players,
    horizon = model$horizon,
    splined = names(model$splines),
    anticipated = period[["states"]]
  )
  settings <- list(weights = rep(period$weights, count), maximize = period$maximize)
  c(functions, settings, list(vars = vars, params = params, markov = markov))
}

model_of <- function(game) environment(game$costs)$model

period_blocks <- function(period) {
  if (!is.null(period[["vars"]])) {
    return(period$vars)
  }
  index <- if (is.null(period$variables)) length(period$lower) else period$variables
  owners <- as.character(owner_ids(period))
  list(x = gne_var(index, owners, period$lower, period$upper))
}

block_over_states <- function(block, count) {
  titles <- make.unique(c("state", names(block$index)))
  block$index <- stats::setNames(c(list(seq_len(count)), block$index), titles)
  block$labels <- stats::setNames(c(list(NULL), block$labels), titles)
  block$shape <- c(count, block$shape)
  for (part in intersect(c("lower", "upper", "start", "integer"), names(block))) {
    block[[part]] <- rep(block[[part]], each = count)
  }
  if (!is.null(block$owner)) {
    owners <- levels(block$owner)
    codes <- outer((seq_len(count) - 1L) * length(owners), as.integer(block$owner), "+")
    block$owner <- structure(
      c(codes), levels = agent_names(owners, seq_len(count)), class = "factor"
    )
  }
  block$anticipated_by <- NULL
  block
}

# What block_fields() gave, for a game over time: the players of one state become neighbours, and
# each anticipates in its own state what it does in the period.
with_players_by_state <- function(shape, markov) {
  if (is.null(markov)) {
    return(shape)
  }
  states <- seq_len(NROW(markov$states))
  agents <- agent_names(markov$players, states)
  order <- match(agents, names(shape$dims))
  if (!identical(markov$count, length(states)) || !setequal(order, seq_along(shape$dims))) {
    stop_input("`markov` does not fit `vars`.")
  }
  shape$dims <- shape$dims[order]
  shape$owners <- order(order)[shape$owners]
  if (!is.null(markov$anticipated)) {
    in_state <- function(state, positions) (positions - 1L) * markov$count + state
    shape$states <- Map(in_state, rep(states, each = length(markov$players)), markov$anticipated)
  }
  c(shape, list(markov = markov))
}
