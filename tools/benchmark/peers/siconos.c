/* cournot() of workloads/scalable.R for Siconos, from the firms' unit costs. The faster of its two
   Newton methods counts. */
#include <MCP_cst.h>
#include <MixedComplementarityProblem.h>
#include <NonSmoothDrivers.h>
#include <NumericsMatrix.h>
#include <SolverOptions.h>
#include <math.h>

#include "exchange.h"

#define EXPONENT (-1 / 1.1)

typedef struct {
  double supply, price, slope; /* the last is the price's derivative in the supply */
} Market;

static Market market_at(int firms, const double* output) {
  Market market = {0};
  for (int i = 0; i < firms; ++i) market.supply += output[i];
  market.price = 12 * pow(market.supply / (6 * firms), EXPONENT);
  market.slope = EXPONENT * market.price / market.supply;
  return market;
}

static void fill_marginals(void* unit, int firms, double* output, double* marginal) {
  const Market market = market_at(firms, output);
  for (int i = 0; i < firms; ++i) {
    marginal[i] = ((double*)unit)[i] + (1 - market.slope) * output[i] - market.price;
  }
}

static void fill_jacobian(void* unit, int firms, double* output, NumericsMatrix* jacobian) {
  const Market market = market_at(firms, output);
  const double curvature = (EXPONENT - 1) * market.slope / market.supply;
  double* entry = jacobian->matrix0;
  for (int j = 0; j < firms; ++j, entry += firms) {
    for (int i = 0; i < firms; ++i) entry[i] = -market.slope - curvature * output[i];
    entry[j] += 1 - market.slope;
  }
}

/* Infinite if the method fails. */
static double time_one_solve(MixedComplementarityProblem* problem, int method, double* output,
                             double* marginal) {
  SolverOptions* options = solver_options_create(method);
  options->dparam[SICONOS_DPARAM_TOL] = 1e-8;
  for (int i = 0; i < problem->n2; ++i) output[i] = 5;
  const double began = clock_seconds();
  const int status = mcp_driver(problem, output, marginal, options);
  const double seconds = clock_seconds() - began;
  solver_options_delete(options);
  return status == 0 ? seconds : INFINITY;
}

int main(int argc, char** argv) {
  int firms;
  double* unit = read_numbers(argv[1], &firms);
  double* output = calloc(2 * firms, sizeof(double));
  MixedComplementarityProblem problem = {.n2 = firms,
                                         .compute_Fmcp = fill_marginals,
                                         .compute_nabla_Fmcp = fill_jacobian,
                                         .nabla_Fmcp = NM_create(NM_DENSE, firms, firms),
                                         .env = unit};
  double best = INFINITY;
  int best_method = 0;
  const double deadline = clock_seconds() + 1;
  for (int run = 0; run < 6 || clock_seconds() < deadline; ++run) {
    const int method = run % 2 ? SICONOS_MCP_NEWTON_MIN_FBLSA : SICONOS_MCP_NEWTON_FB_FBLSA;
    const double seconds = time_one_solve(&problem, method, output, output + firms);
    if (seconds < best) best = seconds, best_method = method;
  }
  if (isinf(best)) return 1;
  time_one_solve(&problem, best_method, output, output + firms);
  write_reply(argv[1], best, output, firms);
}
