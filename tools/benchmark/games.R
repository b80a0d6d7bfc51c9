# Rscript tools/benchmark/games.R [shared folder]
# Times the installed gne_* functions against their peers; docs/speed.md gives the method.

library(GNE)
sweeps <- new.env()
sys.source("tools/benchmark/sweeps.R", sweeps)
peers <- new.env()
sys.source("tools/benchmark/peer.R", peers)
shared <- c(commandArgs(trailingOnly = TRUE), "../shared")[1]
rounds <- 3

# The numbers that a program prints, each the smallest over the rounds; NA if it fails.
best_of_rounds <- function(command, arguments, labels) {
  runs <- replicate(rounds, {
    line <- suppressWarnings(system2(command, shQuote(arguments), stdout = TRUE))
    if (is.null(attr(line, "status"))) scan(text = line, quiet = TRUE) else rep(NA, length(labels))
  })
  stats::setNames(as.list(apply(runs, 1, min)), labels)
}

ours <- function(workload, size, form = "model") {
  found <- best_of_rounds(
    file.path(R.home("bin"), "Rscript"),
    c("tools/benchmark/workload.R", shared, workload, size, form),
    c("build", "first", "solve", "verify", "error", "megabytes")
  )
  if (is.na(found$error)) {
    stop("no correct answer for ", workload, "(", size, ")")
  }
  label <- paste0(
    workload,
    "(",
    format(size, scientific = FALSE),
    ")",
    if (form != "model") ", by player"
  )
  data.frame(workload = label, found)
}

compiled <- function(peer, size) {
  script <- file.path(shared, "benchmark", "peers", "run")
  best_of_rounds("bash", c(script, peer, size), c("seconds", "error"))$seconds
}

# The 240 published runs; gne_benchmark() verifies each point.
table_runs <- function() {
  published <- utils::read.csv(file.path(shared, "benchmark", "published-tables.csv"))
  game <- gne_example("four_equilibria")
  starts <- as.matrix(unique(published[c("start_x1", "start_x2")]))
  run <- function() {
    gne_benchmark(
      game,
      unname(starts),
      methods = c("Newton", "Broyden"),
      complementarity = c("Min", "FB", "Man", "KK")
    )
  }
  stopifnot(nrow(run()) == nrow(published))
  sweeps$best_seconds(run, 20)
}

show <- function(title, table) {
  cat("\n", title, "\n", sep = "")
  table[] <- lapply(table, function(column) {
    if (is.numeric(column)) formatC(column, 3, format = "g") else column
  })
  print(table, row.names = FALSE, width = 120)
}

versus <- function(own, peer, peer_seconds) {
  cbind(
    own[c("workload", "build", "solve", "error", "megabytes")],
    peer,
    peer_seconds,
    solve_ratio = peer_seconds / own$solve,
    with_build = peer_seconds / (own$build + own$first)
  )
}

growth <- function(small, large) {
  whole <- function(own) own$build + own$first
  data.frame(
    from = small$workload,
    to = large$workload,
    seconds = whole(large),
    time = whole(large) / whole(small),
    memory = large$megabytes / small$megabytes,
    verify_seconds = large$verify,
    verify_time = large$verify / small$verify
  )
}

library_of_peer <- peers$peer_library()
classic <- if (!is.null(library_of_peer)) peers$time_classic_jobs(shared, library_of_peer)
classic_seconds <- function(job) c(classic$seconds[classic$job == job], NA)[1]

networks <- lapply(c(316, 1000), ours, workload = "network")
show(
  "Seconds, and the peer's time over ours",
  rbind(
    versus(ours("cournot", 5), "GNE 0.99-6", classic_seconds("nseq_5")),
    versus(ours("cournot", 100), "Siconos", compiled("siconos", 100)),
    versus(ours("cournot", 1000), "Siconos", compiled("siconos", 1000)),
    versus(networks[[1]], "PETSc", compiled("petsc", 316)),
    versus(networks[[2]], "PETSc", compiled("petsc", 1000))
  )
)
seconds <- table_runs()
show(
  "The 240 table runs through gne_benchmark(), against GNE 0.99-6",
  data.frame(
    seconds,
    peer_seconds = classic_seconds("tables"),
    ratio = classic_seconds("tables") / seconds
  )
)
show(
  "Ten times the size, building included",
  rbind(
    growth(networks[[1]], networks[[2]]),
    growth(ours("cournot", 1e4), ours("cournot", 1e5)),
    growth(ours("cournot", 1e4, "per_player"), ours("cournot", 1e5, "per_player")),
    growth(ours("electricity", 36), ours("electricity", 365))
  )
)
show("A sweep of 10,000 rows, against GNE 0.99-6", sweeps$time_long_sweep(shared, library_of_peer))
show("A sweep of slow solves", sweeps$time_slow_sweep())
