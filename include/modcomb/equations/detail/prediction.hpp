#pragma once

// A run of calibrated equations on one recording, with a band.
//
// What the recording has for itself, such as the first value of a hidden state, is estimated from
// its given rows. The values of the training serve as a Gaussian prior, so a few rows will do. The
// band adds the noise to the uncertainty of all parameters, to first order (the delta method).

#include <algorithm>
#include <cmath>
#include <modcomb/equations/calibration.hpp>
#include <modcomb/equations/diagnosis.hpp>
#include <modcomb/equations/prepared_recording.hpp>
#include <modcomb/numerics/linalg/cholesky.hpp>
#include <modcomb/numerics/optimisers/squares_problem.hpp>
#include <modcomb/systems/rollout.hpp>
#include <utility>

namespace modcomb::detail::symbolic {

class Prediction {
 public:
  /// The recording holds the measurements of the given rows only. With `states_only`, no other
  /// parameter is estimated. The references must outlive it.
  Prediction(const CompiledEquations& equations, const Calibration& calibration,
             PreparedRecording recording, bool states_only = false)
      : parameters(calibration.values),
        equations_(&equations),
        calibration_(&calibration),
        recording_(std::move(recording)),
        simulator_(equations) {
    for (Index i = 0; const Parameter& parameter : equations.parameters) {
      if (parameter.state || (parameter.is_per_recording && !states_only && spread(i) < infinity)) {
        own_.push_back(i);
      }
      ++i;
    }
  }

  /// Ever more of the given rows lead past the local minima of an oscillating system.
  void estimate_own_parameters() {
    if (own_.empty() || recording_.measurements.empty()) {
      return;
    }
    approach_measurements(*equations_, simulator_, request(0), recording_.measurements, parameters);
    ParameterBounds bounds{parameters(own_), parameters(own_)};
    for (Index k = 0; const Index i : own_) {
      bounds.lower(k) = equations_->parameters[i].bounds.lower;
      bounds.upper(k++) = equations_->parameters[i].bounds.upper;
    }
    Eigen::VectorXd values = parameters(own_);
    const Columns with_residuals = [&] {
      Columns columns = own_;
      columns.push_back(parameters.size());
      return columns;
    }();
    for (Index last = 0, length = 16; last < recording_.measurements.back().row || length == 16;
         length *= 4) {
      last = std::min(length, recording_.measurements.back().row);
      const auto rows_at = [&](const Eigen::VectorXd& own) {
        parameters(own_) = own;
        return given_rows(last);
      };
      const SquaresProblem problem{[&](const Eigen::VectorXd& own) {
                                     return Linearisation{rows_at(own)(Eigen::all, with_residuals)};
                                   },
                                   [&](const Eigen::VectorXd& own, double /*damping*/) {
                                     return rows_at(own).rightCols(1).squaredNorm();
                                   }};
      minimise_squares(problem, bounds, 30, 1e-8, problem.cost(values, 0), values);
    }
    parameters(own_) = values;
  }

  /// The rows from `first` on. `noise` is the recording's, and may be empty. Its `hidden` are the
  /// equations' states.
  Rollout run(Index first, const Eigen::MatrixXd& noise, bool with_band = true) {
    const Eigen::MatrixXd roots =
        with_band && calibration_->has_band() ? parameter_roots() : Eigen::MatrixXd();
    const RunRequest whole = request(recording_.rows() - 1);
    const bool has_arrived = run_exactly(whole);
    const Index count = std::max<Index>(run_.rows_done - first, 0);
    Rollout found{run_.outputs.middleRows(first, count),
                  RolloutStatus::completed,
                  {},
                  run_.states.middleRows(first, count)};
    if (!has_arrived) {
      found.status = RolloutStatus::diverged;
      found.failed_step = count + 1;
      found.cause = diagnose(*equations_, simulator_, run_, "");
    } else if (with_band && calibration_->has_band()) {
      found.low = found.high = found.states;
      simulator_.differentiate(whole, run_, [&](Index row, const Sensitivities& slopes) {
        for (Index i = 0; row >= first && i < found.states.cols(); ++i) {
          const bool is_stated =
              noise.size() > 0 && !equations_->outputs[i].noise.name.empty() && noise(row, i) > 0;
          const double variance =
              roots.lazyProduct(Eigen::VectorXd::Map(numbers_of(slopes.of_output(i)), roots.cols()))
                  .squaredNorm();
          std::tie(found.low(row - first, i), found.high(row - first, i)) =
              band(i, run_.outputs(row, i), variance,
                   is_stated ? noise(row, i) : calibration_->noise(i));
        }
      });
    }
    return found;
  }

  Eigen::VectorXd parameters;

 private:
  [[nodiscard]] RunRequest request(Index last) const {
    return {&recording_.schedule, 0, last, parameters.data()};
  }

  [[nodiscard]] double spread(Index i) const {
    return calibration_->spreads.size() > 0 ? std::max(calibration_->spreads(i), 1e-100) : infinity;
  }

  /// A rough run first finds how far each state moves.
  bool run_exactly(const RunRequest& wanted) {
    simulator_.run(wanted, {1e-3}, run_);
    return simulator_.run(
        wanted,
        {1e-7, 10'000'000, run_.failure == RunFailure::none ? run_.spans : Eigen::VectorXd()},
        run_);
  }

  /// [derivatives by all parameters, residuals] of the measurements up to row `last`, and then of
  /// the prior, in standard deviations. A run that fails has an infinite residual.
  Eigen::MatrixXd given_rows(Index last) {
    const std::span<const Measurement> measured = recording_.measured_in(0, last + 1);
    const Index count = parameters.size();
    Eigen::MatrixXd rows =
        Eigen::MatrixXd::Zero(std::ssize(measured) + std::ssize(own_), count + 1);
    if (!run_exactly(request(last))) {
      rows.col(count).setConstant(infinity);
      return rows;
    }
    Index k = 0;
    simulator_.differentiate(request(last), run_, [&](Index row, const Sensitivities& slopes) {
      for (; k < std::ssize(measured) && measured[k].row == row; ++k) {
        const Measurement& one = measured[k];
        const double usual = calibration_->noise.size() > 0 ? calibration_->noise(one.output) : 1;
        const double predicted = run_.outputs(row, one.output);
        rows.row(k) << one.slope(predicted) *
                           Eigen::RowVectorXd::Map(numbers_of(slopes.of_output(one.output)), count),
            one.residual(predicted);
        rows.row(k) /= one.deviation > 0 ? one.deviation : usual;
      }
    });
    for (const Index i : own_) {
      rows(k, i) = 1 / spread(i);
      rows(k++, count) = (calibration_->values(i) - parameters(i)) / spread(i);
    }
    return rows;
  }

  /// R, where R'R is the covariance of all parameters. The recording's own are uncertain by
  /// themselves, and also follow the errors of the shared ones.
  Eigen::MatrixXd parameter_roots() {
    const Index shared = calibration_->shared_roots.rows();
    const Index own = std::ssize(own_);
    Eigen::MatrixXd roots = Eigen::MatrixXd::Zero(shared + own, parameters.size());
    set_block(roots, 0, 0, calibration_->shared_roots);
    if (own > 0) {
      const Eigen::MatrixXd all =
          given_rows(recording_.measurements.empty() ? 0 : recording_.measurements.back().row)
              .leftCols(parameters.size());
      const Eigen::MatrixXd products = all.transpose().lazyProduct(all(Eigen::all, own_).eval());
      Eigen::MatrixXd information = products(own_, Eigen::all);
      information.diagonal() *= 1 + 1e-12;
      const Cholesky factor(information);
      const Eigen::MatrixXd pulls = roots.topRows(shared).lazyProduct(products).transpose();
      roots.topRows(shared)(Eigen::all, own_) = -factor.solve(pulls).transpose();
      roots.bottomRows(own)(Eigen::all, own_) =
          factor.solve_lower(Eigen::MatrixXd::Identity(own, own));
    }
    return roots;
  }

  [[nodiscard]] std::pair<double, double> band(Index output, double value, double variance,
                                               double noise) const {
    if (!equations_->outputs[output].is_lognormal || value <= 0) {
      const double half =
          calibration_->band_factor *
          std::sqrt(variance + (equations_->outputs[output].is_lognormal ? 0 : noise * noise));
      return {value - half, value + half};
    }
    const double factor =
        std::exp(calibration_->band_factor * std::hypot(std::sqrt(variance) / value, noise));
    return {value / factor, value * factor};
  }

  const CompiledEquations* equations_;
  const Calibration* calibration_;
  PreparedRecording recording_;
  Simulator simulator_;
  Run run_;
  Columns own_;  // the parameters that it estimates
};

}  // namespace modcomb::detail::symbolic
