# Where a sweep's paths bend, between two rows whose binding bounds and constraints differ.

# Costs are often quadratic in a parameter, so each side is extended as a parabola if it can be.
most_rows_extended <- 3

# `at` and the rows of `values` follow one path. `pinned` has the shape of `values`, and tells which
# entries are on a bound. The `deciding` columns are continuous wherever the equilibrium is.
#
# Returns for each change of the `active_set` the row `after` which it comes, its place `at`, a row
# of `values` there, and whether each column `bends`. A kink is where the paths of the two sides
# meet when they are extended. If they do not meet, as at a jump, it is put halfway.
find_kinks <- function(at, values, pinned, deciding, active_set) {
  after <- which(diff(active_set) != 0 & diff(at) != 0)
  kinks <- lapply(after, function(k) {
    sides <- list(rows_alike(at, active_set, k, -1), rows_alike(at, active_set, k + 1, 1))
    extend <- function(side, to) extended_path(at[side], values[side, , drop = FALSE], to)
    is_known <- lapply(sides, function(side) length(side) > 1 | pinned[side[1], ])
    gaps <- lapply(at[k + 0:1], function(to) extend(sides[[1]], to) - extend(sides[[2]], to))
    size <- pmax(abs(values[k, ]), abs(values[k + 1, ]), abs(gaps[[1]]), abs(gaps[[2]]))
    bend <- abs(gaps[[1]] - gaps[[2]]) / size
    meets <- gaps[[1]] * gaps[[2]] <= least_bend * (gaps[[1]] - gaps[[2]])^2
    witnesses <- which(deciding & is_known[[1]] & is_known[[2]] & bend > least_bend & meets)
    if (length(witnesses) == 0) {
      return(list(
        at = mean(at[k + 0:1]),
        values = colMeans(values[k + 0:1, , drop = FALSE]),
        bends = values[k, ] != values[k + 1, ]
      ))
    }
    # A variable that comes to rest on a bound tells the most: one of its sides is exact.
    comes_to_rest <- pinned[k, witnesses] != pinned[k + 1, witnesses]
    witness <- witnesses[order(!comes_to_rest, -bend[witnesses])[1]]
    gap_at <- function(to) (extend(sides[[1]], to) - extend(sides[[2]], to))[witness]
    place <- root_between(gap_at, at[k + 0:1])
    rank <- lapply(sides, function(side) ifelse(pinned[side[1], ], Inf, length(side)))
    list(
      at = place,
      values = ifelse(rank[[1]] >= rank[[2]], extend(sides[[1]], place), extend(sides[[2]], place)),
      bends = pmax(abs(gaps[[1]]), abs(gaps[[2]])) > least_bend * size
    )
  })
  none <- list(pinned[0, , drop = FALSE])
  stacked <- function(part) do.call(rbind, c(none, lapply(kinks, `[[`, part)))
  list(
    after = after,
    at = vapply(kinks, `[[`, 0, "at"),
    values = stacked("values"),
    bends = stacked("bends")
  )
}

# Relative to a column's size. Less may be the solver's error, and could not be seen.
least_bend <- 1e-6

# Row `first` and its next neighbours on one side that have its active set.
rows_alike <- function(at, active_set, first, step) {
  rows <- first + step * (seq_len(most_rows_extended) - 1)
  rows <- rows[rows >= 1 & rows <= length(at)]
  is_alike <- active_set[rows] %in% active_set[first] & !duplicated(at[rows])
  rows[cumsum(!is_alike) == 0]
}

# Lagrange's polynomial through each column of `values`.
extended_path <- function(at, values, to) {
  weights <- vapply(seq_along(at), function(k) prod((to - at[-k]) / (at[k] - at[-k])), 0)
  drop(weights %*% values)
}

# The end at which `f` is nearer 0, if it has one sign at both.
root_between <- function(f, ends) {
  values <- vapply(ends, f, 0)
  if (prod(sign(values)) >= 0) {
    return(ends[which.min(abs(values))])
  }
  stats::uniroot(f, range(ends), tol = 1e-9 * abs(diff(ends)))$root
}
