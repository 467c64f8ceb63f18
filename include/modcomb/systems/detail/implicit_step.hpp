#pragma once

// A step of an implicit time scheme as an explicit function. The increment d solves d = F(x, x +
// d), where F is a weighted sum of the dynamics at points along the step. Newton's method finds it,
// and the implicit function theorem gives its derivatives: (I - dF/dd)^-1 times those of F.

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <modcomb/systems/system.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A `Differentiable` from the sample of a step to its increment. The sample starts its inputs with
/// those of the step's end wherever the scheme reads them.
class ImplicitStep {
 public:
  explicit ImplicitStep(const SystemDescription& system)
      : states_(std::ssize(system.layout.states)),
        window_(states_ * system.layout.delays),
        input_shift_(system.layout.sampled_inputs ? std::ssize(system.layout.inputs) : 0),
        by_sample_(sample_columns(system.layout)) {
    const auto add = [&](const SampleFunction& function, double weight, double share) {
      terms_.push_back({function, weight, share, Buffer(by_sample_.size())});
    };
    if (system.layout.scheme == TimeScheme::backward) {
      add(system.dynamics, 1, 1);
    } else {
      add(system.dynamics, 0.5, 0);
      add(system.dynamics, 0.5, 1);
      if (system.midpoint_part.outputs() > 0) {
        add(system.midpoint_part, -0.5, 0);
        add(system.midpoint_part, -0.5, 1);
        add(system.midpoint_part, 1, 0.5);
      }
    }
    if (system.output_weights.size() == states_) {
      least_sizes_ = 0.01 * system.output_weights.cwiseInverse();
    }
  }

  /// Returns false if it finds no solution. Dynamics that are not finite at `x` give NaN.
  bool evaluate(const double* x, double* y) {
    increment_.setZero();
    find_residual(x);
    sizes_ = least_sizes_.cwiseMax(residual_.cwiseAbs())
                 .cwiseMax(Eigen::Map<const Eigen::VectorXd>(x, states_).cwiseAbs());
    sizes_ = sizes_.cwiseMax(1e-12 * sizes_.maxCoeff() + 1e-300);
    if (!residual_.allFinite()) {
      std::copy_n(residual_.data(), states_, y);
      return true;
    }
    for (int iteration = 0; iteration < 50 && distance() > 1e-13 && take_newton_step(x);) {
      ++iteration;
    }
    has_factors_ = false;
    std::copy_n(increment_.data(), states_, y);
    return distance() <= 1e-5;  // the rounding of a learner in `float` allows no less
  }

  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) {
    if (!std::exchange(has_factors_, true)) {
      find_matrix();
      matrix_.transposeInPlace();
      factors_.compute(matrix_);
    }
    update_ = factors_.solve(values_ = Eigen::Map<const Eigen::VectorXd>(weights, states_));
    for (Term& term : terms_) {
      values_ = term.weight * update_;
      by_sample_.setZero();
      term.function.add_gradient(term.sample.data(), values_.data(),
                                 {by_sample_.data(), gradient.by_parameters});
      for (Index j = 0; j < by_sample_.size(); ++j) {
        gradient.by_inputs[at_start(j)] += (1 - term.share) * by_sample_(j);
        gradient.by_inputs[at_end(j)] += term.share * by_sample_(j);
      }
    }
  }

 private:
  /// `weight` times a function, at the point that lies a `share` of the way along the step.
  struct Term {
    SampleFunction function;
    double weight;
    double share;
    Buffer sample;
  };

  // Which entry of the step's sample the dynamics read as their entry j, at each end of the step.
  // At the end, the increment is added to the newest states.
  [[nodiscard]] Index at_start(Index j) const { return j < window_ ? j : j + input_shift_; }
  [[nodiscard]] Index at_end(Index j) const {
    return j >= states_ && j < window_ ? j - states_ : j;
  }

  /// Sets `residual_` to F - d.
  void find_residual(const double* x) {
    residual_ = -increment_;
    for (Term& term : terms_) {
      for (Index j = 0; j < by_sample_.size(); ++j) {
        const double end = x[at_end(j)] + (j < states_ ? increment_(j) : 0);
        term.sample[j] = std::lerp(x[at_start(j)], end, term.share);
      }
      term.function.evaluate(term.sample.data(), values_.data());
      residual_ += term.weight * values_;
    }
  }

  [[nodiscard]] double distance() const { return residual_.cwiseQuotient(sizes_).norm(); }

  /// Sets `matrix_` to I - dF/dd.
  void find_matrix() {
    matrix_.setIdentity();
    for (Term& term : terms_) {
      if (term.share > 0) {
        jacobian_.setZero();
        term.function.add_jacobian(term.sample.data(), {jacobian_.data(), jacobian_.rows()});
        matrix_ -= term.weight * term.share * jacobian_.topRows(states_).transpose();
      }
    }
  }

  /// Halves the step until it lessens the residual, and returns whether one did.
  bool take_newton_step(const double* x) {
    const double before = distance();
    find_matrix();
    update_ = factors_.compute(matrix_).solve(residual_);
    origin_ = increment_;
    for (int halvings = 0; halvings < (before > 1e-5 ? 12 : 1); ++halvings) {
      increment_ = origin_ + std::ldexp(1.0, -halvings) * update_;
      find_residual(x);
      if (distance() < before) {
        return true;
      }
    }
    increment_ = origin_;
    find_residual(x);
    return false;
  }

  Index states_;
  Index window_;
  Index input_shift_;
  std::vector<Term> terms_;
  Eigen::VectorXd least_sizes_ = Eigen::VectorXd::Zero(states_);  // against which residuals count
  Eigen::VectorXd increment_ = least_sizes_;
  Eigen::VectorXd residual_ = least_sizes_;
  Eigen::MatrixXd matrix_ = Eigen::MatrixXd::Identity(states_, states_);
  Eigen::PartialPivLU<Eigen::MatrixXd> factors_{matrix_};
  bool has_factors_ = false;  // of the transposed matrix, at the solution

  // Workspace.
  Eigen::VectorXd by_sample_;
  Eigen::MatrixXd jacobian_{by_sample_.size(), states_};  // transposed
  Eigen::VectorXd sizes_ = least_sizes_;
  Eigen::VectorXd values_ = least_sizes_;
  Eigen::VectorXd update_ = least_sizes_;
  Eigen::VectorXd origin_ = least_sizes_;
};

}  // namespace modcomb::detail
