#pragma once

// Products of short vectors whose lengths are whole numbers of vector registers, so that no loop
// has a remainder. They serve solvers that must finish in microseconds.

#include <modcomb/detail/linalg/simd.hpp>

namespace modcomb::detail {

constexpr Index padded_length(Index length) { return round_up(length, lanes_of<double>); }

/// The sum of a[i] * b[i]. Both arrays reach to `padded_length(length)`, and one is zero there.
EIGEN_ALWAYS_INLINE double padded_dot(const double* a, const double* b, Index length) {
  using Packet = simd::packet_traits<double>::type;
  auto sum = simd::pset1<Packet>(0);
  for (Index i = 0; i < length; i += lanes_of<double>) {
    sum = simd::pmadd(simd::ploadu<Packet>(a + i), simd::ploadu<Packet>(b + i), sum);
  }
  return simd::predux(sum);
}

/// The sum of weights[i] * x[i]^2, likewise.
inline double weighted_squares(const double* x, const double* weights, Index length) {
  using Packet = simd::packet_traits<double>::type;
  auto sum = simd::pset1<Packet>(0);
  for (Index i = 0; i < length; i += lanes_of<double>) {
    const auto values = simd::ploadu<Packet>(x + i);
    sum = simd::pmadd(simd::pmul(values, values), simd::ploadu<Packet>(weights + i), sum);
  }
  return simd::predux(sum);
}

/// result = a - b, up to `padded_length(length)`.
inline void set_difference(const double* a, const double* b, double* result, Index length) {
  using Packet = simd::packet_traits<double>::type;
  for (Index i = 0; i < length; i += lanes_of<double>) {
    simd::pstoreu(result + i, simd::psub(simd::ploadu<Packet>(a + i), simd::ploadu<Packet>(b + i)));
  }
}

/// (a, b) becomes (cosine a + sine b, cosine b - sine a), up to `padded_length(length)`.
inline void rotate_padded(double cosine, double sine, double* a, double* b, Index length) {
  using Packet = simd::packet_traits<double>::type;
  const auto c = simd::pset1<Packet>(cosine);
  const auto s = simd::pset1<Packet>(sine);
  for (Index i = 0; i < length; i += lanes_of<double>) {
    const auto first = simd::ploadu<Packet>(a + i);
    const auto second = simd::ploadu<Packet>(b + i);
    simd::pstoreu(a + i, simd::pmadd(c, first, simd::pmul(s, second)));
    simd::pstoreu(b + i, simd::psub(simd::pmul(c, second), simd::pmul(s, first)));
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
  using Packet = simd::packet_traits<double>::type;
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
    Packet even[Packets] = {};  // NOLINT(modernize-avoid-c-arrays): keeps the SIMD attributes
    Packet odd[Packets] = {};   // NOLINT(modernize-avoid-c-arrays)
    const auto add = [&](Packet* sums, Index j) {
      const auto weight = simd::pset1<Packet>(weights[j]);
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Packets; ++i) {
        sums[i] = simd::pmadd(
            weight, simd::ploadu<Packet>(columns + j * stride + first + i * lanes), sums[i]);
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
      simd::pstoreu(entries,
                    simd::pmadd(simd::pset1<Packet>(factor), simd::padd(even[i], odd[i]),
                                Adds ? simd::ploadu<Packet>(entries) : simd::pset1<Packet>(0)));
    }
  }
};

}  // namespace modcomb::detail
