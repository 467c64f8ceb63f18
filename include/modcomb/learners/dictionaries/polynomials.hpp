#pragma once

// Dictionaries of polynomials in several inputs.

#include <algorithm>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/learners/dictionaries/detail/polynomial_terms.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// Every product of the inputs with a total degree in a range: 1, x0, x1, x0^2, x0 x1, x1^2, ...
/// It throws `InvalidArgument` unless 0 <= min_degree <= max_degree, and for samples with so many
/// columns that there would be more than `max_features` terms.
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
    std::fill_n(all.data(), all.rows(), 1);
    for (Index i = 1; i < all.cols(); ++i) {
      detail::set_products(detail::column_data(all, terms[i].lower),
                           detail::column_data(x, terms[i].input), detail::column_data(all, i),
                           all.rows());
    }
    return detail::columns_from(detail::first_of_degree(terms, min_degree_), std::move(all));
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    return detail::term_names(inputs, min_degree_, max_degree_,
                              [](const std::string& name, int power) {
                                return power == 1 ? name : detail::text(name, "^", power);
                              });
  }

  [[nodiscard]] Names definitions(const Names& inputs) const { return names(inputs); }

  [[nodiscard]] int max_degree() const { return max_degree_; }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Monomials");
    file("min_degree", min_degree_);
    file("max_degree", max_degree_);
    detail::check_degrees(min_degree_, max_degree_);
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    return detail::terms_at_point(inputs, min_degree_, max_degree_, {},
                                  [](const detail::Term& term) {
                                    return detail::TermsAtPoint::Step{term.lower, term.input};
                                  });
  }

 private:
  int min_degree_;
  int max_degree_;
};

namespace detail {

/// The polynomials P0 to Pmax of each entry of one sample.
struct LegendreFactors {
  /// Calls `visit(input, value, slope)` for each polynomial in turn.
  template <class Visit>
  void for_each(const double* x, const Visit& visit) const {
    for (Index input = 0; const auto& [lower, upper] : intervals) {
      const double scale = 2 / (upper - lower);
      const double t = (x[input] - (lower + upper) / 2) * scale;
      double before = 0;
      double value = 1;
      double slope = 0;
      for (int n = 1; n <= max_degree + 1; ++n) {
        visit(input, value, slope * scale);
        slope = n * value + t * slope;
        before = std::exchange(value, ((2 * n - 1) * t * value - (n - 1) * before) / n);
      }
      ++input;
    }
  }
  void evaluate(const double* x, double* y) const {
    for_each(x, [&](Index /*input*/, double value, double /*slope*/) { *y++ = value; });
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) const {
    for_each(x, [&](Index input, double /*value*/, double slope) {
      gradient.by_inputs[input] += *weights++ * slope;
    });
  }
  std::string write_c(CWriter& c) const {
    const std::string loop = fill_in(R"(  for (int i = 0; i < $0; ++i) {
    const real t = (x[i] - (lower[i] + upper[i]) / 2) * (2 / (upper[i] - lower[i]));
    real before = 0, value = 1;
    for (real n = 1; n <= $1; ++n) {
      const real next = ((2 * n - 1) * t * value - (n - 1) * before) / n;
      *y++ = before = value;
      value = next;
    }
  }
)",
                                     intervals.size(), max_degree + 1);
    return c.add("legendre", "The Legendre polynomials of each argument, by Bonnet's recurrence.",
                 c.tables(intervals) + loop);
  }
  std::vector<Interval> intervals;
  int max_degree;
};

}  // namespace detail

/// Products of Legendre polynomials with a total degree in a range. They span what `Monomials`
/// up to that degree do, and are orthogonal for inputs spread evenly over their intervals. It fails
/// as `Monomials` does, and also unless each interval is finite with lower < upper.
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
    std::fill_n(all.data(), all.rows(), 1);
    for (Index i = 1; i < all.cols(); ++i) {
      const Index factor = terms[i].input * (max_degree_ + 1) + terms[i].power;
      detail::set_products(detail::column_data(all, terms[i].parent),
                           detail::column_data(single, factor), detail::column_data(all, i),
                           all.rows());
    }
    return detail::columns_from(detail::first_of_degree(terms, min_degree_), std::move(all));
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    return detail::term_names(inputs, min_degree_, max_degree_,
                              [](const std::string& name, int power) {
                                return detail::text("P", power, "(", name, ")");
                              });
  }

  [[nodiscard]] Names definitions(Names inputs) const {
    for (Index i = 0; i < std::ssize(inputs); ++i) {
      const auto [lower, upper] = interval_of(i);
      inputs[i] +=
          detail::text(" from ", detail::exact_number(lower), " to ", detail::exact_number(upper));
    }
    return names(inputs);
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Legendre");
    file("min_degree", min_degree_);
    file("max_degree", max_degree_);
    file("intervals", intervals_);
    if constexpr (Archive::is_loading) {
      *this = Legendre(min_degree_, max_degree_, intervals_);
    }
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    detail::LegendreFactors factors{std::vector<Interval>(inputs), max_degree_};
    for (Index input = 0; input < inputs; ++input) {
      factors.intervals[input] = interval_of(input);
    }
    return detail::terms_at_point(inputs, min_degree_, max_degree_,
                                  {inputs * (max_degree_ + 1), std::move(factors)},
                                  [&](const detail::Term& term) {
                                    return detail::TermsAtPoint::Step{
                                        term.parent, term.input * (max_degree_ + 1) + term.power};
                                  });
  }

 private:
  [[nodiscard]] Interval interval_of(Index input) const {
    return intervals_.at(intervals_.size() == 1 ? 0 : input);
  }

  /// P0 to Pmax of the first input, then of the next. With t in [-1, 1], Bonnet's recurrence is n
  /// P(n) = (2n - 1) t P(n - 1) - (n - 1) P(n - 2).
  template <Real Scalar>
  [[nodiscard]] Matrix<Scalar> of_each_input(const Matrix<Scalar>& x) const {
    if (intervals_.size() != 1 && std::ssize(intervals_) != x.cols()) {
      detail::refuse("Legendre has ", intervals_.size(), " intervals for ", x.cols(),
                     " input columns; expected one for each, or one for all");
    }
    Matrix<Scalar> values = Matrix<Scalar>::Ones(x.rows(), x.cols() * (max_degree_ + 1));
    for (Index input = 0; input < x.cols() && max_degree_ > 0; ++input) {
      const auto [lower, upper] = interval_of(input);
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
