#pragma once

// Something that the user should know about their data.

#include <array>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/text.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {

enum class FindingKind {
  feedback,         ///< an input follows from the outputs, so the data cannot show the plant
  poor_excitation,  ///< an input moves too simply to show the plant
  extrapolation,    ///< new data go beyond those of the training
  dead_time,        ///< an input acts late
  saturation,       ///< an output is held at a limit
};

constexpr std::string_view to_string(FindingKind kind) {
  constexpr std::array<std::string_view, 5> names{"feedback", "poor_excitation", "extrapolation",
                                                  "dead_time", "saturation"};
  return names.at(static_cast<std::size_t>(kind));
}

/// Rows count from 0 through all recordings in turn, and the last one is included.
struct Finding {
  FindingKind kind = FindingKind::feedback;
  std::string column = {};
  Index first_row = 0;
  Index last_row = 0;
  std::string message = {};
};

namespace detail {

inline std::string report_of(const std::vector<Finding>& findings) {
  std::string lines;
  for (const Finding& finding : findings) {
    lines += text("Finding (", to_string(finding.kind), ", rows ", finding.first_row, " to ",
                  finding.last_row, "): ", finding.message, ".\n");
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
