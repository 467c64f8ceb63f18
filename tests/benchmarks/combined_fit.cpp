// Arguments: the features, the target, and the number of features of G and of H.

#include <modcomb/modcomb.hpp>
#include <numeric>

#include "measure.hpp"

namespace {

auto regression(Eigen::Index first, Eigen::Index count) {
  modcomb::Columns columns(count);
  std::iota(columns.begin(), columns.end(), first);
  return modcomb::on_columns(modcomb::LeastSquares{}, columns);
}

void combined_fit(const benchmark::Arguments& arguments) {
  const Eigen::Index of_g = std::stol(arguments.at(2));
  const Eigen::Index of_h = std::stol(arguments.at(3));
  const Eigen::MatrixXd x = benchmark::read_array(arguments.at(0), of_g + of_h);
  const Eigen::MatrixXd y = benchmark::read_array(arguments.at(1), 1);
  const double before = benchmark::peak_megabytes();

  modcomb::AcceleratedCombiner model{regression(0, of_g), regression(of_g, of_h)};
  benchmark::print("seconds", benchmark::seconds([&] { model.fit(x, y); }));
  benchmark::print("megabytes", benchmark::peak_megabytes() - before);
  benchmark::print("g", model.g().coefficients());
  benchmark::print("h", model.h().coefficients());
}

}  // namespace

int main(int argc, char** argv) { return benchmark::run(argc, argv, combined_fit); }
