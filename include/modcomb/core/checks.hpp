#pragma once

// Checks of a caller's arguments. Each throws `InvalidArgument` with the argument's name, its value
// and what was expected.

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <iterator>
#include <modcomb/core/errors.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/text.hpp>
#include <stdexcept>
#include <string>
#include <string_view>

namespace modcomb::detail {

[[noreturn]] inline void refuse_with(std::initializer_list<Piece> message) {
  throw InvalidArgument(text_of(message));
}

/// Throws `InvalidArgument`, with a message joined as by `text`.
template <class... Pieces>
[[noreturn]] void refuse(const Pieces&... pieces) {
  refuse_with({Piece(pieces)...});
}

/// The same for a fault that an option would mend.
template <class... Pieces>
[[noreturn]] void refuse(OptionName option, const Pieces&... pieces) {
  throw InvalidArgument(text(pieces...), option);
}

/// "rows x columns".
template <class Derived>
std::string shape(const Eigen::EigenBase<Derived>& matrix) {
  return text(matrix.rows(), " x ", matrix.cols());
}

inline void check_at_least(std::string_view name, Index value, Index least) {
  if (value < least) {
    refuse(name, " is ", value, "; expected at least ", least);
  }
}

inline void check_positive(std::string_view name, double value) {
  if (!std::isfinite(value) || value <= 0) {
    refuse(name, " is ", value, "; expected a finite number above 0");
  }
}

inline void check_not_negative(std::string_view name, double value) {
  if (!std::isfinite(value) || value < 0) {
    refuse(name, " is ", value, "; expected a finite number of at least 0");
  }
}

inline void check_length(std::string_view name, Index length, Index expected) {
  if (length != expected) {
    refuse(name, " has ", length, " entries; expected ", expected);
  }
}

/// Either end may be infinite, as long as a finite value lies between them.
inline bool is_interval(double lower, double upper) {
  return lower <= upper && (lower < upper || std::isfinite(lower));
}

inline void check_interval(std::string_view name, double lower, double upper) {
  if (!is_interval(lower, upper)) {
    refuse(name, " has the lower bound ", lower, " and the upper bound ", upper,
           "; expected lower <= upper, with a finite value between them");
  }
}

/// Like Eigen's `allFinite`, but vectorised: zero times NaN or infinity is NaN.
template <Real Scalar>
bool is_finite(const Matrix<Scalar>& matrix) {
  return (0 * matrix.array()).sum() == 0;
}

/// `first_row` is where `matrix` starts, if it is a block of the caller's rows.
template <Real Scalar>
void check_finite(std::string_view name, const Matrix<Scalar>& matrix, Index first_row = 0) {
  if (is_finite(matrix)) {
    return;
  }
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Index column = 0; column < matrix.cols(); ++column) {
      if (const double value = matrix(row, column); !std::isfinite(value)) {
        refuse(name, " has ", std::isnan(value) ? "NaN" : "infinity", " at row ", first_row + row,
               ", column ", column, "; expected finite numbers");
      }
    }
  }
}

inline void check_vector(std::string_view name, const VectorView& values, Index length) {
  check_length(name, values.size(), length);
  for (Index i = 0; i < length; ++i) {
    if (!std::isfinite(values(i))) {
      refuse(name, " has ", std::isnan(values(i)) ? "NaN" : "infinity", " at entry ", i,
             "; expected finite numbers");
    }
  }
}

/// `values` must cover `rows` steps, unless there are no `columns` to give.
inline void check_preview(std::string_view name, const MatrixView& values, Index rows,
                          Index columns) {
  if (values.cols() != columns || (columns > 0 && values.rows() < rows)) {
    refuse(name, " is ", shape(values), "; expected ", columns, " columns and at least ", rows,
           " rows, to cover the horizon");
  }
  if (columns > 0 && !values.topRows(rows).allFinite()) {
    check_finite<double>(name, values.topRows(rows));
  }
}

template <Dense Rows>
void check_sample_shapes(const Rows& x, const Rows& y) {
  const char* expected = nullptr;
  if (x.rows() != y.rows()) {
    expected = "the same number of rows, one for each sample";
  } else if (x.rows() == 0) {
    expected = "at least one row, but there are no rows";
  } else if (y.cols() == 0) {
    expected = "at least one column in y";
  }
  if (expected != nullptr) {
    refuse("x is ", shape(x), " and y is ", shape(y), "; expected ", expected);
  }
}

template <Real Scalar>
void check_samples(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
  check_sample_shapes(x, y);
  check_finite("x", x);
  check_finite("y", y);
}

inline void check_fitted(bool fitted, std::string_view what) {
  if (!fitted) {
    refuse(what, " was called before a successful fit; call fit first");
  }
}

template <Real Scalar>
void check_inputs(const Matrix<Scalar>& x, Index fitted_columns) {
  if (x.cols() != fitted_columns) {
    refuse("x is ", shape(x), "; expected ", fitted_columns, " columns, as in fit");
  }
  check_finite("x", x);
}

/// For rows of the form [state, what].
template <Real Scalar>
void check_states_before(const Matrix<Scalar>& x, Index count, std::string_view what) {
  if (x.cols() <= count) {
    refuse("x has ", x.cols(), " columns; expected states before its ", count, " ", what);
  }
}

inline Eigen::MatrixXd parameter_row(const Eigen::VectorXd& p, Index count) {
  if (p.size() != count) {
    refuse("p has ", p.size(), " entries; expected ", count);
  }
  Eigen::MatrixXd row = p.transpose();
  check_finite("p", row);
  return row;
}

inline void check_distinct(std::string_view name, const Columns& columns) {
  if (columns.empty()) {
    refuse(name, " is empty; expected at least one column");
  }
  for (auto column = columns.begin(); column != columns.end(); ++column) {
    check_at_least(text("an entry of ", name), *column, 0);
    if (std::find(columns.begin(), column, *column) != column) {
      refuse(name, " holds ", *column, " twice; expected each column once");
    }
  }
}

inline void check_within(std::string_view name, const Columns& columns, Index available) {
  for (const Index column : columns) {
    if (column < 0 || column >= available) {
      refuse("column ", column, " of ", name, " was asked for, but ", name, " has ", available,
             " columns, counted from 0");
    }
  }
}

template <Real Scalar>
Matrix<Scalar> take_columns(std::string_view name, const Matrix<Scalar>& matrix,
                            const Columns& columns) {
  check_within(name, columns, matrix.cols());
  return matrix(Eigen::seqN(0, matrix.rows()), columns);
}

inline Names take_names(std::string_view name, const Names& names, const Columns& columns) {
  check_within(name, columns, std::ssize(names));
  Names taken;
  for (const Index column : columns) {
    taken.push_back(names[column]);
  }
  return taken;
}

/// The user's names, checked against `count`, or numbered ones where there are none.
inline Names names_or_numbered(std::string_view name, const Names& names, std::string_view stem,
                               Index count) {
  if (names.empty()) {
    return numbered(stem, count);
  }
  if (std::ssize(names) != count) {
    refuse(name, " holds ", names.size(), " names; expected ", count);
  }
  return names;
}

}  // namespace modcomb::detail
