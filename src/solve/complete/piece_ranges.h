// The ranges of a game's conditions over a cell, and what they say of the cell in turn.
//
// Where the cell has chosen a side of a switch, each kink, jump and edge follows that side's
// formula all over the box. So a case is smooth even if its box reaches across the switch.
#pragma once

#include "core/budget.h"
#include "solve/complete/conditions.h"

namespace gne {

// Nodes, each after its operands.
using NodeList = std::vector<NodeId>;

class PieceRanges {
 public:
  // Whether a total has the range of its own input, or is the sum of its terms.
  enum class Totals : std::uint8_t { kAsInputs, kAsSums };

  // Both references must outlive this object.
  PieceRanges(const Conditions& conditions, Totals totals, Budget& budget);

  // The operations that these terms are made of.
  NodeList cone_of(const Terms& terms) const;
  // The same, without what lies behind a total that is an input. After evaluating these alone, only
  // ranges are up to date.
  NodeList cone_above_totals(Term term) const;
  // `signs` holds those of the thresholds. The methods below refer to the last call.
  void evaluate(const NodeList& nodes, const Box& box, const Signs* signs);

  // Over the points where the term is defined.
  Interval range(Term term) const { return range_of(term, ranges_); }
  bool is_defined(Term term) const { return (facts_[term.node].flaws & kPartlyUndefined) == 0; }
  // Whether the mean value theorem holds all over the box.
  bool is_continuous(Term term) const { return facts_[term.node].flaws == 0; }
  // Whether the player's choice can change the term without leaving the cell's cases.
  bool is_moved_by(Term term, int player) const {
    return (facts_[term.node].movers & only_player(player)) != 0;
  }
  // Whether the term may lack a derivative in that choice, in a way that no case describes.
  bool is_rough_for(Term term, int player) const {
    return (facts_[term.node].rough & only_player(player)) != 0;
  }
  // Writes the ranges of the derivatives in all inputs. `cone` is that of the term.
  void differentiate(Term term, const NodeList& cone, Interval* slopes);

  // States that the term is defined and lies in `allowed`. False if that is impossible.
  bool require(Term term, Interval allowed);
  // Narrows the box to what has been required since evaluate(). False if nothing is left.
  bool narrow(const NodeList& nodes, Box& box);

  enum class Use : std::uint8_t { kNever, kMaybe, kSurely };
  // Whether the game's functions reach each threshold: one on a branch that is not taken may be
  // undefined. A root that they surely reach rules out the signs outside its domain.
  void find_uses(Signs* signs, std::vector<Use>& uses);

 private:
  static constexpr std::uint8_t kPartlyUndefined = 1;
  static constexpr std::uint8_t kDiscontinuous = 2;

  struct Facts {
    PlayerSet movers = 0;
    PlayerSet rough = 0;
    std::uint8_t flaws = 0;

    void add(const Facts& other) {
      movers |= other.movers;
      rough |= other.rough;
      flaws |= other.flaws;
    }
  };
  // A node, and the ranges of its derivatives in the operands. The terms of a sum are `b` from
  // position `a`, without its constant.
  struct Step {
    Node node;
    Interval constant = {};
    Interval by_a = {};
    Interval by_b = {};
    bool is_edge = false;
    // A whole power is recorded as products and squares of this node, and is inverted as one.
    NodeId base = kOne;
    int exponent = 1;
    NodeId stand_in = kOne;     // the input that gives a total its range
    bool follows_side = false;  // it is just by_a * a + by_b * b in the cell's case
  };

  Signs own_signs(NodeId id, const Signs* signs) const;
  void evaluate_sum(NodeId id);
  bool follow_side(NodeId id, Signs side);
  void evaluate_operation(NodeId id, Signs side);
  bool narrow_node(NodeId id, Interval allowed);
  bool narrow_sum(NodeId id);

  const Conditions& conditions_;
  Budget& budget_;
  std::vector<Step> steps_;
  Terms terms_;
  NodeRanges ranges_;
  std::vector<Facts> facts_;
  NodeRanges narrowed_;  // only of the nodes that are marked
  std::vector<std::uint8_t> is_narrowed_;
  NodeRanges adjoints_;
  NodeRanges tails_;
  std::vector<Use> node_uses_;
  double work_ = 0;
};

}  // namespace gne
