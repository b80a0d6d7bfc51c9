# CRAN's GNE 0.99-6 as a black box: it lives in a library of its own, and runs in its own process.

# The library that holds it, where it is installed on first use; NULL if that fails.
cran_library <- function() {
  path <- Sys.getenv("GNE_PEER_LIBRARY", file.path(tools::R_user_dir("GNE", "cache"), "peer"))
  has_peer <- function() {
    file.exists(file.path(path, "GNE", "DESCRIPTION")) &&
      utils::packageDescription("GNE", path)$Version == "0.99-6"
  }
  if (!has_peer()) {
    dir.create(path, recursive = TRUE, showWarnings = FALSE)
    try(install_from_repositories("GNE", lib = path, quiet = TRUE))
  }
  if (has_peer()) path
}

# What time_classic_jobs() gives on GNE 0.99-6.
cran_timings <- function(jobs) {
  library <- cran_library()
  if (is.null(library)) {
    message("GNE 0.99-6 could not be installed, so its figures are blank.")
    return(data.frame(seconds = NA * seq_along(jobs), error = NA))
  }
  in_fresh_process("time_classic_jobs", jobs, library = library)
}
