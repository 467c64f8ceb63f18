#include <modcomb/numerics/optimisers/bounded_least_squares.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// No unknown is pulled in a direction in which it could move. `size` is what rounding is relative
/// to.
void check_optimal(const MatrixXd& a, const VectorXd& residual, const VectorXd& x,
                   const VectorXd& lower, const VectorXd& upper, double size) {
  for (Index i = 0; i < x.size(); ++i) {
    REQUIRE((x(i) >= lower(i) && x(i) <= upper(i)));
    const double pull = a.col(i).dot(residual);
    if (x(i) != (pull > 0 ? upper(i) : lower(i))) {
      REQUIRE(std::abs(pull) <= 1e-11 * a.col(i).norm() * size);
    }
  }
}

}  // namespace

TEST_CASE("bounded least squares meets the optimality conditions, at any rank and scale") {
  for (int seed = 0; seed < 400; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const auto up_to = [&](int most) { return 1 + static_cast<Index>(random.bits() % most); };
    const Index rows = up_to(40);
    const Index count = up_to(25);
    const Index rank = seed % 2 == 0 ? count : up_to(10);
    MatrixXd a = times(random.normal(rows, rank), random.normal(rank, count));
    VectorXd lower = -random.normal(count, 1).cwiseAbs();
    VectorXd upper = random.normal(count, 1).cwiseAbs();
    VectorXd x = random.normal(count, 1);
    for (Index i = 0; i < count; ++i) {
      const auto kind = random.bits() % 12;
      a.col(i) *= kind == 0 ? 0 : std::pow(10, seed % 3 * random.normal());
      lower(i) = kind == 1 ? upper(i) : lower(i);
      if (kind == 2 || kind == 3) {
        upper(i) = detail::infinity;
      }
      if (kind == 3 || kind == 4) {
        lower(i) = -detail::infinity;
      }
      x(i) = std::clamp(x(i), lower(i), upper(i));
    }
    const VectorXd b = 5 * random.normal(rows, 1);
    const VectorXd at_start = b - times(a, x);

    detail::BoundedLeastSquares solver(rows, count);
    solver.equations().topRows(1 + count) = side_by_side(at_start, a).transpose();
    REQUIRE(solver.solve(x, lower, upper, 500).solved);

    const VectorXd residual = b - times(a, x);
    check_optimal(a, residual, x, lower, upper,
                  at_start.norm() + times(a.cwiseAbs(), x.cwiseAbs()).norm());
    REQUIRE(residual.norm() <= (1 + 1e-9) * at_start.norm());
  }
}

}  // namespace modcomb::testing
