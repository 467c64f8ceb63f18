#pragma once

// A system in time: the one interface behind free runs, `refine`, cross-validation and reports.
// `DynamicalModel`, `KoopmanModel` and `AnyModel` meet it, and so does any class of yours that can
// describe itself:
//
//     struct Cooling {  // dT/dt = heating - 0.1 T, where T is measured
//       SystemDescription description() const {
//         const auto rate = [](const double* s, double* y) { *y = s[1] - 0.1 * s[0]; };
//         const Layout layout{
//             .states = {"T"}, .inputs = {"heating"}, .target = Target::rate, .time_step = 0.5};
//         return {.layout = layout, .dynamics = with_numerical_derivatives(rate, 2, 1)};
//       }
//     };
//     const Rollout run = free_run(Cooling{}, recording);

#include <concepts>
#include <functional>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/data/layout.hpp>
#include <modcomb/data/log_format.hpp>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/systems/rollout.hpp>
#include <modcomb/systems/training_statistics.hpp>
#include <string>
#include <vector>

namespace modcomb {

struct NamedValue {
  std::string name = {};
  double value = 0;
};

/// The equations of a system: x[k+1] = f(x[k], u[k]) and y[k] = g(x[k], u[k]), where a recording
/// holds the outputs y and the inputs u. It may refer to its model, and is asked for again after
/// each change to that. Members that contradict each other throw `InvalidArgument` where it is
/// used.
struct SystemDescription {
  /// The names of all states and inputs, how many past ones a step reads, and what `dynamics`
  /// gives.
  Layout layout = {};

  /// f: from a sample of the layout's `column_names()` to the next value, the increment or the rate
  /// of each state, as `layout.target` says.
  SampleFunction dynamics = {};

  /// The names of the outputs. Without them, the outputs are the states before `layout.hidden`.
  Names outputs = {};

  /// g: from [states, inputs] of one instant to the `outputs`. With it, no state counts as
  /// measured, `layout.hidden` holds usual values for any number of the last states (the others
  /// have 0), and a recording needs an input for every row.
  SampleFunction output_function = {};

  /// All states at each row of a recording, each from the rows up to it. Without it, states that
  /// are not measured are estimated by least squares, from the rows that a run is given.
  std::function<Eigen::MatrixXd(const Trajectory&)> states_from = {};

  /// A factor on each output's error in that estimate; by default, one over its deviation.
  Eigen::VectorXd output_weights = {};

  /// Takes the place of the library's stepping, as a grid needs: the
  /// `steps` states after `history`. A system that has it and no `dynamics` cannot be refined.
  std::function<Rollout(const Eigen::MatrixXd& history, Index steps, const Eigen::MatrixXd& inputs)>
      simulate = {};

  /// For each input, by how many rows it acts late. Both functions get the delayed inputs, and
  /// before a recording begins each input is taken to have held its first value.
  Columns dead_times = {};

  /// Takes the place of the least-squares estimate: all states of the run that comes closest to a
  /// whole recording. Its inputs are already delayed.
  std::function<Eigen::MatrixXd(const Trajectory&)> closest_run = {};

  /// Lets a free run take a recording without its last row of inputs, by repeating the one before.
  bool repeats_last_input = false;

  // The rest serves filters, controllers and export.

  TrainingStatistics training = {};

  /// For each output, the full turn if it is an angle that its sensor wraps, and else 0.
  Eigen::VectorXd periods = {};

  /// How many of the last inputs a controller is told of, and does not choose.
  Index externals = 0;

  /// From the measured states to all states, where the hidden ones are functions of those.
  SampleFunction lift = {};

  /// The system that filters and controllers use in place of this one, if this one has kinks or
  /// states that no measurement can tell apart. It has the same inputs and outputs.
  std::function<SystemDescription()> stand_in = {};

  /// What the system is, in a few words.
  std::string label = {};

  /// How its training data were read. Its time step and unit are those of `layout`, not of this.
  LogFormat log = {};

  /// For the central time scheme: the part of `dynamics` that is taken at the middle of a step. The
  /// rest is averaged over its two ends.
  SampleFunction midpoint_part = {};
  /// Whether `dynamics` holds a learned part that shows no parameters. Such a part may jump, and
  /// may have taken up some of a parameter's effect, so `refine` gives no error bars beside it.
  bool has_black_box = false;
  /// Takes the place of the C that export would make of the two functions. It adds a function with
  /// `CWriter::step_parameters`, which gives the outputs y under the inputs u and then advances the
  /// states z, and it returns that function's name.
  std::function<std::string(CWriter&)> write_c_step = {};

  /// Internal: for a committee, the checked descriptions of its members.
  std::function<std::vector<SystemDescription>()> members = {};

  /// Takes the place of the library's free run, with its estimate of the start.
  std::function<Rollout(const Trajectory&, Index given)> free_run = {};
  /// Whether `layout.hidden` holds the states at the first row of a recording. A run then needs no
  /// measurement to start, and an export starts there and shows the states by name.
  bool knows_start = false;
  Eigen::VectorXd first_inputs = {};  ///< those at that start; empty for the usual ones
  /// For rates with `layout.sampled_inputs`: the inputs that are held over a step all the same.
  Columns held_inputs = {};
  /// For rates: the parameters that a user of the exported model may change. The C of both
  /// functions finds them in its sample, after the inputs.
  std::vector<NamedValue> exported_parameters = {};
};

/// A system in time: anything with `SystemDescription description() const`.
template <class M>
concept DynamicalSystem = requires(const M& model) {
  { model.description() } -> std::same_as<SystemDescription>;
};

/// A system that `refine` may change. It has `parameters()` and `set_parameters(values)` as a
/// `Refinable` learner has, and perhaps `parameter_bounds()`. Both its functions add their
/// derivatives by that one vector of parameters.
template <class M>
concept RefinableSystem = DynamicalSystem<M> && offers::Parameters<M>;

/// A system that `cross_validate` can copy and `fit` to a vector of recordings.
template <class M>
concept TrainableSystem = DynamicalSystem<M> && std::copy_constructible<M> &&
    requires(M& model, const std::vector<Trajectory>& recordings) {
  model.fit(recordings);
};

// The other optional members of a system.
namespace offers {

/// `bool is_fitted() const`: false before a fit, and after one that left no usable model.
template <class M>
concept IsFitted = requires(const M& model) {
  { model.is_fitted() } -> std::same_as<bool>;
};

/// `Index default_given() const`, for a model that has no description before its first fit: how
/// many rows a free run is given, unless the caller says.
template <class M>
concept DefaultGiven = requires(const M& model) {
  { model.default_given() } -> std::same_as<Index>;
};

/// `std::string equation(const EquationOptions&) const`, for reports.
template <class M>
concept Equation = requires(const M& model, const EquationOptions& options) {
  { model.equation(options) } -> std::convertible_to<std::string>;
};

/// `std::vector<std::string> warnings() const`, for reports.
template <class M>
concept Warnings = requires(const M& model) {
  { model.warnings() } -> std::convertible_to<std::vector<std::string>>;
};

}  // namespace offers
}  // namespace modcomb
