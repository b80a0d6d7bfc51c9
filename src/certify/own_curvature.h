// The curvature of a game's functions in one player's variables, over all choices of all players.
// It follows from the ranges of each operation's derivatives, by the chain rule, and reads only the
// part of the graph that the player's functions use.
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

  // The range of the second derivative along every line on which no variable moves by more than 1.
  // It is the whole line if there may be a jump or a pole.
  Interval second(Term term);
  // Sets numbers m such that the Hessian is at least diag(m). second() must have just given the
  // term a range with a finite lower end.
  void find_moduli(Term term, VectorRef moduli);

 private:
  friend RangePass;

  static constexpr NodeId kSeveral = -1;

  struct Jet {
    // The one input of the player's on which the node depends, in which `bend` is then taken. It is
    // kOne for none, or kSeveral.
    NodeId variable = kOne;
    Bend bend = {};
    // The second derivative of that variable times the node. A revenue x * price(x + rivals) is
    // concave for reasons that the ranges of price' and price'' alone lose.
    Interval times_variable = {};

    void depend_on(NodeId other);
    Bend bend_in(NodeId wider) const;
  };

  Jet jet(NodeId id) const;
  bool read(NodeId id);
  Interval variable_times_power(NodeId base, double exponent, Interval first) const;
  void refine_revenue(const Node& node, const Enclosure& enclosure, Jet& result) const;

  // For RangePass.
  void add_terms(NodeId id);
  void apply(NodeId id, const ChainStep& step);

  const Graph& graph_;
  RangePass pass_;
  Cone cone_;
  Range variables_{};
  std::vector<Jet> jets_;  // of the cone's nodes
  bool is_hopeless_ = false;
  std::vector<Interval> weights_;  // work space
};

}  // namespace gne
