# The speed of gne_markov(). docs/markov.md gives the figures.

markov_figures <- function() {
  show_table("A quality ladder of 324 states, against vectorised R", time_ladder(quality_ladder()))
  show_table("Longer ladders", do.call(rbind, lapply(c(32, 100, 317), function(levels) {
    in_fresh_process("time_long_ladder", levels)
  })))
}

# Each run has another discount, so that none can reuse the checks of the one before.
time_ladder <- function(ladder) {
  runs <- 0
  discount <- function() 0.925 - 1e-6 * (runs <<- runs + 1)
  game <- ladder$game()
  fit <- gne_solve(game)
  error <- max(abs(fit$vars$invest[, 1] - ladder$peer()$invest))
  stopifnot(fit$proved, error < 1e-5)
  tasks <- list(
    "build, solve and prove" = function() gne_solve(ladder$game(discount())),
    "solve and prove" = function() gne_solve(game, params = list(discount = discount())),
    "from a nearby answer" = function() gne_solve(game, fit, list(discount = discount() - 0.005))
  )
  seconds <- vapply(tasks, best_seconds, 0, 2)
  peer_seconds <- best_seconds(ladder$peer)
  data.frame(task = names(tasks), seconds, peer_seconds, ratio = peer_seconds / seconds)
}

time_long_ladder <- function(levels) {
  ladder <- quality_ladder(levels)
  building <- elapsed_seconds(game <- suppressMessages(ladder$game()))
  solving <- elapsed_seconds(fit <- gne_solve(game, verbose = FALSE))
  peer_seconds <- elapsed_seconds(known <- ladder$peer())
  stopifnot(fit$proved, max(abs(fit$vars$invest[, 1] - known$invest)) < 1e-4)
  data.frame(states = levels^2, building, solving, peer_seconds, megabytes = peak_megabytes())
}
