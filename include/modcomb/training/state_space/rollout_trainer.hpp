#pragma once

// The errors of the runs of a state-space model of `ShallowWeights`, as a `DampedProblem` that is
// solved by normal equations. With v the present mean squared error, it minimises
//
//     |errors|^2 + v (|starting states|^2 + sum of stiffness * (weight - anchor)^2).
//
// That is the most probable model under a Gaussian prior, so the penalty fades as the fit improves.
// Each segment's starting state is an unknown. It is eliminated (a Schur complement), which leaves
// a problem in the weights alone.

#include <algorithm>
#include <cmath>
#include <modcomb/data/stretches.hpp>
#include <modcomb/numerics/optimisers/levenberg_marquardt.hpp>
#include <modcomb/training/state_space/segment_start.hpp>
#include <modcomb/training/state_space/spectral_radius.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

struct TrainerSettings {
  Index order = 1;
  ErrorWeighting weighting = {};
  bool has_feedthrough = true;     ///< whether y may depend on the u of its own row
  double most_radius = 1;          ///< of the linear part
  Eigen::VectorXd stiffness = {};  ///< of the prior on each weight; none if empty
  Eigen::VectorXd anchor = {};
};

class RolloutTrainer {
 public:
  RolloutTrainer(ShallowWeights weights, TrainerSettings settings)
      : weights_(std::move(weights)), settings_(std::move(settings)) {
    weights_.release();
    Eigen::VectorXd parameters = weights_.parameters();
    for (const Index i : frozen()) {
      parameters(i) = 0;
    }
    weights_.set_parameters(parameters);
    if (settings_.stiffness.size() == 0) {
      settings_.stiffness = settings_.anchor = Eigen::VectorXd::Zero(weights_.size());
    }
  }

  /// Cuts the recordings, which must outlive the training, into segments of about `length` rows.
  void cut(const std::vector<Trajectory>& recordings, Index length) {
    const std::vector<Eigen::VectorXd> visited = some_starts();
    segments_.clear();
    rows_ = measured_ = 0;
    follows_all_rows_ = true;
    offered_rows_ = total_rows(recordings);
    SegmentModel model(weights_, order(), settings_.weighting);
    squares_ = 0;
    for (const Trajectory& recording : recordings) {
      const Index rows = recording.states.rows();
      const Index count = std::max<Index>(1, (rows + length / 2) / length);
      Eigen::VectorXd guess = Eigen::VectorXd::Zero(order());
      for (Index i = 0; i < count; ++i) {
        const Index first = i * rows / count;
        Segment segment{&recording, first, (i + 1) * rows / count - first - 1, guess};
        const double squares = find_start(model, segment, visited, work_);
        guess = squares < infinity ? model.end_state() : Eigen::VectorXd::Zero(order());
        // One that blows up would drown the others, and teach nothing.
        const Index measured = count_measured(segment);
        if (squares < 100.0 * static_cast<double>(measured)) {
          squares_ += squares;
          measured_ += measured;
          rows_ += segment.rows();
          segments_.push_back(std::move(segment));
        } else if (measured > 0) {
          follows_all_rows_ = false;
        }
      }
    }
    method_ = fresh_method();
  }

  /// Takes up to so many steps, and fewer if it has converged or has spent `most_work`.
  void train(int steps, double most_work = infinity) {
    for (const double end = work_ + most_work; steps > 0 && !has_converged() && work_ < end;
         --steps) {
      Step step{this};
      method_.step(step);
    }
  }

  [[nodiscard]] bool has_converged() const { return segments_.empty() || method_.has_converged(); }
  [[nodiscard]] const ShallowWeights& weights() const { return weights_; }
  [[nodiscard]] const TrainerSettings& settings() const { return settings_; }

  /// The rows of the recordings that were cut last.
  [[nodiscard]] Index offered_rows() const { return offered_rows_; }

  /// Whether none of their segments was left out because its run blew up.
  [[nodiscard]] bool follows_all_rows() const { return follows_all_rows_; }

  /// The mean of the squared, filtered errors.
  [[nodiscard]] double variance() const {
    return segments_.empty() ? infinity : squares_ / static_cast<double>(measured_);
  }

  /// The time so far, in seconds of a usual core. It is counted from the operations, not measured,
  /// so that a seed fixes the result.
  [[nodiscard]] double work() const { return work_; }

  /// [x, u] at each row of the segments.
  [[nodiscard]] Eigen::MatrixXd samples() const {
    SegmentModel model(weights_, order(), settings_.weighting);
    Eigen::MatrixXd all(rows_, weights_.inputs());
    for (Index row = 0; const Segment& segment : segments_) {
      Eigen::MatrixXd states(segment.rows(), order());
      model.squares(segment, &states);
      set_block(all, row, 0, states);
      if (all.cols() > order()) {
        set_block(all, row, order(),
                  segment.recording->inputs.middleRows(segment.newest, segment.rows()));
      }
      row += segment.rows();
    }
    return all;
  }

  [[nodiscard]] const std::vector<Segment>& segments() const { return segments_; }

 private:
  static LevenbergMarquardt fresh_method() {
    return {{.least = 1e-15, .lower = 5, .lower_after_failure = 1.5, .attempts = 14, .patience = 4},
            3e-4};
  }

  /// The normal equations of the weights, and for each segment how its start follows them.
  struct Equations {
    Eigen::MatrixXd matrix;
    Eigen::VectorXd right;
    /// A start's step is column 0, less the other columns times the weights' step.
    std::vector<Eigen::MatrixXd> starts;
  };

  /// One iteration, throughout which the prior keeps its weight.
  struct Step {
    bool linearise() {
      variance = trainer->variance();
      equations = trainer->linearise(variance);
      scales = damping_scales(equations.matrix);
      cost = trainer->squares_ + variance * trainer->prior(trainer->weights_, trainer->segments_);
      return variance > 1e-26;
    }
    [[nodiscard]] double try_step(double damping) const { return trainer->take(*this, damping); }

    RolloutTrainer* trainer;
    Equations equations = {};
    Eigen::VectorXd scales = {};
    double variance = 0;
    double cost = 0;
  };

  [[nodiscard]] Index order() const { return settings_.order; }
  [[nodiscard]] Index outputs() const { return weights_.outputs() - order(); }

  /// The weights that stay zero, so that no path leads from u to y within a row. If the units can
  /// read the inputs, only the even ones do, and only the odd ones act on the outputs.
  [[nodiscard]] Columns frozen() const {
    Columns positions;
    if (settings_.has_feedthrough) {
      return positions;
    }
    const Index units = weights_.hidden.cols() > 1 + order() ? weights_.units() : 0;
    for (Index output = order(); output < weights_.outputs(); ++output) {
      const Index first = output * weights_.readout.rows() + 1;
      for (Index i = order(); i < weights_.inputs(); ++i) {
        positions.push_back(first + i);
      }
      for (Index unit = 0; unit < units; unit += 2) {
        positions.push_back(first + weights_.inputs() + unit);
      }
    }
    for (Index column = 1 + order(); column < weights_.hidden.cols(); ++column) {
      for (Index unit = 1; unit < units; unit += 2) {
        positions.push_back(weights_.readout.size() + column * units + unit);
      }
    }
    return positions;
  }

  /// The starts of a few segments, as guesses for others. A linear model needs none, as its start
  /// has no local minima.
  [[nodiscard]] std::vector<Eigen::VectorXd> some_starts() const {
    std::vector<Eigen::VectorXd> starts(
        weights_.units() > 0 ? std::min<std::size_t>(segments_.size(), 8) : 0);
    for (std::size_t i = 0; i < starts.size(); ++i) {
      starts[i] = segments_[i * segments_.size() / starts.size()].start;
    }
    return starts;
  }

  Equations linearise(double variance) {
    const Index count = weights_.size();
    const Index stride = std::clamp<Index>(measured_ / (16 * count), 1, 8);
    SegmentModel model(weights_, order(), settings_.weighting);
    Gram gram(order() + count);
    Equations equations{{}, Eigen::VectorXd::Zero(count), {}};
    for (const Segment& segment : segments_) {
      Eigen::VectorXd gradient = Eigen::VectorXd::Zero(order() + count);
      model.linearise(segment, stride, gram, gradient);
      const Eigen::MatrixXd columns = gram.take_columns(order());
      const Cholesky factor = start_factor(columns.topRows(order()), variance);
      Eigen::MatrixXd coupling(order(), 1 + count);
      coupling.col(0) = gradient.head(order()) - variance * segment.start;
      set_block(coupling, 0, 1, columns.middleRows(order(), count).transpose());
      coupling = factor.solve_lower(std::move(coupling));
      Eigen::MatrixXd explained = Eigen::MatrixXd::Zero(order() + count, order());
      set_block(explained, order(), 0, coupling.middleCols(1, count).transpose());
      gram.subtract(explained);
      for (Index i = 0; i < order(); ++i) {
        add_scaled(-coupling(i, 0), column_data(explained, i), gradient.data(), gradient.size());
      }
      add_scaled(1, gradient.data() + order(), equations.right.data(), count);
      equations.starts.push_back(factor.solve_upper(std::move(coupling)));
    }
    equations.matrix = gram.matrix(order());
    equations.matrix.diagonal() += variance * settings_.stiffness;
    equations.right -=
        variance * settings_.stiffness.cwiseProduct(weights_.parameters() - settings_.anchor);
    for (const Index i : frozen()) {
      equations.matrix.row(i).setZero();
      equations.matrix.col(i).setZero();
      equations.right(i) = 0;
    }
    const auto size = static_cast<double>(count);
    const Index rows_per_term = stride * (rows_ * outputs() / measured_);
    work_ += static_cast<double>(rows_) * model.slopes_cost(order() + count, rows_per_term) +
             1e-9 * static_cast<double>(segments_.size()) *
                 (1500 + size * static_cast<double>(order()) * (12 + 0.1 * size));
    return equations;
  }

  [[nodiscard]] double prior(const ShallowWeights& weights,
                             const std::vector<Segment>& segments) const {
    double sum = settings_.stiffness.dot((weights.parameters() - settings_.anchor).cwiseAbs2());
    for (const Segment& segment : segments) {
      sum += segment.start.squaredNorm();
    }
    return sum;
  }

  /// Moves `change` back to where the linear part is stable, along the cheapest direction in the
  /// metric of the normal equations. So a pole on the limit does not hold up the other weights.
  bool keep_stable(const Cholesky& factor, Eigen::VectorXd& change, ShallowWeights& trial) {
    for (int round = 0; round < 5; ++round) {
      trial.set_parameters(weights_.parameters() + change);
      if (settings_.most_radius == infinity) {
        return true;
      }
      const Eigen::MatrixXd transition = transition_of(trial, order());
      const double excess = spectral_radius(transition) - settings_.most_radius;
      work_ += 1e-9 *
               static_cast<double>((round > 0 ? 3 : 1) * order() * order() * (150 + 10 * order()));
      if (excess <= 1e-12 || excess == infinity) {
        return excess < infinity;
      }
      ShallowWeights slopes = trial;
      slopes.set_parameters(Eigen::VectorXd::Zero(change.size()));
      set_block(slopes.readout, 1, 0, radius_gradient(transition));
      const Eigen::VectorXd outwards = slopes.parameters();
      const Eigen::VectorXd direction = factor.solve(outwards);
      change -= 1.05 * excess / outwards.dot(direction) * direction;
    }
    return false;
  }

  double squares_of(const ShallowWeights& weights, const std::vector<Segment>& segments,
                    double most) {
    SegmentModel model(weights, order(), settings_.weighting);
    double sum = 0;
    for (std::size_t i = 0; i < segments.size() && sum < most; ++i) {
      sum += model.squares(segments[i]);
      work_ += static_cast<double>(segments[i].rows()) * model.run_cost();
    }
    return sum;
  }

  /// Halfway, geometrically, between Marquardt's scaling and none. Weights without effect, as V
  /// has while W is zero, so still get their share of damping.
  static Eigen::VectorXd damping_scales(const Eigen::MatrixXd& matrix) {
    const Eigen::VectorXd scales =
        matrix.diagonal().cwiseMax(0).array() + 1e-9 * matrix.diagonal().maxCoeff();
    Eigen::VectorXd sorted = scales;
    std::nth_element(sorted.data(), sorted.data() + sorted.size() / 2,
                     sorted.data() + sorted.size());
    return (sorted(sorted.size() / 2) * scales).cwiseSqrt();
  }

  /// A `DampedProblem::try_step`.
  double take(const Step& step, double damping) {
    Eigen::MatrixXd damped = step.equations.matrix;
    damped.diagonal() += damping * step.scales;
    const Cholesky factor(damped);
    const auto size = static_cast<double>(step.scales.size());
    work_ += 1e-9 * (3000 + size * size * (3 + 0.014 * size));
    Eigen::VectorXd change = factor.solve(step.equations.right);
    ShallowWeights trial = weights_;
    if (!factor.is_definite() || !keep_stable(factor, change, trial)) {
      return 0;
    }
    std::vector<Segment> moved = segments_;
    for (std::size_t i = 0; i < moved.size(); ++i) {
      const Eigen::MatrixXd& start = step.equations.starts[i];
      add_scaled(1 / (1 + damping), column_data(start, 0), moved[i].start.data(), order());
      for (Index j = 0; j < change.size(); ++j) {
        add_scaled(-change(j), column_data(start, 1 + j), moved[i].start.data(), order());
      }
    }
    const double squares = squares_of(trial, moved, step.cost);
    const double reached = squares + step.variance * prior(trial, moved);
    if (!(reached < step.cost)) {
      return 0;
    }
    weights_ = std::move(trial);
    segments_ = std::move(moved);
    squares_ = squares;
    return (step.cost - reached) / step.cost;
  }

  ShallowWeights weights_;
  TrainerSettings settings_;
  std::vector<Segment> segments_;
  Index rows_ = 0;
  Index measured_ = 0;  // the values in those rows
  Index offered_rows_ = 0;
  bool follows_all_rows_ = true;
  double squares_ = 0;
  LevenbergMarquardt method_ = fresh_method();
  double work_ = 0;
};

}  // namespace modcomb::detail
