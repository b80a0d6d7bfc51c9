# Distribution functions of traced values, from the few that the graph knows. Logarithms have
# forms of their own, since the probability itself underflows in a tail.

logged <- function(value, take_log) if (take_log) log(value) else value

unlogged <- function(logarithm, keep_log) if (keep_log) logarithm else exp(logarithm)

# Records a function of the graph, or its logarithm.
probability <- function(operation, log.p, ...) record(paste0(if (log.p) "log_", operation), ...)

symmetric_cdf <- function(operation, z, lower.tail, log.p, ...) {
  probability(operation, log.p, if (lower.tail) z else -z, ...)
}

# `inside` where `condition > 0` is `when`, and the probability or density `outside` elsewhere.
on_support <- function(when, condition, inside, outside, take_log) {
  gate(when, condition, inside) + gate(!when, condition, logged(as.double(outside), take_log))
}

# count * log(p), which is 0 for a count of 0.
times_log <- function(count, p) gate(TRUE, count, count * log(p))

as_constant <- function(value, name) {
  if (is_traced(value)) untraceable(name, deparse(substitute(value))) else value
}

refuse_noncentral <- function(name, ...) if (...length() > 0) untraceable(name, "ncp")

lower_probability <- function(p, lower.tail, log.p) {
  if (log.p) {
    p <- exp(p)
  }
  if (lower.tail) p else 1 - p
}

normal_quantile <- function(p, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
  mean + sd * (if (lower.tail) 1 else -1) * record("qnorm", lower_probability(p, TRUE, log.p))
}

normal_density <- function(x, mean = 0, sd = 1, log = FALSE) {
  exponent <- -((x - mean) / sd)^2 / 2
  if (log) exponent - base::log(sd * sqrt(2 * pi)) else exp(exponent) / (sd * sqrt(2 * pi))
}

# For laws on the positive numbers whose tail is exp(-hazard).
from_hazard <- function(q, hazard, lower.tail, log.p) {
  hazard <- gate(TRUE, q, hazard)
  if (lower.tail) logged(-expm1(-hazard), log.p) else unlogged(-hazard, log.p)
}

hazard_of <- function(p, lower.tail, log.p) {
  if (lower.tail) -log1p(-lower_probability(p, TRUE, log.p)) else -logged(p, !log.p)
}

gamma_cdf <- function(q, shape, rate = 1, scale = 1 / rate, lower.tail = TRUE, log.p = FALSE) {
  operation <- if (lower.tail) "pgamma" else "pgamma_tail"
  probability(operation, log.p, q / scale, as_constant(shape, "pgamma"))
}

gamma_density <- function(x, shape, rate = 1, scale = 1 / rate, log = FALSE) {
  exponent <- (shape - 1) * base::log(x / scale) - x / scale - lgamma(shape) - base::log(scale)
  on_support(TRUE, x, unlogged(exponent, log), 0, log)
}

log_beta <- function(a, b) lgamma(a) + lgamma(b) - lgamma(a + b)

log_choose <- function(n, k) -log1p(n) - log_beta(k + 1, n - k + 1)

cumulative_functions <- function() {
  list(
    pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
      symmetric_cdf("pnorm", (q - mean) / sd, lower.tail, log.p)
    },
    plogis = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      symmetric_cdf("plogis", (q - location) / scale, lower.tail, log.p)
    },
    pt = function(q, df, ..., lower.tail = TRUE, log.p = FALSE) {
      refuse_noncentral("pt", ...)
      logged(symmetric_cdf("pt", q, lower.tail, FALSE, as_constant(df, "pt")), log.p)
    },
    pcauchy = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      logged(symmetric_cdf("pt", (q - location) / scale, lower.tail, FALSE, 1), log.p)
    },
    plnorm = function(q, meanlog = 0, sdlog = 1, lower.tail = TRUE, log.p = FALSE) {
      inside <- symmetric_cdf("pnorm", (log(q) - meanlog) / sdlog, lower.tail, log.p)
      on_support(TRUE, q, inside, !lower.tail, log.p)
    },
    pexp = function(q, rate = 1, lower.tail = TRUE, log.p = FALSE) {
      from_hazard(q, rate * q, lower.tail, log.p)
    },
    pweibull = function(q, shape, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      from_hazard(q, (q / scale)^shape, lower.tail, log.p)
    },
    punif = function(q, min = 0, max = 1, lower.tail = TRUE, log.p = FALSE) {
      share <- record("min", record("max", (q - min) / (max - min), 0), 1)
      logged(if (lower.tail) share else 1 - share, log.p)
    },
    pgamma = gamma_cdf,
    pchisq = function(q, df, ..., lower.tail = TRUE, log.p = FALSE) {
      refuse_noncentral("pchisq", ...)
      gamma_cdf(q, as_constant(df, "pchisq") / 2, 0.5, lower.tail = lower.tail, log.p = log.p)
    },
    ppois = function(q, lambda, lower.tail = TRUE, log.p = FALSE) {
      gamma_cdf(lambda, pmax(floor(q + 1e-7) + 1, 0), lower.tail = !lower.tail, log.p = log.p)
    }
  )
}

density_functions <- function() {
  list(
    dnorm = normal_density,
    dlogis = function(x, location = 0, scale = 1, log = FALSE) {
      z <- (x - location) / scale
      unlogged(record("log_plogis", z) + record("log_plogis", -z) - base::log(scale), log)
    },
    dt = function(x, df, ..., log = FALSE) {
      refuse_noncentral("dt", ...)
      unlogged(-(df + 1) / 2 * log1p(x^2 / df) - base::log(df) / 2 - log_beta(df / 2, 0.5), log)
    },
    dcauchy = function(x, location = 0, scale = 1, log = FALSE) {
      logged(1 / (pi * scale * (1 + ((x - location) / scale)^2)), log)
    },
    dlnorm = function(x, meanlog = 0, sdlog = 1, log = FALSE) {
      exponent <- normal_density(base::log(x), meanlog, sdlog, TRUE) - base::log(x)
      on_support(TRUE, x, unlogged(exponent, log), 0, log)
    },
    dexp = function(x, rate = 1, log = FALSE) {
      on_support(FALSE, -x, unlogged(base::log(rate) - rate * x, log), 0, log)
    },
    dweibull = function(x, shape, scale = 1, log = FALSE) {
      exponent <- base::log(shape / scale) + (shape - 1) * base::log(x / scale) - (x / scale)^shape
      on_support(TRUE, x, unlogged(exponent, log), 0, log)
    },
    dunif = function(x, min = 0, max = 1, log = FALSE) {
      on_support(FALSE, (x - min) * (x - max), logged(1 / (max - min), log), 0, log)
    },
    dbeta = function(x, shape1, shape2, ..., log = FALSE) {
      refuse_noncentral("dbeta", ...)
      exponent <- (shape1 - 1) * base::log(x) + (shape2 - 1) * log1p(-x) - log_beta(shape1, shape2)
      on_support(FALSE, x * (x - 1), unlogged(exponent, log), 0, log)
    },
    dgamma = gamma_density,
    dchisq = function(x, df, ..., log = FALSE) {
      refuse_noncentral("dchisq", ...)
      gamma_density(x, df / 2, scale = 2, log = log)
    },
    dpois = function(x, lambda, log = FALSE) {
      unlogged(times_log(x, lambda) - lambda - lgamma(x + 1), log)
    },
    dbinom = function(x, size, prob, log = FALSE) {
      # Unlike logarithms, the powers have slopes at 0 and 1, where mixed strategies often lie.
      if (!log && !is_traced(size) && all(size <= 1000)) {
        return(choose(size, x) * prob^x * (1 - prob)^(size - x))
      }
      unlogged(log_choose(size, x) + times_log(x, prob) + times_log(size - x, 1 - prob), log)
    }
  )
}

quantile_functions <- function() {
  list(
    qnorm = normal_quantile,
    qlogis = function(p, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      p <- lower_probability(p, lower.tail, log.p)
      location + scale * (log(p) - log1p(-p))
    },
    qcauchy = function(p, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      location - scale / tan(pi * lower_probability(p, lower.tail, log.p))
    },
    qlnorm = function(p, meanlog = 0, sdlog = 1, ...) exp(normal_quantile(p, meanlog, sdlog, ...)),
    qexp = function(p, rate = 1, lower.tail = TRUE, log.p = FALSE) {
      hazard_of(p, lower.tail, log.p) / rate
    },
    qweibull = function(p, shape, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      scale * hazard_of(p, lower.tail, log.p)^(1 / shape)
    },
    qunif = function(p, min = 0, max = 1, lower.tail = TRUE, log.p = FALSE) {
      min + (max - min) * lower_probability(p, lower.tail, log.p)
    }
  )
}

distribution_functions <- function() {
  c(
    cumulative_functions(),
    density_functions(),
    quantile_functions(),
    list(lbeta = log_beta, beta = function(a, b) exp(log_beta(a, b)), lchoose = log_choose)
  )
}
