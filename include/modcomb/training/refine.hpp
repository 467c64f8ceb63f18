#pragma once

// Training on whole rollouts: the output-error, or simulation-error, method of system
// identification. Unlike the combiners, this opens the learners.

#include <limits>
#include <modcomb/core/capability_defaults.hpp>
#include <modcomb/systems/system.hpp>
#include <modcomb/training/detail/refinement.hpp>
#include <modcomb/training/refine_options.hpp>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

/// Hands the standard errors to the parts that show them in their equations.
template <DynamicalSystem M>
void keep_estimates([[maybe_unused]] M& model, const std::vector<ParameterEstimate>& estimates) {
  if constexpr (RefinableSystem<M>) {
    Eigen::VectorXd errors = Eigen::VectorXd::Constant(model.parameters().size(),
                                                       std::numeric_limits<double>::quiet_NaN());
    for (const ParameterEstimate& one : estimates) {
      errors(one.position) = one.is_determined ? one.standard_error : infinity;
    }
    set_standard_errors(model, errors);
  }
}

}  // namespace detail

/// Moves the parameters of a system to minimise the error of its free runs on `training`, by
/// Levenberg-Marquardt steps on ever longer segments. Only measured values count. It ends with the
/// parameters that did best on `validation`, which may be the ones that it came with, even if it
/// throws. Without validation data, the training data stand in. Named parameters get standard
/// errors.
///
/// A model that is not fitted starts from its initial values if it has any, and else from a
/// one-step fit. It refuses a model that has no parameters, or has a grid.
template <RefinableSystem M>
RefineSummary refine(M& model, const std::vector<Trajectory>& training,
                     const std::vector<Trajectory>& validation = {},
                     const RefineOptions& options = {}) {
  detail::prepare_for_rollouts(model, training);
  detail::check_fitted(detail::is_fitted(model), "refine");
  Eigen::VectorXd best = detail::evaluate<double>(std::as_const(model).parameters());
  if (best.size() == 0) {
    detail::refuse(
        "the model has no parameters to refine; expected at least one Refinable learner");
  }
  const auto model_at = [&](const Eigen::VectorXd& parameters) {
    model.set_parameters(parameters);
    return detail::describe(model);
  };
  try {
    RefineSummary summary = detail::Refinement(model_at,
                                               {best, detail::bounds_of(model, best.size()),
                                                detail::names_of_parameters(model, best.size()),
                                                detail::default_given(model)},
                                               training, validation, options)
                                .run(best);
    model.set_parameters(best);
    detail::keep_estimates(model, summary.estimates);
    return summary;
  } catch (...) {
    model.set_parameters(best);
    throw;
  }
}

}  // namespace modcomb
