# Small tools that know nothing of games.

clamp <- function(values, lowest, highest) pmin(pmax(values, lowest), highest)

# Splits 1:total into `count` runs of nearly equal length; by default, none longer than `longest`.
consecutive_chunks <- function(total, longest, count = ceiling(total / longest)) {
  ends <- round(seq(0, total, length.out = count + 1))
  lapply(seq_along(ends)[-1], function(k) seq.int(ends[k - 1] + 1, ends[k]))
}

# At most `most` of the numbers 1:count, evenly spread.
spread_indices <- function(count, most) {
  if (count <= most) seq_len(count) else as.integer(round(seq.int(1, count, length.out = most)))
}

# This is several times faster than `%% 1`.
fractional_part <- function(values) values - floor(values)

matrix_columns <- function(table, labels = colnames(table)) {
  stats::setNames(lapply(seq_len(ncol(table)), function(k) unname(table[, k])), labels)
}

# Evaluates `code`, and then puts the random state back as it was.
keeping_seed <- function(code) {
  seed <- globalenv()$.Random.seed
  on.exit(restore_seed(seed))
  code
}

restore_seed <- function(seed) {
  home <- globalenv()
  if (!is.null(seed)) {
    home[[".Random.seed"]] <- seed
  } else if (!is.null(home$.Random.seed)) {
    rm(".Random.seed", envir = home)
  }
}

# By the clock, so that a deadline holds on a worker too.
seconds_now <- function() as.double(Sys.time())

map_keeping_attributes <- function(entries, f, ...) {
  mapped <- lapply(unclass(entries), f, ...)
  attributes(mapped) <- attributes(entries)
  mapped
}
