#include "solve/over_time/longer_games.cpp"
#include "solve/over_time/state_games.cpp"
