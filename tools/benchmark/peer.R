# CRAN's GNE 0.99-6 as a black box: it lives in a library of its own, and runs in its own process.
# Source this from the top of the checkout.

# The library that holds it, where it is installed on first use; NULL if that fails.
peer_library <- function() {
  path <- Sys.getenv("GNE_PEER_LIBRARY", file.path(tools::R_user_dir("GNE", "cache"), "peer"))
  has_peer <- function() {
    nzchar(system.file(package = "GNE", lib.loc = path)) &&
      utils::packageVersion("GNE", path) == "0.99.6"
  }
  if (!has_peer()) {
    dir.create(path, recursive = TRUE, showWarnings = FALSE)
    setup <- new.env()
    sys.source("tools/r-packages.R", setup)
    try(setup$install_from_repositories("GNE", lib = path, quiet = TRUE))
  }
  if (has_peer()) path
}

# Times the classic jobs of the workloads in `shared`, with the GNE in `library`, or else the
# installed one. Returns a data frame: job, best processor seconds, error.
time_classic_jobs <- function(shared, library = NULL) {
  libraries <- paste(c(library, .libPaths()), collapse = .Platform$path.sep)
  lines <- system2(file.path(R.home("bin"), "Rscript"),
                   shQuote(c("tools/benchmark/time-jobs.R", shared)),
                   stdout = TRUE, env = paste0("R_LIBS=", shQuote(libraries)))
  if (!is.null(attr(lines, "status"))) stop("the timing script failed")
  utils::read.csv(text = lines[seq(max(grep("^job,", lines)), length(lines))])
}

# Each job's fastest row among several such data frames.
best_times <- function(rounds) {
  all <- do.call(rbind, rounds)
  all <- all[order(all$seconds), ]
  all[match(rounds[[1]]$job, all$job), ]
}
