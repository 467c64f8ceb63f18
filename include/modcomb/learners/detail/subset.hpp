#pragma once

// A learner confined to some inputs or some outputs. `Composite` passes on what describes the
// learner, and this class adds the ways to fit it, each on the columns that its view shows.

#include <memory>
#include <modcomb/combine/central_scheme.hpp>
#include <modcomb/combine/composite.hpp>
#include <optional>
#include <string_view>
#include <utility>

namespace modcomb::detail {

template <class L>
concept HasEquation = requires(const Unwrapped<L>& learner, const EquationOptions& options) {
  learner.equation(options);
};

template <class L>
concept HasCoefficients = requires(const Unwrapped<L>& learner) {
  learner.coefficients();
};

template <class View, Projector L>
class Subset : public Composite<View, L> {
 public:
  using Scalar = ScalarOf<L>;

  /// Refuses `columns` that are empty, negative or repeated.
  Subset(L learner, Columns columns) : Subset(View{{}, std::move(columns)}, std::move(learner)) {}

  Subset(View shown, L learner) : Composite<View, L>(std::move(shown), std::move(learner)) {
    check_distinct("columns", columns());
  }

  [[nodiscard]] const Unwrapped<L>& learner() const { return unwrap(this->template part<0>()); }
  [[nodiscard]] Unwrapped<L>& learner() { return unwrap(this->template part<0>()); }
  [[nodiscard]] const Columns& columns() const { return view().columns; }

  /// The coefficients of `learner()`.
  [[nodiscard]] decltype(auto) coefficients() const requires HasCoefficients<L> {
    return learner().coefficients();
  }

  /// Returns what the learner's `fit` does.
  auto fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    return fit_with(x, y, [&](const auto& seen, const auto& own) {
      check_fit_accepts<L>(seen.cols(), own.cols());
      return learner().fit(seen, own);
    });
  }

  auto refit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) requires WarmStartable<L> {
    return fit_with(x, y,
                    [&](const auto& seen, const auto& own) { return learner().refit(seen, own); });
  }

  void fit_change(const Matrix<Scalar>& x,
                  const Matrix<Scalar>& y) requires offers::FitChange<Unwrapped<L>> {
    fit_with(x, y, [&](const auto& seen, const auto& own) { learner().fit_change(seen, own); });
  }

  auto fit_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                const Matrix<Scalar>& y) requires FitsMean<L> {
    check_ends(x, x_end);
    return fit_with(x, y, [&](const auto& seen, const auto& own) {
      return learner().fit_mean(seen, view().narrow_inputs(x_end), own);
    });
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    check_sample_width(x, "predict");
    return view().template widen<Scalar>(learner().predict(view().narrow_inputs(x)));
  }

  [[nodiscard]] Matrix<Scalar> predict_mean(
      const Matrix<Scalar>& x, const Matrix<Scalar>& x_end) const requires FitsMean<L> {
    check_sample_width(x, "predict_mean");
    return view().widen(
        predict_step(learner(), view().narrow_inputs(x), view().narrow_inputs(x_end)));
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x, FitBudget budget = {}) {
    auto seen = keep(x);
    auto bound = bind_any(learner(), seen->rows, budget);
    return confined<Scalar>(x.cols(), holding(std::move(seen), std::move(bound)));
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x, int most_fits) {
    return bind(x, FitBudget{most_fits});
  }

  [[nodiscard]] auto bind_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                               FitBudget budget) requires offers::BindMean<Unwrapped<L>> {
    std::pair seen{keep(x), keep(x_end)};
    auto bound = learner().bind_mean(seen.first->rows, seen.second->rows, budget);
    return confined<Scalar>(x.cols(), holding(std::move(seen), std::move(bound)));
  }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs,
                                     FitBudget budget = {}) requires Compressible<L> {
    auto seen = std::make_unique<const CompressedInputs>(
        CompressedInputs{inputs.basis, view().narrow_inputs(inputs.input_columns)});
    auto bound = detail::bind_compressed(learner(), *seen, budget);
    return confined<double>(inputs.input_columns, holding(std::move(seen), std::move(bound)));
  }

 protected:
  using Composite<View, L>::view;

  template <class Archive>
  void archive_as(Archive& file, const char* kind) {
    file.kind(kind);
    file("columns", view().columns);
    file("width", view().width());
    file("learner", learner());
    if constexpr (Archive::is_loading) {
      check_distinct("columns", columns());
      this->check_sizes();
    }
  }

 private:
  /// The columns that the learner sees: a copy of some, or a reference to all.
  struct Seen {
    decltype(std::declval<const View&>().narrow_inputs(std::declval<const Matrix<Scalar>&>())) rows;
  };

  [[nodiscard]] std::unique_ptr<const Seen> keep(const Matrix<Scalar>& x) const {
    return std::make_unique<const Seen>(Seen{view().narrow_inputs(x)});
  }

  void check_sample_width(const Matrix<Scalar>& x, std::string_view caller) const {
    check_fitted(view().is_fitted(), caller);
    if (view().inputs) {
      check_inputs(x, *view().inputs);
    }
  }

  template <class Fit>
  auto fit_with(const Matrix<Scalar>& x, const Matrix<Scalar>& y, const Fit& fit_learner) {
    check_samples(x, y);
    const Matrix<Scalar>& seen = view().narrow_inputs(x);
    const Matrix<Scalar>& own = view().narrow_outputs(y);
    view().note_inputs(x.cols());
    view().note_outputs(y.cols());
    return fit_learner(seen, own);
  }

  /// Makes a bound learner take and give all outputs.
  template <Real Number, class Bound>
  auto confined(Index inputs, Bound bound) {
    view().note_inputs(inputs);
    return [this, bound = std::move(bound)](const Matrix<Number>& y) mutable {
      const Matrix<Number>& own = view().narrow_outputs(y);
      view().note_outputs(y.cols());
      return view().widen(evaluate<Number>(bound(own)));
    };
  }
};

}  // namespace modcomb::detail
