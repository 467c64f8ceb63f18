#include <memory>
#include <modcomb/identify/state_space_model.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

struct OutsiderLog {
  Index fits = 0;
  Index predictions = 0;
  Index failing_fit = 0;  ///< throws, or from then on gives NaN
  bool gives_nan = false;
};

/// Least squares on powers of its columns, with nothing but `fit` and `predict`.
struct Outsider {
  [[nodiscard]] MatrixXd features(const MatrixXd& x) const { return x.array().pow(power); }

  void fit(const MatrixXd& x, const MatrixXd& y) {
    weights = solve(features(x), y);
    if (log != nullptr && ++log->fits == log->failing_fit) {
      weights.setConstant(std::nan(""));
      if (!log->gives_nan) {
        throw std::runtime_error("out of licences");
      }
    }
  }

  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const {
    if (log != nullptr) {
      ++log->predictions;
    }
    return times(features(x), weights);
  }

  int power = 1;
  OutsiderLog* log = nullptr;
  MatrixXd weights = {};
};

/// Its copies, if it has any, share one model.
template <class Pointer>
struct OutsiderHandle {
  void fit(const MatrixXd& x, const MatrixXd& y) { held->fit(x, y); }
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const { return held->predict(x); }
  Pointer held;
};

using OutsiderPair = AcceleratedCombiner<Outsider, Outsider>;

DynamicalModel<OutsiderPair> closed_model(const Layout& layout = {}, OutsiderLog* log = nullptr) {
  return DynamicalModel{OutsiderPair{{1, log}, {3, log}, {.tolerance = 1e-6}}, layout};
}

/// A mass on a hardening spring, whose constants depend on the seed. Both states are measured.
Trajectory noisy_duffing(std::uint64_t seed, double noise = 0.05, Index rows = 400) {
  Random random(seed);
  const double stiffness = 2 + 2 * random.uniform();
  const double damping = 0.8 + random.uniform();
  Trajectory run{MatrixXd::Zero(rows, 2), MatrixXd(rows, 1)};
  for (Index k = 0; k < rows; ++k) {
    run.inputs(k) = k % 8 == 0 ? 6 * random.uniform() - 3 : run.inputs(k - 1);
    if (const double x = run.states(k, 0), v = run.states(k, 1); k + 1 < rows) {
      run.states.row(k + 1) << x + 0.1 * v,
          v + 0.1 * (run.inputs(k) - stiffness * x - damping * v - 0.5 * x * x * x);
    }
  }
  run.states += noise * random.normal(rows, 2);
  return run;
}

TEST_CASE("two black boxes reach the training error of refine") {
  const Layout rates{.target = Target::rate, .time_step = 0.1};
  const std::vector<Layout> layouts{
      {},
      {.target = Target::increment},
      rates,
      {.target = Target::rate, .sampled_inputs = true, .time_step = 0.1, .substeps = 2},
      {.delays = 2, .input_delays = 2, .feedthrough = true},
      {.target = Target::increment, .limits = {{-0.7, 0.7}, {-9, 9}}}};
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Layout& layout = layouts[seed % layouts.size()];
    const std::vector training{noisy_duffing(seed)};
    const RefineOptions options{
        .horizons = {20, 400}, .given = layout.history(), .estimate_starts = seed >= 6};
    DynamicalModel open{
        LeastSquares{[](const MatrixXd& x) { return side_by_side(x, x.array().cube()); }}, layout};
    open.fit(training);
    auto closed = closed_model(layout);
    closed.fit(training);
    const RefineSummary refined = refine(open, training, {}, options);
    const RefineSummary summary = fit_rollouts(closed, training, {}, options);
    CAPTURE(seed, refined.report(), summary.report());
    CHECK(summary.error_after < 1.02 * refined.error_after);
    CHECK(summary.improved());
    // Without fixed substeps, the two integrate rates differently, each to its tolerance.
    const bool is_adaptive = layout.target == Target::rate && layout.substeps == 0;
    CHECK(std::abs(lockstep_rmse(closed, training) / free_run_rmse(closed, training) - 1) <
          (is_adaptive ? 1e-4 : 1e-12));
  }
}

TEST_CASE("black boxes learn with a hidden state, and in a state-space model") {
  const Trajectory both = noisy_duffing(1, 0.02);
  const std::vector training{Trajectory{both.states.col(0), both.inputs}};
  const RefineOptions options{.horizons = {50, 400}, .given = 20};
  const auto compare = [&](auto& closed, auto& open) {
    const double refined = refine(open, training, {}, options).error_after;
    const RefineSummary summary = fit_rollouts(closed, training, {}, options);
    CAPTURE(refined, summary.report());
    CHECK(summary.error_after < 1.1 * refined);
    CHECK(std::abs(lockstep_rmse(closed, training, 20) / free_run_rmse(closed, training, 20) - 1) <
          1e-9);
  };
  const LeastSquares cubic{[](const MatrixXd& x) { return side_by_side(x, x.array().cube()); }};

  const Layout layout{.states = {"x", "v"}, .target = Target::increment, .hidden = {0}};
  auto closed = closed_model(layout);
  DynamicalModel open{cubic, layout};
  closed.fit(both);  // a guess at the hidden state
  open.fit(both);
  compare(closed, open);

  StateSpaceModel closed_space{
      AcceleratedCombiner{
          OutsiderPair{{1}, {3}}, on_columns(Outsider{0}, {0}), {.tolerance = 1e-6}},
      {.order = 2}};
  StateSpaceModel open_space{LeastSquares{[](const MatrixXd& x) {
                               return side_by_side(side_by_side(x, x.array().cube()),
                                                   MatrixXd::Ones(x.rows(), 1));
                             }},
                             {.order = 2}};
  closed_space.fit(training);
  open_space.fit(training);
  compare(closed_space, open_space);
}

TEST_CASE("black boxes on a grid find the constants that noise hides from one step") {
  const Boundary boundary =
      GENERATE(Boundary::fixed(0.5), Boundary::mirrored(), Boundary::periodic());
  const Layout layout{.states = {"u"},
                      .target = Target::increment,
                      .stencil = Stencil{{5, 1, boundary}, {4, 1, boundary}}};
  const Columns linear = layout.columns({"u_x", "u_xx", "u_yy"});
  Random random(3);
  std::vector<Trajectory> training(20, {MatrixXd(21, 20)});
  for (Trajectory& run : training) {
    VectorXd u = random.normal(20, 1);
    for (Index k = 0; k < 21; ++k) {
      run.states.row(k) = u + 0.05 * random.normal(20, 1);
      const MatrixXd at = layout.stencil(u);
      u +=
          0.03 * at.col(1) + 0.05 * at.col(2) + 0.02 * at.col(4) - 0.01 * u.array().cube().matrix();
    }
  }
  DynamicalModel model{
      AcceleratedCombiner{on_columns(Outsider{1}, linear), on_columns(Outsider{3}, {0})}, layout};
  const auto error = [&] {
    return gap(model.learner().g().learner().weights, column({0.03, 0.05, 0.02}));
  };
  model.fit(training);
  const double before = error();
  const RefineSummary summary =
      fit_rollouts(model, training, {}, {.horizons = {20}, .estimate_starts = true});
  CHECK(error() < std::min(0.02, before / 3));
  CHECK(summary.history.size() <= 6);  // as only exact derivatives allow
  CHECK(std::abs(lockstep_rmse(model, training) / free_run_rmse(model, training) - 1) < 1e-12);
}

TEST_CASE("fit_rollouts counts its calls, and keeps to its budget") {
  const std::vector training{noisy_duffing(2)};
  for (const Index budget : {10, 17, 200}) {
    OutsiderLog log;
    auto model = closed_model({}, &log);
    model.fit(training);
    log = {};
    const RefineSummary summary = fit_rollouts(
        model, training, {}, {.horizons = {20}, .validation_horizon = 20, .max_fits = budget});
    CHECK((summary.fits == log.fits && summary.predictions == log.predictions));
    CHECK(summary.fits <= budget);
    CHECK(summary.predictions < 1000);  // segment by segment, one trial alone would take 1,600
    CHECK(summary.improved());
    CHECK((summary.stop_reason == StopReason::converged) == (budget == 200));
  }
  auto model = closed_model();
  check_refused([&] { return fit_rollouts(model, training, {}, {.max_fits = 9}); },
                {"max_fits", "at least 10"});
  auto implicit = closed_model({.target = Target::increment, .scheme = TimeScheme::backward});
  implicit.fit(training);
  check_refused([&] { return fit_rollouts(implicit, training); }, {"implicit"});
}

TEST_CASE("the model ends as it did best on the validation data, even if it cannot be copied") {
  const std::vector training{noisy_duffing(4)};
  const auto check = [&](auto model) {
    model.fit(training);
    // On its own run the model is perfect, so no step can help there.
    Trajectory own = training[0];
    own.states.bottomRows(399) = model.free_run(own).states;
    const RefineSummary kept = fit_rollouts(model, training, {own}, {.horizons = {20}});
    CHECK((!kept.improved() && !kept.history.empty() && kept.warnings.empty()));
    CHECK(free_run_rmse(model, {own}) < 1e-9);

    const RefineSummary summary =
        fit_rollouts(model, training, {}, {.horizons = {20, 400}, .weights = column({1, 1})});
    CHECK(summary.error_after < 0.052);
    CHECK(std::abs(free_run_rmse(model, training) / summary.error_after - 1) < 1e-9);
  };
  check(closed_model());
  check(DynamicalModel{AcceleratedCombiner{
      OutsiderHandle<std::unique_ptr<Outsider>>{std::make_unique<Outsider>()},
      OutsiderHandle<std::shared_ptr<Outsider>>{std::make_shared<Outsider>(Outsider{3})}}});
}

TEST_CASE("a learner that fails on rollouts is named, and the best model survives") {
  const std::vector training{noisy_duffing(5)};
  OutsiderLog log;
  DynamicalModel model{OutsiderPair{{1}, {3, &log}, {.tolerance = 1e-6}}};
  model.fit(training);
  double best = free_run_rmse(model, training);
  const RefineOptions options{
      .horizons = {20, 400}, .weights = column({1, 1}), .on_step = [&](const RefineStep& step) {
        best = std::min(best, step.validation_error);
        log.failing_fit = log.fits + 1;
      }};
  try {
    fit_rollouts(model, training, {}, options);
    FAIL("nothing was thrown");
  } catch (const LearnerError& error) {
    CHECK(std::string(error.what()) == "learner H, iteration 2: out of licences");
  }
  CHECK(std::abs(free_run_rmse(model, training) / best - 1) < 1e-9);

  log.gives_nan = true;
  const RefineSummary summary = fit_rollouts(model, training, {}, options);
  CHECK(summary.stop_reason == StopReason::non_finite);
  CHECK(mentions(summary.report(), {"learner H", "NaN"}));
  CHECK(std::abs(free_run_rmse(model, training) / best - 1) < 1e-9);
}

auto lag_law() {
  return Physics{[](const VectorXd& s, const VectorXd& p) { return p(0) * s(0) + p(1) * s(1); },
                 {{"pole", 0.5}, {"gain", 1}}};
}

/// y+ = 0.8 y + 0.5 u, behind a sensor whose noise has a pole at 0.9.
Trajectory lag_with_coloured_noise(std::uint64_t seed) {
  Random random(seed);
  Trajectory run{MatrixXd(600, 1), MatrixXd(600, 1)};
  double y = 0;
  double noise = 0.1 * random.normal();
  for (Index k = 0; k < 600; ++k) {
    run.inputs(k) = k % 10 == 0 ? random.normal() : run.inputs(k - 1);
    run.states(k) = y + noise;
    y = 0.8 * y + 0.5 * run.inputs(k);
    noise = 0.9 * noise + 0.0436 * random.normal();
  }
  return run;
}

TEST_CASE("under coloured noise, a 95% interval holds the truth about that often") {
  const bool has_black_box = GENERATE(false, true);
  std::array<int, 2> hits{};
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const std::vector training{lag_with_coloured_noise(seed)};
    const RefineOptions options{.horizons = {600}, .tolerance = 1e-3};
    DynamicalModel alone{lag_law()};
    DynamicalModel pair{
        AcceleratedCombiner{lag_law(), on_columns(Outsider{3}, {0}), {.tolerance = 1e-2}}};
    has_black_box ? void(pair.fit(training)) : alone.fit(training);
    const auto estimates = (has_black_box ? fit_rollouts(pair, training, {}, options)
                                          : refine(alone, training, {}, options))
                               .estimates;
    REQUIRE(estimates.size() == 2);
    for (std::size_t i = 0; i < 2; ++i) {
      hits[i] +=
          std::abs(estimates[i].value - (i == 0 ? 0.8 : 0.5)) < 1.96 * estimates[i].standard_error
              ? 1
              : 0;
    }
  }
  CAPTURE(has_black_box, hits);
  CHECK((std::min(hits[0], hits[1]) >= 176 && std::max(hits[0], hits[1]) <= 198));
}

TEST_CASE("the bar of a parameter that a bound keeps from the truth still reaches that") {
  const std::vector training{lag_with_coloured_noise(1)};
  DynamicalModel model{
      Physics{[](const VectorXd& s, const VectorXd& p) { return p(0) * s(0) + p(1) * s(1); },
              {{"pole", 0.5, 0, 0.7}, {"gain", 1}}}};
  model.fit(training);
  const RefineSummary summary = refine(model, training);
  CHECK((summary.estimates.at(0).is_at_bound && mentions(summary.report(), {"at a bound"})));
  CHECK(2 * summary.estimates[0].standard_error > 0.1);
  CHECK(2 * summary.estimates[1].standard_error > std::abs(summary.estimates[1].value - 0.5));
}

TEST_CASE("a parameter that another part can imitate is undetermined") {
  const std::vector training{lag_with_coloured_noise(1)};
  const auto check = [&](auto model, const auto& train) {
    model.fit(training);
    const RefineSummary summary = train(model);
    REQUIRE(summary.estimates.size() == 2);
    CHECK((summary.estimates[0].is_determined && !summary.estimates[1].is_determined));
    CHECK(mentions(model.equation(), {"pole = 0.", " +/- 0.00", "(undetermined)"}));
    CHECK(mentions(summary.report(), {"+/-", "cannot determine"}));
    model.fit(training);
    CHECK(!mentions(model.equation(), {"+/-"}));
  };
  check(DynamicalModel{AcceleratedCombiner{lag_law(), on_columns(LeastSquares{}, {1})}},
        [&](auto& model) { return refine(model, training); });
  check(DynamicalModel{AcceleratedCombiner{lag_law(), on_columns(Outsider{1}, {1})}},
        [&](auto& model) { return fit_rollouts(model, training); });
}

}  // namespace
}  // namespace modcomb::testing
