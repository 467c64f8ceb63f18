#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// The same network, written out with Eigen.
MatrixXd reference_outputs(const Network<>& network, MatrixXd x) {
  const Architecture& shape = network.architecture();
  for (Index i = 0; i < network.layers(); ++i) {
    MatrixXd sums =
        times(side_by_side(x, MatrixXd::Ones(x.rows(), 1)), network.layer(i).transpose());
    if (i + 1 == network.layers()) {
      return sums;
    }
    for (double& value : sums.reshaped()) {
      value = shape.activation == Activation::relu ? std::max(value, 0.0) : std::tanh(value);
    }
    x = shape.residual && i > 0 ? MatrixXd(x + sums) : sums;
  }
  return x;
}

/// Central differences of `loss` by each entry of `values`.
MatrixXd finite_differences(double* values, Index count, const std::function<double()>& loss) {
  MatrixXd slopes(count, 1);
  for (Index i = 0; i < count; ++i) {
    const double kept = values[i];
    values[i] = kept + 1e-6;
    const double above = loss();
    values[i] = kept - 1e-6;
    slopes(i) = (above - loss()) / 2e-6;
    values[i] = kept;
  }
  return slopes;
}

TEST_CASE("a network's outputs and gradients match plain formulas and finite differences") {
  const Activation activation = GENERATE(Activation::relu, Activation::tanh);
  const Architecture shape =
      GENERATE_COPY(Architecture{{}, activation}, Architecture{{37, 3}, activation},
                    Architecture{{5, 5, 5}, activation, true});
  Network<> network(3, 2, shape, 1);
  MatrixXd x = Random(2).normal(7, 3);
  const MatrixXd weights = Random(3).normal(7, 2);
  CHECK(gap(predict(network, x), reference_outputs(network, x)) < 1e-14);
  CHECK(gap(predict<float>(network.cast<float>(), x.cast<float>()).cast<double>(),
            predict(network, x)) < 1e-5);

  NetworkPass<> pass(network, 9);
  pass.inputs(7) = x.transpose();
  pass.forward(7);
  pass.output_slopes() = weights.transpose();
  VectorXd gradient = VectorXd::Zero(network.parameters().size());
  pass.backward(gradient);
  const auto loss = [&] { return predict(network, x).cwiseProduct(weights).sum(); };
  CHECK(gap(gradient, finite_differences(network.parameters().data(), gradient.size(), loss)) <
        1e-7);
  CHECK(gap(MatrixXd(pass.input_slopes().transpose()).reshaped(),
            finite_differences(x.data(), x.size(), loss)) < 1e-7);
}

void check_gradients(const Trainer<>::Parameters& blocks, const Trainer<>::Loss& loss) {
  const Columns batch{4, 0, 2, 5, 1};
  Trainer<>::Gradients gradients;
  for (const VectorXd* block : blocks) {
    gradients.emplace_back(VectorXd::Zero(block->size()));
  }
  loss(batch, &gradients);
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const auto value = [&] { return loss(batch, nullptr); };
    CHECK(gap(gradients[i], finite_differences(blocks[i]->data(), blocks[i]->size(), value)) <
          1e-6);
  }
}

TEST_CASE("the losses of the Koopman network and of the dictionary match finite differences") {
  Random random(4);
  Network<> k(1, 6, {.hidden = {4}});
  detail::OperatorLoss<double> of_operator(k, 8, random.normal(6, 1), random.normal(6, 3),
                                           random.normal(6, 2));
  check_gradients({&k.parameters()}, std::ref(of_operator));

  Network<> features(2, 3, {.hidden = {4}});
  Network<> linear(6, 5, {.hidden = {}});
  features.layer(1).row(0) *= 0.1;  // faint enough for the guard against collapse to act
  detail::DictionaryLoss<double> of_dictionary(random.normal(6, 2), random.normal(6, 2),
                                               random.normal(6, 1), features, linear, {});
  check_gradients({&features.parameters(), &linear.parameters()}, std::ref(of_dictionary));
}

TEST_CASE("Adam's first steps follow its formulas") {
  Adam<> adam(1);
  VectorXd parameter = column({1});
  adam.step(parameter, column({4}), 0.1);
  CHECK(std::abs(parameter(0) - 0.9) < 1e-9);
  adam.step(parameter, column({-2}), 0.1);
  const double mean = (0.9 * 0.1 * 4 - 0.1 * 2) / (1 - 0.81);
  const double square = (0.999 * 0.001 * 16 + 0.001 * 4) / (1 - 0.999 * 0.999);
  CHECK(std::abs(parameter(0) - (0.9 - 0.1 * mean / std::sqrt(square))) < 1e-9);
}

TEST_CASE("the step size falls along its schedule, across calls") {
  // With a constant gradient, each step of Adam is the step size.
  VectorXd position = column({0});
  Trainer<> trainer({.epochs = 2, .batch_size = 5, .step_size = 1, .final_step_size = 0.2});
  const auto slope = [](Batch /*batch*/, Trainer<>::Gradients* gradients) {
    return gradients->front()(0) = -1;
  };
  for (const double expected : {1.0, 1.6, 1.8}) {
    trainer.train({&position}, 5, 1, slope);
    CHECK(std::abs(position(0) - expected) < 1e-6);
  }
}

TEST_CASE("early stopping ends on the parameters with the best validation loss") {
  // Training pulls the parameter from 0 to 1, and the held-out rows are best at 0.3.
  VectorXd value = column({0});
  Trainer<> trainer({.epochs = 500, .step_size = 0.01, .validation_fraction = 0.2, .patience = 4});
  const TrainingSummary summary =
      trainer.train({&value}, 10, 500, [&](Batch batch, Trainer<>::Gradients* gradients) {
        const double error = value(0) - (batch[0] >= 8 ? 0.3 : 1);
        if (gradients != nullptr) {
          gradients->front()(0) = 2 * error;
        }
        return error * error;
      });
  CHECK(summary.status == TrainingStatus::stopped_early);
  CHECK(summary.history.back().is_last);
  CHECK(std::abs(value(0) - 0.3) < 0.006);
}

TEST_CASE("bad network settings are refused") {
  check_refused([] { Network<>(1, 1, {.hidden = {3, 4}, .residual = true}); }, {"3 and 4"});
  check_refused([] { Trainer<>({.validation_fraction = 1}); }, {"validation_fraction is 1"});
  const Network<> network(1, 1);
  check_refused([&] { NetworkPass<>(network, 2).forward(3); }, {"3 samples", "capacity"});
}

TEST_CASE("a trained dictionary makes a nonlinear step linear, and a seed fixes it") {
  const MatrixXd x = grid(200, 10, 30);
  const MatrixXd next = x.array() + (x.array() / 4).sin();
  NeuralDictionaryOptions options{.features = 4,
                                  .architecture = {.hidden = {8}},
                                  .training = {.epochs = 100, .batch_size = 32}};
  const NeuralDictionary psi = train_dictionary(x, next, options);
  CHECK(gap(psi(x).leftCols(2), Monomials{1}(x)) == 0);
  CHECK(psi.names({"a"}) == Names{"1", "a", "nn0", "nn1", "nn2", "nn3"});
  Edmd model{concatenate(psi, Monomials{0})};
  model.fit(x, next);
  CHECK((model.predict(x) - next).norm() < 0.05 * (project(Monomials{1}(x), next) - next).norm());
  CHECK(gap(train_dictionary(x, next, options)(x), psi(x)) == 0);
  options.training.seed = 1;
  CHECK(gap(train_dictionary(x, next, options)(x), psi(x)) > 0);
}

TEST_CASE("the features do not collapse where constants would predict themselves best") {
  const MatrixXd x = Random(5).normal(128, 1);
  const MatrixXd unrelated = Random(6).normal(128, 1);
  const NeuralDictionaryOptions options{.features = 2,
                                        .architecture = {.hidden = {4}},
                                        .training = {.batch_size = 64},
                                        .closure = 10};
  Network<> features(1, 2, options.architecture);
  Network<> linear(3, 3, {.hidden = {}});
  detail::DictionaryLoss<double> loss(x, unrelated, MatrixXd(128, 0), features, linear, options);
  Trainer<>(options.training)
      .train({&features.parameters(), &linear.parameters()}, 128, 100, std::ref(loss));
  CHECK(detail::Standardiser(predict(features, x)).deviations.minCoeff() > 0.15);
}

}  // namespace
}  // namespace modcomb::testing
