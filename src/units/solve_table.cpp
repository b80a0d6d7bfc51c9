#include "solve/table/bimatrix.cpp"
#include "solve/table/logit_path.cpp"
#include "solve/table/payoff_table.cpp"
#include "solve/table/reply_polytope.cpp"
