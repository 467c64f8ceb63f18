#include "support/testing.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace modcomb::testing {
namespace {

TEST_CASE("compression keeps every inner product, at any shape") {
  Random random(1);
  for (const Index rows : {1, 3, 9, 255, 256, 257, 9000}) {
    for (const Index columns : {1, 4, 5, 13}) {
      CAPTURE(rows, columns);
      const MatrixXd a = random.normal(rows, columns);
      const MatrixXd r = detail::compress_rows(a);
      CHECK(r.rows() == std::min(rows, columns));
      CHECK(gap(times(r.transpose(), r), times(a.transpose(), a)) < 1e-13);
    }
  }
}

TEST_CASE("columns whose squares overflow or underflow are fitted like any others") {
  Random random(2);
  const MatrixXd x = random.normal(600, 3);
  const MatrixXd y = random.normal(600, 1);
  MatrixXd extreme = x;
  extreme.col(0) *= 1e200;
  extreme.col(2) *= 1e-200;
  LeastSquares model;
  model.fit(extreme, y);
  CHECK(model.rank() == 3);
  CHECK(gap(model.predict(extreme), project(x, y)) < 1e-12);
}

TEST_CASE("a kept factorisation projects exactly, however ill-conditioned the features") {
  const MatrixXd x = grid(700, 1, 3);
  const MatrixXd y = Random(3).normal(700, 1);
  LeastSquares model{Monomials{10}};
  auto fit = model.bind(x);
  const MatrixXd values = fit(y);
  CHECK(gap(fit(values), values) < 1e-14);
  CHECK(gap(values, project(Legendre{10, {{1, 3}}}(x), y)) < 1e-5);
}

#ifdef _OPENMP
TEST_CASE("any number of threads gives the same bits and the same error") {
  Random random(4);
  MatrixXd x = random.normal(40'000, 3);
  const MatrixXd y = random.normal(40'000, 1);
  const int usual = omp_get_max_threads();
  const auto fit_on = [&](int threads) {
    omp_set_num_threads(threads);
    AcceleratedCombiner model{LeastSquares{}, LeastSquares{Monomials{2, 2}}};
    model.fit(x, y);
    return model.predict(x);
  };
  const MatrixXd alone = fit_on(1);
  CHECK(gap(fit_on(2), alone) == 0);
  CHECK(gap(fit_on(5), alone) == 0);
  x(16'000, 1) = x(16'400, 0) = x(39'000, 0) = std::nan("");
  check_refused([&] { fit_on(5); }, {"row 16000, column 1"});
  omp_set_num_threads(usual);
}
#endif

}  // namespace
}  // namespace modcomb::testing
