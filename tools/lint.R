# Rscript tools/lint.R: lints all the R code. The package must be installed, since lintr looks its
# functions up there.

# R silently keeps the last of two definitions with one name.
repeated_definitions <- function(files) {
  expressions <- unlist(lapply(files, function(file) as.list(parse(file))))
  assignments <- Filter(function(e) is.call(e) && identical(e[[1]], quote(`<-`)), expressions)
  names <- vapply(assignments, function(e) deparse(e[[2]]), "")
  unique(names[duplicated(names)])
}

# The tests see these packages and their helpers.
library(testthat)
library(GNE)
library(lintr)
helpers <- attach(NULL, name = "helpers")
invisible(source_test_helpers("tests/testthat", env = helpers))
# The benchmark's files see each other.
for (file in Sys.glob(c("tools/r-packages.R", "tools/benchmark/measure.R", "tools/*/*/*.R"))) {
  sys.source(file, helpers)
}

files <- list.files(c("R", "tests", "tools", "vignettes", "inst"), "[.](R|Rmd)$", recursive = TRUE,
                    full.names = TRUE)
lints <- parallel::mclapply(files, lint, mc.cores = 2)
for (found in Filter(length, lints)) print(found)
repeated <- repeated_definitions(Sys.glob("R/*.R"))
if (length(repeated) > 0) cat("Defined twice in R/:", repeated, "\n")
quit(status = as.integer(sum(lengths(lints), length(repeated)) > 0))
