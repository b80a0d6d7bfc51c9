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
  // Counts a search's chances to descend. It is true at chance number `first`, and then each time
  // that the count has grown fourfold.
  bool is_due(Index first);

 private:
  struct Machinery;

  Incumbent& best_;
  Index chances_ = 0;
  Index spacing_ = 1;
  std::unique_ptr<Machinery> machinery_;
};

}  // namespace gne
