#pragma once

// The race of the nonlinear state-space models. Many settings get a short training. The best models
// then train on, and half of them drop out after each round (successive halving; Jamieson and
// Talwalkar, 2016). One that has stalled goes on with more units, more states or other settings.

#include <algorithm>
#include <array>
#include <modcomb/identify/detail/entrant.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <vector>

namespace modcomb::detail {

class NetworkRace {
 public:
  /// The references must outlive it.
  NetworkRace(const Experiment& experiment, const LinearRace& linear, std::uint64_t seed,
              Budget& budget)
      : experiment_(&experiment),
        linear_(&linear),
        budget_(&budget),
        chooser_(experiment, linear, seed),
        fields_(experiment.folds.size()) {}

  /// Tries settings until this share of the budget is spent, or for one batch at least. Only a
  /// later call may be guided by the settings that have done best.
  void explore(double until, bool is_guided) {
    const Index folds = std::ssize(fields_);
    do {
      std::vector<NetworkChoice> choices(experiment_->is_short() && budget_->total() > 10 ? 4 : 2);
      for (NetworkChoice& choice : choices) {
        choice = is_guided ? chooser_.near_the_best() : chooser_.drawn();
      }
      const std::uint64_t seed = chooser_.seed();
      std::vector<Runner> batch;
      run_tasks(std::ssize(choices) * folds, [&](Index task) -> InTurn {
        double work = 0;
        Runner runner = started({*experiment_, *linear_, static_cast<std::size_t>(task % folds),
                                 choices[task / folds], seed + task},
                                work);
        return [&, work, runner = std::move(runner)] {
          budget_->spent += work;
          batch.push_back(runner);
        };
      });
      enter(batch);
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
    for (const Field& field : fields_) {
      for (std::size_t i = 0; i < std::min(seats(), field.size()); ++i) {
        all.push_back(&field[i].trial);
      }
    }
    return all;
  }

  /// The leaders, trained on all the data, less any that are then far behind.
  std::vector<Member> finished() {
    std::vector<Runner*> runners = best_of_each_fold(seats());
    std::ranges::stable_sort(runners, nan_last, [&](const Runner* runner) {
      return runner->merit - linear_->best().trials[runner->trial.fold].score;
    });
    const double share =
        std::max(budget_->left(), 0.03 * budget_->total()) / static_cast<double>(runners.size());
    std::vector<Scored> all;
    run_tasks(std::ssize(runners), [&](Index i) -> InTurn {
      return [&all, one = trained_on_all(*runners[i], share)] { all.push_back(one); };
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
  struct Runner {
    Entrant best;  ///< as it was when it did best on its held-out stretch
    Entrant latest;
    Trial trial;               ///< of `best`
    double merit;              ///< its own score, and what its settings did on the other folds
    bool has_stalled = false;  ///< whether its last training gained little
  };

  struct Scored {
    Member member;
    double score;  ///< the mean over the runs of all folds
  };

  /// The runners of one fold, the best first.
  using Field = std::vector<Runner>;

  /// How many models of each fold join the committee. Those of long recordings vary less.
  [[nodiscard]] std::size_t seats() const {
    if (experiment_->rows > 40'000) {
      return 1;
    }
    // Four folds that each go on changing their models would spread the time too thinly.
    const bool is_crowded = experiment_->is_short() && experiment_->can_judge_changes();
    return budget_->total() > 10 && !is_crowded ? 3 : 2;
  }

  [[nodiscard]] Runner started(Entrant entrant, double& work) const {
    const std::vector<Trajectory>& sample = experiment_->folds[entrant.fold()].sample;
    RolloutTrainer& trainer = entrant.trainer();
    const int steps = experiment_->is_short() ? 60 : 35;
    const double most_work = budget_->total() / 100;
    if (entrant.choice().at[NetworkChoice::starts_short] == 1) {
      trainer.cut(sample, experiment_->segment_rows(32));
      trainer.train(steps / 4, most_work / 4);
    }
    entrant.take(sample);
    trainer.train(steps, most_work);
    work += trainer.work();
    return {entrant, entrant, Trial(entrant.member(), *experiment_, entrant.fold(), work),
            infinity};
  }

  /// The mean score against the linear model's. One failure cannot undo all gains.
  [[nodiscard]] double loss_of(const Trials& trials) const {
    double sum = 0;
    for (const Trial& trial : trials) {
      sum += std::min(trial.score - linear_->best().trials[trial.fold].score, 1.0);
    }
    return sum / static_cast<double>(trials.size());
  }

  /// `batch` holds each setting's runners, fold by fold.
  void enter(std::vector<Runner>& batch) {
    const std::size_t folds = fields_.size();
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
        fields_[fold].emplace_back(std::move(batch[first + fold])).merit =
            trials[fold].score + loss + caution;
      }
    }
    best_of_each_fold(4 * seats());
  }

  /// Ranks each field, and drops the others.
  std::vector<Runner*> best_of_each_fold(std::size_t count) {
    std::vector<Runner*> runners;
    for (Field& field : fields_) {
      std::ranges::stable_sort(field, nan_last, &Runner::merit);
      field.erase(field.begin() + static_cast<Index>(std::min(count, field.size())), field.end());
      for (Runner& runner : field) {
        runners.push_back(&runner);
      }
    }
    return runners;
  }

  /// Trains so many of each fold on these data, in slices after which the observer is heard.
  void train_on(std::size_t count, double until, std::vector<Trajectory> Fold::*data) {
    const bool renews = experiment_->can_judge_changes();
    const double most_work = renews ? std::min(3.0, budget_->total() / 20) : 3;
    for (int slice = 0; budget_->allows(until) && slice < (renews ? 1000 : 2); ++slice) {
      const std::vector<Runner*> runners = best_of_each_fold(count);
      const double work = std::min(most_work, until * budget_->total() - budget_->spent) /
                          static_cast<double>(runners.size());
      for (Runner* const runner : runners) {
        if (renews && (runner->has_stalled || runner->latest.trainer().has_converged())) {
          const NetworkChoice choice = chooser_.renewed(runner->best.choice());
          runner->latest = runner->best.changed(choice, chooser_.seed());
        }
      }
      run_tasks(std::ssize(runners), [&](Index i) -> InTurn {
        return [this, spent = advance(*runners[i], experiment_->folds[runners[i]->trial.fold].*data,
                                      work)] { budget_->spent += spent; };
      });
      best_of_each_fold(count);
      Trials best;
      for (const Field& field : fields_) {
        best.push_back(field[0].trial);
      }
      budget_->note_error(held_out_error(best, *experiment_));
      budget_->report("the best models");
    }
  }

  /// Returns the work that it has spent.
  double advance(Runner& runner, const std::vector<Trajectory>& data, double work) const {
    RolloutTrainer& trainer = runner.latest.trainer();
    const double before = trainer.work();
    if (trainer.offered_rows() != total_rows(data)) {
      runner.latest.take(data);
    }
    if (trainer.has_converged()) {
      return trainer.work() - before;
    }
    const double variance = trainer.variance();
    trainer.train(60, work);
    runner.has_stalled = trainer.variance() > 0.97 * variance;
    double spent = trainer.work() - before;
    Trial trial(runner.latest.member(), *experiment_, runner.trial.fold, spent);
    if (trial.score < runner.trial.score) {
      runner.merit += 2 * (trial.score - runner.trial.score);
      runner.trial = std::move(trial);
      runner.best = runner.latest;
    }
    return spent;
  }

  /// It ends on long segments, as only those show a slow drift. It returns the best of its stages.
  [[nodiscard]] Scored trained_on_all(const Runner& runner, double work) const {
    const int stages = experiment_->has_long_segments() ? 2 : 1;
    Entrant entrant = runner.best;
    Scored best = scored(runner.trial.member);
    for (int stage = 0; stage < stages && !budget_->is_stopped(); ++stage) {
      entrant.take(experiment_->scaled, stage > 0);
      entrant.trainer().train(experiment_->can_judge_changes() ? 1000 : 50, work / stages);
      if (Scored next = scored(entrant.member()); next.score <= best.score) {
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
  const LinearRace* linear_;
  Budget* budget_;
  NetworkChooser chooser_;
  std::vector<Field> fields_;
};

}  // namespace modcomb::detail
