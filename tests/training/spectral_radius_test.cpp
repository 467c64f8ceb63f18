#include <modcomb/training/state_space/spectral_radius.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

TEST_CASE("the spectral radius is 0 for zeros, and infinite for a matrix that is not finite") {
  CHECK(detail::spectral_radius(MatrixXd()) == 0);
  for (const Index size : {1, 2, 5}) {
    MatrixXd a = MatrixXd::Zero(size, size);
    CHECK(detail::spectral_radius(a) == 0);
    for (const double bad : {std::nan(""), HUGE_VAL}) {
      a(0, size - 1) = bad;
      CHECK(std::isinf(detail::spectral_radius(a)));
    }
  }
}

TEST_CASE("the gradient of the spectral radius agrees with differences") {
  Random random(4);
  std::vector<MatrixXd> matrices{column({0.5, -1, 0.25}).asDiagonal()};  // exact eigenvalues
  for (const Index size : {1, 2, 2, 2, 3, 6, 6, 12}) {
    matrices.push_back(random.normal(size, size));
  }
  for (const MatrixXd& a : matrices) {
    MatrixXd expected = a;
    for (Index i = 0; i < a.size(); ++i) {
      MatrixXd up = a;
      MatrixXd down = a;
      up(i) += 1e-6;
      down(i) -= 1e-6;
      expected(i) = (detail::spectral_radius(up) - detail::spectral_radius(down)) / 2e-6;
    }
    CHECK(gap(detail::radius_gradient(a), expected) < 1e-6);
  }
}

}  // namespace
}  // namespace modcomb::testing
