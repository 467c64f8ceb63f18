#pragma once

// A table of models, each scored on the same tests after its one-step fit and after training on
// rollouts.

#include <functional>
#include <modcomb/modcomb.hpp>
#include <string>
#include <utility>
#include <vector>

#include "example.hpp"
#include "plots.hpp"

namespace example {

class Comparison {
 public:
  using Tests = std::vector<std::pair<std::string, modcomb::Trajectory>>;

  /// Only the first state is scored. `options.given` also holds for the tests.
  Comparison(Context& context, Tests tests, modcomb::RefineOptions options, std::string unit)
      : context_(&context),
        tests_(std::move(tests)),
        options_(std::move(options)),
        unit_(std::move(unit)) {
    for (const char* stage : {"One step: ", "On rollouts: "}) {
      for (const auto& [name, recording] : tests_) {
        rows_[0].push_back(stage + name);
      }
    }
  }

  /// Every model gets the same fit and the same refinement, so that only the models differ. The
  /// results are named NAME_one_step_rmse_TEST and NAME_rmse_TEST.
  template <class Model>
  void add(const std::string& name, const std::string& label, Model model,
           const std::vector<modcomb::Trajectory>& training) {
    const std::string prefix = name.empty() ? "" : name + "_";
    rows_.push_back({label});
    model.fit(training);
    score(prefix + "one_step_",
          [&](const auto& test) { return model.free_run(test, options_.given); });
    modcomb::refine(model, training, {}, options_);
    score(prefix, [&](const auto& test) { return model.free_run(test, options_.given); });
    equations_ = model.equation({.digits = 4});
  }

  /// The same through `fit` and `predict` alone, with the results black_box_rmse_TEST.
  template <class Model>
  void add_black_box(Model model, const std::vector<modcomb::Trajectory>& training) {
    const auto predict = [&](const auto& test) { return model.free_run(test, options_.given); };
    rows_.push_back({"Combination, neither learner opened"});
    model.fit(training);
    score("black_box_one_step_", predict);
    modcomb::RefineOptions closed = options_;
    closed.opens_learners = false;
    const modcomb::RefineSummary summary = modcomb::fit_rollouts(model, training, {}, closed);
    context_->record("black_box_fits", static_cast<double>(summary.fits));
    context_->say("With neither learner opened:\n" + summary.report());
    score("black_box_", predict);
  }

  /// Prints the table and what to conclude from it, and shows the last model.
  void finish(const std::string& conclusion) {
    context_->table("RMSE of a free run, in " + unit_, rows_);
    context_->say(conclusion + "\n");
    context_->say(equations_);
    for (std::size_t i = 0; i < tests_.size(); ++i) {
      const Eigen::VectorXd run = runs_[i].states.col(0);
      const Eigen::VectorXd truth =
          tests_[i].second.states.col(0).segment(*options_.given, run.size());
      const Eigen::VectorXd row = counting(run.size(), static_cast<double>(*options_.given));
      context_->page.figure(
          modcomb::Chart{"The refined combination: " + tests_[i].first,
                         "row",
                         unit_,
                         {{"measured", row, truth}, {"free run", row, run, {}, true}}});
      context_->page.figure(
          modcomb::Chart{"Its error", "row", unit_, {{"free run - measured", row, run - truth}}});
    }
  }

 private:
  void score(const std::string& prefix,
             const std::function<modcomb::Rollout(const modcomb::Trajectory&)>& predict) {
    runs_.clear();
    for (const auto& [name, test] : tests_) {
      modcomb::Rollout& run = runs_.emplace_back(predict(test));
      run.states = run.states.leftCols(1).eval();
      const double error =
          modcomb::rmse(run, test.states.col(0).tail(test.states.rows() - *options_.given));
      rows_.back().push_back(format_error(context_->record(prefix + "rmse_" += name, error)));
    }
  }

  Context* context_;
  Tests tests_;
  modcomb::RefineOptions options_;
  std::string unit_;
  std::vector<Row> rows_{{"Model"}};
  std::vector<modcomb::Rollout> runs_;
  std::string equations_;
};

}  // namespace example
