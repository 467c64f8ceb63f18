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
#include <modcomb/detail/linalg/rounding.hpp>
#include <modcomb/detail/linalg/simd.hpp>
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

/// The operations below, on one number or on one vector register of them.
namespace entrywise {

using Packet = simd::packet_traits<double>::type;
inline constexpr Index lanes = lanes_of<double>;

/// Sets out[i] = rule(a[i], b[i], factor). `out` may be `a` or `b`.
template <class Rule>
[[gnu::noinline]] void transform(const double* a, const double* b, double factor, Index size,
                                 double* out, Rule rule) {
  const auto factors = simd::pset1<Packet>(factor);
  Index i = 0;
  for (; i + lanes <= size; i += lanes) {
    simd::pstoreu(out + i, rule(simd::ploadu<Packet>(a + i), simd::ploadu<Packet>(b + i), factors));
  }
  for (; i < size; ++i) {
    out[i] = rule(a[i], b[i], factor);
  }
}

/// The sum of rule(a[i], b[i]). Two running sums let one addition overlap the next.
template <class Rule>
[[gnu::noinline]] double reduce(const double* a, const double* b, Index size, Rule rule) {
  const auto term = [&](Index i) {
    return rule(simd::ploadu<Packet>(a + i), simd::ploadu<Packet>(b + i));
  };
  auto even = simd::pset1<Packet>(0);
  auto odd = even;
  Index i = 0;
  for (; i + 2 * lanes <= size; i += 2 * lanes) {
    even = simd::padd(even, term(i));
    odd = simd::padd(odd, term(i + lanes));
  }
  even = simd::padd(even, odd);
  if (i + lanes <= size) {
    even = simd::padd(even, term(i));
    i += lanes;
  }
  double total = simd::predux(even);
  for (; i < size; ++i) {
    total += rule(a[i], b[i]);
  }
  return total;
}

inline constexpr auto plus_multiple = [](auto a, auto b, auto factor) {
  return simd::padd(a, simd::pmul(factor, b));
};
inline constexpr auto times = [](auto a, auto /*b*/, auto factor) { return simd::pmul(a, factor); };
inline constexpr auto over = [](auto a, auto /*b*/, auto factor) { return simd::pdiv(a, factor); };
inline constexpr auto product = [](auto a, auto b) { return simd::pmul(a, b); };
inline constexpr auto squared_difference = [](auto a, auto b) {
  return simd::pmul(simd::psub(a, b), simd::psub(a, b));
};

}  // namespace entrywise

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
    entrywise::transform(data(column), data(column), factor, rows(), data(column),
                         entrywise::times);
  }

  /// Unlike scaling by the inverse, this cannot overflow for a tiny divisor.
  void divide_column(Index column, double divisor) {
    entrywise::transform(data(column), data(column), divisor, rows(), data(column),
                         entrywise::over);
  }

  void scale(double factor) {
    entrywise::transform(data(), data(), factor, size(), data(), entrywise::times);
  }

  /// Adds factor * other.
  void add(double factor, const SampleVector& other) {
    entrywise::transform(data(), other.data(), factor, size(), data(), entrywise::plus_multiple);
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
  entrywise::transform(a.data(), b.data(), factor, a.size(), result.data(),
                       entrywise::plus_multiple);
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
  entrywise::transform(a.data(), a.data(), factor, a.size(), result.data(), entrywise::times);
  return result;
}

[[gnu::noinline]] inline double dot(const SampleVector& a, const SampleVector& b) {
  return sum_over(a.ranks(), entrywise::reduce(a.data(), b.data(), a.size(), entrywise::product));
}

inline double squared_norm(const SampleVector& a) { return dot(a, a); }
[[gnu::noinline]] inline double norm(const SampleVector& a) { return std::sqrt(dot(a, a)); }

[[gnu::noinline]] inline double distance(const SampleVector& a, const SampleVector& b) {
  return std::sqrt(sum_over(
      a.ranks(), entrywise::reduce(a.data(), b.data(), a.size(), entrywise::squared_difference)));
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
