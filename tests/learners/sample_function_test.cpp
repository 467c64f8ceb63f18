#include "support/derivatives.hpp"

namespace modcomb::testing {

TEST_CASE("each dictionary gives the same features at one sample, and their derivatives") {
  Random random(0);
  const MatrixXd centres = random.normal(4, 3);
  const auto callable = [](const MatrixXd& x) -> MatrixXd { return x.array().sin(); };
  const std::vector<Dictionary<>> dictionaries{
      Identity{},
      Monomials{4},
      Monomials{2, 3},
      Legendre{1, 4, {{-1, 2}, {0, 5}, {-3, 3}}},
      Legendre{0},
      Fourier{2, 3},
      RandomFourier{3, 7, 0.8},
      RadialBasis{centres, 1.5},
      RadialBasis{centres, 1.5, Kernel::thin_plate},
      NeuralDictionary{Network<>(3, 2, {.hidden = {6, 6, 6}, .residual = true})},
      NeuralDictionary{Network<>(3, 2, {.hidden = {9}, .activation = Activation::relu})},
      concatenate(product(Monomials{1}, on_columns(Fourier{1}, {2, 0})),
                  named(callable, {"a", "b", "c"}))};
  for (const Dictionary<>& dictionary : dictionaries) {
    CAPTURE(&dictionary - dictionaries.data());
    SampleFunction at_point = dictionary.sample_function(3);
    const auto in_batch = [&](const VectorXd& x) -> VectorXd {
      return dictionary(x.transpose()).transpose();
    };
    for (int repeat = 0; repeat < 2; ++repeat) {
      const VectorXd x = random.normal(3, 1);
      const VectorXd weights = random.normal(at_point.outputs(), 1);
      VectorXd features(at_point.outputs());
      VectorXd slopes = VectorXd::Ones(3);
      at_point.evaluate(x.data(), features.data());
      at_point.add_gradient(x.data(), weights.data(), {slopes.data()});
      CHECK(gap(features, in_batch(x)) < 1e-13);
      CHECK(gap(slopes, times(differences(in_batch, x).transpose(), weights).array() + 1) < 1e-7);
    }
  }
}

TEST_CASE("a polynomial of one sample, by Horner's rule or not, is that of the batch") {
  Random random(1);
  for (Index inputs = 1; inputs <= 7; ++inputs) {
    for (int degree = 1; degree <= 5; ++degree) {
      for (const Index outputs : {1, 2, 5}) {
        CAPTURE(inputs, degree, outputs);
        // The linear terms come twice, and from degree 3 on, some terms are missing.
        LeastSquares model{
            concatenate(Monomials{degree, degree}, concatenate(Monomials{1}, Identity{}))};
        const MatrixXd x = random.normal(2, inputs);
        model.fit(x, random.normal(2, outputs));
        model.set_parameters(random.normal(model.parameters().size(), 1));
        const VectorXd sample = x.row(0);
        VectorXd values(outputs);
        model.sample_function(inputs, outputs).evaluate(sample.data(), values.data());
        CHECK(gap(values, model.predict(x).row(0).transpose()) < 1e-12);
      }
    }
  }
}

}  // namespace modcomb::testing
