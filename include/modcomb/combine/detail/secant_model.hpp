#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <modcomb/combine/detail/run.hpp>
#include <modcomb/detail/linalg/pivoted_qr.hpp>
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
    Values change;
    Values follow;
    Values sum;
    double doubt = 0;  ///< the rounding that the combination has gathered
  };

  /// The most that the sum has been seen to move for a unit of change.
  [[nodiscard]] std::optional<double> gain() const { return gain_; }

  void forget() {
    secants_.clear();
    directions_.clear();
  }

  void learn(const Sweep& from, const Sweep& to, double rounding) {
    Response secant{to.change - from.change, to.follow - from.follow, to.sum - from.sum, rounding};
    if (norm(secant.change) <= 4 * rounding) {
      return;
    }
    gain_ = std::max(gain_.value_or(0), norm(secant.sum) / norm(secant.change));
    if (secants_.size() >= depth_) {
      // Their total points along the slowest direction, which is the hardest to find again.
      Response total = combine(Values::Ones(std::ssize(secants_), 1), secant.change);
      forget();
      if (depth_ > 1) {
        add(std::move(total));
      }
    }
    if (depth_ > 0) {
      add(std::move(secant));
      factorise();
      raise_gain();
    }
  }

  [[nodiscard]] Response respond(const Values& change) const {
    if (secants_.empty()) {
      return combine({}, change);
    }
    Values wanted = Values::Zero(2 * std::ssize(secants_), 1);
    for (Index i = 0; i < std::ssize(directions_); ++i) {
      wanted(i) = dot(directions_[i], change);
    }
    return combine(damped_->coefficients(damped_->qr().coordinates(wanted)), change);
  }

 private:
  struct Secant {
    std::vector<double> change;  // in terms of `directions_`
    Values follow;
    Values sum;
    double rounding = 0;
  };

  [[nodiscard]] Response combine(const Values& weights, const Values& like) const {
    const Values zero = Values::Zero(like.rows(), like.cols());
    Response total{zero, zero, zero, 0};
    std::vector<double> coordinates(directions_.size());
    for (Index j = 0; j < std::ssize(secants_); ++j) {
      const Secant& secant = secants_[j];
      for (std::size_t i = 0; i < secant.change.size(); ++i) {
        coordinates[i] += weights(j) * secant.change[i];
      }
      total.follow += weights(j) * secant.follow;
      total.sum += weights(j) * secant.sum;
      total.doubt = std::hypot(total.doubt, weights(j) * secant.rounding);
    }
    for (std::size_t i = 0; i < directions_.size(); ++i) {
      total.change += coordinates[i] * directions_[i];
    }
    return total;
  }

  void add(Response secant) {
    std::vector<double> coordinates(directions_.size());
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i < directions_.size(); ++i) {
        const double weight = dot(directions_[i], secant.change);
        secant.change -= weight * directions_[i];
        coordinates[i] += weight;
      }
    }
    if (const double length = norm(secant.change); length > 0.1 * secant.doubt) {
      directions_.emplace_back((1 / length) * secant.change);
      coordinates.push_back(length);
    }
    secants_.push_back(
        {std::move(coordinates), std::move(secant.follow), std::move(secant.sum), secant.doubt});
  }

  void factorise() {
    const Index count = std::ssize(secants_);
    Values stacked = Values::Zero(2 * count, count);
    for (Index j = 0; j < count; ++j) {
      std::copy(secants_[j].change.begin(), secants_[j].change.end(), &stacked(0, j));
      stacked(count + j, j) = 2 * secants_[j].rounding;
    }
    damped_.emplace(std::move(stacked), epsilon_of<double>);
  }

  /// A step of inverse iteration on the model, towards its slowest direction.
  void raise_gain() {
    const Values& latest = secants_.back().follow;
    if (norm(slowest_) == 0) {
      slowest_ = latest;
    } else if (norm(latest) > 0) {
      slowest_ +=
          std::copysign(0.1 * norm(slowest_) / norm(latest), dot(slowest_, latest)) * latest;
    }
    if (const double length = norm(slowest_); length > 0) {
      const Response response = respond((1 / length) * slowest_);
      gain_ = std::max(gain_.value_or(0), norm(response.sum));
      slowest_ = response.follow;
    }
  }

  std::size_t depth_;
  std::vector<Secant> secants_;
  std::vector<Values> directions_;  // an orthonormal basis of the secants' changes
  std::optional<ColumnSpace> damped_;
  Values slowest_;
  std::optional<double> gain_;
};

}  // namespace modcomb::detail
