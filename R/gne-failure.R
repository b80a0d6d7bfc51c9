# Says why a game was not solved.

# C++ passes a solution that is not one, and which player and condition are at fault.
explain_failure <- function(solution, trouble) {
  game <- solution$game
  player <- player_label(game, trouble$player)
  condition <- failed_condition(game, trouble)
  undefined <- which(!is.finite(solution$costs))
  solution$message <- paste0(
    "Not solved (",
    solution$status,
    "): ",
    switch(
      solution$status,
      not_equilibrium = paste0(
        "the first-order conditions hold, but ",
        player,
        " gains ",
        signif(trouble$gain, 3),
        " by another choice, and no equilibrium was found from there"
      ),
      unbounded = paste0(
        player,
        " has no best reply, since its ",
        if (game$maximize) "payoff keeps rising" else "cost keeps falling"
      ),
      infeasible = paste0(
        "no point was found that meets all the constraints; furthest off is ",
        condition
      ),
      undefined = paste0(
        if (length(undefined) > 0) {
          paste("the cost of", player_label(game, undefined[1]))
        } else {
          condition
        },
        " is not finite here, and no better point was found; ",
        "give bounds or a `start` that keep the functions defined"
      ),
      paste0(
        switch(
          solution$status,
          stalled = "no method made further progress",
          iteration_limit = "`max_iter` was reached",
          time_limit = "`time_limit` was reached"
        ),
        if (nzchar(trouble$kind)) paste("; furthest off is", condition)
      )
    ),
    "."
  )
  solution
}

failed_condition <- function(game, trouble) {
  owner <- if (trouble$owner > 0) paste(" of", player_label(game, trouble$owner))
  amount <- if (is.finite(trouble$value)) paste0(", by ", signif(abs(trouble$value), 3))
  if (trouble$kind == "variable") {
    variable <- if (is.null(game$variables)) {
      paste0("x", trouble$position)
    } else {
      game$variables[trouble$position]
    }
    return(paste0("the first-order condition", owner, " for `", variable, "`", amount))
  }
  if (!nzchar(trouble$kind)) {
    "a function"
  } else {
    paste0("entry ", trouble$position, " of `", trouble$kind, "`", owner, amount)
  }
}
