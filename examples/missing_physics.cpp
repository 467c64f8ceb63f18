// An oscillator whose linear spring and damper are known in form. What else acts on it?
//
//     x'' = -2 x - 0.1 v + u - 0.8 x^3 - 0.3 x^2 v

#include <modcomb/modcomb.hpp>
#include <numbers>

#include "support/example.hpp"
#include "systems/random.hpp"
#include "systems/runge_kutta.hpp"

namespace {

using namespace modcomb;

constexpr double noise = 0.02;  // its deviation, as a share of the acceleration's

/// Rows of (x, v, u), and the measured acceleration.
Samples measure() {
  const auto force = [](double t) {
    return std::sin(0.7 * t) + std::sin(1.9 * t) + std::cos(3.1 * t);
  };
  const auto acceleration = [](double x, double v, double u) {
    return -2 * x - 0.1 * v + u - 0.8 * x * x * x - 0.3 * x * x * v;
  };
  const Eigen::MatrixXd states = systems::integrate(
      [&](double t, const Eigen::VectorXd& s) {
        return Eigen::VectorXd{{s(1), acceleration(s(0), s(1), force(t))}};
      },
      Eigen::VectorXd::Zero(2), 0.05, 4000);
  Samples samples{Eigen::MatrixXd(states.rows(), 3), Eigen::MatrixXd(states.rows(), 1)};
  for (Index k = 0; k < states.rows(); ++k) {
    samples.x.row(k) << states.row(k), force(0.05 * static_cast<double>(k));
    samples.y(k) = acceleration(states(k, 0), states(k, 1), samples.x(k, 2));
  }
  std::mt19937_64 random(0);
  const double size = samples.y.norm() / std::sqrt(static_cast<double>(states.rows()));
  samples.y += noise * size * std::numbers::sqrt3 * systems::uniform(random, states.rows(), -1, 1);
  return samples;
}

void missing_physics(example::Context& context) {
  const Samples data = measure();
  const LeastSquares known;  // x, v and u
  const auto missing = on_columns(LeastSquares{Monomials{2, 5}, {.threshold = 0.05}}, {0, 1});

  AcceleratedCombiner combined{known, missing};
  combined.fit(data.x, data.y);
  const auto residual = residual_learning(known, missing, data.x, data.y);

  Eigen::VectorXd truth = Eigen::VectorXd::Zero(combined.parameters().size());
  truth.head(8) << -2, -0.1, 1, 0, 0, 0, -0.8, -0.3;  // x, v, u, x^2, x v, v^2, x^3, x^2 v
  const EquationOptions names{.inputs = {"x", "v", "u"}, .outputs = {"a"}, .digits = 4};
  std::vector<example::Row> rows{{"Method", "Wrong terms", "Worst coefficient", "Equation"}};
  BarChart chart{"Coefficients",
                 "",
                 {"x", "v", "u", "x^3", "x^2 v"},
                 {"true", "combination", "residual learning"},
                 Eigen::MatrixXd(3, 5)};
  const Columns true_terms{0, 1, 2, 6, 7};
  chart.values.row(0) = truth(true_terms);
  const auto add = [&](const std::string& name, const auto& model) {
    const Eigen::VectorXd found = model.parameters();
    const auto wrong = static_cast<double>(((found.array() != 0) != (truth.array() != 0)).count());
    const double error =
        (found(true_terms).array() / truth(true_terms).array() - 1).abs().maxCoeff();
    chart.values.row(std::ssize(rows)) = found(true_terms);
    rows.push_back({name, example::format(context.record("wrong_terms_" + name, wrong)),
                    example::format(100 * context.record("coefficient_error_" + name, error)) + "%",
                    model.equation(names)});
  };
  add("combined", combined);
  add("residual", residual);
  context.record("noise", noise);
  context.table("The terms found, with 2% noise on the acceleration", rows);
  context.say(combined.equation(
      {.inputs = names.inputs, .outputs = names.outputs, .digits = 4, .latex = true}));
  context.page.figure(chart);
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Missing physics", missing_physics);
}
