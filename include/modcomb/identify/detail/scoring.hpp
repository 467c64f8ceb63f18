#pragma once

// How a model does on the held-out runs of a fold.

#include <algorithm>
#include <cmath>
#include <modcomb/identify/detail/experiment.hpp>
#include <modcomb/identify/member_models.hpp>
#include <modcomb/systems/committee/consensus.hpp>
#include <modcomb/systems/first_order_form.hpp>
#include <vector>

namespace modcomb::detail {

/// For each window, the measurements less the prediction, in deviations of the outputs. It is NaN
/// where there is no measurement.
using WindowErrors = std::vector<Eigen::MatrixXd>;

/// The error that stands for a run that has diverged.
inline constexpr double diverged_error = 1e6;

/// It adds the time taken to `work`.
inline WindowErrors held_out_errors(const Member& member, const Experiment& experiment,
                                    const Fold& fold, double& work) {
  FirstOrderForm form(member.description());
  WindowErrors all;
  Buffer y(form.outputs());
  Buffer u(form.inputs());
  for (const auto& [recording, kind] : fold.windows) {
    const Index given = experiment.given;
    Eigen::VectorXd z = form.states_of(rows_of(recording, 0, given)).row(given - 1);
    Eigen::MatrixXd& errors = all.emplace_back(recording.states.rows() - given, form.outputs());
    for (Index k = given - 1; k < recording.states.rows(); ++k) {
      for (Index i = 0; i < form.inputs(); ++i) {
        u[i] = recording.inputs(k, i);
      }
      form.evaluate(z.data(), u.data(), z.data(), y.data());
      for (Index i = 0; k >= given && i < form.outputs(); ++i) {
        const double error =
            (recording.states(k, i) - y[i]) / experiment.signals.of_outputs.deviations(i);
        const bool is_missing = std::isnan(recording.states(k, i));
        errors(k - given, i) =
            is_missing || std::abs(error) < diverged_error ? error : diverged_error;
      }
    }
    const auto states = static_cast<double>(form.states());
    work += 1e-9 * static_cast<double>(errors.rows()) * (120 + 10 * states);
    work +=
        form.system().closest_run ? 1e-9 * static_cast<double>(given) * (5000 + 1500 * states) : 0;
  }
  return all;
}

/// How much white noise on the inputs would move the outputs: the norm of the first rows of the
/// impulse responses, with all columns in their deviations.
inline double noise_gain(const Member& member, const Experiment& experiment) {
  constexpr double pulse = 0.01;
  const Signals& signals = experiment.signals;
  const Trajectory given = rows_of(experiment.folds[0].windows[0].recording, 0, experiment.given);
  FirstOrderForm form(member.description());
  const Eigen::VectorXd start = form.states_of(given).row(experiment.given - 1);
  const auto response = [&](Index input, double size) {
    Eigen::MatrixXd outputs(form.outputs(), 64);
    Eigen::VectorXd z = start;
    for (Index k = 0; k < outputs.cols(); ++k) {
      Eigen::VectorXd u = given.inputs.row(experiment.given - 1);
      u(input) += k == 1 ? size * signals.of_inputs.deviations(input) : 0;
      form.evaluate(z.data(), u.data(), z.data(), column_data(outputs, k));
    }
    return outputs;
  };
  double squares = 0;
  for (Index input = 0; input < form.inputs(); ++input) {
    const Eigen::MatrixXd changes = response(input, pulse) - response(input, 0);
    for (Index i = 0; i < changes.size(); ++i) {
      squares += std::pow(changes(i) / signals.of_outputs.deviations(i % form.outputs()), 2);
    }
  }
  return std::sqrt(squares) / pulse;
}

/// The errors of the members' consensus, or else the members' spread about it.
inline WindowErrors consensus_errors(const std::vector<const WindowErrors*>& members,
                                     bool gives_spread = false) {
  WindowErrors all = *members[0];
  Buffer votes(members.size());
  for (std::size_t window = 0; window < all.size(); ++window) {
    for (Index i = 0; i < all[window].size(); ++i) {
      if (std::isnan(all[window](i))) {
        continue;
      }
      std::ranges::transform(members, votes.begin(),
                             [&](const auto* errors) { return (*errors)[window](i); });
      const double centre = consensus_of(votes.data(), std::ssize(votes));
      set_shifted(-centre, votes.data(), votes.data(), std::ssize(votes));
      all[window](i) = gives_spread ? spread_of(votes.data(), std::ssize(votes)) : centre;
    }
  }
  return all;
}

/// The RMS of the errors in the windows of one kind, or 0 if there is none. Each output counts
/// alike, however seldom it is measured.
inline double rms_error(const WindowErrors& errors, const Fold& fold,
                        Window::Kind kind = Window::long_run) {
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(errors[0].cols());
  Eigen::ArrayXd counts = squares;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    for (Index output = 0; fold.windows[i].kind == kind && output < squares.size(); ++output) {
      const Eigen::VectorXd measured = measured_values(errors[i].col(output));
      squares(output) += measured.squaredNorm();
      counts(output) += static_cast<double>(measured.size());
    }
  }
  return std::sqrt((squares / counts.max(1)).mean());
}

/// What is left of the held-out errors when each is predicted from the two before it.
inline double whitened_error(const WindowErrors& errors, const Fold& fold) {
  std::vector<Trajectory> runs;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (fold.windows[i].kind != Window::endurance) {
      runs.push_back({errors[i]});
    }
  }
  runs = complete_stretches(runs);
  double squares = 0;
  for (Index i = 0; i < errors[0].cols(); ++i) {
    squares += std::pow(unexplained(runs, {{false, i, 1}, {false, i, 2}}, {false, i, 0}, 2), 2);
  }
  return std::min(diverged_error, std::sqrt(squares / static_cast<double>(errors[0].cols())));
}

/// The logarithm of a geometric mean of errors, so that a difference is a ratio.
inline double score_of(const WindowErrors& errors, const Experiment& experiment, const Fold& fold) {
  const auto logarithm = [](double error) { return std::log(error + 1e-8); };
  // The endurance run is mostly over training rows, so it can only count against a model.
  const double long_error =
      std::max(rms_error(errors, fold), rms_error(errors, fold, Window::endurance) / 2);
  const double of_short = experiment.inputs() > 0 ? 0.3 : 0.7;
  return (1 - of_short) * logarithm(long_error) +
         of_short * logarithm(rms_error(errors, fold, Window::short_run));
}

/// A model that was trained without the fold's stretch.
struct Trial {
  Trial() = default;

  Trial(Member trained, const Experiment& experiment, std::size_t fold_number, double& work)
      : member(std::move(trained)),
        fold(fold_number),
        errors(held_out_errors(member, experiment, experiment.folds[fold], work)),
        score(score_of(errors, experiment, experiment.folds[fold])) {}

  Member member;
  std::size_t fold = 0;
  WindowErrors errors;
  double score = infinity;
};

/// A structure's trial on each fold.
using Trials = std::vector<Trial>;

inline double mean_score(const Trials& trials) {
  double sum = 0;
  for (const Trial& trial : trials) {
    sum += trial.score;
  }
  return sum / static_cast<double>(trials.size());
}

/// The standard error of the difference of two mean scores, from how it varies between the folds.
inline double standard_error(const Trials& first, const Trials& second) {
  const double mean = mean_score(first) - mean_score(second);
  const auto folds = static_cast<double>(first.size());
  double squares = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    squares += std::pow(first[i].score - second[i].score - mean, 2);
  }
  return std::sqrt(squares / folds / std::max(folds - 1, 1.0));
}

/// The mean logarithm of the whitened errors.
inline double whitened_score(const Trials& trials, const Experiment& experiment) {
  double sum = 0;
  for (const Trial& trial : trials) {
    sum += std::log(whitened_error(trial.errors, experiment.folds[trial.fold]) + 1e-12);
  }
  return sum / static_cast<double>(trials.size());
}

/// The NRMSE over all held-out stretches.
inline double held_out_error(const Trials& trials, const Experiment& experiment) {
  double squares = 0;
  for (const Trial& trial : trials) {
    squares += std::pow(rms_error(trial.errors, experiment.folds[trial.fold]), 2);
  }
  return std::sqrt(squares / static_cast<double>(trials.size()));
}

}  // namespace modcomb::detail
