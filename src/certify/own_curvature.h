// The curvature of a game's functions in one player's variables, over all choices of all players.
// It follows from the ranges of each operation's derivatives, by the chain rule, and reads only the
// part of the graph that the player's functions use. Where a player's formula repeats that of the
// player before, as in a large game it mostly does, so do the findings.
#pragma once

#include "graph/cone.h"
#include "graph/range_pass.h"
#include "problem/layout.h"

namespace gne {

class OwnCurvature : NoDerivatives {
 public:
  // `graph` must outlive this. `pass` is one over it, whose inputs are set.
  OwnCurvature(const Graph& graph, RangePass pass, Cone cone)
      : graph_(graph), pass_(std::move(pass)), cone_(std::move(cone)) {}

  void begin(int player, Range variables);
  std::size_t nodes_read() const { return cone_.nodes().size(); }  // since then

  // The range of the second derivative along every line on which no variable moves by more than 1.
  // It is the whole line if there may be a jump or a pole.
  Interval second(Term term);
  // Sets numbers m such that the Hessian is at least diag(m). second() must have just given the
  // term a range with a finite lower end.
  void find_moduli(Term term, VectorRef moduli);

 private:
  friend RangePass;

  static constexpr int kNone = -1;
  static constexpr int kSeveral = -2;

  struct Jet {
    // The one variable, counted among the player's, on which the node depends and in which `bend`
    // is then taken; or kNone, or kSeveral.
    int variable = kNone;
    Bend bend = {};
    // The second derivative of that variable times the node. A revenue x * price(x + rivals) is
    // concave for reasons that the ranges of price' and price'' alone lose.
    Interval times_variable = {};

    void depend_on(int other);
    Bend bend_in(int wider) const;
  };
  // What was found at one position of the cone. It is kept from player to player.
  struct Reading {
    Jet jet = {};
    bool is_repeat = false;  // the node has the range and the jet of the last player's
  };

  Jet jet(NodeId id) const;
  Interval range_of_variable(int variable) const;
  bool is_like(NodeId id, NodeId earlier) const;
  bool repeats(NodeId id, NodeId earlier) const;
  bool is_same_line(const Jet& now, const Jet& before) const;
  bool read(NodeId id);
  Interval variable_times_power(NodeId base, double exponent, Interval first) const;
  void refine_revenue(const Node& node, const Enclosure& enclosure, Jet& result) const;

  Jet of_operation(const Node& node, const Enclosure& enclosure) const;

  // For RangePass.
  void add_terms(NodeId id);
  void apply(NodeId id, const ChainStep& step) {
    readings_[cone_.position(id)].jet = of_operation(graph_[id], step.enclosure);
  }

  const Graph& graph_;
  RangePass pass_;
  Cone cone_;
  int player_ = -1;
  Range variables_{};
  std::vector<Reading> readings_;  // of the cone's nodes
  int mixed_nodes_ = 0;
  bool is_hopeless_ = false;
  // The player who was read before this one, with its cone.
  int last_player_ = -1;
  Range last_variables_{};
  std::vector<NodeId> last_nodes_;
  std::vector<Interval> weights_;  // work space
};

}  // namespace gne
