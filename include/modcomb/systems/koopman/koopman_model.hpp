#pragma once

// A controlled system as a Koopman operator whose dependence on the inputs has a known structure:
// section 4.4 of Wu, Chamoin and Li (2024).

#include <concepts>
#include <modcomb/learners/dictionaries/polynomials.hpp>
#include <modcomb/systems/detail/excitation.hpp>
#include <modcomb/systems/error_survey.hpp>
#include <modcomb/systems/free_run.hpp>
#include <modcomb/systems/koopman/detail/operator_training.hpp>
#include <modcomb/systems/koopman/structure.hpp>
#include <modcomb/systems/samples.hpp>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

namespace modcomb {

/// A controlled system in one of the paper's four structures, on the lifted state
/// z = [state, 1, the dictionary's other features]. All that goes in or out is in the user's units.
/// It drives a `Controller`, and is a system in time, so it can be refined and cross-validated.
/// Recordings with no control, and any use before a fit, throw `InvalidArgument`.
class KoopmanModel {
 public:
  /// The parametric part, K(e), B(e) or K(e, c), is linear in the dictionary `of_parameters`.
  template <FeatureMap OfState, FeatureMap OfParameters>
  KoopmanModel(Structure structure, OfState of_state, OfParameters of_parameters,
               KoopmanModelOptions options = {})
      : KoopmanModel(std::move(options), structure, std::move(of_state),
                     Dictionary<>(std::move(of_parameters))) {}

  /// The parametric part is a network, trained in `float`.
  template <FeatureMap OfState, std::same_as<NeuralOptions> Options>
  KoopmanModel(Structure structure, OfState of_state, const Options& network,
               KoopmanModelOptions options = {})
      : KoopmanModel(std::move(options), structure, std::move(of_state), network) {
    detail::check(network.architecture);
    detail::check(network.training);
  }

  /// For the linear structure, which has no parametric part. The others get a cubic one.
  template <FeatureMap OfState>
  KoopmanModel(Structure structure, OfState of_state, KoopmanModelOptions options = {})
      : KoopmanModel(structure, std::move(of_state), Monomials{3}, std::move(options)) {}

  /// A row of a recording's inputs holds the controls, then the external inputs. The summary also
  /// warns of inputs that the recordings do not excite. A fit that fails keeps the one before.
  FitSummary fit(const std::vector<Trajectory>& recordings) {
    const Layout layout = detail::checked_layout({}, recordings, {.missing_values = true});
    const Samples steps = detail::measured_samples(detail::samples_of(recordings, layout));
    detail::check_at_least("the number of measured steps in the recordings", steps.x.rows(), 1);
    const Eigen::MatrixXd states = steps.x.leftCols(steps.y.cols());
    const Eigen::VectorXd neutral = neutral_controls(std::ssize(layout.inputs));
    detail::Lifting lifting({dictionary_, states, scales_states_}, states);
    const detail::LiftedSamples samples(lifting, steps, neutral);
    auto [lifted_operator, summary] = train_(*this, samples);
    for (std::string& warning : detail::excitation_warnings(steps.x, layout)) {
      summary.warnings.push_back(std::move(warning));
    }
    if (steps.x.rows() < 2 * samples.x.cols()) {
      summary.warnings.push_back(detail::text(steps.x.rows(), " steps are too few to fit ",
                                              lifting.size(),
                                              " lifted states; the residual says nothing"));
    }
    if (summary.stop_reason != StopReason::non_finite) {
      fit_ = Fit{std::move(lifting), std::move(lifted_operator)};
      fit_->training = detail::statistics_of_runs(description(), recordings, default_given());
    }
    return summary;
  }

  template <std::same_as<Trajectory> One>
  FitSummary fit(const One& recording) {
    return fit(std::vector<Trajectory>{recording});
  }

  /// The states after `state`, one for each row of `inputs`, as a controller predicts them: the
  /// state is lifted once.
  [[nodiscard]] Rollout simulate(const Eigen::VectorXd& state,
                                 const Eigen::MatrixXd& inputs) const {
    const ControlSizes size = sizes();
    detail::check_vector("state", state, size.states);
    detail::check_preview("inputs", inputs, inputs.rows(), size.controls + size.externals);
    const SystemDescription system = description();
    Rollout run =
        Stepper(system).run(fit_->lifting.at_rows(state.transpose()), inputs.rows(), inputs);
    run.hidden = {};
    return run;
  }

  /// See free_run.hpp. The last given state is lifted once.
  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    return modcomb::free_run(*this, recording, given);
  }

  [[nodiscard]] bool is_fitted() const { return fit_.has_value(); }

  [[nodiscard]] Structure structure() const { return structure_; }

  // As a system in time, whose states are z.

  [[nodiscard]] SystemDescription description() const {
    const ControlSizes size = sizes();
    Layout layout{.states = detail::numbered("x", size.states),
                  .inputs = detail::numbered("u", size.controls + size.externals),
                  .hidden = std::vector<double>(size.lifted - size.states)};
    for (Index i = size.states; i < size.lifted; ++i) {
      layout.states.push_back(detail::text("z", i));
    }
    return {
        .layout = std::move(layout),
        .dynamics = fit_->lifted_operator.sample_function(),
        .states_from =
            [this](const Trajectory& recording) { return fit_->lifting.at_rows(recording.states); },
        .training = fit_->training,
        .externals = size.externals,
        .lift = fit_->lifting.sample_function()};
  }

  [[nodiscard]] static Index default_given() { return 1; }

  /// The entries of its matrices. The dictionaries, and what a network has learned, stay fixed.
  [[nodiscard]] Eigen::VectorXd parameters() const {
    detail::check_fitted(is_fitted(), "parameters");
    return fit_->lifted_operator.parameters();
  }

  void set_parameters(const Eigen::VectorXd& values) {
    detail::check_fitted(is_fitted(), "set_parameters");
    fit_->lifted_operator.set_parameters(values);
  }

  [[nodiscard]] ParameterBounds parameter_bounds() const {
    const Index one = sizes().states;
    return fit_->lifted_operator.parameter_bounds(one);
  }

  // What a `Controller` asks for. Those that are not const use the model's workspace.

  [[nodiscard]] ControlSizes sizes() const {
    detail::check_fitted(fit_.has_value(), "a KoopmanModel's step");
    return {fit_->lifting.states(), fit_->lifted_operator.controls(),
            fit_->lifted_operator.externals(), fit_->lifting.size()};
  }

  [[nodiscard]] bool is_affine() const { return structure_ != Structure::nonlinear; }

  void lift(const Eigen::VectorXd& state, Eigen::VectorXd& z) {
    detail::check_length("state", state.size(), sizes().states);
    fit_->lifting.at(state, z);
  }

  void affine_step(const Eigen::VectorXd& e, AffineStep& step) {
    detail::check_length("e", e.size(), sizes().externals);
    if (!is_affine()) {
      detail::refuse("the nonlinear structure has no affine step; use linearise");
    }
    fit_->lifted_operator.affine_step(e, step);
  }

  void linearise(const Eigen::VectorXd& z, const Eigen::VectorXd& c, const Eigen::VectorXd& e,
                 AffineStep& step) {
    detail::check_length("z", z.size(), sizes().lifted);
    detail::check_length("c", c.size(), sizes().controls);
    detail::check_length("e", e.size(), sizes().externals);
    is_affine() ? affine_step(e, step) : fit_->lifted_operator.linearise(z, c, e, step);
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("KoopmanModel");
    file.choice("structure", structure_, {"linear", "hybrid_1", "hybrid_2", "nonlinear"});
    file("dictionary", dictionary_);
    file("scales_states", scales_states_);
    file("options", options_);
    bool is_neural = std::holds_alternative<NeuralOptions>(parametric_);
    file("is_neural", is_neural);
    is_neural ? archive_parametric<NeuralOptions>(file) : archive_parametric<Dictionary<>>(file);
    bool has_fit = is_fitted();
    file("is_fitted", has_fit);
    if constexpr (Archive::is_loading) {
      fit_ = has_fit ? std::optional(Fit{}) : std::nullopt;
    }
    if (has_fit) {
      const auto* of_parameters = std::get_if<Dictionary<>>(&parametric_);
      Archive learned = file.expecting(detail::Numbers::finite);
      fit_->lifting.archive(learned, dictionary_);
      fit_->lifted_operator.archive(learned, structure_, fit_->lifting.size(),
                                    of_parameters != nullptr ? *of_parameters : Dictionary<>{});
      file.require(sizes().externals == options_.externals,
                   "a constant with a column for each of its options.externals");
      detail::archive_statistics(file, fit_->training);
      detail::check(fit_->training, sizes().states, sizes().controls + sizes().externals);
    }
    check_options();
  }

 private:
  struct Fit {
    detail::Lifting lifting;
    detail::LiftedOperator lifted_operator;
    TrainingStatistics training = {};
  };

  template <class OfState, class Parametric>
  KoopmanModel(KoopmanModelOptions options, Structure structure, OfState of_state,
               Parametric parametric)
      : structure_(structure),
        dictionary_(std::move(of_state)),
        options_(std::move(options)),
        scales_states_(options_.scale && !std::same_as<OfState, NeuralDictionary>),
        parametric_(std::move(parametric)),
        train_(&train<Parametric>) {
    check_options();
  }

  void check_options() const {
    const bool is_hybrid = structure_ == Structure::hybrid_1 || structure_ == Structure::hybrid_2;
    detail::check_at_least(
        is_hybrid ? "options.externals, for a hybrid structure," : "options.externals",
        options_.externals, is_hybrid ? 1 : 0);
    detail::check_not_negative("options.ridge", options_.ridge);
    detail::check(options_.combiner);
  }

  template <class Parametric>
  static detail::TrainedOperator train(const KoopmanModel& model,
                                       const detail::LiftedSamples& samples) {
    return detail::train_operator(std::get<Parametric>(model.parametric_), model.structure_,
                                  samples, model.options_);
  }

  template <class Parametric, class Archive>
  void archive_parametric(Archive& file) {
    if (!std::holds_alternative<Parametric>(parametric_)) {
      parametric_ = Parametric{};
      train_ = &train<Parametric>;
    }
    file("parametric", std::get<Parametric>(parametric_));
  }

  [[nodiscard]] Eigen::VectorXd neutral_controls(Index inputs) const {
    const Index controls = inputs - options_.externals;
    if (controls < 1) {
      detail::refuse("the recordings have ", inputs, " input columns, and options.externals is ",
                     options_.externals,
                     "; expected at least one control before the external inputs");
    }
    if (options_.neutral_controls.size() == 0) {
      return Eigen::VectorXd::Zero(controls);
    }
    detail::check_vector("options.neutral_controls", options_.neutral_controls, controls);
    return options_.neutral_controls;
  }

  Structure structure_;
  Dictionary<> dictionary_;
  KoopmanModelOptions options_;
  bool scales_states_;
  std::variant<Dictionary<>, NeuralOptions> parametric_;
  // Chosen in the constructor, so that only those who use a network compile its training.
  detail::TrainedOperator (*train_)(const KoopmanModel&, const detail::LiftedSamples&);
  std::optional<Fit> fit_;
};

}  // namespace modcomb
