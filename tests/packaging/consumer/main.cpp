#include <modcomb/modcomb.hpp>

int main() {
  const Eigen::MatrixXd x = Eigen::VectorXd::LinSpaced(20, 0, 1);
  const Eigen::MatrixXd y = 3 * x + x.cwiseProduct(x);
  modcomb::AcceleratedCombiner model{modcomb::LeastSquares{},
                                     modcomb::LeastSquares{modcomb::Monomials{2, 2}}};
  const bool converged = model.fit(x, y).converged();
  return converged && std::abs(model.g().coefficients()(0, 0) - 3) < 1e-9 ? 0 : 1;
}
