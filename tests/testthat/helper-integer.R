# Oracles for games with integer variables, by exhaustion in plain R.

# Every equilibrium of a game whose variables are all integers, as rows. `model` has the arguments
# of gne_game(), with `cost` and perhaps `constraints`.
exhaust_equilibria <- function(model) {
  size <- sum(model$dims)
  owner <- rep(seq_along(model$dims), model$dims)
  ranges <- Map(seq, rep_len(model$lower, size), rep_len(model$upper, size))
  profiles <- unname(as.matrix(expand.grid(ranges))) + 0
  stays <- rep(TRUE, nrow(profiles))
  for (i in seq_along(model$dims)) {
    costs <- apply(profiles, 1, function(x) {
      fits <- is.null(model$constraints) || isTRUE(all(model$constraints(x, i) <= 1e-12))
      if (fits) model$cost(x, i) else Inf
    })
    costs[is.na(costs)] <- Inf
    rivals <- do.call(paste, as.data.frame(profiles[, owner != i]))
    stays <- stays & is.finite(costs) & costs <= stats::ave(costs, rivals, FUN = min) + 1e-10
  }
  profiles[stays, , drop = FALSE]
}

profile_labels <- function(x) sort(do.call(paste, as.data.frame(unname(x))))

# A small game with many ties. `shape` is applied to one linear form in each cost and constraint.
random_integer_model <- function(shape = identity, scale = 1) {
  dims <- list(c(2, 2), c(1, 1, 2), c(3, 1), c(3, 3))[[sample(4, 1)]]
  size <- sum(dims)
  own <- split(seq_len(size), rep(seq_along(dims), dims))
  draw <- function(rows) {
    lapply(dims, function(.) scale * matrix(sample(-4:4, rows * size, TRUE), rows))
  }
  slopes <- draw(size)
  forms <- draw(4)
  sees_rivals <- sample(c(TRUE, FALSE), 1)
  list(
    dims = dims,
    lower = if (size > 4) 0 else -1,
    upper = if (size > 4) 1 else 2,
    integer = TRUE,
    cost = function(x, i) {
      mine <- own[[i]]
      sum(x[mine] * (slopes[[i]] %*% x + forms[[i]][1, ])[mine]) + shape(sum(forms[[i]][2, ] * x))
    },
    constraints = function(x, i) {
      seen <- if (sees_rivals) seq_len(size) else own[[i]]
      levels <- forms[[i]][3:4, seen, drop = FALSE] %*% x[seen]
      c(levels[1] - 3 * scale, shape(levels[2]) - shape(4 * scale))
    }
  )
}

expect_exhaustive <- function(model, label) {
  game <- suppressMessages(do.call(gne_game, model))
  wanted <- profile_labels(exhaust_equilibria(model))
  found <- gne_enumerate(game)
  expect_true(found$complete, label = label)
  expect_identical(profile_labels(found$x), wanted, label = label)
  fit <- suppressWarnings(gne_solve(game))
  if (length(wanted) == 0) {
    expect_true(fit$status %in% c("no_equilibrium", "infeasible"), label = label)
  } else {
    expect_true(fit$proved && profile_labels(rbind(fit$x)) %in% wanted, label = label)
  }
}

# Firms pay `fixed` to enter, and then choose outputs; x is each firm's entry and output in turn.
entry_game <- function(fixed = c(10, 10, 10), demand = 12) {
  gne_game(
    rep(2, length(fixed)),
    function(x, i, p) p$fixed[i] * x[2 * i - 1] - x[2 * i] * (p$demand - sum(x[c(FALSE, TRUE)])),
    constraints = function(x, i, p) x[2 * i] - 20 * x[2 * i - 1],
    lower = 0,
    upper = rep(c(1, Inf), length(fixed)),
    integer = rep(c(TRUE, FALSE), length(fixed)),
    params = list(fixed = fixed, demand = demand)
  )
}
