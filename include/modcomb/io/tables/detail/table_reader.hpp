#pragma once

// Takes the chosen rows and columns of one table as they are, with their clock.

#include <algorithm>
#include <modcomb/io/tables/detail/table_clock.hpp>
#include <modcomb/io/tables/read_options.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb::detail {

class TableReader {
 public:
  /// The references must outlive it.
  TableReader(const DataTable& table, const ReadOptions& options, MeasuredData& data)
      : table_(&table), options_(&options), data_(&data) {}

  /// Adds its recordings, and returns their number of rows.
  Index append() {
    for (const std::string& words : table_->notes()) {
      note(words);
    }
    Trajectory all{signals(options_->outputs), signals(options_->inputs)};
    all.times = times();
    const Index first = options_->first_row;
    const Index end = options_->end_row.value_or(rows_);
    if (first < 0 || first >= end || end > rows_) {
      refuse_file(table_->path(), "has ", rows_, " rows, and rows ", first, ":", end,
                  " were asked for; expected at least one of them, counted from 0");
    }
    const Names labels = segment_labels();
    for (Index begin = first, row = first + 1; begin < end; ++row) {
      if (row == end || (!labels.empty() && labels[row] != labels[begin])) {
        data_->recordings.push_back(modcomb::rows_of(all, std::exchange(begin, row), row));
      }
    }
    return end - first;
  }

 private:
  void check_rows(const std::string& name, Index rows) {
    if (rows == 0) {
      refuse_file(table_->path(), "has no rows of data");
    }
    if (rows_ != 0 && rows != rows_) {
      refuse_file(table_->path(), csv::shown(name), " has ", rows, " rows; expected ", rows_,
                  ", as in ", csv::shown(options_->outputs[0]));
    }
    rows_ = rows;
  }

  /// A few cells of text are missing values, but a column that is mostly text is a mistake. So are
  /// many numbers in a form that is not read, such as (1.5), as they are not missing by chance.
  void check_is_mostly(std::string_view expected, const std::string& name, Index column,
                       const Eigen::VectorXd& values) const {
    const Index known = count_known(values);
    if (values.size() - known <= std::max<Index>(values.size() / 20, 3) &&
        2 * known >= values.size()) {
      return;
    }
    Names words = table_->labels(column);
    for (Index row = 0; row < values.size(); ++row) {
      words[row] = std::isnan(values(row)) ? words[row] : "";
    }
    std::erase_if(words, [](const std::string& word) { return !csv::is_word(word); });
    const auto misspelt = std::ranges::count_if(words, [](std::string_view word) {
      return csv::starts_like_number(word.substr(word.starts_with('(') ? 1 : 0));
    });
    if (std::ssize(words) > known || misspelt > std::max<Index>(values.size() / 20, 3)) {
      refuse_file(table_->path(), "the column ", csv::shown(name), " holds text such as ",
                  csv::shown(words[words.size() / 2]), "; expected ", expected);
    }
  }

  Eigen::MatrixXd signals(const Names& names) {
    Eigen::MatrixXd values(rows_, 0);
    for (Index i = 0; const std::string& name : names) {
      const Index column = table_->find(name);
      if (std::ranges::count(used_, column) > 0) {
        refuse("the column '", name, "' is named twice among the outputs and inputs");
      }
      used_.push_back(column);
      const Eigen::VectorXd numbers = table_->numbers(column);
      check_rows(name, numbers.size());
      check_is_mostly("numbers", name, column, numbers);
      values.resize(rows_, std::ssize(names));  // only the first call changes it
      std::copy_n(numbers.data(), rows_, column_data(values, i++));
    }
    return values;
  }

  /// A row without a label belongs to the one above.
  Names segment_labels() {
    if (options_->segment.empty()) {
      return {};
    }
    Names labels = table_->labels(table_->find(options_->segment));
    check_rows(options_->segment, std::ssize(labels));
    for (std::size_t row = 1; row < labels.size(); ++row) {
      labels[row] = labels[row].empty() ? labels[row - 1] : labels[row];
    }
    return labels;
  }

  void note(const std::string& words) {
    if (!words.empty() && std::ranges::count(data_->notes, words) == 0) {
      data_->notes.push_back(words);
    }
  }

  /// Empty if the column is.
  Eigen::VectorXd clock(const std::string& name) {
    const ParsedTimes parsed = read_clock(*table_, name, options_->dates);
    check_rows(name, parsed.seconds.size());
    check_is_mostly("numbers, dates or times of day", name, clock_columns(*table_, name)[0],
                    parsed.seconds);
    if (count_known(parsed.seconds) == 0) {
      return {};
    }
    note(parsed.note);
    data_->format.clock = data_->format.clock.empty() ? name : data_->format.clock;
    return parsed.seconds;
  }

  /// A column that only looked like a clock is no reason to refuse the file.
  Eigen::VectorXd unnamed_clock() {
    const std::string& trained = options_->repairs.training_format.clock;
    std::string name = trained;
    try {
      static_cast<void>(clock_columns(*table_, trained));
    } catch (const FileError&) {
      name.clear();
    }
    if (!trained.empty() && !name.empty()) {
      return clock(name);
    }
    Eigen::VectorXd found;
    try {
      name = guess_clock(*table_, used_);
      found = name.empty() ? found : clock(name);
    } catch (const InvalidArgument& error) {
      note(text("the clock cannot be used: ", error.what()));
    }
    if (found.size() > 0) {
      check_one_clock(*table_, name, used_);
      note(text("the clock is the column ", csv::shown(name),
                "; ReadOptions::time names another, or none"));
    }
    return found;
  }

  Eigen::VectorXd times() {
    const std::optional<std::string>& named = options_->time;
    Eigen::VectorXd found;
    if (named != "") {
      found = named ? clock(*named) : unnamed_clock();
    }
    const RepairOptions& repairs = options_->repairs;
    if (found.size() > 0 || repairs.time_step > 0) {
      return found;
    }
    if (const std::optional<double> step = table_->stated_time_step(used_[0]);
        step && named != "") {
      note(text("the time step is ", *step, ", as the file states"));
      found.resize(rows_);
      for (Index row = 0; row < rows_; ++row) {
        found(row) = static_cast<double>(row) * *step;
      }
    } else if (named && !named->empty()) {
      refuse_file(table_->path(), "the column ", csv::shown(*named),
                  " is empty; expected times, or their step in RepairOptions::time_step");
    } else if (repairs.training_format.time_step > 0) {
      note(text("the rows are taken to be ", repairs.training_format.time_step,
                " apart, as in training; ReadOptions::time would check that"));
    } else if (!named) {
      note(
          "no clock was found, so the rows are taken to be evenly spaced; ReadOptions::time names "
          "one");
    }
    return found;
  }

  const DataTable* table_;
  const ReadOptions* options_;
  MeasuredData* data_;
  Index rows_ = 0;
  Columns used_;
};

}  // namespace modcomb::detail
