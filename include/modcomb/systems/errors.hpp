#pragma once

// Measures of a prediction against a reference of the same shape, rows being instants. Each takes
// a matrix or a `Rollout`; a rollout that did not complete is infinitely wrong. NaN in the
// reference means "not measured", and those entries do not count.

#include <cmath>
#include <concepts>
#include <modcomb/core/checks.hpp>
#include <modcomb/data/recording_checks.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/systems/rollout.hpp>

namespace modcomb {

/// A matrix of predictions, or a `Rollout`.
template <class T>
concept Predicted = Dense<T> || std::same_as<T, Rollout>;

namespace detail {

/// predicted - reference, with infinite rows where a rollout had already failed.
template <Predicted P>
Eigen::MatrixXd deviation(const P& predicted, const Eigen::MatrixXd& reference) {
  Eigen::MatrixXd values;
  bool cut_short = false;
  if constexpr (Dense<P>) {
    values = evaluate<double>(predicted);
  } else {
    values = predicted.states;
    cut_short = !predicted.completed() && values.rows() < reference.rows();
  }
  if ((values.rows() != reference.rows() && !cut_short) || values.cols() != reference.cols() ||
      reference.size() == 0) {
    refuse("predicted is ", shape(values), " and reference is ", shape(reference),
           "; expected the same shape, not empty. A rollout leaves out the given states");
  }
  check_finite("predicted", values);
  check_measurements("reference", reference);
  check_at_least("the number of values in reference that are not NaN", count_measured(reference),
                 1);
  Eigen::MatrixXd result = Eigen::MatrixXd::Constant(reference.rows(), reference.cols(), infinity);
  set_block(result, 0, 0, zero_where_missing(values - reference.topRows(values.rows()), reference));
  return result;
}

inline double frobenius_norm(const Eigen::MatrixXd& matrix) {
  return is_finite(matrix) ? safe_norm(matrix.data(), matrix.size()) : infinity;
}

inline double sum_of_magnitudes(const Eigen::MatrixXd& matrix) {
  double sum = 0;
  for (Index i = 0; i < matrix.size(); ++i) {
    sum += std::abs(matrix(i));
  }
  return sum;
}

inline Eigen::MatrixXd measured_part(const Eigen::MatrixXd& reference) {
  return zero_where_missing(reference, reference);
}

/// No error is no error, even of a zero reference.
inline double error_ratio(double error, double size) { return error == 0 ? 0 : error / size; }

}  // namespace detail

/// The root of the mean squared entry of predicted - reference.
template <Predicted P>
double rmse(const P& predicted, const Eigen::MatrixXd& reference) {
  return detail::frobenius_norm(detail::deviation(predicted, reference)) /
         std::sqrt(static_cast<double>(detail::count_measured(reference)));
}

/// |predicted - reference| / |reference|, in the Frobenius norm.
template <Predicted P>
double relative_error(const P& predicted, const Eigen::MatrixXd& reference) {
  return detail::error_ratio(detail::frobenius_norm(detail::deviation(predicted, reference)),
                             detail::frobenius_norm(detail::measured_part(reference)));
}

/// The paper's error over a domain: the sum of absolute errors over that of absolute values.
template <Predicted P>
double domain_error(const P& predicted, const Eigen::MatrixXd& reference) {
  return detail::error_ratio(detail::sum_of_magnitudes(detail::deviation(predicted, reference)),
                             detail::sum_of_magnitudes(detail::measured_part(reference)));
}

/// The paper's mean tracking error: each column's largest error over its largest reference value,
/// averaged over the columns.
template <Predicted P>
double tracking_error(const P& predicted, const Eigen::MatrixXd& reference) {
  const Eigen::MatrixXd deviation = detail::deviation(predicted, reference);
  double sum = 0;
  for (Index column = 0; column < reference.cols(); ++column) {
    sum += detail::error_ratio(
        detail::largest_magnitude(deviation.col(column)),
        detail::largest_magnitude(detail::measured_part(reference.col(column))));
  }
  return sum / static_cast<double>(reference.cols());
}

/// The paper's error against time: the norm of each row's error over that of the whole reference.
template <Predicted P>
Eigen::VectorXd stepwise_error(const P& predicted, const Eigen::MatrixXd& reference) {
  const Eigen::MatrixXd deviation = detail::deviation(predicted, reference);
  const double size = detail::frobenius_norm(detail::measured_part(reference));
  Eigen::VectorXd errors(reference.rows());
  for (Index k = 0; k < errors.size(); ++k) {
    errors(k) = detail::error_ratio(detail::frobenius_norm(deviation.middleRows(k, 1)), size);
  }
  return errors;
}

}  // namespace modcomb
