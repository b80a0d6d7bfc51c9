#include "analysis/mixed/expected_cost.h"

#include "graph/shapes.h"
#include "problem/restrictions.h"
#include "solve/recorded_game.h"

namespace gne {

namespace {

// A player's problem at one draw of its rivals.
struct Draw {
  std::unique_ptr<Restrictions> held;
  std::unique_ptr<PlayerProblem> problem;
  double probability;
};

class AverageOfDraws final : public PlayerProblem {
 public:
  explicit AverageOfDraws(std::vector<Draw> draws)
      : PlayerProblem(draws.front().problem->shared_layout()), draws_(std::move(draws)) {}

  double evaluate(ConstVectorRef choice, int player, VectorRef rows) override {
    double total = 0;
    for (Draw& draw : draws_) {
      total += draw.probability * draw.problem->evaluate(choice, player, rows);
    }
    return total;
  }

 private:
  std::vector<Draw> draws_;
};

}  // namespace

std::unique_ptr<PlayerProblem> problem_against(Model& model, const MixedProfile& profile,
                                               int player) {
  std::vector<Draw> draws;
  bool is_recorded = true;
  for_each_draw(model.layout(), profile, player, [&](const Vector& x, double probability) {
    Draw& draw = draws.emplace_back(Draw{model.restrict_at(x), nullptr, probability});
    draw.problem = draw.held->problem_of(player);
    is_recorded = is_recorded && draw.problem->recording() != nullptr;
  });
  if (!is_recorded) return std::make_unique<AverageOfDraws>(std::move(draws));
  Recording average = *draws.front().problem->recording();
  Terms costs;
  for (const Draw& draw : draws) {
    const Recording& own = *draw.problem->recording();
    costs.push_back(draw.probability *
                    copy_terms(own.graph, own.costs, inputs_of(own.graph), average.graph)[0]);
  }
  average.costs = {average.graph.sum(costs)};
  return recorded_problem(std::move(average));
}

}  // namespace gne
