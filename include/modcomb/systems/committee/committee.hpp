#pragma once

// One or more systems that predict together, with a band. It is the model that `identify` finds.

#include <algorithm>
#include <cmath>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/data/measured_data.hpp>
#include <modcomb/data/stretches.hpp>
#include <modcomb/systems/any_model.hpp>
#include <modcomb/systems/committee/band.hpp>
#include <modcomb/systems/committee/ensemble.hpp>
#include <modcomb/systems/free_run.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

struct Member {
  [[nodiscard]] SystemDescription description() const { return describe(model); }

  template <class Archive>
  void archive(Archive& file) {
    file("label", label);
    file("model", model);
    if constexpr (!Archive::is_loading) {  // version 1 of the format has this entry
      bool is_lagged = file.member("model").member("kind").read().text == "DynamicalModel";
      file("is_lagged", is_lagged);
    }
  }

  AnyModel model = {};
  std::string label = {};  ///< its structure, for people
};

struct CommitteeParts {
  std::vector<Member> members = {};  ///< the best first; they see the delayed inputs
  Columns dead_times = {};
  Index given = 1;
  Band band = {};
  std::vector<Interval> ranges = {};  ///< in training, of the outputs and then of the inputs
  Eigen::VectorXd deviations = {};    ///< of the outputs in training
  std::vector<std::string> warnings = {};
  LogFormat log = {};
  TrainingStatistics training = {};  ///< of the best member
};

}  // namespace detail

/// A system in time whose outputs are the mean of the middle third of its members' outputs. Its
/// free runs fill `Rollout::low` and `high`. Filters and controllers use its best member alone. Any
/// use of one that was default-constructed throws `InvalidArgument`.
class Committee {
 public:
  Committee() = default;

  /// A committee of any fitted systems, the best first. They must have the same time step and dead
  /// times, and the same outputs and inputs by position. Their free runs on `recordings` set the
  /// band, so these should be ones that they were not trained on.
  Committee(const std::vector<AnyModel>& members, const std::vector<Trajectory>& recordings) {
    detail::check_at_least("the number of members", std::ssize(members), 1);
    detail::check_at_least("the number of recordings", std::ssize(recordings), 1);
    const SystemDescription best = detail::describe(members[0]);
    for (const AnyModel& model : members) {
      const SystemDescription system = detail::describe(model);
      const double step = system.layout.time_step;
      if (std::abs(step - best.layout.time_step) > 1e-9 * step) {
        detail::refuse("a member's time step is ", step, "; expected ", best.layout.time_step,
                       ", that of the first");
      }
      if (system.dead_times != best.dead_times &&
          detail::longest_of(system.dead_times) + detail::longest_of(best.dead_times) > 0) {
        detail::refuse("the members' dead times differ; expected the same for all");
      }
      parts_.members.push_back({model, system.label.empty() ? "a system in time" : system.label});
      parts_.given = std::max(parts_.given,
                              model.default_given() + (detail::steps_late(system.layout) ? 1 : 0));
    }
    parts_.dead_times = best.dead_times;
    parts_.log = best.log;
    parts_.log.time_unit = best.layout.time_unit;
    parts_.training = best.training;
    check_members();
    calibrate(recordings);
  }

  /// Internal.
  explicit Committee(detail::CommitteeParts parts) : parts_(std::move(parts)) {}

  /// The best first. Those from `identify` take inputs that are already delayed by `dead_times()`.
  [[nodiscard]] std::vector<AnyModel> members() const {
    std::vector<AnyModel> all;
    all.reserve(parts_.members.size());
    for (const detail::Member& member : parts_.members) {
      all.push_back(member.model);
    }
    return all;
  }

  /// The structure of each member, in words.
  [[nodiscard]] Names labels() const {
    Names all;
    for (const detail::Member& member : parts_.members) {
      all.push_back(member.label);
    }
    return all;
  }

  /// One sentence on what it is.
  [[nodiscard]] std::string summary() const {
    detail::check_fitted(is_fitted(), "summary");
    const std::string& best = parts_.members[0].label;
    return parts_.members.size() == 1
               ? detail::text("The model is ", best, ".")
               : detail::text("The model is a committee of ", parts_.members.size(),
                              ". Its best member is ", best, ".");
  }

  /// By how many rows each input acts late.
  [[nodiscard]] const Columns& dead_times() const { return parts_.dead_times; }

  /// The ranges of the training data: first the outputs, then the inputs.
  [[nodiscard]] const std::vector<Interval>& ranges() const { return parts_.ranges; }

  /// The standard deviation of each output in the training data.
  [[nodiscard]] const Eigen::VectorXd& deviations() const { return parts_.deviations; }

  /// How the training data were logged.
  [[nodiscard]] LogFormat log_format() const {
    LogFormat format = parts_.log;
    format.time_step = recorded_layout().time_step;
    return format;
  }

  /// Internal.
  [[nodiscard]] Committee logged_as(const LogFormat& format) const {
    Committee copy = *this;
    copy.parts_.log = format;
    return copy;
  }

  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    return modcomb::free_run(*this, recording, given);
  }

  /// The columns in which a recording goes beyond the training data by over a tenth of their range.
  [[nodiscard]] std::vector<Finding> extrapolation(const Trajectory& recording) const {
    const Layout recorded = recorded_layout();
    detail::check_recording("recording", detail::with_last_input(recording), recorded);
    std::vector<Finding> findings;
    const Index outputs = std::ssize(recorded.states);
    for (Index i = 0; i < std::ssize(parts_.ranges); ++i) {
      const bool is_output = i < outputs;
      detail::find_extrapolation(
          is_output ? recorded.states[i] : recorded.inputs[i - outputs],
          is_output ? recording.states.col(i) : recording.inputs.col(i - outputs), parts_.ranges[i],
          findings);
    }
    return findings;
  }

  // As a system in time; see system.hpp.

  [[nodiscard]] bool is_fitted() const { return !parts_.members.empty(); }
  [[nodiscard]] Index default_given() const { return parts_.given; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return parts_.warnings; }

  [[nodiscard]] SystemDescription description() const {
    const Layout recorded = recorded_layout();
    const std::vector<SystemDescription> systems = member_systems();
    const detail::Ensemble ensemble(systems);
    return {.layout = {.states = detail::numbered("z", ensemble.states()),
                       .inputs = recorded.inputs,
                       .time_step = recorded.time_step,
                       .time_unit = parts_.log.time_unit},
            .dynamics = {ensemble.states(), detail::EnsembleFunction{ensemble, false}},
            .outputs = recorded.states,
            .output_function = {ensemble.outputs(), detail::EnsembleFunction{ensemble, true}},
            .simulate =
                [this, ensemble](const Eigen::MatrixXd& history, Index steps,
                                 const Eigen::MatrixXd& inputs) {
                  return run(ensemble, history, steps, inputs);
                },
            .dead_times = parts_.dead_times,
            .closest_run =
                [ensemble](const Trajectory& recording) { return ensemble.states_of(recording); },
            .repeats_last_input = true,
            .training = parts_.training,
            .periods = periods(systems[0]),
            .externals = systems[0].externals,
            // The consensus has kinks where members change places, and a measurement cannot tell
            // which member is wrong.
            .stand_in = [this] { return best_member(); },
            .label = parts_.members.size() > 1
                         ? detail::text("a committee of ", parts_.members.size())
                         : parts_.members[0].label,
            .log = parts_.log,
            .members = [this] { return member_systems(); }};
  }

  /// That of its member, if it has just one.
  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    return parts_.members.size() == 1 ? parts_.members[0].model.equation(options) : "";
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Committee");
    file("members", parts_.members);
    file("dead_times", parts_.dead_times);
    file("given", parts_.given);
    file("band", parts_.band);
    file("ranges", parts_.ranges);
    file("deviations", parts_.deviations, detail::Numbers::positive);
    file("warnings", parts_.warnings);
    parts_.log.archive(file);
    detail::archive_statistics(file, parts_.training);
    if (Archive::is_loading && is_fitted()) {
      check_sizes();
      // The search estimates a state from at most 200 rows, which follow the longest dead time.
      const Index late = detail::longest_of(parts_.dead_times);
      file.member("given").require(parts_.given > late && parts_.given <= late + 10'000,
                                   "1 to 10,000 rows more than the longest of the dead_times");
    }
  }

 private:
  [[nodiscard]] Layout recorded_layout() const {
    detail::check_fitted(is_fitted(), "a Committee's prediction");
    Layout own = detail::recording_layout(parts_.members[0].description());
    own.states.resize(detail::measured_states(own));
    return {.states = own.states,
            .inputs = own.inputs,
            .feedthrough = true,
            .time_step = own.time_step};
  }

  /// The members without their dead times, which the committee applies once for all of them.
  [[nodiscard]] std::vector<SystemDescription> member_systems() const {
    std::vector<SystemDescription> systems;
    systems.reserve(parts_.members.size());
    for (const detail::Member& member : parts_.members) {
      systems.emplace_back(member.description()).dead_times.clear();
    }
    return systems;
  }

  /// The period of each output that is an angle, as the log or else the `best` member has it.
  [[nodiscard]] Eigen::VectorXd periods(const SystemDescription& best) const {
    const Names outputs = detail::recording_layout(best).states;
    Eigen::VectorXd all = best.periods;
    if (all.size() == 0) {
      all.setZero(detail::output_count(best));
    }
    for (Index i = 0; i < all.size(); ++i) {
      for (const AngleColumn& angle : parts_.log.angles) {
        all(i) = angle.name == outputs[i] ? angle.period : all(i);
      }
    }
    return all;
  }

  [[nodiscard]] SystemDescription best_member() const {
    SystemDescription system = parts_.members[0].description();
    if (system.stand_in) {
      system = system.stand_in();
    }
    system.layout.time_unit = parts_.log.time_unit;
    system.dead_times = parts_.dead_times;
    system.training = parts_.training;
    system.periods = periods(system);
    system.label = parts_.members[0].label;
    return system;
  }

  void check_members() const {
    const Layout recorded = recorded_layout();
    for (const detail::Member& member : parts_.members) {
      const SystemDescription system = member.description();
      detail::check_length("a member's outputs", detail::output_count(system),
                           std::ssize(recorded.states));
      detail::check_length("a member's inputs", std::ssize(system.layout.inputs),
                           std::ssize(recorded.inputs));
      // Each level of committees copies the one below several times.
      if (system.members && std::ranges::any_of(system.members(), [](const auto& inner) {
            return inner.members != nullptr;
          })) {
        detail::refuse("a member is a committee of committees; expected at most two levels");
      }
    }
  }

  void check_sizes() const {
    check_members();
    const Layout recorded = recorded_layout();
    for (const auto& [lower, upper] : parts_.ranges) {
      detail::check_not_negative("the width of an entry of ranges", upper - lower);
    }
    detail::check_length("band.errors", parts_.band.errors.size(), std::ssize(recorded.states));
    detail::check_length("deviations", parts_.deviations.size(), std::ssize(recorded.states));
    detail::check_length("ranges", std::ssize(parts_.ranges),
                         std::ssize(recorded.states) + std::ssize(recorded.inputs));
    static_cast<void>(detail::describe(*this));
  }

  /// Sets the band, the ranges and the deviations from the recordings.
  void calibrate(std::vector<Trajectory> recordings) {
    const Index outputs = std::ssize(recorded_layout().states);
    // With this band, the half width of a run is the members' spread.
    parts_.band = {Eigen::VectorXd::Zero(outputs), Eigen::VectorXd::Ones(outputs)};
    std::vector<Trajectory> residuals;  // the errors as states, and the spreads as inputs
    Index steps = 1;
    for (Trajectory& recording : recordings) {
      recording = detail::with_last_input(std::move(recording));
      const Rollout run = free_run(recording);
      if (!run.completed()) {
        detail::refuse("a member diverges on recording ", residuals.size(),
                       "; expected members whose free runs stay finite");
      }
      residuals.push_back(
          {recording.states.bottomRows(run.states.rows()) - run.states, run.high - run.states});
      steps = std::max(steps, run.states.rows());
    }
    parts_.band = detail::calibrated_band(detail::stacked(residuals, &Trajectory::states),
                                          detail::stacked(residuals, &Trajectory::inputs), steps);
    parts_.deviations =
        detail::Standardiser(detail::stacked(recordings, &Trajectory::states)).deviations;
    for (const auto signals : {&Trajectory::states, &Trajectory::inputs}) {
      const Eigen::MatrixXd all = detail::stacked(recordings, signals);
      for (Index i = 0; i < all.cols(); ++i) {
        const Eigen::VectorXd values = detail::measured_values(all.col(i));
        detail::check_at_least("the number of measurements in a column", values.size(), 1);
        parts_.ranges.push_back({values.minCoeff(), values.maxCoeff()});
      }
    }
  }

  [[nodiscard]] Rollout run(detail::Ensemble ensemble, const Eigen::MatrixXd& history, Index steps,
                            const Eigen::MatrixXd& inputs) const {
    Rollout run{Eigen::MatrixXd(steps, ensemble.outputs()), RolloutStatus::completed, {}};
    run.low = run.high = run.states;
    Eigen::VectorXd z = history.row(history.rows() - 1);
    Eigen::VectorXd u(inputs.cols());
    for (Index row = -1; steps > 0 && row < steps; ++row) {
      for (Index i = 0; i < u.size(); ++i) {
        u(i) = inputs(history.rows() + row, i);
      }
      if (!ensemble.evaluate(z.data(), u.data()) && row >= 0) {
        return {run.states.topRows(row), RolloutStatus::diverged, row + 1, {},
                run.low.topRows(row),    run.high.topRows(row)};
      }
      std::copy(ensemble.next().begin(), ensemble.next().end(), z.data());
      for (Index i = 0; row >= 0 && i < ensemble.outputs(); ++i) {
        const double value = run.states(row, i) = ensemble.output(i);
        const double half = parts_.band.half_width(i, row + 1, ensemble.spread(i, value));
        run.low(row, i) = value - half;
        run.high(row, i) = value + half;
      }
    }
    return run;
  }

  detail::CommitteeParts parts_;
};

/// How a model's training data were logged, as far as it knows: any model has its time step.
template <DynamicalSystem Model>
[[nodiscard]] LogFormat log_format(const Model& model) {
  SystemDescription system = model.description();
  system.log.time_step = system.layout.time_step;
  system.log.time_unit = system.layout.time_unit;
  return std::move(system.log);
}

}  // namespace modcomb
