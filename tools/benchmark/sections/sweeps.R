# The speed of gne_sweep(). docs/speed.md gives the method.

sweep_figures <- function() {
  show_table("A sweep of 10,000 rows, against GNE 0.99-6", time_long_sweep())
  show_table("A sweep of slow solves", time_slow_sweep())
}

# A tax on five firms falls to 0, where the workload's own error applies.
time_long_sweep <- function() {
  market <- cournot(5)
  untaxed <- market$model$costs
  taxed <- function(x, p) untaxed(x) + p$tax * x
  game <- gne_game(rep(1, 5), costs = taxed, lower = 0, params = list(tax = 0))
  grid <- data.frame(tax = seq(5, 0, length.out = 10000))
  sweep <- function() gne_sweep(game, grid, market$start)
  path <- sweep()
  error <- market$error(unlist(path[nrow(grid), paste0("x", 1:5)]))
  stopifnot(path$converged, error < 1e-6)
  seconds_per_row <- best_seconds(sweep, 2) / nrow(grid)
  peer_seconds <- cran_timings("nseq_5")$seconds
  data.frame(seconds_per_row, error, peer_seconds, ratio = peer_seconds / seconds_per_row)
}

# Sixteen slow solves, in one process and on two workers that are already running. Demand is
# uncertain and integrate() cannot be traced, so the derivatives are numerical.
time_slow_sweep <- function(firms = 9) {
  unit <- seq(1, 3, length.out = firms)
  cost <- function(x, i, p) {
    price <- function(shock) 40 * exp(shock) / (exp(shock) + sum(x)) * stats::dnorm(shock, 1, 0.5)
    expected <- stats::integrate(price, -3, 5, rel.tol = 1e-12)$value
    (unit[i] + p$tax + x[i] - expected) * x[i]
  }
  game <- suppressMessages(gne_game(rep(1, firms), cost, lower = 0, params = list(tax = 0)))
  grid <- data.frame(tax = seq(0, 3, length.out = 16))
  sweep <- function() gne_sweep(game, grid)
  before <- future::plan(future::sequential)
  on.exit(future::plan(before))
  path <- sweep()
  one <- best_seconds(sweep, 10)
  future::plan(future::multisession, workers = 2)
  stopifnot(all(path$converged), identical(sweep(), path))
  two <- best_seconds(sweep, 10)
  data.frame(one_process = one, two_workers = two, ratio = one / two)
}
