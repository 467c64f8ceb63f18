#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <iterator>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/equation_text.hpp>
#include <modcomb/detail/optimisers/levenberg_marquardt.hpp>
#include <modcomb/detail/parameters.hpp>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace modcomb {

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
/// Gauss-Newton steps within their bounds, with central differences as derivatives.
template <PhysicalLaw F>
class Physics {
 public:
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

  // The refinements of `Projector`.

  /// In the order of their declaration.
  [[nodiscard]] const Eigen::VectorXd& parameters() const { return values_; }

  void set_parameters(const Eigen::VectorXd& values) {
    detail::check_length("the parameters", values.size(), values_.size());
    values_ = values;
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
    file("values", values_);
    file("inputs", inputs_);
    file.require(
        values_.size() == std::ssize(declared_) &&
            std::equal(declared_.begin(), declared_.end(), expected.begin(), expected.end(),
                       [](const Parameter& a, const Parameter& b) { return a.name == b.name; }),
        "the parameters that the law was given with, in the same order");
    check_declared();
  }

  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    Names settings;
    for (const Parameter& one : declared_) {
      settings.push_back(one.name + " = " + detail::number(values_(std::ssize(settings)), 4));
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

  [[nodiscard]] Eigen::MatrixXd values_on(const Eigen::MatrixXd& x,
                                          const Eigen::VectorXd& values) const {
    Eigen::VectorXd sample = Eigen::VectorXd::Zero(x.cols());
    Eigen::VectorXd outputs = Eigen::VectorXd::Zero(1);
    Eigen::MatrixXd y;
    for (Index row = 0; row < x.rows(); ++row) {
      sample = x.row(row);
      if constexpr (std::same_as<decltype(law_(sample, values)), double>) {
        outputs(0) = law_(sample, values);
      } else {
        outputs = law_(sample, values).matrix().reshaped();
      }
      if (row == 0) {
        y.resize(x.rows(), outputs.size());
      }
      detail::check_length("the law's result", outputs.size(), y.cols());
      y.row(row) = outputs;
    }
    return y;
  }

  void descend(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y, Eigen::VectorXd values) {
    detail::check_samples(x, y);
    const Eigen::MatrixXd at_start = values_on(x, values);
    detail::check_length("the law's result", at_start.cols(), y.cols());
    detail::check_finite("the law's result at its starting values", at_start);
    const detail::SquaresProblem problem{[&](const Eigen::VectorXd& at) {
                                           return detail::linearise_samples(
                                               at_point(x.cols(), y.cols(), at), at.size(), x, y);
                                         },
                                         [&](const Eigen::VectorXd& at, double /*damping*/) {
                                           return (y - values_on(x, at)).squaredNorm();
                                         }};
    detail::minimise_squares(problem, parameter_bounds(), 200, 1e-12, (y - at_start).squaredNorm(),
                             values);
    values_ = std::move(values);
    inputs_ = x.cols();
  }

  F law_;
  std::vector<Parameter> declared_;
  Eigen::VectorXd values_;
  Index inputs_ = 0;  // unknown before a fit
};

}  // namespace modcomb
