#pragma once

// Newton's method without a Jacobian: GMRES needs only its products, which are finite differences
// (Knoll and Keyes, "Jacobian-free Newton-Krylov methods", 2004).

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

using VectorMap = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

/// An x with |b - apply(x)| <= reduction |b|, or else the best one in the span of b, apply(b), ...,
/// up to `depth` dimensions (GMRES: Saad and Schultz, 1986).
inline Eigen::VectorXd gmres(const VectorMap& apply, const Eigen::VectorXd& b, double reduction,
                             Index depth) {
  // Directions whose images are kept orthonormal, so that each step removes its share of the rest.
  std::vector<Eigen::VectorXd> basis;
  basis.emplace_back(b / b.norm());
  std::vector<Eigen::VectorXd> directions;
  std::vector<Eigen::VectorXd> images;
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  Eigen::VectorXd rest = b;
  while (std::ssize(images) < depth && rest.norm() > reduction * b.norm()) {
    Eigen::VectorXd direction = basis.back();
    Eigen::VectorXd image = apply(direction);
    Eigen::VectorXd next = image;
    const double size = image.norm();
    for (std::size_t i = 0; i < images.size(); ++i) {
      const double overlap = images[i].dot(image);
      image -= overlap * images[i];
      direction -= overlap * directions[i];
    }
    const double length = image.norm();
    if (!std::isfinite(length) || length <= 1e-12 * size) {
      break;
    }
    images.emplace_back(image / length);
    directions.emplace_back(direction / length);
    const double share = images.back().dot(rest);
    x += share * directions.back();
    rest -= share * images.back();
    for (const Eigen::VectorXd& earlier : basis) {
      next -= earlier.dot(next) * earlier;
    }
    if (next.norm() <= 1e-12 * size) {
      break;
    }
    basis.emplace_back(next / next.norm());
  }
  return x;
}

struct RootOptions {
  double tolerance = 0;   ///< on the largest entry of the residual
  double acceptable = 0;  ///< where rounding stops the progress before that
  double nudge = 0;       ///< the relative size of a finite difference
};

/// Moves `x` to a root of `residual`, and says whether it got there. Entries should be about 1. A
/// step is halved until it lowers the norm of the residual.
inline bool find_root(const VectorMap& residual, Eigen::VectorXd& x, const RootOptions& options) {
  constexpr int most_steps = 50;
  Eigen::VectorXd value = residual(x);
  const auto within = [&](double limit) {
    return all_finite(value.data(), value.size()) &&
           largest_magnitude(value) <= limit * std::max(1.0, largest_magnitude(x));
  };
  for (int step = 0, poor_steps = 0; step < most_steps && poor_steps < 4; ++step) {
    if (!all_finite(value.data(), value.size()) || within(options.tolerance)) {
      break;
    }
    const auto jacobian = [&](const Eigen::VectorXd& direction) -> Eigen::VectorXd {
      const double nudge =
          options.nudge * std::max(1.0, largest_magnitude(x)) / largest_magnitude(direction);
      return (residual(x + nudge * direction) - value) / nudge;
    };
    const bool polishing = within(options.acceptable);
    const Eigen::VectorXd move = gmres(jacobian, -value, 1e-3, polishing ? 20 : 150);
    const double before = value.norm();
    for (int halvings = 0; halvings < (polishing ? 1 : 12); ++halvings) {
      const double length = std::ldexp(1.0, -halvings);
      if (Eigen::VectorXd trial = residual(x + length * move); trial.norm() < before) {
        x += length * move;
        value = std::move(trial);
        break;
      }
    }
    if (value.norm() >= (polishing ? 0.1 : 1) * before) {
      break;
    }
    poor_steps += value.norm() > 0.8 * before ? 1 : 0;
  }
  return within(options.acceptable);
}

}  // namespace modcomb::detail
