#pragma once

// What a `DynamicalModel` learns of its recordings, beside what its learner does.

#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/equation.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/systems/detail/excitation.hpp>
#include <modcomb/systems/state_estimation.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

struct FittedLayout {
  Layout layout;  ///< with all names, and the time step
  std::vector<std::string> warnings;
  Eigen::VectorXd field_sizes;  ///< the largest magnitude of each state
  Eigen::VectorXd weights;      ///< of the measured states' errors, when hidden ones are estimated
  TrainingStatistics training = {};
  LogFormat log = {};
  bool has_black_box = false;

  template <class Archive>
  void archive(Archive& file) {
    file("layout", layout);
    file("warnings", warnings);
    file("field_sizes", field_sizes, Numbers::not_negative);
    file("weights", weights, Numbers::positive);
    archive_statistics(file, training);
    log.archive(file);
    file.unless_default("has_black_box", has_black_box);
    file.require(!layout.states.empty() && field_sizes.size() == std::ssize(layout.states) &&
                     weights.size() == measured_states(layout),
                 "a name, a size and a weight for each state");
    file.require(layout.target != Target::rate || layout.time_step > 0,
                 "a time step for its rates");
  }
};

inline FittedLayout fitted_layout(const Layout& layout, const std::vector<Trajectory>& recordings,
                                  const Samples& samples) {
  if (samples.x.rows() == 0) {
    refuse("no recording is long enough for one step; expected at least ", layout.history() + 1,
           " measured rows of states in turn");
  }
  FittedLayout fit{layout, excitation_warnings(samples.x, layout),
                   Eigen::VectorXd(samples.y.cols()), state_weights(recordings, layout)};
  for (Index field = 0; field < samples.y.cols(); ++field) {
    fit.field_sizes(field) = largest_magnitude(column_data(samples.x, field), samples.x.rows());
  }
  warn_of_limits(recordings, layout, fit.warnings);
  return fit;
}

/// A fit only fills in names and the time step, so a file in which more differs is damaged.
inline void check_same_layout(const Layout& given, const Layout& fitted) {
  const auto agree = [](const Names& own, const Names& filled) {
    return own.empty() || own == filled;
  };
  if (!agree(given.states, fitted.states) || !agree(given.inputs, fitted.inputs) ||
      given.delays != fitted.delays || given.input_delays != fitted.input_delays ||
      given.feedthrough != fitted.feedthrough || given.target != fitted.target ||
      given.scheme != fitted.scheme || given.stencil.nodes() != fitted.stencil.nodes() ||
      given.limits.size() != fitted.limits.size() || given.hidden != fitted.hidden) {
    refuse("its layout differs from fit.layout; expected the same names, delays and settings");
  }
}

inline EquationOptions equation_names(const Layout& layout) {
  Names outputs;
  for (const std::string& state : layout.states) {
    outputs.push_back(target_name(layout.target, state));
  }
  return {.inputs = layout.column_names(), .outputs = outputs};
}

}  // namespace modcomb::detail
