// Argument: the horizon. Steers the fish under each frequency setting, and prints the model and,
// for every step, its problem, its solution and its times.

#include <modcomb/control.hpp>

#include "../../examples/systems/fish_tracking.hpp"
#include "measure.hpp"

namespace {

using namespace modcomb;
namespace fish = systems::fish;

/// Times the solver alone, on the problem that the controller is about to solve.
double solve_seconds(KoopmanModel& model, const ControllerOptions& options,
                     const Eigen::VectorXd& z, const Eigen::MatrixXd& reference,
                     const Eigen::VectorXd& frequencies, const Eigen::VectorXd& start) {
  detail::Horizon horizon(model.sizes(), options);
  detail::BoundedLeastSquares solver(horizon.terms(), horizon.unknowns());
  const Eigen::VectorXd zero = Eigen::VectorXd::Zero(z.size());
  AffineStep step;
  Eigen::MatrixXd equations = solver.equations();
  horizon.start(z, equations);
  for (Index k = 0; k < options.horizon; ++k) {
    model.affine_step(frequencies.segment(k, 1), step);
    horizon.weigh_controls(&start(2 * k), zero.data(), zero.data());
    horizon.advance(step, zero, &start(2 * k), Eigen::VectorXd(reference.row(k)).data());
  }
  const Eigen::VectorXd lower = options.lower.replicate(options.horizon, 1);
  const Eigen::VectorXd upper = options.upper.replicate(options.horizon, 1);
  Eigen::VectorXd plan;
  return benchmark::seconds([&] { solver.solve(plan, lower, upper, options.max_iterations); },
                            [&] {
                              solver.equations() = equations;
                              plan = start;
                            });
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
  const std::vector<Trajectory> training = fish::recordings(0);
  KoopmanModel model{Structure::hybrid_2, Monomials{3}, Monomials{2}, {.externals = 1}};
  model.fit(training);
  const ControllerOptions options = fish::paper_options(training, horizon);
  print_model(model, options);

  const fish::Case one = fish::seeded_cases(1).front();
  for (const Eigen::VectorXd& frequencies : one.frequencies) {
    Controller controller{model, options};
    Eigen::VectorXd state = one.reference.row(0);
    Eigen::VectorXd z;
    for (Index k = 0; k + horizon < fish::instants; ++k) {
      const Eigen::MatrixXd reference = one.reference.middleRows(k + 1, horizon);
      const Eigen::VectorXd preview = frequencies.segment(k, horizon);
      Eigen::VectorXd start = controller.plan().transpose().reshaped();
      start.head(start.size() - 2) = start.tail(start.size() - 2).eval();
      model.lift(state, z);
      benchmark::print("solve_seconds",
                       solve_seconds(model, options, z, reference, preview, start));
      const Controller before = controller;
      benchmark::print("step_seconds",
                       benchmark::seconds([&] { controller.step(state, reference, preview); },
                                          [&] { controller = before; }));
      benchmark::print("z", z);
      benchmark::print("reference", reference.transpose());
      benchmark::print("frequencies", preview);
      benchmark::print("start", start);
      benchmark::print("plan", controller.plan().transpose());
      state = fish::step(state, controller.plan().row(0), preview);
    }
  }
}

}  // namespace

int main(int argc, char** argv) { return benchmark::run(argc, argv, control); }
