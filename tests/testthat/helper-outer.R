# Price 10 - x1 - x2, in units of `u`. The second firm leaves the market at c2 = 5.5.
outer_duopoly <- function(c2, u = 1, through = identity) {
  gne_game(
    c(1, 1),
    function(x, i, p) through(x[i] * (c(p$c1, p$c2)[i] - 10 * u + sum(x))),
    lower = 0,
    params = list(c1 = u, c2 = c2 * u)
  )
}

# The same number, by a route that cannot be traced.
through_text <- function(value) as.numeric(sprintf("%.17g", value))

# Each player's variable equals its parameter, so a design is a plain minimisation.
tracking_game <- function(a) {
  gne_game(rep(1, length(a)), function(x, i, p) (x[i] - p$a[i])^2, params = list(a = a))
}

# Two groups spread 5 trips a road each over parallel roads, where road k takes k minutes plus its
# volume. Only the volumes are unique.
parallel_roads <- function(roads) {
  gne_game(
    c(roads, roads),
    costs = function(x, p) {
      volume <- road_volumes(x)
      rep(sum((seq_len(roads) + p$toll) * volume + volume^2 / 2), 2)
    },
    equalities = function(x, i, p) sum(matrix(x, roads)[, i]) - 5 * roads,
    outputs = function(x, p) list(volume = road_volumes(x)),
    lower = 0,
    params = list(toll = numeric(roads))
  )
}

road_volumes <- function(x) rowSums(matrix(x, ncol = 2))

# Runs `code`, with Ctrl-C pressed at that call of interrupt_if_due(). An option gets past the copy
# of a function.
interrupted_at <- function(call, code) {
  old <- options(gne_test_countdown = call)
  on.exit(options(old))
  code
}

interrupt_if_due <- function() {
  left <- getOption("gne_test_countdown", Inf) - 1
  if (left < Inf) options(gne_test_countdown = left)
  if (left == 0) {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(5)
  }
}
