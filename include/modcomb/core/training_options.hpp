#pragma once

// How a network is trained, and what its training reports.

#include <cstdint>
#include <functional>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <optional>
#include <string_view>
#include <vector>

namespace modcomb {

/// One pass over the training samples.
struct Epoch {
  int number = 0;   ///< from 1
  int planned = 0;  ///< `TrainingOptions::epochs`
  double loss = 0;  ///< the mean over its batches
  std::optional<double> validation_loss;
  bool is_last = false;  ///< the budget is spent, or training has stopped
};

/// Counts are at least 1, `step_size` is above 0, `final_step_size` is at least 0, and
/// `validation_fraction` lies in [0, 1). Whatever takes these options throws `InvalidArgument`
/// otherwise.
struct TrainingOptions {
  /// The whole budget, alone or in a combiner.
  int epochs = 100;
  /// In a combiner: the epochs of each sweep, or more if `max_iterations` would leave some unspent.
  int epochs_per_sweep = 5;
  Index batch_size = 256;
  /// The step size falls from the first to the second over the budget, along half a cosine.
  double step_size = 1e-2;
  double final_step_size = 1e-6;
  /// This share of the last rows is held out, for early stopping.
  double validation_fraction = 0;
  int patience = 10;  ///< epochs without a better validation loss
  std::uint64_t seed = 0;
  std::function<void(const Epoch&)> on_epoch = {};  ///< such as a `ProgressBar`
};

enum class TrainingStatus { completed, stopped_early, non_finite };

constexpr std::string_view to_string(TrainingStatus status) {
  if (status == TrainingStatus::completed) {
    return "completed";
  }
  return status == TrainingStatus::stopped_early ? "stopped early" : "turned NaN or infinite";
}

/// How training ended, and each of its epochs.
struct TrainingSummary {
  TrainingStatus status = TrainingStatus::completed;
  std::vector<Epoch> history;
};

namespace detail {

inline void check(const TrainingOptions& options) {
  check_at_least("training.epochs", options.epochs, 1);
  check_at_least("training.epochs_per_sweep", options.epochs_per_sweep, 1);
  check_at_least("training.batch_size", options.batch_size, 1);
  check_positive("training.step_size", options.step_size);
  check_not_negative("training.final_step_size", options.final_step_size);
  check_not_negative("training.validation_fraction", options.validation_fraction);
  if (options.validation_fraction >= 1) {
    refuse("training.validation_fraction is ", options.validation_fraction, "; expected below 1");
  }
  check_at_least("training.patience", options.patience, 1);
}

}  // namespace detail
}  // namespace modcomb
