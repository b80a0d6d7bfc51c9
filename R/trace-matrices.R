# Matrix algebra and grouped sums of traced values.

# The sum of each of `count` groups, numbered from 1.
group_sums <- function(x, groups, count) {
  if (is_traced(x)) {
    return(.Call(C_trace_group_sums, x, as.integer(groups), as.integer(count)))
  }
  vapply(split(as.vector(x), factor(groups, seq_len(count))), sum, 0, USE.NAMES = FALSE)
}

shaped <- function(x, rows, columns, names = NULL) {
  dim(x) <- c(rows, columns)
  if (!is.null(names[[1]]) || !is.null(names[[2]])) {
    dimnames(x) <- names
  }
  x
}

# `sparse` is of the Matrix package; `x` is a traced matrix or vector.
sparse_product <- function(sparse, x) {
  general <- methods::as(methods::as(sparse, "dMatrix"), "generalMatrix")
  entries <- Matrix::mat2triplet(general)
  width <- length(x) / ncol(sparse)
  column <- rep(seq_len(width) - 1, each = length(entries$i))
  products <- entries$x * as.double(x)[entries$j + column * ncol(sparse)]
  sums <- group_sums(products, entries$i + column * nrow(sparse), nrow(sparse) * width)
  names <- list(rownames(sparse), if (is.matrix(x)) colnames(x))
  shaped(approximate(sums), nrow(sparse), width, names)
}

matrix_product <- function(x, y) {
  if (!is_traced(x) && !is_traced(y)) {
    return(x %*% y)
  }
  if (isS4(x)) {
    return(sparse_product(x, y))
  }
  if (isS4(y)) {
    return(t(sparse_product(Matrix::t(y), if (is.matrix(x)) t(x) else x)))
  }
  # A vector is a row or a column, whichever conforms.
  inner <- if (is.matrix(x)) {
    ncol(x)
  } else if (length(x) == NROW(y)) {
    length(x)
  } else {
    1
  }
  rows <- length(x) / inner
  shaped(.Call(C_trace_matrix_product, x, y, rows), rows, length(y) / inner)
}

transposed <- function(x) if (isS4(x)) Matrix::t(x) else t(x)

margin_sums <- function(margin, average) {
  function(x, na.rm = FALSE, dims = 1L) {
    leading <- seq_len(dims)
    flat <- as.integer(c(prod(dim(x)[leading]), prod(dim(x)[-leading])))
    groups <- if (margin == 1) .row(flat) else .col(flat)
    if (na.rm) {
      known <- !is.na(x)
      x <- x[known]
      groups <- groups[known]
    }
    sums <- group_sums(x, groups, flat[margin])
    if (average) approximate(sums) / tabulate(groups, flat[margin]) else sums
  }
}

# Gauss-Jordan elimination on cbind(a, b). The recording holds while no pivot is much smaller than
# the entries below it.
eliminate <- function(a, b) {
  n <- nrow(a)
  work <- shaped(combine_any(as.double(a), as.double(b)), n, n + length(b) / n)
  determinant <- 1
  for (k in seq_len(n)) {
    pivot <- k - 1 + c(which.max(abs(current_values(work[k:n, k]))), 1)[1]
    work <- work[replace(seq_len(n), c(k, pivot), c(pivot, k)), , drop = FALSE]
    below <- sum(work[-seq_len(k), k]^2)
    if (!identical(below, 0)) {
      hold(work[k, k]^2 > 1e-4 * below)
    }
    determinant <- determinant * work[k, k] * (if (pivot == k) 1 else -1)
    scaled <- work[k, ] / work[k, k]
    work <- replace_entries(work - rep(scaled, each = n) * work[, k], k, TRUE, value = scaled)
  }
  list(solution = work[, -seq_len(n), drop = FALSE], determinant = determinant)
}

# Up to this size, cofactors serve. They need no pivots, and so no guards.
largest_by_cofactors <- 3

cofactor <- function(a, i, j) (-1)^(i + j) * traced_determinant(a[-i, -j, drop = FALSE])

traced_determinant <- function(x) {
  require_finite("det", x)
  if (nrow(x) > largest_by_cofactors) {
    return(eliminate(x, numeric(nrow(x)))$determinant)
  }
  Reduce(`+`, lapply(seq_len(nrow(x)), function(i) x[[i, 1]] * cofactor(x, i, 1)), +(nrow(x) == 0))
}

traced_solve <- function(a, b = diag(nrow(a))) {
  a <- if (isS4(a)) Matrix::as.matrix(a) else as.matrix(a)
  n <- nrow(a)
  solution <- if (!is_traced(a)) {
    matrix_product(solve(a), b)
  } else if (n > largest_by_cofactors) {
    eliminate(a, b)$solution
  } else {
    cofactors <- Map(function(i, j) cofactor(a, i, j), .col(dim(a)), .row(dim(a)))
    adjugate <- do.call(combine_any, cofactors)
    matrix_product(shaped(adjugate, n, n), b) / traced_determinant(a)
  }
  if (is.matrix(b)) solution else as.double(solution)
}

traced_cholesky <- function(x) {
  x <- as.matrix(x)
  require_finite("chol", x)
  root <- x * 0
  for (k in seq_len(nrow(x))) {
    row <- x[k, ] * (seq_len(nrow(x)) >= k) / sqrt(x[k, k])
    root <- root + rep(row, each = nrow(x)) * (seq_len(nrow(x)) == k)
    x <- x - rep(row, each = nrow(x)) * row
  }
  root
}

# By substitution, which reads one triangle alone.
solve_triangular <- function(r, x, k, upper, transpose) {
  r <- if (transpose) t(r) else r
  x <- as.matrix(x)[seq_len(k), , drop = FALSE]
  solved <- integer()
  for (i in if (upper != transpose) rev(seq_len(k)) else seq_len(k)) {
    products <- x[solved, , drop = FALSE] * r[i, solved]
    known <- group_sums(products, .col(c(length(solved), ncol(x))), ncol(x))
    x <- replace_entries(x, i, TRUE, value = (x[i, ] - known) / r[[i, i]])
    solved <- c(solved, i)
  }
  x
}

traced_norm <- function(x, type = "O") {
  x <- as.matrix(x)
  switch(
    EXPR = if (type == "2" && min(dim(x)) == 1) "F" else toupper(type),
    "F" = ,
    "E" = sqrt(sum(x^2)),
    "O" = ,
    "1" = max(group_sums(abs(x), col(x), ncol(x))),
    "I" = max(group_sums(abs(x), row(x), nrow(x))),
    "M" = max(abs(x)),
    untraceable("norm", "type")
  )
}

traced_kronecker <- function(X, Y) {
  if (max(length(dim(X)), length(dim(Y))) > 2) {
    untraceable("kronecker", "dim")
  }
  x <- as.matrix(X)
  y <- as.matrix(Y)
  spread <- x[
    rep(seq_len(nrow(x)), each = nrow(y)),
    rep(seq_len(ncol(x)), each = ncol(y)),
    drop = FALSE
  ]
  spread * y[rep(seq_len(nrow(y)), nrow(x)), rep(seq_len(ncol(y)), ncol(x)), drop = FALSE]
}

traced_tapply <- function(X, INDEX, FUN, ..., default = NA, simplify = TRUE) {
  cells <- tapply(seq_along(X), INDEX, identity, simplify = FALSE)
  summarise <- match.fun(FUN)
  is_filled <- lengths(cells) > 0
  result <- lapply(cells, function(members) if (!is.null(members)) summarise(X[members], ...))
  if (simplify && all(vapply(result[is_filled], length, 0) == 1)) {
    result[!is_filled] <- list(default)
    result <- do.call(combine_any, unname(c(result)))
  }
  names(result) <- NULL
  dim(result) <- dim(cells)
  dimnames(result) <- dimnames(cells)
  result
}

matrix_functions <- function() {
  list(
    "%*%" = matrix_product,
    crossprod = function(x, y = NULL) {
      y <- if (is.null(y)) x else y
      is_row <- !is.matrix(x) && !isS4(x) && length(x) != NROW(y)
      matrix_product(if (is_row) as.matrix(x) else transposed(x), y)
    },
    tcrossprod = function(x, y = NULL) {
      y <- if (is.null(y)) x else y
      is_vector <- function(value) length(dim(value)) < 2
      matrix_product(if (is_vector(x) && is_vector(y)) as.matrix(x) else x, transposed(y))
    },
    rowSums = margin_sums(1, FALSE),
    colSums = margin_sums(2, FALSE),
    rowMeans = margin_sums(1, TRUE),
    colMeans = margin_sums(2, TRUE),
    rowsum = function(x, group, reorder = TRUE, na.rm = FALSE) {
      labels <- if (reorder) sort(unique(group), na.last = TRUE) else unique(group)
      cells <- match(group, labels) + length(labels) * (col(as.matrix(x)) - 1)
      kept <- if (na.rm) c(!is.na(x)) else TRUE
      group_sums(x[kept], cells[kept], length(labels) * NCOL(x))
    },
    tapply = traced_tapply,
    solve = traced_solve,
    chol = traced_cholesky,
    backsolve = function(r, x, k = ncol(r), upper.tri = TRUE, transpose = FALSE) {
      solve_triangular(r, x, k, upper.tri, transpose)
    },
    forwardsolve = function(l, x, k = ncol(l), upper.tri = FALSE, transpose = FALSE) {
      solve_triangular(l, x, k, upper.tri, transpose)
    },
    det = traced_determinant,
    determinant = function(x, logarithm = TRUE) {
      value <- traced_determinant(x)
      list(modulus = logged(abs(value), logarithm), sign = if (value < 0) -1L else 1L)
    },
    norm = traced_norm,
    kronecker = traced_kronecker,
    "%x%" = traced_kronecker
  )
}
