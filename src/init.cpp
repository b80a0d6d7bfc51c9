// Registers the routines. R CMD check wants one source file at the top of src/.
#include <R_ext/Visibility.h>

#include "bindings/game/numbered_names.h"
#include "bindings/game/term_vector.h"
#include "bindings/routines.h"

extern "C" attribute_visible void R_init_GNE(DllInfo* dll) {
  gne::Routines all;
  const auto add = [&all](const gne::Routines& more) {
    all.insert(all.end(), more.begin(), more.end());
  };
  // The classic interface.
  add(gne::classic::kkt_routines());
  add(gne::classic::gap_routines());

  // The gne_* interface.
  add(gne::trace_structure_routines());
  add(gne::trace_guard_routines());
  add(gne::trace_arithmetic_routines());
  add(gne::repetition_routines());
  add(gne::engine_routines());
  add(gne::snapshot_routines());
  add(gne::solve_routines());
  add(gne::sweep_routines());
  add(gne::outer_routines());
  add(gne::enumerate_routines());
  add(gne::table_routines());
  add(gne::mixed_routines());
  add(gne::display_routines());
  add(gne::enclosure_routines());
  add(gne::benchmark_routines());

  add({{nullptr, nullptr, 0}});
  R_registerRoutines(dll, nullptr, all.data(), nullptr, nullptr);
  gne::register_numbered_names(dll);
  gne::register_term_runs(dll);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
}
