#include "core/huge_pages.h"

#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace gne {

void prefer_huge_pages([[maybe_unused]] const void* block, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t kSmallestBlock = std::size_t{4} << 20;
  if (bytes < kSmallestBlock) return;
  // From the start of its first page: realloc() could not move a block that is advised in part.
  const auto address = reinterpret_cast<std::uintptr_t>(block);
  const std::uintptr_t lead = address % static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  madvise(reinterpret_cast<void*>(address - lead), bytes + lead, MADV_HUGEPAGE);
#endif
}

}  // namespace gne
