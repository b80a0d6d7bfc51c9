# A sweep that lists every equilibrium of each row, and links them into branches.

# As sweep_one_path(). The `origin` of a row is its row of the grid.
sweep_all <- function(game, values, task) {
  usable <- which(stats::complete.cases(values))
  run <- run_rows(lapply(usable, function(row) values[row, ]), list_row, game, task)
  lists <- rep(list(unsolved_rows(game, "undefined")), nrow(values))
  lists[usable] <- list(unsolved_rows(game, c(run$status, "undefined")[1]))
  is_done <- lengths(run$values) > 0
  lists[usable[is_done]] <- run$values[is_done]

  pairs <- neighbouring_rows(values, usable[is_done])
  jobs <- lapply(seq_len(nrow(pairs)), function(k) {
    list(values = values[pairs[k, ], , drop = FALSE], starts = lapply(lists[pairs[k, ]], `[[`, "z"))
  })
  links <- if (is.null(run$status)) run_rows(jobs, link_rows, game, task)
  if (!is.null(links$status)) {
    run[c("status", "cause")] <- links[c("status", "cause")]
  }
  counts <- vapply(lists, function(part) length(part$status), 0L)
  rows <- bind_rows(c(list(unsolved_rows(game, character())), lists))
  rows$origin <- rep(seq_along(lists), counts)
  rows$complete <- vapply(lists, function(part) isTRUE(part$complete), NA)[rows$origin]
  traced <- Map(function(part, offset) offset + part$traced, lists, cumsum(counts) - counts)
  rows[c("branch", "ends")] <- number_branches(length(rows$origin), traced, pairs, links, values)
  list(rows = rows, run = run)
}

# As run_chunks(), with a value for each of `items`.
run_rows <- function(items, work, game, task) {
  positions <- sweep_chunks(length(items))
  run <- run_chunks(lapply(positions, function(at) items[at]), work_through, game, task, work)
  values <- vector("list", length(items))
  for (k in seq_along(positions)) {
    values[positions[[k]][seq_along(run$values[[k]])]] <- run$values[[k]]
  }
  replace(run, "values", list(values))
}

work_through <- function(items, game, task, work) {
  done <- list()
  tryCatch(
    {
      for (item in items) {
        done <- c(done, list(work(item, game, task)))
      }
      done
    },
    interrupt = function(condition) cut_short(done),
    gne_interrupted = function(condition) cut_short(done)
  )
}

with_row <- function(game, task, values) {
  game$params <- with_numbers(game$params, task$positions, values)
  game
}

# The results for one row of the grid. Those at `traced` are single points, with the unknowns `z`.
list_row <- function(values, game, task) {
  game <- with_row(game, task, values)
  options <- as.list(task$options[c("tol", "time_limit", "effort")])
  starts <- if (!is.null(task$start)) rbind(task$start[seq_along(game$lower)])
  quietly <- function(code) {
    withCallingHandlers(code, warning = function(condition) {
      is_counted <- inherits(condition, c("gne_not_solved", "gne_search_ended"))
      if (is_counted && !inherits(condition, "gne_interrupted")) invokeRestart("muffleWarning")
    })
  }
  tryCatch(
    quietly({
      # The sweep's table computes the outputs.
      game$outputs <- NULL
      found <- do.call(gne_enumerate, c(list(game, starts = starts), options))
      if (nrow(found$x) == 0) without_equilibrium(game, found, options) else listed_rows(found)
    }),
    error = function(error) {
      if (is_time_limit(error)) {
        stop(error)
      }
      unsolved_rows(game, "undefined", error = conditionMessage(error))
    }
  )
}

without_equilibrium <- function(game, found, options) {
  if (found$complete && !has_common_prices(game)) {
    return(c(unsolved_rows(game, "no_equilibrium"), complete = TRUE))
  }
  status <- do.call(gne_solve, c(list(game, verbose = FALSE), options))$status
  c(unsolved_rows(game, sub("^solved$", "stalled", status)), complete = found$complete)
}

listed_rows <- function(found) {
  fits <- found$solutions
  stacked <- function(part) {
    matrix(as.double(unlist(lapply(fits, part))), length(fits), byrow = TRUE)
  }
  rows <- unsolved_rows(found$game, rep("solved", length(fits)))
  rows$variables <- unname(found$x)
  rows$costs <- stacked(function(fit) fit$costs)
  rows$shared <- stacked(function(fit) fit$multipliers$shared)
  rows$shared_equalities <- stacked(function(fit) fit$multipliers$shared_equalities)
  rows$proved <- vapply(fits, `[[`, NA, "proved")
  rows$stable <- found$stable
  rows$active_set <- vapply(fits, active_set_of, 0)
  traced <- which(!found$isolated %in% FALSE)
  z <- lapply(fits[traced], function(fit) starting_unknowns(found$game, fit))
  c(rows, list(complete = found$complete, traced = traced, z = z))
}

# A number that differs between solutions that are held by other bounds or inequalities.
active_set_of <- function(fit) {
  prices <- unlist(fit$multipliers[c("constraints", "shared")])
  sum(cos(which(c(fit$x == fit$game$lower, fit$x == fit$game$upper, prices > 0))))
}

# The pairs of rows that are next to each other along the parameter with most values. As in a plot,
# a grid that never repeats a combination of the other parameters is one path.
neighbouring_rows <- function(values, rows) {
  along <- which.max(apply(values, 2, function(column) length(unique(column))))
  key <- apply(values[rows, -along, drop = FALSE], 1, paste, collapse = " ")
  key <- if (anyDuplicated(key)) match(key, key) else numeric(length(rows))
  sorted <- order(key, values[rows, along])
  is_pair <- diff(key[sorted]) == 0
  cbind(utils::head(rows[sorted], -1), rows[sorted][-1])[is_pair, , drop = FALSE]
}

link_rows <- function(job, game, task) {
  ends <- lapply(1:2, function(k) with_row(game, task, job$values[k, ]))
  numbers <- lapply(ends, function(end) parameter_values(end$params))
  starts <- lapply(job$starts, as.list)
  .Call(C_game_link, ends[[1]], numbers[[1]], numbers[[2]], starts, task$options)
}

# The `branch` of each of `count` rows, and the `ends` of the branches. `traced` holds for each row
# of the grid the rows of its equilibria, in the order of `links`.
number_branches <- function(count, traced, pairs, links, values) {
  branch <- replace(rep(NA_integer_, count), unlist(traced), unlist(traced))
  ends <- list()
  for (k in which(lengths(links$values) > 0)) {
    rows <- traced[pairs[k, ]]
    for (side in 1:2) {
      fates <- links$values[[k]][[side]]
      targets <- vapply(fates, `[[`, 0L, "target")
      has_ended <- lengths(lapply(fates, `[[`, "end")) > 0
      if (side == 1) {
        branch[rows[[2]][targets[!has_ended]]] <- branch[rows[[1]][!has_ended]]
      }
      ends <- c(ends, lapply(which(has_ended), function(at) {
        way <- values[pairs[k, ], , drop = FALSE]
        placed_end(fates[[at]]$end, rows[[side]][at], c("to", "from")[side], way[1, ], way[2, ])
      }))
    }
  }
  branch <- match(branch, unique(branch[!is.na(branch)]))
  ends <- lapply(ends, function(end) replace(end, "branch", branch[end$branch]))
  list(branch, with_folds_on_rows(ends))
}

# Where a fold lies on a row of the grid, one of its two branches seems to run into the other, which
# then ends there at once.
with_folds_on_rows <- function(ends) {
  reasons <- vapply(ends, `[[`, "", "reason")
  for (k in which(reasons %in% c("fork", "bound"))) {
    is_twin <- function(end) {
      end$side == ends[[k]]$side && end$reason %in% c("fold", "unknown") && end$share < 1e-4 &&
        isTRUE(all(abs(end$place - ends[[k]]$place) <= 0.01 * abs(end$place - ends[[k]]$leaves)))
    }
    twin <- Position(is_twin, ends)
    if (!is.na(twin)) {
      ends[[k]]$reason <- ends[[twin]]$reason <- sub("fork", "fold", reasons[k])
    }
  }
  ends
}
