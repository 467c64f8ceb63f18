#pragma once

// Finds the state at which a segment starts, while the weights stay as they are.

#include <algorithm>
#include <modcomb/numerics/linalg/cholesky.hpp>
#include <modcomb/training/state_space/segment_model.hpp>
#include <vector>

namespace modcomb::detail {

/// Factorises the normal equations of a start that is pulled towards zero.
inline Cholesky start_factor(Eigen::MatrixXd gram, double ridge) {
  gram.diagonal().array() += ridge + 1e-13 * gram.trace() + 1e-300;
  return Cholesky(gram);
}

/// Replaces the segment's start by the guess that does best, if any does better. Returns its sum
/// of squared errors.
inline double take_best_start(SegmentModel& model, Segment& segment,
                              const std::vector<Eigen::VectorXd>& guesses) {
  double least = model.squares(segment);
  Segment trial = segment;
  for (const Eigen::VectorXd& guess : guesses) {
    trial.start = guess;
    if (const double squares = model.squares(trial); squares < least) {
      least = squares;
      segment = trial;
    }
  }
  return least;
}

/// Gauss-Newton steps on the start, from the best of it and the guesses. It adds the time taken to
/// `work`. The model ends having run the segment, whose sum of squared errors is returned.
inline double settle_start(SegmentModel& model, Segment& segment,
                           const std::vector<Eigen::VectorXd>& guesses, double& work) {
  const Index order = segment.start.size();
  double squares = take_best_start(model, segment, guesses);
  for (int step = 0; step < 3 && squares < infinity; ++step) {
    Gram gram(order);
    Eigen::VectorXd right = Eigen::VectorXd::Zero(order);
    model.linearise(segment, 1, gram, right);
    const double ridge = squares / static_cast<double>(std::max<Index>(count_measured(segment), 1));
    Segment trial = segment;
    trial.start += start_factor(gram.matrix(), ridge).solve(right - ridge * segment.start);
    work +=
        static_cast<double>(segment.rows()) * (2 * model.run_cost() + model.slopes_cost(order, 1));
    const double reached = model.squares(trial);
    const bool gains_little = !(reached < 0.99 * squares);
    if (reached < squares) {
      squares = reached;
      segment = trial;
    }
    if (gains_little) {
      break;
    }
  }
  return model.squares(segment);
}

/// The same, also from zero. The start of a nonlinear model has local minima, of which the first
/// rows alone have fewer. So `visited`, some states that it has passed through, are tried on those.
inline double find_start(SegmentModel& model, Segment& segment,
                         const std::vector<Eigen::VectorXd>& visited, double& work) {
  std::vector<Eigen::VectorXd> guesses{Eigen::VectorXd::Zero(segment.start.size())};
  if (const Index measured = count_measured(segment) / model.outputs();
      !visited.empty() && measured >= 256) {
    Segment head = segment;
    head.steps = 64 * (segment.rows() / measured) - 1;
    settle_start(model, head, visited, work);
    guesses.push_back(head.start);
  }
  return settle_start(model, segment, guesses, work);
}

}  // namespace modcomb::detail
