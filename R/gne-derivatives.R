largest_dense_jacobian <- 2000

#' Derivatives of the costs
#'
#' Shows the derivatives that [gne_solve()] works with. See [gne_game()] for how they are found.
#'
#' @inheritParams gne_verify
#' @return A list:
#' \describe{
#'   \item{`gradient`}{For each variable, the derivative of its owner's cost or payoff, with all
#'     else held; for one with no owner, the value of its condition.}
#'   \item{`jacobian`}{The matrix of the derivatives of `gradient`, one row for each entry. With
#'     over 2,000 variables it is a sparse matrix of the Matrix package; or `NULL`, with a warning,
#'     if a term such as `sum(x)` makes it dense.}
#'   \item{`method`}{`"exact"` or `"numerical"`.}
#' }
#' @examples
#' duopoly <- gne_game(c(1, 1), function(x, i) x[i] * (sum(x) - 9))
#' gne_derivatives(duopoly, c(1, 2))
#' @export
gne_derivatives <- function(game, x, params = NULL) {
  game <- game_at(game, x, params)
  refuse_integers(game, "gne_derivatives()")
  x <- check_point(game, x, "x")
  outside <- which(x < game$lower | x > game$upper)
  if (length(outside) > 0) {
    stop_input("`x` must be inside the bounds, but entry ", outside[1], " is not.")
  }
  dense <- length(x) <= largest_dense_jacobian
  result <- .Call(C_game_derivatives, game, x, dense)
  labels <- .Call(C_game_variable_names, game)
  sign <- ifelse(game$maximize & !is.na(variable_owners(game)), -1, 1)
  result$gradient <- stats::setNames(sign * result$gradient, labels)
  entries <- result$jacobian
  if (dense) {
    result$jacobian <- structure(sign * entries, dimnames = list(labels, labels))
  } else if (is.null(entries)) {
    warn(
      "gne_dense_jacobian",
      "`jacobian` is left out: it is dense, with ",
      counted(length(x), "row"),
      "."
    )
  } else {
    result$jacobian <- Matrix::sparseMatrix(
      entries$i,
      entries$j,
      x = sign[entries$i] * entries$x,
      dims = rep(length(x), 2),
      dimnames = list(labels, labels)
    )
  }
  result
}
