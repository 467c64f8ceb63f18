#pragma once

// Chooses a hyper-parameter of a learner so that the combination converges fastest.

#include <cmath>
#include <concepts>
#include <modcomb/combine/geometry.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/optimisers/direct_search.hpp>
#include <type_traits>

namespace modcomb {

/// A number, or a vector of them.
template <class T>
concept Hyperparameter = std::same_as<T, double> || std::same_as<T, Eigen::VectorXd>;

/// What `minimise_cosine` found.
template <Hyperparameter Parameter>
struct CosineMinimum {
  Parameter parameter{};
  double cosine = 0;  ///< c(G, H) at that parameter
};

/// A callable from a hyper-parameter to the `Geometry` of G and H there.
template <class F, class Parameter>
concept GeometryFamily = std::same_as<std::invoke_result_t<F&, const Parameter&>, Geometry>;

namespace detail {

/// Where H falls into G, c drops only because a direction is lost, so a larger G + H always wins.
/// The angle stands in for c because it keeps its digits near c = 1.
inline double alignment_cost(const Geometry& spaces) {
  const Index dimension = spaces.dimension_g + spaces.dimension_h - spaces.intersection_dimension;
  return -2 * static_cast<double>(dimension) - spaces.friedrichs_angle();
}

inline void check_search_range(double lower, double upper) {
  if (!std::isfinite(upper - lower) || lower > upper) {
    refuse("lower is ", lower, " and upper is ", upper, "; expected finite lower <= upper");
  }
}

}  // namespace detail

/// The nu in [lower, upper] with the least c(G, H_nu), where Algorithm 1 is fastest:
///
///     minimise_cosine([&](double nu) { return geometry(basis_g, basis_h(nu)); }, -4, 4);
///
/// It throws `InvalidArgument` unless both ends are finite and lower <= upper.
template <GeometryFamily<double> Family>
CosineMinimum<double> minimise_cosine(Family geometry_at, double lower, double upper) {
  detail::check_search_range(lower, upper);
  const auto place = [&](double t) { return std::lerp(lower, upper, t); };
  const auto cost = [&](double t) { return detail::alignment_cost(geometry_at(place(t))); };
  const double best = place(detail::minimise_on_interval(cost));
  return {best, geometry_at(best).friedrichs_cosine()};
}

/// The same for a vector within a box. The search is local, from the best of some scattered points.
template <GeometryFamily<Eigen::VectorXd> Family>
CosineMinimum<Eigen::VectorXd> minimise_cosine(Family geometry_at, const Eigen::VectorXd& lower,
                                               const Eigen::VectorXd& upper) {
  if (lower.size() != upper.size() || lower.size() == 0) {
    detail::refuse("lower has ", lower.size(), " entries and upper has ", upper.size(),
                   "; expected the same number, at least one");
  }
  for (Index i = 0; i < lower.size(); ++i) {
    detail::check_search_range(lower(i), upper(i));
  }
  const auto place = [&](const Eigen::VectorXd& t) {
    Eigen::VectorXd point(t.size());
    for (Index i = 0; i < t.size(); ++i) {
      point(i) = lower(i) + t(i) * (upper(i) - lower(i));
    }
    return point;
  };
  const auto cost = [&](const Eigen::VectorXd& t) {
    return detail::alignment_cost(geometry_at(place(t)));
  };
  const Eigen::VectorXd best = place(detail::SimplexSearch(cost).minimise(lower.size()));
  return {best, geometry_at(best).friedrichs_cosine()};
}

}  // namespace modcomb
