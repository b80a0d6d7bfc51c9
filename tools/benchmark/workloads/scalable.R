# Games of any size. Each gives the arguments of gne_game() as `model`, a `start`, and the `error`
# of an answer, which it works out without the package.

# The natural residual of a box: 0 exactly where each marginal cost agrees with its bounds.
box_residual <- function(x, marginal, lower, upper) {
  max(abs(x - pmin(pmax(x - marginal, lower), upper)))
}

# An oligopoly in quantities. Demand has the elasticity 1.1, and a price of 12 at 6 units a firm.
cournot <- function(firms) {
  unit <- seq(2, 10, length.out = firms + 1)[-(firms + 1)]
  exponent <- -1 / 1.1
  price <- function(supply) 12 * (supply / (6 * firms))^exponent
  market <- list(dims = rep(1, firms), lower = 0)
  list(
    model = c(market, costs = function(x) x * (unit + x / 2 - price(sum(x)))),
    per_player = c(market, cost = function(x, i) x[i] * (unit[i] + x[i] / 2 - price(sum(x)))),
    start = rep(5, firms),
    error = function(x) {
      revenue <- price(sum(x)) * (1 + exponent * x / sum(x))
      box_residual(x, unit + x - revenue, 0, Inf)
    },
    unit = unit,
    exponent = exponent,
    price = price
  )
}

# A public good on a torus. Each player enjoys its own effort and a fifth of its four neighbours'.
network <- function(side) {
  cell <- seq_len(side^2) - 1
  neighbour <- function(down, right) {
    as.integer(1 + (cell + down) %% side + side * ((cell %/% side + right) %% side))
  }
  south <- neighbour(1, 0)
  north <- neighbour(-1, 0)
  east <- neighbour(0, 1)
  west <- neighbour(0, -1)
  taste <- 2 + 1.5 * sin(cell + 1)
  enjoyed <- function(x) 1 + x + 0.2 * (x[south] + x[north] + x[east] + x[west])
  list(
    model = list(
      dims = rep(1, side^2),
      costs = function(x) 0.6 * x + x^2 / 4 - taste * log(enjoyed(x)),
      lower = 0,
      upper = 1.2
    ),
    start = rep(0.5, side^2),
    error = function(x) box_residual(x, 0.6 + x / 2 - taste / enjoyed(x), 0, 1.2),
    taste = taste
  )
}

# Coal, gas and water sell power each hour, within ramps, a store of water and a cap on emissions.
# All days are alike and the last leads into the first, so the answer repeats that of a single day,
# which gne_solve() supplies: this error shows only that size does no harm.
electricity <- function(days) {
  hours <- 24 * days
  plants <- data.frame(fuel = c(20, 35, 2), size = c(50, 40, 60), ramp = c(3, 8, 20))
  intercept <- 100 + 40 * sin(pi * rep(1:24, days) / 12)
  output <- function(x, i) x[(i - 1) * hours + seq_len(hours)]
  list(
    model = list(
      dims = rep(hours, 3),
      cost = function(x, i) {
        price <- intercept - (output(x, 1) + output(x, 2) + output(x, 3)) / 2
        sum(output(x, i) * (plants$fuel[i] - price))
      },
      constraints = function(x, i) {
        rise <- output(x, i)[c(2:hours, 1)] - output(x, i)
        c(rise, -rise) - plants$ramp[i]
      },
      equalities = function(x, i) if (i == 3) sum(output(x, 3)) - 25 * hours,
      shared = function(x) sum(output(x, 1)) + 0.4 * sum(output(x, 2)) - 40 * hours,
      lower = 0,
      upper = rep(plants$size, each = hours)
    ),
    start = rep(10, 3 * hours),
    error = function(x) {
      day <- gne_solve(do.call(gne_game, electricity(1)$model))$x
      max(abs(sweep(array(x, c(24, days, 3)), c(1, 3), matrix(day, 24))))
    }
  )
}
