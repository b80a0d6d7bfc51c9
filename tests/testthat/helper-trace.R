# Generated calls of the functions that can be traced. The oracle is R itself, on plain numbers.

# Records `f` at `inputs`, of which the first `variables` are variables and the rest parameters.
# Returns the cause if it declines, or else a function that gives the recorded value at other
# inputs in a list, or NULL where a guard fails.
recording_of <- function(f, inputs, variables = length(inputs)) {
  tape <- .Call(C_tape_new, inputs, variables, NULL, FALSE)
  copy <- snapshot(f, tracing_overlay())
  value <- catch_cause(list(with_tape(tape, TRUE, copy(.Call(C_trace_inputs, tape, 0, inputs)))))
  if (!is.list(value)) {
    return(value)
  }
  function(at) {
    replay <- function(part) {
      if (is.list(part)) map_keeping_attributes(part, replay) else numbers_at(part)
    }
    numbers_at <- function(part) .Call(C_trace_replay, tape, part, at)
    if (!is.null(numbers_at(0))) replay(value)
  }
}

# Where R's value is NA the recording may have any, since 0 * sqrt(x) is recorded as 0.
agrees_with_r <- function(found, wanted) {
  shape <- function(value) list(length(value), names(value), dim(value), dimnames(value))
  if (!identical(shape(found), shape(wanted)) || is.list(found) != is.list(wanted)) {
    return(FALSE)
  }
  if (is.list(wanted)) {
    return(all(unlist(Map(agrees_with_r, found, wanted))))
  }
  if (!is.numeric(wanted)) {
    return(all(is.na(wanted) | (as.vector(found) == as.vector(wanted)) %in% TRUE))
  }
  found <- as.vector(found)[!is.na(wanted)]
  wanted <- as.vector(wanted)[!is.na(wanted)]
  is_close <- is.finite(wanted) & abs(found - wanted) < 1e-8 * (1 + abs(wanted))
  isTRUE(all(found == wanted | is_close))
}

pick <- function(choices) choices[[sample.int(length(choices), 1)]]

# Four variables and two parameters: often tied, on a half, or at the edge of a domain.
draw_inputs <- function() {
  inputs <- stats::runif(6, pick(c(-2, 0, 0)), pick(c(1, 3)))
  is_round <- stats::runif(6) < pick(c(0, 0.5, 1))
  inputs[is_round] <- sample(c(-1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5), sum(is_round), TRUE)
  replace(inputs, 6, pick(c(rep(inputs[6], 6), NA, Inf)))
}

# Code for a vector of `size` numbers.
draw_entries <- function(size) {
  usual <- as.list(expression(x[1], x[2], x[3], x[4], x[5], 2, 0.5))
  awkward <- as.list(expression(x[6], sqrt(x[1]), log(x[2]), 0, -1, NA_real_, NaN, Inf, -Inf))
  pool <- c(usual, if (stats::runif(1) < 0.5) awkward)
  if (size == 0) quote(x[0]) else as.call(c(quote(c), sample(pool, size, TRUE)))
}

draw_vector <- function(size) {
  entries <- draw_entries(size)
  if (size > 0 && stats::runif(1) < 0.3) {
    names(entries) <- c("", sample(letters, size))
  }
  entries
}

draw_array <- function(dims) {
  labels <- if (stats::runif(1) < 0.4) lapply(dims, sample, x = letters)
  call("array", draw_entries(prod(dims)), dims, labels)
}

# Fills in a template, and leaves out some of its named arguments. `n` is the size on which the
# arguments of one call agree.
draw_call <- function(template, n = pick(c(1L, 2L, 3L, 3L, 4L, 5L))) {
  if (head_of(template) == "one_of") {
    return(draw_call(pick(as.list(template)[-1]), n))
  }
  if (is.call(template) && head_of(template) != "function") {
    is_kept <- !nzchar(allNames(template)) | stats::runif(length(template)) < 0.55
    return(as.call(lapply(as.list(template)[is_kept], draw_call, n)))
  }
  switch(
    if (is.name(template) && nzchar(template)) as.character(template) else "constant",
    N = n,
    FLAG = pick(c(TRUE, FALSE)),
    NUMBER = draw_vector(1),
    VECTOR = draw_vector(n),
    SQUARE = draw_array(c(n, n)),
    TALL = draw_array(c(n, 2L)),
    CUBE = draw_array(c(n, 2L, 2L)),
    GROUPS = sample(c("u", "v", "w", NA), n, TRUE, c(4, 4, 2, 1)),
    ANY = draw_call(quote(one_of(NUMBER, VECTOR, VECTOR, VECTOR, TALL, TALL, x[0])), n),
    TEST = draw_call(pick(test_templates), n),
    template
  )
}

test_templates <- alist(
  one_of(`<`, `<=`, `==`, `!=`, `>=`, `>`)(NUMBER, NUMBER),
  one_of(`<`, `<=`, `==`, `!=`, `>=`, `>`)(NUMBER, NUMBER),
  one_of(`<`, `<=`, `==`, `!=`, `>=`, `>`)(NUMBER, one_of(0, 1)),
  one_of(any, all)(one_of(`<`, `==`, `>=`)(VECTOR, NUMBER)),
  one_of(`&`, `|`, `&&`, `||`)(TEST, TEST),
  !TEST
)

# Draws one call. Returns "declined", "undefined" if R refuses it, "agrees", or how it differs.
try_template <- function(template) {
  code <- draw_call(template)
  f <- as.function(list(x = NULL, code), list2env(interpolators, parent = globalenv()))
  in_r <- function(at) tryCatch(list(suppressWarnings(f(at))), error = function(e) NULL)
  first <- draw_inputs()
  if (is.null(in_r(first))) {
    return("undefined")
  }
  recorded <- recording_of(f, first, 4)
  if (!is.function(recorded)) {
    return("declined")
  }
  one_moved <- function(k) replace(first, k, draw_inputs()[k])
  for (at in c(list(first, draw_inputs(), draw_inputs()), lapply(1:6, one_moved))) {
    found <- recorded(at)
    wanted <- if (!is.null(found)) in_r(at)
    if (!is.null(wanted) && !agrees_with_r(found, wanted)) {
      shown <- vapply(list(code, first, at, found[[1]], wanted[[1]]), deparse1, "")
      return(paste(c("", "recorded at", "run at", "gives", "and not"), shown, collapse = " "))
    }
  }
  "agrees"
}

# nolint start: line_length_linter.
arithmetic_templates <- alist(
  one_of(`+`, `-`, `*`, `/`)(ANY, ANY),
  ANY^one_of(NUMBER, VECTOR, 0, 1, 2, -1, -2, 0.5, 3, 9),
  one_of(`%%`, `%/%`)(ANY, NUMBER),
  one_of(`<`, `<=`, `==`, `!=`, `>=`, `>`, `&`, `|`, xor)(ANY, ANY),
  one_of(`-`, `+`, `!`, abs, sign, sqrt, exp, expm1, log1p, log2, log10)(ANY),
  one_of(sin, cos, tan, sinpi, cospi, tanpi, asin, acos, atan)(ANY),
  one_of(sinh, cosh, tanh, asinh, acosh, atanh)(ANY),
  one_of(gamma, lgamma, digamma, trigamma, factorial, lfactorial)(ANY),
  one_of(cumsum, cumprod, cummax, cummin)(ANY),
  one_of(floor, ceiling, trunc, as.integer, as.logical)(ANY),
  round(ANY, digits = one_of(0, 1, -1, 2)),
  log(ANY, base = one_of(2, 10, NUMBER)),
  atan2(ANY, ANY),
  one_of(sum, prod, max, min, any, all)(ANY, one_of(NULL, ANY), na.rm = FLAG),
  range(ANY, na.rm = FLAG, finite = FLAG),
  one_of(pmax, pmin, pmax.int, pmin.int)(ANY, ANY, na.rm = FLAG),
  one_of(pmax, pmin)(ANY, NUMBER, ANY, na.rm = FLAG),
  mean(ANY, trim = one_of(0, 0.2, 0.5), na.rm = FLAG),
  median(ANY, na.rm = FLAG),
  weighted.mean(VECTOR, VECTOR, na.rm = FLAG),
  diff(ANY, lag = one_of(1, 2), differences = one_of(1, 2))
)

decision_templates <- alist(
  ifelse(one_of(TEST, ANY, ANY > NUMBER, ANY == ANY, VECTOR < 1 & VECTOR >= 0), ANY, one_of(ANY, NA)),
  if (TEST) one_of(NUMBER, VECTOR) else one_of(NUMBER, VECTOR),
  if (TEST) NUMBER else if (TEST) NUMBER else 1,
  {
    y <- VECTOR
    if (TEST) y[1] <- NUMBER else y <- y * NUMBER
    if (TEST) return(y)
    y + 1
  },
  one_of(`*`, `+`, `-`, `/`)(ANY, one_of(TEST, ANY > NUMBER, ANY != 0)),
  one_of(sum, mean, as.numeric, cumsum)(one_of(ANY <= NUMBER, ANY == 1, !(ANY > 0))),
  {
    on <- VECTOR > NUMBER
    one_of(VECTOR * on, sum(on), ifelse(on, 1, VECTOR), VECTOR[on], on)
  },
  one_of(is.na, is.nan, is.finite, is.infinite, anyNA)(one_of(ANY, sqrt(ANY), ANY / ANY)),
  one_of(which.max, which.min)(ANY),
  sort(VECTOR, decreasing = FLAG, na.last = one_of(NA, TRUE, FALSE)),
  order(VECTOR, VECTOR, decreasing = FLAG, na.last = one_of(NA, TRUE, FALSE)),
  rank(VECTOR, na.last = one_of(NA, TRUE, "keep"), ties.method = one_of("first", "max", "average")),
  identical(VECTOR, VECTOR, num.eq = FLAG),
  isTRUE(all.equal(VECTOR, VECTOR, tolerance = one_of(0.1, 1), check.names = FLAG)),
  findInterval(ANY, one_of(0:2, c(-Inf, 1, 1, Inf)), rightmost.closed = FLAG, all.inside = FLAG, left.open = FLAG),
  as.integer(cut(ANY, one_of(0:2, c(-Inf, 1, 2, Inf)), include.lowest = FLAG, right = FLAG)),
  tryCatch(one_of(sqrt(ANY), 0 * log(ANY), qnorm(ANY), chol(SQUARE)), warning = function(w) 7, error = function(e) 8, finally = 1),
  withCallingHandlers(log(ANY), warning = function(w) invokeRestart("muffleWarning")),
  is.numeric(try(if (sqrt(NUMBER) > 1) 1 else 2, TRUE)),
  one_of(is.double, is.atomic, is.vector, is.object, is.numeric, is.matrix, is.array)(ANY),
  one_of(class, typeof, mode, storage.mode, attributes, length, names, dim, NROW)(ANY),
  inherits(ANY, one_of("numeric", "matrix"), which = FLAG)
)

structure_templates <- alist(
  ANY[one_of(1, -1, 7, 0, NA, TRUE, c(2, 1, 2), "a", c(TRUE, FALSE))],
  TALL[one_of(1, -1, TRUE), one_of(1, 2:1), drop = FLAG],
  VECTOR[[one_of(1, 2)]],
  {
    y <- one_of(ANY, NULL)
    y[one_of(1, -1, 7, "a", TRUE)] <- one_of(NUMBER, NA)
    y
  },
  {
    y <- one_of(ANY, list(1))
    y[[one_of(1, 7, "a")]] <- NUMBER
    y
  },
  c(ANY, a = ANY, one_of(NULL, TRUE, list(1)), use.names = FLAG, recursive = FLAG),
  unlist(list(a = ANY, one_of(ANY, list(b = ANY))), recursive = FLAG, use.names = FLAG),
  one_of(cbind, rbind)(one_of(VECTOR, TALL, x), a = VECTOR, NUMBER, deparse.level = one_of(0, 1, 2)),
  matrix(ANY, nrow = N, ncol = 2, byrow = FLAG, dimnames = list(NULL, c("a", "b"))),
  array(ANY, dim = c(N, 2), dimnames = list(NULL, c("a", "b"))),
  diag(one_of(VECTOR, SQUARE, TALL), nrow = N, ncol = 3, names = FLAG),
  `diag<-`(SQUARE, one_of(NUMBER, VECTOR)),
  rep(ANY, times = 2, each = 2, length.out = 5),
  one_of(rep_len, rep.int, head, tail, `length<-`)(ANY, one_of(1, 3)),
  one_of(drop, unname, t, rev, as.vector, as.numeric, as.matrix, as.array, as.list)(ANY),
  aperm(CUBE, perm = c(2, 1, 3), resize = FLAG),
  embed(one_of(VECTOR, TALL), dimension = 2),
  toeplitz(VECTOR),
  structure(VECTOR, dim = c(1, N)),
  append(VECTOR, ANY, after = 1),
  replace(ANY, 1, NUMBER),
  seq(from = NUMBER, to = NUMBER, by = NUMBER, length.out = one_of(0, 1, 3), along.with = VECTOR),
  split(VECTOR, GROUPS, drop = FLAG),
  {
    y <- VECTOR
    groups <- GROUPS
    split(y, groups) <- list(NUMBER)
    y
  },
  unsplit(split(VECTOR, rep_len(1:2, N)), rep_len(1:2, N), drop = FLAG),
  sapply(ANY, one_of(exp, function(v) c(u = v, 1), range), simplify = one_of(FLAG, "array"), USE.NAMES = FLAG),
  vapply(VECTOR, function(v) c(v, v^2), one_of(c(0, 0), c(a = 0, b = 0)), USE.NAMES = FLAG),
  mapply(one_of(max, c), VECTOR, VECTOR, MoreArgs = list(1), SIMPLIFY = FLAG, USE.NAMES = FLAG),
  Map(`*`, VECTOR, NUMBER),
  simplify2array(list(VECTOR, VECTOR), higher = FLAG),
  replicate(2, VECTOR, simplify = FLAG),
  Reduce(one_of(`-`, max), VECTOR, init = NUMBER, right = FLAG, accumulate = FLAG),
  Filter(function(v) v > 1, VECTOR),
  Vectorize(function(a, b) max(a, b), SIMPLIFY = FLAG, USE.NAMES = FLAG)(VECTOR, NUMBER),
  apply(one_of(TALL, CUBE), one_of(1, 2, 1:2), one_of(sum, max, cumsum, "mean"), simplify = FLAG),
  sweep(TALL, 1, VECTOR, FUN = one_of("*", pmax), check.margin = FLAG),
  outer(ANY, VECTOR, FUN = one_of("-", "*", pmin)),
  VECTOR %o% VECTOR,
  one_of(proportions, prop.table, marginSums)(TALL, margin = one_of(1, 2)),
  ave(VECTOR, GROUPS, FUN = one_of(sum, cumsum, max)),
  tapply(VECTOR, one_of(GROUPS, list(GROUPS, GROUPS)), one_of(sum, max, range), na.rm = FLAG, default = 0, simplify = FLAG)
)

matrix_templates <- alist(
  one_of(`%*%`, crossprod, tcrossprod)(one_of(ANY, SQUARE), one_of(ANY, SQUARE)),
  one_of(crossprod, tcrossprod)(ANY, y = NULL),
  one_of(rowSums, colSums, rowMeans, colMeans)(one_of(TALL, CUBE), na.rm = FLAG, dims = one_of(1, 2)),
  rowsum(one_of(VECTOR, TALL), GROUPS, reorder = FLAG, na.rm = FLAG),
  solve(SQUARE, b = one_of(VECTOR, TALL), tol = 1e-12),
  det(SQUARE),
  determinant(SQUARE, logarithm = FLAG),
  chol(SQUARE + diag(4, N), pivot = FLAG),
  one_of(backsolve, forwardsolve)(SQUARE, one_of(VECTOR, TALL), k = 2, upper.tri = FLAG, transpose = FLAG),
  norm(one_of(TALL, SQUARE), type = one_of("O", "1", "I", "F", "f", "E", "M", "2")),
  kronecker(ANY, ANY, FUN = one_of("*", "+"), make.dimnames = FLAG),
  ANY %x% ANY,
  mahalanobis(one_of(VECTOR, t(TALL)), VECTOR, diag(N) + 0.5, inverted = FLAG),
  var(one_of(VECTOR, TALL), y = one_of(VECTOR, TALL), na.rm = FLAG, use = one_of("everything", "all.obs", "complete.obs", "na.or.complete", "pairwise")),
  one_of(cov, cor)(one_of(VECTOR, TALL), y = one_of(VECTOR, TALL), use = one_of("everything", "complete.obs", "pairwise"), method = one_of("pearson", "spearman")),
  sd(ANY, na.rm = FLAG),
  scale(one_of(VECTOR, TALL), center = one_of(FLAG, c(NUMBER, NUMBER)), scale = one_of(FLAG, c(NUMBER, NUMBER))),
  filter(VECTOR, one_of(NUMBER, c(NUMBER, NUMBER)), method = one_of("convolution", "recursive"), sides = one_of(1, 2), circular = FLAG, init = c(NUMBER, NUMBER)),
  approx(one_of(seq_len(N), N:1), one_of(x[seq_len(N)], VECTOR), ANY, method = one_of("linear", "linear", "constant"), yleft = NUMBER, yright = NUMBER, rule = one_of(1, 2, 2:1), f = 0.3)$y,
  one_of(LINE, STEPS, LEVEL, SPLINE, NATURAL)(ANY)
)
# nolint end

interpolators <- list(
  LINE = stats::approxfun(0:2, c(1, 3, 2)),
  STEPS = stats::approxfun(0:2, c(1, 3, 2), "constant"),
  LEVEL = stats::approxfun(0:2, c(1, 3, 2), rule = 2),
  SPLINE = stats::splinefun(0:3, c(1, 3, 2, 2)),
  NATURAL = stats::splinefun(0:3, c(1, 3, 2, 2), "natural")
)

# Every argument that R's own function has.
distribution_template <- function(name) {
  known <- formals(get(name))
  is_flag <- names(known) %in% c("lower.tail", "log.p", "log")
  # A spread that moves with the variables is not recorded where it is exactly 0.
  number <- quote(one_of(x[5], x[6], 0.1 + x[1]^2, c(a = 0.2, b = 0.7) + x[2:3]^2, 0.5, 1, 3))
  values <- c(quote(one_of(ANY, 0:3)), lapply(is_flag[-1], function(flag) {
    if (flag) quote(FLAG) else number
  }))
  is_needed <- !nzchar(as.character(known)) & names(known) != "ncp"
  as.call(c(as.name(name), stats::setNames(values, ifelse(is_needed, "", names(known)))))
}

all_templates <- function() {
  c(
    arithmetic_templates,
    decision_templates,
    structure_templates,
    matrix_templates,
    lapply(names(distribution_functions()), distribution_template)
  )
}
