#pragma once

// The profile likelihood of a parameter: the least cost at each of its values, with all the others
// free (Venzon and Moolgavkar, 1988; Raue et al., Bioinformatics, 2009). The root of its rise is
// nearly linear in the parameter, which sets the steps and finds the crossing (Bates and Watts,
// 1988, section 6.1).

#include <algorithm>
#include <cmath>
#include <modcomb/training/estimation/descent.hpp>
#include <modcomb/training/estimation/fitted_parameter.hpp>
#include <vector>

namespace modcomb::detail::estimation {

struct ProfileRequest {
  Index unknown = 0;
  double limit = 0;       ///< the rise at which the interval ends
  double half_width = 0;  ///< of the interval, to first order
  bool holds_shared = false;
  DescentLimits descent = {};
  double most_work = 0;  ///< on each side, once that has twenty points
};

/// Follows a profile away from the optimum. The references must outlive it.
class ProfileWalk {
 public:
  ProfileWalk(Likelihood& likelihood, const Estimate& optimum, const ProfileRequest& request)
      : best(optimum),
        likelihood_(&likelihood),
        optimum_(&optimum),
        request_(&request),
        parameter_(likelihood.segments().parameters[request.unknown]),
        value_(optimum.unknowns(request.unknown)) {}

  /// Returns where the profile last crosses the limit on one side, or the bound if it never does.
  /// `direction` is 1 or -1. The valley of another optimum may reach further than that of the best.
  double end_of_interval(double direction, const std::vector<Estimate>& others) {
    direction_ = direction;
    double end = walk_from(*optimum_);
    for (const Estimate& other : others) {
      if (direction * (other.unknowns(request_->unknown) - end) > 0 && root_of(other) < 1) {
        add_point(other);
        end = walk_from(other);
      }
    }
    return end;
  }

  std::vector<ProfilePoint> points;
  bool is_closed_by_bounds =
      false;      ///< whether a crossing came after another parameter met its bound
  Estimate best;  ///< the optimum, unless the walk has come upon a better one

 private:
  /// Offsets from the optimum are logarithmic for a positive parameter.
  double walk_from(Estimate inside) {
    const bool is_positive = parameter_->is_positive();
    const double bound = direction_ > 0 ? parameter_->bounds.upper : parameter_->bounds.lower;
    const double reach = std::min(offset_of(bound), is_positive ? 30 : 1e6 * size());
    double offset = offset_of(inside.unknowns(request_->unknown));
    double step = is_positive ? std::min(0.55 * request_->half_width / value_, 0.5)
                              : std::min(0.55 * request_->half_width, size() / 4);
    const double shortest = 1e-6 * step;
    // A walk that gives up leaves its side open.
    const double most_work =
        likelihood_->work + (request_->half_width < infinity ? request_->most_work : 0);
    for (int tries = 0;
         (tries < 20 || (tries < 200 && likelihood_->work < most_work)) && offset < reach;
         ++tries) {
      const double next_offset = std::min(offset + step, reach);
      step = next_offset - offset;
      const Estimate next =
          descend_at(next_offset == offset_of(bound) ? bound : value_at(next_offset), inside);
      const double root = root_of(inside);
      const double slope = (root_of(next) - root) / step;
      if (root_of(next) > 1.3 && step > shortest) {  // too far to interpolate, or out of the valley
        step = std::clamp((1.08 - root) / slope, 0.25 * step, 0.9 * step);
        continue;
      }
      add_point(next);
      if (root_of(next) >= 1) {
        is_closed_by_bounds = is_closed_by_bounds || has_met_bound(next);
        return value_at(offset + (1 - root) / slope);
      }
      offset = next_offset;
      inside = next;
      const double wanted = std::min(0.55, 1.08 - root_of(next));
      step =
          std::min({slope > 0 ? wanted / slope : infinity, 2 * step, is_positive ? 2.5 : infinity});
    }
    return bound;
  }

  /// The root of the rise over the limit, so the interval ends at 1.
  [[nodiscard]] double root_of(const Estimate& estimate) const {
    return std::sqrt(std::max(estimate.cost - optimum_->cost, 0.0) / request_->limit);
  }

  [[nodiscard]] bool has_met_bound(const Estimate& estimate) const {
    return std::ranges::any_of(likelihood_->segments().uncut(), [&](Index i) {
      const auto [lower, upper] = likelihood_->segments().parameters[i]->bounds;
      const double value = estimate.unknowns(i);
      return i != request_->unknown && value != optimum_->unknowns(i) &&
             (value == lower || value == upper);
    });
  }

  void add_point(const Estimate& estimate) {
    points.push_back({estimate.unknowns(request_->unknown), estimate.cost - optimum_->cost});
  }

  [[nodiscard]] double offset_of(double value) const {
    return direction_ * (parameter_->is_positive() ? std::log(value / value_) : value - value_);
  }

  /// The order of size of a parameter on a linear scale.
  [[nodiscard]] double size() const {
    const double range = parameter_->bounds.upper - parameter_->bounds.lower;
    if (range < infinity) {
      return range;
    }
    return std::max(std::abs(value_), request_->half_width < infinity ? request_->half_width : 1);
  }

  [[nodiscard]] double value_at(double offset) const {
    const double value = parameter_->is_positive() ? value_ * std::exp(direction_ * offset)
                                                   : value_ + direction_ * offset;
    return std::clamp(value, parameter_->bounds.lower, parameter_->bounds.upper);
  }

  Estimate descend_at(double value, Estimate estimate) {
    Descent descent(*likelihood_, estimate);
    if (request_->holds_shared) {
      descent.hold_shared();
    }
    descent.move_to(request_->unknown, value);
    descent.run(request_->descent);
    // A descent that crawls along a curved valley must not be taken for a crossing.
    if (estimate.cost - optimum_->cost > request_->limit && descent.has_struggled()) {
      DescentLimits patient = request_->descent;
      patient.tolerance /= 1000;
      patient.iterations *= 5;
      descent.run(patient);
    }
    best = estimate.cost < best.cost ? estimate : best;
    return estimate;
  }

  Likelihood* likelihood_;
  const Estimate* optimum_;
  const ProfileRequest* request_;
  const Parameter* parameter_;
  double value_;
  double direction_ = 1;
};

}  // namespace modcomb::detail::estimation
