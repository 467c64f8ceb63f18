#pragma once

// Recordings under repair, laid end to end, and the findings so far.

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <modcomb/data/repair_options.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

using Values = std::vector<double>;

inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// A hole of up to so many rows does not interrupt a recording.
inline constexpr Index short_hole = 5;

/// The positions from `begin` up to, but without, `end`.
struct Span {
  [[nodiscard]] Index size() const { return end - begin; }

  Index begin = 0;
  Index end = 0;
};

/// The longest stretches of positions within `all` at which `holds(position)`.
template <class Test>
std::vector<Span> spans_where(Span all, const Test& holds) {
  std::vector<Span> spans;
  for (Index i = all.begin; i < all.end; ++i) {
    if (!holds(i)) {
      continue;
    }
    if (spans.empty() || spans.back().end < i) {
      spans.push_back({i, i});
    }
    ++spans.back().end;
  }
  return spans;
}

inline std::vector<Span> holes_in(std::span<const double> values, Span all) {
  return spans_where(all, [&](Index i) { return std::isnan(values[i]); });
}

/// The value that this share of the others lie below; 0 if there are none.
inline double quantile(Values values, double share) {
  if (values.empty()) {
    return 0;
  }
  const auto at =
      values.begin() + static_cast<Index>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

inline Values positive_among(Values values) {
  std::erase_if(values, [](double value) { return !(value > 0); });
  return values;
}

/// The usual number of rows from one known value to the next: 1, unless it is logged more slowly.
inline Index usual_spacing(std::span<const double> values) {
  Values spacings;
  for (Index row = 0, last = -1; row < std::ssize(values); ++row) {
    if (!std::isnan(values[row])) {
      spacings.push_back(static_cast<double>(row - std::exchange(last, row)));
    }
  }
  return std::max<Index>(1, std::llround(quantile(std::move(spacings), 0.5)));
}

/// The longest hole that an input is held across. One that is logged only now and then, at this
/// `usual_spacing`, is taken to hold until its next value.
inline Index longest_hold(Index spacing) {
  return spacing > 1 ? std::numeric_limits<Index>::max() : short_hole;
}

inline std::string counted(Index count, std::string_view noun) {
  return text(count, " ", noun, count == 1 ? "" : "s");
}

/// Keeps a thousand findings of one kind in one column. The last of those stands for all the rest.
class FindingList {
 public:
  void add(Finding finding) {
    if (finding.first_row > finding.last_row) {  // the file runs backwards
      std::swap(finding.first_row, finding.last_row);
    }
    auto& [count, last] = tallies_[{finding.kind, finding.column}];
    if (++count <= most) {
      last = findings_.size();
      findings_.push_back(std::move(finding));
      return;
    }
    Finding& rest = findings_[last];
    rest.first_row = std::min(rest.first_row, finding.first_row);
    rest.last_row = std::max(rest.last_row, finding.last_row);
    rest.left_out.insert(rest.left_out.end(), finding.left_out.begin(), finding.left_out.end());
    rest.message = text(rest.column, " has ", count - most + 1, " more such places in these rows");
  }

  [[nodiscard]] const std::vector<Finding>& all() const { return findings_; }

 private:
  static constexpr Index most = 1000;

  std::vector<Finding> findings_;
  std::map<std::pair<FindingKind, std::string>, std::pair<Index, std::size_t>> tallies_;
};

/// Rows that follow one another without a gap.
struct Part {
  Span rows;
  Index recording = 0;  ///< which of the user's
};

struct Log {
  [[nodiscard]] Index columns() const { return std::ssize(names); }
  [[nodiscard]] Index outputs() const { return values.states.cols(); }
  [[nodiscard]] Index rows() const { return values.states.rows(); }

  /// The outputs come first.
  [[nodiscard]] std::span<const double> column(Index i) const {
    return {i < outputs() ? values.states.data() + i * rows()
                          : values.inputs.data() + (i - outputs()) * rows(),
            static_cast<std::size_t>(rows())};
  }
  [[nodiscard]] double& at(Index row, Index i) {
    return i < outputs() ? values.states(row, i) : values.inputs(row, i - outputs());
  }

  /// Keeps the first so many rows, or adds rows without values.
  void resize(Index count) {
    const Index kept = std::min(count, rows());
    for (Eigen::MatrixXd* const matrix : {&values.states, &values.inputs}) {
      Eigen::MatrixXd resized = Eigen::MatrixXd::Constant(count, matrix->cols(), missing);
      set_block(resized, 0, 0, matrix->topRows(kept));
      *matrix = std::move(resized);
    }
    times.resize(count);
    source_rows.resize(count);
  }

  void report(FindingKind kind, const std::string& name, Span span, std::string message,
              std::vector<LoggedValue> left_out = {}) {
    findings.add({kind, name, source_rows[span.begin], source_rows[span.end - 1],
                  std::move(message), std::move(left_out)});
  }

  void erase(Index i, Span span) { std::fill_n(&at(span.begin, i), span.size(), missing); }

  /// `fault` follows the column's name in the finding.
  void leave_out(FindingKind kind, Index i, Span span, std::string_view fault) {
    std::vector<LoggedValue> left_out;
    for (Index row = span.begin; row < span.end; ++row) {
      if (!std::isnan(at(row, i))) {
        left_out.push_back({source_rows[row], at(row, i)});
      }
    }
    erase(i, span);
    report(kind, names[i], span,
           text(names[i], " ", fault, ", so it is left out of ", counted(span.size(), "row")),
           std::move(left_out));
  }

  Names names;
  std::string clock;  ///< its name in findings
  Trajectory values;  ///< NaN where there is none
  Values times;
  Columns source_rows;
  std::vector<Part> parts;
  FindingList findings;
};

/// Refuses data that need a repair which the user has turned off.
template <class... Pieces>
void check_allowed(const RepairOptions& options, FindingKind kind, const Pieces&... fault) {
  if (!options.allows(kind)) {
    refuse(OptionName{"RepairOptions::turned_off"}, fault..., ". That needs the repair '",
           to_string(kind), "', which is turned off");
  }
}

}  // namespace modcomb::detail::repair
