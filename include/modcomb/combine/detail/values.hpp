#pragma once

// The iterations measure their vectors only through these functions, which in a distributed fit
// add up over all ranks. Every rank then sees the same numbers, and takes the same steps.

#include <cmath>
#include <cstdint>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/linalg/rounding.hpp>
#include <utility>

namespace modcomb::detail {

/// A target, or a learner's values on the samples. The iterations run in `double` for any learner.
using Values = Eigen::MatrixXd;

struct Ranks {
  std::function<double(double)> sum;
  std::uint64_t own = 0;  ///< the number of this one
};

/// Says over which ranks this thread's iterations measure, until it ends; null for none.
class RanksScope {
 public:
  explicit RanksScope(const Ranks* ranks) : outer_(std::exchange(current, ranks)) {}
  RanksScope(const RanksScope&) = delete;
  RanksScope& operator=(const RanksScope&) = delete;
  ~RanksScope() { current = outer_; }

  static inline thread_local const Ranks* current = nullptr;

 private:
  const Ranks* outer_;
};

inline double over_ranks(double own) {
  return RanksScope::current != nullptr ? RanksScope::current->sum(own) : own;
}

inline std::uint64_t own_rank() {
  return RanksScope::current != nullptr ? RanksScope::current->own : 0;
}

inline double dot(const Values& a, const Values& b) { return over_ranks(a.cwiseProduct(b).sum()); }
inline double squared_norm(const Values& a) { return over_ranks(a.squaredNorm()); }
inline double norm(const Values& a) { return std::sqrt(squared_norm(a)); }
inline double distance(const Values& a, const Values& b) {
  return std::sqrt(over_ranks((a - b).squaredNorm()));
}

/// The length of a vector whose part on this rank has the length `own`, without overflow.
inline double length_over_ranks(double own) {
  const double size = over_ranks(own);
  return RanksScope::current != nullptr && size > 0
             ? size * std::sqrt(over_ranks((own / size) * (own / size)))
             : size;
}

/// What one such vector takes on the average rank.
inline std::size_t bytes_of(const Values& a) {
  return sizeof(double) * static_cast<std::size_t>(
                              std::ceil(over_ranks(static_cast<double>(a.size())) / over_ranks(1)));
}

}  // namespace modcomb::detail
