// Every solution of a small linear complementarity problem over a box, by active sets.
#pragma once
#include <optional>

#include "methods/dual_simplex.h"

namespace gne {

// F = m z + q must be >= 0 where z is at `lower`, <= 0 at `upper`, and 0 between.
struct LinearComplementarity {
  Matrix m;
  Vector q;
  Vector lower;
  Vector upper;
  Vector units;  // a typical size for each unknown
};

// The solutions with one active set form a polyhedron, given here by bounds on (z, F).
struct Piece {
  std::vector<Interval> ranges;
  Vector z;  // one of its points
};

// Fixes the unknowns one by one at a bound or between them, and drops a branch as soon as a linear
// program proves that it is empty. Singular and degenerate active sets need no care of their own.
class ComplementaryPieces {
 public:
  // `problem` and `budget` must outlive this object. A point of each piece is added to `points` as
  // soon as it is found, and so outlasts an interrupt.
  ComplementaryPieces(const LinearComplementarity& problem, Budget& budget,
                      std::vector<Vector>& points);

  const std::vector<Piece>& pieces() const { return pieces_; }
  // Whether the piece's equations have full rank, so that it is one point however ill conditioned.
  bool is_regular(const Piece& piece);
  // A point of the piece at which `weights`, one for each of the first unknowns, are largest. If
  // there is no end to that, it is one at which those unknowns have moved by about their `reach`.
  Vector extreme_point(const Piece& piece, const Vector& weights, const Vector& reach);
  // The positions of the pieces, grouped so that each group is one connected set.
  std::vector<std::vector<std::size_t>> connected_groups();
  bool is_out_of_work() const { return budget_.left() < 0; }
  // Whether no piece was missed, and every linear program so far was decided.
  bool is_certain() const { return !has_doubt_ && !is_out_of_work(); }

 private:
  using Ranges = std::vector<Interval>;
  enum class Finding : std::uint8_t { kFeasible, kEmpty, kUndecided };

  bool require(DualSimplex& program, Index place, Interval range);
  std::optional<DualSimplex> program_of(const Ranges& ranges, const Vector& costs,
                                        double scale = 1);
  Finding decide(DualSimplex& program);
  Vector point_of(const DualSimplex& program, double scale = 1) const;
  Vector refined(Vector z, const Ranges& ranges);
  Index next_unknown(const Ranges& ranges, const Vector& z) const;
  void branch(DualSimplex program, const Ranges& ranges);
  bool meet(const Piece& first, const Piece& second);

  const LinearComplementarity& problem_;
  Index size_;
  Budget& budget_;
  std::vector<Vector>& points_;
  std::vector<Piece> pieces_;
  bool has_doubt_ = false;
};

}  // namespace gne
