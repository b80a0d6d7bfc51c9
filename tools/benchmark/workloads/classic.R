# Jobs for the classic interface, which run on this package and on GNE 0.99-6 alike.

published_tables <- function() utils::read.csv("inst/extdata/published-tables.csv")

# The costs are (x1 - 2)^2 (x2 - 4)^4 and (x2 - 3)^2 x1^4: each is a^2 b^4.
four_equilibria_callbacks <- function() {
  own_root <- c(2, 3)
  rival_root <- c(4, 0)
  list(
    dimx = c(1, 1),
    dimlam = c(1, 1),
    grobj = function(z, i, j) {
      a <- z[i] - own_root[i]
      b <- z[3 - i] - rival_root[i]
      if (j == i) 2 * a * b^4 else 4 * a^2 * b^3
    },
    heobj = function(z, i, j, k) {
      a <- z[i] - own_root[i]
      b <- z[3 - i] - rival_root[i]
      if (j != k) 8 * a * b^3 else if (j == i) 2 * b^4 else 12 * a^2 * b^2
    },
    constr = function(z, i) i * z[1] + z[2] - i,
    grconstr = function(z, i, j) if (j == 1) as.double(i) else 1,
    heconstr = function(z, i, j, k) 0
  )
}

complementarity_arguments <- function(family) {
  parts <- mget(paste0(c("phi", "GrAphi", "GrBphi"), family), asNamespace("GNE"))
  if (family == "Man") {
    cube <- function(t) t^3
    cube_slope <- function(t) 3 * t^2
    parts <- lapply(parts, function(part) function(a, b) part(a, b, cube, cube_slope))
  }
  names(parts) <- c("compl", "gcompla", "gcomplb")
  c(parts, if (family == "KK") list(argcompl = 1.5))
}

cournot_callbacks <- function(firms) {
  market <- cournot(firms)
  unit <- market$unit
  exponent <- market$exponent
  price <- market$price
  outputs <- seq_len(firms)
  list(
    dimx = rep(1, firms),
    dimlam = rep(1, firms),
    grobj = function(z, i, j) {
      supply <- sum(z[outputs])
      now <- price(supply)
      (j == i) * (unit[i] + z[i] - now) - z[i] * exponent * now / supply
    },
    heobj = function(z, i, j, k) {
      supply <- sum(z[outputs])
      fall <- -exponent * price(supply) / supply
      (j == i && k == i) + fall * ((j == i) + (k == i) + (exponent - 1) * z[i] / supply)
    },
    constr = function(z, i) -z[i],
    grconstr = function(z, i, j) -as.double(j == i),
    heconstr = function(z, i, j, k) 0
  )
}

# Krawczyk and Uryasev (2000).
river_callbacks <- function() {
  margin <- 3 - c(0.10, 0.12, 0.15)
  crowding <- c(0.01, 0.05, 0.01)
  pollution <- rbind(c(3.25, 1.25, 4.125), c(2.2915, 1.5625, 2.8125))
  list(
    dimx = c(1, 1, 1),
    obj = function(z, i) z[i] * (crowding[i] * z[i] + sum(z[1:3]) / 100 - margin[i]),
    grobj = function(z, i, j) {
      z[i] / 100 + (j == i) * (2 * crowding[i] * z[i] + sum(z[1:3]) / 100 - margin[i])
    },
    heobj = function(z, i, j, k) ((j == i) + (k == i)) / 100 + 2 * crowding[i] * (j == i && k == i),
    joint = function(z) drop(pollution %*% z[1:3]) - 100,
    jacjoint = function(z) pollution
  )
}

# Each job returns the error of its answer. Every argument of a solver passes through `wrap`.
classic_jobs <- function(wrap = identity) {
  solver_call <- function(solver, ...) {
    arguments <- lapply(c(...), wrap)
    function() do.call(solver, arguments)
  }
  published <- published_tables()
  game <- four_equilibria_callbacks()
  families <- sapply(unique(published$phi), complementarity_arguments, simplify = FALSE)
  runs <- lapply(split(published, seq_len(nrow(published))), function(row) {
    solver_call(GNE.nseq, game, families[[row$phi]], row[c("method", "global")], list(
      init = c(row$start_x1, row$start_x2, 1, 1),
      control = list(maxit = if (row$phi == "Man") 200 else 100)
    ))
  })
  oligopoly <- function(solver, firms, duals, more = NULL) {
    market <- cournot(firms)
    run <- solver_call(solver, list(init = c(market$start, duals)), cournot_callbacks(firms), more)
    function() market$error(run()$par[seq_len(firms)])
  }
  river <- solver_call(GNE.fpeq, list(init = c(5, 5, 5)), river_callbacks())
  list(
    tables = function() {
      jacobians <- vapply(runs, function(run) run()$counts[[2]], 0)
      mean(jacobians[published$stable] != published$jaccall[published$stable])
    },
    nseq_5 = oligopoly(GNE.nseq, 5, rep(1, 5), families$FB),
    nseq_100 = oligopoly(GNE.nseq, 100, rep(1, 100), families$FB),
    ceq_5 = oligopoly(GNE.ceq, 5, rep(10, 10)),
    ceq_50 = oligopoly(GNE.ceq, 50, rep(10, 100)),
    fpeq_river = function() max(abs(river()$par - c(21.14480, 16.02785, 2.725963)))
  )
}
