# Rscript tools/benchmark/workload.R <shared folder> <workload> <size> <form>
# Builds and solves one workload in this fresh process, and prints one line: the seconds to build,
# of the first solve, of the best solve and of gne_verify(); the error; and peak megabytes.

library(GNE)
arguments <- commandArgs(trailingOnly = TRUE)
workloads <- new.env()
for (file in c("workloads.R", "stopwatch.R")) {
  sys.source(file.path(arguments[1], "benchmark", file), workloads)
}
make <- workloads[[arguments[2]]]

seconds_of <- function(code) {
  began <- as.double(Sys.time())
  force(code)
  as.double(Sys.time()) - began
}

peak_megabytes <- function() {
  status <- readLines("/proc/self/status")
  as.double(gsub("\\D", "", status[startsWith(status, "VmHWM")])) / 1024
}

# A small game of the same kind first, so that loading R code is not counted as building.
small <- make(if (arguments[2] == "electricity") 1 else 4)
small_answer <- gne_solve(do.call(gne_game, small[[arguments[4]]]), small$start)$x

workload <- make(as.double(arguments[3]))
start <- workload$start
build <- seconds_of(game <- do.call(gne_game, workload[[arguments[4]]]))
first <- seconds_of(fit <- gne_solve(game, start, verbose = FALSE))
megabytes <- peak_megabytes()

# One solve of a small game is too short for the clock.
repeats <- if (first < 2e-3) 200 else 1
best <- workloads$stopwatch(budget = max(1, 3 * first), function() {
  for (k in seq_len(repeats)) {
    gne_solve(game, start)
  }
})
verify <- seconds_of(check <- gne_verify(game, fit))
error <- if (is.null(workload$error)) {
  max(abs(fit$x - workload$repeated(small_answer)))
} else {
  workload$error(unname(fit$x))
}
stopifnot(fit$converged, check$ok, error < 1e-6)
cat(build, first, best$seconds / repeats, verify, error, megabytes, "\n")
