#pragma once

// A table that was read from a CSV file.

#include <Eigen/Core>
#include <initializer_list>
#include <memory>
#include <modcomb/core/checks.hpp>
#include <modcomb/data/tables/detail/csv_lookup.hpp>
#include <numeric>
#include <string_view>
#include <utility>

namespace modcomb {

/// The table that `read_csv` returns. Rows and columns count from 0. Copies and slices share the
/// file's contents, so they are cheap.
///
/// A cell that is not a finite number throws `FileError` only when its column is asked for. So do
/// an unknown or ambiguous name, and a column or slice out of range.
class CsvTable {
 public:
  explicit CsvTable(detail::csv::Contents contents)
      : contents_(std::make_shared<const detail::csv::Contents>(std::move(contents))),
        end_(std::ssize(contents_->rows)) {}

  /// The names of the columns, or none if the file has no header.
  [[nodiscard]] const Names& names() const { return contents_->names; }
  [[nodiscard]] Index rows() const { return end_ - first_; }
  [[nodiscard]] Index cols() const { return static_cast<Index>(contents_->columns); }

  /// A name that matches no column exactly is compared again without regard to case.
  [[nodiscard]] Eigen::VectorXd column(std::string_view name) const { return column(find(name)); }
  [[nodiscard]] Eigen::VectorXd column(Index number) const { return columns({number}); }

  [[nodiscard]] Eigen::MatrixXd columns(const Columns& numbers) const {
    for (const Index number : numbers) {
      check_column(number);
    }
    // Check before allocating: short rows under a wide header could ask for a huge matrix.
    for (Index row = first_; row < end_; ++row) {
      detail::csv::check_row(*contents_, row, numbers);
    }
    Eigen::MatrixXd values(rows(), std::ssize(numbers));
    for (Index row = 0; row < values.rows(); ++row) {
      const double* const cells = contents_->values.data() + contents_->first_cells[first_ + row];
      for (Index i = 0; i < values.cols(); ++i) {
        values(row, i) = cells[numbers[i]];
      }
    }
    return values;
  }

  [[nodiscard]] Eigen::MatrixXd columns(const Names& wanted) const {
    Columns numbers;
    for (const std::string& name : wanted) {
      numbers.push_back(find(name));
    }
    return columns(numbers);
  }

  // Without these two, {"a", "b"} would also be a pair of iterators, and {0} a null string.
  [[nodiscard]] Eigen::MatrixXd columns(std::initializer_list<std::string_view> wanted) const {
    return columns(Names(wanted.begin(), wanted.end()));
  }
  [[nodiscard]] Eigen::MatrixXd columns(std::initializer_list<Index> numbers) const {
    return columns(Columns(numbers));
  }

  [[nodiscard]] Eigen::MatrixXd matrix() const {
    Columns all(contents_->columns);
    std::iota(all.begin(), all.end(), 0);
    return columns(all);
  }

  /// The trimmed text of each cell of a column, which need not hold numbers.
  [[nodiscard]] Names labels(std::string_view name) const { return labels(find(name)); }
  [[nodiscard]] Names labels(Index number) const {
    check_column(number);
    Names found;
    for (Index row = first_; row < end_; ++row) {
      if (std::cmp_greater_equal(number, contents_->width(row))) {
        detail::csv::refuse_short_row(*contents_, row, number);
      }
      found.push_back(contents_->record(row).cells[number].unescaped());
    }
    return found;
  }

  /// The line of the file, counted from 1, on which a row starts.
  [[nodiscard]] Index line(Index row) const {
    if (row < 0 || row >= rows()) {
      detail::refuse("row is ", row, "; expected at least 0 and below ", rows());
    }
    return contents_->rows[first_ + row].line;
  }

  /// The rows [first_row, end_row). Bad cells outside them no longer matter.
  [[nodiscard]] CsvTable slice(Index first_row, Index end_row) const {
    if (first_row < 0 || first_row > end_row || end_row > rows()) {
      detail::refuse_file(contents_->path, "the slice is [", first_row, ", ", end_row,
                          "); expected a range within the table's ", rows(), " rows");
    }
    CsvTable part = *this;
    part.first_ = first_ + first_row;
    part.end_ = first_ + end_row;
    return part;
  }

 private:
  [[nodiscard]] Index find(std::string_view name) const {
    return detail::csv::find_column(contents_->path, contents_->names, name);
  }

  void check_column(Index number) const {
    if (number < 0 || number >= cols()) {
      detail::refuse_file(contents_->path, "column ", number, " was asked for; expected one of ",
                          cols(), " columns, counted from 0");
    }
  }

  std::shared_ptr<const detail::csv::Contents> contents_;
  Index first_ = 0;
  Index end_;
};

}  // namespace modcomb
