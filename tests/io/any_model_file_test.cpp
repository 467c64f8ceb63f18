#include <modcomb/io/model_file.hpp>

#include "support/saved_models.hpp"
#include "support/systems.hpp"

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace modcomb::testing {
namespace {

TEST_CASE("the kept systems open as an AnyModel, and are saved again unchanged") {
  const auto check = [](const std::string& name, const auto& typed) {
    CAPTURE(name);
    const auto model = load_model<AnyModel>(kept_file(name));
    CHECK(model.free_run(file_run).states == free_run(typed, file_run).states);
    const ScratchFile file("any.json");
    save_model(file.path, model);
    CHECK(detail::Json::parse(file.read()) == detail::Json::parse(std::ifstream(kept_file(name))));
  };
  check("dynamical_model",
        load_model<DynamicalModel<LeastSquares<>>>(kept_file("dynamical_model")));
  check("committee", load_model<Committee>(kept_file("committee")));
  check("koopman_model", load_model<KoopmanModel>(kept_file("koopman_model")));
  check("koopman_model_neural", load_model<KoopmanModel>(kept_file("koopman_model_neural")));

  check_refused([] { static_cast<void>(load_model<AnyModel>(kept_file("refined"))); },
                {"model.learner.g needs the code of its Physics", "load_model(path, model)"});
  check_refused([] { static_cast<void>(load_model<AnyModel>(kept_file("edmd"))); },
                {"is a Edmd; expected a system in time"});
}

TEST_CASE("an AnyModel from a file has every built-in learner, and can be refined") {
  const Trajectory recording = noisy_lag(80, 0.05, 1);
  DynamicalModel model{
      AcceleratedCombiner{IterativeCombiner{on_columns(Edmd{Monomials{2}}, {0}),
                                            ParametricKoopman{Identity{}, 1, Monomials{1}},
                                            {.max_iterations = 1}},
                          AcceleratedCombiner{on_outputs(NeuralLearner{tiny_network}, {0}),
                                              NeuralKoopman{Identity{}, 1, tiny_network},
                                              {.max_iterations = 1}},
                          {.max_iterations = 2}}};
  model.fit(recording);
  const ScratchFile file("nested.json");
  save_model(file.path, model);
  AnyModel any;
  load_model(file.path, any);
  CHECK(any.free_run(recording).states == model.free_run(recording).states);
  CHECK(any.equation() == model.equation());
  const RefineOptions briefly{.horizons = {20}, .max_iterations = 2};
  CHECK(refine(any, {recording}, {}, briefly).error_after ==
        refine(model, {recording}, {}, briefly).error_after);
  CHECK(any.parameters() == model.parameters());
}

TEST_CASE("an AnyModel from a file is fitted again as the saved one would be, on a grid too") {
  const Layout layout{
      .target = Target::increment, .stencil = Stencil{Axis{3}}, .scheme = TimeScheme::central};
  DynamicalModel model{
      AcceleratedCombiner{on_columns(LeastSquares{}, {2}), on_columns(Edmd{}, {0})}, layout};
  const ScratchFile file("unfitted.json");
  save_model(file.path, model);
  auto any = load_model<AnyModel>(file.path);
  CHECK_FALSE(any.is_fitted());
  any.fit(Trajectory{file_x});
  model.fit(Trajectory{file_x});
  CHECK(gap(any.parameters(), model.parameters()) < 1e-8);
  CHECK(gap(any.simulate(file_x.row(0), 2).states, model.simulate(file_x.row(0), 2).states) < 1e-7);
}

TEST_CASE("a float model opens as an AnyModel, and so does a user's type once it is named") {
  const ScratchFile file("own.json");
  DynamicalModel in_float{LeastSquares<float>{Monomials{1}}};
  in_float.fit(file_run);
  save_model(file.path, in_float);
  CHECK(gap(load_model<AnyModel>(file.path).free_run(file_run).states,
            in_float.free_run(file_run).states) < 1e-6);

  save_model(file.path, AnyModel(SensedPlant{column({0.1, 0.2, 0.3})}));
  check_refused([&] { static_cast<void>(load_model<AnyModel>(file.path)); },
                {"is a SensedPlant", "load_model<AnyModel, Yours...>"});
  CHECK(load_model<AnyModel, SensedPlant>(file.path).parameters() == column({0.1, 0.2, 0.3}));

  struct Unsavable {
    [[nodiscard]] static SystemDescription description() { return SensedPlant{}.description(); }
  };
  const std::string before = file.read();
  check_refused([&] { save_model(file.path, AnyModel(Unsavable{})); },
                {"own.json", "cannot be saved"});
  CHECK(file.read() == before);
}

TEST_CASE("a failed load leaves a lent learner as it was") {
  LeastSquares lent;
  DynamicalModel model{std::ref(lent)};
  model.fit(file_run);
  const MatrixXd before = lent.coefficients();
  detail::Json json = detail::Json::parse(std::ifstream(kept_file("dynamical_model")));
  json["model"].erase("fit");
  const ScratchFile file("cut.json");
  file.write(json.dump());
  check_refused([&] { load_model(file.path, model); }, {"lacks \"fit\""});
  CHECK(gap(lent.coefficients(), before) == 0);
}

#if __has_include(<sys/mman.h>)
TEST_CASE("saving does not write to the model") {
  const auto save_from_read_only_memory = []<class Model>(const Model& model) {
    void* const page =
        mmap(nullptr, sizeof model, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const Model* const copy = new (page) Model(model);
    REQUIRE(mprotect(page, sizeof model, PROT_READ) == 0);
    const ScratchFile file("const.json");
    save_model(file.path, *copy);  // a write would end the program
    CHECK(file_predictions(load_model<Model>(file.path)) == file_predictions(model));
    mprotect(page, sizeof model, PROT_READ | PROT_WRITE);
    copy->~Model();
    munmap(page, sizeof model);
  };
  DynamicalModel model{AcceleratedCombiner{on_columns(Edmd{}, {0}), NeuralLearner{tiny_network}}};
  model.fit(file_run);
  save_from_read_only_memory(model);
  save_from_read_only_memory(load_model<KoopmanModel>(kept_file("koopman_model")));
}
#endif

}  // namespace
}  // namespace modcomb::testing
