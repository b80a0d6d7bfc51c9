#include "solve/complete/linear_list.h"

#include "core/spread.h"
#include "methods/complementary_pieces.h"
#include "minimise/convexity.h"
#include "problem/starts.h"

namespace gne {

namespace {

constexpr Index kMostUnknowns = 100;
constexpr Index kMostMonotoneUnknowns = 1000;
constexpr double kMostWork = 2e9;

std::optional<LinearComplementarity> linear_problem(Model& model) {
  if (model.size() > kMostMonotoneUnknowns || !model.is_affine()) return std::nullopt;
  // The point nearest 0, so that the constant terms are least disturbed by rounding.
  const Vector z = model.unknowns_at(Vector::Zero(model.layout().variables()));
  Vector f;
  if (!model.residual(z, f) || model.is_limit() || !model.is_affine()) return std::nullopt;
  const auto size = static_cast<int>(model.size());
  const Matrix m = model.raw_jacobian().to_dense(size, size);
  if (!m.allFinite()) return std::nullopt;
  const Vector q = f - m * z;
  const Vector noise = model.noise() + 8 * kEpsilon * (m.cwiseAbs() * z.cwiseAbs());
  Scaling scaling;
  estimate_scaling(model, {z, f}, model.jacobian(), scaling);
  return LinearComplementarity{m, (q.array().abs() <= noise.array()).select(0, q), model.lower(),
                               model.upper(), scaling.unit.head(size)};
}

// Whether the symmetric part, scaled to a unit diagonal, has no eigenvalue below `least`.
bool has_curvature(const Matrix& block, double least) {
  Matrix symmetric = (block + block.transpose()) / 2;
  symmetric.diagonal() *= 1 - least;
  return (least < 0 || (symmetric.diagonal().array() > 0).all()) && definite_share(symmetric);
}

bool is_convex_for_all(const Layout& layout, const Matrix& m) {
  for (int player = 0; player < layout.players(); ++player) {
    const int size = layout.variables_moved(player);
    const Matrix hessian = Matrix::NullaryExpr(size, size, [&](Index a, Index b) {
      return m(layout.stationarity_of(player, static_cast<int>(a)),
               layout.variable_moved(player, static_cast<int>(b)));
    });
    if (!has_curvature(hessian, -1e-12)) return false;
  }
  return true;
}

// Then two solutions cannot differ in their variables, as (z - z')'(F - F') would be positive.
bool is_strictly_monotone(const Matrix& m, Index variables) {
  const Index rows = m.rows() - variables;
  const auto pull = m.topRightCorner(variables, rows).array();
  const Matrix normals = m.bottomLeftCorner(rows, variables).transpose();
  return ((pull + normals.array()).abs() <= 1e-14 * pull.abs()).all() &&
         m.bottomRightCorner(rows, rows).isZero(0) &&
         has_curvature(m.topLeftCorner(variables, variables), 1e-9);
}

// Points of a piece that are extreme in each variable and in some other directions. Just one if the
// variables are the same all over it.
Points corners_of(ComplementaryPieces& all, const Piece& piece, const Vector& own_units,
                  const Examiner& examiner) {
  if (all.is_regular(piece)) return {piece.z};
  const Index variables = examiner.variables();
  Points corners{piece.z};
  const Vector units = examiner.units_at(piece.z);
  // A reach that other equilibria have made long would drown this piece in rounding errors.
  Vector reach = piece.z.cwiseAbs().cwiseMax(own_units).head(variables).cwiseMin(units);
  const auto go = [&](const Vector& weights) {
    const Vector z = all.extreme_point(piece, weights, reach);
    const auto is_known = [&](const Vector& corner) {
      const auto x = z.head(variables).array();
      return ((corner.head(variables).array() - x).abs() <= 1e-10 * x.abs()).all();
    };
    if (std::none_of(corners.begin(), corners.end(), is_known)) corners.push_back(z);
  };
  // Along a generic direction, any piece but a point has two ends.
  const Vector generic =
      Vector::NullaryExpr(variables, [&](Index j) { return wobble(j) / reach[j]; });
  for (const double side : {1.0, -1.0}) go(side * generic);
  if (ranges_over(corners, variables).isZero(0)) return {piece.z};
  corners.resize(1);
  reach = kEndlessReach * units;
  for (Index j = 0; j < variables; ++j) {
    for (const double side : {1.0, -1.0}) go(side * Vector::Unit(variables, j));
  }
  const Vector ranges = ranges_over(corners, variables);
  Vector weights(variables);
  for (Index turn = 0; turn < 16; ++turn) {
    for (Index j = 0; j < variables; ++j) {
      weights[j] = ranges[j] > 0 ? (space_filling(turn + 1, j) - 0.5) / ranges[j] : 0;
    }
    go(weights);
  }
  return corners;
}

// Adds the corners of a convex piece, and `count` points between them.
void fill_piece(const Points& corners, std::size_t count, Points& points) {
  points.insert(points.end(), corners.begin(), corners.end());
  if (corners.size() == 1) return;
  for (std::size_t k = 1; k < count; ++k) {
    const auto corner = [&](Index draw) -> const Vector& {
      return corners[scramble(3 * k + draw) % corners.size()];
    };
    const double share = static_cast<double>(k) / static_cast<double>(count);
    if (corners.size() == 2) {
      points.emplace_back(corners[0] + share * (corners[1] - corners[0]));
    } else {
      const Vector between = corner(0) + share * (corner(1) - corner(0));
      points.emplace_back(between + patternless(static_cast<Index>(k)) / 2 * (corner(2) - between));
    }
  }
}

LinearList list_monotone(Examiner& examiner) {
  Model& model = examiner.form();
  EquilibriumSolver solver(model, examiner.poll());
  const Solution& solution = solver.solve(default_start(model.layout()), examiner.options());
  if (solution.status != Status::kSolved) return {};
  return {true, {{Extent::kIsolated, {solution.point.z}}}, {}};
}

}  // namespace

void list_linear_equilibria(Examiner& examiner, std::size_t samples, LinearList& list) {
  Model& model = examiner.form();
  const auto problem = linear_problem(model);
  if (!problem) return;
  if (is_strictly_monotone(problem->m, examiner.variables())) list = list_monotone(examiner);
  if (list.is_complete || model.size() > kMostUnknowns) return;

  Budget budget(kMostWork, examiner.poll());
  ComplementaryPieces all(*problem, budget, list.candidates);
  examiner.learn_sizes(list.candidates);
  const bool all_convex = is_convex_for_all(model.layout(), problem->m);
  list.is_complete = true;
  for (const std::vector<std::size_t>& group : all.connected_groups()) {
    Points points;
    for (const std::size_t k : group) {
      if (all.is_out_of_work()) break;
      const std::size_t count = 16 * samples / std::max<std::size_t>(1, group.size() / 8);
      fill_piece(corners_of(all, all.pieces()[k], problem->units, examiner), count, points);
    }
    if (points.empty()) break;
    const bool is_point = ranges_over(points, examiner.variables()).isZero(0);
    if (is_point) points.resize(1);
    if (!is_point) {
      const Points sample = spread_sample(points, examiner.variables(), 2 * samples);
      list.candidates.insert(list.candidates.end(), sample.begin(), sample.end());
    }
    // Where a player is not convex, any part of a continuum may fail to be an equilibrium.
    list.is_complete = list.is_complete && (all_convex || is_point);
    if (!is_point || all_convex || examiner.verifies(points[0])) {
      list.components.push_back({is_point ? Extent::kIsolated : Extent::kContinuum, points});
    }
  }
  list.is_complete = list.is_complete && all.is_certain();
}

}  // namespace gne
