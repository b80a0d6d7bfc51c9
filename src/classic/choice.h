// R names a choice. An enumeration lists the names of its values in `names_of`, beside itself.
#pragma once

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>

namespace gne {

template <typename Choice>
const char* name_of(Choice choice) {
  return names_of(choice).at(static_cast<std::size_t>(choice));
}

template <typename Choice>
Choice choice_named(const std::string& name) {
  const auto names = names_of(Choice{});
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) throw std::invalid_argument("there is no choice named " + name);
  return static_cast<Choice>(found - names.begin());
}

}  // namespace gne
