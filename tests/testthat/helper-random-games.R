# Games made of random expressions, and what brute force in plain R has to say about our verdicts.

# In a form, `a` and `b` are smaller expressions, `k` is a positive number, and `t` is a number of
# either sign with one decimal, which a whole choice may meet exactly.
random_forms <- list(
  smooth = alist(
    a + b, a - b, a * b, a^2, a^3, k * a, sin(3 * a), cos(k * a), exp(-k * a^2), tanh(a),
    log(k + a^2), a / (k + b^2), plogis(3 * a), pnorm(a), sqrt(k + a^2 + b^2), atan(a * b),
    log(exp(a) + exp(b)), (k + a^2)^t, -exp(-300 * (a - t)^2), dnorm(a, b, k), pt(a, 3),
    log1p(exp(3 * a)), exp(a) / (1 + exp(a) + exp(b)), (a - t) * exp(-a), asinh(a)
  ),
  kinked = alist(abs(a - t), pmax(a, b), pmin(a, t), pmax(a, 0)^2, abs(a)^k, -abs(a - b)),
  jumping = alist(
    k * (a > t), b * (a <= t), ifelse(a >= b, t, a), sign(a), k * (a / 10 >= t / 10), a == b,
    ifelse(a > 0 & b < t, k, 0), 0.1 * (a + 2) > 0.3, findInterval(a, c(t, t + k)),
    (a > t) | (b != t), log(a) >= log(b)
  ),
  partial = alist(
    sqrt(a + t), log(a + k), (k - a)^0.2, abs(a - t)^0.05, (a + k) * log(a + k), asin(a / 2),
    sqrt(1 - a - b), (a + 1)^k, a^b, a^0.3 * b^0.5, a * (k / a)^0.5, log1p(a), qnorm(a / 2),
    pnorm(t * a, a, sqrt(b)), pgamma(a, k), dlnorm(a), ppois(1, a^2)
  ),
  singular = alist(
    k / (a - t), 1 / (2 - a - b), a / (k - b^2), tan(a), -log(abs(a - t)), a / (a + b),
    exp(-k / a), lgamma(a + k), atanh(a / 2)
  )
)
# Terms of these forms are only added to a cost, since the sine of a huge number is noise.
steep_forms <- alist(1e8 * (a - t)^2, cosh(40 * (a - t)), exp(25 * (a - t)), (50 * (a - t))^8, 1e7)

one_of <- function(values) values[[sample.int(length(values), 1)]]

random_term <- function(depth, leaves, kinds) {
  if (depth == 0) {
    return(one_of(leaves))
  }
  parts <- list(
    a = call("(", random_term(depth - 1, leaves, kinds)),
    b = call("(", random_term(sample.int(depth, 1) - 1, leaves, kinds)),
    k = round(stats::runif(1, 0.2, 2), 1),
    t = call("(", round(stats::runif(1, -1, 1.5), 1))
  )
  do.call(substitute, list(one_of(random_forms[[one_of(c("smooth", kinds))]]), parts))
}

# The value at `columns`, a list with a number or a vector for each variable.
value_at <- function(expression, columns) {
  suppressWarnings(eval(expression, list(x = columns), asNamespace("stats")))
}

random_tree_game <- function(seed) {
  set.seed(seed)
  dims <- sample.int(2, sample.int(2, 1), replace = TRUE)
  owner <- rep(seq_along(dims), dims)
  is_whole <- stats::runif(sum(dims)) < one_of(c(0, 0, 0.5, 1))
  unit <- ifelse(is_whole, 1, 10^(one_of(c(0, 0, 1)) * sample(-5:5, sum(dims), replace = TRUE)))
  from <- sample(-2:0, sum(dims), replace = TRUE)
  to <- from + sample(2:4, sum(dims), replace = TRUE)
  leaves <- lapply(seq_along(owner), function(j) bquote((x[[.(j)]] / .(unit[j]))))
  kinds <- sample(names(random_forms), 2)
  term <- function(leaves) random_term(sample.int(3, 1), leaves, kinds)
  costs <- lapply(seq_along(dims), function(i) {
    own <- leaves[owner == i]
    bowl <- bquote(.(round(stats::runif(1), 1)) * (.(one_of(own)) - .(sample(0:15, 1) / 10))^2)
    if (stats::runif(1) < 0.25) {
      parts <- list(a = one_of(leaves), t = sample(0:15, 1) / 10)
      bowl <- call("+", bowl, do.call(substitute, list(one_of(steep_forms), parts)))
    }
    bquote(.(bowl) + (.(term(own))) - .(sample(5, 1) / 4) * (.(term(c(own, leaves)))))
  })
  rows <- lapply(seq_along(dims), function(i) {
    row <- random_term(sample.int(2, 1), c(leaves[owner == i], leaves), kinds)
    if (stats::runif(1) < 0.3) bquote((.(row)) - 0.6) else -1
  })
  by_player <- function(bodies) {
    eval(bquote(function(x, i) switch(i, ..(bodies)), splice = TRUE), globalenv())
  }
  model <- list(
    dims = dims,
    cost = by_player(costs),
    constraints = if (any(vapply(rows, is.call, NA))) by_player(rows),
    lower = from * unit,
    # The grid covers only a part of a variable with no bound.
    upper = ifelse(stats::runif(sum(dims)) < 0.1, Inf, to * unit),
    integer = is_whole
  )
  # Each axis has the whole and the round values, at which thresholds and roots lie.
  axes <- lapply(seq_along(owner), function(j) {
    steps <- if (is_whole[j]) 1 else if (dims[owner[j]] == 1) 1000 else 30
    (from[j] * steps):(to[j] * steps) / steps * unit[j]
  })
  list(model = model, owner = owner, costs = costs, rows = rows, axes = axes)
}

# A player's costs at `columns`, which are infinite where it is undefined or may not go.
allowed_costs <- function(it, i, columns) {
  costs <- value_at(it$costs[[i]], columns) + ifelse(value_at(it$rows[[i]], columns) <= 0, 0, NA)
  replace(rep_len(costs, max(lengths(columns))), !is.finite(costs), Inf)
}

# The best point of a player's grid, with the rivals at `x`.
grid_reply <- function(it, i, x) {
  own <- it$owner == i
  columns <- replace(as.list(x), own, expand.grid(it$axes[own], KEEP.OUT.ATTRS = FALSE))
  costs <- allowed_costs(it, i, columns)
  best <- which.min(costs)
  list(x = replace(x, own, vapply(columns[own], `[`, 0, best)), cost = costs[best])
}

# What a player gains, beyond rounding, by moving only its whole variables.
whole_gain <- function(it, i, x) {
  held <- !it$model$integer
  it$axes[held] <- x[held]
  costs <- c(value_at(it$costs[[i]], as.list(x)), grid_reply(it, i, x)$cost)
  costs[1] - costs[2] - 1e-11 * (1 + sum(abs(costs)))
}

# The player's cost at its part of `reply`. Which side of a pole that lies on may depend on its last
# digit, and just past a jump at 0 it may be so small that a change of units underflows.
cost_of_reply <- function(it, i, x, reply) {
  columns <- Map(function(held, moved, is_own) {
    if (is_own) c(moved, sign(moved) * max(abs(moved), 1e-300) * (1 + -1:1 * 1e-12)) else held
  }, x, reply, it$owner == i)
  min(Inf, value_at(it$costs[[i]], columns), na.rm = TRUE)
}

# What is false in the verdict `check` on the point `x`. A solution has no bounds to check.
verdict_faults <- function(it, x, check) {
  unlist(lapply(seq_along(it$costs), function(i) {
    cost <- value_at(it$costs[[i]], as.list(x))
    best <- grid_reply(it, i, x)$cost
    gain <- cost - best - 1e-11 * (1 + abs(cost) + abs(best))
    is_refuted <- isTRUE(check$improves[i] && check$gain[i] > 1e-6 * (1 + abs(cost)))
    faults <- c(
      "an undefined point is proved" = check$proved && !is.finite(cost),
      "a proof is false" = check$proved && gain > 2e-6 * abs(cost),
      "a whole choice is excused" = check$proved && whole_gain(it, i, x) > 0,
      "a bound is below a gain" = isTRUE(gain > check$bound[i]),
      "a reply gains nothing" = is_refuted && cost_of_reply(it, i, x, check$reply) >= cost
    )
    names(which(faults))
  }))
}

has_whole_equilibrium <- function(it) {
  if (!all(it$model$integer & is.finite(it$model$upper))) {
    return(FALSE)
  }
  profiles <- expand.grid(it$axes)
  is_best <- lapply(seq_along(it$costs), function(i) {
    costs <- allowed_costs(it, i, profiles)
    rivals <- do.call(paste, c(list(character(nrow(profiles))), profiles[it$owner != i]))
    is_defined <- !any(value_at(it$costs[[i]], profiles) == -Inf, na.rm = TRUE)
    # A huge cost swallows the differences between the choices.
    is_defined & abs(costs) < 1e12 & costs == stats::ave(costs, rivals, FUN = min)
  })
  any(Reduce(`&`, is_best))
}

solution_faults <- function(it, fit, has_feasible_point) {
  x <- unname(fit$x)
  plain_costs <- vapply(it$costs, function(cost) as.double(value_at(cost, as.list(x))), 0)
  as_check <- list(proved = fit$proved, reply = x, improves = FALSE)
  c(
    if (fit$converged) verdict_faults(it, x, as_check),
    if (fit$converged && any(abs(fit$costs - plain_costs) > 1e-7 * (1 + abs(plain_costs)))) {
      "the costs are not those at the answer"
    },
    if (fit$status == "infeasible" && has_feasible_point) "a feasible game is called infeasible",
    if (fit$status == "no_equilibrium" && has_whole_equilibrium(it)) "an equilibrium is denied"
  )
}

# Verifies a random point and one that replies on the grid lead to, and solves the game. It returns
# the `faults` that were found, and how many of the three were `proved`.
try_random_game <- function(seed, time_limit = Inf) {
  quietly <- function(code) suppressWarnings(suppressMessages(code))
  it <- random_tree_game(seed)
  points <- rep(list(vapply(it$axes, one_of, 0)), 2)
  for (i in rep(seq_along(it$costs), 2)) points[[2]] <- grid_reply(it, i, points[[2]])$x
  game <- quietly(do.call(gne_game, it$model))
  checks <- lapply(points, function(x) quietly(gne_verify(game, x, effort = 0.02)))
  fit <- quietly(gne_solve(
    game, points[[2]],
    effort = 0.02, max_iter = 60, time_limit = time_limit, verbose = FALSE
  ))
  costs <- vapply(seq_along(it$costs), allowed_costs, 0, it = it, columns = as.list(points[[2]]))
  faults <- c(
    unlist(Map(verdict_faults, list(it), points, checks)),
    solution_faults(it, fit, all(is.finite(costs)))
  )
  list(
    faults = if (length(faults) > 0) paste0("seed ", seed, ": ", unique(faults)),
    proved = sum(checks[[1]]$proved, checks[[2]]$proved, fit$proved)
  )
}
