#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

/// Combines a sound G with an H whose third fit goes through `fault`.
Outcome with_fault(Scheme scheme, bool promise, const std::function<void(MatrixXd&)>& fault) {
  const Spaces spaces = make_spaces({five_angles()}, 1);
  int fits = 0;
  const BlackBox faulty{[&](const MatrixXd& y) {
                          MatrixXd values = project(spaces.h, y);
                          if (++fits == 3) {
                            fault(values);
                          }
                          return values;
                        },
                        promise};
  return combine(scheme, projection(spaces.g, promise), faulty, spaces.x(), spaces.y);
}

TEST_CASE("a fault on the third fit names the learner and the iteration") {
  const Scheme scheme = GENERATE(from_range(all_schemes));
  const bool promise = GENERATE(false, true);

  const FitSummary summary =
      with_fault(scheme, promise, [](MatrixXd& v) { v(3) = std::nan(""); }).summary;
  CHECK(summary.stop_reason == StopReason::non_finite);
  CHECK(mentions(summary.report(), {"learner H, iteration", "fit 3", "NaN"}));

  check_refused([&] { with_fault(scheme, promise, [](MatrixXd& v) { v.setZero(7, 1); }); },
                {"learner H, iteration", "7 x 1", "120 x 1"});

  try {
    with_fault(scheme, promise, [](MatrixXd& /*v*/) { throw std::overflow_error("disk full"); });
    FAIL("nothing was thrown");
  } catch (const LearnerError& error) {
    CHECK(mentions(error.what(), {"learner H, iteration", "disk full"}));
    CHECK_THROWS_AS(std::rethrow_if_nested(error), std::overflow_error);
  }
}

TEST_CASE("NaN in a nested combiner is a status, and leaves no model") {
  const MatrixXd y = column({1, 2});
  const BlackBox broken{[](const MatrixXd& target) -> MatrixXd { return std::nan("") * target; }};
  AcceleratedCombiner model{projection(y), IterativeCombiner{projection(y), broken}};
  CHECK(model.fit(y, y).stop_reason == StopReason::non_finite);
  check_refused([&] { return model.predict(y); }, {"before a successful fit"});
  CHECK_THROWS_AS(residual_learning(projection(y), broken, y, y), LearnerError);
}

TEST_CASE("a false promise is noticed, and the fit still reaches the fixed point") {
  const Spaces spaces = make_spaces({five_angles()}, 2);
  BlackBox shrunk{[&](const MatrixXd& y) -> MatrixXd { return 0.9 * project(spaces.h, y); }};
  const Outcome honest =
      combine(Scheme::accelerated, projection(spaces.g), shrunk, spaces.x(), spaces.y);
  shrunk.promise = true;
  const Outcome result =
      combine(Scheme::accelerated, projection(spaces.g), shrunk, spaces.x(), spaces.y);
  CHECK(gap(result.sum(), honest.sum()) < 1e-9);
  CHECK(mentions(result.summary.report(), {"does not act like one"}));
}

TEST_CASE("a small ridge behind a false promise is not taken for converged") {
  const MatrixXd g = column({1, 0, 0});
  const MatrixXd h = column({std::cos(0.01), std::sin(0.01), 0});
  const MatrixXd y = column({1, 1, 0.1});
  BlackBox shrunk{
      [&](const MatrixXd& target) -> MatrixXd { return project(g, target) / (1 + 1e-5); }};
  const MatrixXd honest = combine(Scheme::accelerated, shrunk, projection(h), y, y).sum();
  shrunk.promise = true;
  CHECK(gap(combine(Scheme::accelerated, shrunk, projection(h), y, y, {.tolerance = 1e-3}).sum(),
            honest) < 1e-3);
}

TEST_CASE("Algorithm 2 takes back a stretch beyond a learner's bound") {
  const MatrixXd g = column({1, 0});
  const MatrixXd h = column({std::cos(1e-4), std::sin(1e-4)});
  const MatrixXd y = column({0, 1});
  const BlackBox bounded{
      [&](const MatrixXd& target) -> MatrixXd { return std::clamp(target(0), -1.0, 1.0) * g; }};
  for (const Part first : {Part::g, Part::h}) {
    const Outcome result = combine(Scheme::line_search, bounded, projection(h), y, y,
                                   {.max_iterations = 20, .first = first});
    CHECK(result.summary.stop_reason != StopReason::diverged);
    CHECK(result.summary.residual <= 1);
  }
}

TEST_CASE("smoothers whose parts drift apart do not use up the digits of the sum") {
  // Each keeps constants, and they weigh the rows differently, so no split is at rest.
  const auto smoother = [](const MatrixXd& weights) {
    return BlackBox{[=](const MatrixXd& y) -> MatrixXd {
      return 0.5 * y.array() + 0.5 * weights.cwiseProduct(y).sum();
    }};
  };
  const MatrixXd y = column({1, 2, 6});
  const Outcome result = combine(Scheme::accelerated, smoother(column({0.6, 0.3, 0.1})),
                                 smoother(column({0.1, 0.3, 0.6})), y, y);
  CHECK_FALSE(result.summary.converged());
  CHECK(result.g.norm() < 1e4 * y.norm());
}

TEST_CASE("learners that drive each other away are reported as diverged") {
  const MatrixXd y = column({1, 2});
  const BlackBox overshoot{[](const MatrixXd& target) -> MatrixXd { return 1.5 * target; }};
  CHECK(combine(Scheme::plain, overshoot, overshoot, y, y).summary.stop_reason ==
        StopReason::diverged);
}

TEST_CASE("a noisy learner stops near the optimum instead of running on") {
  const Spaces spaces = make_spaces({{0.3, 0.8}}, 3);
  Random random(4);
  const BlackBox noisy{[&](const MatrixXd& y) -> MatrixXd {
    return project(spaces.h, y + 1e-5 * random.normal(y.rows(), 1));
  }};
  for (const Scheme scheme : {Scheme::plain, Scheme::accelerated}) {
    const Outcome result = combine(scheme, projection(spaces.g), noisy, spaces.x(), spaces.y);
    CHECK(result.summary.stop_reason == StopReason::plateau);
    CHECK(spaces.error(result.sum()) < 1e-3);
  }
}

}  // namespace
}  // namespace modcomb::testing
