#include "solve/integer/subgame.h"

#include "graph/dependence.h"
#include "graph/shapes.h"
#include "problem/numerical_model.h"

namespace gne {

namespace {

constexpr double kRoundingMargin = 32;

// The user's functions, within other bounds.
class ConfinedFunctions final : public Functions {
 public:
  ConfinedFunctions(Functions& whole, SharedLayout layout)
      : Functions(std::move(layout)), whole_(whole) {}

  double evaluate(ConstVectorRef x, int player, VectorRef rows) override {
    return whole_.evaluate(x, player, rows);
  }
  void evaluate_conditions(ConstVectorRef x, VectorRef conditions) override {
    whole_.evaluate_conditions(x, conditions);
  }

 private:
  Functions& whole_;
};

std::vector<bool> live_nodes(const Recording& recording) {
  Terms roots = recording.costs;
  roots.insert(roots.end(), recording.rows.begin(), recording.rows.end());
  return find_live(recording.graph, roots);
}

// Those that its own integer choice takes out of every function, whatever its rivals choose.
std::vector<int> idle_variables(const Recording& whole, const Vector& parameters, const Vector& x,
                                const Recording& subgame) {
  const Layout& layout = *whole.layout;
  const std::vector<bool> is_live = live_nodes(subgame);
  std::vector<int> idle;
  for (int player = 0; player < layout.players(); ++player) {
    const Range own = layout.variables_of(player);
    Vector fixed = Vector::Constant(x.size(), kNaN);
    std::vector<int> unused;
    for (int j = own.first; j < own.end(); ++j) {
      if (layout.is_integer(j)) {
        fixed[j] = x[j];
      } else if (!is_live[j + 1] && layout.lower[j] < layout.upper[j]) {
        unused.push_back(j);
      }
    }
    if (unused.empty()) continue;
    const std::optional<Recording> alone = with_constants(whole, parameters, fixed);
    if (!alone) continue;
    const std::vector<bool> matters = live_nodes(*alone);
    std::copy_if(unused.begin(), unused.end(), std::back_inserter(idle),
                 [&](int j) { return !matters[j + 1]; });
  }
  return idle;
}

// Sets those that rounding alone breaks to 0. False if another is broken.
bool settle_constant_rows(Recording& subgame, TracedModel& traced, const Recording& whole,
                          const Vector& x) {
  const Layout& layout = *subgame.layout;
  NodeValues errors;
  for (int row = 0; row < layout.rows(); ++row) {
    Term& term = subgame.rows[row];
    if (!term.is_constant() || std::isnan(term.weight) || layout.violation(row, term.weight) == 0)
      continue;
    if (errors.empty()) errors = rounding_errors_at(whole, traced.parameters(), x);
    if (!(std::abs(term.weight) <= std::abs(value_of(whole.rows[row], errors)))) return false;
    term = {};
  }
  return true;
}

bool shares_constraint(const Recording& subgame) {
  const Layout& layout = *subgame.layout;
  if (layout.shared().size == 0) return false;
  const std::vector<Owners> owners = find_owners(subgame.graph, layout.variable_start);
  const auto first = subgame.rows.begin() + layout.shared().first;
  return std::any_of(first, first + layout.shared().size, [&](Term row) {
    return owners[row.node].first < owners[row.node].last || layout.costates() > 0;
  });
}

// A cost for leaving its value keeps each fixed variable from making the game look singular.
void anchor_fixed_variables(Recording& subgame) {
  const Layout& layout = *subgame.layout;
  for (int player = 0; player < layout.players(); ++player) {
    Terms terms{subgame.costs[player]};
    for (int j = layout.variable_start[player]; j < layout.variable_start[player + 1]; ++j) {
      if (layout.lower[j] < layout.upper[j]) continue;
      const Term distance = subgame.graph.subtract(Graph::input(j), constant(layout.lower[j]));
      terms.push_back(subgame.graph.apply(Op::kSquare, distance));
    }
    subgame.costs[player] = subgame.graph.sum(terms);
  }
}

void compile_into(Subgame& subgame, Recording recording, SharedLayout layout, const Poll& poll) {
  recording.layout = std::move(layout);
  anchor_fixed_variables(recording);
  subgame.functions = std::make_unique<RecordedFunctions>(recording);
  subgame.model = std::make_unique<TracedModel>(compile(std::move(recording), poll),
                                                *subgame.functions, Tracer(), poll);
}

}  // namespace

NodeValues rounding_errors_at(const Recording& recording, const Vector& parameters,
                              const Vector& x) {
  Vector inputs = Vector::Zero(recording.graph.inputs());
  inputs.head(x.size()) = x;
  inputs.tail(parameters.size()) = parameters;
  NodeValues values;
  evaluate(recording.graph, inputs, values);
  NodeValues errors = rounding_errors(recording.graph, values);
  for (double& error : errors) error *= kRoundingMargin;
  return errors;
}

Subgame subgame_at(const Vector& x, Functions& plain, TracedModel* traced, const Poll& poll) {
  const auto layout = plain.layout().with_integers_at(x);
  Vector fixed = Vector::Constant(x.size(), kNaN);
  for (int j = 0; j < x.size(); ++j) {
    if (plain.layout().is_integer(j)) fixed[j] = x[j];
  }
  const SharedCompiled compiled = traced == nullptr ? nullptr : traced->compiled_at(x);
  std::optional<Recording> recording;
  if (compiled) recording = with_constants(compiled->recording, traced->parameters(), fixed);
  Subgame result;
  if (!recording) {
    result.functions = std::make_unique<ConfinedFunctions>(plain, layout);
    result.model = std::make_unique<NumericalModel>(*result.functions, poll);
    return result;
  }
  if (!settle_constant_rows(*recording, *traced, compiled->recording, x)) return result;
  result.is_undefined = std::any_of(recording->rows.begin(), recording->rows.end(),
                                    [](Term row) { return std::isnan(row.weight); });
  if (result.is_undefined) return result;
  for (const int j : idle_variables(compiled->recording, traced->parameters(), x, *recording)) {
    layout->lower[j] = layout->upper[j] = std::clamp(0.0, layout->lower[j], layout->upper[j]);
    result.has_idle_variable = true;
  }
  result.shares_constraint = shares_constraint(*recording);
  compile_into(result, std::move(*recording), layout, poll);
  return result;
}

Subgame relaxed_game(Recording recording, const Poll& poll) {
  const auto layout = std::make_shared<Layout>(*recording.layout);
  layout->integer.clear();
  Subgame result;
  compile_into(result, std::move(recording), layout, poll);
  return result;
}

}  // namespace gne
