# Three firms of equal cost must together serve a demand. Any split of it is an equilibrium.
any_split <- function(firms = 3) {
  gne_game(
    rep(1, firms),
    costs = function(x, p) 2 * x,
    shared_equalities = function(x, p) sum(x) - p$demand,
    lower = 0,
    params = list(demand = 3)
  )
}

test_that("a design warns when its optimum is the best of many equilibria", {
  objectives <- list(
    inside = function(x, p) (x[1] - 0.7)^2 + (x[2] - 0.4)^2 + (p$demand - 2)^2,
    edge = function(x, p) x[1] + (p$demand - 2)^2,
    corner = function(x, p) x[1] + x[2] + (p$demand - 2)^2
  )
  for (objective in objectives) {
    expect_warning(
      best <- gne_design(any_split(), objective, "demand", 1, 4),
      class = "gne_not_unique"
    )
    expect_true(best$proved)
    expect_equal(best$value, 0, tolerance = 1e-6)
  }
})

test_that("a design is silent if all equilibria give its objective one value", {
  total <- function(x, p) (sum(x) - 2)^2
  expect_no_warning(best <- gne_design(any_split(), total, "demand", 1, 4))
  expect_equal(sum(best$solution$x), 2, tolerance = 1e-6)
})

test_that("equilibria are seen to differ from a corner where many bounds meet", {
  corner <- gne_solve(any_split(8), c(3, rep(0, 7)))
  expect_equal(unname(corner$x), c(3, rep(0, 7)))
  expect_warning(gne_sensitivity(corner, "demand"), class = "gne_not_unique")
})
