#pragma once

// The recordings as the search sees them: examined, freed of dead times, and split into folds.

#include <algorithm>
#include <modcomb/identify/detail/dead_time_search.hpp>
#include <modcomb/identify/detail/excitation_checks.hpp>
#include <modcomb/identify/detail/network_training.hpp>
#include <modcomb/identify/detail/state_space_fit.hpp>
#include <modcomb/identify/detail/survey.hpp>
#include <modcomb/identify/options.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail {

/// A run on which models are judged: its given rows, and then those to predict.
struct Window {
  /// Two kinds lie in the held-out stretch. The third goes on far beyond it, to show any drift.
  enum Kind { long_run, short_run, endurance };

  Trajectory recording;
  Kind kind = long_run;
};

struct Fold {
  std::vector<Trajectory> training;  ///< in the user's units
  std::vector<Trajectory> scaled;    ///< the same, standardised
  std::vector<Trajectory> sample;    ///< as much of `scaled` as a search can afford
  std::vector<Window> windows;
};

class Experiment {
 public:
  /// Rows that a search trains on, and that any model does.
  static constexpr Index search_rows = sample_rows;
  static constexpr Index most_rows = 131'072;

  /// It adds the time taken to `work`.
  Experiment(std::vector<Trajectory> recordings, const IdentifyOptions& options, double& work)
      : survey(std::move(recordings), options.outputs, options.inputs) {
    const Index all_rows = total_rows(survey.recordings);
    survey.recordings = sample_of(survey.recordings, most_rows, 8);
    spacing = rows_per_measurement(survey.recordings);
    signals = Signals(survey.layout, survey.recordings);
    signals.limits = survey.layout.limits;
    examine(all_rows, work);
    survey.recordings = without_dead_times(survey.recordings, dead_times);
    scaled = signals.standardised(survey.recordings);
    rows = total_rows(scaled);
    measured_rows = detail::measured_rows(scaled);
    sample = sample_of(scaled, spacing * search_rows, 3);
    choose_given(options.given);
    unstable_horizon = SubspaceSearch(sample, 4).unstable_horizon(work);
    cut_folds();
  }

  [[nodiscard]] Index outputs() const { return std::ssize(signals.outputs); }
  [[nodiscard]] Index inputs() const { return std::ssize(signals.inputs); }

  /// Few rows need more folds and more guards against overfitting; many need more training.
  [[nodiscard]] bool is_short() const { return measured_rows <= 5000; }

  /// Whether the held-out stretches are long enough to judge many changes to one model. Short ones
  /// would only be fitted by them.
  [[nodiscard]] bool can_judge_changes() const { return measured_rows > 2000; }

  /// Whether segments can be much longer than the usual 1,024 measured rows.
  [[nodiscard]] bool has_long_segments() const {
    return stable_rows(longest_rows(scaled)) > 1536 * spacing;
  }

  /// The longest runs that can be trusted, up to `wanted` rows.
  [[nodiscard]] Index stable_rows(Index wanted) const {
    return std::min(wanted, unstable_horizon.value_or(wanted));
  }

  /// The length of segments that hold so many measured rows, if their runs can be trusted.
  [[nodiscard]] Index segment_rows(Index measured) const { return stable_rows(spacing * measured); }

  Survey survey;
  Signals signals;
  Columns dead_times;
  std::vector<Trajectory> scaled;
  std::vector<Trajectory> sample;
  Index rows = 0;
  Index measured_rows = 0;  ///< tells how much can be learned, as `rows` tells what that costs
  Index spacing = 1;        ///< the rows for each measurement of an output
  Index given = 1;          ///< the rows from which a member estimates its state
  std::optional<Index> unstable_horizon;
  bool is_closed_loop = false;
  std::vector<Fold> folds;

 private:
  void examine(Index all_rows, double& work) {
    const std::vector<Trajectory> some =
        signals.standardised(sample_of(survey.recordings, spacing * search_rows, 1));
    std::vector<Finding> found = excitation_findings(some, signals.inputs);
    // Inputs that cannot show the plant cannot show a dead time either.
    const bool is_blind = std::ssize(found) == inputs();
    dead_times = is_blind ? Columns(inputs()) : DeadTimeSearch(some).run(work);
    for (Index i = 0; i < inputs(); ++i) {
      if (dead_times[i] > 0) {
        found.push_back(
            {.kind = FindingKind::dead_time,
             .column = signals.inputs[i],
             .message = text(signals.inputs[i], " acts with a dead time of ", dead_times[i],
                             " rows, so give a free run more rows than that")});
      }
    }
    for (Finding& finding : found) {
      finding.last_row = all_rows - 1;
      survey.findings.push_back(std::move(finding));
    }
    is_closed_loop = reacts_to_outputs(complete_stretches(some));
  }

  void choose_given(std::optional<Index> asked) {
    given = spacing * std::clamp<Index>(measured_rows / 20, 5, 50);
    if (asked) {
      check_at_least("options.given", *asked, 1);
      given = *asked - first_known_row(dead_times, *asked, 1);
    }
    const Index most = std::min<Index>(200 * spacing, 10'000);
    given = std::max<Index>(1, std::min({given, rows / 8, rows / std::ssize(scaled) / 2, most}));
  }

  /// Four quarters in turn, or two stretches of a long recording.
  void cut_folds() {
    const Index count = is_short() ? 4 : 2;
    const Index length = std::min<Index>(rows / 4, 6000 * spacing);
    for (Index i = 0; i < count; ++i) {
      const Index end = (i + 1) * rows / count;
      Fold fold{followed_by(stretch_of(survey.recordings, 0, end - length),
                            stretch_of(survey.recordings, end, rows)),
                {},
                {},
                {}};
      fold.scaled = signals.standardised(fold.training);
      fold.sample = sample_of(fold.scaled, spacing * search_rows, 3);
      for (const Trajectory& piece : stretch_of(survey.recordings, end - length, end, given)) {
        add_windows(piece, length, fold.windows);
      }
      if (!fold.windows.empty() && detail::measured_rows(fold.sample) > 0) {
        add_endurance_run(i * rows / (4 * count), length, fold.windows);
        folds.push_back(std::move(fold));
      }
    }
    check_at_least("the number of stretches that can be held out", std::ssize(folds), 1);
  }

  /// One run over the whole piece, and a few short ones. These try the estimate of the state, and
  /// keep chaos or one unlucky slip from deciding alone.
  void add_windows(const Trajectory& piece, Index fold_rows, std::vector<Window>& windows) const {
    const Index steps = piece.states.rows() - given;
    const auto add = [&](Index horizon, Index most, Window::Kind kind) {
      const Index count =
          std::clamp<Index>(std::min(steps / horizon, most * steps / fold_rows + 1), 1, most);
      for (Index i = 0; steps > 0 && i < count; ++i) {
        const Index first = i * steps / count;
        add_window(rows_of(piece, first, first + given + std::min(horizon, steps - first)), kind,
                   windows);
      }
    };
    add(unstable_horizon.value_or(fold_rows), 8, Window::long_run);
    add(inputs() > 0 ? stable_rows(std::max(fold_rows / 4, 10 * spacing)) : segment_rows(25), 4,
        Window::short_run);
  }

  /// It starts where the given rows hold half of their usual measurements. A run from fewer would
  /// judge the luck of its start, and not the model.
  void add_window(const Trajectory& run, Window::Kind kind, std::vector<Window>& windows) const {
    const Index needed = std::max<Index>(given * outputs() * measured_rows / (2 * rows), 1);
    const Index end = run.states.rows();
    Index first = 0;
    while (first + given < end && count_measured(run.states.middleRows(first, given)) < needed) {
      ++first;
    }
    if (count_measured(run.states.bottomRows(end - first - given)) > 0) {
      windows.push_back({rows_of(run, first, end), kind});
    }
  }

  /// No run of a plant that is unstable, or that nothing drives, can be expected to last.
  void add_endurance_run(Index first, Index fold_rows, std::vector<Window>& windows) const {
    for (const Trajectory& piece : stretch_of(survey.recordings, first, first + 4 * fold_rows)) {
      if (inputs() > 0 && !unstable_horizon && piece.states.rows() > given + 3 * fold_rows / 2) {
        add_window(piece, Window::endurance, windows);
      }
    }
  }
};

}  // namespace modcomb::detail
