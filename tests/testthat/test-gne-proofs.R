# Bounds on a gain, against grids, exhaustion and closed forms.

rough_forms <- alist(
  .(a) + .(b), .(a) - .(b), .(a) + .(b), .(a) * .(b), (.(a))^2, abs(.(a)), pmax(.(a), .(b)),
  pmin(.(a), .(b)), ifelse(.(a) > 0.3, .(b), 0.5), .(b) + (.(a) > 0), sin(3 * .(a)),
  exp(-(.(a))^2), sqrt(.(a) + 1), log(.(a) + 1.5), .(a) / (1 + (.(b))^2),
  (.(a))^2 / ((.(a))^2 + 0.2), plogis(4 * .(a)), (abs(.(a)) + 0.01)^0.6, exp(.(a) / 2)
)

# A random expression in the first `size` of x1, x2 and so on, with kinks, jumps and holes.
rough_expression <- function(depth, size) {
  if (depth == 0) {
    variable <- as.name(paste0("x", sample(size, 1)))
    return(bquote(.(round(stats::rnorm(1), 1)) * .(variable) + .(sample(c(0, 0, -0.4, 0.7), 1))))
  }
  depths <- c(a = depth - 1, b = sample(depth, 1) - 1)
  parts <- lapply(depths, function(d) call("(", rough_expression(d, size)))
  do.call(bquote, list(sample(rough_forms, 1)[[1]], parts))
}

as_function <- function(expression, size) {
  f <- function(x, i) NULL
  columns <- lapply(seq_len(size), function(j) bquote(.(as.name(paste0("x", j))) <- x[.(j)]))
  body(f) <- as.call(c(as.name("{"), columns, expression))
  f
}

test_that("no point of a grid gains more than the bound, and the reply gains what is said", {
  closed <- 0
  cases <- seeds(150)
  for (seed in cases) {
    set.seed(seed)
    size <- 1 + seed %% 5
    terms <- lapply(seq_len(size), function(j) rough_expression(sample(3, 1), size))
    cost <- Reduce(function(a, b) call("+", a, b), terms)
    row <- if (seed %% 3 == 0) call("-", rough_expression(1, size), 0.5) else -1
    axis <- seq(-1, 2, length.out = c(6001, 151, 31, 13, 7)[size])
    grid <- stats::setNames(expand.grid(rep(list(axis), size)), paste0("x", seq_len(size)))
    costs <- suppressWarnings(eval(cost, grid) + ifelse(eval(row, grid) <= -1e-9, 0, NA))
    usable <- which(is.finite(costs))
    if (length(usable) < 2) next
    rank <- max(1, stats::rbinom(1, length(usable), 0.05) * seed %% 2)
    chosen <- usable[order(costs[usable])[rank]]
    f <- as_function(cost, size)
    game <- suppressWarnings(suppressMessages(gne_game(
      size, f, constraints = if (is.call(row)) as_function(row, size), lower = -1, upper = 2
    )))
    check <- suppressWarnings(gne_verify(game, unlist(grid[chosen, ]), effort = 0.05))
    seen <- costs[chosen] - min(costs[usable])
    expect_gte(check$bound, seen - 1e-12, label = paste("seed", seed))
    if (is.finite(check$bound)) {
      # A reply on a jump may be on its other side as R rounds, so its neighbours count too.
      nudges <- as.matrix(expand.grid(rep(list(c(0, -1e-13, 1e-13)), size)))
      nearby <- suppressWarnings(apply(nudges, 1, function(by) f(check$reply + by)))
      least <- min(nearby, na.rm = TRUE)
      expect_lte(check$gain, costs[chosen] - least + 1e-6, label = paste("seed", seed))
    }
    closed <- closed + isTRUE(check$bound <= check$gain * 1.01 + 1e-4)
  }
  expect_gt(closed, 0.6 * length(cases))
})

test_that("a concave quadratic is least at the best of all vertices", {
  for (seed in seeds(12)) {
    set.seed(seed)
    size <- 4 + seed %% 9
    hessian <- matrix(stats::rnorm(size^2), size)
    diag(hessian) <- -abs(diag(hessian))
    slope <- stats::rnorm(size)
    cost <- function(x) sum(x * (hessian %*% x + slope))
    least <- min(apply(expand.grid(rep(list(0:1), size)), 1, cost))
    fit <- gne_solve(solo_game(cost, size, lower = 0, upper = 1))
    expect_true(fit$proved)
    expect_equal(unname(fit$costs), least)
  }
})

test_that("plants with set-up costs run in the best of all sets", {
  for (seed in seeds(10)) {
    set.seed(seed)
    unit <- sort(stats::runif(7, 1, 4))
    fixed <- stats::runif(7, 0.5, 4)
    # The cheapest plants of a set fill up first, until marginal revenue meets their cost.
    profit_of <- function(is_on) {
      q <- numeric(7)
      for (k in which(is_on)) q[k] <- min(1.5, max(0, (12 - unit[k]) / 2 - sum(q)))
      sum(q * (12 - sum(q) - unit) - fixed * (q > 0))
    }
    profit <- function(x) sum(x * (12 - sum(x) - unit) - fixed * (x > 0))
    fit <- gne_solve(solo_game(profit, 7, lower = 0, upper = 1.5, maximize = TRUE))
    expect_true(fit$proved)
    sets <- expand.grid(rep(list(c(FALSE, TRUE)), 7))
    expect_equal(unname(fit$costs), max(apply(sets, 1, profit_of)))
  }
})

test_that("firms with fixed costs enter until nobody else would gain", {
  unit <- c(10, 12, 15, 18, 20)
  fixed <- c(500, 350, 300, 220, 250)
  game <- gne_game(rep(1, 5), costs = function(x) (100 - sum(x) - unit) * x - fixed * (x > 0),
                   lower = 0, upper = 60, maximize = TRUE)
  outcomes <- lapply(1:31, function(set) {
    is_in <- bitwAnd(set, 2^(0:4)) > 0
    margin <- (100 + sum(unit[is_in])) / (sum(is_in) + 1) - unit
    is_stable <- ifelse(is_in, margin > 0 & margin^2 >= fixed, pmax(margin, 0)^2 / 4 <= fixed)
    if (all(is_stable)) margin * is_in
  })
  keys <- function(rows) apply(round(rows, 6), 1, toString)
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_true(keys(t(fit$x)) %in% keys(do.call(rbind, outcomes)))
  found <- gne_enumerate(game)
  expect_identical(sort(keys(found$x)), sort(keys(do.call(rbind, outcomes))))
})

test_that("a convex player with adjustment costs is bounded exactly", {
  wish <- c(4, 7, 5, 3, 6, 5)
  game <- solo_game(function(x) sum((x - wish)^2) / 2 + 9 * sum(abs(diff(x))), 6)
  expect_true(expect_equilibrium(gne_solve(game), rep(5, 6))$proved)
  check <- gne_verify(game, rep(5.5, 6))
  expect_false(check$ok)
  expect_equal(unname(c(check$gain, check$bound)), c(0.75, 0.75), tolerance = 1e-3)
})

test_that("a profit that rises until it overflows has no bound", {
  profit <- function(x) (x - 1) * exp(x / 10) / (3 + exp(x / 10))
  game <- solo_game(profit, lower = 0, maximize = TRUE)
  check <- gne_verify(game, 3)
  expect_identical(unname(c(check$gain, check$bound)), c(Inf, Inf))
})

test_that("steep walls do not excuse a distant gain", {
  cost <- function(x) 1e8 * (x[1] - x[2])^2 + ((x[1] - 2)^2 - 1)^2 + x[1] / 10
  game <- solo_game(cost, 2, lower = 0, upper = 4)
  poor <- stats::optimize(function(t) cost(c(t, t)), c(2.5, 4), tol = 1e-12)$minimum
  expect_false(gne_verify(game, c(poor, poor))$ok)
})

test_that("ratios, products and powers of concave sums are proved", {
  shares <- c(0.2, 0.3, 0.1, 0.15, 0.05, 0.1, 0.1)
  chooser <- function(payoff, ...) solo_game(payoff, 7, lower = 0, maximize = TRUE, ...)
  budget <- function(x, i) sum(x) - 7
  douglas <- chooser(function(x) prod(x^shares), constraints = budget)
  expect_true(expect_equilibrium(gne_solve(douglas), 7 * shares)$proved)
  ces <- chooser(function(x) sum(shares * sqrt(x))^2, constraints = budget)
  expect_true(expect_equilibrium(gne_solve(ces), 7 * shares^2 / sum(shares^2))$proved)
  # A logit monopolist puts one markup m on all goods, with m = 1 + sum(exp(quality - m)).
  logit <- chooser(function(x) sum(x * exp(shares - x)) / (1 + sum(exp(shares - x))))
  markup <- stats::uniroot(function(m) m - 1 - sum(exp(shares - m)), c(1, 9), tol = 1e-12)$root
  expect_true(expect_equilibrium(gne_solve(logit), rep(markup, 7))$proved)
})

test_that("an answer says whether it is proved and, if not, for whom and why", {
  well <- function(x) (x - 1)^2 / 10 - 2 * exp(-3000 * (x - 2.9)^2)
  game <- solo_game(well, lower = -4, upper = 4)
  expect_output(print(gne_solve(game, 0)), "Proved")
  local <- gne_solve(game, 0, effort = 0)
  expect_equilibrium(local, 1)
  expect_false(local$proved)
  expect_match(local$message, "effort = 0")
  expect_identical(unname(gne_verify(game, local, effort = 0)$bound), Inf)
  expect_false(gne_verify(game, local)$ok)

  hidden <- suppressMessages(gne_game(c(north = 1, south = 1), function(x, i) (opaque(x[i]) - i)^2))
  fit <- gne_solve(hidden)
  expect_false(fit$proved)
  expect_match(fit$message, "north.*south.*could not be recorded")
  expect_error(gne_solve(game, effort = -1), "effort", class = "gne_input_error")
})

test_that("more effort proves what less could not", {
  set.seed(1)
  hessian <- matrix(stats::rnorm(144), 12)
  game <- solo_game(function(x) sum(x * (hessian %*% x)), 12, lower = -1, upper = 1)
  fit <- gne_solve(game, effort = Inf)
  expect_true(fit$proved)
  idle <- gne_verify(game, fit, effort = 1e-5)
  expect_false(idle$proved)
  expect_match(idle$message, "more work")
})

test_that("infeasible and unbounded say whether they are proved", {
  gap <- function(x) c(sum(x) - 1, 2 - sum(x))
  apart <- two_player_game(function(x, i) x[i]^2, shared = gap, lower = -9, upper = 9)
  expect_match(expect_status(apart, NULL, "infeasible")$message, "it is proved")
  falling <- function(f) expect_status(solo_game(f, lower = 0), 1, "unbounded")$message
  expect_match(falling(function(x) -x), "which is proved")
  expect_match(falling(function(x) exp(-x)), "which is proved")
  # Each entry is at least twice the one before, which is feasible however badly it is scaled.
  steps <- function(x, i) c(1 - x[1], 2 * x[-25] - x[-1])
  doubling <- solo_game(function(x) sum(x^2), 25, lower = 0, constraints = steps)
  expect_equilibrium(gne_solve(doubling), 2^(0:24))
})

test_that("a valley under a falling demand is proved only if it is the deepest", {
  demands <- list(function(p) exp(-p), function(p) p^-3.5)
  grid <- seq(0.5, 60, by = 1e-3)
  verdicts <- vapply(seeds(60), function(seed) {
    set.seed(seed)
    demand <- demands[[1 + seed %% 2]]
    # A margin that turns up again gives a second valley, which may be the deeper.
    turn <- if (seed %% 3 == 0) 0 else 10^stats::runif(1, -3, 1)
    unit <- stats::runif(2, 1, 2)
    loss <- function(p, unit) -(p - unit + turn * pmax(p - 4, 0)^3) * demand(p)
    local <- vapply(unit, function(u) stats::optimize(loss, c(1, 4), u, tol = 1e-12)$minimum, 0)
    game <- gne_game(2, function(x, i) sum(loss(x, unit)), lower = 0.5, upper = 60)
    check <- gne_verify(game, local)
    gain <- sum(loss(local, unit) - vapply(unit, function(u) min(loss(grid, u)), 0))
    expect_gte(check$bound, gain - 1e-12)
    expect_identical(check$proved, gain < 1e-7, label = paste("seed", seed))
    check$proved
  }, NA)
  expect_setequal(verdicts, c(TRUE, FALSE))
})

test_that("players shared out between threads get the verdicts that one thread gives", {
  # A firm's best output is 1, unless its prize at 6 is worth more than the 25 that it costs.
  costs <- function(x, p) (x - 1)^2 + 1e-3 * x * mean(x) - p$prize * exp(-50 * (x - 6)^2)
  prize <- replace(rep(10, 300), c(7, 150, 299), 40)
  game <- gne_game(rep(1, 300), costs = costs, lower = 0, upper = 9, params = list(prize = prize))
  fits <- lapply(1:3, function(threads) gne_solve(game, rep(1, 300), threads = threads))
  expect_true(fits[[2]]$proved)
  expect_identical(unname(which(fits[[2]]$x > 5)), c(7L, 150L, 299L))
  expect_identical(fits[[2]]$x, fits[[1]]$x)
  expect_identical(fits[[3]]$x, fits[[1]]$x)
  expect_identical(which(gne_verify(game, rep(1, 300))$gain > 1), c(7L, 150L, 299L))
})

test_that("a firm that gains only by raising all its prices together is found out", {
  # Most buyers leave at a price of 2. The few who stay until 10 are worth far more.
  set.seed(1)
  minds <- rep(c(4, 0.25), c(150, 50))
  taste <- matrix(stats::rnorm(12 * 200, 1, 0.1), 12)
  profit <- function(x) {
    appeal <- exp(taste - outer(x, minds))
    sum(x * rowSums(t(t(appeal) / (1 + colSums(appeal))) * rep(1 + 3 * (minds > 1), each = 12)))
  }
  game <- gne_game(12, costs = profit, lower = 0, upper = 40, maximize = TRUE)
  cheap <- gne_solve(game, rep(0.8, 12), effort = 0)
  expect_lt(max(cheap$x), 2)
  expect_gt(profit(rep(12, 12)), profit(unname(cheap$x)))
  expect_gte(profit(unname(gne_solve(game, rep(0.8, 12))$x)), profit(rep(12, 12)))
})

test_that("a limit of time ends the proofs on every thread, and the game still solves", {
  set.seed(1)
  taste <- matrix(stats::rnorm(12 * 200), 12)
  profits <- function(x) {
    appeal <- exp(taste - x)
    c(rowsum(x * rowMeans(t(t(appeal) / (1 + colSums(appeal)))), rep(1:4, each = 3)))
  }
  game <- gne_game(rep(3, 4), costs = profits, lower = 0, maximize = TRUE)
  hurried <- suppressWarnings(gne_solve(game, effort = 1e6, time_limit = 0.3))
  expect_identical(hurried$status, "time_limit")
  expect_true(gne_solve(game)$converged)
})
