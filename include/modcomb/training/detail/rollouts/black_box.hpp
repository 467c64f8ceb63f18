#pragma once

// A learner that is steered by its target alone. Fitting it to a nudged target shows a direction in
// which it can change. If it is linear in its target, as a regression is, then such directions add
// up exactly. Any other learner is asked to fit the mix of the directions itself. docs/method.md
// has the derivation.

#include <algorithm>
#include <cmath>
#include <deque>
#include <memory>
#include <modcomb/numerics/linalg/growing_qr.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/training/detail/rollouts/learner_calls.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

/// The spread of each column: its standard deviation, or else its size, or else 0.
inline Eigen::VectorXd spreads_of(const Eigen::MatrixXd& matrix) {
  const Eigen::RowVectorXd means = matrix.colwise().mean();
  const double root = std::sqrt(static_cast<double>(matrix.rows()));
  return ((matrix.rowwise() - means).colwise().norm() / root).cwiseMax(1e-3 * means.cwiseAbs());
}

class BlackBox {
 public:
  /// One fit to a nudged target. Each of its outputs is a direction of its own.
  struct Probe {
    Eigen::MatrixXd nudge;
    Eigen::MatrixXd at_samples;  ///< the change of the values
    Eigen::MatrixXd at_points;   ///< the same, along the runs
    Columns outputs;             ///< those that have changed in a new way
    Predict nudged;              ///< copies of the learner, if they can be had
    std::shared_ptr<const Predict> base;
  };

  /// A state of the learner. Fitting it to `target` at `x` gives that again, unless it has no
  /// target.
  struct State {
    std::shared_ptr<const Eigen::MatrixXd> x;
    Eigen::MatrixXd target;
    Eigen::MatrixXd values;
    Snapshot snapshot;
  };

  /// `sizes` are those of all the learner's outputs. `calls` and `leaf` must outlive it.
  BlackBox(LearnerCalls& calls, const Leaf& leaf, const Eigen::MatrixXd& samples,
           const Eigen::VectorXd& sizes)
      : calls_(&calls),
        leaf_(&leaf),
        current_{std::make_shared<const Eigen::MatrixXd>(take_columns("x", samples, leaf.inputs)),
                 {},
                 {},
                 leaf.snapshot()},
        spreads_(spreads_of(x())) {
    current_.values = values_at(x());
    sizes_ = spreads_of(current_.values);
    for (Index i = 0; i < sizes_.size(); ++i) {
      const double all = sizes(leaf.outputs[i]);
      sizes_(i) = std::max(sizes_(i), all > 0 ? 0.01 * all : 1);
    }
    is_linear_ = !(is_stepwise_ = has_steps());
  }

  [[nodiscard]] const Leaf& leaf() const { return *leaf_; }
  [[nodiscard]] const State& state() const { return current_; }
  [[nodiscard]] const std::deque<Probe>& probes() const { return probes_; }
  [[nodiscard]] bool is_linear() const { return is_linear_; }

  /// Whether it takes a fit to bring a state back.
  [[nodiscard]] bool restores_by_fit() const { return !current_.snapshot.restore || !can_copy_; }

  /// Whether the last probe showed nothing new, as happens once they span a regression's features.
  bool is_exhausted = false;

  /// Its last target is not known, but its own values serve as well.
  void take_over() { accept(fitted_to(current_.x, current_.values)); }

  /// A gradient belongs to the state of the run, which noise sets apart from the measured one. That
  /// blurs what a learner without fixed features can find, so it moves to these `samples` along the
  /// runs.
  void follow(const Eigen::MatrixXd& samples) {
    if (!is_linear_) {
      current_.x =
          std::make_shared<const Eigen::MatrixXd>(take_columns("x", samples, leaf_->inputs));
      probes_.clear();
      accept(fitted_to(current_.x, values_at(x())));
    }
  }

  /// Adds its derivatives by the state columns to `slopes`, as `LinearisedRuns` takes them. They
  /// are central differences, in few large calls. The learner must be in its current state.
  void add_slopes(const Eigen::MatrixXd& points, Index states, Eigen::MatrixXd& slopes) {
    points_ = take_columns("x", points, leaf_->inputs);
    Columns moved = consecutive(0, points_.cols());
    std::erase_if(moved, [&](Index i) { return leaf_->inputs[i] >= states; });
    const Index batch = std::max<Index>(1, 2'000'000 / points_.size());
    for (auto first = moved.begin(); first != moved.end();) {
      const Columns some(first, first + std::min(batch, moved.end() - first));
      const Eigen::MatrixXd found =
          differences(points_, some, is_stepwise_ ? wide : std::cbrt(leaf_->epsilon));
      for (Index i = 0; i < found.cols(); ++i) {
        const Index row =
            leaf_->outputs[i % sizes_.size()] * states + leaf_->inputs[some[i / sizes_.size()]];
        for (Index point = 0; point < found.rows(); ++point) {
          slopes(row, point) += found(point, i);
        }
      }
      first += std::ssize(some);
    }
  }

  /// Evaluates the probes that are kept at the points of the last `add_slopes`, and drops the
  /// others.
  void renew_probes() {
    const auto most = static_cast<std::size_t>(
        std::clamp<Index>(20'000'000 / (points_.rows() * sizes_.size()), 10, 100));
    while (!probes_.empty() && (probes_.size() > most || !can_copy_ || !probes_[0].nudged)) {
      probes_.pop_front();
      is_exhausted = false;
    }
    at_points_ = calls_->predict(*leaf_, points_);
    spans_.assign(sizes_.size(), {});
    const Predict* last_base = base_.get();
    Eigen::MatrixXd base = at_points_;
    for (std::size_t newest = probes_.size(); newest-- > 0;) {
      Probe* const probe = &probes_[newest];
      if (std::exchange(last_base, probe->base.get()) != probe->base.get()) {
        base = calls_->predict(*leaf_, points_, *probe->base);
      }
      probe->at_points = finite_part(calls_->predict(*leaf_, points_, probe->nudged) - base);
      for (const Index i : probe->outputs) {
        spans_[i].add(probe->at_samples.col(i));
      }
    }
  }

  /// Fits it to its target plus a little of `gradient`, which has all the learner's outputs. It
  /// returns the new probe, or null if that shows nothing new.
  const Probe* probe(const Eigen::MatrixXd& gradient) {
    // Trees answer a small nudge mostly by moving their thresholds at random.
    const double share = is_stepwise_ ? 1 : 0.05;
    Probe probe{take_columns("y", gradient, leaf_->outputs), {}, {}, {}, {}, base_};
    const double root = std::sqrt(static_cast<double>(x().rows()));
    for (Index i = 0; i < sizes_.size(); ++i) {
      double* const column = column_data(probe.nudge, i);
      spans_[i].remove_from(column);  // so that a projection's answer is wholly new
      const double length = column_norm(probe.nudge, i);
      set_scaled(length > 0 ? share * sizes_(i) * root / length : 0, column, column, x().rows());
    }
    if (!is_finite(probe.nudge)) {
      return nullptr;
    }
    calls_->fit(*leaf_, x(), current_.target + probe.nudge);
    Eigen::MatrixXd both(x().rows() + points_.rows(), x().cols());
    set_block(both, 0, 0, x());
    set_block(both, x().rows(), 0, points_);
    both = calls_->predict(*leaf_, both);
    probe.at_samples = checked(both.topRows(x().rows())) - current_.values;
    probe.at_points = finite_part(both.middleRows(x().rows(), points_.rows()) - at_points_);
    for (Index i = 0; i < sizes_.size(); ++i) {
      const double noise = std::max(1e-7, 100 * leaf_->epsilon) * column_norm(probe.nudge, i);
      if (spans_[i].add(probe.at_samples.col(i)) > noise && noise > 0) {
        probe.outputs.push_back(i);
      }
    }
    is_exhausted = probe.outputs.empty();
    if (is_exhausted) {
      return nullptr;
    }
    check_copies();
    probe.nudged = can_copy_ ? leaf_->snapshot().predict : Predict();
    return &probes_.emplace_back(std::move(probe));
  }

  /// Fits it to the target that these amounts of its directions make, in the order of their probes.
  State try_mix(const std::vector<double>& amounts) {
    Eigen::MatrixXd target = current_.target;
    Eigen::MatrixXd expected = Eigen::MatrixXd::Zero(target.rows(), target.cols());
    for (auto amount = amounts.begin(); const Probe& probe : probes_) {
      for (const Index i : probe.outputs) {
        add_scaled(*amount, column_data(is_linear_ ? probe.nudge : probe.at_samples, i),
                   column_data(target, i), x().rows());
        add_scaled(*amount++, column_data(probe.at_samples, i), column_data(expected, i),
                   x().rows());
      }
    }
    State tried = fitted_to(current_.x, std::move(target));
    const double surprise = (tried.values - current_.values - expected).norm();
    is_linear_ = is_linear_ && surprise <= 0.05 * expected.norm() +
                                               std::sqrt(leaf_->epsilon) * tried.values.norm();
    return tried;
  }

  /// The learner must be in this state.
  void accept(State state) {
    current_ = std::move(state);
    current_.snapshot = leaf_->snapshot();
    base_ = std::make_shared<const Predict>(current_.snapshot.predict);
  }

  /// Returns whether the learner has the state's values again. The state in which it came has no
  /// target, so two are tried: its values, and those plus the `residual` of the whole learner.
  bool restore(const State& state, const Eigen::MatrixXd& residual = {}) {
    if (state.snapshot.restore && can_copy_) {
      state.snapshot.restore();
      can_copy_ = has_checked_copies_ || are_close(values_at(*state.x), state.values);
      if (can_copy_) {
        return true;
      }
    }
    const auto gives_values = [&](Eigen::MatrixXd target) {
      return are_close(fitted_to(state.x, std::move(target)).values, state.values);
    };
    if (state.target.size() > 0) {
      return gives_values(state.target);
    }
    return gives_values(state.values) ||
           (residual.size() > 0 &&
            gives_values(take_columns("y", residual, leaf_->outputs) + state.values));
  }

 private:
  /// In deviations of a column: a step that spans several of a tree's thresholds.
  static constexpr double wide = 0.2;

  [[nodiscard]] bool are_close(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) const {
    return (a - b).norm() <= std::sqrt(leaf_->epsilon) * b.norm();
  }

  /// A run may visit points at which the learner is not defined.
  static Eigen::MatrixXd finite_part(Eigen::MatrixXd values) {
    std::replace_if(
        values.data(), values.data() + values.size(),
        [](double value) { return !std::isfinite(value); }, 0);
    return values;
  }

  [[nodiscard]] Eigen::MatrixXd checked(Eigen::MatrixXd values) const {
    if (!is_finite(values)) {
      throw NonFiniteValues(calls_->where(*leaf_) + "it returned NaN or infinity");
    }
    return values;
  }

  Eigen::MatrixXd values_at(const Eigen::MatrixXd& x) {
    return checked(calls_->predict(*leaf_, x));
  }

  [[nodiscard]] const Eigen::MatrixXd& x() const { return *current_.x; }

  State fitted_to(const std::shared_ptr<const Eigen::MatrixXd>& at, Eigen::MatrixXd target) {
    calls_->fit(*leaf_, *at, target);
    return {at, std::move(target), values_at(*at), {}};
  }

  /// A copy that shares its model with the learner is of no use. The first change shows that.
  void check_copies() {
    if (!std::exchange(has_checked_copies_, true) && *base_) {
      can_copy_ = are_close(calls_->predict(*leaf_, x(), *base_), current_.values);
    }
  }

  /// For each of `columns`, those of all its outputs. The step is this share of the column's
  /// deviation.
  Eigen::MatrixXd differences(const Eigen::MatrixXd& at, const Columns& columns, double share) {
    const Index rows = at.rows();
    const auto step = [&](Index column) {
      return share * (spreads_(column) > 0 ? spreads_(column) : 1);
    };
    Eigen::MatrixXd moved(2 * rows * std::ssize(columns), at.cols());
    for (Index i = 0; i < 2 * std::ssize(columns); ++i) {
      set_block(moved, i * rows, 0, at);
      double* const column = &moved(i * rows, columns[i / 2]);
      set_shifted((i % 2 == 0 ? 1 : -1) * step(columns[i / 2]), column, column, rows);
    }
    const Eigen::MatrixXd values = calls_->predict(*leaf_, moved);
    Eigen::MatrixXd slopes(rows, values.cols() * std::ssize(columns));
    for (Index i = 0; i < std::ssize(columns); ++i) {
      const Eigen::MatrixXd change =
          values.middleRows(2 * i * rows, rows) - values.middleRows((2 * i + 1) * rows, rows);
      set_block(slopes, 0, i * values.cols(), change / (2 * step(columns[i])));
    }
    return finite_part(std::move(slopes));
  }

  /// Whether it varies, but is flat nearly everywhere, as trees are.
  bool has_steps() {
    Eigen::MatrixXd some(std::min<Index>(x().rows(), 100), x().cols());
    for (Index row = 0; row < some.rows(); ++row) {
      some.row(row) = x().row(row * x().rows() / some.rows());
    }
    const Columns columns = consecutive(0, std::min<Index>(x().cols(), 50));
    const auto count_slopes = [&](double share) {
      const Eigen::MatrixXd slopes = differences(some, columns, share);
      return slopes.size() - std::count(slopes.data(), slopes.data() + slopes.size(), 0.0);
    };
    return 2 * count_slopes(1e-4) < count_slopes(wide);
  }

  LearnerCalls* calls_;
  const Leaf* leaf_;
  State current_;
  Eigen::VectorXd spreads_;  // of its inputs
  Eigen::VectorXd sizes_;    // of its outputs
  std::shared_ptr<const Predict> base_;
  Eigen::MatrixXd points_;
  Eigen::MatrixXd at_points_;
  std::deque<Probe> probes_;
  std::vector<GrowingQr> spans_;  // of the probes' values at the samples, for each output
  bool is_stepwise_ = false;
  bool is_linear_ = true;
  bool can_copy_ = true;
  bool has_checked_copies_ = false;
};

}  // namespace modcomb::detail::rollouts
