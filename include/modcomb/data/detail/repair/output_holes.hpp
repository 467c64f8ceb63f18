#pragma once

// Fills the short holes of the outputs, so that a run of the training need not stop at each.
//
// A hole gets the values that make the errors of a linear regression on the past least (Janssen,
// Veldhuis and Vries, IEEE Transactions on Acoustics, Speech, and Signal Processing, 1986). They
// follow from the rows around them, and so add next to nothing of their own.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/known_regression.hpp>
#include <modcomb/data/stretches.hpp>
#include <vector>

namespace modcomb::detail::repair {

inline constexpr Index bridge_lags = 10;

/// One least-squares step for the values of a hole. The regression's first terms are the output's
/// lags from 1 on, and its last is the output itself.
inline void settle(const KnownRegression& regression, Index terms, Trajectory& recording,
                   Index output, Span hole) {
  const Index size = hole.size();
  Eigen::MatrixXd gram = zero_matrix(size + 1, size + 1);
  Values sample(size + 1);
  for (Index row = hole.begin; row < hole.end + bridge_lags; ++row) {
    sample[size] = regression.error(recording, row);
    for (Index i = 0; i < size; ++i) {
      const Index lag = row - hole.begin - i;
      sample[i] = lag < 0 || lag > bridge_lags ? 0 : regression.slope((lag + terms - 1) % terms);
    }
    for (Index i = 0; !std::isnan(sample[size]) && i <= size; ++i) {
      add_scaled(sample[i], sample.data(), column_data(gram, i), size + 1);
    }
  }
  const Eigen::MatrixXd step = regression_from(gram, size);
  // Without the error of each of its own rows, the hole is not determined.
  if (is_finite(step) && !std::isnan(regression.error(recording, hole.begin))) {
    add_scaled(-1, step.data(), &recording.states(hole.begin, output), size);
  }
}

/// Holes that are long, or at an end of a recording, stay NaN.
inline void bridge_output(std::vector<Trajectory>& recordings, Index output) {
  const Eigen::VectorXd all = column_of(stacked(recordings, &Trajectory::states), output);
  if (all_finite(all.data(), all.size())) {
    return;
  }
  const Index longest = longest_bridge(usual_spacing({all.data(), all.data() + all.size()}), false);
  std::vector<Lagged> terms;
  for (Index lag = 1; lag <= bridge_lags; ++lag) {
    terms.push_back({false, output, lag});
  }
  add_lags(terms, true, recordings[0].inputs.cols(), 0, bridge_lags);
  terms.push_back({false, output, 0});
  const KnownRegression regression(recordings, terms, bridge_lags);
  for (Trajectory& recording : recordings) {
    const Index rows = recording.states.rows();
    const std::span<double> values(column_data(recording.states, output), rows);
    std::vector<Span> holes = holes_in(values, {0, rows});
    std::erase_if(holes, [&](Span hole) {
      return hole.begin == 0 || hole.end == rows || hole.size() > longest;
    });
    for (const Span hole : holes) {
      for (Index row = hole.begin; row < hole.end; ++row) {
        values[row] = std::lerp(
            values[hole.begin - 1], values[hole.end],
            static_cast<double>(row - hole.begin + 1) / static_cast<double>(hole.size() + 1));
      }
    }
    // Holes that lie close together depend on each other.
    for (int sweep = 0; regression.is_reliable() && sweep < 4; ++sweep) {
      for (const Span hole : holes) {
        if (hole.size() <= short_hole) {
          settle(regression, std::ssize(terms), recording, output, hole);
        }
      }
    }
  }
}

inline std::vector<Trajectory> with_bridged_outputs(std::vector<Trajectory> recordings) {
  for (Index output = 0; !recordings.empty() && output < recordings[0].states.cols(); ++output) {
    bridge_output(recordings, output);
  }
  return recordings;
}

/// With the last known output in each hole, or 0. This is only for code that needs some number
/// there.
inline Trajectory with_held_outputs(Trajectory recording) {
  for (Index i = 0; i < recording.states.cols(); ++i) {
    double last = 0;
    for (double& value : std::span(column_data(recording.states, i), recording.states.rows())) {
      value = last = std::isnan(value) ? last : value;
    }
  }
  return recording;
}

/// The stretches in which all outputs are known.
inline std::vector<Span> measured_stretches(const Trajectory& recording) {
  return spans_where({0, recording.states.rows()}, [&](Index row) {
    bool is_known = true;
    for (Index i = 0; i < recording.states.cols(); ++i) {
      is_known = is_known && !std::isnan(recording.states(row, i));
    }
    return is_known;
  });
}

}  // namespace modcomb::detail::repair
