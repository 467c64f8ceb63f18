// Arguments: the repeats, and a log with the columns u and y.

#include <modcomb/io/logs.hpp>

#include "measure.hpp"

namespace {

void logs(const benchmark::Arguments& arguments) {
  using namespace modcomb;
  MeasuredData data;
  const auto read = [&] {
    data = without_holes(read_measurements({read_table(arguments.at(1))}, {{"y"}, {"u"}}));
  };
  benchmark::print("seconds", benchmark::times(std::stoi(arguments.at(0)), read));
  benchmark::print("findings", static_cast<double>(data.findings.size()));
}

const benchmark::Registration logs_registration("logs", logs);

}  // namespace
