#pragma once

// Learners confined to some inputs or some outputs. They pass on every capability.

#include <concepts>
#include <modcomb/learners/detail/subset.hpp>
#include <string>
#include <utility>

namespace modcomb {

/// What `on_columns` returns: a learner that sees only some columns of `x`. `learner()` is what it
/// wraps. A fit refuses an `x` that lacks one of its `columns()`.
template <Projector L>
class OnColumns : public detail::Subset<detail::SomeInputs, L> {
 public:
  using detail::Subset<detail::SomeInputs, L>::Subset;

  /// `options.inputs` names all the columns of `x`.
  [[nodiscard]] std::string equation(
      EquationOptions options = {}) const requires detail::HasEquation<L> {
    detail::check_fitted(this->view().is_fitted(), "equation");
    options.inputs = this->view().narrow_inputs(
        detail::names_or_numbered("options.inputs", options.inputs, "x", *this->view().inputs));
    return this->learner().equation(options);
  }

  [[nodiscard]] auto owned_copy() const requires std::copy_constructible<L> {
    return OnColumns<detail::OwnedCopy<L>>(this->view(),
                                           detail::owned_copy(this->template part<0>()));
  }

  template <class Archive>
  void archive(Archive& file) {
    this->archive_as(file, "OnColumns");
  }
};

/// What `on_outputs` returns: a learner that fits only some columns of `y`, and predicts zero for
/// the others. `learner()` is what it wraps. A fit refuses a `y` that lacks one of its `columns()`.
template <Projector L>
class OnOutputs : public detail::Subset<detail::SomeOutputs, L> {
 public:
  using detail::Subset<detail::SomeOutputs, L>::Subset;

  /// `options.outputs` names all the columns of `y`.
  [[nodiscard]] std::string equation(
      EquationOptions options = {}) const requires detail::HasEquation<L> {
    detail::check_fitted(this->view().is_fitted(), "equation");
    const Names all = detail::output_names(options, *this->view().outputs);
    options.outputs = detail::take_names("y", all, this->columns());
    return this->learner().equation(options);
  }

  [[nodiscard]] auto owned_copy() const requires std::copy_constructible<L> {
    return OnOutputs<detail::OwnedCopy<L>>(this->view(),
                                           detail::owned_copy(this->template part<0>()));
  }

  template <class Archive>
  void archive(Archive& file) {
    this->archive_as(file, "OnOutputs");
  }
};

/// A learner that sees only these columns of `x`, in this order. They count from 0, and none may
/// be repeated.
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
