#' Where the branches of a sweep begin and end
#'
#' A branch is an equilibrium that moves continuously with the parameters. This tells for each one
#' over what range it exists, and why it stops. Ends between two rows of the grid are located by
#' following the branch.
#'
#' | Reason | Meaning |
#' | --- | --- |
#' | `"fold"` | It meets another branch, and both vanish. |
#' | `"fork"` | It runs into a branch that goes on, as where a symmetry breaks. |
#' | `"bound"` | It meets another branch just where a bound or a constraint starts to bind. |
#' | `"distant reply"` | The first-order conditions still hold, but a player gains by a long move. |
#' | `"grid"` | The grid ends there. |
#' | `"jump"` | Without `all = TRUE`: the sweep jumped to it or from it, and it may go on. |
#' | `"unknown"` | It could not be followed further. |
#'
#' @param object A result of [gne_sweep()].
#' @param ... Ignored.
#' @return A data frame with a row for each `branch`: its number of `rows`; whether it is `stable`,
#'   which is `"yes"`, `"no"`, `"partly"` or `NA`; the values `from` and `to` of the parameter that
#'   has most values; and why it `begins` and `ends` there.
#' @examples
#' # Each player's reply is the smaller of 1 and the square of its rival's choice plus `push`.
#' game <- gne_game(c(1, 1), function(x, i, p) (x[i] - x[3 - i]^2 - p$push)^2,
#'                  lower = 0, upper = 1, params = list(push = 0))
#' summary(gne_sweep(game, list(push = seq(-0.2, 0.4, by = 0.03)), all = TRUE))
#' @export
summary.gne_sweep <- function(object, ...) {
  object <- upgrade(object, "object")
  branch <- if (is_whole_sweep(object)) sweep_mark(object, "branch")
  if (is.null(branch)) {
    return(summary(as.data.frame(object), ...))
  }
  along <- sweep_axis(object, NULL)
  members <- split(seq_along(branch), branch)
  sides <- lapply(c(from = "from", to = "to"), function(side) {
    lapply(unname(members), branch_side, object, along, side)
  })
  stable <- vapply(members, function(rows) stability_label(sweep_mark(object, "stable")[rows]), "")
  data.frame(
    branch = as.integer(names(members)),
    rows = unname(lengths(members)),
    stable = unname(stable),
    from = vapply(sides$from, `[[`, 0, "at"),
    to = vapply(sides$to, `[[`, 0, "at"),
    begins = vapply(sides$from, `[[`, "", "reason"),
    ends = vapply(sides$to, `[[`, "", "reason")
  )
}

stability_label <- function(stable) {
  stable <- stable[!is.na(stable)]
  label <- c("no", "partly", "yes")[1 + any(stable) + all(stable)]
  if (length(stable) == 0) NA_character_ else label
}

# One of the columns `proved`, `stable`, `branch` and `complete`, or NULL if the sweep lacks it.
sweep_mark <- function(x, name) {
  column <- attr(x, "sweep")$marks[name]
  if (isTRUE(column %in% names(x))) x[[column]]
}

lists_all <- function(x) "complete" %in% names(attr(x, "sweep")$marks)

# An end that C++ found between rows with the parameters `first` and `last`. It gets the `side` of
# its `branch`, the parameters of the row that it `leaves` and of its `place`, and the `share` of
# the way between those. Each row of `grid` and `values` is a point on that way.
placed_end <- function(end, branch, side, first, last) {
  leaves <- if (side == "to") first else last
  change <- ifelse(first == last, 0, last - first)
  grid <- rep(first, each = length(end$share)) + outer(end$share, change)
  shares <- c(0, abs(end$share - (side == "from")))
  list(
    branch = branch,
    side = side,
    reason = end$reason,
    leaves = leaves,
    place = if (nrow(grid) > 0) grid[nrow(grid), ] else leaves,
    share = shares[length(shares)],
    grid = grid,
    values = end$values
  )
}

# The end that was found beyond this row of a sweep, or NULL.
end_beyond <- function(x, row, side) {
  about <- attr(x, "sweep")
  parameters <- c(sweep_matrix(x[row, ], names(about$grid)))
  branch <- sweep_mark(x, "branch")[row]
  is_it <- function(end) {
    end$side == side && isTRUE(end$branch == branch) && identical(end$leaves, parameters)
  }
  Find(is_it, about$ends)
}

# The value `at` which the branch of these rows begins or ends, and the `reason`.
branch_side <- function(rows, x, along, side) {
  at <- x[[along]]
  if (lists_all(x)) {
    rows <- rows[order(at[rows])]
  }
  row <- rows[if (side == "from") 1 else length(rows)]
  end <- end_beyond(x, row, side)
  if (!is.null(end)) {
    return(list(at = end$place[match(along, names(attr(x, "sweep")$grid))], reason = end$reason))
  }
  is_outermost <- if (lists_all(x)) at[row] %in% range(at, na.rm = TRUE) else row %in% c(1, nrow(x))
  reason <- if (is_outermost) "grid" else if (lists_all(x)) "unknown" else "jump"
  list(at = as.double(at[row]), reason = reason)
}

# The rows of the paths, cut into the stretches that are drawn as lines.
branch_lines <- function(x, paths) {
  unlist(lapply(unname(paths), split_by_branch, x), recursive = FALSE)
}

split_by_branch <- function(rows, x) {
  branch <- sweep_mark(x, "branch")[rows]
  if (is.null(branch)) {
    return(list(rows))
  }
  if (lists_all(x)) {
    return(c(unname(split(rows, branch)), as.list(rows[is.na(branch) & x$converged[rows]])))
  }
  # Rows that were not solved one after the other may differ in branch by a jump elsewhere.
  jumps <- diff(branch) != 0 & abs(diff(rows)) == 1
  unname(split(rows, cumsum(c(0, jumps %in% TRUE))))
}

# The line through these rows, their kinks and the ends of their branch: the parameter `at` each
# point, a row of `values` of the columns, and the `pieces` of it that are stable or not.
branch_curve <- function(x, rows, along, columns, kinks) {
  about <- attr(x, "sweep")
  trail <- function(row, side) {
    end <- end_beyond(x, row, side)
    steps <- seq_len(NROW(end$grid))
    if (side == "from") steps <- rev(steps)
    known <- match(columns, c(about$variables, about$costs))
    list(
      at = end$grid[steps, match(along, names(about$grid))],
      values = end$values[steps, known, drop = FALSE]
    )
  }
  first <- trail(rows[1], "from")
  last <- trail(rows[length(rows)], "to")
  places <- c(rep(0.5, length(first$at)), seq_along(rows), kinks$after + 0.5)
  places <- c(places, rep(length(rows) + 0.5, length(last$at)))
  order <- order(places)
  values <- rbind(first$values, sweep_matrix(x[rows, ], columns), kinks$values, last$values)
  stable <- c(sweep_mark(x, "stable")[rows], NA)[pmax(1, floor(places[order]))]
  list(
    at = c(first$at, x[[along]][rows], kinks$at, last$at)[order],
    values = values[order, , drop = FALSE],
    pieces = pieces_by_stability(stable)
  )
}

# Neighbouring pieces share a point. One of unknown stability goes with the point after it.
pieces_by_stability <- function(stable) {
  known <- which(!is.na(stable))
  following <- pmin(findInterval(seq_along(stable) - 1, known) + 1, length(known))
  is_unstable <- c(NA, stable[known])[following + 1] %in% FALSE
  runs <- rle(is_unstable)
  ends <- cumsum(runs$lengths)
  Map(
    function(first, last, value) list(points = first:last, is_unstable = value),
    ends - runs$lengths + 1,
    pmin(ends + 1, length(stable)),
    runs$values
  )
}
