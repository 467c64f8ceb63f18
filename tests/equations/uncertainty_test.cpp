#include <modcomb/numerics/student_t.hpp>

#include "support/equations.hpp"

namespace modcomb::testing {
namespace {

/// The share of the intervals that hold the truth, over seeded trials.
double coverage_of(const std::string& statements, const VectorXd& truth, int trials,
                   const std::function<Trajectory(std::uint64_t)>& recording_for) {
  const EquationModel model = equations_of(statements);
  double inside = 0;
  for (int trial = 0; trial < trials; ++trial) {
    const Identification found = identify(model, recording_for(trial), {.effort = Effort::quick});
    for (Index i = 0; const FittedParameter& one : found.parameters) {
      inside += static_cast<double>(one.low <= truth(i) && truth(i) <= one.high);
      ++i;
    }
  }
  return inside / trials / static_cast<double>(truth.size());
}

}  // namespace

TEST_CASE("equations: Student's quantiles are those of the tables") {
  for (const auto& [freedom, expected] : std::map<Index, double>{
           {1, 12.7062}, {2, 4.3027}, {7, 2.3646}, {30, 2.0423}, {1'000'000, 1.96}}) {
    CHECK(std::abs(detail::student_quantile(0.95, freedom) - expected) < 3e-4);
  }
}

TEST_CASE("equations: errors and intervals of a linear model are those of a joint regression") {
  // Few recordings are profiled together, and many each by itself.
  const Index count = GENERATE(3, 10);
  Random random(0);
  std::vector<Trajectory> recordings;
  MatrixXd design = MatrixXd::Zero(4 * count, 1 + count);
  const MatrixXd values = random.normal(4 * count, 1);
  for (Index r = 0; r < count; ++r) {
    const VectorXd times = grid(4, 0, static_cast<double>(1 + r));
    recordings.push_back({values.middleRows(4 * r, 4), {}, times});
    design.block(4 * r, 0, 4, 1) = times;
    design.block(4 * r, 1 + r, 4, 1).setOnes();
  }
  const MatrixXd best = solve(design, values);
  const Index freedom = 3 * count - 1;
  const MatrixXd covariance =
      solve(times(design.transpose(), design), MatrixXd::Identity(1 + count, 1 + count)) *
      (values - times(design, best)).squaredNorm() / static_cast<double>(freedom);
  const Identification found = quick_fit("parameter slope;state x;x' = slope;output x", recordings);
  REQUIRE(std::ssize(found.parameters) == 1 + count);
  for (Index i = 0; const FittedParameter& one : found.parameters) {
    const double error = std::sqrt(covariance(i, i));
    CHECK(one.recording == (i == 0 ? "" : std::to_string(i)));
    CHECK(std::abs(one.value - best(i++)) < 1e-4 * error);
    CHECK(std::abs(one.standard_error / error - 1) < 1e-6);
    CHECK(std::abs((one.high - one.low) / (2 * error * detail::student_quantile(0.95, freedom)) -
                   1) < 0.02);
  }
}

TEST_CASE("equations: what the data leave open is said in words") {
  const auto fit = [](const std::string& statements) {
    return quick_fit(
        "parameter p in 0.01 .. 100;parameter q in 0.01 .. 100;" + statements + ";output y = x",
        {noisy_decay()});
  };
  const Identification product = fit("parameter a;state x = a;x' = -p * q * x");
  CHECK(mentions(warnings_in(product), {"only the product of p and q: p * q = 0.6"}));
  CHECK(product.parameters[0].verdict == ParameterVerdict::undetermined);
  CHECK(product.parameters[1].standard_error == detail::infinity);
  CHECK(is_close(product.parameters[2], 2));
  CHECK(mentions(warnings_in(fit("x = 2 * exp(-(p + q) * t)")), {"only the sum of p and q"}));
  CHECK(mentions(warnings_in(fit("parameter r in 1 .. 9;x = 2 * exp(-p * q / r * t)")),
                 {"p * q / r = 0.6"}));
  CHECK(mentions(warnings_in(fit("x = 2 * exp(-p * t) + 0 * q")), {"do not determine q"}));
  CHECK(mentions(warnings_in(fit("x = 2 * exp(-p * t) * (1 - (t > 0) * exp(-q * t))")),
                 {"show only that", "is above"}));

  CHECK(mentions(warnings_in(fit("x = 2 * exp(-p * exp(q / 7) * t)")), {"p and q separately"}));

  const Identification bounded =
      quick_fit("parameter k in 1 .. 5;output y = 2 * exp(-k * t)", {noisy_decay()});
  CHECK(bounded.parameters[0].verdict == ParameterVerdict::at_bound);
  CHECK(bounded.parameters[0].low == 1);

  const Identification exact =
      quick_fit("parameter a;parameter b;output y = a + b * t", {noisy_decay(2)});
  CHECK(exact.fit->sum_of_squares < 1e-15);
  CHECK(mentions(warnings_in(exact), {"no more measurements than parameters"}));
  CHECK(exact.model.free_run(noisy_decay(5), 1).low.size() == 0);
}

TEST_CASE("equations: two time constants that coincide are still determined") {
  // The data are a little quicker than any two lags in series can be, so the best two are equal.
  const VectorXd times = grid(40, 0, 8);
  const Eigen::ArrayXd step =
      1 - (-times.array()).exp() * ((0.2 * times.array()).cos() + 5 * (0.2 * times.array()).sin());
  const Identification found = quick_fit(
      "parameter a in 0.01 .. 100;parameter b in 0.01 .. 100;state x = 0;state y = 0;x' = a * (1 - "
      "x);y' = b * (x - y);output y",
      {{step.matrix() + 0.01 * Random(0).normal(40, 1), {}, times}});
  INFO(found.report());
  CHECK(std::abs(found.parameters[0].value / found.parameters[1].value - 1) < 0.02);
  CHECK(is_close(found.parameters[0], 1));
  CHECK(found.parameters[0].standard_error < 0.3);
}

TEST_CASE("equations: a fit no better than a constant, or far outside the stated noise, is poor") {
  CHECK(quick_fit("parameter k;output y = 2 * exp(-k * t)", {noisy_decay()}).findings.empty());
  CHECK(quick_fit("parameter a;output y = a", {noisy_decay()}).findings.at(0).kind ==
        FindingKind::poor_fit);
  CHECK(mentions(
      warnings_in(quick_fit("parameter a;parameter b;output y = a + b * t", {noisy_decay()})),
      {"follow a pattern"}));
  Trajectory stated = noisy_decay();
  stated.noise.setConstant(20, 1, 0.004);
  CHECK(mentions(
      warnings_in(quick_fit("parameter k;output y = 2 * exp(-k * t);noise y from s", {stated})),
      {"times the stated noise"}));
}

TEST_CASE("equations, at length: 95% intervals hold the truth 93 to 97% of the time") {
  const VectorXd times = column({0, 0.3, 0.6, 1, 2, 3, 5, 8});
  const Eigen::ArrayXd t = times;
  const MatrixXd exact =
      side_by_side((-t).exp().matrix(), (((-0.4 * t).exp() - (-t).exp()) / 0.6).matrix());
  const double sparse = coverage_of(
      "parameter k1 in 0.01 .. 100;parameter k2 in 0.01 .. 100;state A in 0 .. 5;state B = 0;A' = "
      "-k1 * A;B' = k1 * A - k2 * B;output A;output B;noise equal",
      column({1, 0.4, 1}), 500, [&](std::uint64_t seed) {
        return Trajectory{exact + 0.05 * Random(seed).normal(8, 2), {}, times};
      });
  CHECK(sparse >= 0.93);
  CHECK(sparse <= 0.97);

  // A dense log whose noise has a correlation of 0.8 from row to row. Plain intervals would hold
  // 49%.
  const double dense =
      coverage_of("parameter a in 1 .. 5;parameter k in 0.1 .. 5;output y = a * exp(-k * t)",
                  column({2, 0.6}), 500, [&](std::uint64_t seed) {
                    Trajectory recording = noisy_decay(1000, 0);
                    Random random(seed);
                    double noise = 0.05 * random.normal();
                    for (double& value : recording.states.col(0)) {
                      value += noise = 0.8 * noise + 0.03 * random.normal();
                    }
                    return recording;
                  });
  CHECK(dense >= 0.93);
  CHECK(dense <= 0.97);
}

}  // namespace modcomb::testing
