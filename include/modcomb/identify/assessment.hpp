#pragma once

// How an identified model does on recordings, beside the linear one.

#include <algorithm>
#include <limits>
#include <map>
#include <modcomb/data/repair.hpp>
#include <modcomb/equations/equation_model.hpp>
#include <modcomb/identify/result.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// A model's free runs on some recordings.
struct Runs {
  std::vector<Rollout> rollouts = {};  ///< one for each recording; empty where that is too short
  OutputErrors errors = {};  ///< infinite if a run diverges, and NaN if nothing was measured
  std::optional<double> coverage =
      {};  ///< the share of the measurements within the band, if it has one
  /// The errors with the values that the repairs left out scored too. They equal `errors` if there
  /// are no such values.
  OutputErrors all_errors = {};
};

/// What `assess` returns.
struct Assessment {
  Identification found = {};
  /// The recordings, each from the first of its given rows. An output that is NaN is not scored.
  MeasuredData data = {};
  Index given = 0;
  Runs runs = {};
  std::optional<Runs> linear_runs = {};
  std::vector<Finding> findings = {};  ///< of these recordings, beside their repairs
  Names notes = {};                    ///< on rows that the runs passed over
  Trajectory start = {};               ///< the rows that the first run was given
  Index left_out = 0;                  ///< the number of values that only `Runs::all_errors` scores

  /// A few lines for people.
  [[nodiscard]] std::string report() const {
    using detail::number;
    std::string out = detail::text("RMSE of a free run, after ", given, " given rows:\n");
    for (Index i = 0; i < std::ssize(data.outputs); ++i) {
      if (std::isnan(runs.errors.of_outputs(i))) {
        out += detail::text("  ", data.outputs[i], ": no measurement to compare with\n");
        continue;
      }
      out += detail::text(
          "  ", data.outputs[i], ": ", number(runs.errors.of_outputs(i), 3),
          linear_runs ? detail::text(", against ", number(linear_runs->errors.of_outputs(i), 3),
                                     " for the best linear model\n")
                      : "\n");
    }
    if (left_out > 0) {
      out += detail::text("RMSE over all values, including ", left_out, " judged faulty:\n");
      for (Index i = 0; i < std::ssize(data.outputs); ++i) {
        out += detail::text("  ", data.outputs[i], ": ", number(runs.all_errors.of_outputs(i), 3),
                            "\n");
      }
    }
    if (runs.coverage) {
      out += detail::text("The 90% band holds ", std::lround(100 * *runs.coverage),
                          "% of the measurements.\n");
    }
    return out + MeasuredData{.findings = findings, .notes = notes}.report();
  }
};

namespace detail {

/// Scores the `rollouts` where `measured` has a value. `deviations` are those by which the NRMSE
/// divides.
inline Runs scored(std::vector<Rollout> rollouts, const std::vector<Trajectory>& measured,
                   Index given, const Eigen::VectorXd& deviations) {
  Runs runs{std::move(rollouts)};
  Eigen::VectorXd squares = Eigen::VectorXd::Zero(deviations.size());
  Eigen::VectorXd counts = squares;
  double inside = 0;
  bool has_band = false;
  for (std::size_t r = 0; r < measured.size(); ++r) {
    const Index steps = measured[r].states.rows() - given;
    const Rollout& run = runs.rollouts[r];
    has_band = has_band || run.low.size() > 0;
    for (Index i = 0; i < squares.size(); ++i) {
      for (Index k = 0; k < steps; ++k) {
        const double value = measured[r].states(given + k, i);
        if (!std::isnan(value)) {
          const double error = k < run.states.rows() ? value - run.states(k, i) : infinity;
          squares(i) += error * error;
          counts(i) += 1;
          inside += static_cast<double>(k < run.low.rows() && value >= run.low(k, i) &&
                                        value <= run.high(k, i));
        }
      }
    }
  }
  runs.errors = output_errors(squares.cwiseQuotient(counts).cwiseSqrt().cwiseAbs(), deviations);
  if (has_band && counts.sum() > 0) {
    runs.coverage = inside / counts.sum();
  }
  return runs;
}

inline std::vector<Rollout> free_runs(const AnyModel& model,
                                      const std::vector<Trajectory>& recordings, Index given) {
  std::vector<Rollout> runs;
  for (const Trajectory& recording : recordings) {
    runs.push_back(recording.states.rows() > given ? model.free_run(recording, given) : Rollout{});
    runs.back().hidden = {};
  }
  return runs;
}

/// Those of the outputs in the model's training, if it knows them, and else those of `outputs`.
inline Eigen::VectorXd training_deviations(const AnyModel& model, const Eigen::MatrixXd& outputs) {
  if (const auto* const committee = model.target<Committee>()) {
    return committee->deviations();
  }
  const auto* const equations = model.target<EquationModel>();
  return equations != nullptr && equations->calibration().deviations.size() > 0
             ? equations->calibration().deviations
             : Standardiser(outputs).deviations;
}

/// Puts the outputs that the repairs left out back into the rows after the given ones, and returns
/// their number. `outputs` are the names that the findings use.
inline Index restore_left_out(MeasuredData& data, const Names& outputs, Index given) {
  Index count = 0;
  for (Index i = 0; i < std::min(std::ssize(outputs), std::ssize(data.outputs)); ++i) {
    std::map<Index, double> values;  // by their source rows
    for (const Finding& finding : data.findings) {
      for (std::size_t k = 0; finding.column == outputs[i] && k < finding.left_out.size(); ++k) {
        values[finding.left_out[k].row] = finding.left_out[k].value;
      }
    }
    for (std::size_t r = 0; r < data.recordings.size(); ++r) {
      for (Index k = given; k < std::ssize(data.source_rows[r]); ++k) {
        // Each value is used once, though rows that a repair has added repeat its source row.
        if (const auto found = values.extract(data.source_rows[r][k])) {
          data.recordings[r].states(k, i) = found.mapped();
          ++count;
        }
      }
    }
  }
  return count;
}

/// Whether some recording has `given` rows that can start a run, and a row after them.
inline bool can_start(const SystemDescription& system, const std::vector<Trajectory>& recordings,
                      Index given) {
  return std::ranges::any_of(recordings, [&](const Trajectory& recording) {
    return first_start(system, recording.states, given) + given < recording.states.rows();
  });
}

/// The model's default, cut down to what a short test can spare, and raised if so few rows never
/// hold enough measurements.
inline Index affordable_given(const AnyModel& model, const std::vector<Trajectory>& recordings) {
  if (!model.is_fitted()) {
    return 0;
  }
  const SystemDescription system = describe(model);
  const Index most = longest_rows(recordings) / 2;
  Index given = std::max(system.layout.history(), std::min(model.default_given(), most));
  while (2 * given <= most && !can_start(system, recordings, given)) {
    given *= 2;
  }
  return given;
}

/// Cuts off the rows of each recording before the first from which both models can start a run.
inline void start_at_measurements(Assessment& result) {
  const Identification& found = result.found;
  const SystemDescription system = describe(found.model);
  const SystemDescription linear = found.linear.is_fitted() ? describe(found.linear) : system;
  for (std::size_t i = 0; i < result.data.recordings.size(); ++i) {
    Trajectory& recording = result.data.recordings[i];
    const Index rows = recording.states.rows();
    Index first = 0;
    for (Index before = -1; first != before;) {
      before = first_start(system, recording.states, result.given, first);
      first = first_start(linear, recording.states, result.given, before);
    }
    Columns& sources = result.data.source_rows[i];
    if (first > 0 && rows > result.given) {
      result.notes.push_back(text("a run needs measurements in its ", result.given,
                                  " given rows, so it passes over ",
                                  rows_in_words(sources[0], sources[first - 1])));
    }
    sources.erase(sources.begin(), sources.begin() + first);
    recording = rows_of(recording, first, rows);
  }
  if (longest_rows(result.data.recordings) <= result.given) {
    refuse("given is ", result.given,
           "; expected fewer than the rows of the longest recording, and enough to hold the "
           "measurements that a run starts from");
  }
}

/// Says why runs have failed, and where the given rows tell nothing of a recording's own
/// parameters.
inline void note_runs_of_equations(Assessment& result) {
  for (const Rollout& run : result.runs.rollouts) {
    if (!run.cause.empty() && result.notes.size() < 5) {
      result.notes.push_back("a run fails: " + run.cause);
    }
  }
  const auto* const model = result.found.model.target<EquationModel>();
  const auto is_blind = [&](const Trajectory& one) {
    return count_measured(one.states.topRows(std::min(result.given, one.states.rows()))) == 0;
  };
  if (model != nullptr && std::ranges::any_of(result.data.recordings, is_blind) &&
      std::ranges::any_of(model->equations().parameters, &symbolic::Parameter::is_per_recording)) {
    result.notes.emplace_back(
        "the given rows of a recording hold no measurement, so its own parameters are the medians "
        "of the training. More given rows would estimate them");
  }
}

}  // namespace detail

/// Runs `found.model`, and `found.linear` unless that is empty, freely on each recording. For a
/// model that was loaded, pass `{model}`. Unless `identify` has found it, the NRMSE divides by the
/// deviations of these recordings. Recordings that do not suit the model throw `InvalidArgument`.
template <std::same_as<MeasuredData> Data>
[[nodiscard]] Assessment assess(Identification found, Data data, std::optional<Index> given = {}) {
  const RecordedNames names = recorded_names(found.model);
  const Names logged_outputs = std::exchange(data.outputs, names.outputs);
  data.inputs = names.inputs;
  for (const Trajectory& recording : data.recordings) {
    detail::check_width("a recording's states", recording.states, data.outputs, 1);
    detail::check_width("a recording's inputs", recording.inputs, data.inputs, 1);
  }
  const LogFormat trained = log_format(found.model);
  const double step = trained.time_unit > 0 && data.format.time_unit > 0
                          ? trained.time_step * trained.time_unit / data.format.time_unit
                          : trained.time_step;
  if (step > 0 && data.format.time_step > 0 &&
      std::abs(data.format.time_step - step) > 0.01 * step) {
    detail::refuse("the data have a time step of ", data.format.time_step, "; expected ", step,
                   ", as in training");
  }
  Assessment result{std::move(found), detail::repair::checked(std::move(data))};
  const AnyModel& model = result.found.model;
  result.given = given.value_or(
      std::max(detail::affordable_given(model, result.data.recordings),
               detail::affordable_given(result.found.linear, result.data.recordings)));
  detail::check_history(model.description().layout, "given is", result.given);
  detail::start_at_measurements(result);
  const std::vector<Trajectory> recordings = detail::repair::from_time_zero(result.data);
  const Trajectory all{detail::stacked(recordings, &Trajectory::states),
                       detail::stacked(recordings, &Trajectory::inputs)};
  const auto* const committee = model.target<Committee>();
  const Eigen::VectorXd deviations = detail::training_deviations(model, all.states);
  MeasuredData as_logged = result.data;
  result.left_out = detail::restore_left_out(as_logged, logged_outputs, result.given);
  const auto runs_of = [&](const AnyModel& one) {
    Runs runs = detail::scored(detail::free_runs(one, recordings, result.given),
                               result.data.recordings, result.given, deviations);
    runs.all_errors =
        detail::scored(runs.rollouts, as_logged.recordings, result.given, deviations).errors;
    return runs;
  };
  result.runs = runs_of(model);
  const auto first = std::ranges::find_if(
      recordings, [&](const Trajectory& one) { return one.states.rows() > result.given; });
  result.start = rows_of(*first, 0, result.given);
  if (result.found.linear.is_fitted()) {
    result.linear_runs = runs_of(result.found.linear);
  }
  detail::note_runs_of_equations(result);
  if (committee != nullptr) {
    result.findings = detail::at_source_rows(committee->extrapolation(all), result.data);
  }
  return result;
}

/// A fit of equations on its own data. No row is given, and each recording has its fitted
/// parameters.
[[nodiscard]] inline Assessment assess(const Identification& found) {
  if (!found.fit) {
    detail::refuse(
        "the identification has no fit of equations; expected recordings to assess it on");
  }
  std::vector<Rollout> runs;
  for (const FittedRecording& recording : found.fit->recordings) {
    runs.push_back(recording.run);
  }
  const std::vector<Trajectory>& recordings = found.data.recordings;
  return {
      found, found.data, 0,
      detail::scored(std::move(runs), recordings, 0, detail::training_deviations(found.model, {}))};
}

/// As above, for plain recordings.
[[nodiscard]] inline Assessment assess(Identification found, std::vector<Trajectory> recordings,
                                       std::optional<Index> given = {}) {
  for (const Trajectory& recording : recordings) {
    detail::check_measurements("a recording's outputs", recording.states);
  }
  return assess(std::move(found), MeasuredData{std::move(recordings)}, given);
}

}  // namespace modcomb
