# A game split in two: the followers' game, in which the leader's variables are parameters, and the
# leader's own cost and constraints.

# One of the user's functions at the whole `x`.
call_role <- function(game, role, x, player = NULL) {
  as.double(if (!is.null(game[[role]])) matrix_entries(call_function(game, role, x, player)))
}

# `near` is a solution of the game, solved or not, which also shows how many constraints it has.
split_game <- function(game, leader, near) {
  is_leaders <- variable_owners(game) == leader
  prices <- near$multipliers
  binds_followers <- lapply(stats::setNames(nm = c("shared", "shared_equalities")), function(role) {
    varies_with(game, role, length(prices[[role]]), unname(near$x), !is_leaders)
  })
  list(
    game = game,
    leader = leader,
    is_leaders = is_leaders,
    order = order(c(which(!is_leaders), which(is_leaders))),
    binds_followers = binds_followers,
    rows = c(
      constraints = length(prices$constraints[[leader]]),
      shared = sum(!binds_followers$shared),
      equalities = length(prices$equalities[[leader]]),
      shared_equalities = sum(!binds_followers$shared_equalities)
    )
  )
}

# Which of the `size` values of a shared function change with the `moving` variables, near `x` or
# far from it. One that is missed becomes the leader's to meet, so it still holds at the answer.
varies_with <- function(game, role, size, x, moving) {
  varies <- logical(size)
  values_at <- function(point) {
    values <- as_trial(call_role(game, role, clamp(point, game$lower, game$upper)))
    if (is.double(values) && length(values) == size) values else rep(NaN, size)
  }
  unit <- ifelse(x == 0, if (any(x != 0)) max(abs(x)) else 1, abs(x))
  unit <- unit * (1 + sin(seq_along(x))^2)
  for (distance in if (size > 0) c(0.01, -0.01, 0.4, -0.4, 10, -10, 1e4, -1e4)) {
    base <- x + abs(distance) * unit * !moving * (abs(distance) == 0.4)
    change <- values_at(base + distance * unit * moving) - values_at(base)
    varies <- varies | (if (abs(distance) < 0.1) is.na(change) else FALSE) | (change != 0) %in% TRUE
  }
  varies
}

# The leader's cost, to be minimised, and then the values of `split$rows`.
leader_values <- function(split, x) {
  game <- split$game
  leader <- split$leader
  cost <- if (is.null(game[["cost"]])) {
    call_role(game, "costs", x)[leader]
  } else {
    call_role(game, "cost", x, leader)
  }
  alone <- function(role) {
    is_leaders <- !split$binds_followers[[role]]
    if (any(is_leaders)) call_role(game, role, x)[is_leaders]
  }
  c(
    if (game$maximize) -cost else cost,
    call_role(game, "constraints", x, leader),
    alone("shared"),
    call_role(game, "equalities", x, leader),
    alone("shared_equalities")
  )
}

followers_game <- function(split, choice) {
  game <- split$game
  followers <- seq_along(game$dims)[-split$leader]
  kept <- c(list(costs = followers), lapply(split$binds_followers, which))
  functions <- lapply(stats::setNames(nm = setdiff(game_roles, "conditions")), function(role) {
    if (!is.null(game[[role]]) && (role %in% player_roles || length(kept[[role]]) > 0)) {
      followers_function(split, role, followers, kept[[role]])
    }
  })
  is_theirs <- !split$is_leaders
  fields <- list(
    dims = stats::setNames(game$dims[followers], player_ids(game)[followers]),
    lower = game$lower[is_theirs],
    upper = game$upper[is_theirs],
    params = list(leader = choice, game = game$params),
    weights = game$weights[followers],
    maximize = game$maximize
  )
  # The whole game has said so already, if it needs numerical derivatives.
  suppressMessages(do.call(gne_game, c(functions, fields)), classes = "gne_numerical_derivatives")
}

# It is built as a user would write it, apart from this package, so that it can be traced.
followers_function <- function(split, role, followers, kept) {
  game <- split$game
  by_player <- role %in% player_roles
  inner <- as.call(c(
    quote(original),
    quote(whole),
    if (by_player) quote(followers[i]),
    if (!is.null(game$params)) quote(p$game)
  ))
  f <- if (by_player) function(x, i, p) NULL else function(x, p) NULL
  body(f) <- bquote({
    whole <- c(x, p$leader)[positions]
    names(whole) <- labels
    .(if (by_player) inner else bquote(.(inner)[kept]))
  })
  data <- list(
    original = game[[role]],
    followers = followers,
    kept = kept,
    positions = split$order,
    labels = game$variables
  )
  environment(f) <- list2env(data, parent = baseenv())
  f
}
