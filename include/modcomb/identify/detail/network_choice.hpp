#pragma once

// The settings of a nonlinear state-space model. They are drawn at random at first, and later near
// the best ones.

#include <algorithm>
#include <array>
#include <modcomb/identify/detail/linear_search.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/numerics/random.hpp>
#include <numeric>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A position on each axis of the search.
struct NetworkChoice {
  enum Axis { order, units, shape, decay, sees_inputs, is_filtered, starts_short, is_long, axes };
  static constexpr std::array<Index, 8> unit_counts{2, 4, 6, 8, 12, 16, 24, 32};
  static constexpr std::array<double, 5> decays{0.1, 1, 10, 100, 1000};

  [[nodiscard]] Index unit_count() const { return unit_counts.at(at[units]); }

  std::array<Index, axes> at{};
  Index added_states = 0;  ///< beyond those of the linear model
};

class NetworkChooser {
 public:
  /// Both must outlive it.
  NetworkChooser(const Experiment& experiment, const LinearSearch& linear, std::uint64_t seed)
      : experiment_(&experiment), linear_(&linear), random_(seed), orders_(linear.orders) {
    sizes_ = {std::ssize(orders_),
              experiment.is_short() ? 5 : 6,
              3,
              std::ssize(NetworkChoice::decays),
              experiment.inputs() > 0 ? 2 : 1,
              linear.prefilter.is_on() ? 2 : 1,
              2,
              experiment.has_long_segments() ? 2 : 1};
    // A linear model spends states on imitating a nonlinearity, so low orders get a start.
    std::iota(orders_.begin(), orders_.end(), 0);
    std::ranges::stable_sort(orders_, nan_last, [&](Index i) {
      const Index order = linear.entries[i].settings.order;
      return linear.best_of_order(order).merit(experiment) +
             0.05 * std::log(static_cast<double>(order));
    });
  }

  std::uint64_t seed() { return random_.bits(); }

  NetworkChoice drawn() {
    NetworkChoice choice;
    for (std::size_t axis = 0; axis < choice.at.size(); ++axis) {
      choice.at[axis] = below(sizes_[axis]);
    }
    choice.at[NetworkChoice::order] = orders_[rank_below(std::ssize(orders_))];
    return affordable(choice);
  }

  NetworkChoice near_the_best() {
    NetworkChoice choice = tried_[rank_below(std::ssize(tried_))].second;
    for (std::size_t axis = 0; axis < choice.at.size(); ++axis) {
      if (random_.uniform() < 0.25) {
        move(choice, axis);
      }
    }
    return affordable(choice);
  }

  /// A change that a trained model can take up without starting anew.
  NetworkChoice renewed(NetworkChoice choice) {
    NetworkChoice larger = choice;
    ++larger.added_states;
    // The linear search cannot find a state that only a nonlinearity reads.
    if (random_.uniform() < 0.4 && affordable(larger).at == choice.at) {
      return larger;
    }
    const double lot = random_.uniform();
    const NetworkChoice before = choice;
    if (lot < 0.5) {
      choice.at[NetworkChoice::units] =
          std::min(choice.at[NetworkChoice::units] + 1, std::ssize(NetworkChoice::unit_counts) - 1);
      choice = affordable(choice);
    } else if (lot < 0.8) {
      const auto axis = lot < 0.65 ? NetworkChoice::is_filtered : NetworkChoice::is_long;
      choice.at[axis] = sizes_[axis] - 1 - choice.at[axis];
    }
    if (choice.at == before.at) {
      move(choice, NetworkChoice::decay);
    }
    return choice;
  }

  /// `loss` is the logarithm of its error over the linear model's.
  void note(const NetworkChoice& choice, double loss) {
    tried_.emplace(std::ranges::upper_bound(tried_, loss, {}, &Tried::first), loss, choice);
  }

 private:
  using Tried = std::pair<double, NetworkChoice>;

  Index below(Index count) {
    return static_cast<Index>(random_.uniform() * static_cast<double>(count));
  }

  /// 0, 1, 2, ... with falling odds. The last rank also takes the odds of all beyond it.
  Index rank_below(Index count) {
    return std::min(count - 1, static_cast<Index>(-2.5 * std::log(1 - random_.uniform())));
  }

  void move(NetworkChoice& choice, std::size_t axis) {
    const Index size = sizes_[axis];
    choice.at[axis] = size <= 3
                          ? below(size)
                          : std::clamp<Index>(choice.at[axis] + 2 * below(2) - 1, 0, size - 1);
  }

  /// The choice with no more units than the data and the time can pay for.
  [[nodiscard]] NetworkChoice affordable(NetworkChoice choice) const {
    const Index order =
        linear_->entries[choice.at[NetworkChoice::order]].settings.order + choice.added_states;
    const Index per_unit = 2 * order + experiment_->outputs() + experiment_->inputs() + 1;
    const Index most = std::min<Index>(experiment_->measured_rows * experiment_->outputs() / 3,
                                       experiment_->is_short() ? 160 : 400);
    while (choice.at[NetworkChoice::units] > 0 && choice.unit_count() * per_unit > most) {
      --choice.at[NetworkChoice::units];
    }
    return choice;
  }

  const Experiment* experiment_;
  const LinearSearch* linear_;
  Random random_;
  Columns orders_;  // positions in the linear search, the most promising first
  std::array<Index, NetworkChoice::axes> sizes_{};
  std::vector<Tried> tried_;  // the best first
};

}  // namespace modcomb::detail
