#pragma once

// Finds isolated spikes: a few values that leap far from their neighbours, after which the
// signal goes on where it was. The scale is that of the moves nearby, as in Hampel's filter.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/response_check.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

inline bool is_spike(const Signal& signal, Span span, double least_height) {
  const auto [low, high] = std::minmax(signal.values[span.begin - 1], signal.values[span.end]);
  const double height = signal.height_of(span);
  return height > least_height && height > 2 * (high - low) && signal.moves[span.end] > 0 &&
         height > 8 * quantile(signal.moves_around(span, 15), 0.8);
}

/// A signal with heavy tails has peaks of every height, whereas a fault stands apart from them.
inline void drop_usual_peaks(const Signal& signal, std::vector<Span>& spikes) {
  Values heights(signal.size());
  for (Index i = 1; i + 1 < signal.size(); ++i) {
    heights[i] = signal.height_of({i, i + 1});
  }
  for (const Span spike : spikes) {
    std::fill(heights.begin() + spike.begin - 1, heights.begin() + spike.end + 1, 0);
  }
  const double usual = quantile(std::move(heights), 0.99);
  std::erase_if(spikes, [&](Span spike) { return signal.height_of(spike) < 5 * usual; });
}

/// The spikes that are higher than this share of the signal's usual range.
inline std::vector<Span> spikes_in(const Signal& signal, double share) {
  const double width = signal.usual_width();
  const double least_height = std::max(share * width, 8 * signal.resolution);
  const double middle = quantile(signal.values, 0.5);
  std::vector<Span> spikes;
  for (Index i = 1; width > 0 && i < signal.size(); ++i) {
    const bool is_far = std::abs(signal.values[i] - middle) > 3 * width &&
                        std::abs(signal.values[i - 1] - middle) < width;
    const Index longest = is_far ? 10 : 3;
    for (Index end = i + 1;
         signal.moves[i] > least_height && end < std::min(i + 1 + longest, signal.size()); ++end) {
      if (is_spike(signal, {i, end}, least_height)) {
        spikes.push_back({i, end});
        i = end;
        break;
      }
    }
  }
  drop_usual_peaks(signal, spikes);
  return 20 * std::ssize(spikes) > signal.size() ? std::vector<Span>{} : spikes;
}

/// An input's pulse may be real, as a dose is. It is not if the outputs are explained clearly
/// better without it, by a likelihood ratio of e^10.
inline bool outputs_ignore(const Log& log, Index column, const Signal& input,
                           const std::vector<Span>& spikes) {
  constexpr Index lags = 50;
  std::vector<Trajectory> recordings{
      {log.values.states, log.values.inputs.col(column - log.outputs())}};
  const auto log_likelihood = [&] {
    double sum = 0;
    for (Index output = 0; output < log.outputs(); ++output) {
      std::vector<Lagged> terms;
      add_lags(terms, true, 1, 0, lags);
      for (const Index lag : {4, 3, 2, 1, 0}) {
        terms.push_back({false, output, lag});
      }
      const KnownRegression regression(recordings, terms, lags);
      double squares = 1e-300;
      for (Index row = 0; row < log.rows(); ++row) {
        const double error = regression.error(recordings[0], row);
        squares += std::isnan(error) ? 0 : error * error;
      }
      sum -= regression.is_reliable()
                 ? 0.5 * static_cast<double>(regression.rows()) * std::log(squares)
                 : 0;
    }
    return sum;
  };
  const double with_spikes = log_likelihood();
  for (const Span spike : spikes) {
    for (Index i = spike.begin; i < spike.end; ++i) {
      recordings[0].inputs(input.rows[i]) = input.values[spike.begin - 1];
    }
  }
  return log_likelihood() > with_spikes + 10;
}

inline void leave_out_spikes(Log& log, Index column) {
  const Signal signal(log, column);
  const bool is_output = column < log.outputs();
  std::vector<Span> spikes = spikes_in(signal, is_output ? 0.15 : 3);
  if (is_output) {
    // Pulses from the floor of its range, as of rain, are a signal's nature.
    std::erase_if(spikes, [&](Span spike) {
      return std::max(signal.values[spike.begin - 1], signal.values[spike.end]) ==
             signal.range.lower;
    });
    drop_responses(log, signal, spikes);
  }
  drop_confirmed(log, column, signal, spikes);
  if (spikes.empty() || !(is_output || outputs_ignore(log, column, signal, spikes))) {
    return;
  }
  for (const Span spike : spikes) {
    log.leave_out(FindingKind::outliers, column, signal.rows_of(spike),
                  text("spikes from ", signal.values[spike.begin - 1], " to ",
                       signal.values[spike.begin], " and back"));
  }
}

}  // namespace modcomb::detail::repair
