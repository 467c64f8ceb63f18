// Arguments: the horizon, and the steps of the warm-up. Steers the fish under each frequency
// setting, and prints the model and, for every step, its problem, its solution and its times. Each
// step is timed once: a percentile of the best of several tries would hide the slow ones.

#include <modcomb/control.hpp>
#include <vector>

#include "../../examples/systems/fish_tracking.hpp"
#include "measure.hpp"

namespace {

using namespace modcomb;
namespace fish = systems::fish;

/// One step of the closed loop.
struct Step {
  Eigen::VectorXd state;
  Eigen::MatrixXd reference;
  Eigen::VectorXd frequencies;
  Eigen::VectorXd start;  ///< the last plan, shifted by a step
  Eigen::VectorXd plan;
  double seconds = 0;
};

/// Adds `count` steps of a new controller to `steps`.
void steer(const KoopmanModel& model, const ControllerOptions& options, const fish::Case& one,
           const Eigen::VectorXd& frequencies, Index count, std::vector<Step>& steps) {
  Controller controller{model, options};
  Eigen::VectorXd state = one.reference.row(0);
  for (Index k = 0; k < count; ++k) {
    Step& now = steps.emplace_back();
    now.state = state;
    now.reference = one.reference.middleRows(k + 1, options.horizon);
    now.frequencies = frequencies.segment(k, options.horizon);
    now.start = controller.plan().transpose().reshaped();
    now.start.head(now.start.size() - 2) = now.start.tail(now.start.size() - 2).eval();
    now.seconds =
        benchmark::seconds([&] { controller.step(now.state, now.reference, now.frequencies); });
    now.plan = controller.plan().transpose().reshaped();
    state = fish::step(state, controller.plan().row(0), now.frequencies);
  }
}

/// Times the solver alone on a step's problem, as the QP solvers are timed. The library has no
/// public way to do that, so this uses its internals.
double solve_seconds(KoopmanModel& model, const ControllerOptions& options, const Step& now) {
  Eigen::VectorXd z;
  model.lift(now.state, z);
  detail::Horizon horizon(model.sizes(), options);
  detail::BoundedLeastSquares solver(horizon.terms(), horizon.unknowns());
  const Eigen::VectorXd zero = Eigen::VectorXd::Zero(z.size());
  AffineStep step;
  Eigen::MatrixXd equations = solver.equations();
  horizon.start(z, equations);
  for (Index k = 0; k < options.horizon; ++k) {
    model.affine_step(now.frequencies.segment(k, 1), step);
    horizon.weigh_controls(&now.start(2 * k), zero.data(), zero.data());
    horizon.advance(step, zero, &now.start(2 * k), Eigen::VectorXd(now.reference.row(k)).data());
  }
  const Eigen::VectorXd lower = options.lower.replicate(options.horizon, 1);
  const Eigen::VectorXd upper = options.upper.replicate(options.horizon, 1);
  solver.equations() = equations;
  Eigen::VectorXd plan = now.start;
  return benchmark::seconds([&] { solver.solve(plan, lower, upper, options.max_iterations); });
}

void print_model(KoopmanModel& model, const ControllerOptions& options) {
  AffineStep step;
  for (const double frequency : {-1, 0, 1}) {  // B is quadratic, so three values fix it
    model.affine_step(Eigen::VectorXd::Constant(1, 10 * frequency), step);
    benchmark::print("b", step.b);
  }
  benchmark::print("a", step.a);
  benchmark::print("q", options.q);
  benchmark::print("r", options.r);
  benchmark::print("lower", options.lower);
  benchmark::print("upper", options.upper);
}

void control(const benchmark::Arguments& arguments) {
  const Index horizon = std::stol(arguments.at(0));
  const Index warm_up = std::stol(arguments.at(1));
  const std::vector<Trajectory> training = fish::recordings(0);
  KoopmanModel model{Structure::hybrid_2, Monomials{3}, Monomials{2}, {.externals = 1}};
  model.fit(training);
  const ControllerOptions options = fish::paper_options(training, horizon);
  print_model(model, options);

  const fish::Case one = fish::seeded_cases(1).front();
  std::vector<Step> steps;
  steer(model, options, one, one.frequencies.front(), warm_up, steps);
  steps.clear();
  for (const Eigen::VectorXd& frequencies : one.frequencies) {
    steer(model, options, one, frequencies, fish::instants - horizon, steps);
  }

  for (Index k = 0; k < warm_up; ++k) {
    solve_seconds(model, options, steps.at(k));
  }
  Eigen::VectorXd solves(std::ssize(steps));
  for (Index k = 0; k < solves.size(); ++k) {
    solves(k) = solve_seconds(model, options, steps[k]);
  }
  benchmark::print("solve_seconds", solves);

  Eigen::VectorXd z;
  for (const Step& step : steps) {
    model.lift(step.state, z);
    benchmark::print("step_seconds", step.seconds);
    benchmark::print("z", z);
    benchmark::print("reference", step.reference.transpose());
    benchmark::print("frequencies", step.frequencies);
    benchmark::print("start", step.start);
    benchmark::print("plan", step.plan);
  }
}

}  // namespace

int main(int argc, char** argv) { return benchmark::run(argc, argv, control); }
