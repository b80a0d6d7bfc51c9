# The format of saved results: whether one is whole, and what an older one lacks.

# The version of the fields of saved games and solutions. src/bindings/game/solution.cpp has it too.
saved_format <- 2L

check_format <- function(object, name, maker) {
  format <- if (is.list(object)) object[["format"]]
  if (!is_number(format) || format < 1) {
    stop_input(
      "`",
      name,
      "` is damaged: it has no format number. Make it again with ",
      maker,
      ".",
      class = "gne_damaged_error"
    )
  }
  if (format > saved_format) {
    stop_input(
      "`",
      name,
      "` was saved in format ",
      format,
      " by a newer version of GNE; this one reads up to format ",
      saved_format,
      ". Please update GNE.",
      class = "gne_format_error"
    )
  }
}

check_solution <- function(solution, name) {
  if (!inherits(solution, "gne_solution")) {
    stop_input("`", name, "` must be a result of gne_solve().")
  }
  check_format(solution, name, "gne_solve()")
  types <- c(
    x = "double",
    multipliers = "list",
    status = "character",
    converged = "logical",
    game = "list"
  )
  is_whole <- identical(vapply(names(types), function(name) typeof(solution[[name]]), ""), types) &&
    length(solution[["x"]]) == length(solution[["game"]][["lower"]])
  if (!is_whole) {
    stop_input(
      "`",
      name,
      "` is damaged: some of its fields are missing or wrong.",
      class = "gne_damaged_error"
    )
  }
  migrate_solution(solution)
}

# Format 1 had no proofs.
migrate_solution <- function(solution) {
  if (is.null(solution[["proved"]])) {
    solution$proved <- FALSE
    if (solution$converged && is.null(solution$leader)) {
      solution$message <- "Not proved: an earlier version found it. gne_verify() may prove it."
    }
  }
  solution
}

# Format 1 had no weights, and did not keep the totals of a fit.
check_calibration <- function(fit, name) {
  check_format(fit, name, "gne_calibrate()")
  if (is.null(fit[["nobs"]])) {
    totals <- fit_totals(list(data = fit$observed), fit$fitted, fit)
    fit[names(totals)] <- totals
  }
  fit
}
