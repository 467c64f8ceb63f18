#pragma once

// Estimates by how many rows each input acts late. A regression proposes a dead time, and linear
// models that are trained with it and without it must then confirm it.

#include <algorithm>
#include <cmath>
#include <modcomb/data/lag_regression.hpp>
#include <modcomb/identify/detail/linear_start.hpp>
#include <modcomb/systems/dead_times.hpp>
#include <vector>

namespace modcomb::detail {

class DeadTimeSearch {
 public:
  /// The standardised recordings must outlive it.
  explicit DeadTimeSearch(const std::vector<Trajectory>& recordings)
      : recordings_(&recordings),
        held_(with_held_outputs(recordings)),
        outputs_(recordings[0].states.cols()),
        lags_(std::max<Index>(2, 8 / outputs_)),
        found_(recordings[0].inputs.cols()) {}

  /// It adds the time taken to `work`.
  Columns run(double& work) {
    // One input's effect can hide another's until its own dead time is known.
    Columns before;
    for (Index pass = 0; found_ != before && pass < std::min<Index>(2, std::ssize(found_));
         ++pass) {
      before = found_;
      for (Index input = 0; input < std::ssize(found_); ++input) {
        if (const Index proposed = found_[input] == 0 ? propose(input) : 0; proposed >= shortest) {
          found_[input] = confirm(input, proposed, work);
        }
      }
    }
    return found_;
  }

 private:
  /// A shorter one is left to the model's states.
  static constexpr Index shortest = 5;
  static constexpr Index longest = 2000;

  /// What explains the outputs without this input.
  [[nodiscard]] std::vector<Lagged> other_terms(Index input) const {
    std::vector<Lagged> terms;
    add_lags(terms, false, outputs_, 1, lags_);
    for (Index other = 0; other < std::ssize(found_); ++other) {
      for (Index lag = 0; other != input && lag < 4; ++lag) {
        terms.push_back({true, other, found_[other] + lag});
      }
    }
    return terms;
  }

  /// The lag at which the input adds most to the other terms, or 0 if it adds little at any.
  [[nodiscard]] Index strongest_lag(Index input) const {
    const Eigen::MatrixXd others = lag_table(held_, other_terms(input), lags_);
    if (others.rows() < 4 * others.cols()) {
      return 0;
    }
    const ColumnSpace space(others, epsilon_of<double>);
    const auto left_of = [&](const std::vector<Lagged>& terms) -> Eigen::MatrixXd {
      const Eigen::MatrixXd values =
          lag_table(held_, terms, lags_).middleCols(1, std::ssize(terms));
      return values - space.project(values);
    };
    std::vector<Lagged> present;
    add_lags(present, false, outputs_, 0, 0);
    const Eigen::MatrixXd errors = left_of(present);
    // The share that the best of 2,000 useless regressors explains is about 15 over the rows.
    double best = 30 / static_cast<double>(others.rows());
    Index strongest = 0;
    for (Index lag = 0; lag <= std::min(longest, longest_rows(*recordings_) / 2); ++lag) {
      const Eigen::MatrixXd news = left_of({{true, input, lag}});
      double share = 0;
      for (Index i = 0; i < outputs_; ++i) {
        share += std::pow(dot(news.data(), column_data(errors, i), news.rows()) /
                              (news.norm() * column_norm(errors, i) + 1e-12),
                          2);
      }
      strongest = share > best ? lag : strongest;
      best = std::max(best, share);
    }
    return strongest;
  }

  /// The response sets in before its peak: at the earliest lag that still pays for its coefficient.
  [[nodiscard]] Index propose(Index input) const {
    const Index peak = strongest_lag(input);
    std::vector<Lagged> terms = other_terms(input);
    const auto rows = static_cast<double>(total_rows(*recordings_));
    Index onset = peak;
    double least = infinity;
    for (Index lag = peak + 3; peak > shortest && lag >= std::max<Index>(0, peak - 16); --lag) {
      terms.push_back({true, input, lag});
      double criterion = 12 * static_cast<double>(terms.size() * outputs_);
      for (Index i = 0; i < outputs_; ++i) {
        criterion +=
            2 * rows * std::log(unexplained(held_, terms, {false, i, 0}, lags_ + peak + 3) + 1e-9);
      }
      onset = criterion < least ? lag : onset;
      least = std::min(least, criterion);
    }
    return onset - 1;  // every input takes one step to act
  }

  /// Whether the input's lags just after a dead time explain much, and those within it nothing. A
  /// chain of lags also starts slowly, but not so. The gains are likelihood-ratio statistics.
  [[nodiscard]] bool starts_abruptly(Index input, Index dead_time) const {
    const auto deviance = [&](Index first, Index last) {
      std::vector<Lagged> terms = other_terms(input);
      for (Index lag = first; lag <= last; ++lag) {
        terms.push_back({true, input, lag});
      }
      double sum = 0;
      for (Index i = 0; i < outputs_; ++i) {
        sum += std::log(unexplained(held_, terms, {false, i, 0}, lags_ + dead_time + 4) + 1e-9);
      }
      return 2 * static_cast<double>(total_rows(*recordings_)) * sum;
    };
    // `unexplained` allows for the degrees of freedom, so useless lags gain about 0.
    const double late = deviance(dead_time + 1, dead_time + 4);
    const double of_early_lags = late - deviance(dead_time - shortest + 1, dead_time + 4);
    const double of_late_lags = deviance(0, 3) - late;
    return of_late_lags > 200 && of_early_lags < 2 * static_cast<double>(shortest * outputs_);
  }

  /// Lowers the proposal while that fits clearly better, and returns 0 unless it beats having none.
  Index confirm(Index input, Index proposed, double& work) const {
    const Index skipped = std::max(longest_of(found_), proposed);  // the same rows for every trial
    const auto variance_at = [&](Index dead_time, Index order) {
      Columns trial = found_;
      trial[input] = dead_time;
      const std::vector<Trajectory> late = without_dead_times(*recordings_, trial, skipped);
      return SubspaceSearch(late, order)
                 .best({.order = order, .has_feedthrough = false}, 256 * rows_per_measurement(late),
                       12, nullptr, work)
                 .variance +
             1e-16;
    };
    const Index order = 1 + outputs_;
    Index best = proposed;
    double least = variance_at(best, order);
    for (Index step = std::max<Index>(1, std::min<Index>(32, proposed / 4)); step > 0;) {
      const double lower = best >= step ? variance_at(best - step, order) : infinity;
      if (lower < 0.97 * least) {
        least = lower;
        best -= step;
      } else {
        step /= 2;
      }
    }
    if (best < shortest) {
      return 0;
    }
    // A nonlinear plant leaves linear runs so large an error that a dead time gains them little.
    const double ratio = std::min(least, variance_at(best, order + 2)) / variance_at(0, order + 2);
    return ratio < 0.85 || (ratio < 1 && starts_abruptly(input, best)) ? best : 0;
  }

  const std::vector<Trajectory>* recordings_;
  // For the regressions. Holding an output can only make its response late, never early.
  std::vector<Trajectory> held_;
  Index outputs_;
  Index lags_;
  Columns found_;
};

}  // namespace modcomb::detail
