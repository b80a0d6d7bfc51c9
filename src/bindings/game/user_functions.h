// The user's plain R functions, with their values checked.
#pragma once

#include <array>

#include "bindings/game/game_layout.h"
#include "problem/model.h"
#include "problem/remembered_calls.h"

namespace gne {

// The constraints are not those that the game was prepared with, perhaps because its parameters
// differ.
struct OtherConstraints : Misuse {
  using Misuse::Misuse;
};

class UserFunctions final : public Functions {
 public:
  // `game` must stay protected, and `poll` alive.
  UserFunctions(SEXP game, SharedLayout layout, const Poll& poll);

  // Counts the constraints by calling them, and finds their names. The user's errors pass through.
  SharedLayout find_layout(ConstVectorRef x, Rcpp::RObject& row_names);

  // These are trial points: an error means "undefined here", and warnings are dropped.
  double evaluate(ConstVectorRef x, int player, VectorRef rows) override;
  void evaluate_conditions(ConstVectorRef x, VectorRef conditions) override;
  // Errors and warnings pass through, unless `tolerate_errors` is set.
  void evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows) override;
  void set_parameters(ConstVectorRef parameters) override;

  // Starts a solve with these parameters, and forgets any error.
  void reset(SEXP params);
  SEXP params() const { return params_; }
  // Raises the first error met at a trial point, if there was one.
  void raise_first_error() const;
  void forget_error() { first_error_ = R_NilValue; }

  bool tolerate_errors = false;
  // evaluate_all() then leaves the values of most players of a large game as they were.
  bool samples_players = false;

 private:
  enum Role : std::uint8_t {
    kCost,
    kCosts,
    kConstraints,
    kEqualities,
    kShared,
    kSharedEqualities,
    kConditions,
    kRoles
  };

  void set_point(ConstVectorRef x);
  Rcpp::RObject call(Role role, int player, bool tolerant);
  void fill(Role role, int player, bool tolerant, VectorRef out);
  void fill_by_call(Role role, int player, bool tolerant, VectorRef out);
  void put_in_order_of_players(SEXP value, VectorRef costs);
  std::string describe(Role role, int player) const;

  SEXP game_;
  const Poll& poll_;
  double sign_;
  Rcpp::RObject frame_;  // binds the functions, x, i and p
  std::array<Rcpp::RObject, kRoles> calls_;
  std::array<Rcpp::RObject, kRoles> tolerant_calls_;
  Rcpp::RObject given_params_;
  Rcpp::RObject params_;
  Rcpp::RObject first_error_;
  int errors_since_cost_ = 0;
  SEXP variables_;
  SEXP blocks_;  // NULL if the functions get x as one vector, and i as a number
  SEXP players_;
  Vector all_costs_;
  Rcpp::RObject cost_names_;
  Rcpp::RObject cost_order_;
  Vector all_conditions_;
  bool is_discrete_;  // the game has whole numbers only, so its points recur
  RememberedCalls remembered_;
  std::vector<double> profile_;
};

}  // namespace gne
