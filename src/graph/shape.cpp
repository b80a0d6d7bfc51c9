#include "graph/shape.h"

#include <algorithm>

namespace gne {

namespace {

enum class Shape : std::uint8_t { kConstant, kAffine, kCurved, kIntricate };

Shape shape_of(Op op, Shape a, Shape b) {
  const Shape widest = std::max(a, b);
  if (widest == Shape::kConstant) return widest;
  switch (op) {
    case Op::kSquare:
      return Shape::kCurved;
    case Op::kProduct:
    case Op::kGatedProduct:
      return std::min(a, b) == Shape::kConstant ? widest : Shape::kCurved;
    case Op::kQuotient:
      if (b == Shape::kConstant) return a;
      return b == Shape::kAffine ? Shape::kCurved : Shape::kIntricate;
    case Op::kIfPositive:
    case Op::kUnlessPositive:
      return a == Shape::kConstant ? b : Shape::kIntricate;
    case Op::kSqrt:
    case Op::kExp:
    case Op::kExpm1:
    case Op::kLog:
    case Op::kLogDerivative:
    case Op::kLog1p:
    case Op::kPower:
      return widest == Shape::kAffine ? Shape::kCurved : Shape::kIntricate;
    default:
      return Shape::kIntricate;
  }
}

}  // namespace

bool may_hide_valleys(const Graph& graph, int variables) {
  std::vector<Shape> shapes(graph.size(), Shape::kConstant);
  std::fill_n(shapes.begin() + 1, variables, Shape::kAffine);
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node node = graph[id];
    if (node.op == Op::kSum) {
      graph.for_each_operand(id,
                             [&](NodeId term) { shapes[id] = std::max(shapes[id], shapes[term]); });
    } else {
      shapes[id] = shape_of(node.op, shapes[node.a], shapes[node.b]);
    }
    if (shapes[id] == Shape::kIntricate) return true;
  }
  return false;
}

}  // namespace gne
