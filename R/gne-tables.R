# The data frames behind the printed forms. None of them calls the user's functions.

player_ids <- function(game) {
  if (is.null(names(game$dims))) seq_along(game$dims) else names(game$dims)
}

# NA for a variable with no owner.
variable_owners <- function(game) {
  if (is.null(game[["owners"]])) rep.int(seq_along(game$dims), game$dims) else game$owners
}

cost_word <- function(game) if (game$maximize) "payoff" else "cost"

strategy_table <- function(solution) {
  game <- solution$game
  x <- unname(solution$x)
  owners <- variable_owners(game)
  side <- (x == game$lower) + 2L * (x == game$upper)
  columns <- list(
    value = x,
    bound = c(NA, "lower", "upper", "fixed")[side + 1L],
    price = unname(solution$multipliers$lower + solution$multipliers$upper),
    cost = unname(solution$costs)[owners]
  )
  entries <- variable_entries(names(solution$x), player_ids(game)[owners], game[["vars"]])
  unique_table(c(entries, columns))
}

# Every equality, every inequality that has a price, and each bound that holds a continuous value.
binding_table <- function(solution) {
  game <- solution$game
  block <- function(kind, owners, index, binds) {
    binds <- which(binds)
    prices <- solution$multipliers[[kind]]
    labels <- if (kind %in% constraint_roles) row_labels(prices)
    list(
      kind = rep.int(kind, length(binds)),
      owner = owners[binds],
      index = index[binds],
      price = as.double(unlist(prices, use.names = FALSE))[binds],
      name = as.character(labels)[binds]
    )
  }
  constraint_block <- function(kind) {
    prices <- solution$multipliers[[kind]]
    counts <- if (is.list(prices)) lengths(prices, use.names = FALSE) else length(prices)
    owners <- rep.int(if (is.list(prices)) seq_along(prices) else NA_integer_, counts)
    binds <- unlist(prices, use.names = FALSE) > 0 | endsWith(kind, "equalities")
    block(kind, owners, sequence(counts), binds)
  }
  x <- replace(unname(solution$x), game[["integer"]], NA)
  owners <- variable_owners(game)
  # A fixed variable is on both bounds, and is listed under the one that has its price.
  is_upper <- x == game$upper & (x != game$lower | unname(solution$multipliers$upper) > 0)
  blocks <- c(
    lapply(c("shared", "shared_equalities", "constraints", "equalities"), constraint_block),
    list(
      block("lower", owners, seq_along(x), x == game$lower & !is_upper),
      block("upper", owners, seq_along(x), is_upper)
    )
  )
  columns <- do.call(Map, c(list(c), blocks))
  list2DF(list(
    kind = columns$kind,
    player = player_ids(game)[columns$owner],
    index = columns$index,
    price = columns$price,
    name = columns$name
  ))
}

# The names of one kind of multipliers, all players' in turn, with NA for none; or NULL.
row_labels <- function(prices) {
  labels <- names(if (is.list(prices)) unlist(unname(prices)) else prices)
  if (!is.null(labels)) replace(labels, !nzchar(labels), NA)
}

# Numbers of very different sizes share a column, so each is formatted alone.
format_each <- function(values, digits) {
  vapply(values, format, "", digits = digits, USE.NAMES = FALSE)
}

# Entries that are lost in the rounding of the largest become 0.
without_rounding <- function(x) {
  replace(x, which(abs(x) < 1e-14 * max(0, abs(x[is.finite(x)]))), 0)
}

# The positions of the rows to print, out of `total`.
shown_rows <- function(total, rows) {
  seq_len(min(total, check_number(rows, "rows", 0, Inf, whole = TRUE)))
}

check_digits <- function(digits) check_number(digits, "digits", 1, 22, whole = TRUE)

# `columns` is a named list that holds the first rows of a table of `total` things called `noun`.
print_columns <- function(columns, total, noun, digits) {
  cells <- Map(
    function(heading, column) {
      text <- if (is.double(column)) format_each(column, digits) else as.character(column)
      text <- encodeString(replace(text, is.na(text), ""))
      format(
        c(heading, text),
        justify = if (is.numeric(column) && heading != "player") "right" else "left"
      )
    },
    names(columns),
    columns
  )
  shown <- length(columns[[1]])
  if (shown > 0) {
    writeLines(trimws(do.call(paste, c("", unname(cells), sep = "  ")), "right"))
  }
  if (total > shown) {
    writeLines(paste("  ... and", counted(total - shown, paste("more", noun))))
  }
}

# One line for each of `players`, with the first few of its entries of the named vector `x`.
strategy_lines <- function(x, game, players, digits) {
  owners <- variable_owners(game)
  shown <- which(owners <= max(0, players))
  vapply(split(shown, owners[shown]), entries_line, "", x, digits, USE.NAMES = FALSE)
}

entries_line <- function(positions, x, digits, most = 3) {
  size <- length(positions)
  shown <- x[positions[seq_len(if (size > most + 1) most else size)]]
  text <- format_each(shown, digits)
  text <- toString(if (is.null(names(shown))) text else paste(names(shown), "=", text))
  rest <- size - length(shown)
  if (rest > 0) paste(text, "and", format(rest, big.mark = ","), "more") else text
}

# A row for each of the named `quantities`, which are blocks or outputs.
print_quantities <- function(quantities, heading, noun, digits, rows) {
  if (length(quantities) == 0) {
    return(invisible())
  }
  line <- function(values) {
    labels <- if (is.array(values)) cell_names(values) else names(values)
    if (length(dim(values)) > 1 && !is.null(labels)) {
      labels <- paste0("[", labels, "]")
    }
    entries_line(seq_along(values), stats::setNames(as.vector(values), labels), digits)
  }
  shown <- quantities[shown_rows(length(quantities), rows)]
  columns <- list(names(shown), vapply(shown, line, "", USE.NAMES = FALSE))
  writeLines(paste0("\n", heading, ":"))
  print_columns(stats::setNames(columns, c(noun, "value")), length(quantities), noun, digits)
}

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
