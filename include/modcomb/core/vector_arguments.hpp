#pragma once

// A user's `fit` may take x or y as an `Eigen::VectorXd`. Eigen then converts a wider matrix by
// dropping columns, or fails an assertion, so such samples are refused before the call.

#include <array>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/projector.hpp>
#include <type_traits>

namespace modcomb::detail {

template <class T>
concept ColumnVector = std::remove_cvref_t<T>::ColsAtCompileTime == 1;

/// Whether a function takes its first and its second argument as a column vector.
template <class Result, class Class, class X, class Y, class... Others>
constexpr std::array<bool, 2> vector_arguments(Result (Class::* /*fit*/)(X, Y, Others...)) {
  return {ColumnVector<X>, ColumnVector<Y>};
}

template <class Result, class Class, class X, class Y, class... Others>
constexpr std::array<bool, 2> vector_arguments(Result (Class::* /*fit*/)(X, Y, Others...) const) {
  return {ColumnVector<X>, ColumnVector<Y>};
}

/// `F` is a learner, or the lambda that fits one. A template or an overload is not examined.
template <class F>
void check_fit_accepts(Index x_columns, Index y_columns) {
  using Own = Unwrapped<F>;
  std::array<bool, 2> is_vector{};
  if constexpr (requires { vector_arguments(&Own::fit); }) {
    is_vector = vector_arguments(&Own::fit);
  } else if constexpr (requires { vector_arguments(&Own::operator()); }) {
    is_vector = vector_arguments(&Own::operator());
  }
  const bool loses_x = is_vector[0] && x_columns != 1;
  if (loses_x || (is_vector[1] && y_columns != 1)) {
    refuse(loses_x ? "x" : "y", " has ", loses_x ? x_columns : y_columns,
           " columns, but the learner's fit takes it as a vector; expected one column, or a fit "
           "that takes a matrix");
  }
}

}  // namespace modcomb::detail
