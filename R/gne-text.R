# Wording that messages and printouts share.

counted <- function(count, noun) {
  paste(
    format(count, big.mark = ",", scientific = FALSE),
    if (count == 1) noun else paste0(noun, "s")
  )
}

# Quotes a few names and counts the rest.
listing <- function(names, most = 8) {
  shown <- toString(paste0("`", utils::head(names, most), "`"))
  if (length(names) > most) paste(shown, "and", length(names) - most, "more") else shown
}

player_label <- function(game, player) {
  paste("player", if (is.null(names(game$dims))) player else names(game$dims)[player])
}

variable_names <- function(game) {
  if (is.null(game$variables)) paste0("x", seq_along(game$lower)) else game$variables
}
