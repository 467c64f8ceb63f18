#pragma once

// Takes the chosen rows and columns of one table as they are, with their clock.

#include <algorithm>
#include <modcomb/data/tables/detail/clock_unit.hpp>
#include <modcomb/data/tables/detail/table_clock.hpp>
#include <modcomb/data/tables/read_options.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb::detail {

/// The step of the training's log, before any resampling that was asked for.
inline double logged_step(const LogFormat& format) {
  return format.logged_step > 0 ? format.logged_step : format.time_step;
}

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
    all.noise = known_noise();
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
        if (options_->repairs.keeps_times) {
          data_->labels.push_back(labels.empty() ? "" : labels[begin]);
        }
        data_->recordings.push_back(rows_of(all, std::exchange(begin, row), row));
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

  /// For equations, an empty cell needs no mention, but one such as "<0.05" does.
  void note_text_in(const std::string& name, Index column, const Eigen::VectorXd& numbers) {
    const Names cells = table_->labels(column);
    Columns rows = consecutive(0, numbers.size());
    std::erase_if(
        rows, [&](Index row) { return !std::isnan(numbers(row)) || !csv::is_word(cells[row]); });
    if (!rows.empty()) {
      note(text(csv::shown(name), " holds ", csv::shown(cells[rows[0]]), " in row ", rows[0],
                rows.size() > 1 ? text(", and text in ", rows.size() - 1, " more") : "",
                ". Such a cell is no number, and counts as empty"));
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
      if (options_->repairs.keeps_times && numbers.hasNaN()) {
        note_text_in(name, column, numbers);
      }
      values.resize(rows_, std::ssize(names));  // only the first call changes it
      std::copy_n(numbers.data(), rows_, column_data(values, i++));
    }
    return values;
  }

  /// Empty if no output has any. Several outputs may share a column.
  Eigen::MatrixXd known_noise() {
    const Names& names = options_->noise;
    Eigen::MatrixXd values;
    for (Index i = 0; i < std::ssize(names); ++i) {
      if (!names[i].empty() && (trained().time_step == 0 || has_spare(names[i]))) {
        values.conservativeResizeLike(Eigen::MatrixXd::Constant(rows_, std::ssize(names), NAN));
        const Eigen::VectorXd numbers = table_->numbers(names[i]);
        check_rows(names[i], numbers.size());
        values.col(i) = numbers;
      }
    }
    return values;
  }

  /// Whether the table has this column of the training, and does not use it as a signal.
  [[nodiscard]] bool has_spare(const std::string& name) const {
    try {
      return !name.empty() && std::ranges::count(used_, clock_columns(*table_, name)[0]) == 0;
    } catch (const FileError&) {
      return false;
    }
  }

  /// A row without a label belongs to the one above.
  Names segment_labels() {
    const std::string& name = options_->segment.empty() ? trained().segment : options_->segment;
    if (name.empty()) {
      return {};
    }
    if (options_->segment.empty()) {
      if (!has_spare(name)) {
        note(text(table_->path().filename().string(), " lacks the training's segment column ",
                  csv::shown(name), ", so it is taken as one recording"));
        return {};
      }
      note(text("a recording starts wherever ", csv::shown(name), " changes, as in training"));
    }
    const Index column = table_->find(name);
    data_->format.segment = unique_name(*table_, column);
    Names labels = table_->labels(column);
    check_rows(name, std::ssize(labels));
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

  [[nodiscard]] const LogFormat& trained() const { return options_->repairs.training_format; }

  /// Puts the times into the unit of the training, or else of the first table with a clock. Where
  /// either unit is in doubt, the two are taken to be the same, unless converting brings the steps
  /// within a factor of 3.
  Eigen::VectorXd in_common_unit(const Eigen::VectorXd& times, ClockUnit own) {
    LogFormat& format = data_->format;
    const double step = usual_step(times);
    if (format.time_step == 0) {
      const bool is_test = trained().time_step > 0;
      format.time_unit = is_test ? trained().time_unit : own.seconds;
      format.time_step = is_test ? logged_step(trained()) : step;  // until the repair finds it
    }
    const double common = format.time_unit > 0 ? format.time_unit : 1;
    const double factor = (own.seconds > 0 ? own.seconds : 1) / common;
    const bool steps_agree = std::abs(std::log(step * factor / format.time_step)) < std::log(3);
    if (factor == 1 || !((own.is_sure && format.time_unit > 0) || steps_agree)) {
      return times;
    }
    note(text("the times of ", table_->path().filename().string(), " are converted from units of ",
              factor * common, " s to units of ", common, " s"));
    if (data_->recordings.empty()) {
      format.clock = trained().clock;  // its own name may state its own unit
    }
    return times * factor;
  }

  /// Empty if the column is.
  Eigen::VectorXd clock(const std::string& given) {
    const auto [parsed, has_stamps] = read_clock(*table_, given, options_->dates, trained().dates);
    const Columns columns = clock_columns(*table_, given);
    check_rows(given, parsed.seconds.size());
    check_is_mostly("numbers, dates or times of day", given, columns[0], parsed.seconds);
    if (count_known(parsed.seconds) == 0) {
      return {};
    }
    note(parsed.note);
    const std::string name = unique_name(*table_, columns[0]) +
                             (columns.size() > 1 ? ',' + unique_name(*table_, columns[1]) : "");
    LogFormat& format = data_->format;
    format.clock = format.clock.empty() ? name : format.clock;
    format.dates = format.dates == DateOrder::detect ? parsed.order : format.dates;
    if (has_stamps && options_->repairs.keeps_times && trained().time_step == 0) {
      const double unit = options_->time_unit > 0 ? options_->time_unit : 1;
      note(text("the clock holds dates or times of day, so t and the rates count in ",
                unit == 1 ? "seconds; the time unit option sets another unit"
                          : text("units of ", unit, " s")));
      return in_common_unit(parsed.seconds / unit, {unit, true});
    }
    if (has_stamps || options_->time_unit > 0) {
      return in_common_unit(parsed.seconds, {has_stamps ? 1 : options_->time_unit, true});
    }
    const ClockUnit unit = unit_of_clock(*table_, columns[0], parsed.seconds, trained());
    if (unit.seconds > 0 && unit.seconds != 1 && trained().time_step == 0) {
      note(text("the clock counts in units of ", unit.seconds,
                options_->repairs.keeps_times ? " s, and so do t and the rates"
                                              : " s; the time unit option sets that"));
    }
    return in_common_unit(parsed.seconds, unit);
  }

  /// A column that only looked like a clock is no reason to refuse the file.
  Eigen::VectorXd unnamed_clock() {
    if (has_spare(trained().clock)) {
      return clock(trained().clock);
    }
    std::string name;
    Eigen::VectorXd found;
    try {
      name = guess_clock(*table_, used_);
      found = name.empty() ? found : clock(name);
    } catch (const InvalidArgument& error) {
      note(text("the clock cannot be used: ", error.reason()));
    }
    if (found.size() == 0 && options_->repairs.keeps_times && options_->repairs.time_step == 0 &&
        trained().time_step == 0) {
      name = clock_of_samples(*table_, used_, chained(options_->noise, {options_->segment}));
      found = name.empty() ? found : clock(name);
    }
    if (found.size() > 0) {
      check_one_clock(*table_, name, used_);
      note(text("the clock is the column ", csv::shown(name),
                "; the time option names another, or none"));
    }
    return found;
  }

  [[nodiscard]] Eigen::VectorXd even_times(double step) const {
    Eigen::VectorXd all(rows_);
    for (Index row = 0; row < rows_; ++row) {
      all(row) = static_cast<double>(row) * step;
    }
    return all;
  }

  Eigen::VectorXd times() {
    const std::optional<std::string>& named = options_->time;
    data_->format.ignores_clock = named ? named->empty() : trained().ignores_clock;
    if (!data_->format.ignores_clock) {
      if (Eigen::VectorXd found = named ? clock(*named) : unnamed_clock(); found.size() > 0) {
        return found;
      }
    }
    const double asked = options_->repairs.time_step;
    // A step that was asked for overrules the file's, and so does one that did so in training.
    const bool is_overruled = asked > 0 || (trained().clock.empty() && trained().logged_step > 0);
    if (const std::optional<double> stated = table_->stated_time_step(used_[0]);
        stated && !is_overruled && !data_->format.ignores_clock) {
      note(text("the time step is ", *stated, ", as the file states"));
      const double unit = options_->time_unit;
      // It is in seconds, unless a training without a clock was told otherwise.
      return in_common_unit(even_times(*stated),
                            {unit > 0 ? unit : 1, unit > 0 || !trained().clock.empty()});
    }
    if (data_->format.time_step == 0) {
      data_->format.time_unit = trained().time_step > 0 ? trained().time_unit : options_->time_unit;
    }
    if (asked > 0) {
      note(text("without a clock, the rows are taken to be ", asked, " apart"));
    } else if (named && !named->empty()) {
      refuse_file(table_->path(), OptionName{"RepairOptions::time_step"}, "the column ",
                  csv::shown(*named), " is empty; expected times, or their step to be stated");
    } else if (trained().time_step > 0) {
      note(text("the rows are taken to be ", logged_step(trained()),
                " apart, as in training; the time option would check that"));
      return logged_step(trained()) != trained().time_step ? even_times(trained().logged_step)
                                                           : Eigen::VectorXd{};
    } else if (!data_->format.ignores_clock) {
      note(options_->repairs.keeps_times
               ? "no clock was found, so the rows are taken to be 1 apart; the time option names a "
                 "clock, and the time step option sets another step"
               : "no clock was found, so the rows are taken to be evenly spaced; the time option "
                 "names "
                 "one");
    }
    return {};
  }

  const DataTable* table_;
  const ReadOptions* options_;
  MeasuredData* data_;
  Index rows_ = 0;
  Columns used_;
};

}  // namespace modcomb::detail
