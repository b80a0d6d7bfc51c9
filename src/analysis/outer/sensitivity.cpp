#include "analysis/outer/sensitivity.h"

namespace gne {

namespace {

// dF/dparameters is dense, so it is found for this many entries at a time.
constexpr Index kBlockEntries = 10000000;
// Sides are told apart by solving, for as many parameters as fit in this many unknowns.
constexpr Index kResolvedUnknowns = 200000;

class ColumnFinder {
 public:
  ColumnFinder(Model& model, EquilibriumSolver& solver, const Vector& z, Linearisation& linear)
      : model_(model),
        solver_(solver),
        z_(z),
        linear_(linear),
        unit_(linear.scaling().unit.head(model.layout().variables())),
        resolves_left_(std::max<Index>(2, kResolvedUnknowns / model.size())) {}

  Smoothness find(int parameter, ConstVectorRef push, VectorRef slope) {
    const bool exists = linear_.respond(push, move_);
    slope = move_.head(slope.size());
    const double size = parameter_size(parameter, push);
    const double fineness = 1e-6 * model_.precision().distance_loss;
    if (exists && !linear_.crosses_wall(push, move_) &&
        linear_.is_smooth_along(parameter, fineness * size, push, move_)) {
      return Smoothness::kTwoSided;
    }
    if (!exists) slope.setConstant(kNaN);
    if (resolves_left_-- <= 0) return exists ? Smoothness::kOneSided : Smoothness::kNoDerivative;

    const Vector rise =
        one_sided_slope(model_, solver_, z_, parameter, 10 * fineness * size, unit_);
    const Vector fall =
        one_sided_slope(model_, solver_, z_, parameter, -10 * fineness * size, unit_);
    const Vector& side = rise.size() > 0 ? rise : fall;
    if (side.size() == 0) {
      slope.setConstant(kNaN);
      return Smoothness::kNoDerivative;
    }
    const auto agrees = [&](ConstVectorRef other) {
      const double allowed = 10 * fineness * (scaled(side) + 1e-2 / size);
      return other.size() > 0 && other.allFinite() && scaled(other - side) <= allowed;
    };
    if (!agrees(slope)) slope = side;
    return agrees(rise) && agrees(fall) ? Smoothness::kTwoSided : Smoothness::kOneSided;
  }

 private:
  double scaled(const Vector& slope) const {
    return slope.cwiseQuotient(unit_).lpNorm<Eigen::Infinity>();
  }

  // A change that is large for the parameter, or enough to move the game by its own size.
  double parameter_size(int parameter, ConstVectorRef push) const {
    const double own = std::abs(model_.parameters()[parameter]);
    const double reach = linear_.reach(push);
    if (!(reach > 0 && reach < kInfinity)) return own > 0 && own < kInfinity ? own : 1;
    return std::min(reach, own > 1e-6 * reach ? own : std::max(own, 1.0));
  }

  Model& model_;
  EquilibriumSolver& solver_;
  const Vector& z_;
  Linearisation& linear_;
  Vector unit_;
  Index resolves_left_;
  Vector move_;
};

}  // namespace

SolveOptions accurate_options(const Model& model) {
  SolveOptions options;
  options.tolerance = 1e-11 * model.precision().distance_loss;
  // A warm start that needs more is not worth waiting for.
  options.max_iterations = std::max(80, 300 / model.precision().cost);
  return options;
}

Vector one_sided_slope(Model& model, EquilibriumSolver& solver, const Vector& z, int parameter,
                       double step, ConstVectorRef unit) {
  const Vector centre = model.parameters();
  const SolveOptions options = accurate_options(model);
  Matrix moves(unit.size(), 3);
  Vector moved = centre;
  Vector start = z;
  bool solved = true;
  for (int k = 0; k < 3 && solved; ++k) {
    moved[parameter] += step;
    model.set_parameters(moved);
    const Solution& found = solver.solve(start, options);
    solved = found.status == Status::kSolved;
    start = found.point.z;
    if (solved) moves.col(k) = (start - z).head(unit.size());
  }
  model.set_parameters(centre);
  if (!solved) return {};
  // The parabola through the three answers leaves z out, so that a jump shows.
  const Vector move = 4 * moves.col(1) - 2.5 * moves.col(0) - 1.5 * moves.col(2);
  const double gap = (moves.col(0) - move).cwiseQuotient(unit).lpNorm<Eigen::Infinity>();
  const double length = move.cwiseQuotient(unit).lpNorm<Eigen::Infinity>();
  return gap <= 0.25 * length + 1e3 * options.tolerance ? Vector(move / step) : Vector();
}

SensitivityReport find_sensitivity(Model& model, EquilibriumSolver& solver, const Vector& z,
                                   const std::vector<int>& which, Eigen::Ref<Matrix> slopes,
                                   const Poll& poll) {
  Linearisation linear(model, z, poll);
  ColumnFinder finder(model, solver, z, linear);
  SensitivityReport report;
  const Index width = std::max<Index>(1, kBlockEntries / model.size());
  for (Index first = 0; first < slopes.cols(); first += width) {
    const std::vector<int> block(which.begin() + first,
                                 which.begin() + std::min(slopes.cols(), first + width));
    const Matrix pushes = linear.form().parameter_slopes(linear.unknowns(), block);
    for (Index k = 0; k < pushes.cols(); ++k) {
      report.smoothness.push_back(finder.find(block[k], pushes.col(k), slopes.col(first + k)));
    }
  }
  report.undetermined = linear.undetermined();
  return report;
}

}  // namespace gne
