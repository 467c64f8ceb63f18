#pragma once

// A system in time that is written as text, so nothing is compiled. docs/equations.md describes the
// language.
//
//     const EquationModel decay{R"(
//       parameter k in 0.01 .. 100
//       state x = 1
//       x' = -k * x
//       output y = x)"};
//     const Identification found = identify(decay, recordings);

#include <memory>
#include <modcomb/equations/detail/graph_function.hpp>
#include <modcomb/equations/detail/prediction.hpp>
#include <modcomb/equations/parser.hpp>
#include <modcomb/systems/free_run.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb {

/// Until `identify` has fitted it, each parameter has its guess, or lies midway between its bounds.
/// Copies share the equations, and are cheap.
class EquationModel {
 public:
  /// A mistake in the text throws `InvalidArgument`, with its line, its column and its likely cure.
  /// `name` stands for the text in such messages.
  explicit EquationModel(std::string text, std::string name = "the equations")
      : equations_(std::make_shared<const detail::symbolic::CompiledEquations>(
            detail::symbolic::parse_equations({std::move(text), std::move(name)}))),
        calibration_{Eigen::VectorXd(equations_->parameter_count())} {
    for (Index i = 0; const detail::symbolic::Parameter& parameter : equations_->parameters) {
      calibration_.values(i++) = parameter.first_value();
    }
  }

  [[nodiscard]] const std::string& text() const { return equations_->source.content; }

  /// The text with each parameter's value as its guess. It is itself a valid file.
  [[nodiscard]] std::string fitted_text(int digits = 12) const {
    std::string out;
    std::size_t done = 0;
    for (Index i = 0; const detail::symbolic::Parameter& parameter : equations_->parameters) {
      const double value = calibration_.values(i++);
      if (!parameter.state) {
        out += text().substr(done, parameter.guess_begin - done) + " = " +
               within(parameter.bounds, value, digits);
        done = parameter.guess_end;
      }
    }
    return out + text().substr(done);
  }

  /// In the order of the text. An unknown first value of a state x is the parameter "x(0)". One
  /// that each recording has for itself holds the median of the training.
  [[nodiscard]] Names parameter_names() const {
    Names names;
    for (const detail::symbolic::Parameter& parameter : equations_->parameters) {
      names.push_back(parameter.name);
    }
    return names;
  }
  [[nodiscard]] Eigen::VectorXd parameters() const { return calibration_.values; }

  /// The band belongs to the old values, so it is dropped.
  void set_parameters(const Eigen::VectorXd& values) {
    detail::check_vector("the parameters", values, calibration_.values.size());
    calibration_.values = values;
    calibration_.band_factor = 0;
  }

  [[nodiscard]] ParameterBounds parameter_bounds() const {
    ParameterBounds bounds{calibration_.values, calibration_.values};
    for (Index i = 0; const detail::symbolic::Parameter& parameter : equations_->parameters) {
      bounds.lower(i) = parameter.bounds.lower;
      bounds.upper(i++) = parameter.bounds.upper;
    }
    return bounds;
  }

  /// The time between the rows of a recording without times, and of a step in control and export.
  /// `identify` sets it to the usual step of its data; before that it is 1.
  [[nodiscard]] double time_step() const {
    return calibration_.time_step > 0 ? calibration_.time_step : 1;
  }
  void set_time_step(double step) {
    detail::check_positive("the time step", step);
    calibration_.time_step = step;
  }

  /// A run starts from the equations' first values at the recording's first row. Unknown first
  /// values and a recording's own parameters are estimated from the given rows. After `identify`,
  /// it has a band. Its `hidden` are all the states.
  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    return modcomb::free_run(*this, recording, given);
  }

  // As a system in time.

  /// One row, and twenty more for each unknown first value.
  [[nodiscard]] Index default_given() const {
    return 1 + 20 * std::ranges::count_if(equations_->parameters,
                                          [](const auto& one) { return one.state.has_value(); });
  }

  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    return fitted_text(options.digits);
  }
  [[nodiscard]] std::vector<std::string> warnings() const { return calibration_.warnings; }

  [[nodiscard]] SystemDescription description() const {
    using detail::symbolic::GraphFunction;
    const auto function = [&](GraphFunction::Kind kind) {
      const GraphFunction own(equations_, kind, calibration_.values);
      return SampleFunction(own.outputs(), own);
    };
    SystemDescription system{
        .layout = layout(),
        .dynamics = function(GraphFunction::Kind::rates),
        .output_function = function(GraphFunction::Kind::outputs),
        .closest_run = [this](const Trajectory& recording) { return states_along(recording); },
        .repeats_last_input = true,
        .training = calibration_.training,
        .label = "equations",
        .log = calibration_.log,
        .free_run = [this](const Trajectory& recording,
                           Index given) { return predict(recording, given); },
        .knows_start = true,
        .first_inputs = calibration_.first_inputs};
    for (const detail::symbolic::Output& output : equations_->outputs) {
      system.outputs.push_back(output.column.name);
    }
    for (Index i = 0; i < std::ssize(equations_->inputs); ++i) {
      if (system.layout.sampled_inputs && !equations_->inputs[i].is_interpolated) {
        system.held_inputs.push_back(i);
      }
    }
    for (const Index i : acting_parameters(*equations_)) {
      system.exported_parameters.push_back(
          {equations_->parameters[i].name, calibration_.values(i)});
    }
    return system;
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("EquationModel");
    std::string content = text();
    file("text", content);
    if constexpr (Archive::is_loading) {
      *this = EquationModel(std::move(content));
    }
    calibration_.archive(file);
    check(calibration_, *equations_);
  }

  // Internal.

  [[nodiscard]] const detail::symbolic::CompiledEquations& equations() const { return *equations_; }
  [[nodiscard]] const detail::symbolic::Calibration& calibration() const { return calibration_; }
  detail::symbolic::Calibration& calibration() { return calibration_; }

  /// All rows of a training recording, whose own parameters have been fitted to all of them.
  [[nodiscard]] Rollout fitted_run(const Trajectory& recording,
                                   const Eigen::VectorXd& values) const {
    detail::symbolic::Prediction prediction = prediction_of(recording, recording.states.rows());
    prediction.parameters = values;
    return prediction.run(0, recording.noise);
  }

 private:
  /// `value` to so many digits, or to more if those would lie outside the bounds.
  static std::string within(Interval bounds, double value, int digits) {
    std::string spelled = detail::number(value, digits);
    double rounded = value;
    detail::read_double(spelled.data(), spelled.data() + spelled.size(), rounded);
    return rounded >= bounds.lower && rounded <= bounds.upper ? spelled
                                                              : detail::exact_number(value);
  }

  [[nodiscard]] detail::symbolic::Prediction prediction_of(const Trajectory& recording, Index given,
                                                           bool states_only = false) const {
    detail::symbolic::Schedule schedule =
        schedule_of(*equations_, recording, "recording", time_step());
    schedule.is_needed.bottomRows(recording.states.rows() - given) = true;
    return {*equations_,
            calibration_,
            {std::move(schedule), measurements_of(*equations_, recording, "recording", given)},
            states_only};
  }

  /// Gives a run's states their clock, if the description has one. They begin at row `first`.
  [[nodiscard]] Eigen::MatrixXd with_clock(Eigen::MatrixXd states, const Trajectory& recording,
                                           Index first) const {
    if (has_clock(*equations_)) {
      states.conservativeResize(states.rows(), states.cols() + 1);
      states.rightCols(1) = schedule_of(*equations_, recording, "recording", time_step())
                                .times.segment(first, states.rows());
    }
    return states;
  }

  [[nodiscard]] Rollout predict(const Trajectory& recording, Index given) const {
    detail::symbolic::Prediction prediction = prediction_of(recording, given);
    prediction.estimate_own_parameters();
    Rollout run = prediction.run(given, recording.noise);
    run.hidden = with_clock(std::move(run.hidden), recording, given);
    return run;
  }

  [[nodiscard]] Eigen::MatrixXd states_along(const Trajectory& recording) const {
    detail::symbolic::Prediction prediction =
        prediction_of(recording, recording.states.rows(), true);
    prediction.estimate_own_parameters();
    const Rollout run = prediction.run(0, {}, false);
    if (!run.completed()) {
      detail::refuse(run.cause);
    }
    return with_clock(run.hidden, recording, 0);
  }

  /// Its usual values of the states are their first values, under the training's first inputs.
  [[nodiscard]] Layout layout() const {
    const detail::symbolic::CompiledEquations& e = *equations_;
    Layout found{
        .target = Target::rate, .time_step = time_step(), .time_unit = calibration_.log.time_unit};
    std::vector<double> values = e.graph.constants();
    for (Index i = 0; i < std::ssize(e.inputs); ++i) {
      found.inputs.push_back(e.inputs[i].column.name);
      found.sampled_inputs = found.sampled_inputs || e.inputs[i].is_interpolated;
      values[e.input_nodes[i]] =
          calibration_.first_inputs.size() > 0 ? calibration_.first_inputs(i) : 0;
    }
    for (Index i = 0; i < e.parameter_count(); ++i) {
      values[e.parameter_nodes[i]] = calibration_.values(i);
    }
    using detail::symbolic::Varies;
    detail::symbolic::Tape(e.graph, e.first_values, Varies::never, Varies::with_time)
        .run(values.data());
    for (Index i = 0; i < e.state_count(); ++i) {
      found.states.push_back(e.states[i].name);
      found.hidden.push_back(std::isfinite(values[e.first_values[i]]) ? values[e.first_values[i]]
                                                                      : 0);
    }
    if (has_clock(e)) {
      found.states.emplace_back("t");
      found.hidden.push_back(0);
    }
    return found;
  }

  std::shared_ptr<const detail::symbolic::CompiledEquations> equations_;
  detail::symbolic::Calibration calibration_;
};

}  // namespace modcomb
