// Consecutive positions.
#pragma once

namespace gne {

struct Range {
  int first;
  int size;

  int end() const { return first + size; }
};

}  // namespace gne
