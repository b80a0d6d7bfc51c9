# Two firms invest in quality, after Pakes and McGuire (1994). An investment x succeeds with chance
# skill x / (1 + skill x) and adds a level, and each firm's product ages by a level with some
# chance.

quality_ladder <- function(levels = 18, skill = 3, ageing = 0.7, discount = 0.925) {
  profit <- logit_profits(2 * pmin(seq_len(levels), 5 + sqrt(seq_len(levels)) / 2) - 8)
  one_step <- function(x) {
    success <- skill * x / (1 + skill * x)
    falls <- ageing * (1 - success)
    rises <- (1 - ageing) * success
    c(falls, 1 - falls - rises, rises)
  }
  game <- function() {
    period <- gne_game(
      vars = list(invest = gne_var(2, c("north", "south"), 0, 20)),
      params = list(level = c(1, 1)),
      costs = function(x, p) profit[cbind(p$level, rev(p$level))] - x$invest,
      maximize = TRUE
    )
    states <- expand.grid(level1 = seq_len(levels), level2 = seq_len(levels))
    gne_markov(period, states, discount = discount, transition = function(x, p) {
      list(
        level1 = pmin(pmax(p$level[1] + rep(-1:1, times = 3), 1), levels),
        level2 = pmin(pmax(p$level[2] + rep(-1:1, each = 3), 1), levels),
        probability = c(outer(one_step(x$invest[1]), one_step(x$invest[2])))
      )
    })
  }
  list(game = game, peer = function() iterate_ladder(profit, skill, ageing, discount))
}

# The profits of Bertrand rivals with logit demand, own quality in rows.
logit_profits <- function(quality) {
  margin <- matrix(1, length(quality), length(quality))
  for (round in 1:200) {
    weight <- exp(quality - margin)
    wanted <- 1 + weight / (1 + t(weight))
    margin <- margin + 0.25 * (wanted - margin) / wanted
  }
  25 * (margin - 1)
}

# The peer: value iteration on all states at once, with each best reply in closed form. It assumes
# that the firms are alike, and checks nothing.
iterate_ladder <- function(profit, skill, ageing, discount) {
  levels <- nrow(profit)
  lower <- c(1, seq_len(levels - 1))
  higher <- c(seq_len(levels)[-1], levels)
  value <- profit
  success <- 0 * profit
  repeat {
    rival <- t(success)
    aged <- ageing * value[, lower] + (1 - ageing) * value
    renewed <- ageing * value + (1 - ageing) * value[, higher]
    # What each of its own next levels is worth, when the rival's move is not yet known.
    worth <- function(own) aged[own, ] + rival * (renewed[own, ] - aged[own, ])
    staying <- worth(TRUE)
    failing <- ageing * worth(lower) + (1 - ageing) * staying
    stake <- ageing * staying + (1 - ageing) * worth(higher) - failing
    invest <- (sqrt(pmax(discount * skill * stake, 1)) - 1) / skill
    success <- skill * invest / (1 + skill * invest)
    earlier <- profit - invest + discount * (failing + success * stake)
    if (max(abs(earlier - value) / (1 + abs(value))) < 1e-9) {
      return(list(invest = invest, value = earlier))
    }
    value <- earlier
  }
}
