# Rscript tools/benchmark/classic.R [rounds] [shared folder]
# Times the installed package against CRAN's GNE 0.99-6; docs/classic-speed.md gives the method.

library(GNE)
source("tools/benchmark/peer.R")
timing <- new.env()
source("tools/benchmark/time-jobs.R", timing)

# Runs a job and returns, for each of the user's functions, its count of calls and some arguments.
record_calls <- function(job, shared) {
  records <- list()
  spy <- function(f) {
    if (!is.function(f) || identical(environment(f), asNamespace("GNE"))) return(f)
    record <- Find(function(record) identical(record$f, f, ignore.environment = TRUE), records)
    if (is.null(record)) {
      record <- list2env(list(f = f, calls = 0, samples = list()))
      records[[length(records) + 1]] <<- record
    }
    function(...) {
      record$calls <- record$calls + 1
      if (record$calls %% 97 == 1) record$samples[[length(record$samples) + 1]] <- list(...)
      f(...)
    }
  }
  workloads <- new.env()
  for (name in c("GNE.nseq", "GNE.ceq", "GNE.fpeq")) {
    workloads[[name]] <- local({
      solver <- getExportedValue("GNE", name)
      function(...) do.call(solver, lapply(list(...), spy))
    })
  }
  timing$load_jobs(shared, workloads)[[job]]()
  Filter(function(record) record$calls > 0, records)
}

# The seconds that as many calls take from a compiled R loop, with no solver around them.
replay_seconds <- function(records) {
  loops <- lapply(list(
    function(f, n, z) for (r in seq_len(n)) f(z),
    function(f, n, z, i) for (r in seq_len(n)) f(z, i),
    function(f, n, z, i, j) for (r in seq_len(n)) f(z, i, j),
    function(f, n, z, i, j, k) for (r in seq_len(n)) f(z, i, j, k)
  ), compiler::cmpfun)
  # The sample of each function is repeated, since one call is too short to time.
  replays <- lapply(records, function(record) {
    repeats <- max(97, 2000 %/% length(record$samples))
    list(f = compiler::cmpfun(record$f), samples = record$samples, repeats = repeats,
         weight = record$calls / (repeats * length(record$samples)))
  })
  sum(vapply(replays, function(replay) {
    replay$weight * timing$processor_seconds(function() {
      for (sample in replay$samples) {
        do.call(loops[[length(sample)]], c(list(replay$f, replay$repeats), sample))
      }
    })
  }, 0))
}

callback_share <- function(job, shared) {
  run <- timing$load_jobs(shared)[[job]]
  records <- record_calls(job, shared)
  min(replicate(2, replay_seconds(records))) /
    min(replicate(3, timing$processor_seconds(run)))
}

arguments <- commandArgs(trailingOnly = TRUE)
rounds <- if (length(arguments) > 0) as.integer(arguments[1]) else 3
shared <- if (length(arguments) > 1) arguments[2] else "../shared"
peer <- peer_library()

# The two take turns, so that both meet the same load on the machine.
timings <- replicate(rounds, simplify = FALSE, list(
  ours = time_classic_jobs(shared), peer = if (!is.null(peer)) time_classic_jobs(shared, peer)
))
report <- best_times(lapply(timings, `[[`, "ours"))
report$callback_share <- round(vapply(report$job, callback_share, 0, shared), 2)
if (is.null(peer)) {
  cat("GNE 0.99-6 could not be installed, so there are no ratios.\n")
} else {
  theirs <- best_times(lapply(timings, `[[`, "peer"))
  report <- cbind(report, peer_seconds = theirs$seconds, peer_error = theirs$error,
                  ratio = signif(theirs$seconds / report$seconds, 3))
}
options(width = 120)
print(report, row.names = FALSE)
