// What the elements of an array have in common, in a form that can be compared and looked up.
#pragma once

#include <array>

#include "graph/element_array.h"

namespace gne {

// A formula as whole numbers: how many members and ports it has, the members, and the ports.
// - A member is its operation, its rounding, its number of operands, and those. A special function
//   ends with the bits of its second operand, which must stay a constant.
// - A port is its member, its phase, its stage, and whether it goes to a junction.
// A constant, a term of a sum and a port each have a weight, which is no part of the formula.
using Formula = std::vector<int>;

// Where a member's operand comes from. A formula holds it as one number.
struct Operand {
  enum Source : std::uint8_t { kMember, kUnit, kConstant, kFixedLeaf, kVaryingLeaf };
  static constexpr int kSourceCodes = 8;

  Source source;
  int position = 0;  // among the members or the leaves

  int code() const { return position * kSourceCodes + source; }
  static Operand with_code(int code) {
    return {static_cast<Source>(code % kSourceCodes), code / kSourceCodes};
  }
};

inline constexpr int kShapeCodes = sizeof(double) / sizeof(int);

// The bits of a special function's second operand.
std::array<int, kShapeCodes> shape_of(const Graph& graph, const Node& special);

Formula formula_of(const Graph& graph, const Partition& partition, int element);

// Gives `array` its graph and the terms of its outputs. Its `data` must hold every weight, in the
// order of the formula. Those that all elements share become constants, and only the others stay.
void build_graph(const Formula& formula, ElementArray& array);

}  // namespace gne
