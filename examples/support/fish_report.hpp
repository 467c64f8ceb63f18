#pragma once

// The fish's published cases, scores, tables and plots.

#include <algorithm>
#include <array>
#include <modcomb/control.hpp>
#include <modcomb/io/csv.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "../systems/fish_tracking.hpp"
#include "example.hpp"
#include "plots.hpp"

namespace example {

namespace fish = systems::fish;

inline modcomb::CsvTable read_published(const std::filesystem::path& file, Eigen::Index rows) {
  modcomb::CsvTable table = modcomb::read_csv(file);
  if (table.rows() != rows) {
    throw std::runtime_error(file.string() + " has " + std::to_string(table.rows()) +
                             " rows; expected " + std::to_string(rows));
  }
  return table;
}

inline std::vector<fish::Case> published_cases(const Context& context) {
  constexpr Eigen::Index count = 9;
  constexpr Eigen::Index steps = 180;
  const Eigen::MatrixXd starts = read_published(context.data("fish/initial_states.csv"), count)
                                     .columns({"x", "y", "heading", "v_x", "v_y", "omega"});
  const Eigen::VectorXd frequencies =
      read_published(context.data("fish/random_frequency.csv"), count * steps).column("omega_a");
  std::vector<fish::Case> cases;
  cases.reserve(starts.rows());
  for (Eigen::Index i = 0; i < starts.rows(); ++i) {
    cases.emplace_back(starts.row(i), frequencies.segment(i * steps, steps));
  }
  return cases;
}

/// The runs of one controller, under each frequency setting.
struct Tracking {
  void add(const fish::Case& one, std::size_t setting, const modcomb::ClosedLoop& run) {
    const auto tracked = [&](const Eigen::MatrixXd& velocities) {
      return Eigen::MatrixXd(velocities(Eigen::seqN(0, run.states.rows()), {0, 2}));
    };
    const auto i = static_cast<Eigen::Index>(setting);
    const double weight = 1.0 / ++runs[setting];
    errors(i) +=
        weight * (modcomb::tracking_error(tracked(run.states), tracked(one.reference)) - errors(i));
    microseconds(i) += weight * (1e6 * run.seconds.mean() - microseconds(i));
    unsolved += std::ssize(run.statuses) - std::count(run.statuses.begin(), run.statuses.end(),
                                                      modcomb::ControlStatus::optimal);
    if (runs[setting] == 1) {
      Eigen::MatrixXd tail(run.inputs.rows(), 3);
      tail << run.inputs, one.frequencies[setting].head(tail.rows());
      first_paths[setting] = fish::path(one.start, tail);
    }
  }

  std::array<int, 3> runs{};
  Eigen::Vector3d errors = Eigen::Vector3d::Zero();  ///< this and the next are means over the cases
  Eigen::Vector3d microseconds = Eigen::Vector3d::Zero();
  Eigen::Index unsolved = 0;
  std::array<Eigen::MatrixXd, 3> first_paths;
};

class FishReport {
 public:
  FishReport(Context& context, const fish::Case& first)
      : context_(&context),
        reference_(fish::path(first.start, fish::reference_tail.transpose().replicate(175, 1))) {
    const Eigen::VectorXd start{{0, 0, 0.3, 0.02, 0.001, 0.1}};
    const Eigen::Vector4d published{0.388974925, 0.016369066, -0.000068681, 0.078772224};
    const Eigen::Vector4d found =
        fish::path(start, fish::reference_tail.transpose()).row(1).tail(4);
    context.record("simulator_error", (found - published).cwiseAbs().maxCoeff());
  }

  /// `results` are those of the four structures, in their order.
  void add_structures(const std::string& dictionary, const std::vector<Tracking>& results) {
    const Row names{"linear", "hybrid_1", "hybrid_2", "nonlinear"};
    const Row groups(fish::settings.begin(), fish::settings.end());
    modcomb::BarChart errors{"Mean tracking error", "", groups, names, Eigen::MatrixXd(4, 3)};
    modcomb::BarChart times{"Time of a control step", "log10 of the microseconds", groups, names,
                            errors.values};
    for (Eigen::Index i = 0; i < 4; ++i) {
      add_row(dictionary + "_" + names[i], results[i]);
      errors.values.row(i) = results[i].errors;
      times.values.row(i) = results[i].microseconds.array().log10();
    }
    context_->page.heading("The " + dictionary + " dictionary");
    context_->page.figure(errors);
    context_->page.figure(times);
    for (const std::size_t setting : {0, 2}) {
      modcomb::Chart paths{"The first case's path, " + fish::settings[setting] + " frequency",
                           "x, m", "y, m"};
      for (std::size_t i = 0; i < 4; ++i) {
        const Eigen::MatrixXd& path = results[i].first_paths[setting];
        paths.series.push_back({names[i], path.col(0), path.col(1)});
      }
      paths.series.push_back({"reference", reference_.col(0), reference_.col(1), {}, true});
      context_->page.figure(paths);
    }
  }

  /// Adds a row of the median errors over the training seeds. Returns them with the first's paths.
  Tracking add_median(const std::string& name, const std::vector<Tracking>& seeds) {
    Tracking median = seeds.front();
    for (Eigen::Index setting = 0; setting < 3; ++setting) {
      std::vector<double> errors(seeds.size());
      std::transform(seeds.begin(), seeds.end(), errors.begin(),
                     [&](const Tracking& seed) { return seed.errors(setting); });
      std::sort(errors.begin(), errors.end());
      median.errors(setting) = errors[errors.size() / 2];
      context_->record(name + "_worst_seed_" + fish::settings[setting], errors.back());
    }
    add_row(name, median);
    return median;
  }

  /// Prints the table, and draws the best model's run.
  void finish(const Tracking& best) {
    context_->table("Mean tracking error", rows_);
    const Eigen::MatrixXd& path = best.first_paths[2];
    const Eigen::VectorXd time = counting(path.rows(), 0);
    const auto draw = [&](const std::string& name, const std::string& unit, Eigen::Index column) {
      context_->page.figure(
          modcomb::Chart{"The best model's " + name + ", random frequency",
                         "s",
                         unit,
                         {{"controlled", time, path.col(column)},
                          {"reference", time, reference_.col(column), {}, true}}});
    };
    draw("speed", "m/s", 3);
    draw("turn rate", "rad/s", 5);
  }

 private:
  void add_row(const std::string& name, const Tracking& result) {
    Row& row = rows_.emplace_back(Row{name});
    for (Eigen::Index setting = 0; setting < 3; ++setting) {
      row.push_back(
          format(context_->record(name + "_" + fish::settings[setting], result.errors(setting))));
    }
    row.push_back(format(std::round(result.microseconds.mean()), 6));
    row.push_back(std::to_string(result.unsolved));
  }

  Context* context_;
  Eigen::MatrixXd reference_;
  std::vector<Row> rows_{
      {"Model", "Constant", "Sine", "Random", "Microseconds a step", "Steps at the cap"}};
};

}  // namespace example
