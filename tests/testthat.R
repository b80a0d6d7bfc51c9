library(testthat)
library(GNE)

test_check("GNE")
