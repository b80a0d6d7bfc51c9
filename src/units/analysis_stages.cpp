#include "analysis/stages/followers.cpp"
#include "analysis/stages/leader_conditions.cpp"
#include "analysis/stages/leaders.cpp"
