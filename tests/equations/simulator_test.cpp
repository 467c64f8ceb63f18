#include <modcomb/testing.hpp>

#include "support/equations.hpp"

namespace modcomb::testing {
namespace {

namespace symbolic = detail::symbolic;

/// An expression in x, y, u, t and the parameters a and b, which stays bounded and defined.
std::string random_expression(Random& random, int depth) {
  static const Names leaves{"x", "y", "u", "t", "a", "b", "0.7"};
  static const Names forms{"($0 + $1)",         "($0 - $1)",
                           "tanh($0 * $1)",     "($0 / (2 + cos($1)))",
                           "sin($0)^3",         "(2 + sin($0))^tanh($1)",
                           "exp(-($0)^2)",      "log10(1 + ($0)^2)",
                           "sqrt(1 + abs($0))", "tan(sin($0))",
                           "min($0, 3 * $1)",   "max($0, $1 + 0.1)",
                           "log(3 + sin($0))"};
  if (depth == 0) {
    return leaves[random.bits() % leaves.size()];
  }
  const std::string first = random_expression(random, depth - 1);
  const std::string second = random_expression(random, depth - 1);
  return detail::fill_in(forms[random.bits() % forms.size()], first, second);
}

/// The gap between the sensitivities of the first output and central differences.
double gap_of_sensitivities(const EquationModel& model, const VectorXd& times,
                            const MatrixXd& inputs, double tolerance = 1e-8) {
  const symbolic::Schedule schedule =
      schedule_of(model.equations(), unmeasured(model, times, inputs), "", 1);
  symbolic::Simulator simulator(model.equations());
  symbolic::Run run;
  const auto outputs_at = [&](const VectorXd& values) -> VectorXd {
    REQUIRE(simulator.run({&schedule, 0, times.size() - 1, values.data()}, {tolerance}, run));
    return run.outputs.col(0);
  };
  const VectorXd values = model.parameters();
  MatrixXd differences(times.size(), values.size());
  for (Index i = 0; i < values.size(); ++i) {
    const VectorXd step = 1e-3 * VectorXd::Unit(values.size(), i);
    differences.col(i) = (outputs_at(values + step) - outputs_at(values - step)) / 2e-3;
  }
  outputs_at(values);
  MatrixXd exact = differences;
  simulator.differentiate({&schedule, 0, times.size() - 1, values.data()}, run,
                          [&](Index row, const symbolic::Sensitivities& all) {
                            exact.row(row) = Eigen::RowVectorXd::Map(numbers_of(all.of_output(0)),
                                                                     values.size());
                          });
  return gap(exact, differences);
}

}  // namespace

TEST_CASE("equations: runs agree with closed forms, stiff or not") {
  const VectorXd times = column({0, 1e-3, 0.1, 0.1, 1, 7, 30});
  const Eigen::ArrayXd t = times;
  const auto error = [&](const std::string& statements, const Eigen::ArrayXd& exact) {
    return gap(outputs_of(equations_of(statements), times), exact.matrix());
  };
  CHECK(error("state x = 1;state v = 0;x' = v;v' = -x;output x", t.cos()) < 1e-7);
  CHECK(error("state x = 0.01;x' = x * (1 - x);output x", 1 / (1 + 99 * (-t).exp())) < 1e-7);
  CHECK(error("state x = 0;x' = -1e6 * (x - sin(t)) + cos(t);output x", t.sin()) < 1e-7);
  // States of very different sizes, and one with a large offset.
  CHECK(error("state big = 1e9;state x = 1e-9;big' = 0;x' = -x;output y = 1e9 * x", (-t).exp()) <
        1e-7);
  CHECK(error("state p = 1e6 + 1;p' = 1e6 - p;output y = p - 1e6", (-t).exp()) < 1e-5);
  // A rate that is nothing but rounding.
  CHECK(error("state a = 1;state b = 1;state d = 0;a' = -0.3 * a;b' = -0.1 * b - 0.2 * b;d' = a - "
              "b;output y = a + d",
              (-0.3 * t).exp()) < 1e-7);
  // A tank that runs empty, a short pulse, and a rate that leaves zero at a kink.
  CHECK(error("state h = 4;h' = -sqrt(h);output h", (2 - t / 2).max(0).square()) < 1e-6);
  CHECK(error("state x = 0;x' = 1000 * (3 < t < 3.001);output x", (t > 3).cast<double>()) < 1e-4);
  CHECK(error("state x = 0;x' = max(t - 3.3, 0);output x", (t - 3.3).max(0).square() / 2) < 1e-7);
  // Dry friction stops a mass, and then holds it against a smaller force.
  CHECK(error("state v = 3;v' = 0.5 - 2 * sign(v);output v", (3 - 1.5 * t).max(0)) < 1e-5);
}

TEST_CASE("equations: a mass that sticks breaks away when a rising force exceeds the friction") {
  const EquationModel model =
      equations_of("state f = 0;state v = 0;f' = 3 - f;v' = f - 2 * sign(v);output v");
  const double loose = std::log(3);  // when f passes 2
  const MatrixXd found = outputs_of(model, column({0, 1, 5}));
  CHECK(std::abs(found(1)) < 1e-6);
  CHECK(std::abs(found(2) - (5 - loose + 3 * std::exp(-5) - 1)) < 1e-6);
}

TEST_CASE("equations: Robertson's kinetics reach their published values") {
  const EquationModel kinetics = equations_of(
      "state a = 1;state b = 0;state c = 0;a' = -0.04 * a + 1e4 * b * c;"
      "b' = 0.04 * a - 1e4 * b * c - 3e7 * b^2;c' = 3e7 * b^2;output a;output b");
  const MatrixXd found = outputs_of(kinetics, column({0, 40}));
  CHECK(std::abs(found(1, 0) / 0.7158270687 - 1) < 1e-8);
  CHECK(std::abs(found(1, 1) / 9.185534765e-6 - 1) < 1e-8);
}

TEST_CASE("equations: an input is held or interpolated, and equal times make a jump") {
  const EquationModel model = equations_of(
      "input u;input w interpolated;state x = w;state z = 0;x' = u;z' = w;output x;output z;output "
      "y = u * w");
  const MatrixXd inputs = column({1, 3, 5, 7}).replicate(1, 2);
  const MatrixXd found = outputs_of(model, column({10, 11, 11, 13}), inputs);
  CHECK(gap(found.col(0), column({1, 2, 2, 12})) < 1e-12);
  CHECK(gap(found.col(1), column({0, 2, 2, 14})) < 1e-12);
  CHECK(found.col(2) == column({1, 9, 25, 49}));
}

TEST_CASE("equations: the derivatives of random expressions agree with differences") {
  Random random(0);
  for (int trial = 0; trial < 25; ++trial) {
    std::string statements =
        "parameter a = 0.61;parameter b = -0.43;input u interpolated;state x = a;state y = x * b";
    for (const char* const start : {";x' = ", ";y' = ", ";output z = x + y + "}) {
      statements += start + random_expression(random, 3);
    }
    INFO(statements);
    const EquationModel model = equations_of(statements);
    CHECK(gap_of_sensitivities(model, column({0, 0.2, 0.5}), column({0.3, -0.2, 0.9}), 1e-7) <
          1e-3);
    const MatrixXd samples = random.normal(3, std::ssize(model.description().layout.states) + 1);
    const CheckReport report = check_derivatives(model, samples);
    INFO(report.report());
    CHECK(report.passed());
  }
}

TEST_CASE("equations: sensitivities follow the moment of a switch") {
  const VectorXd times = column({0, 1, 2, 4});
  CHECK(gap_of_sensitivities(equations_of("parameter lag = 0.6;parameter k = 1;state x = 1;x' = "
                                          "if(t > lag, -k * x, 0);output x"),
                             times, {}) < 5e-3);
  CHECK(gap_of_sensitivities(
            equations_of(
                "parameter top = 1.5;parameter k = 1;state x = 0;x' = x < top ? k : 0.2;output x"),
            times, {}) < 5e-3);
}

TEST_CASE("equations: an output may be undefined where it was not measured") {
  Trajectory recording{column({NAN, 0.5, 0.5}), {}, column({0, 1, 2})};
  const Identification found = quick_fit(
      "parameter k;state a = 0;state b = 0;a' = k;b' = 3;output y = a / (a + b)", {recording});
  CHECK(std::abs(found.parameters[0].value - 3) < 1e-6);
  CHECK(found.model.free_run(recording, 1).completed());
}

TEST_CASE("equations: a run that fails says where and when") {
  const auto cause_of = [](const std::string& statements) {
    const EquationModel model = equations_of(statements);
    const Rollout run = model.free_run(unmeasured(model, column({0, 0.5, 2})), 1);
    CHECK(run.status == RolloutStatus::diverged);
    CHECK(run.states.rows() == 1);
    return run.cause;
  };
  CHECK(mentions(cause_of("state x = 1;x' = -1;output y = 2 * log(x)"),
                 {"line 3, column 16", "NaN at t = 2", "x = -1"}));
  CHECK(mentions(cause_of("state x = 1;state z = 0;x' = -1;z' = sqrt(x);output z"),
                 {"line 4, column 6", "NaN at t = 1,"}));
  CHECK(mentions(cause_of("state z = 0;state x = 1;z' = 1;x' = x^2;output z"),
                 {"line 4", "x blows up at t = 1,"}));
  check_refused([] { quick_fit("parameter k in 1 .. 2;output y = log(k - t)", {noisy_decay()}); },
                {"none of", "line 2, column 12", "NaN", "k = 1.414"});
}

}  // namespace modcomb::testing
