#pragma once

// The known values of one column, and how they move: what the checks for bad values look at.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/log.hpp>
#include <vector>

namespace modcomb::detail::repair {

struct Signal {
  Signal(const Log& log, Index column) {
    const std::span<const double> all = log.column(column);
    for (const Part& part : log.parts) {
      for (Index row = part.rows.begin; row < part.rows.end; ++row) {
        if (!std::isnan(all[row])) {
          const bool follows = !rows.empty() && rows.back() >= part.rows.begin;
          moves.push_back(follows ? std::abs(all[row] - values.back()) : 0);
          values.push_back(all[row]);
          rows.push_back(row);
          range = {std::min(range.lower, all[row]), std::max(range.upper, all[row])};
        }
      }
    }
    resolution = quantile(positive_among(moves), 0);
  }

  [[nodiscard]] Index size() const { return std::ssize(values); }

  /// The log's rows that hold these values.
  [[nodiscard]] Span rows_of(Span span) const { return {rows[span.begin], rows[span.end - 1] + 1}; }

  /// The moves from `begin` to `end`, as far as they exist.
  [[nodiscard]] Values moves_in(Index begin, Index end) const {
    return {moves.begin() + std::clamp<Index>(begin, 0, size()),
            moves.begin() + std::clamp<Index>(end, 0, size())};
  }

  /// The moves before and after a stretch, without those into it and out of it.
  [[nodiscard]] Values moves_around(Span span, Index reach) const {
    Values around = moves_in(span.begin - reach, span.begin);
    const Values after = moves_in(span.end + 1, span.end + 1 + reach);
    around.insert(around.end(), after.begin(), after.end());
    return around;
  }

  /// By how much all these values lie beyond both neighbours.
  [[nodiscard]] double height_of(Span span) const {
    const auto [low, high] = std::minmax(values[span.begin - 1], values[span.end]);
    double height = infinity;
    for (Index i = span.begin; i < span.end; ++i) {
      height = std::min(height, std::max(values[i] - high, low - values[i]));
    }
    return height;
  }

  /// The range without the highest and the lowest twentieth.
  [[nodiscard]] double usual_width() const {
    return quantile(values, 0.95) - quantile(values, 0.05);
  }

  Values values;
  Values moves;  ///< the size of the step into each value; 0 after a gap
  Columns rows;
  Interval range{infinity, -infinity};
  double resolution = 0;  ///< the least move above 0
};

/// Drops the events, such as spikes of an output, that are the plant's answer to an input: those
/// that follow a large share of its moves, all at one lag. A move counts by its square, up to a
/// quarter of the largest, so that a few huge ones cannot outvote the others.
inline void drop_responses(const Log& log, const Signal& output, std::vector<Span>& events) {
  for (Index i = log.outputs(); i < log.columns() && !events.empty(); ++i) {
    const Signal input(log, i);
    Values squares(log.rows());
    const double cap = quantile(input.moves, 1) / 4;
    double total = 0;
    for (Index k = 0; k < input.size(); ++k) {
      total += squares[input.rows[k]] = std::pow(std::min(input.moves[k], cap), 2);
    }
    for (Index lag = 0; lag <= 100; ++lag) {
      const auto cause = [&](Span event) {
        const Index row = output.rows[event.begin] - lag;
        return row < 0 ? 0 : squares[row];
      };
      double explained = 0;
      Index count = 0;
      for (const Span event : events) {
        explained += cause(event);
        count += cause(event) > 0 ? 1 : 0;
      }
      // One event alone follows some move at some lag by chance.
      if (explained > 0.3 * total && (count > 1 || lag <= 3)) {
        std::erase_if(events, [&](Span event) { return cause(event) > 0; });
      }
    }
  }
}

}  // namespace modcomb::detail::repair
