#include "analysis/benchmark.cpp"
#include "analysis/path_follower.cpp"
#include "analysis/reply_map.cpp"
#include "analysis/sweep.cpp"
