# A choice at which the recording is NaN counts as impossible. So wherever R has a number, the
# recording must have it too, or hand the choice back to R.

# A function of `x` that calls the law, with the entries of `x` as those arguments that can move.
moving_law <- function(name, flags) {
  arguments <- setdiff(names(formals(name)), c("lower.tail", "log.p", "log", "ncp"))
  if ("scale" %in% arguments) arguments <- setdiff(arguments, "rate")
  fixed <- switch(
    name,
    pt = , pchisq = list(df = 3), pgamma = list(shape = 2), lchoose = list(k = 1),
    ppois = list(q = 1), dpois = list(x = 1), dbinom = list(x = 1, size = 2)
  )
  moving <- setdiff(arguments, names(fixed))
  entries <- stats::setNames(lapply(seq_along(moving), function(k) bquote(x[.(k)])), moving)
  body <- as.call(c(as.name(name), entries, fixed, flags))
  list(f = as.function(c(list(x = NULL), body), globalenv()), size = length(moving))
}

test_that("a recorded law has R's value where its arguments are at their edges", {
  for (name in names(distribution_functions())) {
    other_flags <- switch(
      substr(name, 1, 1),
      d = list(log = TRUE), p = list(lower.tail = FALSE, log.p = TRUE), q = list(lower.tail = FALSE)
    )
    for (flags in list(NULL, other_flags)) {
      law <- moving_law(name, flags)
      replay <- recording_of(law$f, c(0.4, 0.3, 1.3)[seq_len(law$size)])
      points <- asplit(unname(as.matrix(expand.grid(rep(list(c(-1, 0, 0.5, 1)), law$size)))), 1)
      plain <- suppressWarnings(vapply(points, law$f, 0))
      recorded <- lapply(points, function(x) replay(as.vector(x))[[1]])
      counts <- !is.nan(plain) & lengths(recorded) > 0
      expect_gt(sum(counts), 0)
      expect_equal(unname(unlist(recorded[counts])), plain[counts], label = name)
    }
  }
})

test_that("an insurer may sell no policies, which leaves its claims no spread", {
  # With any policies, claims pass the premiums with a chance of about 0.4.
  cost <- function(x, i) 10 * stats::pnorm(1.2 * x, x, sqrt(x), lower.tail = FALSE) + (x - 1)^2
  for (integer in c(TRUE, FALSE)) {
    fit <- gne_solve(gne_game(1, cost, lower = 0, upper = 5, integer = integer), 1)
    expect_equal(unname(fit$x), 0)
  }
})

test_that("two infinite values compare as in R", {
  game <- gne_game(
    1, function(x, i) (x - 1)^2 - 3 * (log(x) >= log(2 * x)),
    lower = 0, upper = 5, integer = TRUE
  )
  expect_equal(unname(gne_verify(game, 1)$gain), 2)
})
