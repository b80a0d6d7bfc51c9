// The layout of a game from R, and its variables in the order that the user sees.
#pragma once

#include "bindings/game/support.h"
#include "linalg/step_solver.h"
#include "problem/layout.h"
#include "solve/table/payoff_table.h"

namespace gne {

// As yet without constraints.
std::shared_ptr<Layout> layout_without_rows(SEXP game);

// R holds variables in the user's order, and C++ by player. These convert a vector that begins
// with the variables.
Vector point_from_r(const Layout& layout, SEXP point);
Rcpp::NumericVector point_to_r(const Layout& layout, ConstVectorRef point);
// The same for each column of a matrix.
Matrix columns_from_r(const Layout& layout, SEXP points);
void put_in_user_order(const Layout& layout, Eigen::Ref<Matrix> points);

// A logical vector with an entry for each variable.
Flags flags_from_r(const Layout& layout, SEXP flags);

// A list of matrices, as a PayoffTable has them.
PayoffTable table_from_r(SEXP payoffs);

// What turns the user's costs into ones to minimise, and back.
double cost_sign(SEXP game);

}  // namespace gne
