#pragma once

// Functions of one sample that are made of others.

#include <algorithm>
#include <modcomb/core/pointwise.hpp>
#include <utility>

namespace modcomb::detail {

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

/// The sum of two learners, whose parameters follow each other.
struct SumAtPoint {
  void evaluate(const double* x, double* y) {
    first.evaluate(x, y);
    second.evaluate(x, values.data());
    for (std::size_t i = 0; i < values.size(); ++i) {
      y[i] += values[i];
    }
  }
  void pull_back(const double* x, const double* weights, Slopes slopes) {
    first.pull_back(x, weights, slopes);
    slopes.by_parameters += slopes.by_parameters != nullptr ? parameters_of_first : 0;
    second.pull_back(x, weights, slopes);
  }
  Pointwise first;
  Pointwise second;
  Index parameters_of_first;
  Buffer values = Buffer(second.outputs());
};

struct ConcatenationAtPoint {
  void evaluate(const double* x, double* y) {
    left.evaluate(x, y);
    right.evaluate(x, y + left.outputs());
  }
  void pull_back(const double* x, const double* weights, Slopes slopes) {
    left.pull_back(x, weights, slopes);
    right.pull_back(x, weights + left.outputs(), slopes);
  }
  Pointwise left;
  Pointwise right;
};

inline Pointwise side_by_side(Pointwise left, Pointwise right) {
  const Index count = left.outputs() + right.outputs();
  return {count, ConcatenationAtPoint{std::move(left), std::move(right)}};
}

struct ProductsAtPoint {
  void evaluate(const double* x, double* y) {
    factors.evaluate(x, values.data());
    for (Index i = 0; i < left; ++i) {
      for (Index j = left; j < factors.outputs(); ++j) {
        *y++ = values[i] * values[j];
      }
    }
  }
  void pull_back(const double* x, const double* weights, Slopes slopes) {
    std::fill(by_factors.begin(), by_factors.end(), 0);
    for (Index i = 0; i < left; ++i) {
      for (Index j = left; j < factors.outputs(); ++j, ++weights) {
        by_factors[i] += *weights * values[j];
        by_factors[j] += *weights * values[i];
      }
    }
    factors.pull_back(x, by_factors.data(), slopes);
  }
  Index left;  ///< how many of the factors are on the left
  Pointwise factors;
  Buffer values = Buffer(factors.outputs());
  Buffer by_factors = values;
};

inline Pointwise products(const Pointwise& left, const Pointwise& right) {
  return {left.outputs() * right.outputs(),
          ProductsAtPoint{left.outputs(), side_by_side(left, right)}};
}

struct ScaledAtPoint {
  void evaluate(const double* x, double* y) {
    for (Index i = 0; i < origins.size(); ++i) {
      moved[i] = (x[i] - origins(i)) / units(i);
    }
    inner.evaluate(moved.data(), y);
  }
  void pull_back(const double* /*x*/, const double* weights, Slopes slopes) {
    by_moved.assign(by_moved.size(), 0);
    inner.pull_back(moved.data(), weights, {by_moved.data(), slopes.by_parameters});
    for (Index i = 0; i < origins.size(); ++i) {
      slopes.by_inputs[i] += by_moved[i] / units(i);
    }
  }
  Pointwise inner;
  Eigen::VectorXd origins;
  Eigen::VectorXd units;
  Buffer moved = Buffer(origins.size());
  Buffer by_moved = moved;
};

/// `inner` of (x - origins) / units.
inline Pointwise scaled(const Pointwise& inner, const Eigen::VectorXd& origins,
                        const Eigen::VectorXd& units) {
  return {inner.outputs(), ScaledAtPoint{inner, origins, units}};
}

struct SameEntries {
  void evaluate(const double* x, double* y) const {
    for (Index i = 0; i < count; ++i) {
      y[i] = x[i];
    }
  }
  void pull_back(const double* /*x*/, const double* weights, Slopes slopes) const {
    for (Index i = 0; i < count; ++i) {
      slopes.by_inputs[i] += weights[i];
    }
  }
  Index count;
};

}  // namespace modcomb::detail
