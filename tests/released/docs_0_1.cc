// The code in the docs of release 0.1 (5ca3907). Every later release must build and run it, so it
// never changes.

// NOLINTBEGIN
#include <iostream>
#include <modcomb/control.hpp>
#include <modcomb/io/csv.hpp>
#include <modcomb/io/model_file.hpp>
#include <modcomb/io/npy.hpp>
#include <modcomb/io/report.hpp>
#ifdef MODCOMB_HAS_XGBOOST
#include <modcomb/compat/external_program.hpp>
#include <modcomb/compat/xgboost.hpp>
#endif
#ifdef MODCOMB_HAS_MPI
#include <modcomb/compat/mpi.hpp>
#endif

namespace page_control {
struct Cart {  // position and speed, pushed by a force and by the wind
  modcomb::ControlSizes sizes() const { return {.states = 2, .controls = 1, .externals = 1}; }
  void affine_step(const Eigen::VectorXd& wind, modcomb::AffineStep& step) const {
    step.a << 1, 0.1, 0, 1;  // the next state is a x + b c + d
    step.b << 0.005, 0.1;
    step.d << 0, 0.1 * wind(0);
  }
};
static_assert(modcomb::AffineModel<Cart>);
void run() {
  using namespace modcomb;

  // A stand-in for your plant.
  const auto plant = [](const Eigen::VectorXd& x, const Eigen::VectorXd& c,
                        const Eigen::VectorXd& e) {
    return Eigen::VectorXd{{15 + 0.9 * (x(0) - 15) + (1 + e(0)) * c(0)}};
  };
  Trajectory recording{.states = Eigen::MatrixXd::Constant(301, 1, 15),
                       .inputs = Eigen::MatrixXd::Random(300, 2).cwiseAbs()};
  for (Index k = 0; k < 300; ++k) {
    recording.states.row(k + 1) = plant(recording.states.row(k), recording.inputs.row(k).head(1),
                                        recording.inputs.row(k).tail(1));
  }

  KoopmanModel model{Structure::hybrid_2, Monomials{2}, Monomials{1}, {.externals = 1}};
  std::cout << model.fit(recording).report();  // or a vector of recordings
  std::cout << model.simulate(recording.states.row(0), recording.inputs.topRows(3)).states << '\n';
  Controller controller{model,
                        {.horizon = 10,
                         .r_change = Eigen::VectorXd{{0.1}},
                         .lower = Eigen::VectorXd{{0.0}},
                         .upper = Eigen::VectorXd{{1.0}},
                         .offset_gain = 0.3}};
  const Eigen::MatrixXd reference = Eigen::VectorXd::LinSpaced(60, 15, 21);
  const Eigen::MatrixXd fan = Eigen::MatrixXd::Constant(60, 1, 0.5);

  Eigen::VectorXd state{{15.0}};
  for (Index k = 0; k < 50; ++k) {
    // The states wanted after each of the next 10 steps, and the external inputs during them.
    const ControlStep& step =
        controller.step(state, reference.middleRows(k + 1, 10), fan.middleRows(k, 10));
    state = plant(state, step.input, fan.row(k));
  }

  // The same in one call, with a record. It runs for reference.rows() - horizon steps.
  const ClosedLoop run = run_closed_loop(controller, plant, reference.row(0), reference, fan);
  std::cout << tracking_error(run.states, reference.topRows(51)) << ' ' << run.seconds.maxCoeff()
            << '\n';
}
}  // namespace page_control

namespace page_dynamics {
void run() {
  using namespace modcomb;

  // A stand-in for your data: y[k+1] = 1.2 y[k] - 0.5 y[k-1] - 0.1 y[k]^3 + 0.3 u[k].
  const auto record = [](Index length) {
    Trajectory run{.states = Eigen::MatrixXd::Zero(length, 1),
                   .inputs = Eigen::MatrixXd::Random(length, 1)};
    for (Index k = 1; k + 1 < length; ++k) {
      const double y = run.states(k);
      run.states(k + 1) = 1.2 * y - 0.5 * run.states(k - 1) - 0.1 * y * y * y + 0.3 * run.inputs(k);
    }
    return run;
  };

  const Layout layout{.states = {"y"}, .inputs = {"u"}, .delays = 2};
  const auto cubic = on_columns(LeastSquares{Monomials{3, 3}}, layout.columns({"y[k]"}));
  DynamicalModel model{AcceleratedCombiner{LeastSquares{}, cubic}, layout};
  std::cout << model.fit({record(200), record(80)}).report();
  std::cout << model.equation() << '\n';

  const Trajectory test = record(100);
  const Rollout run = model.free_run(test);  // reads the first two states, and the inputs
  std::cout << rmse(run, test.states.bottomRows(98)) << '\n';
  const std::vector recordings{record(200), record(80)};
  std::vector<DynamicalModel<LeastSquares<>>> candidates;
  for (const int degree : {1, 3}) {
    candidates.emplace_back(LeastSquares{Monomials{degree}}, layout);
  }
  const auto selection = select_model(candidates, recordings);
  std::cout << selection.best << ' ' << free_run_rmse(selection.model.value(), {test}) << '\n';
  const Axis x{.nodes = 32, .spacing = 0.1, .boundary = Boundary::periodic()};
  const Axis y{.nodes = 16,
               .spacing = 0.1,
               .boundary = Boundary::fixed(1),
               .upper_boundary = Boundary::mirrored()};
  const Layout grid{.states = {"u"}, .target = Target::increment, .stencil = {x, y}};
  DynamicalModel pde{
      AcceleratedCombiner{on_columns(LeastSquares{}, grid.columns({"u_xx", "u_yy"})),
                          on_columns(LeastSquares{Monomials{3}}, grid.columns({"u"}))},
      grid};
  DynamicalModel decay{LeastSquares{},
                       Layout{.target = Target::increment, .scheme = TimeScheme::central}};
  decay.fit(Trajectory{Eigen::ArrayXd::LinSpaced(11, 0, -1).exp()});  // x' = -x, in steps of 0.1
  std::cout << decay.learner().coefficients() / 0.1 << ' '
            << to_string(decay.simulate(Eigen::MatrixXd::Ones(1, 1), 5).status) << '\n';
}
}  // namespace page_dynamics

namespace page_files {
struct Offset {
  void fit(const Eigen::MatrixXd& /*x*/, const Eigen::MatrixXd& y) { mean = y.colwise().mean(); }
  Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const { return mean.replicate(x.rows(), 1); }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Offset");  // optional: refuses a file of another kind
    file("mean", mean);
  }
  Eigen::RowVectorXd mean;
};
void run() {
  using namespace modcomb;
  write_csv("swing.csv", Eigen::MatrixXd{{0, 1.5}, {0.01, 1.52}}, {"time", "angle"});

  const CsvTable table = read_csv("swing.csv");  // or parse_csv, for bytes in memory
  const Eigen::VectorXd angle = table.column("angle");
  const Eigen::MatrixXd both = table.columns({"time", "angle"});
  std::filesystem::remove("swing.csv");
  modcomb::write_npy("samples.npy", Eigen::MatrixXd::Random(100, 3));
  const Eigen::MatrixXf samples = modcomb::read_npy<float>("samples.npy");  // double by default
  std::filesystem::remove("samples.npy");
  const Trajectory recording{Eigen::ArrayXd::LinSpaced(30, 0, -3).exp()};
  DynamicalModel model{AcceleratedCombiner{LeastSquares{}, LeastSquares{Monomials{2, 3}}}};
  const FitSummary summary = model.fit(recording);

  save_model("model.json", model);
  const auto again = load_model<decltype(model)>("model.json");
  std::cout << again.equation() << '\n';
  write_report("report.html", model, recording, {.title = "Decay", .summary = summary});
}
}  // namespace page_files
#ifdef MODCOMB_HAS_XGBOOST

namespace page_foreign_learners {
void run() {
  using namespace modcomb;
  const Eigen::MatrixXd x = Eigen::MatrixXd::Random(300, 2);
  const Eigen::MatrixXd y = 2 * x.col(0) + x.col(1).cwiseAbs();

  const auto physics = on_columns(LeastSquares{}, {0});
  const XgBoost trees{{.rounds = 50, .parameters = {{"max_depth", "4"}, {"nthread", "1"}}}};
  AcceleratedCombiner model{physics, on_columns(trees, {1})};
  model.fit(x, y);
  std::cout << model.g().learner().coefficients() << '\n';
  const ExternalProgram script{{"python3", "train.py"}, {.timeout_seconds = 60}};
  AcceleratedCombiner with_script{physics, on_columns(script, {1}), {.tolerance = 1e-3}};
}
}  // namespace page_foreign_learners
#endif

namespace page_learners {
struct Mean {
  void fit(const Eigen::MatrixXd& /*x*/, const Eigen::MatrixXd& y) { mean = y.colwise().mean(); }
  Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const { return mean.replicate(x.rows(), 1); }
  static constexpr bool is_orthogonal_projection = true;  // optional
  Eigen::RowVectorXd mean;
};
static_assert(modcomb::Projector<Mean>);
void run() {
  using namespace modcomb;
  const Eigen::MatrixXd x = Eigen::MatrixXd::Random(100, 3);
  const Eigen::MatrixXd y = 2 + x.col(0).array() + x.col(1).array().cube();

  AcceleratedCombiner model{Mean{}, LeastSquares{Monomials{1, 3}}, {.tolerance = 1e-12}};
  const FitSummary summary = model.fit(x, y, Logger{std::cout});
  std::cout << summary.converged() << ' ' << model.g().mean << '\n';
  // Two lambdas: what the first returns is handed to the second.
  const auto slope = make_learner(
      [](const Eigen::MatrixXd& in, const Eigen::MatrixXd& target) {
        return in.col(0).dot(target.col(0)) / in.col(0).squaredNorm();
      },
      [](double factor, const Eigen::MatrixXd& in) -> Eigen::MatrixXd {
        return factor * in.col(0);
      },
      Promise::orthogonal_projection);

  // A known model, with nothing to fit.
  const FixedModel offset{
      [](const Eigen::MatrixXd& in) { return Eigen::MatrixXd::Constant(in.rows(), 1, 2); }};

  // A learner that sees only input column 1, and fits only output 0.
  const auto cubic = on_outputs(on_columns(LeastSquares{Monomials{2, 3}}, {1}), {0});

  // A combiner is a learner, so three models combine by nesting.
  AcceleratedCombiner three{AcceleratedCombiner{offset, slope}, cubic};
  three.fit(x, y);
  std::cout << three.g().h().state() << '\n' << three.h().equation() << '\n';
}
}  // namespace page_learners

namespace page_method {
void run() {
  const Eigen::MatrixXd g = Eigen::MatrixXd::Random(100, 1);
  const Eigen::MatrixXd extra = Eigen::MatrixXd::Random(100, 1);
  const auto best = modcomb::minimise_cosine(
      [&](double nu) { return modcomb::geometry(g, nu * g + extra); }, -4, 4);
  std::cout << best.parameter << ' ' << modcomb::iterations_needed(best.cosine, 1e-10) << '\n';
}
}  // namespace page_method

namespace page_networks {
void run() {
  using namespace modcomb;
  const Eigen::MatrixXd x = Eigen::MatrixXd::Random(200, 2);
  const Eigen::MatrixXd y = 3 * x.col(0).array() + 1e-6 * (2 * x.col(1).array()).sin();

  const NeuralOptions options{
      .architecture = {.hidden = {16, 16}},
      .training = {.epochs = 100, .batch_size = 32, .on_epoch = ProgressBar{}}};
  AcceleratedCombiner model{on_columns(LeastSquares{}, {0}),
                            on_columns(NeuralLearner{options}, {1})};
  std::cout << model.fit(x, y).report();
  const Samples held_out{x.bottomRows(40),
                         y.bottomRows(40)};  // or make_samples, with the model's layout
  const FitSummary summary = model.fit(x.topRows(160), y.topRows(160), Validation{held_out});
  std::cout << summary.validation_error.value() << '\n';
  const Eigen::MatrixXd state = x.col(0);
  const Eigen::MatrixXd next = state.array() * (0.5 + 0.3 * x.col(1).array().square());
  const NeuralDictionary psi = train_dictionary(
      x, next, {.features = 3, .architecture = {.hidden = {8}}, .training = {.epochs = 10}});

  ParametricKoopman exact{psi, 1, Monomials{2}};  // K is linear in a dictionary of p
  NeuralKoopman flexible{psi, 1, options};        // K is a network of p
  exact.fit(x, next);
  flexible.fit(x, next);
  std::cout << exact.matrix(Eigen::VectorXd::Constant(1, 0.5)) << '\n';
}
}  // namespace page_networks

namespace page_reference {
void run() {
  using namespace modcomb;
  const Eigen::MatrixXd now = Eigen::MatrixXd::Random(50, 1);
  Edmd koopman{Monomials{3}};
  koopman.fit(now, 0.5 * now);
  std::cout << koopman.eigenvalues().transpose() << '\n';  // 1, 0.5, 0.25, 0.125
  const Eigen::VectorXd t = Eigen::VectorXd::LinSpaced(50, 0, 5);
  Page page("Decay");
  page.table({{"Model", "Rate"}, {"exact", "-1"}});  // rows of strings, the heading first
  page.figure(Chart{.title = "x(t)", .series = {{"exact", t, (-t).array().exp()}}, .log_y = true});
  std::cout << page.html();
}
}  // namespace page_reference

namespace page_rollouts {
struct Saturating {  // gain * tanh(x0)
  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    const Eigen::VectorXd term = x.col(0).array().tanh();
    gain = term.dot(y.col(0)) / term.squaredNorm();
  }
  Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const { return gain * x.col(0).array().tanh(); }

  Eigen::VectorXd parameters() const { return Eigen::VectorXd{{gain}}; }
  void set_parameters(const Eigen::VectorXd& values) { gain = values(0); }
  modcomb::Derivatives derivatives(const Eigen::VectorXd& sample) const {  // a row for each output
    const double term = std::tanh(sample(0));
    return {.by_inputs = gain * (1 - term * term) * Eigen::RowVectorXd::Unit(sample.size(), 0),
            .by_parameters = Eigen::MatrixXd{{term}}};
  }
  double gain = 0;
};
static_assert(modcomb::Refinable<Saturating>);
void run() {
  using namespace modcomb;

  // A stand-in for your data.
  Trajectory recording{.states = Eigen::MatrixXd(400, 1),
                       .inputs = 5 * Eigen::MatrixXd::Random(400, 1)};
  double x = 0, v = 0;
  for (Index k = 0; k < 400; ++k) {
    recording.states(k) = x;
    for (int i = 0; i < 100; ++i) {
      v += 0.001 * (recording.inputs(k) - 4 * x - 0.5 * v - 2 * x * x * x);
      x += 0.001 * v;
    }
  }

  // The rates of (x, v), from a sample s = (x, v, u) and the parameters p.
  const auto law = [](const Eigen::VectorXd& s, const Eigen::VectorXd& p) {
    return Eigen::Vector2d{s(1), s(2) - p(0) * s(0) - p(1) * s(1)};
  };
  const Physics physics{
      law, {{"stiffness", 3, 0, 100}, {"damping", 1, 0}}};  // name, initial, lower, upper
  const auto spring = on_outputs(on_columns(LeastSquares{Monomials{3, 3}}, {0}), {1});

  DynamicalModel model{AcceleratedCombiner{physics, spring}, Layout{.states = {"x", "v"},
                                                                    .inputs = {"u"},
                                                                    .target = Target::rate,
                                                                    .time_step = 0.1,
                                                                    .hidden = {0}}};
  const HoldOut data = hold_out({recording});  // the last quarter validates
  model.fit(data.training);
  std::cout << refine(model, data.training, data.validation).report()
            << model.learner().g().parameter("stiffness") << '\n'
            << model.equation() << '\n';

  const Rollout run = model.free_run(data.validation[0], 20);  // v is estimated from 20 positions
}
}  // namespace page_rollouts

namespace page_scale {
void run() {
  using namespace modcomb;
  StreamingFit stream{AcceleratedCombiner{LeastSquares{}, LeastSquares{Monomials{2, 3}}}};
  for (int chunk = 0; chunk < 10; ++chunk) {  // as from a running simulation
    const Eigen::MatrixXd x = Eigen::MatrixXd::Random(1000, 2);
    stream.add(x, x.col(0).array() - x.col(1).array().cube());
  }
  std::cout << stream.fit().report() << stream.model().equation({.digits = 3}) << '\n';
  write_npy("long.npy", Eigen::MatrixXd(Eigen::ArrayXd::LinSpaced(5000, 0, 100).sin()));
  DynamicalModel model{LeastSquares{}, {.delays = 2}};
  model.fit(Trajectory{read_npy("long.npy", 0, 100)});
  StreamingFit steps{std::ref(model.learner())};
  for (Index first = 0;; first += 1000) {
    const Trajectory piece{read_npy("long.npy", first, 1000 + model.layout().history())};
    if (piece.states.rows() == 0) break;
    steps.add(make_samples({piece}, model.layout()));
  }
  steps.fit();
  std::cout << model.equation() << '\n';
}
}  // namespace page_scale
#ifdef MODCOMB_HAS_MPI
void on_ranks() {
  modcomb::Communicator ranks{MPI_COMM_WORLD};  // after MPI_Init
  const Eigen::MatrixXd own_x = Eigen::MatrixXd::Random(100 * ranks.rank() + 50, 2);
  const Eigen::MatrixXd own_y = own_x.col(0).array().cube();
  modcomb::AcceleratedCombiner model{modcomb::LeastSquares{},
                                     modcomb::LeastSquares{modcomb::Monomials{3, 3}}};
  std::cout << fit_distributed(model, own_x, own_y, ranks).converged() << '\n';
}
struct Slope {
  static constexpr bool is_distributed = true;
  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    Eigen::Vector2d sums{x.col(0).dot(y.col(0)), x.col(0).squaredNorm()};
    MPI_Allreduce(MPI_IN_PLACE, sums.data(), 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    factor = sums(0) / sums(1);
  }
  Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const { return factor * x.col(0); }
  double factor = 0;
};
#endif

int main() {
  page_control::run();
  page_dynamics::run();
  page_files::run();
#ifdef MODCOMB_HAS_XGBOOST
  page_foreign_learners::run();
#endif
  page_learners::run();
  page_method::run();
  page_networks::run();
  page_reference::run();
  page_rollouts::run();
  page_scale::run();
}
// NOLINTEND
