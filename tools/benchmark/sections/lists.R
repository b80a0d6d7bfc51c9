# The speed of complete lists. docs/speed.md gives the method.

list_figures <- function() {
  show_table("Every equilibrium of a ring of cubic replies, against PHCpack", time_cubic_ring(5))
}

# Each player's reply is the Chebyshev polynomial 4 y^3 - 3 y of the next one's choice, so there are
# 3^players equilibria. Our time includes building the game, and proving the list and each row.
time_cubic_ring <- function(players) {
  following <- c(2:players, 1)
  payoffs <- function(x) 2 * x * (4 * x[following]^3 - 3 * x[following]) - x^2
  list_all <- function() gne_enumerate(gne_game(rep(1, players), costs = payoffs, maximize = TRUE))
  found <- list_all()
  stopifnot(found$complete, nrow(found$x) == 3^players)
  seconds <- min(replicate(3, processor_seconds(list_all)))
  equations <- sprintf("x%d - 4*x%d^3 + 3*x%d;", seq_len(players), following, following)
  peer_seconds <- phcpack_seconds(equations, 3^players)
  data.frame(roots = 3^players, seconds, peer_seconds, ratio = peer_seconds / seconds)
}

# The least processor time of three runs of its black-box solver, which must find every root.
phcpack_seconds <- function(equations, roots) {
  if (!nzchar(Sys.which("phc"))) {
    message("PHCpack is missing, so its figures are blank.")
    return(NA)
  }
  min(replicate(3, {
    files <- tempfile(c("system", "report"))
    writeLines(c(length(equations), equations), files[1])
    used <- system.time(system2("phc", c("-b", shQuote(files))))
    real <- grep("Number of real solutions", readLines(files[2]), value = TRUE)
    unlink(files)
    stopifnot(sum(as.integer(gsub("\\D", "", real))) == roots)
    used[["user.child"]] + used[["sys.child"]]
  }))
}
