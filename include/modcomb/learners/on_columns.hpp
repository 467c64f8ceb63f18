#pragma once

#include <iterator>
#include <limits>
#include <memory>
#include <modcomb/learners/detail/subset_base.hpp>
#include <string>
#include <utility>

namespace modcomb {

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

  template <class Archive>
  void archive(Archive& file) {
    this->archive_as(file, "OnColumns");
  }

  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    return detail::equation_terms_of(
        this->learner(), detail::take_names("x", inputs, this->columns()), outputs, label);
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    return detail::of_entries(
        detail::sample_function_of(this->learner(), count_of(inputs, "x"), outputs),
        this->columns());
  }

  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    return detail::of_entries(detail::prior_of(this->learner(), count_of(inputs, "x"), outputs),
                              this->columns());
  }

 private:
  using detail::Subset<L>::count_of;

  [[nodiscard]] Matrix<Scalar> visible(const Matrix<Scalar>& x) const {
    return detail::take_columns("x", x, this->columns());
  }
};

/// A learner that sees only these columns of `x`, in this order.
template <Projector L>
OnColumns<L> on_columns(L learner, Columns columns) {
  return {std::move(learner), std::move(columns)};
}

}  // namespace modcomb
