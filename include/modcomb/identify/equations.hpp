#pragma once

// From equations and recordings to their constants, with what the data can tell of each.
//
//     const Identification found = identify(EquationModel{text}, recordings);
//     std::cout << found.report();
//     const double rate = found.parameters[0].value;

#include <concepts>
#include <modcomb/data/repair.hpp>
#include <modcomb/identify/detail/equation_search.hpp>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

inline Identification identify_equations(const EquationModel& model, MeasuredData data,
                                         const IdentifyOptions& options,
                                         estimation::Ranks ranks = {}) {
  check_not_negative("IdentifyOptions::time_unit", options.time_unit);
  const RecordedNames names = recorded_names(model);
  for (const Trajectory& recording : data.recordings) {
    check_width("a recording's states", recording.states, names.outputs, 1);
    check_width("a recording's inputs", recording.inputs, names.inputs, 1);
  }
  data.outputs = names.outputs;
  data.inputs = names.inputs;
  data = repair::checked(std::move(data));
  return estimation::EquationSearch(model, data, options, std::move(ranks)).run();
}

}  // namespace detail

/// Finds the parameters of the greatest likelihood, by a global search within their bounds. The
/// result's `model` holds an `EquationModel`, and it has `parameters` and a `fit`. The same seed
/// gives the same result on any number of threads.
///
/// The columns of a recording are the equations' outputs and inputs, in their order. An output is
/// NaN where it was not measured, and times may be uneven or repeated. Recordings that do not suit
/// the equations throw `InvalidArgument`, and so do equations that no start can run.
[[nodiscard]] inline Identification identify(const EquationModel& model,
                                             const std::vector<Trajectory>& recordings,
                                             const IdentifyOptions& options = {}) {
  return detail::identify_equations(model, {recordings}, options);
}

template <std::same_as<Trajectory> One>
[[nodiscard]] Identification identify(const EquationModel& model, const One& recording,
                                      const IdentifyOptions& options = {}) {
  return identify(model, std::vector<Trajectory>{recording}, options);
}

/// From what `read_measurements` returns. The model keeps the data's `LogFormat`.
template <std::same_as<MeasuredData> Data>
[[nodiscard]] Identification identify(const EquationModel& model, const Data& data,
                                      const IdentifyOptions& options = {}) {
  return detail::identify_equations(model, data, options);
}

}  // namespace modcomb
