#pragma once

// The size of rounding errors, and norms that neither overflow nor underflow.

#include <cmath>
#include <limits>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>

namespace modcomb::detail {

template <Real Scalar>
inline constexpr double epsilon_of = std::numeric_limits<Scalar>::epsilon();

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The relative size below which a quantity may be all rounding: a few units in the last place of
/// the data, plus what long sums leave. Those are in `double`, so the row count plays no part.
constexpr double rounding_level(double epsilon) { return 4 * epsilon + 64 * epsilon_of<double>; }

/// The Euclidean norm of `size` numbers, also where their squares overflow or underflow.
inline double safe_norm(const double* data, Index size) {
  const double squares = dot(data, data, size);
  if (std::isnan(squares) || (squares > 1e-280 && squares < 1e280)) {
    return std::sqrt(squares);
  }
  const double largest = largest_magnitude(data, size);
  double scaled_squares = 0;
  for (Index i = 0; i < size && largest > 0; ++i) {
    scaled_squares += (data[i] / largest) * (data[i] / largest);
  }
  return largest * std::sqrt(scaled_squares);
}

inline double column_norm(const Eigen::MatrixXd& matrix, Index column) {
  return safe_norm(column_data(matrix, column), matrix.rows());
}

/// Orders numbers by `<`, and NaN after all others, so that a failed candidate sorts last.
inline bool nan_last(double a, double b) { return a < b || (std::isnan(b) && !std::isnan(a)); }

}  // namespace modcomb::detail
