#pragma once

// Numbers, text, lists and matrices in a model file.

#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <modcomb/core/archive/file_archive.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// JSON has no infinity and no NaN, so those are words.
inline Entry entry_of(double value) {
  if (std::isfinite(value)) {
    return {Entry::Kind::real, value};
  }
  const char* const infinite = value > 0 ? "inf" : "-inf";
  return {.kind = Entry::Kind::text, .text = std::isnan(value) ? "nan" : infinite};
}

inline std::optional<double> number_in(const Entry& entry) {
  if (entry.is_number()) {
    return entry.real;
  }
  if (entry.text == "inf" || entry.text == "-inf") {
    return (entry.text == "inf" ? 1 : -1) * std::numeric_limits<double>::infinity();
  }
  return entry.text == "nan" ? std::optional(std::numeric_limits<double>::quiet_NaN())
                             : std::nullopt;
}

template <Direction Way, Real Scalar>
void archive_value(FileArchive<Way>& file, Scalar& value) {
  if constexpr (Way == Direction::load) {
    const std::optional<double> found = number_in(file.read());
    file.require(found.has_value(), "a number");
    value = static_cast<Scalar>(*found);
    if (const char* const expected = expected_instead(value, file.place().numbers)) {
      file.require(false, expected);
    }
  } else {
    file.write(entry_of(value));
  }
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, bool& value) {
  if constexpr (Way == Direction::load) {
    const Entry entry = file.read();
    file.require(entry.kind == Entry::Kind::boolean, "true or false");
    value = entry.natural != 0;
  } else {
    file.write({.kind = Entry::Kind::boolean, .natural = value ? 1U : 0U});
  }
}

template <Direction Way, std::integral Integer>
void archive_value(FileArchive<Way>& file, Integer& value) {
  if constexpr (Way == Direction::load) {
    const Entry entry = file.read();
    const bool is_natural = entry.kind == Entry::Kind::natural;
    file.require(
        is_natural ? std::in_range<Integer>(entry.natural)
                   : entry.kind == Entry::Kind::negative && std::in_range<Integer>(entry.negative),
        "a whole number within range");
    value = is_natural ? static_cast<Integer>(entry.natural) : static_cast<Integer>(entry.negative);
  } else if (std::cmp_less(value, 0)) {
    file.write({.kind = Entry::Kind::negative, .negative = static_cast<std::int64_t>(value)});
  } else {
    file.write({.kind = Entry::Kind::natural, .natural = static_cast<std::uint64_t>(value)});
  }
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, std::string& value) {
  if constexpr (Way == Direction::load) {
    Entry entry = file.read();
    file.require(entry.kind == Entry::Kind::text, "text");
    value = std::move(entry.text);
  } else {
    file.write({.kind = Entry::Kind::text, .text = value});
  }
}

/// Raw bytes, as hexadecimal digits.
template <Direction Way>
void archive_value(FileArchive<Way>& file, std::vector<unsigned char>& bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string spelled;
  for (std::size_t i = 0; Way != Direction::load && i < bytes.size(); ++i) {
    spelled += {digits[bytes[i] / 16], digits[bytes[i] % 16]};
  }
  archive_value(file, spelled);
  if constexpr (Way == Direction::load) {
    file.require(spelled.size() % 2 == 0 && spelled.find_first_not_of(digits) == std::string::npos,
                 "pairs of hexadecimal digits");
    bytes.resize(spelled.size() / 2);
    for (std::size_t i = 0; i < bytes.size(); ++i) {
      bytes[i] = static_cast<unsigned char>(16 * digits.find(spelled[2 * i]) +
                                            digits.find(spelled[2 * i + 1]));
    }
  }
}

template <Direction Way, class T>
void archive_value(FileArchive<Way>& file, std::vector<T>& values) {
  if constexpr (Way == Direction::load) {
    const Entry list = file.read();
    file.require(list.kind == Entry::Kind::list, "a list");
    values.resize(list.natural);
  } else {
    file.write({.kind = Entry::Kind::list, .natural = values.size()});
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    file.element(i).visit(values[i]);
  }
}

template <Direction Way, class T>
void archive_value(FileArchive<Way>& file, std::optional<T>& value) {
  if constexpr (Way == Direction::load) {
    value = file.read().kind == Entry::Kind::null ? std::nullopt : std::optional<T>(T{});
  }
  if (value) {
    file.visit(*value);
  }
}

/// Its shape, and its values column after column.
template <Direction Way, class T>
requires Dense<T> && std::derived_from<T, Eigen::PlainObjectBase<T>>
void archive_value(FileArchive<Way>& file, T& matrix) {
  Index rows = matrix.rows();
  Index columns = matrix.cols();
  file("rows", rows);
  file("columns", columns);
  const FileArchive<Way> values = file.member("values");
  if constexpr (Way == Direction::load) {
    const auto fits = [](Index size, Index fixed, Index most) {
      return fixed == Eigen::Dynamic ? size >= 0 && size <= (most > 0 ? most : 1 << 30)
                                     : size == fixed;
    };
    file.require(fits(rows, T::RowsAtCompileTime, T::MaxRowsAtCompileTime) &&
                     fits(columns, T::ColsAtCompileTime, T::MaxColsAtCompileTime),
                 "rows and columns that suit the matrix");
    const Entry list = values.read();
    values.require(list.kind == Entry::Kind::list && std::cmp_equal(list.natural, rows * columns),
                   text(rows * columns, " numbers"));
    matrix.resize(rows, columns);
  } else {
    values.write({.kind = Entry::Kind::list, .natural = static_cast<std::uint64_t>(matrix.size())});
  }
  // Without `element`, which would spell the path of every number.
  const Document& document = *values.place().document;
  for (Index i = 0; i < matrix.size(); ++i) {
    auto& value = matrix(i % rows, i / rows);
    Document::Node node = document.element(values.place().node, i);
    if constexpr (Way != Direction::load) {
      document.write(node, entry_of(value));
    } else {
      const Entry entry = document.read(node);
      value = static_cast<typename T::Scalar>(entry.real);
      if (!entry.is_number() || expected_instead(value, values.place().numbers) != nullptr) {
        values.element(i).visit(value);
      }
    }
  }
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, Interval& interval) {
  file("lower", interval.lower, Numbers::not_nan);
  file("upper", interval.upper, Numbers::not_nan);
}

}  // namespace modcomb::detail
