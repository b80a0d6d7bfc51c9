#include "graph/condensation.h"

#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "core/parallel.h"
#include "core/spread.h"
#include "graph/dependence.h"
#include "graph/groups.h"
#include "graph/packs.h"

namespace gne {

namespace {

// An auxiliary unknown with so many entries, on which so many rows depend, stays as an aggregate.
constexpr int kManyEntries = 10;
constexpr int kManyRowsUsing = 6;
constexpr int kFewestAlike = 16;
constexpr int kMostRounds = 4;
// Each round copies the whole matrix, so it must eliminate this share of the aggregates.
constexpr double kLeastRoundShare = 0.05;

// Calls visit(auxiliary) for each one that a row uses.
template <typename Visitor>
void for_each_used(const SparsePattern& at, int row, const Visitor& visit) {
  const int end = at.row_start[row + 1] - (row >= at.plain_rows() ? 1 : 0);
  for (int k = end - 1; k >= at.row_start[row] && at.columns[k] >= at.plain_rows(); --k) {
    visit(at.columns[k] - at.plain_rows());
  }
}

// For each auxiliary unknown, the plain rows that depend on it.
std::vector<Signature> find_users(const SparsePattern& at) {
  std::vector<Signature> users(at.aggregates);
  for (int row = 0; row < at.plain_rows(); ++row) {
    for_each_used(at, row, [&](int used) { users[used] |= signature(row); });
  }
  for (int k = at.aggregates - 1; k >= 0; --k) {
    for_each_used(at, at.plain_rows() + k, [&](int used) { users[used] |= users[k]; });
  }
  return users;
}

// Aggregates of the same unknowns all fill the same dense block. Once they outnumber its columns,
// their rows hold more entries than that block, and the matrix is smaller without them. The last in
// a chain go first, which is cheaper: the others' rows are then used once.
std::vector<bool> find_filling_one_block(const SparsePattern& at) {
  std::vector<std::uint64_t> keys(at.aggregates);
  std::unordered_map<std::uint64_t, int> alike;
  for (int k = 0; k < at.aggregates; ++k) {
    const int* column = &at.columns[at.row_start[at.plain_rows() + k]];
    for (; *column < at.plain_rows(); ++column) keys[k] += scramble(*column + 1);
    ++alike[keys[k]];
  }
  std::vector<bool> eliminated(at.aggregates);
  for (int k = 0; k < at.aggregates; ++k) {
    const int row = at.plain_rows() + k;
    const int entries = at.row_start[row + 1] - at.row_start[row];
    if (keys[k] == 0 || alike[keys[k]] < std::max(kFewestAlike, entries)) continue;
    eliminated[k] = true;
    for_each_used(at, row, [&](int used) { eliminated[used] = false; });
  }
  return eliminated;
}

void append_aggregates(const SparsePattern& rows, SparsePattern& at) {
  const int offset = at.row_start.back();
  for (int k = 1; k <= rows.rows(); ++k) at.row_start.push_back(offset + rows.row_start[k]);
  at.columns.insert(at.columns.end(), rows.columns.begin(), rows.columns.end());
  at.constant.insert(at.constant.end(), rows.constant.begin(), rows.constant.end());
  at.aggregates = rows.rows();
  at.find_diagonal();
}

// Whether the last two rows have the same columns.
bool repeats_columns(const SparsePattern& at) {
  const auto start = [&at](int from_end) {
    return at.columns.begin() + at.row_start[at.rows() - from_end];
  };
  return at.rows() > 1 && std::equal(start(2), start(1), start(1), start(0));
}

}  // namespace

// Finds the pattern of each row, once the rows that it uses are known.
class Condensation::Planner {
 public:
  Planner(Condensation& plan, const Poll& poll)
      : plan_(plan), at_(*plan.from_), poll_(poll), set_(at_.rows()), varies_in_(at_.rows(), -1) {}

  // Returns the number of its entries, without the diagonal of an auxiliary unknown.
  int begin_row(int row) {
    const SparsePattern& eliminated = plan_.eliminated_;
    row_ = row;
    used_.clear();
    const auto add = [this, row](int column, bool is_constant) {
      set_.add(column);
      if (!is_constant) varies_in_[column] = row;
    };
    int covered = -1;  // rows alike to this one have nothing to add
    const int end = at_.row_start[row + 1] - (row >= at_.plain_rows() ? 1 : 0);
    for (int k = at_.row_start[row]; k < end; ++k) {
      const int place = plan_.place_[at_.columns[k]];
      const bool is_constant = at_.constant[k];
      if (place >= 0) {
        add(place, is_constant);
        continue;
      }
      const int source = used_.emplace_back(-1 - place);
      if (plan_.first_alike_[source] == covered) continue;
      const int last = eliminated.row_start[source + 1];
      for (int u = eliminated.row_start[source]; u < last; ++u) {
        add(eliminated.columns[u], is_constant && eliminated.constant[u]);
      }
      if (!is_constant) covered = plan_.first_alike_[source];
    }
    join_block();
    return set_.size();
  }

  void keep_row(SparsePattern& home) {
    if (row_ >= at_.plain_rows()) set_.add(plan_.place_[row_]);
    end_row(home);
  }

  void eliminate_row() {
    end_row(plan_.eliminated_);
    plan_.first_alike_.push_back(repeats_columns(plan_.eliminated_) ? plan_.first_alike_.back()
                                                                    : plan_.eliminated_.rows() - 1);
    sources_.push_back({last_block(), -1});
  }

 private:
  struct Source {
    int block;
    int last_user;  // a block
  };

  int last_block() const { return static_cast<int>(plan_.blocks_.size()) - 1; }

  void end_row(SparsePattern& home) {
    set_.move_to(home.columns);
    if (home.columns.size() > kMaxGraphEntries) {
      throw std::length_error("the Jacobian has more than 300 million entries");
    }
    for (std::size_t k = home.row_start.back(); k < home.columns.size(); ++k) {
      home.constant.push_back(varies_in_[home.columns[k]] != row_);
    }
    home.row_start.push_back(static_cast<int>(home.columns.size()));
  }

  bool fits_last_block() const {
    if (used_.empty() || plan_.blocks_.empty()) return false;
    const RowBlock& block = plan_.blocks_.back();
    const auto is_ready = [&](int source) {
      return plan_.blocks_[sources_[source].block].level < block.level;
    };
    return block.first + block.size == row_ && block.size < kLanes &&
           std::all_of(used_.begin(), used_.end(), is_ready);
  }

  void join_block() {
    constexpr Index kWorkPerEntry = 3;
    const auto first_source = static_cast<int>(plan_.sources_.size());
    if (!fits_last_block()) plan_.blocks_.push_back({row_, 0, first_source, first_source});
    RowBlock& block = plan_.blocks_.back();
    Index work = kWorkPerEntry * (at_.row_start[row_ + 1] - at_.row_start[row_]);
    for (const int source : used_) {
      if (std::exchange(sources_[source].last_user, last_block()) == last_block()) continue;
      plan_.sources_.push_back(source);
      block.level = std::max(block.level, plan_.blocks_[sources_[source].block].level + 1);
      work += plan_.eliminated_.row_start[source + 1] - plan_.eliminated_.row_start[source];
    }
    ++block.size;
    block.last_source = static_cast<int>(plan_.sources_.size());
    block.work += work;
    if ((unpolled_work_ += work) < Index{100} * kNodesBetweenPolls) return;
    unpolled_work_ = 0;
    poll_();
  }

  Condensation& plan_;
  const SparsePattern& at_;
  const Poll& poll_;
  ColumnSet set_;
  std::vector<int> varies_in_;  // for each column, the last row in which its entry varies
  std::vector<Source> sources_;
  Index unpolled_work_ = 0;
  int row_ = 0;
  std::vector<int> used_;
};

Condensation::Condensation(SharedPattern from, const Chooser& stays, const Poll& poll)
    : from_(std::move(from)), place_(from_->rows()) {
  const int plain = from_->plain_rows();
  std::iota(place_.begin(), place_.begin() + plain, 0);
  Planner planner(*this, poll);
  SparsePattern staying;
  for (int k = 0; k < from_->aggregates; ++k) {
    if (stays(k, planner.begin_row(plain + k))) {
      place_[plain + k] = plain + staying.rows();
      planner.keep_row(staying);
    } else {
      place_[plain + k] = -1 - eliminated_.rows();
      planner.eliminate_row();
    }
  }
  auto result = std::make_shared<SparsePattern>();
  for (int row = 0; row < plain; ++row) {
    planner.begin_row(row);
    planner.keep_row(*result);
  }
  append_aggregates(staying, *result);
  result_ = std::move(result);

  const auto by_level = [](const RowBlock& a, const RowBlock& b) { return a.level < b.level; };
  std::stable_sort(blocks_.begin(), blocks_.end(), by_level);
  for (std::size_t k = 0; k < blocks_.size(); ++k) {
    if (k == 0 || by_level(blocks_[k - 1], blocks_[k])) {
      level_start_.push_back(static_cast<int>(k));
    } else {
      blocks_[k].work += blocks_[k - 1].work;
    }
    most_work_ = std::max(most_work_, blocks_[k].work);
  }
  level_start_.push_back(static_cast<int>(blocks_.size()));
}

// Replaces each eliminated unknown in the packs by its row. If `kGated`, 0 times anything is 0:
// it may come from a branch not taken, where the other factor is undefined.
template <bool kGated>
void Condensation::substitute(const RowBlock& block, const Arrays& arrays) const {
  constexpr int kTogether = 4;
  const auto pack_of = [packs = arrays.packs](int place) { return packs + Index{kLanes} * place; };
  const int* start = eliminated_.row_start.data();
  const int* last = sources_.data() + block.last_source;
  for (const int* source = sources_.data() + block.first_source; source < last;) {
    const int* columns = eliminated_.columns.data() + start[*source];
    const int count = start[*source + 1] - start[*source];
    const auto entries = [&](int k) { return arrays.eliminated + start[source[k]]; };
    const auto is_alike = [&](int other) { return first_alike_[other] == first_alike_[*source]; };
    const bool together = !kGated && last - source >= kTogether &&
                          std::all_of(source + 1, source + kTogether, is_alike);
    const Pack factor = *pack_at(pack_of(-1 - source[0]));
    const double* a = entries(0);
    if (together) {
      const Pack second = *pack_at(pack_of(-1 - source[1]));
      const Pack third = *pack_at(pack_of(-1 - source[2]));
      const Pack fourth = *pack_at(pack_of(-1 - source[3]));
      const double *b = entries(1), *c = entries(2), *d = entries(3);
      for (int k = 0; k < count; ++k) {
        *pack_at(pack_of(columns[k])) -=
            (factor * a[k] + second * b[k]) + (third * c[k] + fourth * d[k]);
      }
    } else if (kGated) {
      for (int k = 0; k < count; ++k) {
        for (int lane = 0; lane < kLanes && a[k] != 0; ++lane) {
          if (factor[lane] != 0) pack_of(columns[k])[lane] -= factor[lane] * a[k];
        }
      }
    } else {
      for (int k = 0; k < count; ++k) *pack_at(pack_of(columns[k])) -= factor * a[k];
    }
    for (int k = together ? kTogether : 1; k > 0; --k) *pack_at(pack_of(-1 - *source++)) = Pack{};
  }
}

template <bool kGated>
void Condensation::run(const RowBlock& block, const Arrays& arrays) const {
  const int* start = from_->row_start.data();
  const int* columns = from_->columns.data();
  const int* place = place_.data();
  // The pattern that holds a row's result, and the row there.
  const auto home_of = [&](int row) -> std::pair<const SparsePattern*, int> {
    const int own = place[row];
    if (own < 0) return {&eliminated_, -1 - own};
    return {result_.get(), own};
  };
  const auto values_of = [&](const SparsePattern* home) {
    return home == &eliminated_ ? arrays.eliminated : arrays.to;
  };
  if (block.first_source == block.last_source) {
    const auto [home, row] = home_of(block.first);
    std::copy_n(arrays.from + start[block.first], home->row_start[row + 1] - home->row_start[row],
                values_of(home) + home->row_start[row]);
    return;
  }
  const auto pack_of = [packs = arrays.packs](int own) { return packs + Index{kLanes} * own; };
  for (int lane = 0; lane < block.size; ++lane) {
    const int row = block.first + lane;
    const int end = start[row + 1] - (home_of(row).first == &eliminated_ ? 1 : 0);
    const double* from = arrays.from;
    for (int k = start[row]; k < end; ++k) pack_of(place[columns[k]])[lane] = from[k];
  }
  substitute<kGated>(block, arrays);
  for (int lane = 0; lane < block.size; ++lane) {
    const auto [home, row] = home_of(block.first + lane);
    double* to = values_of(home);
    const int* own = home->columns.data();
    const int end = home->row_start[row + 1];
    for (int k = home->row_start[row]; k < end; ++k)
      to[k] = std::exchange(pack_of(own[k])[lane], 0);
  }
}

// Each thread takes an equal share of the work, and has packs of its own.
void Condensation::run_level(const RowBlock* first, const RowBlock* last, const Arrays& arrays,
                             int threads) const {
  const Index work = last[-1].work;
  parallel_for(threads, work, threads, [&](Index first_part, Index last_part) {
    const auto boundary = [&](Index part) {
      const auto is_before = [&](const RowBlock& block) {
        return block.work * threads <= work * part;
      };
      return part == 0 ? first
                       : (part == threads ? last : std::partition_point(first, last, is_before));
    };
    Arrays own = arrays;
    own.packs += first_part * kLanes * from_->rows();
    const RowBlock* const begin = boundary(first_part);
    const RowBlock* const end = boundary(last_part);
    with_widest_vectors([&] {
      for (const RowBlock* block = begin; block < end; ++block) run<false>(*block, own);
    });
  });
}

// The packs, one for each column with those of the eliminated first, are 0 between blocks.
void Condensation::apply(const Vector& from, Vector& to, Vector& scratch, int threads) const {
  threads = static_cast<int>(std::clamp<Index>(most_work_ / kWorkPerThread, 1, threads));
  const Index packs = Index{kLanes} * from_->rows() * threads;
  const Index size = packs + eliminated_.row_start.back();
  if (scratch.size() != size) scratch.setZero(size);
  to.resize(result_->row_start.back());
  const Arrays arrays{from.data(), to.data(), scratch.data() + packs,
                      scratch.data() + Index{kLanes} * eliminated_.rows()};
  for (std::size_t level = 0; level + 1 < level_start_.size(); ++level) {
    run_level(blocks_.data() + level_start_[level], blocks_.data() + level_start_[level + 1],
              arrays, threads);
  }
  if (std::isfinite(to.sum())) return;
  scratch.head(packs).setZero();
  for (const RowBlock& block : blocks_) run<true>(block, arrays);
}

std::vector<Condensation> plan_condensations(SharedPattern pattern, const Poll& poll) {
  std::vector<Condensation> rounds;
  if (pattern->aggregates == 0) return rounds;
  const auto add_round = [&](const Condensation::Chooser& stays) {
    Condensation round(pattern, stays, poll);
    if (round.result()->aggregates == pattern->aggregates) return;
    pattern = round.result();
    rounds.push_back(std::move(round));
  };
  const std::vector<Signature> users = find_users(*pattern);
  add_round([&](int k, int entries) {
    return entries >= kManyEntries && members(users[k]) >= kManyRowsUsing;
  });
  while (pattern->aggregates >= kFewestAlike && rounds.size() < kMostRounds) {
    const std::vector<bool> eliminated = find_filling_one_block(*pattern);
    const auto count = static_cast<double>(std::count(eliminated.begin(), eliminated.end(), true));
    if (count < kLeastRoundShare * pattern->aggregates) break;
    add_round([&](int k, int) { return !eliminated[k]; });
  }
  return rounds;
}

}  // namespace gne
