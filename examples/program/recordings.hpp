#pragma once

// Reads and repairs the files of identify and fit_csv.

#include <modcomb/data/measured_data.hpp>
#include <optional>

#include "arguments.hpp"

namespace program {

/// Lists the columns of the files that were given without a flag.
void print_columns(const Arguments& arguments);

/// Reads and repairs those files, and prints what that took.
MeasuredData read_training(const Arguments& arguments);

/// The same for the test of a model with these columns and this format. The result has no
/// recordings if the command line names no test.
MeasuredData read_test(const Arguments& arguments, const Names& outputs, const Names& inputs,
                       const LogFormat& training_format);

}  // namespace program
