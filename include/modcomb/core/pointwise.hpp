#pragma once

// Dictionaries and fitted learners at one sample, for loops that must not allocate.

#include <algorithm>
#include <cmath>
#include <functional>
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

/// A function known only by its values, whose derivatives are central differences.
class Differenced {
 public:
  using Function = std::function<void(const double* x, double* y)>;

  /// `epsilon` is that of the type in which `function` computes.
  Differenced(Function function, Index inputs, Index outputs, double epsilon)
      : function_(std::move(function)),
        outputs_(outputs),
        relative_step_(std::cbrt(epsilon)),
        moved_(inputs),
        largest_(inputs),
        values_(outputs),
        below_(outputs),
        jacobian_(inputs * outputs) {}

  void expect_size(Index input, double size) { largest_[input] = std::abs(size); }

  void evaluate(const double* x, double* y) {
    function_(x, y);
    std::copy_n(y, outputs_, values_.begin());
    has_jacobian_ = false;
  }

  void pull_back(const double* x, const double* weights, Slopes slopes) {
    if (!std::exchange(has_jacobian_, true)) {
      differentiate(x);
    }
    for (std::size_t i = 0; i < moved_.size(); ++i) {
      slopes.by_inputs[i] += dot(weights, &jacobian_[i * outputs_], outputs_);
    }
  }

 private:
  void differentiate(const double* x) {
    std::copy_n(x, moved_.size(), moved_.begin());
    for (std::size_t i = 0; i < moved_.size(); ++i) {
      // An input that passes through zero is still moved by a share of its usual size.
      largest_[i] = std::max(largest_[i], std::abs(x[i]));
      const double size = std::max(std::abs(x[i]), 0.01 * largest_[i]);
      const double step = relative_step_ * (size > 0 ? size : 1);
      double* const column = &jacobian_[i * outputs_];
      moved_[i] = x[i] + step;
      function_(moved_.data(), column);
      moved_[i] = x[i] - step;
      function_(moved_.data(), below_.data());
      moved_[i] = x[i];
      for (Index j = 0; j < outputs_; ++j) {
        // At the edge of the function's domain, as of a root at zero, one side has to do.
        const bool above = std::isfinite(column[j]);
        const bool below = std::isfinite(below_[j]);
        column[j] = ((above ? column[j] : values_[j]) - (below ? below_[j] : values_[j])) /
                    (above && below ? 2 * step : step);
      }
    }
  }

  Function function_;
  Index outputs_;
  double relative_step_;
  Buffer moved_;
  Buffer largest_;
  Buffer values_;
  Buffer below_;
  Buffer jacobian_;
  bool has_jacobian_ = false;
};

/// `inner` of some entries of the sample.
class OfEntries {
 public:
  OfEntries(Pointwise inner, Columns entries)
      : inner_(std::move(inner)),
        entries_(std::move(entries)),
        taken_(entries_.size()),
        slopes_(entries_.size()) {}

  void evaluate(const double* x, double* y) {
    for (std::size_t i = 0; i < entries_.size(); ++i) {
      taken_[i] = x[entries_[i]];
    }
    inner_.evaluate(taken_.data(), y);
  }

  void pull_back(const double* /*x*/, const double* weights, Slopes slopes) {
    std::fill(slopes_.begin(), slopes_.end(), 0);
    inner_.pull_back(taken_.data(), weights, {slopes_.data(), slopes.by_parameters});
    for (std::size_t i = 0; i < entries_.size(); ++i) {
      slopes.by_inputs[entries_[i]] += slopes_[i];
    }
  }

 private:
  Pointwise inner_;
  Columns entries_;
  Buffer taken_;
  Buffer slopes_;
};

inline Pointwise of_entries(Pointwise inner, Columns entries) {
  const Index outputs = inner.outputs();
  return {outputs, OfEntries(std::move(inner), std::move(entries))};
}

/// `inner` as some entries of the result; the others are zero.
struct ToEntries {
  void evaluate(const double* x, double* y) {
    inner.evaluate(x, own.data());
    std::fill_n(y, outputs, 0);
    for (std::size_t i = 0; i < own.size(); ++i) {
      y[entries[i]] = own[i];
    }
  }
  void pull_back(const double* x, const double* weights, Slopes slopes) {
    for (std::size_t i = 0; i < own.size(); ++i) {
      own[i] = weights[entries[i]];
    }
    inner.pull_back(x, own.data(), slopes);
  }
  Pointwise inner;
  Columns entries;
  Index outputs;
  Buffer own = Buffer(entries.size());
};

/// `count` positions from `first` on.
inline Columns consecutive(Index first, Index count) {
  Columns columns(count);
  for (Index& column : columns) {
    column = first++;
  }
  return columns;
}

}  // namespace modcomb::detail
