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
