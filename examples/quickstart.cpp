#include <iostream>
#include <modcomb/modcomb.hpp>

// Your own learner: known physics, a drag force c v |v|, with one constant to fit.
struct Drag {
  double c = 0;
  static Eigen::VectorXd term(const Eigen::MatrixXd& v) { return v.cwiseProduct(v.cwiseAbs()); }
  void fit(const Eigen::MatrixXd& v, const Eigen::MatrixXd& force) {
    c = term(v).dot(force.col(0)) / term(v).squaredNorm();
  }
  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& v) const { return c * term(v); }
};

int main() {
  const Eigen::MatrixXd v = Eigen::VectorXd::LinSpaced(200, -2, 2);
  const Eigen::MatrixXd force = 0.7 * v.array() * v.array().abs() + 0.3 * v.array() + 0.1;

  // The physics plus a straight line. Neither learner knows of the other.
  modcomb::AcceleratedCombiner model{Drag{}, modcomb::LeastSquares{modcomb::Monomials{1}}};
  const modcomb::FitSummary summary = model.fit(v, force);

  std::cout << summary.report() << "drag: " << model.g().c << '\n'
            << "rest: " << model.h().equation({.inputs = {"v"}}) << '\n';
  return summary.converged() ? 0 : 1;
}
