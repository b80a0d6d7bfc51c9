#include "analysis/outer/sensitivity.h"

#include "core/misuse.h"
#include "core/spread.h"
#include "problem/starts.h"

namespace gne {

namespace {

// Sides are told apart by solving, for as many parameters as fit in this many unknowns.
constexpr Index kResolvedUnknowns = 200000;
constexpr double kStagedSensitivityStep = 1e-4;  // relative

Vector own_sizes(const EquilibriumMap& map) {
  const Eigen::ArrayXd sizes = map.position().cwiseAbs();
  return (sizes > 0 && sizes < kInfinity).select(sizes, 1);
}

class ColumnFinder {
 public:
  ColumnFinder(EquilibriumMap& map, const Vector& z, double effort)
      : map_(map),
        z_(z),
        values_(map.values(z)),
        derivative_(map, z, values_, own_sizes(map)),
        undetermined_(derivative_.undetermined()),
        sizes_(derivative_.units()),
        effort_(effort),
        fineness_(1e-6 * map.model.precision().distance_loss),
        resolves_left_(std::max<Index>(2, kResolvedUnknowns / map.model.size())) {
    for (Index k = 0; k < sizes_.size(); ++k) {
      // What is not unique may jump, and is left out of all comparisons.
      if (undetermined_[k] != 0) sizes_[k] = kInfinity;
    }
  }

  const Flags& undetermined() const { return undetermined_; }

  Smoothness find(int k, VectorRef column) {
    Linearisation& conditions = derivative_.conditions();
    const Vector change = Vector::Unit(map_.free.size(), k);
    const Vector shift = derivative_.shift(change);
    const bool exists = conditions.respond(shift, move_);
    const double size = parameter_size(k, conditions.reach(shift));
    column.setConstant(kNaN);
    if (exists) column = derivative_.response(size * move_, size * change) / size;
    if (exists && !conditions.crosses_boundary(shift, move_) &&
        conditions.is_smooth_along(map_.free.positions[k], fineness_ * size, shift, move_) &&
        (derivative_.is_analytic() || quantities_follow(k, fineness_ * size, size, column))) {
      return Smoothness::kTwoSided;
    }
    if (resolves_left_-- <= 0) return exists ? Smoothness::kOneSided : Smoothness::kNoDerivative;

    const Vector rise = map_.one_sided_derivative(z_, k, 10 * fineness_ * size, sizes_, effort_);
    const Vector fall = map_.one_sided_derivative(z_, k, -10 * fineness_ * size, sizes_, effort_);
    const Vector& side = rise.size() > 0 ? rise : fall;
    if (side.size() == 0) return Smoothness::kNoDerivative;
    const auto agrees = [&](ConstVectorRef other) {
      const double allowed = 10 * fineness_ * (scaled(side) + 1e-2 / size);
      return other.size() > 0 && scaled(other - side) <= allowed;
    };
    if (!column.allFinite() || !agrees(column)) column = side;
    return agrees(rise) && agrees(fall) ? Smoothness::kTwoSided : Smoothness::kOneSided;
  }

 private:
  double scaled(const Vector& change) const {
    return change.cwiseQuotient(sizes_).lpNorm<Eigen::Infinity>();
  }

  // A change that is large for the parameter, or enough to move the game by its own size.
  double parameter_size(int k, double reach) const {
    const double own = std::abs(map_.model.parameters()[map_.free.positions[k]]);
    if (!(reach > 0 && reach < kInfinity)) return own > 0 && own < kInfinity ? own : 1;
    return std::min(reach, own > 1e-6 * reach ? own : std::max(own, 1.0));
  }

  // Whether the quantities have no kink of their own within a `step` of the parameter.
  bool quantities_follow(int k, double step, double size, ConstVectorRef column) const {
    const double allowed = 1e-2 * step * (scaled(column) + 1e-2 / size);
    return std::all_of(kSides.begin(), kSides.end(), [&](double side) {
      Vector parameters = map_.model.parameters();
      parameters[map_.free.positions[k]] += side * step;
      const Vector moved = map_.values(z_ + side * step * move_.head(z_.size()), parameters);
      return !(scaled(moved - values_ - side * step * column) > allowed);
    });
  }

  static constexpr std::array kSides{1.0, -1.0};

  EquilibriumMap& map_;
  const Vector& z_;
  Vector values_;
  TotalDerivative derivative_;
  Flags undetermined_;
  Vector sizes_;
  double effort_;
  double fineness_;  // the relative step over which smoothness is judged
  Index resolves_left_;
  Vector move_;
};

// Solves again on both sides of each parameter.
SensitivityReport sensitivity_by_solving(EquilibriumMap& map, const Vector& z,
                                         Eigen::Ref<Matrix>& derivatives) {
  const Vector sizes = sizes_of(map.values(z));
  const Vector steps =
      kStagedSensitivityStep * map.model.precision().distance_loss * own_sizes(map);
  SensitivityReport report{{}, Flags(sizes.size(), 0)};
  for (int k = 0; k < map.free.size(); ++k) {
    const Vector rise = map.one_sided_derivative(z, k, steps[k], sizes, 0);
    const Vector fall = map.one_sided_derivative(z, k, -steps[k], sizes, 0);
    if (rise.size() == 0 && fall.size() == 0) {
      report.smoothness.push_back(Smoothness::kNoDerivative);
      continue;
    }
    derivatives.col(k) = rise.size() > 0 ? rise : fall;
    const auto scaled = [&](const Vector& slopes) {
      return steps[k] * slopes.cwiseQuotient(sizes).lpNorm<Eigen::Infinity>();
    };
    const bool agree =
        rise.size() == fall.size() && scaled(rise - fall) <= 1e-3 * scaled(rise) + 1e-8;
    if (agree) derivatives.col(k) = (rise + fall) / 2;
    report.smoothness.push_back(agree ? Smoothness::kTwoSided : Smoothness::kOneSided);
  }
  return report;
}

}  // namespace

SensitivityReport find_sensitivity(EquilibriumMap& map, const Vector& z, double effort,
                                   Eigen::Ref<Matrix> derivatives) {
  if (map.has_stages) return sensitivity_by_solving(map, z, derivatives);
  const Vector centre = map.model.parameters();
  ColumnFinder finder(map, z, effort);
  SensitivityReport report{{}, finder.undetermined()};
  for (int k = 0; k < map.free.size(); ++k) {
    try {
      report.smoothness.push_back(finder.find(k, derivatives.col(k)));
    } catch (const Misuse&) {
      // The parameter is a count, on which the number of the functions' values depends.
      map.model.set_parameters(centre);
      report.smoothness.push_back(Smoothness::kNoDerivative);
    }
  }
  return report;
}

}  // namespace gne
