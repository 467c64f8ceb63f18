#pragma once

// Finds inputs from which no method could learn the plant: those that follow from the outputs, and
// those that move too simply.

#include <algorithm>
#include <modcomb/data/finding.hpp>
#include <modcomb/data/lag_regression.hpp>
#include <modcomb/data/stretches.hpp>
#include <numeric>
#include <string>
#include <vector>

namespace modcomb::detail {

/// The least difference between two values of a column, which shows how it was rounded.
inline double resolution_of(Eigen::VectorXd values) {
  std::sort(values.data(), values.data() + values.size());
  double least = infinity;
  for (Index i = 1; i < values.size(); ++i) {
    least = values(i) > values(i - 1) ? std::min(least, values(i) - values(i - 1)) : least;
  }
  return least;
}

/// Whether a linear controller of low order explains the input, down to its rounding or to a
/// twentieth of what its own past leaves open. The controller may also read the `set_points`.
inline bool is_pure_feedback(const std::vector<Trajectory>& recordings, Index input,
                             const Columns& set_points = {}) {
  const Lagged target{true, input, 0};
  const double rounding = resolution_of(lag_table(recordings, {target}, 0).col(1));
  for (const Index order : {0, 1, 2, 4}) {
    std::vector<Lagged> terms;
    for (Index lag = 1; lag <= order; ++lag) {
      terms.push_back({true, input, lag});
    }
    for (const Index set_point : set_points) {
      for (Index lag = 0; lag <= order; ++lag) {
        terms.push_back({true, set_point, lag});
      }
    }
    const double by_itself = unexplained(recordings, terms, target, 4);
    add_lags(terms, false, recordings[0].states.cols(), 0, order);
    const double with_outputs = unexplained(recordings, terms, target, 4);
    // Steps between a few levels are no rounding.
    const bool is_rounding =
        with_outputs < 2 * rounding && rounding < 0.2 && with_outputs < 0.3 * by_itself;
    if (by_itself > 1e-9 && (with_outputs < 0.05 * by_itself || is_rounding)) {
      return true;
    }
  }
  return false;
}

/// Whether the input is one or two sinusoids, or a ramp. Such a signal obeys a recurrence of four
/// terms at any spacing, where a rich one does so only at a spacing over which it is smooth.
inline bool is_few_sinusoids(const std::vector<Trajectory>& recordings, Index input) {
  const Index rows = longest_rows(recordings);
  return std::ranges::all_of(Columns{rows / 13, rows / 17}, [&](Index spacing) {
    std::vector<Lagged> terms;
    for (Index i = 1; i <= 4; ++i) {
      terms.push_back({true, input, i * spacing});
    }
    return spacing > 0 && unexplained(recordings, terms, {true, input, 0}, 4 * spacing) < 0.05;
  });
}

/// `recordings` are standardised.
inline std::vector<Finding> excitation_findings(const std::vector<Trajectory>& recordings,
                                                const Names& inputs) {
  const std::vector<Trajectory> complete = complete_stretches(recordings);
  std::vector<Finding> findings;
  std::vector<Lagged> earlier;
  for (Index i = 0; i < std::ssize(inputs); ++i) {
    const Lagged input{true, i, 0};
    const auto add = [&](FindingKind kind, const char* words) {
      findings.push_back({.kind = kind, .column = inputs[i], .message = inputs[i] + words});
    };
    if (unexplained(recordings, {}, input, 0) < 1e-9) {
      add(FindingKind::poor_excitation, " never changes, so the data cannot show what it does");
    } else if (is_pure_feedback(complete, i)) {
      add(FindingKind::feedback,
          " follows from the outputs, as under a controller with a fixed set point. Such data show "
          "the controller, not the plant, however well the model scores. Record again with "
          "set-point steps, or with a signal added to the input");
    } else if (is_few_sinusoids(recordings, i)) {
      add(FindingKind::poor_excitation,
          " holds only one or two frequencies, so the model may be wrong at all others, and in its "
          "gain. Record again with steps or noise");
    } else if (unexplained(recordings, earlier, input, 0) < 0.01) {
      add(FindingKind::poor_excitation,
          " follows from the other inputs, so the data cannot tell their effects apart. Record "
          "again, and move it by itself");
    }
    earlier.push_back(input);
  }
  // A controller's output and its set point each follow from the other, so one finding is enough.
  for (Index i = 0; findings.empty() && inputs.size() > 1 && i < std::ssize(inputs); ++i) {
    Columns others(inputs.size());
    std::iota(others.begin(), others.end(), 0);
    std::erase(others, i);
    if (is_pure_feedback(complete, i, others)) {
      findings.push_back(
          {.kind = FindingKind::feedback,
           .column = inputs[i],
           .message = inputs[i] +
                      " follows from the outputs and the other inputs, as when both a controller's "
                      "output and its set point are inputs. The model may then copy the "
                      "controller, not the plant. Leave the set point out"});
    }
  }
  return findings;
}

/// Whether the outputs tell much about an input that the inputs' own past does not (Granger, 1969).
/// The steps of a set point can hide that, so the rows between them are also asked alone.
inline bool reacts_to_outputs(const std::vector<Trajectory>& recordings) {
  const Index inputs = recordings[0].inputs.cols();
  // Whether the outputs bring what `measure` leaves of the input below this share.
  const auto explain = [&](const auto& measure, const std::vector<Trajectory>& data, Index input,
                           Index lags, double share) {
    std::vector<Lagged> terms;
    add_lags(terms, true, inputs, 1, lags);
    const double without = measure(data, terms, {true, input, 0}, lags);
    add_lags(terms, false, data[0].states.cols(), 0, lags);
    return measure(data, terms, {true, input, 0}, lags) + 1e-5 < share * without;
  };
  const std::vector<Trajectory> some = sample_of(recordings, 1500, 1);
  for (Index i = 0; i < inputs; ++i) {
    if (explain(unexplained, recordings, i, 8, 0.97) ||
        explain(mostly_unexplained, some, i, 3, 0.5)) {
      return true;
    }
  }
  return false;
}

}  // namespace modcomb::detail
