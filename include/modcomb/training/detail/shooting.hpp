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

  /// Cuts the recordings into segments of about `horizon` steps, and returns their cost. Those that
  /// blow up at `parameters` are left out: they would drown the others, and teach nothing.
  double cut(const std::vector<Trajectory>& recordings, Index horizon,
             const Eigen::VectorXd& parameters) {
    const SystemDescription model = model_at_(parameters);
    segments_.clear();
    for (const Trajectory& recording : recordings) {
      const Eigen::MatrixXd states = states_along(model, recording);
      const Index first = layout_->history() - 1;
      const Index steps = states.rows() - 1 - first;
      const Index count = steps > 0 ? std::max<Index>(1, (steps + horizon / 2) / horizon) : 0;
      for (Index i = 0; i < count; ++i) {
        const Index newest = first + i * steps / count;
        segments_.push_back({&recording, newest, first + (i + 1) * steps / count - newest,
                             window_at(*layout_, states, newest)});
      }
    }
    Buffer costs(segments_.size());
    for_each_task(model, [&](SegmentErrors& errors, Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        if (estimates_starts_) {
          errors.estimate_start(segments_[i], 10);
        }
        costs[i] = errors.cost(segments_[i]);
      }
      return InTurn{};
    });
    return drop_unstable(costs);
  }

  [[nodiscard]] Index segments() const { return std::ssize(segments_); }

  /// The root of the mean squared error that has this cost.
  [[nodiscard]] double error_of(double cost) const {
    double count = 0;
    for (const Segment& segment : segments_) {
      count += static_cast<double>((segment.steps + (estimates_starts_ ? layout_->delays : 0)) *
                                   weights_.size());
    }
    return std::sqrt(cost / count);
  }

  Eigen::MatrixXd linearise(const Eigen::VectorXd& parameters) {
    const Index count = parameters.size();
    linearised_at_ = parameters;
    rows_of_starts_.assign(segments_.size(), {});
    Triangle total(count + 1);
    for_each_task(model_at_(parameters), [&](SegmentErrors& errors, Index begin, Index end) {
      auto part = std::make_shared<Triangle>(count + 1);
      for (Index i = begin; i < end; ++i) {
        estimates_starts_ ? add_without_start(errors, i, *part)
                          : errors.add_rows(segments_[i], count, *part);
      }
      return InTurn([&total, part] { total.merge(*part); });
    });
    return total.matrix();
  }

  /// At `parameters`, with each unknown start moved to suit them.
  double cost(const Eigen::VectorXd& parameters, double damping) {
    trial_ = segments_;
    const Eigen::VectorXd change = plus_scaled(parameters, -1, linearised_at_);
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

  /// It refers to this object and to its arguments.
  [[nodiscard]] Sensitivities sensitivities(const SystemDescription& model,
                                            const ParameterBounds& bounds) const {
    const Index own = SegmentErrors(model, weights_, estimates_starts_).unknowns_of_start();
    const auto of_segment = [this, &model, &bounds, own](Index i) {
      const Index count = bounds.lower.size();
      const Eigen::MatrixXd all =
          SegmentErrors(model, weights_, estimates_starts_).rows_of(segments_[i], count);
      GrowingQr start;
      for (Index j = 0; j < own; ++j) {
        start.add(column_of(all, j));
      }
      Eigen::MatrixXd rest = columns_of(all, own, count + 1);
      for (Index j = 0; j <= count; ++j) {
        start.remove_from(column_data(rest, j));
        if (j < count && bounds.lower(j) == bounds.upper(j)) {
          std::fill_n(column_data(rest, j), rest.rows(), 0);
        }
      }
      return rest;
    };
    return {segments(), of_segment, weights_.size(), 1, own};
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

  /// Returns the cost of the segments that remain.
  double drop_unstable(const Buffer& costs) {
    constexpr double limit = 10;  // of a segment's RMS error, in deviations of the outputs
    std::vector<Segment> stable;
    double total = 0;
    for (std::size_t i = 0; i < costs.size(); ++i) {
      if (costs[i] < limit * limit * static_cast<double>(segments_[i].steps * weights_.size())) {
        stable.push_back(std::move(segments_[i]));
        total += costs[i];
      }
    }
    segments_ = std::move(stable);
    return total;
  }

  /// Eliminates the segment's initial state (a Schur complement), which leaves a problem in the
  /// parameters alone. The rows of the triangle that hold that state are kept for `move_start`.
  void add_without_start(SegmentErrors& errors, Index i, Triangle& triangle) {
    const Index own = errors.unknowns_of_start();
    const Index shared = linearised_at_.size() + 1;
    Triangle whole(own + shared);
    errors.add_rows(segments_[i], shared - 1, whole);
    const Eigen::MatrixXd rows = whole.matrix();
    rows_of_starts_[i] = rows_of(rows, 0, own);
    triangle.add(0, shared, [&](Index first, BlockView block) {
      block = rows.block(own + first, own, block.rows(), shared);
    });
  }

  /// Back-substitutes a `change` of the parameters, to find the start that suits them.
  static void move_start(const SegmentErrors& errors, const Eigen::MatrixXd& rows,
                         const Eigen::VectorXd& change, double damping, Eigen::VectorXd& start) {
    const Index own = start.size();
    Eigen::MatrixXd left = columns_of(rows, 0, own + 1);
    std::copy_n(column_data(rows, rows.cols() - 1), own, column_data(left, own));
    for (Index i = 0; i < change.size(); ++i) {
      add_scaled(-change(i), column_data(rows, own + i), column_data(left, own), own);
    }
    Eigen::VectorXd scales = zero_vector(own);
    damped_step(left, damping, errors.bounds_of_start(), scales, start);
  }

  const Layout* layout_;
  ModelAt model_at_;
  Eigen::VectorXd weights_;
  bool estimates_starts_;
  std::vector<Segment> segments_;
  std::vector<Segment> trial_;
  std::vector<Eigen::MatrixXd> rows_of_starts_;
  Eigen::VectorXd linearised_at_;
};

}  // namespace modcomb::detail
