#pragma once

// A known formula with unknown constants, as a learner.

#include <algorithm>
#include <concepts>
#include <functional>
#include <iterator>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/equation_text.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/numerics/central_differences.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/optimisers/squares_problem.hpp>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace modcomb {

/// A constant of a physical law, with the range that a fit keeps it in.
struct Parameter {
  std::string name = {};
  double initial = 0;  ///< where a fit starts. Its size also sets the step of the derivatives
  double lower = -detail::infinity;
  double upper = detail::infinity;

  template <class Archive>
  void archive(Archive& file) {
    file("name", name);
    file("initial", initial);
    file("lower", lower);
    file("upper", upper);
  }
};

/// Gives the outputs for one sample `x` and the parameters `p`, as a number or a vector.
template <class F>
concept PhysicalLaw = std::copy_constructible<F> &&
    requires(const F& law, const Eigen::VectorXd& values) {
  requires std::same_as<decltype(law(values, values)), double> ||
      Dense<decltype(law(values, values))>;
};

/// A formula with a few named parameters, which may enter it in any way. It is fitted by damped
/// Gauss-Newton steps within their bounds, with central differences as derivatives. That finds a
/// local optimum, so start near the truth. It refuses a name that is used twice, an initial value
/// outside its bounds, and a law that is not finite at the initial values.
template <PhysicalLaw F>
class Physics {
 public:
  static constexpr const char* kind = "Physics";

  Physics(F law, std::vector<Parameter> parameters)
      : law_(std::move(law)), declared_(std::move(parameters)) {
    check_declared();
    values_ = declared(&Parameter::initial);
  }

  /// Starts from the initial values.
  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    descend(x, y, declared(&Parameter::initial));
  }

  void refit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) { descend(x, y, values_); }

  /// Before a fit, with the initial values.
  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const {
    inputs_ > 0 ? detail::check_inputs(x, inputs_) : detail::check_finite("x", x);
    return values_on(x, values_);
  }

  [[nodiscard]] double parameter(std::string_view name) const {
    Names names;
    for (const Parameter& one : declared_) {
      if (one.name == name) {
        return values_(std::ssize(names));
      }
      names.push_back(one.name);
    }
    detail::refuse("there is no parameter \"", name, "\"; there are ", detail::join(names, ", "));
  }

  // Its capabilities; see core/capabilities.hpp.

  /// It predicts before a fit too.
  [[nodiscard]] FitState fit_state() const {
    FitState state;
    if (inputs_ > 0) {
      state.inputs = inputs_;
    }
    if (fixed_outputs() > 0) {
      state.outputs = fixed_outputs();
    }
    return state;
  }

  /// The parameters come in the order of their declaration.
  [[nodiscard]] const Eigen::VectorXd& parameters() const { return values_; }

  void set_parameters(const Eigen::VectorXd& values) {
    detail::check_length("the parameters", values.size(), values_.size());
    values_ = values;
    errors_ = {};
  }

  [[nodiscard]] Names parameter_names() const {
    Names names(declared_.size());
    std::transform(declared_.begin(), declared_.end(), names.begin(),
                   std::mem_fn(&Parameter::name));
    return names;
  }

  /// They hold until the parameters change.
  void set_standard_errors(const Eigen::VectorXd& errors) {
    detail::check_length("the standard errors", errors.size(), values_.size());
    errors_ = errors;
  }

  [[nodiscard]] ParameterBounds parameter_bounds() const {
    return {declared(&Parameter::lower), declared(&Parameter::upper)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Physics");
    file.callable("the law of a Physics learner");
    const std::vector<Parameter> expected = declared_;
    file("parameters", declared_);
    file("values", values_, detail::Numbers::finite);
    file("inputs", inputs_);
    file.require(
        values_.size() == std::ssize(declared_) &&
            std::equal(declared_.begin(), declared_.end(), expected.begin(), expected.end(),
                       [](const Parameter& a, const Parameter& b) { return a.name == b.name; }),
        "the parameters that the law was given with, in the same order");
    check_declared();
    if constexpr (Archive::is_loading) {
      errors_ = {};
    }
    if (Archive::is_loading || errors_.size() > 0) {
      file.if_present("standard_errors", errors_);
    }
    file.require(errors_.size() == 0 || errors_.size() == values_.size(),
                 "a standard error for each parameter");
    detail::check_column_count("the number of inputs", inputs_, 0);
  }

  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    Names settings;
    for (const Parameter& one : declared_) {
      const Index i = std::ssize(settings);
      settings.push_back(one.name + " = " + detail::number(values_(i), 4) +
                         (errors_.size() > 0 ? detail::error_bar(errors_(i)) : ""));
    }
    return detail::opaque_terms(inputs, outputs, label, settings);
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    return at_point(inputs, outputs, values_);
  }
  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    return at_point(inputs, outputs, declared(&Parameter::initial));
  }

 private:
  using Result = std::invoke_result_t<const F&, const Eigen::VectorXd&, const Eigen::VectorXd&>;

  /// The law as a function of [x, p].
  struct OfBoth {
    void operator()(const double* both, double* y) {
      for (Index i = 0; i < x.size() + p.size(); ++i) {
        (i < x.size() ? x(i) : p(i - x.size())) = both[i];
      }
      if constexpr (std::same_as<decltype(law(x, p)), double>) {
        detail::check_length("the law's result", 1, outputs);
        *y = law(x, p);
      } else {
        const typename decltype(law(x, p))::PlainObject result = law(x, p);
        detail::check_length("the law's result", result.size(), outputs);
        std::copy_n(result.data(), outputs, y);
      }
    }
    F law;
    Eigen::VectorXd x;
    Eigen::VectorXd p;
    Index outputs;
  };

  [[nodiscard]] SampleFunction at_point(Index inputs, Index outputs,
                                        const Eigen::VectorXd& values) const {
    detail::CentralDifferences function(
        OfBoth{law_, Eigen::VectorXd::Zero(inputs), values, outputs}, inputs + values.size(),
        outputs, detail::epsilon_of<double>);
    for (Index i = 0; i < values.size(); ++i) {
      function.expect_size(inputs + i, declared_[i].initial != 0 ? declared_[i].initial : 1);
    }
    return {outputs,
            detail::WithParameters{std::move(function),
                                   detail::joined(Eigen::VectorXd::Zero(inputs), values), inputs}};
  }

  [[nodiscard]] Eigen::VectorXd declared(double Parameter::*member) const {
    Eigen::VectorXd values(std::ssize(declared_));
    std::transform(declared_.begin(), declared_.end(), values.data(), std::mem_fn(member));
    return values;
  }

  void check_declared() const {
    for (auto one = declared_.begin(); one != declared_.end(); ++one) {
      if (!(one->lower <= one->initial && one->initial <= one->upper &&
            std::isfinite(one->initial))) {
        detail::refuse("parameter \"", one->name, "\" starts at ", one->initial,
                       "; expected a finite value from ", one->lower, " to ", one->upper);
      }
      if (std::any_of(declared_.begin(), one,
                      [&](const Parameter& other) { return other.name == one->name; })) {
        detail::refuse("parameter \"", one->name, "\" is declared twice; expected each name once");
      }
    }
  }

  /// The length of the law's result, where its type tells; otherwise not positive.
  static constexpr Index fixed_outputs() {
    if constexpr (std::same_as<Result, double>) {
      return 1;
    } else {
      return std::remove_cvref_t<Result>::SizeAtCompileTime;
    }
  }

  void apply_law(const Eigen::VectorXd& sample, const Eigen::VectorXd& values,
                 Eigen::VectorXd& outputs) const {
    if constexpr (std::same_as<Result, double>) {
      outputs.resize(1);
      outputs(0) = law_(sample, values);
    } else {
      outputs = law_(sample, values).matrix().reshaped();
    }
  }

  [[nodiscard]] Eigen::MatrixXd values_on(const Eigen::MatrixXd& x,
                                          const Eigen::VectorXd& values) const {
    Eigen::VectorXd sample = Eigen::VectorXd::Ones(x.cols());
    Eigen::VectorXd outputs(std::max<Index>(fixed_outputs(), 0));
    if (x.rows() == 0 && x.cols() > 0 && outputs.size() == 0) {
      apply_law(sample, values, outputs);  // only to learn the width
    }
    Eigen::MatrixXd y(0, outputs.size());
    for (Index row = 0; row < x.rows(); ++row) {
      for (Index i = 0; i < x.cols(); ++i) {
        sample(i) = x(row, i);
      }
      apply_law(sample, values, outputs);
      if (row == 0) {
        y.resize(x.rows(), outputs.size());
      }
      detail::check_length("the law's result", outputs.size(), y.cols());
      detail::set_row(y, row, outputs.data());
    }
    return y;
  }

  void descend(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y, Eigen::VectorXd values) {
    detail::check_samples(x, y);
    const Eigen::MatrixXd at_start = values_on(x, values);
    detail::check_length("the law's result", at_start.cols(), y.cols());
    detail::check_finite("the law's result at its starting values", at_start);
    const auto squared_error = [&](Eigen::MatrixXd predicted) {
      predicted -= y;
      return predicted.squaredNorm();
    };
    const auto linearise = [&](const Eigen::VectorXd& at) {
      return detail::Linearisation{
          detail::linearise_samples(at_point(x.cols(), y.cols(), at), at.size(), x, y)};
    };
    const detail::SquaresProblem problem{linearise,
                                         [&](const Eigen::VectorXd& at, double /*damping*/) {
                                           return squared_error(values_on(x, at));
                                         }};
    detail::minimise_squares(problem, parameter_bounds(), 200, 1e-12, squared_error(at_start),
                             values);
    set_parameters(values);
    inputs_ = x.cols();
  }

  F law_;
  std::vector<Parameter> declared_;
  Eigen::VectorXd values_;
  Eigen::VectorXd errors_;  // empty unless they are known
  Index inputs_ = 0;        // unknown before a fit
};

}  // namespace modcomb
