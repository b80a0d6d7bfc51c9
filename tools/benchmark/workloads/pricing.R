# Price competition under logit demand. `peer` is the short iteration that is usual in the field.

# Repeats `update` until no entry moves by more than `tolerance`.
iterate_to_rest <- function(x, update, tolerance) {
  repeat {
    last <- x
    x <- update(x)
    if (max(abs(x - last)) < tolerance) {
      return(x)
    }
  }
}

# Five firms, and simulated buyers who differ in their tastes and in their sensitivity to price.
# The peer is the zeta iteration of Morrow and Skerlos (2011).
mixed_logit <- function(products, buyers = 1000) {
  set.seed(1)
  owner <- rep(1:5, each = products / 5)
  unit <- stats::runif(products, 1, 2)
  sensitivity <- stats::rlnorm(buyers, sdlog = 0.3)
  taste <- matrix(stats::rnorm(products * buyers), products) + stats::rnorm(products, 1)
  probabilities <- function(price, p) {
    weight <- exp(taste + p$level - outer(price, p$slope * sensitivity))
    weight / rep(1 + colSums(weight), each = products)
  }
  same_owner <- outer(owner, owner, "==")
  params <- list(level = 0, slope = 1)
  peer <- function(p = params) {
    update <- function(price) {
      buys <- probabilities(price, p)
      alpha <- p$slope * sensitivity
      diversion <- same_owner * (buys %*% (alpha * t(buys)))
      unit + drop(rowSums(buys) + diversion %*% (price - unit)) / drop(buys %*% alpha)
    }
    iterate_to_rest(unit + 1, update, 1e-9)
  }
  list(
    model = list(
      dims = tabulate(owner),
      costs = function(x, p) c(rowsum(rowMeans(probabilities(x, p)) * (x - unit), owner)),
      lower = unit,
      params = params,
      maximize = TRUE
    ),
    start = unit + 1,
    error = function(x) max(abs(x - peer())),
    peer = peer
  )
}

# Separate markets, each of six firms with five goods. A firm's one markup m solves m = 1 + m s,
# where s is its share.
logit_markets <- function(markets) {
  set.seed(1)
  unit <- stats::runif(30 * markets, 1, 2)
  quality <- stats::rnorm(30 * markets, 1)
  shares <- function(price) {
    weight <- exp(quality - price)
    weight / rep(1 + colSums(matrix(weight, 30)), each = 30)
  }
  firm_totals <- function(values) colSums(matrix(values, 5))
  prices <- function(markup) unit + rep(markup, each = 5)
  peer <- function() {
    update <- function(markup) 1 + markup * firm_totals(shares(prices(markup)))
    prices(iterate_to_rest(rep(1, 6 * markets), update, 1e-10))
  }
  list(
    model = list(
      dims = rep(5, 6 * markets),
      costs = function(x, p) firm_totals(shares(x) * (x - p$unit)),
      lower = 0,
      params = list(unit = unit),
      maximize = TRUE
    ),
    start = unit + 1,
    error = function(x) max(abs(x - peer())),
    peer = peer
  )
}
