#pragma once

// A Koopman operator that depends on parameters, such as inputs, through a second dictionary.

#include <modcomb/core/checks.hpp>
#include <modcomb/learners/dictionaries/compose.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/learners/least_squares.hpp>
#include <utility>

namespace modcomb {

/// K(p) Psi(state), with K linear in a dictionary of p, the last `parameters` columns of `x`.
/// It is least squares on the products of both dictionaries, so an exact projection. It refuses
/// fewer than one parameter, and an `x` with no state before them.
template <Real Scalar = double>
class ParametricKoopman : public LeastSquares<Scalar> {
 public:
  template <FeatureMap<Scalar> OfState, FeatureMap<Scalar> OfParameters>
  ParametricKoopman(OfState of_state, Index parameters, OfParameters of_parameters,
                    LeastSquaresOptions options = {})
      : ParametricKoopman(Products{std::move(of_state), std::move(of_parameters), parameters},
                          std::move(options)) {
    detail::check_at_least("parameters", parameters, 1);
  }

  /// K(p): outputs by features.
  [[nodiscard]] Eigen::MatrixXd matrix(const Eigen::VectorXd& p) const {
    const Matrix<Scalar> weights = products_.of_parameters(
        detail::parameter_row(p, products_.parameters).template cast<Scalar>());
    const Matrix<Scalar>& all = this->coefficients();
    const Index width = all.rows() / weights.cols();
    Matrix<Scalar> k = Matrix<Scalar>::Zero(all.cols(), width);
    for (Index i = 0; i < weights.cols(); ++i) {
      k += weights(0, i) * all.middleRows(i * width, width).transpose();
    }
    return k.template cast<double>();
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("ParametricKoopman");
    file("of_state", products_.of_state, file.finite_if_fitted());
    file("parameters", products_.parameters);
    file("of_parameters", products_.of_parameters, file.finite_if_fitted());
    if constexpr (Archive::is_loading) {
      *this = ParametricKoopman(products_.of_state, products_.parameters, products_.of_parameters);
    }
    this->archive_fit(file);
  }

 private:
  struct Products {
    Matrix<Scalar> operator()(const Matrix<Scalar>& x) const {
      detail::check_states_before(x, parameters, "parameters");
      return detail::products(of_parameters(x.rightCols(parameters)),
                              of_state(x.leftCols(x.cols() - parameters)), x.cols());
    }

    [[nodiscard]] Names names(const Names& columns) const {
      const auto split = columns.end() - parameters;
      return detail::product_names(detail::names_or_numbers(of_parameters, {split, columns.end()}),
                                   detail::names_or_numbers(of_state, {columns.begin(), split}));
    }

    [[nodiscard]] Names definitions(const Names& columns) const {
      const auto split = columns.end() - parameters;
      return detail::product_names(
          detail::definitions_or_blanks(of_parameters, {split, columns.end()}),
          detail::definitions_or_blanks(of_state, {columns.begin(), split}));
    }

    [[nodiscard]] SampleFunction sample_function(Index columns) const {
      const Index states = columns - parameters;
      return detail::products(detail::of_entries(of_parameters.sample_function(parameters),
                                                 detail::consecutive(states, parameters)),
                              of_state.sample_function(states));
    }

    Dictionary<Scalar> of_state;
    Dictionary<Scalar> of_parameters;
    Index parameters;
  };

  ParametricKoopman(const Products& products, LeastSquaresOptions options)
      : LeastSquares<Scalar>(products, std::move(options)), products_(products) {}

  Products products_;
};

}  // namespace modcomb
