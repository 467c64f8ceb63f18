#pragma once

// Functions of one sample that are made of others.

#include <algorithm>
#include <modcomb/core/sample_function.hpp>
#include <string>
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

  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const {
    const Eigen::MatrixXd own = inner_.sparsity(std::ssize(entries_));
    Eigen::MatrixXd all = Eigen::MatrixXd::Zero(own.rows(), inputs);
    for (Index i = 0; i < own.cols(); ++i) {
      all.col(entries_[i]) += own.col(i);
    }
    return all;
  }

  std::string write_c(CWriter& c) const {
    std::string inner = c.write(inner_);
    if (entries_.empty() || (are_adjacent_ && entries_[0] == 0)) {
      return inner;
    }
    return c.add("of_some", "A function of some of the arguments.",
                 are_adjacent_ ? fill_in("  $0(x + $1, y);\n", inner, entries_[0])
                               : c.table("taken", entries_) + fill_in(R"(  real some[$0];
  for (int i = 0; i < $0; ++i) some[i] = x[taken[i]];
  $1(some, y);
)",
                                                                      entries_.size(), inner));
  }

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
  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const {
    const Eigen::MatrixXd of_inner = inner.sparsity(inputs);
    Eigen::MatrixXd all = Eigen::MatrixXd::Zero(outputs, inputs);
    for (Index i = 0; i < of_inner.rows(); ++i) {
      all.row(entries[i]) = of_inner.row(i);
    }
    return all;
  }
  std::string write_c(CWriter& c) const {
    const std::string calls = fill_in(R"(  real some[$0];
  $1(x, some);
  for (int i = 0; i < $2; ++i) y[i] = 0;
  for (int i = 0; i < $0; ++i) y[places[i]] = some[i];
)",
                                      entries.size(), c.write(inner), outputs);
    return c.add("to_some", "A learner of some of the results. The others are zero.",
                 c.table("places", entries) + calls);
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
  std::string write_c(CWriter& c) const {
    const std::string calls = fill_in(R"(  real all[$0];
  $1(x, all);
  for (int i = 0; i < $2; ++i) y[i] = all[kept[i]];
)",
                                      all.size(), c.write(inner), kept.size());
    return c.add("kept", "Some of a dictionary's features.", c.table("kept", kept) + calls);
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
  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const {
    return first.sparsity(inputs) + second.sparsity(inputs);
  }
  std::string write_c(CWriter& c) const {
    const std::string g = c.write(first, "part G");
    return c.add("sum", "The sum of two learners.",
                 fill_in(R"(  real second[$0];
  $1(x, y);
  $2(x, second);
  for (int i = 0; i < $0; ++i) y[i] += second[i];
)",
                         values.size(), g, c.write(second, "part H")));
  }
  SampleFunction first;
  SampleFunction second;
  Index parameters_of_first;
  Buffer values = Buffer(second.outputs());
};

/// Keeps a function from writing derivatives by parameters that its learner does not show.
struct WithoutParameters {
  bool evaluate(const double* x, double* y) { return function.evaluate(x, y); }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    function.add_gradient(x, weights, {gradient.by_inputs});
  }
  void add_jacobian(const double* x, const SampleJacobian& jacobian) {
    function.add_jacobian(x, {jacobian.by_inputs, jacobian.inputs_stride});
  }
  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const { return function.sparsity(inputs); }
  std::string write_c(CWriter& c) const { return c.write(function); }
  SampleFunction function;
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
  std::string write_c(CWriter& c) const {
    const std::string first = c.write(left);
    return c.add("both", "Two sets of features, one after the other.",
                 fill_in("  $0(x, y);\n  $1(x, y + $2);\n", first, c.write(right), left.outputs()));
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
  std::string write_c(CWriter& c) const {
    return c.add("products", "Each of the first factors times each of the others.",
                 fill_in(R"(  real factors[$0];
  $1(x, factors);
  for (int i = 0; i < $2; ++i) {
    for (int j = $2; j < $0; ++j) *y++ = factors[i] * factors[j];
  }
)",
                         values.size(), c.write(factors), left));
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
  std::string write_c(CWriter& c) const {
    const std::string calls = fill_in(R"(  real scaled[$0];
  for (int i = 0; i < $0; ++i) scaled[i] = (x[i] - origins[i]) / units[i];
  $1(scaled, y);
)",
                                      origins.size(), c.write(inner));
    return c.add("scaled", "A function of scaled arguments.",
                 c.table("origins", origins) + c.table("units", units) + calls);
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
  std::string write_c(CWriter& c) const {
    return c.add("same", "The arguments themselves.", fill_in("  copy($0, x, y);\n", count));
  }
  Index count;
};

/// Zero, whatever the sample.
struct ZeroAtSample {
  void evaluate(const double* /*x*/, double* y) const { std::fill_n(y, outputs, 0); }
  static void add_gradient(const double* /*x*/, const double* /*weights*/,
                           SampleGradient /*unused*/) {}
  std::string write_c(CWriter& c) const {
    return c.add("zero", "A part that adds nothing.",
                 fill_in("  (void)x;\n  for (int i = 0; i < $0; ++i) y[i] = 0;\n", outputs));
  }
  Index outputs;
};

}  // namespace modcomb::detail
