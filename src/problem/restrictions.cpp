#include "problem/restrictions.h"

#include <numeric>
#include <optional>

#include "graph/substitution.h"
#include "problem/traced_model.h"

namespace gne {

namespace {

std::vector<int> moving_variables(const Layout& game, int player) {
  if (player != Restrictions::kEveryone) return game.moved_by(player);
  std::vector<int> all(game.variables());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

// Keeps all the shared rows.
std::shared_ptr<Layout> layout_of_one(const Layout& game, int player) {
  const bool everyone = player == Restrictions::kEveryone;
  const std::vector<int> moving = moving_variables(game, player);
  auto layout = std::make_shared<Layout>();
  layout->variable_start = {0, static_cast<int>(moving.size())};
  layout->inequality_start = {
      0, everyone ? game.inequality_start.back() : game.inequalities_of(player).size};
  layout->equality_start = {
      0, everyone ? game.equality_start.back() : game.equalities_of(player).size + game.costates_of(player).size};
  layout->shared_inequalities = game.shared_inequalities;
  layout->shared_equalities = game.shared_equalities;
  layout->lower = entries_at(game.lower, moving);
  layout->upper = entries_at(game.upper, moving);
  layout->weights = Vector::Ones(1);
  return layout;
}

class CalledProblem final : public Functions {
 public:
  CalledProblem(Functions& game, Vector x, int player)
      : Functions(layout_of_one(game.layout(), player)),
        game_(game),
        x_(std::move(x)),
        player_(player), moving_(moving_variables(game.layout(), player)) {}

  double evaluate(ConstVectorRef y, int, VectorRef rows) override {
    set_entries(x_, moving_, y);
    if (player_ != Restrictions::kEveryone) return game_.evaluate(x_, player_, rows);
    Vector costs(game_.layout().players());
    Vector values(game_.layout().rows_and_conditions());
    game_.Functions::evaluate_all(x_, costs, values);
    rows = values.head(rows.size());
    return 0;
  }

 private:
  Functions& game_;
  Vector x_;
  int player_;
  std::vector<int> moving_;
};

class CalledRestrictions final : public Restrictions {
 public:
  CalledRestrictions(Functions& game, ConstVectorRef x) : game_(game), x_(x) {}
  std::unique_ptr<Functions> problem_of(int player) override {
    return std::make_unique<CalledProblem>(game_, x_, player);
  }

 private:
  Functions& game_;
  Vector x_;
};

class RecordedProblem final : public Functions {
 public:
  explicit RecordedProblem(Recording recording)
      : Functions(recording.layout), recording_(std::move(recording)) {}

  double evaluate(ConstVectorRef y, int, VectorRef rows) override {
    gne::evaluate(recording_.graph, y, values_);
    for (Index k = 0; k < rows.size(); ++k) rows[k] = value_of(recording_.rows[k], values_);
    return value_of(recording_.costs[0], values_);
  }

  double cost_error() override {
    const Term cost = recording_.costs[0];
    return std::abs(value_of(cost, rounding_errors(recording_.graph, values_)));
  }

  std::unique_ptr<Model> differentiate(const Poll& poll) override {
    return std::make_unique<TracedModel>(compile(recording_, Purpose::kOnePlayer, poll), *this,
                                         Tracer(), poll);
  }

 private:
  Recording recording_;
  NodeValues values_;
};

class RecordedRestrictions final : public Restrictions {
 public:
  RecordedRestrictions(const Recording& game, ConstVectorRef inputs)
      : game_(game),
        substitution_(game.graph, game.layout->variable_start),
        shared_(Terms(game.rows.begin() + game.layout->shared().first, game.rows.begin() + game.layout->rows()),
                substitution_.owners()) {
    evaluate(game.graph, inputs, values_);
  }

  std::unique_ptr<Functions> problem_of(int player) override {
    const Layout& game = *game_.layout;
    std::shared_ptr<Layout> layout = layout_of_one(game, player);
    Recording problem;
    problem.graph = Graph(layout->variables());
    const auto held = [this](NodeId id) { return constant(values_[id]); };
    const auto variable = [&](NodeId id) {
      const int place = player == kEveryone ? id - 1 : game.place_among_moved(player, id - 1);
      return place < 0 ? held(id) : Graph::input(place);
    };
    const Substitution::Rule rule{variable, held};
    if (player == kEveryone) {
      Substitution& all = open_all(problem.graph, rule);
      problem.costs = {Term{}};
      for (int row = 0; row < game.rows(); ++row) problem.rows.push_back(all.image(game_.rows[row]));
    } else {
      const bool anticipates = game.costates_of(player).size > 0;
      if (!anticipates) substitution_.begin(player, problem.graph, rule);
      Substitution& own = anticipates ? open_all(problem.graph, rule) : substitution_;
      problem.costs = {own.image(game_.costs[player])};
      for (int k = 0; k < game.rows_binding(player) - game.shared().size; ++k) {
        problem.rows.push_back(own.image(game_.rows[game.row_binding(player, k)]));
      }
      if (anticipates) {
        positions_.resize(game.shared().size);
        std::iota(positions_.begin(), positions_.end(), 0);
      } else {
        shared_.find(player, positions_);
      }
      add_shared_rows(own, problem, *layout);
    }
    problem.layout = std::move(layout);
    return std::make_unique<RecordedProblem>(std::move(problem));
  }

 private:
  Substitution& open_all(Graph& target, const Substitution::Rule& rule) {
    if (!all_) all_.emplace(game_.graph, std::vector<int>{0, game_.layout->variables()});
    all_->begin(0, target, rule);
    return *all_;
  }

  // Only those among `positions_` that the player can change.
  void add_shared_rows(Substitution& own, Recording& problem, Layout& layout) {
    layout.shared_inequalities = layout.shared_equalities = 0;
    for (const int position : positions_) {
      const int row = game_.layout->shared().first + position;
      const Term image = own.image(game_.rows[row]);
      if (image.is_constant()) continue;
      problem.rows.push_back(image);
      ++(game_.layout->is_equality(row) ? layout.shared_equalities : layout.shared_inequalities);
    }
  }

  const Recording& game_;
  Substitution substitution_;
  std::optional<Substitution> all_;  // for those who move more than their own variables
  TermsByOwner shared_;
  NodeValues values_;
  std::vector<int> positions_;
};

}  // namespace

std::unique_ptr<Restrictions> restrict_functions(Functions& functions, ConstVectorRef x) {
  return std::make_unique<CalledRestrictions>(functions, x);
}

std::unique_ptr<Restrictions> restrict_recording(const Recording& recording,
                                                 ConstVectorRef inputs) {
  return std::make_unique<RecordedRestrictions>(recording, inputs);
}

}  // namespace gne
