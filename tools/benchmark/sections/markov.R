# The speed of gne_markov(). docs/speed.md gives the figures.

markov_figures <- function() {
  show_table("A quality ladder of 324 states, against vectorised R", time_ladder(quality_ladder()))
  show_table("Longer ladders", do.call(rbind, lapply(c(32, 100, 317), function(levels) {
    in_fresh_process("time_long_ladder", levels)
  })))
}

time_ladder <- function(ladder) {
  game <- ladder$game()
  fit <- gne_solve(game)
  error <- max(abs(fit$vars$invest[, 1] - ladder$peer()$invest))
  stopifnot(fit$proved, error < 1e-5)
  tasks <- list(
    "build, solve and prove" = function() gne_solve(ladder$game()),
    "solve and prove" = function() gne_solve(game),
    "from a nearby answer" = function() gne_solve(game, fit, list(discount = 0.92))
  )
  seconds <- vapply(tasks, best_seconds, 0, 2)
  peer_seconds <- best_seconds(ladder$peer)
  data.frame(
    task = names(tasks), seconds, peer_seconds, ratio = peer_seconds / seconds, row.names = NULL
  )
}

time_long_ladder <- function(levels) {
  ladder <- quality_ladder(levels)
  building <- elapsed_seconds(game <- suppressMessages(ladder$game()))
  solving <- elapsed_seconds(fit <- gne_solve(game, verbose = FALSE))
  peer_seconds <- elapsed_seconds(known <- ladder$peer())
  stopifnot(fit$proved, max(abs(fit$vars$invest[, 1] - known$invest)) < 1e-4)
  data.frame(states = levels^2, building, solving, peer_seconds, megabytes = peak_megabytes())
}
