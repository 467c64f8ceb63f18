#pragma once

// Dictionaries and fitted learners at one sample, for loops that must not allocate.

#include <memory>
#include <modcomb/core/matrix.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

using Buffer = std::vector<double>;

/// Where derivatives are added up.
struct Slopes {
  double* by_inputs = nullptr;
  double* by_parameters = nullptr;  ///< may be null
};

/// A function of one sample, with its own workspace: each thread needs its own copy.
class Pointwise {
 public:
  Pointwise() = default;

  /// `function` has this class's `evaluate` and `pull_back`.
  template <class F>
  Pointwise(Index outputs, F function)
      : outputs_(outputs), held_(std::make_unique<Holder<F>>(std::move(function))) {}

  Pointwise(const Pointwise& other)
      : outputs_(other.outputs_), held_(other.held_ ? other.held_->clone() : nullptr) {}
  Pointwise& operator=(const Pointwise& other) { return *this = Pointwise(other); }
  Pointwise(Pointwise&&) noexcept = default;
  Pointwise& operator=(Pointwise&&) noexcept = default;
  ~Pointwise() = default;

  [[nodiscard]] Index outputs() const { return outputs_; }

  void evaluate(const double* x, double* y) { held_->evaluate(x, y); }

  /// Adds the derivatives of weights . y, at the `x` of the last `evaluate`.
  void pull_back(const double* x, const double* weights, Slopes slopes) {
    held_->pull_back(x, weights, slopes);
  }

 private:
  struct Held {
    virtual ~Held() = default;
    [[nodiscard]] virtual std::unique_ptr<Held> clone() const = 0;
    virtual void evaluate(const double* x, double* y) = 0;
    virtual void pull_back(const double* x, const double* weights, Slopes slopes) = 0;
  };

  template <class F>
  struct Holder final : Held {
    explicit Holder(F held) : function(std::move(held)) {}
    [[nodiscard]] std::unique_ptr<Held> clone() const override {
      return std::make_unique<Holder>(function);
    }
    void evaluate(const double* x, double* y) override { function.evaluate(x, y); }
    void pull_back(const double* x, const double* weights, Slopes slopes) override {
      function.pull_back(x, weights, slopes);
    }
    F function;
  };

  Index outputs_ = 0;
  std::unique_ptr<Held> held_;
};

inline double dot(const double* a, const double* b, Index count) {
  return Eigen::Map<const Eigen::VectorXd>(a, count).dot(
      Eigen::Map<const Eigen::VectorXd>(b, count));
}

}  // namespace modcomb::detail
