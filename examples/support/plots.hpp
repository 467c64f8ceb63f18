#pragma once

// The lines that the examples' charts are made of.

#include <modcomb/io/page.hpp>
#include <modcomb/modcomb.hpp>
#include <string>
#include <vector>

namespace example {

inline Eigen::VectorXd counting(Eigen::Index count, double first = 1, double step = 1) {
  return Eigen::VectorXd::LinSpaced(count, first, first + static_cast<double>(count - 1) * step);
}

inline modcomb::Series convergence(
    const std::string& label, const modcomb::FitSummary& summary,
    double modcomb::Iteration::*measure = &modcomb::Iteration::residual) {
  Eigen::VectorXd values(summary.iterations);
  for (const modcomb::Iteration& iteration : summary.history) {
    values(iteration.number - 1) = iteration.*measure;
  }
  return {label, counting(values.size()), values};
}

/// Several test recordings, each run freely from its first state.
struct FreeRuns {
  template <class Model>
  FreeRuns(const Model& model, const std::vector<modcomb::Trajectory>& tests)
      : errors(tests[0].states.rows() - 1, static_cast<Eigen::Index>(tests.size())) {
    Eigen::Array4d sums = Eigen::Array4d::Zero();
    for (Eigen::Index next = 0; const modcomb::Trajectory& test : tests) {
      const Eigen::MatrixXd truth = test.states.bottomRows(errors.rows());
      const modcomb::Rollout run = model.free_run(test);
      errors.col(next++) = modcomb::stepwise_error(run, truth);
      const double size = truth.cwiseAbs().sum();
      sums += Eigen::Array4d{modcomb::domain_error(run, truth) * size, size,
                             std::pow(modcomb::relative_error(run, truth), 2) * truth.squaredNorm(),
                             truth.squaredNorm()};
    }
    domain_error = sums(0) / sums(1);
    relative_error = std::sqrt(sums(2) / sums(3));
  }

  /// The mean error at each step, with its standard deviation over the runs.
  [[nodiscard]] modcomb::Series against_time(const std::string& label, double time_step) const {
    const Eigen::VectorXd mean = errors.rowwise().mean();
    return {label, counting(mean.size(), time_step, time_step), mean,
            (errors.colwise() - mean).array().square().rowwise().mean().sqrt()};
  }

  Eigen::MatrixXd errors;  ///< steps by runs
  double domain_error;     ///< these two over all the runs together
  double relative_error;
};

}  // namespace example
