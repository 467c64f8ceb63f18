#pragma once

#include <algorithm>
#include <iterator>
#include <limits>
#include <modcomb/learners/detail/subset_base.hpp>
#include <string>
#include <utility>

namespace modcomb {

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

  template <class Archive>
  void archive(Archive& file) {
    this->archive_as(file, "OnOutputs");
  }

  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    const EquationTerms own =
        detail::equation_terms_of(this->learner(), inputs, count_of(outputs, "y"), label);
    EquationTerms all(outputs);
    for (std::size_t next = 0; const Index output : this->columns()) {
      all[output] = own.at(next++);
    }
    return all;
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    return {outputs, detail::ToEntries{detail::sample_function_of(this->learner(), inputs,
                                                                  count_of(outputs, "y")),
                                       this->columns(), outputs}};
  }

  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    return {outputs,
            detail::ToEntries{detail::prior_of(this->learner(), inputs, count_of(outputs, "y")),
                              this->columns(), outputs}};
  }

 private:
  using detail::Subset<L>::count_of;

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

/// A learner that fits only these columns of `y`, and predicts zero for the others.
template <Projector L>
OnOutputs<L> on_outputs(L learner, Columns outputs) {
  return {std::move(learner), std::move(outputs)};
}

}  // namespace modcomb
