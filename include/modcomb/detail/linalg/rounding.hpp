#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <modcomb/core/matrix.hpp>

namespace modcomb::detail {

template <Real Scalar>
inline constexpr double epsilon_of = std::numeric_limits<Scalar>::epsilon();

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The relative size below which a quantity may be all rounding: a few units in the last place of
/// the data, plus what long sums leave. Those are in `double`, so the row count plays no part.
constexpr double rounding_level(double epsilon) { return 4 * epsilon + 64 * epsilon_of<double>; }

/// The Euclidean norm of `size` numbers, also where their squares overflow or underflow.
inline double safe_norm(const double* data, Index size) {
  const Eigen::Map<const Eigen::VectorXd> values(data, size);
  const double squares = values.squaredNorm();
  if (std::isnan(squares) || (squares > 1e-280 && squares < 1e280)) {
    return std::sqrt(squares);
  }
  double largest = 0;
  for (Index i = 0; i < size; ++i) {
    largest = std::max(largest, std::abs(data[i]));
  }
  double scaled_squares = 0;
  for (Index i = 0; i < size && largest > 0; ++i) {
    scaled_squares += (data[i] / largest) * (data[i] / largest);
  }
  return largest * std::sqrt(scaled_squares);
}

inline double column_norm(const Eigen::MatrixXd& matrix, Index column) {
  return safe_norm(matrix.data() + column * matrix.rows(), matrix.rows());
}

}  // namespace modcomb::detail
