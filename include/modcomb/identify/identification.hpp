#pragma once

// From recordings to a model, with nothing to tune.
//
//     const Identification found = identify({recording});
//     std::cout << found.report();
//     const Rollout run = found.model.free_run(test, 50);  // run.states, run.low and run.high

#include <concepts>
#include <modcomb/identify/detail/family_race.hpp>
#include <modcomb/recordings/repair.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// The errors of a free run.
struct OutputErrors {
  Eigen::VectorXd of_outputs = {};  ///< the RMSE of each, in its units
  double rmse = 0;                  ///< over all of them
  double nrmse = 0;                 ///< the same, with each divided by its deviation in training
};

namespace detail {

inline OutputErrors output_errors(const Eigen::VectorXd& of_outputs,
                                  const Eigen::VectorXd& deviations) {
  const double root = std::sqrt(static_cast<double>(of_outputs.size()));
  return {of_outputs, of_outputs.norm() / root, of_outputs.cwiseQuotient(deviations).norm() / root};
}

}  // namespace detail

/// What `identify` has found.
struct Identification {
  AnyModel model = {};   ///< it holds a `Committee`, perhaps of one
  AnyModel linear = {};  ///< likewise: the best linear model, which `model` may be
  /// On stretches that were held out in turn. They also chose the model, so they flatter it a
  /// little.
  OutputErrors validation = {};
  OutputErrors linear_validation = {};
  std::vector<Finding> findings = {};
  bool was_stopped = false;  ///< by the observer
  MeasuredData data = {};    ///< the training data with their repairs, if they were given so

  /// What `model` holds. Throws `InvalidArgument` if that has been replaced.
  [[nodiscard]] const Committee& committee() const {
    const auto* const held = model.target<Committee>();
    detail::check_fitted(held != nullptr, "committee");
    return *held;
  }

  /// A few lines for people.
  [[nodiscard]] std::string report() const {
    using detail::number;
    using detail::text;
    std::string out =
        committee().summary() + (was_stopped ? " The search was stopped early.\n" : "\n");
    out += "RMSE of free runs on held-out data:\n";
    const Names names = recorded_names(model).outputs;
    for (Index i = 0; i < std::ssize(names); ++i) {
      out += text("  ", names[i], ": ", number(validation.of_outputs(i), 3), ", against ",
                  number(linear_validation.of_outputs(i), 3), " for the best linear model\n");
    }
    return out + detail::report_of(findings);
  }
};

/// Races linear models, regressions on past values and nonlinear state-space models, and returns
/// the simplest that no other really beats. `Trajectory::states` holds the measured outputs. The
/// same seed gives the same model on any number of threads.
///
/// Recordings that disagree in their columns or time steps, that are not finite, or that have fewer
/// than 20 rows throw `InvalidArgument`.
[[nodiscard]] inline Identification identify(const std::vector<Trajectory>& recordings,
                                             const IdentifyOptions& options = {}) {
  double work = 0;
  const detail::Experiment experiment(recordings, options, work);
  detail::Budget budget(options, experiment.rows, experiment.outputs());
  budget.spent = std::min(work, 0.1 * budget.total());
  detail::FamilyRace race(experiment, options, budget);
  const auto [best, linear] = race.finish();
  const Eigen::VectorXd& deviations = experiment.signals.of_outputs.deviations;
  return {best.committee,
          linear.committee,
          detail::output_errors(best.errors, deviations),
          detail::output_errors(linear.errors, deviations),
          experiment.survey.findings,
          budget.is_stopped()};
}

template <std::same_as<Trajectory> One>
[[nodiscard]] Identification identify(const One& recording, const IdentifyOptions& options = {}) {
  return identify(std::vector<Trajectory>{recording}, options);
}

/// From what `read_measurements` or `repair_recordings` returns. The model takes the data's names,
/// and keeps their `LogFormat`.
template <std::same_as<MeasuredData> Data>
[[nodiscard]] Identification identify(const Data& data, IdentifyOptions options = {}) {
  const MeasuredData whole = without_holes(data);
  options.outputs = whole.outputs;
  options.inputs = whole.inputs;
  Identification found = identify(whole.recordings, options);
  for (AnyModel* const model : {&found.model, &found.linear}) {
    *model = model->target<Committee>()->logged_as(data.format);
  }
  found.findings = detail::at_source_rows(std::move(found.findings), whole);
  found.data = data;
  return found;
}

}  // namespace modcomb
