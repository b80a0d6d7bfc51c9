# Rscript tools/benchmark/time-jobs.R <shared folder>
# Times the classic jobs on the first GNE on the library path, and prints CSV: job, seconds, error.

load_jobs <- function(shared, workloads = new.env()) {
  sys.source(file.path(shared, "benchmark", "workloads.R"), workloads)
  workloads$classic_jobs(utils::read.csv(file.path(shared, "benchmark", "published-tables.csv")))
}

# The processor time of one f(), which other work on the machine disturbs less than elapsed time.
processor_seconds <- function(f) {
  used <- function() sum(proc.time()[1:2])
  began <- used()
  runs <- 0
  while (used() - began < 0.1) {
    f()
    runs <- runs + 1
  }
  (used() - began) / runs
}

# The best timing in about two seconds of processor time.
time_job <- function(job) {
  error <- NA
  run <- function() error <<- suppressWarnings(job())
  seconds <- numeric()
  while (sum(pmax(seconds, 0.1)) < 2) seconds <- c(seconds, processor_seconds(run))
  data.frame(seconds = signif(min(seconds), 3), error = signif(error, 3))
}

if (sys.nframe() == 0) {
  suppressPackageStartupMessages(library(GNE))
  set.seed(1)
  jobs <- load_jobs(commandArgs(trailingOnly = TRUE)[1])
  timings <- cbind(job = names(jobs), do.call(rbind, lapply(jobs, time_job)))
  utils::write.csv(timings, stdout(), row.names = FALSE, quote = FALSE)
}
