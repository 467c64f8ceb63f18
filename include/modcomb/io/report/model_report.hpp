#pragma once

// An HTML report on any system in time: its free run, its residuals, its fit and its equations.

#include <cmath>
#include <filesystem>
#include <limits>
#include <modcomb/combine/summary.hpp>
#include <modcomb/io/report/detail/fit.hpp>
#include <modcomb/io/report/detail/report.hpp>
#include <modcomb/systems/dynamical_model.hpp>
#include <modcomb/systems/errors.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

struct ReportOptions {
  std::string title = "Model report";
  std::optional<FitSummary> summary = {};  ///< of a combiner's fit
  std::optional<Index> given = {};         ///< as for `free_run`
  std::string notes = {};
};

namespace detail {

/// Each output's errors, over all its nodes and the rows in which it was measured.
inline std::vector<Names> error_table(const Names& outputs, const Eigen::MatrixXd& measured,
                                      const Rollout& run) {
  const Index nodes = measured.cols() / std::ssize(outputs);
  const auto all_nodes = [&](const Eigen::MatrixXd& values, Index output) -> Eigen::VectorXd {
    return values.middleCols(output * nodes, nodes).reshaped();
  };
  std::vector<Names> table{{"Output", "RMSE", "Relative error"}};
  for (Index i = 0; i < std::ssize(outputs); ++i) {
    const Columns known = known_rows(all_nodes(measured, i));
    double absolute = known.empty() ? std::nan("") : std::numeric_limits<double>::infinity();
    double relative = absolute;
    if (run.completed() && !known.empty()) {
      const Eigen::MatrixXd predicted = entries_at(all_nodes(run.states, i), known);
      const Eigen::MatrixXd reference = entries_at(all_nodes(measured, i), known);
      absolute = rmse(predicted, reference);
      relative = relative_error(predicted, reference);
    }
    table.push_back({outputs[i], error_cell(absolute), error_cell(relative)});
  }
  return table;
}

/// On a grid, the charts show each field's middle node.
inline Eigen::MatrixXd middle_nodes(const Eigen::MatrixXd& fields, Index nodes) {
  Eigen::MatrixXd middle(fields.rows(), fields.cols() / nodes);
  for (Index i = 0; i < middle.cols(); ++i) {
    middle.col(i) = fields.col(i * nodes + nodes / 2);
  }
  return middle;
}

inline Names at_middle_node(Names names, Index nodes) {
  for (std::string& name : names) {
    name += nodes > 1 ? text(" at node ", nodes / 2) : "";
  }
  return names;
}

inline Report report_on(const SystemDescription& system, const Trajectory& recording, Index given) {
  const Layout layout = recording_layout(system);
  Rollout predicted = free_run(system, recording, given);
  const Index steps = recording.states.rows() - given;
  check_at_least("the number of states after the given ones", steps, 1);
  const Index nodes = layout.stencil.nodes();
  const Names outputs(layout.states.begin(), layout.states.begin() + measured_states(layout));
  const Eigen::MatrixXd measured = recording.states.leftCols(std::ssize(outputs) * nodes);

  Report report{.errors = error_table(outputs, measured.bottomRows(steps), predicted),
                .remarks = {text("The model is given all inputs and the first ",
                                 given == 1 ? "row" : text(given, " rows"), ", and predicts ",
                                 steps, " steps.")}};
  report.run.given = given;
  const Index input_nodes = nodes_of_inputs(layout);
  report.run.outputs = at_middle_node(outputs, nodes);
  report.run.inputs = at_middle_node(layout.inputs, input_nodes);
  report.run.recording = {middle_nodes(measured, nodes),
                          middle_nodes(with_last_input(recording).inputs, input_nodes),
                          recording.times};
  for (Eigen::MatrixXd* const part : {&predicted.states, &predicted.low, &predicted.high}) {
    *part = middle_nodes(*part, nodes);
  }
  report.run.predicted = std::move(predicted);
  return report;
}

}  // namespace detail

/// Writes one HTML page, which needs no other file, on a fitted model and its free run on
/// `recording`. An output that is NaN is left out. A recording that does not suit the model throws
/// `InvalidArgument`, and a file that cannot be written `FileError`.
template <DynamicalSystem M>
void write_report(const std::filesystem::path& path, const M& model, const Trajectory& recording,
                  const ReportOptions& options = {}) {
  detail::Report report = detail::report_on(detail::describe(model), recording,
                                            options.given.value_or(detail::default_given(model)));
  report.title = options.title;
  report.notes = options.notes;
  report.warnings = detail::warnings_of(model);
  report.equations = detail::equation_of(model, {});
  if (options.summary) {
    report.add_details = [&](Page& page) { detail::add_fit(page, *options.summary); };
  }
  detail::write_page(path, report);
}

}  // namespace modcomb
