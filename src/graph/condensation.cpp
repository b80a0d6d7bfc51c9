#include "graph/condensation.h"

#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "core/spread.h"
#include "graph/dependence.h"
#include "graph/groups.h"
#include "graph/packs.h"

namespace gne {

namespace {

constexpr int kFewestAlike = 16;
constexpr int kMostRounds = 4;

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

// Aggregates of the same unknowns fill the same entries. Once they outnumber those, as simulated
// buyers do prices, the matrix is smaller without them. The last in a chain go first, which is
// cheaper: the others' rows are then used once.
std::vector<bool> find_crowded(const SparsePattern& at) {
  std::vector<std::uint64_t> keys(at.aggregates);
  std::unordered_map<std::uint64_t, int> alike;
  for (int k = 0; k < at.aggregates; ++k) {
    const int* column = &at.columns[at.row_start[at.plain_rows() + k]];
    for (; *column < at.plain_rows(); ++column) keys[k] += scramble(*column + 1);
    ++alike[keys[k]];
  }
  std::vector<bool> crowded(at.aggregates);
  for (int k = 0; k < at.aggregates; ++k) {
    const int row = at.plain_rows() + k;
    const int entries = at.row_start[row + 1] - at.row_start[row];
    if (keys[k] == 0 || alike[keys[k]] < std::max(kFewestAlike, entries)) continue;
    crowded[k] = true;
    for_each_used(at, row, [&](int used) { crowded[used] = false; });
  }
  return crowded;
}

void end_row(SparsePattern& pattern) {
  if (pattern.columns.size() > kMaxGraphEntries) {
    throw std::length_error("the Jacobian has more than 300 million entries");
  }
  pattern.row_start.push_back(static_cast<int>(pattern.columns.size()));
}

// Whether the last two rows have the same columns.
bool repeats_columns(const SparsePattern& at) {
  const auto start = [&at](int from_end) {
    return at.columns.begin() + at.row_start[at.rows() - from_end];
  };
  return at.rows() > 1 && std::equal(start(2), start(1), start(1), start(0));
}

}  // namespace

Condensation::Condensation(SharedPattern from, const Chooser& stays, const Poll& poll)
    : from_(std::move(from)), place_(from_->rows()) {
  const SparsePattern& at = *from_;
  const int plain = at.plain_rows();
  std::iota(place_.begin(), place_.begin() + plain, 0);
  ColumnSet set(at.rows());
  Index work = 0;
  std::vector<int> last_gang(at.aggregates, -1);
  const auto collect = [&](int row, int end) {
    int last_alike = -1;
    for (int k = at.row_start[row]; k < end; ++k) {
      const int place = place_[at.columns[k]];
      if (place >= 0) set.add(place);
      const int source = -1 - place;
      if (place >= 0 || std::exchange(last_alike, first_alike_[source]) == first_alike_[source]) {
        continue;
      }
      const int last = eliminated_.row_start[source + 1];
      for (int u = eliminated_.row_start[source]; u < last; ++u) set.add(eliminated_.columns[u]);
      work += last - eliminated_.row_start[source];
    }
    if (work > Index{100} * kNodesBetweenPolls) {
      work = 0;
      poll();
    }
    join_gang(row, last_gang);
  };

  SparsePattern staying;
  for (int k = 0; k < at.aggregates; ++k) {
    collect(plain + k, at.row_start[plain + k + 1] - 1);
    const bool is_staying = stays(k, set.size());
    place_[plain + k] = is_staying ? plain + staying.rows() : -1 - eliminated_.rows();
    if (is_staying) set.add(place_[plain + k]);
    SparsePattern& home = is_staying ? staying : eliminated_;
    set.move_to(home.columns);
    end_row(home);
    if (is_staying) continue;
    first_alike_.push_back(repeats_columns(eliminated_) ? first_alike_.back()
                                                        : eliminated_.rows() - 1);
  }
  auto result = std::make_shared<SparsePattern>();
  for (int row = 0; row < at.plain_rows(); ++row) {
    collect(row, at.row_start[row + 1]);
    set.move_to(result->columns);
    end_row(*result);
  }
  const int offset = result->row_start.back();
  for (int k = 1; k <= staying.rows(); ++k)
    result->row_start.push_back(offset + staying.row_start[k]);
  result->columns.insert(result->columns.end(), staying.columns.begin(), staying.columns.end());
  result->aggregates = staying.rows();
  result->find_diagonal();
  result_ = std::move(result);
}

// `last_gang` has for each eliminated row the last gang that uses it.
void Condensation::join_gang(int row, std::vector<int>& last_gang) {
  const int plain = from_->plain_rows();
  int last_used = -1;
  for_each_used(*from_, row, [&](int used) {
    if (place_[plain + used] < 0) last_used = std::max(last_used, plain + used);
  });
  const auto has_room = [&](const Gang& gang) {
    return gang.first + gang.size == row && gang.size < kLanes &&
           gang.last_source > gang.first_source && (row < plain || last_used < gang.first);
  };
  const auto first_source = static_cast<int>(sources_.size());
  if (last_used < 0 || gangs_.empty() || !has_room(gangs_.back())) {
    gangs_.push_back({row, 0, first_source, first_source});
  }
  const auto gang = static_cast<int>(gangs_.size()) - 1;
  for_each_used(*from_, row, [&](int used) {
    const int source = -1 - place_[plain + used];
    if (source >= 0 && std::exchange(last_gang[source], gang) != gang) sources_.push_back(source);
  });
  ++gangs_.back().size;
  gangs_.back().last_source = static_cast<int>(sources_.size());
}

// Replaces each eliminated unknown in the packs by its row. If `kGated`, 0 times anything is 0:
// it may come from a branch not taken, where the other factor is undefined.
template <bool kGated>
void Condensation::substitute(const Gang& gang, const Arrays& arrays) const {
  constexpr int kTogether = 4;
  const auto pack_of = [packs = arrays.packs](int place) { return packs + Index{kLanes} * place; };
  const int* start = eliminated_.row_start.data();
  const int* last = sources_.data() + gang.last_source;
  for (const int* source = sources_.data() + gang.first_source; source < last;) {
    const int* columns = eliminated_.columns.data() + start[*source];
    const int count = start[*source + 1] - start[*source];
    const auto entries = [&](int k) { return arrays.eliminated + start[source[k]]; };
    const auto is_alike = [&](int other) { return first_alike_[other] == first_alike_[*source]; };
    const bool together = !kGated && last - source >= kTogether &&
                          std::all_of(source + 1, source + kTogether, is_alike);
    const Pack factor = pack_at(pack_of(-1 - source[0]));
    const double* a = entries(0);
    if (together) {
      const Pack second = pack_at(pack_of(-1 - source[1]));
      const Pack third = pack_at(pack_of(-1 - source[2]));
      const Pack fourth = pack_at(pack_of(-1 - source[3]));
      const double *b = entries(1), *c = entries(2), *d = entries(3);
      for (int k = 0; k < count; ++k) {
        pack_at(pack_of(columns[k])) -=
            (factor * a[k] + second * b[k]) + (third * c[k] + fourth * d[k]);
      }
    } else if (kGated) {
      for (int k = 0; k < count; ++k) {
        for (int lane = 0; lane < kLanes && a[k] != 0; ++lane) {
          if (factor[lane] != 0) pack_of(columns[k])[lane] -= factor[lane] * a[k];
        }
      }
    } else {
      for (int k = 0; k < count; ++k) pack_at(pack_of(columns[k])) -= factor * a[k];
    }
    for (int k = together ? kTogether : 1; k > 0; --k) pack_at(pack_of(-1 - *source++)) = Pack{};
  }
}

template <bool kGated>
void Condensation::run(const Gang& gang, const Arrays& arrays) const {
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
  if (gang.first_source == gang.last_source) {
    const auto [home, row] = home_of(gang.first);
    std::copy_n(arrays.from + start[gang.first], home->row_start[row + 1] - home->row_start[row],
                values_of(home) + home->row_start[row]);
    return;
  }
  const auto pack_of = [packs = arrays.packs](int own) { return packs + Index{kLanes} * own; };
  for (int lane = 0; lane < gang.size; ++lane) {
    const int row = gang.first + lane;
    const int end = start[row + 1] - (home_of(row).first == &eliminated_ ? 1 : 0);
    const double* from = arrays.from;
    for (int k = start[row]; k < end; ++k) pack_of(place[columns[k]])[lane] = from[k];
  }
  substitute<kGated>(gang, arrays);
  for (int lane = 0; lane < gang.size; ++lane) {
    const auto [home, row] = home_of(gang.first + lane);
    double* to = values_of(home);
    const int* own = home->columns.data();
    const int end = home->row_start[row + 1];
    for (int k = home->row_start[row]; k < end; ++k)
      to[k] = std::exchange(pack_of(own[k])[lane], 0);
  }
}

// The packs, one for each column with those of the eliminated first, are 0 between gangs.
void Condensation::apply(const Vector& from, Vector& to, Vector& scratch) const {
  const Index packs = kLanes * static_cast<Index>(place_.size());
  const Index size = packs + eliminated_.row_start.back();
  if (scratch.size() != size) scratch.setZero(size);
  to.resize(result_->row_start.back());
  const Arrays arrays{from.data(), to.data(), scratch.data() + packs,
                      scratch.data() + Index{kLanes} * eliminated_.rows()};
  with_widest_vectors([&] {
    for (const Gang& gang : gangs_) run<false>(gang, arrays);
  });
  if (std::isfinite(to.sum())) return;
  scratch.head(packs).setZero();
  for (const Gang& gang : gangs_) run<true>(gang, arrays);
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
  add_round([&](int k, int entries) { return is_aggregate(entries, members(users[k])); });
  while (pattern->aggregates >= kFewestAlike && rounds.size() < kMostRounds) {
    const std::vector<bool> crowded = find_crowded(*pattern);
    if (std::find(crowded.begin(), crowded.end(), true) == crowded.end()) break;
    add_round([&](int k, int) { return !crowded[k]; });
  }
  return rounds;
}

}  // namespace gne
