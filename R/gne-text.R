# Wording that messages and printouts share.

counted <- function(count, noun) {
  paste(
    format(count, big.mark = ",", scientific = FALSE),
    if (count == 1) noun else paste0(noun, "s")
  )
}

# Users' text with any byte that is no character written out, so that R can print and search it.
readable <- function(text) iconv(enc2utf8(as.character(text)), "UTF-8", "UTF-8", "byte")

# Quotes a few names and counts the rest.
listing <- function(names, most = 8) {
  shown <- toString(paste0("`", readable(utils::head(names, most)), "`"))
  if (length(names) > most) paste(shown, "and", length(names) - most, "more") else shown
}

player_label <- function(game, player) {
  paste("player", if (is.null(names(game$dims))) player else names(game$dims)[player])
}

cost_word <- function(game) if (game$maximize) "payoff" else "cost"

game_size <- function(players, variables) {
  paste(counted(players, "player"), "and", counted(variables, "variable"))
}

# Such as "a game with 2 players and 3 variables".
game_title <- function(players, variables) {
  if (players == 0) {
    return(paste("a complementarity problem with", counted(variables, "variable")))
  }
  paste("a game with", game_size(players, variables))
}

first_few <- function(values, describe = identity, ..., most = 8) {
  rest <- length(values) - most
  c(
    describe(utils::head(values, most), ...),
    if (rest > 0) paste("and", format(rest, big.mark = ","), "more")
  )
}
