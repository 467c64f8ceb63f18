#pragma once

// The scores, tables and figures of the cardiac example.

#include <algorithm>
#include <array>
#include <limits>
#include <modcomb/modcomb.hpp>
#include <string>
#include <vector>

#include "../systems/cardiac.hpp"
#include "example.hpp"
#include "plots.hpp"

namespace example {

class CardiacReport {
 public:
  /// A model's free runs from rest, under the seen and the unseen stimulus.
  using Runs = std::array<modcomb::Rollout, 2>;

  CardiacReport(Context& context, std::array<modcomb::Trajectory, 2> tests, double time_step)
      : context_(&context), tests_(std::move(tests)), time_step_(time_step) {}

  /// With several seeds, each error is their median, and the figures show the first.
  void add(const std::string& name, const std::string& label, const std::vector<Runs>& seeds) {
    for (std::size_t test = 0; test < 2; ++test) {
      Row& row = rows_[test].emplace_back(Row{label});
      for (int variable = 0; variable < 4; ++variable) {
        std::vector<double> errors(seeds.size());
        std::transform(seeds.begin(), seeds.end(), errors.begin(),
                       [&](const Runs& runs) { return error(runs[test], tests_[test], variable); });
        std::sort(errors.begin(), errors.end());
        const double median = errors[errors.size() / 2];
        context_->record(name + "_" + stimuli[test] + "_" + variables[variable], median);
        row.push_back(format_error(100 * median));
      }
    }
    if (name == "koopman" || name == "neural" || name == "best") {
      drawn_.emplace_back(label, seeds.front());
    }
  }

  void add_published(const std::string& label, const std::array<Row, 2>& figures) {
    for (std::size_t test = 0; test < 2; ++test) {
      rows_[test].push_back(figures[test]);
      rows_[test].back().insert(rows_[test].back().begin(), label);
    }
  }

  void finish() {
    for (std::size_t test = 0; test < 2; ++test) {
      rows_[test].insert(rows_[test].begin(), {"Model", "v", "m", "h", "n"});
      context_->table(
          std::string("Error of a free run in per cent, ") + stimuli[test] + " stimulus",
          rows_[test]);
      for (int variable = 0; variable < 4; ++variable) {
        draw_node(test, variable);
      }
      draw_fields(test);
    }
  }

 private:
  static constexpr Eigen::Index nodes = systems::cardiac::nodes;
  static constexpr Eigen::Index side = systems::cardiac::side;
  static constexpr std::array stimuli{"seen", "unseen"};
  static constexpr std::array variables{"v", "m", "h", "n"};

  /// The test's states as the model has them: the given one, then NaN where the run had failed.
  static Eigen::MatrixXd whole(const modcomb::Rollout& run, const modcomb::Trajectory& test) {
    Eigen::MatrixXd states = test.states;
    states.bottomRows(states.rows() - 1).setConstant(std::numeric_limits<double>::quiet_NaN());
    states.middleRows(1, run.states.rows()) = run.states;
    return states;
  }

  static double error(const modcomb::Rollout& run, const modcomb::Trajectory& test, int variable) {
    if (!run.completed()) {
      return std::numeric_limits<double>::infinity();
    }
    return modcomb::relative_error(whole(run, test).middleCols(variable * nodes, nodes),
                                   test.states.middleCols(variable * nodes, nodes));
  }

  void draw_node(std::size_t test, int variable) {
    const Eigen::Index column = variable * nodes + 14 + 49 * side;
    const Eigen::VectorXd truth = tests_[test].states.col(column);
    const Eigen::VectorXd time = counting(truth.size(), 0, time_step_);
    modcomb::Chart chart{std::string(variables[variable]) + " at z = (2.8, 9.8)", "time",
                         variables[variable]};
    chart.y_limit = 2 * truth.cwiseAbs().maxCoeff();
    for (const auto& [label, runs] : drawn_) {
      chart.series.push_back({label, time, whole(runs[test], tests_[test]).col(column)});
    }
    chart.series.push_back({"true", time, truth, {}, true});
    context_->page.figure(chart);
  }

  void draw_fields(std::size_t test) {
    const auto last_v = [](const Eigen::MatrixXd& states) -> Eigen::MatrixXd {
      return Eigen::VectorXd(states.bottomLeftCorner(1, nodes).transpose()).reshaped(side, side);
    };
    const Eigen::MatrixXd truth = last_v(tests_[test].states);
    context_->page.paragraph("v at the end of the run in mV, and each model's v minus it:");
    context_->page.figure(modcomb::HeatMap{"True v", truth});
    for (const auto& [label, runs] : drawn_) {
      context_->page.figure(
          modcomb::HeatMap{label, last_v(whole(runs[test], tests_[test])) - truth});
    }
  }

  Context* context_;
  std::array<modcomb::Trajectory, 2> tests_;
  double time_step_;
  std::array<std::vector<Row>, 2> rows_;
  std::vector<std::pair<std::string, Runs>> drawn_;
};

}  // namespace example
