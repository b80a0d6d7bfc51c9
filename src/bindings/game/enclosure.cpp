// Shows an operation's rule for ranges to R, where the tests hold it against samples.
#include "bindings/game/support.h"
#include "bindings/routines.h"
#include "graph/operations.h"

namespace gne {

namespace {

// `operands` holds the ends of a and then of b. The result has a column for each range of the
// Enclosure, and a last one with its regularity.
SEXP operation_enclosure(SEXP name, SEXP operands) {
  return as_routine([&]() -> SEXP {
    const std::optional<Op> op = operation_named(Rcpp::as<std::string>(name));
    const auto ends = as_vector(operands);
    if (!op || *op <= Op::kSum || ends.size() != 4) throw Misuse("No such operation or operands.");
    const Enclosure found = enclose(*op, {ends[0], ends[1]}, {ends[2], ends[3]});
    const std::array ranges{
        found.value, found.by_a,  found.by_aa, found.by_b,
        found.by_ab, found.by_bb, found.kink,  exactly(static_cast<double>(found.regularity))};
    Matrix result(2, ranges.size());
    for (Index k = 0; k < result.cols(); ++k) result.col(k) << ranges[k].lower, ranges[k].upper;
    return to_r_matrix(result);
  });
}

}  // namespace

Routines enclosure_routines() { return {routine("operation_enclosure", operation_enclosure)}; }

}  // namespace gne
