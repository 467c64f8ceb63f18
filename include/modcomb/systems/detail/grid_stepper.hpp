#pragma once

// Runs a model forward on a grid, with all nodes in one call of the learner. An implicit step is a
// root of x[k+1] - x[k] - f(...), which the Newton-Krylov method finds without forming a Jacobian.

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/optimisers/newton_krylov.hpp>
#include <modcomb/systems/layout_rows.hpp>
#include <modcomb/systems/rollout.hpp>
#include <utility>

namespace modcomb::detail {

class GridStepper {
 public:
  /// Sets `y` from `x` and `x_end`, or returns false where those are not finite.
  using Predict = std::function<bool(Samples&)>;

  /// `epsilon` is that of the learner's number type, and `usual_sizes` of the fields in training.
  GridStepper(const Layout& layout, Predict predict, double epsilon,
              const Eigen::VectorXd& usual_sizes, const Eigen::MatrixXd& inputs)
      : layout_(&layout),
        predict_(std::move(predict)),
        epsilon_(epsilon),
        usual_sizes_(&usual_sizes),
        inputs_(&inputs),
        step_(blank_samples(layout, layout.stencil.nodes())) {}

  Rollout run(const Eigen::MatrixXd& history, Index steps) {
    const Index given = history.rows();
    states_.resize(given + steps, history.cols());
    set_block(states_, 0, 0, history);
    for (Index done = 0; done < steps; ++done) {
      const Index k = given + done - 1;
      const RolloutStatus status =
          layout_->scheme == TimeScheme::forward ? explicit_step(k) : implicit_step(k);
      if (status != RolloutStatus::completed) {
        return {states_.middleRows(given, done), status, done + 1};
      }
    }
    return {states_.middleRows(given, steps), RolloutStatus::completed, {}};
  }

 private:
  /// Leaves the learner's prediction for the step from `k` in `step_.y`, if that is finite.
  bool evaluate_step(Index k) {
    write_step(*layout_, states_, *inputs_, k, step_, 0);
    if (!predict_(step_)) {
      return false;
    }
    if (step_.y.rows() != step_.x.rows() || step_.y.size() != states_.cols()) {
      refuse("the learner's predict returned ", shape(step_.y), "; expected ", step_.x.rows(),
             " x ", layout_->states.size());
    }
    return is_finite(step_.y);
  }

  RolloutStatus explicit_step(Index k) {
    bool finite = evaluate_step(k);
    for (Index i = 0; finite && i < states_.cols(); ++i) {
      states_(k + 1, i) = step_.y(i) + (layout_->target == Target::increment ? states_(k, i) : 0);
      finite = std::isfinite(states_(k + 1, i));
    }
    return finite ? RolloutStatus::completed : RolloutStatus::diverged;
  }

  /// Each field is measured against its own size. Near zero the learner's rounding does not shrink
  /// with it, so there its usual size counts.
  [[nodiscard]] Eigen::VectorXd field_sizes(const Eigen::VectorXd& state) const {
    const Index nodes = step_.y.rows();
    Eigen::VectorXd sizes(state.size());
    for (Index field = 0; field < step_.y.cols(); ++field) {
      const double size = std::max({largest_magnitude(state.data() + field * nodes, nodes),
                                    largest_magnitude(column_data(step_.y, field), nodes),
                                    0.01 * (*usual_sizes_)(field)});
      std::fill_n(sizes.data() + field * nodes, nodes, size);
    }
    const double largest = largest_magnitude(sizes);
    for (Index i = 0; i < sizes.size(); ++i) {
      sizes(i) = std::max(sizes(i), largest > 1e-200 ? 1e-12 * largest : 1);
    }
    return sizes;
  }

  RolloutStatus implicit_step(Index k) {
    const Eigen::VectorXd state = states_.row(k);
    set_row(states_, k + 1, state.data());
    if (!evaluate_step(k)) {
      return RolloutStatus::diverged;
    }
    const Eigen::VectorXd sizes = field_sizes(state);
    const auto set_next = [&](const Eigen::VectorXd& scaled) {
      for (Index i = 0; i < state.size(); ++i) {
        states_(k + 1, i) = scaled(i) * sizes(i);
      }
    };
    const auto residual = [&](const Eigen::VectorXd& scaled) -> Eigen::VectorXd {
      set_next(scaled);
      if (!evaluate_step(k)) {
        return Eigen::VectorXd::Constant(state.size(), std::numeric_limits<double>::quiet_NaN());
      }
      Eigen::VectorXd values(state.size());
      for (Index i = 0; i < state.size(); ++i) {
        values(i) = (states_(k + 1, i) - state(i) - step_.y(i)) / sizes(i);
      }
      return values;
    };
    Eigen::VectorXd scaled = state;
    for (Index i = 0; i < state.size(); ++i) {
      scaled(i) /= sizes(i);
    }
    const double root = std::sqrt(epsilon_);
    if (!find_root(residual, scaled, {std::max(1e-12, epsilon_), std::min(root, 1e-5), root})) {
      return RolloutStatus::not_converged;
    }
    set_next(scaled);
    return RolloutStatus::completed;
  }

  const Layout* layout_;
  Predict predict_;
  double epsilon_;
  const Eigen::VectorXd* usual_sizes_;
  const Eigen::MatrixXd* inputs_;
  Samples step_;
  Eigen::MatrixXd states_;
};

}  // namespace modcomb::detail
