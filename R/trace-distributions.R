# Distribution functions of traced values, from the few that the graph knows.

logged <- function(value, take_log) if (take_log) log(value) else value

symmetric_cdf <- function(operation, z, lower.tail, log.p) {
  logged(record(operation, if (lower.tail) z else -z), log.p)
}

lower_probability <- function(p, lower.tail, log.p) {
  if (log.p) {
    p <- exp(p)
  }
  if (lower.tail) p else 1 - p
}

normal_quantile <- function(p, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
  p <- lower_probability(p, lower.tail, log.p)
  mean + sd * (if (is_traced(p)) record("qnorm", p) else stats::qnorm(p))
}

normal_density <- function(x, mean = 0, sd = 1, log = FALSE) {
  exponent <- -((x - mean) / sd)^2 / 2
  if (log) exponent - base::log(sd * sqrt(2 * pi)) else exp(exponent) / (sd * sqrt(2 * pi))
}

# For laws on the positive numbers whose tail is exp(-hazard).
from_hazard <- function(q, hazard, lower.tail, log.p) {
  hazard <- gate(TRUE, q, hazard)
  logged(if (lower.tail) -expm1(-hazard) else exp(-hazard), log.p)
}

gamma_cdf <- function(q, shape, rate = 1, scale = 1 / rate, lower.tail = TRUE, log.p = FALSE) {
  if (is_traced(shape)) {
    untraceable("pgamma(shape)")
  }
  logged(record(if (lower.tail) "pgamma" else "pgamma_tail", q / scale, shape), log.p)
}

gamma_density <- function(x, shape, rate = 1, scale = 1 / rate, log = FALSE) {
  exponent <- (shape - 1) * base::log(x / scale) - x / scale - lgamma(shape)
  logged(gate(TRUE, x, exp(exponent) / scale), log)
}

distribution_functions <- function() {
  list(
    pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
      symmetric_cdf("pnorm", (q - mean) / sd, lower.tail, log.p)
    },
    dnorm = normal_density,
    qnorm = normal_quantile,
    plogis = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      symmetric_cdf("plogis", (q - location) / scale, lower.tail, log.p)
    },
    dlogis = function(x, location = 0, scale = 1, log = FALSE) {
      z <- (x - location) / scale
      logged(record("plogis", z) * record("plogis", -z) / scale, log)
    },
    qlogis = function(p, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      p <- lower_probability(p, lower.tail, log.p)
      location + scale * (log(p) - log1p(-p))
    },
    plnorm = function(q, meanlog = 0, sdlog = 1, lower.tail = TRUE, log.p = FALSE) {
      inside <- symmetric_cdf("pnorm", (log(q) - meanlog) / sdlog, lower.tail, FALSE)
      logged(gate(TRUE, q, inside) + gate(FALSE, q, as.double(!lower.tail)), log.p)
    },
    dlnorm = function(x, meanlog = 0, sdlog = 1, log = FALSE) {
      logged(gate(TRUE, x, normal_density(base::log(x), meanlog, sdlog) / x), log)
    },
    qlnorm = function(p, meanlog = 0, sdlog = 1, ...) exp(normal_quantile(p, meanlog, sdlog, ...)),
    pexp = function(q, rate = 1, lower.tail = TRUE, log.p = FALSE) {
      from_hazard(q, rate * q, lower.tail, log.p)
    },
    dexp = function(x, rate = 1, log = FALSE) logged(gate(FALSE, -x, rate * exp(-rate * x)), log),
    qexp = function(p, rate = 1, lower.tail = TRUE, log.p = FALSE) {
      -log1p(-lower_probability(p, lower.tail, log.p)) / rate
    },
    pweibull = function(q, shape, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      from_hazard(q, (q / scale)^shape, lower.tail, log.p)
    },
    punif = function(q, min = 0, max = 1, lower.tail = TRUE, log.p = FALSE) {
      share <- record("min", record("max", (q - min) / (max - min), 0), 1)
      logged(if (lower.tail) share else 1 - share, log.p)
    },
    pgamma = gamma_cdf,
    dgamma = gamma_density,
    pchisq = function(q, df, ...) gamma_cdf(q, df / 2, scale = 2, ...),
    dpois = function(x, lambda, log = FALSE) logged(lambda^x * exp(-lambda - lgamma(x + 1)), log),
    dbinom = function(x, size, prob, log = FALSE) {
      logged(choose(size, x) * prob^x * (1 - prob)^(size - x), log)
    },
    lbeta = function(a, b) lgamma(a) + lgamma(b) - lgamma(a + b),
    beta = function(a, b) exp(lgamma(a) + lgamma(b) - lgamma(a + b))
  )
}
