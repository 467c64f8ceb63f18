#include <complex>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

TEST_CASE("a negative eigenvalue has a complex continuous rate") {
  Edmd model;
  model.fit(column({8, -4, 2}), column({-4, 2, -1}));
  CHECK(std::abs(model.eigenvalues()(0) + 0.5) < 1e-15);
  CHECK(std::abs(model.continuous_eigenvalues(1)(0) - std::complex(std::log(0.5), pi)) < 1e-14);
}

TEST_CASE("Edmd finds the exact Koopman matrix of a closed dictionary, in any units") {
  // a+ = 0.9 a, b+ = 0.5 b + a^2 + 2 u is linear in (a, b, a^2).
  const auto closed = [](const MatrixXd& s) { return side_by_side(s, s.col(0).cwiseAbs2()); };
  for (const double unit : {1.0, 1e6}) {
    MatrixXd x = Random(1).normal(40, 3);
    MatrixXd y = side_by_side(0.9 * x.col(0), 0.5 * x.col(1) + x.col(0).cwiseAbs2() + 2 * x.col(2));
    x.col(0) *= unit;
    y.col(0) *= unit;
    Edmd model{closed, {.inputs = 1}};
    model.fit(x, y);
    CHECK(gap(model.predict(x), y) < 1e-13);
    CHECK(gap(model.eigenvalues().real(), column({0.9, 0.81, 0.5})) < 1e-13);
    if (unit == 1) {
      CHECK(gap(model.koopman_matrix(), MatrixXd{{0.9, 0, 0}, {0, 0.5, 1}, {0, 0, 0.81}}) < 1e-13);
      CHECK(gap(model.input_matrix(), column({0, 2, 0})) < 1e-13);
    }
  }
}

TEST_CASE("Edmd fits parts of a matrix as it fits copies of them") {
  const auto check_as_copied = [](const auto& x, const auto& y) {
    Edmd in_place{Monomials{2}};
    Edmd copied{Monomials{2}};
    in_place.fit(x, y);
    copied.fit(MatrixXd(x), MatrixXd(y));
    CHECK(gap(in_place.predict(MatrixXd(x)), copied.predict(MatrixXd(x))) == 0);
  };
  MatrixXd states = Random(3).normal(600, 3);
  check_as_copied(states.topRows(599), states.bottomRows(599));
  check_as_copied(states.topRows(599), states.block(1, 1, 599, 1));  // no Koopman matrix
  check_as_copied(states.topRows(2).transpose(), states.bottomRows(2).transpose().array() + 1);
  check_as_copied(Eigen::RowVectorXd(states.row(0)), states.row(1));

  states(599, 1) = detail::infinity;
  check_refused([&] { Edmd{}.fit(states.topRows(599), states.bottomRows(599)); },
                {"y has infinity at row 598, column 1"});
}

TEST_CASE("Edmd finds the same operator along trajectories as on their rows in reverse") {
  // Rows in order share their lifted states, except where a second trajectory starts.
  MatrixXd x = Random(4).normal(700, 3);
  const MatrixXd y = Random(5).normal(700, 2);
  x.block(1, 0, 699, 2) = y.topRows(699);
  x(300, 1) = 0.5;
  Edmd in_order{Monomials{2}, {.inputs = 1}};
  Edmd reversed = in_order;
  in_order.fit(x, y);
  reversed.fit(MatrixXd(x.colwise().reverse()), MatrixXd(y.colwise().reverse()));
  CHECK(gap(in_order.koopman_matrix(), reversed.koopman_matrix()) < 1e-13);
  CHECK(gap(in_order.input_matrix(), reversed.input_matrix()) < 1e-13);
}

TEST_CASE("eigenfunctions advance by their eigenvalues") {
  const MatrixXd x = Random(2).normal(40, 2);
  const MatrixXd y = times(x, MatrixXd{{0.6, -0.7}, {0.5, 0.6}});
  Edmd model{Monomials{2}};
  model.fit(x, y);
  const Eigen::MatrixXcd now = model.eigenfunctions(x);
  const Eigen::MatrixXcd next = model.eigenfunctions(y);
  REQUIRE(now.cols() == 6);
  for (Index j = 0; j < now.cols(); ++j) {
    CHECK((next.col(j) - model.eigenvalues()(j) * now.col(j)).norm() < 1e-12 * now.col(j).norm());
  }
}

TEST_CASE("Edmd in a combiner fits the residual, and does not keep a stale Koopman matrix") {
  const MatrixXd x = grid(30, -1, 1);
  const MatrixXd y = 0.5 * x.array() + x.array().cube();
  Edmd koopman{Monomials{2, 3}};
  koopman.fit(x, y);
  AcceleratedCombiner model{LeastSquares{}, koopman};
  model.fit(x, y);
  CHECK(gap(model.h().coefficients(), column({0, 1})) < 1e-12);
  check_refused([&] { return model.h().koopman_matrix(); }, {"no Koopman matrix", "residuals"});
}

}  // namespace
}  // namespace modcomb::testing
