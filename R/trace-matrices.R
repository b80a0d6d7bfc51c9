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
  shaped(sums, nrow(sparse), width)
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
  labels <- list(if (is.matrix(x)) rownames(x), if (is.matrix(y)) colnames(y))
  shaped(.Call(C_trace_matrix_product, x, y, rows), rows, length(y) / inner, labels)
}

transposed <- function(x) if (isS4(x)) Matrix::t(x) else t(x)

margin_sums <- function(margin, average) {
  function(x, na.rm = FALSE, dims = 1L) {
    if (na.rm) {
      x[is.na(x)] <- if (average) untraceable(c("rowMeans", "colMeans")[margin], "na.rm") else 0
    }
    leading <- seq_len(dims)
    kept <- if (margin == 1) leading else -leading
    flat <- c(prod(dim(x)[leading]), prod(dim(x)[-leading]))
    sums <- group_sums(
      x,
      if (margin == 1) .row(as.integer(flat)) else .col(as.integer(flat)),
      flat[margin]
    )
    if (average) {
      sums <- sums / flat[-margin]
    }
    if (length(dim(x)[kept]) == 1) {
      names(sums) <- dimnames(x)[kept][[1]]
    } else {
      dim(sums) <- dim(x)[kept]
      dimnames(sums) <- dimnames(x)[kept]
    }
    sums
  }
}

# Gauss-Jordan elimination on cbind(a, b). The pivots are those best at the recorded point; any
# order gives the same function, so they need no guard.
eliminate <- function(a, b) {
  n <- nrow(a)
  work <- shaped(combine_any(as.double(a), as.double(b)), n, n + length(b) / n)
  determinant <- 1
  for (k in seq_len(n)) {
    pivot <- k - 1 + which.max(abs(current_values(work[k:n, k])))
    work <- work[replace(seq_len(n), c(k, pivot), c(pivot, k)), , drop = FALSE]
    determinant <- determinant * work[k, k] * (if (pivot == k) 1 else -1)
    scaled <- work[k, ] / work[k, k]
    work <- work - rep(scaled, each = n) * (work[, k] - (seq_len(n) == k))
  }
  list(solution = work[, -seq_len(n), drop = FALSE], determinant = determinant)
}

traced_solve <- function(a, b = diag(nrow(a)), ...) {
  if (isS4(a)) {
    a <- Matrix::as.matrix(a)
  }
  solution <- if (is_traced(a)) eliminate(a, b)$solution else matrix_product(solve(a), b)
  if (is.matrix(b)) solution else as.double(solution)
}

traced_cholesky <- function(x) {
  x <- as.matrix(x)
  root <- x * 0
  for (k in seq_len(nrow(x))) {
    row <- x[k, ] * (seq_len(nrow(x)) >= k) / sqrt(x[k, k])
    root <- root + rep(row, each = nrow(x)) * (seq_len(nrow(x)) == k)
    x <- x - rep(row, each = nrow(x)) * row
  }
  root
}

triangular_solver <- function(upper) {
  function(r, x, upper.tri = upper, transpose = FALSE) {
    r <- r * (if (upper.tri) row(r) <= col(r) else row(r) >= col(r))
    traced_solve(if (transpose) t(r) else r, x)
  }
}

traced_determinant <- function(x) eliminate(x, numeric(nrow(x)))$determinant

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

traced_kronecker <- function(x, y) {
  x <- as.matrix(x)
  y <- as.matrix(y)
  spread <- x[
    rep(seq_len(nrow(x)), each = nrow(y)),
    rep(seq_len(ncol(x)), each = ncol(y)),
    drop = FALSE
  ]
  spread * y[rep(seq_len(nrow(y)), nrow(x)), rep(seq_len(ncol(y)), ncol(x)), drop = FALSE]
}

traced_tapply <- function(X, INDEX, FUN, ...) {
  cells <- tapply(seq_along(X), INDEX, identity, simplify = FALSE)
  summarise <- match.fun(FUN)
  values <- lapply(cells, function(members) {
    if (is.null(members)) NA else summarise(X[members], ...)
  })
  result <- if (all(lengths(values) == 1)) do.call(combine_any, unname(values)) else values
  dim(result) <- dim(cells)
  dimnames(result) <- dimnames(cells)
  result
}

matrix_functions <- function() {
  list(
    "%*%" = matrix_product,
    crossprod = function(x, y = x) matrix_product(transposed(x), y),
    tcrossprod = function(x, y = x) {
      matrix_product(if (is.null(dim(x)) && is.null(dim(y))) as.matrix(x) else x, transposed(y))
    },
    rowSums = margin_sums(1, FALSE),
    colSums = margin_sums(2, FALSE),
    rowMeans = margin_sums(1, TRUE),
    colMeans = margin_sums(2, TRUE),
    rowsum = function(x, group) {
      group <- factor(group)
      cells <- as.integer(group) + nlevels(group) * (col(as.matrix(x)) - 1)
      sums <- group_sums(x, cells, nlevels(group) * NCOL(x))
      shaped(sums, nlevels(group), NCOL(x), list(levels(group), colnames(x)))
    },
    tapply = traced_tapply,
    solve = traced_solve,
    chol = traced_cholesky,
    backsolve = triangular_solver(TRUE),
    forwardsolve = triangular_solver(FALSE),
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
