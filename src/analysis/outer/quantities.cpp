#include "analysis/outer/quantities.h"

#include "core/spread.h"
#include "graph/shapes.h"
#include "graph/simplify.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

// R and the graph round differently. This is relative to the sizes of the terms of a value.
constexpr double kAgreement = 1e-8;

}  // namespace

std::shared_ptr<const CompiledGame> recording_at(Model& model, const Vector& x,
                                                 const Vector& parameters) {
  if (!model.has_graph()) return nullptr;
  model.set_parameters(parameters);
  Vector f;
  model.residual(model.unknowns_at(x), f);
  return f.array().isNaN().all() ? nullptr : model.graph_point().game;
}

RecordedFunction function_of(const Recording& recording, Terms values) {
  RecordedFunction result{Graph(), std::move(values), recording.guards, {}};
  result.graph = simplify(recording.graph, {&result.values, &result.guards.terms},
                          recording.graph.inputs(), 0, [] {});
  const int variables = recording.layout->variables();
  for (int k = 0; k < recording.graph.inputs(); ++k) {
    const bool is_auxiliary = k >= variables && k < recording.first_parameter();
    result.sources.push_back(is_auxiliary ? -1 : k - (k < variables ? 0 : recording.auxiliaries));
  }
  return result;
}

RecordedFunction substituted(const RecordedFunction& function, const Terms& places, Graph& target) {
  Terms inputs;
  for (const int place : function.sources) inputs.push_back(place < 0 ? Term{} : places[place]);
  const auto copy = [&](const Terms& roots) {
    return copy_terms(function.graph, roots, inputs, target);
  };
  return {
      Graph(), copy(function.values), {copy(function.guards.terms), function.guards.allowed}, {}};
}

Quantities costs_of(Model& model, std::vector<int> unknowns) {
  const auto function = [&model](const Vector& x, const Vector& parameters) {
    const Vector kept = model.parameters();
    model.set_parameters(parameters);
    Vector costs;
    model.residual(model.unknowns_at(x), costs);
    model.costs(costs);
    model.set_parameters(kept);
    return costs;
  };
  const auto record = [&model](const Vector& x,
                               const Vector& parameters) -> std::optional<RecordedFunction> {
    const auto game = recording_at(model, x, parameters);
    if (!game) return std::nullopt;
    return function_of(game->recording, game->recording.costs);
  };
  return {std::move(unknowns), function, record};
}

Vector effect_on_tied_guards(const Tangent& tangent, Index count) {
  const Vector& values = tangent.values();
  return tangent.reverse(Vector::NullaryExpr(values.size(), [&](Index k) {
    return k >= values.size() - count && values[k] == 0 ? wobble(k) : 0;
  }));
}

std::optional<Tangent> FunctionTangents::at(const Quantities& quantities,
                                            const FreeParameters& free, const Vector& x,
                                            const Vector& parameters, ConstVectorRef values) {
  if (!quantities.record || is_untraceable_) return std::nullopt;
  const auto variables = static_cast<int>(x.size());
  const auto tangent_here = [&] {
    return Tangent(plan_, Vector::NullaryExpr(static_cast<Index>(sources_.size()), [&](Index k) {
                     const int source = sources_[k];
                     if (source < 0) return 0.0;
                     return source < variables ? x[source] : parameters[source - variables];
                   }));
  };
  const auto keeps_branch = [&](const Tangent& tangent) {
    for (std::size_t k = 0; k < allowed_.size(); ++k) {
      const double guard = tangent.values()[values.size() + static_cast<Index>(k)];
      if ((class_of(guard) & allowed_[k]) == 0) return false;
    }
    return true;
  };

  std::optional<Tangent> tangent;
  if (plan_) tangent = tangent_here();
  if (!tangent || !keeps_branch(*tangent)) {
    std::optional<RecordedFunction> recorded = quantities.record(x, parameters);
    is_untraceable_ = !recorded || static_cast<Index>(recorded->values.size()) != values.size();
    if (!recorded || is_untraceable_) return std::nullopt;
    std::vector<int> coordinate_of(variables + parameters.size(), -1);
    for (int j = 0; j < variables; ++j) coordinate_of[j] = j;
    for (int k = 0; k < free.size(); ++k)
      coordinate_of[variables + free.positions[k]] = variables + k;
    sources_ = std::move(recorded->sources);
    std::vector<int> coordinates;
    coordinates.reserve(sources_.size());
    for (const int source : sources_)
      coordinates.push_back(source < 0 ? -1 : coordinate_of[source]);
    Terms outputs = std::move(recorded->values);
    outputs.insert(outputs.end(), recorded->guards.terms.begin(), recorded->guards.terms.end());
    allowed_ = std::move(recorded->guards.allowed);
    plan_ = std::make_shared<const TangentPlan>(std::move(recorded->graph), std::move(outputs),
                                                coordinates, variables + free.size());
    tangent = tangent_here();
  }

  const auto guards = static_cast<Index>(allowed_.size());
  if (guards > 0 && !effect_on_tied_guards(*tangent, guards).isZero(0)) return std::nullopt;
  const Vector shaken = Vector::NullaryExpr(variables + free.size(), [&](Index k) {
    return wobble(k) * (k < variables ? x[k] : parameters[free.positions[k - variables]]);
  });
  const Eigen::ArrayXd sizes =
      values.array().abs() + tangent->forward(shaken).head(values.size()).array().abs();
  const Eigen::ArrayXd gaps = (tangent->values().head(values.size()) - values).array().abs();
  if ((gaps <= kAgreement * sizes || !values.array().isFinite()).all()) return tangent;
  return std::nullopt;
}

}  // namespace gne
