#pragma once

// The smallest principal angle between two black boxes, by the Rayleigh-Ritz method on Krylov
// spaces that start from random vectors. See Saad, "Numerical Methods for Large Eigenvalue
// Problems" (2011), chapters 4 and 6. The operators M and A are those of `LinearisedSweep`.
//
// A fit's own iterates cannot show a tiny angle a: they hold its direction only with the weight
// error * sin a, and see it only through sin^2 a. A random vector holds every direction with a
// weight near 1, and the singular values of M are the sines themselves. So this search resolves
// angles down to the learners' rounding, and not just to its square root.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <modcomb/combine/detail/linearised_sweep.hpp>
#include <modcomb/combine/detail/sample_vector.hpp>
#include <modcomb/combine/detail/symmetric_factors.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Builds an orthonormal basis V of the directions that a sweep is slowest to correct.
class AngleSearch {
 public:
  /// The basis may hold `depth` directions, of three vectors each. Those with a sine below
  /// `shared_sine` count as lying in both spaces.
  AngleSearch(LinearisedSweep& sweep, std::size_t depth, double shared_sine)
      : sweep_(&sweep), depth_(depth), shared_sine_(shared_sine) {}

  /// Returns false if the depth did not suffice.
  bool search() {
    double miss_chance = 1;
    for (int start = 0; start < most_starts && miss_chance > accepted_miss_chance; ++start) {
      const double residual = arnoldi(accepted_miss_chance / miss_chance);
      if (residual == infinity) {
        return false;
      }
      miss_chance *= std::min(1.0, residual);
    }
    return refine();
  }

  /// The sine of the smallest angle outside the intersection.
  [[nodiscard]] double sine() const {
    const double response = least_response();
    return response * std::sqrt(2 / (1 + std::sqrt(1 + 4 * response * response)));
  }

  /// Whether a sweep takes back more than `rate` of every direction outside the intersection.
  [[nodiscard]] bool rates_exceed(double rate) const {
    return factors(0, rate).negative_eigenvalues() <= shared_directions();
  }

  /// The largest |M v| / |A v|. It is 1 / sine for projections, and less where a penalty corrects
  /// faster than the angle alone would. It means something only if the rates exceed rounding.
  [[nodiscard]] double error_per_change() const {
    const std::size_t shared = shared_directions();
    return 1 / bisect([&](double ratio) {
             return factors(-ratio * ratio, shared_sine_).negative_eigenvalues() > shared;
           });
  }

 private:
  /// The search ends when a slow direction would have gone unseen with at most this probability.
  static constexpr double accepted_miss_chance = 1e-6;

  /// One start finds one direction among those with a rate below rounding, so spaces that share
  /// many would need as many starts. But each of these is a random mixture of all, and a tiny angle
  /// escapes only by being all but absent from every one. The number is a margin.
  static constexpr int most_starts = 8;

  /// Arnoldi's method for A x = z, with a random z, at right angles to the basis so far. A slow
  /// direction that it has not found keeps its standard normal coordinate in the residual, so the
  /// chance of that is below the residual's length, which is returned. It stops at `goal`, or at
  /// the rounding of A x, which is large just if x has found a slow direction.
  double arnoldi(double goal) {
    const std::size_t first = basis_.size();
    SampleVector next = sweep_->random_direction();
    orthogonalise(next, basis_, 2);
    const double initial = norm(next);
    std::vector<std::vector<double>> hessenberg;  // by columns, each down to its subdiagonal entry
    for (double length = initial, residual = initial;;) {
      if (residual <= goal) {
        return residual;
      }
      if (basis_.size() >= depth_) {
        return infinity;
      }
      extend((1 / length) * next);
      next = corrections_.back();
      std::vector<double> column = orthogonalise(next, basis_, 2);
      length = norm(next);
      column.push_back(length);
      hessenberg.push_back(std::move(column));

      // Back substitution from x_last = 1 meets all equations but the first, which gives the scale.
      std::vector<double> x(hessenberg.size(), 1.0);
      double squares = 0;
      double row_sum = 0;
      for (std::size_t i = x.size(); i-- > 0;) {
        squares += x[i] * x[i];
        row_sum = 0;
        for (std::size_t j = i; j < x.size(); ++j) {
          row_sum += hessenberg[j][first + i] * x[j];
        }
        if (i > 0) {
          x[i - 1] = -row_sum / hessenberg[i - 1][first + i];
        }
      }
      const double rounding = sweep_->response_noise() * std::sqrt(squares);
      residual = initial * std::max(length, rounding) / std::max(std::abs(row_sum), 1e-300);
      if (length <= rounding) {
        return std::min(residual, 1.0);
      }
    }
  }

  void extend(SampleVector direction) {
    LinearisedSweep::Response response = sweep_->respond(direction);
    basis_.push_back(std::move(direction));
    outsides_.push_back(std::move(response.outside));
    corrections_.push_back(std::move(response.correction));
    for (std::size_t j = 0; j < basis_.size(); ++j) {
      outside_gram_.push_back(dot(outsides_.back(), outsides_[j]));
      correction_gram_.push_back(dot(corrections_.back(), corrections_[j]));
    }
  }

  /// Has a negative eigenvalue for each direction with weight |M v|^2 + |A v|^2 < limit^2.
  [[nodiscard]] SymmetricFactors factors(double weight, double limit) const {
    std::vector<double> lower = correction_gram_;
    for (std::size_t i = 0; i < lower.size(); ++i) {
      lower[i] += weight * outside_gram_[i];
    }
    return {std::move(lower), -limit * limit};
  }

  [[nodiscard]] std::size_t shared_directions() const {
    return factors(1, shared_sine_).negative_eigenvalues();
  }

  /// The least root of |M v|^2 + |A v|^2 = sin^2 a + sin^4 a outside the intersection. M alone will
  /// not do: rounding lets directions outside the follower's space into the basis, and M may be
  /// small on them, whereas there |A v| is about 1.
  [[nodiscard]] double least_response() const {
    const std::size_t shared = shared_directions();
    return bisect([&](double limit) { return factors(1, limit).negative_eigenvalues() > shared; });
  }

  /// A shared direction that the basis holds only roughly looks like a tiny angle. So the residual
  /// of the slowest Ritz vector v joins the basis, until A v lies mostly within it.
  bool refine() {
    while (shared_directions() < basis_.size()) {
      const SymmetricFactors shifted = factors(1, least_response());
      std::vector<double> weights(basis_.size(), 1.0);
      shifted.solve(weights);  // inverse iteration; each step gains the two digits of the shift
      shifted.solve(weights);
      SampleVector residual = zeros_like(basis_[0]);
      double length = 0;
      for (std::size_t i = 0; i < weights.size(); ++i) {
        residual.add(weights[i], corrections_[i]);
        length = std::hypot(length, weights[i]);
      }
      const double whole = norm(residual);
      orthogonalise(residual, basis_, 2);
      const double left = norm(residual);
      if (!(left > std::max(whole / 2, sweep_->response_noise() * length))) {
        break;
      }
      if (basis_.size() >= depth_) {
        return false;
      }
      extend((1 / left) * residual);
    }
    return true;
  }

  /// The value between 1e-9 and 2 at which `is_above` turns true, from below and within 1%.
  static double bisect(const std::function<bool(double)>& is_above) {
    double lower = 1e-9;
    double upper = 2;
    while (upper > 1.01 * lower) {
      const double middle = std::sqrt(lower * upper);
      (is_above(middle) ? upper : lower) = middle;
    }
    return lower;
  }

  LinearisedSweep* sweep_;
  std::size_t depth_;
  double shared_sine_;
  std::vector<SampleVector> basis_;        // V
  std::vector<SampleVector> outsides_;     // M V
  std::vector<SampleVector> corrections_;  // A V
  std::vector<double> outside_gram_;       // the lower triangle of (MV)'(MV), row by row
  std::vector<double> correction_gram_;    // the same of (AV)'(AV)
};

}  // namespace modcomb::detail
