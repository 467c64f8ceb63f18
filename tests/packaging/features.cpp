#include <modcomb/learners/dictionaries/polynomials.hpp>

int main() { return modcomb::Monomials{3}(Eigen::MatrixXd::Constant(1, 1, 2))(0, 3) == 8 ? 0 : 1; }
