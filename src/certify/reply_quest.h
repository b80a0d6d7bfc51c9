// One player at its choice, as the steps of regret() see it.
#pragma once

#include "certify/regret.h"
#include "minimise/minimisation.h"

namespace gne {

struct ReplyQuest {
  PlayerProblem& problem;
  const Vector& choice;
  const Vector& targets;  // the values that the rows may reach at a reply
  const Stationarity& known;
  const RegretOptions& options;
  double cost;        // at the choice
  double negligible;  // the gain that counts as none, before any reply is known

  bool can_prove() const { return options.seeks_proof && problem.recording() != nullptr; }
  bool meets_targets(const Vector& rows) const;
  // The problem must have a recording.
  Minimisation minimisation() const;
};

}  // namespace gne
