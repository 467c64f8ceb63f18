#pragma once

// Chooses among the candidates, on the training data alone.

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "candidates.hpp"

namespace fit_csv {

struct Scored {
  Choice choice;
  double error = 0;
};

/// Cross-validates the linear models, then a few nonlinear ones, and then changes one setting of
/// the best at a time.
class Search {
 public:
  /// No model starts from more than `most_given` states.
  Search(const Candidates& candidates, const std::vector<Trajectory>& training, Index most_given)
      : candidates_(&candidates),
        data_(candidates.rows() > most_rows
                  ? hold_out(training, 0, most_rows / static_cast<double>(candidates.rows()))
                        .validation
                  : training) {
    Index longest = 0;
    for (const Trajectory& recording : training) {
      longest = std::max(longest, recording.states.rows());
    }
    // The short runs keep chaos, or one unlucky slip, from deciding alone.
    options_ = {
        .folds = candidates.rows() > 20'000 ? 2 : 4,
        .given = std::clamp<Index>(std::min({most_given, longest / 4, candidates.rows() / 30}), 1,
                                   Choice::lag_counts.back()),
        .horizons = {0, 25}};
    vary({}, Choice::lags);
    vary(best(), Choice::feedthrough);
    vary(best(), Choice::lags);
    const Choice linear = best();
    for (const int lags : {0, 1, linear.at[Choice::lags]}) {
      for (const int shape : {1, 2, Choice::fourier, Choice::network}) {
        const Choice start = linear.with(Choice::lags, lags)
                                 .with(Choice::shape, shape)
                                 .with(Choice::memory, shape == Choice::network ? 4 : 1)
                                 .with(Choice::ridge, shape >= Choice::fourier ? 2 : 0);
        vary(start, Choice::sees_inputs);
      }
    }
    for (int round = 0; round < 2; ++round) {
      for (const Choice::Axis axis : {Choice::memory, Choice::shape, Choice::lags, Choice::ridge,
                                      Choice::sees_inputs, Choice::feedthrough}) {
        const std::vector<Scored> nonlinear = ranked(false);
        if (!nonlinear.empty()) {
          vary(nonlinear.front().choice, axis);
        }
      }
    }
  }

  [[nodiscard]] Index given() const { return *options_.given; }
  [[nodiscard]] std::size_t tried() const { return scored_.size(); }

  /// The best first. More features must earn their place, the more so the fewer the data.
  [[nodiscard]] std::vector<Scored> ranked(bool linear) const {
    std::vector<Scored> some = scored_;
    std::erase_if(some, [&](const Scored& one) { return one.choice.is_linear() != linear; });
    const auto merit = [&](const Scored& one) {
      const double features = candidates_->features(one.choice);
      return (one.error + 1e-9) * std::pow(features, 0.007) *
             (1 + 2 * features / static_cast<double>(candidates_->rows()));
    };
    std::stable_sort(some.begin(), some.end(),
                     [&](const Scored& a, const Scored& b) { return merit(a) < merit(b); });
    return some;
  }

 private:
  static constexpr Index most_rows = 100'000;

  [[nodiscard]] Choice best() const { return ranked(true).front().choice; }

  [[nodiscard]] bool is_allowed(const Choice& choice) const {
    const double most_features = std::min(250.0, static_cast<double>(candidates_->rows()) / 8);
    const bool needs_inputs = choice.at[Choice::feedthrough] + choice.at[Choice::sees_inputs] > 0;
    return choice == Choice{} ||
           (choice.delays() <= given() && (candidates_->has_inputs() || !needs_inputs) &&
            candidates_->features(choice) <= most_features);
  }

  void vary(const Choice from, Choice::Axis axis) {
    for (int position = axis == Choice::shape ? 1 : 0; position < Choice::sizes[axis]; ++position) {
      const Choice choice = from.with(axis, position);
      if (is_allowed(choice) &&
          std::none_of(scored_.begin(), scored_.end(),
                       [&](const Scored& one) { return one.choice == choice; })) {
        scored_.push_back({choice, cross_validate(candidates_->make(choice), data_, options_)});
      }
    }
  }

  const Candidates* candidates_;
  std::vector<Trajectory> data_;
  SelectionOptions options_;
  std::vector<Scored> scored_;
};

}  // namespace fit_csv
