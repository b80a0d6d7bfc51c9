#include "minimise/integer/stages.h"

#include "core/disjoint_sets.h"

namespace gne {

namespace {

// Of the values that one stage passes to the next.
constexpr double kMostStateBits = 8;

using Sets = std::vector<std::vector<int>>;

// The sets of integer variables that meet in a term or a row, or through continuous variables.
Sets integer_links(const IntegerProgram& program) {
  const Sets links = linked_variables(program);
  const int size = program.size();
  DisjointSets joined(size + links.size());
  for (int k = 0; k < static_cast<int>(links.size()); ++k) {
    for (const int j : links[k]) {
      if (!program.domains[j].is_integer) joined.join(size + k, j);
    }
  }
  Sets merged(size + links.size());
  for (int k = 0; k < static_cast<int>(links.size()); ++k) {
    for (const int j : links[k]) {
      if (program.domains[j].is_integer) merged[joined.leader(size + k)].push_back(j);
    }
  }
  return merged;
}

std::vector<int> breadth_first(int first, const Sets& links, const Sets& links_of) {
  std::vector<int> order{first};
  std::vector<bool> is_listed(links_of.size());
  std::vector<bool> is_followed(links.size());
  is_listed[first] = true;
  for (std::size_t next = 0; next < order.size(); ++next) {
    for (const int link : links_of[order[next]]) {
      if (is_followed[link]) continue;
      is_followed[link] = true;
      for (const int j : links[link]) {
        if (!is_listed[j]) order.push_back(j);
        is_listed[j] = true;
      }
    }
  }
  return order;
}

// The most bits, at any step, in the earlier variables that are linked to a later one.
double widest_state(const std::vector<int>& order, const Sets& links, const Domains& domains) {
  std::vector<int> step(domains.size());
  for (int k = 0; k < static_cast<int>(order.size()); ++k) step[order[k]] = k;
  std::vector<int> last_needed = step;
  for (const std::vector<int>& link : links) {
    int last = 0;
    for (const int j : link) last = std::max(last, step[j]);
    for (const int j : link) last_needed[j] = std::max(last_needed[j], last);
  }
  std::vector<double> released(order.size());
  double bits = 0;
  double widest = 0;
  for (const int j : order) {
    const double own = std::log2(domains[j].range.width() + 1);
    released[last_needed[j]] += own;
    bits += own;
    widest = std::max(widest, bits);
    bits -= released[step[j]];
  }
  return widest;
}

}  // namespace

std::vector<int> order_in_stages(const IntegerProgram& program) {
  const Domains& domains = program.domains;
  const auto is_integer = [](const Domain& domain) { return domain.is_integer; };
  const auto first = std::find_if(domains.begin(), domains.end(), is_integer);
  if (first == domains.end()) return {};
  const Sets links = integer_links(program);
  Sets links_of(domains.size());
  for (int k = 0; k < static_cast<int>(links.size()); ++k) {
    for (const int j : links[k]) links_of[j].push_back(k);
  }
  // The variable found last is at one end of the chain.
  const int end = breadth_first(static_cast<int>(first - domains.begin()), links, links_of).back();
  std::vector<int> order = breadth_first(end, links, links_of);
  const double widest = widest_state(order, links, domains);
  const bool pays = widest <= kMostStateBits && 2 * widest < std::log2(count_choices(domains));
  return pays ? order : std::vector<int>();
}

}  // namespace gne
