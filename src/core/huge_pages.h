// First touching fresh memory page by page can take longer than the work that is done in it.
#pragma once

#include <cstddef>

namespace gne {

// Asks the system, if it offers that, to back a large block with large pages.
void prefer_huge_pages(const void* block, std::size_t bytes);

}  // namespace gne
