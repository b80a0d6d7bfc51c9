# The data frames behind the printed forms. None of them calls the user's functions.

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
