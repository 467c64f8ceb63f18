#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// The best of all ways to hold some coefficients at zero, with the others at least zero.
MatrixXd best_without_negatives(const MatrixXd& x, const MatrixXd& y) {
  MatrixXd best = MatrixXd::Zero(x.cols(), 1);
  for (unsigned free = 1; free < 1U << x.cols(); ++free) {
    Columns columns = detail::consecutive(0, x.cols());
    std::erase_if(columns, [&](Index i) { return (free >> i & 1U) == 0; });
    const MatrixXd own = solve(detail::take_columns("x", x, columns), y);
    MatrixXd all = MatrixXd::Zero(x.cols(), 1);
    for (Index i = 0; i < own.size(); ++i) {
      all(columns[i]) = own(i);
    }
    if (own.minCoeff() >= 0 && (y - times(x, all)).norm() < (y - times(x, best)).norm()) {
      best = all;
    }
  }
  return best;
}

}  // namespace

TEST_CASE("bounded coefficients are the constrained optimum, alone and in a combination") {
  for (int seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const MatrixXd x = times(random.normal(40, 5), random.normal(5, 5));
    const MatrixXd y = times(x, random.normal(5, 1)) + random.normal(40, 1);
    const MatrixXd expected = best_without_negatives(x, y);
    const LeastSquares positive{LeastSquaresOptions{.lower = column({0})}};
    LeastSquares alone = positive;
    alone.fit(x, y);
    CHECK(gap(alone.coefficients(), expected) < 1e-11);
    CHECK(alone.coefficients().minCoeff() >= 0);

    AcceleratedCombiner both{on_columns(positive, {0, 1}), on_columns(positive, {2, 3, 4})};
    both.fit(x, y);
    CHECK(gap(both.predict(x), times(x, expected)) < 1e-7);
  }
}

TEST_CASE("bounds can fix a coefficient, and go with a ridge") {
  Random random(0);
  const MatrixXd x = random.normal(30, 2);
  const MatrixXd y = random.normal(30, 1);
  LeastSquares model{
      LeastSquaresOptions{.ridge = 3, .lower = column({2, -9}), .upper = column({2, 9})}};
  model.fit(x, y);
  const double other = x.col(1).dot(y.col(0) - 2 * x.col(0)) / (x.col(1).squaredNorm() + 3);
  CHECK(gap(model.coefficients(), column({2, other})) < 1e-13);

  const auto fit = [&](const LeastSquaresOptions& options) { LeastSquares{options}.fit(x, y); };
  check_refused([&] { fit({.lower = column({1}), .upper = column({0})}); },
                {"lower bound 1", "upper bound 0"});
  check_refused([&] { fit({.lower = column({1, 2, 3})}); }, {"options.lower is 3 x 1", "2 x 1"});
  check_refused([&] { fit({.terms = {{0}, {1}}}); }, {"options.terms has 2 lists"});
  check_refused([&] { fit({.terms = {{2}}}); }, {"column 2"});
}

TEST_CASE("each output has its own terms, also beside a partner that holds the others") {
  Random random(0);
  const MatrixXd x = times(random.normal(50, 3), random.normal(3, 3));
  const MatrixXd y = random.normal(50, 3);
  const LeastSquares chosen{LeastSquaresOptions{.terms = {{1}, {1, 2}, {}}}};
  AcceleratedCombiner model{on_columns(LeastSquares{}, {0}), chosen};
  CHECK(model.fit(x, y).converged());
  const MatrixXd expected =
      side_by_side(side_by_side(project(x.leftCols(2), y.col(0)), project(x, y.col(1))),
                   project(x.col(0), y.col(2)));
  CHECK(gap(model.predict(x), expected) < 1e-9);
  CHECK((model.h().coefficients().array() != 0).count() == 3);
}

TEST_CASE("a sparse part keeps just the terms that a joint thresholded fit does") {
  const MatrixXd x = grid(200, 0, 1);
  const MatrixXd y =
      2 * x.array() - 0.5 * x.array().cube() + 1e-4 * Random(0).normal(200, 1).array();
  const LeastSquares sparse{Monomials{2, 5}, {.threshold = 0.1}};
  AcceleratedCombiner model{LeastSquares{}, sparse};
  REQUIRE(model.fit(x, y).converged());
  const MatrixXd joint = solve(side_by_side(x, x.array().cube()), y);
  CHECK(gap(model.h().coefficients(), column({0, joint(1), 0, 0})) < 1e-8);
  CHECK(model.equation({.inputs = {"v"}, .digits = 2}) == "y = 2 v - 0.5 v^3");
  CHECK(model.equation({.digits = 2, .latex = true}) == "y = 2\\,x_{0} - 0.5\\,x_{0}^{3}");
  CHECK(model.parameter_bounds().upper == column({detail::infinity, 0, detail::infinity, 0, 0}));

  model.fit(x, x.array().square());  // dropped terms come back for new data
  CHECK(gap(model.h().coefficients(), column({1, 0, 0, 0})) < 1e-8);

  LeastSquares alone{Monomials{3}, {.threshold = 0.1}};
  alone.fit(x, y);
  CHECK(alone.equation({.digits = 2}) == "y = 2 x0 - 0.5 x0^3");
}

TEST_CASE("an equation names a part that has none, and keeps names as text in LaTeX") {
  const MatrixXd x = grid(9, 1, 2);
  AcceleratedCombiner model{FixedModel{[](const MatrixXd& v) { return v; }}, LeastSquares{}};
  model.fit(x, 1.00002 * x);
  CHECK(model.equation({.digits = 2}) == "y = G(x0) + 2e-05 x0");
  CHECK(model.h().equation(
            {.inputs = {"\\a_b$"}, .outputs = {"speed2"}, .digits = 2, .latex = true}) ==
        "\\mathrm{speed}_{2} = 2 \\times 10^{-5}\\,\\backslash{}a\\_b\\$");
}

}  // namespace modcomb::testing
