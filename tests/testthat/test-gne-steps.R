# Each rebate pays 12 for selling from 6.1 to 6.2, a band that a search would miss. Without it, the
# best quantity is 4.5, which earns 20.25; with it, 6.1 earns 6.1 * 2.9 + 12.
breaks <- c(0, 6.1, 6.2)
band_of <- function(q) findInterval(q, breaks)
rebates <- list(
  interval = function(q) c(0, 12, 0)[findInterval(q, breaks[-1]) + 1],
  helper = function(q) list(0, 12, 0)[[band_of(q)]],
  row = function(q) sum(cbind(c(0, 5, 0), c(0, 7, 0))[band_of(q), ]),
  frame = function(q) data.frame(from = breaks, pay = c(0, 12, 0))$pay[band_of(q)],
  count = function(q) c(0, 12, 0)[sum(q >= breaks)],
  number = function(q) 12 * (findInterval(q, breaks) == 2),
  factor = function(q) c(0, 12, 0)[cut(q, c(breaks, Inf), right = FALSE)],
  codes = function(q) c(0, 12, 0)[cut(q, c(breaks, Inf), labels = FALSE, right = FALSE)],
  integer = function(q) c(0, 12, 0)[as.integer(cut(q, c(breaks, Inf), right = FALSE))],
  text = function(q) {
    c(b = 12, a = 0)[as.character(cut(q, c(breaks, Inf), c("a", "b", "a"), right = FALSE))]
  },
  label = function(q) as.numeric(as.character(cut(q, c(breaks, Inf), c(0, 12, 0), right = FALSE))),
  approx = function(q) stats::approx(breaks, c(0, 12, 0), q, "constant", rule = 2)$y,
  ties = function(q) {
    stats::approx(c(0, 6.1, 6.1, 6.2, 6.2, 99), c(0, 0, 12, 12, 0, 0), q, ties = "ordered")$y
  },
  stepfun = stats::stepfun(breaks[-1], c(0, 12, 0))
)

test_that("a narrow band of a tariff is found and proved, however it is written", {
  for (name in names(rebates)) {
    rebate <- rebates[[name]]
    profit <- function(x, i) unname(x * (9 - x) + rebate(x))
    fit <- gne_solve(gne_game(1, profit, lower = 0, upper = 50, maximize = TRUE))
    expect_equal(unname(c(fit$x, fit$costs)), c(6.1, 6.1 * 2.9 + 12), label = name)
    expect_true(fit$proved, label = name)
  }
})

test_that("a break belongs to the side that R gives it", {
  for (options in asplit(expand.grid(rep(list(c(FALSE, TRUE)), 3)), 1)) {
    cost <- function(x, i) {
      x / 100 + c(3, 1, 0, 2)[findInterval(x / 10, c(0.1, 0.3, 0.7), options[[1]], options[[2]],
                                           options[[3]]) + 1]
    }
    game <- gne_game(1, cost, lower = 0, upper = 9, integer = TRUE)
    costs <- vapply(0:9, cost, 0, i = 1)
    expect_equal(vapply(0:9, function(x) gne_verify(game, x)$gain, 0), costs - min(costs))
  }
})

test_that("a factor that is used in another way is recorded with guards", {
  cost <- function(x, i) {
    switch(as.character(cut(x, c(0, 2, 9), c("low", "high"))), low = 9 - x, high = (x - 5)^2)
  }
  expect_no_message(game <- gne_game(1, cost, lower = 1, upper = 8))
  expect_equal(unname(gne_solve(game)$x), 5)
})

test_that("sort() holds for every order of its values", {
  shocks <- c(3, -1, 4, 1, -5)
  for (decreasing in c(FALSE, TRUE)) {
    cost <- function(x, i) sum(c(5, -1, 2, 0, 3) * sort(x * shocks + 1:5, decreasing)) + x^2
    game <- gne_game(1, cost, lower = -20, upper = 20)
    least <- min(vapply(seq(-20, 20, 0.01), cost, 0, i = 1))
    fit <- gne_solve(game)
    expect_true(fit$proved)
    expect_lte(fit$costs[[1]], least + 1e-9)
  }
})
