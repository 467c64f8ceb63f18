#pragma once

// Extended dynamic mode decomposition: a Koopman operator on a dictionary, with its spectrum.

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <complex>
#include <cstring>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/learners/dictionaries/compose.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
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

/// Fits Psi(next state) = K Psi(state) + B input by least squares (Williams, Kevrekidis and Rowley,
/// 2015; with inputs, Korda and Mezic, 2018).
///
/// As a learner it regresses its target on [Psi(state), input], which is linear in the target, so
/// it is a projection. K and B need the true next states: `fit` gives them when `y` is as wide as
/// the state, but a combiner hands over residuals, so there they are absent, and asking
/// for them throws `InvalidArgument`.
template <Real Number = double>
class Edmd : public LeastSquares<Number> {
  using Regression = LeastSquares<Number>;

 public:
  using Scalar = Number;

  /// Plain dynamic mode decomposition.
  explicit Edmd(EdmdOptions options = {}) : Edmd(Identity{}, options) {}

  template <FeatureMap<Scalar> F>
  explicit Edmd(F dictionary, EdmdOptions options = {})
      : Edmd(options, Dictionary<Scalar>(std::move(dictionary))) {}

  /// A row of `x` is [state, input], and that of `y` the next state.
  void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) { fit_rows(x, y); }

  /// The same without a copy, for parts of a matrix such as `states.topRows(n)`.
  template <Dense X, Dense Y>
  void fit(const X& x, const Y& y) {
    fit_rows<Eigen::Ref<const Matrix<Scalar>>>(x.matrix(), y.matrix());
  }

  /// Psi, a row for each state.
  [[nodiscard]] Matrix<Scalar> lift(const Matrix<Scalar>& states) const {
    return dictionary_(states);
  }

  /// K, for Psi as a column.
  [[nodiscard]] Eigen::MatrixXd koopman_matrix() const {
    return whole_operator().k_and_b.leftCols(whole_operator().sizes.size());
  }

  /// B.
  [[nodiscard]] Eigen::MatrixXd input_matrix() const {
    return whole_operator().k_and_b.middleCols(whole_operator().sizes.size(), options_.inputs);
  }

  /// The eigenvalues of K, by falling magnitude.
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

  // Each other way to change the regression leaves no K and no B.

  void fit_change(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    Regression::fit(x, y);
    operator_.reset();
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x) {
    operator_.reset();
    return Regression::bind(x);
  }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs) {
    operator_.reset();
    return Regression::bind_compressed(inputs);
  }

  void set_parameters(const Eigen::VectorXd& values) {
    const Eigen::VectorXd before = this->parameters();
    if (!std::equal(values.data(), values.data() + values.size(), before.data(),
                    before.data() + before.size())) {
      Regression::set_parameters(values);
      operator_.reset();
    }
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Edmd");
    file("dictionary", dictionary_, file.finite_if_fitted());
    file("inputs", options_.inputs);
    file("ridge", options_.ridge);
    if constexpr (Archive::is_loading) {
      *this = Edmd(dictionary_, options_);
    }
    this->archive_fit(file);
    file("operator", operator_);
    if (Archive::is_loading && operator_) {
      const Index lifted = operator_->sizes.size();
      const FitState state = this->fit_state();
      file.require(state.outputs == operator_->states &&
                       state.inputs == operator_->states + options_.inputs &&
                       operator_->k_and_b.rows() == lifted &&
                       operator_->k_and_b.cols() == lifted + options_.inputs &&
                       this->coefficients().rows() == lifted + options_.inputs,
                   "an operator of the regression's states, with a row for each feature");
    }
  }

 private:
  Edmd(EdmdOptions options, const Dictionary<Scalar>& dictionary)
      : Regression(Regressors{dictionary, options.inputs}, {.ridge = options.ridge}),
        dictionary_(dictionary),
        options_(options) {
    detail::check_column_count("options.inputs", options.inputs, 0);
  }

  /// `Rows` is a `Matrix` or an `Eigen::Ref` to one.
  template <Dense Rows>
  void fit_rows(const Rows& x, const Rows& y) {
    detail::check_sample_shapes(x, y);
    if (y.cols() != x.cols() - options_.inputs) {
      return fit_change(x, y);
    }
    const Index lifted = dictionary_(detail::checked_rows("y", y, 0, 1)).cols();
    const Index count = lifted + options_.inputs;
    const auto source = [&](Index first, detail::BlockView block) {
      const Matrix<Scalar> now = detail::checked_rows("x", x, first, block.rows());
      place_lifted(now, detail::checked_rows("y", y, first, block.rows()), first, lifted, block);
    };
    const Eigen::MatrixXd compressed_rows =
        detail::compress_rows(x.rows(), count + lifted + y.cols(), source, lifted + y.cols());
    const CompressedInputs inputs{compressed_rows.leftCols(count), x.cols()};
    Regression::bind_compressed(inputs)(compressed_rows.middleCols(count + lifted, y.cols()));
    const detail::LinearFit solver(inputs.basis, options_.ridge, detail::epsilon_of<Scalar>);
    operator_ =
        Operator{solver.solve(compressed_rows.middleCols(count, lifted)).coefficients.transpose(),
                 Eigen::VectorXd(lifted), y.cols()};
    for (Index i = 0; i < lifted; ++i) {
      const double length = detail::column_norm(inputs.basis, i);
      operator_->sizes(i) = length > 0 ? length : 1;
    }
  }

  /// Fills `block` with [Psi(x), inputs, Psi(y), y], for the rows from `first` on.
  void place_lifted(const Matrix<Scalar>& x, const Matrix<Scalar>& y, Index first, Index lifted,
                    detail::BlockView& block) const {
    const Index count = lifted + options_.inputs;
    const Index stride = block.outerStride();
    // Along a trajectory, Psi(x) is the Psi(y) of the row before, and is not computed again.
    const Index shared = is_trajectory(x, y) ? x.rows() - 1 : 0;
    detail::BlockView head(block.data(), x.rows() - shared, count, stride);
    detail::place_features("Psi(x)", this->basis(x.topRows(head.rows())), first, 0, count, head);
    detail::place_features("Psi(y)", dictionary_(y), first, count, lifted, block);
    detail::place_features("y", y, first, count + lifted, y.cols(), block);
    if (shared > 0) {
      detail::copy_columns(&block(0, count), stride, &block(1, 0), stride, shared, lifted);
      detail::copy_columns(detail::column_data(x, y.cols()), x.rows(), &block(0, lifted), stride,
                           x.rows(), options_.inputs);
    }
  }

  /// Whether each row's state has the very bits of the next state of the row before.
  static bool is_trajectory(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    for (Index i = 0; i < y.cols(); ++i) {
      if (std::memcmp(detail::column_data(x, i) + 1, detail::column_data(y, i),
                      (x.rows() - 1) * sizeof(Scalar)) != 0) {
        return false;
      }
    }
    return true;
  }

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
      file("k_and_b", k_and_b, detail::Numbers::finite);
      file("sizes", sizes, detail::Numbers::positive);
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
  std::optional<Operator> operator_;
};

template <FeatureMap F>
Edmd(F, EdmdOptions = {}) -> Edmd<detail::FeatureScalar<F>>;

}  // namespace modcomb
