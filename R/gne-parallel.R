# Runs long jobs chunk by chunk on the user's future plan.

# Calls `work(chunk, game, ...)` for each element of the list `chunks`, which must not depend on
# the plan. `work` is a function of this package, and `sizes` are the chunks' shares of the
# progress. An error in `work` is passed on. On Ctrl-C, `work` may return cut_short(what it has).
#
# Returns `values`, with NULL for each chunk that was not finished; `status`, which is then
# "interrupted" or "worker_failed" and otherwise NULL; and `cause`, a clause for the caller's one
# warning.
run_chunks <- function(chunks, work, game, ..., sizes = lengths(chunks)) {
  # Nobody can be listening unless progressr is loaded.
  progress <- if (isNamespaceLoaded("progressr") && sum(sizes) > 0) {
    progressr::progressor(sum(sizes), on_exit = TRUE)
  }
  job <- list(work = work, game = game, arguments = list(...), progress = progress)
  run <- if (has_parallel_plan()) run_on_plan else run_here
  keeping_seed(without_repeats(run(job, chunks, sizes)))
}

cut_short <- function(value) structure(list(value), class = "gne_cut_short")

# A plan can also be set by an option or a variable, which future reads when it is loaded.
has_parallel_plan <- function() {
  may_have_plan <- isNamespaceLoaded("future") ||
    !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  may_have_plan && !inherits(future::plan(), "sequential")
}

interrupted_cause <- "the run was interrupted"

chunk_results <- function(values, interrupted, failure = NULL) {
  if (interrupted) {
    list(values = values, status = "interrupted", cause = interrupted_cause)
  } else if (is.null(failure)) {
    list(values = values, status = NULL, cause = NULL)
  } else {
    reason <- sub("([.] |[.]?\n|[.]$).*", "", conditionMessage(failure))
    list(
      values = values,
      status = "worker_failed",
      cause = paste0("a worker failed (", reason, "); future::plan() starts workers anew")
    )
  }
}

run_here <- function(job, chunks, sizes) {
  values <- vector("list", length(chunks))
  unreported <- 0
  reported_at <- -Inf
  interrupted <- FALSE
  tryCatch(
    for (k in seq_along(chunks)) {
      value <- do.call(job$work, c(list(chunks[[k]], job$game), job$arguments), quote = TRUE)
      interrupted <- inherits(value, "gne_cut_short")
      values[k] <- if (interrupted) unclass(value) else list(value)
      if (interrupted) {
        break
      }
      unreported <- unreported + sizes[k]
      if (!is.null(job$progress) && (k == length(chunks) || seconds_now() > reported_at + 0.1)) {
        job$progress(amount = unreported)
        unreported <- 0
        reported_at <- seconds_now()
      }
    },
    interrupt = function(condition) interrupted <<- TRUE
  )
  chunk_results(values, interrupted)
}

# A future costs far more than a quick chunk, so each carries a batch of several. A few for each
# worker even out their loads. The plan is the user's: a worker that dies is not started again here,
# and its batch is lost.
run_on_plan <- function(job, chunks, sizes) {
  workers <- min(future::nbrOfWorkers(), 64)
  batches <- consecutive_chunks(length(chunks), count = min(length(chunks), 4 * workers))
  job$origin <- process_name()
  futures <- vector("list", length(batches))
  values <- vector("list", length(chunks))
  failure <- NULL
  interrupted <- FALSE
  surviving <- function(value) {
    tryCatch(value, FutureError = function(error) {
      failure <<- if (is.null(failure)) error else failure
      NULL
    })
  }
  collect <- function(k) {
    done <- surviving(future::value(futures[[k]]))
    if (!is.null(done)) values[batches[[k]]] <<- done$values
    interrupted <<- interrupted || !is.null(done$status)
    futures[k] <<- list(NULL)
  }
  pending <- function() which(!vapply(futures, is.null, NA))
  on.exit(cancel_futures(futures[pending()]))
  tryCatch(
    {
      for (k in seq_along(batches)) {
        futures[k] <- list(surviving(launch_batch(job, chunks[batches[[k]]], sizes[batches[[k]]])))
      }
      lapply(pending(), collect)
    },
    interrupt = function(condition) interrupted <<- TRUE
  )
  # Ctrl-C in a terminal reaches local workers too, which then hand in what they have.
  Sys.sleep(if (length(pending()) > 0) 0.3 else 0)
  for (k in pending()) {
    if (isTRUE(surviving(future::resolved(futures[[k]])))) collect(k)
  }
  chunk_results(values, interrupted, failure)
}

# The data travel inside the call, since sending globals costs a cluster one more round trip.
launch_batch <- function(job, chunks, sizes) {
  force(job)
  force(chunks)
  force(sizes)
  future::future(
    as.call(list(function() run_batch(job, chunks, sizes))),
    substitute = FALSE,
    envir = baseenv(),
    globals = FALSE,
    seed = NULL,
    label = "GNE"
  )
}

# Older versions of future cannot, and let them run to their end.
cancel_futures <- function(futures) {
  if (length(futures) > 0 && "cancel" %in% getNamespaceExports("future")) {
    try(getExportedValue("future", "cancel")(futures), silent = TRUE)
    # Left uncollected, each would raise a warning in the user's next job.
    lapply(futures, function(future) try(suppressWarnings(future::result(future)), silent = TRUE))
  }
}

process_name <- function() paste(Sys.info()[["nodename"]], Sys.getpid())

# A game arrives on a worker without its cache. The worker keeps its latest game, so that it traces
# it once for all the batches, and for later jobs on the same game.
worker_memory <- new.env(parent = emptyenv())

run_batch <- function(job, chunks, sizes) {
  if (!is.null(job$game) && job$origin != process_name()) {
    bytes <- serialize(job$game, NULL, xdr = FALSE)
    if (!identical(worker_memory$bytes, bytes)) {
      suppressMessages(check_game(job$game), classes = "gne_numerical_derivatives")
      worker_memory$game <- job$game
      worker_memory$bytes <- bytes
    }
    job$game <- worker_memory$game
  }
  without_repeats(run_here(job, chunks, sizes))
}
