# Rscript tools/benchmark/figures.R [section ...]
# Prints the speed figures of the installed package. Run it from the top of the checkout.

source("tools/benchmark/load.R")
sections <- list(
  classic = classic_figures,
  games = game_figures,
  sweeps = sweep_figures,
  lists = list_figures,
  applied = applied_figures,
  markov = markov_figures,
  tables = table_figures
)
chosen <- commandArgs(trailingOnly = TRUE)
chosen <- if (length(chosen) > 0) chosen else names(sections)
if (!all(chosen %in% names(sections))) {
  stop("the sections are ", toString(names(sections)), call. = FALSE)
}
for (section in sections[chosen]) {
  section()
}
