# Puts into words what the review of a finished run found.

# The first few of `labels`.
abridge <- function(labels) {
  omitted <- length(labels) - 8
  paste0(toString(utils::head(labels, 8)), if (omitted > 0) paste(" and", omitted, "more"))
}

# The callback behind a row of the stacked constraints, and the entry of its value.
describe_rows <- function(run, rows) {
  ends <- c(0, cumsum(run$dimlam))
  player <- findInterval(rows - 1, ends)
  shared <- paste0(callback_label(run, "joint"), "(z)")
  paste0(ifelse(player > length(run$dimlam), shared, paste0("constr(z, ", player, ")")),
         "[", rows - ends[player], "]")
}

describe_finding <- function(run) {
  subjects <- run$finding$subjects
  players <- abridge(paste("player", subjects))
  switch(
    run$finding$fault,
    infeasible = paste0("The constraints appear infeasible: at the least violation found, ",
                        abridge(describe_rows(run, subjects)), " still exceed 0."),
    unbounded = paste0("The problem of ", players, " appears unbounded: from this point the cost ",
                       "keeps falling along a feasible ray."),
    not_best_reply = paste0("The point is not a best reply for ", players, ", whose cost is at a ",
                            "maximum or a saddle there. Costs are minimised: is a sign missing?"),
    scale = paste0("The point is no equilibrium: the residual is within the tolerance only ",
                   "because the cost of ", players, " is small or flat there. Rescale the costs, ",
                   "lower the tolerance or start elsewhere.")
  )
}

describe_multiplier_use <- function(run) {
  row <- run$uses_multipliers - sum(run$dimx)
  culprit <- if (row > 0) {
    describe_rows(run, row)
  } else {
    paste("grobj for player", findInterval(run$uses_multipliers - 1, c(0, cumsum(run$dimx))))
  }
  paste0(culprit, " depends on the multipliers: callbacks get z = (x, multipliers), and should ",
         "use z[1:", sum(run$dimx), "] only.")
}

# Adds each finding to the message of `result`, and warns of it. After a failure the
# derivatives are checked at `z`.
add_findings <- function(result, run, z) {
  findings <- character()
  if (!is.null(run$finding)) {
    fault <- run$finding$fault
    findings[[fault]] <- describe_finding(run)
    if (result$code == 1) result$code <- 8L
  }
  if (!is.null(run$uses_multipliers)) findings[["multiplier"]] <- describe_multiplier_use(run)
  if (!result$code %in% c(1, 8, 100)) {
    undefined <- describe_undefined(run)
    if (!is.null(undefined)) findings[["undefined"]] <- paste0("On the way, ", undefined, ".")
    derivative <- find_wrong_derivative(run, z)
    # Unboundedness is judged from the derivatives.
    if (!is.null(derivative)) findings <- findings[names(findings) != "unbounded"]
    findings <- c(findings, derivative = derivative)
  }
  if (length(findings) == 0) return(result)
  for (kind in names(findings)) warn(paste0("gne_", kind, "_warning"), findings[[kind]])
  opening <- if (!is.null(result$message)) paste0(sub(" ?[.]$", "", result$message), ".")
  result$message <- paste(c(opening, findings), collapse = " ")
  result
}
