#include "solve/complete/examiner.cpp"
#include "solve/complete/linear_list.cpp"
