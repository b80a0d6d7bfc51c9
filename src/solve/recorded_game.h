// Games that the solver derives from a recording, and that call no function of the user's.
#pragma once

#include <optional>

#include "problem/recording.h"

namespace gne {

// The values of a recording that has no other inputs than its variables.
class RecordedFunctions final : public Functions {
 public:
  explicit RecordedFunctions(Recording recording)
      : Functions(recording.layout), recording_(std::move(recording)) {}

  const Recording& recording() const { return recording_; }
  double evaluate(ConstVectorRef x, int player, VectorRef rows) override;
  void evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows) override;

 private:
  Recording recording_;
  NodeValues values_;
};

// Copies what the `roots` of `source` need into `target`, which may be the same graph, with
// `inputs` in the place of its inputs. Returns the images of the roots.
Terms copy_terms(const Graph& source, Terms roots, const Terms& inputs, Graph& target);

// The inputs of a graph as terms.
Terms inputs_of(const Graph& graph);

// Whether a number is NaN among the weights of the nodes before `end`. Missing data make functions
// undefined, which is not to say that no equilibrium is there.
bool has_missing_weight(const Graph& graph, NodeId end);

// The recording with its parameters as constants, and the variables too where `fixed` is not NaN.
// There is none if a branch that it took depends on the other variables.
std::optional<Recording> with_constants(const Recording& recording, const Vector& parameters,
                                        const Vector& fixed);

// The graph that gave the model's last point, as a function of the variables alone. It holds only
// on that point's branch. There is none if the model has no graph.
std::optional<Recording> current_branch(const Model& model);

}  // namespace gne
