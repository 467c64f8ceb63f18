#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// A regression on `dictionary` of two inputs, with every coefficient set to `value`.
LeastSquares<> with_coefficients(const Dictionary<>& dictionary, double value) {
  LeastSquares<> learner{dictionary};
  learner.fit(Random(0).normal(30, 2), Random(1).normal(30, 1));
  learner.set_parameters(VectorXd::Constant(learner.parameters().size(), value));
  return learner;
}

/// The equation of a combination of two learners, whose coefficients are all 1 and all 2.
template <class G, class H>
std::string equation_of_sum(G g, H h, const EquationOptions& options = {}, Index outputs = 1) {
  IterativeCombiner model{std::move(g), std::move(h), {.max_iterations = 1}};
  model.fit(Random(0).normal(30, 2), Random(1).normal(30, outputs));
  VectorXd values = VectorXd::Constant(model.parameters().size(), 2);
  values.head(model.g().parameters().size()).setOnes();
  model.set_parameters(values);
  return model.equation(options);
}

std::string sum_of_features(const Dictionary<>& g, const Dictionary<>& h,
                            const EquationOptions& options = {}) {
  return equation_of_sum(LeastSquares<>{on_columns(g, {0})}, LeastSquares<>{on_columns(h, {0})},
                         options);
}

MatrixXd cubes(const MatrixXd& x) { return x.array().cube(); }
MatrixXd sines(const MatrixXd& x) { return x.array().sin(); }

TEST_CASE("an equation keeps apart unlike terms that share a name") {
  const auto narrow = scaled(Monomials{1}, {{0, 2}});
  const auto wide = scaled(Monomials{1}, {{0, 3}});
  CHECK(sum_of_features(narrow, wide) == "y = 3 + 1 x0' + 2 x0'#2");
  CHECK(sum_of_features(narrow, wide, {.latex = true}) == R"(y = 3 + 1\,x_{0}' + 2\,x_{0}'\#2)");
  CHECK(sum_of_features(Legendre{1, {{0, 2}}}, Legendre{1}) == "y = 3 + 1 P1(x0) + 2 P1(x0)#2");
  CHECK(sum_of_features(Fourier{1}, Fourier{1, 2 * pi + 1e-8}) ==
        "y = 1 sin(x0) + 1 cos(x0) + 2 sin(x0)#2 + 2 cos(x0)#2");
  CHECK(sum_of_features(named(&cubes, {"a"}), named(&sines, {"a"})) == "y = 1 a + 2 a#2");
  CHECK(sum_of_features(named(Identity{}, {"a"}), named(Monomials{2, 2}, {"a"})) ==
        "y = 1 a + 2 a#2");
  CHECK(sum_of_features(product(Identity{}, RadialBasis{column({0}), 1}),
                        product(Identity{}, RadialBasis{column({1}), 1})) ==
        "y = 1 x0 rbf0 + 2 x0 rbf0#2");
  CHECK(sum_of_features(product(Identity{}, &cubes), product(Identity{}, &sines)) ==
        "y = 1 x0 f1 + 2 x0 f1#2");
  CHECK(sum_of_features(RandomFourier{1, 1, 1, 0}, RandomFourier{1, 1, 1, 1}) ==
        "y = 1 rff0 + 2 rff0#2");
  CHECK(sum_of_features(NeuralDictionary{Network{1, 1}}, NeuralDictionary{Network{1, 1, {}, 1}}) ==
        "y = 3 + 3 x0 + 1 nn0 + 2 nn0#2");
  CHECK(with_coefficients(on_columns(concatenate(narrow, wide), {1}), 1).equation() ==
        "y = 1 + 1 x1' + 1 + 1 x1'#2");
}

TEST_CASE("an equation adds up like terms") {
  const auto narrow = scaled(Monomials{1}, {{0, 2}});
  CHECK(sum_of_features(narrow, narrow) == "y = 3 + 3 x0'");
  CHECK(sum_of_features(Legendre{1, {{0, 2}}}, Legendre{1, {{0, 2}}}) == "y = 3 + 3 P1(x0)");
  CHECK(sum_of_features(Fourier{2}, Fourier{1, pi}) ==
        "y = 1 sin(x0) + 1 cos(x0) + 3 sin(2 x0) + 3 cos(2 x0)");
  CHECK(sum_of_features(concatenate(&cubes, Identity{}), Monomials{1}) == "y = 1 f0 + 3 x0 + 2");
  CHECK(sum_of_features(RadialBasis{column({0}), 1}, RadialBasis{column({0}), 1}) == "y = 3 rbf0");
  CHECK(equation_of_sum(Edmd{Monomials{1}, {.inputs = 1}},
                        ParametricKoopman{Identity{}, 1, Monomials{1}}) ==
        "y = 1 + 3 x0 + 1 x1 + 2 x1 x0");
}

TEST_CASE("an equation names a term alike in all outputs, and tells inputs of one name apart") {
  using Part = LeastSquares<>;
  const Dictionary<> first = named(on_columns(&cubes, {0}), {"a"});
  const Dictionary<> second = named(on_columns(&sines, {0}), {"a"});
  CHECK(equation_of_sum(Part{first}, Part{second}, {}, 2) == "y0 = 1 a + 2 a#2\ny1 = 1 a + 2 a#2");
  CHECK(equation_of_sum(on_outputs(Part{first}, {0}), Part{second}, {}, 2) ==
        "y0 = 1 a + 2 a#2\ny1 = 2 a#2");
  CHECK(equation_of_sum(on_columns(Part{}, {0}), on_columns(Part{}, {1}), {.inputs = {"v", "v"}}) ==
        "y = 1 v + 2 v#2");
  CHECK(equation_of_sum(Part{on_columns(Monomials{2, 2}, {0})}, Part{on_columns(Identity{}, {1})},
                        {.inputs = {"v", "v^2"}}) == "y = 1 v^2 + 2 v^2#2");
}

}  // namespace
}  // namespace modcomb::testing
