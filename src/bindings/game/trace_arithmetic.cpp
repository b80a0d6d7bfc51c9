// Routines that record arithmetic on traced values.
#include <array>
#include <string_view>

#include "bindings/game/traced_value.h"
#include "bindings/routines.h"
#include "core/budget.h"
#include "graph/groups.h"
#include "graph/r_arithmetic.h"

namespace gne {

namespace {

// Keys of remembered results other than those of elementwise operations.
enum : int { kTotal = -1, kMatrixProduct = -2, kFold = -3 };

// An operation of the graph, or else `+` or `-`. A function of one argument gets 1 as its second.
struct Elementwise {
  Op op;
  double sign;  // of the second term of a sum

  explicit Elementwise(SEXP name) {
    const std::string_view wanted = CHAR(Rf_asChar(name));
    const std::optional<Op> found =
        wanted == "+" || wanted == "-" ? Op::kSum : operation_named(wanted);
    if (!found) throw Misuse("`" + std::string(wanted) + "()` has no recorded form.");
    op = *found;
    sign = wanted == "-" ? -1 : 1;
  }
  int key() const { return sign < 0 ? kOpCount : static_cast<int>(op); }
  Term record(Tape& tape, Term a, Term b) const { return tape.apply(op, a, sign * b); }
  // For a step of prod(), cumprod() or cumsum(), which R takes in extended precision.
  Term accumulate(Tape& tape, Term a, Term b) const {
    return is_kink(op) ? record(tape, a, b) : tape.approximate(record(tape, a, b));
  }
};

// As in R's arithmetic: dimensions before names, and the first operand before the second.
void copy_shape(SEXP result, SEXP a, SEXP b) {
  const auto inherit = [&](SEXP attribute) {
    for (SEXP operand : {a, b}) {
      SEXP value =
          Rf_xlength(operand) == Rf_xlength(result) ? Rf_getAttrib(operand, attribute) : R_NilValue;
      if (value == R_NilValue) continue;
      Rf_setAttrib(result, attribute, value);
      return true;
    }
    return false;
  };
  inherit(inherit(R_DimSymbol) ? R_DimNamesSymbol : R_NamesSymbol);
}

// Records an operation on vectors. A long one is looked up at its two ends alone, which show
// whether it was recorded before. If not, the entries between are appended without a look at the
// graph. Compiling shares whatever repeats go unnoticed here.
void record_run(TapeState& state, const Elementwise& operation, const TermReader& a,
                const TermReader& b, R_xlen_t size, TermWriter& out) {
  Graph& graph = state.tape.graph;
  // Returns whether the entry was found among the nodes.
  const auto record_entry = [&](R_xlen_t k) {
    const NodeId first_new = graph.size();
    const Term left = a[k % a.size()];
    const Term right = b[k % b.size()];
    const Term result = operation.record(state.tape, left, right);
    out.append(&result, 1);
    return !result.is_constant() && result.node < first_new && result.node != left.node &&
           result.node != right.node;
  };
  if (size < kLongVector) {
    for (R_xlen_t k = 0; k < size; ++k) record_entry(k);
    return;
  }
  const Sharing of_ends = state.has_overlaps ? Sharing::kFull : Sharing::kSampled;
  graph.set_sharing(of_ends);
  const bool is_new = !record_entry(0) && !state.has_overlaps;
  graph.set_sharing(is_new ? Sharing::kNone : Sharing::kFull);
  std::array<Term, kTermsInChunk> left;
  std::array<Term, kTermsInChunk> right;
  std::array<Term, kTermsInChunk> results;
  for (R_xlen_t first = 1; first < size - 1; first += kTermsInChunk) {
    const auto count = static_cast<int>(std::min<R_xlen_t>(kTermsInChunk, size - 1 - first));
    a.read(first, count, left.data());
    b.read(first, count, right.data());
    for (int k = 0; k < count && operation.sign < 0; ++k) right[k].weight *= -1;
    state.tape.apply(operation.op, left.data(), right.data(), count, results.data());
    out.append(results.data(), count);
    if (first % kNodesBetweenPolls == 1) state.poll();
  }
  graph.set_sharing(of_ends);
  if (record_entry(size - 1) && is_new) state.has_overlaps = true;
  graph.set_sharing(Sharing::kFull);
}

SEXP trace_apply(SEXP name, SEXP first, SEXP second) {
  return as_routine([&]() -> SEXP {
    // Plain numbers give plain numbers, on a tape of their own.
    SEXP traced = is_traced(first) ? first : second;
    const Rcpp::Shield<SEXP> handle(
        is_traced(traced) ? handle_of(traced) : new_tape_handle(Tape(Vector(), 0, {}), false));
    const Elementwise operation(name);
    const TermReader a(first, handle);
    const TermReader b(second, handle);
    const R_xlen_t size = a.size() == 0 || b.size() == 0 ? 0 : std::max(a.size(), b.size());
    TapeState::Key key{operation.key(), a.vector(), b.vector(), {}};
    if (size >= kLongVector) {
      if (a.size() == 1) key = {operation.key(), R_NilValue, b.vector(), a[0]};
      if (b.size() == 1) key = {operation.key(), a.vector(), R_NilValue, b[0]};
      SEXP known = recall(handle, key);
      if (known != R_NilValue) return known;
    }
    TermWriter writer(static_cast<double>(size));
    record_run(state_of(handle), operation, a, b, size, writer);
    SEXP terms = writer.finish();
    copy_shape(terms, a.vector(), b.vector());
    const Rcpp::Shield<SEXP> result(from_terms(handle, terms));
    if (size >= kLongVector) remember(handle, key, result);
    return result;
  });
}

SEXP trace_scan(SEXP name, SEXP value) {
  return as_routine([&] {
    SEXP handle = handle_of(value);
    const Elementwise operation(name);
    const TermReader reader(value, handle);
    const Rcpp::ComplexVector terms = new_terms(static_cast<double>(reader.size()));
    Tape& tape = state_of(handle).tape;
    Term so_far;
    for (R_xlen_t k = 0; k < reader.size(); ++k) {
      so_far = k == 0 ? reader[k] : operation.accumulate(tape, so_far, reader[k]);
      COMPLEX(terms)[k] = to_complex(so_far);
    }
    Rf_setAttrib(terms, R_NamesSymbol, Rf_getAttrib(reader.vector(), R_NamesSymbol));
    return from_terms(handle, terms);
  });
}

// The product, maximum or minimum of all entries; pairwise, so that the graph stays shallow.
SEXP trace_fold(SEXP name, SEXP value) {
  return as_routine([&]() -> SEXP {
    SEXP handle = handle_of(value);
    const Elementwise operation(name);
    const TermReader reader(value, handle);
    const TapeState::Key key{kFold, reader.vector(), R_NilValue, constant(operation.key())};
    SEXP known = recall(handle, key);
    if (known != R_NilValue) return known;
    Tape& tape = state_of(handle).tape;
    Terms terms(reader.size());
    for (R_xlen_t k = 0; k < reader.size(); ++k) terms[k] = reader[k];
    for (std::size_t width = 1; width < terms.size(); width *= 2) {
      for (std::size_t k = 0; k + width < terms.size(); k += 2 * width) {
        terms[k] = operation.accumulate(tape, terms[k], terms[k + width]);
      }
    }
    const Rcpp::Shield<SEXP> result(from_term(handle, terms.at(0)));
    if (reader.size() >= kLongVector) remember(handle, key, result);
    return result;
  });
}

SEXP trace_total(SEXP value) {
  return as_routine([&]() -> SEXP {
    SEXP handle = handle_of(value);
    Tape& tape = state_of(handle).tape;
    const R_xlen_t omitted = omitted_position(value);
    const Rcpp::RObject whole = omitted < 0 ? value : from_terms(handle, stored_terms(value));
    const TermReader reader(whole, handle);
    const TapeState::Key key{kTotal, reader.vector(), R_NilValue, {}};
    Rcpp::RObject total = recall(handle, key);
    if (total.isNULL()) {
      Terms terms(reader.size());
      for (R_xlen_t k = 0; k < reader.size(); ++k) terms[k] = reader[k];
      total = from_term(handle, tape.total_among_like(terms));
      if (reader.size() >= kLongVector) remember(handle, key, total);
    }
    if (omitted < 0) return total;
    const Term rest = tape.graph.subtract(TermReader(total, handle)[0], reader[omitted]);
    return from_term(handle, tape.approximate(rest));
  });
}

// NULL if the vector is too long to follow R's own way.
SEXP trace_mean(SEXP value) {
  return as_routine([&]() -> SEXP {
    if (static_cast<std::size_t>(Rf_xlength(stored_terms(value))) > kLongestTotalAsInR) {
      return R_NilValue;
    }
    const TermReader reader(value, handle_of(value));
    Terms terms(reader.size());
    for (R_xlen_t k = 0; k < reader.size(); ++k) terms[k] = reader[k];
    return from_term(handle_of(value), mean_as_in_r(state_of(handle_of(value)).tape.graph, terms));
  });
}

// See Tape::approximate().
SEXP trace_approximate(SEXP value) {
  return as_routine([&]() -> SEXP {
    if (!is_traced(value) || !state_of(handle_of(value)).tape.has_integers()) return value;
    SEXP handle = handle_of(value);
    const TermReader reader(value, handle);
    const Rcpp::ComplexVector terms = new_terms(static_cast<double>(reader.size()));
    Tape& tape = state_of(handle).tape;
    for (R_xlen_t k = 0; k < reader.size(); ++k) {
      COMPLEX(terms)[k] = to_complex(tape.approximate(reader[k]));
    }
    SHALLOW_DUPLICATE_ATTRIB(terms, reader.vector());
    return from_terms(handle, terms);
  });
}

// The sum of each of `count` groups, numbered from 1.
SEXP trace_group_sums(SEXP value, SEXP groups, SEXP count) {
  return as_routine([&] {
    SEXP handle = handle_of(value);
    const TermReader reader(value, handle);
    const Rcpp::IntegerVector group(groups);
    const int size = Rf_asInteger(count);
    const auto is_outside = [size](int g) { return g < 1 || g > size; };
    if (group.size() != reader.size() || std::any_of(group.begin(), group.end(), is_outside)) {
      throw Misuse("The groups of a sum do not match its terms.");
    }
    const Groups<Term> sorted(size, [&](const auto& add) {
      for (R_xlen_t k = 0; k < reader.size(); ++k) add(group[k] - 1, reader[k]);
    });
    const Rcpp::ComplexVector sums = new_terms(size);
    Tape& tape = state_of(handle).tape;
    Terms terms;
    for (int g = 0; g < size; ++g) {
      terms.assign(sorted.begin(g), sorted.end(g));
      COMPLEX(sums)[g] = to_complex(tape.total(terms));
    }
    return from_terms(handle, sums);
  });
}

// The terms of a matrix product that are neither zero nor constant.
double count_products(const TermReader& a, const TermReader& b, R_xlen_t height, R_xlen_t inner) {
  if (static_cast<double>(height) * static_cast<double>(b.size()) <= kMaxGraphEntries) return 0;
  struct Count {
    double nonzero = 0;
    double constant = 0;
    void add(Term term) {
      nonzero += term.is_zero() ? 0 : 1;
      constant += !term.is_zero() && term.is_constant() ? 1 : 0;
    }
  };
  double products = 0;
  for (R_xlen_t k = 0; k < inner; ++k) {
    Count column;
    Count row;
    for (R_xlen_t i = 0; i < height; ++i) column.add(a[i + k * height]);
    for (R_xlen_t j = k; j < b.size(); j += inner) row.add(b[j]);
    products += column.nonzero * row.nonzero - column.constant * row.constant;
  }
  return products;
}

// The entries of a matrix product, in which `first` has `rows` rows.
SEXP trace_matrix_product(SEXP first, SEXP second, SEXP rows) {
  return as_routine([&]() -> SEXP {
    SEXP handle = handle_of(is_traced(first) ? first : second);
    const TermReader a(first, handle);
    const TermReader b(second, handle);
    const R_xlen_t height = Rf_asInteger(rows);
    const R_xlen_t inner = height > 0 ? a.size() / height : 0;
    if (inner == 0 || height * inner != a.size() || b.size() % inner != 0) {
      throw Misuse("The operands of a matrix product do not conform.");
    }
    const TapeState::Key key{kMatrixProduct, a.vector(), b.vector(),
                             constant(static_cast<double>(height))};
    SEXP known = recall(handle, key);
    if (known != R_NilValue) return known;
    const R_xlen_t width = b.size() / inner;
    if (count_products(a, b, height, inner) > static_cast<double>(kMaxGraphEntries)) {
      throw std::length_error("a matrix product needs more than 300 million elementary operations");
    }
    const Rcpp::ComplexVector entries =
        new_terms(static_cast<double>(height) * static_cast<double>(width));
    TapeState& state = state_of(handle);
    Budget pace(kInfinity, state.poll);
    Terms terms;
    for (R_xlen_t entry = 0; entry < entries.size(); ++entry) {
      pace.spend(static_cast<double>(inner));
      terms.clear();
      const R_xlen_t row = entry % height;
      const R_xlen_t column_start = entry / height * inner;
      for (R_xlen_t k = 0; k < inner; ++k) {
        const Term term = state.tape.apply(Op::kProduct, a[row + k * height], b[column_start + k]);
        if (!term.is_zero()) terms.push_back(term);
      }
      // The order of these additions is up to the BLAS that R calls.
      const Term sum = state.tape.graph.sum(terms);
      COMPLEX(entries)[entry] = to_complex(terms.size() > 1 ? state.tape.approximate(sum) : sum);
    }
    const Rcpp::Shield<SEXP> result(from_terms(handle, entries));
    if (std::max(a.size(), b.size()) >= kLongVector) remember(handle, key, result);
    return result;
  });
}

}  // namespace

Routines trace_arithmetic_routines() {
  return {routine("trace_apply", trace_apply),
          routine("trace_scan", trace_scan),
          routine("trace_fold", trace_fold),
          routine("trace_total", trace_total),
          routine("trace_mean", trace_mean),
          routine("trace_approximate", trace_approximate),
          routine("trace_group_sums", trace_group_sums),
          routine("trace_matrix_product", trace_matrix_product)};
}

}  // namespace gne
