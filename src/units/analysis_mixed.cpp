#include "analysis/mixed/choice_table.cpp"
#include "analysis/mixed/double_oracle.cpp"
#include "analysis/mixed/expected_cost.cpp"
