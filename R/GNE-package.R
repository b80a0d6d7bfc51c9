#' @keywords internal
#' @aliases GNE-package
#' @useDynLib GNE, .registration = TRUE, .fixes = "C_"
#' @importFrom Rcpp evalCpp
"_PACKAGE"
