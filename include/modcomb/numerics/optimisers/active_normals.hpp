#pragma once

// The QR factorisation N = Q R of the normals of the active constraints, as they come and go: by
// Gram-Schmidt with repeated passes, and by Givens rotations (Daniel, Gragg, Kaufman and Stewart,
// "Reorthogonalization and stable algorithms for updating the Gram-Schmidt QR factorization",
// 1976).

#include <algorithm>
#include <cmath>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/padded_vectors.hpp>
#include <utility>

namespace modcomb::detail {

/// It also keeps the shortest point p with N'p = levels, as p = Q y, and one candidate for the next
/// normal, split into Q r and a remainder. After construction it allocates nothing.
class ActiveNormals {
 public:
  /// A normal has at most `most` entries, which is a padded length.
  explicit ActiveNormals(Index most)
      : q_(Eigen::MatrixXd::Zero(most, most)), r_(q_), diagonal_(most), inverse_(most), y_(most) {}

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool is_full() const { return size_ == q_.cols(); }
  void clear() { size_ = 0; }

  /// Entries from `length` on are zero in all normals.
  void set_length(Index length) { length_ = padded_length(length); }

  /// Where the caller writes a candidate of length 1. It is all zero.
  double* blank_candidate() {
    std::fill(remainder_.begin(), remainder_.end(), 0);
    return remainder_.data();
  }

  /// Splits the candidate, which has only its first `count` entries, and one more at `extra` unless
  /// that is negative.
  void project_candidate(Index count, Index extra) {
    for (Index j = 0; j < size_; ++j) {
      const double* const column = column_data(q_, j);
      r_of_candidate_[j] = padded_dot(column, remainder_.data(), count) +
                           (extra >= 0 ? column[extra] * remainder_[extra] : 0);
    }
    subtract(r_of_candidate_);
    // Cancellation costs the remainder digits, and another pass restores them.
    for (double before = 1; squared_distance_ < 0.25 * before && squared_distance_ > 1e-40;) {
      before = squared_distance_;
      for (Index j = 0; j < size_; ++j) {
        first_side_[j] = padded_dot(column_data(q_, j), remainder_.data(), length_);
        r_of_candidate_[j] += first_side_[j];
      }
      subtract(first_side_);
    }
  }

  /// The squared distance of the candidate from the span of the normals.
  [[nodiscard]] double squared_distance() const { return squared_distance_; }

  /// The candidate's product with p.
  [[nodiscard]] double candidate_level() const {
    return dot(r_of_candidate_.data(), y_.data(), size_);
  }

  /// Makes the candidate the last normal, and moves p until their product has risen by `rise`.
  void append(double rise) {
    diagonal_[size_] = std::sqrt(squared_distance_);
    inverse_[size_] = 1 / diagonal_[size_];
    set_scaled(inverse_[size_], remainder_.data(), column_data(q_, size_), q_.rows());
    double* const column = column_data(r_, size_);
    std::fill(std::copy_n(r_of_candidate_.data(), size_, column), column + padded_length(size_), 0);
    y_[size_] = rise * inverse_[size_];
    ++size_;
  }

  /// Removes the normal at `position`. The candidate stays split.
  void remove(Index position) {
    for (Index j = position + 1; j < size_; ++j) {
      double* const column = column_data(r_, j - 1);
      std::copy_n(column_data(r_, j), padded_length(j), column);
    }
    --size_;
    for (Index j = position; j < size_; ++j) {
      rotate(j);
    }
    const double freed = r_of_candidate_[size_];
    add_scaled(freed, column_data(q_, size_), remainder_.data(), length_);
    squared_distance_ += freed * freed;
  }

  /// `level(j)` is the new level of normal j.
  template <class Level>
  void set_levels(const Level& level) {
    for (Index j = 0; j < size_; ++j) {
      const double* const column = column_data(r_, j);
      double rest = level(j);
      for (Index i = 0; i < j; ++i) {
        rest -= column[i] * y_[i];
      }
      y_[j] = rest * inverse_[j];
    }
  }

  /// Adds the first `length` entries of p to `point`, and returns the length of all of p.
  double add_point(double* point, Index length) const {
    ColumnSum{q_.data(), q_.rows(), y_.data(), size_}.add_to(point, length);
    return std::sqrt(dot(y_.data(), y_.data(), size_));
  }

  /// The weights with which the normals add up to p, and to the candidate's projection.
  void find_weights(double* of_point, double* of_candidate) {
    using P = Packet<>;
    std::copy_n(y_.data(), padded_length(size_), first_side_.data());
    std::copy_n(r_of_candidate_.data(), padded_length(size_), second_side_.data());
    for (Index j = size_ - 1; j >= 0; --j) {
      const auto substitute = [&](double* side, double* weights) {
        weights[j] = side[j] * inverse_[j];
        const auto weight = P::filled(-weights[j]);
        for (Index i = 0; i < j; i += lanes_of<double>) {
          P::load(side + i).plus(weight, P::load(column_data(r_, j) + i)).store(side + i);
        }
      };
      substitute(first_side_.data(), of_point);
      substitute(second_side_.data(), of_candidate);
    }
  }

 private:
  void subtract(const Buffer& weights) {
    ColumnSum{q_.data(), q_.rows(), weights.data(), size_}.add_to(remainder_.data(), length_, -1);
    squared_distance_ = padded_dot(remainder_.data(), remainder_.data(), length_);
  }

  /// Column j has moved left, so its old diagonal entry lies below the diagonal. This clears it.
  void rotate(Index j) {
    const double top = std::exchange(r_(j, j), 0);
    const double below = diagonal_[j + 1];
    diagonal_[j] = std::sqrt(top * top + below * below);
    inverse_[j] = 1 / diagonal_[j];
    const double cosine = top * inverse_[j];
    const double sine = below * inverse_[j];
    const auto turn = [&](double* pair) {
      const double first = pair[0];
      pair[0] = cosine * first + sine * pair[1];
      pair[1] = cosine * pair[1] - sine * first;
    };
    for (Index later = j + 1; later < size_; ++later) {
      turn(column_data(r_, later) + j);
    }
    turn(&y_[j]);
    turn(&r_of_candidate_[j]);
    rotate_padded(cosine, sine, column_data(q_, j), column_data(q_, j + 1), length_);
  }

  Eigen::MatrixXd q_;
  Eigen::MatrixXd r_;  // above the diagonal
  Buffer diagonal_;
  Buffer inverse_;  // of the diagonal
  Buffer y_;
  Index size_ = 0;
  Index length_ = 0;
  Buffer remainder_ = y_;
  Buffer r_of_candidate_ = y_;
  double squared_distance_ = 0;
  Buffer first_side_ = y_;  // workspace
  Buffer second_side_ = y_;
};

}  // namespace modcomb::detail
