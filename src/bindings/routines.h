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

}  // namespace gne
