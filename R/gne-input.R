# The one way in for the numbers that users give: whatever holds them becomes plain R numbers, with
# their labels. gne-names.R then matches those labels.

# A vector, matrix or array with no class. What holds no numbers is returned as it is, for the
# caller to refuse. With `is_table`, a data frame stays one even if it has one row or one column.
as_input <- function(values, is_table = FALSE) {
  if (!is.object(values)) {
    return(if (is.list(values)) with_plain_integers(values) else values)
  }
  if (is.data.frame(values)) {
    values <- with_plain_integers(values)
    return(if (is_table || min(dim(values)) != 1) values else as.matrix(values))
  }
  without_class(matrix_entries(values))
}

without_class <- function(values) {
  if (!is.object(values) || !is.numeric(values) || isS4(values)) {
    return(values)
  }
  # A class may store something else than its numbers, so only its own method can tell them.
  if (inherits(values, "integer64")) {
    loadNamespace("bit64")
  }
  shape <- attributes(values)[intersect(c("dim", "dimnames", "names"), names(attributes(values)))]
  `attributes<-`(suppressWarnings(as.double(values)), shape)
}

# The 64-bit integers of databases are stored in the bits of doubles, and arithmetic with them
# rounds the other operand. This converts each that is in `values`, a list nested to any depth. One
# that a double cannot hold is an identifier, and is kept.
with_plain_integers <- function(values) {
  convert <- function(entry) {
    numbers <- as_input(entry)
    if (all(abs(numbers) < 2^53, na.rm = TRUE)) numbers else entry
  }
  is_found <- rapply(unclass(values), function(entry) TRUE, "integer64")
  if (any(is_found)) rapply(values, convert, "integer64", how = "replace") else values
}

# The names of a table's rows, or NULL where R has only counted them. The numbers that are left
# after rows were picked or sorted stay numbers.
row_names <- function(table) {
  if (!is.data.frame(table)) {
    return(if (length(dim(table)) > 1) rownames(table))
  }
  if (.row_names_info(table) > 0) attr(table, "row.names")
}
