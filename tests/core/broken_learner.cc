// Must not compile: see expect_short_message.cmake.
#include <modcomb/combine/combiners.hpp>
#include <modcomb/learners/least_squares.hpp>

struct Broken {
#ifndef LACKS_FIT
  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y);
#endif
#ifdef LACKS_CONST
  Eigen::MatrixXd predict(const Eigen::MatrixXd& x);
#else
  Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const;
#endif
};

int main() { modcomb::AcceleratedCombiner model{Broken{}, modcomb::LeastSquares{}}; }
