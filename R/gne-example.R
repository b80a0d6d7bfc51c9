#' Example games
#'
#' Four small games from the literature and four applied ones, ready for [gne_solve()]. To see how
#' one is written, print its functions, as in `gne_example("duopoly")$cost`.
#'
#' @section From the literature:
#' \describe{
#'   \item{`"four_equilibria"`}{The game of Christophe Dutang's benchmark. The costs are
#'     \eqn{(x_1 - 2)^2 (x_2 - 4)^4} and \eqn{(x_2 - 3)^2 x_1^4}, under the players' own constraints
#'     \eqn{x_1 + x_2 \le 1} and \eqn{2 x_1 + x_2 \le 2}. The equilibria are (2, -2), (-2, 3),
#'     (0, 1) and (1, 0).}
#'   \item{`"facchinei"`}{Facchinei, Fischer and Piccialli (2007). The costs are
#'     \eqn{(x_1 - 1)^2} and \eqn{(x_2 - 1/2)^2}, under the shared \eqn{x_1 + x_2 \le 1}. Every
#'     \eqn{(a, 1 - a)} with \eqn{1/2 \le a \le 1} is an equilibrium; the variational one has
#'     \eqn{a = 3/4}.}
#'   \item{`"duopoly"`}{Krawczyk and Uryasev (2000). Two firms sell at the price
#'     `demand` \eqn{- x_1 - x_2} what costs them `unit` to make. Each makes 16/3.}
#'   \item{`"river_basin"`}{From the same paper. Three firms on a river share a pollution `limit` at
#'     each of two stations. The variational equilibrium is (21.145, 16.028, 2.726).}
#' }
#'
#' @section Applied, with invented figures:
#' \describe{
#'   \item{`"cournot"`}{Five firms with costs `unit` \eqn{x + x^2 / 2} face a demand of constant
#'     `elasticity`, whose price is `level` at a total of 30, and pay a `tax` on each unit.}
#'   \item{`"insurance"`}{Three insurers set premiums. Customers choose by a logit model with
#'     `appeal` and price `sensitivity`, and may stay uninsured. An insurer pays `claims` per
#'     policy, and its `capital` must cover `reserve` times the claims that it expects.}
#'   \item{`"power_market"`}{Coal, gas and hydro plants sell in four periods of a day at the price
#'     `demand` less `slope` times the total. They have `fuel` costs, capacities and `ramp` limits;
#'     hydro must use its `water`; and all share a `cap` on their `emission`.}
#'   \item{`"adoption"`}{Two firms choose how far to adopt a technology, from 0 to 1. Each has a
#'     `price` to pay, less a `subsidy`, and a `benefit` that grows with its rival's adoption. There
#'     are three equilibria: (0, 0), (1, 1) and one between.}
#' }
#'
#' @param name String: the name of a game, or `NULL` to list them.
#' @return A `gne_game`. With no name, a data frame with the `name` and `description` of each.
#' @examples
#' gne_example()
#' river <- gne_example("river_basin")
#' river
#' gne_solve(river)
#' gne_solve(river, params = list(limit1 = 80))
#' @export
gne_example <- function(name = NULL) {
  examples <- example_games()
  if (is.null(name)) {
    descriptions <- vapply(examples, `[[`, "", "description", USE.NAMES = FALSE)
    return(data.frame(name = names(examples), description = descriptions))
  }
  arguments <- examples[[check_choice(name, "name", names(examples))]][-1]
  # A saved game must not depend on this version's internals.
  for (role in intersect(names(arguments), game_roles)) {
    environment(arguments[[role]]) <- baseenv()
  }
  do.call(gne_game, arguments)
}

# For each game, a description and then the arguments of gne_game().
example_games <- function() c(literature_games(), applied_games())

literature_games <- function() {
  list(
    four_equilibria = list(
      description = "Two players with own constraints and four equilibria",
      dims = c(1, 1),
      costs = function(x) c((x[1] - 2)^2 * (x[2] - 4)^4, (x[2] - 3)^2 * x[1]^4),
      constraints = function(x, i) c(x[1] + x[2] - 1, 2 * x[1] + x[2] - 2)[i]
    ),
    facchinei = list(
      description = "One shared constraint and a segment of equilibria",
      dims = c(1, 1),
      cost = function(x, i) (x[i] - 1 / i)^2,
      shared = function(x) sum(x) - 1
    ),
    duopoly = list(
      description = "Two firms with linear demand",
      dims = c(1, 1),
      cost = function(x, i, p) x[i] * (p$unit[i] + sum(x) - p$demand),
      lower = 0,
      params = list(demand = 20, unit = c(4, 4))
    ),
    river_basin = list(
      description = "Three firms under two shared pollution limits",
      dims = c(1, 1, 1),
      costs = function(x, p) x * (p$unit + p$rising * x - (p$demand - p$slope * sum(x))),
      shared = function(x, p) drop(p$reach %*% (p$emission * x)) - p$limit,
      lower = 0,
      params = list(
        demand = 3,
        slope = 0.01,
        unit = c(0.1, 0.12, 0.15),
        rising = c(0.01, 0.05, 0.01),
        emission = c(0.5, 0.25, 0.75),
        reach = matrix(c(6.5, 4.583, 5, 6.25, 5.5, 3.75), 2),
        limit = c(100, 100)
      )
    )
  )
}

applied_games <- function() {
  plants <- c(coal = 4, gas = 4, hydro = 4)
  list(
    cournot = list(
      description = "Five taxed firms with a demand of constant elasticity",
      dims = rep(1, 5),
      costs = function(x, p) {
        price <- p$level * (sum(x) / 30)^(-1 / p$elasticity)
        x * (price - p$unit - p$tax) - x^2 / 2
      },
      lower = 0,
      params = list(level = 12, elasticity = 1.1, unit = c(2, 3, 5, 6, 8), tax = 0),
      maximize = TRUE
    ),
    insurance = list(
      description = "Three insurers with logit demand and solvency constraints",
      dims = c(mutual = 1, direct = 1, bank = 1),
      costs = function(x, p) {
        pull <- exp(p$appeal - p$sensitivity * x)
        (x - p$claims) * pull / (1 + sum(pull))
      },
      constraints = function(x, i, p) {
        pull <- exp(p$appeal - p$sensitivity * x)
        p$reserve * p$claims[i] * pull[i] / (1 + sum(pull)) - p$capital[i]
      },
      lower = 1,
      upper = 3,
      params = list(
        appeal = c(6.5, 6, 5.5),
        sensitivity = 4,
        claims = c(1.1, 1, 1.05),
        reserve = 0.5,
        capital = c(0.25, 0.1, 0.15)
      ),
      maximize = TRUE,
      variables = paste0("premium_", c("mutual", "direct", "bank"))
    ),
    power_market = list(
      description = "Three plants with ramps, a reservoir and an emissions cap",
      dims = plants,
      cost = function(x, i, p) {
        output <- matrix(x, 4)
        sum(output[, i] * (p$demand - p$slope * rowSums(output) - p$fuel[i]))
      },
      constraints = function(x, i, p) {
        change <- diff(matrix(x, 4)[, i])
        c(change, -change) - p$ramp[i]
      },
      equalities = function(x, i, p) if (i == 3) sum(x[9:12]) - p$water,
      shared = function(x, p) sum(matrix(x, 4) %*% p$emission) - p$cap,
      lower = 0,
      upper = rep(c(50, 40, 45), each = 4),
      params = list(
        demand = c(60, 110, 95, 130),
        slope = 0.5,
        fuel = c(20, 35, 2),
        ramp = c(10, 30, 45),
        water = 100,
        emission = c(1, 0.4, 0),
        cap = 160
      ),
      maximize = TRUE,
      variables = paste0(rep(names(plants), plants), 1:4)
    ),
    adoption = list(
      description = "Two firms adopt a technology; three equilibria",
      dims = c(1, 1),
      cost = function(x, i, p) {
        x[i] * (p$benefit * x[3 - i]^2 - p$price[i] + p$subsidy) - x[i]^2 / 2
      },
      lower = 0,
      upper = 1,
      params = list(benefit = 2.5, price = c(0.2, 0.3), subsidy = 0),
      maximize = TRUE
    )
  )
}
