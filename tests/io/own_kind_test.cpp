// A kind of model that the library knows nothing of, in every role that a built-in one has.

#include <modcomb/control.hpp>

#include "support/exported_c.hpp"
#include "support/exported_models.hpp"

namespace modcomb::testing {
namespace {

/// d level / dt = pump * flow - valve * sqrt(level), with the parameters (pump, valve).
struct DrainingTank {
  struct Rate {
    bool evaluate(const double* x, double* y) const {
      *y = pump * x[1] - valve * std::sqrt(x[0]);
      return x[0] > 0;
    }
    void add_gradient(const double* x, const double* weights, SampleGradient gradient) const {
      gradient.by_inputs[0] -= *weights * valve / (2 * std::sqrt(x[0]));
      gradient.by_inputs[1] += *weights * pump;
      if (gradient.by_parameters != nullptr) {
        gradient.by_parameters[0] += *weights * x[1];
        gradient.by_parameters[1] -= *weights * std::sqrt(x[0]);
      }
    }
    std::string write_c(CWriter& c) const {
      return c.add(
          "tank", "Torricelli's law. */ stays text.",
          c.table("p", column({pump, valve})) + "  y[0] = p[0] * x[1] - p[1] * sqrt@(x[0]);\n");
    }
    double pump;
    double valve;
  };

  [[nodiscard]] SystemDescription description() const {
    return {.layout = {.states = {"level"},
                       .inputs = {"flow"},
                       .target = Target::rate,
                       .time_step = time_step,
                       .substeps = 8},
            .dynamics = {1, Rate{values(0), values(1)}},
            .dead_times = {dead_time},
            .label = "a tank"};
  }

  [[nodiscard]] VectorXd parameters() const { return values; }
  void set_parameters(const VectorXd& changed) { values = changed; }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("DrainingTank");
    file("values", values);
    file("dead_time", dead_time);
  }

  Eigen::Vector2d values{0.8, 0.5};
  Index dead_time = 0;
  double time_step = 0.5;
};

const bool is_tank_registered = register_kind<DrainingTank>("DrainingTank");

Trajectory tank_run(std::uint64_t seed, double noise = 0, const DrainingTank& tank = {}) {
  const MatrixXd flow = 1 + 0.5 * Random(seed).normal(301, 1).array().tanh();
  const MatrixXd levels = simulate(tank, column({2}), 300, flow).states;
  return {levels + noise * Random(seed + 1).normal(300, 1), flow.bottomRows(300)};
}

template <class Model>
AnyModel through_a_file(const Model& model) {
  const ScratchFile file("own_kind.json");
  save_model(file.path, model);
  return load_model<AnyModel>(file.path);
}

/// The level at which the true tank rests, when a controller with this model aims at 3.
double controlled_level(const AnyModel& model) {
  Controller controller{model, {.horizon = 10, .r_change = column({0.1})}};
  const auto plant = [](const VectorXd& level, const VectorXd& flow) -> VectorXd {
    return simulate(DrainingTank{}, level, 1, flow).states;
  };
  const ClosedLoop run = run_closed_loop(controller, plant, column({2}),
                                         MatrixXd::Constant(110, 1, 3), {}, column({1}));
  return run.states(100, 0);
}

}  // namespace

TEST_CASE("a kind of yours is refined, saved, loaded, exported and controlled") {
  REQUIRE(is_tank_registered);
  DrainingTank tank{{1.2, 0.6}};
  refine(tank, {tank_run(1)});
  CHECK(gap(tank.values, DrainingTank{}.values) < 1e-5);

  const AnyModel loaded = through_a_file(tank);
  REQUIRE(loaded.target<DrainingTank>() != nullptr);
  CHECK(loaded.parameters() == tank.parameters());
  CHECK(controlled_level(loaded) == Approx(3).margin(1e-3));
#ifdef MODCOMB_TESTS_ON_POSIX
  CHECK(gap_of_export(loaded, tank_run(3), 1) < 1e-8);
  CHECK(gap_of_export(loaded, tank_run(3), 1, RealType::c_float) < 1e-5);
#endif
}

TEST_CASE("a committee holds a kind of yours beside built-in ones, in all those roles") {
  const Layout layout{.states = {"level"}, .inputs = {"flow"}, .time_step = 0.5};
  const AnyModel regression = fitted_copy(ridge_model(Monomials{2}, layout), tank_run(1));
  const Committee committee({DrainingTank{}, regression, DrainingTank{{0.8, 0.7}}},
                            {tank_run(5, 0.02)});
  CHECK(committee.summary() == "The model is a committee of 3. Its best member is a tank.");

  const Trajectory test = tank_run(7, 0.02);
  const Rollout run = committee.free_run(test);
  const MatrixXd measured = test.states.bottomRows(run.states.rows());
  CHECK(rmse(run, measured) < 0.03);  // the median ignores the member that is wrong
  const auto covered =
      (run.low.array() <= measured.array() && measured.array() <= run.high.array());
  CHECK(covered.cast<double>().mean() == Approx(0.9).margin(0.05));

  const AnyModel loaded = through_a_file(committee);
  CHECK(loaded.free_run(test).high == run.high);
  CHECK(controlled_level(loaded) == Approx(3).margin(1e-3));
  const AnyModel nested = Committee({loaded, regression}, {test});
  CHECK(through_a_file(nested).free_run(test).states == nested.free_run(test).states);
#ifdef MODCOMB_TESTS_ON_POSIX
  CHECK(gap_of_export(nested, test, 1) < 1e-8);
#endif
  check_refused([&] { return Committee({nested}, {test}); }, {"at most two levels"});
}

TEST_CASE("a committee applies its members' dead time once, and refuses members that disagree") {
  const DrainingTank late{.dead_time = 2};
  const Trajectory run = tank_run(1, 0.01, late);
  const AnyModel committee = through_a_file(Committee({late, late}, {run}));
  CHECK(gap(committee.free_run(run, 5).states, free_run(late, run, 5).states) < 1e-8);

  const auto refused = [&](const AnyModel& other, const char* fault) {
    check_refused([&] { return Committee({DrainingTank{}, other}, {run}); }, {fault});
  };
  refused(late, "dead times differ");
  refused(DrainingTank{.time_step = 1}, "time step is 1; expected 0.5");
  refused(fitted_copy(ridge_model(Monomials{1}, {.time_step = 0.5})), "a member's outputs");
  refused(AnyModel{}, "empty");
  check_refused([&] { return Committee({}, {run}); }, {"number of members"});
}

TEST_CASE("a committee of one predicts as its member does, also with hidden states") {
  const Trajectory run = coupled_run();
  const AnyModel lifted = fitted_copy(KoopmanModel{Structure::linear, Monomials{2}});
  CHECK(gap(Committee({lifted}, {run}).free_run(run, 3).states, lifted.free_run(run, 3).states) <
        1e-12);
}

TEST_CASE("a registered learner supplies the code that a file cannot hold") {
  const FixedModel half{[](const MatrixXd& x) -> MatrixXd { return x.col(0) / 2; }};
  const AnyModel model = fitted_copy(model_of(half), tank_run(1));
  check_refused([&] { return through_a_file(model); }, {"needs the code of its FixedModel"});
  register_kind("FixedModel", half);
  CHECK(through_a_file(model).simulate(column({8}), 2, column({0, 0})).states == column({4, 2}));
}

}  // namespace modcomb::testing
