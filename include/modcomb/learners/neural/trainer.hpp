#pragma once

// The training loop, for any loss that gives its gradient on a mini-batch.

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <modcomb/core/training_options.hpp>
#include <modcomb/learners/neural/adam.hpp>
#include <modcomb/learners/neural/network_pass.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/numerics/random.hpp>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

namespace modcomb {

/// Mini-batch Adam with early stopping. The step size falls along half a cosine (Loshchilov and
/// Hutter, "SGDR: stochastic gradient descent with warm restarts", 2017). It remembers its place in
/// that schedule, so the budget can be spent in several calls.
///
/// It throws `InvalidArgument` for options out of range, and if validation leaves no sample to
/// train on. A loss or a parameter that turns NaN or infinite ends training with the status
/// `non_finite`.
template <Real Scalar = double>
class Trainer {
 public:
  using Parameters = std::vector<Vector<Scalar>*>;
  using Gradients = std::vector<Vector<Scalar>>;

  /// Returns the mean loss of a batch, and adds its gradients, which start at zero, unless null.
  using Loss = std::function<double(Batch, Gradients*)>;

  explicit Trainer(TrainingOptions options = {})
      : options_(std::move(options)), random_(~options_.seed) {
    detail::check(options_);
  }

  [[nodiscard]] const TrainingOptions& options() const { return options_; }
  [[nodiscard]] const TrainingSummary& summary() const { return summary_; }

  /// What is left of the budget; nothing once training has stopped.
  [[nodiscard]] int epochs_left() const {
    const auto spent = static_cast<int>(summary_.history.size());
    return summary_.status == TrainingStatus::completed ? std::max(0, options_.epochs - spent) : 0;
  }

  /// Prepares for parameters that were trained elsewhere: Adam forgets its moments, and all later
  /// epochs take the final step size, so that they do not undo that training.
  void skip_to_final_step_size() {
    optimisers_.clear();
    is_schedule_over_ = true;
  }

  /// Past the budget it goes on at the final step size. With validation rows it ends on the best
  /// parameters of this call.
  const TrainingSummary& train(const Parameters& parameters, Index samples, int epochs,
                               const Loss& loss) {
    const auto held_out =
        static_cast<Index>(std::ceil(options_.validation_fraction * static_cast<double>(samples)));
    detail::check_at_least("the number of training samples", samples - held_out, 1);
    Columns order(samples);
    std::iota(order.begin(), order.end(), 0);
    const std::span<Index> training(order.data(), samples - held_out);
    Gradients gradients = values_of(parameters);
    for (std::size_t i = optimisers_.size(); i < parameters.size(); ++i) {
      optimisers_.emplace_back(parameters[i]->size());
    }

    summary_.status = TrainingStatus::completed;
    Best best;
    for (int i = 0; i < epochs && summary_.status == TrainingStatus::completed; ++i) {
      Epoch epoch{static_cast<int>(summary_.history.size()) + 1,
                  options_.epochs,
                  run_epoch(parameters, gradients, training, loss),
                  {}};
      if (!std::isfinite(epoch.loss) || !are_finite(parameters)) {
        summary_.status = TrainingStatus::non_finite;
      } else if (held_out > 0) {
        epoch.validation_loss = mean_loss(Batch(order).last(held_out),
                                          [&](Batch batch) { return loss(batch, nullptr); });
        weigh(*epoch.validation_loss, parameters, best);
      }
      epoch.is_last = epochs_left() <= 1;
      summary_.history.push_back(epoch);
      if (options_.on_epoch) {
        options_.on_epoch(epoch);
      }
    }
    for (std::size_t i = 0; i < best.parameters.size(); ++i) {
      *parameters[i] = best.parameters[i];
    }
    return summary_;
  }

 private:
  struct Best {
    Gradients parameters;
    double loss = detail::infinity;
    int age = 0;
  };

  static Gradients values_of(const Parameters& parameters) {
    Gradients values;
    for (const Vector<Scalar>* block : parameters) {
      values.push_back(*block);
    }
    return values;
  }

  static bool are_finite(const Parameters& parameters) {
    return std::all_of(parameters.begin(), parameters.end(),
                       [](const Vector<Scalar>* block) { return block->allFinite(); });
  }

  void weigh(double loss, const Parameters& parameters, Best& best) {
    if (loss < best.loss) {
      best = {values_of(parameters), loss, 0};
    } else if (++best.age >= options_.patience) {
      summary_.status = TrainingStatus::stopped_early;
    }
  }

  template <class Visit>
  [[nodiscard]] double mean_loss(Batch samples, const Visit& visit) const {
    double total = 0;
    for (Index first = 0; first < std::ssize(samples); first += options_.batch_size) {
      const Index count = std::min(options_.batch_size, std::ssize(samples) - first);
      total += static_cast<double>(count) * visit(samples.subspan(first, count));
    }
    return total / static_cast<double>(samples.size());
  }

  double run_epoch(const Parameters& parameters, Gradients& gradients, std::span<Index> order,
                   const Loss& loss) {
    for (std::size_t i = order.size(); i > 1; --i) {
      std::swap(order[i - 1], order[random_.bits() % i]);
    }
    return mean_loss(order, [&](Batch batch) {
      for (Vector<Scalar>& gradient : gradients) {
        gradient.setZero();
      }
      const double value = loss(batch, &gradients);
      const double within =
          static_cast<double>(batch.data() - order.data()) / static_cast<double>(order.size());
      const double rate = step_size(static_cast<double>(summary_.history.size()) + within);
      for (std::size_t i = 0; i < parameters.size(); ++i) {
        optimisers_[i].step(*parameters[i], gradients[i], rate);
      }
      return value;
    });
  }

  [[nodiscard]] double step_size(double epochs) const {
    const double progress = is_schedule_over_ ? 1 : std::min(1.0, epochs / options_.epochs);
    const double left = (1 + std::cos(std::numbers::pi * progress)) / 2;
    return std::lerp(options_.final_step_size, options_.step_size, left);
  }

  TrainingOptions options_;
  detail::Random random_;
  std::vector<Adam<Scalar>> optimisers_;
  TrainingSummary summary_;
  bool is_schedule_over_ = false;
};

}  // namespace modcomb
