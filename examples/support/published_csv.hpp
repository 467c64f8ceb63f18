#pragma once

// Reads the benchmark files as they are published: a header, commas and decimal points.

#include <Eigen/Core>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace example {

/// Without quotes, padding or a byte-order mark.
inline std::vector<std::string> split_cells(const std::string& line) {
  constexpr const char* ignored = " \t\r\"\xEF\xBB\xBF";
  std::vector<std::string> cells;
  std::istringstream stream(line);
  for (std::string cell; std::getline(stream, cell, ',');) {
    cell.erase(cell.find_last_not_of(ignored) + 1);
    cells.push_back(cell.erase(0, cell.find_first_not_of(ignored)));
  }
  while (!cells.empty() && cells.back().empty()) {
    cells.pop_back();
  }
  return cells;
}

inline Eigen::VectorXd read_column(const std::filesystem::path& path, const std::string& name) {
  std::ifstream file(path);
  std::string line;
  std::getline(file, line);
  const std::vector<std::string> header = split_cells(line);
  const auto column =
      static_cast<std::size_t>(std::find(header.begin(), header.end(), name) - header.begin());
  if (column == header.size()) {
    throw std::runtime_error(path.string() + ", line 1: no column " + name +
                             "; expected the file as published, in ASCII with commas");
  }
  std::vector<double> values;
  for (int number = 2; std::getline(file, line); ++number) {
    const std::vector<std::string> cells = split_cells(line);
    if (cells.empty()) {
      continue;
    }
    const std::string cell = column < cells.size() ? cells[column] : "";
    double value = 0;
    const auto parsed = std::from_chars(cell.data(), cell.data() + cell.size(), value);
    if (cells.size() > header.size() || parsed.ec != std::errc{} ||
        parsed.ptr != cell.data() + cell.size() || !std::isfinite(value)) {
      std::ostringstream message;
      message << path.string() << ", line " << number << ": expected " << header.size()
              << " cells with a number under " << name << ", but found: " << line;
      throw std::runtime_error(message.str());
    }
    values.push_back(value);
  }
  if (values.empty()) {
    throw std::runtime_error(path.string() + " has no rows; expected lines that end in LF or CRLF");
  }
  return Eigen::Map<const Eigen::VectorXd>(values.data(), static_cast<Eigen::Index>(values.size()));
}

}  // namespace example
