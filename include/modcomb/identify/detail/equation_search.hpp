#pragma once

// The stages of a fit of equations: the search, the exact optimum, and what the data tell.

#include <chrono>
#include <modcomb/identify/detail/equation_results.hpp>
#include <modcomb/identify/options.hpp>
#include <modcomb/training/estimation/optima.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb::detail::estimation {

/// On two cores, the most work takes about 2 s, 20 s or 4 minutes.
inline SearchLimits limits_of(const IdentifyOptions& options) {
  if (options.effort == Effort::normal) {
    return {12, 2e8, 3.5e10, options.seed};
  }
  return options.effort == Effort::quick ? SearchLimits{4, 2e6, 3.5e9, options.seed}
                                         : SearchLimits{60, 2e9, 2.5e11, options.seed};
}

class EquationSearch {
 public:
  /// The references must outlive it.
  EquationSearch(const EquationModel& model, const MeasuredData& data,
                 const IdentifyOptions& options, Ranks ranks)
      : model_(model),
        data_(&data),
        options_(&options),
        ranks_(std::move(ranks)),
        problem_(model.equations(), data.recordings, data.labels, learn_clock()),
        stop_([this] { return asks_to_stop(); }) {}

  Identification run() {
    Optima optima = search();
    while (!stop_.is_set() && pool_noise(optima)) {
      optima = search();
    }
    // A profile may come upon a better optimum, and all are then found again from there.
    for (int attempt = 1;; ++attempt) {
      Likelihood likelihood(problem_, optima.best.cuts, optima.accuracy);
      Uncertainty uncertainty(likelihood, optima.best);
      uncertainty.profile(optima.others, {.iterations = 30, .should_stop = std::ref(stop_)},
                          std::min(limits_of(*options_).most_work / 3, 2e10));
      const double gain = optima.best.cost - uncertainty.best.cost;
      if (gain < cost_resolution(problem_) || attempt == 4) {
        return result(likelihood, uncertainty, optima);
      }
      is_found_by_profile_ = is_found_by_profile_ || gain > 1;
      optima.adopt(uncertainty.best);
    }
  }

 private:
  /// Gives the model the usual step and the format of the data, and returns that step.
  double learn_clock() {
    symbolic::Calibration& calibration = model_.calibration();
    double step = data_->format.time_step;
    for (Index r = 0; const Trajectory& recording : data_->recordings) {
      const std::string name = text("recordings[", r++, "]");
      if (recording.times.size() == 0 && step == 0 && calibration.time_step == 0) {
        refuse(name, " has no times; expected those, or a step from EquationModel::set_time_step");
      }
      step = usual_time_step(name, recording, step);
    }
    calibration.time_step = calibration.time_step > 0 && data_->recordings[0].times.size() == 0
                                ? calibration.time_step
                                : step;
    calibration.log = data_->format;
    calibration.log.time_unit =
        options_->time_unit > 0 ? options_->time_unit : data_->format.time_unit;
    return calibration.time_step;
  }

  bool asks_to_stop() {
    const auto now = std::chrono::steady_clock::now();
    if (!options_->observer || now < next_call_) {
      return false;
    }
    next_call_ = now + std::chrono::milliseconds(200);
    const Verdict verdict =
        options_->observer({.done = 0.9 * std::min(search_->done.load(), 1.0),
                            .stage = is_searching_ ? "global search" : "error bars",
                            .best_error = NAN,
                            .best_cost = search_->least_cost});
    // After the search, ranks no longer hear from each other, and must not part ways.
    return verdict == Verdict::stop && (is_searching_ || ranks_.count == 1);
  }

  Optima search() {
    const ParameterBounds bounds = model_.parameter_bounds();
    const Eigen::VectorXd first = model_.parameters().cwiseMax(bounds.lower).cwiseMin(bounds.upper);
    is_searching_ = true;
    search_.emplace(problem_, limits_of(*options_), ranks_).run(first, stop_);
    is_searching_ = false;
    if (search_->contenders.empty()) {
      Likelihood likelihood(problem_, {}, {});
      likelihood.evaluate(unknowns_from(problem_, first));
      refuse(search_->costs.size() > 1 ? text("none of ", search_->costs.size(), " starts gave")
                                       : "there is no",
             search_->costs.size() > 1 ? " a" : "",
             " run to the end of the data. With the first values of the parameters:\n",
             likelihood.failure());
    }
    return {problem_, *search_, stop_};
  }

  /// A few measurements with a noise level of their own can be met exactly, which makes the
  /// likelihood infinite and ignores all the rest. Such an output takes the relative noise of the
  /// group with the most measurements. Returns whether there was one.
  bool pool_noise(const Optima& optima) {
    Likelihood likelihood(problem_, optima.best.cuts, optima.accuracy);
    likelihood.evaluate(optima.best.unknowns);
    Columns groups = consecutive(0, std::ssize(problem_.groups));
    std::erase_if(groups, [&](Index g) { return problem_.groups[g].count == 0; });
    const auto is_exact = [&](Index g) {
      return likelihood.relative_noise(g) < 1e-5 &&
             problem_.groups[g].count <= static_cast<double>(problem_.unknown_count());
    };
    const auto exact = std::ranges::find_if(groups, is_exact);
    if (groups.size() < 2 || exact == groups.end()) {
      return false;
    }
    const Index from = *exact;
    groups.erase(exact);
    const Index to =
        std::ranges::max(groups, {}, [&](Index g) { return problem_.groups[g].count; });
    const std::vector<symbolic::Output>& outputs = problem_.equations->outputs;
    remarks_.push_back(text("\"", printable(outputs[from].column.name),
                            "\" has too few measurements to show its noise, "
                            "which is taken to be that of \"",
                            printable(outputs[to].column.name), "\" in proportion to their sizes"));
    problem_.merge_groups(from, to);
    return true;
  }

  Identification result(Likelihood& likelihood, const Uncertainty& uncertainty,
                        const Optima& optima) {
    EquationResults results(model_, data_->recordings, likelihood, uncertainty, optima.best);
    EquationFit& fit = results.fit;
    fit.start_costs = Eigen::VectorXd::Map(search_->costs.data(), std::ssize(search_->costs));
    std::sort(fit.start_costs.begin(), fit.start_costs.end());
    fit.times_found = is_found_by_profile_ ? 1 : std::max<Index>(search_->hits(), 1);

    Names warnings =
        chained(chained(explain(uncertainty), optima.describe_rivals(uncertainty)), remarks_);
    if (fit.times_found == 1 && problem_.unknown_count() > 0) {
      warnings.emplace_back(
          "A better optimum may exist, as this one was found only once. More effort or narrower "
          "bounds would tell");
    }
    if (const Names outputs = results.outputs_with_patterns(); !outputs.empty()) {
      warnings.push_back(text("The residuals of ", in_words(outputs),
                              " follow a pattern in time. Unless the noise does too, the equations "
                              "lack something, and the constants may be biased"));
    }
    if (uncertainty.inflation > 2) {
      warnings.push_back(text("Correlated residuals have widened the error bars, up to ",
                              number(std::sqrt(uncertainty.inflation), 2), " times"));
    }
    if (fit.is_in_segments) {
      warnings.emplace_back(
          "The system is unstable, so its fitted runs are joined from segments. A free run will "
          "soon part from the data");
    }
    results.model.calibration().warnings = warnings;
    Identification found{.findings = at_source_rows(results.findings(), *data_),
                         .was_stopped = stop_.is_set(),
                         .data = *data_};
    for (const Finding& finding : found.findings) {
      results.model.calibration().warnings.push_back("Poor fit: " + finding.message);
    }
    found.data.labels = problem_.labels;
    found.model = results.model;
    found.parameters.assign(uncertainty.parameters.begin(), uncertainty.parameters.end());
    found.fit = std::move(fit);
    return found;
  }

  EquationModel model_;
  const MeasuredData* data_;
  const IdentifyOptions* options_;
  Ranks ranks_;
  Problem problem_;
  StopSignal stop_;
  std::optional<GlobalSearch> search_;
  bool is_searching_ = false;
  bool is_found_by_profile_ = false;
  std::chrono::steady_clock::time_point next_call_;
  Names remarks_;
};

}  // namespace modcomb::detail::estimation
