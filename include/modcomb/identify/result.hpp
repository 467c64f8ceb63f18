#pragma once

// What `identify` returns. It is apart from the search, which is slow to compile.

#include <cmath>
#include <modcomb/identify/equation_fit.hpp>
#include <modcomb/identify/member_models.hpp>
#include <optional>
#include <string>
#include <vector>

namespace modcomb {

/// The errors of a free run.
struct OutputErrors {
  Eigen::VectorXd of_outputs = {};  ///< the RMSE of each, in its units
  double rmse = 0;                  ///< over all of them
  double nrmse = 0;                 ///< the same, with each divided by its deviation in training
};

namespace detail {

inline OutputErrors output_errors(const Eigen::VectorXd& of_outputs,
                                  const Eigen::VectorXd& deviations) {
  const double root = std::sqrt(static_cast<double>(of_outputs.size()));
  return {of_outputs, of_outputs.norm() / root, of_outputs.cwiseQuotient(deviations).norm() / root};
}

}  // namespace detail

/// What `identify` has found.
struct Identification {
  AnyModel model = {};   ///< it holds a `Committee`, perhaps of one, or an `EquationModel`
  AnyModel linear = {};  ///< the best linear model, which `model` may be; empty for equations
  /// On stretches that were held out in turn. They also chose the model, so they flatter it a
  /// little. A fit of equations holds nothing out, and leaves them empty.
  OutputErrors validation = {};
  OutputErrors linear_validation = {};
  std::vector<Finding> findings = {};
  bool was_stopped = false;  ///< by the observer
  MeasuredData data = {};    ///< the training data with their repairs, if they were given so
  /// For equations: the shared parameters, and then those of each recording in turn.
  std::vector<FittedParameter> parameters = {};
  std::optional<EquationFit> fit = {};  ///< for equations

  /// What `model` holds. Throws `InvalidArgument` if that has been replaced.
  [[nodiscard]] const Committee& committee() const {
    const auto* const held = model.target<Committee>();
    detail::check_fitted(held != nullptr, "committee");
    return *held;
  }

  /// A few lines for people.
  [[nodiscard]] std::string report() const {
    using detail::number;
    using detail::text;
    if (fit) {
      return report_on_equations();
    }
    std::string out =
        committee().summary() + (was_stopped ? " The search was stopped early.\n" : "\n");
    out += "RMSE of free runs on held-out data:\n";
    const Names names = recorded_names(model).outputs;
    for (Index i = 0; i < std::ssize(names); ++i) {
      out += text("  ", names[i], ": ", number(validation.of_outputs(i), 3), ", against ",
                  number(linear_validation.of_outputs(i), 3), " for the best linear model\n");
    }
    return out + detail::report_of(findings);
  }

 private:
  [[nodiscard]] std::string report_on_equations() const {
    std::string out = detail::text(
        fit->summary(), was_stopped ? " The search was stopped early." : "", "\nSum of squares ",
        fit->sum_of_squares, ", negative log-likelihood ", fit->negative_log_likelihood, ".\n");
    Names levels;
    const Names outputs = recorded_names(model).outputs;
    for (Index i = 0; const std::string& name : outputs) {
      if (const double level = fit->noise(i++); !std::isnan(level) && levels.size() < 12) {
        levels.push_back(detail::text(detail::printable(name), " ", detail::number(level, 3)));
      }
    }
    out += "Standard deviation of the noise: " + detail::join(levels, ", ") + ".\n";
    if (!parameters.empty()) {
      out += "\n" + detail::plain_table(detail::parameter_table(parameters, 60)) + "\n";
    }
    for (const std::string& warning : model.warnings()) {
      out += warning + ".\n";
    }
    return out;
  }
};

}  // namespace modcomb
