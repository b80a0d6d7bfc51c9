#' Step lengths for relaxation
#'
#' Step functions for `GNE.fpeq(method = "UR")`. `purestep` is always 1. `decrstep` is 1/2 up to
#' iteration `param`, and `1 / (2 * (k - param))` after it. The others fix `param` at 5, 10 and 20.
#'
#' @param k Numeric vector of iteration numbers.
#' @param param Number: the last iteration before the steps begin to shrink.
#' @return The step for each entry of `k`; `purestep` returns a single 1.
#' @seealso [GNE.fpeq()]
#' @examples
#' decrstep5(4:8)
#' decrstep(1:4, 2)
#' @export
decrstep <- function(k, param) {
  as_numbers(k, "k")
  ifelse(k <= as_numbers(param, "param"), 1 / 2, 1 / (2 * (k - param)))
}

#' @rdname decrstep
#' @export
decrstep5 <- function(k) decrstep(k, 5)

#' @rdname decrstep
#' @export
decrstep10 <- function(k) decrstep(k, 10)

#' @rdname decrstep
#' @export
decrstep20 <- function(k) decrstep(k, 20)

#' @rdname decrstep
#' @export
purestep <- function(k) 1
