#pragma once

// From recordings to a model, with nothing to tune.
//
//     const Identification found = identify({recording});
//     std::cout << found.report();
//     const Rollout run = found.model.free_run(test, 50);  // run.states, run.low and run.high

#include <concepts>
#include <modcomb/data/repair.hpp>
#include <modcomb/identify/detail/model_search.hpp>
#include <modcomb/identify/result.hpp>
#include <utility>
#include <vector>

namespace modcomb {

/// Compares linear models, regressions on past values and nonlinear state-space models, and returns
/// the simplest that no other really beats. `Trajectory::states` holds the measured outputs. The
/// same seed gives the same model on any number of threads.
///
/// An output is NaN where it was not measured. Recordings that disagree in their columns or time
/// steps, that lack an input, or that have fewer than 20 measured rows throw `InvalidArgument`.
[[nodiscard]] inline Identification identify(const std::vector<Trajectory>& recordings,
                                             const IdentifyOptions& options = {}) {
  detail::check_not_negative("IdentifyOptions::time_unit", options.time_unit);
  double work = 0;
  const detail::Experiment experiment(recordings, options, work);
  detail::Budget budget(options, experiment.rows, experiment.outputs());
  budget.spent = std::min(work, 0.1 * budget.total());
  detail::ModelSearch search(experiment, options, budget);
  const auto [best, linear] = search.finish();
  const Eigen::VectorXd& deviations = experiment.signals.of_outputs.deviations;
  const LogFormat format{.time_unit = options.time_unit};
  return {best.committee.logged_as(format),
          linear.committee.logged_as(format),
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
  const MeasuredData whole = detail::repair::checked(data);
  options.outputs = whole.outputs;
  options.inputs = whole.inputs;
  Identification found = identify(detail::repair::from_time_zero(whole), options);
  LogFormat format = data.format;
  format.time_unit = options.time_unit > 0 ? options.time_unit : format.time_unit;
  for (AnyModel* const model : {&found.model, &found.linear}) {
    *model = model->target<Committee>()->logged_as(format);
  }
  found.findings = detail::at_source_rows(std::move(found.findings), whole);
  found.data = data;
  return found;
}

}  // namespace modcomb
