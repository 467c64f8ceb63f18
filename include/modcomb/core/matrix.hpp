#pragma once

// The matrices, indices and names in which the whole library speaks.

#include <Eigen/Core>
#include <concepts>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

namespace modcomb {

using Index = Eigen::Index;

/// Positions of columns, counted from 0.
using Columns = std::vector<Index>;

/// Names of columns, in their order.
using Names = std::vector<std::string>;

/// The number types that learners work in.
template <class T>
concept Real = std::same_as<T, double> || std::same_as<T, float>;

/// Rows are samples, everywhere in the library.
template <Real Scalar = double>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <Real Scalar = double>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

/// A vector, or a row or column of a matrix, read in place.
using VectorView = Eigen::Ref<const Eigen::VectorXd, 0, Eigen::InnerStride<>>;

/// A matrix, or some of its rows, read in place.
using MatrixView = Eigen::Ref<const Eigen::MatrixXd>;

struct Interval {
  double lower = -1;
  double upper = 1;
};

/// What a learner's `fit` takes.
struct Samples {
  Eigen::MatrixXd x = {};
  Eigen::MatrixXd y = {};
  Eigen::MatrixXd x_end = {};  ///< for the central time scheme only: the other end of each step
};

/// An Eigen matrix, array or expression of `float` or `double`.
template <class T>
concept Dense = Real<typename std::remove_cvref_t<T>::Scalar> &&
    requires(const std::remove_cvref_t<T>& value) {
  value.derived().eval().data();
  value.matrix();
};

namespace detail {

/// Whether a constant `F` makes a `Dense` of constant `Arguments`.
template <class F, class... Arguments>
concept ReturnsDense = requires(const F& function, const Arguments&... arguments) {
  { std::invoke(function, arguments...) } -> Dense;
};

template <Dense T>
using ScalarIn = typename std::remove_cvref_t<T>::Scalar;

/// `matrix` in another precision; a reference to it where the precision is already right.
template <Real To, Real From>
decltype(auto) in_precision(const Matrix<From>& matrix) {
  if constexpr (std::same_as<To, From>) {
    return (matrix);
  } else {
    return Matrix<To>(matrix.template cast<To>());
  }
}

/// `values` as a `Matrix`; a reference to it where it already is one.
template <Dense T>
decltype(auto) as_matrix(const T& values) {
  if constexpr (std::same_as<T, Matrix<ScalarIn<T>>>) {
    return (values);
  } else {
    return Matrix<ScalarIn<T>>(values.matrix());
  }
}

/// Moves a matrix, or evaluates an expression, into a `Matrix<To>`.
template <Real To, Dense T>
Matrix<To> evaluate(T&& values) {
  if constexpr (std::same_as<std::remove_cvref_t<T>, Matrix<To>>) {
    return std::forward<T>(values);
  } else {
    return values.matrix().template cast<To>();
  }
}

/// `count` positions from `first` on.
inline Columns consecutive(Index first, Index count) {
  Columns columns(count);
  for (Index& column : columns) {
    column = first++;
  }
  return columns;
}

}  // namespace detail
}  // namespace modcomb
