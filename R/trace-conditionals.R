# Conditionals that are recorded with both of their sides, as gates, so that one recording holds
# everywhere. Whatever cannot be recorded so is decided, and leaves a guard.

# `value` where `condition > 0` is `when`, and 0 elsewhere, even where `value` is undefined.
gate <- function(when, condition, value) {
  record(if (when) "if_positive" else "unless_positive", condition, value)
}

either <- function(condition, yes, no) gate(TRUE, condition, yes) + gate(FALSE, condition, no)

# A test on traced values that is not yet decided. `decide()` gives its logical value and leaves
# guards. `indicator()` gives it as traced numbers, 0 or 1, or else NULL.
open_test <- function(decide, indicator, on_variables) {
  test <- list(decide = decide, indicator = indicator, on_variables = on_variables)
  class(test) <- "gne_open_test"
  test
}

is_open <- function(test) inherits(test, "gne_open_test")

decided <- function(test) if (is_open(test)) test$decide() else test

indicator_of <- function(test) {
  if (is_open(test)) test$indicator() else if (is.logical(test)) test + 0
}

# A number counts as TRUE unless it is 0.
as_test <- function(value) if (is_traced(value)) open_comparison("!=", value, 0) else value

open_comparison <- function(relation, a, b) {
  like <- first_traced(list(a, b))
  if (is.null(like)) {
    # A method for the class of either side is found from the caller.
    return(do.call(relation, list(a, b), quote = TRUE, envir = parent.frame()))
  }
  unless_repeated("comparison", list(relation, a, b), like, traced_comparison(relation, a, b))
}

traced_comparison <- function(relation, a, b) {
  if (is_settled_by_bounds(relation, a, b)) {
    return(compare_traced(relation, a, b))
  }
  on_variables <- depends_on_variables(a) || depends_on_variables(b)
  delayedAssign("indicator", comparison_indicator(relation, a, b, on_variables))
  open_test(function() compare_traced(relation, a, b), function() indicator, on_variables)
}

comparison_indicator <- function(relation, a, b, on_variables) {
  is_equation <- relation %in% c("==", "!=")
  # An equation in parameters holds for one value, and its guard tells a sensitivity so.
  if (is_equation && !(on_variables && tracing$merges_branches)) {
    return(NULL)
  }
  gap <- if (relation %in% c("<", ">=")) gap_between(b, a) else gap_between(a, b)
  if (!can_open_gate(gap, a, b)) {
    return(NULL)
  }
  tracing$has_merged <- tracing$has_merged || is_equation
  switch(
    relation,
    "==" = gate(FALSE, gap, gate(FALSE, -gap, 1)),
    "!=" = gate(TRUE, gap, 1) + gate(TRUE, -gap, 1),
    gate(relation %in% c("<", ">"), gap, 1)
  )
}

# The difference of `a` and `b`. R takes infinities of one sign for equal, so where both sides may
# come to be infinite, the largest number stands for that.
gap_between <- function(a, b) {
  may_be_infinite <- function(x) depends_on_variables(x) && may_be_undefined(x)
  if (!may_be_infinite(a) || !may_be_infinite(b)) {
    return(record("-", a, b))
  }
  finite <- function(x) record("min", record("max", x, -.Machine$double.xmax), .Machine$double.xmax)
  record("-", finite(a), finite(b))
}

# Whether the sign of `gap`, the difference of `a` and `b`, tells how R compares them.
can_open_gate <- function(gap, a, b) {
  is_traced(gap) && !may_break_tie(gap) && !has_infinite_tie(a, b)
}

# As for x < 0 with a lower bound of 0. Compiling drops the guard of such a test, whereas a gate
# would stay, and look like a jump at the bound.
is_settled_by_bounds <- function(relation, a, b) {
  if (is.null(tracing$lower) || (is_traced(a) && is_traced(b))) {
    return(FALSE)
  }
  gap_at <- function(bounds) {
    end <- function(side) {
      if (is_traced(side)) bounds[c(.Call(C_trace_variables, side))] else c(side)
    }
    end(a) - end(b)
  }
  low <- gap_at(tracing$lower)
  high <- gap_at(tracing$upper)
  if (relation %in% c("==", "!=")) {
    return(isTRUE(all(low * high > 0)))
  }
  isTRUE(all(.Primitive(relation)(low, 0) == .Primitive(relation)(high, 0)))
}

# Inf - Inf says nothing of their order. Where one side is infinite, the other must stay finite.
has_infinite_tie <- function(a, b) {
  a <- current_values(a)
  b <- current_values(b)
  if (!any(is.infinite(a), is.infinite(b))) {
    return(FALSE)
  }
  guard_domains()
  any(is.infinite(a) & a == b, na.rm = TRUE)
}

open_negation <- function(test) {
  test <- as_test(test)
  if (!is_open(test)) {
    return(!test)
  }
  indicator <- function() {
    positive <- test$indicator()
    if (!is.null(positive)) gate(FALSE, positive, 1)
  }
  open_test(function() !test$decide(), indicator, test$on_variables)
}

# any() and all() of one test.
open_quantifier <- function(quantifier, test) {
  if (!is_open(test)) {
    return(.Primitive(quantifier)(test))
  }
  indicator <- function() {
    each <- test$indicator()
    # One TRUE outweighs an NA in any(), but not in a sum.
    if (is.null(each) || may_be_undefined(each) || !tracing$merges_branches) {
      return(NULL)
    }
    tracing$has_merged <- TRUE
    if (quantifier == "any") gate(TRUE, sum(each), 1) else gate(FALSE, sum(gate(FALSE, each, 1)), 1)
  }
  open_test(function() .Primitive(quantifier)(test$decide()), indicator, test$on_variables)
}

# A test that is used as a number, as in fixed * (x > 0).
test_as_number <- function(test) {
  indicator <- if (is_open(test) && test$on_variables && tracing$merges_branches) test$indicator()
  if (is.null(indicator)) {
    return(decided(test))
  }
  tracing$has_merged <- TRUE
  indicator
}

# `&` and `|`.
open_connective <- function(operator, a, b) {
  a <- as_test(a)
  b <- as_test(b)
  if (!is_open(a) && !is_open(b)) {
    return(.Primitive(operator)(a, b))
  }
  open_test(
    function() .Primitive(operator)(decided(a), decided(b)),
    function() connect(operator == "&", indicator_of(a), indicator_of(b)),
    (is_open(a) && a$on_variables) || (is_open(b) && b$on_variables)
  )
}

# Whether code with these `effects` may run before the test is decided.
may_stay_open <- function(test, effects, frame) {
  is_open(test) && test$on_variables && is_harmless(effects, frame)
}

# `&&` and `||`. R might not evaluate `b`, so its `effects` must be none.
open_shortcut <- function(operator, a, b, effects) {
  is_and <- operator == "&&"
  if (is_open(a) && !may_stay_open(a, effects, parent.frame())) {
    a <- a$decide()
  }
  if (!is_open(a)) {
    return(decided_shortcut(operator, a, b))
  }
  indicator <- function() {
    first <- a$indicator()
    second <- indicator_of(speculate(b)[[1]])
    if (length(first) == 1 && length(second) == 1) connect(is_and, first, second)
  }
  open_test(function() .Primitive(operator)(a$decide(), decided(b)), indicator, TRUE)
}

decided_shortcut <- function(operator, a, b) {
  leaves_it_to_b <- is.logical(a) && length(a) == 1 && !is.na(a) && a == (operator == "&&")
  if (leaves_it_to_b && is_open(b)) b else .Primitive(operator)(a, decided(b))
}

# FALSE & NA is FALSE, and TRUE | NA is TRUE. A gate ignores an undefined value but not an
# undefined condition, so the side that is known to be defined must be the condition.
connect <- function(is_and, a, b) {
  if (is.null(a) || is.null(b)) {
    return(NULL)
  }
  join <- function(a, b) if (is_and) gate(TRUE, a, b) else either(a, 1, b)
  if (!may_be_undefined(a)) {
    return(join(a, b))
  }
  swapped <- if (may_be_undefined(b)) is.na(a) else TRUE
  result <- join(a, b)
  if (any(swapped)) {
    swapped <- rep_len(swapped, length(result))
    result[swapped] <- join(b, a)[swapped]
  }
  result
}

traced_ifelse <- function(test, yes, no) {
  # Unlike substitute(), this gives only code that belongs to the caller's frame.
  code <- match.call()$test
  if (has_comparison(code)) {
    test <- eval(rewrite_test(code), parent.frame())
  }
  test <- as_test(test)
  indicator <- if (is_open(test)) test$indicator()
  if (!is.null(indicator) && is.numeric(yes) + is.numeric(no) + is_na(yes) + is_na(no) == 2) {
    recycled <- function(side) rep(as.double(side), length.out = length(indicator))
    return(either(indicator, recycled(yes), recycled(no)))
  }
  test <- decided(test)
  values <- list(test, if (any(test != 0, na.rm = TRUE)) yes, if (any(test == 0, na.rm = TRUE)) no)
  if (is.null(first_traced(values))) ifelse(test, yes, no) else rearrange(ifelse, values)
}

is_na <- function(value) identical(value, NA)

# The value of code that R itself might not have run, in a list; or NULL if it fails.
speculate <- function(value) {
  # A lazy argument can hide a recursion from is_harmless().
  if (tracing$speculations >= 16) {
    return(NULL)
  }
  tracing$speculations <- tracing$speculations + 1
  on.exit(tracing$speculations <- tracing$speculations - 1)
  tryCatch(list(value), error = function(e) if (is_time_limit(e)) stop(e))
}

# Stands for `if (test) yes else no`. `effects` describes the two branches, and `role` what
# becomes of the value.
traced_if <- function(test, yes, no, effects, role) {
  frame <- parent.frame()
  if (may_stay_open(test, effects, frame)) {
    indicator <- test$indicator()
    now <- current_values(indicator)
    before <- speculate(variables_in(frame, effects$assigned))[[1]]
    if (length(now) == 1 && !is.na(now) && !is.null(before)) {
      outcomes <- if (now > 0) {
        run_both(yes, no, before, frame)
      } else {
        run_both(no, yes, before, frame)
      }
      taken <- if (now > 0) indicator else gate(FALSE, indicator, 1)
      return(merge_outcomes(outcomes, taken, test, frame, role))
    }
  }
  if (decided(test)) yes else no
}

# Runs the branch that R takes, and then the other from the same state. An outcome is the
# branch's value followed by its variables; that of the other is NULL if it fails.
run_both <- function(taken, other, before, frame) {
  outcome <- function(value) c(list(list(value)), variables_in(frame, names(before)))
  is_local <- names(before) %in% names(frame)
  first <- outcome(taken)
  rm(list = intersect(names(before)[!is_local], names(frame)), envir = frame)
  set_variables(frame, before[is_local])
  list(taken = first, other = speculate(outcome(other))[[1]])
}

merge_outcomes <- function(outcomes, indicator, test, frame, role) {
  result <- outcomes$taken
  # Nothing reads a function's variables after it has returned.
  needed <- switch(role, returned = 1, dropped = -1, TRUE)
  merged <- if (!is.null(outcomes$other)) {
    Map(merge_values, result[needed], outcomes$other[needed], MoreArgs = list(indicator))
  }
  if (is.null(merged) || any(vapply(merged, isFALSE, NA))) {
    hold(test$decide())
  } else {
    result[needed] <- merged
    tracing$has_merged <- TRUE
  }
  set_variables(frame, result[-1])
  result[[1]][[1]]
}

# Each value in a list of its own, or NULL if there is no such variable.
variables_in <- function(frame, names) {
  lapply(stats::setNames(nm = names), function(name) {
    if (exists(name, frame)) list(get(name, frame))
  })
}

set_variables <- function(frame, boxes) {
  for (name in names(boxes)[lengths(boxes) > 0]) {
    assign(name, boxes[[name]][[1]], frame)
  }
}

# Two boxed values as one, or FALSE if they are not numbers of one shape. A variable that one
# branch alone defines can be read only after that branch.
merge_values <- function(taken, other, indicator) {
  if (is.null(taken) || is.null(other) || identical(taken, other)) {
    return(if (is.null(taken)) other else taken)
  }
  a <- taken[[1]]
  b <- other[[1]]
  if (!are_numbers_of_one_shape(a, b)) {
    return(FALSE)
  }
  same <- terms_of(a) == terms_of(b)
  differing <- which(is.na(same) | !same)
  if (length(differing) == 0) {
    return(taken)
  }
  list(assign_traced(a, differing, value = either(indicator, a[differing], b[differing])))
}

are_numbers_of_one_shape <- function(a, b) {
  shape <- function(value) c(length(value), attributes(terms_of(value)))
  is_numbers <- function(value) is.numeric(value) && !is.object(terms_of(value))
  is_numbers(a) && is_numbers(b) && identical(shape(a), shape(b))
}
