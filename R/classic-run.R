# A run is the environment that one classic call shares with C++ (see src/bindings/classic/run.h):
# the user's functions and their companions, the sizes, and what C++ records and returns.

new_run <- function(given, point) {
  run <- list2env(given, parent = topenv())
  run$point_names <- names(point)
  run$size <- length(point)
  run
}

# For src/bindings/classic/call_history.h.
call_histories <- new.env(parent = emptyenv())

# A compiled copy of `f`: the `earlier` one, if any. NULL leaves `f` as it is.
compile_callback <- function(f, earlier) {
  if (isdebugged(f)) return(NULL)
  if (!is.null(earlier)) return(earlier)
  if (is.object(f) || compiler::enableJIT(-1) == 0) return(NULL)
  tryCatch(compiler::cmpfun(f, list(suppressAll = TRUE)), error = function(condition) NULL)
}

# A user's function with its companion argument bound, to call from R as C++ would.
with_companion <- function(run, name) {
  f <- run[[name]]
  companion <- run[[paste0("arg", name)]]
  if (is.null(companion)) f else function(...) f(..., companion)
}

# The `stage` of a run, the `call` under way, and the last call whose value was `undefined`, of that
# `kind`. A call is NULL, or the `name` of a callback and its `indices`.
read_record <- function(record) .Call(C_classic_read_record, record)

callback_label <- function(run, name) if (name %in% names(run$labels)) run$labels[[name]] else name

# A call in words, such as "grobj(z, 2, 3) for player 2".
describe_call <- function(run, call = read_record(run$record)$call) {
  first <- switch(call$name, compl = , gcompla = , gcomplb = "a, b", stepfunc = "k", "z")
  indices <- call$indices
  paste0(callback_label(run, call$name), "(", toString(c(first, indices[indices > 0])), ")",
         if (indices[1] > 0) paste(" for player", indices[1]))
}

# The last value of a callback that was not finite; NULL if there was none.
describe_undefined <- function(run) {
  record <- read_record(run$final_record)
  if (is.null(record$undefined)) return(NULL)
  paste(describe_call(run, record$undefined), "returned", record$kind)
}

# Evaluates `expr`, passing each distinct warning on once, and none while `is_muted()`.
collapse_warnings <- function(expr, is_muted = function() FALSE) {
  seen <- character()
  withCallingHandlers(expr, warning = function(condition) {
    text <- conditionMessage(condition)
    if (is_muted() || text[1] %in% seen) tryInvokeRestart("muffleWarning")
    seen <<- c(utils::tail(seen, 99), text[1])
  })
}

stage_of <- function(run) read_record(run$record)$stage

# Evaluates a call of C++. Returns NULL, or what a solver reports as code 100: the `stage`, the
# `cause` and the `condition`. Misuse is an R error.
attempt <- function(run, expr) {
  run$record <- run$rejected <- NULL
  condition <- tryCatch({
    collapse_warnings(expr, function() stage_of(run) == "review")
    NULL
  }, error = identity)
  if (is.null(condition) || stage_of(run) == "review") return(NULL)
  if (!is.null(read_record(run$record)$call)) return(callback_failure(run, condition))
  if (inherits(condition, "std::bad_alloc")) stop_memory(run, "is not available")
  stop(condition)
}

callback_failure <- function(run, condition) {
  stage <- stage_of(run)
  cause <- conditionMessage(condition)
  if (is.null(run$rejected)) {
    if (stage == "trial") stop_trial(run, read_record(run$record)$call, condition)
    offer_to_handlers(condition)
    cause <- paste0(describe_call(run), " failed: ", cause)
  } else if (stage == "trial" || (run$rejected == "length" && stage != "iterating")) {
    stop(condition)
  }
  list(stage = stage, cause = cause, condition = condition)
}

# The same for functions that have no exit code: returns the result, or stops.
insist <- function(run, expr) {
  failure <- attempt(run, expr)
  if (!is.null(failure)) stop_input(failure$cause, class = "gne_callback_error")
  run$result
}

# A handler for the user's own class of error still sees it; a handler for every error does not.
offer_to_handlers <- function(condition) {
  own <- setdiff(class(condition), c("simpleError", "rlang_error", "error", "condition"))
  if (length(own) > 0 && !inherits(condition, "gne_error")) {
    signalCondition(structure(condition, class = c(own, "condition")))
  }
}

stop_trial <- function(run, call, condition) {
  offer_to_handlers(condition)
  label <- callback_label(run, call$name)
  first <- if (grepl("compl", label, fixed = TRUE)) "a, b" else "z"
  companion <- if (is.null(run$labels)) paste0("arg", sub("^gcompl.", "compl", label)) else "..."
  indices <- call$indices
  stop_input("the call to ", label, "(", toString(c(first, indices[indices > 0], companion)),
             ") does not work. ", if (indices[1] > 0) paste0("For player ", indices[1], ": "),
             conditionMessage(condition), class = "gne_callback_error")
}

# Refuses a run whose dense matrices would have more than the allowed number of `entries`.
reserve_memory <- function(run, entries) {
  run$bytes <- 8 * entries
  limit <- getOption("GNE.max.bytes", 2^33)
  if (!is_number(limit)) stop_input("option GNE.max.bytes must be a number.")
  if (run$bytes > limit) {
    stop_memory(run, sprintf("is above the limit of %.3g GiB (option GNE.max.bytes)", limit / 2^30))
  }
  # Asked now, so that the refusal does not come after minutes of callbacks.
  if (run$bytes > 2^26 && !.Call(C_classic_can_allocate, run$bytes)) {
    stop_memory(run, "is not available")
  }
}

stop_memory <- function(run, problem) {
  stop_input(sprintf(paste("dimx, dimlam and dimmu give %.0f variables and %.0f constraints.",
                           "Their dense matrices need %.3g GiB of memory, which %s."),
                     sum(run$dimx), sum(run$dimlam, run$dimmu), max(run$bytes, 0) / 2^30, problem),
             class = "gne_memory_error")
}
