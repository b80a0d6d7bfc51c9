// The layout of a game from R, and its variables in the order that the user sees.
#pragma once

#include "bindings/game/support.h"
#include "problem/layout.h"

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

}  // namespace gne
