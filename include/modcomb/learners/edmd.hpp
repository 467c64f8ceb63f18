#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <complex>
#include <modcomb/detail/checks.hpp>
#include <modcomb/dictionaries/compose.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <modcomb/learners/least_squares.hpp>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>

namespace modcomb {

struct EdmdOptions {
  Index inputs = 0;  ///< how many of the last columns of `x` are inputs, not states
  double ridge = 0;
};

/// Extended dynamic mode decomposition: Psi(next state) = K Psi(state) + B input.
///
/// As a learner it regresses its target on [Psi(state), input], which is linear in the target, so
/// it is a projection. K and B need the true next states: `fit` gives them when `y` is as wide as
/// the state, but a combiner hands over residuals, so there they are absent.
template <Real Number = double>
class Edmd {
 public:
  using Scalar = Number;

  /// Plain dynamic mode decomposition.
  explicit Edmd(EdmdOptions options = {}) : Edmd(Identity{}, options) {}

  template <FeatureMap<Scalar> F>
  explicit Edmd(F dictionary, EdmdOptions options = {})
      : dictionary_(std::move(dictionary)),
        options_(options),
        readout_(Regressors{dictionary_, options.inputs}, {.ridge = options.ridge}) {
    detail::check_at_least("options.inputs", options.inputs, 0);
  }

  /// A row of `x` is [state, input], and that of `y` the next state.
  void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    detail::check_sample_shapes(x, y);
    if (y.cols() != x.cols() - options_.inputs) {
      readout_.fit(x, y);
      operator_.reset();
      return;
    }
    const Index lifted = dictionary_(detail::checked_rows("y", y, 0, 1)).cols();
    const Index count = lifted + options_.inputs;
    const auto source = [&](Index first, detail::BlockView block) {
      const Matrix<Scalar> now = detail::checked_rows("x", x, first, block.rows());
      const Matrix<Scalar> next = detail::checked_rows("y", y, first, block.rows());
      detail::place_features("Psi(x)", basis(now), first, 0, count, block);
      detail::place_features("Psi(y)", dictionary_(next), first, count, lifted, block);
      detail::place_features("y", next, first, count + lifted, y.cols(), block);
    };
    const Eigen::MatrixXd small =
        detail::compress_rows(x.rows(), count + lifted + y.cols(), source, lifted + y.cols());
    const CompressedInputs inputs{small.leftCols(count), x.cols()};
    readout_.bind_compressed(inputs)(small.rightCols(y.cols()));
    const detail::LinearFit solver(inputs.basis, options_.ridge, detail::epsilon_of<Scalar>);
    operator_ = Operator{solver.solve(small.middleCols(count, lifted)).coefficients.transpose(),
                         Eigen::VectorXd(lifted), y.cols()};
    for (Index i = 0; i < lifted; ++i) {
      const double length = detail::column_norm(inputs.basis, i);
      operator_->sizes(i) = length > 0 ? length : 1;
    }
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    return readout_.predict(x);
  }

  /// Psi, a row for each state.
  [[nodiscard]] Matrix<Scalar> lift(const Matrix<Scalar>& states) const {
    return dictionary_(states);
  }

  /// K, for Psi as a column.
  [[nodiscard]] Eigen::MatrixXd koopman_matrix() const {
    const Operator& found = whole_operator();
    return found.k_and_b.leftCols(found.sizes.size());
  }

  /// B.
  [[nodiscard]] Eigen::MatrixXd input_matrix() const {
    return whole_operator().k_and_b.rightCols(options_.inputs);
  }

  /// Of K, by falling magnitude.
  [[nodiscard]] Eigen::VectorXcd eigenvalues() const { return spectrum().values; }

  /// log(eigenvalue) / time_step: growth rates and angular frequencies.
  [[nodiscard]] Eigen::VectorXcd continuous_eigenvalues(double time_step) const {
    detail::check_positive("time_step", time_step);
    Eigen::VectorXcd rates = eigenvalues();
    for (std::complex<double>& rate : rates) {
      // Adding 0 clears a negative zero, which would turn +pi into -pi.
      rate = {std::log(std::abs(rate)) / time_step,
              std::atan2(rate.imag() + 0.0, rate.real()) / time_step};
    }
    return rates;
  }

  /// A column for each eigenvalue, with phi(next state) = eigenvalue * phi(state) at zero input.
  [[nodiscard]] Eigen::MatrixXcd eigenfunctions(const Matrix<Scalar>& states) const {
    detail::check_inputs(states, whole_operator().states);
    return lift(states).template cast<std::complex<double>>().lazyProduct(spectrum().weights);
  }

  /// Of the target on [Psi(state), input]: features by outputs.
  [[nodiscard]] const Matrix<Scalar>& coefficients() const { return readout_.coefficients(); }
  [[nodiscard]] Index rank() const { return readout_.rank(); }
  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    return readout_.equation(options);
  }

  // The refinements of `Projector`.

  [[nodiscard]] bool is_orthogonal_projection() const { return options_.ridge == 0; }
  [[nodiscard]] Matrix<Scalar> basis(const Matrix<Scalar>& x) const { return readout_.basis(x); }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x) {
    operator_.reset();
    return readout_.bind(x);
  }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs) {
    operator_.reset();
    return readout_.bind_compressed(inputs);
  }

  [[nodiscard]] Eigen::VectorXd parameters() const { return readout_.parameters(); }

  /// K and B would no longer belong to the model, so they go.
  void set_parameters(const Eigen::VectorXd& values) {
    if (values.size() != parameters().size() || values != parameters()) {
      readout_.set_parameters(values);
      operator_.reset();
    }
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Edmd");
    file("dictionary", dictionary_);
    file("inputs", options_.inputs);
    file("ridge", options_.ridge);
    if constexpr (Archive::is_loading) {
      *this = Edmd(dictionary_, options_);
    }
    readout_.archive_fit(file);
    file("operator", operator_);
    if (operator_) {
      const Index lifted = operator_->sizes.size();
      file.require(operator_->k_and_b.rows() == lifted &&
                       operator_->k_and_b.cols() == lifted + options_.inputs &&
                       coefficients().rows() == lifted + options_.inputs,
                   "an operator with a row for each feature");
    }
  }

  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    return readout_.equation_terms(inputs, outputs, label);
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    return readout_.sample_function(inputs, outputs);
  }

 private:
  struct Regressors {
    Matrix<Scalar> operator()(const Matrix<Scalar>& x) const {
      detail::check_states_before(x, inputs, "inputs");
      if (inputs == 0) {
        return dictionary(x);
      }
      const Matrix<Scalar> lifted = dictionary(x.leftCols(x.cols() - inputs));
      Matrix<Scalar> both(x.rows(), lifted.cols() + inputs);
      both.leftCols(lifted.cols()) = lifted;
      both.rightCols(inputs) = x.rightCols(inputs);
      return both;
    }

    [[nodiscard]] Names names(const Names& columns) const {
      Names all = detail::names_or_numbers(dictionary, {columns.begin(), columns.end() - inputs});
      all.insert(all.end(), columns.end() - inputs, columns.end());
      return all;
    }

    [[nodiscard]] Names definitions(const Names& columns) const {
      const auto split = columns.end() - inputs;
      return detail::chained(detail::definitions_or_blanks(dictionary, {columns.begin(), split}),
                             {split, columns.end()});
    }

    [[nodiscard]] SampleFunction sample_function(Index columns) const {
      const Index states = columns - inputs;
      return detail::side_by_side(dictionary.sample_function(states),
                                  detail::of_entries(Identity::sample_function(inputs),
                                                     detail::consecutive(states, inputs)));
    }

    Dictionary<Scalar> dictionary;
    Index inputs;
  };

  struct Operator {
    Eigen::MatrixXd k_and_b;
    Eigen::VectorXd sizes;  // of the features on the samples
    Index states = 0;

    template <class Archive>
    void archive(Archive& file) {
      file("states", states);
      file("k_and_b", k_and_b);
      file("sizes", sizes);
    }
  };

  struct Spectrum {
    Eigen::VectorXcd values;
    Eigen::MatrixXcd weights;  // of the features in each eigenfunction
  };

  [[nodiscard]] const Operator& whole_operator() const {
    if (!operator_) {
      detail::refuse(
          "there is no Koopman matrix: it needs fit(x, y) with y the next states, as wide as "
          "x without its options.inputs (",
          options_.inputs,
          ") columns; not increments, "
          "delays, or the residuals that a combiner hands over");
    }
    return *operator_;
  }

  [[nodiscard]] Spectrum spectrum() const {
    // Eigen does not balance, and features in mixed units would cost the eigenvalues their digits.
    const Eigen::VectorXd& sizes = whole_operator().sizes;
    const Eigen::MatrixXd balanced =
        sizes.asDiagonal() * koopman_matrix().transpose() * sizes.cwiseInverse().asDiagonal();
    // Spelled so as to depend on `Scalar`: only those who ask for eigenvalues compile the solver.
    const Eigen::EigenSolver<Matrix<std::common_type_t<Scalar, double>>> solver(balanced);
    if (solver.info() != Eigen::Success) {
      throw std::runtime_error("the eigenvalues of the Koopman matrix did not converge");
    }
    Columns order(sizes.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
      return std::abs(solver.eigenvalues()(a)) > std::abs(solver.eigenvalues()(b));
    });
    const Eigen::MatrixXcd vectors = solver.eigenvectors();
    Spectrum sorted{Eigen::VectorXcd(sizes.size()), Eigen::MatrixXcd(sizes.size(), sizes.size())};
    for (Index j = 0; j < sizes.size(); ++j) {
      sorted.values(j) = solver.eigenvalues()(order[j]);
      for (Index i = 0; i < sizes.size(); ++i) {
        sorted.weights(i, j) = vectors(i, order[j]) / sizes(i);
      }
    }
    return sorted;
  }

  Dictionary<Scalar> dictionary_;
  EdmdOptions options_;
  LeastSquares<Scalar> readout_;
  std::optional<Operator> operator_;
};

template <FeatureMap F>
Edmd(F, EdmdOptions = {}) -> Edmd<detail::FeatureScalar<F>>;

}  // namespace modcomb
