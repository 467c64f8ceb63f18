#include "support/laws.hpp"
#include "support/system.hpp"
#include "support/testing.hpp"

#ifdef MODCOMB_HAS_XGBOOST
#include <modcomb/compat/xgboost.hpp>
#include <modcomb/io/model_file.hpp>
#endif

namespace modcomb::testing {

#ifdef MODCOMB_HAS_XGBOOST
namespace {

template <Real Scalar = double>
XgBoost<Scalar> small_forest(const std::string& name = "max_depth",
                             const std::string& value = "4") {
  return XgBoost<Scalar>{{.rounds = 40, .parameters = {{"nthread", "1"}, {name, value}}}};
}

}  // namespace

static_assert(Projector<XgBoost<>> && std::semiregular<XgBoost<>>);

TEST_CASE("xgboost: each output is accurate whatever its size and mean") {
  const MatrixXd t = grid(200, -1, 1);
  const MatrixXd wave = (3 * t).array().sin();
  const MatrixXd x = side_by_side(MatrixXd::Ones(200, 1), 1e9 + t.array());
  MatrixXd y(200, 4);
  y << wave, 1e-200 * wave, 1e9 + wave.array(), MatrixXd::Constant(200, 1, 0.1);
  auto trees = small_forest();
  trees.fit(x, y);
  const MatrixXd values = trees.predict(x);
  CHECK(gap(values.col(0), wave) < 0.02);
  CHECK(gap(1e200 * values.col(1), wave) < 0.02);
  CHECK(gap(values.col(2).array() - 1e9, wave) < 0.02);
  CHECK(gap(values.col(3), y.col(3)) == 0);
  CHECK(detail::is_finite(trees.predict(1e100 * x)));
  CHECK(trees.predict(MatrixXd(0, 2)).cols() == 4);

  auto single = small_forest<float>();
  single.fit(t.cast<float>(), wave.cast<float>());
  CHECK(gap(single.predict(t.cast<float>()).cast<double>(), wave) < 0.02);
}

TEST_CASE("laws: XgBoost") { check_laws(small_forest()); }

TEST_CASE("xgboost: a saved system with trees opens as an AnyModel") {
  const Trajectory recording{Random(1).normal(40, 1), Random(2).normal(40, 1)};
  DynamicalModel model{on_columns(small_forest(), {1, 0})};
  model.fit(recording);
  const ScratchFile file("system.json");
  save_model(file.path, model);
  CHECK(load_model<AnyModel>(file.path).free_run(recording).states ==
        model.free_run(recording).states);
}

TEST_CASE("xgboost: a copy and a loaded model predict the same") {
  const MatrixXd x = grid(50, -1, 1);
  auto trees = small_forest("reg_lambda", "2");
  trees.fit(x, side_by_side(x, x.cwiseAbs()));
  const MatrixXd values = trees.predict(x);
  const auto copy = trees;
  const ScratchFile file("trees.json");
  save_model(file.path, trees);
  trees.fit(x, -x);
  CHECK(gap(copy.predict(x), values) == 0);

  auto loaded = load_model<XgBoost<>>(file.path);
  CHECK(gap(loaded.predict(x), values) == 0);
  CHECK(loaded.options().parameters == copy.options().parameters);
  detail::Json cut_off = detail::Json::parse(file.read());
  cut_off["model"]["output1_model"].get_ref<std::string&>().resize(GENERATE(0, 300));
  file.write(cut_off.dump());
  check_refused([&] { load_model(file.path, loaded); }, {"a model that XGBoost can load"});
}

TEST_CASE("xgboost: a model from a newer XGBoost is refused") {
  const MatrixXd x = grid(50, -1, 1);
  auto trees = small_forest();
  trees.fit(x, x);
  const ScratchFile file("trees.json");
  save_model(file.path, trees);
  detail::Json saved = detail::Json::parse(file.read());
  detail::Json& stored = saved["model"]["output0_model"];
  std::vector<unsigned char> bytes;
  detail::Loader(detail::place_in(stored)).visit(bytes);
  detail::Json booster = detail::Json::parse(bytes);
  const int major = booster["version"][0];
  const int minor = booster["version"][1];
  const auto load_as = [&](const detail::Json& version) {
    booster["version"] = version;
    const std::string json = booster.dump();
    bytes.assign(json.begin(), json.end());
    detail::save_to<detail::Direction::save>(detail::place_in(stored), bytes);
    file.write(saved.dump());
    return load_model<XgBoost<>>(file.path);
  };
  const std::string next = detail::text("from XGBoost ", major + 1, ".0, which is newer");
  const std::string linked = detail::text("this program's ", major, ".", minor);
  check_refused([&] { load_as({major + 1, 0, 0}); }, {next.c_str(), linked.c_str()});
  check_refused([&] { load_as({major, minor + 10, 0}); }, {"is newer"});
  check_refused([&] { load_as(nullptr); }, {"which version"});
  CHECK(gap(load_as({major, minor, 99}).predict(x), trees.predict(x)) == 0);
  CHECK(gap(load_as({1, 6, 0}).predict(x), trees.predict(x)) == 0);
}

TEST_CASE("xgboost: trees whose indices lead nowhere, or in a circle, are refused") {
  const MatrixXd x = grid(50, -1, 1);
  auto trees = small_forest("gamma", "0.5");  // pruning leaves deleted nodes, which must load
  trees.fit(x, x);
  const ScratchFile file("trees.json");
  save_model(file.path, trees);
  CHECK(gap(load_model<XgBoost<>>(file.path).predict(x), trees.predict(x)) == 0);
  detail::Json saved = detail::Json::parse(file.read());
  detail::Json& stored = saved["model"]["output0_model"];
  std::vector<unsigned char> bytes;
  detail::Loader(detail::place_in(stored)).visit(bytes);
  const detail::Json whole = detail::Json::parse(bytes);
  const auto check_damage = [&](const std::string& pointer, int value, const char* named) {
    detail::Json booster = whole;
    booster["learner"]["gradient_booster"]["model"].at(detail::Json::json_pointer(pointer)) = value;
    const std::string json = booster.dump();
    bytes.assign(json.begin(), json.end());
    detail::save_to<detail::Direction::save>(detail::place_in(stored), bytes);
    file.write(saved.dump());
    check_refused([&] { load_model(file.path, trees); }, {named});
  };
  check_damage("/trees/0/left_children/0", 0, "left_children");
  check_damage("/trees/0/right_children/0", 100'000, "right_children");
  check_damage("/trees/0/split_indices/0", 100'000, "split_indices");
  check_damage("/trees/0/parents/1", 100'000, "parents");
  check_damage("/tree_info/0", 100'000, "tree_info");
}

TEST_CASE("xgboost: the locale changes neither a fit nor a loaded model") {
  // This locale groups the digits of 1200, the number of inputs.
  const MatrixXd x = Random(0).normal(30, 1200);
  auto trees = small_forest("eta", "0.25");
  trees.fit(x, x.col(1100));
  const MatrixXd expected = trees.predict(x);
  const ScratchFile file("trees.json");
  save_model(file.path, trees);
  in_locale("de_DE", [&] {
    CHECK(gap(load_model<XgBoost<>>(file.path).predict(x), expected) == 0);
    trees.fit(x, x.col(1100));
    CHECK(gap(trees.predict(x), expected) == 0);
    save_model(file.path, trees);
  });
  CHECK(gap(load_model<XgBoost<>>(file.path).predict(x), expected) == 0);
}

TEST_CASE("xgboost: a tree of over 1000 nodes is right, or its error names the locale") {
  const MatrixXd x = grid(3000, -1, 1);
  XgBoost trees{
      {1, {{"nthread", "1"}, {"max_depth", "30"}, {"lambda", "0"}, {"tree_method", "exact"}}}};
  trees.fit(x, x);
  const MatrixXd expected = trees.predict(x);
  const ScratchFile file("trees.json");
  in_locale("de_DE", [&] {
    try {
      trees.fit(x, x);
    } catch (const XgBoostError& error) {
      CHECK(mentions(error.what(), {"locale groups digits"}));
    }
    save_model(file.path, trees);
  });
  CHECK(gap(load_model<XgBoost<>>(file.path).predict(x), expected) == 0);
}

TEST_CASE("xgboost: mistakes are exceptions") {
  const MatrixXd x = grid(10, -1, 1);
  CHECK_THROWS_AS(small_forest("max_depth", "deep").fit(x, x), XgBoostError);
  check_refused([&] { small_forest("max_dept").fit(x, x); }, {"has \"max_dept\""});
  check_refused([&] { (void)small_forest().predict(x); }, {"before a successful fit"});
  check_refused([] { const XgBoost trees{{.rounds = 0}}; }, {"options.rounds is 0"});
}
#else
TEST_CASE("xgboost") { std::cout << "SKIPPED: XGBoost was not found\n"; }
#endif

}  // namespace modcomb::testing
