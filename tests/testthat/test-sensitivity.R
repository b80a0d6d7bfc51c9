by_resolving <- function(fit, name, step = 1e-5) {
  value <- unlist(fit$params)[[name]]
  at <- function(moved) gne_solve(fit$game, fit, stats::setNames(list(moved), name), tol = 1e-12)$x
  (at(value + step) - at(value - step)) / (2 * step)
}

test_that("sensitivities agree with solving again, on random constrained games", {
  set.seed(51)
  for (trial in seeds(12)) {
    coupling <- matrix(rnorm(36, sd = 0.15), 6)
    sign <- if (trial %% 2 == 0) -1 else 1
    game <- gne_game(
      c(a = 2, b = 1, c = 3),
      function(x, i, p) {
        terms <- x * (x + drop(coupling %*% x) - c(p$gain)) + exp(p$more$rate * x)
        sign * sum(terms[rep(1:3, c(2, 1, 3)) == i])
      },
      constraints = function(x, i, p) if (i == 1) x[1]^2 + x[2]^2 + 0.1 * x[3] - p$more$room,
      equalities = function(x, i, p) if (i == 3) x[4] + x[5] - p$more$room,
      shared = function(x, p) sum(x) - p$cap,
      lower = 0,
      upper = 2,
      weights = runif(3, 0.5, 2),
      maximize = sign < 0,
      params = list(
        gain = matrix(rnorm(6, 2, 2), 2),
        more = list(rate = runif(1), room = runif(1, 0.5, 2)),
        cap = runif(1, 2.5, 5)
      )
    )
    fit <- gne_solve(game)
    expect_no_warning(slopes <- gne_sensitivity(fit))
    expected <- sapply(names(unlist(game$params)), by_resolving, fit = fit)
    expect_equal(slopes, expected, tolerance = 1e-6)
  }
})

test_that("both sides of a kink are exact in any units, and the kink itself warns", {
  for (u in c(1e-6, 1, 1e6)) {
    inside <- gne_sensitivity(gne_solve(outer_duopoly(2, u)))
    expect_equal(c(inside), c(-2, 1, 1, -2) / 3, tolerance = 1e-13)
    expect_equal(c(gne_sensitivity(gne_solve(outer_duopoly(8, u)))), c(-0.5, 0, 0, 0))
    at_kink <- gne_solve(outer_duopoly(5.5, u))
    expect_warning(rises <- gne_sensitivity(at_kink), class = "gne_one_sided")
    expect_equal(c(rises), c(-2 / 3, 1 / 3, 0, 0), tolerance = 1e-6)
  }
})

test_that("numerical derivatives give sensitivities too", {
  fit <- suppressMessages(gne_solve(outer_duopoly(2, through = through_text)))
  expect_identical(fit$derivatives, "numerical")
  expect_equal(c(gne_sensitivity(fit)), c(-2, 1, 1, -2) / 3, tolerance = 1e-6)
})

test_that("kinks of abs(), pmax() and if warn only where the sides differ", {
  # The choice stays at `habit` while the target is within 1 of it.
  sticky <- gne_game(
    1,
    function(x, i, p) (x - p$target)^2 / 2 + abs(x - p$habit),
    params = list(target = 1.5, habit = 1)
  )
  expect_no_warning(held <- gne_sensitivity(gne_solve(sticky)))
  expect_equal(c(held), c(0, 1))
  edge <- gne_solve(sticky, params = list(target = 2))
  expect_warning(gne_sensitivity(edge), "target", class = "gne_one_sided")
  for (bend in list(function(a) pmax(a, 2 * a - 1), function(a) if (a > 1) 2 * a - 1 else a)) {
    fit <- gne_solve(gne_game(1, function(x, i, p) (x - bend(p$a))^2, params = list(a = 1)))
    expect_warning(rise <- gne_sensitivity(fit), class = "gne_one_sided")
    expect_equal(c(rise), 2, tolerance = 1e-6)
  }
})

test_that("redundant constraints are harmless, and a continuum is reported", {
  cost <- function(x, i, p) (x[i] - 5)^2
  thrice <- function(x, p) c(1, 2, 1) * (sum(x) - p$cap)
  redundant <- gne_solve(gne_game(c(1, 1), cost, shared = thrice, params = list(cap = 2)))
  expect_no_warning(slopes <- gne_sensitivity(redundant))
  expect_equal(c(slopes), c(0.5, 0.5), tolerance = 1e-12)
  each <- function(x, i, p) if (i < 3) x[1] + x[2] - p$cap
  continuum <- gne_solve(gne_game(c(1, 1, 1), cost, constraints = each, params = list(cap = 2)))
  expect_warning(slopes <- gne_sensitivity(continuum), class = "gne_not_unique")
  expect_equal(c(slopes), c(NA, NA, 0))
})

test_that("a count among the parameters spoils only its own column", {
  game <- gne_game(
    c(1, 1),
    function(x, i, p) (x[i] - p$a)^2,
    shared = function(x, p) x[seq_len(p$n)] - 9,
    params = list(n = 2L, a = 1)
  )
  expect_warning(slopes <- gne_sensitivity(gne_solve(game)), "`n`")
  expect_equal(c(slopes), c(NA, NA, 1, 1))
})

test_that("a large game with an aggregate is exact", {
  n <- 5000
  game <- gne_game(
    rep(1, n),
    costs = function(x, p) x * (p$unit + sum(x) / n + x - p$demand),
    params = list(demand = 10, unit = seq(1, 2, length.out = n))
  )
  slopes <- gne_sensitivity(gne_solve(game), "demand")
  expect_equal(range(slopes), rep(1 / (3 + 1 / n), 2), tolerance = 1e-12)
})

test_that("bad input to gne_sensitivity() is named", {
  fit <- gne_solve(outer_duopoly(2))
  refuses <- function(call, naming) expect_error(call, naming, class = "gne_input_error")
  refuses(gne_sensitivity(fit, "c3"), "`wrt` names `c3`")
  refuses(gne_sensitivity(fit, 1), "`wrt`")
  refuses(gne_sensitivity(fit$game), "`solution`")
  refuses(gne_sensitivity(suppressWarnings(gne_solve(fit$game, max_iter = 0))), "iteration_limit")
  refuses(gne_sensitivity(gne_stackelberg(fit$game, 1)), "leader")
  refuses(gne_sensitivity(gne_solve(gne_game(1, function(x, i) x^2))), "`params`")
})

test_that("blocks, outputs, payoffs and prices are differentiated, in the order asked", {
  for (through in list(identity, through_text)) {
    game <- gne_game(
      vars = list(q = gne_var(c("coal", "gas", "oil"), owner = c("b", "a", "b"), lower = 0)),
      costs = function(x, p) {
        c(tapply((p$demand - sum(x$q) - x$q * 1:3) * x$q, c("b", "a", "b"), sum))
      },
      shared = function(x, p) sum(x$q * c(2, 1, 1)) - p$cap,
      outputs = function(x, p) list(price = through(p$demand - sum(x$q)), square = x$q^2),
      params = list(demand = 30, cap = 9),
      maximize = TRUE
    )
    fit <- gne_solve(game)
    of <- c("costs", "price", "shared", "q", "square")
    expect_no_warning(found <- gne_sensitivity(fit, of = of))
    at <- function(change) {
      moved <- gne_solve(game, fit, as.list(unlist(game$params) + change), tol = 1e-12)
      with(moved, c(costs, outputs$price, multipliers$shared, x, outputs$square))
    }
    expected <- apply(diag(1e-5, 2), 2, function(step) (at(step) - at(-step)) / 2e-5)
    expect_equal(unname(found), unname(expected), tolerance = 1e-6)
    expect_identical(rownames(found)[2:5], c("payoff[a]", "price", "shared1", "q[coal]"))
  }
  expect_error(gne_sensitivity(fit, of = "tax"), "`of` .* has `tax`", class = "gne_input_error")
})

test_that("what is unique has a derivative where the variables have none", {
  fit <- gne_solve(parallel_roads(4))
  expect_no_warning(volumes <- gne_sensitivity(fit, of = "volume"))
  expect_equal(unname(volumes), 1 / 4 - diag(4))
  expect_warning(both <- gne_sensitivity(fit, of = c("x1", "volume")), class = "gne_not_unique")
  expect_equal(both, rbind(x1 = NA, volumes))
})

test_that("a kink of an output alone is one-sided, and a repeated parameter is harmless", {
  game <- gne_game(
    1,
    function(x, i, p) (x - p$a)^2,
    outputs = function(x, p) list(excess = pmax(3 * (x - 1), 0)),
    params = list(a = 1)
  )
  expect_warning(
    rise <- gne_sensitivity(gne_solve(game), c("a", "a"), "excess"),
    class = "gne_one_sided"
  )
  expect_equal(c(rise), c(3, 3), tolerance = 1e-6)
})
