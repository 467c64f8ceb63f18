#pragma once

// The best regressions on past values, trained and judged just as the state-space models are.

#include <algorithm>
#include <modcomb/identify/detail/budget.hpp>
#include <modcomb/identify/detail/lagged_search.hpp>
#include <modcomb/identify/detail/scoring.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail {

struct LaggedEntry {
  LaggedChoice choice;
  bool is_refined = false;
  Trials trials = {};
};

class LaggedFinalists {
 public:
  /// It spends at most this share of the budget.
  LaggedFinalists(const Experiment& experiment, bool allows_feedthrough, double share,
                  Budget& budget)
      : experiment_(&experiment), candidates_(experiment.survey, allows_feedthrough) {
    if (!candidates_.suit_the_data()) {
      return;
    }
    const double allowance = share * budget.total();
    const double end = budget.spent + allowance;
    const LaggedSearch search(
        candidates_, {experiment.given, Experiment::search_rows, std::min(allowance / 2, 3.0),
                      experiment.unstable_horizon.value_or(0)});
    budget.spent += search.work();
    std::vector<ScoredChoice> chosen = search.ranked(false);
    chosen.resize(std::min<std::size_t>(chosen.size(), 4));
    chosen.insert(chosen.begin(), search.ranked(true).front());
    for (const bool is_refined : {false, true}) {
      for (const auto& [choice, error] : chosen) {
        const double work =
            work_of({choice, is_refined}, std::min(experiment.rows, Experiment::search_rows)) *
            static_cast<double>(experiment.folds.size());
        if (!budget.is_stopped() && std::isfinite(error) &&
            (!is_refined || budget.spent + work < end)) {
          budget.spent += work;
          add({choice, is_refined}, budget);
        }
      }
    }
    std::ranges::stable_sort(entries, nan_last,
                             [](const LaggedEntry& entry) { return mean_score(entry.trials); });
  }

  /// The entry's model, trained on all the data, unless that has made it unstable.
  [[nodiscard]] std::optional<Member> finished(const LaggedEntry& entry) const {
    const Index most_rows = entry.is_refined ? 4 * Experiment::search_rows : Experiment::most_rows;
    return trained(entry, sample_of(experiment_->survey.recordings, most_rows, 4));
  }

  std::vector<LaggedEntry> entries;  ///< the best first

 private:
  static constexpr int refining_steps = 8;

  [[nodiscard]] double work_of(const LaggedEntry& entry, Index rows) const {
    const auto outputs = static_cast<double>(experiment_->outputs());
    const double weights = candidates_.features(entry.choice) * (entry.is_refined ? outputs : 1);
    const double passes = entry.is_refined ? 2 * refining_steps * outputs : 1;
    return 1e-9 * passes *
           (static_cast<double>(rows) * (200 + weights * (10 + 0.1 * weights)) +
            std::pow(weights, 3));
  }

  /// Far from its data such a model is G plus a constant, so G must be as stable as the plant.
  [[nodiscard]] bool stays_bounded(const LaggedModel& model) const {
    const Index outputs = experiment_->outputs();
    const Index size = outputs * model.layout().delays;
    Eigen::MatrixXd companion = Eigen::MatrixXd::Zero(size, size);
    set_block(companion, 0, 0, model.learner().g().coefficients().middleRows(1, size));
    companion.diagonal(std::min(outputs, size)).setOnes();
    return experiment_->unstable_horizon ||
           spectral_radius(companion) <= 1 + 0.1 / static_cast<double>(experiment_->rows);
  }

  [[nodiscard]] std::optional<Member> trained(const LaggedEntry& entry,
                                              const std::vector<Trajectory>& training) const {
    LaggedModel model = candidates_.make(entry.choice);
    if (longest_rows(training) <= model.layout().history() + 1) {
      return {};
    }
    model.fit(training);
    if (entry.is_refined && model.is_fitted()) {
      const Index longest = experiment_->segment_rows(1024);
      refine(model, training, {},
             {.horizons = {std::min<Index>(32, longest), longest},
              .max_iterations = refining_steps,
              .tolerance = 1e-3,
              .validation_horizon = longest});
    }
    if (!model.is_fitted() || !stays_bounded(model)) {
      return {};
    }
    return Member{model, entry.choice.describe() + (entry.is_refined ? ", refined" : "")};
  }

  void add(LaggedEntry entry, Budget& budget) {
    const Experiment& experiment = *experiment_;
    run_tasks(std::ssize(experiment.folds), [&](Index fold) -> InTurn {
      const std::optional<Member> member =
          trained(entry, sample_of(experiment.folds[fold].training, Experiment::search_rows, 3));
      double work = 0;
      if (!member) {
        return {};
      }
      return [&, trial = Trial(*member, experiment, fold, work)] { entry.trials.push_back(trial); };
    });
    if (entry.trials.size() == experiment.folds.size()) {
      budget.note_error(held_out_error(entry.trials, experiment));
      entries.push_back(std::move(entry));
    }
    budget.report("regressions on past values");
  }

  const Experiment* experiment_;
  LaggedCandidates candidates_;
};

}  // namespace modcomb::detail
