// Exact derivatives from a compiled recording, recorded again where a branch flips.
#pragma once

#include <deque>

#include "problem/compiled_game.h"

namespace gne {

using SharedCompiled = std::shared_ptr<const CompiledGame>;

// Records the game at x, with the parameters last given to its functions. Returns null where the
// functions are undefined, and throws Untraceable where they cannot be recorded.
using Tracer = std::function<SharedCompiled(ConstVectorRef x)>;

// A comparison is partial off the recording's branch, and where some value is undefined.
enum class Agreement : std::uint8_t { kDiffers, kPartial, kWhole };

class TracedModel final : public Model {
 public:
  // `plain` and `poll` must outlive the model. `tracer` may be empty if there are no guards.
  TracedModel(SharedCompiled game, Functions& plain, Tracer tracer, const Poll& poll);

  // Forgets later recordings, so that no solve depends on an earlier one.
  void reset(int threads);
  // Compares the user's functions with the graph at x. It never records again.
  Agreement compare_at(ConstVectorRef x);
  // The recording that holds at x, or null where the functions are undefined.
  SharedCompiled compiled_at(ConstVectorRef x) {
    return run_on_any_branch(unknowns_at(x)) ? game_ : nullptr;
  }

  void set_parameters(ConstVectorRef parameters) override;
  bool residual(const Vector& z, Vector& f) override;
  bool is_limit() const override { return is_limit_; }
  SparseRows& raw_jacobian() override;
  void costs(Vector& costs) override;
  Vector noise() override;
  bool near_switch() override;
  bool confirm(const Vector& f, const Vector& sizes, Vector& costs) override;
  GraphPoint graph_point() const override;
  std::unique_ptr<Restrictions> restrict_at(ConstVectorRef x) override;
  std::unique_ptr<Model> relax_kinks() override;

  int threads_for_players() const override;
  bool has_graph() const override { return true; }
  bool keeps_jacobian() const override { return is_analytic(); }
  bool has_dear_jacobian() const override;
  bool is_analytic() const override {
    return game_->kinks.empty() && !game_->branches_on_variables;
  }
  std::shared_ptr<const Recording> recording() const override;
  bool is_affine() const override {
    return game_->program.has_constant_jacobian() && is_analytic();
  }

 private:
  void select(SharedCompiled game);
  // Returns the outputs of the stage.
  Eigen::Ref<const Vector> run(Stage stage);
  bool run_on_current_branch(const Vector& z);
  bool guards_hold() const;
  bool run_on_any_branch(const Vector& z);
  bool evaluate(const Vector& z, Vector& f);
  NodeValues node_values(const Graph& graph) const;
  void widen_errors(const Graph& graph, NodeValues& errors) const;
  bool plain_values_match(const Vector& costs, const Vector& rows, const Vector& plain_costs,
                          const Vector& plain_rows) const;

  SharedCompiled first_;
  SharedCompiled game_;
  std::deque<SharedCompiled> later_;
  Functions& plain_;
  Tracer tracer_;
  const Poll& poll_;
  int threads_ = 1;
  Program::Memory memory_;
  Vector point_;  // the variables as given, when F is a limit
  Vector plain_costs_;
  Vector plain_rows_;
  SparseRows jacobian_;
  bool fixed_stage_done_ = false;
  bool jacobian_done_ = false;
  bool is_limit_ = false;
};

}  // namespace gne
