# Complete lists of random tables, beside lrsnash, which computes them in exact arithmetic.

table_figures <- function() {
  rows <- do.call(rbind, lapply(c(8, 12, 15), time_tables))
  show_table("Every equilibrium of three random tables: mean seconds, building included", rows)
}

time_tables <- function(actions, count = 3) {
  set.seed(actions)
  draw <- function() matrix(sample(1e6, actions^2), actions)
  runs <- replicate(count, {
    payoffs <- list(draw(), draw())
    found <- NULL
    ours <- best_seconds(function() found <<- gne_enumerate(gne_table(payoffs)), 0.3)
    peer <- lrsnash_reply(payoffs)
    stopifnot(found$complete, is.na(peer[["seconds"]]) || peer[["found"]] == nrow(found$x))
    c(equilibria = nrow(found$x), ours = ours, lrsnash = peer[["seconds"]])
  })
  means <- rowMeans(runs)
  data.frame(actions, t(means), ratio = means[["lrsnash"]] / means[["ours"]])
}

lrsnash_reply <- function(payoffs) {
  if (!nzchar(Sys.which("lrsnash"))) {
    return(c(seconds = NA, found = NA))
  }
  file <- tempfile()
  on.exit(unlink(file))
  rows <- unlist(lapply(payoffs, apply, 1, paste, collapse = " "))
  writeLines(c(paste(dim(payoffs[[1]]), collapse = " "), rows), file)
  seconds <- elapsed_seconds(said <- system2("lrsnash", shQuote(file), TRUE, TRUE))
  total <- grep("equilibria found", said, value = TRUE)
  c(seconds = seconds, found = as.double(sub(".*: ", "", total[length(total)])))
}
