#pragma once

// Which rows and columns `read_measurements` takes, and how.

#include <modcomb/data/clock.hpp>
#include <modcomb/data/repair_options.hpp>
#include <optional>
#include <string>

namespace modcomb {

/// Each column is a name or, if no column has that name, a number from 0.
struct ReadOptions {
  Names outputs = {};
  Names inputs = {};
  /// The clock: one column, or "DATE,TIME" for two. Empty means none. By default it is that of
  /// `repairs.training_format` or one that looks like a clock, and a note says which.
  std::optional<std::string> time = {};
  /// A new recording starts wherever this column changes. By default it is that of
  /// `repairs.training_format`, if the table has it.
  std::string segment = {};
  Index first_row = 0;                ///< of each table; findings count from it
  std::optional<Index> end_row = {};  ///< the first that is not read
  DateOrder dates = DateOrder::detect;
  RepairOptions repairs = {};
  /// The unit of a clock of plain numbers in seconds, such as 0.001. By default it is found from
  /// the column's name, the row of units or the size of the numbers, and a note says which it is.
  double time_unit = 0;
  /// With `repairs.keeps_times`: for each output, the column of its standard deviations, or an
  /// empty name. A test may lack them.
  Names noise = {};
};

}  // namespace modcomb
