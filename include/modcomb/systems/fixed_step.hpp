#pragma once

// Control and exported code need a step whose cost is known beforehand. For rates under error
// control, this finds the cheapest fixed step that agrees with the adaptive one. It compares both
// along short runs from random states and under random inputs, within the ranges of the training.

#include <algorithm>
#include <cmath>
#include <modcomb/numerics/random.hpp>
#include <modcomb/systems/stepper.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The error that one fixed step may make, relative to the spread of each state.
inline double fixed_step_accuracy(const SystemDescription& system) {
  return std::max(1e-6, tolerance_of(system));
}

/// The ranges of the states and then the inputs. Without training data, each reaches from a half to
/// one and a half times its usual value, or from 0 to 1 if that is zero or unknown.
inline std::vector<Interval> ranges_to_check(const SystemDescription& system) {
  const Layout& layout = system.layout;
  std::vector<Interval> ranges = system.training.sample_ranges;
  const auto add = [&](const Eigen::VectorXd& usual, Index count) {
    for (Index i = 0; i < count; ++i) {
      const double value = usual.size() > 0 && usual(i) != 0 ? usual(i) : 0.5;
      const double reach = usual.size() > 0 && usual(i) != 0 ? std::abs(value) / 2 : 0.5;
      ranges.push_back({value - reach, value + reach});
    }
  };
  if (ranges.empty()) {
    add(system.training.usual_outputs, measured_states(layout));
    add(Eigen::VectorXd::Map(layout.hidden.data(), std::ssize(layout.hidden)),
        std::ssize(layout.hidden));
    add(system.training.usual_inputs, std::ssize(layout.inputs));
  }
  for (std::size_t i = 0; i < layout.limits.size(); ++i) {
    const auto [lower, upper] = layout.limits[i];
    ranges[i] = {std::clamp(ranges[i].lower, lower, upper),
                 std::clamp(ranges[i].upper, lower, upper)};
  }
  return ranges;
}

/// Single steps as the adaptive method takes them.
class ReferenceSteps {
 public:
  explicit ReferenceSteps(const SystemDescription& system) {
    const std::vector<Interval> ranges = ranges_to_check(system);
    const Index states = std::ssize(system.layout.states);
    Random random(0);
    const auto draw = [&](Index first, Index count) {
      Eigen::VectorXd values(count);
      for (Index i = 0; i < count; ++i) {
        values(i) = std::lerp(ranges[first + i].lower, ranges[first + i].upper, random.uniform());
      }
      return values;
    };
    Stepper stepper(system);
    for (int run = 0; run < 16; ++run) {
      Eigen::VectorXd state = draw(0, states);
      for (int row = 0; row < 4; ++row) {
        Step step{state, Eigen::MatrixXd(2, std::ssize(ranges) - states), {}};
        set_row(step.inputs, 0, draw(states, step.inputs.cols()).data());
        set_row(step.inputs, 1, draw(states, step.inputs.cols()).data());
        if (state = end_of(stepper, step); !state.allFinite()) {
          break;
        }
        step.end = state;
        steps_.push_back(std::move(step));
      }
    }
    spreads_ = Eigen::VectorXd::Constant(states, 1e-300);
    for (const Step& step : steps_) {
      spreads_ = spreads_.cwiseMax((step.end - steps_[0].start).cwiseAbs())
                     .cwiseMax(0.01 * step.end.cwiseAbs());
    }
  }

  [[nodiscard]] bool empty() const { return steps_.empty(); }

  /// The largest error of another system in these steps, relative to the spread of each state.
  [[nodiscard]] double error_of(const SystemDescription& system) const {
    Stepper stepper(system);
    double largest = 0;
    for (const Step& step : steps_) {
      const Eigen::VectorXd errors = (end_of(stepper, step) - step.end).cwiseQuotient(spreads_);
      if (!errors.allFinite()) {
        return infinity;
      }
      largest = std::max(largest, errors.cwiseAbs().maxCoeff());
    }
    return largest;
  }

 private:
  struct Step {
    Eigen::VectorXd start;
    Eigen::MatrixXd inputs;  // at both ends
    Eigen::VectorXd end;
  };

  static Eigen::VectorXd end_of(Stepper& stepper, const Step& step) {
    stepper.start(step.start);
    stepper.step(step.inputs, 0);
    Eigen::VectorXd end(step.start.size());
    for (Index i = 0; i < end.size(); ++i) {
      end(i) = stepper.state(i);
    }
    return end;
  }

  std::vector<Step> steps_;
  Eigen::VectorXd spreads_;
};

/// The system with fixed `substeps`, if it has rates under error control. Kinks and jumps in the
/// rates keep any method from the `fixed_step_accuracy`. It then takes the cheapest step whose
/// error is within 1e-3, or else 1e-2, and refuses the system if there is none.
inline SystemDescription with_fixed_step(SystemDescription system) {
  Layout& layout = system.layout;
  if (layout.target != Target::rate || layout.substeps > 0 || !is_differentiable(system)) {
    return system;
  }
  struct Candidate {
    int substeps;
    bool is_stiff;
    double error = NAN;
  };
  // The candidates come in the order of their cost.
  std::vector<Candidate> candidates{{1, false},  {2, false},   {3, false}, {4, false},  {8, false},
                                    {16, false}, {1, true},    {2, true},  {32, false}, {4, true},
                                    {8, true},   {128, false}, {16, true}, {64, true}};
  const ReferenceSteps reference(system);
  for (const double allowed : {fixed_step_accuracy(system), 1e-3, 1e-2}) {
    for (Candidate& candidate : candidates) {
      layout.substeps = candidate.substeps;
      layout.stiff = candidate.is_stiff;
      candidate.error = std::isnan(candidate.error) ? reference.error_of(system) : candidate.error;
      if (candidate.error <= allowed && !reference.empty()) {
        return system;
      }
    }
  }
  refuse("no fixed step of the model's rates could be checked to within 1% of their adaptive ",
         "integration; expected layout.substeps of your own, and layout.stiff for stiff rates");
}

}  // namespace modcomb::detail
