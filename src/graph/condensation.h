// The chain rule between the elements of a Program, as Gaussian elimination on a sparse matrix.
//
// A Program's Jacobian has an auxiliary unknown for each junction. One is eliminated, by putting
// its row in the place of its column, unless that would fill the matrix. Those that stay are the
// aggregates, such as sum(x) or a state in a recursion. The choice reads only the pattern of
// entries, so it holds for any game, however it is spelt.
#pragma once

#include <functional>

#include "linalg/sparse_rows.h"

namespace gne {

using SharedPattern = std::shared_ptr<const SparsePattern>;

// One round of elimination, planned once for a pattern.
class Condensation {
 public:
  // Whether an auxiliary unknown stays, given how many entries its row has by then.
  using Chooser = std::function<bool(int auxiliary, int entries)>;

  Condensation(SharedPattern from, const Chooser& stays, const Poll& poll);

  const SharedPattern& result() const { return result_; }
  // `scratch` is resized as needed.
  void apply(const Vector& from, Vector& to, Vector& scratch, int threads) const;

 private:
  // Neighbouring rows that do not use each other. They tend to use the same eliminated rows, so
  // they are computed together, one in each lane of a pack.
  struct RowBlock {
    int first;
    int size;
    int first_source;  // its part of sources_. Without any, there is one row, which is copied
    int last_source;
    int level = 0;   // above those of its sources
    Index work = 0;  // its own while planning, and then that of its level up to it
  };
  struct Arrays {
    const double* from;
    double* to;
    double* eliminated;
    double* packs;
  };

  class Planner;

  void run_level(const RowBlock* first, const RowBlock* last, const Arrays& arrays,
                 int threads) const;
  template <bool kGated>
  void substitute(const RowBlock& block, const Arrays& arrays) const;
  template <bool kGated>
  void run(const RowBlock& block, const Arrays& arrays) const;

  SharedPattern from_;
  SharedPattern result_;
  SparsePattern eliminated_;  // their rows without the diagonal, in the columns of the result
  // Each column's number in the result, or -1 minus its row of eliminated_.
  std::vector<int> place_;
  // For each row of eliminated_, the first in a run of rows with the same columns.
  std::vector<int> first_alike_;
  std::vector<RowBlock> blocks_;  // by level
  std::vector<int> level_start_;
  Index most_work_ = 0;       // of any level
  std::vector<int> sources_;  // rows of eliminated_
};

// The rounds that leave only aggregates. There may be none.
std::vector<Condensation> plan_condensations(SharedPattern pattern, const Poll& poll);

}  // namespace gne
