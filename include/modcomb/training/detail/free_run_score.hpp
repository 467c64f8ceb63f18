#pragma once

// Adds up the squared errors of free runs, with a weight for each output.

#include <algorithm>
#include <cmath>
#include <modcomb/systems/runs.hpp>
#include <vector>

namespace modcomb::detail {

struct FreeRunScore {
  /// Restarts from the measurements every `horizon` steps, or never at 0. A run is given more rows
  /// where values are missing. Recordings of no more rows than that add nothing.
  void add(const SystemDescription& system, const std::vector<Trajectory>& recordings, Index given,
           Index horizon) {
    for (const Trajectory& recording : recordings) {
      const Index rows = recording.states.rows();
      const Index stride = horizon > 0 ? horizon : rows;
      for (Index first = 0; first + given < rows && squares < infinity; first += stride) {
        const Trajectory piece = rows_of(recording, first, std::min(rows, first + given + stride));
        if (const Index start = rows_to_start(system, piece.states, given);
            start < piece.states.rows()) {
          add(free_run(system, piece, start), piece.states.bottomRows(piece.states.rows() - start));
        }
      }
    }
  }

  void add(const Rollout& run, const Eigen::MatrixXd& measured) {
    check_measurements("a recording's states", measured);
    const Index columns = run.states.cols();
    count += static_cast<double>(count_measured(measured.leftCols(columns)));
    if (!run.completed()) {
      squares = infinity;
      return;
    }
    const Eigen::MatrixXd errors =
        zero_where_missing(run.states - measured.leftCols(columns), measured);
    for (Index i = 0; i < columns; ++i) {
      squares += (weights(i / (columns / weights.size())) * errors.col(i)).squaredNorm();
    }
  }

  [[nodiscard]] double error() const {
    if (count == 0 && squares == 0) {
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
