#pragma once

// From the ends of a search's starts to one exact optimum, and to those that are as good.

#include <algorithm>
#include <cmath>
#include <modcomb/training/estimation/explanations.hpp>
#include <modcomb/training/estimation/global_search.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::estimation {

/// Another optimum, of all parameters or of those of one recording.
struct Rival {
  Eigen::VectorXd values;  ///< of the problem's unknowns without cuts, or of that recording's own
  double excess = 0;       ///< of its cost over the best
  Index recording = -1;
};

class Optima {
 public:
  /// A cost that is higher by less than this, half the 95% point of chi-squared, is as good.
  static constexpr double margin = 1.92;
  static constexpr double twin = 0.01;  ///< and one that is higher by less than this is equal

  /// The search must have found something. The references must outlive it.
  Optima(const Problem& problem, const GlobalSearch& search, StopSignal& stop)
      : problem_(&problem), stop_(&stop) {
    std::vector<StartResult> contenders = search.contenders;
    std::ranges::stable_sort(contenders, {},
                             [](const StartResult& one) { return one.estimate.cost; });
    accuracy = {LocalSearch::fine, 20'000 + 200 * contenders[0].steps};
    adopt(contenders[0].estimate);
    compare_with(contenders);
    const auto is_constant = [&](Index i) { return !problem.equations->parameters[i].state; };
    if (problem.recording_count() > 1 && std::ranges::any_of(problem.own, is_constant) &&
        best.cuts.segment_rows == 0) {
      refit_recordings();
    }
  }

  /// Polishes an estimate, and takes it for the best. The error of the integration is kept far
  /// below the residuals.
  void adopt(const Estimate& estimate) {
    Likelihood likelihood(*problem_, estimate.cuts, accuracy);
    best = {estimate.unknowns, estimate.cuts, likelihood.evaluate(estimate.unknowns)};
    if (best.cost == infinity) {
      refuse("the best fit fails under an exact integration: ", likelihood.failure());
    }
    for (const double tolerance : {1e-6, 1e-9}) {
      Estimate polished = best;
      likelihood.accuracy = {tolerance, accuracy.spare_steps, likelihood.spans()};
      descend_joined(likelihood, limits(), polished);
      if (likelihood.evaluate(polished.unknowns) == infinity) {
        return;
      }
      best = std::move(polished);
      accuracy = likelihood.accuracy;
      if (likelihood.least_relative_noise() > 1e-4) {
        return;
      }
    }
  }

  /// A sentence on each of the first few rivals that the data cannot rule out.
  [[nodiscard]] Names describe_rivals(const Uncertainty& uncertainty) const {
    Names sentences;
    Index more = 0;
    for (const Rival& rival : rivals_) {
      const Names values = differences(uncertainty.parameters, rival);
      if (!values.empty() && rival.excess < margin && sentences.size() == 3) {
        ++more;
      } else if (!values.empty() && rival.excess < margin) {
        sentences.push_back(
            text("Another optimum fits ", rival.excess < twin ? "equally well" : "nearly as well",
                 rival.recording < 0 ? "" : " for " + problem_->name_of(rival.recording), ": ",
                 join(values, ", "),
                 sentences.empty() ? ". Bounds or a guess can choose between them" : ""));
      }
    }
    if (more > 0) {
      sentences.push_back(text("There are ", more, " more such optima"));
    }
    return sentences;
  }

  Estimate best;
  /// Those that are a little worse. An exact twin is left out, as it belongs to a symmetry of the
  /// equations, and tells nothing of the noise.
  std::vector<Estimate> others;
  symbolic::Accuracy accuracy;

 private:
  [[nodiscard]] DescentLimits limits() const {
    return {.tolerance = 1e-7, .iterations = stop_->is_set() ? 3 : 100};
  }

  [[nodiscard]] Eigen::VectorXd uncut(const Estimate& estimate) const {
    return estimate.unknowns(
        Segments(*problem_, estimate.cuts.segment_rows, 0, problem_->recording_count()).uncut());
  }

  /// "name = value" for the well determined parameters in which a rival lies over a standard error
  /// away. Where there are several recordings, a rival of all parameters counts only in the shared.
  [[nodiscard]] Names differences(const std::vector<ParameterFindings>& parameters,
                                  const Rival& rival) const {
    const Index shared = std::ssize(problem_->shared);
    const Index own = std::ssize(problem_->own);
    const Index first = rival.recording < 0 ? 0 : shared + rival.recording * own;
    const Index count =
        rival.recording >= 0 ? own : shared + (problem_->recording_count() == 1 ? own : 0);
    Names values;
    bool differs = false;
    for (Index i = 0; i < count; ++i) {
      const ParameterFindings& one = parameters[first + i];
      // The findings list the shared parameters first, and the unknowns last.
      const Index place =
          rival.recording >= 0 ? i : (rival.values.size() - shared + i) % rival.values.size();
      const double distance = std::abs(rival.values(place) - one.value);
      differs =
          differs || (distance > one.standard_error && distance > 1e-4 * std::abs(one.value) &&
                      one.standard_error < (one.parameter->is_positive() ? one.value : infinity));
      if (distance > 1e-3 * std::abs(one.value) && values.size() < 8) {
        values.push_back(text(one.name, " = ", number(rival.values(place), 4)));
      }
    }
    return differs ? values : Names{};
  }

  /// Of two equally good optima, that closer to the guesses wins, or else that whose first
  /// differing parameter is smaller. So the seed does not decide.
  static bool is_preferred(const Estimate& a, const Estimate& b, const Segments& segments) {
    if (std::abs(a.cost - b.cost) > 1e-3 || a.cuts.segment_rows + b.cuts.segment_rows > 0) {
      return a.cost < b.cost;
    }
    double closer = 0;
    double first = 0;
    for (Index i = 0; i < segments.size(); ++i) {
      const double x = a.unknowns(i);
      const double y = b.unknowns(i);
      if (std::abs(x - y) > 0.01 * (std::abs(x) + std::abs(y))) {
        const std::optional<double>& guess = segments.parameters[i]->guess;
        closer += guess ? (std::abs(y - *guess) - std::abs(x - *guess)) / std::abs(x - y) : 0;
        // Of two values that differ only in their sign, the positive one wins.
        const double preference = x * y < 0 ? x : std::abs(y) - std::abs(x);
        first = first != 0 ? first : preference;
      }
    }
    return closer != 0 ? closer > 0 : first > 0;
  }

  /// Makes the preferred one of some optima the first.
  static void put_preferred_first(std::vector<Estimate>& optima, const Segments& segments) {
    for (Estimate& other : optima) {
      if (is_preferred(other, optima[0], segments)) {
        std::swap(other, optima[0]);
      }
    }
  }

  /// Polishes up to eight contenders that lie apart from the best and from each other.
  void compare_with(const std::vector<StartResult>& contenders) {
    Likelihood likelihood(*problem_, best.cuts, accuracy);
    std::vector<std::vector<ParameterFindings>> known{Uncertainty(likelihood, best).parameters};
    const auto is_new = [&](const Estimate& estimate) {
      const Rival rival{uncut(estimate)};
      return std::ranges::none_of(known,
                                  [&](const auto& one) { return differences(one, rival).empty(); });
    };
    std::vector<Estimate> optima{best};
    for (int tries = 0; const StartResult& contender : contenders) {
      if (is_new(contender.estimate) && !(*stop_)() && ++tries <= 8) {
        Estimate other = contender.estimate;
        Likelihood own(*problem_, other.cuts, accuracy);
        descend_joined(own, limits(), other);
        if (other.cost < infinity && (other.cost < best.cost - twin || is_new(other))) {
          known.push_back(Uncertainty(own, other).parameters);
          optima.push_back(std::move(other));
        }
      }
    }
    put_preferred_first(optima, Segments(*problem_, 0, 0, problem_->recording_count()));
    best = optima[0];
    for (std::size_t i = 1; i < optima.size(); ++i) {
      rivals_.push_back({uncut(optima[i]), optima[i].cost - best.cost});
      if (rivals_.back().excess > twin &&
          optima[i].cuts.segment_rows + best.cuts.segment_rows == 0) {
        others.push_back(optima[i]);
      }
    }
  }

  /// Given the shared parameters, each recording gets a small search of its own.
  void refit_recordings() {
    Likelihood whole(*problem_, {}, {LocalSearch::fine, accuracy.spare_steps / 20, accuracy.spans});
    Estimate improved = best;
    const double cost = whole.evaluate(best.unknowns);
    run_tasks(cost < infinity ? problem_->recording_count() : 0, [&](Index r) {
      Likelihood one = whole.of_recording(r);
      std::vector<Estimate> optima{{best.unknowns(whole.unknowns_of(r)), {}, cost}};
      Random random(r);
      while (optima.size() < 16 && !(*stop_)()) {
        optima.push_back(refit_recording(
            one, optima[0], random,
            {.tolerance = 1e-5, .first_damping = 0.1, .cost_to_beat = cost + margin}));
      }
      put_preferred_first(optima, one.segments());
      return InTurn([this, r, optima, &improved] { keep_recording(r, optima, improved); });
    });
    adopt(improved);
  }

  /// Keeps the first of a recording's optima, and as its rival the best that lies elsewhere.
  void keep_recording(Index r, std::vector<Estimate> optima, Estimate& all) {
    const Index own = std::ssize(problem_->own);
    const Estimate first = optima[0];
    all.unknowns.segment(r * own, own) = first.unknowns.head(own);
    std::erase_if(optima, [&](const Estimate& one) {
      return ((one.unknowns - first.unknowns).array().abs() <= 0.05 * first.unknowns.array().abs())
          .all();
    });
    if (!optima.empty()) {
      const Estimate& second = *std::ranges::min_element(optima, {}, &Estimate::cost);
      rivals_.push_back({second.unknowns.head(own), second.cost - first.cost, r});
    }
  }

  const Problem* problem_;
  StopSignal* stop_;
  std::vector<Rival> rivals_;
};

}  // namespace modcomb::detail::estimation
