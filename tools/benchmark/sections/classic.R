# The classic interface against GNE 0.99-6. docs/classic-speed.md gives the method.

classic_figures <- function(rounds = 3) {
  jobs <- names(classic_jobs())
  # The two take turns, so that both meet the same load on the machine.
  turns <- replicate(rounds, simplify = FALSE, {
    cbind(ours = in_fresh_process("time_classic_jobs", jobs), peer = cran_timings(jobs))
  })
  best <- Reduce(pmin, turns)
  show_table("The classic interface against GNE 0.99-6", data.frame(
    job = jobs,
    best,
    ratio = best$peer.seconds / best$ours.seconds,
    in_callbacks = vapply(jobs, callback_seconds, 0) / best$ours.seconds
  ))
}

# For each job, its error and the best timing in about two seconds of processor time.
time_classic_jobs <- function(jobs) {
  set.seed(1)
  do.call(rbind, lapply(classic_jobs()[jobs], function(job) {
    error <- NA
    run <- function() error <<- suppressWarnings(job())
    seconds <- numeric()
    while (sum(pmax(seconds, 0.1)) < 2) {
      seconds <- c(seconds, processor_seconds(run))
    }
    data.frame(seconds = min(seconds), error = error)
  }))
}

# Runs a job and returns, for each of the user's functions, its count of calls and some arguments.
record_calls <- function(job) {
  records <- utils::hashtab("address")
  spy <- function(f) {
    if (!is.function(f) || identical(environment(f), asNamespace("GNE"))) {
      return(f)
    }
    record <- utils::gethash(records, f, list2env(list(f = f, calls = 0, samples = list())))
    utils::sethash(records, f, record)
    function(...) {
      record$calls <- record$calls + 1
      if (record$calls %% 97 == 1) {
        record$samples[[length(record$samples) + 1]] <- list(...)
      }
      f(...)
    }
  }
  classic_jobs(spy)[[job]]()
  called <- list()
  utils::maphash(records, function(f, record) if (record$calls > 0) called <<- c(called, record))
  called
}

# The seconds that a job's calls of the user's functions take from a compiled R loop.
callback_seconds <- function(job) {
  loops <- lapply(list(
    function(f, n, z) for (r in seq_len(n)) f(z),
    function(f, n, z, i) for (r in seq_len(n)) f(z, i),
    function(f, n, z, i, j) for (r in seq_len(n)) f(z, i, j),
    function(f, n, z, i, j, k) for (r in seq_len(n)) f(z, i, j, k)
  ), compiler::cmpfun)
  sum(vapply(record_calls(job), function(record) {
    f <- compiler::cmpfun(record$f)
    # Each sample is repeated, since one call is too short to time.
    repeats <- max(97, 2000 %/% length(record$samples))
    replay <- function() {
      for (sample in record$samples) do.call(loops[[length(sample)]], c(list(f, repeats), sample))
    }
    min(replicate(2, processor_seconds(replay))) * record$calls / (repeats * length(record$samples))
  }, 0))
}
