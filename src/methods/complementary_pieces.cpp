#include "methods/complementary_pieces.h"

#include <cmath>

namespace gne {

namespace {
constexpr std::size_t kMostPieces = 5000;
}  // namespace

ComplementaryPieces::ComplementaryPieces(const LinearComplementarity& problem, double most_work,
                                         const Poll& poll, std::vector<Vector>* points)
    : size_(problem.q.size()),
      most_work_(most_work),
      poll_(poll),
      points_(points),
      root_(problem.m, problem.q, account_) {
  for (Index k = 0; k < size_; ++k) {
    root_.tighten(k, problem.lower[k], problem.upper[k]);
    root_.tighten(size_ + k, std::isfinite(problem.upper[k]) ? -kInfinity : 0,
                  std::isfinite(problem.lower[k]) ? kInfinity : 0);
  }
  if (root_.make_feasible()) branch(root_);
}

// An unknown that is still open, preferably one whose condition fails at the program's point; or
// -1.
Index ComplementaryPieces::next_unknown(const Simplex& program) const {
  const Vector point = program.point();
  const auto is_fixed = [&](Index k) { return program.lower()[k] == program.upper()[k]; };
  Index open = -1;
  for (Index k = 0; k < size_; ++k) {
    if (is_fixed(k) || is_fixed(size_ + k)) continue;
    const double f = point[size_ + k];
    if (f != 0 && point[k] != (f > 0 ? program.lower()[k] : program.upper()[k])) return k;
    open = k;
  }
  return open;
}

void ComplementaryPieces::branch(const Simplex& program) {
  poll_();
  const Index k = next_unknown(program);
  if (k < 0) {
    pieces_.push_back({program.lower(), program.upper(), program.point().head(size_)});
    if (points_ != nullptr) points_->push_back(pieces_.back().z);
    if (pieces_.size() >= kMostPieces) account_.work = kInfinity;
    return;
  }
  const auto follow = [&](double z_lower, double z_upper, double f_lower, double f_upper) {
    if (is_out_of_work() || z_lower == kInfinity || z_upper == -kInfinity) return;
    Simplex narrowed = program;
    narrowed.tighten(k, z_lower, z_upper);
    narrowed.tighten(size_ + k, f_lower, f_upper);
    if (narrowed.make_feasible()) branch(narrowed);
  };
  const double lower = program.lower()[k];
  const double upper = program.upper()[k];
  follow(lower, upper, 0, 0);
  follow(lower, lower, 0, kInfinity);
  follow(upper, upper, -kInfinity, 0);
}

std::optional<Simplex> ComplementaryPieces::intersection(const Piece& first,
                                                         const Piece& second) const {
  const auto lower = first.lower.cwiseMax(second.lower);
  const auto upper = first.upper.cwiseMin(second.upper);
  if ((lower.array() > upper.array()).any()) return std::nullopt;
  poll_();
  Simplex program = root_;
  for (Index k = 0; k < lower.size(); ++k) program.tighten(k, lower[k], upper[k]);
  if (!program.make_feasible()) return std::nullopt;
  return program;
}

std::vector<std::vector<std::size_t>> ComplementaryPieces::connected_groups() {
  std::vector<std::vector<std::size_t>> groups;
  std::vector<bool> is_placed(pieces_.size(), false);
  for (std::size_t first = 0; first < pieces_.size(); ++first) {
    if (is_placed[first]) continue;
    std::vector<std::size_t> group{first};
    for (std::size_t member = 0; member < group.size() && !is_out_of_work(); ++member) {
      const Piece& piece = pieces_[group[member]];
      for (std::size_t other = first + 1; other < pieces_.size(); ++other) {
        if (is_placed[other]) continue;
        if (piece.z != pieces_[other].z && !intersection(piece, pieces_[other])) continue;
        is_placed[other] = true;
        group.push_back(other);
      }
    }
    groups.push_back(std::move(group));
  }
  return groups;
}

}  // namespace gne
