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
      const auto y = model.predict(detail::filled_matrix<ScalarOf<Model>>(2, inputs, 0.5));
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
    if (layout.substeps < 1000) {  // a billion of them contradict nothing, but take hours
      static_cast<void>(free_run(model, recording, given));
    }
    detail::equation_of(model, {});
    detail::bounds_of(model, model.parameters().size());
  }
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
