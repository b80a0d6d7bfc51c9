test_that("every listed example is traced, solved and verified", {
  for (name in gne_example()$name) {
    game <- unserialize(serialize(expect_silent(gne_example(name)), NULL))
    fit <- gne_solve(game)
    expect_identical(fit$derivatives, "exact")
    expect_true(fit$converged && gne_verify(game, fit)$ok, label = name)
  }
})

test_that("the examples have the equilibria that their help states", {
  solved <- function(name) unname(gne_solve(gne_example(name))$x)
  expect_equal(solved("facchinei"), c(3, 1) / 4)
  expect_equal(solved("duopoly"), c(16, 16) / 3)
  expect_equal(solved("river_basin"), c(21.1448, 16.0279, 2.7260), tolerance = 1e-5)
  points <- list(
    four_equilibria = rbind(c(2, -2), c(-2, 3), c(0, 1), c(1, 0)),
    facchinei = rbind(c(0.5, 0.5), c(1, 0)),
    adoption = rbind(c(0, 0), c(1, 1))
  )
  for (name in names(points)) {
    expect_true(all(apply(points[[name]], 1, function(x) gne_verify(gne_example(name), x)$ok)))
  }
})

test_that("an unknown name lists the choices", {
  for (name in list("river", 1, NA, c("duopoly", "cournot"))) {
    expect_error(gne_example(name), "`name`.*river_basin.*adoption", class = "gne_input_error")
  }
})
