// The routine behind gne_sweep().
#include "analysis/path_follower.h"
#include "bindings/game/solution.h"
#include "bindings/routines.h"

namespace gne {

namespace {

class SweepRows {
 public:
  SweepRows(const Layout& layout, Index rows, double cost_sign)
      : layout_(layout), variables_(layout.variables()),
        prices_(layout.shared()),
        shared_inequalities_(layout.shared_inequalities),
        cost_sign_(cost_sign),
        values_(
            Matrix::Constant(rows, layout.variables() + layout.players() + prices_.size, NA_REAL)),
        active_sets_(Vector::Constant(rows, NA_REAL)) {}

  void add(const Solution& solution, const PathFollower& path) {
    const auto row = static_cast<Index>(statuses_.size());
    statuses_.push_back(solution.status);
    if (solution.status != Status::kSolved) return;
    values_.row(row).head(variables_) = layout_.to_user_order(solution.point.z.head(variables_));
    values_.row(row).segment(variables_, solution.costs.size()) = cost_sign_ * solution.costs;
    values_.row(row).tail(prices_.size) =
        solution.point.z.segment(variables_ + prices_.first, prices_.size);
    active_sets_[row] = static_cast<double>(path.active_set() >> 11);  // what a double can hold
  }

  void write_to(SEXP ledger, const PathFollower& path) const {
    const auto rows = static_cast<Index>(statuses_.size());
    Rcpp::CharacterVector statuses(rows);
    for (Index row = 0; row < rows; ++row) {
      const bool repeats = row > 0 && statuses_[row] == statuses_[row - 1];
      SET_STRING_ELT(
          statuses, row,
          repeats ? STRING_ELT(statuses, row - 1) : Rf_mkChar(status_name(statuses_[row])));
    }
    const Rcpp::Shield<SEXP> record(
        Record(5)
            .add("status", statuses)
            .add("values", to_r_matrix(values_.topRows(rows)))
            .add("shared", Rcpp::IntegerVector::create(shared_inequalities_,
                                                       prices_.size - shared_inequalities_))
            .add("active_set", to_r(active_sets_.head(rows)))
            .add("reached", path.reached().size() == 0 ? Rcpp::NumericVector() : point_to_r(layout_, path.reached()))
            .finish());
    Rf_defineVar(Rf_install("rows"), record, ledger);
  }

 private:
  const Layout& layout_;
  Index variables_;
  Range prices_;
  int shared_inequalities_;
  double cost_sign_;
  Matrix values_;
  Vector active_sets_;
  std::vector<Status> statuses_;
};

// Solves for each row of the matrix `grid`, whose columns are the parameters at `positions`.
// The rows go to the environment `ledger`, also when an error or an interrupt ends the call.
SEXP game_sweep(SEXP game, SEXP positions, SEXP grid, SEXP start, SEXP reached, SEXP settings,
                SEXP ledger) {
  return as_routine([&] {
    const SolveOptions options = options_from_r(settings);
    const Rcpp::IntegerVector columns(positions);
    const Eigen::Map<const Matrix> values(as_vector(grid).data(), Rf_nrows(grid), columns.size());
    const double cost_sign = Rf_asLogical(field(game, "maximize")) == TRUE ? -1 : 1;
    return with_session(game, start, options.threads, [&](Session& session) {
      Model& model = session.model();
      PathFollower path(model, session.solver(), options, start_from_r(model, start),
                        Rf_length(reached) == 0 ? Vector() : start_from_r(model, reached));
      SweepRows rows(model.layout(), values.rows(), cost_sign);
      Vector parameters = model.parameters();
      try {
        for (Index row = 0; row < values.rows(); ++row) {
          session.poll()();
          for (Index k = 0; k < values.cols(); ++k) parameters[columns[k] - 1] = values(row, k);
          const Solution& solution = path.solve_at(parameters);
          if (solution.status != Status::kSolved && solution.status < Status::kIterationLimit) {
            session.functions().raise_first_error();
          }
          session.functions().forget_error();
          rows.add(solution, path);
        }
      } catch (...) {
        rows.write_to(ledger, path);
        throw;
      }
      rows.write_to(ledger, path);
      return R_NilValue;
    });
  });
}

}  // namespace

Routines sweep_routines() { return {routine("game_sweep", game_sweep)}; }

}  // namespace gne
