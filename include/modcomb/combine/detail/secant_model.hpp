#pragma once

// The least-squares problem inside Anderson mixing, which is a multisecant method.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <modcomb/combine/detail/error_model.hpp>
#include <modcomb/combine/detail/sweep.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A linear model of the sweep, from the differences between sweeps. It is damped by the rounding
/// of each difference, so that long secants count for more than short ones.
class SecantModel {
 public:
  /// Holds at most `depth` secants, of three vectors each.
  explicit SecantModel(std::size_t depth) : depth_(depth) {}

  /// The combination of secants whose `change` is closest to a given one.
  struct Response {
    SampleVector change;
    SampleVector follow;
    SampleVector sum;
    double rounding = 0;  ///< the rounding that the combination has gathered
  };

  /// The most that the sum has been seen to move for a unit of change.
  [[nodiscard]] std::optional<double> amplification() const { return amplification_; }

  void forget() {
    secants_.clear();
    directions_.clear();
  }

  /// Adds the secant between two sweeps, unless it is too short to tell from their `rounding`.
  void learn(const Sweep& from, const Sweep& to, double rounding) {
    Response secant{to.change - from.change, to.follow - from.follow, to.sum - from.sum, rounding};
    if (norm(secant.change) <= roundings_per_sweep * rounding) {
      return;
    }
    amplification_ = std::max(amplification_.value_or(0), norm(secant.sum) / norm(secant.change));
    if (secants_.size() >= depth_) {
      // Their total points along the slowest direction, which is the hardest to find again.
      Response total = combine(std::vector<double>(secants_.size(), 1.0).data(), secant.change);
      forget();
      if (depth_ > 1) {
        add(std::move(total));
      }
    }
    if (depth_ > 0) {
      add(std::move(secant));
      factorise();
      refine_amplification();
    }
  }

  [[nodiscard]] Response respond(const SampleVector& change) const {
    if (secants_.empty()) {
      return combine(nullptr, change);
    }
    Eigen::MatrixXd wanted = zeros(2 * std::ssize(secants_), 1);
    for (Index i = 0; i < std::ssize(directions_); ++i) {
      wanted.data()[i] = dot(directions_[i], change);
    }
    return combine(damped_->coefficients(damped_->qr().coordinates(wanted)).data(), change);
  }

 private:
  struct Secant {
    std::vector<double> change;  // in terms of `directions_`
    SampleVector follow;
    SampleVector sum;
    double rounding = 0;
  };

  static Eigen::MatrixXd zeros(Index rows, Index columns) {
    Eigen::MatrixXd matrix(rows, columns);
    std::fill_n(matrix.data(), matrix.size(), 0.0);
    return matrix;
  }

  /// Takes a weight for each secant.
  [[nodiscard]] Response combine(const double* weights, const SampleVector& like) const {
    Response total{zeros_like(like), zeros_like(like), zeros_like(like), 0};
    std::vector<double> coordinates(directions_.size());
    for (Index j = 0; j < std::ssize(secants_); ++j) {
      const Secant& secant = secants_[j];
      for (std::size_t i = 0; i < secant.change.size(); ++i) {
        coordinates[i] += weights[j] * secant.change[i];
      }
      total.follow.add(weights[j], secant.follow);
      total.sum.add(weights[j], secant.sum);
      total.rounding = std::hypot(total.rounding, weights[j] * secant.rounding);
    }
    for (std::size_t i = 0; i < directions_.size(); ++i) {
      total.change.add(coordinates[i], directions_[i]);
    }
    return total;
  }

  void add(Response secant) {
    std::vector<double> coordinates = orthogonalise(secant.change, directions_, 2);
    if (const double length = norm(secant.change); length > 0.1 * secant.rounding) {
      directions_.push_back((1 / length) * secant.change);
      coordinates.push_back(length);
    }
    secants_.push_back(
        {std::move(coordinates), std::move(secant.follow), std::move(secant.sum), secant.rounding});
  }

  /// Stacks the changes on a diagonal of their rounding, which is Tikhonov regularisation.
  void factorise() {
    const Index count = std::ssize(secants_);
    Eigen::MatrixXd stacked = zeros(2 * count, count);
    for (Index j = 0; j < count; ++j) {
      double* column = stacked.data() + j * stacked.rows();
      std::copy(secants_[j].change.begin(), secants_[j].change.end(), column);
      column[count + j] = 2 * secants_[j].rounding;
    }
    damped_.emplace(std::move(stacked), epsilon_of<double>);
  }

  /// A step of inverse iteration on the model, towards its slowest direction.
  void refine_amplification() {
    const SampleVector& latest = secants_.back().follow;
    if (norm(slowest_) == 0) {
      slowest_ = latest;
    } else if (norm(latest) > 0) {
      // A little of the newest direction keeps the iteration from missing it.
      slowest_.add(std::copysign(0.1 * norm(slowest_) / norm(latest), dot(slowest_, latest)),
                   latest);
    }
    if (const double length = norm(slowest_); length > 0) {
      const Response response = respond((1 / length) * slowest_);
      amplification_ = std::max(amplification_.value_or(0), norm(response.sum));
      slowest_ = response.follow;
    }
  }

  std::size_t depth_;
  std::vector<Secant> secants_;
  std::vector<SampleVector> directions_;  // an orthonormal basis of the secants' changes
  std::optional<ColumnSpace> damped_;
  SampleVector slowest_;
  std::optional<double> amplification_;
};

}  // namespace modcomb::detail
