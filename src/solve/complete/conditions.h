// Conditions that every equilibrium of a recorded game meets, as a graph that ranges can be run on.
//
// They are split into cases, in each of which they are smooth equations. A variable is on a bound
// or inside. An inequality is slack or binds. A kink, a jump or the edge of a root's domain is
// approached from one side, or the point lies on it. On a kink each player mixes the two slopes by
// a share of its own. On a jump or an edge each player is at least best along it, so it acts as an
// equality with a multiplier.
#pragma once

#include "graph/ranges.h"
#include "problem/recording.h"

namespace gne {

// The signs that a value may still have, one bit each. For a variable the same three bits mean its
// lower bound, the inside, and its upper bound.
using Signs = std::uint8_t;
inline constexpr Signs kBelow = 1;
inline constexpr Signs kOn = 2;
inline constexpr Signs kAbove = 4;
inline constexpr Signs kAnySign = 7;
// For a threshold outside any cell, whose side only ranges can tell.
inline constexpr Signs kNoCase = 0;

inline bool is_decided(Signs signs) { return (signs & (signs - 1)) == 0; }
inline Signs signs_in(Interval range) {
  return (range.lower < 0 ? kBelow : 0) | (range.contains(0) ? kOn : 0) |
         (range.upper > 0 ? kAbove : 0);
}
// The closure of the values that have these signs.
inline Interval values_with(Signs signs) {
  return {(signs & kBelow) != 0 ? -kInfinity : 0, (signs & kAbove) != 0 ? kInfinity : 0};
}

// No variable or cost at an equilibrium is taken to be larger. A sum of such numbers cannot
// overflow.
inline constexpr double kLargestNumber = 1e280;

// Players share a bit beyond the 64th, so a set may hold more of them than it should, never fewer.
using PlayerSet = std::uint64_t;
inline PlayerSet only_player(int player) { return PlayerSet{1} << (player % 64); }

// A part of the search: the points of a box that are in some of the cases.
struct Cell {
  Box box;                   // the variables, then multipliers, shares and totals
  std::vector<Signs> signs;  // of each variable, then of each threshold
  int depth = 0;
};

struct Conditions {
  // A value whose sign decides a case: a constraint, or the switch of kinks, jumps and edges.
  struct Threshold {
    Term value;
    bool is_switch = false;
    bool jumps = false;  // some function may be discontinuous or infinitely steep there
    // Among floating-point numbers a player can stay just short of a jump, which holds it back
    // while the formula of that side applies. These are the sides where that differs from being on
    // it.
    Signs near_sides = 0;
    // If there are any, a second threshold of the same value tells whether the point is that near.
    int nearness = -1;
  };
  // An unknown that depends on the case. It is 0 below its threshold.
  struct Price {
    int input;
    int threshold;
    Interval on;
    double above;
  };
  // A constraint, jump or edge that may hold a player back.
  struct Limit {
    Term value;
    int threshold;   // -1 for the condition of a state, which always binds
    bool is_affine;  // in what the player moves
    Terms gradient;
  };
  struct Player {
    std::vector<int> moved;  // its variables, then its states
    Term cost;
    // The derivative of its Lagrangian in each of `moved`, up to a positive factor.
    Terms stationarity;
    std::vector<Limit> limits;
    std::vector<int> rows;  // all the constraints that bind it, shared ones too
  };
  // A sum through which many players meet, such as a market's output. It is an unknown of its own:
  // once its range is narrow, each of them can be solved for alone.
  struct Total {
    NodeId sum;
    int input;
    Term excess;  // of the sum's terms over that input
  };
  // What the cases say of one node.
  struct Role {
    int threshold = -1;
    bool is_reversed = false;  // its own switch is minus the threshold's value
    // Where this node has a pole, a cost or a constraint is not finite, or does not use it.
    bool is_harmless_pole = false;
  };

  SharedLayout layout;
  Graph graph;
  NodeId recorded = 0;                // the nodes before this one are those of the game's functions
  Terms rows;                         // and then the conditions of the unowned variables
  std::vector<Threshold> thresholds;  // the first are the rows
  std::vector<Price> prices;
  std::vector<Player> players;
  std::vector<Total> totals;
  // The nodes that are finite wherever the costs and constraints are.
  std::vector<NodeId> finite;
  std::vector<Role> roles;
  std::vector<PlayerSet> movers;  // of each node
  std::vector<int> owners;        // of each input: the one player whose conditions it is part of
  Box bounds;                     // of the variables, without those that constraints imply
  Cell whole;

  int variables() const { return layout->variables(); }
  bool has_switches() const { return static_cast<int>(thresholds.size()) > layout->rows(); }
};

Conditions conditions_of(const Recording& recording, ConstVectorRef parameters, const Poll& poll);

// Whether the operation is a root, which is finite at 0 but has no derivative there.
bool has_edge(const Graph& graph, NodeId id);

}  // namespace gne
