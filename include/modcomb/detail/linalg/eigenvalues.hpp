#pragma once

// Eigenvalues of real matrices, in plain loops. Eigen's solvers give the same, but bring in its
// blocked and complex products, which were a seventh of all that `identify` had to compile.
// The methods are in Golub and Van Loan, Matrix Computations, sections 7.4, 7.5 and 8.3.

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>
#include <modcomb/detail/deferred.hpp>
#include <modcomb/detail/linalg/kernels.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// I - tau v v', which acts on the rows or columns from `first` on. Its signs are Eigen's.
class Reflection {
 public:
  /// It maps the `size` numbers at `x` onto the first axis. They become v, and must outlive it.
  Reflection(double* x, Index first, Index size) : v_(x), first_(first), size_(size) {
    if (const double tail = dot(x + 1, x + 1, size - 1);
        tail > std::numeric_limits<double>::min()) {
      const double length = (x[0] >= 0 ? -1 : 1) * std::sqrt(x[0] * x[0] + tail);
      tau_ = (length - x[0]) / length;
      set_divided(x[0] - length, x + 1, x + 1, size - 1);
    }
    x[0] = 1;
  }

  /// From the left, on the columns from `begin` up to `end`.
  void mix_rows(Eigen::MatrixXd& matrix, Index begin, Index end) const {
    mix(column_data(matrix, begin) + first_, 1, end - begin, matrix.rows());
  }

  /// From the right, on the rows from `begin` up to `end`.
  void mix_columns(Eigen::MatrixXd& matrix, Index begin, Index end) const {
    mix(column_data(matrix, first_) + begin, matrix.rows(), end - begin, 1);
  }

 private:
  /// Reflects `count` vectors that start `apart`, and whose entries lie `stride` apart.
  EIGEN_DONT_INLINE void mix(double* start, Index stride, Index count, Index apart) const {
    for (Index k = 0; k < count && tau_ != 0; ++k) {
      double* const x = start + k * apart;
      double sum = 0;
      for (Index i = 0; i < size_; ++i) {
        sum += v_[i] * x[i * stride];
      }
      sum *= tau_;
      for (Index i = 0; i < size_; ++i) {
        x[i * stride] -= sum * v_[i];
      }
    }
  }

  const double* v_;
  Index first_;
  Index size_;
  double tau_ = 0;
};

/// Replaces A by Q' A Q / scale, which is zero below its subdiagonal, and returns the scale. That
/// keeps squares from overflowing. It multiplies `basis`, which may have no rows, by Q.
inline double reduce_to_hessenberg(Eigen::MatrixXd& matrix, Eigen::MatrixXd& basis) {
  const Index size = matrix.rows();
  const double scale = std::max(largest_magnitude(matrix), std::numeric_limits<double>::min());
  set_divided(scale, matrix.data(), matrix.data(), matrix.size());
  for (Index k = 1; k + 1 < size; ++k) {
    double* const below = column_data(matrix, k - 1) + k;
    Eigen::VectorXd v = vector_of(below, size - k);
    const Reflection reflection(v.data(), k, size - k);
    reflection.mix_rows(matrix, k - 1, size);
    reflection.mix_columns(matrix, 0, size);
    reflection.mix_columns(basis, 0, basis.rows());
    std::fill(below + 1, below + size - k, 0.0);
  }
  return scale;
}

/// A QR step with two shifts, on the rows and columns `first` to `last` of a Hessenberg matrix. The
/// shifts are the eigenvalues of the last 2 x 2 block, or arbitrary ones that break a cycle.
inline void francis_step(Eigen::MatrixXd& h, Index first, Index last, bool breaks_cycle) {
  double a = h(last - 1, last - 1) - h(first, first);
  double d = h(last, last) - h(first, first);
  double bc = h(last, last - 1) * h(last - 1, last);
  if (breaks_cycle) {
    const double size = std::abs(h(last, last - 1)) + std::abs(h(last - 1, last - 2));
    a = d += 0.75 * size;
    bc = -0.4375 * size * size;
  }
  std::array<double, 3> x{(a * d - bc) / h(first + 1, first) + h(first, first + 1),
                          h(first + 1, first + 1) - h(first, first) - a - d,
                          h(first + 2, first + 1)};
  for (Index k = first; k < last; ++k) {
    const Index size = std::min<Index>(3, last + 1 - k);
    for (Index i = 0; k > first && i < size; ++i) {
      x[i] = h(k + i, k - 1);
    }
    const Reflection reflection(x.data(), k, size);
    reflection.mix_rows(h, std::max(first, k - 1), last + 1);
    reflection.mix_columns(h, first, std::min(last, k + 3) + 1);
    for (Index i = 1; k > first && i < size; ++i) {
      h(k + i, k - 1) = 0;
    }
  }
}

/// Of the 2 x 2 block that starts at (k, k).
inline std::array<std::complex<double>, 2> block_eigenvalues(const Eigen::MatrixXd& h, Index k) {
  const double d = h(k + 1, k + 1);
  const double half = (h(k, k) - d) / 2;
  const double bc = h(k, k + 1) * h(k + 1, k);
  const double discriminant = half * half + bc;
  const double root = std::sqrt(std::abs(discriminant));
  if (discriminant < 0) {
    return {{{d + half, root}, {d + half, -root}}};
  }
  const double offset = half + std::copysign(root, half);
  return {d + offset, offset != 0 ? d - bc / offset : d};
}

/// Of a complex pair the upper one comes first. All are NaN if the matrix is not finite, or if the
/// iteration does not converge.
template <class = void>
EIGEN_DONT_INLINE std::vector<std::complex<double>> eigenvalues_of(Eigen::MatrixXd h) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  std::vector<std::complex<double>> values(h.rows());
  Index steps_left = all_finite(h.data(), h.size()) ? 40 * h.rows() : 0;
  Eigen::MatrixXd no_basis;
  const double scale = reduce_to_hessenberg(h, no_basis);
  const auto splits_at = [&](Index k) {
    return std::abs(h(k, k - 1)) <=
           epsilon * std::max(std::abs(h(k - 1, k - 1)) + std::abs(h(k, k)), epsilon);
  };
  for (Index last = h.rows() - 1, steps = 0; last >= 0;) {
    if (steps_left == 0) {
      std::fill(values.begin(), values.end(), std::numeric_limits<double>::quiet_NaN());
      break;
    }
    Index first = last;
    while (first > 0 && !splits_at(first)) {
      --first;
    }
    if (first > 0) {
      h(first, first - 1) = 0;
    }
    if (last - first > 1) {
      francis_step(h, first, last, ++steps % 10 == 0);
      --steps_left;
      continue;
    }
    if (first == last) {
      values[last] = scale * h(last, last);
    } else {
      const std::array<std::complex<double>, 2> pair = block_eigenvalues(h, first);
      values[first] = scale * pair[0];
      values[last] = scale * pair[1];
    }
    last = first - 1;
    steps = 0;
  }
  return values;
}

/// Eigenvectors and eigenvalues of a symmetric matrix that is not empty, the largest first. Only
/// its lower half is read. Eigen iterates on the tridiagonal form, which is cheap to compile.
template <class Unused = void>
std::pair<Eigen::MatrixXd, Eigen::VectorXd> principal_axes(Eigen::MatrixXd matrix) {
  const Index size = matrix.rows();
  Eigen::MatrixXd basis = zero_matrix(size, size);
  for (Index j = 0; j < size; ++j) {
    basis(j, j) = 1;
    for (Index i = 0; i < j; ++i) {
      matrix(i, j) = matrix(j, i);
    }
  }
  const double scale = reduce_to_hessenberg(matrix, basis);
  Eigen::SelfAdjointEigenSolver<Deferred<Eigen::MatrixXd, Unused>> solver;
  solver.computeFromTridiagonal(vector_of(matrix.data(), size, size + 1),
                                vector_of(matrix.data() + 1, size - 1, size + 1));
  Eigen::MatrixXd axes = matrix_product(basis, solver.eigenvectors());
  for (Index j = 0; j < size / 2; ++j) {
    std::swap_ranges(column_data(axes, j), column_data(axes, j + 1),
                     column_data(axes, size - 1 - j));
  }
  return {std::move(axes),
          times(scale, vector_of(solver.eigenvalues().data() + size - 1, size, -1))};
}

}  // namespace modcomb::detail
