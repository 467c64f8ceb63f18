#pragma once

// Which columns of a problem the parts of a `Composite` get to see. A view narrows what goes in to
// the parts, widens what comes out of them, and remembers the sizes of the last fit.

#include <algorithm>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/sample_function_parts.hpp>
#include <optional>
#include <string_view>
#include <utility>

namespace modcomb::detail {

/// The parts see everything. The other views replace some of these members.
struct AllColumns {
  static constexpr bool hides_outputs = false;

  template <Real Scalar>
  static const Matrix<Scalar>& narrow_inputs(const Matrix<Scalar>& x) {
    return x;
  }
  static Index narrow_inputs(Index count) { return count; }
  static const Names& narrow_inputs(const Names& names) { return names; }

  template <Real Scalar>
  static const Matrix<Scalar>& narrow_outputs(const Matrix<Scalar>& y) {
    return y;
  }
  static Index narrow_outputs(Index count) { return count; }

  /// The position of an output among those that the parts see.
  static std::optional<Index> find_output(Index output) { return output; }

  template <Real Scalar>
  static Matrix<Scalar> widen(Matrix<Scalar> values) {
    return values;
  }
  static EquationTerms widen(EquationTerms terms, Index /*outputs*/) { return terms; }
  static SampleFunction widen(SampleFunction function, Index /*outputs*/) { return function; }

  void note_inputs(Index count) { inputs = count; }
  void note_outputs(Index count) { outputs = count; }

  [[nodiscard]] bool is_fitted() const { return inputs || outputs; }

  /// The sizes of the last fit. A view that passes one through may leave it to its part.
  std::optional<Index> inputs = {};
  std::optional<Index> outputs = {};
};

/// The part sees only some columns of `x`.
struct SomeInputs : AllColumns {
  using AllColumns::widen;

  template <Real Scalar>
  [[nodiscard]] Matrix<Scalar> narrow_inputs(const Matrix<Scalar>& x) const {
    return take_columns("x", x, columns);
  }
  [[nodiscard]] Index narrow_inputs(Index count) const {
    check_within("x", columns, count);
    return std::ssize(columns);
  }
  [[nodiscard]] Names narrow_inputs(const Names& names) const {
    return take_names("x", names, columns);
  }

  [[nodiscard]] SampleFunction widen(SampleFunction function, Index /*outputs*/) const {
    return of_entries(std::move(function), columns);
  }

  static void note_outputs(Index /*count*/) {}

  /// The number of columns from which `columns` were taken.
  std::optional<Index>& width() { return inputs; }

  Columns columns;
};

/// The part fits only some columns of `y`, and the others are predicted as zero.
struct SomeOutputs : AllColumns {
  static constexpr bool hides_outputs = true;

  template <Real Scalar>
  [[nodiscard]] Matrix<Scalar> narrow_outputs(const Matrix<Scalar>& y) const {
    return take_columns("y", y, columns);
  }
  [[nodiscard]] Index narrow_outputs(Index count) const {
    check_within("y", columns, count);
    return std::ssize(columns);
  }

  [[nodiscard]] std::optional<Index> find_output(Index output) const {
    const auto found = std::find(columns.begin(), columns.end(), output);
    return found != columns.end() ? std::optional<Index>(found - columns.begin()) : std::nullopt;
  }

  template <Real Scalar>
  [[nodiscard]] Matrix<Scalar> widen(const Matrix<Scalar>& values) const {
    if (values.cols() != narrow_outputs(outputs.value())) {
      refuse("the learner in on_outputs returned ", shape(values), "; expected ", columns.size(),
             " columns");
    }
    Matrix<Scalar> all;
    all.setZero(values.rows(), *outputs);
    for (Index next = 0; const Index output : columns) {
      all.col(output) = values.col(next++);
    }
    return all;
  }
  [[nodiscard]] EquationTerms widen(const EquationTerms& terms, Index count) const {
    EquationTerms all(count);
    for (std::size_t next = 0; const Index output : columns) {
      all.at(output) = terms.at(next++);
    }
    return all;
  }
  [[nodiscard]] SampleFunction widen(SampleFunction function, Index count) const {
    return {count, ToEntries{std::move(function), columns, count}};
  }

  static void note_inputs(Index /*count*/) {}

  std::optional<Index>& width() { return outputs; }

  Columns columns;
};

}  // namespace modcomb::detail
