# The speed of gne_sweep(). Source this from the top of the checkout, with GNE attached.

classic <- new.env()
sys.source("tools/benchmark/peer.R", classic)

best_seconds <- function(run, rounds) {
  min(replicate(rounds, {
    began <- as.double(Sys.time())
    run()
    as.double(Sys.time()) - began
  }))
}

shared_cournot <- function(shared, firms) {
  workloads <- new.env()
  sys.source(file.path(shared, "benchmark", "workloads.R"), workloads)
  workloads$cournot(firms)
}

# A 10,000-row sweep of a tax on the five-firm Cournot workload, against one `nseq_5` of GNE 0.99-6.
# `error` is the workload's own, at the last row, where the tax is 0. The ratio must reach 500.
time_long_sweep <- function(shared = "../shared", peer = classic$peer_library(), rounds = 20) {
  workload <- shared_cournot(shared, 5)
  untaxed <- workload$model$costs
  game <- gne_game(
    rep(1, 5),
    costs = function(x, p) untaxed(x) + p$tax * x,
    lower = 0,
    params = list(tax = 0)
  )
  grid <- data.frame(tax = seq(5, 0, length.out = 10000))
  sweep <- function() gne_sweep(game, grid, workload$start)
  path <- sweep()
  stopifnot(all(path$converged))
  seconds <- best_seconds(sweep, rounds) / nrow(grid)
  theirs <- if (!is.null(peer)) classic$time_classic_jobs(shared, peer)
  peer_seconds <- if (is.null(peer)) NA else theirs$seconds[theirs$job == "nseq_5"]
  data.frame(
    seconds_per_row = seconds,
    error = workload$error(unlist(path[nrow(grid), paste0("x", 1:5)])),
    peer_seconds = peer_seconds,
    ratio = peer_seconds / seconds
  )
}

# Sixteen slow solves, in one process and on two workers that are already running. Demand is
# uncertain and integrate() cannot be traced, so the derivatives are numerical. The ratio must
# reach 1.6.
time_slow_sweep <- function(rounds = 3, firms = 9) {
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
  one <- best_seconds(sweep, rounds)
  future::plan(future::multisession, workers = 2)
  stopifnot(all(path$converged), identical(sweep(), path))
  two <- best_seconds(sweep, rounds)
  data.frame(one_process = one, two_workers = two, ratio = one / two)
}
