// From a recording to a running loop: identifies a heater, and then controls it against a limit on
// its temperature and through a draught, beside a PI loop that is tuned on the same model.

#include <array>
#include <modcomb/control/controller.hpp>
#include <modcomb/identify.hpp>

#include "support/example.hpp"
#include "systems/heater.hpp"

namespace {

using namespace modcomb;
using Eigen::VectorXd;
using systems::Heater;

constexpr Index steps = 750;
constexpr double limit = 75;
constexpr double max_change = 0.1;

/// The second set point lies beyond the limit.
double set_point(Index step) { return std::array{50, 85, 85, 60, 60}.at(step / 150); }
double draught(Index step) { return step < 300 ? 0 : 0.3; }

/// An hour of random levels of the drive, each held for 20 to 160 s.
Trajectory record() {
  Heater heater(1);
  std::mt19937_64 random(2);
  Trajectory recording{VectorXd(1800), VectorXd(1800),
                       VectorXd::LinSpaced(1800, 0, 1799 * Heater::time_step)};
  double drive = 0;
  for (Index k = 0, next_change = 20; k < 1800; ++k) {
    if (k == next_change) {
      drive = systems::uniform(random, 1, 0, 1)(0);
      next_change += static_cast<Index>(systems::uniform(random, 1, 10, 80)(0));
    }
    recording.states(k) = heater.measure();
    recording.inputs(k) = drive;
    heater.advance(drive);
  }
  return recording;
}

/// The drive, from the measurement and the set point.
using Law = std::function<double(double, double)>;

/// In velocity form, which cannot wind up. It gets the same limits as the predictive controller,
/// and never aims beyond the one on the temperature.
struct ProportionalIntegral {
  double operator()(double measured, double wanted) {
    const double error = std::min(wanted, limit) - measured;
    // Only the integral part sees the share of a new set point that `weight` leaves.
    const double proportional = weight * std::min(wanted, limit) - measured;
    const double change = gain * (proportional - std::exchange(last, proportional) +
                                  error * Heater::time_step / integral_time);
    drive = std::clamp(drive + std::clamp(change, -max_change, max_change), 0.0, 1.0);
    return drive;
  }
  double gain = 0;
  double integral_time = 1;
  double weight = 1;
  double last = (weight - 1) * Heater::room;
  double drive = 0;
};

struct Run {
  /// From the nearest temperature that is allowed.
  [[nodiscard]] VectorXd errors() const {
    return VectorXd::NullaryExpr(
        steps, [&](Index k) { return temperatures(k) - std::min(set_point(k), limit); });
  }
  [[nodiscard]] double excess() const { return std::max(temperatures.maxCoeff() - limit, 0.0); }

  VectorXd temperatures = VectorXd(steps);
  VectorXd drives = VectorXd(steps);
};

Run run_on_heater(const Law& law) {
  Heater heater(3);
  Run run;
  for (Index k = 0; k < steps; ++k) {
    run.temperatures(k) = heater.temperature();
    run.drives(k) = law(heater.measure(), set_point(k));
    heater.advance(run.drives(k), draught(k));
  }
  return run;
}

/// A filter that gets no measurement after the first runs its model freely.
Run run_on_model(KalmanFilter filter, const Law& law) {
  Run run;
  VectorXd drive{{0.0}};
  for (Index k = 0; k < steps; ++k) {
    run.temperatures(k) = filter.correct(VectorXd{{k == 0 ? Heater::room : NAN}}, drive)(0);
    run.drives(k) = drive(0) = law(run.temperatures(k), set_point(k));
    filter.predict(drive);
  }
  return run;
}

/// The settings with the least mean error on the model, where a degree of excess counts as one of
/// that error. They are tuned on the very set points of the test.
ProportionalIntegral tuned_on(const AnyModel& model) {
  const KalmanFilter filter{model};
  ProportionalIntegral best;
  double least = std::numeric_limits<double>::infinity();
  for (int trial = 0; trial < 16 * 12 * 3; ++trial) {
    const std::array<int, 3> place{trial % 16, trial / 16 % 12, trial / (16 * 12)};
    const ProportionalIntegral law{0.003 * std::pow(1.25, place[0]), 20 * std::pow(1.2, place[1]),
                                   0.5 * place[2]};
    const Run run = run_on_model(filter, law);
    if (const double cost = run.errors().cwiseAbs().mean() + run.excess(); cost < least) {
      least = cost;
      best = law;
    }
  }
  return best;
}

void plot(example::Context& context, const Run& predictive, const Run& pi) {
  const VectorXd time = VectorXd::LinSpaced(steps, 0, (steps - 1) * Heater::time_step);
  const Chart temperatures{
      .title = "Temperature of the block",
      .x_label = "seconds",
      .y_label = "degrees Celsius",
      .series = {{"predictive control", time, predictive.temperatures},
                 {"PI", time, pi.temperatures},
                 {"set point",
                  time,
                  VectorXd::NullaryExpr(steps, [](Index k) { return set_point(k); }),
                  {},
                  true},
                 {"limit", time, VectorXd::Constant(steps, limit), {}, true}},
      .shaded = {{300 * Heater::time_step, time(steps - 1)}},
      .shaded_label = "draught"};
  context.page.figure(temperatures);
  context.page.figure(
      Chart{"Drive",
            "seconds",
            "",
            {{"predictive control", time, predictive.drives}, {"PI", time, pi.drives}}});
  context.write("heater_loop.svg", to_svg(temperatures));
}

void heater_loop(example::Context& context) {
  const Trajectory recording = record();
  std::string lines = "seconds,drive,temperature\n";
  for (Index k = 0; k < recording.times.size(); ++k) {
    lines += example::format(recording.times(k), 6) + "," +
             example::format(recording.inputs(k), 6) + "," +
             example::format(recording.states(k), 6) + "\n";
  }
  context.write("heater.csv", lines);
  const Identification found =
      identify(recording, {.outputs = {"temperature"}, .inputs = {"drive"}});
  context.say(found.report());

  Controller controller{found.model,
                        {.horizon = 40,
                         .r_change = VectorXd{{10000.0}},
                         .lower = VectorXd{{0.0}},
                         .upper = VectorXd{{1.0}},
                         .state_upper = VectorXd{{limit}},
                         .max_change = VectorXd{{max_change}}}};
  controller.reset(VectorXd{{0.0}});
  context.say("The controller steers by: " + controller.filter().label());
  // Like the PI loop, it learns of a new set point only when that comes.
  const Run predictive = run_on_heater([&](double measured, double wanted) {
    return controller.step(VectorXd{{measured}}, VectorXd::Constant(40, wanted)).input(0);
  });
  const ProportionalIntegral law = tuned_on(found.model);
  const Run pi = run_on_heater(law);
  context.say("The PI loop has a gain of " + example::format(law.gain) + ", an integral time of " +
              example::format(law.integral_time) + " s and a set-point weight of " +
              example::format(law.weight));

  const double range =
      context.record("range", recording.states.maxCoeff() - recording.states.minCoeff());
  std::vector<example::Row> rows{
      {"Loop", "Mean error", "Excess over the limit", "Of the range", "Final offset", "Mean move"}};
  for (const auto& [name, run] : {std::pair{"predictive", &predictive}, {"pi", &pi}}) {
    const auto cell = [&, suffix = std::string("_") + name](const char* figure, double value) {
      return example::format(context.record(figure + suffix, value));
    };
    rows.push_back(
        {name, cell("mean_error", run->errors().cwiseAbs().mean()), cell("excess", run->excess()),
         cell("excess_share", run->excess() / range),
         cell("offset", run->errors().tail(100).mean()),
         cell("mean_move",
              (run->drives.tail(steps - 1) - run->drives.head(steps - 1)).cwiseAbs().mean())});
  }
  context.table("The true temperature, in degrees", rows);
  plot(context, predictive, pi);
}

}  // namespace

int main(int argc, char** argv) { return example::run(argc, argv, "A heater loop", heater_loop); }
