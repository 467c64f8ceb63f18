#pragma once

// Products of short vectors whose lengths are whole numbers of vector registers, so that no loop
// has a remainder. They serve solvers that must finish in microseconds.

#include <modcomb/numerics/linalg/simd.hpp>

namespace modcomb::detail {

constexpr Index padded_length(Index length) { return round_up(length, lanes_of<double>); }

/// The sum of a[i] * b[i]. Both arrays reach to `padded_length(length)`, and one is zero there.
EIGEN_ALWAYS_INLINE double padded_dot(const double* a, const double* b, Index length) {
  using P = Packet<>;
  auto sum = P{};
  for (Index i = 0; i < length; i += lanes_of<double>) {
    sum = sum.plus(P::load(a + i), P::load(b + i));
  }
  return sum.sum();
}

/// The sum of weights[i] * x[i]^2, likewise.
inline double weighted_squares(const double* x, const double* weights, Index length) {
  using P = Packet<>;
  auto sum = P{};
  for (Index i = 0; i < length; i += lanes_of<double>) {
    const auto values = P::load(x + i);
    sum = sum.plus(values * values, P::load(weights + i));
  }
  return sum.sum();
}

/// result = a - b, up to `padded_length(length)`.
inline void set_difference(const double* a, const double* b, double* result, Index length) {
  using P = Packet<>;
  for (Index i = 0; i < length; i += lanes_of<double>) {
    (P::load(a + i) - P::load(b + i)).store(result + i);
  }
}

/// (a, b) becomes (cosine a + sine b, cosine b - sine a), up to `padded_length(length)`.
inline void rotate_padded(double cosine, double sine, double* a, double* b, Index length) {
  using P = Packet<>;
  const auto c = P::filled(cosine);
  const auto s = P::filled(sine);
  for (Index i = 0; i < length; i += lanes_of<double>) {
    const auto first = P::load(a + i);
    const auto second = P::load(b + i);
    (s * second).plus(c, first).store(a + i);
    (c * second - s * first).store(b + i);
  }
}

/// The sum of `count` padded columns, each times its weight.
struct ColumnSum {
  const double* columns;
  Index stride;  ///< from a column to the next
  const double* weights;
  Index count;
  bool is_triangular = false;  ///< whether column j is zero after its entry j

  /// result += factor * the sum, in the first `padded_length(length)` entries.
  void add_to(double* result, Index length, double factor = 1) const {
    run<true>(result, length, factor);
  }

  /// result = factor * the sum, likewise.
  void write_to(double* result, Index length, double factor = 1) const {
    run<false>(result, length, factor);
  }

 private:
  using P = Packet<>;
  static constexpr Index lanes = lanes_of<double>;

  template <bool Adds>
  void run(double* result, Index length, double factor) const {
    Index first = 0;
    for (; length - first > 3 * lanes; first += 4 * lanes) {
      band<Adds, 4>(result, first, factor);
    }
    if (length - first > 2 * lanes) {
      band<Adds, 3>(result, first, factor);
    } else if (length - first > lanes) {
      band<Adds, 2>(result, first, factor);
    } else if (length > first) {
      band<Adds, 1>(result, first, factor);
    }
  }

  /// Even and odd columns have sums of their own, which need not wait for each other.
  template <bool Adds, int Packets>
  EIGEN_ALWAYS_INLINE void band(double* result, Index first, double factor) const {
    P even[Packets] = {};  // NOLINT(modernize-avoid-c-arrays)
    P odd[Packets] = {};   // NOLINT(modernize-avoid-c-arrays)
    const auto add = [&](P* sums, Index j) {
      const auto weight = P::filled(weights[j]);
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Packets; ++i) {
        sums[i] = sums[i].plus(weight, P::load(columns + j * stride + first + i * lanes));
      }
    };
    Index j = is_triangular ? first : 0;
    for (; j + 1 < count; j += 2) {
      add(even, j);
      add(odd, j + 1);
    }
    if (j < count) {
      add(even, j);
    }
    MODCOMB_DETAIL_UNROLL
    for (int i = 0; i < Packets; ++i) {
      double* const entries = result + first + i * lanes;
      (Adds ? P::load(entries) : P{}).plus(P::filled(factor), even[i] + odd[i]).store(entries);
    }
  }
};

}  // namespace modcomb::detail
