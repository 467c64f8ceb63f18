#pragma once

// Finds an output whose instrument is slower than the logger, and so repeats its last reading, as
// an analyser does. A repeat is no measurement of its own row.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/signal.hpp>

namespace modcomb::detail::repair {

/// Whether an output just copies an input after some delay, and so holds still when that does.
inline bool copies_an_input(const Log& log, Index column) {
  const auto changes_of = [&](Index i) {
    const Signal signal(log, i);
    Eigen::VectorXd changes = Eigen::VectorXd::Zero(log.rows());
    for (Index k = 1; k < signal.size(); ++k) {
      changes(signal.rows[k]) = signal.values[k] - signal.values[k - 1];
    }
    return changes.normalized();
  };
  const Eigen::VectorXd output = changes_of(column);
  for (Index i = log.outputs(); i < log.columns(); ++i) {
    const Eigen::VectorXd input = changes_of(i);
    for (Index lag = 0; lag <= std::min<Index>(100, log.rows() / 2); ++lag) {
      const auto cause = input.head(log.rows() - lag);
      if (std::abs(output.tail(cause.size()).dot(cause)) > 0.99 * cause.norm()) {
        return true;
      }
    }
  }
  return false;
}

/// Such an output hardly ever changes in two rows in turn, and then it leaps. A coarse sensor also
/// waits between its changes, but those are of its last digit.
inline void leave_out_repeated_readings(Log& log, Index column) {
  const Signal signal(log, column);
  Values waits;
  for (Index i = 0, last = -1; i < signal.size(); ++i) {
    if (signal.moves[i] > 0 && last >= 0) {
      waits.push_back(static_cast<double>(i - last));
    }
    last = signal.moves[i] > 0 ? i : last;
  }
  const Values changes = positive_among(signal.moves);
  if (waits.size() < 20 || quantile(waits, 0.02) < 2 ||
      quantile(changes, 0.75) < 1.5 * quantile(changes, 0.1) || copies_an_input(log, column)) {
    return;
  }
  // On a fixed cycle, a new reading that equals the last one is known by its time.
  const double cycle = quantile(waits, 0.1);
  const auto on_cycle =
      std::ranges::count_if(waits, [&](double wait) { return std::fmod(wait, cycle) == 0; });
  const Index period = 10 * on_cycle >= 9 * std::ssize(waits) ? std::llround(cycle) : signal.size();
  for (Index i = 0, last = -1; i < signal.size(); ++i) {
    if (signal.moves[i] > 0 || (last >= 0 && i - last == period)) {
      last = i;
    } else {
      log.at(signal.rows[i], column) = missing;
    }
  }
  log.report(FindingKind::frozen, log.names[column], {0, log.rows()},
             text(log.names[column], " repeats each reading for about ", quantile(waits, 0.5),
                  " rows, so only the new readings count"));
}

}  // namespace modcomb::detail::repair
