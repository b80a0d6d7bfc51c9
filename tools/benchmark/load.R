# Attaches the first GNE on the library path, and defines the functions of the benchmark.

suppressPackageStartupMessages(library(GNE))
sys.source("tools/r-packages.R", attach(NULL, name = "set-up"))
for (file in c("tools/benchmark/measure.R", Sys.glob("tools/benchmark/*/*.R"))) {
  source(file)
}
