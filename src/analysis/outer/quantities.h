// Numbers that depend on an equilibrium and on the parameters: an objective, a leader's cost, or
// what was observed.
#pragma once

#include <optional>

#include "graph/tangent.h"
#include "graph/tape.h"
#include "linalg/step_solver.h"
#include "problem/compiled_game.h"

namespace gne {

// The parameters that move. Positions count among the numbers of all parameters.
struct FreeParameters {
  std::vector<int> positions;
  Vector lower;
  Vector upper;
  Flags integer = {};  // whether each takes whole values only; empty if none does

  int size() const { return static_cast<int>(positions.size()); }
  bool is_integer(Index k) const { return !integer.empty() && integer[k] != 0; }
};

// A function of the variables and the parameters, as a graph.
struct RecordedFunction {
  Graph graph;
  Terms values;
  Guards guards;
  // For each input of the graph, its place among the variables and then the parameters; or -1.
  std::vector<int> sources;
};

// Some of the game's unknowns, followed by the values of a function.
struct Quantities {
  std::vector<int> unknowns;
  // NaN where it is undefined. It is only called within the bounds. May be empty.
  std::function<Vector(const Vector& x, const Vector& parameters)> function;
  // The same function on the branch that it takes there, if it can be recorded. May be empty.
  std::function<std::optional<RecordedFunction>(const Vector& x, const Vector& parameters)> record;
};

// The compiled recording that holds for `model` at x and these parameters, which the model keeps.
// Null if it has no graph, or its functions are undefined there.
std::shared_ptr<const CompiledGame> recording_at(Model& model, const Vector& x,
                                                 const Vector& parameters);
// Some `values` of a recording, as a function of its variables and its parameters.
RecordedFunction function_of(const Recording& recording, Terms values);
// The values and guards of `function` in the graph `target`, where `places` stand for its sources.
// The result has no graph of its own.
RecordedFunction substituted(const RecordedFunction& function, const Terms& places, Graph& target);

// The players' costs in `model`, which must outlive the result, after the `unknowns`.
Quantities costs_of(Model& model, std::vector<int> unknowns);

// Exact derivatives of the function of some Quantities, in the variables and then the free
// parameters. The recording is kept, and made again where a branch flips.
class FunctionTangents {
 public:
  // Empty where only differences will do: the function cannot be recorded, its graph does not give
  // `values`, or it is just where it changes branches.
  std::optional<Tangent> at(const Quantities& quantities, const FreeParameters& free,
                            const Vector& x, const Vector& parameters, ConstVectorRef values);

 private:
  std::shared_ptr<const TangentPlan> plan_;  // of the values, then the guards
  std::vector<ValueClasses> allowed_;
  std::vector<int> sources_;
  bool is_untraceable_ = false;
};

// The last `count` outputs of `tangent` are guards. Returns a number for each coordinate, which is
// not 0 if it moves a guard that is at zero: a branch such as `if (p$gamma == 1)` holds for one
// value only, and so has no derivative to give.
Vector effect_on_tied_guards(const Tangent& tangent, Index count);

}  // namespace gne
