#pragma once

// The free-run error of many segments, as a least-squares problem in a system's parameters. This is
// multiple shooting (Bock and Plitt, 1984) without its conditions of continuity. Unknown starts are
// eliminated segment by segment, so time and memory grow linearly with the data.

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <memory>
#include <modcomb/numerics/linalg/growing_qr.hpp>
#include <modcomb/numerics/parallel.hpp>
#include <modcomb/systems/state_estimation.hpp>
#include <modcomb/training/detail/standard_errors.hpp>
#include <numeric>
#include <utility>
#include <vector>

namespace modcomb::detail {

class Shooting {
 public:
  /// Sets the parameters, and describes the system that has them.
  using ModelAt = std::function<SystemDescription(const Eigen::VectorXd&)>;

  Shooting(const Layout& layout, ModelAt model_at, Eigen::VectorXd weights, bool estimates_starts)
      : layout_(&layout),
        model_at_(std::move(model_at)),
        weights_(std::move(weights)),
        estimates_starts_(estimates_starts) {}

  /// Cuts the recordings into segments of about `horizon` steps, and finds their starts at
  /// `parameters`. Returns their cost.
  double cut(const std::vector<Trajectory>& recordings, Index horizon,
             const Eigen::VectorXd& parameters) {
    const SystemDescription model = model_at_(parameters);
    segments_.clear();
    for (const Trajectory& recording : recordings) {
      add_segments(*layout_, recording, states_along(model, recording), horizon, segments_);
    }
    costs_.resize(segments_.size());
    counts_.resize(segments_.size());
    for_each_task(model, [&](SegmentErrors& errors, Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        costs_[i] =
            estimates_starts_ ? errors.estimate_start(segments_[i], 10) : errors.cost(segments_[i]);
        counts_[i] = static_cast<double>(count_measured(errors.measurements(segments_[i])));
      }
      return InTurn{};
    });
    return std::accumulate(costs_.begin(), costs_.end(), 0.0);
  }

  /// After `cut`: leaves out the segments that blow up, since they would drown the others and teach
  /// nothing. Those have an RMS error of ten deviations, and ten times that of the best segment.
  /// Returns the cost of those that remain.
  double drop_unstable() {
    double least = infinity;
    for (Index i = 0; i < segments(); ++i) {
      least = counts_[i] > 0 ? std::min(least, costs_[i] / counts_[i]) : least;
    }
    Index kept = 0;
    for (Index i = 0; i < segments(); ++i) {
      if (costs_[i] < 100 * std::max(least, 1.0) * counts_[i]) {
        segments_[kept] = segments_[i];
        counts_[kept] = counts_[i];
        costs_[kept++] = costs_[i];
      }
    }
    segments_.resize(kept);
    counts_.resize(kept);
    return std::accumulate(costs_.begin(), costs_.begin() + kept, 0.0);
  }

  [[nodiscard]] Index segments() const { return std::ssize(segments_); }

  /// The root of the mean squared error that has this cost.
  [[nodiscard]] double error_of(double cost) const {
    return std::sqrt(cost / std::accumulate(counts_.begin(), counts_.end(), 0.0));
  }

  Linearisation linearise(const Eigen::VectorXd& parameters) {
    const Index count = parameters.size();
    linearised_at_ = parameters;
    rows_of_starts_.assign(estimates_starts_ ? segments_.size() : 0, {});
    Triangle total(count + 1);
    for_each_task(model_at_(parameters), [&](SegmentErrors& errors, Index begin, Index end) {
      auto part = std::make_shared<Triangle>(count + 1);
      for (Index i = begin; i < end; ++i) {
        estimates_starts_ ? add_without_start(errors, i, *part)
                          : errors.add_rows(segments_[i], count, *part);
      }
      return InTurn([&total, part] { total.merge(*part); });
    });
    Linearisation found = from_triangle(total.matrix());
    Eigen::VectorXd squares = found.rows.leftCols(count).colwise().squaredNorm();
    for (const Eigen::MatrixXd& rows : rows_of_starts_) {
      squares += rows.middleCols(rows.rows(), count).colwise().squaredNorm();
    }
    found.norms = squares.cwiseSqrt();
    return found;
  }

  /// At `parameters`, with each unknown start moved to suit them.
  double cost(const Eigen::VectorXd& parameters, double damping) {
    trial_ = segments_;
    const Eigen::VectorXd change = parameters - linearised_at_;
    double total = 0;
    for_each_task(model_at_(parameters), [&](SegmentErrors& errors, Index begin, Index end) {
      double sum = 0;
      for (Index i = begin; i < end && sum < infinity; ++i) {
        if (estimates_starts_) {
          move_start(errors, rows_of_starts_[i], change, damping, trial_[i].start);
        }
        sum += errors.cost(trial_[i]);
      }
      return InTurn([&total, sum] { total += sum; });
    });
    return total;
  }

  /// The runs to first order, for the standard errors. It refers to this object and its arguments.
  [[nodiscard]] LinearisedErrors linearised_errors(const SystemDescription& model,
                                                   const ParameterBounds& bounds) const {
    const Index own = SegmentErrors(model, weights_, estimates_starts_).unknowns_of_start();
    const auto of_segment = [this, &model, &bounds, own](Index i) {
      const Index count = bounds.lower.size();
      SegmentErrors errors(model, weights_, estimates_starts_);
      const Eigen::MatrixXd all = errors.rows_of(segments_[i], count);
      GrowingQr start;
      LinearisedSegment segment{
          all.rightCols(count + 1), Eigen::VectorXd::Zero(count),
          errors.measurements(segments_[i]).transpose().array().isFinite().reshaped()};
      for (Index j = 0; j < own; ++j) {
        segment.unknowns_of_start += start.add(all.col(j)) > 0 ? 1 : 0;
      }
      for (Index j = 0; j < count; ++j) {
        segment.rows.col(j) *= bounds.lower(j) < bounds.upper(j) ? 1 : 0;
        segment.squared_norms(j) = segment.rows.col(j).squaredNorm();
      }
      for (Index j = 0; j <= count; ++j) {
        start.remove_from(segment.rows.col(j).data());
      }
      return segment;
    };
    return {segments(), of_segment, weights_.size()};
  }

  /// Keeps the starts of the last `cost`.
  void accept() { segments_.swap(trial_); }

 private:
  /// The tasks depend on the data alone, so any number of threads gives the same bits.
  void for_each_task(const SystemDescription& model,
                     const std::function<InTurn(SegmentErrors&, Index, Index)>& task) {
    Index steps = 0;
    for (const Segment& segment : segments_) {
      steps += segment.steps;
    }
    const Index tasks = std::min({segments(), 1 + steps / 256, Index{32}});
    run_tasks(tasks, [&](Index i) {
      SegmentErrors errors(model, weights_, estimates_starts_);
      return task(errors, i * segments() / tasks, (i + 1) * segments() / tasks);
    });
  }

  /// Eliminates the segment's initial state (a Schur complement), which leaves a problem in the
  /// parameters alone. The rows of the triangle that hold that state are kept for `move_start`.
  void add_without_start(SegmentErrors& errors, Index i, Triangle& triangle) {
    const Index own = errors.unknowns_of_start();
    const Index shared = linearised_at_.size() + 1;
    Triangle whole(own + shared);
    errors.add_rows(segments_[i], shared - 1, whole);
    const Eigen::MatrixXd rows = whole.matrix();
    rows_of_starts_[i] = rows.topRows(own);
    triangle.add(0, shared, [&](Index first, BlockView block) {
      block = rows.block(own + first, own, block.rows(), shared);
    });
  }

  /// Back-substitutes a `change` of the parameters, to find the start that suits them.
  static void move_start(const SegmentErrors& errors, const Eigen::MatrixXd& rows,
                         const Eigen::VectorXd& change, double damping, Eigen::VectorXd& start) {
    const Index own = start.size();
    Eigen::MatrixXd left = rows.leftCols(own + 1);
    std::copy_n(column_data(rows, rows.cols() - 1), own, column_data(left, own));
    for (Index i = 0; i < change.size(); ++i) {
      add_scaled(-change(i), column_data(rows, own + i), column_data(left, own), own);
    }
    Eigen::VectorXd scales = Eigen::VectorXd::Zero(own);
    damped_step(left, damping, errors.bounds_of_start(), scales, start);
  }

  const Layout* layout_;
  ModelAt model_at_;
  Eigen::VectorXd weights_;
  bool estimates_starts_;
  std::vector<Segment> segments_;
  Buffer costs_;   // of each segment, when it was cut
  Buffer counts_;  // of the measured values in each
  std::vector<Segment> trial_;
  std::vector<Eigen::MatrixXd> rows_of_starts_;
  Eigen::VectorXd linearised_at_;
};

}  // namespace modcomb::detail
