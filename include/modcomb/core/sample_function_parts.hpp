#pragma once

// Functions of one sample that are made of others.

#include <algorithm>
#include <modcomb/core/sample_function.hpp>
#include <utility>

namespace modcomb::detail {

/// `inner` of some entries of the sample.
class OfEntries {
 public:
  OfEntries(SampleFunction inner, Columns entries)
      : inner_(std::move(inner)),
        entries_(std::move(entries)),
        taken_(entries_.size()),
        slopes_(entries_.size() * (are_adjacent_ ? 1 : inner_.outputs())) {}

  bool evaluate(const double* x, double* y) {
    for (std::size_t i = 0; !are_adjacent_ && i < entries_.size(); ++i) {
      taken_[i] = x[entries_[i]];
    }
    return inner_.evaluate(taken(x), y);
  }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    std::fill_n(slopes_.begin(), entries_.size(), 0);
    inner_.add_gradient(taken(x), weights, {slopes_.data(), gradient.by_parameters});
    for (std::size_t i = 0; i < entries_.size(); ++i) {
      gradient.by_inputs[entries_[i]] += slopes_[i];
    }
  }

  void add_jacobian(const double* x, const SampleJacobian& jacobian) {
    SampleJacobian own = jacobian;
    if (are_adjacent_) {
      own.by_inputs += entries_[0];
      inner_.add_jacobian(taken(x), own);
      return;
    }
    std::fill(slopes_.begin(), slopes_.end(), 0);
    own.by_inputs = slopes_.data();
    own.inputs_stride = std::ssize(entries_);
    inner_.add_jacobian(taken(x), own);
    for (Index output = 0; output < inner_.outputs(); ++output) {
      for (std::size_t i = 0; i < entries_.size(); ++i) {
        jacobian.row(output).by_inputs[entries_[i]] += own.row(output).by_inputs[i];
      }
    }
  }

  [[nodiscard]] const SampleFunction& inner() const { return inner_; }
  [[nodiscard]] const Columns& entries() const { return entries_; }

 private:
  [[nodiscard]] const double* taken(const double* x) const {
    return are_adjacent_ ? x + entries_[0] : taken_.data();
  }

  SampleFunction inner_;
  Columns entries_;
  bool are_adjacent_ =
      !entries_.empty() && entries_ == consecutive(entries_[0], std::ssize(entries_));
  Buffer taken_;
  Buffer slopes_;
};

inline SampleFunction of_entries(SampleFunction inner, Columns entries) {
  const Index outputs = inner.outputs();
  return {outputs, OfEntries(std::move(inner), std::move(entries))};
}

/// `inner` as some entries of the result; the others are zero.
struct ToEntries {
  bool evaluate(const double* x, double* y) {
    const bool succeeded = inner.evaluate(x, own.data());
    std::fill_n(y, outputs, 0);
    for (std::size_t i = 0; i < own.size(); ++i) {
      y[entries[i]] = own[i];
    }
    return succeeded;
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    for (std::size_t i = 0; i < own.size(); ++i) {
      own[i] = weights[entries[i]];
    }
    inner.add_gradient(x, own.data(), gradient);
  }
  SampleFunction inner;
  Columns entries;
  Index outputs;
  Buffer own = Buffer(entries.size());
};

/// Some of the outputs of `inner`.
struct KeptOutputs {
  bool evaluate(const double* x, double* y) {
    const bool succeeded = inner.evaluate(x, all.data());
    for (const Index output : kept) {
      *y++ = all[output];
    }
    return succeeded;
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    std::fill(all.begin(), all.end(), 0);
    for (const Index output : kept) {
      all[output] += *weights++;
    }
    inner.add_gradient(x, all.data(), gradient);
  }
  SampleFunction inner;
  Columns kept;
  Buffer all = Buffer(inner.outputs());
};

/// The sum of two learners, whose parameters follow each other.
struct SumAtPoint {
  bool evaluate(const double* x, double* y) {
    // The second is usually the slower, and the processor overlaps the two if it starts first.
    if (!second.evaluate(x, values.data()) || !first.evaluate(x, y)) {
      return false;
    }
    for (std::size_t i = 0; i < values.size(); ++i) {
      y[i] += values[i];
    }
    return true;
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    first.add_gradient(x, weights, gradient);
    gradient.by_parameters += gradient.by_parameters != nullptr ? parameters_of_first : 0;
    second.add_gradient(x, weights, gradient);
  }
  void add_jacobian(const double* x, SampleJacobian jacobian) {
    first.add_jacobian(x, jacobian);
    jacobian.by_parameters += jacobian.by_parameters != nullptr ? parameters_of_first : 0;
    second.add_jacobian(x, jacobian);
  }
  SampleFunction first;
  SampleFunction second;
  Index parameters_of_first;
  Buffer values = Buffer(second.outputs());
};

/// The outputs of `left`, and then those of `right`.
struct ConcatenationAtPoint {
  bool evaluate(const double* x, double* y) {
    return left.evaluate(x, y) && right.evaluate(x, y + left.outputs());
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    left.add_gradient(x, weights, gradient);
    right.add_gradient(x, weights + left.outputs(), gradient);
  }
  SampleFunction left;
  SampleFunction right;
};

inline SampleFunction side_by_side(SampleFunction left, SampleFunction right) {
  const Index count = left.outputs() + right.outputs();
  return {count, ConcatenationAtPoint{std::move(left), std::move(right)}};
}

/// Each factor on the left times each on the right.
struct ProductsAtPoint {
  bool evaluate(const double* x, double* y) {
    const bool succeeded = factors.evaluate(x, values.data());
    for (Index i = 0; i < left; ++i) {
      for (Index j = left; j < factors.outputs(); ++j) {
        *y++ = values[i] * values[j];
      }
    }
    return succeeded;
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    std::fill(by_factors.begin(), by_factors.end(), 0);
    for (Index i = 0; i < left; ++i) {
      for (Index j = left; j < factors.outputs(); ++j, ++weights) {
        by_factors[i] += *weights * values[j];
        by_factors[j] += *weights * values[i];
      }
    }
    factors.add_gradient(x, by_factors.data(), gradient);
  }
  Index left;  ///< how many of the factors are on the left
  SampleFunction factors;
  Buffer values = Buffer(factors.outputs());
  Buffer by_factors = values;
};

inline SampleFunction products(const SampleFunction& left, const SampleFunction& right) {
  return {left.outputs() * right.outputs(),
          ProductsAtPoint{left.outputs(), side_by_side(left, right)}};
}

struct ScaledAtPoint {
  bool evaluate(const double* x, double* y) {
    for (Index i = 0; i < origins.size(); ++i) {
      moved[i] = (x[i] - origins(i)) / units(i);
    }
    return inner.evaluate(moved.data(), y);
  }
  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) {
    std::fill(by_moved.begin(), by_moved.end(), 0);
    inner.add_gradient(moved.data(), weights, {by_moved.data(), gradient.by_parameters});
    for (Index i = 0; i < origins.size(); ++i) {
      gradient.by_inputs[i] += by_moved[i] / units(i);
    }
  }
  SampleFunction inner;
  Eigen::VectorXd origins;
  Eigen::VectorXd units;
  Buffer moved = Buffer(origins.size());
  Buffer by_moved = moved;
};

/// `inner` of (x - origins) / units.
inline SampleFunction scaled(const SampleFunction& inner, const Eigen::VectorXd& origins,
                             const Eigen::VectorXd& units) {
  return {inner.outputs(), ScaledAtPoint{inner, origins, units}};
}

/// The sample itself.
struct SameEntries {
  void evaluate(const double* x, double* y) const {
    for (Index i = 0; i < count; ++i) {
      y[i] = x[i];
    }
  }
  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) const {
    for (Index i = 0; i < count; ++i) {
      gradient.by_inputs[i] += weights[i];
    }
  }
  Index count;
};

}  // namespace modcomb::detail
