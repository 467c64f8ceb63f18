// Arguments: the horizon, the steps of the warm-up, and the number of training recordings. Steers
// the fish under each frequency setting, and prints the model and, for every step, its problem, its
// solution and its times. Each step is timed once: a percentile of the best of several tries would
// hide the slow ones.

#include <modcomb/control.hpp>
#include <vector>

#include "../../examples/systems/fish_tracking.hpp"
#include "solve_timer.hpp"

namespace {

using namespace modcomb;
namespace fish = systems::fish;

using Step = benchmark::ControlProblem;

/// Adds `count` steps of a new controller to `steps`.
void steer(const KoopmanModel& model, const ControllerOptions& options, const fish::Case& one,
           const Eigen::VectorXd& frequencies, Index count, std::vector<Step>& steps) {
  Controller controller{model, options};
  Eigen::VectorXd state = one.reference.row(0);
  for (Index k = 0; k < count; ++k) {
    Step& now = steps.emplace_back();
    now.state = state;
    now.reference = one.reference.middleRows(k + 1, options.horizon);
    now.externals = frequencies.segment(k, options.horizon);
    take_step(controller, now);
    state = fish::step(state, controller.plan().row(0), now.externals);
  }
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
  const std::vector<Trajectory> training = fish::recordings(0, std::stoi(arguments.at(2)));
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

  benchmark::SolveTimer timer(Controller{model, options});
  for (Index k = 0; k < warm_up; ++k) {
    timer(steps.at(k));
  }
  Eigen::VectorXd solves(std::ssize(steps));
  for (Index k = 0; k < solves.size(); ++k) {
    solves(k) = timer(steps[k]);
  }
  benchmark::print("solve_seconds", solves);

  Eigen::VectorXd z;
  for (const Step& step : steps) {
    model.lift(step.state, z);
    benchmark::print("step_seconds", step.seconds);
    benchmark::print("z", z);
    benchmark::print("reference", step.reference.transpose());
    benchmark::print("frequencies", step.externals);
    Eigen::VectorXd start = step.last_plan;  // moved on by a step
    start.head(start.size() - step.acting.size()) =
        step.last_plan.tail(start.size() - step.acting.size());
    benchmark::print("start", start);
    benchmark::print("plan", step.plan);
  }
}

const benchmark::Registration control_registration("control", control);

}  // namespace
