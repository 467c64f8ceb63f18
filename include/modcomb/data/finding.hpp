#pragma once

// Something that the user should know about their data.

#include <algorithm>
#include <array>
#include <map>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/text.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb {

enum class FindingKind {
  feedback,         ///< an input follows from the outputs, so the data cannot show the plant
  poor_excitation,  ///< an input moves too simply to show the plant
  extrapolation,    ///< new data go beyond those of the training
  dead_time,        ///< an input acts late
  saturation,       ///< an output is held at a limit
  outliers,         ///< filler values or spikes were left out
  frozen,           ///< a stretch in which a sensor was stuck was left out
  gaps,             ///< values or rows are missing
  wrapped,          ///< an angle was unwrapped
  resampled,        ///< the rows were put on an even clock
  poor_fit,         ///< the model is little better than a constant, or lacks something
};

constexpr std::string_view to_string(FindingKind kind) {
  constexpr std::array<std::string_view, 11> names{
      "feedback",   "poor_excitation", "extrapolation", "dead_time",
      "saturation", "outliers",        "frozen",        "gaps",
      "wrapped",    "resampled",       "poor_fit"};
  return names.at(static_cast<std::size_t>(kind));
}

/// A value of a column, in a row that is counted as in a `Finding`.
struct LoggedValue {
  Index row = 0;
  double value = 0;
};

/// Rows count from 0 through all recordings in turn, and the last one is included.
struct Finding {
  FindingKind kind = FindingKind::feedback;
  std::string column = {};
  Index first_row = 0;
  Index last_row = 0;
  std::string message = {};
  std::vector<LoggedValue> left_out = {};  ///< the values that a repair judged to be faulty
};

namespace detail {

/// Such as "row 7" or "rows 7 to 9".
inline std::string rows_in_words(Index first, Index last) {
  return first == last ? text("row ", first) : text("rows ", first, " to ", last);
}

/// A line for each finding, but for no more than ten of one kind in one column.
inline std::string report_of(const std::vector<Finding>& findings) {
  std::map<std::pair<FindingKind, std::string>, Index> counts;
  std::string lines;
  for (const Finding& finding : findings) {
    if (++counts[{finding.kind, finding.column}] <= 10) {
      lines +=
          text("Finding (", to_string(finding.kind), ", ",
               rows_in_words(finding.first_row, finding.last_row), "): ", finding.message, ".\n");
    }
  }
  for (const auto& [key, count] : counts) {
    if (count > 10) {
      lines += text(key.second, " has ", count - 10, " more findings of the kind ",
                    to_string(key.first), ".\n");
    }
  }
  return lines;
}

/// Adds one finding for all the rows that lie beyond `seen` by over a tenth of its length.
inline void find_extrapolation(const std::string& name, const Eigen::VectorXd& values,
                               Interval seen, std::vector<Finding>& findings) {
  const double margin = 0.1 * (seen.upper - seen.lower);
  Finding finding{FindingKind::extrapolation, name};
  Interval reached = seen;
  Index count = 0;
  for (Index row = 0; row < values.size(); ++row) {
    if (values(row) < seen.lower - margin || values(row) > seen.upper + margin) {
      finding.first_row = count++ == 0 ? row : finding.first_row;
      finding.last_row = row;
      reached = {std::min(reached.lower, values(row)), std::max(reached.upper, values(row))};
    }
  }
  if (count > 0) {
    const bool is_below = seen.lower - reached.lower > reached.upper - seen.upper;
    finding.message =
        text(name, " reaches ", is_below ? reached.lower : reached.upper,
             ", but the training data span ", seen.lower, " to ", seen.upper,
             ". It is well beyond them in ", count,
             " rows, where the model has not been checked and its band may be too narrow");
    findings.push_back(std::move(finding));
  }
}

}  // namespace detail
}  // namespace modcomb
