# Wardrop's equilibrium on a square grid of two-way roads, with a player for each origin.
# The peer is the method of Frank and Wolfe, run to the customary relative gap of 1e-4.

roads <- function(side, load = 1) {
  nodes <- side^2
  grid <- matrix(seq_len(nodes), side)
  vertical <- cbind(c(grid[-side, ]), c(grid[-1, ]))
  horizontal <- cbind(c(grid[, -side]), c(grid[, -1]))
  ends <- rbind(vertical, vertical[, 2:1], horizontal, horizontal[, 2:1])
  link <- seq_len(nrow(ends))
  empty_time <- 2 + (7 * link) %% 5
  capacity <- 5000 + 5000 * ((3 * link) %% 4)
  trips <- 100 * load * (1 + outer(3 * seq_len(nodes), 5 * seq_len(nodes), "+") %% 11)
  diag(trips) <- 0
  inflow <- matrix(0, nodes, length(link))
  inflow[cbind(c(ends), link)] <- rep(c(-1, 1), each = length(link))
  arrivals <- trips - diag(rowSums(trips))

  volumes <- function(x) rowSums(matrix(x, length(link)))
  # The formula of the Bureau of Public Roads, whose integral is Beckmann's potential.
  times <- function(volume) empty_time * (1 + 0.15 * (volume / capacity)^4)
  potential <- function(volume) sum(empty_time * (volume + 0.03 * capacity * (volume / capacity)^5))
  relative_gap <- function(volume, target) sum(times(volume) * volume) / sum(times(volume) * target)
  assign_trips <- function(volume) all_or_nothing(ends, times(volume), trips)
  list(
    model = list(
      dims = rep(length(link), nodes),
      costs = function(x) rep(potential(volumes(x)), nodes),
      equalities = function(x, i) drop(inflow %*% matrix(x, length(link))[, i]) - arrivals[i, ],
      lower = 0
    ),
    error = function(x) abs(relative_gap(volumes(x), assign_trips(volumes(x))) - 1),
    peer = function() {
      volume <- assign_trips(0)
      while (relative_gap(volume, target <- assign_trips(volume)) > 1 + 1e-4) {
        move <- target - volume
        slope <- function(share) sum(move * times(volume + share * move))
        share <- if (slope(1) > 0) stats::uniroot(slope, c(0, 1), tol = 1e-10)$root else 1
        volume <- volume + share * move
      }
      volume
    }
  )
}

# The volume on each link when all trips take a quickest route (Floyd-Warshall).
all_or_nothing <- function(ends, times, trips) {
  nodes <- nrow(trips)
  distance <- replace(matrix(Inf, nodes, nodes), ends, times)
  diag(distance) <- 0
  last_link <- replace(matrix(0L, nodes, nodes), ends, seq_along(times))
  for (via in seq_len(nodes)) {
    detour <- distance[, via] + rep(distance[via, ], each = nodes)
    shorter <- which(detour < distance)
    distance[shorter] <- detour[shorter]
    last_link[shorter] <- last_link[via, (shorter - 1L) %/% nodes + 1L]
  }
  # All trips are walked back from their destinations at once, a link at a time.
  origin <- row(trips)[trips > 0]
  place <- col(trips)[trips > 0]
  count <- trips[trips > 0]
  volume <- numeric(length(times))
  while (length(count) > 0) {
    used <- last_link[cbind(origin, place)]
    sums <- rowsum(count, used, reorder = FALSE)
    volume[unique(used)] <- volume[unique(used)] + sums
    is_away <- ends[used, 1] != origin
    place <- ends[used[is_away], 1]
    origin <- origin[is_away]
    count <- count[is_away]
  }
  volume
}
