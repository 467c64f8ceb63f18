#pragma once

// Recordings in the learner's units, cut into the segments of the training and of the validation.

#include <algorithm>
#include <modcomb/systems/fixed_step.hpp>
#include <modcomb/systems/learned_system.hpp>
#include <modcomb/systems/runs.hpp>
#include <modcomb/systems/samples.hpp>
#include <modcomb/training/detail/rollouts/segment_run.hpp>
#include <modcomb/training/detail/rollouts/substeps.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

/// `system` is the model's description, with whatever stands in for its learner.
inline Stepping stepping_of(const SystemDescription& system, const LearnedSystem& learned,
                            Eigen::VectorXd weights) {
  if (system.layout.scheme != TimeScheme::forward ||
      (system.layout.stiff && system.layout.substeps > 0)) {
    refuse(
        "the model has an implicit time scheme or stiff substeps; expected explicit steps beside ",
        "a black box or on a grid");
  }
  multiply_entries(learned.output_units.data(), weights.data(), learned.output_units.size());
  return {system.layout, learned.gives_outputs, learned.output_limits, std::move(weights),
          fixed_step_accuracy(system)};
}

/// Free runs as `free_run` takes them: from the states that it estimates from the given rows.
class ScoredRuns {
 public:
  /// They restart every `horizon` steps, or never at 0.
  ScoredRuns(const SystemDescription& system, const LearnedSystem& learned,
             const std::vector<Trajectory>& recordings, Index given, Index horizon) {
    check_history(system.layout, "given is", given);
    for (const Trajectory& recording : recordings) {
      const Index rows = recording.states.rows();
      const Index stride = horizon > 0 ? horizon : rows;
      for (Index first = 0; first + given < rows; first += stride) {
        const Trajectory piece = rows_of(recording, first, std::min(rows, first + given + stride));
        if (const Index start = rows_to_start(system, piece.states, given);
            start < piece.states.rows()) {
          beginnings_.push_back(rows_of(piece, 0, start));
          pieces_.push_back(learned.scaled(delayed(piece, system.dead_times)));
          longest_ = std::max(longest_, piece.states.rows() - start);
        }
      }
    }
    if (pieces_.empty()) {
      refuse(
          "no held-out recording is longer than the states that a free run is given; expected "
          "longer ones, or a smaller `given`");
    }
  }

  [[nodiscard]] Index longest() const { return longest_; }

  /// They have yet to run, and refer to this object.
  [[nodiscard]] std::vector<SegmentRun> begin(const Stepping& stepping,
                                              const SystemDescription& system) const {
    std::vector<SegmentRun> runs;
    for (std::size_t i = 0; i < pieces_.size(); ++i) {
      const Trajectory& given = beginnings_[i];
      const Eigen::MatrixXd states = starting_states(system, given);
      runs.emplace_back(
          stepping,
          Segment{&pieces_[i], states.rows() - 1, pieces_[i].states.rows() - states.rows(),
                  window_at(stepping.layout, states, states.rows() - 1)},
          SegmentRun::Purpose::scoring);
    }
    return runs;
  }

 private:
  Index longest_ = 0;
  std::vector<Trajectory> beginnings_;  // in the user's units
  std::vector<Trajectory> pieces_;
};

class TrainingData {
 public:
  TrainingData(const SystemDescription& system, const LearnedSystem& learned,
               const std::vector<Trajectory>& recordings)
      : layout_(system.layout) {
    std::vector<Trajectory> complete;
    for (const Trajectory& recording : system.dead_times.empty()
                                           ? recordings
                                           : without_dead_times(recordings, system.dead_times)) {
      states_.push_back(states_along(system, recording));
      complete.push_back({states_.back(),
                          recordings_.emplace_back(learned.scaled(recording)).inputs,
                          recordings_.back().times});
      if (learned.gives_outputs) {  // the last row is a sample too
        const Index rows = recording.states.rows();
        complete.back().states = Eigen::MatrixXd::Zero(rows + 1, states_.back().cols());
        set_block(complete.back().states, 0, 0, states_.back());
      }
      first_samples_.push_back(
          first_samples_.back() +
          layout_.stencil.nodes() *
              std::max<Index>(complete.back().states.rows() - layout_.history(), 0));
    }
    samples = samples_of(complete, layout_);
    check_finite("the states along the training data", samples.x);
  }

  /// Into segments of about `horizon` steps, which refer to this object.
  [[nodiscard]] std::vector<Segment> cut(Index horizon) const {
    std::vector<Segment> segments;
    for (std::size_t r = 0; r < recordings_.size(); ++r) {
      add_segments(layout_, recordings_[r], states_[r], horizon, segments);
    }
    return segments;
  }

  /// The row of `samples` that belongs to the segment's first step.
  [[nodiscard]] Index first_sample(const Segment& segment) const {
    return first_samples_[segment.recording - recordings_.data()] +
           (segment.newest + 1 - layout_.history()) * layout_.stencil.nodes();
  }

  /// Runs from estimated starts are a better guess at the states than the first one.
  void keep_states(const std::vector<SegmentRun>& runs) {
    for (const SegmentRun& run : runs) {
      if (run.estimates_start) {
        set_block(states_[run.segment.recording - recordings_.data()],
                  run.segment.newest + 1 - layout_.delays, 0, run.states);
      }
    }
  }

  /// The one-step samples, with the states of these taped runs in place of the measured ones.
  [[nodiscard]] Eigen::MatrixXd samples_along(const std::vector<SegmentRun>& runs,
                                              const Stepping& stepping) const {
    Eigen::MatrixXd x = samples.x;
    for (const SegmentRun& run : runs) {
      for (Index i = 0; i < run.segment.steps * stepping.nodes(); ++i) {
        const Index call =
            i * stepping.stages() + stepping.stages() / 4;  // a grid has only one stage
        set_row(x, first_sample(run.segment) + i, run.samples.data() + call * x.cols());
      }
    }
    return x;
  }

  Samples samples;  ///< those of a one-step fit

 private:
  Layout layout_;
  std::vector<Trajectory> recordings_;
  std::vector<Eigen::MatrixXd> states_;
  Columns first_samples_{0};
};

}  // namespace modcomb::detail::rollouts
