// Arguments: the repeats, the features, the target, and the number of features.

#include <Eigen/QR>

#include "measure.hpp"

namespace {

void eigen_joint_fit(const benchmark::Arguments& arguments) {
  const Eigen::MatrixXd x = benchmark::read_array(arguments.at(1), std::stol(arguments.at(3)));
  const Eigen::VectorXd y = benchmark::read_array(arguments.at(2), 1);
  // In place, on a copy made beforehand: Eigen's fastest way.
  Eigen::MatrixXd scratch;
  Eigen::VectorXd coefficients;
  const auto fit = [&] {
    coefficients = Eigen::HouseholderQR<Eigen::Ref<Eigen::MatrixXd>>(scratch).solve(y);
  };
  benchmark::print("seconds",
                   benchmark::times(std::stoi(arguments.at(0)), fit, [&] { scratch = x; }));
  benchmark::print("coefficients", coefficients);
}

const benchmark::Registration eigen_joint_fit_registration("eigen_joint_fit", eigen_joint_fit);

}  // namespace
