# Objects that users have saved: whether one is whole, and what one of an older format lacks.

# The version of the fields of every kind of object. src/bindings/game/solution.cpp has it too.
saved_format <- 3L

# Each kind of object, with the function that makes it.
saved_kinds <- c(
  gne_game = "gne_game()",
  gne_solution = "gne_solve()",
  gne_verification = "gne_verify()",
  gne_equilibria = "gne_enumerate()",
  gne_sweep = "gne_sweep()",
  gne_calibration = "gne_calibrate()",
  gne_design = "gne_design()",
  gne_mixed = "gne_mixed()",
  gne_benchmark = "gne_benchmark()"
)

# These had no format number before format 3.
once_unnumbered <- c("gne_verification", "gne_equilibria", "gne_sweep", "gne_benchmark")

stop_damaged <- function(name, ...) {
  stop_input("`", name, "` is damaged: ", ..., class = "gne_damaged_error")
}

# The object, which the user gave as the argument `name`, with the fields of today's format.
upgrade <- function(object, name) {
  kind <- intersect(class(object), names(saved_kinds))[1]
  format <- if (is.list(object)) format_of(object, kind)
  if (!is_number(format) || format < 1) {
    stop_damaged(name, "it has no format number. Make it again with ", saved_kinds[kind], ".")
  }
  if (format == saved_format) {
    return(object)
  }
  if (format > saved_format) {
    stop_input(
      "`", name, "` was saved in format ", format, " by a newer version of GNE; this one reads up ",
      "to format ", saved_format, ". Please update GNE.",
      class = "gne_format_error"
    )
  }
  switch(
    kind,
    gne_solution = upgrade_solution(object),
    gne_equilibria = upgrade_equilibria(object, name),
    gne_sweep = upgrade_sweep(object),
    gne_verification = upgrade_verification(object),
    gne_calibration = upgrade_calibration(object),
    gne_design = with_missing_fields(object, local_optimum),
    object
  )
}

# A table keeps its format number among its attributes, so that it is no column.
format_of <- function(object, kind) {
  fields <- switch(
    kind,
    gne_sweep = attr(object, "sweep"),
    gne_benchmark = attributes(object),
    object
  )
  format <- fields[["format"]]
  if (is.null(format) && kind %in% once_unnumbered) 1L else format
}

with_missing_fields <- function(object, fields) {
  lacking <- setdiff(names(fields), names(object))
  object[lacking] <- fields[lacking]
  object
}

# Before format 3, a leader's choice, a design or a fit was only a local optimum.
local_optimum <- list(proved = FALSE, bound = Inf)

# Format 1 had no proofs, and format 2 no stability.
upgrade_solution <- function(solution) {
  if (is.null(solution[["proved"]]) && isTRUE(solution$converged) && is.null(solution$leader)) {
    solution$message <- "Not proved: an earlier version found it. gne_verify() may prove it."
  }
  unproved <- if (is.null(solution$leader)) list(proved = FALSE) else local_optimum
  with_missing_fields(solution, c(unproved, stable = NA))
}

upgrade_equilibria <- function(found, name) {
  found$solutions <- lapply(found$solutions, upgrade, name)
  with_missing_fields(found, list(
    stable = rep(NA, length(found$solutions)),
    unresolved = unresolved_regions(found$game, NULL, found$complete, colnames(found$x))
  ))
}

# Format 1 did not keep the variables' owners and bounds. The rows keep their columns, so those of
# an older sweep are not marked as proved or stable, and have no branches.
upgrade_sweep <- function(sweep) {
  about <- attr(sweep, "sweep")
  for_each <- function(value) rep(value, length(about$variables))
  later <- list(owners = for_each(NA), lower = for_each(-Inf), upper = for_each(Inf), ends = list())
  structure(sweep, sweep = if (!is.null(about)) with_missing_fields(about, later))
}

upgrade_verification <- function(verdict) {
  with_missing_fields(verdict, list(bound = replace(verdict$gain, TRUE, Inf), proved = FALSE))
}

# Format 1 had no weights, and did not keep the totals of a fit.
upgrade_calibration <- function(fit) {
  totals <- if (is.null(fit[["nobs"]])) fit_totals(list(data = fit$observed), fit$fitted, fit)
  with_missing_fields(fit, c(totals, local_optimum))
}

check_solution <- function(solution, name) {
  if (!inherits(solution, "gne_solution")) {
    stop_input("`", name, "` must be a result of gne_solve().")
  }
  solution <- upgrade(solution, name)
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
    stop_damaged(name, "some of its fields are missing or wrong.")
  }
  solution
}

check_calibration <- function(fit, name) whole_calibration(upgrade(fit, name), name)
