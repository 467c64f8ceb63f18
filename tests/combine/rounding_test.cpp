// "Converged" must be true also where rounding hides the error from the iteration. The answers are
// joint projections in double, from the construction of each problem.

#include <Eigen/Cholesky>

#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

using Eigen::MatrixXf;

/// Rounds the target and the values of a `BlackBox` to float.
struct FloatBox {
  using Scalar = float;
  BlackBox box;

  void fit(const MatrixXf& /*x*/, const MatrixXf& y) { box.fit({}, y.cast<double>()); }
  [[nodiscard]] MatrixXf predict(const MatrixXf& /*x*/) const { return box.values.cast<float>(); }
  [[nodiscard]] bool is_orthogonal_projection() const { return box.promise; }
};

/// Least squares that really computes in float, and squares the condition number of `basis`.
BlackBox normal_equations(const MatrixXd& basis, bool promise) {
  const MatrixXf a = basis.cast<float>();
  const Eigen::LDLT<MatrixXf> gram(a.transpose().lazyProduct(a));
  return {[a, gram](const MatrixXd& target) -> MatrixXd {
            MatrixXf values = target.cast<float>();
            for (Index j = 0; j < values.cols(); ++j) {
              const Eigen::VectorXf weights = gram.solve(a.transpose().lazyProduct(values.col(j)));
              values.col(j) = a.lazyProduct(weights);
            }
            return values.cast<double>();
          },
          promise};
}

struct FloatOutcome {
  FitSummary summary;
  MatrixXd sum;
};

FloatOutcome combine_in_float(Scheme scheme, const BlackBox& g, const BlackBox& h,
                              const MatrixXd& target, CombinerOptions options) {
  const MatrixXf y = target.cast<float>();
  const auto run = [&](auto model) -> FloatOutcome {
    const FitSummary summary = model.fit(y, y);
    return {summary, model.predict(y).template cast<double>()};
  };
  if (scheme == Scheme::plain) {
    return run(IterativeCombiner{FloatBox{g}, FloatBox{h}, options});
  }
  if (scheme != Scheme::accelerated) {
    options.acceleration =
        scheme == Scheme::anderson ? Acceleration::anderson : Acceleration::line_search;
  }
  return run(AcceleratedCombiner{FloatBox{g}, FloatBox{h}, options});
}

/// Runs `check` on each scheme, with and without the promise, for both kinds of learner.
void for_every_float_fit(const Spaces& spaces, const CombinerOptions& options,
                         const std::function<void(const FloatOutcome&)>& check) {
  for (const Scheme scheme : all_schemes) {
    for (const bool promise : {false, true}) {
      CAPTURE(scheme, promise);
      check(combine_in_float(scheme, projection(spaces.g, promise), projection(spaces.h, promise),
                             spaces.y, options));
      check(combine_in_float(scheme, normal_equations(spaces.g, promise),
                             normal_equations(spaces.h, promise), spaces.y, options));
    }
  }
}

/// Replaces the target by a sum of two moderate parts, whose error at a tiny angle is tiny too.
void remove_noise(Spaces& spaces, std::uint64_t seed) {
  spaces.y = times(spaces.x(), Random(seed).normal(spaces.x().cols(), spaces.y.cols()));
  spaces.optimum = spaces.y;
}

TEST_CASE("in float, converged means within the tolerance, however small the angles") {
  int converged = 0;
  int at_floor = 0;
  for (std::uint64_t seed = 0; seed < 48; ++seed) {
    Shape shape = random_shape(seed, 0.3);
    shape.angles[0] = 3e-5 * std::pow(1e4, Random(seed + 1000).uniform());
    Spaces spaces = make_spaces(shape, seed);
    if (seed % 3 == 0) {
      remove_noise(spaces, seed + 2000);
    }
    const double tolerance = std::pow(10.0, -2.0 - static_cast<double>(seed % 4));
    CAPTURE(seed);
    for_every_float_fit(spaces, {.tolerance = tolerance, .max_iterations = 100},
                        [&](const FloatOutcome& result) {
                          if (result.summary.converged()) {
                            CHECK(spaces.error(result.sum) <= tolerance);
                            ++converged;
                          } else if (result.summary.stop_reason == StopReason::rounding_floor) {
                            CHECK(spaces.error(result.sum) <= result.summary.error_estimate);
                            ++at_floor;
                          }
                        });
  }
  CHECK(converged > 0);
  CHECK(at_floor > 0);
}

TEST_CASE("in float, an error that never shows in the iterates is put down to rounding") {
  // The error of 1e-3 at the angle 3e-5 changes a sweep by 3e-8, also beside shared directions.
  for (const Index shared : {0, 1, 3}) {
    Spaces spaces = make_spaces({{3e-5, 0.8}, 0, 0, shared}, 1);
    // Alternation in double leaves only the direction of G + H that lies across the tiny angle.
    MatrixXd hidden = spaces.optimum;
    for (int round = 0; round < 60; ++round) {
      hidden -= project(spaces.g, hidden);
      hidden -= project(spaces.h, hidden);
    }
    spaces.y = spaces.g.col(0) + 1e-3 * hidden / hidden.norm();
    spaces.optimum = spaces.y;
    CAPTURE(shared);
    for_every_float_fit(spaces, {.tolerance = 1e-4}, [&](const FloatOutcome& result) {
      CHECK(result.summary.stop_reason == StopReason::rounding_floor);
      CHECK(result.summary.error_estimate >= spaces.error(result.sum));
    });
  }
}

TEST_CASE("in float, well separated spaces converge, also if they intersect") {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Spaces spaces = make_spaces(random_shape(seed, 0.2), seed);
    CAPTURE(seed);
    for_every_float_fit(spaces, {.tolerance = 1e-4}, [&](const FloatOutcome& result) {
      CHECK(result.summary.converged());
      CHECK(spaces.error(result.sum) <= 1e-4);
    });
  }
}

TEST_CASE("in float, the bias of ill-conditioned normal equations counts as error") {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Spaces spaces = make_spaces({{0.3, 0.6, 0.9}}, seed);
    MatrixXd g = spaces.g;
    g.col(1) = g.col(0) + 0.02 * g.col(1);
    for (const Scheme scheme : all_schemes) {
      CAPTURE(seed, scheme);
      const FloatOutcome result = combine_in_float(
          scheme, normal_equations(g, false), projection(spaces.h), spaces.y, {.tolerance = 1e-4});
      CHECK((!result.summary.converged() || spaces.error(result.sum) <= 1e-4));
    }
  }
}

TEST_CASE("in float, penalised learners converge to their own optimum") {
  const Spaces spaces = make_spaces({{0.3, 0.9}, 0, 0, 1}, 2);
  const auto ridge = [](const MatrixXd& basis) {
    return BlackBox{[&](const MatrixXd& y) -> MatrixXd { return project(basis, y) / 1.01; }};
  };
  MatrixXd normal = times(spaces.x().transpose(), spaces.x());
  normal.diagonal().array() += 0.01;
  const MatrixXd joint = times(spaces.x(), solve(normal, times(spaces.x().transpose(), spaces.y)));
  const FloatOutcome result = combine_in_float(Scheme::accelerated, ridge(spaces.g),
                                               ridge(spaces.h), spaces.y, {.tolerance = 1e-4});
  CHECK(result.summary.converged());
  CHECK((result.sum - joint).norm() <= 1e-4 * spaces.y.norm());
}

TEST_CASE("in float, a bound on a learner does not hide a tiny angle") {
  const MatrixXd g = column({1, 0, 0});
  const MatrixXd h = column({std::cos(1e-4), std::sin(1e-4), 0});
  const BlackBox bounded{
      [&](const MatrixXd& target) -> MatrixXd { return std::clamp(target(0), -1.0, 1.0) * g; }};
  // H takes all at first. The optimum is the target itself, with -0.9 g, and 9e-5 away.
  const MatrixXd y = 1.9 * h - 0.9 * g;
  for (const Scheme scheme : all_schemes) {
    CAPTURE(scheme);
    const FloatOutcome result =
        combine_in_float(scheme, bounded, projection(h), y, {.tolerance = 1e-5, .first = Part::h});
    CHECK((!result.summary.converged() || gap(result.sum, y) <= 1e-5));
  }
}

TEST_CASE("a check that cannot be made keeps the fit, and says why") {
  const Spaces spaces = make_spaces({{0.5, 0.9}}, 3);
  const BlackBox g = projection(spaces.g, false);
  const auto check_unverified = [&](const FloatOutcome& result, const char* cause) {
    CHECK(result.summary.stop_reason == StopReason::rounding_floor);
    CHECK(mentions(result.summary.report(), {"could not be checked", cause}));
    CHECK(spaces.error(result.sum) <= 1e-4);
  };
  check_unverified(combine_in_float(Scheme::plain, g, projection(spaces.h), spaces.y,
                                    {.tolerance = 1e-4, .history_limit_bytes = 0}),
                   "history_limit_bytes");
  const BlackBox fragile{[&](const MatrixXd& y) -> MatrixXd {
    return (y.norm() > 2 * spaces.y.norm() ? std::nan("") : 1.0) * project(spaces.h, y);
  }};
  check_unverified(combine_in_float(Scheme::plain, fragile, g, spaces.y, {.tolerance = 1e-4}),
                   "NaN");
}

TEST_CASE("in double, a line search that zigzags along a tiny angle has not converged") {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Shape shape = random_shape(seed, 0.3);
    shape.angles.push_back(1e-6);
    const Spaces spaces = make_spaces(shape, seed);
    const Outcome result = combine(Scheme::line_search, Knowledge::nothing, spaces.g, spaces.h,
                                   spaces.y, {.tolerance = 1e-2, .max_iterations = 400});
    CAPTURE(seed);
    CHECK((!result.summary.converged() || spaces.error(result.sum()) <= 1e-2));
  }
}

}  // namespace
}  // namespace modcomb::testing
