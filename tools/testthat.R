# Rscript tools/testthat.R [pattern]: runs the tests, or those whose files match, on the installed
# package.
pattern <- c(commandArgs(trailingOnly = TRUE), ".")[1]
invisible(testthat::test_dir("tests/testthat", pattern, reporter = "check", package = "GNE",
                             load_package = "installed"))
