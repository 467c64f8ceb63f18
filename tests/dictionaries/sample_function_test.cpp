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

}  // namespace modcomb::testing
