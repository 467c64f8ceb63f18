#pragma once

// Descends to the nearest optimum of a likelihood within the bounds, by Levenberg-Marquardt steps.
//
// A positive parameter moves by factors, in its logarithm. The damping is plain in those, so one
// that has hardly any effect stays where it is (Transtrum and Sethna, 2012). Any other unknown
// moves in units of the change that would shift the predictions by as much as the residuals.

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/numerics/optimisers/levenberg_marquardt.hpp>
#include <modcomb/training/estimation/likelihood.hpp>
#include <vector>

namespace modcomb::detail::estimation {

struct DescentLimits {
  double tolerance = 1e-3;  ///< a smaller fall of the cost is no progress
  int iterations = 200;
  double first_damping = 1e-6;
  /// It gives up once it would not reach this cost at its present pace.
  double cost_to_beat = infinity;
  std::function<bool()> should_stop = {};
};

class Descent {
 public:
  /// Evaluates the cost of the estimate, which it then moves. The references must outlive it.
  Descent(Likelihood& likelihood, Estimate& estimate)
      : likelihood_(&likelihood), estimate_(&estimate), is_held_(estimate.unknowns.size()) {
    estimate.cost = likelihood.evaluate(estimate.unknowns);
  }

  void hold(Index unknown) { is_held_[unknown] = true; }

  void hold_shared() {
    std::fill(is_held_.begin() + likelihood_->segments().first_shared(), is_held_.end(), true);
  }

  void run(const DescentLimits& limits) {
    tolerance_ = limits.tolerance;
    LevenbergMarquardt method({.first = limits.first_damping,
                               .least = 1e-14,
                               .most = 1e8,
                               .least_after_failure = 1e-9,
                               .raise = 3,
                               .raise_growth = 1.5,
                               .lower = 6,
                               .lower_after_failure = 2,
                               .attempts = 30,
                               .patience = 2},
                              limits.tolerance);
    Buffer costs{estimate_->cost};
    const auto is_hopeless = [&] {
      const std::size_t window = 5;
      return costs.size() > window &&
             costs.back() - 10 * (costs[costs.size() - 1 - window] - costs.back()) >
                 limits.cost_to_beat;
    };
    while (std::ssize(costs) <= limits.iterations && !method.has_converged() && !is_hopeless() &&
           !(limits.should_stop && limits.should_stop())) {
      method.step(*this);
      costs.push_back(estimate_->cost);
    }
  }

  /// Whether some step has failed, as none does where the problem is nearly linear.
  [[nodiscard]] bool has_struggled() const { return has_struggled_; }

  /// Sets one unknown and holds it there. The others follow as the linearised problem says.
  void move_to(Index unknown, double value) {
    hold(unknown);
    trial_ = estimate_->unknowns;
    if (linearise()) {
      find_step(1e-8, unknown, value);
    }
    Eigen::VectorXd alone = estimate_->unknowns;
    trial_(unknown) = alone(unknown) = value;
    const double cost_alone = likelihood_->evaluate(alone);
    estimate_->cost = likelihood_->evaluate(estimate_->unknowns = trial_);
    if (cost_alone < estimate_->cost) {
      estimate_->cost = likelihood_->evaluate(estimate_->unknowns = alone);
    }
    is_at_estimate_ = true;
  }

  // As a `DampedProblem`, whose gains are falls of the cost.

  bool linearise() {
    if (!std::exchange(is_at_estimate_, true)) {
      estimate_->cost = likelihood_->evaluate(estimate_->unknowns);
    }
    if (estimate_->cost == infinity || is_held_.empty()) {
      return false;
    }
    likelihood_->linearise(normal_);
    normal_.squares += 1e-3;
    const Index size = normal_.matrix.size();
    units_.resize(size);
    for (Index i = 0; i < size; ++i) {
      units_(i) = unit_of(i);
    }
    normal_.matrix.scale(units_);
    normal_.right_side.array() *= units_.array();
    has_nothing_to_gain_ = false;
    return std::isfinite(normal_.right_side.sum() + normal_.matrix.diagonal().sum());
  }

  double try_step(double damping) {
    if (has_nothing_to_gain_ || !find_step(damping)) {
      return 0;
    }
    const double promised = step_.dot(normal_.right_side - normal_.matrix.times(step_) / 2);
    double cost = likelihood_->evaluate(trial_);
    double before = infinity;
    for (int bends = 0; bends < 3 && cost >= estimate_->cost && cost < before &&
                        promised > tolerance_ && bend_step(damping);
         ++bends) {
      before = std::exchange(cost, likelihood_->evaluate(trial_));
    }
    is_at_estimate_ = cost < estimate_->cost;
    if (!is_at_estimate_) {
      has_nothing_to_gain_ = promised >= 0 && promised < tolerance_;
      has_struggled_ = has_struggled_ || !has_nothing_to_gain_;
      return 0;
    }
    estimate_->unknowns = trial_;
    return std::exchange(estimate_->cost, cost) - cost;
  }

 private:
  static constexpr double longest_step = 3.5;  // in its units: a factor of 33

  [[nodiscard]] bool is_logarithmic(Index i) const {
    const Parameter* const parameter = likelihood_->segments().parameters[i];
    return parameter != nullptr && parameter->is_positive();
  }

  [[nodiscard]] Interval bounds_of(Index i) const {
    const Parameter* const parameter = likelihood_->segments().parameters[i];
    return parameter != nullptr ? parameter->bounds : Interval{-infinity, infinity};
  }

  [[nodiscard]] double unit_of(Index i) const {
    const double size = std::abs(estimate_->unknowns(i));
    if (is_logarithmic(i)) {
      return size;
    }
    // One with hardly any effect must not leap. The start of a run is never that far from its data.
    const Parameter* const parameter = likelihood_->segments().parameters[i];
    const auto [lower, upper] = bounds_of(i);
    const double telling = std::sqrt(normal_.squares / normal_.matrix(i, i));
    const double usual =
        (parameter == nullptr || parameter->state) && telling < infinity ? telling : 3 * size + 1;
    return std::min(telling, upper - lower < infinity ? (upper - lower) / 4 : usual);
  }

  [[nodiscard]] double step_to(Index i, double value) const {
    const double now = estimate_->unknowns(i);
    return is_logarithmic(i) ? std::log(value / now) : (value - now) / units_(i);
  }

  /// Sets `step_` and `trial_`, and returns false if the step is too long to try. An unknown that
  /// would cross a bound is put on it, and the step of the others is found again.
  bool find_step(double damping, Index moved = -1, double target = 0) {
    const Eigen::VectorXd& now = estimate_->unknowns;
    trial_ = now;
    ridge_.setConstant(now.size(), damping * normal_.squares);
    fixed_.setZero(now.size());
    const auto fix = [&](Index i, double value) {
      ridge_(i) = infinity;
      fixed_(i) = value == now(i) ? 0 : step_to(i, value);
      trial_(i) = value;
    };
    for (Index i = 0; i < now.size(); ++i) {
      const auto [lower, upper] = bounds_of(i);
      if (is_held_[i] || now(i) == (normal_.right_side(i) > 0 ? upper : lower)) {
        fix(i, i == moved ? target : now(i));
      }
    }
    for (bool is_within = false; !is_within;) {
      solve();
      if (moved < 0 && !(step_.cwiseAbs().maxCoeff() <= longest_step)) {
        return false;
      }
      is_within = true;
      for (Index i = 0; i < now.size(); ++i) {
        if (ridge_(i) < infinity) {
          const auto [lower, upper] = bounds_of(i);
          trial_(i) = after_step(i);
          if (trial_(i) < lower || trial_(i) > upper) {
            fix(i, std::clamp(trial_(i), lower, upper));
            is_within = false;
          }
        }
      }
    }
    return true;
  }

  /// A straight step soon leaves a narrow, curved valley. This solves the step's equations again
  /// with the residuals at its end, which bends it back, as geodesic acceleration does (Transtrum
  /// and Sethna, 2012). Returns false if the bend is not small beside the step.
  bool bend_step(double damping) {
    const Eigen::VectorXd bend =
        factor_.solve(units_.cwiseProduct(likelihood_->right_side_by(normal_)) -
                      damping * normal_.squares * step_);
    if (!(bend.norm() < 0.5 * step_.norm())) {
      return false;
    }
    step_ += bend;
    for (Index i = 0; i < step_.size(); ++i) {
      trial_(i) = ridge_(i) < infinity
                      ? std::clamp(after_step(i), bounds_of(i).lower, bounds_of(i).upper)
                      : trial_(i);
    }
    return true;
  }

  [[nodiscard]] double after_step(Index i) const {
    const double now = estimate_->unknowns(i);
    return is_logarithmic(i) ? now * std::exp(step_(i)) : now + units_(i) * step_(i);
  }

  void solve() {
    factor_ = normal_.matrix;
    factor_.factorise(ridge_);
    step_ = factor_.solve(fixed_.isZero(0) ? normal_.right_side
                                           : normal_.right_side - normal_.matrix.times(fixed_));
    step_ += fixed_;
    const auto stored = static_cast<double>(factor_.stored());
    likelihood_->work += 200 + stored * (4 + 0.2 * stored / static_cast<double>(factor_.size()));
  }

  Likelihood* likelihood_;
  Estimate* estimate_;
  std::vector<bool> is_held_;
  double tolerance_ = 0;
  bool is_at_estimate_ = true;  // whether the likelihood was last evaluated there
  bool has_nothing_to_gain_ = false;
  bool has_struggled_ = false;

  NormalEquations normal_;  // in `units_`
  Eigen::VectorXd units_;
  Skyline factor_;
  Eigen::VectorXd ridge_;
  Eigen::VectorXd fixed_;  // the steps that are prescribed
  Eigen::VectorXd step_;
  Eigen::VectorXd trial_;
};

}  // namespace modcomb::detail::estimation
