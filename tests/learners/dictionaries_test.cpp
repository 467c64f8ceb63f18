#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

MatrixXd row(std::initializer_list<double> values) { return column(values).transpose(); }

TEST_CASE("monomials come by degree, with their names") {
  CHECK(gap(Monomials{2}(row({2, 3})), row({1, 2, 3, 4, 6, 9})) == 0);
  CHECK(gap(Monomials{3, 3}(row({2, 3})), row({8, 12, 18, 27})) == 0);
  CHECK(Monomials{2}.names({"a", "b"}) == Names{"1", "a", "b", "a^2", "a b", "b^2"});
  CHECK(Monomials{3, 3}.names({"a", "b"}) == Names{"a^3", "a^2 b", "a b^2", "b^3"});
  CHECK(Monomials{2, 3}(MatrixXd(MatrixXd::Ones(1, 8))).cols() == 36 + 120);
  check_refused([] { Monomials(3, 2); }, {"max_degree is 2", "at least 3"});
}

TEST_CASE("a transposed array is refused with its feature count") {
  const MatrixXd transposed = MatrixXd::Ones(6, 8000);
  check_refused([&] { LeastSquares{Monomials{2}}.fit(transposed, transposed); },
                {"32012001 features", "transposed"});
  check_refused([&] { Edmd{Legendre{2}}.fit(transposed, transposed); }, {"32012001 features"});
}

TEST_CASE("Legendre features match the standard library's polynomials") {
  const Legendre dictionary{4, {{0, 10}, {-1, 1}}};
  const MatrixXd features = dictionary(row({6.5, -0.8}));
  Index next = 0;
  for (unsigned degree = 0; degree <= 4; ++degree) {
    for (unsigned second = 0; second <= degree; ++second) {
      const double expected = std::legendre(degree - second, 0.3) * std::legendre(second, -0.8);
      CHECK(std::abs(features(0, next++) - expected) < 1e-14);
    }
  }
  CHECK(next == features.cols());
  CHECK(dictionary.names({"a", "b"})[7] == "P2(a) P1(b)");
  check_refused([&] { dictionary(row({1, 2, 3})); }, {"2 intervals", "3 input"});
}

TEST_CASE("Fourier features match sin and cos") {
  const MatrixXd x = grid(1001, -20, 20);
  const MatrixXd features = Fourier{2, 4}(x);
  CHECK(gap(features.col(0), (pi / 2 * x.array()).sin().matrix()) < 1e-14);
  CHECK(gap(features.col(3), (pi * x.array()).cos().matrix()) < 1e-14);
  CHECK(Fourier{2}.names({"a"}) == Names{"sin(a)", "cos(a)", "sin(2 a)", "cos(2 a)"});
}

TEST_CASE("random Fourier features approach the Gaussian kernel, and a seed fixes them") {
  const RandomFourier dictionary{2, 20'000, 1.5, 3};
  const MatrixXd here = dictionary(row({0.2, -1}));
  const double product = here.cwiseProduct(dictionary(row({1.2, 0}))).sum();
  CHECK(std::abs(product - std::exp(-2 / (2 * 1.5 * 1.5))) < 0.03);  // four standard errors
  CHECK(gap(RandomFourier{2, 20'000, 1.5, 3}(row({0.2, -1})), here) == 0);
  CHECK(gap(RandomFourier{2, 20'000, 1.5, 4}(row({0.2, -1})), here) > 1);
}

TEST_CASE("radial basis features follow their kernels, also at the centre and far from it") {
  const MatrixXd centres{{0, 0}, {3, 4}, {1e3, 0}};
  const MatrixXd gaussian = RadialBasis{centres, 2}(row({0, 0}));
  CHECK(gap(gaussian, row({1, std::exp(-25.0 / 8), 0})) < 1e-15);
  CHECK(gaussian(0, 2) == 0);
  const MatrixXd plate = RadialBasis{centres.topRows(2), 1, Kernel::thin_plate}(row({0, 0}));
  CHECK(gap(plate, row({0, 25 * std::log(5.0)})) < 1e-15);
  check_refused([&] { RadialBasis(centres, 0); }, {"width is 0"});
}

TEST_CASE("dictionaries compose with callables, and keep their names") {
  const auto cube = [](const MatrixXd& x) { return x.col(0).array().cube(); };
  const Dictionary<> all = concatenate(Monomials{0}, on_columns(Identity{}, {1}), cube,
                                       named(on_columns(cube, {1}), {"b cubed"}));
  CHECK(gap(all(row({2, 3})), row({1, 3, 8, 27})) == 0);
  CHECK(all.names({"a", "b"}) == Names{"1", "b", "f2", "b cubed"});
  const Dictionary<> whole_batch = [](const MatrixXd& /*x*/) { return grid(3, 0, 1); };
  check_refused([&] { whole_batch(row({1})); }, {"3 x 1", "a row for each"});
}

TEST_CASE("dictionaries work in float") {
  const auto all = concatenate(Monomials{2}, Legendre{2}, Fourier{1}, RandomFourier{1, 2, 1},
                               RadialBasis{grid(2, 0, 1), 1});
  const MatrixXd x = grid(9, -1, 1);
  CHECK(gap(all(Eigen::MatrixXf(x.cast<float>())).cast<double>(), all(x)) < 1e-6);
}

}  // namespace
}  // namespace modcomb::testing
