# Oracles for tables of payoffs, in plain R.

random_payoffs <- function(actions, levels = Inf) {
  draw <- function(n) if (is.finite(levels)) sample(levels, n, TRUE) else stats::rnorm(n)
  lapply(actions, function(count) array(draw(prod(actions)), actions))
}

# What each action of player `i` earns against the others' probabilities.
action_values <- function(payoffs, chances, i) {
  profiles <- as.matrix(expand.grid(lapply(chances, seq_along)))
  weight <- rep(1, nrow(profiles))
  for (j in seq_along(chances)[-i]) weight <- weight * chances[[j]][profiles[, j]]
  c(rowsum(weight * payoffs[[i]][profiles], profiles[, i]))
}

largest_regret <- function(payoffs, chances) {
  max(vapply(seq_along(payoffs), function(i) {
    values <- action_values(payoffs, chances, i)
    max(values) - sum(values * chances[[i]])
  }, 0))
}

# The strategy on `support` against which the rival's `tied` actions are all best; or NULL. `rival`
# has the rival's payoffs, with a column for each of our actions.
pinned_strategy <- function(tied, support, rival) {
  size <- length(support)
  system <- rbind(cbind(rival[tied, support, drop = FALSE], -1), c(rep(1, size), 0))
  if (abs(det(system)) < 1e-9) {
    return(NULL)
  }
  root <- solve(system, c(numeric(size), 1))
  strategy <- replace(numeric(ncol(rival)), support, root[seq_len(size)])
  if (all(strategy > -1e-9, rival %*% strategy < root[size + 1] + 1e-9)) strategy
}

pinned_strategies <- function(rival) {
  found <- list()
  for (size in seq_len(min(dim(rival)))) {
    for (support in utils::combn(ncol(rival), size, simplify = FALSE)) {
      ties <- utils::combn(nrow(rival), size, simplify = FALSE)
      found <- c(found, Filter(length, lapply(ties, pinned_strategy, support, rival)))
    }
  }
  found[!duplicated(lapply(found, function(strategy) round(strategy + 1e-8 * pi, 7)))]
}

extreme_equilibria <- function(payoffs) {
  rows <- NULL
  seconds <- pinned_strategies(payoffs[[1]])
  for (x in pinned_strategies(t(payoffs[[2]]))) {
    for (y in seconds) {
      regret <- max(payoffs[[1]] %*% y) + max(x %*% payoffs[[2]]) -
        x %*% (payoffs[[1]] + payoffs[[2]]) %*% y
      if (regret < 1e-9) rows <- rbind(rows, c(x, y))
    }
  }
  rows
}

in_sorted_rows <- function(x) {
  unname(x[do.call(order, as.data.frame(round(x + 1e-8 * pi, 7))), , drop = FALSE])
}
