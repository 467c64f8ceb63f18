#pragma once

// The search of the nonlinear state-space models. Many settings get a short training. The best
// models then train on, and half of them drop out after each round (successive halving; Jamieson
// and Talwalkar, 2016). One that has stalled goes on with more units, more states or other
// settings.

#include <algorithm>
#include <array>
#include <modcomb/identify/detail/model_in_training.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <vector>

namespace modcomb::detail {

class NetworkSearch {
 public:
  /// The references must outlive it.
  NetworkSearch(const Experiment& experiment, const LinearSearch& linear, std::uint64_t seed,
                Budget& budget)
      : experiment_(&experiment),
        linear_(&linear),
        budget_(&budget),
        chooser_(experiment, linear, seed),
        rankings_(experiment.folds.size()) {}

  /// Tries settings until this share of the budget is spent, or for one batch at least. Only a
  /// later call may be guided by the settings that have done best.
  void explore(double until, bool is_guided) {
    const Index folds = std::ssize(rankings_);
    do {
      std::vector<NetworkChoice> choices(experiment_->is_short() && budget_->total() > 10 ? 4 : 2);
      for (NetworkChoice& choice : choices) {
        choice = is_guided ? chooser_.near_the_best() : chooser_.drawn();
      }
      const std::uint64_t seed = chooser_.seed();
      std::vector<Candidate> batch;
      run_tasks(std::ssize(choices) * folds, [&](Index task) -> InTurn {
        double work = 0;
        Candidate candidate =
            started({*experiment_, *linear_, static_cast<std::size_t>(task % folds),
                     choices[task / folds], seed + task},
                    work);
        return [&, work, candidate = std::move(candidate)] {
          budget_->spent += work;
          batch.push_back(candidate);
        };
      });
      add_to_rankings(batch);
      budget_->report("state-space models");
    } while (budget_->allows(until));
  }

  /// Trains the leaders on, until this share of the budget is spent.
  void train_leaders(double until) {
    const double start = budget_->spent / budget_->total();
    const auto after = [&](double share) { return start + share * (until - start); };
    train_on(4 * seats(), after(0.2), &Fold::sample);
    train_on(2 * seats(), after(0.5), &Fold::sample);
    // Most steps are as good on a share of the rows, so all are taken only near the end.
    train_on(seats(), after(0.7), &Fold::sample);
    train_on(seats(), until, &Fold::scaled);
  }

  /// The best models of each fold.
  [[nodiscard]] std::vector<const Trial*> leaders() const {
    std::vector<const Trial*> all;
    for (const Ranking& ranking : rankings_) {
      for (std::size_t i = 0; i < std::min(seats(), ranking.size()); ++i) {
        all.push_back(&ranking[i].trial);
      }
    }
    return all;
  }

  /// The leaders, trained on all the data, less any that are then far behind.
  std::vector<Member> finished() {
    std::vector<Candidate*> candidates = best_of_each_fold(seats());
    std::ranges::stable_sort(candidates, nan_last, [&](const Candidate* candidate) {
      return candidate->merit - linear_->best().trials[candidate->trial.fold].score;
    });
    const double share =
        std::max(budget_->left(), 0.03 * budget_->total()) / static_cast<double>(candidates.size());
    std::vector<Scored> all;
    run_tasks(std::ssize(candidates), [&](Index i) -> InTurn {
      return [&all, one = trained_on_all(*candidates[i], share)] { all.push_back(one); };
    });
    // On short recordings the closest fit is often the most overfitted, so all members stay.
    if (experiment_->can_judge_changes()) {
      std::ranges::stable_sort(all, nan_last, &Scored::score);
      while (all.size() > 3 && all.back().score > all[0].score + 0.4) {
        all.pop_back();
      }
    }
    std::vector<Member> members(all.size());
    std::ranges::transform(all, members.begin(), &Scored::member);
    return members;
  }

 private:
  struct Candidate {
    ModelInTraining best;  ///< as it was when it did best on its held-out stretch
    ModelInTraining latest;
    Trial trial;               ///< of `best`
    double merit;              ///< its own score, and what its settings did on the other folds
    bool has_stalled = false;  ///< whether its last training gained little
  };

  struct Scored {
    Member member;
    double score;  ///< the mean over the runs of all folds
  };

  /// The candidates of one fold, the best first.
  using Ranking = std::vector<Candidate>;

  /// How many models of each fold join the committee. Those of long recordings vary less.
  [[nodiscard]] std::size_t seats() const {
    if (experiment_->rows > 40'000) {
      return 1;
    }
    // Four folds that each go on changing their models would spread the time too thinly.
    const bool is_crowded = experiment_->is_short() && experiment_->can_judge_changes();
    return budget_->total() > 10 && !is_crowded ? 3 : 2;
  }

  [[nodiscard]] Candidate started(ModelInTraining model, double& work) const {
    const std::vector<Trajectory>& sample = experiment_->folds[model.fold()].sample;
    RolloutTrainer& trainer = model.trainer();
    const int steps = experiment_->is_short() ? 60 : 35;
    const double most_work = budget_->total() / 100;
    if (model.choice().at[NetworkChoice::starts_short] == 1) {
      trainer.cut(sample, experiment_->segment_rows(32));
      trainer.train(steps / 4, most_work / 4);
    }
    model.take(sample);
    trainer.train(steps, most_work);
    work += trainer.work();
    return {model, model, Trial(model.member(), *experiment_, model.fold(), work), infinity};
  }

  /// The mean score against the linear model's. One failure cannot undo all gains.
  [[nodiscard]] double loss_of(const Trials& trials) const {
    double sum = 0;
    for (const Trial& trial : trials) {
      sum += std::min(trial.score - linear_->best().trials[trial.fold].score, 1.0);
    }
    return sum / static_cast<double>(trials.size());
  }

  /// `batch` holds each setting's candidates, fold by fold.
  void add_to_rankings(std::vector<Candidate>& batch) {
    const std::size_t folds = rankings_.size();
    for (std::size_t first = 0; first < batch.size(); first += folds) {
      Trials trials;
      for (std::size_t fold = 0; fold < folds; ++fold) {
        trials.push_back(batch[first + fold].trial);
      }
      const double loss = loss_of(trials);
      chooser_.note(batch[first].best.choice(), loss);
      budget_->note_error(held_out_error(trials, *experiment_));
      // Units that read the inputs go wrong soonest on a new kind of input, so they must earn it.
      const double caution =
          0.1 * static_cast<double>(batch[first].best.choice().at[NetworkChoice::sees_inputs]);
      for (std::size_t fold = 0; fold < folds; ++fold) {
        rankings_[fold].emplace_back(std::move(batch[first + fold])).merit =
            trials[fold].score + loss + caution;
      }
    }
    best_of_each_fold(4 * seats());
  }

  /// Ranks each ranking, and drops the others.
  std::vector<Candidate*> best_of_each_fold(std::size_t count) {
    std::vector<Candidate*> candidates;
    for (Ranking& ranking : rankings_) {
      std::ranges::stable_sort(ranking, nan_last, &Candidate::merit);
      ranking.erase(ranking.begin() + static_cast<Index>(std::min(count, ranking.size())),
                    ranking.end());
      for (Candidate& candidate : ranking) {
        candidates.push_back(&candidate);
      }
    }
    return candidates;
  }

  /// Trains so many of each fold on these data, in slices after which the observer is heard.
  void train_on(std::size_t count, double until, std::vector<Trajectory> Fold::*data) {
    const bool renews = experiment_->can_judge_changes();
    const double most_work = renews ? std::min(3.0, budget_->total() / 20) : 3;
    for (int slice = 0; budget_->allows(until) && slice < (renews ? 1000 : 2); ++slice) {
      const std::vector<Candidate*> candidates = best_of_each_fold(count);
      const double work = std::min(most_work, until * budget_->total() - budget_->spent) /
                          static_cast<double>(candidates.size());
      for (Candidate* const candidate : candidates) {
        if (renews && (candidate->has_stalled || candidate->latest.trainer().has_converged())) {
          const NetworkChoice choice = chooser_.renewed(candidate->best.choice());
          candidate->latest = candidate->best.changed(choice, chooser_.seed());
        }
      }
      run_tasks(std::ssize(candidates), [&](Index i) -> InTurn {
        return [this, spent = advance(*candidates[i],
                                      experiment_->folds[candidates[i]->trial.fold].*data, work)] {
          budget_->spent += spent;
        };
      });
      best_of_each_fold(count);
      Trials best;
      for (const Ranking& ranking : rankings_) {
        best.push_back(ranking[0].trial);
      }
      budget_->note_error(held_out_error(best, *experiment_));
      budget_->report("the best models");
    }
  }

  /// Returns the work that it has spent.
  double advance(Candidate& candidate, const std::vector<Trajectory>& data, double work) const {
    RolloutTrainer& trainer = candidate.latest.trainer();
    const double before = trainer.work();
    if (trainer.offered_rows() != total_rows(data)) {
      candidate.latest.take(data);
    }
    if (trainer.has_converged()) {
      return trainer.work() - before;
    }
    const double variance = trainer.variance();
    trainer.train(60, work);
    candidate.has_stalled = trainer.variance() > 0.97 * variance;
    double spent = trainer.work() - before;
    Trial trial(candidate.latest.member(), *experiment_, candidate.trial.fold, spent);
    if (trial.score < candidate.trial.score) {
      candidate.merit += 2 * (trial.score - candidate.trial.score);
      candidate.trial = std::move(trial);
      candidate.best = candidate.latest;
    }
    return spent;
  }

  /// It ends on long segments, as only those show a slow drift. It returns the best of its stages.
  [[nodiscard]] Scored trained_on_all(const Candidate& candidate, double work) const {
    const int stages = experiment_->has_long_segments() ? 2 : 1;
    ModelInTraining model = candidate.best;
    Scored best = scored(candidate.trial.member);
    for (int stage = 0; stage < stages && !budget_->is_stopped(); ++stage) {
      model.take(experiment_->scaled, stage > 0);
      model.trainer().train(experiment_->can_judge_changes() ? 1000 : 50, work / stages);
      if (Scored next = scored(model.member()); next.score <= best.score) {
        best = std::move(next);
      }
    }
    return best;
  }

  [[nodiscard]] Scored scored(const Member& member) const {
    Trials trials;
    double unused = 0;
    for (std::size_t fold = 0; fold < experiment_->folds.size(); ++fold) {
      trials.emplace_back(member, *experiment_, fold, unused);
    }
    return {member, mean_score(trials)};
  }

  const Experiment* experiment_;
  const LinearSearch* linear_;
  Budget* budget_;
  NetworkChooser chooser_;
  std::vector<Ranking> rankings_;
};

}  // namespace modcomb::detail
