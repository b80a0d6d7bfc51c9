# What a release has offered stays: its functions, their arguments, and what it saved.

test_that("the exports and their arguments are those released", {
  released <- strsplit(readLines(test_path("fixtures", "signatures.txt")), " ")
  expect_setequal(getNamespaceExports("GNE"), vapply(released, `[`, "", 1))
  for (words in released) {
    expect_identical(names(formals(getExportedValue("GNE", words[1]))), words[-1], label = words[1])
  }
})

# The saved game has margins 11 - S - x1 and 10 - S - x2, a cap on the total S, and weights 1 and 2.
test_that("a game and a solution of format 1 open whole", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_identical(saved$game$format, 1L)
  expect_equal(coef(saved$solution), c(sold = 2, kept = 1, rival = 3))
  expect_output(print(saved$solution), "north")

  fit <- gne_solve(saved$game)
  expect_true(all(names(saved$solution) %in% names(fit)))
  kept <- c("x", "converged", "status", "costs", "multipliers", "derivatives", "params")
  expect_equal(fit[kept], saved$solution[kept])
  expect_true(gne_verify(saved$game, saved$solution)$ok)
  expect_equilibrium(gne_solve(saved$game, saved$solution, list(cap = 9)), c(4, 2, 3))
  expect_equal(gne_sensitivity(saved$solution, "cap")[, 1], c(sold = 1, kept = 0.5, rival = 0))
})

test_that("an answer of format 1 is not called proved", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_output(print(saved$solution), "Not proved")
  expect_true(gne_verify(saved$game, saved$solution)$proved)
})

# Two firms with unit costs 1 and 2 foresee the price 12 - S. In the second game one player
# picks the whole number nearest to 2.4.
test_that("games and solutions of format 2 open whole", {
  saved <- readRDS(test_path("fixtures", "format-2.rds"))
  for (solution in saved) {
    expect_identical(solution$format, 2L)
    expect_true(solution$proved)
    expect_output(print(solution), "Proved")
    kept <- c("x", "vars", "outputs", "costs", "proved")
    expect_equal(gne_solve(solution$game)[kept], solution[kept])
  }
  expect_equal(saved$market$vars, list(q = c(north = 4, south = 3), price = 5))
  expect_equal(saved$market$outputs, list(total = 7))
  expect_equal(unname(saved$lots$x), 2)
})

test_that("a saved solution that is damaged, or of a newer format, is refused", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  newer <- damaged <- saved$solution
  newer$format <- saved_format + 1L
  damaged$multipliers <- NULL
  expect_error(gne_solve(saved$game, newer), "newer version", class = "gne_format_error")
  expect_error(gne_sensitivity(damaged), "damaged", class = "gne_damaged_error")
})
