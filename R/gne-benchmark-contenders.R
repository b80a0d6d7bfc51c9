# Which methods a benchmark runs.

# The number of each PhiFamily in src/classic/reformulations/complementarity.h, and its parameter.
benchmark_functions <- rbind(
  Min = c(3, 0),
  FB = c(0, 0),
  Man = c(4, 0),
  LT = c(5, 4),
  KK = c(6, 1.5)
)

# A row for each method and function. `codes` has the fields of a Contender, which is
# declared in src/analysis/benchmark.h.
all_contenders <- function() {
  approaches <- c("default", "nseq", "ceq", "fpeq", "minpb")
  block <- function(approach, algorithms, variants = "", functions = NA_character_) {
    sizes <- c(length(functions), length(variants), length(algorithms))
    at <- arrayInd(seq_len(prod(sizes)), sizes)
    list(
      approach = rep(approach, nrow(at)),
      algorithm = algorithms[at[, 3]],
      variant = variants[at[, 2]],
      complementarity = functions[at[, 1]],
      algorithm_code = at[, 3] - 1,
      variant_code = at[, 2] - 1
    )
  }
  semismooth <- c("Newton", "Broyden", "Levenberg-Marquardt")
  columns <- Map(
    c,
    block("default", "gne_solve"),
    block("nseq", semismooth, global_names, rownames(benchmark_functions)),
    block("ceq", c("PR", "AS")),
    block("fpeq", fixed_point_methods, gap_problems),
    block("minpb", descent_methods, gap_problems)
  )
  table <- list2DF(columns[c("approach", "algorithm", "complementarity")])
  table$method <- trimws(paste(columns$algorithm, columns$variant))
  phi <- match(columns$complementarity, rownames(benchmark_functions), nomatch = 1)
  table$codes <- unname(cbind(
    match(columns$approach, approaches) - 1,
    columns$algorithm_code,
    columns$variant_code,
    benchmark_functions[phi, ]
  ))
  # Levenberg-Marquardt's damping takes the place of a trust region.
  table[columns$algorithm != semismooth[3] | !endsWith(columns$variant, "dog"), ]
}

check_choices <- function(chosen, name, known, hint = listing(known, Inf)) {
  if (is.factor(chosen)) {
    chosen <- as.character(chosen)
  }
  if (!is.character(chosen) || length(chosen) == 0 || !all(chosen %in% known)) {
    unknown <- if (is.character(chosen)) setdiff(chosen, known)
    stop_input(
      "`",
      name,
      "` must name some of ",
      hint,
      if (length(unknown) > 0) paste("; it has", listing(unknown)),
      "."
    )
  }
  chosen
}

choose_contenders <- function(methods, complementarity) {
  table <- all_contenders()
  if (!is.null(methods)) {
    groups <- unique(c(table$approach, table$algorithm))
    hint <- paste0(listing(groups, Inf), ", or methods such as `Newton gline`")
    methods <- check_choices(methods, "methods", c(groups, table$method), hint)
    is_named <- lapply(table[c("approach", "algorithm", "method")], `%in%`, methods)
    table <- table[Reduce(`|`, is_named), ]
  }
  if (!is.null(complementarity)) {
    functions <- check_choices(complementarity, "complementarity", rownames(benchmark_functions))
    table <- table[table$complementarity %in% c(functions, NA), ]
  }
  table
}

# The reason for each of `approaches` that does not apply. It warns if they were `named`.
skipped_approaches <- function(survey, approaches, named) {
  is_large <- survey$unknowns > max_dense_unknowns
  unfit <- if (is_large) {
    approaches != "default"
  } else {
    !survey$can_share & approaches %in% c("fpeq", "minpb")
  }
  reason <- if (is_large) {
    paste(
      "dense methods are limited to",
      counted(max_dense_unknowns, "variable"),
      "and constraints together, bounds included, and the game has",
      format(survey$unknowns, big.mark = ",", scientific = FALSE)
    )
  } else {
    "gap functions need one feasible set for all players, but an own constraint involves a rival"
  }
  if (all(unfit)) {
    stop_input("None of `methods` applies: ", reason, ".")
  }
  if (named && any(unfit)) {
    warn("gne_skipped_methods", "Left out ", listing(approaches[unfit]), ": ", reason, ".")
  }
  stats::setNames(rep(reason, sum(unfit)), approaches[unfit])
}
