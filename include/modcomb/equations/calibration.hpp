#pragma once

// What a model of equations has learned from its training data.

#include <modcomb/core/archive/values.hpp>
#include <modcomb/data/log_format.hpp>
#include <modcomb/equations/equations.hpp>
#include <modcomb/systems/training_statistics.hpp>

namespace modcomb::detail::symbolic {

/// Before a fit, only `values` has entries.
struct Calibration {
  [[nodiscard]] bool has_band() const { return band_factor > 0; }

  template <class Archive>
  void archive(Archive& file) {
    file("values", values, Numbers::finite);
    file("spreads", spreads, Numbers::finite);
    file("shared_roots", shared_roots, Numbers::finite);
    file("noise", noise, Numbers::finite);
    file("deviations", deviations, Numbers::finite);
    file("band_factor", band_factor, Numbers::finite);
    file("first_inputs", first_inputs, Numbers::finite);
    file("time_step", time_step, Numbers::finite);
    file("training", training);
    file("warnings", warnings);
    log.archive(file);
  }

  // For each parameter.
  Eigen::VectorXd values;  ///< of one that each recording has for itself, the median
  /// How far a new recording's own value may lie from that, as a standard deviation; 0 if shared.
  Eigen::VectorXd spreads = {};
  /// The covariance of the shared parameters is R'R. The columns of the others are 0.
  Eigen::MatrixXd shared_roots = {};

  Eigen::VectorXd noise = {};       ///< the standard deviation of each output, or of its logarithm
  Eigen::VectorXd deviations = {};  ///< of each output's measurements
  double band_factor = 0;  ///< the standard deviations on each side of a 90% band; 0 for none
  Eigen::VectorXd first_inputs = {};  ///< of the first training recording
  double time_step = 0;               ///< the usual one; 0 if it is unknown
  TrainingStatistics training = {};
  Names warnings = {};
  LogFormat log = {};
};

inline void check(const Calibration& calibration, const Equations& equations) {
  const Index count = equations.parameter_count();
  check_length("the parameters", calibration.values.size(), count);
  check_optional_vector("the parameters", calibration.values, count, -infinity);
  check_optional_vector("spreads", calibration.spreads, count, 0);
  check_optional_vector("noise", calibration.noise, std::ssize(equations.outputs), least_positive);
  check_optional_vector("deviations", calibration.deviations, std::ssize(equations.outputs),
                        least_positive);
  check_optional_vector("first_inputs", calibration.first_inputs, std::ssize(equations.inputs),
                        -infinity);
  check_not_negative("time_step", calibration.time_step);
  check_not_negative("band_factor", calibration.band_factor);
  if (calibration.has_band()) {
    check_length("noise", calibration.noise.size(), std::ssize(equations.outputs));
    check_length("a row of shared_roots",
                 calibration.shared_roots.size() > 0 ? calibration.shared_roots.cols() : count,
                 count);
  }
}

}  // namespace modcomb::detail::symbolic
