// Each binding file lists the routines that R may call.
#pragma once

#include "bindings/r_api.h"

namespace gne {

// The classic interface.

// The gne_* interface.

}  // namespace gne
