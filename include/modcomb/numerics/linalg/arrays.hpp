#pragma once

// Vectorised loops over arrays of `count` adjacent numbers. Each is compiled once, and chooses its
// instructions at run time.

#include <algorithm>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/instruction_sets.hpp>

namespace modcomb::detail {

/// Below this length, wider instructions would not make up for the call that leads to them.
inline constexpr Index short_count = 12;

/// The sum of `term(a[i], b[i])`, in two packets of partial sums. `term` also takes packets.
template <int Bytes, Real Scalar, class Term>
MODCOMB_DETAIL_INLINE inline Scalar sum_of_terms(const Scalar* a, const Scalar* b, Index count,
                                                 Term term) {
  using P = Packet<Scalar, Bytes>;
  P even{};
  P odd{};
  Index i = 0;
  for (; i + 2 * P::lanes <= count; i += 2 * P::lanes) {
    even = even + term(P::load(a + i), P::load(b + i));
    odd = odd + term(P::load(a + i + P::lanes), P::load(b + i + P::lanes));
  }
  if (i + P::lanes <= count) {
    even = even + term(P::load(a + i), P::load(b + i));
    i += P::lanes;
  }
  Scalar total = (even + odd).sum();
  for (; i < count; ++i) {
    total += term(a[i], b[i]);
  }
  return total;
}

/// The same as a call of its own, with the best instructions.
template <Real Scalar, class Term>
Scalar sum_over_entries(const Scalar* a, const Scalar* b, Index count, Term term) {
  if (count < short_count) {
    return sum_of_terms<std::min(native_bytes, 16)>(a, b, count, term);
  }
  return with_best_instructions<short_bytes>(
      [=]<int Bytes>() MODCOMB_DETAIL_INLINE { return sum_of_terms<Bytes>(a, b, count, term); });
}

inline constexpr auto product_term = [](const auto& a, const auto& b)
                                         MODCOMB_DETAIL_INLINE { return a * b; };

/// The sum of a[i] * b[i].
inline double dot(const double* a, const double* b, Index count) {
  return sum_over_entries(a, b, count, product_term);
}

inline double sum_of(const double* x, Index count) {
  return sum_over_entries(x, x, count,
                          [](const auto& value, const auto& /*same*/)
                              MODCOMB_DETAIL_INLINE { return value; });
}

/// Whether no entry is infinite or NaN: just then is every x[i] - x[i] zero.
template <Real Scalar>
bool all_finite(const Scalar* x, Index count) {
  return !std::isnan(sum_over_entries(x, x, count,
                                      [](const auto& value, const auto& same)
                                          MODCOMB_DETAIL_INLINE { return value - same; }));
}

/// The largest |x[i]|, or 0 if there is none. It passes over NaN.
inline double largest_magnitude(const double* x, Index count) {
  double largest = 0;
  for (Index i = 0; i < count; ++i) {
    largest = std::max(largest, std::abs(x[i]));
  }
  return largest;
}

/// Sets y[i] = rule(a[i], b[i], number). `rule` also takes packets. `a` or `b` may be `y`.
template <int Bytes, Real Scalar, class Rule>
MODCOMB_DETAIL_INLINE inline void apply_rule(const Scalar* a, const Scalar* b, Scalar number,
                                             Scalar* y, Index count, Rule rule) {
  using P = Packet<Scalar, Bytes>;
  Index i = 0;
  for (; i + P::lanes <= count; i += P::lanes) {
    rule(P::load(a + i), P::load(b + i), P::filled(number)).store(y + i);
  }
  for (; i < count; ++i) {
    y[i] = rule(a[i], b[i], number);
  }
}

/// The same as a call of its own, with the best instructions.
template <Real Scalar, class Rule>
void set_entries(const Scalar* a, const Scalar* b, Scalar number, Scalar* y, Index count,
                 Rule rule) {
  if (count < short_count) {
    return apply_rule<std::min(native_bytes, 16)>(a, b, number, y, count, rule);
  }
  with_best_instructions<short_bytes>(
      [=]<int Bytes>() MODCOMB_DETAIL_INLINE { apply_rule<Bytes>(a, b, number, y, count, rule); });
}

inline constexpr auto scaled_sum = [](const auto& a, const auto& b, const auto& factor)
                                       MODCOMB_DETAIL_INLINE { return a + factor * b; };

inline constexpr auto scaled_first = [](const auto& a, const auto& /*b*/, const auto& factor)
                                         MODCOMB_DETAIL_INLINE { return factor * a; };

/// y += factor * x.
inline void add_scaled(double factor, const double* x, double* y, Index count) {
  set_entries(y, x, factor, y, count, scaled_sum);
}

/// y = factor * x. `x` may be `y`.
inline void set_scaled(double factor, const double* x, double* y, Index count) {
  set_entries(x, x, factor, y, count, scaled_first);
}

/// y = x / divisor. `x` may be `y`.
inline void set_divided(double divisor, const double* x, double* y, Index count) {
  set_entries(x, x, divisor, y, count,
              [](const auto& a, const auto& /*same*/, const auto& by)
                  MODCOMB_DETAIL_INLINE { return a / by; });
}

/// y = x + offset. `x` may be `y`.
inline void set_shifted(double offset, const double* x, double* y, Index count) {
  set_entries(x, x, offset, y, count,
              [](const auto& a, const auto& /*same*/, const auto& by)
                  MODCOMB_DETAIL_INLINE { return a + by; });
}

/// y[i] = a[i] * b[i]. Either factor may be `y`.
template <Real Scalar>
void set_products(const Scalar* a, const Scalar* b, Scalar* y, Index count) {
  set_entries(a, b, Scalar{}, y, count,
              [](const auto& left, const auto& right, const auto& /*unused*/)
                  MODCOMB_DETAIL_INLINE { return left * right; });
}

/// Copies `x` to `y`, and returns what `all_finite` would, in one pass over the numbers.
template <Real Scalar>
bool copy_finite(const Scalar* x, Scalar* y, Index count) {
  return with_best_instructions<short_bytes>([=]<int Bytes>() MODCOMB_DETAIL_INLINE {
    using P = Packet<Scalar, Bytes>;
    P zeros{};
    Index i = 0;
    for (; i + 2 * P::lanes <= count; i += 2 * P::lanes) {
      const P first = P::load(x + i);
      const P second = P::load(x + i + P::lanes);
      first.store(y + i);
      second.store(y + i + P::lanes);
      zeros = zeros + (first * P{}).plus(second, P{});
    }
    Scalar zero = zeros.sum();
    for (; i < count; ++i) {
      y[i] = x[i];
      zero += 0 * x[i];
    }
    return zero == 0;
  });
}

/// Asks for these numbers to be brought into the cache, without waiting for them.
template <Real Scalar>
void prefetch([[maybe_unused]] const Scalar* x, [[maybe_unused]] Index count) {
#ifdef __GNUC__
  for (Index i = 0; i < count; i += 64 / Index{sizeof(Scalar)}) {
    __builtin_prefetch(x + i);
  }
#endif
}

/// y[i] *= x[i].
inline void multiply_entries(const double* x, double* y, Index count) {
  set_products(y, x, y, count);
}

}  // namespace modcomb::detail
