// Early stopping: with noisy learners or a validation, the fit returns its best pair.

#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

/// A projection with fresh noise in every fit.
struct Jittery {
  static constexpr bool is_inexact = true;
  MatrixXd basis;
  Random random{1};
  MatrixXd values = {};

  void fit(const MatrixXd& /*x*/, const MatrixXd& y) {
    values = project(basis, y + 0.01 * random.normal(y.rows(), 1));
  }
  [[nodiscard]] MatrixXd predict(const MatrixXd& /*x*/) const { return values; }
};

TEST_CASE(
    "inexact learners stop on a plateau, with the best pair, and still gain by acceleration") {
  const Spaces spaces = make_spaces({{0.2, 0.6, 1}}, 2);
  const auto run = [&](auto model) {
    const FitSummary summary = model.fit(spaces.x(), spaces.y);
    CHECK(summary.stop_reason == StopReason::plateau);
    const double residual = gap(model.predict(spaces.x()), spaces.y);
    CHECK(std::abs(residual - summary.residual) < 1e-12);
    for (const Iteration& iteration : summary.history) {
      CHECK(residual <= iteration.residual + 1e-12);
    }
    CHECK(spaces.error(model.predict(spaces.x())) < 0.03);
    return summary.iterations;
  };
  CHECK(run(AcceleratedCombiner{projection(spaces.g), Jittery{spaces.h}}) <
        run(IterativeCombiner{projection(spaces.g), Jittery{spaces.h}}));
}

TEST_CASE("a validation stops the fit, and gets the pair that does best on it") {
  const Spaces spaces = make_spaces({{0.2, 0.3}}, 3);
  const MatrixXd x = spaces.x();
  const auto after = [&](int iterations) {
    return combine(Scheme::plain, Knowledge::bases, spaces.g, spaces.h, spaces.y,
                   {.max_iterations = iterations})
        .sum();
  };
  // Held-out samples that the fifth iteration fits exactly.
  IterativeCombiner model{regression(0, 2), regression(2, 2), {.patience = 3}};
  const FitSummary summary = model.fit(x, spaces.y, Validation{{x, after(5)}});
  CHECK(summary.stop_reason == StopReason::validation);
  CHECK(summary.iterations == 8);
  CHECK(summary.validation_error.value() < 1e-13);
  CHECK(summary.history[4].validation_error.value() < 1e-13);
  CHECK(gap(model.predict(x), after(5)) < 1e-13);

  AcceleratedCombiner fast{regression(0, 2), regression(2, 2)};
  fast.fit(x, spaces.y, Validation{{x, spaces.optimum}});
  CHECK(spaces.error(fast.predict(x)) < 1e-10);
  check_refused(
      [&] {
        fast.fit(x, spaces.y, Validation{{spaces.g, spaces.y}});
      },
      {"validation's x is 120 x 2"});
}

}  // namespace
}  // namespace modcomb::testing
