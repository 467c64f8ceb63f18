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
    CHECK(std::abs(detail::dot_of(a, b) - a.dot(b)) < 1e-13);
    CHECK(std::abs(detail::sum_of(a.data(), size) - a.sum()) < 1e-13);
    CHECK(detail::largest_magnitude(a) == a.cwiseAbs().maxCoeff());
    CHECK(gap(detail::plus_scaled(a, 0.25, b), a + 0.25 * b) == 0);
    CHECK(gap(detail::times(0.3, a), 0.3 * a) == 0);
    CHECK(gap(detail::divided(a, 0.3), a / 0.3) == 0);
    VectorXd result = a;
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

TEST_CASE("the matrix kernels agree with Eigen, also on empty parts") {
  const MatrixXd a = Random(0).normal(7, 5);
  CHECK(gap(detail::block_of(a, 2, 1, 4, 3), a.block(2, 1, 4, 3)) == 0);
  CHECK(detail::columns_of(a, 5, 0).rows() == 7);
  CHECK(detail::rows_of(a, 7, 0).cols() == 5);
  CHECK(gap(detail::row_of(a, 3), a.row(3).transpose()) == 0);
  CHECK(gap(detail::transpose_of(a), a.transpose()) == 0);
  CHECK(gap(detail::matrix_product(a, a.transpose()), times(a, a.transpose())) < 1e-15);
  MatrixXd expected = MatrixXd::Zero(9, 8);
  expected.block(1, 2, 7, 5) = a;
  MatrixXd placed = detail::zero_matrix(9, 8);
  detail::set_block(placed, 1, 2, a);
  CHECK(gap(placed, expected) == 0);
}

}  // namespace
}  // namespace modcomb::testing
