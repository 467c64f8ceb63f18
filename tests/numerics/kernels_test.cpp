#include <limits>
#include <modcomb/numerics/linalg/kernels.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

TEST_CASE("the vector kernels agree with Eigen at every length around a vector's") {
  Random random(0);
  for (Index size = 1; size < 40; ++size) {
    CAPTURE(size);
    const VectorXd a = random.normal(size, 1);
    const VectorXd b = random.normal(size, 1);
    CHECK(std::abs(detail::dot(a.data(), b.data(), size) - a.dot(b)) < 1e-13);
    CHECK(std::abs(detail::sum_of(a.data(), size) - a.sum()) < 1e-13);
    CHECK(detail::largest_magnitude(a) == a.cwiseAbs().maxCoeff());
    VectorXd result = a;
    detail::add_scaled(0.25, b.data(), result.data(), size);
    CHECK(gap(result, a + 0.25 * b) == 0);
    detail::set_scaled(0.3, a.data(), result.data(), size);
    CHECK(gap(result, 0.3 * a) == 0);
    result = a;
    detail::multiply_entries(b.data(), result.data(), size);
    CHECK(gap(result, a.cwiseProduct(b)) == 0);
    detail::set_shifted(2, a.data(), result.data(), size);
    CHECK(gap(result, a.array() + 2) == 0);
  }
}

TEST_CASE("a number that is not finite is found at any position, and a huge one is finite") {
  using Limits = std::numeric_limits<float>;
  constexpr Index size = 53;
  std::vector<float> values(size, Limits::max());
  CHECK(detail::all_finite(values.data(), size));
  for (float& value : values) {
    for (const float bad : {Limits::infinity(), -Limits::infinity(), Limits::quiet_NaN()}) {
      value = bad;
      CHECK_FALSE(detail::all_finite(values.data(), size));
    }
    value = 0;
  }
}

TEST_CASE("the matrix kernels agree with Eigen") {
  const MatrixXd a = Random(0).normal(7, 5);
  CHECK(gap(detail::matrix_product(a, a.transpose()), times(a, a.transpose())) < 1e-15);
  MatrixXd expected = MatrixXd::Zero(9, 8);
  expected.block(1, 2, 7, 5) = a;
  MatrixXd placed = MatrixXd::Zero(9, 8);
  detail::set_block(placed, 1, 2, a);
  CHECK(gap(placed, expected) == 0);
}

}  // namespace
}  // namespace modcomb::testing
