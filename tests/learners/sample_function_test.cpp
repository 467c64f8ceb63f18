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

TEST_CASE("a Jacobian is added to strided rows, and holds the gradient of each output") {
  using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  Random random(2);
  const auto sines = [](const MatrixXd& x) -> MatrixXd { return x.array().sin(); };
  AcceleratedCombiner model{on_columns(LeastSquares{Monomials{2}}, {3, 0}),
                            AcceleratedCombiner{on_columns(LeastSquares{Fourier{1}}, {1, 2}),
                                                on_columns(FixedModel{sines}, {2, 0})}};
  model.fit(random.normal(50, 4), random.normal(50, 2));
  const Index count = model.parameters().size();
  SampleFunction function = model.sample_function(4, 2);
  const VectorXd x = random.normal(4, 1);
  VectorXd y(2);
  REQUIRE(function.evaluate(x.data(), y.data()));

  RowMajor expected = RowMajor::Ones(2, 5 + count);
  for (Index i = 0; i < 2; ++i) {
    const VectorXd weights = VectorXd::Unit(2, i);
    function.add_gradient(x.data(), weights.data(), {&expected(i, 0), &expected(i, 5)});
  }
  RowMajor found = RowMajor::Ones(2, 5 + count);
  function.add_jacobian(x.data(), {&found(0, 0), found.cols(), &found(0, 5), found.cols()});
  CHECK(gap(found, expected) < 1e-13);
  found.setOnes();
  function.add_jacobian(x.data(), {found.data(), found.cols()});
  CHECK(gap(found.leftCols(4), expected.leftCols(4)) < 1e-13);
  CHECK(found.rightCols(1 + count).isOnes());
}

TEST_CASE("a failure at one sample reaches the caller through the functions around it") {
  struct Root {
    static bool evaluate(const double* x, double* y) {
      *y = std::sqrt(std::abs(*x));
      return *x >= 0;
    }
    static void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
      *gradient.by_inputs += *weights / (2 * std::sqrt(*x));
    }
  };
  const SampleFunction root{1, Root{}};
  SampleFunction both = detail::side_by_side(root, detail::of_entries(root, {1}));
  VectorXd y(2);
  CHECK(both.evaluate(Eigen::Vector2d(4, 9).data(), y.data()));
  CHECK(y == Eigen::Vector2d(2, 3));
  CHECK_FALSE(both.evaluate(Eigen::Vector2d(4, -9).data(), y.data()));
  CHECK(y.array().isNaN().all());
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
