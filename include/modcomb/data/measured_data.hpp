#pragma once

// Recordings with their names, and with an account of what was repaired in them.

#include <algorithm>
#include <modcomb/data/finding.hpp>
#include <modcomb/data/log_format.hpp>
#include <modcomb/data/trajectory.hpp>
#include <string>
#include <tuple>
#include <vector>

namespace modcomb {

/// What `repair_recordings` takes and returns. After the repair, each recording is evenly spaced
/// and has all its inputs. An output is NaN where it is missing, or was left out.
struct MeasuredData {
  std::vector<Trajectory> recordings = {};
  Names outputs = {};  ///< y0, y1, ... if empty
  Names inputs = {};   ///< u0, u1, ... if empty
  LogFormat format = {};
  /// For each row of each recording, the row that it came from, counted through all the original
  /// recordings. Findings name those rows. A row that was added has the one before it.
  std::vector<Columns> source_rows = {};
  std::vector<Finding> findings = {};
  Names notes = {};  ///< what was assumed
  /// For each recording of a table whose times were kept, the value of its segment column.
  Names labels = {};

  /// The notes and the findings, for people.
  [[nodiscard]] std::string report() const {
    std::string lines;
    for (const std::string& note : notes) {
      lines += "Note: " + note + ".\n";
    }
    return lines + detail::report_of(findings);
  }
};

namespace detail {

/// Gives findings in `data.recordings` the rows that those came from.
inline std::vector<Finding> at_source_rows(std::vector<Finding> findings,
                                           const MeasuredData& data) {
  Columns sources;
  for (const Columns& rows : data.source_rows) {
    sources.insert(sources.end(), rows.begin(), rows.end());
  }
  for (Finding& finding : findings) {
    std::tie(finding.first_row, finding.last_row) =
        std::minmax(sources.at(finding.first_row), sources.at(finding.last_row));
  }
  return findings;
}

}  // namespace detail
}  // namespace modcomb
