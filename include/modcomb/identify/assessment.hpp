#pragma once

// How an identified model does on recordings, beside the linear one.

#include <algorithm>
#include <limits>
#include <modcomb/identify/identification.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// A model's free runs on some recordings.
struct Runs {
  std::vector<Rollout> rollouts = {};  ///< one for each recording; empty where that is too short
  OutputErrors errors = {};            ///< infinite if a run diverges
  std::optional<double> coverage =
      {};  ///< the share of the measurements within the band, if it has one
};

/// What `assess` returns.
struct Assessment {
  Identification found = {};
  std::vector<Trajectory> recordings = {};
  Index given = 0;
  Names outputs = {};
  Names inputs = {};
  Runs runs = {};
  std::optional<Runs> linear_runs = {};
  std::vector<Finding> findings = {};  ///< of these recordings, beside those in `found`

  /// A few lines for people.
  [[nodiscard]] std::string report() const {
    using detail::number;
    std::string out = detail::text("RMSE of a free run, after ", given, " given rows:\n");
    for (Index i = 0; i < std::ssize(outputs); ++i) {
      out += detail::text(
          "  ", outputs[i], ": ", number(runs.errors.of_outputs(i), 3),
          linear_runs ? detail::text(", against ", number(linear_runs->errors.of_outputs(i), 3),
                                     " for the best linear model\n")
                      : "\n");
    }
    if (runs.coverage) {
      out += detail::text("The 90% band holds ", std::lround(100 * *runs.coverage),
                          "% of the measurements.\n");
    }
    return out + detail::report_of(findings);
  }
};

namespace detail {

/// `deviations` are those by which the NRMSE divides.
inline Runs runs_of(const AnyModel& model, const std::vector<Trajectory>& recordings, Index given,
                    const Eigen::VectorXd& deviations) {
  Runs runs;
  Eigen::VectorXd squares = zero_vector(deviations.size());
  double rows = 0;
  double inside = 0;
  for (const Trajectory& recording : recordings) {
    const Index steps = recording.states.rows() - given;
    Rollout& run =
        runs.rollouts.emplace_back(steps > 0 ? model.free_run(recording, given) : Rollout{});
    run.hidden = {};
    if (steps <= 0) {
      continue;
    }
    check_finite("a recording's outputs", recording.states);
    const Eigen::MatrixXd measured = rows_of(recording.states, given, run.states.rows());
    squares += (measured - run.states).colwise().squaredNorm().transpose();
    squares.array() += run.completed() ? 0 : infinity;
    rows += static_cast<double>(steps);
    if (run.low.size() > 0) {
      inside += static_cast<double>(
          (measured.array() >= run.low.array() && measured.array() <= run.high.array()).count());
      runs.coverage = 0;
    }
  }
  if (rows == 0) {
    refuse("given is ", given, "; expected fewer than the rows of the longest recording, ",
           longest_rows(recordings));
  }
  runs.errors = output_errors((squares / rows).cwiseSqrt(), deviations);
  if (runs.coverage) {
    runs.coverage = inside / rows / static_cast<double>(deviations.size());
  }
  return runs;
}

/// One finding for each column, with its rows counted through all recordings.
inline std::vector<Finding> extrapolation_in(const Committee& committee,
                                             std::vector<Trajectory> recordings) {
  for (Trajectory& recording : recordings) {
    recording = with_last_input(std::move(recording));
  }
  return committee.extrapolation(
      {stacked(recordings, &Trajectory::states), stacked(recordings, &Trajectory::inputs)});
}

}  // namespace detail

/// Runs `found.model`, and `found.linear` unless that is empty, freely on each recording. For a
/// model that was loaded, pass `{model}`. If it is no `Committee`, the NRMSE divides by the
/// deviations of these recordings. Recordings that do not suit the model throw `InvalidArgument`.
[[nodiscard]] inline Assessment assess(Identification found, std::vector<Trajectory> recordings,
                                       std::optional<Index> given = {}) {
  detail::check_at_least("the number of recordings", std::ssize(recordings), 1);
  Assessment result{std::move(found), std::move(recordings)};
  const AnyModel& model = result.found.model;
  const RecordedNames names = recorded_names(model);
  result.outputs = names.outputs;
  result.inputs = names.inputs;
  for (const Trajectory& recording : result.recordings) {
    detail::check_width("a recording's states", recording.states, result.outputs, 1);
    detail::check_width("a recording's inputs", recording.inputs, result.inputs, 1);
  }
  // The default is cut down to what a short test can spare.
  result.given = given.value_or(
      std::max(model.description().layout.history(),
               std::min(model.default_given(), detail::longest_rows(result.recordings) / 2)));
  const auto* const committee = model.target<Committee>();
  const Eigen::VectorXd deviations =
      committee != nullptr
          ? committee->deviations()
          : detail::Standardiser(detail::stacked(result.recordings, &Trajectory::states))
                .deviations;
  result.runs = detail::runs_of(model, result.recordings, result.given, deviations);
  if (result.found.linear.is_fitted()) {
    result.linear_runs =
        detail::runs_of(result.found.linear, result.recordings, result.given, deviations);
  }
  if (committee != nullptr) {
    result.findings = detail::extrapolation_in(*committee, result.recordings);
  }
  return result;
}

}  // namespace modcomb
