#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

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
  std::vector<Term> terms(1);
  terms.reserve(static_cast<std::size_t>(count));
  for (Index lower = 0; lower < std::ssize(terms) && terms[lower].degree < max_degree; ++lower) {
    const Term from = terms[lower];
    for (Index input = from.input; input < inputs; ++input) {
      const bool same = input == from.input;
      terms.push_back(
          {same ? from.parent : lower, lower, input, same ? from.power + 1 : 1, from.degree + 1});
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
  Names names{"1"};
  for (auto term = terms.begin() + 1; term != terms.end(); ++term) {
    const std::string last = factor(inputs[term->input], term->power);
    names.push_back(term->parent == 0 ? last : text(names[term->parent], " ", last));
  }
  names.erase(names.begin(), names.begin() + first_of_degree(terms, min_degree));
  return names;
}

/// Drops the columns before `first`.
template <Real Scalar>
Matrix<Scalar> columns_from(Index first, Matrix<Scalar> all) {
  if (first == 0) {
    return all;
  }
  return all.rightCols(all.cols() - first);
}

inline void check_degrees(int min_degree, int max_degree) {
  check_at_least("min_degree", min_degree, 0);
  check_at_least("max_degree", max_degree, min_degree);
  check_feature_count(max_degree, 1);
}

}  // namespace detail

/// Every product of the inputs with a total degree in a range: 1, x0, x1, x0^2, x0 x1, x1^2, ...
class Monomials {
 public:
  explicit Monomials(int max_degree) : Monomials(0, max_degree) {}
  Monomials(int min_degree, int max_degree) : min_degree_(min_degree), max_degree_(max_degree) {
    detail::check_degrees(min_degree, max_degree);
  }

  template <Dense X>
  Matrix<detail::ScalarIn<X>> operator()(const X& samples) const {
    const auto& x = detail::as_matrix(samples);
    const auto terms = detail::polynomial_terms(x.cols(), max_degree_);
    Matrix<detail::ScalarIn<X>> all(x.rows(), std::ssize(terms));
    all.col(0).setOnes();
    for (Index i = 1; i < all.cols(); ++i) {
      all.col(i) = all.col(terms[i].lower).cwiseProduct(x.col(terms[i].input));
    }
    return detail::columns_from(detail::first_of_degree(terms, min_degree_), std::move(all));
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    return detail::term_names(inputs, min_degree_, max_degree_,
                              [](const std::string& name, int power) {
                                return power == 1 ? name : detail::text(name, "^", power);
                              });
  }

 private:
  int min_degree_;
  int max_degree_;
};

/// The range of an input.
struct Interval {
  double lower = -1;
  double upper = 1;
};

/// Products of Legendre polynomials with a total degree in a range. They span what `Monomials`
/// up to that degree do, and are orthogonal for inputs spread evenly over their intervals.
class Legendre {
 public:
  /// `intervals` holds one for each input, or one for all.
  explicit Legendre(int max_degree, std::vector<Interval> intervals = {{-1, 1}})
      : Legendre(0, max_degree, std::move(intervals)) {}

  Legendre(int min_degree, int max_degree, std::vector<Interval> intervals = {{-1, 1}})
      : min_degree_(min_degree), max_degree_(max_degree), intervals_(std::move(intervals)) {
    detail::check_degrees(min_degree, max_degree);
    for (const Interval& interval : intervals_) {
      detail::check_positive("an interval's upper - lower", interval.upper - interval.lower);
    }
  }

  template <Dense X>
  Matrix<detail::ScalarIn<X>> operator()(const X& samples) const {
    using Scalar = detail::ScalarIn<X>;
    const auto terms = detail::polynomial_terms(samples.cols(), max_degree_);
    const Matrix<Scalar> single = of_each_input(detail::as_matrix(samples));
    Matrix<Scalar> all(samples.rows(), std::ssize(terms));
    all.col(0).setOnes();
    for (Index i = 1; i < all.cols(); ++i) {
      const Index factor = terms[i].input * (max_degree_ + 1) + terms[i].power;
      all.col(i) = all.col(terms[i].parent).cwiseProduct(single.col(factor));
    }
    return detail::columns_from(detail::first_of_degree(terms, min_degree_), std::move(all));
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    return detail::term_names(inputs, min_degree_, max_degree_,
                              [](const std::string& name, int power) {
                                return detail::text("P", power, "(", name, ")");
                              });
  }

 private:
  /// P0 to Pmax of the first input, then of the next, by Bonnet's recurrence.
  template <Real Scalar>
  [[nodiscard]] Matrix<Scalar> of_each_input(const Matrix<Scalar>& x) const {
    if (intervals_.size() != 1 && std::ssize(intervals_) != x.cols()) {
      detail::refuse("Legendre has ", intervals_.size(), " intervals for ", x.cols(),
                     " input columns; expected one for each, or one for all");
    }
    Matrix<Scalar> values = Matrix<Scalar>::Ones(x.rows(), x.cols() * (max_degree_ + 1));
    for (Index input = 0; input < x.cols() && max_degree_ > 0; ++input) {
      const auto [lower, upper] = intervals_[intervals_.size() == 1 ? 0 : input];
      const auto p = [&](int n) { return values.col(input * (max_degree_ + 1) + n).array(); };
      p(1) = (x.col(input).array() - static_cast<Scalar>((lower + upper) / 2)) *
             static_cast<Scalar>(2 / (upper - lower));
      for (int n = 2; n <= max_degree_; ++n) {
        const Scalar ratio = static_cast<Scalar>(n - 1) / static_cast<Scalar>(n);
        p(n) = (1 + ratio) * p(1) * p(n - 1) - ratio * p(n - 2);
      }
    }
    return values;
  }

  int min_degree_;
  int max_degree_;
  std::vector<Interval> intervals_;
};

}  // namespace modcomb
