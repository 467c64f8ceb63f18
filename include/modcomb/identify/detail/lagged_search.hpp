#pragma once

// Chooses among the regressions on past values by cross-validation: first the linear ones, then a
// few nonlinear ones, and then one setting of the best is changed at a time.

#include <algorithm>
#include <cmath>
#include <modcomb/identify/detail/lagged_candidates.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/training/selection.hpp>
#include <vector>

namespace modcomb::detail {

struct ScoredChoice {
  LaggedChoice choice;
  double error = 0;
};

struct LaggedSearchLimits {
  Index most_given = LaggedChoice::lag_counts.back();  ///< states that a model may start from
  Index most_rows = 100'000;
  double most_work = infinity;  ///< in seconds of a usual core
  Index horizon = 0;            ///< of the long runs; 0 is unlimited
};

class LaggedSearch {
 public:
  /// `candidates` must outlive it.
  LaggedSearch(const LaggedCandidates& candidates, const LaggedSearchLimits& limits)
      : candidates_(&candidates),
        limits_(limits),
        data_(sample_of(candidates.stretches(), limits.most_rows, 1)) {
    // The short runs keep chaos, or one unlucky slip, from deciding alone.
    options_ = {.folds = total_rows(data_) > 20'000 ||
                                 (limits.most_work < infinity && total_rows(data_) > 5000)
                             ? 2
                             : 4,
                .given = std::clamp<Index>(
                    std::min({limits.most_given, longest_rows(candidates.stretches()) / 4,
                              candidates.rows() / 30}),
                    1, LaggedChoice::lag_counts.back()),
                .horizons = {limits.horizon, 25}};
    vary({}, LaggedChoice::lags);
    vary(best(), LaggedChoice::feedthrough);
    vary(best(), LaggedChoice::lags);
    const LaggedChoice linear = best();
    for (const int shape : {1, 2, LaggedChoice::fourier, LaggedChoice::network}) {
      for (const int lags : {0, 1, linear.at[LaggedChoice::lags]}) {
        const LaggedChoice start =
            linear.with(LaggedChoice::lags, lags)
                .with(LaggedChoice::shape, shape)
                .with(LaggedChoice::memory, shape == LaggedChoice::network ? 4 : 1)
                .with(LaggedChoice::ridge, shape >= LaggedChoice::fourier ? 2 : 0);
        vary(start, LaggedChoice::sees_inputs);
      }
    }
    for (int round = 0; round < 2; ++round) {
      for (const LaggedChoice::Axis axis :
           {LaggedChoice::memory, LaggedChoice::shape, LaggedChoice::lags, LaggedChoice::ridge,
            LaggedChoice::sees_inputs, LaggedChoice::feedthrough}) {
        if (const std::vector<ScoredChoice> nonlinear = ranked(false); !nonlinear.empty()) {
          vary(nonlinear.front().choice, axis);
        }
      }
    }
  }

  [[nodiscard]] Index given() const { return *options_.given; }
  [[nodiscard]] std::size_t tried() const { return scored_.size(); }
  [[nodiscard]] double work() const { return work_; }

  /// The best first. More features must earn their place, the more so the fewer the data.
  [[nodiscard]] std::vector<ScoredChoice> ranked(bool linear) const {
    std::vector<ScoredChoice> some = scored_;
    std::erase_if(some, [&](const ScoredChoice& one) { return one.choice.is_linear() != linear; });
    std::ranges::stable_sort(some, nan_last, [&](const ScoredChoice& one) {
      const double features = candidates_->features(one.choice);
      return (one.error + 1e-9) * std::pow(features, 0.007) *
             (1 + 2 * features / static_cast<double>(candidates_->rows()));
    });
    return some;
  }

 private:
  [[nodiscard]] LaggedChoice best() const { return ranked(true).front().choice; }

  [[nodiscard]] bool is_allowed(const LaggedChoice& choice) const {
    const double most_features = std::min(250.0, static_cast<double>(candidates_->rows()) / 8);
    const bool suits_inputs =
        (choice.at[LaggedChoice::feedthrough] == 0 || candidates_->allows_feedthrough()) &&
        (choice.at[LaggedChoice::sees_inputs] == 0 || candidates_->has_inputs());
    const bool is_affordable = work_ + work_of(choice) < limits_.most_work &&
                               (!choice.is_network() || candidates_->has_networks());
    return choice == LaggedChoice{} ||
           (choice.delays() <= given() && suits_inputs &&
            candidates_->features(choice) <= most_features && is_affordable);
  }

  [[nodiscard]] double work_of(const LaggedChoice& choice) const {
    const double features = candidates_->features(choice);
    const double of_a_row = 60 + features * ((choice.is_polynomial() ? 3 : 20) + 0.1 * features);
    return 1e-9 * options_.folds *
           (static_cast<double>(total_rows(data_)) * of_a_row + 2e5 + 1.5 * std::pow(features, 3));
  }

  void vary(const LaggedChoice from, LaggedChoice::Axis axis) {
    std::vector<LaggedChoice> batch;
    for (int position = axis == LaggedChoice::shape ? 1 : 0; position < LaggedChoice::sizes[axis];
         ++position) {
      const LaggedChoice choice = from.with(axis, position);
      if (is_allowed(choice) && std::ranges::count(batch, choice) == 0 &&
          std::ranges::count(scored_, choice, &ScoredChoice::choice) == 0) {
        batch.push_back(choice);
        work_ += work_of(choice);
      }
    }
    run_tasks(std::ssize(batch), [&](Index i) -> InTurn {
      return [this, scored = ScoredChoice{
                        batch[i], cross_validate(candidates_->make(batch[i]), data_, options_)}] {
        scored_.push_back(scored);
      };
    });
  }

  const LaggedCandidates* candidates_;
  LaggedSearchLimits limits_;
  std::vector<Trajectory> data_;
  SelectionOptions options_;
  std::vector<ScoredChoice> scored_;
  double work_ = 0;
};

}  // namespace modcomb::detail
