# gne_solve() against compiled solvers, and as games grow. docs/speed.md gives the method.

game_figures <- function() {
  cran <- cran_timings(c("nseq_5", "tables"))$seconds
  networks <- lapply(c(316, 1000), time_workload, name = "network")
  show_table("Seconds, and the peer's time over ours", rbind(
    beside_peer(time_workload("cournot", 5), "GNE 0.99-6", cran[1]),
    beside_peer(time_workload("cournot", 100), "Siconos", siconos_seconds(100)),
    beside_peer(time_workload("cournot", 1000), "Siconos", siconos_seconds(1000)),
    beside_peer(networks[[1]], "PETSc", petsc_seconds(316)),
    beside_peer(networks[[2]], "PETSc", petsc_seconds(1000))
  ))
  seconds <- time_table_runs()
  show_table(
    "The 240 table runs through gne_benchmark(), against GNE 0.99-6",
    data.frame(seconds, peer_seconds = cran[2], ratio = cran[2] / seconds)
  )
  show_table("Ten times the size, building included", rbind(
    growth(networks),
    growth(lapply(c(1e4, 1e5), time_workload, name = "cournot")),
    growth(lapply(c(1e4, 1e5), time_workload, name = "cournot", form = "per_player")),
    growth(lapply(c(36, 365), time_workload, name = "electricity"))
  ))
}

# Each figure is the smallest in three fresh processes.
time_workload <- function(name, size, form = "model") {
  runs <- replicate(3, in_fresh_process("build_and_solve", name, size, form), simplify = FALSE)
  label <- sprintf("%s(%.0f)%s", name, size, if (form == "model") "" else ", by player")
  data.frame(workload = label, Reduce(pmin, runs))
}

build_and_solve <- function(name, size, form) {
  make <- match.fun(name)
  # A small game of the same kind first, so that loading R code is not counted as building.
  gne_solve(do.call(gne_game, make(3)[[form]]), make(3)$start)
  workload <- make(size)
  start <- workload$start
  build <- elapsed_seconds(game <- do.call(gne_game, workload[[form]]))
  first <- elapsed_seconds(fit <- gne_solve(game, start, verbose = FALSE))
  megabytes <- peak_megabytes()
  all <- build + first
  # One collection of garbage would outweigh the building of a small game.
  if (all < 0.05) {
    build <- best_seconds(function() do.call(gne_game, workload[[form]]), 0.3)
    all <- best_seconds(function() gne_solve(do.call(gne_game, workload[[form]]), start), 0.3)
  }
  # One solve of a small game is too short for the clock.
  repeats <- if (first < 2e-3) 200 else 1
  solves <- function() for (k in seq_len(repeats)) gne_solve(game, start)
  solve <- best_seconds(solves, max(1, 3 * first)) / repeats
  verify <- elapsed_seconds(check <- gne_verify(game, fit))
  error <- workload$error(unname(fit$x))
  stopifnot(fit$converged, check$ok, error < 1e-6)
  data.frame(build, solve, all, verify, error, megabytes)
}

time_table_runs <- function() {
  published <- published_tables()
  functions <- unique(published$phi)
  game <- gne_example("four_equilibria")
  starts <- unname(as.matrix(unique(published[c("start_x1", "start_x2")])))
  run <- function() {
    gne_benchmark(game, starts, methods = c("Newton", "Broyden"), complementarity = functions)
  }
  stopifnot(nrow(run()) == nrow(published))
  best_seconds(run)
}

beside_peer <- function(ours, peer, peer_seconds) {
  data.frame(
    ours[c("workload", "build", "solve", "error", "megabytes")],
    peer,
    peer_seconds,
    ratio_solve = peer_seconds / ours$solve,
    ratio_all = peer_seconds / ours$all
  )
}

growth <- function(pair) {
  measures <- c("all", "megabytes", "verify")
  ratios <- pair[[2]][measures] / pair[[1]][measures]
  data.frame(from = pair[[1]]$workload, pair[[2]][c("workload", "all", "verify")], growth = ratios)
}
