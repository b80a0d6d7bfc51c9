#' Compare the methods of a classic solver
#'
#' Each function runs its solver once per method, from one start.
#'
#' `bench.GNE.nseq` also takes a system that you have written whole:
#' `bench.GNE.nseq(xinit, Phi, jacPhi, argPhi = list(), argjac = list())`. The argument `argPhi`
#' chooses this form. The two functions are called with `z` and then the entries of their lists.
#'
#' @param xinit Numeric vector: the start.
#' @param ... The game, as the arguments of [GNE.nseq()], [GNE.ceq()], [GNE.fpeq()] or
#'   [GNE.minpb()] from `dimx` on.
#' @param echo Logical: announce each run.
#' @param control,control.outer,control.inner Named lists, passed to the solver.
#' @return A data frame with one row per run: the `method`, the counts of calls, the seconds
#'   (`comptime`), the merit (`normFx`), the exit code (`codes`), and one column per entry of the
#'   answer, `NA` where the run failed. There are 20 rows for `nseq`, 2 for `ceq`, 26 for `fpeq` and
#'   6 for `minpb`.
#'
#'   The form with `argPhi` returns a list. Its `compres` has 10 rows, for Newton and Broyden with
#'   each globalisation, and its `reslist` holds their results.
#' @examples
#' obj <- function(x, i) x[i] * (x[1] + x[2] - 16)
#' grobj <- function(x, i, j) x[i] + (i == j) * (x[1] + x[2] - 16)
#' heobj <- function(x, i, j, k) (i == j) + (i == k)
#' cap <- function(x) x[1] + x[2] - 8
#' head(bench.GNE.nseq(c(1, 2, 1), c(1, 1), grobj = grobj, dimmu = 1, joint = cap))
#' bench.GNE.ceq(c(1, 2, 1, 10), c(1, 1), grobj = grobj, dimmu = 1, joint = cap)
#' head(bench.GNE.fpeq(c(1, 2), c(1, 1), obj, grobj = grobj, joint = cap, param = list(alpha = 3)))
#' bench.GNE.minpb(c(1, 2), c(1, 1), obj, grobj = grobj, heobj = heobj, joint = cap,
#'                 param = list(alpha = 1, beta = 5))
#'
#' Phi <- function(z, level) z^3 - level
#' jacPhi <- function(z) diag(3 * z^2, length(z))
#' bench.GNE.nseq(c(1, 1), Phi, jacPhi, argPhi = list(level = c(8, 27)))$compres
#' @export
bench.GNE.nseq <- function(xinit, ..., echo = FALSE, control = list()) {
  if ("argPhi" %in% ...names()) return(bench_user_system(xinit, list(...), echo, control))
  rules <- c(rep(c("merit", "jacmerit", "min"), each = 3), "adaptive")
  globals <- c(rep(global_names[1:3], 3), "none")
  plan <- rbind(newton_plan(), data.frame(
    label = c(paste("LM", rules, "-", global_labels[globals])[-10], "LM - adaptive"),
    method = "Levenberg-Marquardt", global = globals, rule = rules
  ))
  runs <- run_plan(plan, echo, function(row) {
    control <- as.list(control)
    control$LM.param <- if (!is.na(row$rule)) row$rule
    GNE.nseq(xinit, ..., method = row$method, global = row$global, control = control)
  })
  root_table(plan, runs, length(xinit), names(xinit))
}

#' @rdname bench.GNE.nseq
#' @export
bench.GNE.ceq <- function(xinit, ..., echo = FALSE, control = list()) {
  plan <- data.frame(method = c("PR", "AS"), global = c("gline", "pwldog"))
  plan$label <- paste(plan$method, "-", global_labels[plan$global])
  runs <- run_plan(plan, echo, function(row) {
    GNE.ceq(xinit, ..., method = row$method, global = row$global, control = control)
  })
  root_table(plan, runs, length(xinit))
}

#' @rdname bench.GNE.nseq
#' @export
bench.GNE.fpeq <- function(xinit, ..., echo = FALSE, control.outer = list(),
                           control.inner = list()) {
  plan <- data.frame(method = rep(c("pure", "vH", "UR", "RRE", "MPE", "SqRRE", "SqMPE"), each = 4),
                     problem = rep(gap_problems, each = 2), merit = c("NI", "FP", "VI", "FP"))
  plan <- plan[plan$method != "vH" | plan$merit != "FP", ]
  plan$label <- paste(plan$method, plan$problem, plan$merit, sep = "-")
  solve <- function(..., stepfunc = decrstep5) {
    GNE.fpeq(..., stepfunc = stepfunc, control.outer = control.outer, control.inner = control.inner)
  }
  runs <- run_plan(plan, echo, function(row) {
    solve(xinit, ..., method = row$method, problem = row$problem, merit = row$merit)
  })
  cbind(gap_table(plan, runs, length(xinit), c("fpfncall.outer", "merfncall.outer")),
        checknam = chartr("-", " ", plan$label))
}

#' @rdname bench.GNE.nseq
#' @export
bench.GNE.minpb <- function(xinit, ..., echo = FALSE, control.outer = list(),
                            control.inner = list()) {
  plan <- data.frame(method = rep(c("BB", "BFGS", "CG"), each = 2), problem = gap_problems)
  plan$label <- paste(plan$method, plan$problem, sep = "-")
  runs <- run_plan(plan, echo, function(row) {
    GNE.minpb(xinit, ..., method = row$method, problem = row$problem,
              control.outer = control.outer, control.inner = control.inner)
  })
  gap_table(plan, runs, length(xinit), c("minfncall.outer", "grminfncall.outer"))
}

global_labels <- c(none = "pure", gline = "geom. line search", qline = "quad. line search",
                   pwldog = "Powell trust region", dbldog = "dbl. trust region")

newton_plan <- function() {
  method <- rep(c("Newton", "Broyden"), each = 5)
  data.frame(label = paste(method, "-", global_labels), method, global = global_names, rule = NA)
}

# The result of `solve(row)` for each row of `plan`, with its `seconds`.
run_plan <- function(plan, echo, solve) {
  echo <- as_switch(echo, "echo")
  collapse_warnings(lapply(seq_len(nrow(plan)), function(k) {
    row <- lapply(plan, `[[`, k)
    if (echo) cat("Begin", row$label, "\n")
    began <- seconds_now()
    result <- solve(row)
    result$seconds <- seconds_now() - began
    if (echo) cat("End\n")
    result
  }))
}

# One row per run and one column per name, padded with NA.
collect_field <- function(runs, field, names) {
  values <- lapply(runs, function(run) as.double(run[[field]])[seq_along(names)])
  matrix(unlist(values), length(runs), byrow = TRUE, dimnames = list(NULL, names))
}

outcome_columns <- function(runs) {
  cbind(collect_field(runs, "seconds", "comptime"), collect_field(runs, "value", "normFx"),
        collect_field(runs, "code", "codes"))
}

point_columns <- function(runs, size, names = NULL) {
  collect_field(runs, "par", if (is.null(names)) paste0("X", seq_len(size)) else names)
}

root_table <- function(plan, runs, size, names = NULL) {
  data.frame(method = plan$label, collect_field(runs, "counts", c("fctcall", "jaccall")),
             outcome_columns(runs), localmethods = plan$method, globalmethods = plan$global,
             point_columns(runs, size, names))
}

gap_table <- function(plan, runs, size, outer_names) {
  data.frame(method = plan$label, collect_field(runs, "outer.counts", outer_names),
             collect_field(runs, "inner.counts", c("gapfncall.inner", "grgapfncall.inner")),
             outcome_columns(runs), point_columns(runs, size))
}

bench_user_system <- function(xinit, arguments, echo, control) {
  init <- as_numbers(xinit, "xinit")
  functions <- unname(arguments[!names(arguments) %in% c("argPhi", "argjac")])
  if (length(init) == 0 || length(functions) != 2 || !all(vapply(functions, is.function, NA))) {
    stop_input("with argPhi, give xinit, and then two functions: the system and its Jacobian.")
  }
  bind <- function(f, extra) {
    do.call(function(...) function(z) f(z, ...), as.list(extra), quote = TRUE)
  }
  system <- list(residual = bind(functions[[1]], arguments[["argPhi"]]),
                 jacobian = bind(functions[[2]], arguments[["argjac"]]))
  plan <- newton_plan()
  runs <- run_plan(plan, echo, function(row) {
    run <- new_run(list(Phi = system$residual, jacPhi = system$jacobian, dimx = length(init)),
                   xinit)
    settings <- semismooth_settings(row$method, control, list(global = row$global), length(init))
    solve_system(run, init, settings, .Call(C_classic_solve_user_system, run, init, settings),
                 system)
  })
  table <- root_table(plan, runs, length(init), names(xinit))
  list(compres = table[c(1:4, 8 + seq_along(init), 5)], reslist = stats::setNames(runs, plan$label))
}
