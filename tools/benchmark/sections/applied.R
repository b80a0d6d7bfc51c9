# Applied games, beside what their users would otherwise run. docs/speed.md gives the method.

applied_figures <- function() {
  seconds <- rbind(
    logit_30 = time_applied(mixed_logit(30)),
    logit_100 = time_applied(mixed_logit(100)),
    markets_200 = time_applied(logit_markets(200)),
    roads_25 = time_applied(roads(5)),
    roads_64 = time_applied(roads(8, load = 0.2)),
    climate = time_applied(climate()),
    calibration = time_calibration(),
    quadratic_100 = time_quadratic(100),
    quadratic_1000 = time_quadratic(1000)
  )
  ratio <- seconds[, "peer"] / seconds[, c("all", "solve", "local")]
  show_table(
    "Applied games: seconds (Inf without a right answer), and the peer's time over ours",
    data.frame(job = rownames(seconds), seconds, ratio = ratio)
  )
  show_table("Ten times the draws, markets or periods, building included", rbind(
    applied_growth("mixed_logit", list(products = 30), buyers = 1000),
    applied_growth("logit_markets", list(), markets = 200),
    applied_growth("climate", list(), decades = 60)
  ))
}

# `...` is the one argument that grows.
applied_growth <- function(name, fixed, ...) {
  measure <- function(factor) {
    arguments <- c(fixed, lapply(list(...), `*`, factor))
    Reduce(pmin, replicate(3, in_fresh_process("solve_once", name, arguments), simplify = FALSE))
  }
  large <- measure(10)
  data.frame(name, from = c(...), large, growth = large / measure(1), row.names = NULL)
}

solve_once <- function(name, arguments) {
  gne_solve(do.call(gne_game, cournot(3)$model))
  workload <- do.call(name, arguments)
  seconds <- elapsed_seconds(
    fit <- gne_solve(do.call(gne_game, workload$model), workload$start, verbose = FALSE)
  )
  stopifnot(fit$converged)
  data.frame(seconds, megabytes = peak_megabytes())
}

seconds_to_right_answer <- function(run, is_right) {
  answer <- NULL
  seconds <- best_seconds(function() answer <<- run())
  if (isTRUE(is_right(answer))) seconds else Inf
}

time_applied <- function(workload) {
  build <- function() do.call(gne_game, workload$model)
  solving <- function(get_game, effort = 1) {
    seconds_to_right_answer(
      function() gne_solve(get_game(), workload$start, time_limit = 60, effort = effort),
      function(fit) fit$converged && workload$error(unname(fit$x)) < 1e-6
    )
  }
  game <- build()
  c(
    all = solving(build),
    solve = solving(function() game),
    local = solving(function() game, effort = 0),
    peer = if (is.null(workload$peer)) NA else best_seconds(workload$peer)
  )
}

# The equilibrium is unique, so DAQP's answer judges ours. Without DAQP only gne_solve() does.
time_quadratic <- function(size) {
  workload <- dense_quadratic(size)
  reply <- daqp_reply(workload)
  workload$error <- function(x) max(0, abs(x - reply$x))
  replace(time_applied(workload), "peer", reply$seconds)
}

# Two parameters of demand from noisy prices. The peer is nls() around the zeta iteration.
time_calibration <- function() {
  market <- mixed_logit(30, buyers = 100)
  prices <- market$peer() + stats::rnorm(30, sd = 0.02)
  guess <- list(level = 0.3, slope = 1.2)
  peer <- function() {
    stats::nls(prices ~ market$peer(list(level = level, slope = slope)), start = guess)
  }
  fitting <- function(get_game) {
    seconds_to_right_answer(
      function() gne_calibrate(get_game(), prices, names(guess), params = guess, time_limit = 60),
      function(fit) max(abs(stats::coef(fit) - stats::coef(peer()))) < 1e-3
    )
  }
  build <- function() do.call(gne_game, market$model)
  game <- build()
  c(all = fitting(build), solve = fitting(function() game), local = NA, peer = best_seconds(peer))
}
