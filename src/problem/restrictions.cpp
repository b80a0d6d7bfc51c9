#include "problem/restrictions.h"

#include <numeric>
#include <optional>

#include "core/spread.h"
#include "graph/ranges.h"
#include "graph/shapes.h"
#include "graph/substitution.h"
#include "problem/branch_model.h"
#include "problem/rounding.h"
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
      0, everyone ? game.equality_start.back()
                  : game.equalities_of(player).size + game.costates_of(player).size};
  layout->shared_inequalities = game.shared_inequalities;
  layout->shared_equalities = game.shared_equalities;
  layout->lower = entries_at(game.lower, moving);
  layout->upper = entries_at(game.upper, moving);
  if (std::any_of(moving.begin(), moving.end(), [&](int j) { return game.is_integer(j); })) {
    for (const int j : moving) layout->integer.push_back(game.is_integer(j));
  }
  layout->weights = Vector::Ones(1);
  return layout;
}

class CalledProblem final : public PlayerProblem {
 public:
  CalledProblem(Functions& game, Vector x, int player)
      : PlayerProblem(layout_of_one(game.layout(), player)),
        game_(game),
        x_(std::move(x)),
        player_(player),
        moving_(moving_variables(game.layout(), player)) {}

  double evaluate(ConstVectorRef y, int, VectorRef rows) override {
    ++calls;
    set_entries(x_, moving_, y);
    if (player_ != Restrictions::kEveryone) return game_.evaluate(x_, player_, rows);
    Vector costs(game_.layout().players());
    Vector values(game_.layout().rows_and_conditions());
    game_.Functions::evaluate_all(x_, costs, values);
    rows = values.head(rows.size());
    return 0;
  }

  std::unique_ptr<Model> differentiate(const Poll& poll) override {
    if (!branch) return PlayerProblem::differentiate(poll);
    return std::make_unique<BranchModel>(*branch, *this, poll);
  }

  std::optional<Recording> branch;  // these functions, where its guards hold

  // With no graph to read, the effect of the held variables' last digits is measured.
  double gain_error(const Vector& choice, const Vector& reply) override {
    Vector rows(layout().rows());
    const Vector held = x_;
    const auto gain_with = [&](double move) {
      const Layout& game = game_.layout();
      for (int j = 0; j < game.variables(); ++j) {
        const double factor = game.is_integer(j) ? 1 : 1 + move * wobble(j);
        x_[j] = std::clamp(held[j] * factor, game.lower[j], game.upper[j]);
      }
      const double before = evaluate(choice, 0, rows);
      return before - evaluate(reply, 0, rows);
    };
    const double up = gain_with(kHeldMove);
    const double down = gain_with(-kHeldMove);
    const double gain = gain_with(0);
    const double change = std::fmin(std::abs(up - gain), std::abs(down - gain));
    return PlayerProblem::gain_error(choice, reply) +
           (std::isfinite(change) ? change * kErrorOfDifferences / kHeldMove : 0);
  }

 private:
  // The relative error of an answer that rests on numerical derivatives, and a move that is so much
  // larger that a jump within it adds next to nothing.
  static constexpr double kErrorOfDifferences = 1e-10;
  static constexpr double kHeldMove = 1e-5;

  Functions& game_;
  Vector x_;
  int player_;
  std::vector<int> moving_;
};

class CalledRestrictions final : public Restrictions {
 public:
  CalledRestrictions(Functions& game, ConstVectorRef x) : game_(game), x_(x) {}
  std::unique_ptr<PlayerProblem> problem_of(int player) override {
    return std::make_unique<CalledProblem>(game_, x_, player);
  }

 private:
  Functions& game_;
  Vector x_;
};

class RecordedProblem final : public PlayerProblem {
 public:
  // `game` is the one that the recording was cut out of for `player`, if any.
  explicit RecordedProblem(Recording recording, std::shared_ptr<GameRounding> game = nullptr,
                           int player = 0)
      : PlayerProblem(recording.layout),
        recording_(std::move(recording)),
        game_(std::move(game)),
        player_(player) {}

  const Recording* recording() const override { return &recording_; }

  double evaluate(ConstVectorRef y, int, VectorRef rows) override {
    gne::evaluate(recording_.graph, y, values_);
    for (Index k = 0; k < rows.size(); ++k) rows[k] = value_of(recording_.rows[k], values_);
    return value_of(recording_.costs[0], values_);
  }

  double cost_error(double /*cost*/) override {
    const double error = value_of(recording_.costs[0], forgiven_errors(recording_, values_));
    return std::isfinite(error) ? std::abs(error) : 0;
  }

  double gain_error(const Vector& choice, const Vector& reply) override {
    if (!game_) return PlayerProblem::gain_error(choice, reply);
    const Recording& game = game_->game();
    for (const int k : bindings) {
      const Term row = game.rows[game.layout->row_binding(player_, k)];
      if (std::isnan(game_->error_of(row, player_, reply))) return kNaN;
    }
    const Term cost = game.costs[player_];
    return game_->error_of(cost, player_, choice) + game_->error_of(cost, player_, reply);
  }

  // The player's own terms are made as small as they can be: a huge one at its present choice says
  // nothing of the error at another.
  Vector held_row_errors() override {
    if (!game_) return {};
    const Recording& game = game_->game();
    const Vector origin = layout().nearest_whole(Vector::Zero(layout().variables()));
    Vector errors(layout().rows());
    for (Index k = 0; k < errors.size(); ++k) {
      const Term row = game.rows[game.layout->row_binding(player_, bindings[k])];
      errors[k] = std::fmax(0, game_->error_of(row, player_, origin));
    }
    return errors;
  }

  std::unique_ptr<Model> differentiate(const Poll& poll) override {
    return std::make_unique<TracedModel>(compile(recording_, poll), *this, Tracer(), poll);
  }

 private:
  Recording recording_;
  std::shared_ptr<GameRounding> game_;
  int player_;
  NodeValues values_;
};

// Whether the guards of a player's problem hold all over its bounds.
bool stays_on_branch(const Recording& problem) {
  if (problem.guards.terms.empty()) return true;
  Box box(problem.graph.inputs());
  for (int j = 0; j < problem.graph.inputs(); ++j) {
    box[j] = {problem.layout->lower[j], problem.layout->upper[j]};
  }
  const NodeRanges ranges = find_ranges(problem.graph, box);
  const std::vector<Shape> shapes = find_shapes(problem.graph);
  for (std::size_t k = 0; k < problem.guards.terms.size(); ++k) {
    const Term term = problem.guards.terms[k];
    const Interval range = range_of(term, ranges);
    // Ranges do not tell where anything but a polynomial is infinite or undefined.
    const int others = class_of(-kInfinity) | class_of(kInfinity) | kNanClass;
    const int classes = (range.lower < 0 ? class_of(-1) : 0) | (range.upper > 0 ? class_of(1) : 0) |
                        (range.contains(0) ? class_of(0) : 0) |
                        (shapes[term.node].degree == kNotQuadratic ? others : 0);
    if ((classes & ~problem.guards.allowed[k]) != 0) return false;
  }
  return true;
}

class RecordedRestrictions final : public Restrictions {
 public:
  RecordedRestrictions(std::shared_ptr<const Recording> game, ConstVectorRef inputs,
                       Functions& plain)
      : game_(std::move(game)),
        layout_(*game_->layout),
        plain_(plain),
        inputs_(inputs),
        held_(std::make_shared<GameRounding>(game_, inputs_)),
        values_(held_->values()),
        substitution_(game_->graph, layout_.variable_start, values_, layout_.states),
        shared_(Terms(game_->rows.begin() + layout_.shared().first,
                      game_->rows.begin() + layout_.rows()),
                substitution_.owners()),
        guards_(game_->guards.terms, substitution_.owners()) {}

  bool move_to(ConstVectorRef x) override {
    if (!game_->guards.terms.empty()) return false;
    inputs_.head(x.size()) = x;
    held_->move_to(inputs_);
    return true;
  }

  void confirm_reply(int player, const Vector& reply) override {
    if (layout_.over_time.is_interpolated) return;
    CalledProblem called(plain_, inputs_.head(layout_.variables()), player);
    Vector rows(called.layout().rows());
    if (std::isnan(called.evaluate(reply, 0, rows))) {
      throw Untraceable("the functions are undefined at a reply where their record is not");
    }
  }

  std::unique_ptr<PlayerProblem> problem_of(int player) override {
    const bool is_everyone = player == kEveryone;
    std::shared_ptr<Layout> layout = layout_of_one(layout_, player);
    Recording problem;
    problem.layout = layout;
    problem.graph = Graph(layout->variables());
    if (is_everyone && !all_)
      all_.emplace(game_->graph, std::vector<int>{0, layout_.variables()}, values_);
    Substitution& own = is_everyone ? *all_ : substitution_;
    own.begin(is_everyone ? 0 : player, problem.graph, [this, player](NodeId id) {
      const int place = player == kEveryone ? id - 1 : layout_.place_among_moved(player, id - 1);
      return place < 0 ? constant(values_[id]) : Graph::input(place);
    });
    // Those of `count` terms that may depend on the player.
    const auto reached = [&](const TermsByOwner& terms,
                             std::size_t count) -> const std::vector<int>& {
      if (!is_everyone) {
        terms.find(player, positions_);
      } else {
        positions_.resize(count);
        std::iota(positions_.begin(), positions_.end(), 0);
      }
      return positions_;
    };

    for (const int k : reached(guards_, game_->guards.terms.size())) {
      const Term image = own.image(game_->guards.terms[k]);
      if (image.is_constant()) continue;
      problem.guards.terms.push_back(image);
      problem.guards.allowed.push_back(game_->guards.allowed[k]);
    }
    const bool may_leave_branch = !stays_on_branch(problem);

    problem.costs = {is_everyone ? Term{} : own.image(game_->costs[player])};
    const int unshared = layout->shared().first;
    std::vector<int> bindings(unshared);
    std::iota(bindings.begin(), bindings.end(), 0);
    for (const int k : bindings) {
      problem.rows.push_back(
          own.image(game_->rows[is_everyone ? k : layout_.row_binding(player, k)]));
    }
    layout->shared_inequalities = layout->shared_equalities = 0;
    for (const int position : reached(shared_, layout_.shared().size)) {
      const int row = layout_.shared().first + position;
      const Term image = own.image(game_->rows[row]);
      if (image.is_constant() && !is_everyone && !may_leave_branch) continue;
      problem.rows.push_back(image);
      bindings.push_back(unshared + position);
      ++(layout_.is_equality(row) ? layout->shared_equalities : layout->shared_inequalities);
    }
    if (may_leave_branch) {
      auto called =
          std::make_unique<CalledProblem>(plain_, inputs_.head(layout_.variables()), player);
      if (layout->rows() == called->layout().rows()) called->branch = std::move(problem);
      return called;
    }
    problem.guards = {};
    auto result = std::make_unique<RecordedProblem>(std::move(problem),
                                                    is_everyone ? nullptr : held_, player);
    result->states = is_everyone ? 0 : layout_.costates_of(player).size;
    result->bindings = std::move(bindings);
    return result;
  }

 private:
  std::shared_ptr<const Recording> game_;
  const Layout& layout_;
  Functions& plain_;
  Vector inputs_;
  std::shared_ptr<GameRounding> held_;
  const NodeValues& values_;
  Substitution substitution_;
  std::optional<Substitution> all_;  // for kEveryone
  TermsByOwner shared_;
  TermsByOwner guards_;
  std::vector<int> positions_;
};

}  // namespace

std::unique_ptr<Restrictions> restrict_functions(Functions& functions, ConstVectorRef x) {
  return std::make_unique<CalledRestrictions>(functions, x);
}

std::unique_ptr<Restrictions> restrict_recording(std::shared_ptr<const Recording> recording,
                                                 ConstVectorRef inputs, Functions& plain) {
  return std::make_unique<RecordedRestrictions>(std::move(recording), inputs, plain);
}

std::unique_ptr<PlayerProblem> recorded_problem(Recording recording) {
  return std::make_unique<RecordedProblem>(std::move(recording));
}

}  // namespace gne
