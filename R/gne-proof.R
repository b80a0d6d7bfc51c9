# Says whether an answer is proved and, if not, for whom and why.

doubt_reasons <- c(
  out_of_work = "a proof needs more work than `effort` allows; try a larger one, such as 10 or Inf",
  out_of_time = "`time_limit` was reached before a proof",
  no_method = paste(
    "no method of proof settles such a problem, whatever the effort;",
    "tighter bounds or a convex form of the cost may help"
  ),
  branches = paste(
    "the functions branch on the variables in a way that one recording does not cover;",
    "`ifelse()`, `pmax()` or bounds in place of such an `if` would help"
  ),
  no_graph = "the functions could not be recorded; the message of `gne_game()` names the obstacle",
  interpolated = "the values between the states are interpolated"
)

# `players` are numbers, and `doubts` the name of each one's reason.
doubt_sentence <- function(game, players, doubts) {
  if (any(doubts == "no_effort")) {
    return("Not proved: with `effort = 0`, no player's distant choices were tried.")
  }
  if (any(doubts == "nearly_zero")) {
    return("Not proved: the point passes only with its entries below `tol` read as 0.")
  }
  clauses <- vapply(unique(doubts), function(doubt) {
    who <- players[doubts == doubt]
    shown <- vapply(utils::head(who, 3), player_label, "", game = game)
    others <- if (length(who) > 3) paste(" and", length(who) - 3, "more")
    paste0(toString(shown), others, ", as ", doubt_reasons[[doubt]])
  }, "")
  searched <- paste(clauses, collapse = "; ")
  paste0("Not proved: only a search found no better reply for ", searched, ".")
}

# C++ passes a solution that is solved but not proved.
explain_doubts <- function(solution, players, doubts) {
  solution$message <- doubt_sentence(solution$game, players, doubts)
  solution
}

verdict_sentence <- function(game, verification) {
  if (verification$proved) {
    return("Proved: no player can gain by any other choice.")
  }
  if (!verification$ok) {
    return("The point is not shown to be an equilibrium.")
  }
  searched <- which(nzchar(verification$doubts))
  doubt_sentence(game, searched, verification$doubts[searched])
}
