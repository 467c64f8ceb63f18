#pragma once

// Chooses the settings that the user has left open: the weight on moves, the gain of the offset
// estimate and the filter's process noise. It starts from the quickest loop, and slows that down
// until it copes with noise and with errors in the model.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/linear_loop.hpp>
#include <modcomb/numerics/random.hpp>
#include <vector>

namespace modcomb::detail {

class Tuner {
 public:
  /// `options` have been `checked`. All arguments must outlive it.
  Tuner(const NominalModel& model, const ControlSizes& sizes, const PlanSizes& plan,
        const ControllerOptions& options, const std::vector<Tap>& taps)
      : model_(model),
        sizes_(sizes),
        plan_(plan),
        options_(options),
        taps_(taps),
        roots_(options, sizes),
        responses_(sizes, 1, roots_, taps, 0),
        chooses_moves_(options.r.size() + options.r_change.size() == 0) {
    responses_.follow(model.step);
  }

  /// The offset is learned in about a third of the horizon.
  static Tuning quickest(const ControllerOptions& options) {
    const double usual = std::min(0.5, 3 / static_cast<double>(options.horizon));
    const double gain = options.offset_gain > 0 ? options.offset_gain : usual;
    return {.offset_gain = options.removes_offsets ? gain : 0};
  }

  /// Throws `InvalidArgument` if the model is linear and its loop cannot be made safe. Any other
  /// model may behave better away from its nominal point.
  [[nodiscard]] Tuning tune() const {
    Tuning first = quickest(options_);
    first.is_linear = model_.is_linear;
    // Moves must cost something if controls could work against each other, or against a limit.
    if (chooses_moves_ && (sizes_.controls > roots_.q.cols() || !plan_.limited.empty())) {
      first.move_weight = least_move_weight;
    }
    Trial trial = try_out(first);
    Trial best = trial;
    // Each step to a slower loop must pay for itself. The search ends after a few that do not.
    for (int round = 0, unpaid = 0; round < 20 && unpaid < 4 && best.risk > 1; ++round) {
      trial = slow_down(trial);
      if (trial.pays(best, ++unpaid)) {
        best = trial;
        unpaid = 0;
      }
    }
    if (model_.is_linear) {
      check_safety(best.tuning, best.risk);
    }
    return best.tuning;
  }

 private:
  static constexpr double least_move_weight = 0.01;

  struct Trial {
    /// On a plant that integrates or is unstable, a slower loop lets a load do ever more harm.
    [[nodiscard]] double loss() const { return risk * std::sqrt(load_error); }

    /// Whether it is worth so many `steps` to a slower loop than that of the `quicker` one.
    [[nodiscard]] bool pays(const Trial& quicker, int steps) const {
      return loss() < quicker.loss() * (risk <= 1 ? 1 : std::pow(0.87, steps));
    }

    Tuning tuning;
    double risk = infinity;  ///< 1 if the loop keeps the three limits below, and else more
    double load_error = 1;   ///< the largest error after a step in the load on an input
    bool is_fragile = true;  ///< whether it breaks the limit on the sensitivity
  };

  /// For the spectral radius of T, where T(i, j) is the sum of |control i| after a pulse on input
  /// j. By the small-gain theorem, the loop then stays stable under relative errors on its inputs
  /// of up to 1 / this, be they in the gain, the timing or the shape of the response.
  static constexpr double most_sensitivity = 4;

  /// How much larger than the sensor noise its effect may be on the true outputs, and on the
  /// controls when those are measured by their `Tail::scales`.
  static constexpr double most_output_noise = 1.5;
  static constexpr double most_control_noise = 3;

  [[nodiscard]] LinearLoop loop_with(const Tuning& tuning) const {
    return {model_, sizes_, plan_, options_, taps_, tuning};
  }

  /// Takes a step in the one setting that helps most. If none pays, it takes a step in all of them.
  [[nodiscard]] Trial slow_down(const Trial& last) const {
    const Tuning& tuning = last.tuning;
    Tuning all = tuning;
    Trial best{tuning};
    const auto try_setting = [&](double Tuning::*setting, double value) {
      Tuning changed = tuning;
      all.*setting = changed.*setting = value;
      if (const Trial trial = try_out(changed); trial.loss() < best.loss()) {
        best = trial;
      }
    };
    if (chooses_moves_) {
      try_setting(&Tuning::move_weight, std::max(least_move_weight, 4 * tuning.move_weight));
    }
    // Noise alone is no reason to leave an offset for much more than a hundred steps.
    if (options_.offset_gain == 0 && options_.removes_offsets &&
        (last.is_fragile || tuning.offset_gain > 0.02)) {
      try_setting(&Tuning::offset_gain, tuning.offset_gain / 2);
    }
    if (model_.estimator && options_.process_noise.size() == 0) {
      try_setting(&Tuning::process_noise, tuning.process_noise / 10);
    }
    return best.pays(last, 1) ? best : try_out(all);
  }

  [[nodiscard]] Trial try_out(const Tuning& tuning) const {
    LinearLoop loop = loop_with(tuning);
    Eigen::MatrixXd sums(sizes_.controls, sizes_.controls);
    double load_error = 0;
    for (Index input = 0; input < sizes_.controls; ++input) {
      const auto [controls, z] = loop.run({.input = input});
      sums.col(input) = controls.cwiseAbs().rowwise().sum();
      Eigen::MatrixXd errors = weighted_errors(z);
      for (Index k = 1; k < errors.cols(); ++k) {
        errors.col(k) += errors.col(k - 1);
      }
      load_error =
          std::max(load_error, largest_magnitude(errors) / std::sqrt(responses_.scales(input)));
    }
    const double sensitivity = spectral_radius_of(sums) / most_sensitivity;
    const double noise = std::isfinite(sensitivity) ? risk_of_noise(loop) : infinity;
    if (!std::isfinite(noise + load_error)) {
      return {tuning};
    }
    // Stability counts for more than calm.
    return {tuning, std::pow(std::max(sensitivity, 1.0), 2) * std::max(noise, 1.0), load_error,
            sensitivity > 1};
  }

  [[nodiscard]] Eigen::MatrixXd weighted_errors(const Eigen::MatrixXd& z) const {
    return matrix_product(roots_.q.transpose(), z.topRows(sizes_.states));
  }

  [[nodiscard]] double risk_of_noise(LinearLoop& loop) const {
    // Runs with random signs on several sensors add up to the effect of independent noise on all.
    const Index runs = std::min<Index>(sizes_.states, 3);
    Random random(0);
    double of_outputs = 0;
    double of_controls = 0;
    for (Index run = 0; run < runs; ++run) {
      Eigen::VectorXd noise = Eigen::VectorXd::Zero(sizes_.states);
      for (Index i = run; i < sizes_.states; i += runs) {
        noise(i) = std::copysign(std::sqrt(responses_.squared_reach(i)), random.normal());
      }
      const auto [controls, z] = loop.run({.noise = noise});
      of_outputs += weighted_errors(z).squaredNorm();
      of_controls += controls.rowwise().squaredNorm().dot(responses_.scales);
    }
    // How busy the controls may be is settled by any weights that the user has given them.
    return std::max(std::sqrt(of_outputs) / most_output_noise,
                    chooses_moves_ ? std::sqrt(of_controls) / most_control_noise : 0);
  }

  /// Finds the radius by power iteration, for a matrix without negative entries.
  [[nodiscard]] double spectral_radius_of(const Eigen::MatrixXd& sums) const {
    Eigen::MatrixXd direction = Eigen::MatrixXd::Ones(sizes_.controls, 1);
    double radius = 1;
    for (int round = 0; round < 30 && radius > 0; ++round) {
      direction = matrix_product(sums, direction / radius);
      radius = direction.norm();
    }
    return radius;
  }

  [[nodiscard]] static bool diverges(LinearLoop& loop, double plant_gain) {
    const Eigen::MatrixXd z = loop.run({.plant_gain = plant_gain, .start = 1}).z;
    const Index half = z.cols() / 2;
    return !is_finite(z) ||
           largest_magnitude(z.middleCols(half, half)) > 30 * largest_magnitude(z.leftCols(half));
  }

  void check_safety(const Tuning& tuning, double risk) const {
    LinearLoop loop = loop_with(tuning);
    if (diverges(loop, 1) || !loop.tail().exists) {
      refuse(
          "no loop on this model is stable: it has a growing mode that the controls cannot reach, "
          "or that no output with a weight in options.q shows; expected another control or weight, "
          "or options.infinite_horizon = false for a model that holds only over the horizon");
    }
    if (chooses_moves_ && risk > 1 && (diverges(loop, 0.9) || diverges(loop, 1.1))) {
      refuse(
          "the loop would diverge with 10% of error in the model's gain, under every tuning that "
          "was tried: the model is too unstable for its dead time or its inverse response; "
          "expected "
          "a quicker measurement, or options.r_change of your own to take that risk");
    }
  }

  const NominalModel& model_;
  const ControlSizes& sizes_;
  const PlanSizes& plan_;
  const ControllerOptions& options_;
  const std::vector<Tap>& taps_;
  WeightRoots roots_;
  Tail responses_;  // for its scales, which the horizon must not change
  bool chooses_moves_;
};

}  // namespace modcomb::detail
