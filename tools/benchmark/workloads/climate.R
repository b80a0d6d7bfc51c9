# Regions share a climate, and each chooses its rates of saving and of abatement for every decade.

climate <- function(regions = 8, decades = 60) {
  weight <- seq(1, 0.3, length.out = regions)
  first_output <- 100 * weight / sum(weight)
  population <- seq(0.5, 2.5, length.out = regions)
  damage <- seq(0.002, 0.006, length.out = regions)
  welfare <- function(x) {
    rates <- matrix(x, 2 * decades)
    capital <- 2.5 * first_output
    excess_carbon <- 260
    warming <- 1
    utility <- 0
    for (decade in seq_len(decades)) {
      saving <- rates[decade, ]
      abatement <- rates[decades + decade, ]
      output <- (0.88 + 0.12 * decade) * first_output * (capital / (2.5 * first_output))^0.3
      income <- output * (1 - 0.06 * 0.95^decade * abatement^2.6) / (1 + damage * warming^2)
      consumption <- (1 - saving) * income / population
      utility <- utility - population * consumption^-0.45 / (0.45 * 1.015^(10 * decade - 10))
      capital <- 0.35 * capital + 10 * saving * income
      excess_carbon <- 0.94 * excess_carbon + 0.6 * 0.9^decade * sum(output * (1 - abatement))
      warming <- 0.75 * warming + 0.75 * log(1 + excess_carbon / 590) / log(2)
    }
    utility
  }
  # A complex step gives the derivative without cancellation.
  marginal <- function(x, j) {
    moved <- complex(real = x, imaginary = 1e-30 * (seq_along(x) == j))
    1e30 * Im(welfare(moved)[ceiling(j / (2 * decades))])
  }
  # Late decades weigh so little that only the length of a Newton step is a fair error.
  newton_step <- function(j, x) {
    slope <- marginal(x, j)
    curvature <- 1e5 * abs(marginal(x + 1e-5 * (seq_along(x) == j), j) - slope)
    if (slope == 0) 0 else slope / curvature
  }
  list(
    model = list(
      dims = rep(2 * decades, regions),
      costs = welfare,
      lower = 0,
      upper = 1,
      maximize = TRUE
    ),
    start = rep(c(0.22, 0.1), each = decades, times = regions),
    error = function(x) box_residual(x, -vapply(seq_along(x), newton_step, 0, x), 0, 1)
  )
}
