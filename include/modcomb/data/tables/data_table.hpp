#pragma once

// The columns of a logged file, whatever its format. Unlike `CsvTable`, it allows missing values.

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <memory>
#include <modcomb/data/tables/csv.hpp>
#include <modcomb/data/tables/detail/column_source.hpp>
#include <modcomb/data/tables/npy.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb {

/// What `read_table` and `read_mat` return. Copies are cheap. The columns of a MATLAB file may
/// differ in length. An unknown name, or a column out of range, throws `FileError`.
class DataTable {
 public:
  /// Internal.
  explicit DataTable(std::shared_ptr<const detail::ColumnSource> source)
      : source_(std::move(source)) {}

  [[nodiscard]] const std::filesystem::path& path() const { return source_->path; }
  [[nodiscard]] Index cols() const { return source_->cols(); }

  /// Empty if the file has none.
  [[nodiscard]] const Names& names() const { return source_->names; }

  /// Its name, or its number if it has none.
  [[nodiscard]] std::string name_of(Index column) const {
    check(column);
    return names().empty() || names()[column].empty() ? detail::text(column) : names()[column];
  }

  /// The column of that name or, if none has it, of that number from 0.
  [[nodiscard]] Index find(const std::string& name) const {
    if (detail::csv::is_position(names(), name)) {
      check(std::stol(name));
      return std::stol(name);
    }
    if (names().empty()) {
      detail::refuse_file(path(), "has no header, so no column is named ", detail::csv::shown(name),
                          "; expected a number from 0 to ", cols() - 1);
    }
    return detail::csv::find_column(path(), names(), name);
  }

  /// NaN where a cell is empty or no finite number. A column of on and off, or of true and false,
  /// gives 1 and 0.
  [[nodiscard]] Eigen::VectorXd numbers(Index column) const {
    check(column);
    return source_->numbers(column);
  }
  [[nodiscard]] Eigen::VectorXd numbers(const std::string& name) const {
    return numbers(find(name));
  }

  /// The trimmed text of the first `most` cells.
  [[nodiscard]] Names labels(Index column, Index most = Eigen::NumTraits<Index>::highest()) const {
    check(column);
    return source_->labels(column, std::max<Index>(most, 0));
  }

  /// The time step in seconds, if the preamble or a variable such as `Ts` states one for this
  /// column.
  [[nodiscard]] std::optional<double> stated_time_step(Index column = 0) const {
    return column >= 0 && column < cols() ? source_->stated_step(column) : std::nullopt;
  }

  /// Internal.
  [[nodiscard]] const detail::ColumnSource& source() const { return *source_; }

  /// What was assumed or passed over.
  [[nodiscard]] const Names& notes() const { return source_->notes; }

 private:
  void check(Index column) const {
    if (column < 0 || column >= cols()) {
      detail::refuse_file(path(), "column ", column, " was asked for; expected one of ", cols(),
                          " columns, counted from 0");
    }
  }

  std::shared_ptr<const detail::ColumnSource> source_;
};

namespace detail {

/// Empty if the file cannot be read, which its reader then reports.
inline std::string first_bytes(const std::filesystem::path& path, std::size_t count) {
  std::error_code error;
  std::string bytes(std::filesystem::is_regular_file(path, error) ? count : 0, '\0');
  if (!bytes.empty()) {
    bytes.resize(
        std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes)).gcount());
  }
  return bytes;
}

}  // namespace detail

/// Whether the file has MATLAB's header or, as version 4 has none, is binary and named .mat.
inline bool is_mat_file(const std::filesystem::path& path) {
  const std::string start = detail::first_bytes(path, 128);
  const bool is_binary = start.find('\0') != std::string::npos;
  return is_binary && (start.starts_with("MATLAB") ||
                       detail::csv::lower_case(path.extension().string()) == ".mat");
}

/// Reads a file of text as `read_csv` does, or one of NumPy's. It throws `FileError` as those do.
[[nodiscard]] inline DataTable read_table(const std::filesystem::path& path,
                                          const CsvOptions& options = {}) {
  detail::csv::check_options(options);
  if (is_mat_file(path)) {
    detail::refuse_file(path,
                        "is a MATLAB file; expected text or .npy. read_mat, in "
                        "modcomb/compat/matlab.hpp, reads it with the library matio");
  }
  if (detail::first_bytes(path, 6) == detail::npy_signature || path.extension() == ".npy" ||
      path.extension() == ".npz") {
    const auto source = std::make_shared<detail::ArraySource>();
    source->path = path;
    source->add("", read_npy(path));
    return DataTable(source);
  }
  return DataTable(std::make_shared<detail::CsvSource>(
      detail::csv::parse(path, detail::csv::read_bytes(path), options)));
}

}  // namespace modcomb
