// Every solution of a small linear complementarity problem over a box, by active sets.
#pragma once

#include "methods/simplex.h"

namespace gne {

// F = m z + q must be >= 0 where z is at `lower`, <= 0 at `upper`, and 0 between.
struct LinearComplementarity {
  Matrix m;
  Vector q;
  Vector lower;
  Vector upper;
};

// The solutions with one active set form a polyhedron, given here by bounds on (z, F).
struct Piece {
  Vector lower;
  Vector upper;
  Vector z;  // one of its points
};

// Fixes the unknowns one by one at a bound or between them, and drops a branch as soon as a linear
// program shows that it is empty. Singular and degenerate active sets need no care of their own.
class ComplementaryPieces {
 public:
  // It gives up after `most_work` multiplications. A point of each piece is added to `points`, if
  // given, as soon as it is found, and so outlasts an interrupt.
  ComplementaryPieces(const LinearComplementarity& problem, double most_work, const Poll& poll,
                      std::vector<Vector>* points = nullptr);
  ComplementaryPieces(const ComplementaryPieces&) = delete;
  ComplementaryPieces& operator=(const ComplementaryPieces&) = delete;

  const std::vector<Piece>& pieces() const { return pieces_; }
  // The program of the points in both pieces, at one of them; or nothing if there is none.
  std::optional<Simplex> intersection(const Piece& first, const Piece& second) const;
  // The positions of the pieces, grouped so that each group is one connected set.
  std::vector<std::vector<std::size_t>> connected_groups();
  bool is_out_of_work() const { return account_.work > most_work_; }
  // Whether no piece was missed, and every decision so far was clear of rounding error.
  bool is_certain() const { return !account_.has_doubt && !is_out_of_work(); }

 private:
  Index next_unknown(const Simplex& program) const;
  void branch(const Simplex& program);

  Index size_;
  double most_work_;
  const Poll& poll_;
  std::vector<Vector>* points_;
  SimplexAccount account_;
  Simplex root_;
  std::vector<Piece> pieces_;
};

}  // namespace gne
