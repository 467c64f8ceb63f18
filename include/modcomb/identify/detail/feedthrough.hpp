#pragma once

// Tests for direct feedthrough: whether an output responds to an input within the same row.
//
// The outputs and the inputs are regressed on their common past. The residuals are the innovations,
// which no earlier row foretold. Without feedthrough, those of the outputs are uncorrelated with
// those of the inputs (instantaneous causality; Granger, 1969).

#include <algorithm>
#include <cmath>
#include <modcomb/data/lag_regression.hpp>
#include <modcomb/data/stretches.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The chi-squared statistic at which feedthrough is believed: five standard errors, which chance
/// reaches less than once in a million tests.
inline constexpr double feedthrough_significance = 25;

/// The variance below which a standardised column counts as explained.
inline constexpr double rounding_variance = 1e-12;

inline Eigen::MatrixXd residuals_of(const Eigen::MatrixXd& targets, Eigen::MatrixXd regressors) {
  return targets - ColumnSpace(std::move(regressors), epsilon_of<double>).project(targets);
}

/// A column for each output and each input, scaled so that its mean square is an unbiased variance.
struct Innovations {
  Eigen::MatrixXd outputs;
  Eigen::MatrixXd inputs;
};

/// The regression has up to 8 lags, chosen by the Bayesian information criterion. More lags than
/// the plant needs would extrapolate a smooth input, and so stand in for its present value.
inline Innovations innovations_of(const std::vector<Trajectory>& recordings) {
  const Index outputs = recordings[0].states.cols();
  const Index inputs = recordings[0].inputs.cols();
  const Index most_lags =
      std::clamp<Index>(std::min({total_rows(recordings) / (10 * (outputs + inputs)),
                                  longest_rows(recordings) / 4, 160 / (outputs + inputs)}),
                        1, 8);
  const auto table = [&](Index first_lag, Index last_lag) {
    std::vector<Lagged> terms;
    add_lags(terms, false, outputs, first_lag, last_lag);
    add_lags(terms, true, inputs, first_lag, last_lag);
    return lag_table(recordings, terms, most_lags);
  };
  const Eigen::MatrixXd present = table(0, 0).middleCols(1, outputs + inputs);
  const auto rows = static_cast<double>(present.rows());
  Innovations best;
  double least = infinity;
  for (Index lags = 1; lags <= most_lags; lags *= 2) {
    const auto weights = static_cast<double>(1 + lags * (outputs + inputs));
    const Eigen::MatrixXd all =
        std::sqrt(rows / std::max(rows - weights, 1.0)) * residuals_of(present, table(1, lags));
    const Innovations found{all.leftCols(outputs), all.middleCols(outputs, inputs)};
    const Eigen::MatrixXd errors = residuals_of(found.outputs, found.inputs);
    double criterion = 0;
    for (Index i = 0; i < outputs; ++i) {
      criterion += rows * std::log(errors.col(i).squaredNorm() / rows + rounding_variance) +
                   weights * std::log(rows);
    }
    best = criterion < least ? found : best;
    least = std::min(least, criterion);
  }
  return best;
}

/// The squared t-statistic of the slope of `output` on `input`, which are innovations. It reads
/// only the rows in which `input` jumps: x^2 > sum(x^4) / (3 sum(x^2)). For Gaussian noise that
/// bound is the variance. The steps of a set point raise it above the small moves with which a
/// controller answers the output's noise within the same row, and which would pass for feedthrough.
inline double jump_statistic(const Eigen::VectorXd& output, const Eigen::VectorXd& input) {
  const double usual =
      input.cwiseAbs2().squaredNorm() / (3 * input.squaredNorm() + rounding_variance) +
      rounding_variance;
  Eigen::VectorXd is_jump(input.size());
  std::ranges::transform(input, is_jump.begin(), [&](double x) { return x * x > usual ? 1 : 0; });
  const Eigen::VectorXd jumps = is_jump.cwiseProduct(input);
  if (is_jump.sum() == 0) {
    return 0;
  }
  const double slope = jumps.dot(output) / jumps.squaredNorm();
  const Eigen::VectorXd squares = (output - slope * input).cwiseAbs2();
  // The errors may be larger where the input is active, which the rows before its jumps show.
  const Index later = input.size() - 1;
  const double variance =
      std::max(squares.mean(), squares.head(later).dot(is_jump.tail(later)) / is_jump.sum());
  return slope * slope * jumps.squaredNorm() / (variance + rounding_variance);
}

/// Whether some output jumps with some input, or with its square, which shows a path that is not
/// linear. The recordings are standardised.
inline bool outputs_jump_with_inputs(std::vector<Trajectory> recordings) {
  recordings = complete_stretches(recordings);
  if (recordings[0].inputs.cols() == 0 || longest_rows(recordings) < 4) {
    return false;
  }
  for (Trajectory& recording : recordings) {
    recording.inputs = joined_columns<double>(recording.inputs, recording.inputs.cwiseAbs2());
  }
  const auto [outputs, inputs] = innovations_of(recordings);
  for (Index i = 0; i < outputs.cols(); ++i) {
    for (Index j = 0; j < inputs.cols(); ++j) {
      if (jump_statistic(outputs.col(i), inputs.col(j)) > feedthrough_significance) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace modcomb::detail
