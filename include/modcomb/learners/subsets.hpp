#pragma once

// Learners confined to some inputs or some outputs. They pass on every refinement.

#include <algorithm>
#include <iterator>
#include <limits>
#include <memory>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/refinements.hpp>
#include <modcomb/core/step_ends.hpp>
#include <modcomb/learners/equation.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

template <class L>
concept HasEquation = requires(const Unwrapped<L>& learner, const EquationOptions& options) {
  learner.equation(options);
};

template <class L>
concept HasCoefficients = requires(const Unwrapped<L>& learner) {
  learner.coefficients();
};

template <Projector L>
class Subset : public Adapter {
 public:
  using Scalar = ScalarOf<L>;

  Subset(L learner, Columns columns) : learner_(std::move(learner)), columns_(std::move(columns)) {
    check_distinct("columns", columns_);
  }

  [[nodiscard]] const Unwrapped<L>& learner() const { return unwrap(learner_); }
  [[nodiscard]] Unwrapped<L>& learner() { return unwrap(learner_); }
  [[nodiscard]] const Columns& columns() const { return columns_; }

  /// Those of `learner()`.
  [[nodiscard]] decltype(auto) coefficients() const requires HasCoefficients<L> {
    return learner().coefficients();
  }

  [[nodiscard]] bool is_orthogonal_projection() const {
    return modcomb::is_orthogonal_projection(learner_);
  }
  [[nodiscard]] bool is_inexact() const { return modcomb::is_inexact(learner_); }
  [[nodiscard]] const Eigen::VectorXd& sample_weights() const {
    return detail::sample_weights(learner_);
  }

 protected:
  /// The number of columns from which `columns()` were taken in the last fit.
  [[nodiscard]] Index width(std::string_view caller) const {
    check_fitted(width_.has_value(), caller);
    return *width_;
  }
  void set_width(Index width) { width_ = width; }

 private:
  friend Access;
  void collect_borrowed(std::vector<const void*>& addresses) const {
    Access::collect_borrowed(learner_, addresses);
  }

  L learner_;
  Columns columns_;
  std::optional<Index> width_;
};

}  // namespace detail

/// What `on_columns` returns.
template <Projector L>
class OnColumns : public detail::Subset<L> {
 public:
  using Scalar = ScalarOf<L>;
  using detail::Subset<L>::Subset;

  auto fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    detail::check_samples(x, y);
    const Matrix<Scalar> seen = visible(x);
    this->set_width(x.cols());
    return this->learner().fit(seen, y);
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    detail::check_inputs(x, this->width("predict"));
    return this->learner().predict(visible(x));
  }

  auto fit_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                const Matrix<Scalar>& y) requires FitsMean<L> {
    detail::check_ends(x, x_end);
    const Matrix<Scalar> seen = visible(x);
    this->set_width(x.cols());
    return this->learner().fit_mean(seen, visible(x_end), y);
  }

  [[nodiscard]] Matrix<Scalar> predict_mean(
      const Matrix<Scalar>& x, const Matrix<Scalar>& x_end) const requires FitsMean<L> {
    detail::check_inputs(x, this->width("predict_mean"));
    return detail::predict_step(this->learner(), visible(x), visible(x_end));
  }

  /// `options.inputs` names all the columns of `x`.
  [[nodiscard]] std::string equation(
      EquationOptions options = {}) const requires detail::HasEquation<L> {
    const Names all =
        detail::names_or_numbered("options.inputs", options.inputs, "x", this->width("equation"));
    options.inputs = detail::take_names("x", all, this->columns());
    return this->learner().equation(options);
  }

  [[nodiscard]] bool acts_on(Index output) const {
    return detail::acts_on(this->learner(), output);
  }

  [[nodiscard]] Matrix<Scalar> basis(const Matrix<Scalar>& x) const requires ExposesBasis<L> {
    return detail::evaluate<Scalar>(this->learner().basis(visible(x)));
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x,
                          int most_fits = std::numeric_limits<int>::max()) {
    auto seen = std::make_unique<const Matrix<Scalar>>(visible(x));
    auto bound = detail::bind_any(this->learner(), *seen, most_fits);
    this->set_width(x.cols());
    return [seen = std::move(seen), bound = std::move(bound)](const Matrix<Scalar>& y) mutable {
      return bound(y);
    };
  }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs) requires Compressible<L> {
    this->set_width(inputs.input_columns);
    auto seen = std::make_unique<const CompressedInputs>(
        CompressedInputs{inputs.basis, std::ssize(this->columns())});
    auto bound = this->learner().bind_compressed(*seen);
    return [seen = std::move(seen), bound = std::move(bound)](const Eigen::MatrixXd& y) mutable {
      return bound(y);
    };
  }

 private:
  [[nodiscard]] Matrix<Scalar> visible(const Matrix<Scalar>& x) const {
    return detail::take_columns("x", x, this->columns());
  }
};

/// What `on_outputs` returns.
template <Projector L>
class OnOutputs : public detail::Subset<L> {
 public:
  using Scalar = ScalarOf<L>;
  using detail::Subset<L>::Subset;

  auto fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    detail::check_samples(x, y);
    const Matrix<Scalar> own = detail::take_columns("y", y, this->columns());
    this->set_width(y.cols());
    return this->learner().fit(x, own);
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    const Index outputs = this->width("predict");
    return spread<Scalar>(this->learner().predict(x), outputs);
  }

  auto fit_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                const Matrix<Scalar>& y) requires FitsMean<L> {
    const Matrix<Scalar> own = detail::take_columns("y", y, this->columns());
    this->set_width(y.cols());
    return this->learner().fit_mean(x, x_end, own);
  }

  [[nodiscard]] Matrix<Scalar> predict_mean(
      const Matrix<Scalar>& x, const Matrix<Scalar>& x_end) const requires FitsMean<L> {
    const Index outputs = this->width("predict_mean");
    return spread<Scalar>(detail::predict_step(this->learner(), x, x_end), outputs);
  }

  /// `options.outputs` names all the columns of `y`.
  [[nodiscard]] std::string equation(
      EquationOptions options = {}) const requires detail::HasEquation<L> {
    const Names all = detail::output_names(options, this->width("equation"));
    options.outputs = detail::take_names("y", all, this->columns());
    return this->learner().equation(options);
  }

  [[nodiscard]] bool acts_on(Index output) const {
    const Columns& own = this->columns();
    const auto found = std::find(own.begin(), own.end(), output);
    return found != own.end() && detail::acts_on(this->learner(), found - own.begin());
  }

  [[nodiscard]] Matrix<Scalar> basis(const Matrix<Scalar>& x) const requires ExposesBasis<L> {
    return detail::evaluate<Scalar>(this->learner().basis(x));
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x,
                          int most_fits = std::numeric_limits<int>::max()) {
    return confine<Scalar>(detail::bind_any(this->learner(), x, most_fits));
  }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs) requires Compressible<L> {
    return confine<double>(this->learner().bind_compressed(inputs));
  }

 private:
  template <Real Number, class Bound>
  auto confine(Bound bound) {
    return [this, bound = std::move(bound)](const Matrix<Number>& y) mutable {
      const Matrix<Number> own = detail::take_columns("y", y, this->columns());
      this->set_width(y.cols());
      return spread<Number>(detail::evaluate<Number>(bound(own)), y.cols());
    };
  }

  template <Real Number>
  [[nodiscard]] Matrix<Number> spread(const Matrix<Number>& own, Index outputs) const {
    if (own.cols() != std::ssize(this->columns())) {
      detail::refuse("the learner in on_outputs returned ", detail::shape(own), "; expected ",
                     this->columns().size(), " columns");
    }
    Matrix<Number> all;
    all.setZero(own.rows(), outputs);
    for (Index next = 0; const Index output : this->columns()) {
      all.col(output) = own.col(next++);
    }
    return all;
  }
};

/// A learner that sees only these columns of `x`, in this order.
template <Projector L>
OnColumns<L> on_columns(L learner, Columns columns) {
  return {std::move(learner), std::move(columns)};
}

/// A learner that fits only these columns of `y`, and predicts zero for the others.
template <Projector L>
OnOutputs<L> on_outputs(L learner, Columns outputs) {
  return {std::move(learner), std::move(outputs)};
}

}  // namespace modcomb
