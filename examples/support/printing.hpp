#pragma once

// Numbers and tables for the terminal.

#include <algorithm>
#include <iostream>
#include <modcomb/core/text.hpp>
#include <string>
#include <vector>

namespace example {

using Row = std::vector<std::string>;

inline std::string format(double value, int digits = 3) {
  return modcomb::detail::number(value, digits);
}

/// A free run's error. One that has blown up need not have overflowed yet.
inline std::string format_error(double value) { return value < 1e3 ? format(value) : "diverges"; }

/// Prints rows in aligned columns; the first is the heading.
inline void print_table(const std::string& title, const std::vector<Row>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], row[i].size());
    }
  }
  std::cout << '\n' << title << "\n\n";
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::size_t gap = i + 1 < row.size() ? widths[i] - row[i].size() : 0;
      std::cout << "  " << row[i] << std::string(gap, ' ');
    }
    std::cout << '\n';
  }
  std::cout << '\n';
}

}  // namespace example
