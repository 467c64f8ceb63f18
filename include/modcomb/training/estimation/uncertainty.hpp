#pragma once

// Standard errors, intervals and verdicts for the parameters at an optimum.
//
// With n measurements, p parameters and a noise level that is estimated, variances are multiplied
// by n / (n - p). An interval ends where the profile has risen by n/2 log(1 + t^2 / (n - p)), with
// Student's t. Both are exact for a linear model (Bates and Watts, 1988, chapters 1 and 6).

#include <algorithm>
#include <cmath>
#include <modcomb/numerics/parallel.hpp>
#include <modcomb/numerics/student_t.hpp>
#include <modcomb/training/estimation/covariance.hpp>
#include <modcomb/training/estimation/multiple_shooting.hpp>
#include <modcomb/training/estimation/profile.hpp>
#include <span>
#include <vector>

namespace modcomb::detail::estimation {

struct ParameterFindings : FittedParameter {
  [[nodiscard]] bool is_open_below() const { return low <= parameter->bounds.lower; }
  [[nodiscard]] bool is_open_above() const { return high >= parameter->bounds.upper; }

  const Parameter* parameter = nullptr;
  Index unknown = 0;
  Index owner = -1;  ///< the recording that has it for itself, if any
  /// Its variance over that in the problem which its profile solves, and which has white noise.
  double widening = 1;
  Eigen::VectorXd root = {};  ///< as in `Covariance`; empty if it is treated within its recording
};

class Uncertainty {
 public:
  /// Finds the standard errors. The likelihood must outlive it.
  Uncertainty(Likelihood& likelihood, const Estimate& optimum)
      : best(optimum),
        likelihood_(&likelihood),
        optimum_(optimum),
        freedom_(has_estimated_noise() ? problem().count - problem().unknown_count() : 10'000) {
    optimum_.cost = best.cost = likelihood.evaluate(optimum.unknowns);
    const Segments& segments = likelihood.segments();
    for (Index i = segments.first_shared(); i < segments.size(); ++i) {
      add_parameter(i, -1);
    }
    for (Index r = 0; r < problem().recording_count(); ++r) {
      for (Index i = segments.offsets[r + 1] - std::ssize(problem().own);
           i < segments.offsets[r + 1]; ++i) {
        add_parameter(i, r);
      }
    }
    find_errors();
  }

  /// Finds the intervals and verdicts. After a stop, the remaining intervals hold to first order.
  /// They take in those of the `other_optima` that lie within them.
  void profile(const std::vector<Estimate>& other_optima, const DescentLimits& limits,
               double most_work) {
    work_per_side_ = most_work / 2 / static_cast<double>(parameters.size());
    const double t = quantile(0.95);
    run_tasks(std::ssize(parameters), [&](Index i) {
      ParameterFindings& one = parameters[i];
      Estimate lowest = find_interval(one, t, other_optima, limits);
      one.verdict = verdict_on(one, t);
      return InTurn([this, lowest] { best = lowest.cost < best.cost ? lowest : best; });
    });
  }

  /// Whether there are more measurements than parameters, or the noise is known.
  [[nodiscard]] bool knows_noise() const { return freedom_ > 0; }

  /// The factor on a variance that rests on the estimated level of the noise.
  [[nodiscard]] double correction() const {
    return has_estimated_noise() ? static_cast<double>(problem().count) /
                                       static_cast<double>(std::max<Index>(freedom_, 0))
                                 : 1;
  }

  [[nodiscard]] double quantile(double coverage) const {
    return knows_noise() ? student_quantile(coverage, freedom_) : infinity;
  }

  std::vector<ParameterFindings> parameters;  ///< the shared ones, and then each recording's
  Estimate best;         ///< the optimum, unless a profile has come upon a better one
  double inflation = 1;  ///< the largest factor by which correlated residuals raise a variance

 private:
  /// With more recordings, the profile of one's own parameter refits only that recording, so the
  /// time stays in proportion to their number. Its limit is widened for the shared parameters.
  static constexpr Index most_joint_recordings = 8;

  [[nodiscard]] const Problem& problem() const { return likelihood_->problem(); }

  [[nodiscard]] bool has_estimated_noise() const {
    return std::ranges::any_of(problem().groups,
                               [](const NoiseGroup& one) { return one.count > 0; });
  }

  [[nodiscard]] bool is_joint(const ParameterFindings& one) const {
    return one.owner < 0 || problem().recording_count() <= most_joint_recordings;
  }

  void add_parameter(Index unknown, Index owner) {
    const Parameter* const parameter = likelihood_->segments().parameters[unknown];
    parameters.push_back(
        {{parameter->name, owner < 0 ? "" : problem().labels[owner], optimum_.unknowns(unknown)},
         parameter,
         unknown,
         owner});
  }

  /// A parameter at a bound is held there for the errors of the others, as its own cannot go both
  /// ways. Whether they have an effect of their own is judged with all of them free.
  void find_errors() {
    const Covariance all_free(*likelihood_);
    const Eigen::VectorXd holds = holds_at_bounds(likelihood_->segments(), optimum_.unknowns);
    const Covariance covariance = holds.isZero(0) ? all_free : Covariance(*likelihood_, holds);
    std::vector<Eigen::VectorXd> columns;
    auto next = parameters.begin();
    for (; next != parameters.end() && is_joint(*next); ++next) {
      next->root = all_free.root(next->unknown);
      columns.push_back((holds(next->unknown) > 0 ? all_free : covariance).column(next->unknown));
    }
    for (Index i = 0; const double factor : variance_inflations(*likelihood_, columns)) {
      ParameterFindings& one = parameters[i];
      const bool has_effect = all_free.has_own_effect(one.unknown, one.root.squaredNorm());
      set_error(one, has_effect ? columns[i](one.unknown) : infinity, factor);
      ++i;
    }
    const Eigen::MatrixXd shared_roots = covariance.last_roots(std::ssize(problem().shared));
    for (const Index own = std::ssize(problem().own); next != parameters.end(); next += own) {
      find_errors_within_recording({&*next, static_cast<std::size_t>(own)}, shared_roots);
    }
  }

  static Eigen::VectorXd holds_at_bounds(const Segments& segments,
                                         const Eigen::VectorXd& unknowns) {
    return Eigen::VectorXd::NullaryExpr(unknowns.size(), [&](Index i) {
      const Parameter* const one = segments.parameters[i];
      return one != nullptr &&
                     (unknowns(i) == one->bounds.lower || unknowns(i) == one->bounds.upper)
                 ? infinity
                 : 0;
    });
  }

  /// To its variance with the shared parameters held, a recording's own adds what theirs moves it.
  void find_errors_within_recording(std::span<ParameterFindings> own,
                                    const Eigen::MatrixXd& shared_roots) {
    Likelihood likelihood = likelihood_->of_recording(own[0].owner);
    likelihood.evaluate(optimum_.unknowns(likelihood_->unknowns_of(own[0].owner)));
    Eigen::VectorXd holds = Eigen::VectorXd::Zero(likelihood.segments().size());
    holds.tail(shared_roots.rows()).setConstant(infinity);
    const Covariance within(likelihood, holds);
    std::vector<Eigen::VectorXd> columns;
    for (const ParameterFindings& one : own) {
      columns.push_back(within.column(place_in_recording(one)));
    }
    for (Index i = 0; const double factor : variance_inflations(likelihood, columns)) {
      ParameterFindings& one = own[i];
      const double held = columns[i](place_in_recording(one));
      const Eigen::VectorXd pull =
          within.information().times(columns[i++]).tail(shared_roots.rows());
      one.widening = 1 + shared_roots.lazyProduct(pull).squaredNorm() / held;
      const double variance = one.widening * held;
      set_error(one, within.has_own_effect(place_in_recording(one), variance) ? variance : infinity,
                factor);
    }
  }

  /// `factor` is that of correlated residuals.
  void set_error(ParameterFindings& one, double variance, double factor) {
    one.standard_error = infinity;
    if (knows_noise() && variance < infinity) {
      one.standard_error = std::sqrt(variance * factor * correction());
      one.widening *= factor;
      inflation = std::max(inflation, factor);
    }
  }

  [[nodiscard]] Index place_in_recording(const ParameterFindings& one) const {
    return one.unknown - likelihood_->segments().offsets[one.owner];
  }

  /// Returns the best estimate that it has met, if that is better than the optimum.
  Estimate find_interval(ParameterFindings& one, double t, const std::vector<Estimate>& others,
                         DescentLimits limits) const {
    const auto [lower, upper] = one.parameter->bounds;
    const auto count = static_cast<double>(problem().count);
    const double square = t * t * one.widening;
    const double half_width = t * one.standard_error;
    one.limit = has_estimated_noise()
                    ? count / 2 * std::log1p(square / static_cast<double>(freedom_))
                    : square / 2;
    one.low = std::max(lower, one.value - half_width);
    one.high = std::min(upper, one.value + half_width);
    if (!knows_noise() || one.widening > 1e8 || limits.should_stop()) {
      return {};
    }
    const Columns unknowns = is_joint(one) ? consecutive(0, optimum_.unknowns.size())
                                           : likelihood_->unknowns_of(one.owner);
    Likelihood likelihood = is_joint(one)
                                ? Likelihood(problem(), optimum_.cuts, likelihood_->accuracy)
                                : likelihood_->of_recording(one.owner);
    const Estimate start{optimum_.unknowns(unknowns), optimum_.cuts, optimum_.cost};
    limits.tolerance = 1e-3 * one.limit;
    const ProfileRequest request{is_joint(one) ? one.unknown : place_in_recording(one),
                                 one.limit,
                                 half_width,
                                 !is_joint(one),
                                 limits,
                                 work_per_side_};
    ProfileWalk walk(likelihood, start, request);
    const std::vector<Estimate> reachable = is_joint(one) ? others : std::vector<Estimate>{};
    const Interval found{walk.end_of_interval(-1, reachable), walk.end_of_interval(1, reachable)};
    if (limits.should_stop()) {
      return {};
    }
    one.low = found.lower;
    one.high = found.upper;
    // Where two time constants coincide, say, the first order is singular though the data bound
    // both.
    if (!one.is_open_below() && !one.is_open_above() && !walk.is_closed_by_bounds &&
        half_width > 10 * (one.high - one.low)) {
      one.standard_error = (one.high - one.low) / (2 * t);
    }
    one.profile = walk.points;
    one.profile.push_back({one.value, 0});
    std::ranges::sort(one.profile, {}, &ProfilePoint::value);
    if (walk.best.cost == start.cost || !are_joined(likelihood, walk.best.unknowns)) {
      return {};
    }
    Estimate better = optimum_;
    better.unknowns(unknowns) = walk.best.unknowns;
    better.cost = walk.best.cost;
    return better;
  }

  static ParameterVerdict verdict_on(const ParameterFindings& one, double t) {
    const auto [lower, upper] = one.parameter->bounds;
    const bool is_positive = one.parameter->is_positive();
    if (one.standard_error == infinity || (one.is_open_below() && one.is_open_above())) {
      return ParameterVerdict::undetermined;
    }
    if (one.value == lower || one.value == upper) {
      return ParameterVerdict::at_bound;
    }
    // Lengths on the parameter's own scale, in the units of its value.
    const auto length = [&](double from, double to) {
      return is_positive ? one.value * std::log(to / from) : to - from;
    };
    const double half_width = t * one.standard_error;
    // A narrow interval may reach a bound just because that lies close.
    const bool is_cut_short =
        half_width < length(lower, upper) / 10 && length(one.low, one.high) < 2.5 * half_width;
    const bool is_open = (one.is_open_below() || one.is_open_above()) && !is_cut_short;
    // The bounds of the others may be all that close a flat profile.
    const bool is_flat = half_width > 1000 * length(one.low, one.high);
    const bool spans_decades = one.low > 0 && one.high > 100 * one.low;
    return is_open || is_flat || spans_decades ? ParameterVerdict::undetermined
                                               : ParameterVerdict::determined;
  }

  Likelihood* likelihood_;
  Estimate optimum_;
  Index freedom_;
  double work_per_side_ = 0;
};

}  // namespace modcomb::detail::estimation
