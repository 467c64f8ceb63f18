#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

constexpr Index tall_rows = 6000;

bool takes_normal_equations(const MatrixXd& a, Index targets = 0) {
  const detail::RowSource source = detail::source_of(a);
  return detail::triangle_by_normal_equations(a.rows(), a.cols(), {a.rows(), a.cols(), source},
                                              a.cols() - targets)
      .has_value();
}

TEST_CASE("a fit keeps its digits on both sides of the switch to the normal equations") {
  Random random(0);
  const MatrixXd truth = random.normal(6, 1);
  for (const double distance : {1.0, 1e-2, 1e-4, 1e-6, 1e-8}) {
    for (const double noise : {0.1, 1e-3, 1e-9, 0.0}) {
      CAPTURE(distance, noise);
      MatrixXd x = random.normal(tall_rows, 6);
      x.col(3) = x.col(0) - x.col(1) + distance * x.col(3);
      // Each row comes twice, with opposite noise, so the truth is the exact solution.
      x.bottomRows(tall_rows / 2) = x.topRows(tall_rows / 2).eval();
      MatrixXd errors = noise * random.normal(tall_rows, 1);
      errors.bottomRows(tall_rows / 2) = -errors.topRows(tall_rows / 2).eval();
      const MatrixXd y = times(x, truth) + errors;
      CHECK(takes_normal_equations(detail::joined_columns(x, y)) ==
            (distance >= 1e-4 && noise >= 1e-3));
      LeastSquares model;
      model.fit(x, y);
      CHECK(model.rank() == 6);
      // The bound for QR itself (Higham, section 20.1), plus what the cheap route may add.
      CHECK(gap(model.coefficients(), truth) < 1e-14 * (1 + noise / distance) / distance + 1e-11);
      CHECK(gap(model.predict(x), times(x, truth)) < 1e-14 * noise / distance + 1e-12);
    }
  }
}

TEST_CASE("ranks and tiny angles of tall matrices are left to reflections") {
  Random random(1);
  const MatrixXd g = random.normal(tall_rows, 2);
  for (const double size : {1e-3, 1e-7, 1e-11}) {
    CAPTURE(size);
    MatrixXd away = random.normal(tall_rows, 1);
    away -= project(g, away);
    const MatrixXd h = g.col(0).normalized() + size * away.normalized();
    CHECK(takes_normal_equations(detail::joined_columns(g, h)) == (size == 1e-3));
    CHECK(std::abs(principal_angles(g, h)(0) - std::atan(size)) < 1e-15);
  }
  for (const double factor : {0.0, 3.0}) {
    LeastSquares model;
    model.fit(detail::joined_columns(g, MatrixXd(factor * g.col(1))), random.normal(tall_rows, 1));
    CHECK(model.rank() == 2);
  }
}

TEST_CASE("rows that the trial did not see can still turn the normal equations down") {
  Random random(2);
  MatrixXd a = random.normal(tall_rows, 3);
  CHECK(takes_normal_equations(a));
  MatrixXd swamped = a;
  swamped.row(tall_rows - 1).setConstant(1e9);
  CHECK_FALSE(takes_normal_equations(swamped));
  for (const double scale : {1e160, 1e-160}) {
    MatrixXd extreme = a;
    extreme.col(1) *= scale;
    CHECK_FALSE(takes_normal_equations(extreme));
  }
  a(2000, 1) = a(2816, 0) = std::nan("");  // the later one is in the trial
  check_refused([&] { LeastSquares{}.fit(a, swamped); }, {"row 2000, column 1"});
}

TEST_CASE("a Koopman matrix from the normal equations is that of the exact map") {
  const MatrixXd x = Random(3).normal(tall_rows, 2);
  const MatrixXd step{{0.9, 0.2}, {-0.3, 0.7}};
  const MatrixXd y = times(x, step.transpose());
  CHECK(takes_normal_equations(detail::joined_columns(x, y), 2));
  Edmd model;
  model.fit(x, y);
  CHECK(gap(model.koopman_matrix(), step) < 1e-14);
}

}  // namespace
}  // namespace modcomb::testing
