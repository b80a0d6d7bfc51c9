// Eigen, as a system header. R puts it on the ordinary include path, where GCC would print hundreds
// of harmless warnings about the attributes of its vector types.
#pragma once
#pragma GCC system_header

#include <Eigen/Core>
