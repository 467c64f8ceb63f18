#pragma once

// The method of Levenberg and Marquardt: Gauss-Newton steps, damped until one lowers the cost
// (Marquardt, SIAM Journal on Applied Mathematics, 1963). This is the loop of all trainers. Each
// problem forms and solves its own linearisation, by QR, by normal equations or by probing a
// learner.

#include <algorithm>
#include <concepts>
#include <modcomb/numerics/linalg/rounding.hpp>

namespace modcomb::detail {

/// `linearise` returns false if no step can gain. `try_step` takes the step with this damping if
/// that lowers the cost, and returns the share of the cost that it has gained, or else 0.
template <class P>
concept DampedProblem = requires(P& problem, double damping) {
  { problem.linearise() } -> std::same_as<bool>;
  { problem.try_step(damping) } -> std::same_as<double>;
};

/// How the damping moves. Its best pace depends on what a failed step costs beside a linearisation.
struct DampingRule {
  double first = 1e-3;
  double least = 0;
  double most = infinity;
  double least_after_failure = 0;
  double raise = 4;                    ///< the factor after a step that fails
  double raise_growth = 1;             ///< by which that factor grows with each further failure
  double lower = 4;                    ///< the divisor after a step that gains
  double lower_after_failure = lower;  ///< the same, if an earlier attempt has failed
  int attempts = 100;
  int patience = 3;  ///< it has converged after so many small gains in turn
};

class LevenbergMarquardt {
 public:
  /// A gain below the share `tolerance` of the cost is small.
  LevenbergMarquardt(const DampingRule& rule, double tolerance)
      : rule_(rule), tolerance_(tolerance), damping_(rule.first) {}

  [[nodiscard]] bool has_converged() const { return small_gains_ >= rule_.patience; }

  /// Returns whether it has lowered the cost. If not, it has converged. A problem may offer
  /// `narrow`, which after a failure returns whether it has found a better remedy than damping.
  template <DampedProblem Problem>
  bool step(Problem& problem) {
    const int attempts = problem.linearise() ? rule_.attempts : 0;
    double raise = rule_.raise;
    for (int attempt = 0; attempt < attempts && damping_ <= rule_.most; ++attempt) {
      if (const double gain = problem.try_step(damping_); gain > 0) {
        damping_ = std::max(damping_ / (attempt == 0 ? rule_.lower : rule_.lower_after_failure),
                            rule_.least);
        small_gains_ = gain < tolerance_ ? small_gains_ + 1 : 0;
        return true;
      }
      if constexpr (requires { problem.narrow(damping_); }) {
        if (problem.narrow(damping_)) {
          damping_ = rule_.first;
          raise = rule_.raise;
          continue;
        }
      }
      damping_ = std::max(damping_, rule_.least_after_failure) * raise;
      raise *= rule_.raise_growth;
    }
    small_gains_ = rule_.patience;
    return false;
  }

 private:
  DampingRule rule_;
  double tolerance_;
  double damping_;
  int small_gains_ = 0;
};

}  // namespace modcomb::detail
