#include "graph/program.h"

#include <stdexcept>
#include <utility>

#include "core/budget.h"
#include "core/parallel.h"
#include "graph/r_arithmetic.h"

namespace gne {

Program::Program(const Graph& graph, int varying, const StageOutputs& outputs, const Poll& poll) {
  std::vector<ElementArray> arrays;
  {
    Partition parts = partition(graph, varying, outputs, poll);
    arrays = find_element_arrays(graph, parts, poll);
    map_ = parts.slots;
    linear_ = std::move(parts.linear);
  }
  slots_ = map_.stage_start.back();
  schedule_linear_rows();
  kernels_.reserve(arrays.size());
  for (ElementArray& array : arrays) {
    if (kernels_.size() % 1024 == 1023) poll();
    const std::vector<ElementArray::Phase> phases = array.phases;
    kernels_.emplace_back(std::move(array), map_, slots_);
    registers_ = std::max(registers_, kernels_.back().scratch_size());
    schedule(static_cast<int>(kernels_.size()) - 1, phases);
  }
  for (std::vector<Step>& steps : steps_) {
    std::stable_sort(steps.begin(), steps.end(),
                     [](const Step& a, const Step& b) { return a.level < b.level; });
  }
  lay_out_jacobian(poll);
  condensations_ = plan_condensations(pattern_, poll);
  for (std::vector<Step>& steps : steps_) {
    for (Step& step : steps) divide(step, slots_, true);
  }
  entries_ = pattern_->row_start.back();
  for (Step& step : derivative_steps_) divide(step, entries_, !condensations_.empty());
}

void Program::schedule_linear_rows() {
  for (int row = 0; row < static_cast<int>(linear_.rows.size()); ++row) {
    const int target = linear_.rows[row].target;
    const int level = linear_.rows[row].level;
    std::vector<Step>& steps = steps_[static_cast<int>(map_.stage_of(target))];
    if (steps.empty() || steps.back().last != row || steps.back().level != level) {
      steps.push_back({level, kLinear, 0, row, row});
    }
    ++steps.back().last;
    steps.back().work += linear_.start[row + 1] - linear_.start[row];
  }
}

void Program::schedule(int kernel, const std::vector<ElementArray::Phase>& phases) {
  const int size = kernels_[kernel].size();
  for (int phase = 0; phase < static_cast<int>(phases.size()); ++phase) {
    const Column<int>& levels = phases[phase].levels;
    for (int first = 0, last = 0; first < size; first = last) {
      while (last < size && levels[last] == levels[first]) ++last;
      steps_[static_cast<int>(phases[phase].stage)].push_back(
          {levels[first], kernel, phase, first, last});
    }
  }
}

// Lets threads share a large step. If its elements add to common places it always runs as two
// halves, so that the digits do not depend on the threads. Spare places extend `places`.
void Program::divide(Step& step, Index& places, bool has_spares) {
  constexpr int kInstructionsPerOperation = 2;
  constexpr int kElementsPerSpare = 8;
  if (step.kernel == kLinear) return;
  const int count = step.last - step.first;
  const Index work =
      kernels_[step.kernel].threaded_work(step.phase) * count / kInstructionsPerOperation;
  if (work < 2 * kWorkPerThread || count < 2 * Kernel::kTile) return;
  const std::vector<Column<int>*> columns = kernels_[step.kernel].targets(step.phase);
  const int middle = step.first + count / 2;
  std::vector<std::uint8_t> halves(places);  // a bit for each that adds to the place
  bool is_exclusive = true;
  for (const Column<int>* column : columns) {
    for (int k = step.first; k < step.last; ++k) {
      std::uint8_t& seen = halves[(*column)[k]];
      is_exclusive = is_exclusive && seen == 0;
      seen |= k < middle ? 1 : 2;
    }
  }
  if (!is_exclusive && !has_spares) return;
  for (int place = 0; place < places && !is_exclusive; ++place) {
    if (halves[place] != 3) continue;
    step.spares.emplace_back(place, static_cast<int>(places + step.spares.size()));
    if (static_cast<int>(step.spares.size()) > count / kElementsPerSpare)
      return step.spares.clear();
  }
  step.work = work;
  step.is_halved = !is_exclusive;
  places += static_cast<Index>(step.spares.size());
  for (Column<int>* column : columns) {
    const auto is_shared = [&](int k) {
      return k >= middle && k < step.last && halves[(*column)[k]] == 3;
    };
    int first = step.spares.empty() ? step.last : middle;
    while (first < step.last && !is_shared(first)) ++first;
    if (first == step.last) continue;
    std::vector<int> moved(kernels_[step.kernel].size());
    for (int k = 0; k < static_cast<int>(moved.size()); ++k) {
      moved[k] = (*column)[k];
      if (!is_shared(k)) continue;
      moved[k] =
          std::lower_bound(step.spares.begin(), step.spares.end(), std::pair{moved[k], 0})->second;
    }
    *column = {};
    column->append(moved.data(), static_cast<int>(moved.size()));
  }
}

void Program::lay_out_jacobian(const Poll& poll) {
  Budget pace(kInfinity, poll);
  const int first_row = map_.start(Stage::kResidual);
  const int rows = map_.end(Stage::kResidual) - first_row;
  const int plain_rows = map_.junctions(Stage::kResidual) - first_row;
  const auto column_of = [&](int slot) { return slot - (slot < first_row ? 1 : first_row); };
  const auto for_each_constant = [&](const auto& visit) {
    for (int row = plain_rows; row < rows; ++row) visit(row, row, 1.0);
    for (std::size_t k = 0; k < linear_.rows.size(); ++k) {
      const int row = linear_.rows[k].target - first_row;
      pace.spend(linear_.start[k + 1] - linear_.start[k]);
      const bool is_mean = linear_.rows[k].rounding == Rounding::kMean;
      const double factor =
          (row < plain_rows ? 1.0 : -1.0) / (is_mean ? linear_.start[k + 1] - linear_.start[k] : 1);
      for (int u = linear_.start[k]; u < linear_.start[k + 1] && row >= 0 && row < rows; ++u) {
        if (!map_.varies(linear_.slots[u])) continue;
        visit(row, column_of(linear_.slots[u]), factor * linear_.weights[u]);
      }
    }
  };
  const auto for_each_derivative = [&](const auto& visit) {
    for (Kernel& kernel : kernels_) {
      for (int d = 0; d < kernel.derivatives(); ++d) {
        pace.spend(kernel.size());
        visit(kernel.derivative(d), kernel.size());
      }
    }
  };
  std::size_t derivatives = 0;
  for (const Kernel& kernel : kernels_) {
    derivatives += static_cast<std::size_t>(kernel.size()) * kernel.derivatives();
  }
  if (derivatives > kMaxGraphEntries) {
    throw std::length_error("the Jacobian has more than 300 million entries");
  }

  // First the column of each contribution to a row, and then its position among the entries.
  Groups<int> places(rows, [&](const auto& add) {
    for_each_constant([&](int row, int column, double) { add(row, column); });
    for_each_derivative([&](const Kernel::Derivative& derivative, int count) {
      for (int k = 0; k < count; ++k) {
        add(derivative.targets[k] - first_row, column_of(derivative.leaves[k]));
      }
    });
  });
  auto pattern = std::make_shared<SparsePattern>();
  pattern->aggregates = rows - plain_rows;
  pattern->row_start.reserve(rows + 1);
  reserve_large(pattern->columns, places.items.size() + plain_rows);
  ColumnSet set(rows);
  std::vector<int> position(rows);
  for (int row = 0; row < rows; ++row) {
    pace.spend(1 + places.start[row + 1] - places.start[row]);
    set.add(row);
    std::for_each(places.begin(row), places.end(row), [&set](int column) { set.add(column); });
    set.move_to(pattern->columns);
    pattern->row_start.push_back(static_cast<int>(pattern->columns.size()));
    for (int k = pattern->row_start[row]; k < pattern->row_start[row + 1]; ++k) {
      position[pattern->columns[k]] = k;
    }
    pattern->diagonal.push_back(position[row]);
    for (int k = places.start[row]; k < places.start[row + 1]; ++k) {
      places.items[k] = position[places.items[k]];
    }
  }
  pattern->constant.assign(pattern->columns.size(), true);

  const auto next_position = [&places](int row) { return places.items[places.start[row]++]; };
  for_each_constant([&](int row, int, double entry) {
    constant_positions_.push_back(next_position(row));
    constant_entries_.push_back(entry);
  });
  std::vector<int> positions;
  for_each_derivative([&](const Kernel::Derivative& derivative, int count) {
    resize_large(positions, count);
    for (int k = 0; k < count; ++k) positions[k] = next_position(derivative.targets[k] - first_row);
    derivative.positions.append(positions.data(), count);
    if (derivative.is_constant) return;
    has_constant_jacobian_ = false;
    for (const int place : positions) pattern->constant[place] = false;
  });
  pattern_ = std::move(pattern);
  for (int k = 0; k < static_cast<int>(kernels_.size()); ++k) {
    if (kernels_[k].derivatives() == 0) continue;
    derivative_steps_.push_back({0, k, kernels_[k].phases(), 0, kernels_[k].size()});
  }
}

void Program::prepare(Memory& memory) const {
  resize_large(memory.values, slots_).setZero();
  memory.values[kOne] = 1;
  memory.matrices.resize(condensations_.size());
  memory.scratch.assign(condensations_.size(), Vector());
}

void Program::run_linear_rows(int first, int last, double* values) const {
  const auto term = [&](int k) { return linear_.weights[k] * values[linear_.slots[k]]; };
  for (int row = first; row < last; ++row) {
    int k = linear_.start[row];
    const int end = linear_.start[row + 1];
    if (linear_.rows[row].rounding != Rounding::kAny) {
      values[linear_.rows[row].target] =
          accumulate_as_in_r(linear_.rows[row].rounding, end - k, [&](int entry) {
            return rounded_product(linear_.weights[k + entry], values[linear_.slots[k + entry]]);
          });
      continue;
    }
    double total = 0;
    // Adding in groups shortens the chain of dependent additions and its rounding error.
    for (; k + 4 <= end; k += 4) total += (term(k) + term(k + 1)) + (term(k + 2) + term(k + 3));
    for (; k < end; ++k) total += term(k);
    values[linear_.rows[row].target] += total;
  }
}

void Program::run(const Step& step, Memory& memory, double* totals, int threads) const {
  const Index parts =
      step.is_halved ? 2 : std::clamp<Index>(step.work / kWorkPerThread, 1, threads);
  if (memory.registers.size() < parts * registers_) memory.registers.setZero(parts * registers_);
  const auto boundary = [&](Index part) {
    return step.first + static_cast<int>((step.last - step.first) * part / parts);
  };
  const auto run_part = [&](Index part, int first, int last) {
    if (step.kernel == kLinear) {
      run_linear_rows(first, last, totals);
    } else {
      kernels_[step.kernel].run(step.phase, first, last, memory.values.data(), totals,
                                memory.registers.data() + part * registers_);
    }
  };
  if (parts == 1) return run_part(0, step.first, step.last);
  parallel_for(parts, step.work, std::min(threads, static_cast<int>(parts)),
               [&](Index first, Index last) {
                 for (Index part = first; part < last; ++part)
                   run_part(part, boundary(part), boundary(part + 1));
               });
  for (const auto& [place, spare] : step.spares) totals[place] += std::exchange(totals[spare], 0);
}

void Program::run(Stage stage, Memory& memory, int threads) const {
  double* values = memory.values.data();
  std::fill(values + map_.start(stage), values + map_.end(stage), 0.0);
  for (const Step& step : steps_[static_cast<int>(stage)]) run(step, memory, values, threads);
}

void Program::jacobian(Memory& memory, Vector& entries, int threads) const {
  const auto matrix = [&](std::size_t round) -> Vector& {
    return round < condensations_.size() ? memory.matrices[round] : entries;
  };
  double* totals = resize_large(matrix(0), entries_).setZero().data();
  for (std::size_t k = 0; k < constant_positions_.size(); ++k) {
    totals[constant_positions_[k]] += constant_entries_[k];
  }
  for (const Step& step : derivative_steps_) run(step, memory, totals, threads);
  for (std::size_t round = 0; round < condensations_.size(); ++round) {
    condensations_[round].apply(matrix(round), matrix(round + 1), memory.scratch[round], threads);
  }
}

}  // namespace gne
