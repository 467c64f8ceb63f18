#pragma once

// An HTML report on any system in time: its free run, its residuals, its fit and its equations.

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iterator>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/files.hpp>
#include <modcomb/io/report/detail/time_series.hpp>
#include <modcomb/io/report/page.hpp>
#include <modcomb/systems/dynamical_model.hpp>
#include <modcomb/systems/errors.hpp>
#include <numbers>
#include <optional>
#include <string>

namespace modcomb {

struct ReportOptions {
  std::string title = "Model report";
  std::optional<FitSummary> summary = {};  ///< of a combiner's fit
  std::optional<Index> given = {};         ///< as for `free_run`
  std::string notes = {};
};

namespace detail {

inline std::string meaning_of_cosine(const FitSummary& summary) {
  if (!summary.cosine) {
    return "c(G,H), the cosine of the least angle between the two parts, is unknown: the fit ended "
           "before it showed a rate.";
  }
  const double c = *summary.cosine;
  const double degrees = std::acos(std::min(c, 1.0)) * 180 / std::numbers::pi;
  std::string words = text("c(G,H) is ", summary.cosine_is_exact ? "" : "about ", number(c, 8),
                           ": on these data the two parts come within ", number(degrees, 3),
                           " degrees of each other. ");
  if (c < 0.3) {
    return words +
           "They explain different things, so each can be read by itself, and fitting one after "
           "the other would do nearly as well.";
  }
  words += c < 0.99
               ? "They overlap, so fitting one after the other would bias the first. "
               : "They can nearly stand in for each other: trust their sum more than either part. ";
  const double sine = std::sqrt(std::max(1 - c * c, 1e-32));
  return words + text("Noise moves a part up to ", number(1 / sine, 2),
                      " times as much as the sum, and plain alternation would take about ",
                      number(std::ceil(std::log(0.1) / std::min(2 * std::log(c), -1e-16)), 2),
                      " iterations for each digit.");
}

inline void report_fit(Page& page, const FitSummary& summary) {
  page.heading("The fit");
  page.preformatted(summary.report());
  page.paragraph(meaning_of_cosine(summary));
  if (summary.split == Split::not_unique) {
    page.paragraph("Some function lies in both parts, so only their sum is determined.");
  }
  const Eigen::VectorXd blank = Eigen::VectorXd::Zero(std::ssize(summary.history));
  Series residual{"training error", blank, blank};
  Series distance{"distance to the optimum, estimated", blank, blank};
  for (Index i = 0; const Iteration& iteration : summary.history) {
    residual.x(i) = distance.x(i) = iteration.number;
    residual.y(i) = iteration.residual;
    distance.y(i++) = iteration.error_estimate;
  }
  page.figure(Chart{.title = "Convergence",
                    .x_label = "iteration",
                    .y_label = "share of the target",
                    .series = {residual, distance},
                    .log_y = true});
  page.figure(BarChart{"Each part's share of the prediction",
                       "per cent",
                       {""},
                       {"G", "H"},
                       Eigen::VectorXd{{100 * summary.share_g, 100 * summary.share_h}}});
}

inline void report_state(Page& page, const std::string& name, const std::string& clock,
                         const Eigen::VectorXd& time, const Eigen::VectorXd& measured,
                         const Eigen::VectorXd& predicted) {
  const double limit = 10 * measured.cwiseAbs().maxCoeff() + 1e-300;
  const auto compare = [&](const std::string& title, Index count) {
    Chart chart{title,
                clock,
                name,
                {thinned("measured", time, measured.head(count)),
                 thinned("free run", time, predicted.head(std::min(count, predicted.size())))},
                false,
                false,
                limit};
    chart.series[1].dashed = count <= 1200;
    page.figure(chart);
  };
  compare(name + ": the free run", measured.size());
  if (measured.size() > 1200) {
    compare(name + ": its first 200 steps", 200);
  }
  if (predicted.size() > 0) {
    const Eigen::VectorXd residuals = measured.head(predicted.size()) - predicted;
    page.figure(Chart{name + ": residuals",
                      clock,
                      name,
                      {thinned("measured - free run", time, residuals)},
                      false,
                      false,
                      limit});
    page.figure(
        Chart{name + ": autocorrelation of the residuals",
              "lag, in steps",
              "",
              {correlation("free of structure if near 0 after lag 0", residuals, residuals)}});
  }
}

/// On a grid, the plots show each field's middle node.
inline void report_run(Page& page, const Layout& layout, const Trajectory& recording, Index given,
                       const Rollout& run) {
  const Index steps = recording.states.rows() - given;
  check_at_least("the number of states after the given ones", steps, 1);
  page.heading("The free run");
  page.paragraph(text("The model is given the first ", given,
                      " states and all inputs, and predicts ", steps, " steps",
                      run.completed() ? "."
                                      : text(". It fails at step ", run.failed_step.value_or(0),
                                             ": ", to_string(run.status), ".")));
  const Index nodes = layout.stencil.nodes();
  const Eigen::MatrixXd measured = recording.states.bottomRows(steps);
  std::vector<Names> table{{"State", "RMSE", "Relative error"}};
  for (Index i = 0; i < measured_states(layout); ++i) {
    const Rollout own{run.states.middleCols(i * nodes, nodes), run.status, run.failed_step};
    const Eigen::MatrixXd truth = measured.middleCols(i * nodes, nodes);
    table.push_back(
        {layout.states[i], number(rmse(own, truth), 3), number(relative_error(own, truth), 3)});
  }
  page.table(table);
  const bool has_times = recording.times.size() > 0;
  const Eigen::VectorXd time =
      has_times ? Eigen::VectorXd(recording.times.tail(steps))
                : Eigen::VectorXd::LinSpaced(steps, static_cast<double>(given),
                                             static_cast<double>(given + steps - 1));
  for (Index i = 0; i < measured_states(layout); ++i) {
    const Index column = i * nodes + nodes / 2;
    report_state(page, layout.states[i] + (nodes > 1 ? text(" at node ", nodes / 2) : ""),
                 has_times ? "time" : "row", time, measured.col(column), run.states.col(column));
  }
}

}  // namespace detail

/// Writes one HTML page, which needs no other file, on a fitted model and its free run on
/// `recording`. A recording that does not suit the model throws `InvalidArgument`, and a file that
/// cannot be written `FileError`.
template <DynamicalSystem M>
void write_report(const std::filesystem::path& path, const M& model, const Trajectory& recording,
                  const ReportOptions& options = {}) {
  const SystemDescription system = detail::describe(model);
  const Index given = options.given.value_or(detail::default_given(model));
  Page page(options.title);
  if (!options.notes.empty()) {
    page.preformatted(options.notes);
  }
  detail::report_run(page, detail::recording_layout(system), recording, given,
                     detail::free_run(system, recording, given));
  if (options.summary) {
    detail::report_fit(page, *options.summary);
  } else {
    for (const std::string& warning : detail::warnings_of(model)) {
      page.paragraph("Warning: " + warning);
    }
  }
  if (const std::string equation = detail::equation_of(model, {}); !equation.empty()) {
    page.heading("Equations");
    page.preformatted(equation);
  }
  detail::replace_file(path, [&](std::ostream& out) { out << page.html(); });
}

}  // namespace modcomb
