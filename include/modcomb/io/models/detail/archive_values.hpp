#pragma once

// Numbers, text, lists and matrices in a model file.

#include <cmath>
#include <concepts>
#include <limits>
#include <modcomb/io/models/detail/json_archive.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// JSON has no infinity and no NaN, so those are words.
inline Json number_to_json(double value) {
  if (std::isfinite(value)) {
    return value;
  }
  return std::isnan(value) ? "nan" : (value > 0 ? "inf" : "-inf");
}

inline std::optional<double> number_from_json(const Json& node) {
  if (node.is_number()) {
    return node.get<double>();
  }
  if (node == "inf" || node == "-inf") {
    return (node == "inf" ? 1 : -1) * std::numeric_limits<double>::infinity();
  }
  return node == "nan" ? std::optional(std::numeric_limits<double>::quiet_NaN()) : std::nullopt;
}

template <bool Loading, Real Scalar>
void archive_value(JsonArchive<Loading>& file, Scalar& value) {
  if constexpr (Loading) {
    const std::optional<double> found = number_from_json(file.node());
    file.require(found.has_value(), "a number");
    value = static_cast<Scalar>(*found);
  } else {
    file.node() = number_to_json(value);
  }
}

template <bool Loading, std::integral Integer>
void archive_value(JsonArchive<Loading>& file, Integer& value) {
  Json& node = file.node();
  if constexpr (!Loading) {
    node = value;
  } else if constexpr (std::same_as<Integer, bool>) {
    file.require(node.is_boolean(), "true or false");
    value = node.get<bool>();
  } else {
    file.require(node.is_number_unsigned()
                     ? std::in_range<Integer>(node.get<std::uint64_t>())
                     : node.is_number_integer() && std::in_range<Integer>(node.get<std::int64_t>()),
                 "a whole number within range");
    value = node.get<Integer>();
  }
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, std::string& value) {
  if constexpr (Loading) {
    file.require(file.node().is_string(), "text");
    value = file.node().template get<std::string>();
  } else {
    file.node() = value;
  }
}

/// Raw bytes, as hexadecimal digits.
template <bool Loading>
void archive_value(JsonArchive<Loading>& file, std::vector<unsigned char>& bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string spelled;
  for (std::size_t i = 0; !Loading && i < bytes.size(); ++i) {
    spelled += {digits[bytes[i] / 16], digits[bytes[i] % 16]};
  }
  archive_value(file, spelled);
  if constexpr (Loading) {
    file.require(spelled.size() % 2 == 0 && spelled.find_first_not_of(digits) == std::string::npos,
                 "pairs of hexadecimal digits");
    bytes.resize(spelled.size() / 2);
    for (std::size_t i = 0; i < bytes.size(); ++i) {
      bytes[i] = static_cast<unsigned char>(16 * digits.find(spelled[2 * i]) +
                                            digits.find(spelled[2 * i + 1]));
    }
  }
}

template <bool Loading, class T>
void archive_value(JsonArchive<Loading>& file, std::vector<T>& values) {
  if constexpr (Loading) {
    file.require(file.node().is_array(), "a list");
    values.resize(file.node().size());
  } else {
    file.node() = Json::array();
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    file.element(i).visit(values[i]);
  }
}

template <bool Loading, class T>
void archive_value(JsonArchive<Loading>& file, std::optional<T>& value) {
  if constexpr (Loading) {
    value = file.node().is_null() ? std::nullopt : std::optional<T>(T{});
  }
  if (value) {
    file.visit(*value);
  }
}

/// Its shape, and its values column after column.
template <bool Loading, class T>
requires Dense<T> && std::derived_from<T, Eigen::PlainObjectBase<T>>
void archive_value(JsonArchive<Loading>& file, T& matrix) {
  Index rows = matrix.rows();
  Index columns = matrix.cols();
  file("rows", rows);
  file("columns", columns);
  const JsonArchive<Loading> values = file.member("values");
  if constexpr (Loading) {
    const auto fits = [](Index size, Index fixed) {
      return fixed == Eigen::Dynamic ? size >= 0 && size < (1 << 30) : size == fixed;
    };
    file.require(fits(rows, T::RowsAtCompileTime) && fits(columns, T::ColsAtCompileTime),
                 "rows and columns that suit the matrix");
    values.require(values.node().is_array() && std::cmp_equal(values.node().size(), rows * columns),
                   text(rows * columns, " numbers"));
    matrix.resize(rows, columns);
  } else {
    values.node() = Json::array();
  }
  for (Index i = 0; i < matrix.size(); ++i) {
    auto& entry = matrix(i % rows, i / rows);
    if constexpr (!Loading) {
      values.node().push_back(number_to_json(entry));
    } else if (const Json& node = values.node()[i]; node.is_number()) {
      entry = node.get<typename T::Scalar>();
    } else {
      values.element(i).visit(entry);
    }
  }
}

}  // namespace modcomb::detail
