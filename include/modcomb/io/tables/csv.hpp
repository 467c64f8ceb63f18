#pragma once

#include <Eigen/Core>
#include <array>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <modcomb/detail/files.hpp>
#include <modcomb/io/tables/csv_options.hpp>
#include <modcomb/io/tables/csv_table.hpp>
#include <modcomb/io/tables/detail/csv_parse.hpp>
#include <string>
#include <string_view>

namespace modcomb {
namespace detail::csv {

inline void check_size(const std::filesystem::path& path, std::uintmax_t bytes) {
  if (bytes > max_file_bytes) {
    refuse_file(path, "is ", bytes, " bytes long; expected at most ", max_file_bytes);
  }
}

inline std::string read_bytes(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) {
    refuse_file(path, "does not exist; expected a CSV file");
  }
  if (!error && !fs::is_regular_file(status)) {
    refuse_file(path, fs::is_directory(status) ? "is a directory" : "is not a regular file",
                "; expected a CSV file");
  }
  const std::uintmax_t size = fs::file_size(path, error);
  std::ifstream file(path, std::ios::binary);
  if (error || !file) {
    refuse_file(path, "cannot be opened; expected a file that may be read");
  }
  check_size(path, size);
  std::string bytes;
  reserve_large(bytes, size);
  bytes.resize(size);
  if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) {
    refuse_file(path, "could not be read whole; expected ", size, " bytes");
  }
  return bytes;
}

inline std::string header_cell(std::string_view name) {
  if (name.empty()) {
    refuse("names holds an empty name; expected one for each column");
  }
  std::string cell = needs_apostrophe(name) ? "'" : "";
  for (const char c : name) {
    cell.append(c == '"' ? 2 : 1, c);
  }
  return cell.find_first_of(text(separators, "\"#`\r\n")) == std::string::npos
             ? cell
             : text("\"", cell, "\"");
}

}  // namespace detail::csv

/// Reads a table as people and programs save it; docs/files.md lists the forms and the limits.
inline CsvTable read_csv(const std::filesystem::path& path, const CsvOptions& options = {}) {
  detail::csv::check_options(options);
  return CsvTable(detail::csv::parse(path, detail::csv::read_bytes(path), options));
}

/// The same for a file's bytes in memory. The table keeps its own copy.
inline CsvTable parse_csv(std::string_view bytes, const CsvOptions& options = {}) {
  const std::filesystem::path name = "CSV text";
  detail::csv::check_options(options);
  detail::csv::check_size(name, bytes.size());
  return CsvTable(detail::csv::parse(name, std::string(bytes), options));
}

/// With commas, decimal points, and the fewest digits that read back as the same numbers.
inline void write_csv(const std::filesystem::path& path, const Eigen::MatrixXd& values,
                      const Names& names = {}) {
  if (values.cols() == 0 || (values.rows() == 0 && names.empty())) {
    detail::refuse("values is ", detail::shape(values), "; expected a column, and a row or names");
  }
  if (!names.empty() && std::ssize(names) != values.cols()) {
    detail::refuse("names holds ", names.size(), " names; expected ", values.cols());
  }
  Names header;
  for (const std::string& name : names) {
    header.push_back(detail::csv::header_cell(detail::csv::trim(name)));
  }
  detail::replace_file(path, [&](std::ostream& file) {
    file << detail::join(header, ",") << (header.empty() ? "" : "\n");
    std::array<char, 32> digits{};
    std::string line;
    for (Index row = 0; row < values.rows(); ++row) {
      line.clear();
      for (Index i = 0; i < values.cols(); ++i) {
        char* const first = digits.data();
        line.append(first, std::to_chars(first, first + digits.size(), values(row, i)).ptr);
        line += i + 1 < values.cols() ? ',' : '\n';
      }
      file << line;
    }
  });
}

}  // namespace modcomb
