# With GNE_FUZZ=1000 this tries 200,000 games.
test_that("brute force finds nothing false in the verdicts on random games", {
  results <- lapply(seeds(200), try_random_game)
  expect_null(unlist(lapply(results, `[[`, "faults")))
  # Proving nothing would be safe too.
  expect_gt(mean(vapply(results, `[[`, 0, "proved") > 0), 0.5)
})
