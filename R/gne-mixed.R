#' Find an equilibrium in mixed strategies
#'
#' Contests, auctions and prices under capacities often have no pure equilibrium: whatever one
#' player does, another wants to answer it. They have one in which players draw their choices at
#' random. This finds such a distribution for each player, over continuous or whole choices.
#'
#' It solves the table of the choices met so far, as [gne_table()] would, and adds each player's
#' global best reply to its rivals' mixture, with the points halfway between the choices that are
#' played and their neighbours. It repeats until no player gains more than `tol` times the range of
#' its payoffs in that table. The answer is `proved` if each gain is also bounded within that, over
#' all the player's choices.
#'
#' A distribution with a density is approximated by many points. Where payoffs jump, as in an
#' auction, the gain falls only in proportion to their number, so `tol = 0.005` is a good choice
#' there. The table holds at most 1,000 choices of a player and 500,000 profiles; if those do not
#' reach `tol`, the status is `"stalled"`, and the result has the least gain that was reached. A
#' search that takes long sends a progress message every five seconds.
#'
#' A player's constraints may involve only its own variables, since it cannot know what its rivals
#' draw. So the game may have no `shared` constraints and no blocks without an owner.
#'
#' @inheritParams gne_solve
#' @param tol Number from 1e-10 to 0.1: the gain that counts as none, relative to the range of the
#'   player's payoffs.
#' @param effort Number, 0 or more: scales the work of each best reply, as in [gne_solve()].
#' @return A list of class `gne_mixed`:
#' \describe{
#'   \item{`strategies`}{For each player, a data frame with a row for each choice that it plays: its
#'     variables, and the `probability`.}
#'   \item{`costs`}{Each player's expected cost or payoff.}
#'   \item{`converged`, `status`, `message`}{As for [gne_solve()]. Any status but `"solved"` gives a
#'     warning of class `gne_not_solved`.}
#'   \item{`gain`, `bound`}{For each player, what its best known reply gains, and a number that no
#'     reply's gain exceeds, or `Inf`.}
#'   \item{`proved`}{Whether every bound is within the tolerance.}
#'   \item{`rounds`}{The number of tables that were solved.}
#'   \item{`game`, `format`}{The game with the parameters used, and the version of these fields.}
#' }
#' `as.data.frame()` and `tidy()` give a row for each variable of each choice: the `player`, the
#' number of its `choice`, the `variable`, its `value` and the choice's `probability`. `plot()`
#' draws the distribution function of each variable, up to seven, and returns that table invisibly.
#' @seealso [gne_table()]
#' @examples
#' # Both bidders pay their bids, and the higher wins a prize of 1.
#' all_pay <- gne_game(c(ann = 1, bob = 1), lower = 0, upper = 1, maximize = TRUE,
#'                     cost = function(x, i) (x[i] > x[3 - i]) + (x[i] == x[3 - i]) / 2 - x[i])
#' fit <- gne_mixed(all_pay, tol = 0.03)
#' fit
#' plot(fit)
#' @export
gne_mixed <- function(game, params = NULL, ..., tol = 1e-6, time_limit = Inf, effort = 1) {
  check_game(game)
  refuse_dots(...)
  settings <- c(
    tol = check_number(tol, "tol", 1e-10, 0.1),
    time_limit = check_number(time_limit, "time_limit", 0, Inf),
    effort = check_number(effort, "effort", 0, Inf)
  )
  obstacle <- obstacle_to_mixing(game)
  if (!is.null(obstacle)) {
    stop_input("`game` cannot be mixed, since ", obstacle, ".")
  }
  game <- with_params(game, params)
  found <- .Call(C_game_mixed, game, settings, round_reporter())
  by_player <- function(values) stats::setNames(values, names(game$dims))
  result <- structure(
    list(
      strategies = strategy_frames(game, found$strategies),
      costs = by_player(if (game$maximize) -found$costs else found$costs),
      converged = found$status == "solved",
      status = found$status,
      message = mixing_message(game, found, tol),
      proved = found$proved,
      gain = by_player(found$gain),
      bound = by_player(found$bound),
      rounds = found$rounds,
      game = game,
      format = saved_format
    ),
    class = "gne_mixed"
  )
  if (!result$converged) {
    warn("gne_not_solved", result$message)
  }
  result
}

# Why the players of a game cannot draw their choices independently; or NULL.
obstacle_to_mixing <- function(game) {
  if (!is.null(game[["shared"]]) || !is.null(game[["shared_equalities"]])) {
    "it has a shared constraint. A player's constraints may involve only its own variables"
  } else if (!is.null(game[["conditions"]])) {
    "it has blocks with no owner. Write what they are set to into the costs"
  } else if (has_stages(game)) {
    "it has two stages"
  } else if (is_table(game)) {
    "it is a table, whose variables are probabilities already. Use gne_solve()"
  }
}

# What gne_solve() adds to its message when it finds no pure equilibrium.
advice_on_mixing <- function(solution) {
  game <- solution$game
  may_exist <- solution$status %in% c("not_equilibrium", "no_equilibrium", "stalled")
  if (may_exist && length(game$dims) > 1 && is.null(obstacle_to_mixing(game))) {
    has_own_rows <- !is.null(c(game[["constraints"]], game[["equalities"]]))
    paste0(
      if (has_own_rows) " If no player's constraints involve a rival,",
      " gne_mixed() may find an equilibrium in mixed strategies."
    )
  }
}

round_reporter <- function() {
  last <- seconds_now()
  function(state) {
    if (seconds_now() - last >= 5) {
      last <<- seconds_now()
      message(sprintf("Still mixing: round %d, largest relative gain %.2e", state[1], state[2]))
    }
  }
}

# `rows` has for each player a matrix of its choices, with their probabilities last.
strategy_frames <- function(game, rows) {
  names <- split(variable_names(game), variable_owners(game))
  frames <- lapply(seq_along(rows), function(i) {
    frame <- as.data.frame(rows[[i]])
    names(frame) <- rev(make.unique(rev(c(names[[i]], "probability"))))
    `row.names<-`(frame[do.call(order, unname(frame)), , drop = FALSE], NULL)
  })
  if (length(frames) > 0) stats::setNames(frames, names(game$dims)) else frames
}

mixing_message <- function(game, found, tol) {
  if (found$proved) {
    return(paste0("Proved: no player can gain more than ", signif(max(found$bound), 2), "."))
  }
  if (found$status == "solved") {
    open <- player_label(game, match(TRUE, found$bound > found$allowed))
    return(paste0("Not proved: no better reply was found, but the gain of ", open, " has no ",
                  "bound within `tol`. That needs recorded functions, and perhaps more `effort`."))
  }
  shares <- tol * found$gain / found$allowed
  worst <- which.max(shares)
  reached <- if (length(worst) == 1 && is.finite(shares[worst])) {
    paste0("; ", player_label(game, worst), " still gains ", signif(found$gain[worst], 3),
           ", so `tol = ", signif(1.2 * shares[worst], 2), "` would be met")
  }
  cause <- switch(
    found$status,
    unbounded = paste(player_label(game, found$player), "has no best reply that could be found"),
    infeasible = "no choices were found that meet the constraints",
    undefined = "the costs are not finite at any start tried",
    time_limit = paste0("`time_limit` was reached", reached),
    paste0("more choices no longer lowered the gain", reached)
  )
  paste0("Not solved (", found$status, "): ", cause, ".")
}

#' @rdname gne_mixed
#' @param x A `gne_mixed`.
#' @param digits Whole number: the significant digits to print.
#' @param rows Whole number, or `Inf`: the most choices to print for each player.
#' @export
print.gne_mixed <- function(x, digits = 5, rows = 6, ...) {
  x <- upgrade(x, "x")
  check_digits(digits)
  game <- x$game
  title <- paste0("Mixed equilibrium of ", game_title(length(game$dims), length(game$lower)), ".")
  print_wrapped(c(if (x$converged) title, x$message))
  for (i in shown_rows(length(x$strategies), 10)) {
    own <- x$strategies[[i]]
    cost <- format(without_rounding(x$costs, 1e-12)[[i]], digits = digits)
    writeLines(paste0("\nThe expected ", cost_word(game), " of ", player_label(game, i), " is ",
                      cost, ". It plays:"))
    likeliest <- sort(order(-own$probability)[shown_rows(nrow(own), rows)])
    print_columns(as.list(own[likeliest, ]), nrow(own), "choice", digits)
  }
  invisible(x)
}

# nolint start: object_name_linter. The generics fix these names.
#' @rdname gne_mixed
#' @param row.names Character vector of row names, or `NULL`.
#' @param optional Not used.
#' @export
as.data.frame.gne_mixed <- function(x, row.names = NULL, optional = FALSE, ...) {
  x <- upgrade(x, "x")
  long <- function(own, player) {
    values <- own[-length(own)]
    data.frame(
      player = player,
      choice = rep(seq_len(nrow(own)), each = length(values)),
      variable = names(values),
      value = c(t(values)),
      probability = rep(own$probability, each = length(values))
    )
  }
  parts <- Map(long, x$strategies, player_ids(x$game)[seq_along(x$strategies)])
  with_row_names(do.call(rbind, c(unname(parts), list(data.frame()))), row.names)
}

#' @rdname gne_mixed
#' @exportS3Method generics::tidy
tidy.gne_mixed <- function(x, ...) as.data.frame(x)

#' @rdname gne_mixed
#' @exportS3Method generics::glance
glance.gne_mixed <- function(x, ...) {
  x <- upgrade(x, "x")
  fields_table(x, c("converged", "proved", "status", "rounds"), gain = max(x$gain))
}
# nolint end

# For each of the first variables, the steps of its distribution function.
distribution_steps <- function(x) {
  table <- as.data.frame(x)
  if (nrow(table) == 0) {
    stop_input("`x` has no strategies to plot.")
  }
  shown <- utils::head(unique(table$variable), length(plot_colours))
  ends <- grDevices::extendrange(table$value[table$variable %in% shown])
  lapply(stats::setNames(nm = shown), function(variable) {
    own <- table[table$variable == variable, ]
    own <- own[order(own$value), ]
    data.frame(
      variable = variable,
      player = own$player[1],
      value = c(ends[1], own$value, ends[2]),
      cumulative = c(0, cumsum(own$probability), 1)
    )
  })
}

#' @rdname gne_mixed
#' @param ... Must be empty for `gne_mixed()`. For `plot()`, graphical arguments such as `main`.
#' @export
plot.gne_mixed <- function(x, ...) {
  steps <- distribution_steps(x)
  frame <- list(x = range(steps[[1]]$value), y = 0:1, xlab = "Choice")
  open_plot(c(frame, ylab = "Probability of at most that"), ...)
  styles <- seq_along(steps)
  for (k in styles) {
    graphics::lines(steps[[k]][c("value", "cumulative")], type = "s", col = plot_colours[k],
                    lty = k, lwd = 2)
  }
  players <- vapply(steps, function(own) as.character(own$player[1]), "")
  is_named <- !is.null(names(x$game$dims)) && !anyDuplicated(players)
  legend_above(if (is_named) players else names(steps), col = plot_colours[styles], lty = styles,
               lwd = 2)
  invisible(as.data.frame(x))
}
