#pragma once

// The base of every learner that is made of others, and the one place where their capabilities are
// passed on. Its model is the sum of its parts, which see the columns that its view shows them.
// A subclass adds the ways to fit: an adapter hands them to its one part, and a combiner iterates.

#include <algorithm>
#include <modcomb/combine/detail/column_views.hpp>
#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/core/capability_defaults.hpp>
#include <modcomb/core/equation_text.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <string>
#include <tuple>
#include <utility>

namespace modcomb::detail {

/// Whether `acts_on` can be false. Every composite has that member, so it says this itself.
template <Projector L>
constexpr bool may_hide_outputs() {
  if constexpr (requires { Unwrapped<L>::hides_outputs; }) {
    return Unwrapped<L>::hides_outputs;
  } else {
    return offers::ActsOn<Unwrapped<L>>;
  }
}

template <class View, Projector First, Projector... Others>
class Composite {
  /// What holds for a single part need not hold for an iteration between several.
  static constexpr bool is_adapter = sizeof...(Others) == 0;

 public:
  using Scalar = ScalarOf<First>;

  // ---- What kind of fit it is

  static constexpr bool is_distributed = is_adapter && offers::IsDistributed<Unwrapped<First>>;
  static constexpr bool borrows_learners = (borrows<First> || ... || borrows<Others>);

  [[nodiscard]] bool is_orthogonal_projection() const {
    return is_adapter && modcomb::is_orthogonal_projection(part<0>());
  }

  [[nodiscard]] bool is_inexact() const {
    return any_part([](const auto& one) { return modcomb::is_inexact(one); });
  }

  [[nodiscard]] FitState fit_state() const {
    FitState all{view_.is_fitted(), view_.inputs, view_.outputs};
    each_part([&](const auto& one) {
      const FitState own = detail::fit_state(one);
      all.is_fitted = all.is_fitted && own.is_fitted;
      if (view_.is_fitted()) {
        all.inputs = all.inputs ? all.inputs : own.inputs;
        all.outputs = all.outputs ? all.outputs : own.outputs;
      }
    });
    return all;
  }

  [[nodiscard]] double distance_from_optimum() const requires is_adapter
      && offers::DistanceFromOptimum<Unwrapped<First>> {
    return detail::distance_from_optimum(part<0>());
  }

  /// Empty for several parts, whose combiner is fitted to its target again instead.
  [[nodiscard]] Restore make_checkpoint() { return is_adapter ? checkpoint(part<0>()) : Restore(); }

  bool prune(Pruning stage) {
    bool has_changed = false;
    each_part([&](auto& one) { has_changed = detail::prune(one, stage) || has_changed; });
    return has_changed;
  }

  [[nodiscard]] Addresses borrowed() const {
    Addresses all;
    each_part([&](const auto& one) {
      const Addresses own = detail::borrowed(one);
      all.insert(all.end(), own.begin(), own.end());
    });
    return all;
  }

  // ---- Its space of functions

  /// The bases of the parts, side by side.
  [[nodiscard]] Matrix<Scalar> basis(const Matrix<Scalar>& x) const
      requires(ExposesBasis<First>&&...&& ExposesBasis<Others>) {
    if constexpr (is_adapter) {
      return basis_of(part<0>(), view_.narrow_inputs(x));
    } else {
      const Matrix<Scalar>& seen = view_.narrow_inputs(x);
      Matrix<Scalar> all(x.rows(), 0);
      each_part([&](const auto& one) { all = joined_columns(all, basis_of(one, seen)); });
      return all;
    }
  }

  /// Parts that weigh the samples differently are refused.
  [[nodiscard]] const Eigen::VectorXd& sample_weights() const {
    const Eigen::VectorXd& first = detail::sample_weights(part<0>());
    if constexpr (!is_adapter) {
      each_part([&](const auto& one) { check_same_weights(first, detail::sample_weights(one)); });
    }
    return first;
  }

  [[nodiscard]] bool acts_on(Index output) const {
    const std::optional<Index> own = view_.find_output(output);
    return own && any_part([&](const auto& one) { return detail::acts_on(one, *own); });
  }

  static constexpr bool hides_outputs =
      View::hides_outputs || (may_hide_outputs<First>() || ... || may_hide_outputs<Others>());

  /// If one of several parts leaves out an output, that output does not have all of the basis.
  [[nodiscard]] bool fills_basis() const {
    return (is_adapter || !hides_outputs) &&
           !any_part([](const auto& one) { return !detail::fills_basis(one); });
  }

  [[nodiscard]] bool needs_rows() const {
    return any_part([](const auto& one) { return detail::needs_rows(one); });
  }

  // ---- Its fitted function

  /// The parameters of each part in turn. A part that is not `Refinable` has none.
  [[nodiscard]] Eigen::VectorXd parameters() const {
    Eigen::VectorXd all;
    each_part([&](const auto& one) { all = joined(all, parameters_of(one)); });
    return all;
  }

  void set_parameters(const Eigen::VectorXd& values) {
    share_out(values,
              [](auto& one, const Eigen::VectorXd& own) { detail::set_parameters(one, own); });
  }

  [[nodiscard]] Names parameter_names() const {
    Names all;
    each_part([&](const auto& one) {
      all = chained(std::move(all), names_of_parameters(one, parameters_of(one).size()));
    });
    return all;
  }

  void set_standard_errors(const Eigen::VectorXd& errors) {
    share_out(errors,
              [](auto& one, const Eigen::VectorXd& own) { detail::set_standard_errors(one, own); });
  }

  [[nodiscard]] ParameterBounds parameter_bounds() const {
    ParameterBounds all;
    each_part([&](const auto& one) {
      const ParameterBounds own = bounds_of(one);
      all = {joined(all.lower, own.lower), joined(all.upper, own.upper)};
    });
    return all;
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    check_fitted(view_.is_fitted(), "predict");
    check_length("a sample", inputs, view_.inputs.value_or(inputs));
    return sum_of_parts(inputs, outputs,
                        [](const auto&... all) { return sample_function_of(all...); });
  }

  [[nodiscard]] SampleFunction midpoint_part(Index inputs, Index outputs) const {
    return sum_of_parts(inputs, outputs,
                        [](const auto&... all) { return midpoint_part_of(all...); });
  }

  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    SampleFunction sum;
    each_part([&](const auto& one) {
      add_to(sum, 0, prior_of(one, view_.narrow_inputs(inputs), view_.narrow_outputs(outputs)));
    });
    return view_.widen(std::move(sum), outputs);
  }

  [[nodiscard]] bool has_black_box() const {
    return any_part([](const auto& one) { return detail::has_black_box(one); });
  }

  /// Of two parts, one without an equation stands as G(...) or H(...).
  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    const auto terms_of = [&](const auto& one, const std::string& letters) {
      return equation_terms_of(one, view_.narrow_inputs(inputs), view_.narrow_outputs(outputs),
                               letters);
    };
    if constexpr (is_adapter) {
      return view_.widen(terms_of(part<0>(), label), outputs);
    } else {
      const std::string stem = label == "f" ? "" : label;
      return added(terms_of(part<0>(), stem + "G"), terms_of(part<1>(), stem + "H"));
    }
  }

 protected:
  Composite(View view, First first, Others... others)
      : view_(std::move(view)), parts_(std::move(first), std::move(others)...) {}

  /// As it is held, which may be a `std::ref`.
  template <std::size_t Position>
  [[nodiscard]] const auto& part() const {
    return std::get<Position>(parts_);
  }
  template <std::size_t Position>
  [[nodiscard]] auto& part() {
    return std::get<Position>(parts_);
  }

  [[nodiscard]] const View& view() const { return view_; }
  [[nodiscard]] View& view() { return view_; }

  /// For a model that was just loaded: refuses parts whose sizes contradict the view's.
  void check_sizes() const {
    std::optional<Index> inputs;
    std::optional<Index> outputs;
    if (view_.inputs) {
      check_column_count("its number of inputs", *view_.inputs, 0);
      inputs = view_.narrow_inputs(*view_.inputs);
    }
    if (view_.outputs) {
      check_column_count("its number of outputs", *view_.outputs, 1);
      outputs = view_.narrow_outputs(*view_.outputs);
    }
    each_part(
        [&](const auto& one) { check_fitted_sizes(detail::fit_state(one), inputs, outputs); });
  }

 private:
  template <class Visit>
  void each_part(const Visit& visit) const {
    std::apply([&](const auto&... parts) { (visit(parts), ...); }, parts_);
  }
  template <class Visit>
  void each_part(const Visit& visit) {
    std::apply([&](auto&... parts) { (visit(parts), ...); }, parts_);
  }

  /// Gives each part its stretch of a vector that has an entry for each parameter.
  template <class Give>
  void share_out(const Eigen::VectorXd& values, const Give& give) {
    check_length("the parameters", values.size(), parameters().size());
    const double* next = values.data();
    each_part([&](auto& one) {
      Eigen::VectorXd own = parameters_of(one);
      std::copy_n(std::exchange(next, next + own.size()), own.size(), own.data());
      give(one, own);
    });
  }

  template <class Test>
  [[nodiscard]] bool any_part(const Test& test) const {
    return std::apply([&](const auto&... parts) { return (test(parts) || ...); }, parts_);
  }

  /// The sum of `function_of(part, inputs, outputs)`, with the parts' parameters in turn.
  template <class FunctionOf>
  [[nodiscard]] SampleFunction sum_of_parts(Index inputs, Index outputs,
                                            const FunctionOf& function_of) const {
    SampleFunction sum;
    Index parameters_before = 0;
    each_part([&](const auto& one) {
      add_to(sum, parameters_before,
             function_of(one, view_.narrow_inputs(inputs), view_.narrow_outputs(outputs)));
      parameters_before += is_adapter ? 0 : parameters_of(one).size();
    });
    return view_.widen(std::move(sum), outputs);
  }

  static void add_to(SampleFunction& sum, Index parameters_of_sum, SampleFunction more) {
    const Index outputs = more.outputs();
    sum = sum.outputs() == 0 ? std::move(more)
                             : SampleFunction(outputs, SumAtPoint{std::move(sum), std::move(more),
                                                                  parameters_of_sum});
  }

  View view_;
  std::tuple<First, Others...> parts_;
};

}  // namespace modcomb::detail
