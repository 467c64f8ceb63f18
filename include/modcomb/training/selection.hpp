#pragma once

// Judging models by their free runs on stretches of the recordings that they were not fitted to.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <iterator>
#include <modcomb/dynamics/dynamical_model.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb {

struct HoldOut {
  std::vector<Trajectory> training;
  std::vector<Trajectory> validation;
};

/// Lays the recordings end to end, and holds out what lies between the shares `from` and `to` of
/// their rows. Nothing is shuffled, and no row is in both parts.
inline HoldOut hold_out(const std::vector<Trajectory>& recordings, double from = 0.75,
                        double to = 1) {
  if (!(from >= 0 && from < to && to <= 1)) {
    detail::refuse("from is ", from, " and to is ", to, "; expected 0 <= from < to <= 1");
  }
  double total = 0;
  for (const Trajectory& recording : recordings) {
    total += static_cast<double>(recording.states.rows());
  }
  HoldOut parts;
  Index before = 0;
  for (const Trajectory& recording : recordings) {
    const Index rows = recording.states.rows();
    const auto row_at = [&](double share) {
      return std::clamp<Index>(std::llround(share * total) - before, 0, rows);
    };
    const auto add = [&](std::vector<Trajectory>& part, Index begin, Index end) {
      if (begin < end) {
        part.push_back(rows_of(recording, begin, end));
      }
    };
    add(parts.training, 0, row_at(from));
    add(parts.validation, row_at(from), row_at(to));
    add(parts.training, row_at(to), rows);
    before += rows;
  }
  return parts;
}

namespace detail {

/// Squared errors of free runs, weighted for each state.
struct FreeRunScore {
  /// Restarts from the measurements every `horizon` steps, or never at 0. Recordings of no more
  /// than `given` rows add nothing.
  template <class Model>
  void add(const Model& model, const std::vector<Trajectory>& recordings, Index given,
           Index horizon) {
    for (const Trajectory& recording : recordings) {
      const Index rows = recording.states.rows();
      const Index stride = horizon > 0 ? horizon : rows;
      for (Index first = 0; first + given < rows && squares < infinity; first += stride) {
        const Trajectory piece = rows_of(recording, first, std::min(rows, first + given + stride));
        add(model.free_run(piece, given), piece.states.bottomRows(piece.states.rows() - given));
      }
    }
  }

  void add(const Rollout& run, const Eigen::MatrixXd& measured) {
    check_finite("a recording's states", measured);
    const Index nodes = run.states.cols() / weights.size();  // of each weight
    count += static_cast<double>(measured.rows() * run.states.cols());
    if (!run.completed()) {
      squares = infinity;
    }
    for (Index i = 0; run.completed() && i < run.states.cols(); ++i) {
      squares += ((run.states.col(i) - measured.col(i)) * weights(i / nodes)).squaredNorm();
    }
  }

  [[nodiscard]] double error() const {
    if (count == 0) {
      refuse(
          "no held-out recording is longer than the states that a free run is given; expected "
          "longer ones, or a smaller `given`");
    }
    return std::sqrt(squares / count);
  }

  Eigen::VectorXd weights;
  double squares = 0;
  double count = 0;
};

}  // namespace detail

/// The RMSE of the free runs on all these recordings, after the first `given` states of each.
/// It is infinite if one fails.
template <Projector L>
double free_run_rmse(const DynamicalModel<L>& model, const std::vector<Trajectory>& recordings,
                     std::optional<Index> given = {}) {
  detail::FreeRunScore score{Eigen::VectorXd::Ones(1)};
  score.add(model, recordings, given.value_or(detail::default_given(model.layout())), 0);
  return score.error();
}

struct SelectionOptions {
  int folds = 4;  ///< each of so many stretches is held out in turn
  /// The states that a free run starts from. By default, what the most demanding candidate needs.
  std::optional<Index> given = {};
  /// Free runs restart from the measurements after so many steps; 0 is never. Of several, the
  /// geometric mean of the errors counts. Use short ones for a chaotic system.
  std::vector<Index> horizons = {0};
};

/// The error of the model's free runs on each stretch, when a copy is fitted to the rest. Each
/// state counts relative to its deviation. It is infinite if a fit or a run fails.
template <Projector L>
requires std::copy_constructible<L>
double cross_validate(const DynamicalModel<L>& model, const std::vector<Trajectory>& recordings,
                      const SelectionOptions& options = {}) {
  detail::check_at_least("options.folds", options.folds, 2);
  detail::check_at_least("the number of options.horizons", std::ssize(options.horizons), 1);
  detail::check_at_least("the least of options.horizons",
                         *std::min_element(options.horizons.begin(), options.horizons.end()), 0);
  const Layout layout = detail::checked_layout(model.layout(), recordings);
  std::vector<detail::FreeRunScore> scores(options.horizons.size(),
                                           {detail::state_weights(recordings, layout)});
  for (int fold = 0; fold < options.folds; ++fold) {
    const HoldOut parts = hold_out(recordings, fold / static_cast<double>(options.folds),
                                   (fold + 1.0) / options.folds);
    DynamicalModel<L> copy = model;
    if constexpr (std::same_as<decltype(copy.fit(recordings)), FitSummary>) {
      if (copy.fit(parts.training).stop_reason == StopReason::non_finite) {
        return detail::infinity;
      }
    } else {
      copy.fit(parts.training);
    }
    for (std::size_t i = 0; i < scores.size(); ++i) {
      scores[i].add(copy, parts.validation, options.given.value_or(detail::default_given(layout)),
                    options.horizons[i]);
      if (!(scores[i].squares < detail::infinity)) {
        return detail::infinity;
      }
    }
  }
  double mean = 1;
  for (const detail::FreeRunScore& score : scores) {
    mean *= std::pow(score.error(), 1 / static_cast<double>(scores.size()));
  }
  return mean;
}

template <Projector L>
struct Selection {
  std::vector<double> errors;  ///< of each candidate, from `cross_validate`
  std::size_t best = 0;        ///< the first of equals
  /// That candidate, fitted to all recordings. Empty if every one failed.
  std::optional<DynamicalModel<L>> model;
};

/// Chooses the candidate with the least `cross_validate` error. All are scored on the same rows.
template <Projector L>
requires std::copy_constructible<L> Selection<L> select_model(
    const std::vector<DynamicalModel<L>>& candidates, const std::vector<Trajectory>& recordings,
    SelectionOptions options = {}) {
  detail::check_at_least("the number of candidates", std::ssize(candidates), 1);
  Index needed = 0;
  for (const DynamicalModel<L>& candidate : candidates) {
    needed = std::max(needed, detail::default_given(candidate.layout()));
  }
  options.given = options.given.value_or(needed);
  Selection<L> selection;
  for (const DynamicalModel<L>& candidate : candidates) {
    selection.errors.push_back(cross_validate(candidate, recordings, options));
  }
  selection.best =
      std::min_element(selection.errors.begin(), selection.errors.end()) - selection.errors.begin();
  if (std::isfinite(selection.errors[selection.best])) {
    selection.model.emplace(candidates[selection.best]).fit(recordings);
  }
  return selection;
}

}  // namespace modcomb
