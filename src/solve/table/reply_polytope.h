// One player's mixed strategies in a game of two, as the vertices of a polytope (von Stengel 2002).
//
// The polytope is {z >= 0 : R z <= 1}, where R holds the rival's payoffs, made positive. A vertex
// other than 0, scaled to sum to 1, is a mixed strategy. Each inequality has a label, the number of
// an action. It is tight if that is the player's own and not played, or the rival's and a best
// reply. So two vertices are an equilibrium if each label is tight in one of them.
#pragma once

#include <vector>

#include "solve/table/payoff_table.h"

namespace gne {

class ReplyPolytope {
 public:
  // It starts at the vertex 0. The first player's actions have the first labels.
  ReplyPolytope(const PayoffTable& table, int player);

  // A basis is given by the labels that it holds tight. Releasing one of them leads along an edge.
  const std::vector<int>& held() const { return held_; }
  void move_to(const std::vector<int>& basis);

  // The label that becomes tight at the end of the edge that releases held()[column]; or -1 if
  // rounding has hidden it. Ties are broken lexicographically, so no path can cycle.
  int blocking_label(Index column) { return label_of(blocking_row(column)); }
  // Moves along that edge, and returns the same label.
  int release(int label);

  // The tight labels beyond those held, which only a degenerate vertex has.
  std::vector<int> also_tight();
  // The probabilities of the player's actions; all 0 at the vertex 0.
  Vector strategy() const;

  // Whether a difference was taken for a tie although it was more than the payoffs' own rounding.
  bool has_doubt() const { return has_doubt_; }
  // The arithmetic of one pivot.
  double pivot_work() const { return static_cast<double>(dictionary_.size()); }

 private:
  using Dictionary = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  int label_of(Index row) const { return row < 0 ? -1 : basic_[row]; }
  Index blocking_row(Index column);
  bool blocks_sooner(Index row, Index other, Index column);
  int sign_of(double value, double size);
  void pivot(Index row, Index column);

  int first_own_;
  int first_rival_;
  Vector units_;  // by which each action's column of R was divided
  Dictionary origin_;
  // The slack of basic_[r] is the last entry of row r, less its others times the held slacks.
  Dictionary dictionary_;
  std::vector<int> basic_;
  std::vector<int> held_;
  std::vector<bool> is_wanted_;
  Eigen::RowVectorXd sizes_;  // the largest entry of each column
  double noise_ = 0;          // the rounding error of an entry, relative to that
  int pivots_since_fresh_ = 0;
  bool has_doubt_ = false;
};

}  // namespace gne
