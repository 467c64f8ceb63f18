#pragma once

// The runs that make up a likelihood, and where their unknowns lie.

#include <modcomb/numerics/linalg/skyline.hpp>
#include <modcomb/training/estimation/problem.hpp>
#include <span>
#include <vector>

namespace modcomb::detail::estimation {

/// One run. It ends at the row where the next of its recording begins.
struct RunSegment {
  static constexpr Index none = -1;

  Index recording = 0;
  Index first_row = 0;
  Index last_row = 0;
  std::span<const Measurement> measurements = {};
  Index start = none;       ///< the first unknown of its start, unless it begins its recording
  Index next_start = none;  ///< likewise for the next segment of its recording
  Index own = 0;            ///< the first of its recording's own parameters
};

/// The segments of some recordings that follow each other.
struct Segments {
  /// The problem must outlive it.
  Segments(const Problem& whole, Index segment_rows, Index first, Index count) : problem(&whole) {
    for (Index r = first; r < first + count; ++r) {
      offsets.push_back(size());
      add_recording(r, segment_rows);
    }
    offsets.push_back(size());
    for (const Index parameter : whole.shared) {
      add_unknown(&whole.equations->parameters[parameter], 0);
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(parameters); }
  [[nodiscard]] Index first_shared() const { return offsets.back(); }

  /// The unknown behind each column of a segment's sensitivities.
  void write_columns(const RunSegment& segment, Columns& columns) const {
    columns.resize(problem->equations->parameter_count());
    for (Index i = segment.own; const Index parameter : problem->own) {
      columns[parameter] = i++;
    }
    for (Index i = first_shared(); const Index parameter : problem->shared) {
      columns[parameter] = i++;
    }
    for (Index i = 0; segment.start >= 0 && i < problem->equations->state_count(); ++i) {
      columns.push_back(segment.start + i);
    }
  }

  /// The unknowns that remain without cuts.
  [[nodiscard]] Columns uncut() const {
    Columns kept = consecutive(0, size());
    std::erase_if(kept, [&](Index i) { return parameters[i] == nullptr; });
    return kept;
  }

  const Problem* problem;
  std::vector<RunSegment> list;
  std::vector<const Parameter*> parameters;  ///< of each unknown; null for a start
  Columns offsets;                           ///< the first unknown of each recording, and the end
  Skyline pattern;                           ///< of the normal equations

 private:
  void add_unknown(const Parameter* parameter, Index first_coupled) {
    parameters.push_back(parameter);
    pattern.add_row(first_coupled);
  }

  void add_recording(Index r, Index segment_rows) {
    const symbolic::PreparedRecording& recording = problem->recordings[r];
    const Index steps = recording.rows() - 1;
    const Index count = segment_rows > 0 ? std::max<Index>(steps / segment_rows, 1) : 1;
    const Index states = problem->equations->state_count();
    const Index first = size();
    for (Index k = 0; k < count; ++k) {
      const bool is_last = k + 1 == count;
      const Index begin = k * steps / count;
      const Index end = (k + 1) * steps / count;
      list.push_back({r, begin, end, recording.measured_in(begin, is_last ? end + 1 : end),
                      k > 0 ? first + (k - 1) * states : RunSegment::none,
                      is_last ? RunSegment::none : first + k * states,
                      first + (count - 1) * states});
      for (Index i = 0; !is_last && i < states; ++i) {
        add_unknown(nullptr, std::max(list.back().start, first));
      }
    }
    for (const Index parameter : problem->own) {
      add_unknown(&problem->equations->parameters[parameter], first);
    }
  }
};

}  // namespace modcomb::detail::estimation
