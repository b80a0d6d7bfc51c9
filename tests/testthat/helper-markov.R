# Games over time, each with an oracle in plain R that knows nothing of the package.

two_firms <- function(...) gne_var(2, c("north", "south"), ...)

# A race in which effort raises the chance of moving the lead one step one's way.
race_game <- function(states = data.frame(lead = -3:3), discount = 0.9, ...) {
  period <- gne_game(
    vars = list(effort = two_firms(0, 5)), params = list(lead = 0, wage = 1), maximize = TRUE,
    costs = function(x, p) plogis(c(p$lead, -p$lead)) - p$wage * x$effort^2,
    outputs = function(x, p) list(total = sum(x$effort), bill = p$wage * x$effort^2)
  )
  step <- function(x, p) {
    up <- (1 + x$effort[1]) / (2 + sum(x$effort))
    list(lead = pmin(pmax(p$lead + c(1, -1), -3), 3), probability = c(up, 1 - up))
  }
  gne_markov(period, states, step, discount, ...)
}

# The same by backward induction, with each period's first-order conditions iterated.
race_by_hand <- function(periods = 250, discount = c(0.9, 0.9), wage = 1) {
  value <- effort <- matrix(0, 7, 2)
  for (period in seq_len(periods)) {
    above <- value[c(2:7, 7), ] %*% diag(discount)
    below <- value[c(1, 1:6), ] %*% diag(discount)
    stake <- (above - below) %*% diag(c(1, -1))
    for (round in 1:40) {
      slope <- (1 + effort[, 2:1]) / (2 + effort[, 1] + effort[, 2])^2
      effort <- (effort + stake * slope / (2 * wage)) / 2
    }
    up <- (1 + effort[, 1]) / (2 + rowSums(effort))
    value <- plogis(cbind(-3:3, 3:-3)) - wage * effort^2 + up * above + (1 - up) * below
  }
  list(effort = effort, value = value)
}

# Learning by doing and forgetting, after Besanko, Doraszelski, Kryukov and Satterthwaite (2010).
# One buyer chooses by a logit. A sale adds a unit of know-how, which lowers the cost.
learning_parts <- function(levels, progress, forgetting) {
  list(
    cost = 10 * pmin(seq_len(levels), levels / 2)^log2(progress),
    loss = 1 - (1 - forgetting)^seq_len(levels)
  )
}

learning_game <- function(levels, progress, forgetting) {
  parts <- learning_parts(levels, progress, forgetting)
  period <- gne_game(
    vars = list(price = two_firms(-100, 100)), params = list(know = c(1, 1)), maximize = TRUE,
    costs = function(x, p) plogis(rev(x$price) - x$price) * (x$price - parts$cost[p$know])
  )
  states <- expand.grid(know1 = seq_len(levels), know2 = seq_len(levels))
  gne_markov(period, states, discount = 1 / 1.05, transition = function(x, p) {
    wins <- plogis(x$price[2] - x$price[1])
    loss <- parts$loss[p$know]
    forgets <- c(outer(c(1 - loss[1], loss[1]), c(1 - loss[2], loss[2])))
    list(
      know1 = pmin(pmax(p$know[1] + rep(1:0, each = 4) - c(0, 1, 0, 1), 1), levels),
      know2 = pmin(pmax(p$know[2] + rep(0:1, each = 4) - c(0, 0, 1, 1), 1), levels),
      probability = c(wins * forgets, (1 - wins) * forgets)
    )
  })
}

# The first firm's prices and values, own know-how in rows. Each period is solved by Newton's method
# on the gap between the two prices.
learning_by_hand <- function(levels, progress, forgetting, periods) {
  parts <- learning_parts(levels, progress, forgetting)
  moves <- lapply(0:1, function(sale) {
    to <- function(step) diag(levels)[pmin(pmax(seq_len(levels) + step, 1), levels), ]
    (1 - parts$loss) * to(sale) + parts$loss * to(sale - 1)
  })
  value <- gap <- matrix(0, levels, levels)
  for (period in seq_len(periods)) {
    won <- moves[[2]] %*% value %*% t(moves[[1]]) / 1.05
    lost <- moves[[1]] %*% value %*% t(moves[[2]]) / 1.05
    net_cost <- parts$cost - (won - lost)
    repeat {
      step <- (gap + 2 * sinh(gap) - net_cost + t(net_cost)) / (1 + 2 * cosh(gap))
      gap <- gap - pmax(pmin(step, 1), -1)
      if (max(abs(step)) < 1e-12) break
    }
    value <- lost + exp(-gap)
  }
  list(price = net_cost + 1 + exp(-gap), value = value)
}

# Player i pays s' Q[[i]] s + u[i]^2, and the state moves to A s + B u.
quadratic_game <- function(motion, push, weights, states, discount = 0.9, limit = Inf, ...) {
  period <- gne_game(
    vars = list(u = two_firms(-limit, limit)), params = list(s = numeric(nrow(motion))),
    costs = function(x, p) vapply(weights, function(q) sum(p$s * (q %*% p$s)), 0) + x$u^2
  )
  gne_markov(period, states, discount = discount, ..., transition = function(x, p) {
    stats::setNames(as.list(c(motion %*% p$s + push %*% x$u)), names(states))
  })
}

# The feedback rules u = -F s and the values s' P s, by the coupled Riccati recursion.
quadratic_by_hand <- function(motion, push, weights, discount = 0.9, periods = 500) {
  values <- lapply(weights, `*`, 0)
  for (period in seq_len(periods)) {
    slopes <- discount * rbind(push[, 1] %*% values[[1]], push[, 2] %*% values[[2]])
    rule <- solve(diag(2) + slopes %*% push, slopes %*% motion)
    closed <- motion - push %*% rule
    values <- lapply(1:2, function(i) {
      weights[[i]] + tcrossprod(rule[i, ]) + discount * t(closed) %*% values[[i]] %*% closed
    })
  }
  list(rule = rule, values = values)
}

expect_close <- function(found, wanted, tolerance = 1e-7) {
  testthat::expect_equal(
    as.double(unlist(found)), as.double(unlist(wanted)),
    tolerance = tolerance
  )
}
