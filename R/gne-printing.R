# Prints the first rows of tables, and the first entries of long vectors.

print_wrapped <- function(paragraphs, ...) writeLines(strwrap(paragraphs, getOption("width"), ...))

# Numbers of very different sizes share a column, so each is formatted alone.
format_each <- function(values, digits) {
  vapply(values, format, "", digits = digits, USE.NAMES = FALSE)
}

# Entries that are lost in the rounding of the largest, or of a `usual` size, become 0.
without_rounding <- function(x, part = 1e-14, usual = 0) {
  sizes <- abs(c(x, usual))
  replace(x, which(abs(x) < part * max(0, sizes[is.finite(sizes)])), 0)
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
