#include <modcomb/io/npy.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {

TEST_CASE("a stream gives the joint fit of all rows so far, however it is cut") {
  Random random(0);
  const MatrixXd x = times(random.normal(700, 4), random.normal(4, 4));
  const MatrixXd y = random.normal(700, 2);
  const ScratchFile file("x.npy");
  write_npy(file.path, x);
  StreamingFit stream{
      AcceleratedCombiner{on_columns(LeastSquares{}, {0}), on_columns(LeastSquares{}, {1, 2, 3})}};
  check_refused([&] { stream.fit(); }, {"samples added is 0"});
  check_refused(
      [&] {
        return StreamingFit{
            AcceleratedCombiner{stream.model().g(), stream.model().h(), {.step_tolerance = 1}}};
      },
      {"keeps no rows"});
  for (const Index rows : {1, 0, 9, 300, 1000}) {
    const MatrixXd chunk = read_npy(file.path, stream.samples(), rows);
    stream.add(chunk, y.middleRows(stream.samples(), chunk.rows()));
    check_refused([&] { stream.add(x, y.col(0)); }, {"4 and 1 columns", "chunks before"});
    check_refused([&] { stream.add(x, NAN * y); }, {"NaN"});
    CHECK(stream.fit().converged());
    const MatrixXd seen = x.topRows(stream.samples());
    if (seen.rows() > 4) {
      CHECK(gap(stream.model().predict(seen), project(seen, y.topRows(seen.rows()))) < 1e-10);
    }
  }
  CHECK(stream.samples() == 700);
  CHECK(read_npy(file.path, 700, 5).rows() == 0);
}

TEST_CASE("a chunk of weight zero leaves the fit of a stream as it is") {
  const MatrixXd x = Random(0).normal(20, 1);
  StreamingFit stream{LeastSquares{}};
  stream.add(x, -x, Eigen::VectorXd::Zero(20));
  check_refused([&] { stream.fit(); }, {"the sum of the weights is 0"});
  stream.add(x, 3 * x);
  stream.add(x, -x, Eigen::VectorXd::Zero(20));
  stream.fit();
  CHECK(gap(stream.model().coefficients(), column({3})) < 1e-14);
}

TEST_CASE("a stream of samples keeps to the central scheme") {
  const Trajectory decay{grid(21, 0, -2).array().exp()};
  const Layout layout{.target = Target::increment, .scheme = TimeScheme::central};
  StreamingFit stream{LeastSquares{}};
  stream.add(make_samples({rows_of(decay, 0, 8)}, layout));
  stream.add(make_samples({rows_of(decay, 7, 21)}, layout));
  stream.fit();
  CHECK(gap(stream.model().coefficients(), column({-2 * std::tanh(0.05)})) < 1e-13);
}

TEST_CASE("a stream that forgets is the weighted fit, and follows a drift") {
  const MatrixXd x = Random(0).normal(600, 1);
  MatrixXd y = x;
  y.bottomRows(300) *= 2;
  LeastSquares learner;
  StreamingFit stream{std::ref(learner), {.memory = 40}};
  stream.add(x.topRows(123), y.topRows(123));
  stream.add(x.bottomRows(477), y.bottomRows(477));
  stream.fit();
  const Eigen::ArrayXXd weighted = x.array() * (grid(600, -599, 0).array() / 40).exp();
  CHECK(gap(learner.coefficients(),
            column({(weighted * y.array()).sum() / (weighted * x.array()).sum()})) < 1e-13);
  CHECK(std::abs(learner.coefficients()(0) - 2) < 0.01);
}

}  // namespace modcomb::testing
