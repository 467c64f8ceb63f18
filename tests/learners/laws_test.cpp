#include <modcomb/learners/shallow_network.hpp>

#include "support/laws.hpp"
#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

auto from_lambdas() {
  return make_learner([](const MatrixXd& x, const MatrixXd& y) { return solve(x, y); },
                      [](const MatrixXd& weights, const MatrixXd& x) { return times(x, weights); },
                      Promise::orthogonal_projection);
}

NeuralOptions tiny() { return {.architecture = {.hidden = {6}}, .training = {.epochs = 8}}; }

MatrixXd known_model(const MatrixXd& x) { return 2 * x.leftCols(2); }

TEST_CASE("laws: LeastSquares") { check_laws(LeastSquares{}); }
TEST_CASE("laws: LeastSquares on a dictionary") { check_laws(LeastSquares{Legendre{2}}); }
TEST_CASE("laws: LeastSquares in float") { check_laws(LeastSquares<float>{Fourier{1}}); }
TEST_CASE("laws: LeastSquares with each option") {
  check_laws(LeastSquares{Monomials{2}, {.ridge = 0.5}});
  check_laws(LeastSquares{Monomials{2}, {.lower = column({0})}});
  check_laws(LeastSquares{Monomials{2}, {.terms = {{0, 3}, {1, 2, 5}}}});
  check_laws(LeastSquares{Monomials{2}, {.threshold = 0.1}});
  const LeastSquares weighted{Monomials{1}, {.weights = grid(60, 0, 2)}};
  check_passed(check_learner_laws(weighted));
}
TEST_CASE("laws: LeastSquares on a clamped dictionary") {
  check_laws(LeastSquares{clamped(Monomials{2}, {{-1, 1}, {-9, 9}, {0, 9}})});
}
TEST_CASE("laws: Edmd") { check_laws(Edmd{Monomials{2}, {.inputs = 1}}); }
TEST_CASE("laws: ParametricKoopman") {
  check_laws(ParametricKoopman{Monomials{2}, 1, Monomials{1}});
}
TEST_CASE("laws: NeuralLearner") { check_laws(NeuralLearner{tiny()}); }
TEST_CASE("laws: NeuralKoopman") { check_laws(NeuralKoopman{Monomials{1}, 1, tiny()}); }
TEST_CASE("laws: ShallowNetwork") {
  for (const UnitShape shape : {UnitShape::sigmoid, UnitShape::softplus, UnitShape::cubic}) {
    check_laws(ShallowNetwork{{.units = 5, .shape = shape}});
  }
}
TEST_CASE("laws: make_learner") { check_laws(from_lambdas()); }
TEST_CASE("laws: FixedModel") { check_laws(FixedModel{known_model}, {.needs_fit = false}); }
TEST_CASE("laws: Physics") {
  const auto of_fixed_size = [](const VectorXd& x, const VectorXd& p) {
    return Eigen::Vector2d{p(0) * x(0), std::exp(p(1)) + p(0) * x(2)};
  };
  const auto of_any_size = [&](const VectorXd& x, const VectorXd& p) -> VectorXd {
    return of_fixed_size(x, p);
  };
  const std::vector<Parameter> parameters{{"a", 1}, {"b", -1, -2, 2}};
  // Its fit ends when the squared error stops falling, which settles half of the digits.
  check_laws(Physics{of_fixed_size, parameters}, {.needs_fit = false, .tolerance = 1e-6});
  check_laws(Physics{of_any_size, parameters}, {.needs_fit = false, .tolerance = 1e-6});
}
TEST_CASE("laws: AnyLearner") {
  check_laws(AnyLearner(LeastSquares{Legendre{2}}));
  check_laws(AnyLearner(LeastSquares<float>{Fourier{1}}), {.tolerance = 1e-4});
  check_refused([] { AnyLearner().fit(column({1}), column({1})); }, {"AnyLearner is empty"});
}
TEST_CASE("laws: on_columns") { check_laws(on_columns(LeastSquares{}, {2, 0})); }
TEST_CASE("laws: on_columns of a black box") { check_laws(on_columns(from_lambdas(), {1})); }
TEST_CASE("laws: on_outputs") { check_laws(on_outputs(LeastSquares{}, {1})); }
TEST_CASE("laws: IterativeCombiner") {
  check_laws(IterativeCombiner{regression(0, 1), regression(1, 2)});
}
TEST_CASE("laws: AcceleratedCombiner") {
  check_laws(AcceleratedCombiner{regression(0, 1), from_lambdas()});
}

TEST_CASE("two lambdas can share their captures") {
  MatrixXd weights;
  auto learner = make_learner([&](const MatrixXd& x, const MatrixXd& y) { weights = solve(x, y); },
                              [&](const MatrixXd& x) { return times(x, weights); });
  learner.fit(column({1, 2}), column({3, 6}));
  CHECK(gap(learner.predict(column({5})), column({15})) < 1e-14);
  CHECK_FALSE(is_orthogonal_projection(learner));
}

TEST_CASE("beside a fixed model, the other learner fits what it leaves") {
  const MatrixXd x = Random(1).normal(30, 3);
  const MatrixXd y = Random(2).normal(30, 2);
  AcceleratedCombiner model{regression(0, 3), FixedModel{known_model}};
  const FitSummary summary = model.fit(x, y);
  CHECK(summary.converged());
  CHECK(summary.iterations <= 3);
  CHECK(gap(model.g().coefficients(), solve(x, y - known_model(x))) < 1e-12);
}

TEST_CASE("subsets confine a learner, and print with the whole problem's names") {
  const MatrixXd x = Random(3).normal(30, 3);
  const MatrixXd y = times(x, MatrixXd{{0, 1}, {3, 0}, {0, 2}});
  AcceleratedCombiner model{on_outputs(regression(1, 1), {0}),
                            on_outputs(on_columns(LeastSquares{}, {2, 1, 0}), {1})};
  const FitSummary summary = model.fit(x, y);
  CHECK(gap(model.predict(x), y) < 1e-13);
  CHECK(summary.split == Split::unique);  // they share a column, but no output
  CHECK(summary.cosine == 0.0);
  CHECK(model.g().equation({.inputs = {"a", "b", "c"}, .outputs = {"p", "q"}}) == "p = 3 b");
  check_refused([&] { model.fit(x.leftCols(2), y); }, {"column 2 of x", "has 2 columns"});
  check_refused([&] { model.fit(x, y.leftCols(1)); }, {"column 1 of y"});
  check_refused([] { on_columns(LeastSquares{}, {1, 1}); }, {"1 twice"});
}

}  // namespace
}  // namespace modcomb::testing
