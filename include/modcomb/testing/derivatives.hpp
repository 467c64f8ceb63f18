#pragma once

// Checks hand-written derivatives against central differences. Choose samples at which the function
// is smooth. The default `tolerance` is a relative error of 6e-5, or 0.05 for a `float` learner.

#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/systems/description.hpp>
#include <modcomb/testing/detail/jacobians.hpp>
#include <utility>

namespace modcomb {
namespace detail {

/// `function_of()` gives a function of `holder`, whose parameters it may change if `Refinable`.
template <bool Refinable, class Holder, class FunctionOf>
FunctionUnderTest under_test(const char* name, Holder& holder, FunctionOf function_of,
                             double epsilon) {
  FunctionUnderTest function{name, {}, {}, epsilon};
  if constexpr (Refinable) {
    function.parameters = evaluate<double>(std::as_const(holder).parameters());
  }
  function.at = [&holder, function_of]([[maybe_unused]] Eigen::VectorXd& parameters) {
    static_cast<void>(holder);
    if constexpr (Refinable) {
      holder.set_parameters(parameters);
      parameters = evaluate<double>(std::as_const(holder).parameters());
    }
    return function_of();
  };
  return function;
}

}  // namespace detail

/// Checks the derivatives by the inputs, at each row of `samples`.
[[nodiscard]] inline CheckReport check_derivatives(const SampleFunction& function,
                                                   const Eigen::MatrixXd& samples,
                                                   double tolerance = 0) {
  CheckReport report;
  detail::compare_derivatives({"the function",
                               [&](Eigen::VectorXd& /*none*/) { return function; },
                               {},
                               detail::epsilon_of<double>},
                              samples, tolerance, report);
  return report;
}

/// Checks a fitted learner's derivatives by its inputs and its parameters, at each row of
/// `samples`. It changes the parameters of its own copy; `std::ref` lends a learner, which gets
/// them back.
template <Projector L>
[[nodiscard]] CheckReport check_derivatives(L learner, const Eigen::MatrixXd& samples,
                                            double tolerance = 0) {
  auto& self = detail::unwrap(learner);
  const Index outputs = self.predict(detail::in_precision<ScalarOf<L>>(samples)).cols();
  const auto function_of = [&] {
    return detail::sample_function_of(self, samples.cols(), outputs);
  };
  CheckReport report;
  detail::compare_derivatives(detail::under_test<Refinable<L>>("the learner", self, function_of,
                                                               detail::epsilon_of<ScalarOf<L>>),
                              samples, tolerance, report);
  return report;
}

/// Checks both functions of a system, on a copy. A row of `samples` has the `column_names()` of its
/// layout: without delays, the states and then the inputs.
template <DynamicalSystem M>
[[nodiscard]] CheckReport check_derivatives(M model, const Eigen::MatrixXd& samples,
                                            double tolerance = 0) {
  const SystemDescription system = detail::describe(model);
  const Layout& layout = system.layout;
  detail::steppable(system);
  detail::check_width("samples", samples, layout.column_names(), 1);
  CheckReport report;
  const auto check = [&](const char* name, SampleFunction SystemDescription::*member,
                         const Eigen::MatrixXd& rows) {
    const auto function_of = [&model, member] { return model.description().*member; };
    detail::compare_derivatives(detail::under_test<RefinableSystem<M>>(name, model, function_of,
                                                                       detail::epsilon_of<double>),
                                rows, tolerance, report);
  };
  check("the dynamics", &SystemDescription::dynamics, samples);
  if (detail::has_output_function(system)) {
    check("the output function", &SystemDescription::output_function,
          detail::joined_columns<double>(
              samples.leftCols(std::ssize(layout.states)),
              samples.middleCols(detail::state_columns(layout), std::ssize(layout.inputs))));
  }
  return report;
}

}  // namespace modcomb
