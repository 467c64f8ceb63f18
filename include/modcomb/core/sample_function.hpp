#pragma once

// The function of one sample: a value and its derivatives, for loops that must not allocate.
// Learners offer one to be run inside a simulation, and a system in time is made of two.
//
//     struct Gain {  // y = gain * x0, where the gain is the one parameter
//       void evaluate(const double* x, double* y) const { y[0] = gain * x[0]; }
//       void add_gradient(const double* x, const double* weights, SampleGradient gradient) const {
//         gradient.by_inputs[0] += weights[0] * gain;
//         if (gradient.by_parameters != nullptr) {
//           gradient.by_parameters[0] += weights[0] * x[0];
//         }
//       }
//       double gain;
//     };
//     SampleFunction function{1, Gain{0.5}};
//
// `check_derivatives`, in <modcomb/testing.hpp>, compares the two members with each other.

#include <algorithm>
#include <concepts>
#include <limits>
#include <memory>
#include <modcomb/core/c_writer.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// Where `add_gradient` adds up derivatives. Each array may already hold the sums of others.
struct SampleGradient {
  double* by_inputs = nullptr;      ///< an entry for each entry of the sample
  double* by_parameters = nullptr;  ///< an entry for each parameter; null if they are not wanted
};

/// Where `add_jacobian` adds up derivatives: two matrices with a row for each output. Row i of
/// each starts at i times its stride. Both may already hold the sums of others.
struct SampleJacobian {
  double* by_inputs = nullptr;  ///< a column for each entry of the sample
  Index inputs_stride = 0;
  double* by_parameters = nullptr;  ///< a column for each parameter; null if they are not wanted
  Index parameters_stride = 0;

  [[nodiscard]] SampleGradient row(Index output) const {
    return {by_inputs + output * inputs_stride,
            by_parameters != nullptr ? by_parameters + output * parameters_stride : nullptr};
  }
};

/// What a `SampleFunction` is made of: a copyable object with these two members.
///
/// `evaluate(x, y)` writes the outputs for the sample `x` to `y`. It returns nothing, or a `bool`
/// that is false if it has failed, as where `x` lies outside its domain.
///
/// `add_gradient(x, weights, gradient)` adds the derivatives of the sum of weights[i] * y[i] to
/// `gradient`. This is the vector-Jacobian product of reverse-mode differentiation. It is called
/// only after `evaluate` of the same `x`, perhaps several times, so it may use what that has left.
///
/// Three more members are optional.
///
/// `add_jacobian(x, jacobian)` adds the derivatives of all outputs at once, and is called under the
/// same rule. Without it, `add_gradient` is called for each output.
///
/// `write_c(writer)` lets a model that holds the function be exported; see c_writer.hpp.
///
/// `Eigen::MatrixXd sparsity(Index inputs) const` has a row for each output and a column for each
/// input. An entry is 0 if that output never depends on that input, and positive otherwise.
template <class F>
concept Differentiable = std::copy_constructible<F> &&
    requires(F& function, const double* x, double* y, SampleGradient gradient) {
  function.evaluate(x, y);
  function.add_gradient(x, x, gradient);
};

/// What a function reads. Where it says so, the library checks that against the model.
struct SampleSizes {
  Index inputs = 0;
  Index parameters = 0;  ///< all of the model's, or none
};

namespace detail {

using Buffer = std::vector<double>;

/// The name that a type declares with `static constexpr const char* kind`, or null.
template <class T>
constexpr const char* declared_kind() {
  if constexpr (requires { requires std::same_as<decltype(&T::kind), const char* const*>; }) {
    return T::kind;
  } else {
    return nullptr;
  }
}

}  // namespace detail

/// Holds any `Differentiable` by value. Its members may change their own workspace, so each thread
/// works on a copy. The arrays that they get are not checked: their lengths are agreed beforehand.
class SampleFunction {
 public:
  /// A function without outputs, which must not be evaluated.
  SampleFunction() = default;

  /// `outputs` is how many numbers `function.evaluate` writes.
  template <Differentiable F>
  SampleFunction(Index outputs, F function, std::optional<SampleSizes> sizes = {})
      : outputs_(outputs), sizes_(sizes), held_(new Holder<F>(std::move(function), outputs)) {}

  SampleFunction(const SampleFunction& other)
      : outputs_(other.outputs_),
        sizes_(other.sizes_),
        kind_(other.kind_),
        held_(other.held_ ? other.held_->clone() : nullptr) {}
  SampleFunction& operator=(const SampleFunction& other) { return *this = SampleFunction(other); }
  SampleFunction(SampleFunction&&) noexcept = default;
  SampleFunction& operator=(SampleFunction&&) noexcept = default;
  ~SampleFunction() = default;

  [[nodiscard]] Index outputs() const { return outputs_; }
  [[nodiscard]] const std::optional<SampleSizes>& sizes() const { return sizes_; }

  /// The object that it holds, if that is an `F`; otherwise null.
  template <class F>
  [[nodiscard]] const F* target() const {
    const auto* holder = dynamic_cast<const Holder<F>*>(held_.get());
    return holder != nullptr ? &holder->function : nullptr;
  }

  /// Internal: the declared name of the learner or the dictionary that it stands for, or null.
  [[nodiscard]] const char* kind() const { return kind_; }
  void set_kind(const char* kind) { kind_ = kind; }

  /// Returns false if the function has failed at `x`. Then `y` is NaN, and there are no
  /// derivatives.
  bool evaluate(const double* x, double* y) { return held_->evaluate(x, y); }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    held_->add_gradient(x, weights, gradient);
  }

  void add_jacobian(const double* x, const SampleJacobian& jacobian) {
    held_->add_jacobian(x, jacobian);
  }

  /// Which outputs can depend on which of so many inputs. It is all ones, unless the object says.
  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const {
    Eigen::MatrixXd pattern = held_->sparsity(inputs);
    if (pattern.rows() != outputs_ || pattern.cols() != inputs) {
      detail::refuse("a function's sparsity is ", detail::shape(pattern), "; expected ", outputs_,
                     " x ", inputs);
    }
    return pattern;
  }

  /// The name of its C function, or nothing if it has no C. `CWriter::write` calls this.
  std::string write_c(CWriter& c) const { return held_ ? held_->write_c(c) : ""; }

 private:
  struct Held {
    virtual ~Held() = default;
    // A raw pointer, since a `unique_ptr` for each kind of function is slow to compile.
    [[nodiscard]] virtual Held* clone() const = 0;
    virtual bool evaluate(const double* x, double* y) = 0;
    virtual void add_gradient(const double* x, const double* weights, SampleGradient gradient) = 0;
    virtual void add_jacobian(const double* x, const SampleJacobian& jacobian) = 0;
    [[nodiscard]] virtual Eigen::MatrixXd sparsity(Index inputs) const = 0;
    virtual std::string write_c(CWriter& c) const = 0;
  };

  template <class F>
  struct Holder final : Held {
    Holder(F held, Index outputs) : function(std::move(held)), unit(std::max<Index>(outputs, 0)) {}
    [[nodiscard]] Held* clone() const override { return new Holder(function, std::ssize(unit)); }
    bool evaluate(const double* x, double* y) override {
      if constexpr (std::same_as<decltype(function.evaluate(x, y)), bool>) {
        if (!function.evaluate(x, y)) {
          std::fill_n(y, unit.size(), std::numeric_limits<double>::quiet_NaN());
          return false;
        }
      } else {
        function.evaluate(x, y);
      }
      return true;
    }
    void add_gradient(const double* x, const double* weights, SampleGradient gradient) override {
      function.add_gradient(x, weights, gradient);
    }
    void add_jacobian(const double* x, const SampleJacobian& jacobian) override {
      if constexpr (requires { function.add_jacobian(x, jacobian); }) {
        function.add_jacobian(x, jacobian);
      } else {
        for (Index output = 0; output < std::ssize(unit); ++output) {
          std::fill(unit.begin(), unit.end(), 0);
          unit[output] = 1;
          function.add_gradient(x, unit.data(), jacobian.row(output));
        }
      }
    }
    [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const override {
      if constexpr (requires {
                      { function.sparsity(inputs) } -> std::same_as<Eigen::MatrixXd>;
                    }) {
        return function.sparsity(inputs);
      } else {
        return Eigen::MatrixXd::Ones(std::ssize(unit), inputs);
      }
    }
    std::string write_c([[maybe_unused]] CWriter& c) const override {
      if constexpr (offers::WriteC<F>) {
        return function.write_c(c);
      } else {
        return {};
      }
    }
    F function;
    std::vector<double> unit;  // the weights that select one output
  };

  Index outputs_ = 0;
  std::optional<SampleSizes> sizes_;
  const char* kind_ = nullptr;
  std::unique_ptr<Held> held_;
};

}  // namespace modcomb
