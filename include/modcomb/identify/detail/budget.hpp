#pragma once

// The time that a search may spend, and its observer. Time is counted from the operations, in
// seconds of one usual core, so that neither the machine nor its threads change the result.

#include <algorithm>
#include <cmath>
#include <modcomb/identify/options.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>

namespace modcomb::detail {

class Budget {
 public:
  /// It grows more slowly than the data, since long recordings need fewer candidates.
  Budget(const IdentifyOptions& options, Index rows, Index outputs) : options_(&options) {
    const double size = static_cast<double>(rows) * std::sqrt(static_cast<double>(outputs));
    total_ = 17 * std::pow(std::clamp(size / 2000, 1.0, 50.0), 0.69);
    if (options.effort != Effort::normal) {
      total_ *= options.effort == Effort::quick ? 0.085 : 5;
    }
  }

  [[nodiscard]] double total() const { return total_; }
  [[nodiscard]] double left() const { return is_stopped_ ? 0 : std::max(0.0, total_ - spent); }

  /// Whether work may go on until this share of the total is spent.
  [[nodiscard]] bool allows(double share) const { return !is_stopped_ && spent < share * total_; }
  [[nodiscard]] bool is_stopped() const { return is_stopped_; }

  void note_error(double error) { best_error_ = std::min(best_error_, error); }

  void report(std::string_view stage) {
    if (options_->observer && !is_stopped_) {
      is_stopped_ =
          options_->observer({std::min(1.0, spent / total_), stage, best_error_}) == Verdict::stop;
    }
  }

  double spent = 0;

 private:
  const IdentifyOptions* options_;
  double total_;
  double best_error_ = infinity;
  bool is_stopped_ = false;
};

}  // namespace modcomb::detail
