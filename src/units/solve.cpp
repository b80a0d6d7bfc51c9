#include "solve/defined_start.cpp"
#include "solve/equilibrium_solver.cpp"
#include "solve/jumps.cpp"
#include "solve/reply_dynamics.cpp"
