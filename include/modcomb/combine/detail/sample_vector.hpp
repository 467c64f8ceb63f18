#pragma once

// The vectors that the combiners iterate on, and all their arithmetic. In a distributed fit the
// inner products add up over all ranks, so every rank sees the same numbers and takes the same
// steps. The loops are written out and never inlined: each program that includes the library
// would otherwise compile an Eigen expression for every formula of the iterations.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/arrays.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The processes of a distributed fit, each of which holds some of the rows.
struct Ranks {
  std::function<double(double)> sum;  ///< adds a number over all ranks, each of which must call it
  std::uint64_t own = 0;              ///< the number of this rank
};

/// Here and below, null `ranks` mean that this process holds all rows.
inline double sum_over(const Ranks* ranks, double own) {
  return ranks != nullptr ? ranks->sum(own) : own;
}

/// The length of a vector whose part on this rank has the length `own`, without overflow.
inline double length_over(const Ranks* ranks, double own) {
  const double size = sum_over(ranks, own);
  return ranks != nullptr && size > 0 ? size * std::sqrt(ranks->sum((own / size) * (own / size)))
                                      : size;
}

/// A target, or a learner's values on the samples: a row for each sample on this rank, and a
/// column for each output. It is in `double` for any learner. Operands must have the same shape.
class SampleVector {
 public:
  SampleVector() = default;

  SampleVector(Eigen::MatrixXd entries, const Ranks* ranks)
      : entries_(std::move(entries)), ranks_(ranks) {}

  /// Leaves the entries unset.
  [[gnu::noinline]] SampleVector(Index rows, Index columns, const Ranks* ranks) : ranks_(ranks) {
    entries_.resize(rows, columns);
  }

  [[gnu::noinline]] SampleVector(const SampleVector& other) = default;
  SampleVector(SampleVector&&) noexcept = default;
  SampleVector& operator=(SampleVector&&) noexcept = default;
  ~SampleVector() = default;

  [[gnu::noinline]] SampleVector& operator=(const SampleVector& other) {
    if (this != &other) {
      entries_.resize(other.rows(), other.cols());
      std::copy_n(other.data(), size(), data());
      ranks_ = other.ranks_;
    }
    return *this;
  }

  [[nodiscard]] Index rows() const { return entries_.rows(); }
  [[nodiscard]] Index cols() const { return entries_.cols(); }
  [[nodiscard]] Index size() const { return entries_.size(); }
  [[nodiscard]] const Ranks* ranks() const { return ranks_; }
  [[nodiscard]] const Eigen::MatrixXd& matrix() const { return entries_; }
  [[nodiscard]] const double* data(Index column = 0) const {
    return entries_.data() + column * rows();
  }
  [[nodiscard]] double* data(Index column = 0) { return entries_.data() + column * rows(); }

  /// Keeps the entries, whose count must not change.
  void reshape(Index rows, Index columns) { entries_.resize(rows, columns); }

  [[nodiscard]] [[gnu::noinline]] SampleVector column(Index column) const {
    SampleVector result(rows(), 1, ranks_);
    std::copy_n(data(column), rows(), result.data());
    return result;
  }

  void set_column(Index column, const SampleVector& values) {
    std::copy_n(values.data(), rows(), data(column));
  }

  void scale_column(Index column, double factor) {
    set_scaled(factor, data(column), data(column), rows());
  }

  /// Unlike scaling by the inverse, this cannot overflow for a tiny divisor.
  void divide_column(Index column, double divisor) {
    set_divided(divisor, data(column), data(column), rows());
  }

  void scale(double factor) { set_scaled(factor, data(), data(), size()); }

  /// Adds factor * other.
  void add(double factor, const SampleVector& other) {
    add_scaled(factor, other.data(), data(), size());
  }

 private:
  Eigen::MatrixXd entries_;
  const Ranks* ranks_ = nullptr;
};

[[gnu::noinline]] inline SampleVector zeros_like(const SampleVector& a) {
  SampleVector result(a.rows(), a.cols(), a.ranks());
  std::fill_n(result.data(), result.size(), 0.0);
  return result;
}

/// a + factor * b
[[gnu::noinline]] inline SampleVector plus_multiple(const SampleVector& a, double factor,
                                                    const SampleVector& b) {
  SampleVector result(a.rows(), a.cols(), a.ranks());
  set_entries(a.data(), b.data(), factor, result.data(), a.size(), scaled_sum);
  return result;
}

inline SampleVector operator+(const SampleVector& a, const SampleVector& b) {
  return plus_multiple(a, 1, b);
}

inline SampleVector operator-(const SampleVector& a, const SampleVector& b) {
  return plus_multiple(a, -1, b);
}

[[gnu::noinline]] inline SampleVector operator*(double factor, const SampleVector& a) {
  SampleVector result(a.rows(), a.cols(), a.ranks());
  set_scaled(factor, a.data(), result.data(), a.size());
  return result;
}

[[gnu::noinline]] inline double dot(const SampleVector& a, const SampleVector& b) {
  return sum_over(a.ranks(), dot(a.data(), b.data(), a.size()));
}

inline double squared_norm(const SampleVector& a) { return dot(a, a); }
[[gnu::noinline]] inline double norm(const SampleVector& a) { return std::sqrt(dot(a, a)); }

[[gnu::noinline]] inline double distance(const SampleVector& a, const SampleVector& b) {
  const auto squared_difference = [](const auto& left, const auto& right) MODCOMB_DETAIL_INLINE {
    return (left - right) * (left - right);
  };
  return std::sqrt(
      sum_over(a.ranks(), sum_over_entries(a.data(), b.data(), a.size(), squared_difference)));
}

/// Whether all entries on all ranks are finite: x - x is NaN just where x is not.
inline bool all_finite(const SampleVector& a) { return !std::isnan(distance(a, a)); }

/// Takes the directions of an orthonormal `basis` out of `a`, and returns how much of each it
/// held. This is modified Gram-Schmidt; a second pass removes the rounding of the first.
[[gnu::noinline]] inline std::vector<double> orthogonalise(SampleVector& a,
                                                           const std::vector<SampleVector>& basis,
                                                           int passes) {
  std::vector<double> coordinates(basis.size());
  for (int pass = 0; pass < passes; ++pass) {
    for (std::size_t i = 0; i < basis.size(); ++i) {
      const double weight = dot(basis[i], a);
      a.add(-weight, basis[i]);
      coordinates[i] += weight;
    }
  }
  return coordinates;
}

/// What one such vector takes on the average rank.
inline std::size_t bytes_of(const SampleVector& a) {
  const double entries = sum_over(a.ranks(), static_cast<double>(a.size()));
  return sizeof(double) * static_cast<std::size_t>(std::ceil(entries / sum_over(a.ranks(), 1)));
}

}  // namespace modcomb::detail
