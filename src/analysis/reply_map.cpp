#include "analysis/reply_map.h"

#include "certify/regret_judge.h"

namespace gne {

namespace {

// A curve has hundreds of points, and each needs no more than the eye can tell.
constexpr double kEffortForEachPoint = 0.01;

double scalar_reply(Model& model, Vector x, int player, const Poll& poll) {
  const auto reply_at = [&] {
    return RegretJudge(model, x, false, {1e-10, 1e-8}, kEffortForEachPoint, poll).regret_of(player);
  };
  Regret found = reply_at();
  // The cost may be undefined at the guess alone.
  if (!std::isfinite(found.at_least) && !found.is_unbounded && found.reply[0] != x[player]) {
    x[player] = found.reply[0];
    found = reply_at();
  }
  return std::isfinite(found.at_least) && !found.is_unbounded ? found.reply[0] : kNaN;
}

}  // namespace

Matrix constraint_values(Model& model, const Matrix& points, const Poll& poll) {
  const int rows = model.layout().rows();
  Matrix values(rows, points.cols());
  Vector f;
  for (Index k = 0; rows > 0 && k < points.cols(); ++k) {
    poll();
    f.setConstant(model.size(), kNaN);
    model.residual(model.unknowns_at(points.col(k)), f);
    values.col(k) = -f.segment(points.rows(), rows);
  }
  return values;
}

Vector reply_curve(Model& model, int player, ConstVectorRef rivals, double guess,
                   const Poll& poll) {
  Vector x = Vector::Constant(2, guess);
  Vector replies(rivals.size());
  for (Index k = 0; k < rivals.size(); ++k) {
    x[1 - player] = rivals[k];
    replies[k] = scalar_reply(model, model.unknowns_at(x).head(2), player, poll);
  }
  return replies;
}

}  // namespace gne
