#include <limits>
#include <modcomb/io/model_file.hpp>
#include <sstream>

#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

NeuralOptions small_network(int epochs = 100) {
  return {.architecture = {.hidden = {16, 16}},
          .training = {.epochs = epochs, .epochs_per_sweep = 3, .batch_size = 32}};
}

MatrixXd wave(const MatrixXd& x) { return (2 * x.array()).sin(); }

TEST_CASE("a network learns a function in any units, in float too") {
  const MatrixXd x = grid(200, -1.5, 1.5);
  const MatrixXd between = grid(57, -1.4, 1.4);
  NeuralLearner<double, float> learner{small_network()};
  CHECK(learner.fit(1e5 + 1e3 * x.array(), 1e-9 * wave(x)).status == TrainingStatus::completed);
  CHECK(gap(learner.predict(1e5 + 1e3 * between.array()), 1e-9 * wave(between)) < 0.02);
  NeuralLearner<float> single{small_network()};
  single.fit(x.cast<float>(), wave(x).cast<float>());
  CHECK(gap(single.predict(between.cast<float>()).cast<double>(), wave(between)) < 0.02);
}

TEST_CASE("a refit to a target of another size and offset keeps what was learned") {
  const MatrixXd x = grid(200, -1.5, 1.5);
  NeuralOptions options = small_network();
  options.solve_last_layer = false;
  NeuralLearner learner{options};
  learner.fit(x, wave(x));
  const double before = gap(learner.predict(x), wave(x));
  REQUIRE(before < 0.2);
  learner.refit(x, 3 - 1e-6 * wave(x).array());  // at the final step size, which moves nothing
  CHECK(gap(-1e6 * (learner.predict(x).array() - 3), wave(x)) < 1.01 * before);
}

/// `trained` has been fitted to (x, y), and `blank` is built like it, with another seed.
template <class Learner>
void check_refit_goes_on(const Learner& trained, const Learner& blank, const MatrixXd& x,
                         const MatrixXd& y) {
  const double before = gap(trained.predict(x), y);
  REQUIRE(before < 0.1);

  const ScratchFile file("network.json");
  save_model(file.path, trained);
  Learner loaded = blank;
  load_model(file.path, loaded);
  Learner rescaled = loaded;
  loaded.refit(x, y);
  CHECK(gap(loaded.predict(x), y) < 1.01 * before);
  rescaled.refit(x, -1e6 * y);
  CHECK(gap(rescaled.predict(x), -1e6 * y) < 1.01 * before);

  // One that has learned nothing of `y` is handed the trained weights, as `refine` would.
  Learner handed = blank;
  handed.fit(x, Random(0).normal(y.rows(), y.cols()));
  handed.set_parameters(trained.parameters());
  handed.refit(x, y);
  CHECK(gap(handed.predict(x), y) < 1.01 * before);
}

TEST_CASE("a refit goes on from the network that was loaded or set") {
  const MatrixXd p = grid(100, -1.5, 1.5);
  const MatrixXd x = side_by_side(Random(0).normal(100, 1), p);
  for (const bool solve_last_layer : {false, true}) {
    CAPTURE(solve_last_layer);
    NeuralOptions options = small_network();
    options.solve_last_layer = solve_last_layer;
    NeuralOptions other = options;
    other.training.epochs = 1;
    other.training.seed = 1;

    const MatrixXd y = side_by_side(wave(p), 5 + 0.1 * p.array().square());
    NeuralLearner<double, float> plain{options};
    plain.fit(p, y);
    check_refit_goes_on(plain, NeuralLearner<double, float>{other}, p, y);

    const MatrixXd next = x.col(0).cwiseProduct(wave(p));
    NeuralKoopman koopman{Monomials{1}, 1, options};
    koopman.fit(x, next);
    check_refit_goes_on(koopman, NeuralKoopman{Monomials{1}, 1, other}, x, next);
  }
}

TEST_CASE("a network that was set to a constant can be refitted") {
  const MatrixXd x = grid(50, -1.5, 1.5);
  NeuralLearner learner{small_network(1)};
  learner.fit(x, wave(x));
  learner.set_parameters(VectorXd::Zero(learner.parameters().size()));
  CHECK(learner.refit(x, x.array() + 3).status == TrainingStatus::completed);
  CHECK(std::abs(learner.predict(x).mean() - 3) < 1e-3);
}

TEST_CASE("a network is fitted only while it has finite weights") {
  const MatrixXd x = grid(50, -1.5, 1.5);
  NeuralLearner learner{small_network(1)};
  CHECK_FALSE(learner.is_fitted());
  learner.fit(x, wave(x));
  CHECK(learner.is_fitted());
  VectorXd weights = learner.parameters();
  weights(0) = std::numeric_limits<double>::infinity();
  learner.set_parameters(weights);
  CHECK_FALSE(learner.is_fitted());

  NeuralLearner diverging{{.training = {.epochs = 3, .step_size = 1e300}}};
  REQUIRE(diverging.fit(x, wave(x)).status == TrainingStatus::non_finite);
  CHECK_FALSE(diverging.is_fitted());
}

TEST_CASE("a neural part a million times smaller than the other is learned") {
  const MatrixXd u = grid(200, -1.5, 1.5);
  const MatrixXd x = side_by_side(u + Random(1).normal(200, 1), u);
  const MatrixXd y = 3 * x.col(0) + 1e-6 * wave(u);
  std::ostringstream bar;
  NeuralOptions options = small_network();
  options.training.on_epoch = ProgressBar{bar};
  AcceleratedCombiner model{regression(0, 1), on_columns(NeuralLearner{options}, {1})};
  const FitSummary summary = model.fit(x, y);
  CHECK(summary.stop_reason == StopReason::plateau);
  CHECK(summary.iterations < 50);
  CHECK(gap(model.h().predict(x), 1e-6 * wave(u)) < 0.05);
  CHECK(mentions(bar.str(), {"epoch 4, loss"}));

  INFO("with one iteration the network still gets its whole budget");
  const auto once = residual_learning(model.g(), model.h(), x, y);
  CHECK(once.h().learner().summary().history.size() == 100);
}

TEST_CASE("a network that turns NaN is a status") {
  const MatrixXd x = grid(64, -1, 1);
  NeuralOptions options = small_network();
  options.architecture.activation = Activation::relu;
  options.training.step_size = 1e200;
  CHECK(NeuralLearner{options}.fit(x, wave(x)).status == TrainingStatus::non_finite);
  AcceleratedCombiner model{regression(0, 1), on_columns(NeuralLearner{options}, {0})};
  CHECK(model.fit(x, wave(x)).stop_reason == StopReason::non_finite);
}

TEST_CASE("a network's implicit steps come to rest at zero") {
  const MatrixXd decay = (-0.1 * grid(40, 0, 39).array()).exp();
  DynamicalModel model{NeuralLearner{small_network()},
                       {.target = Target::increment, .scheme = TimeScheme::central}};
  model.fit({{decay}, {-decay}});
  const Rollout run = model.simulate(column({1}), 300);
  REQUIRE(to_string(run.status) == "completed");
  CHECK(std::abs(run.states(299)) < 1e-3);
}

TEST_CASE("both parametric Koopman learners find K(p)") {
  const auto k = [](double p) { return MatrixXd{{0.5, 1 + p * p, 0}, {p, 0, -2 * p}}; };
  const MatrixXd x = side_by_side(Random(2).normal(300, 2), grid(300, -1, 1));
  MatrixXd y(300, 2);
  for (Index i = 0; i < 300; ++i) {
    y.row(i) = times(k(x(i, 2)), column({1, x(i, 0), x(i, 1)})).transpose();
  }
  ParametricKoopman exact{Monomials{1}, 1, Monomials{2}};
  exact.fit(x, y);
  CHECK(is_orthogonal_projection(exact));
  CHECK(gap(exact.matrix(column({3})), k(3)) < 1e-12);
  CHECK(exact.feature_names({"a", "b", "p"})[7] == "p^2 a");
  NeuralKoopman neural{Monomials{1}, 1, small_network()};
  neural.fit(x, y);
  CHECK(gap(neural.matrix(column({0.4})), k(0.4)) < 0.01);
  CHECK(gap(times(neural.matrix(column({0.4})), column({1, 2, 3})).transpose(),
            neural.predict(MatrixXd{{2, 3, 0.4}})) < 1e-12);
  check_refused([&] { return neural.matrix(column({1, 2})); }, {"2 entries", "expected 1"});
}

}  // namespace
}  // namespace modcomb::testing
