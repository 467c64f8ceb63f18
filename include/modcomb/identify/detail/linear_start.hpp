#pragma once

// The best linear state-space model of a given order: several starts, each trained on rollouts.

#include <algorithm>
#include <memory>
#include <modcomb/data/stretches.hpp>
#include <modcomb/identify/detail/subspace.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/numerics/parallel.hpp>
#include <modcomb/training/state_space/rollout_trainer.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail {

/// A linear model in states of mean 0 and covariance 1, which the priors of training assume.
struct LinearStart {
  [[nodiscard]] Index order() const { return rms_changes.size(); }

  ShallowWeights weights;
  /// The RMS change of each state in a step, and so the scale of its weights.
  Eigen::VectorXd rms_changes;
  double variance = infinity;
};

/// The states are also turned so that their changes are uncorrelated. That parts slow from fast.
inline LinearStart whitened(const RolloutTrainer& trainer) {
  const Index order = trainer.settings().order;
  LinearStart start{trainer.weights(), Eigen::VectorXd::Ones(order), trainer.variance()};
  const Eigen::MatrixXd samples = trainer.samples();
  if (samples.rows() == 0) {
    return start;
  }
  Eigen::MatrixXd& readout = start.weights.readout;
  const Eigen::MatrixXd states = samples.leftCols(order);
  const Eigen::RowVectorXd mean = states.colwise().mean();
  const auto covariance = [](const Eigen::MatrixXd& rows) -> Eigen::MatrixXd {
    return matrix_product(rows.transpose(), rows) / static_cast<double>(rows.rows());
  };
  const auto [axes, sizes] = principal_axes(covariance(states.rowwise() - mean));
  const Eigen::VectorXd deviations = sizes.cwiseMax(1e-10 * sizes(0) + 1e-30).cwiseSqrt();
  Eigen::MatrixXd to_white = axes * deviations.cwiseInverse().asDiagonal();  // of rows of states
  Eigen::MatrixXd changes =
      matrix_product(samples, readout.block(1, 0, samples.cols(), order)) - states;
  changes.rowwise() += readout.row(0).head(order);
  const auto [turn, rms_changes] = principal_axes(covariance(matrix_product(changes, to_white)));
  to_white = matrix_product(to_white, turn);
  const Eigen::MatrixXd from_white =
      matrix_product(axes * deviations.asDiagonal(), turn).transpose();

  const Eigen::MatrixXd by_states = readout.middleRows(1, order);
  readout.row(0) += matrix_product(mean, by_states);
  readout.row(0).head(order) -= mean;
  set_block(readout, 1, 0, matrix_product(from_white, by_states));
  set_block(readout, 0, 0, matrix_product(readout.leftCols(order), to_white));
  start.rms_changes = rms_changes.cwiseMax(1e-8).cwiseMin(1).cwiseSqrt();
  return start;
}

inline Eigen::MatrixXd with_zero_columns(const Eigen::MatrixXd& matrix, Index at, Index count) {
  Eigen::MatrixXd wider = Eigen::MatrixXd::Zero(matrix.rows(), matrix.cols() + count);
  wider.leftCols(at) = matrix.leftCols(at);
  wider.rightCols(matrix.cols() - at) = matrix.rightCols(matrix.cols() - at);
  return wider;
}

/// The same model with one more state, which has this pole and does not act yet.
inline ShallowWeights grown(const ShallowWeights& smaller, Index order, double pole) {
  const Eigen::MatrixXd& old = smaller.readout;
  ShallowWeights larger{smaller.shape, Eigen::MatrixXd::Zero(old.rows() + 1, old.cols() + 1),
                        smaller.hidden};
  if (smaller.units() > 0) {
    larger.hidden = with_zero_columns(smaller.hidden, 1 + order, 1);
  }
  for (Index i = 0; i < old.rows(); ++i) {
    const Index row = i <= order ? i : i + 1;
    for (Index j = 0; j < old.cols(); ++j) {
      larger.readout(row, j < order ? j : j + 1) = old(i, j);
    }
    larger.readout(row, order) =
        i > 0 && i <= smaller.inputs() ? (1 - pole) / std::sqrt(static_cast<double>(i)) : 0;
  }
  larger.readout(1 + order, order) = pole;
  return larger;
}

/// Short segments come first, since long ones have local minima.
inline void train_in_stages(RolloutTrainer& trainer, const std::vector<Trajectory>& recordings,
                            Index length, int steps, bool starts_short) {
  if (const Index spacing = rows_per_measurement(recordings);
      starts_short && length > 96 * spacing) {
    trainer.cut(recordings, 64 * spacing);
    trainer.train(steps / 2);
  }
  trainer.cut(recordings, length);
  trainer.train(steps);
}

class SubspaceSearch {
 public:
  /// The standardised recordings must outlive it.
  SubspaceSearch(const std::vector<Trajectory>& recordings, Index most_order)
      : recordings_(&recordings), spacing_(rows_per_measurement(recordings)) {
    const auto held =
        std::make_shared<const std::vector<Trajectory>>(with_held_outputs(recordings));
    const Index outputs = recordings[0].states.cols();
    const Index columns = 2 * recordings[0].inputs.cols() + outputs;
    const Index longest = longest_rows(recordings) / spacing_;
    // The regression needs several rows for each of its columns.
    const Index most_lags = std::max<Index>(
        1, std::min({measured_rows(recordings) / (6 * columns), longest / 4, 160 / columns}));
    const Index few = std::min(most_lags, std::max<Index>(6, 1 + most_order / outputs / 2));
    subspaces_.emplace_back(held, few, spacing_);
    if (const Index many = std::min<Index>(most_lags, std::max<Index>(30, 2 * most_order));
        many > few) {
      subspaces_.emplace_back(held, many, spacing_);
    }
    if (const Index span = std::min(settling_rows(*held), spacing_ * longest / 6) / few;
        span >= 3 * spacing_) {
      subspaces_.emplace_back(held, few, span);
    }
  }

  /// `smaller` is the best model of a lower order, or null. It adds the time taken to `work`.
  [[nodiscard]] LinearStart best(const TrainerSettings& settings, Index length, int steps,
                                 const LinearStart* smaller, double& work) const {
    std::vector<ShallowWeights> starts;
    for (const Subspace& subspace : subspaces_) {
      if (settings.order <= subspace.most_order()) {
        starts.push_back(subspace.model(settings.order));
      }
    }
    const std::size_t from_subspaces = starts.size();
    if (smaller != nullptr || starts.empty() || spacing_ > 1) {
      for (const double pole :
           {0.5, 1 - 4 / static_cast<double>(std::min(length, longest_rows(*recordings_)) + 8)}) {
        starts.push_back(extended(smaller, settings.order, pole));
      }
    }
    LinearStart best{starts[0], Eigen::VectorXd::Ones(settings.order)};
    run_tasks(std::ssize(starts), [&](Index i) -> InTurn {
      stabilise(starts[i], settings.order, settings.most_radius);
      RolloutTrainer trainer(starts[i], settings);
      train_in_stages(trainer, *recordings_, length, steps, std::cmp_less(i, from_subspaces));
      return [&, found = whitened(trainer), spent = trainer.work()] {
        work += spent;
        best = found.variance < best.variance ? found : best;
      };
    });
    return best;
  }

  /// For a plant that is unstable, as one recorded in closed loop may be: the rows within which it
  /// grows twentyfold, which is as far as a run of it can be trusted. It counts as unstable only if
  /// no stable model of a low order comes close.
  [[nodiscard]] std::optional<Index> unstable_horizon(double& work) const {
    const auto best_of_orders = [&](double most_radius, Index length) {
      LinearStart found;
      for (const Index order : {1, 2, 4}) {
        const LinearStart next =
            best({.order = order, .has_feedthrough = false, .most_radius = most_radius}, length, 12,
                 order > 1 ? &found : nullptr, work);
        found = order == 1 || next.variance < 0.7 * found.variance ? next : found;
      }
      return found;
    };
    const auto horizon_seen_in = [&](Index length) -> std::optional<Index> {
      const LinearStart free = best_of_orders(infinity, length);
      const double rate = std::log(spectral_radius(transition_of(free.weights, free.order())));
      // A growth of less than this over a whole recording is left to an integrator.
      if (!(rate * static_cast<double>(longest_rows(*recordings_)) > 3) ||
          best_of_orders(1, length).variance < 2 * free.variance + 1e-20) {
        return {};
      }
      return std::max<Index>(8, std::lround(3 / rate));
    };
    // Short segments cannot tell a slow growth from friction, so longer ones must confirm it.
    const std::optional<Index> horizon = horizon_seen_in(32 * spacing_);
    return horizon > 96 * spacing_ ? horizon_seen_in(*horizon) : horizon;
  }

 private:
  [[nodiscard]] ShallowWeights extended(const LinearStart* smaller, Index order,
                                        double pole) const {
    const Trajectory& first = recordings_->front();
    ShallowWeights weights{.readout =
                               Eigen::MatrixXd::Zero(1 + first.inputs.cols(), first.states.cols())};
    weights = smaller != nullptr ? smaller->weights : weights;
    for (Index own = smaller != nullptr ? smaller->order() : 0; own < order; ++own, pole *= pole) {
      weights = grown(weights, own, pole);
    }
    return weights;
  }

  /// The lag at which the outputs have changed, on average, by their own deviation.
  static Index settling_rows(const std::vector<Trajectory>& recordings) {
    Index lag = 1;
    for (; 2 * lag < longest_rows(recordings); lag *= 2) {
      double sum = 0;
      double count = 0;
      for (const Trajectory& recording : recordings) {
        if (const Index rows = recording.states.rows() - lag; rows > 0) {
          sum += (recording.states.topRows(rows) - recording.states.bottomRows(rows)).squaredNorm();
          count += static_cast<double>(rows * recording.states.cols());
        }
      }
      if (sum > count) {
        break;
      }
    }
    return lag;
  }

  const std::vector<Trajectory>* recordings_;
  Index spacing_;  // the rows for each measurement
  std::vector<Subspace> subspaces_;
};

}  // namespace modcomb::detail
