#pragma once

#include <limits>

#include "support/testing.hpp"

namespace modcomb::testing {

/// A learner behind plain functions in `double`, so that the laws are compiled once.
struct LearnerUnderTest {
  std::function<void()> renew;
  std::function<void(const MatrixXd&, const MatrixXd&)> fit;
  std::function<MatrixXd(const MatrixXd&)> predict;
  std::function<MatrixXd(const MatrixXd&, const MatrixXd&)> fit_bound;  // twice on one binding
  std::function<MatrixXd(const MatrixXd&)> basis;                       // these two may be empty
  std::function<MatrixXd(const CompressedInputs&, const MatrixXd&)> fit_compressed;
  bool is_projection = false;
  double tolerance = 0;
};

/// What sets a learner apart from the usual.
struct Exceptions {
  bool needs_fit = true;
  bool binding_starts_warm = false;
};

void check_laws(const LearnerUnderTest& learner, Exceptions exceptions);

/// The laws that every learner obeys, on 60 samples of 3 inputs and 2 outputs.
template <Projector L>
void check_learner_laws(const L& prototype, Exceptions exceptions = {}) {
  using Scalar = ScalarOf<L>;
  using detail::evaluate;
  std::optional<L> learner;
  LearnerUnderTest erased;
  erased.renew = [&] { learner.emplace(prototype); };
  erased.fit = [&](const MatrixXd& x, const MatrixXd& y) {
    learner->fit(evaluate<Scalar>(x), evaluate<Scalar>(y));
  };
  erased.predict = [&](const MatrixXd& x) {
    return evaluate<double>(learner->predict(evaluate<Scalar>(x)));
  };
  erased.fit_bound = [&](const MatrixXd& x, const MatrixXd& y) {
    const Matrix<Scalar> inputs = evaluate<Scalar>(x);
    auto bound = detail::bind_any(*learner, inputs);
    bound(evaluate<Scalar>(y.cwiseAbs()));
    return evaluate<double>(bound(evaluate<Scalar>(y)));
  };
  if constexpr (Compressible<L>) {
    erased.basis = [&](const MatrixXd& x) {
      return evaluate<double>(learner->basis(evaluate<Scalar>(x)));
    };
    erased.fit_compressed = [&](const CompressedInputs& inputs, const MatrixXd& y) {
      return learner->bind_compressed(inputs)(y);
    };
  }
  erased.is_projection = is_orthogonal_projection(prototype);
  erased.tolerance = std::same_as<Scalar, float> ? 1e-4 : 1e-9;
  check_laws(erased, exceptions);
}

}  // namespace modcomb::testing
