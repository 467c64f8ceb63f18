// Arguments: "servo" or "tanks", "constant" or "changing", the horizon, the steps, and perhaps a
// file. Runs a loop with bounds, move limits and output limits, and prints each step's times. With
// a file, it also prints each plan, and writes each quadratic program there for the peers.

#include <modcomb/numerics/random.hpp>
#include <vector>

#include "solve_timer.hpp"

namespace {

using namespace modcomb;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// x+ = (a + e change) x + (1 + e / 5) b c, for a known e from -1 to 1.
struct ScheduledPlant {
  [[nodiscard]] ControlSizes sizes() const { return {a.rows(), b.cols(), 1}; }
  void affine_step(const VectorXd& e, AffineStep& step) const {
    step.a = a + e(0) * change;
    step.b = (1 + e(0) / 5) * b;
  }
  MatrixXd a;
  MatrixXd change;
  MatrixXd b;
};

/// Two pumps fill four tanks, of which the upper two drain into the lower two.
ScheduledPlant four_tanks() {
  return {MatrixXd{{0.92, 0, 0.12, 0}, {0, 0.94, 0, 0.1}, {0, 0, 0.86, 0}, {0, 0, 0, 0.89}},
          0.01 * MatrixXd::Identity(4, 4), MatrixXd{{0.12, 0}, {0, 0.1}, {0, 0.05}, {0.04, 0}}};
}

/// The position and the speed of a damped mass on a spring, with one force.
ScheduledPlant servo() {
  return {MatrixXd{{0.99, 0.19}, {-0.05, 0.92}}, MatrixXd{{0, 0}, {0.01, 0.02}},
          MatrixXd{{0.02}, {0.19}}};
}

ControllerOptions options_for(const ScheduledPlant& plant, Index horizon) {
  const Index controls = plant.b.cols();
  const double none = detail::infinity;
  const VectorXd limits = controls == 1 ? VectorXd{{1, 0.5}} : VectorXd{{1, 1, none, none}};
  return {.horizon = horizon,
          .q = controls == 1 ? VectorXd{{1, 0}} : VectorXd{{1, 1, 0, 0}},
          .r_change = VectorXd::Constant(controls, 0.1),
          .lower = VectorXd::Constant(controls, -1),
          .upper = VectorXd::Constant(controls, 1),
          .state_lower = -limits,
          .state_upper = limits,
          .max_change = VectorXd::Constant(controls, 0.3),
          .removes_offsets = false};
}

/// The last program that the controller solved, with the limits as it had widened them. As
/// x'Hx / 2 + f'x with lower <= [x; A x] <= upper: H, f, A by rows, lower and upper.
void write_program(const detail::Tangent& tangent, const detail::Planner& planner,
                   std::ostream& file) {
  const detail::PlanLimits& limits = planner.limits;
  const Index n = planner.plan.size();
  const Index controls = limits.acting.size();
  const Index outputs = tangent.predicted;
  const MatrixXd slopes = tangent.slopes.topRows(n);
  const MatrixXd h = slopes * slopes.transpose();
  const VectorXd f = -slopes * Eigen::VectorXd::Map(tangent.residuals.data(), slopes.cols()) -
                     Eigen::VectorXd::Map(tangent.pull.data(), n) - h * planner.plan;
  MatrixXd a(n, n - controls + outputs);
  a << MatrixXd::Identity(n, n).rightCols(n - controls) -
           MatrixXd::Identity(n, n).leftCols(n - controls),
      tangent.output_slopes.topRows(n);
  MatrixXd bounds(n + a.cols(), 2);
  Index row = 0;
  const auto add = [&](Interval range, double offset) {
    bounds.row(row++) << range.lower - offset, range.upper - offset;
  };
  for (Index i = 0; i < n; ++i) {
    add(limits.range_in_plan(i, i % controls, n), 0);
  }
  for (Index i = controls; i < n; ++i) {
    add({-limits.max_change(i % controls), limits.max_change(i % controls)}, 0);
  }
  for (Index i = 0; i < outputs; ++i) {
    // The peers' limits are hard, so they must take in any excess that the solution has left.
    const auto [lower, upper] = limits.allowed(i);
    const double solved = planner.convex.outputs[i];
    add({std::min(lower, solved) - 1e-9, std::max(upper, solved) + 1e-9},
        tangent.outputs[i] - a.col(n - controls + i).dot(planner.plan));
  }
  for (const MatrixXd& part : {h, MatrixXd(f), a, bounds}) {
    file.write(reinterpret_cast<const char*>(part.data()), part.size() * Index{sizeof(double)});
  }
}

void control_limits(const benchmark::Arguments& arguments) {
  const ScheduledPlant plant = arguments.at(0) == "servo" ? servo() : four_tanks();
  const double swing = arguments.at(1) == "changing" ? 1 : 0;
  const Index horizon = std::stol(arguments.at(2));
  const Index steps = std::stol(arguments.at(3));
  Controller controller{plant, options_for(plant, horizon)};
  controller.reset(VectorXd::Zero(plant.b.cols()));

  // Set points jump every 40 steps, and two in five lie beyond the limits.
  detail::Random random(0);
  MatrixXd reference(steps + horizon, plant.a.rows());
  MatrixXd schedule(steps + horizon, 1);
  for (Index k = 0; k < reference.rows(); ++k) {
    reference.row(k) = k % 40 == 0 ? MatrixXd(1.2 * random.normal(1, reference.cols()))
                                   : MatrixXd(reference.row(k - 1));
    schedule(k) = swing * std::sin(0.05 * static_cast<double>(k));
  }
  std::vector<benchmark::ControlProblem> problems;
  VectorXd state = VectorXd::Zero(plant.a.rows());
  AffineStep step;
  for (Index k = 0; k < steps; ++k) {
    auto& now = problems.emplace_back(benchmark::ControlProblem{
        state, reference.middleRows(k, horizon), schedule.middleRows(k, horizon), {}, {}, {}});
    if (const ControlStatus status = take_step(controller, now);
        status != ControlStatus::optimal && status != ControlStatus::limit_broken) {
      throw std::runtime_error(detail::text("step ", k, ": ", to_string(status)));
    }
    plant.affine_step(schedule.row(k), step);
    // A disturbance that only shrinks the state cannot make a limit impossible to keep.
    state =
        (1 - 0.01 * random.uniform()) * (step.a * state + step.b * now.plan.head(step.b.cols()));
  }

  benchmark::SolveTimer timer(controller);
  VectorXd solves(steps);
  for (Index k = 0; k < steps; ++k) {
    solves(k) = timer(problems[k]);
  }
  benchmark::print("solve_seconds", solves);
  for (const benchmark::ControlProblem& problem : problems) {
    benchmark::print("step_seconds", problem.seconds);
  }
  if (arguments.size() > 4) {
    std::ofstream file(arguments[4], std::ios::binary);
    for (const benchmark::ControlProblem& problem : problems) {
      timer(problem);
      write_program(timer.tangent(), timer.planner(), file);
      benchmark::print("plan", timer.planner().convex.trial);
    }
  }
}

const benchmark::Registration control_limits_registration("control_limits", control_limits);

}  // namespace
