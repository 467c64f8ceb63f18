#include <modcomb/io/model_file.hpp>

#include "support/saved_models.hpp"

namespace modcomb::testing {
namespace {

/// What a kept file's model predicted when it was saved. They are never written again.
MatrixXd kept_predictions(const std::string& name, const std::string& json, const MatrixXd& now) {
  const auto path = kept_file(name + "_predictions");
  if (!std::filesystem::exists(path)) {
    std::ofstream(kept_file(name)) << json;
    std::ofstream(path) << detail::Json(std::vector(now.data(), now.data() + now.size())) << '\n';
    FAIL_CHECK("a new kind of model has written its files in tests/io/saved; commit them");
  }
  auto values = detail::Json::parse(std::ifstream(path)).get<std::vector<double>>();
  REQUIRE(std::ssize(values) == now.size());
  return Eigen::Map<MatrixXd>(values.data(), now.rows(), now.cols());
}

/// `load` gives the model in a file.
template <class Model, class Load>
void check_round_trip(const std::string& name, const Model& model, const Load& load) {
  CAPTURE(name);
  const ScratchFile file("model.json");
  save_model(file.path, model);
  const std::string json = file.read();
  const MatrixXd expected = file_predictions(model);
  CHECK(file_predictions(load(file.path)) == expected);
  save_model(file.path, load(file.path));
  CHECK(file.read() == json);
  const MatrixXd kept = kept_predictions(name, json, expected);
  CHECK(gap(file_predictions(load(kept_file(name))), kept) < 1e-6);
}

template <class Model>
void check_round_trip(const std::string& name, const Model& model) {
  check_round_trip(name, model, [](const auto& path) { return load_model<Model>(path); });
}

template <class Learner>
Learner fitted_for_file(Learner learner, Index outputs = 2) {
  using Scalar = ScalarOf<Learner>;
  learner.fit(detail::evaluate<Scalar>(file_x), detail::evaluate<Scalar>(file_y.leftCols(outputs)));
  return learner;
}

}  // namespace

TEST_CASE("every kind of model comes back bit for bit, and its kept file opens") {
  check_round_trip(
      "dictionaries",
      Dictionary<>{concatenate(
          product(Identity{}, on_columns(Fourier{1, 3}, {2})), Legendre{1, 2, {{-2, 3}}},
          RandomFourier{3, 2, 1},
          scaled(RadialBasis{file_x.topRows(2), 2, Kernel::thin_plate}, ranges_of(file_x)),
          named(Monomials{0}, {"\"one\" \u00b5"}),
          NeuralDictionary{Network<>(3, 2, {.hidden = {2, 2}, .residual = true})})});
  check_round_trip("least_squares",
                   fitted_for_file(LeastSquares{
                       Monomials{2}, {.ridge = 0.1, .upper = column({0.6}), .threshold = 0.05}}));
  check_round_trip("edmd", fitted_for_file(Edmd{Monomials{2}, {.inputs = 1}}));
  CHECK(load_model<Edmd<>>(kept_file("edmd")).koopman_matrix().rows() == 6);
  check_round_trip("parametric_koopman",
                   fitted_for_file(ParametricKoopman{Monomials{1}, 1, Monomials{2}}));
  check_round_trip("neural_learner", fitted_for_file(NeuralLearner{tiny_network}));
  check_round_trip("neural_koopman", fitted_for_file(NeuralKoopman{Monomials{1}, 1, tiny_network}));
  check_round_trip("combiner", fitted_for_file(IterativeCombiner{on_outputs(SavableGain{}, {1}),
                                                                 on_columns(LeastSquares{}, {1, 0}),
                                                                 {.max_iterations = 3}}));
  check_round_trip("float", fitted_for_file(LeastSquares<float>{Monomials{2}}));

  DynamicalModel delayed{
      LeastSquares{},
      Layout{.delays = 2, .feedthrough = true, .limits = {{-detail::infinity, 0.01}}}};
  delayed.fit(file_run);
  check_round_trip("dynamical_model", delayed);

  KoopmanModel hybrid{Structure::hybrid_1, Monomials{2}, Monomials{1}, {.externals = 1}};
  KoopmanModel neural{Structure::nonlinear, Identity{}, tiny_network};
  hybrid.fit(file_run);
  neural.fit(file_run);
  check_round_trip("koopman_model", hybrid);
  check_round_trip("koopman_model_neural", neural);
}

TEST_CASE("a state-space model and a committee come back, and their kept files open") {
  detail::NetworkModel network{ShallowNetwork{{.units = 1}}, {.order = 1, .max_iterations = 1}};
  network.fit(file_run);
  StateSpaceModel late{
      LeastSquares{Monomials{1}},
      {.order = 1, .dead_times = {1, 0}, .limits = {{-1, 1}}, .max_iterations = 1}};
  late.fit(file_run);
  check_round_trip("state_space_model", late);

  const std::vector<Interval> ranges(3, {-1, 1});
  LaggedModel lagged{{LeastSquares<>{}, LeastSquares<>{clamped(Monomials{2}, ranges)}}};
  lagged.fit(file_run);
  const VectorXd one = column({1});
  check_round_trip(
      "committee",
      Committee(
          {{{network, "a"}, {lagged, "b"}}, {0, 1}, 5, {one, one}, ranges, one, {"a warning"}}));
}

TEST_CASE("a grid comes back from a file") {
  const Axis axis{3, 0.5, Boundary::fixed(1), Boundary::mirrored()};
  DynamicalModel model{
      LeastSquares{},
      Layout{.target = Target::increment, .stencil = Stencil{axis}, .scheme = TimeScheme::central}};
  model.fit(Trajectory{file_x});
  const ScratchFile file("grid.json");
  save_model(file.path, model);
  CHECK(load_model<decltype(model)>(file.path).simulate(file_x.row(0), 2).states ==
        model.simulate(file_x.row(0), 2).states);
}

TEST_CASE("a model with callables says what to supply again, and a refined one comes back") {
  const auto unfitted = unfitted_with_physics();
  auto model = unfitted;
  model.fit(file_run);
  refine(model, {file_run}, {}, {.max_iterations = 2});
  check_round_trip("refined", model, [&](const auto& path) {
    auto loaded = unfitted;
    load_model(path, loaded);
    return loaded;
  });

  const auto of_functions = unfitted_of_functions();
  check_round_trip("functions", fitted_for_file(of_functions, 1), [&](const auto& path) {
    auto loaded = of_functions;
    load_model(path, loaded);
    return loaded;
  });

  const ScratchFile file("callable.json");
  save_model(file.path, fitted_for_file(LeastSquares{
                            concatenate(Monomials{1}, [](const MatrixXd& x) { return x; })}));
  check_refused(
      [&] { static_cast<void>(load_model<LeastSquares<>>(file.path)); },
      {"model.dictionary.right needs a dictionary of your own", "load_model(path, model)"});
}

TEST_CASE("a bad model file gets a clear error, and nothing is lost") {
  const ScratchFile file("bad.json");
  auto model = fitted_for_file(LeastSquares{Monomials{1}});
  const MatrixXd before = file_predictions(model);
  save_model(file.path, fitted_for_file(LeastSquares{Monomials{2}}));
  const std::string good = file.read();
  check_refused([&] { save_model(file.path, named(Monomials{0}, {"\xff"})); }, {"not UTF-8"});
  check_refused([&] { save_model(file.path / "inside", model); }, {"cannot be written"});
  CHECK(file.read() == good);

  const auto refuses = [&](const std::string& from, const std::string& to,
                           std::initializer_list<const char*> pieces) {
    file.write(std::string(good).replace(good.find(from), from.size(), to));
    check_refused([&] { load_model(file.path, model); }, pieces);
  };
  refuses("\"version\":1}", "\"ver", {"bad.json", "cut off"});
  refuses("\"version\":1", "\"version\":2", {"version 2", "newer"});
  refuses("modcomb model", "other", {"not a model file"});
  refuses("LeastSquares", "Edmd", {"model is a Edmd", "expected a LeastSquares"});
  refuses("\"rank\":10", R"("rank":"ten")", {"model.fit.rank", "ten", "whole number"});
  refuses("\"rows\":10", "\"rows\":100000000",
          {"model.fit.coefficients.values", "200000000 numbers"});
  refuses("\"max_degree\":2", "\"max_degree\":-2", {"model.dictionary", "max_degree is -2"});
  refuses("\"inputs\"", "\"input\"", {"model.fit lacks \"inputs\""});
  refuses("{", std::string(100'000, '['), {"nested"});
  CHECK(file_predictions(model) == before);
}

}  // namespace modcomb::testing
