#pragma once

// The model that `identify` finds: one or more members that predict together, with a band.

#include <cmath>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/data/measured_data.hpp>
#include <modcomb/identify/detail/member.hpp>
#include <modcomb/identify/panel.hpp>
#include <modcomb/systems/any_model.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

/// Half the width of the band is factor * sqrt(error^2 + spread^2), where `error` is that on
/// held-out data and `spread` the members' disagreement. The factor makes it hold 90% of those
/// data.
struct Band {
  [[nodiscard]] double half_width(Index output, Index step, double spread) const {
    const double later = std::max(1.0, static_cast<double>(step) / checked_steps);
    return factors(output) * std::hypot(errors(output) * std::pow(later, growth), spread);
  }

  template <class Archive>
  void archive(Archive& file) {
    file("errors", errors, Numbers::not_negative);
    file("factors", factors, Numbers::not_negative);
    file("checked_steps", checked_steps, Numbers::positive);
    file("growth", growth, Numbers::not_negative);
    file.member("growth").require(growth <= 1, "a power of at most 1");
    file.require(errors.size() == factors.size(), "a factor for each error");
  }

  Eigen::VectorXd errors = {};
  Eigen::VectorXd factors = {};
  /// Beyond so many steps, the error of an integrating plant grows with this power of time.
  double checked_steps = 1;
  double growth = 0;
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
/// free runs fill `Rollout::low` and `high`. Filters and controllers use its best member alone. It
/// comes from `identify` or from a file; any use of one that was default-constructed throws
/// `InvalidArgument`.
class Committee {
 public:
  Committee() = default;

  /// Internal.
  explicit Committee(detail::CommitteeParts parts) : parts_(std::move(parts)) {}

  /// The best first. They are trained on inputs that are already delayed by `dead_times()`.
  [[nodiscard]] std::vector<AnyModel> members() const {
    std::vector<AnyModel> all;
    for (const detail::Member& member : parts_.members) {
      std::visit([&](const auto& model) { all.emplace_back(model); }, member.model);
    }
    return all;
  }

  /// Internal: the best member. Unlike `members`, it does not compile their training.
  [[nodiscard]] const detail::Member& leader() const { return parts_.members.front(); }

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

  /// Of the training data: first the outputs, then the inputs.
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
    std::vector<SystemDescription> systems;
    systems.reserve(parts_.members.size());
    for (const detail::Member& member : parts_.members) {
      systems.push_back(member.description());
    }
    const detail::Panel panel(systems);
    return {
        .layout = {.states = detail::numbered("z", panel.states()),
                   .inputs = recorded.inputs,
                   .time_step = recorded.time_step,
                   .time_unit = parts_.log.time_unit},
        .dynamics = {panel.states(), detail::PanelPart{panel, false}},
        .outputs = recorded.states,
        .output_function = {panel.outputs(), detail::PanelPart{panel, true}},
        .simulate =
            [this, panel](const Eigen::MatrixXd& history, Index steps,
                          const Eigen::MatrixXd& inputs) {
              return run(panel, history, steps, inputs);
            },
        .dead_times = parts_.dead_times,
        .closest_run = [panel](const Trajectory& recording) { return panel.states_of(recording); },
        .repeats_last_input = true,
        .training = parts_.training,
        .periods = periods(recorded.states),
        // The consensus has kinks where members change places, and a measurement cannot tell which
        // member is wrong.
        .stand_in = [this] { return best_member(); },
        .label = parts_.members.size() > 1 ? detail::text("a committee of ", parts_.members.size())
                                           : parts_.members[0].label,
        .log = parts_.log};
  }

  /// That of its one member, if it is a regression on past values.
  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    const auto* lagged =
        parts_.members.size() == 1 ? std::get_if<LaggedModel>(&parts_.members[0].model) : nullptr;
    return lagged != nullptr ? lagged->equation(options) : "";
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
    const Layout own = detail::recording_layout(parts_.members[0].description());
    return {.states = own.states,
            .inputs = own.inputs,
            .feedthrough = true,
            .time_step = own.time_step};
  }

  [[nodiscard]] Eigen::VectorXd periods(const Names& outputs) const {
    Eigen::VectorXd all = detail::zero_vector(std::ssize(outputs));
    for (Index i = 0; i < all.size(); ++i) {
      for (const AngleColumn& angle : parts_.log.angles) {
        all(i) = angle.name == outputs[i] ? angle.period : all(i);
      }
    }
    return all;
  }

  [[nodiscard]] SystemDescription best_member() const {
    SystemDescription system = parts_.members[0].description();
    system.layout.time_unit = parts_.log.time_unit;
    system.dead_times = parts_.dead_times;
    system.training = parts_.training;
    system.periods = periods(recorded_layout().states);
    system.label = parts_.members[0].label;
    return system;
  }

  void check_sizes() const {
    const Layout recorded = recorded_layout();
    for (const detail::Member& member : parts_.members) {
      const SystemDescription system = member.description();
      detail::check_length("a member's outputs", detail::output_count(system),
                           std::ssize(recorded.states));
      detail::check_length("a member's inputs", std::ssize(system.layout.inputs),
                           std::ssize(recorded.inputs));
    }
    for (const auto& [lower, upper] : parts_.ranges) {
      detail::check_not_negative("the width of an entry of ranges", upper - lower);
    }
    detail::check_length("band.errors", parts_.band.errors.size(), std::ssize(recorded.states));
    detail::check_length("deviations", parts_.deviations.size(), std::ssize(recorded.states));
    detail::check_length("ranges", std::ssize(parts_.ranges),
                         std::ssize(recorded.states) + std::ssize(recorded.inputs));
    static_cast<void>(detail::describe(*this));
  }

  [[nodiscard]] Rollout run(detail::Panel panel, const Eigen::MatrixXd& history, Index steps,
                            const Eigen::MatrixXd& inputs) const {
    Rollout run{Eigen::MatrixXd(steps, panel.outputs()), RolloutStatus::completed, {}};
    run.low = run.high = run.states;
    Eigen::VectorXd z = detail::row_of(history, history.rows() - 1);
    Eigen::VectorXd u(inputs.cols());
    for (Index row = -1; steps > 0 && row < steps; ++row) {
      for (Index i = 0; i < u.size(); ++i) {
        u(i) = inputs(history.rows() + row, i);
      }
      if (!panel.evaluate(z.data(), u.data()) && row >= 0) {
        return {detail::rows_of(run.states, 0, row), RolloutStatus::diverged,          row + 1, {},
                detail::rows_of(run.low, 0, row),    detail::rows_of(run.high, 0, row)};
      }
      std::copy(panel.next().begin(), panel.next().end(), z.data());
      for (Index i = 0; row >= 0 && i < panel.outputs(); ++i) {
        const double value = run.states(row, i) = panel.output(i);
        const double half = parts_.band.half_width(i, row + 1, panel.spread(i, value));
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
