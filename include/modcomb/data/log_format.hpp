#pragma once

// How the training data of a model were logged and read. The model keeps this, so that new data
// are read alike.

#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <string>
#include <vector>

namespace modcomb {

/// A column that was logged modulo a full turn.
struct AngleColumn {
  template <class Archive>
  void archive(Archive& file) {
    file("name", name);
    file("period", period);
    file("range", range);
    detail::check_positive("an angle's period", period);
    detail::check_interval("an angle's range", range.lower, range.upper);
  }

  std::string name = {};
  double period = 360;
  Interval range = {};  ///< once it is unwrapped
};

/// How to read a date such as 01/02/2024.
enum class DateOrder { detect, day_first, month_first };

struct LogFormat {
  /// The entries lie among those of the model, which saves its own step.
  template <class Archive>
  void archive(Archive& file) {
    if constexpr (Archive::is_loading) {
      *this = {};
    }
    file.unless_default("clock", clock);
    if (file.has("angles") || !angles.empty()) {
      file("angles", angles);
    }
    file.unless_default("time_unit", time_unit);
    file.unless_default("logged_step", logged_step);
    file.unless_default("ignores_clock", ignores_clock);
    if (file.has("dates") || dates != DateOrder::detect) {
      file.choice("dates", dates, {"detect", "day_first", "month_first"});
    }
    file.unless_default("segment", segment);
    file.unless_default("fillers", fillers);
    file.unless_default("turned_off", turned_off);
    file.unless_default("text_layout", text_layout);
    detail::check_not_negative("time_unit", time_unit);
    detail::check_not_negative("logged_step", logged_step);
  }

  std::string clock = {};  ///< the name of the time column, if there is one
  double time_step = 0;    ///< in the unit of the clock; 0 if it is unknown
  std::vector<AngleColumn> angles = {};
  double time_unit = 0;        ///< the unit of the clock in seconds; 0 if it is unknown
  double logged_step = 0;      ///< the log's own step, if a `time_step` was asked for; else 0
  bool ignores_clock = false;  ///< whether the log was read without a clock on request
  DateOrder dates = DateOrder::detect;  ///< as stated, or as the dates showed
  std::string segment = {};             ///< the column that separates recordings, if any
  std::vector<double> fillers = {};     ///< the further values that mean "no measurement"
  Names turned_off = {};                ///< the repairs that were turned off, such as "frozen"
  Names text_layout = {};  ///< a program's flags for text files, such as "--skip-lines=3"
};

}  // namespace modcomb
