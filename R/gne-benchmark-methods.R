#' Summarise and plot a benchmark
#'
#' `summary()` ranks the solvers of a [gne_benchmark()], and `plot()` draws their performance
#' profiles. A solver is a method with a complementarity function.
#'
#' A solver's profile at \eqn{\tau} is the share of the starts from which it reaches a verified
#' equilibrium within \eqn{\tau} times the effort of the best solver there (Dolan and Moré, 2002).
#' So its left end says how often it is the best, and its right end how often it succeeds. Counts of
#' 0 are taken as 1.
#'
#' Up to `top` solvers are coloured: the default one, then the best of each algorithm, then the next
#' best. The rest are grey. To compare a chosen few, plot a subset of the rows.
#'
#' @param x,object A `gne_benchmark`, or some of its rows.
#' @param measure String: the column that measures effort. One of `"seconds"`, `"evaluations"`,
#'   `"jacobians"` and `"iterations"`.
#' @param top Whole number from 1 to 14: how many solvers to colour and name.
#' @param ... For `plot()`, graphical arguments for [plot.default()]; for `print()`, arguments for
#'   [print.data.frame()].
#' @return `summary()` returns a data frame with a row for each solver: its `approach`, `method` and
#'   `complementarity`; the numbers of `runs`, of those `converged` and of those `verified`; and the
#'   median `evaluations`, `jacobians` and `seconds` of the verified ones. The solvers that are
#'   verified most often come first, and among those the quickest.
#'
#'   `plot()` invisibly returns the matrix of ratios to the best effort, with a row for each start,
#'   a column for each solver, and `Inf` for a run that is not verified. `print()` returns `x`
#'   invisibly.
#' @examples
#' runs <- gne_benchmark(gne_example("river_basin"), rbind(c(5, 5, 5), c(0, 40, 0), c(30, 1, 9)))
#' head(summary(runs))
#' plot(runs, measure = "evaluations")
#' plot(runs[runs$approach %in% c("default", "ceq"), ])
#' @export
plot.gne_benchmark <- function(x, measure = "seconds", top = 7, ...) {
  profiles <- performance_profiles(x, "x", measure, top)
  solvers <- names(profiles$curves)

  # The legend stands to the right, where it hides no curve.
  named <- utils::head(solvers, top)
  room <- max(graphics::strwidth(named, "inches", cex = 0.8)) + 0.6
  old <- graphics::par(
    mai = replace(graphics::par("mai"), 4, min(room, graphics::par("fin")[1] / 2))
  )
  on.exit(graphics::par(old))
  axes <- list(xlab = profiles$titles$x, ylab = profiles$titles$y, log = "x", las = 1)
  open_plot(c(list(x = range(profiles$curves[[1]]$ratio), y = 0:1), axes), ...)
  rank <- seq_along(solvers)
  colours <- ifelse(rank <= top, rep_len(plot_colours[c(7, 1:6)], length(rank)), "grey85")
  types <- ifelse(rank > 7 & rank <= top, 2, 1)
  widths <- ifelse(rank <= top, 2, 1)
  for (k in rev(rank)) {
    # Profiles often coincide, so each named one is lowered by about the width of a line.
    shift <- if (k <= top) 0.005 * (k - 1) else 0
    graphics::lines(
      profiles$curves[[k]]$ratio,
      profiles$curves[[k]]$share - shift,
      type = "s",
      col = colours[k],
      lty = types[k],
      lwd = widths[k]
    )
  }
  keys <- c(named, if (length(solvers) > top) counted(length(solvers) - top, "other"))
  graphics::legend(
    graphics::grconvertX(1, "npc"),
    graphics::grconvertY(1, "npc"),
    keys,
    col = colours,
    lty = types,
    lwd = widths,
    bty = "n",
    xpd = NA,
    cex = 0.8,
    seg.len = 1.5
  )
  invisible(profiles$ratios)
}

# What plot() and autoplot() draw: the `ratios` of each start, the `curves` of the solvers in the
# order in which they are named, and the `titles` of the axes. `name` is the argument of `runs`.
performance_profiles <- function(runs, name, measure, top) {
  measures <- c("seconds", "evaluations", "jacobians", "iterations")
  measure <- check_choice(measure, "measure", measures)
  check_number(top, "top", 1, 14, whole = TRUE)
  check_benchmark(runs, name)
  ranking <- rank_solvers(runs, measure)
  is_runner_up <- duplicated(sub(" .*", "", ranking$method))
  solvers <- solver_names(ranking)[order(ranking$approach != "default", is_runner_up)]
  ratios <- performance_ratios(runs, solvers, measure)
  widest <- 1.5 * max(2, ratios[is.finite(ratios)])
  curves <- lapply(stats::setNames(nm = solvers), function(solver) {
    ratio <- sort(unique(c(1, Filter(is.finite, ratios[, solver]), widest)))
    data.frame(solver, ratio, share = stats::ecdf(ratios[, solver])(ratio))
  })
  titles <- list(x = paste("Ratio to the fewest", measure), y = "Share of the starts verified")
  list(ratios = ratios, curves = curves, titles = titles)
}

#' @rdname plot.gne_benchmark
#' @export
summary.gne_benchmark <- function(object, ...) {
  check_benchmark(object, "object")
  rank_solvers(object, "seconds")
}

#' @rdname plot.gne_benchmark
#' @export
print.gne_benchmark <- function(x, ...) {
  shown <- if (ncol(x) > 24) 16 else ncol(x)
  print(as.data.frame(x)[seq_len(shown)], ...)
  if (ncol(x) > shown) {
    writeLines(paste("... and", counted(ncol(x) - shown, "more column")))
  }
  skipped <- attr(x, "skipped")
  for (reason in unique(skipped)) {
    writeLines(strwrap(paste0(
      "Left out ",
      listing(names(skipped)[skipped == reason]),
      ": ",
      reason,
      "."
    )))
  }
  invisible(x)
}

check_benchmark <- function(runs, name) {
  upgrade(runs, name)
  needed <- c(
    "start",
    "approach",
    "method",
    "complementarity",
    "converged",
    "verified",
    "iterations",
    "evaluations",
    "jacobians",
    "seconds"
  )
  if (!all(needed %in% names(runs))) {
    stop_input("`", name, "` has lost its columns ", listing(setdiff(needed, names(runs))), ".")
  }
  if (nrow(runs) == 0) {
    stop_input("`", name, "` has no rows.")
  }
}

solver_names <- function(runs) {
  ifelse(is.na(runs$complementarity), runs$method, paste(runs$method, runs$complementarity))
}

rank_solvers <- function(runs, measure) {
  solvers <- solver_names(runs)
  solvers <- factor(solvers, unique(solvers))
  verified <- runs$verified %in% TRUE
  tally <- function(rows) tabulate(solvers[rows], nlevels(solvers))
  medians <- function(values) {
    vapply(
      split(values[verified], solvers[verified]),
      stats::median,
      0,
      na.rm = TRUE,
      USE.NAMES = FALSE
    )
  }
  columns <- as.list(runs)
  table <- c(
    lapply(columns[c("approach", "method", "complementarity")], `[`, !duplicated(solvers)),
    list(runs = tally(TRUE), converged = tally(runs$converged), verified = tally(verified)),
    lapply(columns[c("evaluations", "jacobians", "seconds")], medians)
  )
  list2DF(lapply(table, `[`, order(-table$verified, medians(runs[[measure]]))))
}

performance_ratios <- function(runs, solvers, measure) {
  starts <- unique(runs$start)
  effort <- pmax(runs[[measure]], if (measure == "seconds") 1e-9 else 1)
  effort[is.na(effort) | !runs$verified %in% TRUE] <- Inf
  ratios <- matrix(Inf, length(starts), length(solvers), dimnames = list(starts, solvers))
  ratios[cbind(match(runs$start, starts), match(solver_names(runs), solvers))] <- effort
  ratios <- ratios / apply(ratios, 1, min)
  replace(ratios, is.nan(ratios), Inf)
}
