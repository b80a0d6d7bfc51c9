// Runs a Program.
#include "core/parallel.h"
#include "graph/program.h"

namespace gne {

namespace {
using Span = Eigen::Map<Eigen::ArrayXd>;
using ConstSpan = Eigen::Map<const Eigen::ArrayXd>;
using Buffer = std::array<double, kBlockSize>;
}  // namespace

void Outputs::read(const Vector& values, double* out, int threads) const {
  const auto count = static_cast<Index>(slots.size());
  parallel_for(count, count, threads, [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) out[k] = weights[k] * values[slots[k]];
  });
}

void Program::run(Stage stage, Vector& values, int threads) const {
  for (const Wave& wave : waves_[static_cast<int>(stage)]) {
    parallel_for(wave.last - wave.first, wave.work, threads, [&](Index first, Index last) {
      for (Index k = first; k < last; ++k) run(blocks_[wave.first + k], values.data());
    });
  }
}

void Program::run(const Block& block, double* values) const {
  if (block.columns > 0) {
    run_columns(block, values);
  } else if (block.op == Op::kSum) {
    run_listed_sums(block, values);
  } else {
    evaluate_listed(block.op, &indices_[block.first], values, block.count, values + block.result);
  }
}

void Program::run_listed_sums(const Block& block, double* values) const {
  const auto term = [&](int position) {
    return sum_weights_[position] * values[sum_slots_[position]];
  };
  for (int k = 0; k < block.count; ++k) {
    int position = sum_start_[block.first + k];
    const int end = sum_start_[block.first + k + 1];
    double total = 0;
    // Adding in groups shortens the chain of dependent additions and its rounding error.
    for (; position + 4 <= end; position += 4) {
      total += (term(position) + term(position + 1)) + (term(position + 2) + term(position + 3));
    }
    for (; position < end; ++position) total += term(position);
    values[block.result + k] = total;
  }
}

void Program::run_columns(const Block& block, double* values) const {
  const int count = block.count;
  const auto load = [&](const Column& column, Buffer& buffer) -> ConstSpan {
    if (column.gathered) {
      const int* slots = &indices_[column.first];
      for (int k = 0; k < count; ++k) buffer[k] = values[slots[k]];
    } else if (column.stride == 0) {
      Span(buffer.data(), count).setConstant(values[column.first]);
    } else {
      return {values + column.first, count};
    }
    return {buffer.data(), count};
  };
  Span result(values + block.result, count);
  Buffer first_buffer;
  if (block.op == Op::kSum) {
    result.setZero();
    for (int position = 0; position < block.columns; ++position) {
      const Column& column = columns_[block.first + position];
      if (column.first_weight < 0) {
        result += column.weight * load(column, first_buffer);
      } else {
        result += ConstSpan(&weights_[column.first_weight], count) * load(column, first_buffer);
      }
    }
    return;
  }
  Buffer second_buffer;
  const ConstSpan a = load(columns_[block.first], first_buffer);
  if (block.op == Op::kSquare) {
    result = a * a;
    return;
  }
  const ConstSpan b = load(columns_[block.first + 1], second_buffer);
  if (block.op == Op::kProduct) {
    result = a * b;
  } else if (block.op == Op::kQuotient) {
    result = a / b;
  } else {
    evaluate_columns(block.op, a.data(), b.data(), count, result.data());
  }
}

}  // namespace gne
