# A calibration as a linear regression, from which its standard errors come.

# Beyond this many, J'J is kept sparse.
max_dense_information <- 500
max_jacobian_entries <- 2e7

# The fit as a linear regression on its Jacobian, with what is needed to fit it again.
linear_model <- function(fit) {
  fit <- check_calibration(fit, "object")
  if (anyNA(rbind(fit$fitted)[!is.na(rbind(fit$observed))])) {
    stop_input("`object` has no fitted values: its status is \"", fit$status, "\".")
  }
  game <- fit$game
  check_game(game)
  positions <- select_parameters(game$params, names(fit$coefficients), "object")
  seen <- list(data = rbind(fit$observed), weights = rbind(fit[["weights"]]))
  seen$outputs <- observed_outputs(fit)
  model <- list(
    fit = fit,
    free = c(list(positions = positions, from = fit$coefficients), fit[c("lower", "upper")]),
    seen = seen,
    cases = given_cases(game, fit[["given"]]),
    starts = t(rbind(fit$fitted)[, seq_along(game$lower), drop = FALSE]),
    is_fixed = fit$lower == fit$upper,
    is_on_bound = fit$coefficients == fit$lower | fit$coefficients == fit$upper,
    deviance = fit$deviance
  )
  if (!"given" %in% names(fit) && is.null(fit$solution)) {
    return(c(model, unknown_covariance(fit)))
  }
  is_regular <- !is.null(fit[["information"]]) && isTRUE(all(fit$identified))
  jacobian <- if (is_regular) root_of_information(fit$information) else fit_jacobian(model)
  is_unknown <- !model$is_fixed & (fit$identified %in% FALSE | jacobian$is_missing)
  model <- c(model, covariance_of(jacobian, model, is_unknown))
  labels <- names(fit$coefficients)
  model$notes <- c(
    if (!fit$converged) paste0("The search did not converge (", fit$status, ")."),
    if (model$df <= 0) "There are no more observations than parameters.",
    note_on("A bound holds", labels[model$is_on_bound & !model$is_fixed]),
    note_on("The data do not identify", labels[is_unknown]),
    note_on("The fit has a kink in", labels[jacobian$is_one_sided & !model$is_fixed])
  )
  model
}

# Version 1.0.0 did not keep `given`, without which the equilibria cannot be differentiated.
unknown_covariance <- function(fit) {
  errors <- fit$coefficients * NA
  list(
    df = fit$df.residual,
    sigma = residual_error(fit$deviance, fit$df.residual),
    covariance = function(which) outer(errors, errors[which]),
    least_errors = errors,
    notes = "The fit was saved without its `given`; run gne_calibrate() again."
  )
}

residual_error <- function(deviance, df) if (df > 0) sqrt(deviance / df) else NaN

# Parameters that the data cannot tell apart use fewer degrees of freedom than their number. A large
# fit leaves that count to df.residual(), since it needs the whole Jacobian.
with_degrees_by_rank <- function(fit) {
  if (any(fit$identified %in% FALSE) && length(fit$coefficients) <= max_dense_information) {
    fit$df.residual <- linear_model(fit)$df
  }
  fit
}

note_on <- function(opening, labels) {
  if (length(labels) > 0) paste0(opening, " ", listing(labels), ".")
}

# The entries that are not zero of the Jacobian of the weighted fitted values, in `rows`, `columns`
# and `values`; and for each parameter whether some derivative `is_missing` or `is_one_sided`.
fit_jacobian <- function(model) {
  game <- model$fit$game
  positions <- model$free$positions
  weights <- pooled(model$seen, model$cases)$weights
  quantities <- fit_quantities(game, model$seen, c(positions, model$cases$positions))
  chunks <- consecutive_chunks(length(positions), max(1, 4e6 %/% nrow(weights)))
  is_missing <- is_one_sided <- logical(length(positions))
  parts <- list()
  entries <- 0
  for (case in seq_len(ncol(weights))) {
    solution <- model$fit$solution
    if (is.null(solution)) {
      params <- with_numbers(game$params, model$cases$positions, model$cases$values[, case])
      solution <- solve_quietly(game, model$starts[, case], params, effort = 0)
    }
    rows <- which(weights[, case] > 0)
    for (chunk in chunks) {
      found <- sensitivities(solution, positions[chunk], quantities, effort = 0)
      block <- found$derivatives[rows, , drop = FALSE] * sqrt(weights[rows, case])
      is_missing[chunk] <- is_missing[chunk] | is.na(colSums(block))
      is_one_sided[chunk] <- is_one_sided[chunk] | found$one_sided
      at <- which(block != 0, arr.ind = TRUE)
      entries <- entries + nrow(at)
      if (entries > max_jacobian_entries) {
        stop_input("The fit's Jacobian is past the limit of 20 million entries that are not zero.")
      }
      row <- rows[at[, 1]] + (case - 1) * nrow(weights)
      parts[[length(parts) + 1]] <- cbind(row, chunk[at[, 2]], block[at])
    }
  }
  all <- do.call(rbind, parts)
  rows <- match(all[, 1], unique(all[, 1]))
  list(
    rows = rows,
    columns = all[, 2],
    values = all[, 3],
    is_missing = is_missing,
    is_one_sided = is_one_sided
  )
}

# In the same form, a square matrix with the same J'J as the Jacobian, which the search has left.
root_of_information <- function(information) {
  scale <- pmax(sqrt(diag(information)), .Machine$double.xmin^0.25)
  parts <- eigen(information / outer(scale, scale), symmetric = TRUE)
  root <- sqrt(pmax(parts$values, 0)) * t(parts$vectors * scale)
  none <- logical(length(scale))
  list(
    rows = c(row(root)),
    columns = c(col(root)),
    values = c(root),
    is_missing = none,
    is_one_sided = none
  )
}

# The function `covariance()` gives some columns of it. `least_errors` are the standard errors that
# each parameter would have if all the others were known. `df` are the observations less the rank.
covariance_of <- function(jacobian, model, is_unknown) {
  size <- length(is_unknown)
  norms <- sqrt(as.vector(rowsum(c(jacobian$values^2, numeric(size)), c(jacobian$columns, 1:size))))
  scale <- ifelse(model$is_fixed | norms == 0, 0, 1 / norms)
  is_unknown <- is_unknown | (!model$is_fixed & norms == 0)
  values <- jacobian$values * scale[jacobian$columns]
  # A ridge gets past what is not identified, and leaves the variance of the rest as it is.
  ridge <- ifelse(scale == 0, 1, if (any(is_unknown) || !model$fit$converged) 1e-11 else 1e-15)
  shape <- c(max(1, jacobian$rows), size)
  if (size <= max_dense_information) {
    scaled <- matrix(0, shape[1], size)
    scaled[cbind(jacobian$rows, jacobian$columns)] <- values
    inverse <- chol2inv(qr.R(qr(rbind(scaled, diag(sqrt(ridge), size)), tol = 0)))
    columns_of_inverse <- function(which) inverse[, which, drop = FALSE]
  } else {
    if (!requireNamespace("Matrix", quietly = TRUE)) {
      stop_input("Standard errors of over 500 parameters need the package Matrix.")
    }
    scaled <- Matrix::sparseMatrix(jacobian$rows, jacobian$columns, x = values, dims = shape)
    information <- Matrix::crossprod(scaled) + Matrix::Diagonal(x = ridge)
    factor <- Matrix::Cholesky(Matrix::forceSymmetric(information))
    columns_of_inverse <- function(which) {
      units <- Matrix::sparseMatrix(which, seq_along(which), x = 1, dims = c(size, length(which)))
      Matrix::as.matrix(Matrix::solve(factor, units))
    }
  }
  # Each direction that the data do not see adds 1 / ridge to the trace of the inverse.
  doubtful <- which(is_unknown & scale > 0)
  unseen <- vapply(consecutive_chunks(length(doubtful), max_dense_information), function(chunk) {
    which <- doubtful[chunk]
    sum(ridge[which] * columns_of_inverse(which)[cbind(which, seq_along(which))])
  }, 0)
  rank <- sum(scale > 0 | (jacobian$is_missing & !model$is_fixed)) - round(sum(unseen))
  df <- model$fit$nobs - as.integer(rank)
  sigma <- residual_error(model$deviance, df)
  scale <- stats::setNames(replace(sigma * scale, is_unknown, NA), names(model$free$from))
  list(
    df = df,
    sigma = sigma,
    covariance = function(which) outer(scale, scale[which]) * columns_of_inverse(which),
    least_errors = scale
  )
}

# NA for those not `wanted`.
standard_errors <- function(model, wanted = seq_along(model$least_errors)) {
  errors <- model$least_errors * NA
  for (chunk in consecutive_chunks(length(wanted), max_dense_information)) {
    which <- wanted[chunk]
    errors[which] <- sqrt(model$covariance(which)[cbind(which, seq_along(which))])
  }
  errors
}

# Refuses a calibration, the argument `name`, whose fields were edited and no longer fit together.
whole_calibration <- function(fit, name) {
  count <- length(fit[["coefficients"]])
  shape <- function(table) if (is.numeric(table)) dim(rbind(table))
  data <- shape(fit[["observed"]])
  has_data_shape <- function(table) !is.null(data) && identical(shape(table), data)
  for_each_number <- function(values, is_type) is_type(values) && length(values) == count
  game <- if (inherits(fit[["game"]], "gne_game")) fit$game
  is_whole <- c(
    game = is.list(game),
    coefficients = is.numeric(fit[["coefficients"]]) && !is.null(names(fit$coefficients)),
    vapply(fit[c("lower", "upper")], for_each_number, NA, is.numeric),
    identified = for_each_number(fit[["identified"]], is.logical),
    observed = isTRUE(data[2] >= length(game$lower)) && !is.null(colnames(rbind(fit$observed))),
    fitted = has_data_shape(fit[["fitted"]]),
    weights = is.null(fit[["weights"]]) || has_data_shape(fit$weights),
    given = is.null(fit[["given"]]) || (is.matrix(fit$given) && isTRUE(nrow(fit$given) == data[1])),
    information = length(fit[["information"]]) %in% c(0, count^2),
    converged = isTRUE(fit[["converged"]]) || isFALSE(fit[["converged"]]),
    vapply(fit[c("status", "message")], is.character, NA),
    vapply(fit[c("deviance", "df.residual", "nobs", "rmse", "iterations")], is.numeric, NA)
  )
  if (!all(is_whole)) {
    stop_damaged(name, "some of its fields are not as gne_calibrate() left them.")
  }
  fit
}
