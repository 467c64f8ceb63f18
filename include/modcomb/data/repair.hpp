#pragma once

// From recordings as they were logged to recordings that a model can learn from, with a finding for
// each repair. docs/logs.md gives the rules.
//
//     const MeasuredData data = repair_recordings({.recordings = {raw}});
//     std::cout << data.report();
//     const Identification found = identify(data);

#include <algorithm>
#include <modcomb/data/detail/repair/angles.hpp>
#include <modcomb/data/detail/repair/even_clock.hpp>
#include <modcomb/data/detail/repair/fillers.hpp>
#include <modcomb/data/detail/repair/frozen.hpp>
#include <modcomb/data/detail/repair/input_holes.hpp>
#include <modcomb/data/detail/repair/own_times.hpp>
#include <modcomb/data/detail/repair/repeated_readings.hpp>
#include <modcomb/data/detail/repair/row_order.hpp>
#include <modcomb/data/detail/repair/spikes.hpp>
#include <modcomb/data/recording_checks.hpp>
#include <modcomb/data/stretches.hpp>
#include <numeric>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail::repair {

/// Checks the shapes, and fills in the names, the last inputs and the source rows if they lack.
inline MeasuredData checked(MeasuredData data) {
  check_at_least("the number of recordings", std::ssize(data.recordings), 1);
  const Trajectory& first = data.recordings[0];
  data.outputs =
      names_or_numbered("outputs", data.outputs, "y", std::max<Index>(first.states.cols(), 1));
  data.inputs = names_or_numbered("inputs", data.inputs, "u", first.inputs.cols());
  data.source_rows.resize(data.recordings.size());
  for (Index i = 0, row = 0; Trajectory & recording : data.recordings) {
    recording = with_last_input(std::move(recording));
    check_recording(text("recordings[", i, "]"), recording,
                    {.states = data.outputs, .inputs = data.inputs, .feedthrough = true});
    const Index rows = recording.states.rows();
    recording.inputs.conservativeResize(rows, recording.inputs.cols());  // if it has none
    if (Columns& sources = data.source_rows[i++]; std::ssize(sources) != rows) {
      sources.resize(rows);
      std::iota(sources.begin(), sources.end(), row);
    }
    row += rows;
  }
  return data;
}

inline Log empty_log(const MeasuredData& data) {
  Log log{chained(data.outputs, data.inputs),
          data.format.clock.empty() ? "time" : data.format.clock,
          rows_of(data.recordings[0], 0, 0),
          {},
          {},
          {},
          {}};
  log.values.times = {};
  log.values.noise = {};
  return log;
}

inline Log ordered_log(const MeasuredData& data, const RepairOptions& options) {
  Log log = empty_log(data);
  log.resize(total_rows(data.recordings));
  for (Index i = 0, row = 0; const Trajectory& recording : data.recordings) {
    RowOrder(recording, row, options, data.format.time_unit, log).append(i++);
    row += recording.states.rows();
  }
  log.resize(log.parts.empty() ? 0 : log.parts.back().rows.end);
  check_at_least("the number of rows with a time of their own", log.rows(), 2);
  return log;
}

inline void report_holes(Log& log, Index column, const RepairOptions& options) {
  const std::string& name = log.names[column];
  const std::vector<Span> holes = holes_in(log.column(column), {0, log.rows()});
  if (holes.empty()) {
    return;
  }
  if (holes[0].size() == log.rows()) {
    refuse(name, " has no value in any row; expected numbers");
  }
  check_allowed(options, FindingKind::gaps, name, " has no value at row ",
                log.source_rows[holes[0].begin]);
  if (const Index spacing = usual_spacing(log.column(column)); spacing > 1 && holes.size() > 1) {
    log.report(FindingKind::gaps, name, {holes.front().begin, holes.back().end},
               text(name, " has a value only about once in ", spacing, " rows, so ",
                    column < log.outputs() ? "only those rows count" : "it is held in between"));
    return;
  }
  for (const Span hole : holes) {
    log.leave_out(FindingKind::gaps, column, hole, "has no value");
  }
}

/// These go first, as they would hide an angle's range.
inline void repair_fillers(Log& log, const RepairOptions& options, MeasuredData& data) {
  for (Index i = 0; i < log.columns(); ++i) {
    if (!options.keeps_times) {
      report_holes(log, i, options);
    }
    leave_out_stated_fillers(log, i, options.fillers);
  }
  if (options.allows(FindingKind::outliers)) {
    leave_out_fillers(log, data.notes);
  }
}

/// Angles go first, as their wraps would look like spikes.
inline void repair_signals(Log& log, const RepairOptions& options, MeasuredData& data) {
  const std::vector<AngleColumn>& known = options.training_format.angles;
  data.format.angles.clear();
  for (Index i = 0; i < log.columns(); ++i) {
    const auto same = std::ranges::find(known, log.names[i], &AngleColumn::name);
    if (options.allows(FindingKind::wrapped)) {
      if (const auto angle = unwrap_angle(log, i, same == known.end() ? nullptr : &*same)) {
        data.format.angles.push_back(*angle);
      }
    }
  }
  for (Index i = 0; options.allows(FindingKind::outliers) && i < log.columns(); ++i) {
    if (i < log.outputs()) {
      leave_out_dropouts(log, i);
    }
    leave_out_spikes(log, i);
  }
  for (Index i = 0; options.allows(FindingKind::frozen) && i < log.outputs(); ++i) {
    leave_out_repeated_readings(log, i);
    FrozenSearch(log, i).leave_out();
  }
}

/// Moves the stretches whose inputs are known, or can be held, into `data`.
inline void hand_over(Log& log, bool has_times, MeasuredData& data) {
  for (Index i = log.outputs(); i < log.columns(); ++i) {
    if (const Index holes = hold_input(log, i); holes > 0) {
      data.notes.push_back(
          text(log.names[i], " is held at its last value through ", counted(holes, "hole")));
    }
  }
  log.values.times = Eigen::VectorXd::Map(log.times.data(), has_times ? log.rows() : 0);
  data.recordings.clear();
  data.source_rows.clear();
  for (const Span span : driven_stretches(log)) {
    data.recordings.push_back(rows_of(log.values, span.begin, span.end));
    data.source_rows.emplace_back(log.source_rows.begin() + span.begin,
                                  log.source_rows.begin() + span.end);
  }
  if (data.recordings.empty()) {
    refuse("no two rows in turn have a time and all the inputs; expected some");
  }
  if (data.recordings.size() > log.parts.size()) {
    data.notes.push_back(
        text("holes in the inputs cut the data into ", data.recordings.size(), " recordings",
             log.parts.size() > 1 ? text(", where there would have been ", log.parts.size()) : ""));
  }
  data.findings = log.findings.all();
  std::ranges::stable_sort(data.findings, {}, &Finding::first_row);
}

inline void repair_at_own_times(const RepairOptions& options, MeasuredData& data) {
  Log log = empty_log(data);
  OwnTimes rows(data, options, log);
  repair_fillers(log, options, data);
  if (rows.is_log()) {
    repair_signals(log, options, data);
  }
  rows.hand_over();
}

/// The recordings, with times that start at 0. Seconds since 1970 are too coarse for a fast clock.
inline std::vector<Trajectory> from_time_zero(MeasuredData data) {
  for (Trajectory& recording : data.recordings) {
    for (Index k = 0; data.format.time_step > 0 && k < recording.times.size(); ++k) {
      recording.times(k) = static_cast<double>(k) * data.format.time_step;
    }
  }
  return std::move(data.recordings);
}

}  // namespace detail::repair

/// Puts the recordings on one even clock, splits them at gaps, leaves out fillers, spikes and
/// frozen stretches, and unwraps angles. Values may be NaN, and times uneven. Its time is in
/// proportion to the rows. Shapes that disagree, even clocks whose steps differ, and a column
/// without any value throw `InvalidArgument`.
[[nodiscard]] inline MeasuredData repair_recordings(MeasuredData data,
                                                    const RepairOptions& given = {}) {
  namespace repair = detail::repair;
  const RepairOptions options = detail::as_in_training(given, data.format);
  detail::check_not_negative("RepairOptions::time_step", options.time_step);
  detail::check_not_negative("format.time_unit", data.format.time_unit);
  data = repair::checked(std::move(data));
  if (options.keeps_times) {
    repair::repair_at_own_times(options, data);
    return data;
  }
  std::vector<bool> has_times;
  has_times.reserve(data.recordings.size());
  for (const Trajectory& recording : data.recordings) {
    has_times.push_back(recording.times.size() > 0);
  }
  const bool has_clock = options.time_step > 0 || std::ranges::count(has_times, true) > 0;
  repair::Log log = repair::ordered_log(data, options);
  repair::EvenClock clock(log, has_times, options, data.format.time_unit);
  repair::repair_fillers(log, options, data);
  repair::repair_signals(log, options, data);
  clock.apply();
  data.format.time_step = has_clock ? clock.step() : 0;
  data.format.logged_step =
      options.time_step > 0 && clock.logged_step() > 0 ? clock.logged_step() : options.time_step;
  repair::hand_over(log, data.format.time_step > 0, data);
  return data;
}

/// The same data without NaN: each recording is cut wherever an output is missing, and its times
/// start at 0. Data in which no two rows in turn have all outputs throw `InvalidArgument`.
[[nodiscard]] inline MeasuredData without_holes(MeasuredData data) {
  namespace repair = detail::repair;
  data = repair::checked(std::move(data));
  const std::vector<Trajectory> recordings = std::exchange(data.recordings, {});
  const std::vector<Columns> sources = std::exchange(data.source_rows, {});
  for (std::size_t i = 0; i < recordings.size(); ++i) {
    const Eigen::MatrixXd& outputs = recordings[i].states;
    for (const repair::Span span : repair::spans_where(
             {0, outputs.rows()}, [&](Index row) { return !outputs.row(row).hasNaN(); })) {
      if (span.size() > 1) {
        data.recordings.push_back(rows_of(recordings[i], span.begin, span.end));
        data.source_rows.emplace_back(sources[i].begin() + span.begin,
                                      sources[i].begin() + span.end);
      }
    }
  }
  if (data.recordings.empty()) {
    detail::refuse("no two rows in turn have all the outputs; expected some");
  }
  data.recordings = repair::from_time_zero(data);
  return data;
}

}  // namespace modcomb
