# What is past a stated limit is refused before its memory is asked for.

expect_past_limit <- function(code, argument) {
  expect_error(code, paste0("`", argument, "`.* limit of"), class = "gne_input_error")
}

# Each firm's choice is its unit cost plus a tax.
many_firms <- function(count, ...) {
  params <- list(unit = numeric(count), tax = 0)
  gne_game(rep(1, count), costs = function(x, p) (x - p$unit - p$tax)^2, params = params, ...)
}

test_that("blocks, anticipation and outputs have limits", {
  expect_past_limit(gne_var(list(a = 1e4, b = 1e4)), "index")
  block <- gne_var(1e5, "a")
  vars <- stats::setNames(rep(list(block), 101), paste0("q", 1:101))
  expect_past_limit(gne_game(vars = vars, costs = function(x) 0), "vars")
  vars <- list(q = gne_var(1e4, 1:1e4), price = gne_var(1e4, anticipated_by = TRUE))
  expect_past_limit(gne_game(vars = vars, costs = sum, conditions = c), "anticipated_by")
  expect_past_limit(many_firms(2, outputs = function(x, p) list(a = 1:2e7)), "outputs")
})

test_that("outputs count towards the size of a sweep and of a sensitivity", {
  game <- many_firms(300, outputs = function(x, p) list(a = numeric(1e6)))
  expect_past_limit(gne_sweep(game, list(tax = 1:1000)), "grid")
  expect_past_limit(gne_sensitivity(gne_solve(game), of = "a"), "wrt")
})

test_that("fits, designs and leaders have limits", {
  game <- many_firms(2000)
  taxes <- data.frame(tax = 1:6e4)
  expect_past_limit(gne_calibrate(game, data.frame(x1 = taxes$tax), "unit1", taxes), "observed")
  expect_past_limit(predict(gne_calibrate(game, c(x1 = 1), "unit1"), taxes), "newdata")
  expect_past_limit(gne_design(game, function(x, p) sum(x), "unit"), "free")
  wide <- gne_game(c(1001, 1), function(x, i) sum(x^2))
  expect_past_limit(gne_stackelberg(wide, 1), "leader")
})
