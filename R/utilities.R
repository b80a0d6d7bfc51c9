# Small tools that know nothing of games.

clamp <- function(values, lowest, highest) pmin(pmax(values, lowest), highest)

# Splits 1:total into `count` runs of nearly equal length; by default, none longer than `longest`.
consecutive_chunks <- function(total, longest, count = ceiling(total / longest)) {
  ends <- round(seq(0, total, length.out = count + 1))
  lapply(seq_along(ends)[-1], function(k) seq.int(ends[k - 1] + 1, ends[k]))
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
