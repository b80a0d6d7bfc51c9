# Rscript tools/r-packages.R all|list|install [package ...]
# Names all the R packages of DESCRIPTION and of the arguments that do not come with R itself, or
# lists or installs those that are missing or old.

requirements <- function(extra) {
  fields <- read.dcf("DESCRIPTION", c("Imports", "LinkingTo", "Suggests"))
  entries <- c(trimws(unlist(strsplit(fields[!is.na(fields)], ","))), extra)
  versions <- ifelse(grepl(">=", entries), gsub(".*>=\\s*|\\s*[)]", "", entries), "0.0")
  stats::setNames(versions, sub("\\s*[(].*", "", entries))
}

lacking <- function(wanted) {
  is_met <- function(package, version) {
    nzchar(system.file(package = package)) && utils::packageVersion(package) >= version
  }
  unique(names(wanted)[!mapply(is_met, names(wanted), wanted)])
}

# R uses the personal library once it exists.
ensure_writable_library <- function() {
  if (file.access(.libPaths()[1], 2) == 0) return(invisible())
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(personal, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(personal, .libPaths()))
}

install_from_repositories <- function(packages, ...) {
  if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  # Without this, the package fs, which testthat and rmarkdown need, asks for the system's libuv.
  Sys.setenv(USE_BUNDLED_LIBUV = "1")
  utils::install.packages(packages, Ncpus = 2, ...)
}

main <- function(arguments) {
  wanted <- requirements(arguments[-1])
  if (arguments[1] == "all") {
    own <- rownames(utils::installed.packages(.Library, priority = "base"))
    return(writeLines(setdiff(names(wanted), own)))
  }
  if (arguments[1] == "list") return(writeLines(lacking(wanted)))
  ensure_writable_library()
  if (length(lacking(wanted)) > 0) install_from_repositories(lacking(wanted))
  if (length(lacking(wanted)) > 0) stop("could not install ", toString(lacking(wanted)))
}

if (sys.nframe() == 0) main(commandArgs(trailingOnly = TRUE))
