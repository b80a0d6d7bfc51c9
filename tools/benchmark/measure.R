# Clocks, fresh processes and the printing of tables.

elapsed_seconds <- function(code) {
  began <- as.double(Sys.time())
  force(code)
  as.double(Sys.time()) - began
}

# The shortest of the runs of f() that fit in `budget` seconds, of which there is at least one.
best_seconds <- function(f, budget = 1) {
  seconds <- numeric()
  while (sum(seconds) < budget) {
    seconds[length(seconds) + 1] <- elapsed_seconds(f())
  }
  min(seconds)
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

# NA outside Linux.
peak_megabytes <- function() {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status") else ""
  as.double(gsub("\\D", "", status[startsWith(status, "VmHWM")][1])) / 1024
}

# The value of the benchmark's function `name` in a new R process, which looks in `library` first.
in_fresh_process <- function(name, ..., library = NULL) {
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(list(name, list(...)), file)
  code <- c(
    "source('tools/benchmark/load.R')",
    "file <- commandArgs(TRUE); saveRDS(do.call(do.call, readRDS(file)), file)"
  )
  libraries <- paste(c(library, .libPaths()), collapse = .Platform$path.sep)
  status <- system2(
    file.path(R.home("bin"), "Rscript"),
    c(paste("-e", shQuote(code)), shQuote(file)),
    stdout = FALSE,
    env = paste0("R_LIBS=", shQuote(libraries))
  )
  if (status != 0) {
    stop(name, "() failed", call. = FALSE)
  }
  readRDS(file)
}

show_table <- function(title, table) {
  cat("\n", title, "\n", sep = "")
  numbers <- vapply(table, is.numeric, NA)
  table[numbers] <- lapply(table[numbers], formatC, digits = 3, format = "g")
  print(table, row.names = FALSE, width = 120)
}
