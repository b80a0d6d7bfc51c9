# Says why a game was not solved.

# C++ passes a solution that is not one, and which player and condition are at fault.
explain_failure <- function(solution, trouble) {
  game <- solution$game
  # A stalled solve may have seen signs of another status, which it could not prove.
  cause <- if (isTRUE(nzchar(trouble$suspected))) trouble$suspected else solution$status
  if (has_integers(game) && cause != "unbounded") {
    return(explain_integer_failure(solution, trouble, cause))
  }
  player <- player_label(game, trouble$player)
  condition <- failed_condition(solution, trouble)
  undefined <- which(!is.finite(solution$costs))
  solution$message <- paste0(
    "Not solved (",
    solution$status,
    "): ",
    switch(
      cause,
      no_equilibrium = if (length(game$dims) > 0) {
        "it is proved that the game has no pure equilibrium"
      } else {
        paste("it is proved that no point meets all the conditions; furthest off is", condition)
      },
      not_equilibrium = paste0(
        "the first-order conditions hold, but ",
        player,
        " gains ",
        signif(trouble$gain, 3),
        " by another choice, and no equilibrium was found from there"
      ),
      unbounded = paste0(
        player,
        if (trouble$certified) " has" else " may have",
        " no best reply, since its ",
        if (game$maximize) "payoff keeps rising" else "cost keeps falling",
        if (trouble$certified) " without end, which is proved" else " as far as it was followed"
      ),
      infeasible = paste0(
        if (trouble$certified) {
          "it is proved that no point meets all the constraints"
        } else {
          "no point was found that meets all the constraints, though one may exist"
        },
        "; furthest off is ",
        condition
      ),
      undefined = paste0(
        if (length(undefined) > 0) {
          paste("the cost of", player_label(game, undefined[1]))
        } else {
          undefined_part(solution, condition, trouble$value)
        },
        " is not finite here, and no better point was found; ",
        undefined_advice(game, c(solution$costs[undefined], trouble$value)[[1]])
      ),
      paste0(
        switch(
          solution$status,
          stalled = "no method made further progress",
          iteration_limit = "`max_iter` was reached",
          time_limit = "`time_limit` was reached"
        ),
        if (nzchar(trouble$kind)) paste0("; ", remaining_fault(solution, condition))
      )
    ),
    ".",
    state_on_bound(solution)
  )
  solution
}

# As explain_failure(), which speaks of conditions that these games do not have.
explain_integer_failure <- function(solution, trouble, cause) {
  game <- solution$game
  nearest <- if (trouble$player > 0) {
    paste0(
      "; at the point of least regret seen, ",
      player_label(game, trouble$player),
      " gains ",
      signif(trouble$gain, 3)
    )
  }
  endless <- which(game$integer & is.infinite(game$upper - game$lower))
  advice <- if (length(endless) > 0) {
    paste0("; give finite bounds to ", listing(variable_names(game)[endless]))
  }
  reason <- switch(
    cause,
    no_equilibrium = paste0("it is proved that the game has no pure equilibrium", nearest),
    stalled = paste0(
      "best replies did not settle, and a search of all whole choices neither found an ",
      "equilibrium nor could rule one out",
      nearest,
      advice
    ),
    infeasible = if (trouble$certified) {
      "it is proved that no point with whole values meets all the constraints"
    } else {
      "no point with whole values was found that meets all the constraints"
    },
    undefined = "the functions are not finite at any point tried",
    iteration_limit = paste0("`max_iter` was reached", nearest, advice),
    time_limit = paste0("`time_limit` was reached", nearest, advice)
  )
  solution$message <- paste0("Not solved (", solution$status, "): ", reason, ".")
  solution
}

failed_condition <- function(solution, trouble) {
  game <- solution$game
  owner <- if (trouble$owner > 0) paste(" of", player_label(game, trouble$owner))
  amount <- if (is.finite(trouble$value)) paste0(", by ", signif(abs(trouble$value), 3))
  if (trouble$kind == "variable") {
    variable <- if (is.null(game$variables)) {
      paste0("x", trouble$position)
    } else {
      game$variables[trouble$position]
    }
    whose <- if (is.null(owner)) "the condition" else paste0("the first-order condition", owner)
    return(paste0(whose, " for `", variable, "`", amount))
  }
  if (!nzchar(trouble$kind)) {
    return("a function")
  }
  prices <- solution$multipliers[[trouble$kind]]
  name <- row_labels(if (is.list(prices)) prices[[trouble$owner]] else prices)[trouble$position]
  entry <- if (isFALSE(is.na(name))) paste0("`", name, "`") else trouble$position
  paste0("entry ", entry, " of `", trouble$kind, "`", owner, amount)
}

# A sentence, if the point has a state on one of its bounds.
state_on_bound <- function(solution) {
  game <- solution$game
  states <- unique(unlist(game[["states"]]))
  x <- solution$x[states]
  stuck <- states[which(x == game$lower[states] | x == game$upper[states])]
  if (length(stuck) > 0) {
    paste0(
      " `",
      game$variables[stuck[1]],
      "` is on a bound, which a block with `anticipated_by` may not be: widen the bound, or make ",
      "it a constraint."
    )
  }
}
