# Cubic splines through the values at a grid of states, for plain and for traced numbers.
#
# Along a column the spline is a sum of B-splines, with no knot at the second level or the last but
# one, so that it is exact for a cubic. With fewer than four levels its degree is lower. Outside the
# levels it goes on as a straight line. Piece k of it lies between levels k - 1 and k.

# For each piece, its `origin` and `width`, the `first` B-spline that is not 0 on it, and in
# `powers[piece, b, ]` the b-th of those as a polynomial in (value - origin) / width.
new_spline <- function(levels) {
  count <- length(levels)
  size <- min(4L, count)
  knots <- c(rep(levels[1], size), if (count > 4) levels[3:(count - 2)], rep(levels[count], size))
  origin <- levels[-count]
  width <- diff(levels)
  first <- clamp(seq_along(width) - 1L, 1L, count - size + 1L)
  inner <- basis_polynomials(knots, first + size - 1L, origin, width, size)
  padded <- c(1L, seq_along(width), count - 1L)
  powers <- inner[padded, , , drop = FALSE]
  powers[count + 1, , 1:2] <- inner[count - 1, , ] %*% cbind(1, seq_len(size) - 1)
  powers[c(1, count + 1), , -(1:2)] <- 0
  spline <- list(
    levels = levels,
    origin = c(levels[1], levels),
    width = width[padded],
    first = first[padded],
    powers = powers
  )
  c(spline, factorised_band(powers[-1, , 1], spline$first[-1]))
}

# The recursion of Cox and de Boor, on coefficients. `last` is the last knot before each piece.
basis_polynomials <- function(knots, last, origin, width, size) {
  basis <- list(cbind(rep(1, length(last)), matrix(0, length(last), size - 1)))
  for (degree in seq_len(size - 1)) {
    raised <- rep(list(0), degree + 1)
    for (b in seq_len(degree)) {
      left <- knots[last - degree + b]
      times_share <- cbind(0, basis[[b]][, -size, drop = FALSE])
      rising <- ((origin - left) * basis[[b]] + width * times_share) / (knots[last + b] - left)
      raised[[b]] <- raised[[b]] + basis[[b]] - rising
      raised[[b + 1]] <- rising
    }
    basis <- raised
  }
  aperm(array(unlist(basis), c(length(last), size, size)), c(1, 3, 2))
}

# The LU factors of the matrix whose row k has `entries[k, ]` from column `first[k]` on. Both are
# kept in `band`, whose middle column is the diagonal. B-splines need no pivoting.
factorised_band <- function(entries, first) {
  count <- nrow(entries)
  band <- matrix(0, count, 7)
  band[cbind(c(row(entries)), c(first + col(entries) - row(entries) + 3L))] <- entries
  for (k in seq_len(count - 1)) {
    for (below in seq_len(min(2, count - k))) {
      factor <- band[k + below, 4 - below] / band[k, 4]
      rest <- band[k + below, (5:6) - below] - factor * band[k, 5:6]
      band[k + below, (4:6) - below] <- c(factor, rest)
    }
  }
  list(band = band)
}

# `lines` is a list with the values at each level. Returns the coefficient of each B-spline.
solve_band <- function(band, lines) {
  count <- length(lines)
  less_neighbours <- function(k, offsets) {
    line <- lines[[k]]
    for (offset in offsets[k + offsets >= 1 & k + offsets <= count & band[k, 4 + offsets] != 0]) {
      line <- line - band[k, 4 + offset] * lines[[k + offset]]
    }
    line
  }
  for (k in seq_len(count)) {
    lines[[k]] <- less_neighbours(k, -2:-1)
  }
  for (k in rev(seq_len(count))) {
    lines[[k]] <- less_neighbours(k, 1:2) / band[k, 4]
  }
  lines
}

# From `values`, a matrix with a row for each state, the coefficients of the `splines`, likewise.
spline_coefficients <- function(index, splines, values) {
  places <- if (length(splines) > 0) grid_places(index)
  for (column in names(splines)) {
    rows <- unname(split(rows_at(index, places), places[[column]]))
    spline <- splines[[column]]
    lines <- if (is_polynomial(spline)) {
      fit_polynomial(spline, values[unlist(rows), , drop = FALSE])
    } else {
      solve_band(spline$band, lapply(rows, function(at) values[at, , drop = FALSE]))
    }
    stacked <- do.call(rbind, lapply(lines, terms_of))[order(unlist(rows)), , drop = FALSE]
    values <- as_like(first_traced(lines), stacked)
  }
  values
}

# The B-splines at each of `values`: the `first` that may matter, their `count`, and all their
# `weights` in turn. A traced value gets every piece that it can reach within the bounds, so that
# one recording holds for all choices.
spline_weights <- function(spline, values) {
  reach <- if (is_traced(values)) .Call(C_trace_reach, values, tracing$lower, tracing$upper)
  piece_of <- function(ends) findInterval(replace(ends, is.na(ends), -Inf), spline$levels) + 1L
  low <- piece_of(if (is.null(reach)) values else reach[1, ])
  high <- if (is.null(reach)) low else pmax(low, piece_of(reach[2, ]))
  check_size(sum(high - low + 1), max_moves, "The splines ask for", "possible transition")
  owner <- rep.int(seq_along(low), high - low + 1L)
  piece <- sequence(high - low + 1L, low)
  opens <- piece == low[owner]
  # The part of each piece that lies below the value. As a difference of two minima, its slope is
  # right at a level too, whichever side a tie takes.
  ends <- values[owner]
  if (!is.null(reach)) {
    ends <- record("min", ends, ifelse(piece == high[owner], Inf, spline$levels[piece]))
  }
  starts <- replace_entries(ends[seq_along(piece) - !opens], opens, value = spline$origin[low])
  share <- (ends - starts) / spline$width[piece]

  size <- dim(spline$powers)[2]
  first <- spline$first[low]
  count <- spline$first[high] + size - first
  slots <- outer((cumsum(count) - count - first)[owner] + spline$first[piece], seq_len(size), "+")
  terms <- lapply(seq_len(size) - 1, function(power) {
    terms_of(c(spline$powers[piece, , power + 1]) * (if (power == 0) opens else share^power))
  })
  weights <- row_sums(as_like(values, unlist(terms)), rep.int(slots, size), sum(count))
  list(first = first, count = count, weights = weights)
}

max_moves <- 5e7

# How values at some `points` follow from the coefficients at the states: a list of the `point`,
# the `row` and the `weight` of each term. `points` has a vector for each column.
interpolation <- function(index, splines, points) {
  exact <- setdiff(names(index$levels), names(splines))
  places <- Map(match_level, lapply(points[exact], current_values), index$levels[exact])
  point <- seq_len(length(points[[1]]))
  weight <- NULL
  for (column in names(splines)) {
    weights_of <- if (is_polynomial(splines[[column]])) polynomial_weights else spline_weights
    basis <- weights_of(splines[[column]], points[[column]])
    count <- basis$count[point]
    check_size(sum(as.double(count)), max_moves, "The splines ask for", "possible transition")
    copy <- rep.int(seq_along(point), count)
    own <- basis$weights[sequence(count, (cumsum(basis$count) - basis$count + 1L)[point])]
    weight <- if (is.null(weight)) own else weight[copy] * own
    places <- lapply(places, `[`, copy)
    places[[column]] <- sequence(count, basis$first[point])
    point <- point[copy]
  }
  list(point = point, row = rows_at(index, places), weight = weight)
}

# The `coefficients`, a matrix with a row for each state, interpolated: a row for each point.
interpolated <- function(terms, coefficients) {
  at_rows <- coefficients[terms$row, , drop = FALSE]
  if (is.null(terms$weight)) at_rows else row_sums(terms$weight * at_rows, terms$point)
}
