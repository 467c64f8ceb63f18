#pragma once

// Solves (z I - A) x = b for a real matrix A and a complex z, by elimination with row pivots.
// Eigen's complex LU does the same, but takes seconds to compile.

#include <cmath>
#include <complex>
#include <modcomb/core/matrix.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

using ComplexVector = std::vector<std::complex<double>>;

/// y -= factor * x. The models' matrices are mostly zeros, which this skips.
inline void subtract_scaled(std::complex<double> factor, const std::complex<double>* x,
                            std::complex<double>* y, Index count) {
  for (Index i = 0; factor != 0.0 && i < count; ++i) {
    y[i] -= factor * x[i];
  }
}

/// Zero stays zero, so that a singular part spoils only what it reaches.
inline std::complex<double> over_pivot(std::complex<double> value, std::complex<double> pivot) {
  return value != 0.0 ? value / pivot : 0;
}

/// (z I - a)^-1 b, where `b` holds one column after the other. A pivot is raised to `least_pivot`,
/// so that z may be an eigenvalue; without that, the result is then huge or not finite.
template <class = void>
EIGEN_DONT_INLINE ComplexVector resolvent_times(const Eigen::MatrixXd& a, std::complex<double> z,
                                                ComplexVector b, double least_pivot = 0) {
  using Complex = std::complex<double>;
  const Index size = a.rows();
  const Index columns = size > 0 ? size + std::ssize(b) / size : 0;
  ComplexVector shifted(a.size());
  for (Index i = 0; i < a.size(); ++i) {
    shifted[i] = (i % (size + 1) == 0 ? z : 0) - a.data()[i];
  }
  const auto column = [&](Index j) {  // of [z I - a, b]
    return j < size ? &shifted[j * size] : &b[(j - size) * size];
  };
  for (Index k = 0; k < size; ++k) {
    Complex* const own = column(k);
    Index pivot = k;
    for (Index i = k + 1; i < size; ++i) {
      pivot = std::norm(own[i]) > std::norm(own[pivot]) ? i : pivot;
    }
    std::swap(own[k], own[pivot]);
    own[k] = std::abs(own[k]) < least_pivot ? least_pivot : own[k];
    for (Index i = k + 1; i < size; ++i) {
      own[i] = over_pivot(own[i], own[k]);
    }
    for (Index j = k + 1; j < columns; ++j) {
      Complex* const other = column(j);
      std::swap(other[k], other[pivot]);
      subtract_scaled(other[k], own + k + 1, other + k + 1, size - k - 1);
    }
  }
  for (Index j = size; j < columns; ++j) {
    Complex* const x = column(j);
    for (Index k = size - 1; k >= 0; --k) {
      x[k] = over_pivot(x[k], column(k)[k]);
      subtract_scaled(x[k], column(k), x, k);
    }
  }
  return b;
}

}  // namespace modcomb::detail
