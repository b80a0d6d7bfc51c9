#include "problem/rounding.h"

#include "graph/r_arithmetic.h"

namespace gne {

namespace {

// Beside a root or a pole, an operand's last digits decide the result. That must not excuse a gain,
// so an operation that is not a polynomial passes on no more than this share of its own size.
constexpr double kMostPassedOn = 1e-10;
constexpr double kLeastDivisor = 1e-6;

struct Rounded {
  double value;
  double error;
};

double input_error(const Layout& layout, NodeId id, double value) {
  const bool is_exact = id == kOne || (id <= layout.variables() && layout.is_integer(id - 1));
  return is_exact ? 0 : kErrorOfIterate * std::abs(value);
}

double term_error(double weight, Rounded operand) {
  return std::abs(weight) * (operand.error + kErrorOfOperation * std::abs(operand.value));
}

// Of an error up and one down the milder counts, since a jump on one side is no rounding.
double operation_error(Op op, Rounded a, Rounded b, double value) {
  if (op == Op::kProduct) {
    return std::abs(a.value) * b.error + (std::abs(b.value) + b.error) * a.error +
           kErrorOfOperation * std::abs(value);
  }
  const auto change = [&](double in_a, double in_b) {
    if (in_a == 0 && in_b == 0) return 0.0;
    const double up = std::abs(value_of(op, a.value + in_a, b.value + in_b) - value);
    const double down = std::abs(value_of(op, a.value - in_a, b.value - in_b) - value);
    return std::isfinite(up + down) ? std::min(up, down) : 0;
  };
  double by_a = change(a.error, 0);
  double by_b = is_special(op) ? 0 : change(0, b.error);
  if (op != Op::kSquare && op != Op::kGatedProduct && !is_switch(op)) {
    // The size includes the operand, since log(1) is 0. A quotient is linear in its first operand,
    // and passes on that error, but not as magnified beside a pole.
    const double of_operand =
        op == Op::kQuotient ? a.error / kLeastDivisor : kMostPassedOn * std::abs(a.value);
    by_a = std::min(by_a, kMostPassedOn * std::abs(value) + of_operand);
    by_b = std::min(by_b, kMostPassedOn * std::abs(value));
  }
  return by_a + by_b + kErrorOfOperation * std::abs(value);
}

double finite_or_zero(double error) { return std::isfinite(error) ? error : 0; }

}  // namespace

NodeValues forgiven_errors(const Recording& recording, const NodeValues& values) {
  const Graph& graph = recording.graph;
  NodeValues errors(graph.size());
  const auto at = [&](NodeId id) { return Rounded{values[id], errors[id]}; };
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node node = graph[id];
    double error = 0;
    if (id <= graph.inputs()) {
      error = input_error(*recording.layout, id, values[id]);
    } else if (node.op == Op::kSum) {
      for (int k = 0; k < node.b; ++k) {
        const Term term = graph.term(node, k);
        error += term_error(term.weight, at(term.node));
      }
    } else {
      error = operation_error(node.op, at(node.a), at(node.b), values[id]);
    }
    errors[id] = finite_or_zero(error);
  }
  return errors;
}

GameRounding::GameRounding(std::shared_ptr<const Recording> game, ConstVectorRef inputs)
    : game_(std::move(game)) {
  move_to(inputs);
}

void GameRounding::move_to(ConstVectorRef inputs) {
  evaluate(game_->graph, inputs, values_);
  errors_.clear();
}

double GameRounding::error_of(Term root, int player, ConstVectorRef choice) {
  const std::scoped_lock lock(in_use_);
  const Graph& graph = game_->graph;
  const Layout& layout = *game_->layout;
  if (errors_.empty()) errors_ = forgiven_errors(*game_, values_);
  if (!cone_) cone_.emplace(graph, layout.variable_start, layout.states);
  cone_->begin(player);
  cone_->reach(root.node);

  std::vector<Rounded> moved;
  const auto held = [this](NodeId id) { return Rounded{values_[id], errors_[id]}; };
  const auto at = [&](NodeId id) {
    if (!cone_->is_open(id)) return held(id);
    if (id > graph.inputs()) return moved[cone_->position(id)];
    const int place = layout.place_among_moved(player, id - 1);
    return place < 0 ? held(id) : Rounded{choice[place], input_error(layout, id, choice[place])};
  };
  const auto of_sum = [&](NodeId id) {
    const Node node = graph[id];
    // A long sum is the one that is held, with the player's terms exchanged.
    const bool is_long = cone_->is_long_sum(id) && !node.rounds_as_r();
    Rounded total = is_long ? held(id) : Rounded{0, 0};
    const auto add = [&](int k) {
      const Term term = graph.term(node, k);
      const Rounded operand = at(term.node);
      total.value += term.weight * (operand.value - (is_long ? values_[term.node] : 0));
      total.error += term_error(term.weight, operand);
    };
    if (is_long) {
      for (const int k : cone_->open_terms(id)) add(k);
    } else {
      for (int k = 0; k < node.b; ++k) add(k);
      total.value = value_of_sum(graph, node, [&](Term term) { return at(term.node).value; });
    }
    return total;
  };
  for (const NodeId id : cone_->nodes()) {
    const Node node = graph[id];
    Rounded result{};
    if (node.op == Op::kSum) {
      result = of_sum(id);
    } else {
      result.value = value_of(node.op, at(node.a).value, at(node.b).value);
      result.error = operation_error(node.op, at(node.a), at(node.b), result.value);
    }
    moved.push_back({result.value, finite_or_zero(result.error)});
  }
  if (std::isnan(at(root.node).value)) return kNaN;
  return finite_or_zero(std::abs(root.weight) * at(root.node).error);
}

}  // namespace gne
