refused <- function(code, naming) {
  expect_error(suppressMessages(code), naming, class = "gne_ambiguous_error")
}
answer <- function(game, ...) unname(suppressMessages(gne_solve(game, ...))$x)

# Price takers: a plant with a unit cost of `unit` makes 40 - unit, and the price is 40.
plant_game <- function(by_firm, firm = c("west", "east", "west")) {
  gne_game(
    vars = list(q = gne_var(3, firm, 0, 100), price = gne_var()),
    costs = function(x) by_firm((x$price - c(10, 20, 30)) * x$q - x$q^2 / 2, firm),
    conditions = function(x) list(price = sum(x$q) - (100 - x$price)),
    maximize = TRUE
  )
}

test_that("costs that were sorted and then lost their labels are refused", {
  slips <- list(
    function(v, firm) as.numeric(tapply(v, firm, sum)),
    function(v, firm) -as.vector(tapply(-v, firm, sum)) - c(1, 2),
    function(v, firm) c(rowsum(v, firm)),
    function(v, firm) unname(rowsum(v, toupper(firm))[, 1]),
    function(v, firm) unname(sapply(split(v, firm), sum)),
    function(v, firm) unlist(lapply(split(v, firm), sum), use.names = FALSE),
    function(v, firm) vapply(sort(unique(firm)), \(f) sum(v[firm == f]), 0, USE.NAMES = FALSE),
    function(v, firm) stats::setNames(as.double(tapply(v, firm, sum)), unique(firm)),
    function(v, firm) stats::aggregate(v, list(firm = firm), sum)$x,
    function(v, firm) as.numeric(stats::xtabs(v ~ firm))
  )
  for (slip in slips) refused(plant_game(slip), "in the order `east`, `west`")
  refused(plant_game(slips[[1]], c(20, 3, 20)), "in the order `3`, `20`")
  by_matrix <- function(v, firm) as.numeric(v %*% stats::model.matrix(~ firm - 1))
  refused(plant_game(by_matrix), "in the order `east`, `west`")
  by_hand <- function(v, firm) c(v[[2]], v[[1]] + v[[3]])
  refused(plant_game(by_hand), "alphabetical order")

  firm <- factor(c("west", "east"))
  cournot <- function(...) gne_game(vars = list(q = gne_var(2, firm, 0)), maximize = TRUE, ...)
  by_firm <- function(q) tapply(q * (9 - sum(q)), firm, sum)
  by_code <- function(x) vapply(1:2, function(k) x$q[as.integer(firm) == k] * (9 - sum(x$q)), 0)
  refused(cournot(costs = by_code), "alphabetical order")
  refused(cournot(costs = function(x) base::as.double(by_firm(x$q))), "order `east`, `west`")
  refused(cournot(cost = function(x, i) by_firm(x$q)[[match(i, firm)]]), "player's number")
})

test_that("costs that are in order, or keep their labels, are accepted", {
  for (by_firm in list(
    function(v, firm) tapply(v, firm, sum),
    function(v, firm) sapply(split(v, firm), sum) - 1,
    function(v, firm) as.numeric(tapply(v, firm, sum)[unique(firm)]),
    function(v, firm) as.numeric(tapply(v, firm, sum))[2:1],
    function(v, firm) rev(as.numeric(tapply(v, firm, sum))),
    function(v, firm) as.numeric(tapply(v, factor(firm, unique(firm)), sum)),
    function(v, firm) c(rowsum(v, firm, reorder = FALSE)),
    function(v, firm) c(east = v[2], west = v[1] + v[3]),
    function(v, firm) c(west = v[1] + v[3], east = v[2])[c("east", "west")]
  )) {
    expect_equal(answer(plant_game(by_firm)), c(30, 20, 10, 40))
  }
  large <- plant_game(function(v, firm) tapply(v, firm, sum), c(2e5, 1e5, 2e5))
  expect_equal(answer(large), c(30, 20, 10, 40))
})

test_that("labels that arithmetic hands on in another order are refused", {
  rival <- c("b", "a")
  bertrand <- function(profits) {
    gne_game(vars = list(p = gne_var(rev(rival), rev(rival), 0)), costs = profits, maximize = TRUE)
  }
  profit <- function(other, own) (other / 2 + 10 - own) * (own - c(1, 3))
  refused(bertrand(function(x) profit(rev(x$p), x$p)), "unname")
  refused(bertrand(function(x) profit(x$p[rival], unname(x$p))), "unname")
  refused(bertrand(function(x) sapply(1:2, function(k) x$p[3 - k] * x$p[k] - x$p[k]^2)), "unname")
  for (profits in list(
    function(x) unname(profit(rev(x$p), x$p)),
    function(x) (10 - x$p + x$p[rival] / 2) * (x$p - c(1, 3)),
    function(x) rev((10 - x$p + rev(x$p) / 2) * (x$p - c(1, 3)))
  )) {
    expect_equal(answer(bertrand(profits)), c(7.6, 8.4))
  }
  market <- function(excess) {
    gne_game(vars = list(p = gne_var(c("tea", "coffee"), lower = 0)),
             conditions = function(x) list(p = excess(x$p)))
  }
  refused(market(function(p) -p[2:1] / 2 + p - c(10, -8)), "entries of `p`")
  refused(market(function(p) c(tapply(p, names(p), sum)) - p), "order `coffee`, `tea`")
  expect_equal(answer(market(function(p) p - rev(p) / 2 - c(10, -8))), c(10, 0))
})

test_that("labelled values are not picked or paired by position", {
  zone <- factor(c("south", "north", "south"))
  zonal <- function(price_of) {
    gne_game(
      vars = list(q = gne_var(3, c("a", "b", "c"), 0), price = gne_var(unique(zone))),
      costs = function(x) unname(x$q^2 / 2 - price_of(x$price) * x$q),
      conditions = function(x) list(price = c(x$q[1] + x$q[3], x$q[2]) - c(90, 20) + x$price)
    )
  }
  refused(zonal(function(price) price[zone]), "factor `zone`")
  refused(zonal(function(price) cbind(price, 0)[zone, 1]), "factor `zone`")
  refused(zonal(function(price) sapply(1:3, function(k) price[[zone[k]]])), "factor")
  markup <- data.frame(rate = 1:2, row.names = c("south", "north"))
  refused(zonal(function(price) markup[zone, "rate"] * price[paste(zone)]), "factor `zone`")
  expect_equal(answer(zonal(function(price) price[as.character(zone)])), c(30, 10, 30, 30, 10))

  unit <- c(south = 2, north = 1)
  firms <- data.frame(name = names(unit), unit = unit, row.names = NULL)
  duopoly <- function(...) gne_game(c(north = 1, south = 1), ...)
  refused(duopoly(function(x, i) x[i] * (unit[i] + sum(x) - 10)), "number `i`")
  refused(duopoly(function(x, i) x[i] * (firms$unit[i] + sum(x) - 10)), "number `i`")
  refused(duopoly(costs = function(x) x * (firms$unit + sum(x) - 10)), "order `south`, `north`")
  by_name <- function(x, i) x[i] * (unit[[c("north", "south")[i]]] + sum(x) - 10)
  expect_equal(answer(duopoly(by_name)), c(10, 7) / 3)
})

test_that("an entry that is missing is refused, unless it is optional", {
  capped <- function(shared, ...) {
    gne_game(c(1, 1), function(x, i, p) x[i] * (i + sum(x) - 12), lower = 0, shared = shared,
             params = list(cap = 5, grid = list(limit = 5), ...))
  }
  lines <- data.frame(limit = 5)
  refused(capped(function(x, p) sum(x) - p$capacity), "`capacity` of a list that has only `cap`")
  refused(capped(function(x, p) c(x[1] - 9, sum(x) - p[["Cap"]])), "`Cap`")
  refused(capped(function(x, p) sum(x) - min(9, p$grid$cap)), "only `limit`")
  refused(capped(function(x, p) sum(x) - c(9, lines$limits)), "`limits`")
  refused(capped(function(x, p) sum(x) - unlist(p["quota"])), "`quota`")
  refused(capped(function(x, p) sum(x) - list2env(p, parent = emptyenv())$quota), "`quota`")
  for (shared in list(
    function(x, p) sum(x) - if (is.null(p$quota)) p$cap else p$quota,
    function(x, p) c(sum(x) - p$ca, if (length(p$more) > 0) x - p$more),
    function(x, p) sum(x) - if (p$cap > 0) p$cap else p$absent,
    function(x, p) {
      rows <- list(first = -1)
      rows$more <- c(rows$more, sum(x) - p$cap)
      unlist(rows)
    }
  )) {
    expect_equal(answer(capped(shared)), c(3, 2))
  }
  expect_equal(answer(capped(function(x, p) if (p$on) sum(x) - p$cap, on = FALSE)), c(4, 3))
  later <- capped(function(x, p) if (p$on) sum(x) - p$quota, on = FALSE)
  refused(gne_solve(later, params = list(on = TRUE)), "`quota`")

  # Only one of many players has a cap.
  firms <- replace(rep(list(list(unit = 1)), 300), 150, list(list(unit = 1, cap = 0.5)))
  game <- gne_game(rep(1, 300), costs = function(x) (x - 1)^2,
                   constraints = function(x, i) x[i] - firms[[i]]$cap)
  expect_equal(answer(game)[149:150], c(1, 0.5))
})

test_that("a player is not compared with what it can never be", {
  by_number <- function(limits) {
    gne_game(c(north = 1, south = 1), function(x, i) x[i] * (sum(x) - 9), constraints = limits)
  }
  by_name <- function(limits, owner = c("north", "south")) {
    gne_game(vars = list(q = gne_var(2, owner)), costs = function(x) x$q * (sum(x$q) - 9),
             constraints = function(x, i) limits(x$q, i))
  }
  owner <- factor(c("north", "south"))
  refused(by_number(function(x, i) if (i == "north") x[1] - 1 else x[2] - 9), "its number")
  refused(by_number(function(x, i) if (i %in% "north") x[1] - 1), "its number")
  refused(by_number(function(x, i) x[owner == i] - c(1, 9)[i]), "its number")
  refused(by_number(function(x, i) switch(i, south = x[2] - 9, north = x[1] - 1)), "its number")
  refused(by_number(function(x, i) x[names(x) == "north"] - 1), "have none")
  refused(by_name(function(q, i) if (i == 1) q[1] - 1), "its name")
  refused(by_name(function(q, i) if (i != "North") q[2] - 9 else q[1] - 1), "spelt `north`")
  refused(by_name(function(q, i) if (identical(i, "nroth")) q[1] - 1), "`nroth`")
  refused(by_name(function(q, i) q[i] - 1), "without labels")
  refused(by_name(function(q, i) q[c(1e5, 2e5) == i] - 1, c(1e5, 2e5)), "as.numeric")
  for (game in list(
    by_number(function(x, i) switch(i, north = x[1] - 1, south = NULL)),
    by_name(function(q, i) if (i %in% c("north", "east")) q[1] - 1),
    by_name(function(q, i) if (i == 7) q[1] - 1, c(7, 3))
  )) {
    expect_equal(answer(game), c(1, 4))
  }
})
