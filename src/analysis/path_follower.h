// Follows an equilibrium as the parameters change, each solve starting from the ones before.
#pragma once

#include "solve/equilibrium_solver.h"

namespace gne {

class PathFollower {
 public:
  // `reached` is a solution to go on from, or empty. `start` serves until there is one, and
  // wherever going on fails. It may be empty too.
  PathFollower(Model& model, SolveGame solve, SolveOptions options, Vector start, Vector reached);

  // At the model's parameters. The result lasts until the next solve.
  const Solution& solve();
  // The unknowns of the last solution, or empty.
  const Vector& reached() const { return last_.z; }
  // Equal for two solutions just when the same bounds and inequalities hold them, and their
  // integer variables agree.
  std::uint64_t active_set() const { return last_.active_set; }

 private:
  struct Visit {
    Vector parameters;
    Vector z;
    std::uint64_t active_set = 0;
  };

  bool predict(const Vector& parameters);
  const Solution& try_starts();

  Model& model_;
  SolveGame solve_;
  SolveOptions options_;
  Vector start_;
  Visit last_;
  Visit earlier_;
  Vector prediction_;
};

}  // namespace gne
