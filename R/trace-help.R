#' Write functions that can be recorded
#'
#' [gne_game()] runs your functions once and records the arithmetic that they do. The record gives
#' exact derivatives, and it is what a proof is read from. Most R code can be recorded as it is.
#' This page tells which code keeps a proof possible, and what to write in place of code that does
#' not.
#'
#' @section Three kinds of code:
#' A firm pays a fixed cost of 4 if it produces at all. Here are two ways to say so.
#'
#' ```r
#' 4 * (x[i] > 0)                  # recorded for every x
#' 4 * length(which(x[i] > 0))     # recorded for one side of the test at a time
#' ```
#'
#' The first is best: one record holds everywhere, so an answer can be proved. In the second, R
#' needs to know how the test came out before it can go on. The record then holds only while it
#' comes out the same way, and your function runs again where it does not. Derivatives are still
#' exact, but an answer is proved only if the bounds settle the test, or if the choices are whole
#' numbers and few enough to try.
#'
#' A third kind of code cannot be recorded at all, as with `integrate()`, `uniroot()` or compiled
#' code. The game then uses numerical derivatives, which are slower, and a message names the cause.
#'
#' @section Code that keeps a proof possible:
#' * Arithmetic, R's mathematical functions, and the usual densities, distribution functions and
#'   quantiles.
#' * Sums, means, products and cumulative sums; matrix products, `outer()`, `rowSums()`, `rowsum()`
#'   and the like; indexing by fixed positions or names; loops and `sapply()`.
#' * `ifelse()`, `pmax()`, `pmin()`, `abs()`, `max()`, `min()` and `sign()`.
#' * A comparison that is used as a number, as in `fixed * (x > 0)` or `sum(x != 0)`.
#' * `if` on a comparison, also with `!`, `&&`, `||`, `any()`, `all()` or an early `return()`, so
#'   long as both branches only compute numbers of the same shape.
#' * Tariffs that are written with `findInterval()`, `cut()`, `approx()` or `approxfun()`.
#'
#' @section Code that is recorded for one side at a time:
#' | Code | What to write for a proof |
#' |---|---|
#' | `sum(x[x > 0])` | `sum(pmax(x, 0))` |
#' | `x[which.max(x)]` | `max(x)` |
#' | `if (x < 0) stop("negative")` | `lower = 0`, which settles the test |
#' | `round()`, `floor()`, `%%`, `%/%` | A variable with `integer = TRUE` |
#' | `while` on a test of the variables | `for`, with a fixed number of steps |
#' | `is.na()`, `na.rm = TRUE`, `tryCatch()` | Bounds that keep the formula defined |
#' | `solve()` or `det()` of a matrix of variables, above 3 by 3 | Unknowns with `conditions` |
#' | `splinefun()` | `approxfun()` |
#'
#' @section Thresholds that are met exactly:
#' A fine is due above a share of 30%, and a firm holds 3 of 10 units. In R, `3 / 10 > 0.3` is
#' `FALSE`, but `0.1 * 3 > 0.3` is `TRUE`. The record decides as R does: whatever is compared, or is
#' rounded, or stands under a root or a logarithm that may reach 0, is computed with R's own digits.
#' So the answer is that of the function as you wrote it.
#'
#' That covers the operators, the mathematical functions, `mean()`, `sum()`, `rowSums()` and
#' `colSums()`. It does not cover matrix products, cumulative sums and products, distributions and
#' other statistics, sums of more than 128 numbers, or a sum of 32 or more that leaves a few out,
#' such as `sum(x[-i])`. Their last digit may differ from R's, unless all their numbers are whole.
#' If such a value moves with a whole-number choice, R itself makes the comparison, as for the code
#' in the table above. To keep a proof, write `sum(w * x)` in place of `w %*% x`, or count in whole
#' units such as cents.
#'
#' @section Where a record differs from R:
#' | Case | R | The record |
#' |---|---|---|
#' | `0 * a` or `a - a`, where `a` is undefined or infinite for some choices | `NaN` there | 0 |
#' | A distribution's argument outside its domain, as in `sd = -1` | `NaN` | May be a number |
#' | `a / 10 > 0`, where `a` is below 1e-322 | `FALSE` | `TRUE` |
#' | `sum(y[-i])` for 32 or more entries, where `y[i]` stops being finite | A number | `NaN` |
#'
#' Your own functions are run at every answer, and give the costs that are reported. They are also
#' run at a better reply before it counts against a point. If they disagree with the record at
#' either, the game is solved again with numerical derivatives.
#'
#' @section Large games:
#' Building takes time and memory in proportion to the number of operations on single numbers, of
#' which there may be 300 million. With many players, one `costs` function on whole vectors is
#' recorded far sooner than a `cost` function that is called for each.
#'
#' A vector or matrix of a million numbers or more in `params` is treated as a table. A solve
#' records only the entries that are read. Sweeps and sensitivities record every number of it, so
#' keep a table that you do not vary outside `params`.
#'
#' @examples
#' # A fine above a share of 30% does not hit 3 units of 10.
#' fined <- function(x, i) 100 * (x / 10 > 0.3) - x
#' fit <- gne_solve(gne_game(1, fined, lower = 0, upper = 10, integer = TRUE))
#' fit$x
#' fit$proved
#'
#' # The same charge on what exceeds 2, written in two ways. Only the second is proved.
#' picked <- function(x, i) sum((x - c(1, 4))^2) + sum(x[x > 2] - 2)
#' clipped <- function(x, i) sum((x - c(1, 4))^2) + sum(pmax(x - 2, 0))
#' gne_solve(gne_game(2, picked, lower = 0, upper = 5))$proved
#' gne_solve(gne_game(2, clipped, lower = 0, upper = 5))$proved
#' @seealso [gne_game()], [gne_solve()], [gne_verify()]
#' @name gne_tracing
NULL
