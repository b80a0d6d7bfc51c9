# The results of GNE.nseq() and GNE.ceq(), and the failures of every classic solver.

root_message <- function(code, reciprocal_condition, is_newton) {
  detail <- if (is_newton && code %in% 5:6) {
    sprintf(" (1/condition=%7.1e) (see allowSingular option)", reciprocal_condition)
  }
  switch(code,
    "Function criterion near zero",
    paste0("x-values within tolerance ", if (is_newton) "'" else "`", "xtol'"),
    "No better point found (algorithm has stalled)",
    "Iteration limit exceeded",
    paste0("Jacobian is too ill-conditioned", detail),
    paste0("Jacobian is singular", detail),
    "Jacobian is completely unusable (all zero entries?)"
  )
}

root_result <- function(par, fvec, counts, code, message) {
  result <- list(par = par, value = sqrt(sum(fvec^2)),
                 counts = c(phicnt = as.integer(counts[1]), jaccnt = as.integer(counts[2])),
                 iter = as.integer(counts[3]), code = code, message = message, fvec = fvec)
  class(result) <- "GNE"
  result
}

root_fields <- c("par", "value", "counts", "iter", "code", "message", "fvec")

# Code 100: NA in all `fields` but two, then the cause, the R condition and the last iterate.
failed_result <- function(fields, message, failure, run = NULL) {
  result <- stats::setNames(as.list(rep(NA, length(fields))), fields)
  result$code <- 100L
  result$message <- message
  result$cause <- failure$cause
  result$error <- failure$condition
  if (!anyNA(run$iterate)) result$last.par <- run$iterate
  structure(result, class = "GNE")
}

later_error_message <- function(cause, problem = "non smooth") {
  paste0("Error in the ", problem, " problem: ", sub("[.]$", "", cause), " .")
}

# Scripts compare the sentences for a failure at the start, so these stay as they are, and the
# cause comes as a warning. It joins the message only when it is a value that cannot be used.
failed_root <- function(failure, symbol, run = NULL) {
  if (failure$stage == "iterating") {
    return(failed_result(root_fields, later_error_message(failure$cause), failure, run))
  }
  is_jacobian <- failure$stage == "first_jacobian"
  subject <- paste0(if (is_jacobian) "Jac ", symbol, "(init)")
  message <- if (is.null(failure$undefined)) {
    paste0("Can't ", if (is_jacobian) "evaluate " else "evalate ", subject, ".")
  } else if (failure$undefined == "NA") {
    paste(sub("Jac ", "jac", subject), "has infinite, NA or NaN values.")
  } else {
    paste(subject, "has infinite or NaN values.")
  }
  warn("gne_start_warning", message, " ", failure$cause)
  if (!is.null(run$rejected) || isTRUE(failure$is_misuse)) message <- paste(message, failure$cause)
  failed_result(root_fields, message, failure, run)
}

# The failure that a start with a missing or infinite entry amounts to; NULL for a finite start.
undefined_start <- function(init) {
  if (all(is.finite(init))) return(NULL)
  position <- which(!is.finite(init))[1]
  is_missing <- is.na(init[position]) && !is.nan(init[position])
  list(stage = "first_residual", undefined = format(init[position]), is_misuse = is_missing,
       cause = paste0("init[", position, "] is ", init[position], "."))
}

# The failure behind a run that C++ ended on a value that is not finite.
undefined_failure <- function(run) {
  cause <- describe_undefined(run)
  record <- read_record(run$final_record)
  list(stage = record$stage, undefined = if (is.null(cause)) "NaN" else record$kind,
       cause = paste0(if (is.null(cause)) "a value overflowed or is not defined" else cause, "."))
}

# Runs `expr`, a call of a C++ root finder, and builds the result. `symbol` names the system.
find_root <- function(run, init, expr, symbol, is_newton, silent) {
  if (!silent) print("init completed.")
  failure <- undefined_start(init)
  if (is.null(failure)) failure <- attempt(run, expr)
  raw <- run$result
  if (is.null(failure) && raw$code == 100) failure <- undefined_failure(run)
  if (!is.null(failure)) {
    if (!silent) message(failure$cause)
    return(failed_root(failure, symbol, run))
  }
  if (!silent) print("computation completed.")
  result <- root_result(raw$par, raw$fvec, raw$counts, raw$code,
                        root_message(raw$code, raw$condition, is_newton))
  if (is_newton) names(result$par) <- run$point_names
  seen <- seq_len(if (symbol == "H") sum(run$dimx, run$dimlam, run$dimmu) else length(init))
  add_findings(result, run, raw$par[seen])
}
