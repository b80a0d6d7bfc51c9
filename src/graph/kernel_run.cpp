// Runs the instructions of a Kernel. Registers have room for whole packs, so arithmetic may spill
// over the end of a tile; reading and writing elsewhere may not.
#include "graph/kernel.h"
#include "graph/pack_math.h"

namespace gne {

namespace {

constexpr int kFewestPacked = 3;

void copy(const double* from, int count, double* to) {
  int k = 0;
  for (; k + kLanes <= count; k += kLanes) *pack_at(to + k) = *pack_at(from + k);
  if (k < count) to[k] = from[k];
  if (k + 1 < count) to[k + 1] = from[k + 1];
  if (k + 2 < count) to[k + 2] = from[k + 2];
}

void gather(const double* values, const Column<int>& slots, int first, int count, double* result) {
  if (slots.listed() != nullptr) {
    const int* slot = slots.listed() + first;
    int k = 0;
    for (; k + kLanes <= count; k += kLanes) {
      *pack_at(result + k) =
          Pack{values[slot[k]], values[slot[k + 1]], values[slot[k + 2]], values[slot[k + 3]]};
    }
    for (; k < count; ++k) result[k] = values[slot[k]];
    return;
  }
  const double* from = values + slots[first];
  const Index step = slots.step();
  if (step == 0) {
    const Pack same{*from, *from, *from, *from};
    for (int k = 0; k < count; k += kLanes) *pack_at(result + k) = same;
  } else if (step == 1) {
    copy(from, count, result);
  } else {
    for (int k = 0; k < count; ++k) result[k] = from[k * step];
  }
}

void add_to_listed(double weight, const double* terms, const int* target, int count,
                   double* totals) {
  const int middle = count / 2;
  if (count <= kLanes || (target[0] != target[1] && target[middle] != target[middle + 1])) {
    for (int k = 0; k < count; ++k) totals[target[k]] += weight * terms[k];
    return;
  }
  // Adding to one place again and again would wait for memory each time.
  for (int k = 0; k < count;) {
    const int place = target[k];
    double total = 0;
    for (; k + 1 < count && target[k] == place && target[k + 1] == place; k += 2) {
      total += terms[k] + terms[k + 1];
    }
    if (k < count && target[k] == place) total += terms[k++];
    totals[place] += weight * total;
  }
}

void add(double weight, const double* terms, const Column<int>& targets, int first, int count,
         double* totals) {
  if (targets.listed() != nullptr) {
    add_to_listed(weight, terms, targets.listed() + first, count, totals);
    return;
  }
  double* to = totals + targets[first];
  const Index step = targets.step();
  int k = 0;
  if (step == 0 && count >= kLanes) {
    Pack total{};
    for (; k + kLanes <= count; k += kLanes) total += *pack_at(terms + k);
    *to += weight * ((total[0] + total[1]) + (total[2] + total[3]));
  } else if (step == 1) {
    for (; k + kLanes <= count; k += kLanes) *pack_at(to + k) += weight * *pack_at(terms + k);
  }
  for (; k < count; ++k) to[k * step] += weight * terms[k];
}

}  // namespace

int Kernel::stride() const { return whole_packs(std::min(size_, kTile)); }

inline void Kernel::run_tile(int phase, int first, int count, double* values, double* totals,
                             double* scratch) const {
  const Index width = stride();
  for (const Instruction& at : phases_[phase]) {
    double* result = scratch + at.result * width;
    const double* a = scratch + at.a * width;
    const double weight_a = at.weight_a;
    switch (at.kind) {
      case Kind::kGather:
        gather(values, columns_[at.b], first, count, result);
        break;
      case Kind::kData:
        copy(data_[at.b].listed() + first, count, result);
        break;
      case Kind::kScale:
        for (int k = 0; k < count; k += kLanes) *pack_at(result + k) = weight_a * *pack_at(a + k);
        break;
      case Kind::kCombine: {
        const double* b = scratch + at.b * width;
        const double weight_b = at.weight_b;
        for (int k = 0; k < count; k += kLanes) {
          *pack_at(result + k) = weight_a * *pack_at(a + k) + weight_b * *pack_at(b + k);
        }
        break;
      }
      case Kind::kApply:
        apply_to_packs(at.op, a, scratch + at.b * width, count, result);
        break;
      case Kind::kApplyAsInR:
        evaluate_columns(at.op, a, scratch + at.b * width, count, result);
        break;
      case Kind::kKeep:
        copy(a, count, values + columns_[at.b][first]);
        break;
      case Kind::kAdd:
        add(weight_a, a, columns_[at.b], first, count, totals);
    }
  }
}

void Kernel::run_one(int phase, int element, double* values, double* totals,
                     double* scratch) const {
  for (const Instruction& at : phases_[phase]) {
    switch (at.kind) {
      case Kind::kGather:
        scratch[at.result] = values[columns_[at.b][element]];
        break;
      case Kind::kData:
        scratch[at.result] = data_[at.b][element];
        break;
      case Kind::kScale:
        scratch[at.result] = at.weight_a * scratch[at.a];
        break;
      case Kind::kCombine:
        scratch[at.result] = at.weight_a * scratch[at.a] + at.weight_b * scratch[at.b];
        break;
      case Kind::kApply:
      case Kind::kApplyAsInR:
        scratch[at.result] =
            value_of(at.op == Op::kSquare ? Op::kProduct : at.op, scratch[at.a], scratch[at.b]);
        break;
      case Kind::kKeep:
        values[columns_[at.b][element]] = scratch[at.a];
        break;
      case Kind::kAdd:
        totals[columns_[at.b][element]] += at.weight_a * scratch[at.a];
    }
  }
}

void Kernel::run(int phase, int first, int last, double* values, double* totals,
                 double* scratch) const {
  // A pack that is filled one number at a time has to wait for memory.
  if (size_ < kFewestPacked) {
    for (int element = first; element < last; ++element)
      run_one(phase, element, values, totals, scratch);
    return;
  }
  with_widest_vectors([&] {
    for (int tile = first; tile < last; tile += kTile) {
      run_tile(phase, tile, std::min(kTile, last - tile), values, totals, scratch);
    }
  });
}

}  // namespace gne
