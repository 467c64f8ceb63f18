#pragma once

// A fitted linear regression as a function of one sample.

#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/detail/horner.hpp>
#include <modcomb/learners/dictionaries/polynomials.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/simd.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// Coefficients times features, at one sample. The coefficients are its parameters.
template <Real Scalar>
class Readout {
 public:
  Readout(Dictionary<Scalar> dictionary, Index inputs, Eigen::MatrixXd coefficients)
      : dictionary_(std::move(dictionary)),
        features_(dictionary_.sample_function(inputs)),
        coefficients_(std::move(coefficients)) {
    check_length("the dictionary's output", features_.outputs(), coefficients_.rows());
    by_output_.topRows(coefficients_.cols()) = coefficients_.transpose();
  }

  bool evaluate(const double* x, double* y) {
    if (!features_.evaluate(x, values_.data())) {
      return false;
    }
    const Index count = coefficients_.rows();
    const Index outputs = coefficients_.cols();
    if (count > 24 * outputs) {
      for (Index output = 0; output < outputs; ++output) {
        y[output] = dot(values_.data(), coefficients_.col(output).data(), count);
      }
      return true;
    }
    // A few features are read one by one, as they were written: a vector would wait for them all.
    for (Index first = 0; first < outputs; first += lanes) {
      const auto term = [&](Index i, P sum) {
        return sum.plus(P::filled(values_(i)), P::load(&by_output_(first, i)));
      };
      P a = P{};
      P b = a;
      P c = a;
      P d = a;
      Index i = 0;
      for (; i + 4 <= count; i += 4) {
        a = term(i, a);
        b = term(i + 1, b);
        c = term(i + 2, c);
        d = term(i + 3, d);
      }
      for (; i < count; ++i) {
        a = term(i, a);
      }
      ((a + b) + (c + d)).store_some(outputs - first, y + first);
    }
    return true;
  }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    const Index count = coefficients_.rows();
    by_features_.setZero();
    for (Index output = 0; output < coefficients_.cols(); ++output) {
      if (weights[output] != 0) {
        by_features_ += weights[output] * coefficients_.col(output);
        if (gradient.by_parameters != nullptr) {
          Eigen::Map<Eigen::VectorXd>(gradient.by_parameters + output * count, count) +=
              weights[output] * values_;
        }
      }
    }
    features_.add_gradient(x, by_features_.data(), {gradient.by_inputs});
  }

  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const {
    const Eigen::MatrixXd of_features = features_.sparsity(inputs);
    return coefficients_.cwiseAbs().transpose().lazyProduct(of_features);
  }

  std::string write_c(CWriter& c) const {
    const std::string calls =
        fill_in(R"(  real features[$0];
  $1(x, features);
  multiply($2, $0, coefficients, features, y);
)",
                coefficients_.rows(), c.write(features_, "a dictionary"), coefficients_.cols());
    return c.add("regression", "Coefficients times features, a row for each result.",
                 c.table("coefficients", coefficients_.transpose()) + calls);
  }

  [[nodiscard]] const SampleFunction& features() const { return features_; }
  [[nodiscard]] const Eigen::MatrixXd& coefficients() const { return coefficients_; }

 private:
  using P = Packet<double, std::min(native_bytes, short_bytes)>;
  static constexpr Index lanes = P::lanes;

  Dictionary<Scalar> dictionary_;  // keeps `features_` valid
  SampleFunction features_;
  Eigen::MatrixXd coefficients_;
  Eigen::MatrixXd by_output_ =
      Eigen::MatrixXd::Zero(round_up(coefficients_.cols(), lanes), coefficients_.rows());
  Eigen::VectorXd values_ = Eigen::VectorXd::Zero(coefficients_.rows());
  Eigen::VectorXd by_features_ = values_;
};

/// A `Readout` of monomials, which finds its features only when it is asked for derivatives.
template <Real Scalar>
struct PolynomialReadout {
  void evaluate(const double* x, double* y) {
    has_features = false;
    horner.evaluate(x, y);
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    if (!std::exchange(has_features, true)) {
      general.evaluate(x, unused.data());
    }
    general.add_gradient(x, weights, gradient);
  }
  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const { return general.sparsity(inputs); }
  std::string write_c(CWriter& c) const { return general.write_c(c); }
  Horner horner;
  Readout<Scalar> general;
  Buffer unused;
  bool has_features = false;
};

/// The position of each feature among the `polynomial_terms`, if all are monomials of the sample.
inline std::optional<Columns> monomials_in(const SampleFunction& features) {
  if (features.target<SameEntries>() != nullptr) {
    return consecutive(1, features.outputs());
  }
  if (const auto* terms = features.target<TermsAtPoint>();
      terms != nullptr && terms->factors().outputs() == 0) {
    return consecutive(terms->first(), features.outputs());
  }
  if (const auto* both = features.target<ConcatenationAtPoint>()) {
    std::optional<Columns> left = monomials_in(both->left);
    if (const std::optional<Columns> right = monomials_in(both->right); left && right) {
      left->insert(left->end(), right->begin(), right->end());
      return left;
    }
  }
  return {};
}

/// The same function as `coefficients` times `features`, if that is a polynomial that suits the
/// rule.
inline std::optional<Horner> as_horner(const SampleFunction& features, Index inputs,
                                       const Eigen::MatrixXd& coefficients) {
  const std::optional<Columns> positions = monomials_in(features);
  if (!positions || positions->empty()) {
    return {};
  }
  const Index last = *std::max_element(positions->begin(), positions->end());
  int degree = 1;
  Index terms = 1 + inputs;
  while (terms <= last) {
    ++degree;
    terms = terms * (inputs + degree) / degree;
  }
  if (!Horner::suits(inputs, degree) || terms > max_features || last == 0) {
    return {};
  }
  Eigen::MatrixXd of_terms = Eigen::MatrixXd::Zero(terms, coefficients.cols());
  for (Index output = 0; output < coefficients.cols(); ++output) {
    for (Index i = 0; i < coefficients.rows(); ++i) {
      of_terms((*positions)[i], output) += coefficients(i, output);
    }
  }
  return Horner(inputs, degree, of_terms);
}

template <Real Scalar>
SampleFunction readout(const Dictionary<Scalar>& dictionary, Index inputs,
                       const Matrix<Scalar>& coefficients) {
  const Index outputs = coefficients.cols();
  Readout<Scalar> general(dictionary, inputs, in_precision<double>(coefficients));
  if (std::optional<Horner> horner =
          as_horner(general.features(), inputs, general.coefficients())) {
    return {outputs,
            PolynomialReadout<Scalar>{std::move(*horner), std::move(general), Buffer(outputs)}};
  }
  return {outputs, std::move(general)};
}

}  // namespace modcomb::detail
