#pragma once

// Equations, the recordings that they are fitted to, and the model of the noise.

#include <cmath>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/equations/prepared_recording.hpp>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::estimation {

using symbolic::Measurement;
using symbolic::Parameter;

/// Outputs whose noise has one unknown level.
struct NoiseGroup {
  double count = 0;    ///< of its measurements
  double squares = 0;  ///< of their spread, against which a level is negligible or not
};

/// How multiple shooting cuts the recordings (Bock and Plitt, 1984).
struct Cuts {
  Index segment_rows = 0;  ///< 0 leaves each recording whole
  /// For each state, the weight of the gap between the end of a segment and the start of the next.
  Eigen::VectorXd gap_weights = {};
};

/// The unknowns are, for each recording, the starts of its later segments and then its own
/// parameters. The shared parameters come last.
struct Estimate {
  Eigen::VectorXd unknowns = {};
  Cuts cuts = {};
  double cost = infinity;  ///< the negative log-likelihood
};

struct Problem {
  static constexpr Index known_noise = -1;

  /// The equations must outlive it. `labels` name the recordings, and may be empty.
  Problem(const symbolic::CompiledEquations& compiled, const std::vector<Trajectory>& all,
          Names recording_labels, double time_step)
      : equations(&compiled), labels(std::move(recording_labels)) {
    check_at_least("the number of recordings", std::ssize(all), 1);
    labels.resize(all.size());
    for (Index r = 0; r < std::ssize(all); ++r) {
      labels[r] = labels[r].empty() && all.size() > 1 ? text(r + 1) : labels[r];
      recordings.push_back({schedule_of(compiled, all[r], name_of(r), time_step),
                            measurements_of(compiled, all[r], name_of(r), all[r].states.rows())});
      count += std::ssize(recordings.back().measurements);
    }
    for (Index i = 0; i < compiled.parameter_count(); ++i) {
      (compiled.parameters[i].is_per_recording ? own : shared).push_back(i);
    }
    check_at_least("the number of measured values", count, 1);
    survey_outputs();
    group_outputs();
  }

  [[nodiscard]] std::string name_of(Index recording) const {
    return labels[recording].empty() ? "the recording"
                                     : text("recording \"", printable(labels[recording]), "\"");
  }

  [[nodiscard]] Index recording_count() const { return std::ssize(recordings); }

  /// The number of parameters to find.
  [[nodiscard]] Index unknown_count() const {
    return recording_count() * std::ssize(own) + std::ssize(shared);
  }

  /// Gives the outputs of one group the noise of another, in proportion to their sizes.
  void merge_groups(Index from, Index to) {
    for (Index i = 0; i < std::ssize(group_of); ++i) {
      if (group_of[i] == from) {
        group_of[i] = to;
        units(i) = sizes(i) / sizes(to);
      }
    }
    count_groups();
  }

  /// What a residual is divided by, before the level of its group.
  [[nodiscard]] double unit_of(const Measurement& one) const {
    return group_of[one.output] == known_noise ? one.deviation : units(one.output);
  }

  const symbolic::CompiledEquations* equations;
  Names labels;
  std::vector<symbolic::PreparedRecording> recordings;
  Index count = 0;  ///< of all measurements
  Columns own;      ///< the parameters that each recording has for itself
  Columns shared;

  // For each output.
  Eigen::VectorXd counts;
  Eigen::VectorXd spreads;  ///< the deviation of its values, or of their logarithms; never 0
  Eigen::VectorXd sizes;    ///< the RMS of its values, or 1 if they are lognormal or 0
  Columns group_of;         ///< the first output of its group, or `known_noise`
  Eigen::VectorXd units;    ///< its noise over the level of its group

  std::vector<NoiseGroup> groups;  ///< by their first outputs
  double constant = 0;             ///< the part of the cost that no parameter changes

 private:
  void survey_outputs() {
    const Index outputs = std::ssize(equations->outputs);
    std::vector<Buffer> values(outputs);
    for (Index r = 0; r < recording_count(); ++r) {
      for (const Measurement& one : recordings[r].measurements) {
        const symbolic::Output& output = equations->outputs[one.output];
        if (!output.noise.name.empty() && !(one.deviation > 0 && one.deviation < infinity)) {
          refuse("\"", output.noise.name, "\" gives no standard deviation for row ", one.row,
                 " of ", name_of(r), "; expected one above 0 beside each value of \"",
                 output.column.name, "\"");
        }
        values[one.output].push_back(one.is_lognormal ? std::log(one.value) : one.value);
      }
    }
    counts.setZero(outputs);
    sizes = spreads.setOnes(outputs);
    for (Index i = 0; i < outputs; ++i) {
      const auto all = Eigen::ArrayXd::Map(values[i].data(), std::ssize(values[i]));
      counts(i) = static_cast<double>(all.size());
      if (all.size() > 0 && !all.isZero(0)) {
        spreads(i) = std::sqrt((all - all.mean()).square().mean()) + 1e-3 * all.abs().mean();
        sizes(i) = equations->outputs[i].is_lognormal ? 1 : std::sqrt(all.square().mean());
      }
    }
  }

  /// Sets `groups` and `constant`.
  void count_groups() {
    groups.assign(group_of.size(), {});
    for (Index i = 0; i < std::ssize(group_of); ++i) {
      if (group_of[i] != known_noise) {
        groups[group_of[i]].count += counts(i);
        groups[group_of[i]].squares += counts(i) * std::pow(spreads(i) / units(i), 2);
      }
    }
    constant = 0;
    for (const symbolic::PreparedRecording& recording : recordings) {
      for (const Measurement& one : recording.measurements) {
        const bool is_known = group_of[one.output] == known_noise;
        constant += std::log(std::sqrt(2 * std::numbers::pi) * unit_of(one) *
                             (one.is_lognormal ? one.value : 1)) +
                    (is_known ? 0 : 0.5);
      }
    }
  }

  /// With "noise equal", the plain outputs share one level and the lognormal ones another.
  void group_outputs() {
    const std::vector<symbolic::Output>& outputs = equations->outputs;
    for (Index i = 0; i < std::ssize(outputs); ++i) {
      const auto is_alike = [&](const symbolic::Output& other) {
        return other.noise.name.empty() && other.is_lognormal == outputs[i].is_lognormal;
      };
      const Index first = equations->has_equal_noise
                              ? std::ranges::find_if(outputs, is_alike) - outputs.begin()
                              : i;
      group_of.push_back(outputs[i].noise.name.empty() ? first : known_noise);
    }
    units.setOnes(std::ssize(outputs));
    count_groups();
  }
};

/// Costs that differ by less belong to the same optimum. The error of the integration grows with
/// the number of measurements.
inline double cost_resolution(const Problem& problem) {
  return 0.02 + 2e-5 * static_cast<double>(problem.count);
}

}  // namespace modcomb::detail::estimation
