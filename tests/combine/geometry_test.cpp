#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

MatrixXd axes(std::initializer_list<Index> numbers) {
  MatrixXd basis = MatrixXd::Zero(6, static_cast<Index>(numbers.size()));
  for (Index next = 0; const Index number : numbers) {
    basis(number - 1, next++) = 1;
  }
  return basis;
}

TEST_CASE("angles are accurate next to 0 and next to a right angle") {
  MatrixXd tilted = axes({1, 4});
  tilted(2, 0) = 1e-10;
  const VectorXd angles = principal_angles(axes({1, 2}), tilted);
  REQUIRE(angles.size() == 2);
  CHECK(std::abs(angles(0) / 1e-10 - 1) < 1e-6);
  CHECK(std::abs(angles(1) - pi / 2) < 1e-15);
  CHECK(intersection_dimension(axes({1, 2}), tilted) == 0);
  CHECK(std::abs(pi / 2 - principal_angles(axes({3}), tilted)(0) - 1e-10) < 1e-15);
}

TEST_CASE("c leaves out the intersection, and c0 does not") {
  const MatrixXd g = axes({1, 2, 3});
  const MatrixXd h = axes({2, 3, 6});
  CHECK(gap(principal_angles(g, h), column({0, 0, pi / 2})) < 1e-15);
  CHECK(minimum_angle_cosine(g, h) == 1);
  CHECK(friedrichs_cosine(g, h) < 1e-15);
  CHECK(intersection_dimension(g, h) == 2);
  CHECK(friedrichs_cosine(g, g) == 0);
  CHECK(principal_angles(g, MatrixXd(MatrixXd::Zero(6, 2))).size() == 0);
}

TEST_CASE("angles do not depend on the scaling or the rank of the bases") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    Shape shape = random_shape(seed, 1e-7);
    std::sort(shape.angles.begin(), shape.angles.end());
    const Spaces spaces = make_spaces(shape, seed);
    MatrixXd g = side_by_side(spaces.g, spaces.g.rowwise().sum());
    MatrixXd h = side_by_side(MatrixXd::Zero(g.rows(), 1), spaces.h);
    g.col(0) *= 1e12;
    h.col(1) *= 1e-12;
    const Geometry found = geometry(g, h);
    CHECK(found.dimension_g == spaces.g.cols());
    CHECK(found.dimension_h == spaces.h.cols());
    REQUIRE(found.intersection_dimension == shape.shared);
    for (Index i = 0; i < std::ssize(shape.angles); ++i) {
      CHECK(std::abs(found.angles(shape.shared + i) - shape.angles[i]) < 1e-14);
    }
  }
}

TEST_CASE("angles come from learners as from their bases") {
  const MatrixXd x = grid(50, 0, 1);
  const double from_learners = friedrichs_cosine(LeastSquares{}, LeastSquares{Monomials{2, 2}}, x);
  const MatrixXd square = x.cwiseProduct(x);
  CHECK(std::abs(from_learners - x.cwiseProduct(square).sum() / x.norm() / square.norm()) < 1e-14);
  check_refused([&] { principal_angles(x, axes({1})); }, {"50 x 1", "6 x 1"});
  check_refused([&] { principal_angles(x, MatrixXd(x / 0.0)); }, {"basis_h has NaN", "row 0"});
}

TEST_CASE("the bounds follow their formulas") {
  CHECK(a_priori_bound(0.5, 2) == 0.125);
  CHECK(std::abs(a_posteriori_bound(0.5, 3) - 2) < 1e-15);
  CHECK(std::isinf(a_posteriori_bound(1, 1)));
  CHECK(iterations_needed(0.5, 0.125) == 2);
  CHECK(iterations_needed(0.5, 0.124) == 3);
  CHECK(iterations_needed(0, 1e-10) == 1);
  CHECK(iterations_needed(0.99, 1e-10) == 1147);
  CHECK(iterations_needed(1, 0.1) == std::numeric_limits<Index>::max());
  check_refused([] { a_priori_bound(1.5, 1); }, {"cosine is 1.5"});
}

TEST_CASE("the trajectory bound is the paper's at 1, and is attained by a scalar map") {
  CHECK(std::abs(trajectory_bound({.model_error = 0.1, .state_bound = 2}, 3) - 2 * 0.331) < 1e-14);
  CHECK(std::abs(trajectory_bound({.model_error = 0.5, .lipschitz = 0.5}, 4) - 2) < 1e-14);
  // x+ = 1.01 x for x+ = x, from 1; and x+ = 0.6 x for x+ = 0.5 x, which stays below it.
  CHECK(std::abs(trajectory_bound({.model_error = 0.01}, 50) - (std::pow(1.01, 50) - 1)) < 1e-13);
  CHECK(trajectory_bound({.model_error = 0.1, .lipschitz = 0.5}, 5) >
        std::pow(0.6, 5) - std::pow(0.5, 5));
}

TEST_CASE("the best scalar hyper-parameter is the paper's -2/3") {
  const MatrixXd xx = column({1, 1, -2, 0, 0});
  const MatrixXd yy = column({0, 0, -2, 1, 1});
  const auto best =
      minimise_cosine([&](double nu) { return geometry(xx, MatrixXd(nu * xx + yy)); }, -4, 4);
  CHECK(std::abs(best.parameter + 2.0 / 3) < 1e-10);
  CHECK(best.cosine < 1e-10);
}

TEST_CASE("a hyper-parameter at which H falls into G is not taken for the best") {
  const auto family = [](double nu) {
    return geometry(axes({1}), MatrixXd(axes({1}) + nu * axes({2})));
  };
  const auto best = minimise_cosine(family, -1, 3);
  CHECK(best.parameter == 3);
  CHECK(std::abs(best.cosine - 1 / std::sqrt(10)) < 1e-12);
}

TEST_CASE("the best vector hyper-parameter makes H orthogonal to G") {
  const MatrixXd g = Random(5).normal(30, 3);
  const MatrixXd extra = Random(6).normal(30, 1);
  const auto family = [&](const VectorXd& nu) {
    return geometry(g, MatrixXd(extra - times(g, nu)));
  };
  const auto best = minimise_cosine(family, VectorXd::Constant(3, -2), VectorXd::Constant(3, 3));
  CHECK(gap(best.parameter, solve(g, extra)) < 1e-7);
  check_refused([&] { minimise_cosine(family, VectorXd::Ones(3), VectorXd::Zero(3)); },
                {"lower is 1"});
}

}  // namespace
}  // namespace modcomb::testing
