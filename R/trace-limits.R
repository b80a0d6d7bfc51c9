# Finds a game that is past a limit of size before it is recorded, which takes many times the memory
# of a call on plain numbers.

# How many constraints the functions return at `x`, whose variables are by player. The count is
# exact only if it matters, which is when a sample of the players suggests that it passes `most`.
# A function that fails counts as none: the recording will tell why.
count_rows <- function(game, x, params, most) {
  roles <- constraint_roles[lengths(game[constraint_roles]) > 0]
  if (length(roles) == 0) {
    return(0)
  }
  game$params <- params
  x <- from_player_order(game, x)
  players <- length(game$dims)
  sampled <- spread_indices(players, 9)
  count <- function(role) {
    rows_of <- function(player) length(call_function(game, role, x, player))
    if (!role %in% player_roles) {
      return(rows_of(NULL))
    }
    if (mean(vapply(sampled, rows_of, 0)) * players <= most / 2) {
      return(0)
    }
    rows <- 0
    for (player in seq_len(players)) {
      rows <- rows + rows_of(player)
      if (rows > most) {
        break
      }
    }
    rows
  }
  tryCatch(
    suppressWarnings(suppressMessages(sum(vapply(roles, count, 0)))),
    error = function(e) if (is_time_limit(e)) stop(e) else 0
  )
}

stop_too_large <- function(reason) {
  classes <- c("gne_too_large_error", "gne_input_error", "gne_error", "error")
  error <- gne_condition(classes, "The game is too large: ", reason, ".")
  error$reason <- reason
  stop(error)
}
