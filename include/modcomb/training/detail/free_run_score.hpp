#pragma once

// Adds up the squared errors of free runs, with a weight for each output.

#include <algorithm>
#include <cmath>
#include <modcomb/systems/runs.hpp>
#include <vector>

namespace modcomb::detail {

struct FreeRunScore {
  /// Restarts from the measurements every `horizon` steps, or never at 0. Recordings of no more
  /// than `given` rows add nothing.
  void add(const SystemDescription& system, const std::vector<Trajectory>& recordings, Index given,
           Index horizon) {
    for (const Trajectory& recording : recordings) {
      const Index rows = recording.states.rows();
      const Index stride = horizon > 0 ? horizon : rows;
      for (Index first = 0; first + given < rows && squares < infinity; first += stride) {
        const Trajectory piece =
            modcomb::rows_of(recording, first, std::min(rows, first + given + stride));
        add(free_run(system, piece, given),
            rows_of(piece.states, given, piece.states.rows() - given));
      }
    }
  }

  void add(const Rollout& run, const Eigen::MatrixXd& measured) {
    check_finite("a recording's states", measured);
    const Index nodes = run.states.cols() / weights.size();  // of each weight
    count += static_cast<double>(measured.rows() * run.states.cols());
    if (!run.completed()) {
      squares = infinity;
    }
    for (Index i = 0; run.completed() && i < run.states.cols(); ++i) {
      const Eigen::VectorXd errors = times(
          weights(i / nodes), plus_scaled(column_of(run.states, i), -1, column_of(measured, i)));
      squares += dot_of(errors, errors);
    }
  }

  [[nodiscard]] double error() const {
    if (count == 0) {
      refuse(
          "no held-out recording is longer than the states that a free run is given; expected "
          "longer ones, or a smaller `given`");
    }
    return std::sqrt(squares / count);
  }

  Eigen::VectorXd weights;
  double squares = 0;
  double count = 0;
};

}  // namespace modcomb::detail
