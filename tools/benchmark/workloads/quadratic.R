# Ten players with dense quadratic costs, a strongly monotone gradient M x + q, and half as many
# shared limits A x <= b as variables.

dense_quadratic <- function(size) {
  set.seed(1)
  owner <- rep(1:10, each = size / 10)
  is_own <- outer(owner, owner, "==")
  noise <- function(rows) matrix(stats::rnorm(rows * size), rows)
  rivalry <- replace(noise(size), is_own, 0) / sqrt(size)
  m <- crossprod(noise(size)) / size + 0.1 * diag(size) + rivalry - t(rivalry)
  q <- stats::rnorm(size, sd = 3)
  a <- noise(size / 2)
  b <- stats::runif(size / 2)
  cost_matrix <- m * (1 - is_own / 2)
  list(
    model = list(
      dims = tabulate(owner),
      cost = function(x, i) {
        mine <- which(owner == i)
        sum(x[mine] * (cost_matrix[mine, ] %*% x + q[mine]))
      },
      shared = function(x) drop(a %*% x) - b,
      lower = -1,
      upper = 1
    ),
    data = c(size, m, q, a, b)
  )
}
