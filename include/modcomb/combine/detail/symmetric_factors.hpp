#pragma once

// The L D L' factorisation of a small symmetric matrix, for bisection and inverse iteration on its
// eigenvalues. See Parlett, "The Symmetric Eigenvalue Problem" (1980), chapters 3 and 4.

#include <cstddef>
#include <utility>
#include <vector>

namespace modcomb::detail {

class SymmetricFactors {
 public:
  /// Factorises S + shift I, where `lower` is the lower triangle of S, row by row.
  SymmetricFactors(std::vector<double> lower, double shift) : packed_(std::move(lower)) {
    std::vector<double> scaled;  // a row of L D
    for (; row(size_) < packed_.size(); ++size_) {
      double* entries = &packed_[row(size_)];
      entries[size_] += shift;
      scaled.push_back(0);
      for (std::size_t j = 0; j <= size_; ++j) {
        scaled[j] = entries[j];
        for (std::size_t k = 0; k < j; ++k) {
          scaled[j] -= scaled[k] * packed_[row(j) + k];
        }
        entries[j] = j < size_ ? scaled[j] / pivot(j) : scaled[j];
      }
    }
  }

  /// By Sylvester's law of inertia, there are as many as there are negative pivots.
  [[nodiscard]] std::size_t negative_eigenvalues() const {
    std::size_t count = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      count += pivot(i) > 0 ? 0 : 1;
    }
    return count;
  }

  /// Replaces b by the x with (S + shift I) x = b.
  void solve(std::vector<double>& b) const {
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t k = 0; k < i; ++k) {
        b[i] -= packed_[row(i) + k] * b[k];
      }
    }
    for (std::size_t i = size_; i-- > 0;) {
      b[i] /= pivot(i);
      for (std::size_t k = i + 1; k < size_; ++k) {
        b[i] -= packed_[row(k) + i] * b[k];
      }
    }
  }

 private:
  static std::size_t row(std::size_t i) { return i * (i + 1) / 2; }
  [[nodiscard]] double pivot(std::size_t i) const { return packed_[row(i) + i]; }

  std::vector<double> packed_;  // L below the diagonal, and D on it
  std::size_t size_ = 0;
};

}  // namespace modcomb::detail
