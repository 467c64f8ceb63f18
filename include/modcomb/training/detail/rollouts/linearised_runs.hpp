#pragma once

// The runs of all segments, to first order: a linear map S from changes of the learner's values, at
// the points that the runs visit, to changes of the predictions. Unknown starts are eliminated
// segment by segment, by taking out of each vector the part that a change of the start can explain.

#include <algorithm>
#include <functional>
#include <modcomb/numerics/linalg/growing_qr.hpp>
#include <modcomb/training/detail/rollouts/rollout_data.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

/// A change of all weighted predictions, or their errors.
struct Effect {
  Eigen::VectorXd rest;       ///< what the starts cannot explain
  Eigen::VectorXd by_starts;  ///< what they can, in the basis of each segment's Q
};

class LinearisedRuns {
 public:
  /// Adds the changes of one of the learner's outputs at a point, one for each direction.
  using Changes = std::function<void(Index point, Index output, double* changes)>;

  /// The runs must be taped. Both references must outlive it.
  LinearisedRuns(const Stepping& stepping, std::vector<SegmentRun>& runs)
      : stepping_(&stepping),
        runs_(&runs),
        unknowns_(runs[0].estimates_start ? runs[0].segment.start.size() : 0) {
    Index count = 0;
    for (const SegmentRun& run : runs) {
      count += std::ssize(run.calls);
      rows_ += std::ssize(run.errors) + unknowns_;
    }
    points_.resize(count, sample_columns(stepping.layout));
    for (Index point = 0; const SegmentRun& run : runs) {
      for (Index i = 0; i < std::ssize(run.calls); ++i) {
        set_row(points_, point++, run.samples.data() + i * points_.cols());
      }
    }
  }

  /// The learner's samples along the runs.
  [[nodiscard]] const Eigen::MatrixXd& points() const { return points_; }

  /// `slopes` has a column for each point, with each output's derivatives by the state columns in
  /// turn.
  void set_slopes(const Eigen::MatrixXd& slopes) {
    for (Index point = 0; SegmentRun & run : *runs_) {
      for (const SegmentRun::Call& call : run.calls) {
        for (Index i = 0; i < slopes.rows(); ++i) {
          run.tape.edges[call.edge + i].weight =
              std::isfinite(slopes(i, point)) ? slopes(i, point) : 0;
        }
        ++point;
      }
      starts_.push_back(start_effects(run));
    }
  }

  [[nodiscard]] Effect errors() const {
    Effect all = blank();
    for (Index i = 0, row = 0; const SegmentRun& run : *runs_) {
      std::ranges::transform(run.errors, &all.rest(row), &SegmentRun::Error::value);
      row += eliminate_start(i++, row, all);
    }
    return all;
  }

  /// S times so many directions.
  [[nodiscard]] std::vector<Effect> effects(Index count, const Changes& changes) const {
    std::vector<Effect> all(count, blank());
    for (Index i = 0, row = 0, point = 0; count > 0 && i < std::ssize(*runs_); ++i) {
      const SegmentRun& run = (*runs_)[i];
      Eigen::MatrixXd values = Eigen::MatrixXd::Zero(count, run.tape.nodes());
      for (const SegmentRun::Call& call : run.calls) {
        for (Index output = 0; output < stepping_->learner_outputs(); ++output) {
          changes(point, output, column_data(values, call.node + output));
        }
        ++point;
      }
      run.tape.propagate(values);
      for (Index direction = 0; direction < count; ++direction) {
        read_errors(run, values, direction, &all[direction].rest(row));
        eliminate_start(i, row, all[direction]);
      }
      row += std::ssize(run.errors) + unknowns_;
    }
    return all;
  }

  /// S' times `errors`: how a change of each value would lessen them. It is summed over the points
  /// of each step, into that step's row among the one-step samples of `data`.
  [[nodiscard]] Eigen::MatrixXd gradient_of(const Eigen::VectorXd& errors,
                                            const TrainingData& data) const {
    Eigen::MatrixXd gradient =
        Eigen::MatrixXd::Zero(data.samples.x.rows(), stepping_->learner_outputs());
    const Index nodes = stepping_->nodes();
    for (Index row = 0; const SegmentRun& run : *runs_) {
      std::vector<double> adjoints(run.tape.nodes());
      for (const SegmentRun::Error& error : run.errors) {
        adjoints[error.node] += error.weight * errors(row++);
      }
      row += unknowns_;
      run.tape.pull_back(adjoints);
      for (Index i = 0; i < std::ssize(run.calls); ++i) {
        const Index sample =
            data.first_sample(run.segment) + i / (nodes * stepping_->stages()) * nodes + i % nodes;
        for (Index output = 0; output < gradient.cols(); ++output) {
          gradient(sample, output) += adjoints[run.calls[i].node + output];
        }
      }
    }
    return gradient;
  }

  /// The segments, with each start moved to explain its share of `wanted`.
  [[nodiscard]] std::vector<Segment> moved_segments(const Eigen::VectorXd& wanted) const {
    std::vector<Segment> segments;
    const std::vector<Interval>& limits = stepping_->layout.limits;
    for (Index i = 0; i < std::ssize(*runs_); ++i) {
      Eigen::VectorXd& start = segments.emplace_back((*runs_)[i].segment).start;
      start.head(unknowns_) += starts_[i].solve(wanted.segment(i * unknowns_, unknowns_));
      for (Index j = 0; !limits.empty() && j < unknowns_; ++j) {
        const auto [lower, upper] = limits[j % stepping_->width()];
        start(j) = std::clamp(start(j), lower, upper);
      }
    }
    return segments;
  }

  /// Where each segment's errors lie in an `Effect`: the first row, and their number.
  [[nodiscard]] std::vector<std::pair<Index, Index>> segment_rows() const {
    std::vector<std::pair<Index, Index>> rows;
    for (Index row = 0; const SegmentRun& run : *runs_) {
      rows.emplace_back(row, std::ssize(run.errors));
      row += std::ssize(run.errors) + unknowns_;
    }
    return rows;
  }

  [[nodiscard]] Index unknowns_of_start() const { return unknowns_; }

 private:
  [[nodiscard]] Effect blank() const {
    return {Eigen::VectorXd::Zero(rows_), Eigen::VectorXd::Zero(unknowns_ * std::ssize(*runs_))};
  }

  static void read_errors(const SegmentRun& run, const Eigen::MatrixXd& values, Index direction,
                          double* to) {
    for (const SegmentRun::Error& error : run.errors) {
      *to++ = error.weight * values(direction, error.node);
    }
  }

  /// A faint ridge, in further rows, keeps a start that the outputs hardly show from leaping.
  [[nodiscard]] GrowingQr start_effects(const SegmentRun& run) const {
    GrowingQr qr;
    Eigen::MatrixXd values = Eigen::MatrixXd::Zero(unknowns_, unknowns_ > 0 ? run.tape.nodes() : 0);
    for (Index i = 0; i < unknowns_; ++i) {
      values(i, 1 + i) = 1;
    }
    if (unknowns_ > 0) {
      run.tape.propagate(values);
    }
    for (Index i = 0; i < unknowns_; ++i) {
      Eigen::VectorXd column = Eigen::VectorXd::Zero(std::ssize(run.errors) + unknowns_);
      read_errors(run, values, i, column.data());
      column(std::ssize(run.errors) + i) = 1e-4 * column.norm();
      qr.add(std::move(column));
    }
    return qr;
  }

  /// Returns the segment's number of rows.
  Index eliminate_start(Index segment, Index first_row, Effect& effect) const {
    const Eigen::VectorXd along = starts_[segment].remove_from(&effect.rest(first_row));
    std::copy_n(along.data(), unknowns_, effect.by_starts.data() + segment * unknowns_);
    return std::ssize((*runs_)[segment].errors) + unknowns_;
  }

  const Stepping* stepping_;
  std::vector<SegmentRun>* runs_;
  Index unknowns_;
  Index rows_ = 0;
  Eigen::MatrixXd points_;
  std::vector<GrowingQr> starts_;
};

}  // namespace modcomb::detail::rollouts
