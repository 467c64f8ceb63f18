#pragma once

// Problems with chosen angles, and learners that offer nothing but the contract.

#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <vector>

#include "support/testing.hpp"

namespace modcomb::testing {

/// Maps a target to values on the samples. One type for all such learners keeps compiling short.
struct BlackBox {
  std::function<MatrixXd(const MatrixXd&)> map;
  bool promise = false;
  MatrixXd values = {};

  void fit(const MatrixXd& /*x*/, const MatrixXd& y) { values = map(y); }
  [[nodiscard]] MatrixXd predict(const MatrixXd& /*x*/) const { return values; }
  [[nodiscard]] bool is_orthogonal_projection() const { return promise; }
};

inline BlackBox projection(const MatrixXd& basis, bool promise = true) {
  return {[q = orthonormal(basis)](const MatrixXd& y) { return times(q, times(q.transpose(), y)); },
          promise};
}

struct Shape {
  std::vector<double> angles;
  Index only_g = 0;  ///< directions at right angles to the other space
  Index only_h = 0;
  Index shared = 0;
  Index outputs = 1;
  Index rows = 120;
};

struct Spaces {
  MatrixXd g;  ///< orthonormal, like h
  MatrixXd h;
  MatrixXd y;  ///< with noise outside G + H
  MatrixXd optimum;

  [[nodiscard]] MatrixXd x() const { return side_by_side(g, h); }

  /// The worst output's distance to the optimum, relative to its target.
  [[nodiscard]] double error(const MatrixXd& prediction) const {
    double worst = 0;
    for (Index j = 0; j < y.cols(); ++j) {
      worst = std::max(worst, (prediction - optimum).col(j).norm() / y.col(j).norm());
    }
    return worst;
  }
};

inline Spaces make_spaces(const Shape& shape, std::uint64_t seed) {
  Random random(seed);
  const auto count = static_cast<Index>(shape.angles.size());
  const Index own = shape.only_g + shape.only_h;
  const MatrixXd q = orthonormal(random.normal(shape.rows, 2 * count + own + shape.shared));
  MatrixXd tilted(shape.rows, count);
  for (Index i = 0; i < count; ++i) {
    tilted.col(i) =
        std::cos(shape.angles[i]) * q.col(i) + std::sin(shape.angles[i]) * q.col(count + i);
  }
  const auto mixed = [&](const MatrixXd& paired, const MatrixXd& alone) {
    const MatrixXd basis = side_by_side(side_by_side(paired, alone), q.rightCols(shape.shared));
    return times(basis, orthonormal(random.normal(basis.cols(), basis.cols())));
  };
  Spaces spaces;
  spaces.g = mixed(q.leftCols(count), q.middleCols(2 * count, shape.only_g));
  spaces.h = mixed(tilted, q.middleCols(2 * count + shape.only_g, shape.only_h));
  spaces.y = times(q, random.normal(q.cols(), shape.outputs));
  spaces.y += 0.1 * random.normal(shape.rows, shape.outputs);
  spaces.optimum = times(q, times(q.transpose(), spaces.y));
  return spaces;
}

inline std::vector<double> five_angles() {
  return {std::acos(0.999), std::acos(0.99), std::acos(0.9), std::acos(0.5), std::acos(0.1)};
}

inline std::vector<double> twenty_angles() {
  const MatrixXd angles = grid(20, std::acos(0.999), 1.5);
  return {angles.data(), angles.data() + angles.size()};
}

inline std::vector<double> fifty_angles() {
  const MatrixXd angles = grid(50, std::log(std::acos(0.9999)), std::log(1.5)).array().exp();
  return {angles.data(), angles.data() + angles.size()};
}

/// Random dimensions, and angles of at least `least_angle`.
inline Shape random_shape(std::uint64_t seed, double least_angle) {
  Random random(seed);
  const auto below = [&](unsigned limit) { return static_cast<Index>(random.bits() % limit); };
  Shape shape{std::vector<double>(1 + below(6)), below(3), below(3), below(2), 1 + below(3), 40};
  for (double& angle : shape.angles) {
    angle = least_angle * std::pow(1.5 / least_angle, random.uniform());
  }
  return shape;
}

using Regression = OnColumns<LeastSquares<>>;

/// Least squares on `count` columns from `first` on.
inline Regression regression(Index first, Index count, const LeastSquaresOptions& options = {}) {
  Columns columns(count);
  std::iota(columns.begin(), columns.end(), first);
  return on_columns(LeastSquares{options}, columns);
}

struct Outcome {
  FitSummary summary;
  MatrixXd g;
  MatrixXd h;

  [[nodiscard]] MatrixXd sum() const { return g + h; }
};

/// Every iteration that the combiners offer.
enum class Scheme { plain, accelerated, anderson, line_search };
inline const std::vector<Scheme> all_schemes{Scheme::plain, Scheme::accelerated, Scheme::anderson,
                                             Scheme::line_search};

template <class Learner>
Outcome combine(Scheme scheme, const Learner& g, const Learner& h, const MatrixXd& x,
                const MatrixXd& y, CombinerOptions options = {}) {
  const auto run = [&](auto model) -> Outcome {
    const FitSummary summary = model.fit(x, y);
    if (summary.stop_reason == StopReason::non_finite) {
      return {summary, {}, {}};
    }
    return {summary, model.g().predict(x), model.h().predict(x)};
  };
  if (scheme == Scheme::plain) {
    return run(IterativeCombiner{g, h, options});
  }
  if (scheme != Scheme::accelerated) {
    options.acceleration =
        scheme == Scheme::anderson ? Acceleration::anderson : Acceleration::line_search;
  }
  return run(AcceleratedCombiner{g, h, options});
}

/// How much the combiner is told about two least-squares learners.
enum class Knowledge { nothing, promise, bases };
inline const std::vector<Knowledge> all_knowledge{Knowledge::nothing, Knowledge::promise,
                                                  Knowledge::bases};

inline Outcome combine(Scheme scheme, Knowledge knowledge, const MatrixXd& g, const MatrixXd& h,
                       const MatrixXd& y, const CombinerOptions& options = {}) {
  const MatrixXd x = side_by_side(g, h);
  if (knowledge == Knowledge::bases) {
    return combine(scheme, regression(0, g.cols()), regression(g.cols(), h.cols()), x, y, options);
  }
  const bool promise = knowledge == Knowledge::promise;
  return combine(scheme, projection(g, promise), projection(h, promise), x, y, options);
}

/// Runs `check` for each scheme and each kind of knowledge.
inline void for_every_way(const std::function<void(Scheme, Knowledge)>& check) {
  for (const Scheme scheme : all_schemes) {
    for (const Knowledge knowledge : all_knowledge) {
      CAPTURE(scheme, knowledge);
      check(scheme, knowledge);
    }
  }
}

}  // namespace modcomb::testing
