#pragma once

// What a `DataTable` reads its columns from: the text of a CSV file, or arrays of numbers.

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>
#include <modcomb/data/tables/detail/csv_lookup.hpp>
#include <modcomb/data/tables/detail/stated_step.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

class ColumnSource {
 public:
  ColumnSource() = default;
  ColumnSource(const ColumnSource&) = delete;
  ColumnSource& operator=(const ColumnSource&) = delete;
  virtual ~ColumnSource() = default;

  [[nodiscard]] virtual Index cols() const = 0;

  /// NaN where a cell holds no number.
  [[nodiscard]] virtual Eigen::VectorXd numbers(Index column) const = 0;

  /// The text of the first `most` cells.
  [[nodiscard]] virtual Names labels(Index column, Index most) const = 0;

  /// How closely one column belongs to another, by the structs that hold them. It is negative if
  /// the first cannot speak for the second, as a.time cannot for b.level.
  [[nodiscard]] virtual Index kinship(Index /*column*/, Index /*other*/) const { return 0; }

  /// The time step that the file states for a column.
  [[nodiscard]] virtual std::optional<double> stated_step(Index column) const = 0;

  std::filesystem::path path;
  Names names;  ///< empty if it has none
  Names units;  ///< what stands below each name; empty if nothing does
  Names notes;  ///< such as what could not be read
};

class CsvSource final : public ColumnSource {
 public:
  explicit CsvSource(csv::Contents contents) : contents_(std::move(contents)) {
    path = contents_.path;
    names = contents_.names;
    units = contents_.units;
  }

  [[nodiscard]] std::optional<double> stated_step(Index /*column*/) const override {
    const std::size_t end = contents_.rows.empty() ? 0 : contents_.rows[0].offset;
    return csv::stated_step(std::string_view(contents_.source).substr(0, end), contents_.separator);
  }

  [[nodiscard]] Index cols() const override { return static_cast<Index>(contents_.columns); }

  /// A number whose decimal mark is in doubt is still refused.
  [[nodiscard]] Eigen::VectorXd numbers(Index column) const override {
    Eigen::VectorXd values = Eigen::VectorXd::Constant(std::ssize(contents_.rows),
                                                       std::numeric_limits<double>::quiet_NaN());
    bool has_numbers = false;
    for (Index row = 0; row < values.size(); ++row) {
      const std::size_t at = contents_.first_cells[row] + column;
      if (has_cell(row, column) && contents_.spellings[at] != csv::Spelling::not_a_number &&
          !is_remark(row)) {
        if (contents_.spellings[at] != csv::Spelling::no_mark &&
            contents_.spellings[at] != contents_.marks[column]) {
          csv::refuse_cell(contents_, row, column);
        }
        values(row) = contents_.values[at];
        has_numbers = true;
      }
    }
    if (!has_numbers && std::ranges::any_of(labels(column, 400), switch_position)) {
      std::ranges::transform(
          labels(column, values.size()), values.data(), [](const std::string& cell) {
            return switch_position(cell) == 0 ? std::numeric_limits<double>::quiet_NaN()
                                              : switch_position(cell) - 1;
          });
    }
    return values;
  }

  [[nodiscard]] Names labels(Index column, Index most) const override {
    Names found(std::min(most, std::ssize(contents_.rows)));
    csv::Record record;
    for (Index row = 0; row < std::ssize(found); ++row) {
      if (has_cell(row, column)) {
        csv::RecordReader(contents_.source, contents_.separator, contents_.rows[row]).next(record);
        found[row] = record.cells[column].unescaped();
      }
    }
    return found;
  }

 private:
  /// 1 for off, 2 for on, and 0 for any other text.
  static int switch_position(const std::string& cell) {
    const std::string word = csv::lower_case(cell);
    return csv::is_among(word, " true on yes ")
               ? 2
               : static_cast<int>(csv::is_among(word, " false off no "));
  }

  [[nodiscard]] bool has_cell(Index row, Index column) const {
    return std::cmp_less(column, contents_.width(row));
  }

  /// Such as "Average,1.5" below the data, or the settings that a logger writes when it restarts.
  [[nodiscard]] bool is_remark(Index row) const {
    if (!contents_.words_start_remarks ||
        contents_.spellings[contents_.first_cells[row]] != csv::Spelling::not_a_number) {
      return false;
    }
    const std::string_view line =
        std::string_view(contents_.source).substr(contents_.rows[row].offset, 40);
    const std::array<char, 4> ends{contents_.separator, '"', '\r', '\n'};
    const std::string_view rest = line.substr(line.starts_with('"') ? 1 : 0);
    const std::string_view cell =
        csv::trim(rest.substr(0, rest.find_first_of({ends.data(), ends.size()})));
    return !cell.empty() && !csv::starts_like_number(cell) && csv::is_word(cell);
  }

  csv::Contents contents_;
};

class ArraySource final : public ColumnSource {
 public:
  [[nodiscard]] Index cols() const override { return std::ssize(columns_); }

  [[nodiscard]] Eigen::VectorXd numbers(Index column) const override {
    Eigen::VectorXd values = columns_[column];
    std::replace_if(
        values.data(), values.data() + values.size(),
        [](double value) { return std::isinf(value); }, std::numeric_limits<double>::quiet_NaN());
    return values;
  }

  [[nodiscard]] Names labels(Index column, Index most) const override {
    Names found(std::min(most, columns_[column].size()));
    std::transform(columns_[column].data(), columns_[column].data() + found.size(), found.begin(),
                   exact_number);
    return found;
  }

  [[nodiscard]] Index kinship(Index column, Index other) const override {
    const std::string holder =
        names.empty() ? "" : names[column].substr(0, names[column].rfind('.') + 1);
    return holder.empty() || names[other].starts_with(holder) ? std::ssize(holder) : -1;
  }

  [[nodiscard]] std::optional<double> stated_step(Index column) const override {
    std::optional<double> step;
    for (Index i = 0, closest = -1; i < std::ssize(names); ++i) {
      const auto own =
          columns_[i].size() == 1
              ? csv::step_from_setting(names[i].substr(names[i].rfind('.') + 1), columns_[i](0))
              : std::nullopt;
      if (own && kinship(i, column) > closest) {
        closest = kinship(i, column);
        step = own;
      }
    }
    return step;
  }

  /// Time runs along the longer side. A matrix `m` gives m(:,1), m(:,2), ... as in MATLAB, or
  /// m(1,:),
  /// ... if it is wide. Without a name, its columns have only their numbers.
  void add(const std::string& name, const Eigen::MatrixXd& matrix) {
    const bool is_wide = matrix.cols() > matrix.rows();
    const Index count = std::min(matrix.rows(), matrix.cols());
    if (std::cmp_greater(cols() + count, csv::max_columns)) {
      refuse_file(path, "has too many columns; expected at most ", csv::max_columns);
    }
    for (Index i = 0; i < count; ++i) {
      columns_.push_back(is_wide ? Eigen::VectorXd(matrix.row(i)) : matrix.col(i));
      if (!name.empty()) {
        names.push_back(
            count == 1 ? name : text(name, is_wide ? "(" : "(:,", i + 1, is_wide ? ",:)" : ")"));
      }
    }
    if (name.empty() && is_wide) {
      notes.push_back(
          text("the array is ", shape(matrix), ", so its rows are taken as the columns"));
    }
  }

 private:
  std::vector<Eigen::VectorXd> columns_;
};

}  // namespace modcomb::detail
