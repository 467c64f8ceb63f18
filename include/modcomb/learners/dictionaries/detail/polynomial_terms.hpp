#pragma once

// What the polynomial dictionaries share: the order of their terms.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A product of powers of the inputs: an earlier term times a power of a later input.
struct Term {
  Index parent = 0;  ///< the term without `input`
  Index lower = 0;   ///< the term with one power of `input` less
  Index input = 0;
  int power = 0;
  int degree = 0;
};

/// All terms up to `max_degree`, by degree and then in dictionary order; the first is 1.
inline std::vector<Term> polynomial_terms(Index inputs, int max_degree) {
  double count = 1;
  for (int degree = 1; degree <= max_degree; ++degree) {
    count = std::round(count * static_cast<double>(inputs + degree) / degree);
  }
  check_feature_count(count, inputs);
  std::vector<Term> terms(static_cast<std::size_t>(count));
  for (Index lower = 0, next = 1; next < std::ssize(terms); ++lower) {
    const Term from = terms[lower];
    for (Index input = from.input; input < inputs; ++input) {
      const bool same = input == from.input;
      terms[next++] = {same ? from.parent : lower, lower, input, same ? from.power + 1 : 1,
                       from.degree + 1};
    }
  }
  return terms;
}

inline Index first_of_degree(const std::vector<Term>& terms, int degree) {
  return std::count_if(terms.begin(), terms.end(),
                       [&](const Term& term) { return term.degree < degree; });
}

/// `factor(name, power)` spells one factor.
template <class Factor>
Names term_names(const Names& inputs, int min_degree, int max_degree, const Factor& factor) {
  const std::vector<Term> terms = polynomial_terms(std::ssize(inputs), max_degree);
  Names names;
  names.emplace_back("1");
  for (auto term = terms.begin() + 1; term != terms.end(); ++term) {
    const std::string last = factor(inputs[term->input], term->power);
    names.push_back(term->parent == 0 ? last : text(names[term->parent], " ", last));
  }
  return names_from(first_of_degree(terms, min_degree), std::move(names));
}

/// Drops the columns before `first`.
template <Real Scalar>
Matrix<Scalar> columns_from(Index first, Matrix<Scalar> all) {
  if (first == 0) {
    return all;
  }
  return all.middleCols(first, all.cols() - first);
}

inline void check_degrees(int min_degree, int max_degree) {
  check_at_least("min_degree", min_degree, 0);
  check_at_least("max_degree", max_degree, min_degree);
  check_feature_count(max_degree, 1);
}

/// Terms that are each an earlier term times one of `factors` of the sample, or without those,
/// one of its entries.
class TermsAtPoint {
 public:
  struct Step {
    Index earlier = 0;
    Index factor = 0;
  };

  /// The first of `steps` stands for the term 1. Those before `first` are not output.
  TermsAtPoint(SampleFunction factors, std::vector<Step> steps, Index first)
      : factors_(std::move(factors)), steps_(std::move(steps)), first_(first) {}

  void evaluate(const double* x, double* y) {
    const double* const factor = factors(x);
    if (factors_.outputs() > 0) {
      factors_.evaluate(x, factor_values_.data());
    }
    double* const terms = terms_.data();
    const Step* const steps = steps_.data();
    for (Index i = 1; i < first_; ++i) {
      terms[i] = terms[steps[i].earlier] * factor[steps[i].factor];
    }
    if (first_ == 0) {
      *y = 1;
    }
    for (Index i = std::max<Index>(first_, 1), first = first_, end = std::ssize(steps_); i < end;
         ++i) {
      y[i - first] = terms[i] = terms[steps[i].earlier] * factor[steps[i].factor];
    }
  }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    std::fill(by_factors_.begin(), by_factors_.end(), 0);
    double* const by_factors = factors_.outputs() > 0 ? by_factors_.data() : gradient.by_inputs;
    std::fill_n(by_terms_.begin(), first_, 0);
    std::copy_n(weights, std::ssize(terms_) - first_, by_terms_.begin() + first_);
    for (std::size_t i = steps_.size() - 1; i > 0; --i) {
      by_terms_[steps_[i].earlier] += by_terms_[i] * factors(x)[steps_[i].factor];
      by_factors[steps_[i].factor] += by_terms_[i] * terms_[steps_[i].earlier];
    }
    if (factors_.outputs() > 0) {
      factors_.add_gradient(x, by_factors, gradient);
    }
  }

  std::string write_c(CWriter& c) const {
    if (steps_.size() == 1) {
      return c.add("one", "The constant 1.", "  (void)x;\n  y[0] = 1;\n");
    }
    Columns earlier;
    Columns factor;
    for (const Step& step : steps_) {
      earlier.push_back(step.earlier);
      factor.push_back(step.factor);
    }
    const bool has_factors = factors_.outputs() > 0;
    if (!has_factors && first_ == 0 && earlier == Columns(earlier.size())) {
      return c.add("one_and_arguments", "The constant 1, and then the arguments.",
                   fill_in("  y[0] = 1;\n  copy($0, x, y + 1);\n", earlier.size() - 1));
    }
    std::string body = c.table("earlier", earlier) + c.table("factor", factor);
    if (has_factors) {
      body += fill_in("  real factors[$0];\n  $1(x, factors);\n", factors_.outputs(),
                      c.write(factors_));
    }
    body += fill_in(R"(  real terms[$0];
  terms[0] = 1;
  for (int i = 1; i < $0; ++i) terms[i] = terms[earlier[i]] * $1[factor[i]];
  copy($2, terms + $3, y);
)",
                    earlier.size(), has_factors ? "factors" : "x", std::ssize(earlier) - first_,
                    first_);
    return c.add("polynomials", "The terms of a polynomial. Each is an earlier one times a factor.",
                 body);
  }

  [[nodiscard]] const SampleFunction& factors() const { return factors_; }
  [[nodiscard]] Index first() const { return first_; }

 private:
  [[nodiscard]] const double* factors(const double* x) const {
    return factors_.outputs() > 0 ? factor_values_.data() : x;
  }

  SampleFunction factors_;
  std::vector<Step> steps_;
  Index first_;
  Buffer factor_values_ = Buffer(factors_.outputs());
  Buffer by_factors_ = factor_values_;
  Buffer terms_ = Buffer(steps_.size(), 1.0);
  Buffer by_terms_ = terms_;
};

/// `step_of(term)` says how a term follows from an earlier one.
template <class StepOf>
SampleFunction terms_at_point(Index inputs, int min_degree, int max_degree, SampleFunction factors,
                              const StepOf& step_of) {
  const std::vector<Term> terms = polynomial_terms(inputs, max_degree);
  std::vector<TermsAtPoint::Step> steps(terms.size());
  std::transform(terms.begin(), terms.end(), steps.begin(), step_of);
  const Index first = first_of_degree(terms, min_degree);
  return {std::ssize(terms) - first, TermsAtPoint(std::move(factors), std::move(steps), first)};
}

}  // namespace modcomb::detail
