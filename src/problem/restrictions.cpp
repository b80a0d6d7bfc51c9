#include "problem/restrictions.h"

#include <numeric>

#include "graph/substitution.h"
#include "problem/traced_model.h"

namespace gne {

namespace {

Range moving_variables(const Layout& game, int player) {
  return player == Restrictions::kEveryone ? Range{0, game.variables()} : game.variables_of(player);
}

// Keeps all the shared rows.
std::shared_ptr<Layout> layout_of_one(const Layout& game, int player) {
  const bool everyone = player == Restrictions::kEveryone;
  const Range own = moving_variables(game, player);
  auto layout = std::make_shared<Layout>();
  layout->variable_start = {0, own.size};
  layout->inequality_start = {
      0, everyone ? game.inequality_start.back() : game.inequalities_of(player).size};
  layout->equality_start = {
      0, everyone ? game.equality_start.back() : game.equalities_of(player).size};
  layout->shared_inequalities = game.shared_inequalities;
  layout->shared_equalities = game.shared_equalities;
  layout->lower = game.lower.segment(own.first, own.size);
  layout->upper = game.upper.segment(own.first, own.size);
  layout->weights = Vector::Ones(1);
  return layout;
}

class CalledProblem final : public Functions {
 public:
  CalledProblem(Functions& game, Vector x, int player)
      : Functions(layout_of_one(game.layout(), player)),
        game_(game),
        x_(std::move(x)),
        player_(player) {}

  double evaluate(ConstVectorRef y, int, VectorRef rows) override {
    x_.segment(moving_variables(game_.layout(), player_).first, y.size()) = y;
    if (player_ != Restrictions::kEveryone) return game_.evaluate(x_, player_, rows);
    Vector costs(game_.layout().players());
    game_.Functions::evaluate_all(x_, costs, rows);
    return 0;
  }

 private:
  Functions& game_;
  Vector x_;
  int player_;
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
        shared_(Terms(game.rows.begin() + game.layout->shared().first, game.rows.end()),
                substitution_.owners()) {
    evaluate(game.graph, inputs, values_);
  }

  std::unique_ptr<Functions> problem_of(int player) override {
    const Layout& game = *game_.layout;
    std::shared_ptr<Layout> layout = layout_of_one(game, player);
    const Range own = moving_variables(game, player);
    Recording problem;
    problem.graph = Graph(own.size);
    const Substitution::Rule rule{[&own](NodeId id) { return Graph::input(id - 1 - own.first); },
                                  [this](NodeId id) { return constant(values_[id]); }};
    if (player == kEveryone) {
      Substitution all(game_.graph, layout->variable_start);
      all.begin(0, problem.graph, rule);
      problem.costs = {Term{}};
      for (const Term row : game_.rows) problem.rows.push_back(all.image(row));
    } else {
      substitution_.begin(player, problem.graph, rule);
      problem.costs = {substitution_.image(game_.costs[player])};
      for (const Range rows : {game.inequalities_of(player), game.equalities_of(player)}) {
        for (int row = rows.first; row < rows.end(); ++row) {
          problem.rows.push_back(substitution_.image(game_.rows[row]));
        }
      }
      add_shared_rows(player, problem, *layout);
    }
    problem.layout = std::move(layout);
    return std::make_unique<RecordedProblem>(std::move(problem));
  }

 private:
  // Only those that the player can change.
  void add_shared_rows(int player, Recording& problem, Layout& layout) {
    layout.shared_inequalities = layout.shared_equalities = 0;
    shared_.find(player, positions_);
    for (const int position : positions_) {
      const int row = game_.layout->shared().first + position;
      const Term image = substitution_.image(game_.rows[row]);
      if (image.is_constant()) continue;
      problem.rows.push_back(image);
      ++(game_.layout->is_equality(row) ? layout.shared_equalities : layout.shared_inequalities);
    }
  }

  const Recording& game_;
  Substitution substitution_;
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
