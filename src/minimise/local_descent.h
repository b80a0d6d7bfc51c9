// A local minimum of a global search's problem, with its multipliers.
#pragma once

#include <memory>

#include "core/budget.h"
#include "minimise/incumbent.h"

namespace gne {

class LocalDescent {
 public:
  // `best` must outlive this. Derivatives are formed at the first run.
  explicit LocalDescent(Incumbent& best);
  ~LocalDescent();
  LocalDescent(const LocalDescent&) = delete;
  LocalDescent& operator=(const LocalDescent&) = delete;

  // Offers what it finds from the first entries of `start`. True if the incumbent has a new anchor.
  bool run(ConstVectorRef start, Budget& budget);

 private:
  struct Machinery;

  Incumbent& best_;
  std::unique_ptr<Machinery> machinery_;
};

}  // namespace gne
