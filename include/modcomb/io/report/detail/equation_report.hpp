#pragma once

// The page on a model of equations.

#include <algorithm>
#include <cmath>
#include <modcomb/io/report/detail/equation_curves.hpp>
#include <modcomb/io/report/detail/repairs.hpp>
#include <modcomb/io/report/detail/report.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Between its points, the root of the rise is taken to be linear, as it is in finding the
/// interval.
inline Chart profile_chart(const FittedParameter& one, bool is_logarithmic) {
  constexpr Index pieces = 8;
  const std::vector<ProfilePoint>& points = one.profile;
  const Index count = (std::ssize(points) - 1) * pieces + 1;
  Series line{"profile", Eigen::VectorXd(count), Eigen::VectorXd(count)};
  for (Index k = 0; k < count; ++k) {
    const ProfilePoint& a = points[k / pieces];
    const ProfilePoint& b = points[std::min(k / pieces + 1, std::ssize(points) - 1)];
    const double share = static_cast<double>(k % pieces) / pieces;
    line.x(k) = is_logarithmic ? a.value * std::pow(b.value / a.value, share)
                               : std::lerp(a.value, b.value, share);
    line.y(k) = std::pow(
        std::lerp(std::sqrt(std::max(a.rise, 0.0)), std::sqrt(std::max(b.rise, 0.0)), share), 2);
  }
  const Series limit{"end of the 95% interval",
                     Eigen::Vector2d(line.x(0), line.x(count - 1)),
                     Eigen::Vector2d::Constant(one.limit),
                     {},
                     true};
  return {.title = text(one.name, one.recording.empty() ? "" : " [" + one.recording + "]", ": ",
                        to_string(one.verdict)),
          .x_label = one.name,
          .y_label = "rise of the cost",
          .series = {line, limit},
          .log_x = is_logarithmic && line.x(count - 1) > 10 * line.x(0),
          .y_limit = 3 * one.limit};
}

inline void add_profiles(Page& page, const Identification& found,
                         const symbolic::Equations& equations) {
  constexpr std::size_t most = 40;
  std::vector<Chart> charts;
  for (const FittedParameter& one : found.parameters) {
    if (one.profile.size() > 1 && charts.size() < most) {
      charts.push_back(profile_chart(
          one, std::ranges::find(equations.parameters, one.name, &symbolic::Parameter::name)
                   ->is_positive()));
    }
  }
  if (!charts.empty()) {
    page.heading("Profiles");
    page.paragraph(
        "A profile shows how much worse the best fit becomes while one parameter is held at "
        "another value. "
        "The cost is the negative log-likelihood. A profile that stays below the dashed line "
        "leaves its parameter open.");
  }
  for (const Chart& chart : charts) {
    page.figure(chart);
  }
}

/// Each pair once, for the first twenty parameters.
inline void add_correlations(Page& page, const Identification& found) {
  const Eigen::MatrixXd& correlations = found.fit->correlations;
  const Index count = std::min<Index>(correlations.rows(), 20);
  if (count < 2) {
    return;
  }
  const std::vector<Names> named = parameter_table(found.parameters, count);
  std::vector<Names> table{{""}};
  for (Index i = 1; i < count; ++i) {
    table[0].push_back(named[i][0]);
    table.push_back({named[i + 1][0]});
    for (Index j = 0; j < i; ++j) {
      table.back().push_back(number(std::round(100 * correlations(i, j)) / 100 + 0.0, 2));
    }
  }
  page.heading("Correlations");
  page.paragraph("Close to 1 or -1, a change in one parameter can be made up for by the other.");
  page.table(table);
}

inline void add_starts(Page& page, const EquationFit& fit) {
  const Index count = fit.start_costs.size();
  if (count < 2) {
    return;
  }
  const Eigen::VectorXd excess = (fit.start_costs.array() - fit.start_costs(0)).max(0.01);
  const Index failed = (fit.start_costs.array() == infinity).count();
  page.heading("The search");
  page.paragraph(
      text(fit.summary(),
           " Starts that began at it are not counted. Each level below is an optimum. A wide one "
           "at the bottom shows that the search is "
           "reliable.",
           failed > 0 ? text(" In ", failed, " starts, the equations could not be run to the end.")
                      : ""));
  page.figure(
      Chart{.title = "Where the starts have ended",
            .x_label = "start, in the order of the result",
            .y_label = "cost above the best, from 0.01",
            .series = {measured_series(
                "start", Eigen::VectorXd::LinSpaced(count, 1, static_cast<double>(count)), excess)},
            .log_y = true});
}

/// A column for the fit and one for the test, where there are those.
inline std::vector<Names> equation_errors(const Assessment* training, const Assessment* test) {
  std::vector<Names> table{{"RMS error"}};
  for (const std::string& name : (training != nullptr ? training : test)->data.outputs) {
    table.push_back({name});
  }
  table.push_back({"Within the 90% band"});
  for (const Assessment* const one : {training, test}) {
    if (one != nullptr) {
      table[0].emplace_back(one == training ? "Of the fit, on its own data"
                                            : "Of a free run on the test data");
      for (Index i = 0; const double error : one->runs.errors.of_outputs) {
        table[++i].push_back(error_cell(error));
      }
      table.back().push_back(one->runs.coverage ? text(std::lround(100 * *one->runs.coverage), "%")
                                                : "no band");
    }
  }
  return table;
}

inline Page equation_page(const std::string& title, const Assessment& assessment, bool is_test,
                          Names warnings) {
  const Identification& found = assessment.found;
  const EquationModel& model = *found.model.target<EquationModel>();
  const std::optional<Assessment> training =
      found.fit ? std::optional(assess(found)) : std::nullopt;
  const Assessment* const test = is_test || !training ? &assessment : nullptr;
  Page page(title);
  page.heading("Equations");
  page.preformatted(model.fitted_text(6));
  if (!found.parameters.empty()) {
    page.heading("Parameters");
    page.table(parameter_table(found.parameters, 300));
  }
  add_warnings(page, std::move(warnings), {});
  page.heading("How good it is");
  page.paragraph(text(
      training
          ? text("The sum of squares is ", found.fit->sum_of_squares,
                 ", and the negative log-likelihood ", found.fit->negative_log_likelihood, ". ")
          : "",
      test != nullptr ? text("The test is predicted from its inputs, after ",
                             repair::counted(test->given, "given row"), ".")
                      : "No data were held out, so these errors flatter the equations a little."));
  page.table(equation_errors(training ? &*training : nullptr, test));
  for (const Assessment* const one : {test, training ? &*training : nullptr}) {
    if (one != nullptr) {
      const EquationCurves curves(model, *one, one == test ? nullptr : &*found.fit);
      curves.add_recordings(page);
      curves.add_residuals(page);
      add_repairs(page, one == test ? "test" : "training", one->data);
    }
  }
  if (training) {
    add_profiles(page, found, model.equations());
    add_correlations(page, found);
    add_starts(page, *found.fit);
  }
  return page;
}

}  // namespace modcomb::detail
