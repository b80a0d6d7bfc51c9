#include "bindings/classic/callback_game.cpp"
#include "bindings/classic/gap_routines.cpp"
#include "bindings/classic/kkt_routines.cpp"
#include "bindings/classic/run.cpp"
