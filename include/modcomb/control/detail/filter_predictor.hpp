#pragma once

// How a controller predicts with any system in time.

#include <algorithm>
#include <memory>
#include <modcomb/control/detail/steady_filter.hpp>
#include <modcomb/control/kalman_filter.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The state x comes from a Kalman filter, and z = [y, x].
///
/// A measurement is taken before the controls change. So a stage steps x under the inputs that act
/// in it, and finds the next y under those that act next, but for the controls that are not yet
/// chosen then. Each control has a tap for either use.
class FilterPredictor {
 public:
  static constexpr bool takes_missing_values = true;

  FilterPredictor(FilteredModel model, const ControllerOptions& options)
      : model_(std::move(model)), filter_(model_, {}, false), externals_(externals_of(options)) {
    for (Index i = 0; i < model_.form.inputs(); ++i) {
      if (std::find(externals_.begin(), externals_.end(), i) == externals_.end()) {
        controls_.push_back(i);
      }
    }
    if (controls_.empty()) {
      refuse("the model has ", model_.form.inputs(), " inputs, of which ", externals_.size(),
             " are external; expected at least one to control");
    }
    sizes_ = {model_.form.outputs(), std::ssize(controls_), std::ssize(externals_),
              model_.form.outputs() + model_.form.states()};
    tapped_.resize(2 * controls_.size());
    set_options(options);
  }

  void set_options(const ControllerOptions& options) {
    if (externals_of(options) != externals_) {
      refuse("options.externals has changed; expected those that the controller was made with");
    }
    if (!options.infinite_horizon) {
      check_horizon(options.horizon);
    }
    filter_.set_options({options.sensor_noise, options.process_noise, options.periods});
    knows_noise_ = options.sensor_noise.size() + model_.system().training.sensor_noise.size() > 0;
  }

  [[nodiscard]] const KalmanFilter& filter() const { return filter_; }
  [[nodiscard]] const ControlSizes& sizes() const { return sizes_; }
  [[nodiscard]] static bool is_affine() { return false; }
  [[nodiscard]] Eigen::VectorXd periods(const ControllerOptions& options) const {
    return model_.periods(options.periods);
  }

  /// The noise of an output's sensor, or 0 if the filter had to guess.
  [[nodiscard]] double known_noise(Index output) const {
    return knows_noise_ ? filter_.sensor_noise()(output) : 0;
  }

  /// The means in training, or else the middle of the bounds.
  [[nodiscard]] Eigen::VectorXd usual_controls(const ControllerOptions& options) const {
    return model_.system().training.usual_inputs.size() > 0 ? usual_inputs(controls_)
                                                            : middle_controls(options);
  }

  /// The model is linearised at the means of the training data, or at zero. The filter's own
  /// estimate stays as it is.
  [[nodiscard]] NominalModel nominal_model(const ControllerOptions& options) const {
    const Eigen::VectorXd& outputs = model_.system().training.usual_outputs;
    FilterPredictor probe = *this;
    probe.set_options(options);
    NominalModel nominal =
        nominal_model_of(probe, outputs.size() > 0 ? outputs : Eigen::VectorXd::Zero(sizes_.states),
                         usual_controls(options), usual_inputs(externals_));
    if (lifts()) {
      return nominal;  // all states are measured, and the filter's others follow from them
    }
    const Index states = model_.form.states();
    nominal.estimator = SteadyFilter{
        probe.model_.step_jacobian.leftCols(states), probe.model_.output_jacobian.leftCols(states),
        probe.filter_.sensor_noise(), probe.filter_.process_noise(), model_.late_outputs()};
    return nominal;
  }

  void scale_process_noise(double factor) { filter_.scale_process_noise(factor); }

  [[nodiscard]] std::vector<Tap> taps() const {
    std::vector<Tap> all;
    for (const Index ahead : {0, 1}) {
      for (Index i = 0; i < sizes_.controls; ++i) {
        all.push_back({i, lag_of(controls_[i], ahead)});
      }
    }
    return all;
  }

  /// `expected` is the controller's prediction, or NaN. It knows of the offset, and so stands in
  /// for a missing value better than the filter's own would.
  void observe(const Eigen::VectorXd& measurement, const Eigen::VectorXd& expected,
               const Eigen::VectorXd& acting, const MatrixView& externals, Eigen::VectorXd& z) {
    set_controls(acting);
    for (Index i = 0; i < sizes_.externals; ++i) {
      present_(externals_[i]) = externals(0, i);
    }
    const Eigen::VectorXd& outputs = filter_.correct_expecting(measurement, present_, expected);
    for (Index i = 0; i < sizes_.states; ++i) {
      z(i) = std::isnan(filter_.taken()(i)) ? outputs(i) : filter_.taken()(i);
    }
    std::copy_n(filter_.state().data(), filter_.state().size(), z.data() + sizes_.states);
  }

  [[nodiscard]] bool lifts() const { return model_.lifts(); }

  /// For a system that `lifts`, whose outputs are its first states.
  void lift(const Eigen::VectorXd& outputs, Eigen::VectorXd& z) {
    z.head(sizes_.states) = z.segment(sizes_.states, sizes_.states) = outputs;
    model_.lift(z.data() + sizes_.states);
  }

  const double* find_step(const Stage& stage, AffineStep& step) {
    const Index outputs = sizes_.states;
    const Index states = model_.form.states();
    const Index controls = sizes_.controls;
    model_.linearise_step(stage.z + outputs, inputs_of(stage, 0));
    model_.linearise_outputs(model_.state.data(), inputs_of(stage, 1));
    std::copy_n(model_.state.data(), states,
                std::copy_n(model_.outputs.data(), outputs, step.d.data()));
    // The next y is g(f(x, u)), so its slopes are C times those of the next x.
    const auto set_column = [&](Index from, double value, double* column) {
      const double* const slopes = column_data(model_.step_jacobian, from);
      std::fill_n(column, outputs, 0);
      for (Index j = 0; j < states; ++j) {
        column[outputs + j] = slopes[j];
        for (Index i = 0; slopes[j] != 0 && i < outputs; ++i) {
          column[i] += model_.output_jacobian(i, j) * slopes[j];
        }
      }
      add_scaled(-value, column, step.d.data(), sizes_.lifted);
    };
    for (Index j = 0; j < states; ++j) {
      set_column(j, stage.z[outputs + j], column_data(step.a, outputs + j));
    }
    for (Index j = 0; j < controls; ++j) {
      set_column(states + controls_[j], tapped_[j], column_data(step.b, j));
      const double* const direct = column_data(model_.output_jacobian, states + controls_[j]);
      std::copy_n(direct, outputs, column_data(step.b, controls + j));
      add_scaled(-tapped_[controls + j], direct, step.d.data(), outputs);
    }
    return tapped_.data();
  }

  /// Moves on to the next row.
  void apply(const Eigen::VectorXd& controls) {
    set_controls(controls);
    filter_.predict(present_);
  }

  void reset() { filter_.reset(); }

 private:
  [[nodiscard]] Columns externals_of(const ControllerOptions& options) const {
    const Names& inputs = model_.system().layout.inputs;
    Columns found;
    for (const std::string& name : options.externals) {
      const Index input = std::find(inputs.begin(), inputs.end(), name) - inputs.begin();
      if (input == std::ssize(inputs) || std::count(found.begin(), found.end(), input) > 0) {
        refuse("options.externals has \"", name,
               "\"; expected different names from the model's inputs: \"", join(inputs, "\", \""),
               "\"");
      }
      found.push_back(input);
    }
    for (Index i = model_.system().externals; options.externals.empty() && i > 0; --i) {
      found.push_back(std::ssize(inputs) - i);
    }
    return found;
  }

  [[nodiscard]] Eigen::VectorXd usual_inputs(const Columns& inputs) const {
    const Eigen::VectorXd& all = model_.system().training.usual_inputs;
    Eigen::VectorXd values = Eigen::VectorXd::Zero(std::ssize(inputs));
    for (Index i = 0; all.size() > 0 && i < values.size(); ++i) {
      values(i) = all(inputs[i]);
    }
    return values;
  }

  void check_horizon(Index horizon) const {
    for (const Index input : controls_) {
      if (const Index late = filter_.history().dead_time(input); late > 0 && horizon <= late) {
        refuse("options.horizon is ", horizon, ", but the input \"",
               model_.system().layout.inputs[input], "\" acts ", late,
               " rows late; expected a horizon of that plus the time in which the plant answers");
      }
    }
  }

  /// How many stages before a stage the control was chosen that acts `ahead` rows after its start.
  [[nodiscard]] Index lag_of(Index input, Index ahead) const {
    return std::max<Index>(filter_.history().dead_time(input) - ahead, 0);
  }

  void set_controls(const Eigen::VectorXd& controls) {
    for (Index i = 0; i < sizes_.controls; ++i) {
      present_(controls_[i]) = controls(i);
    }
  }

  /// The inputs that act `ahead` rows after the start of a stage. It also notes the taps' values.
  const double* inputs_of(const Stage& stage, Index ahead) {
    for (Index i = 0; i < sizes_.controls; ++i) {
      const Index row = stage.number - lag_of(controls_[i], ahead);
      tapped_[ahead * sizes_.controls + i] = acting_(controls_[i]) =
          row < 0 ? filter_.history().past(controls_[i], -row)
                  : stage.plan[row * sizes_.controls + i];
    }
    for (Index i = 0; i < sizes_.externals; ++i) {
      const Index row = stage.number + ahead - filter_.history().dead_time(externals_[i]);
      acting_(externals_[i]) = row < 0
                                   ? filter_.history().past(externals_[i], -row)
                                   : stage.externals(std::min(row, stage.externals.rows() - 1), i);
    }
    return acting_.data();
  }

  FilteredModel model_;
  KalmanFilter filter_;
  Columns externals_;  // this and the next are positions among the model's inputs
  Columns controls_;
  bool knows_noise_ = false;
  ControlSizes sizes_;
  Eigen::VectorXd present_ = Eigen::VectorXd::Zero(model_.form.inputs());  // the inputs of this row
  Eigen::VectorXd acting_ = present_;
  Buffer tapped_;
};

/// A `FilterPredictor` that knows the type of its model.
template <class Model>
class SystemPredictor : public FilterPredictor {
 public:
  SystemPredictor(Model model, const ControllerOptions& options)
      : SystemPredictor(options, std::make_shared<const Model>(std::move(model))) {}

  [[nodiscard]] const Model& model() const { return *typed_; }

 private:
  SystemPredictor(const ControllerOptions& options, const std::shared_ptr<const Model>& model)
      : FilterPredictor(FilteredModel(model), options), typed_(model.get()) {}

  const Model* typed_;  // the base keeps it alive
};

}  // namespace modcomb::detail
