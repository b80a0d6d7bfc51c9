#include "problem/narrowed_problem.h"

#include "problem/recording.h"
#include "problem/restrictions.h"

namespace gne {

namespace {

class NarrowedProblem final : public PlayerProblem {
 public:
  NarrowedProblem(PlayerProblem& whole, SharedLayout layout)
      : PlayerProblem(std::move(layout)), whole_(whole) {
    bindings = whole.bindings;
    states = whole.states;
    if (whole.recording() == nullptr) return;
    Recording narrowed = *whole.recording();
    narrowed.layout = layout_;
    recorded_ = recorded_problem(std::move(narrowed));
  }

  double evaluate(ConstVectorRef y, int player, VectorRef rows) override {
    return whole_.evaluate(y, player, rows);
  }
  const Recording* recording() const override {
    return recorded_ ? recorded_->recording() : nullptr;
  }
  std::unique_ptr<Model> differentiate(const Poll& poll) override {
    return recorded_ ? recorded_->differentiate(poll) : PlayerProblem::differentiate(poll);
  }
  double cost_error(double cost) override { return whole_.cost_error(cost); }
  double gain_error(const Vector& choice, const Vector& reply) override {
    return whole_.gain_error(choice, reply);
  }

 private:
  PlayerProblem& whole_;
  std::unique_ptr<PlayerProblem> recorded_;  // null if `whole_` has no recording
};

}  // namespace

std::unique_ptr<PlayerProblem> narrowed_problem(PlayerProblem& whole, SharedLayout layout) {
  return std::make_unique<NarrowedProblem>(whole, std::move(layout));
}

}  // namespace gne
