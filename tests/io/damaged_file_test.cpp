// Every kept file, damaged in each place in turn. The load must refuse the file, or else give a
// model that works. CI runs this under the sanitizers too.

#include <modcomb/io/model_file.hpp>
#include <modcomb/testing.hpp>
#include <set>

#include "support/saved_models.hpp"

namespace modcomb::testing {
namespace {

using detail::Json;

/// Values in the place of `node`. Those of a matrix or a list are valid by themselves, so that only
/// a comparison with other entries can refuse them.
std::vector<Json> replacements_of(const Json& node) {
  std::vector<Json> all{nullptr};
  if (node.is_number_integer()) {
    all.insert(all.end(), {-1, 0, 7, node.get<Index>() + 1, node.get<Index>() - 1, 1 << 30});
  } else if (node.is_number()) {
    all.insert(all.end(), {0, -1, "nan"});
  } else if (node.is_boolean()) {
    all.emplace_back(!node.get<bool>());
  } else if (node.is_string()) {
    all.insert(all.end(), {"", "rate", "central", "linear", "hybrid_2", "nonlinear", "Identity",
                           "OnOutputs", "NeuralLearner"});
  } else if (node.is_array()) {
    Json longer = node;
    longer.push_back(node.empty() ? Json(1) : node.back());
    all.insert(all.end(), {Json::array(), longer, Json::array({7})});
  } else if (node.contains("rows")) {
    const Index rows = node["rows"];
    const Index columns = node["columns"];
    for (const auto& [m, n] : {std::pair<Index, Index>{rows + 1, columns},
                               {rows, columns + 1},
                               {rows / 2, columns},
                               {rows, 0},
                               {columns, rows}}) {
      all.push_back({{"rows", m}, {"columns", n}, {"values", std::vector(m * n, 0.5)}});
    }
  }
  return all;
}

void for_each_place(Json& node, const std::string& path,
                    const std::function<void(Json&, const std::string&)>& visit) {
  visit(node, path);
  if (node.is_structured() && !path.ends_with("/values")) {
    for (const auto& item : node.items()) {
      for_each_place(item.value(), path + "/" + item.key(), visit);
    }
  }
}

/// Everything that a model can be asked, at the sizes that it claims.
template <class Model>
void use_fully(const Model& model) {
  if constexpr (Projector<Model>) {
    const FitState state = model.fit_state();
    if (state.is_fitted) {
      const Index inputs = state.inputs.value_or(3);
      const auto y = model.predict(Matrix<ScalarOf<Model>>::Constant(2, inputs, 0.5).eval());
      REQUIRE(y.cols() == state.outputs.value_or(y.cols()));
      const Index parameters = detail::bounds_of(model).lower.size();
      detail::claimed_derivatives(detail::sample_function_of(model, inputs, y.cols()),
                                  VectorXd::Ones(inputs), parameters);
      detail::equation_terms_of(model, detail::numbered("x", inputs), y.cols(), "f");
    }
  } else if (model.is_fitted()) {
    const Layout layout = detail::recording_layout(model.description());
    const Index given = layout.history() + detail::longest_of(model.description().dead_times);
    const Index rows = given + 3;
    const Trajectory recording{MatrixXd::Constant(rows, detail::measured_states(layout), 0.1),
                               MatrixXd::Constant(rows, std::ssize(layout.inputs), 0.1)};
    static_cast<void>(free_run(model, recording, given));
    CHECK(detail::default_given(model) < 1'000'000);
    detail::equation_of(model, {});
    detail::bounds_of(model, model.parameters().size());
  }
}

/// Puts NaN or infinity into each real entry in turn, and the first value of each matrix. The load
/// must name the file's fault, but for the entries that a release can have written so.
template <class Load>
void check_numbers(Json& json, const std::string& name, const Load& load) {
  const ScratchFile file("not_finite.json");
  for_each_place(json["model"], name, [&](Json& node, const std::string& path) {
    Json& number = path.ends_with("/values") && node.is_array() && !node.empty() ? node[0] : node;
    // These are the state of a user's learner, and the weights of a network whose training failed.
    const bool may_be_anything =
        path.ends_with("/gain") || path == "functions/h/state" ||
        (path.ends_with("/network/parameters/values") &&
         (path.ends_with("/fit/network/parameters/values") || name == "dictionaries" ||
          mentions(path, {"model", "/dictionary/"})));
    if (!number.is_number_float() || may_be_anything) {
      return;
    }
    const Json original = number;
    const bool is_bound = mentions(path, {"/lower"}) || mentions(path, {"/upper"});
    for (const std::string word : {"nan", "inf", "-inf"}) {
      number = word;
      file.write(json.dump());
      CAPTURE(path, word);
      if (word == "nan" || !is_bound) {
        CHECK_THROWS_AS(load(file.path), FileError);
      }
    }
    number = original;
  });
}

/// `load` gives the model in a file, and `use` must then not throw.
template <class Load, class Use>
void damage(const std::string& name, std::set<std::string>& done, const Load& load,
            const Use& use) {
  done.insert(kept_file(name).filename().string());
  Json json = Json::parse(std::ifstream(kept_file(name)));
  const ScratchFile file("damaged.json");
  int refused = 0;
  int loaded = 0;
  for_each_place(json["model"], name, [&](Json& node, const std::string& path) {
    const Json original = node;
    for (const Json& wrong : replacements_of(original)) {
      node = wrong;
      file.write(json.dump());
      CAPTURE(path, wrong.dump().substr(0, 100));
      try {
        const auto model = load(file.path);
        ++loaded;
        CHECK_NOTHROW(use(model));
      } catch (const FileError&) {
        ++refused;
      }
    }
    node = original;
  });
  check_numbers(json, name, load);
  CHECK(refused > 0);
  CHECK(loaded > 0);
}

template <class Model>
void damage(const std::string& name, std::set<std::string>& done) {
  damage(
      name, done, [](const auto& path) { return load_model<Model>(path); }, use_fully<Model>);
}

template <class Model>
void damage(const std::string& name, std::set<std::string>& done, const Model& with_code) {
  damage(
      name, done,
      [&](const auto& path) {
        Model model = with_code;
        load_model(path, model);
        return model;
      },
      use_fully<Model>);
}

TEST_CASE("a damaged model file is refused at the load, or gives a model that works") {
  std::set<std::string> done;
  damage<LeastSquares<>>("least_squares", done);
  damage<LeastSquares<float>>("float", done);
  damage<Edmd<>>("edmd", done);
  damage<ParametricKoopman<>>("parametric_koopman", done);
  damage<NeuralLearner<>>("neural_learner", done);
  damage<NeuralKoopman<>>("neural_koopman", done);
  damage<IterativeCombiner<OnOutputs<SavableGain>, OnColumns<LeastSquares<>>>>("combiner", done);
  damage<DynamicalModel<LeastSquares<>>>("dynamical_model", done);
  damage<KoopmanModel>("koopman_model", done);
  damage<AnyModel>("dynamical_model", done);
  damage<AnyModel>("koopman_model_neural", done);
  damage<AnyModel>("state_space_model", done);
  damage<AnyModel>("committee", done);
  damage("refined", done, unfitted_with_physics());
  // Nothing but its code knows how many outputs this model has, so the file cannot contradict
  // itself.
  damage(
      "functions", done,
      [](const auto& path) {
        auto model = unfitted_of_functions();
        load_model(path, model);
        return model;
      },
      [](const auto& model) {
        model.fit_state().outputs.value_or(1) == 1
            ? use_fully(model)
            : check_refused([&] { use_fully(model); }, {"predict returned 2 x 1"});
      });
  // A dictionary by itself has no number of inputs, so it may refuse the samples that it is given.
  damage(
      "dictionaries", done, [](const auto& path) { return load_model<Dictionary<>>(path); },
      [](const Dictionary<>& dictionary) {
        try {
          detail::claimed_derivatives(dictionary.sample_function(3), VectorXd::Ones(3), 0);
          static_cast<void>(dictionary.names({"a", "b", "c"}));
        } catch (const InvalidArgument& error) {
          CHECK((mentions(error.what(), {"column"}) || mentions(error.what(), {"expected"})));
        }
      });

  for (const auto& entry : std::filesystem::directory_iterator(kept_file("").parent_path())) {
    const std::string name = entry.path().filename().string();
    CAPTURE(name);
    CHECK((name.ends_with("_predictions.json") || done.contains(name)));
  }
}

TEST_CASE("an entry that cannot be right is refused by name") {
  struct Damage {
    const char* file;
    const char* pointer;
    Json value;
    const char* named;
  };
  for (const Damage& one : std::vector<Damage>{
           {"committee", "/band/errors/values/0", "nan", "model.band.errors.values[0]"},
           {"committee", "/band/factors/values/0", -1, "model.band.factors.values[0]"},
           {"committee", "/band/checked_steps", 0, "model.band.checked_steps"},
           {"committee", "/band/growth", 50, "model.band.growth"},
           {"committee", "/given", 2'000'000'000, "model.given"},
           {"committee", "/given", 2e9, "model.given"},
           {"committee", "/given", -1, "model.given"},
           {"committee", "/dead_times/0", 900'000, "dead_times"},
           {"committee", "/deviations/values/0", 0, "model.deviations"},
           {"committee", "/ranges/0/lower", 5, "ranges"},
           {"committee", "/ranges/0/upper", "inf", "ranges"},
           {"state_space_model", "/fit/signals/input_deviations/values/0", -1, "input_deviations"},
           {"dynamical_model", "/fit/weights/values/0", -1, "model.fit.weights"},
           {"dynamical_model", "/fit/layout/substeps", 2'000'000'000, "substeps"},
           {"dynamical_model", "/learner/fit/rank", -1, "rank"}}) {
    Json json = Json::parse(std::ifstream(kept_file(one.file)));
    json["model"].at(Json::json_pointer(one.pointer)) = one.value;
    const ScratchFile file("absurd.json");
    file.write(json.dump());
    CAPTURE(one.pointer);
    check_refused([&] { static_cast<void>(load_model<AnyModel>(file.path)); }, {one.named});
  }
}

TEST_CASE("a layout that differs from the one that was fitted is refused") {
  Json json = Json::parse(std::ifstream(kept_file("dynamical_model")));
  json["model"]["layout"]["delays"] = 5;
  const ScratchFile file("other_layout.json");
  file.write(json.dump());
  check_refused([&] { static_cast<void>(load_model<AnyModel>(file.path)); }, {"fit.layout"});
}

TEST_CASE("an output beyond the width of a saved on_outputs is refused by name") {
  Json json = Json::parse(std::ifstream(kept_file("combiner")));
  json["model"]["g"]["columns"] = {7};
  const ScratchFile file("beyond.json");
  file.write(json.dump());
  using Model = IterativeCombiner<OnOutputs<SavableGain>, OnColumns<LeastSquares<>>>;
  check_refused([&] { static_cast<void>(load_model<Model>(file.path)); },
                {"beyond.json", "model.g", "column 7 of y", "has 2 columns"});
}

}  // namespace
}  // namespace modcomb::testing
