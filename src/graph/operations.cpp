#include "graph/operations.h"

#include <Rmath.h>

namespace gne {

double special_function(Op op, double a, double b) {
  switch (op) {
    case Op::kNormalQuantile:
      return Rf_qnorm5(a, 0, 1, 1, 0);
    case Op::kNormalLogCdf:
      return Rf_pnorm5(a, 0, 1, 1, 1);
    case Op::kStudentCdf:
      return Rf_pt(a, b, 1, 0);
    case Op::kGamma:
      return std::tgamma(a);
    case Op::kLogGamma:
      return std::lgamma(a);
    case Op::kPolygamma:
      return Rf_psigamma(a, b);
    case Op::kGammaCdf:
      return Rf_pgamma(a, b, 1, 1, 0);
    case Op::kGammaTail:
      return Rf_pgamma(a, b, 1, 0, 0);
    case Op::kGammaLogCdf:
      return Rf_pgamma(a, b, 1, 1, 1);
    case Op::kGammaLogTail:
      return Rf_pgamma(a, b, 1, 0, 1);
    default:
      return kNaN;
  }
}

}  // namespace gne
