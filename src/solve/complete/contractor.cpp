#include "solve/complete/contractor.h"

namespace gne {

namespace {

constexpr int kMostRounds = 40;
constexpr int kMostSweepsInARound = 4;
constexpr double kKeptShare = 0.6;
// Shaving cuts a range down to slices of this share of it, with at most so many cuts from each end.
constexpr double kThinnestSlice = 1.0 / 16;
constexpr int kMostCuts = 24;

// Whether the rows of an interval matrix are independent, whichever numbers it stands for.
bool has_independent_rows(std::vector<Box>& rows) {
  for (auto row = rows.begin(); row != rows.end(); ++row) {
    const auto is_weaker = [](Interval a, Interval b) {
      return absolute(a).lower < absolute(b).lower;
    };
    const auto pivot = std::max_element(row->begin(), row->end(), is_weaker);
    if (pivot == row->end() || pivot->contains(0)) return false;
    const auto column = static_cast<std::size_t>(pivot - row->begin());
    for (auto other = row + 1; other != rows.end(); ++other) {
      const Interval factor = (*other)[column] / *pivot;
      for (std::size_t k = 0; k < row->size(); ++k) (*other)[k] = (*other)[k] - factor * (*row)[k];
      (*other)[column] = {};
    }
  }
  return true;
}

// Whether a case was ruled out, or some range shrank by enough to try again.
bool has_shrunk(const Conditions& conditions, const Cell& before, const Cell& after) {
  const int variables = conditions.variables();
  const auto first_total = static_cast<int>(after.box.size() - conditions.totals.size());
  for (int k = 0; k < static_cast<int>(after.box.size()); ++k) {
    const Interval old = before.box[k];
    const Interval now = after.box[k];
    if (now.is_finite() && !old.is_finite()) return true;
    if ((k >= variables && k < first_total) || is_tiny(old)) continue;
    if (now.width() < kKeptShare * old.width()) return true;
  }
  return before.signs != after.signs;
}

}  // namespace

Contractor::Contractor(const Conditions& conditions, Budget& budget)
    : conditions_(conditions),
      budget_(budget),
      variables_(conditions.variables()),
      inputs_(conditions.graph.inputs()),
      ranges_(conditions, PieceRanges::Totals::kAsInputs, budget),
      is_stationary_(conditions.players.size()) {
  const Layout& layout = *conditions.layout;
  const auto add = [this](Term value, int position, int player) {
    relations_.push_back({value, ranges_.cone_above_totals(value), position, player});
  };
  // With its sign changed, a variable's equation is below 0 on the lower bound, as `Signs` has it.
  for (int j = 0; j < variables_; ++j) {
    const int player = layout.owner_of_variable(j);
    add(-1 * (player < 0
                  ? conditions.rows[layout.row_of_condition(j)]
                  : conditions.players[player].stationarity[j - layout.variable_start[player]]),
        j, player);
  }
  for (const Conditions::Threshold& threshold : conditions.thresholds) {
    add(threshold.value, static_cast<int>(relations_.size()), -1);
  }
  for (const Conditions::Total& total : conditions.totals) add(total.excess, -1, -1);
  Terms others;
  for (int player = 0; player < layout.players(); ++player) {
    const Conditions::Player& own = conditions.players[player];
    for (std::size_t k = layout.variables_of(player).size; k < own.moved.size(); ++k) {
      add(own.stationarity[k], -1, player);
    }
    others.push_back(own.cost);
    for (const Conditions::Limit& limit : own.limits) {
      others.insert(others.end(), limit.gradient.begin(), limit.gradient.end());
    }
  }
  Terms values;
  for (const Relation& relation : relations_) values.push_back(relation.value);
  relation_nodes_ = ranges_.cone_of(values);
  values.insert(values.end(), others.begin(), others.end());
  all_nodes_ = ranges_.cone_of(values);
  slopes_.resize(relations_.size() * inputs_);
  smear_.setZero(variables_);
}

// Makes the box and the cases agree. The inside of a variable's bounds is open.
bool Contractor::apply_cases(Cell& cell) const {
  for (int j = 0; j < variables_; ++j) {
    const Interval bounds = conditions_.bounds[j];
    Interval& range = cell.box[j];
    Signs& signs = cell.signs[j];
    const bool is_inside = range.upper > bounds.lower && range.lower < bounds.upper;
    const bool is_at_top = range.upper == bounds.upper && !bounds.is_point();
    signs &= (range.lower == bounds.lower ? kBelow : 0) | (is_inside ? kOn : 0) |
             (is_at_top ? kAbove : 0);
    if (signs == 0) return false;
    if (signs == kBelow) range.upper = bounds.lower;
    if (signs == kAbove) range.lower = bounds.upper;
  }
  for (const Conditions::Price& price : conditions_.prices) {
    const Signs signs = cell.signs[variables_ + price.threshold];
    Interval allowed = (signs & kOn) != 0 ? price.on : kEmpty;
    if ((signs & kBelow) != 0) allowed = hull(allowed, {});
    if ((signs & kAbove) != 0) allowed = hull(allowed, exactly(price.above));
    cell.box[price.input] = intersection(cell.box[price.input], allowed);
    if (cell.box[price.input].is_empty()) return false;
  }
  return true;
}

// Rules out the signs that the ranges of the thresholds, or of their prices, do not allow.
bool Contractor::read_thresholds(Cell& cell) {
  Signs* signs = cell.signs.data() + variables_;
  ranges_.find_uses(signs, uses_);
  for (const Conditions::Price& price : conditions_.prices) {
    Interval& range = cell.box[price.input];
    if (uses_[price.threshold] == Use::kNever) range = {};
    if (uses_[price.threshold] != Use::kSurely) continue;
    signs[price.threshold] &=
        kOn | (range.contains(0) ? kBelow : 0) | (range.contains(price.above) ? kAbove : 0);
  }
  for (std::size_t k = 0; k < uses_.size(); ++k) {
    const Conditions::Threshold& threshold = conditions_.thresholds[k];
    Signs possible = signs[k] & signs_in(ranges_.range(threshold.value));
    if (threshold.nearness >= 0 && uses_[k] == Use::kSurely) {
      Signs& near = signs[threshold.nearness];
      near &= signs_in(ranges_.range(threshold.value));
      const Signs sides_when_near = (near & kOn) != 0 ? kOn | threshold.near_sides : 0;
      possible = signs[k] & ((near & ~kOn) | sides_when_near);
      near &= (possible & ~kOn) | ((possible & sides_when_near) != 0 ? kOn : 0);
    }
    if (uses_[k] == Use::kSurely && possible == 0) return false;
    // Nothing reads a threshold that is not used, so any one case will do for it.
    if (uses_[k] == Use::kNever) signs[k] = kBelow;
    if (uses_[k] == Use::kSurely) signs[k] = possible;
  }
  return true;
}

// Multipliers exist if the limits that may bind are all affine, or have independent gradients.
bool Contractor::has_multipliers(const Cell& cell, int player) {
  const Conditions::Player& own = conditions_.players[player];
  const auto is_rough = [&](int row) {
    return ranges_.is_rough_for(conditions_.rows[row], player);
  };
  if (ranges_.is_rough_for(own.cost, player) ||
      std::any_of(own.rows.begin(), own.rows.end(), is_rough)) {
    return false;
  }
  // On a bound of a state, its condition need not hold as an equation.
  for (std::size_t k = conditions_.layout->variables_of(player).size; k < own.moved.size(); ++k) {
    if (cell.signs[own.moved[k]] != kOn) return false;
  }
  const auto may_bind = [&](const Conditions::Limit& limit) {
    return (limit.threshold < 0 || (cell.signs[variables_ + limit.threshold] & kOn) != 0) &&
           ranges_.is_moved_by(limit.value, player);
  };
  const auto is_harmless = [&](const Conditions::Limit& limit) {
    return limit.is_affine || !may_bind(limit);
  };
  if (std::all_of(own.limits.begin(), own.limits.end(), is_harmless)) return true;
  std::vector<Box> gradients;
  for (const Conditions::Limit& limit : own.limits) {
    if (!may_bind(limit)) continue;
    gradients.emplace_back();
    for (std::size_t k = 0; k < own.moved.size(); ++k) {
      const Interval slope = ranges_.range(limit.gradient[k]);
      if (cell.signs[own.moved[k]] != kOn) continue;
      gradients.back().push_back(slope.is_empty() ? kWholeLine : slope);
    }
  }
  return has_independent_rows(gradients);
}

bool Contractor::impose(Relation& relation, Cell& cell) {
  const int position = relation.position;
  const Interval range = ranges_.range(relation.value);
  if (position >= variables_) {
    relation.holds = uses_[position - variables_] == Use::kSurely;
  } else {
    const bool is_fixed = position >= 0 && conditions_.bounds[position].is_point();
    relation.holds = !is_fixed && (relation.player < 0 ||
                                   (is_stationary_[relation.player] && !range.is_empty()));
  }
  if (!relation.holds) return true;
  if (position >= 0 && position < variables_) {
    if (range.upper < 0) cell.signs[position] &= kBelow;
    if (range.lower > 0) cell.signs[position] &= kAbove;
    if (cell.signs[position] == 0) return false;
  }
  relation.allowed = position < 0 ? Interval{} : values_with(cell.signs[position]);
  return ranges_.require(relation.value, relation.allowed);
}

// One sweep over the graph and back.
bool Contractor::propagate(Cell& cell) {
  if (!apply_cases(cell)) return false;
  ranges_.evaluate(all_nodes_, cell.box, cell.signs.data() + variables_);
  if (!read_thresholds(cell)) return false;
  for (int player = 0; player < static_cast<int>(is_stationary_.size()); ++player) {
    const Interval cost = ranges_.range(conditions_.players[player].cost);
    if (cost.lower == kInfinity || cost.upper == -kInfinity) return false;
    is_stationary_[player] = has_multipliers(cell, player);
  }
  for (Relation& relation : relations_) {
    if (!impose(relation, cell)) return false;
  }
  // Finite costs bound an open range, from where the conditions can shrink it.

  for (std::size_t k = 0; k < conditions_.finite.size() && cell.depth == 0; ++k) {
    if (!ranges_.require({1, conditions_.finite[k]}, {-kLargestNumber, kLargestNumber}))
      return false;
  }
  budget_.spend(2.0 * static_cast<double>(relations_.size()));
  return ranges_.narrow(all_nodes_, cell.box) && apply_cases(cell);
}

// Whether the variable's condition can hold in this slice of its range. It changes `centre_`.
bool Contractor::may_hold(const Cell& cell, int variable, Interval slice) {
  const Relation& relation = relations_[variable];
  const Interval bounds = conditions_.bounds[variable];
  centre_[variable] = slice;
  ranges_.evaluate(relation.cone, centre_, cell.signs.data() + variables_);
  const Interval range = ranges_.range(relation.value);
  const Signs possible =
      kOn | (slice.lower == bounds.lower ? kBelow : 0) | (slice.upper == bounds.upper ? kAbove : 0);
  return range.is_empty() ||
         !intersection(range, values_with(possible & cell.signs[variable])).is_empty();
}

// Cuts slices off both ends of a variable's range, by its own condition alone. Given the totals,
// that often leaves little of it, for far less than a search in all the variables would cost.
bool Contractor::shave(Cell& cell, int variable) {
  Interval& range = cell.box[variable];
  if (!relations_[variable].holds || is_tiny(range)) return true;
  centre_ = cell.box;
  for (const bool from_above : {true, false}) {
    slices_.assign(1, range);
    for (int cuts = 0; !slices_.empty();) {
      const Interval slice = slices_.back();
      slices_.pop_back();
      if (!may_hold(cell, variable, slice)) continue;
      (from_above ? range.upper : range.lower) = from_above ? slice.upper : slice.lower;
      // A range of many orders of magnitude is cut near its small end.
      const double near = std::max(absolute(slice).lower, 1.0);
      const bool is_vast = slice.magnitude() > 1e3 * near;
      if (++cuts > kMostCuts || (!is_vast && slice.width() <= kThinnestSlice * range.width())) {
        slices_.push_back(slice);
        break;
      }
      const double far = std::min(30 * near * near, std::sqrt(near) * std::sqrt(slice.magnitude()));
      const double cut = is_vast ? (slice.upper >= -slice.lower ? far : -far) : slice.middle();
      const Interval low{slice.lower, cut};
      const Interval high{cut, slice.upper};
      slices_.insert(slices_.end(), {from_above ? low : high, from_above ? high : low});
    }
    if (slices_.empty()) return false;
  }
  return true;
}

bool Contractor::has_all_conditions() const {
  return std::count(is_stationary_.begin(), is_stationary_.end(), false) == 0;
}

// Where nothing holds a variable back, its owner's cost cannot curve or kink downward in it.
bool Contractor::is_never_a_minimum(const Cell& cell, std::size_t relation) {
  const int player = relations_[relation].player;
  const int variable = relations_[relation].position;
  if (player < 0 || variable < 0 || cell.signs[variable] != kOn) return false;
  if (conditions_.layout->costates_of(player).size > 0) return false;
  const Conditions::Price* kink = nullptr;
  for (const Conditions::Price& price : conditions_.prices) {
    const int owner = conditions_.owners[price.input];
    const Signs signs = cell.signs[variables_ + price.threshold];
    if ((owner != player && owner >= 0) || (signs & kOn) == 0) continue;
    if (price.above == 0 || signs != kOn || kink != nullptr) return false;
    kink = &price;
  }
  const Interval* slopes = slopes_of(relation);
  const auto is_read = [&](const Conditions::Total& total) {
    return !slopes[total.input].is_zero() ||
           (kink != nullptr && !slopes_of(variables_ + kink->threshold)[total.input].is_zero());
  };
  if (std::any_of(conditions_.totals.begin(), conditions_.totals.end(), is_read)) return false;
  if (kink == nullptr) return slopes[variable].lower > 0;
  const std::size_t crossing = variables_ + kink->threshold;
  return relations_[crossing].is_smooth &&
         (slopes[kink->input] * slopes_of(crossing)[variable]).lower > 0;
}

// The inputs before `first_moved`, and those that are as good as known, keep their ranges.
void Contractor::evaluate_at_centre(const Cell& cell, int first_moved) {
  centre_ = cell.box;
  for (int k = first_moved; k < inputs_; ++k) {
    if (!is_tiny(centre_[k])) centre_[k] = exactly(centre_of(centre_[k]));
  }
  ranges_.evaluate(relation_nodes_, centre_, cell.signs.data() + variables_);
  for (Relation& relation : relations_) {
    const bool is_sound = relation.is_smooth && ranges_.is_continuous(relation.value);
    relation.at_centre = is_sound ? ranges_.range(relation.value) : kWholeLine;
  }
}

// Solves one relation's mean value form for each input. Where a variable may be on a bound or
// inside, the form is solved for the inside, and the bounds that are still possible are kept.
bool Contractor::narrow_by_mean_value(Cell& cell, std::size_t relation) {
  const Relation& own = relations_[relation];
  if (!own.at_centre.is_finite()) return true;
  const Interval* slopes = slopes_of(relation);
  unknowns_.clear();
  for (int k = 0; k < inputs_; ++k) {
    const bool has_moved = cell.box[k].lower != centre_[k].lower || !cell.box[k].is_point();
    if (!slopes[k].is_zero() && centre_[k].is_point() && has_moved) unknowns_.push_back(k);
  }
  const auto part = [&](int k) { return slopes[k] * (cell.box[k] - centre_[k]); };
  steps_.assign(unknowns_.size() + 1, {});
  for (std::size_t k = unknowns_.size(); k > 0; --k)
    steps_[k - 1] = steps_[k] + part(unknowns_[k - 1]);
  budget_.spend(6.0 * static_cast<double>(unknowns_.size()));
  Interval head = own.at_centre + Interval{-1e-290, 1e-290};
  if (intersection(head + steps_[0], own.allowed).is_empty()) return false;
  for (std::size_t place = 0; place < unknowns_.size(); ++place) {
    const int k = unknowns_[place];
    const Interval rest = head + steps_[place + 1];
    head += part(k);
    if (slopes[k].contains(0)) continue;
    Interval& range = cell.box[k];
    const bool is_its_own = k == own.position && k < variables_ && (cell.signs[k] & kOn) != 0;
    const Interval target = is_its_own ? Interval{} : own.allowed;
    Interval kept = intersection(range, centre_[k] + (target - rest) / slopes[k]);
    if (is_its_own) {
      if (kept.is_empty()) kept = kEmpty;
      const auto at = [&](double end) { return rest + slopes[k] * (exactly(end) - centre_[k]); };
      const Interval bounds = conditions_.bounds[k];
      if ((cell.signs[k] & kBelow) != 0 && at(bounds.lower).lower <= 0) {
        kept = hull(kept, exactly(bounds.lower));
      }
      if ((cell.signs[k] & kAbove) != 0 && at(bounds.upper).upper >= 0) {
        kept = hull(kept, exactly(bounds.upper));
      }
    }
    range = intersection(range, kept);
    if (range.is_empty()) return false;
  }
  return true;
}

// Lists the equations, and the inputs from `first_unknown` that are still to be found.
void Contractor::choose_system(const Cell& cell, int first_unknown) {
  equations_.clear();
  for (std::size_t k = 0; k < relations_.size(); ++k) {
    if (!relations_[k].allowed.is_zero() || !relations_[k].at_centre.is_finite()) continue;
    bool is_usable = true;
    for (int input = first_unknown; input < inputs_ && is_usable; ++input) {
      is_usable = slopes_of(k)[input].is_finite() || is_tiny(cell.box[input]);
    }
    if (is_usable) equations_.push_back(k);
  }
  const auto is_read = [&](int input) {
    return !is_tiny(cell.box[input]) &&
           std::any_of(equations_.begin(), equations_.end(),
                       [&](std::size_t k) { return !slopes_of(k)[input].is_zero(); });
  };
  // Multipliers that outnumber their player's equations are not unique. Its limits alone must then
  // fix its variables.
  spare_equations_.assign(is_stationary_.size(), 0);
  for (const std::size_t k : equations_) {
    if (relations_[k].player >= 0) ++spare_equations_[relations_[k].player];
  }
  for (int input = variables_; input < inputs_; ++input) {
    const int owner = conditions_.owners[input];
    if (owner >= 0 && is_read(input)) --spare_equations_[owner];
  }
  const auto is_idle = [this](std::size_t k) {
    return relations_[k].player >= 0 && spare_equations_[relations_[k].player] < 0;
  };
  equations_.erase(std::remove_if(equations_.begin(), equations_.end(), is_idle), equations_.end());
  unknowns_.clear();
  for (int input = first_unknown; input < inputs_; ++input) {
    if (input < variables_ ? !is_tiny(cell.box[input]) : is_read(input)) unknowns_.push_back(input);
  }
}

IntervalNewton::Roots Contractor::newton_step(Cell& cell) {
  newton_.reset(static_cast<int>(unknowns_.size()));
  for (const std::size_t k : equations_) {
    newton_.add_equation(relations_[k].at_centre, slopes_of(k), unknowns_);
  }
  steps_.clear();
  for (const int k : unknowns_) steps_.push_back(cell.box[k] - centre_[k]);
  const IntervalNewton::Roots roots = newton_.narrow(steps_, budget_);
  for (std::size_t k = 0; k < unknowns_.size() && roots != IntervalNewton::Roots::kNone; ++k) {
    Interval& range = cell.box[unknowns_[k]];
    range = intersection(range, centre_[unknowns_[k]] + steps_[k]);
    if (range.is_empty()) return IntervalNewton::Roots::kNone;
  }
  return roots;
}

// It follows a call of propagate(), whose ranges it differentiates.
IntervalNewton::Roots Contractor::linearise(Cell& cell) {
  using Roots = IntervalNewton::Roots;
  for (std::size_t k = 0; k < relations_.size(); ++k) {
    Relation& relation = relations_[k];
    relation.is_smooth = relation.holds && ranges_.is_continuous(relation.value);
    if (relation.holds) ranges_.differentiate(relation.value, relation.cone, slopes_of(k));
  }
  for (std::size_t k = 0; k < relations_.size(); ++k) {
    if (relations_[k].is_smooth && is_never_a_minimum(cell, k)) return Roots::kNone;
  }
  // Multipliers enter linearly, so they can be bounded while the variables keep their ranges.
  const auto is_unbounded = [](Interval range) { return !range.is_finite(); };
  if (std::any_of(cell.box.begin() + variables_, cell.box.end(), is_unbounded)) {
    evaluate_at_centre(cell, variables_);
    choose_system(cell, variables_);
    if (newton_step(cell) == Roots::kNone) return Roots::kNone;
  }
  evaluate_at_centre(cell, 0);
  choose_system(cell, 0);
  const Roots roots = newton_step(cell);
  if (roots != Roots::kUnknown) return roots;
  for (std::size_t k = 0; k < relations_.size(); ++k) {
    if (!narrow_by_mean_value(cell, k)) return Roots::kNone;
  }
  return roots;
}

void Contractor::measure_smear(const Cell& cell) {
  smear_.setZero();
  for (std::size_t k = 0; k < relations_.size(); ++k) {
    const Relation& relation = relations_[k];
    if (!relation.holds || (relation.position >= variables_ && !relation.allowed.is_zero()))
      continue;
    const auto spread = [&](int j) {
      const double product = slopes_of(k)[j].magnitude() * cell.box[j].width();
      return product > 0 ? std::min(product, 1e300) : 0;
    };
    double total = 0;
    for (int j = 0; j < variables_; ++j) total += spread(j);
    for (int j = 0; j < variables_ && total > 0; ++j) smear_[j] += spread(j) / total;
  }
}

Contractor::Finding Contractor::contract(Cell& cell) {
  using Roots = IntervalNewton::Roots;
  Roots roots = Roots::kUnknown;
  for (int round = 0; round < kMostRounds; ++round) {
    const bool is_point = std::all_of(cell.box.begin(), cell.box.begin() + variables_, is_tiny);
    for (int sweep = 0; sweep < kMostSweepsInARound; ++sweep) {
      before_ = cell;
      if (!propagate(cell)) return Finding::kEmpty;
      // The slopes must belong to the cases that the cell has now.
      if (before_.signs != cell.signs) {
        --sweep;
      } else if (roots == Roots::kAtMostOne || !has_shrunk(conditions_, before_, cell)) {
        break;
      }
    }
    if (is_point) return Finding::kOnePoint;
    before_ = cell;
    roots = linearise(cell);
    if (roots == Roots::kNone) return Finding::kEmpty;
    if (has_shrunk(conditions_, before_, cell)) continue;
    if (std::all_of(cell.box.begin(), cell.box.begin() + variables_, is_tiny)) continue;
    // Only rounding stops a Newton iteration that converges fast.
    if (roots == Roots::kAtMostOne && newton_.converges_fast()) return Finding::kOnePoint;
    for (int j = 0; j < variables_ && !conditions_.totals.empty(); ++j) {
      if (!shave(cell, j)) return Finding::kEmpty;
    }
    if (!has_shrunk(conditions_, before_, cell)) break;
  }
  measure_smear(cell);
  return Finding::kOpen;
}

}  // namespace gne
