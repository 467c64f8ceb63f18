#pragma once

// Reads and writes tables of numbers as CSV.

#include <Eigen/Core>
#include <array>
#include <charconv>
#include <filesystem>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/files.hpp>
#include <modcomb/data/tables/csv_options.hpp>
#include <modcomb/data/tables/csv_table.hpp>
#include <modcomb/data/tables/detail/csv_file.hpp>
#include <modcomb/data/tables/detail/csv_parse.hpp>
#include <ostream>
#include <string>
#include <string_view>

namespace modcomb {

/// Reads a table as people and programs save it; docs/files.md lists the forms and the limits.
/// Throws `FileError` if the file cannot be read, is no table, or can be read in two ways.
inline CsvTable read_csv(const std::filesystem::path& path, const CsvOptions& options = {}) {
  detail::csv::check_options(options);
  return CsvTable(detail::csv::parse(path, detail::csv::read_bytes(path), options));
}

/// Like `read_csv`, for a file's bytes in memory. The table keeps its own copy.
inline CsvTable parse_csv(std::string_view bytes, const CsvOptions& options = {}) {
  const std::filesystem::path name = "CSV text";
  detail::csv::check_options(options);
  detail::csv::check_size(name, bytes.size());
  return CsvTable(detail::csv::parse(name, std::string(bytes), options));
}

/// Writes commas, decimal points, and the fewest digits that read back as the same numbers. `names`
/// is empty, or has one name for each column. If writing fails, it throws `FileError`, and the old
/// file stays whole.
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
