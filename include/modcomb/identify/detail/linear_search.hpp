#pragma once

// The linear state-space models: one for each order, for as long as a higher order pays.

#include <algorithm>
#include <modcomb/identify/detail/budget.hpp>
#include <modcomb/identify/detail/feedthrough.hpp>
#include <modcomb/identify/detail/scoring.hpp>
#include <modcomb/identify/detail/trained_member.hpp>
#include <vector>

namespace modcomb::detail {

inline std::string linear_label(Index order) {
  return text("linear with a state of order ", order);
}

struct LinearEntry {
  /// A model with more weights must make up for them, the more so the fewer the data.
  [[nodiscard]] double penalty(const Experiment& experiment) const {
    const double states = std::log(static_cast<double>(settings.order));
    return 0.01 * states + (settings.has_feedthrough ? 0.005 : 0) +
           static_cast<double>(settings.order * (1 + experiment.inputs())) /
               static_cast<double>(experiment.measured_rows);
  }

  [[nodiscard]] double merit(const Experiment& experiment) const {
    return mean_score(trials) + penalty(experiment) + doubt;
  }

  TrainerSettings settings;
  Index segment_rows = 0;
  LinearStart whole = {};  ///< trained on all folds' data
  bool has_offsets = false;
  std::vector<LinearStart> starts = {};  ///< for each fold
  Trials trials = {};
  double doubt = 0;  ///< what a variant must gain on the plain model of its order, to be believed
};

class LinearSearch {
 public:
  LinearSearch(const Experiment& experiment, Budget& budget)
      : experiment_(&experiment), budget_(&budget) {
    const Index most = std::clamp<Index>(
        std::min(experiment.measured_rows / 15, longest_rows(experiment.sample) / 2), 1, 20);
    const SubspaceSearch search(experiment.sample, most);
    TrainerSettings settings{.weighting = {.limits = experiment.signals.standardised_limits()},
                             .has_feedthrough = false,
                             .most_radius = experiment.unstable_horizon ? infinity : 1};
    const Index length = experiment.segment_rows(1024);
    // Nonlinear models may need states that do little for a linear one.
    const Index least =
        experiment.outputs() + std::clamp<Index>(experiment.measured_rows / 300, 3, 7);
    int in_vain = 0;
    for (const Index order : {1, 2, 3, 4, 6, 8, 10, 12, 16, 20}) {
      if (order > 1 && (order > most || !budget.allows(order <= 2 ? 1 : 0.25) ||
                        (in_vain >= 2 && order > least))) {
        break;
      }
      settings.order = order;
      const double before = entries.empty() ? infinity : best().merit(experiment);
      const LinearStart whole = search.best(
          settings, length, 25, entries.empty() ? nullptr : &entries.back().whole, budget.spent);
      entries.push_back(trained({settings, length, whole}));
      in_vain = best().merit(experiment) < before - 0.02 ? 0 : in_vain + 1;
    }
    orders = entries.size();
    add_variants(search);
  }

  [[nodiscard]] const LinearEntry& best() const {
    return *std::ranges::min_element(
        entries, {}, [&](const LinearEntry& entry) { return entry.merit(*experiment_); });
  }

  [[nodiscard]] const LinearEntry& best_of_order(Index order) const {
    return *std::ranges::min_element(entries, {}, [&](const LinearEntry& entry) {
      return entry.settings.order == order ? entry.merit(*experiment_) : infinity;
    });
  }

  /// The entry's model, trained on all the data.
  [[nodiscard]] Member finished(const LinearEntry& entry) const {
    RolloutTrainer trainer(entry.whole.weights, entry.settings);
    trainer.cut(experiment_->scaled, entry.segment_rows);
    trainer.train(40, 0.03 * budget_->total());
    return member_of(trainer, *experiment_, linear_label(entry.settings.order), entry.has_offsets);
  }

  /// The first `orders` are the plain models, by rising order.
  std::vector<LinearEntry> entries;
  std::size_t orders = 0;
  /// The models that were trained for a closed loop, if it is one and its errors drift.
  std::vector<LinearEntry> whitened_entries;
  /// One that suits the errors of these models, if those drift.
  Prefilter prefilter;
  /// Whether the data show direct feedthrough. Unless they do, no model of any family has it.
  bool has_feedthrough = false;

 private:
  /// Trains the entry's model on for each fold. A linear model forgets where it started.
  LinearEntry trained(LinearEntry entry) {
    const Experiment& experiment = *experiment_;
    run_tasks(std::ssize(experiment.folds), [&](Index fold) -> InTurn {
      RolloutTrainer trainer(entry.whole.weights, entry.settings);
      trainer.cut(experiment.folds[fold].sample, entry.segment_rows);
      trainer.train(20);
      double work = trainer.work();
      Trial trial(
          member_of(trainer, experiment, linear_label(entry.settings.order), entry.has_offsets),
          experiment, fold, work);
      return [&, work, trial = std::move(trial), start = whitened(trainer)] {
        budget_->spent += work;
        entry.trials.push_back(trial);
        entry.starts.push_back(start);
      };
    });
    budget_->note_error(held_out_error(entry.trials, experiment));
    budget_->report("linear models");
    return entry;
  }

  static Prefilter whitening(const LinearEntry& entry, bool has_second) {
    std::vector<const Eigen::MatrixXd*> runs;
    for (const Trial& trial : entry.trials) {
      runs.push_back(trial.errors.data());
    }
    return Prefilter::whitening(runs, has_second);
  }

  /// In closed loop only white errors leave the model unbiased, so the model and the filter are
  /// fitted in turns. The first filter takes differences, which removes any drift.
  void add_whitened(LinearEntry entry) {
    entry.settings.weighting.prefilter = {.r = 0.999};
    for (int turn = 0; turn < 2; ++turn) {
      const LinearEntry last = trained(entry);
      entry.whole = last.starts[0];
      entry.settings.weighting.prefilter = whitening(last, true);
    }
    entry.has_offsets = true;
    whitened_entries.push_back(trained(std::move(entry)));
  }

  /// A smooth input has no jumps at which to look for feedthrough. It then shows in the free runs:
  /// the best model has it, and is significantly better than the plain model of its order.
  void decide_feedthrough_by_runs() {
    // The tenth allows for errors that are not independent.
    const double margin =
        0.1 + feedthrough_significance / (2 * static_cast<double>(experiment_->measured_rows));
    for (std::size_t i = orders; i < entries.size(); ++i) {
      const auto plain = std::ranges::find(entries, entries[i].settings.order,
                                           [](const auto& one) { return one.settings.order; });
      const double gain = mean_score(plain->trials) - mean_score(entries[i].trials);
      entries[i].doubt = gain > margin ? 0 : infinity;
    }
    has_feedthrough = best().settings.has_feedthrough;
    std::erase_if(entries, [&](const LinearEntry& entry) {
      return entry.settings.has_feedthrough && (!has_feedthrough || entry.doubt > 0);
    });
  }

  /// A strong direct path was noise to the plain models, and hid what the higher orders can do.
  void add_direct_orders(const SubspaceSearch& search, Index above) {
    LinearEntry entry = best();
    for (std::size_t i = 0; i < orders && budget_->allows(0.3); ++i) {
      if (entries[i].settings.order > above) {
        LinearEntry larger{entry.settings, entry.segment_rows};
        larger.settings.order = entries[i].settings.order;
        larger.whole =
            search.best(larger.settings, larger.segment_rows, 25, &entry.whole, budget_->spent);
        larger.doubt = entry.doubt;
        entry = entries.emplace_back(trained(std::move(larger)));
      }
    }
  }

  /// The best order and those below it, with a direct path from u to y, and with filtered errors.
  void add_variants(const SubspaceSearch& search) {
    const LinearEntry plain = best();
    const auto add_each = [&](const auto& change, double share_for_low_orders = 0.35) {
      for (std::size_t i = orders; i-- > 0;) {
        const Index order = entries[i].settings.order;
        if (order <= plain.settings.order && (order <= 2 || 2 * order > plain.settings.order) &&
            budget_->allows(order <= 2 ? share_for_low_orders : 0.35)) {
          LinearEntry variant{best().settings, best().segment_rows, entries[i].whole};
          variant.settings.order = order;
          change(variant);
          variant = trained(std::move(variant));
          variant.doubt = standard_error(variant.trials, entries[i].trials);
          entries.push_back(std::move(variant));
        }
      }
    };
    const auto with_feedthrough = [](LinearEntry& variant) {
      variant.settings.has_feedthrough = true;
    };
    has_feedthrough = outputs_jump_with_inputs(experiment_->sample);
    if (has_feedthrough) {
      add_each(with_feedthrough);
    } else if (experiment_->inputs() > 0) {
      add_each(with_feedthrough, 1);  // a high order can imitate it, so the low ones must be tried
      decide_feedthrough_by_runs();
    }
    if (best().merit(*experiment_) < plain.merit(*experiment_) - 0.1) {
      add_direct_orders(search, plain.settings.order);
    }
    if (const Prefilter simple = whitening(plain, false); simple.r > 0.5) {
      prefilter = simple;
      add_each([&](LinearEntry& variant) { variant.settings.weighting.prefilter = simple; });
    }
    if (experiment_->has_long_segments()) {
      add_each(
          [&](LinearEntry& variant) { variant.segment_rows = experiment_->segment_rows(16'384); });
    }
    if (experiment_->is_closed_loop && prefilter.is_on()) {
      for (std::size_t i = 0; i < std::min<std::size_t>(orders, 4) && budget_->allows(0.4); ++i) {
        add_whitened({entries[i].settings, entries[i].segment_rows, entries[i].whole});
      }
    }
  }

  const Experiment* experiment_;
  Budget* budget_;
};

}  // namespace modcomb::detail
