// A measured pendulum (Kaheman and others, 2022): gravity plus learned friction, trained on
// rollouts.

#include <cmath>
#include <modcomb/io/csv.hpp>
#include <modcomb/modcomb.hpp>

#include "support/comparison.hpp"

namespace {

using namespace modcomb;

/// Viscous, dry and air friction, and a torque that repeats twice a turn.
struct Friction {
  static void evaluate(std::span<const double> at, std::span<double> terms) {
    const double speed = at[1];
    terms[0] = speed;
    terms[1] = std::tanh(speed / 0.1);
    terms[2] = speed * std::abs(speed);
    terms[3] = std::sin(2 * at[0]);
  }
  Eigen::MatrixXd operator()(const Eigen::MatrixXd& x) const {
    const Eigen::MatrixXd samples = x.transpose();
    Eigen::MatrixXd terms(4, x.rows());
    for (Index i = 0; i < x.rows(); ++i) {
      evaluate({&samples(0, i), 2}, {&terms(0, i), 4});
    }
    return terms.transpose();
  }
  static Names names(const Names& /*inputs*/) {
    return {"v", "tanh(v/0.1)", "v |v|", "sin(2 angle)"};
  }
};

void pendulum(example::Context& context) {
  const auto read = [&](const std::string& file) {
    return recordings_of(read_csv(context.data("pendulum/" + file)),
                         {.outputs = {"angle", "velocity"}, .time = "time", .segment = "segment"});
  };
  const std::vector<Trajectory> training = read("train.csv");
  const std::vector<Trajectory> tests = read("validation.csv");

  // The angle is measured from upright. The velocity is derived from it, so only the angle counts.
  const Layout layout{.states = {"angle", "v"}, .target = Target::rate};
  // The published test runs from each first row as it was recorded, and so does the training.
  const RefineOptions options{
      .given = 1, .estimate_starts = false, .weights = Eigen::VectorXd{{1, 0}}};
  const Physics gravity{[](const Eigen::VectorXd& x, const Eigen::VectorXd& p) {
                          return Eigen::Vector2d{x(1), p(0) * std::sin(x(0))};
                        },
                        {{"g/l", 50, 0, 1000}}};
  const LeastSquares friction{Friction{}, {.terms = {{}, {0, 1, 2, 3}}}};

  example::Comparison models(
      context, {{"validation_1", tests.at(0)}, {"validation_2", tests.at(1)}}, options, "rad");
  models.add("physics", "Gravity alone", DynamicalModel{gravity, layout}, training);
  models.add("learned", "Learned part alone",
             DynamicalModel{LeastSquares{Friction{}, {.terms = {{0}, {0, 1, 2, 3}}}}, layout},
             training);
  models.add("residual", "Residual learning",
             DynamicalModel{IterativeCombiner{gravity, friction, {.max_iterations = 1}}, layout},
             training);
  const DynamicalModel combination{AcceleratedCombiner{gravity, friction, {.tolerance = 1e-6}},
                                   layout};
  models.add_black_box(combination, training);
  models.add("", "Combination", combination, training);
  models.finish(
      "On rollouts, residual learning is as good as the combination. So the gain here is that of\n"
      "training both parts together on rollouts, and not that of the combiner.");
}

}  // namespace

int main(int argc, char** argv) { return example::run(argc, argv, "Pendulum", pendulum); }
