// Arguments: the repeats, a CSV file of numbers, and the same numbers as a raw array.

#include <modcomb/io/csv.hpp>

#include "measure.hpp"

namespace {

void read_numbers(const benchmark::Arguments& arguments) {
  Eigen::MatrixXd values;
  const auto read = [&] { values = modcomb::read_csv(arguments.at(1)).matrix(); };
  benchmark::print(
      "seconds", benchmark::times(std::stoi(arguments.at(0)), read, [&] { values.resize(0, 0); }));
  benchmark::print("megabytes", benchmark::peak_megabytes());
  benchmark::print("sums", values.cwiseAbs().colwise().sum());
  const Eigen::MatrixXd written = benchmark::read_array(arguments.at(2), values.cols());
  if (values.rows() != written.rows() || values != written) {
    throw std::runtime_error("the numbers read are not those written");
  }
}

const benchmark::Registration csv_registration("csv", read_numbers);

}  // namespace
