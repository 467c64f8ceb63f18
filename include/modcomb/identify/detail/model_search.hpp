#pragma once

// The course of `identify`: it searches three families, from the simplest up, and trains the
// winners on all the data.

#include <algorithm>
#include <functional>
#include <modcomb/identify/detail/candidate_ensemble.hpp>
#include <modcomb/identify/detail/lagged_finalists.hpp>
#include <modcomb/identify/detail/network_search.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A committee, and its errors on the held-out stretches.
struct Finalist {
  Committee committee;
  Eigen::VectorXd errors;
};

class ModelSearch {
 public:
  /// All three must outlive it.
  ModelSearch(const Experiment& experiment, const IdentifyOptions& options, Budget& budget)
      : experiment_(&experiment),
        linear_(experiment, budget),
        lagged_(experiment, linear_.has_feedthrough, budget.is_stopped() ? 0 : 0.15, budget),
        networks_(experiment, linear_, options.seed, budget) {
    drop_wild_regressions();
    // With nothing left to explain, the search ends early.
    if (budget.is_stopped() || held_out_error(linear_.best().trials, experiment) < 1e-6) {
      return;
    }
    const double start = budget.spent / budget.total();
    // The networks explore for a quarter of the time at least, however long the others took.
    const double end = std::max(experiment.can_judge_changes() ? 0.4 : 0.75, start + 0.25);
    networks_.explore(start + 0.4 * (end - start), false);
    has_networks_ = true;
    // So it does if a first field shows no promise. On long data that field is still far from
    // trained.
    if ((seems_nonlinear() || !experiment.is_short()) && !budget.is_stopped()) {
      networks_.explore(end, true);
      networks_.train_leaders(0.85);
    }
  }

  /// The chosen model, and the best linear one.
  std::pair<Finalist, Finalist> finish() {
    const Candidate linear = best_linear();
    const std::optional<Candidate> unbiased = as_white_as(linear);
    // Where a model can read the disturbance from the input, a small gain means nothing.
    if (std::optional<Finalist> best = better_than(ensemble_of({linear}), unbiased ? 0.3 : 0)) {
      return {std::move(*best), alone(linear)};
    }
    const Finalist only = alone(unbiased.value_or(linear));
    return {only, only};
  }

 private:
  /// A linear state-space model or a regression.
  struct Candidate {
    const Trials* trials;
    double merit;
    std::function<std::optional<Member>()> finished;  ///< trains it on all the data
  };

  /// A smooth input leaves a regression free to have a huge gain at high frequencies. No held-out
  /// run shows that, but the first step would. So one that has it must fit far better to stay.
  void drop_wild_regressions() {
    const Trials& tame = linear_.best().trials;
    const double most_gain = 10 * noise_gain(tame[0].member, *experiment_) + 1;
    std::erase_if(lagged_.entries, [&](const LaggedEntry& entry) {
      return mean_score(entry.trials) > mean_score(tame) - 0.7 &&
             noise_gain(entry.trials[0].member, *experiment_) > most_gain;
    });
  }

  [[nodiscard]] Candidate candidate(const LinearEntry& entry) const {
    return {&entry.trials, entry.merit(*experiment_),
            [this, &entry] { return linear_.finished(entry); }};
  }

  [[nodiscard]] Candidate candidate(const LaggedEntry& entry) const {
    return {&entry.trials, mean_score(entry.trials) + 0.03,
            [this, &entry] { return lagged_.finished(entry); }};
  }

  [[nodiscard]] CandidateEnsemble ensemble_of(const std::vector<Candidate>& candidates) const {
    CandidateEnsemble ensemble(*experiment_);
    for (const Candidate& one : candidates) {
      ensemble.add(*one.trials);
    }
    return ensemble;
  }

  /// One with a state space, unless a regression is really better.
  [[nodiscard]] Candidate best_linear() const {
    Candidate state_space = candidate(linear_.best());
    for (const LaggedEntry& entry : lagged_.entries) {
      if (entry.choice.is_linear() &&
          ensemble_of({candidate(entry)}).beats(ensemble_of({state_space}), 0.03)) {
        return candidate(entry);
      }
    }
    return state_space;
  }

  /// Whether the first networks gain on the best linear model, or a regression is clearly better
  /// than it. The networks may be as few as two, and fail by bad luck.
  bool seems_nonlinear() {
    const CandidateEnsemble linear = ensemble_of({best_linear()});
    return network_ensemble().gain_over(linear) > 0.015 ||
           (!lagged_.entries.empty() &&
            ensemble_of({candidate(lagged_.entries[0])}).beats(linear, 0.1));
  }

  /// In closed loop a wrong model can win a free run, by reading the disturbance from the input. It
  /// cannot win on the whitened errors (Forssell and Ljung, Automatica, 1999). So this is the best
  /// model that was trained on those, if it is as good on them as `winner`.
  [[nodiscard]] std::optional<Candidate> as_white_as(const Candidate& winner) const {
    const auto& entries = linear_.whitened_entries;
    const auto whitest = std::ranges::min_element(entries, {}, [&](const LinearEntry& entry) {
      return whitened_score(entry.trials, *experiment_) + entry.penalty(*experiment_);
    });
    if (whitest == entries.end() || whitened_score(whitest->trials, *experiment_) >
                                        whitened_score(*winner.trials, *experiment_) + 0.02) {
      return {};
    }
    return candidate(*whitest);
  }

  /// The best few that the held-out stretches can hardly tell apart. They err in different ways.
  [[nodiscard]] std::vector<Candidate> near_ties() const {
    std::vector<Candidate> all;
    all.reserve(linear_.entries.size() + lagged_.entries.size());
    for (const LinearEntry& entry : linear_.entries) {
      all.push_back(candidate(entry));
    }
    for (const LaggedEntry& entry : lagged_.entries) {
      all.push_back(candidate(entry));
    }
    std::ranges::stable_sort(all, nan_last, &Candidate::merit);
    all.resize(std::min<std::size_t>(all.size(), experiment_->is_short() ? 7 : 3));
    std::erase_if(all,
                  [least = all[0].merit](const Candidate& one) { return one.merit > least + 0.2; });
    return all;
  }

  /// A committee of the near ties, of the networks or of both, if that really beats `linear`.
  std::optional<Finalist> better_than(const CandidateEnsemble& linear, double doubt) {
    const std::vector<Candidate> ties = near_ties();
    // The best of many wins a little by luck, the more so the fewer independent errors there are.
    const auto rows = static_cast<double>(experiment_->measured_rows);
    const double luck = (16 + 1 / (1 - linear_.prefilter.r)) / rows;
    bool takes_ties = ensemble_of(ties).beats(linear, doubt + 0.005 + 4 / rows);
    bool takes_networks = has_networks_ && network_ensemble().beats(linear, doubt + 0.01 + luck);
    if (takes_networks) {
      const double lead = network_ensemble().gain_over(ensemble_of(ties));
      takes_networks = lead > 0;
      takes_ties = lead < 0.3;
    }
    CandidateEnsemble chosen =
        takes_networks ? network_ensemble() : CandidateEnsemble(*experiment_);
    std::vector<Member> members = takes_networks ? networks_.finished() : std::vector<Member>{};
    for (std::size_t i = 0; takes_ties && i < ties.size(); ++i) {
      if (const std::optional<Member> member = ties[i].finished()) {
        members.push_back(*member);
        chosen.add(*ties[i].trials);
      }
    }
    return members.empty() ? std::nullopt : std::optional(finalist(std::move(members), chosen));
  }

  /// A regression may turn unstable on all the data, and a state-space model then stands in.
  [[nodiscard]] Finalist alone(const Candidate& one) const {
    if (const std::optional<Member> member = one.finished()) {
      return finalist({*member}, ensemble_of({one}));
    }
    return finalist({linear_.finished(linear_.best())}, ensemble_of({candidate(linear_.best())}));
  }

  CandidateEnsemble network_ensemble() {
    CandidateEnsemble ensemble(*experiment_);
    for (const Trial* const trial : networks_.leaders()) {
      ensemble.add(*trial);
    }
    return ensemble;
  }

  [[nodiscard]] Finalist finalist(std::vector<Member> members,
                                  const CandidateEnsemble& ensemble) const {
    const Experiment& experiment = *experiment_;
    const LinearStart& linear = linear_.best().starts[0];
    CommitteeParts parts{
        std::move(members),
        experiment.dead_times,
        longest_of(experiment.dead_times) + experiment.given,
        ensemble.band(spectral_radius(transition_of(linear.weights, linear.order()))),
        experiment.survey.ranges,
        experiment.signals.of_outputs.deviations};
    for (const Finding& finding : experiment.survey.findings) {
      parts.warnings.push_back(finding.message);
    }
    parts.training = statistics_of_runs(parts.members[0].description(),
                                        experiment.survey.recordings, experiment.given);
    const Eigen::VectorXd errors = parts.band.errors;
    return {Committee(std::move(parts)), errors};
  }

  const Experiment* experiment_;
  LinearSearch linear_;
  LaggedFinalists lagged_;
  NetworkSearch networks_;
  bool has_networks_ = false;
};

}  // namespace modcomb::detail
