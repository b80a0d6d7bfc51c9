# Which methods a benchmark runs.

# The complementarity functions, each with its parameter.
benchmark_functions <- c(Min = 0, FB = 0, Man = 0, LT = 4, KK = 1.5)

# A row for each method and function.
all_contenders <- function() {
  block <- function(approach, algorithms, variants = "", functions = NA_character_) {
    sizes <- c(length(functions), length(variants), length(algorithms))
    at <- arrayInd(seq_len(prod(sizes)), sizes)
    list(
      approach = rep(approach, nrow(at)),
      algorithm = algorithms[at[, 3]],
      variant = variants[at[, 2]],
      complementarity = functions[at[, 1]]
    )
  }
  semismooth <- c("Newton", "Broyden", "Levenberg-Marquardt")
  table <- list2DF(Map(
    c,
    block("default", "gne_solve"),
    block("nseq", semismooth, global_names, names(benchmark_functions)),
    block("ceq", c("PR", "AS")),
    block("fpeq", fixed_point_methods, gap_problems),
    block("minpb", descent_methods, gap_problems)
  ))
  table$method <- trimws(paste(table$algorithm, table$variant))
  table$family <- ifelse(is.na(table$complementarity), "FB", table$complementarity)
  table$parameter <- unname(benchmark_functions[table$family])
  # Levenberg-Marquardt's damping takes the place of a trust region.
  table[table$algorithm != semismooth[3] | !endsWith(table$variant, "dog"), ]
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
    functions <- check_choices(complementarity, "complementarity", names(benchmark_functions))
    table <- table[table$complementarity %in% c(functions, NA), ]
  }
  table
}

# The reason for each of `approaches` that does not apply. It warns if they were `named`.
skipped_approaches <- function(game, survey, approaches, named) {
  is_large <- survey$unknowns > max_dense_unknowns
  has_conditions <- !is.null(game[["conditions"]])
  unfit <- if (is_large || has_conditions) {
    approaches != "default"
  } else {
    !survey$can_share & approaches %in% c("fpeq", "minpb")
  }
  reason <- if (has_conditions) {
    "the classic methods need an owner for every variable, but the game has `conditions`"
  } else if (is_large) {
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
