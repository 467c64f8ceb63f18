// The public names of release 0.1 (5ca3907), each after the header that its docs gave for it, and
// the members that those docs list but do not call. This file only has to compile.

// NOLINTBEGIN
#include <modcomb/modcomb.hpp>
using modcomb::Index, modcomb::Columns, modcomb::Names, modcomb::Real, modcomb::Matrix,
    modcomb::Vector, modcomb::Interval, modcomb::Samples, modcomb::Dense, modcomb::InvalidArgument,
    modcomb::LearnerError, modcomb::Projector, modcomb::ScalarOf, modcomb::WarmStartable,
    modcomb::Bindable, modcomb::ExposesBasis, modcomb::Compressible, modcomb::CompressedInputs,
    modcomb::FitsMean, modcomb::Refinable, modcomb::ParameterBounds, modcomb::Derivatives,
    modcomb::is_orthogonal_projection, modcomb::is_inexact, modcomb::EquationOptions,
    modcomb::IterativeCombiner, modcomb::AcceleratedCombiner, modcomb::residual_learning,
    modcomb::CombinerOptions, modcomb::Part, modcomb::Acceleration, modcomb::Validation,
    modcomb::FitSummary, modcomb::StopReason, modcomb::Method, modcomb::Split, modcomb::Iteration,
    modcomb::to_string, modcomb::Observer, modcomb::Monitor, modcomb::Verdict, modcomb::Logger,
    modcomb::ProgressBar, modcomb::TimeLimit, modcomb::StreamingFit, modcomb::StreamingOptions,
    modcomb::FitsInOnePass, modcomb::LeastSquares, modcomb::LeastSquaresOptions, modcomb::Edmd,
    modcomb::EdmdOptions, modcomb::ParametricKoopman, modcomb::Physics, modcomb::PhysicalLaw,
    modcomb::Parameter, modcomb::FixedModel, modcomb::FunctionLearner, modcomb::FitAndPredict,
    modcomb::make_learner, modcomb::Promise, modcomb::OnColumns, modcomb::OnOutputs,
    modcomb::on_columns, modcomb::on_outputs, modcomb::NeuralLearner, modcomb::NeuralKoopman,
    modcomb::NeuralOptions, modcomb::NeuralDictionary, modcomb::NeuralDictionaryOptions,
    modcomb::train_dictionary, modcomb::Architecture, modcomb::Activation, modcomb::TrainingOptions,
    modcomb::TrainingStatus, modcomb::TrainingSummary, modcomb::Epoch, modcomb::Network,
    modcomb::NetworkPass, modcomb::Adam, modcomb::Trainer, modcomb::Batch, modcomb::predict,
    modcomb::FeatureMap, modcomb::Dictionary, modcomb::max_features, modcomb::Identity,
    modcomb::Monomials, modcomb::Legendre, modcomb::Fourier, modcomb::RadialBasis, modcomb::Kernel,
    modcomb::RandomFourier, modcomb::concatenate, modcomb::product, modcomb::scaled,
    modcomb::ranges_of, modcomb::named, modcomb::Geometry, modcomb::geometry, modcomb::TwoSpaces,
    modcomb::principal_angles, modcomb::minimum_angle_cosine, modcomb::friedrichs_cosine,
    modcomb::intersection_dimension, modcomb::a_priori_bound, modcomb::a_posteriori_bound,
    modcomb::iterations_needed, modcomb::trajectory_bound, modcomb::TrajectoryAssumptions,
    modcomb::minimise_cosine, modcomb::CosineMinimum, modcomb::GeometryFamily,
    modcomb::Hyperparameter, modcomb::Trajectory, modcomb::rows_of, modcomb::time_step,
    modcomb::Layout, modcomb::Target, modcomb::TimeScheme, modcomb::Stencil, modcomb::Axis,
    modcomb::Boundary, modcomb::make_samples, modcomb::DynamicalModel, modcomb::Rollout,
    modcomb::RolloutStatus, modcomb::Predicted, modcomb::rmse, modcomb::relative_error,
    modcomb::domain_error, modcomb::tracking_error, modcomb::stepwise_error, modcomb::HoldOut,
    modcomb::hold_out, modcomb::free_run_rmse, modcomb::cross_validate, modcomb::select_model,
    modcomb::Selection, modcomb::SelectionOptions, modcomb::refine, modcomb::RefineOptions,
    modcomb::RefineStep, modcomb::RefineSummary;

#include <modcomb/control.hpp>
using modcomb::KoopmanModel, modcomb::KoopmanModelOptions, modcomb::Structure, modcomb::Controller,
    modcomb::ControllerOptions, modcomb::ControlStep, modcomb::ControlStatus, modcomb::ControlSizes,
    modcomb::AffineStep, modcomb::AffineModel, modcomb::LinearisableModel, modcomb::ControlModel,
    modcomb::Plant, modcomb::ClosedLoop, modcomb::run_closed_loop, modcomb::VectorView,
    modcomb::MatrixView;

#include <modcomb/io/csv.hpp>
using modcomb::CsvTable, modcomb::CsvOptions, modcomb::CsvHeader, modcomb::read_csv,
    modcomb::parse_csv, modcomb::write_csv, modcomb::FileError;

#include <modcomb/io/npy.hpp>
using modcomb::read_npy, modcomb::write_npy;

#include <modcomb/io/page.hpp>
using modcomb::Page, modcomb::Chart, modcomb::Series, modcomb::BarChart, modcomb::HeatMap,
    modcomb::to_svg;

#include <modcomb/io/report.hpp>
using modcomb::write_report, modcomb::ReportOptions;

#include <modcomb/io/model_file.hpp>
using modcomb::save_model, modcomb::load_model, modcomb::model_file_version;

using Eigen::MatrixXd, Eigen::VectorXd;
using Regression = LeastSquares<>;
using Sum = AcceleratedCombiner<OnColumns<Regression>, OnOutputs<Regression>>;

template <class L>
concept HasRegressionMembers = Compressible<L> && Bindable<L> && Refinable<L> && FitsInOnePass<L> &&
    requires(const L& learner) {
  learner.coefficients();
  learner.equation(EquationOptions{.inputs = {}, .outputs = {}, .digits = 3, .latex = true});
  learner.is_orthogonal_projection();
};
static_assert(HasRegressionMembers<Regression> && HasRegressionMembers<LeastSquares<float>> &&
              HasRegressionMembers<Edmd<>> && HasRegressionMembers<ParametricKoopman<>> &&
              HasRegressionMembers<OnColumns<Regression>> &&
              HasRegressionMembers<OnOutputs<Regression>>);
static_assert(FitsInOnePass<Sum> && FitsMean<Sum> && Refinable<Sum> &&
              WarmStartable<NeuralLearner<double, float>> && ControlModel<KoopmanModel>);

template <class Combiner>
concept HasCombinerMembers = requires(Combiner& model, const MatrixXd& x, Logger logger) {
  { model.fit(x, x, logger, Validation{}) } -> std::same_as<FitSummary>;
  { model.fit_mean(x, x, x, logger) } -> std::same_as<FitSummary>;
  model.predict_mean(x, x);
  model.options().history_limit_bytes;
  model.parameter_bounds();
  model.is_inexact();
  model.g().learner().rank();
  model.g().bind(x, 5);
  model.h().columns();
  model.h().acts_on(0);
  model.h().sample_weights();
  { StreamingFit{std::ref(model)}.fit() } -> std::same_as<FitSummary>;
};
static_assert(HasCombinerMembers<Sum>);

template <class Model>
concept HasModelMembers = requires(Model& model, const Trajectory& one, const MatrixXd& x) {
  { model.fit(one) } -> std::same_as<FitSummary>;
  { model.simulate(x, 5, x) } -> std::same_as<Rollout>;
  { model.free_run(one, 5) } -> std::same_as<Rollout>;
  { model.predict_ahead(one, 5) } -> std::same_as<Rollout>;
  { model.estimate_states(one) } -> std::same_as<MatrixXd>;
  { model.layout() } -> std::same_as<const Layout&>;
  { model.warnings() } -> std::same_as<const std::vector<std::string>&>;
  { model.names() } -> std::same_as<EquationOptions>;
  { model.is_fitted() } -> std::same_as<bool>;
  { refine(model, {one}, {one}, {.horizons = {4}, .given = 2}) } -> std::same_as<RefineSummary>;
  { cross_validate(model, {one}, {.folds = 3}) } -> std::same_as<double>;
  { select_model(std::vector{model}, {one}) } -> std::same_as<Selection<Sum>>;
  { free_run_rmse(model, {one}, 2) } -> std::same_as<double>;
  write_report("report.html", model, one, {.title = "", .given = 2, .notes = ""});
};
static_assert(HasModelMembers<DynamicalModel<Sum>>);
static_assert(std::same_as<decltype(Selection<Sum>::model), std::optional<DynamicalModel<Sum>>>);

template <class Koopman>
concept HasOperatorMembers = requires(const Koopman& model, const MatrixXd& x) {
  model.koopman_matrix();
  model.input_matrix();
  model.continuous_eigenvalues(0.1);
  model.eigenfunctions(x);
  model.lift(x);
};
static_assert(HasOperatorMembers<Edmd<>>);

template <class C>
concept HasControllerMembers = requires(C& controller, const VectorXd& v, const MatrixXd& m) {
  controller.step(v, m, m).optimal();
  controller.plan();
  controller.offset();
  controller.reset(v);
  controller.set_bounds(v, v);
  controller.set_options(controller.options());
  controller.model().simulate(v, m);
  controller.model().structure();
  { controller.model().sizes() } -> std::same_as<ControlSizes>;
};
static_assert(HasControllerMembers<Controller<KoopmanModel>>);
// NOLINTEND
