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

# A spread that moves with the variables may reach 0, as that of claims does with no policies. R's
# law is then a point mass, where the formula may be 0 / 0. Below 0 the root is NaN, as R's law is.
unless_point_mass <- function(spread, formula, of_point_mass) {
  if (depends_on_variables(spread)) either(sqrt(spread), formula, of_point_mass) else formula
}

# For a point mass that lies `distance` above the argument.
point_cdf <- function(distance, lower.tail, log.p) {
  on_support(!lower.tail, distance, logged(1, log.p), 0, log.p)
}

point_density <- function(distance, log) on_support(FALSE, abs(distance), Inf, 0, log)

normal_cdf <- function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
  formula <- symmetric_cdf("pnorm", (q - mean) / sd, lower.tail, log.p)
  unless_point_mass(sd, formula, point_cdf(mean - q, lower.tail, log.p))
}

# count * log(p), which is 0 for a count of 0.
times_log <- function(count, p) gate(TRUE, count, count * log(p))

# log(x^power), which is 0 for a power of 0 even at x = 0.
log_power <- function(x, power) {
  if (is_traced(power)) {
    return(either(x, power * log(x), log(x^power)))
  }
  gate(TRUE, power != 0, power * log(x))
}

# A density of counts is 0 between them, so a count that varies has no smooth form.
on_counts <- function(x, most, density, take_log) {
  is_count <- x >= 0 & x <= most & abs(x - round(x)) <= 1e-7 * pmax(1, abs(x))
  on_support(TRUE, is_count, density, 0, take_log)
}

as_constant <- function(value, name) {
  if (is_traced(value)) untraceable(name, deparse(substitute(value))) else value
}

lower_probability <- function(p, lower.tail, log.p) {
  if (!log.p) {
    return(if (lower.tail) p else 1 - p)
  }
  # Further out, the probability underflows.
  if (any(p < -700, na.rm = TRUE)) {
    stop("a quantile has no recorded form so far in a tail", call. = FALSE)
  }
  if (lower.tail) exp(p) else -expm1(p)
}

normal_quantile <- function(p, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
  mean + sd * (if (lower.tail) 1 else -1) * record("qnorm", lower_probability(p, TRUE, log.p))
}

normal_density <- function(x, mean = 0, sd = 1, log = FALSE) {
  exponent <- -((x - mean) / sd)^2 / 2
  width <- sd * sqrt(2 * pi)
  formula <- if (log) exponent - base::log(width) else exp(exponent) / width
  unless_point_mass(sd, formula, point_density(x - mean, log))
}

# For laws on the positive numbers whose tail is exp(-hazard).
from_hazard <- function(q, hazard, lower.tail, log.p) {
  hazard <- gate(TRUE, q, hazard)
  if (!lower.tail) {
    return(unlogged(-hazard, log.p))
  }
  if (log.p) record("log1mexp", hazard) else -expm1(-hazard)
}

hazard_of <- function(p, lower.tail, log.p) {
  if (!lower.tail) {
    return(-logged(p, !log.p))
  }
  if (log.p) -record("log1mexp", -p) else -log1p(-p)
}

gamma_cdf <- function(q, shape, rate = 1, scale = 1 / rate, lower.tail = TRUE, log.p = FALSE) {
  operation <- if (lower.tail) "pgamma" else "pgamma_tail"
  probability(operation, log.p, q / scale, as_constant(shape, "pgamma"))
}

gamma_density <- function(x, shape, rate = 1, scale = 1 / rate, log = FALSE) {
  exponent <- log_power(x / scale, shape - 1) - x / scale - lgamma(shape) - base::log(scale)
  on_support(FALSE, -x, unlogged(exponent, log), 0, log)
}

# R's own function keeps the digits that this difference loses for large arguments.
log_beta <- function(a, b) {
  if (is_traced(a) || is_traced(b)) lgamma(a) + lgamma(b) - lgamma(a + b) else lbeta(a, b)
}

log_choose <- function(n, k) {
  k <- round(as_constant(k, "lchoose"))
  # Up to its sign, choose(n, k) is choose(k - n - 1, k).
  n <- either(-n, k - n - 1, n)
  on_support(FALSE, -k, lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1), 0, TRUE)
}

cumulative_functions <- function() {
  list(
    pnorm = normal_cdf,
    plogis = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      symmetric_cdf("plogis", (q - location) / scale, lower.tail, log.p)
    },
    pt = function(q, df, lower.tail = TRUE, log.p = FALSE) {
      symmetric_cdf("pt", q, lower.tail, log.p, as_constant(df, "pt"))
    },
    pcauchy = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      symmetric_cdf("pt", (q - location) / scale, lower.tail, log.p, 1)
    },
    plnorm = function(q, meanlog = 0, sdlog = 1, lower.tail = TRUE, log.p = FALSE) {
      inside <- normal_cdf(log(q), meanlog, sdlog, lower.tail, log.p)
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
      formula <- logged(if (lower.tail) share else 1 - share, log.p)
      unless_point_mass(max - min, formula, point_cdf(max - q, lower.tail, log.p))
    },
    pgamma = gamma_cdf,
    pchisq = function(q, df, lower.tail = TRUE, log.p = FALSE) {
      gamma_cdf(q, as_constant(df, "pchisq") / 2, 0.5, lower.tail = lower.tail, log.p = log.p)
    },
    ppois = function(q, lambda, lower.tail = TRUE, log.p = FALSE) {
      count <- floor(q + 1e-7)
      inside <- gamma_cdf(lambda, pmax(count, 0) + 1, lower.tail = !lower.tail, log.p = log.p)
      on_support(FALSE, -count, inside, !lower.tail, log.p)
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
    dt = function(x, df, log = FALSE) {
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
      exponent <- base::log(shape / scale) + log_power(x / scale, shape - 1) - (x / scale)^shape
      on_support(FALSE, -x, unlogged(exponent, log), 0, log)
    },
    dunif = function(x, min = 0, max = 1, log = FALSE) {
      on_support(FALSE, (x - min) * (x - max), logged(1 / (max - min), log), 0, log)
    },
    dbeta = function(x, shape1, shape2, log = FALSE) {
      exponent <- log_power(x, shape1 - 1) + log_power(1 - x, shape2 - 1) - log_beta(shape1, shape2)
      on_support(FALSE, x * (x - 1), unlogged(exponent, log), 0, log)
    },
    dgamma = gamma_density,
    dchisq = function(x, df, log = FALSE) {
      gamma_density(x, df / 2, scale = 2, log = log)
    },
    dpois = function(x, lambda, log = FALSE) {
      exponent <- times_log(as_constant(x, "dpois"), lambda) - lambda - lgamma(x + 1)
      on_counts(x, Inf, unlogged(exponent, log), log)
    },
    dbinom = function(x, size, prob, log = FALSE) {
      count <- round(as_constant(x, "dbinom"))
      rest <- as_constant(size, "dbinom") - count
      # Unlike logarithms, the powers have slopes at 0 and 1, where mixed strategies often lie.
      density <- if (!log && all(size <= 1000, na.rm = TRUE)) {
        choose(size, count) * prob^count * (1 - prob)^rest
      } else {
        unlogged(lchoose(size, count) + times_log(count, prob) + times_log(rest, 1 - prob), log)
      }
      on_counts(x, size, density, log)
    }
  )
}

quantile_functions <- function() {
  list(
    qnorm = normal_quantile,
    qlogis = function(p, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      odds <- if (log.p) p - record("log1mexp", -p) else log(p) - log1p(-p)
      location + scale * (if (lower.tail) odds else -odds)
    },
    qcauchy = function(p, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
      p <- lower_probability(p, lower.tail, log.p)
      location + scale * either(1 - p, -1 / tan(pi * p), Inf)
    },
    qlnorm = function(p, meanlog = 0, sdlog = 1, lower.tail = TRUE, log.p = FALSE) {
      exp(normal_quantile(p, meanlog, sdlog, lower.tail, log.p))
    },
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

# Takes the arguments as R's own function does: by its names, and recycled to one length.
as_distribution <- function(name, formula) {
  plain <- core_function(name)
  force(formula)
  function(...) {
    given <- as.list(match.call(plain, as.call(list(name, ...))))[-1]
    if ("ncp" %in% names(given)) {
      untraceable(name, "ncp")
    }
    is_flag <- names(given) %in% c("lower.tail", "log.p", "log")
    numbers <- given[!is_flag]
    varied <- vapply(numbers, length, 0) != 1
    if (any(varied)) {
      numbers[varied] <- recycled_alike(numbers[varied])
    }
    check_domain(name, numbers, isTRUE(given$log.p))
    # At an infinite edge of a bin the value is a constant, where a formula has slope 0 * Inf.
    size <- if (any(varied)) length(numbers[varied][[1]]) else 1
    edges <- rep_len(is.infinite(current_values(numbers[[1]])), size)
    if (!any(edges) || !names(numbers)[1] %in% c("x", "q")) {
      return(do.call(formula, c(numbers, given[is_flag])))
    }
    hold(numbers[[1]] == Inf | numbers[[1]] == -Inf)
    limits <- do.call(plain, lapply(given, current_values))
    if (anyNA(limits[edges])) {
      untraceable(name)
    }
    numbers[[1]] <- replace_entries(rep(numbers[[1]], length.out = size), edges, value = 1)
    replace_entries(do.call(formula, c(numbers, given[is_flag])), edges, value = limits[edges])
  }
}

# Outside a law's domain R gives NaN, and a formula may not. A square root that nothing uses marks
# the domain, so that it is guarded if the function asks what is NaN.
check_domain <- function(name, numbers, log.p) {
  is_infinite <- vapply(numbers[-1], function(value) any(is.infinite(current_values(value))), NA)
  shapes <- c("shape", "shape1", "shape2", "df", "a", "b")
  margins <- numbers[names(numbers) %in% c("sd", "sdlog", "scale", "rate", shapes)]
  if (endsWith(name, "unif")) {
    ends <- utils::modifyList(list(min = 0, max = 1), numbers)
    margins$max <- ends$max - ends$min
  }
  shares <- lapply(numbers[names(numbers) %in% c("p", "prob")], function(p) {
    if (log.p) -p else p * (1 - p)
  })
  # R gives the quantiles at 0 and 1 without looking at the other arguments.
  limits <- c(margins, shares[names(shares) == "p"])
  is_degenerate <- vapply(limits, function(value) any(is_fixed_zero(value)), NA)
  if (any(is_infinite, is_degenerate)) {
    untraceable(name, names(which(c(is_infinite, is_degenerate)))[1])
  }
  hold_parameters(numbers, function(value) abs(value) < Inf)
  hold_parameters(margins, function(value) value != 0)
  # R has special cases for a shape of 0, and for the ends of a quantile with no spread.
  is_special <- names(margins) %in% shapes | depends_on_variables(numbers[["p"]])
  for (value in Filter(depends_on_variables, margins[is_special])) hold(value > 0)
  lapply(c(margins, shares, numbers[names(numbers) == "lambda"]), sqrt)
}

is_fixed_zero <- function(x) {
  current_values(x) %in% 0 & (if (is_traced(x)) !.Call(C_trace_depends_on_variables, x) else TRUE)
}

distribution_functions <- function() {
  formulas <- c(
    cumulative_functions(),
    density_functions(),
    quantile_functions(),
    list(lbeta = log_beta, beta = function(a, b) exp(log_beta(a, b)), lchoose = log_choose)
  )
  Map(as_distribution, names(formulas), formulas)
}
