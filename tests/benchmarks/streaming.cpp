// Argument: the number of samples, which come from a running simulation in chunks.

#include <modcomb/modcomb.hpp>

#include "measure.hpp"

namespace {

using namespace modcomb;

/// A forced Duffing oscillator, by the semi-implicit Euler method. A row of x is (position, speed,
/// force).
class Simulation {
 public:
  Samples next(Index rows) {
    Samples chunk{Eigen::MatrixXd(rows, 3), Eigen::MatrixXd(rows, 1)};
    for (Index k = 0; k < rows; ++k) {
      const double force = 20 * random_.uniform() - 10;
      chunk.x.row(k) << position_, speed_, force;
      speed_ += 0.1 * (force - position_ - 0.5 * speed_ - 0.3 * position_ * position_ * position_);
      position_ += 0.1 * speed_;
      chunk.y(k) = speed_ + 0.01 * (random_.uniform() - 0.5);
    }
    return chunk;
  }

 private:
  detail::Random random_{0};
  double position_ = 0;
  double speed_ = 0;
};

auto oscillator_model() {
  return AcceleratedCombiner{LeastSquares{}, LeastSquares{Monomials{2, 3}}};
}

Eigen::VectorXd streamed(Index samples) {
  constexpr Index chunk_rows = 100'000;
  StreamingFit stream{oscillator_model()};
  for (Simulation simulation; stream.samples() < samples;) {
    const Samples chunk = simulation.next(chunk_rows);
    stream.add(chunk.x, chunk.y);
  }
  stream.fit();
  return stream.model().parameters();
}

void streaming(const benchmark::Arguments& arguments) {
  const Index samples = std::stol(arguments.at(0));
  benchmark::print("seconds", benchmark::seconds([&] { streamed(samples); }));
  benchmark::print("megabytes", benchmark::peak_megabytes());

  const Samples all = Simulation().next(std::min<Index>(samples, 1'000'000));
  auto batch = oscillator_model();
  batch.fit(all.x, all.y);
  benchmark::print("batch", batch.parameters());
  benchmark::print("streamed", streamed(all.x.rows()));
}

const benchmark::Registration streaming_registration("streaming", streaming);

}  // namespace
