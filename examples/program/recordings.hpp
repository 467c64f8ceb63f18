#pragma once

// Reads and repairs the files of identify and fit_csv.

#include <functional>
#include <modcomb/data/measured_data.hpp>
#include <optional>
#include <vector>

#include "arguments.hpp"

namespace modcomb {
class DataTable;
}

namespace program {

/// Takes the recordings from tables. If it is empty, the plain `read_measurements` does.
using TableReading = std::function<MeasuredData(const std::vector<DataTable>&, const ReadOptions&)>;

/// Lists the columns of the files that were given without a flag.
void print_columns(const Arguments& arguments);

/// Reads and repairs those files, and prints what that took.
MeasuredData read_training(const Arguments& arguments, const TableReading& read = {});

/// The same for the test of a model with these columns and this format. The result has no
/// recordings if the command line names no test.
MeasuredData read_test(const Arguments& arguments, const Names& outputs, const Names& inputs,
                       const LogFormat& training_format, const TableReading& read = {});

}  // namespace program
