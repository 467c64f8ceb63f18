#include <modcomb/equations/files.hpp>

#include "support/equations.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace modcomb::testing {
namespace {

std::optional<Identification> published_fit(const std::string& name,
                                            Effort effort = Effort::quick) {
  const auto folder = data_file("equations/" + name + "/data.csv");
  if (!folder) {
    return {};
  }
  const EquationModel model = read_equations(folder->parent_path() / "model.txt");
  return identify(model, read_measurements({read_table(*folder)}, model), {.effort = effort});
}

}  // namespace

TEST_CASE("equations: published standard errors are met, and a second optimum is named") {
  if (const auto found = published_fit("box_bod")) {  // NIST's certified values
    CHECK(std::abs(found->parameters[0].value / 213.80940889 - 1) < 1e-5);
    CHECK(std::abs(found->parameters[0].standard_error / 12.354515176 - 1) < 1e-4);
    CHECK(std::abs(found->parameters[1].standard_error / 0.10455993237 - 1) < 1e-4);
  }
  if (const auto found = published_fit("tetracycline")) {
    for (Index i = 0; const double percent : {24.4, 27.2, 31.8}) {
      const FittedParameter& one = found->parameters[i++];
      CHECK(std::abs(100 * one.standard_error / one.value - percent) < 0.05);
    }
    CHECK(mentions(warnings_in(*found),
                   {"Another optimum fits equally well: k1 = 0.4345, k2 = 0.183"}));
  }
}

TEST_CASE("equations, at length: the published optima are reached from bounds alone") {
  for (const auto& [name, optimum] : std::map<std::string, double>{{"pinene", 19.8721669},
                                                                   {"gas_oil", 0.00523659584},
                                                                   {"marine", 19746529.7},
                                                                   {"theophylline", 47.0658254}}) {
    if (const auto found = published_fit(name)) {
      CHECK(std::abs(found->fit->sum_of_squares / optimum - 1) < 1e-4);
    }
  }
  for (const auto& [name, optimum] : std::map<std::string, double>{
           {"boehm_stat5", 138.221976}, {"bruno_carotenoids", -46.6881814}}) {
    if (const auto found = published_fit(name)) {
      CHECK(std::abs(found->fit->negative_log_likelihood - optimum) < 0.01);
      CHECK(found->fit->times_found > 3);
    }
  }
}

TEST_CASE("equations: constants of any sign and size are found without bounds") {
  const VectorXd times = grid(15, 0, 3e4);
  const Trajectory exact{(-50 * (-2e-4 * times.array()).exp()).matrix(), {}, times};
  const Identification found =
      quick_fit("parameter a;parameter k;state x = a;x' = k * x;output x", {exact});
  CHECK(std::abs(found.parameters[0].value / -50 - 1) < 1e-7);
  CHECK(std::abs(found.parameters[1].value / -2e-4 - 1) < 1e-7);
  CHECK(found.fit->times_found > 1);
}

TEST_CASE("equations: the likelihood is that of its definition, for each kind of noise") {
  const VectorXd times = grid(6, 0, 5);
  const Eigen::ArrayXd errors = 0.1 * Random(0).normal(6, 1);
  const Trajectory recording{
      side_by_side((2 + errors).matrix(),
                   side_by_side((2 * errors.exp()).matrix(), (2 + errors).matrix())),
      {},
      times,
      MatrixXd::Constant(6, 3, 0.2)};
  const Identification found = quick_fit(
      "output a = 2;output b = 2;output c = 2;noise b lognormal;noise c from s", {recording});
  const double estimated = 3 * (std::log(2 * pi * errors.square().mean()) + 1);
  const double stated = 3 * std::log(2 * pi * 0.04) + errors.square().sum() / 0.08;
  const double expected = 2 * estimated + recording.states.col(1).array().log().sum() + stated;
  CHECK(std::abs(found.fit->negative_log_likelihood - expected) < 1e-9);
  CHECK(std::abs(found.fit->sum_of_squares - (recording.states.array() - 2).square().sum()) <
        1e-12);
}

TEST_CASE("equations: an output with one measurement does not take over the fit") {
  Trajectory recording = noisy_decay(6, 0.1);
  recording.states = side_by_side(recording.states, column({NAN, NAN, 0.7, NAN, NAN, NAN}));
  const Identification found = quick_fit(
      "parameter a in 0.1 .. 10;parameter k in 0.1 .. 10;output y = a * exp(-k * t);output z = y",
      {recording});
  CHECK(mentions(warnings_in(found), {"\"z\" has too few measurements"}));
  INFO(found.report());
  CHECK(is_close(found.parameters[1], 0.6));
}

TEST_CASE(
    "equations: a seed gives one answer on any number of threads, and a stop keeps the best") {
  const std::string statements =
      "parameter a in 0.1 .. 9 per recording;parameter k in 0.01 .. 99;state x = a;x' = -k * "
      "x;output x";
  const std::vector recordings{noisy_decay(8, 0.02, 1), noisy_decay(8, 0.02, 2)};
  const Identification found = quick_fit(statements, recordings);
#ifdef _OPENMP
  const int before = omp_get_max_threads();
  for (const int threads : {1, 3}) {
    omp_set_num_threads(threads);
    const Identification again = quick_fit(statements, recordings);
    CHECK(again.fit->start_costs == found.fit->start_costs);
    CHECK(again.report() == found.report());
  }
  omp_set_num_threads(before);
#endif
  const Identification stopped =
      identify(equations_of(statements), recordings,
               {.observer = [](const IdentifyProgress&) { return Verdict::stop; }});
  CHECK(stopped.was_stopped);
  CHECK(stopped.fit->start_costs.size() <= 4);
  CHECK(std::isfinite(stopped.fit->negative_log_likelihood));
  CHECK(mentions(stopped.report(), {"stopped early"}));
}

TEST_CASE(
    "equations, at length: many periods of an oscillation, and an unstable loop, are fitted") {
  const VectorXd times = grid(400, 0, 40);
  const MatrixXd noise = Random(0).normal(400, 1);
  const Identification spring =
      quick_fit("parameter k in 0.01 .. 900;state x;state v;x' = v;v' = -k * x;output x",
                {{(7 * times.array()).cos().matrix() + 0.05 * noise, {}, times}});
  CHECK(is_close(spring.parameters[0], 49));

  // x' = 1.5 x + 2 u under feedback, whose free run would grow by a factor of 1e26.
  Trajectory loop{MatrixXd::Zero(400, 1), MatrixXd::Zero(400, 1), times};
  const double growth = std::exp(1.5 * times(1));
  for (Index k = 0; k + 1 < 400; ++k) {
    loop.inputs(k) = std::sin(times(k)) + static_cast<double>(k / 25 % 2 == 0) - 2 * loop.states(k);
    loop.states(k + 1) = growth * loop.states(k) + (growth - 1) / 1.5 * 2 * loop.inputs(k);
  }
  loop.states += 0.01 * noise;
  const Identification found =
      quick_fit("parameter a;parameter b;input u;state x = 0;x' = a * x + b * u;output x", {loop});
  CHECK(found.fit->is_in_segments);
  CHECK(is_close(found.parameters[0], 1.5));
  CHECK(is_close(found.parameters[1], 2));
  CHECK(found.parameters[0].high - found.parameters[0].low < 0.02);
}

TEST_CASE("equations, at length: gaps between segments never stand in for missing dynamics") {
  // A decay cannot follow a wave. Shrinking the state and raising the gain would hide its jumps.
  const VectorXd times = grid(60, 0, 30);
  const Trajectory wave{
      (2 + times.array().sin()).matrix() + 0.02 * Random(0).normal(60, 1), {}, times};
  const Identification found = quick_fit(
      "parameter gain in 1e-3 .. 1e9;parameter k in 1e-3 .. 10;parameter first in 1e-9 .. 9;"
      "state x = first;state z = 1;x' = z - k * x;z' = -1e9 * z;output y = gain * x",
      {wave});
  CHECK_FALSE(found.fit->is_in_segments);
  CHECK(found.fit->sum_of_squares > 20);
}

TEST_CASE("equations: recordings that do not suit them are refused") {
  const std::string line = "parameter a;output y = a * t";
  const Trajectory good = noisy_decay(5);
  check_refused([&] { quick_fit(line, {{good.states}}); }, {"has no times", "set_time_step"});
  check_refused([&] { quick_fit(line, {{good.states, {}, -good.times}}); }, {"falls"});
  check_refused([&] { quick_fit(line + ";output z = a", {good}); }, {"expected 2 columns"});
  check_refused(
      [&] {
        quick_fit(line, {{NAN * good.states, {}, good.times}});
      },
      {"measured values"});
  check_refused([&] { quick_fit(line + ";noise y from s", {good}); },
                {"\"s\" gives no standard deviation"});
  check_refused(
      [&] {
        quick_fit(line + ";noise y lognormal", {{-good.states, {}, good.times}});
      },
      {"above 0"});
}

}  // namespace modcomb::testing
