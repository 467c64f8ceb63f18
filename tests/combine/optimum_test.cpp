// Do the combiners reach what joint training would, and how fast?

#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

TEST_CASE("every scheme reaches the joint solve on random spaces, in either order") {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Spaces spaces = make_spaces(random_shape(seed, 0.3), seed);
    const Part first = seed % 2 == 0 ? Part::g : Part::h;
    for_every_way([&](Scheme scheme, Knowledge knowledge) {
      CAPTURE(seed);
      const Outcome result =
          combine(scheme, knowledge, spaces.g, spaces.h, spaces.y, {.first = first});
      CHECK(result.summary.converged());
      CHECK(gap(result.sum(), project(spaces.x(), spaces.y)) < 1e-10);
    });
  }
}

TEST_CASE("converged means within the tolerance, however small the angles") {
  int converged = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const Spaces spaces = make_spaces(random_shape(seed, 1e-5), seed);
    const double tolerance = std::pow(10.0, -2.0 - 2.0 * static_cast<double>(seed % 5));
    for_every_way([&](Scheme scheme, Knowledge knowledge) {
      CAPTURE(seed);
      const Outcome result = combine(scheme, knowledge, spaces.g, spaces.h, spaces.y,
                                     {.tolerance = tolerance, .max_iterations = 100});
      if (result.summary.converged()) {
        CHECK(spaces.error(result.sum()) <= tolerance);
        ++converged;
      }
    });
  }
  CHECK(converged > 80);
}

TEST_CASE("Algorithm 1 keeps both bounds of Theorem 2") {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const Spaces spaces = make_spaces(random_shape(seed, 0.05), seed);
    const double cosine = friedrichs_cosine(spaces.g, spaces.h);
    MatrixXd previous;
    for (int n = 1; n <= 12; ++n) {
      CAPTURE(seed, n);
      const MatrixXd sum = combine(Scheme::plain, Knowledge::promise, spaces.g, spaces.h, spaces.y,
                                   {.tolerance = 0, .max_iterations = n})
                               .sum();
      const double error = (sum - spaces.optimum).norm() - 1e-13;
      CHECK(error <= a_priori_bound(cosine, n) * spaces.y.norm());
      CHECK((n == 1 || error <= a_posteriori_bound(cosine, (sum - previous).norm())));
      previous = sum;
    }
  }
}

TEST_CASE("promised projections take at most 2 min(dim G, dim H) + 10 fits") {
  for (const auto& angles : {{std::acos(0.99)}, five_angles(), twenty_angles(), fifty_angles()}) {
    for (const auto& [only_g, only_h] : {std::pair{0, 0}, {30, 0}, {0, 30}}) {
      CAPTURE(angles.size(), only_g, only_h);
      const Spaces spaces = make_spaces({angles, only_g, only_h, 0, 1, 200}, 1);
      const Outcome result =
          combine(Scheme::accelerated, Knowledge::promise, spaces.g, spaces.h, spaces.y);
      CHECK(result.summary.method == Method::conjugate_gradients);
      CHECK(result.summary.converged());
      CHECK(spaces.error(result.sum()) < 1e-10);
      CHECK(result.summary.fits() <= 2 * std::ssize(angles) + 10);
      CHECK(std::abs(result.summary.cosine.value() - std::cos(angles[0])) < 1e-9);
    }
  }
}

TEST_CASE("black boxes take at most twice that") {
  for (const auto& angles : {five_angles(), twenty_angles()}) {
    for (std::uint64_t seed = 0; seed < 5; ++seed) {
      CAPTURE(angles.size(), seed);
      const Spaces spaces = make_spaces({angles}, seed);
      const Outcome result =
          combine(Scheme::accelerated, Knowledge::nothing, spaces.g, spaces.h, spaces.y);
      CHECK(result.summary.method == Method::anderson);
      CHECK(result.summary.converged());
      CHECK(spaces.error(result.sum()) < 1e-10);
      CHECK(result.summary.fits() <= 4 * std::ssize(angles) + 20);
      CHECK(std::abs(result.summary.cosine.value() - 0.999) < 1e-4);
    }
  }
}

TEST_CASE("Algorithm 2 takes one step when a space is a line, even with noise") {
  const Spaces spaces = make_spaces({{0.05}, 0, 4}, 2);
  for (const Knowledge knowledge : all_knowledge) {
    const Outcome result = combine(Scheme::line_search, knowledge, spaces.g, spaces.h, spaces.y);
    CHECK(result.summary.converged());
    CHECK(result.summary.iterations == 2);
    CHECK(spaces.error(result.sum()) < 1e-10);
  }
}

TEST_CASE("a small history costs iterations, not accuracy") {
  const Spaces spaces = make_spaces({{0.2, 0.4, 0.6, 0.8, 1, 1.2}}, 3);
  for (const Knowledge knowledge : all_knowledge) {
    const int roomy =
        combine(Scheme::anderson, knowledge, spaces.g, spaces.h, spaces.y).summary.fits();
    for (const std::size_t bytes : {0, 3000, 9000}) {
      for (const Scheme scheme : {Scheme::accelerated, Scheme::anderson}) {
        CAPTURE(knowledge, bytes, scheme);
        const Outcome result = combine(scheme, knowledge, spaces.g, spaces.h, spaces.y,
                                       {.history_limit_bytes = bytes});
        CHECK(result.summary.converged());
        CHECK(spaces.error(result.sum()) < 1e-10);
        CHECK((bytes > 0 || scheme != Scheme::anderson || result.summary.fits() > roomy));
      }
    }
  }
}

TEST_CASE("two ridge learners reach the joint ridge solution") {
  const Spaces spaces = make_spaces({five_angles(), 1, 2, 1, 2}, 4);
  const Index p = spaces.g.cols();
  const Index q = spaces.h.cols();
  MatrixXd normal = times(spaces.x().transpose(), spaces.x());
  normal.diagonal().head(p).array() += 0.05;
  normal.diagonal().tail(q).array() += 0.02;
  const MatrixXd joint = solve(normal, times(spaces.x().transpose(), spaces.y));
  for (const Scheme scheme : all_schemes) {
    CAPTURE(scheme);
    const Outcome result = combine(scheme, regression(0, p, {.ridge = 0.05}),
                                   regression(p, q, {.ridge = 0.02}), spaces.x(), spaces.y);
    CHECK(result.summary.converged());
    CHECK(spaces.error(spaces.optimum + result.sum() - times(spaces.x(), joint)) < 1e-10);
    CHECK(gap(result.g, times(spaces.g, joint.topRows(p))) < 1e-8);
  }
}

TEST_CASE("a learner with a bounded parameter reaches the bounded optimum") {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    const Spaces spaces = make_spaces({{seed % 3 == 0 ? 0.01 : 0.2}, 0, 3}, seed);
    const double free = solve(spaces.x(), spaces.y)(0, 0);
    const double bound = std::abs(free) * (seed % 4 < 2 ? 0.6 : 1.1);
    const BlackBox bounded{[&](const MatrixXd& y) -> MatrixXd {
      return std::clamp(spaces.g.cwiseProduct(y).sum(), -bound, bound) * spaces.g;
    }};
    // With H eliminated the error is a parabola in the parameter.
    const MatrixXd part = std::clamp(free, -bound, bound) * spaces.g;
    const MatrixXd best = part + project(spaces.h, spaces.y - part);
    CAPTURE(seed);
    const Outcome result = combine(Scheme::accelerated, bounded, projection(spaces.h), spaces.x(),
                                   spaces.y, {.first = seed % 2 == 0 ? Part::g : Part::h});
    CHECK(result.summary.converged());
    CHECK((result.sum() - best).norm() < 1e-10 * spaces.y.norm());
    CHECK(result.summary.iterations < 100);
  }
}

TEST_CASE("weighted learners reach the weighted joint solve, and must agree on the weights") {
  const Spaces spaces = make_spaces({{0.1, 0.7}}, 5);
  const VectorXd roots = grid(spaces.y.rows(), 0, 3);
  const LeastSquaresOptions weighted{.weights = roots.cwiseProduct(roots)};
  const MatrixXd joint = solve(roots.asDiagonal() * spaces.x(), roots.asDiagonal() * spaces.y);
  for (const double step_tolerance : {0.0, 1e-300}) {  // the second keeps it on the samples
    AcceleratedCombiner model{
        regression(0, 2, weighted), regression(2, 2, weighted), {.step_tolerance = step_tolerance}};
    CHECK(model.fit(spaces.x(), spaces.y).converged());
    CHECK(gap(model.predict(spaces.x()), times(spaces.x(), joint)) < 1e-9);
  }
  check_refused(
      [&] {
        AcceleratedCombiner{regression(0, 2, weighted), regression(2, 2)}.fit(spaces.x(), spaces.y);
      },
      {"weigh the samples differently"});
}

TEST_CASE("outputs of very different sizes each meet the tolerance") {
  Spaces spaces = make_spaces({{0.2, 0.5, 0.9}, 0, 1, 0, 2}, 6);
  for (MatrixXd* values : {&spaces.y, &spaces.optimum}) {
    values->col(0) *= 1e-8;
    values->col(1) *= 1e8;
  }
  for_every_way([&](Scheme scheme, Knowledge knowledge) {
    const Outcome result = combine(scheme, knowledge, spaces.g, spaces.h, spaces.y);
    CHECK(result.summary.converged());
    CHECK(spaces.error(result.sum()) < 1e-10);
  });
}

TEST_CASE("learners may tie their outputs together") {
  Spaces spaces = make_spaces({five_angles()}, 7);
  const MatrixXd y = spaces.y.reshaped(60, 2);
  for (const bool promise : {true, false}) {
    const auto tied = [&](const MatrixXd& basis) {
      return BlackBox{[&](const MatrixXd& target) -> MatrixXd {
                        return project(basis, target.reshaped(120, 1)).reshaped(60, 2);
                      },
                      promise};
    };
    const Outcome result = combine(Scheme::accelerated, tied(spaces.g), tied(spaces.h), y, y);
    CHECK(result.summary.converged());
    CHECK(result.summary.method == (promise ? Method::conjugate_gradients : Method::anderson));
    CHECK(spaces.error(result.sum().reshaped(120, 1)) < 1e-10);
  }
}

TEST_CASE("three learners combine by nesting") {
  Random random(8);
  const MatrixXd x = random.normal(50, 6).colwise() + 2 * random.normal(50, 1).col(0);
  const MatrixXd y = random.normal(50, 2);
  AcceleratedCombiner model{IterativeCombiner{regression(0, 2), regression(2, 2)},
                            regression(4, 2)};
  CHECK(model.fit(x, y).converged());
  CHECK((model.predict(x) - project(x, y)).norm() < 1e-10 * y.norm());

  INFO("an inner combiner that stops short keeps the outer one from claiming the optimum");
  AcceleratedCombiner hasty{
      IterativeCombiner{regression(0, 2), regression(2, 2), {.max_iterations = 2}},
      regression(4, 2)};
  CHECK_FALSE(hasty.fit(x, y).converged());
}

TEST_CASE("float learners converge with the default options") {
  const Eigen::MatrixXf x = grid(3000, -1, 2).cast<float>();
  const Eigen::MatrixXf y = 1 + x.array() - 2 * x.array().cube();
  AcceleratedCombiner model{LeastSquares<float>{},
                            LeastSquares<float>{concatenate(Monomials{0}, Monomials{2, 3})}};
  CHECK(model.fit(x, y).converged());
  CHECK(gap(model.predict(x).cast<double>(), y.cast<double>()) < 1e-5);
}

TEST_CASE("residual learning is one fit of each, and falls short") {
  const Spaces spaces = make_spaces({{0.3, 0.5}}, 9);
  const auto model = residual_learning(regression(0, 2), regression(2, 2), spaces.x(), spaces.y);
  const MatrixXd first = project(spaces.g, spaces.y);
  CHECK(gap(model.predict(spaces.x()), first + project(spaces.h, spaces.y - first)) < 1e-13);
  CHECK(spaces.error(model.predict(spaces.x())) > 0.1);
}

}  // namespace
}  // namespace modcomb::testing
