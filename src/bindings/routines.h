// Each binding file lists the routines that R may call.
#pragma once

#include "bindings/r_api.h"

namespace gne {

// The classic interface.
namespace classic {
Routines kkt_routines();
Routines gap_routines();
}  // namespace classic

// The gne_* interface.
Routines trace_guard_routines();
Routines trace_structure_routines();
Routines trace_arithmetic_routines();
Routines repetition_routines();
Routines engine_routines();
Routines snapshot_routines();
Routines solve_routines();
Routines sweep_routines();
Routines outer_routines();
Routines enumerate_routines();
Routines table_routines();
Routines mixed_routines();
Routines display_routines();
Routines enclosure_routines();
Routines benchmark_routines();

}  // namespace gne
