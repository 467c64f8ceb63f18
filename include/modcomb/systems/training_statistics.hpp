#pragma once

// What a model remembers of its training data: where the plant worked, and how noisy it was.

#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <string_view>
#include <vector>

namespace modcomb {

/// A `KalmanFilter` takes its noise levels from these, and an exported model its start. Each is
/// empty where it is unknown.
struct TrainingStatistics {
  Eigen::VectorXd usual_outputs = {};  ///< their means
  Eigen::VectorXd usual_inputs = {};
  /// For each output, the standard deviation of the part of the model's error that is new in each
  /// row, and does not last.
  Eigen::VectorXd sensor_noise = {};
  /// For each output, the standard deviation of the part that lasts, and so adds up from row to
  /// row.
  Eigen::VectorXd drift = {};
  /// For a model of rates, the range of each state and then of each input. A fixed step for control
  /// and export is checked within these.
  std::vector<Interval> sample_ranges = {};

  template <class Archive>
  void archive(Archive& file) {
    file("usual_outputs", usual_outputs);
    file("usual_inputs", usual_inputs);
    file("sensor_noise", sensor_noise);
    file("drift", drift);
    if (Archive::is_loading || !sample_ranges.empty()) {
      file.if_present("sample_ranges", sample_ranges);
    }
  }
};

namespace detail {

/// `values` must be empty, or `count` finite numbers of at least `least`.
inline void check_optional_vector(std::string_view name, const Eigen::VectorXd& values, Index count,
                                  double least) {
  if (values.size() > 0) {
    check_length(name, values.size(), count);
  }
  for (Index i = 0; i < values.size(); ++i) {
    if (!std::isfinite(values(i)) || values(i) < least) {
      const char* const range = least > 0 ? " above 0" : " of at least 0";
      refuse(name, " has ", values(i), " at entry ", i, "; expected finite numbers",
             least < 0 ? "" : range);
    }
  }
}

/// The `least` of a vector whose entries must be above 0, and have a square.
inline constexpr double least_positive = 1e-150;

/// Files of release 0.1 lack the entry, and are saved again without it.
template <class Archive>
void archive_statistics(Archive& file, TrainingStatistics& statistics) {
  if (Archive::is_loading || statistics.usual_outputs.size() > 0) {
    file.if_present("training", statistics);
  }
}

inline void check(const TrainingStatistics& statistics, Index outputs, Index inputs) {
  check_optional_vector("training.usual_outputs", statistics.usual_outputs, outputs, -infinity);
  check_optional_vector("training.usual_inputs", statistics.usual_inputs, inputs, -infinity);
  check_optional_vector("training.sensor_noise", statistics.sensor_noise, outputs, least_positive);
  check_optional_vector("training.drift", statistics.drift, outputs, least_positive);
}

}  // namespace detail
}  // namespace modcomb
