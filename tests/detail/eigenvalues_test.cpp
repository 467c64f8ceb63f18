#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <modcomb/detail/sorting.hpp>
#include <modcomb/identify/detail/spectral_radius.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// The largest distance from one of Eigen's eigenvalues to its own partner, over the largest one.
double eigenvalue_gap(const MatrixXd& matrix) {
  const Eigen::VectorXcd expected = Eigen::EigenSolver<MatrixXd>(matrix, false).eigenvalues();
  detail::ComplexVector left = detail::eigenvalues_of(matrix);
  REQUIRE(std::ssize(left) == expected.size());
  double worst = 0;
  double largest = 0;
  for (const std::complex<double> value : expected) {
    const auto nearest = std::ranges::min_element(
        left, {}, [&](std::complex<double> one) { return std::abs(one - value); });
    REQUIRE(std::isfinite(std::abs(*nearest)));
    worst = std::max(worst, std::abs(*nearest - value));
    largest = std::max(largest, std::abs(value));
    left.erase(nearest);
  }
  return worst / largest;
}

TEST_CASE("eigenvalues are Eigen's, at any size and scale") {
  Random random(1);
  for (const Index size : {1, 2, 3, 4, 5, 9, 24, 60}) {
    CAPTURE(size);
    const MatrixXd a = random.normal(size, size);
    for (const double scale : {1e-200, 1.0, 1e200}) {
      CHECK(eigenvalue_gap(scale * a) < 1e-12);
    }
    CHECK(eigenvalue_gap(MatrixXd::Identity(size, size) + 1e-9 * a) < 1e-13);
    CHECK(eigenvalue_gap(a.triangularView<Eigen::Upper>()) < 1e-14);
    // The usual shifts make no progress on a cycle.
    MatrixXd companion = MatrixXd::Zero(size, size);
    companion.diagonal(-1).setOnes();
    companion(0, size - 1) = 1;
    CHECK(eigenvalue_gap(companion) < 1e-12);
    companion.row(0) = a.row(0);
    CHECK(eigenvalue_gap(companion) < 1e-11);
  }
}

TEST_CASE("the spectral radius is 0 for zeros, and infinite for a matrix that is not finite") {
  CHECK(detail::eigenvalues_of(MatrixXd()).empty());
  for (const Index size : {1, 2, 5}) {
    MatrixXd a = MatrixXd::Zero(size, size);
    CHECK(detail::spectral_radius(a) == 0);
    for (const double bad : {std::nan(""), HUGE_VAL}) {
      a(0, size - 1) = bad;
      CHECK(std::isinf(detail::spectral_radius(a)));
    }
  }
}

TEST_CASE("principal axes are Eigen's, with the same signs") {
  Random random(2);
  for (const Index size : {1, 2, 3, 8, 40}) {
    CAPTURE(size);
    const MatrixXd rows = random.normal(size + 3, size);
    const MatrixXd gram = times(rows.transpose(), rows);
    const Eigen::SelfAdjointEigenSolver<MatrixXd> expected(gram);
    const auto [axes, sizes] = detail::principal_axes(gram);
    CHECK(gap(axes, expected.eigenvectors().rowwise().reverse()) < 1e-10);
    CHECK(gap(sizes, expected.eigenvalues().reverse()) < 1e-13);
  }
}

TEST_CASE("the resolvent solves as Eigen's LU does") {
  Random random(3);
  for (const Index size : {1, 2, 7, 30}) {
    for (const std::complex<double> z : {std::complex(1.0, 0.0), std::complex(0.6, 0.8)}) {
      CAPTURE(size, z);
      MatrixXd a = random.normal(size, size);
      a(0, 0) = size > 1 ? 1 : 0.5;  // a first pivot of zero
      const Eigen::MatrixXcd b = random.normal(size, 2).cast<std::complex<double>>();
      Eigen::MatrixXcd shifted = -a.cast<std::complex<double>>();
      shifted.diagonal().array() += z;
      const Eigen::MatrixXcd expected = shifted.partialPivLu().solve(b);
      const detail::ComplexVector x =
          detail::resolvent_times(a, z, {b.data(), b.data() + b.size()});
      CHECK((Eigen::MatrixXcd::Map(x.data(), size, 2) - expected).norm() < 1e-11 * expected.norm());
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

TEST_CASE("a sort by a key is stable, in place, and puts NaN last") {
  std::vector<double> values{2.5, std::nan(""), 1.5, 2.25, 1.75};
  const double* const place = values.data();
  detail::sort_by(values, [](double value) { return std::floor(value); });
  CHECK(values.data() == place);
  CHECK(std::isnan(values.back()));
  values.pop_back();
  CHECK(values == std::vector{1.5, 1.75, 2.5, 2.25});
}

}  // namespace
}  // namespace modcomb::testing
