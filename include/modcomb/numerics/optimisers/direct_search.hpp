#pragma once

// Minimisers that only compare values, for functions with kinks.

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/random.hpp>
#include <numbers>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A minimum on [0, 1]: the best point of a grid, refined by golden sections (Kiefer, 1953).
inline double minimise_on_interval(const std::function<double(double)>& cost) {
  constexpr int cells = 32;
  std::pair best{cost(0), 0.0};
  const auto visit = [&](double point) {
    const double value = cost(point);
    best = std::min(best, {value, point});
    return value;
  };
  for (int i = 1; i <= cells; ++i) {
    visit(static_cast<double>(i) / cells);
  }
  double lower = std::max(0.0, best.second - 1.0 / cells);
  double upper = std::min(1.0, best.second + 1.0 / cells);
  while (upper - lower > 1e-13) {
    const double centre = best.second;
    const double farther_end = upper - centre > centre - lower ? upper : lower;
    const double trial = centre + (2 - std::numbers::phi) * (farther_end - centre);
    visit(trial);
    const double loser = best.second == centre ? trial : centre;
    (loser < best.second ? lower : upper) = loser;
  }
  return best.second;
}

/// The search of Nelder and Mead ("A simplex method for function minimization", 1965), within the
/// unit cube. It moves the worst vertex along the line through the centre of the others, or else
/// shrinks the simplex towards the best one. `Cost` maps an `Eigen::VectorXd` to a number.
template <class Cost>
class SimplexSearch {
 public:
  explicit SimplexSearch(Cost cost) : cost_(std::move(cost)) {}

  /// Starts from the best of some scattered points, and again wherever the simplex collapses.
  Eigen::VectorXd minimise(Index dimension) {
    Random random(0);
    Vertex best = visit(Eigen::VectorXd::Constant(dimension, 0.5));
    for (Index i = 0; i < 16 * dimension; ++i) {
      Eigen::VectorXd point(dimension);
      std::generate_n(point.data(), dimension, [&] { return random.uniform(); });
      best = std::min(best, visit(point));
    }
    for (int restart = 0; restart < 8; ++restart) {
      const double before = best.value;
      best = descend(best);
      if (before - best.value < 1e-12) {
        break;
      }
    }
    return best.point;
  }

 private:
  struct Vertex {
    Eigen::VectorXd point;
    double value = 0;
    bool operator<(const Vertex& other) const { return value < other.value; }
  };

  [[nodiscard]] Vertex visit(Eigen::VectorXd point) const {
    for (Index i = 0; i < point.size(); ++i) {
      point(i) = std::clamp(point(i), 0.0, 1.0);
    }
    return {point, cost_(point)};
  }

  [[nodiscard]] Vertex between(const Eigen::VectorXd& from, const Vertex& to, double t) const {
    return visit(from + t * (to.point - from));
  }

  [[nodiscard]] Vertex descend(const Vertex& start) const {
    const Index dimension = start.point.size();
    std::vector<Vertex> simplex{start};
    for (Index i = 0; i < dimension; ++i) {
      Eigen::VectorXd point = start.point;
      point(i) += point(i) < 0.5 ? 0.1 : -0.1;
      simplex.push_back(visit(point));
    }
    for (Index step = 0; step < 400 * dimension; ++step) {
      std::sort(simplex.begin(), simplex.end());
      if ((simplex.back().point - simplex.front().point).norm() < 1e-11) {
        break;
      }
      replace_worst(simplex);
    }
    return *std::min_element(simplex.begin(), simplex.end());
  }

  void replace_worst(std::vector<Vertex>& simplex) const {
    Vertex& worst = simplex.back();
    Eigen::VectorXd centre = -worst.point;
    for (const Vertex& vertex : simplex) {
      centre += vertex.point;
    }
    centre /= static_cast<double>(centre.size());
    const Vertex mirrored = between(centre, worst, -1);
    if (mirrored < simplex.front()) {
      worst = std::min(mirrored, between(centre, worst, -2));
    } else if (mirrored < simplex[simplex.size() - 2]) {
      worst = mirrored;
    } else if (const Vertex closer = between(centre, worst, mirrored < worst ? -0.5 : 0.5);
               closer < std::min(mirrored, worst)) {
      worst = closer;
    } else {
      for (std::size_t i = 1; i < simplex.size(); ++i) {
        simplex[i] = between(simplex.front().point, simplex[i], 0.5);
      }
    }
  }

  Cost cost_;
};

}  // namespace modcomb::detail
