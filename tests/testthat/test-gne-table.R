# An inspection game. The agency inspects with chance 0.4, which leaves the firm indifferent, and
# the firm cheats with chance 1/6, which leaves the agency so.
moves <- list(firm = c("comply", "cheat"), agency = c("trust", "inspect"))
inspection <- list(
  firm = array(c(0, 4, 0, -6), c(2, 2), moves),
  agency = array(c(0, -4, -1, 1), c(2, 2), moves)
)
inspection_rows <- cbind(
  expand.grid(moves, stringsAsFactors = FALSE),
  pay_firm = c(inspection$firm),
  pay_agency = c(inspection$agency)
)

expect_inspection <- function(game) {
  fit <- gne_solve(game)
  expect_true(fit$proved)
  expect_equal(c(fit$vars$firm[["cheat"]], fit$vars$agency[["inspect"]]), c(1 / 6, 0.4))
}

test_that("a table means the same however it is held", {
  expect_inspection(gne_table(inspection))
  expect_inspection(gne_table(rev(inspection)))
  expect_inspection(gne_table(unname(inspection)))
  expect_inspection(gne_table(list(firm = inspection$firm, agency = t(inspection$agency)[, 2:1])))
  expect_inspection(gne_table(lapply(inspection, unname), rev(moves)))
  expect_inspection(gne_table(lapply(inspection, `-`), maximize = FALSE))
  expect_inspection(gne_table(lapply(inspection, function(own) as.data.frame(own))))
  rows <- inspection_rows[c(3, 1, 4, 2), ]
  expect_inspection(gne_table(rows[3:4], rows[1:2]))
  expect_inspection(gne_table(rows[4:3], rows[1:2]))
  expect_inspection(gne_table(unname(as.matrix(rows[3:4])), rows[1:2]))
  expect_identical(
    gne_solve(gne_table(rows[3:4], rows[1:2]))$x,
    gne_solve(gne_table(inspection_rows[3:4], inspection_rows[1:2]))$x
  )
})

test_that("a faulty table is refused, with the profile at fault", {
  refused <- function(rows, pattern) {
    expect_error(gne_table(rows[3:4], rows[1:2]), pattern, class = "gne_input_error")
  }
  refused(inspection_rows[-2, ], "firm = cheat, agency = trust has no row")
  refused(inspection_rows[c(1:4, 3), ], "firm = comply, agency = inspect has several")
  refused(within(inspection_rows, pay_agency[4] <- NA), "agency` at firm = cheat, agency = inspect")
  refused(within(inspection_rows, firm[2] <- NA), "Row 2")
  refused(within(inspection_rows, pay_firm <- as.character(pay_firm)), "must be numbers")
  expect_error(gne_table(inspection_rows[4:1, 3:4], inspection_rows[c(2:4, 1), 1:2]), "order")
  expect_error(gne_table(list(diag(2), diag(3))), "3 by 3", class = "gne_input_error")
  expect_error(gne_table(list(diag(2))), "dimensions", class = "gne_input_error")
  expect_error(gne_table(list(1:2001)), "2,000 actions", class = "gne_input_error")
  expect_error(gne_table(inspection, lambda = -1), "lambda", class = "gne_input_error")
})

test_that("lists of random and degenerate tables are those of an enumeration of supports", {
  for (seed in seeds(60)) {
    set.seed(seed)
    payoffs <- random_payoffs(sample(4, 2, TRUE) + (seed %% 5 == 0), c(Inf, 2, 3)[seed %% 3 + 1])
    # Other units, in which ties are only as exact as their rounding.
    found <- gne_enumerate(gne_table(list(payoffs[[1]] / 10 + 7, 3e5 * payoffs[[2]])))
    expect_true(found$complete)
    expect_equal(in_sorted_rows(found$x), in_sorted_rows(extreme_equilibria(payoffs)), label = seed)
  }
})

# The second player is indifferent against the top row, which stays best while the left column has
# a chance of at least 1/2. Bottom and right is a strict equilibrium.
test_that("a continuum is one component, whose rows are its corners", {
  found <- gne_enumerate(gne_table(list(diag(2), rbind(c(1, 1), c(0, 1)))))
  corners <- rbind(c(0, 1, 0, 1), c(1, 0, 0.5, 0.5), c(1, 0, 1, 0))
  expect_equal(in_sorted_rows(found$x), corners)
  expect_identical(found$isolated, c(TRUE, FALSE, FALSE))
  expect_identical(found$component, c(1L, 2L, 2L))
})

test_that("a list that runs out of work is not complete", {
  set.seed(1)
  payoffs <- random_payoffs(c(14, 14))
  game <- gne_table(payoffs)
  expect_warning(found <- gne_enumerate(game, effort = 1e-3), class = "gne_search_ended")
  expect_false(found$complete)
  expect_lt(largest_regret(payoffs, found$solutions[[1]]$vars), 1e-10)
})

test_that("every table is solved, with any number of players and ties", {
  shapes <- list(5, c(1, 3), c(9, 8), c(60, 60), c(2, 2, 2), c(4, 3, 4), c(2, 3, 1, 2, 2))
  for (seed in seeds(42)) {
    set.seed(seed)
    payoffs <- random_payoffs(shapes[[seed %% 7 + 1]], c(Inf, 2, 3)[seed %% 3 + 1])
    fit <- gne_solve(gne_table(payoffs))
    expect_true(fit$proved)
    expect_lt(largest_regret(payoffs, fit$vars), 1e-8)
  }
})

test_that("logit equilibria are fixed points, on the branch from equal chances", {
  set.seed(3)
  payoffs <- random_payoffs(c(3, 2, 4))
  game <- gne_table(payoffs, lambda = 0)
  expect_equal(unname(gne_solve(game)$x), 1 / rep(c(3, 2, 4), c(3, 2, 4)))
  for (lambda in c(0.5, 8, 2000)) {
    fit <- gne_solve(game, params = list(lambda = lambda))
    for (i in 1:3) {
      values <- action_values(payoffs, fit$vars, i)
      expect_equal(fit$vars[[i]], proportions(exp(lambda * (values - max(values)))))
      expect_equal(fit$costs[[i]], sum(values * fit$vars[[i]]))
    }
  }
  # In a stag hunt that branch leads to the action that is best against equal chances.
  stag <- rbind(c(4, 0), c(3, 3))
  expect_equal(unname(gne_solve(gne_table(list(stag, t(stag)), lambda = 500))$x), c(0, 1, 0, 1))
})

test_that("the precision of logit choice is traced and fitted", {
  game <- gne_table(inspection, lambda = 1)
  at <- function(lambda) gne_solve(game, params = list(lambda = lambda))$x
  path <- gne_sweep(game, data.frame(lambda = c(0, 0.3, 2, 40)))
  expect_equal(path[["firm[cheat]"]], vapply(path$lambda, function(lambda) at(lambda)[[2]], 0))
  expect_equal(coef(gne_calibrate(game, at(0.37), "lambda")), c(lambda = 0.37), tolerance = 1e-6)
})

test_that("a table prints as actions with their probabilities, and can be saved", {
  game <- unserialize(serialize(gne_table(inspection), NULL))
  expect_output(print(game), "agency +trust, inspect")
  expect_output(print(gne_solve(game)), "inspect +0.4")
  expect_inspection(game)
})
